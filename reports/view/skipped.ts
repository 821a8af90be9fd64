/** Why cases were not compared, and which encodings that cost. */
import type { Campaign, Counts } from '../../corpora/campaign/campaign.ts';
import type { BackendInfo } from '../../corpora/campaign/finding.ts';
import { groupedBy } from './families.ts';
import { shortName } from './judgement.ts';
import { number } from './words.ts';

const REASONS_SHOWN = 4;

/** A reason for which cases were skipped. */
export interface SkipReason {
  readonly text: string;
  readonly cases: number;
  /** Those that it is about, or where that is not known all in its cases. The likeliest come first. */
  readonly encodings: readonly string[];
}

function largestFirst(counts: Counts): [string, number][] {
  return Object.entries(counts)
    .filter(([, amount]) => amount > 0)
    .sort(([, a], [, b]) => b - a);
}

/** Text in which a backend goes by its short name, and not by its whole command. */
export function withShortNames(text: string, backends: readonly BackendInfo[]): string {
  return backends.reduce((shortened, backend) => shortened.split(backend.name).join(shortName(backend)), text);
}

function giverOf(reason: string, backends: readonly BackendInfo[]): BackendInfo | undefined {
  return backends.find((backend) => reason.startsWith(`${backend.name}: `));
}

/** What a backend said, with its name once. */
export function saidBy(backend: BackendInfo, said: string): string {
  const name = shortName(backend);
  if (said.toLowerCase().startsWith(name.toLowerCase())) return said;
  return said.startsWith('it ') ? name + said.slice(2) : `${name}: ${said}`;
}

function reasonText(reason: string, backends: readonly BackendInfo[]): string {
  const giver = giverOf(reason, backends);
  return giver ? saidBy(giver, reason.slice(giver.name.length + 2)) : withShortNames(reason, backends);
}

/** The commonest reasons for `unsupported`. A backend is named only where several gave some. */
export function unsupportedText({ totals: { unsupported = {} }, backends }: Campaign): string {
  const sorted = largestFirst(unsupported);
  const isOne = new Set(sorted.flatMap(([reason]) => giverOf(reason, backends) ?? [])).size === 1;
  const texts = sorted.map(([reason, amount]) => {
    const giver = isOne ? giverOf(reason, backends) : undefined;
    return `${giver ? reason.slice(giver.name.length + 2) : reasonText(reason, backends)} (${number(amount)})`;
  });
  const more = texts.length - REASONS_SHOWN;
  return [...texts.slice(0, REASONS_SHOWN), ...(more > 0 ? [`and ${number(more)} more`] : [])].join('; ');
}

/** Every reason, the commonest first. */
export function skipReasons({ totals, backends }: Campaign): SkipReason[] {
  const { skipped, unsupported, skippedEncodings = {}, executed } = totals;
  const others = Object.entries(skipped).filter(([reason]) => !(unsupported && reason.startsWith('unsupported by ')));
  return largestFirst({ ...Object.fromEntries(others), ...unsupported }).map(([reason, cases]) => {
    // An encoding that only shares streams with the cause is in few of the cases, or runs in many others.
    const weight = ([name, amount]: [string, number]): number => amount ** 2 / (amount + (executed[name] ?? 0));
    const encodings = largestFirst(skippedEncodings[reason] ?? {}).sort((a, b) => weight(b) - weight(a));
    return { text: reasonText(reason, backends), cases, encodings: encodings.map(([name]) => name) };
  });
}

/** Why an encoding was executed in no compared case. */
export function whyMissed(name: string, { totals, backends, settings }: Campaign): string {
  if (settings.without?.includes(name)) return 'the target declares it missing';
  const { skippedEncodings, skipped } = totals;
  if (!skippedEncodings && largestFirst(skipped).length > 0) return 'this run did not record why';
  const amounts = Object.entries(skippedEncodings ?? {}).map(([reason, counts]) => [reason, counts[name] ?? 0]);
  const [commonest] = largestFirst(Object.fromEntries(amounts));
  if (commonest) return `cases with it were skipped (${reasonText(commonest[0], backends)})`;
  return 'no compared case has reached it yet with its condition passing';
}

/** The encodings that were not executed, by why. */
export function missedByReason(campaign: Campaign): [why: string, encodings: string[]][] {
  const { encodings, totals, settings } = campaign;
  const missed = [...new Set([...encodings, ...(settings.without ?? [])])].filter((name) => !totals.executed[name]);
  return [...groupedBy(missed, (name) => whyMissed(name, campaign))].sort(([, a], [, b]) => b.length - a.length);
}
