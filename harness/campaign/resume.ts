import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Campaign, Limit, Settings, Shard } from '../../corpora/campaign/campaign.ts';
import { batchSize } from '../../corpora/campaign/shards.ts';
import { isAtLeast } from '../../corpora/known/versions.ts';
import { VERSION } from '../../corpora/package.ts';
import { InputError } from '../../corpora/text/errors.ts';

/** What the command line says of a campaign. What it leaves open is undefined. */
export interface RequestedRun {
  readonly settings: Partial<Settings>;
  readonly target?: string;
  readonly oracle?: readonly string[];
  readonly previous?: string;
  readonly known?: string[];
  readonly noKnown?: boolean;
  readonly baseline?: string[];
  readonly shard?: Shard;
  /** It replaces the limit on both cases and time. */
  readonly limit?: Limit;
}

function valueText(value: unknown): string {
  return value === undefined ? 'none' : JSON.stringify(value);
}

/** Whether a limit takes in all that a run has done. */
function isWithin(campaign: Campaign, limit: Limit): boolean {
  if (campaign.seconds > (limit.seconds ?? Number.POSITIVE_INFINITY) && limit.seconds !== campaign.limit.seconds)
    return false;
  const last = (campaign.done.at(-1)?.[1] ?? 0) - 1;
  if (last < 0) return true;
  const done = campaign.short?.turn === last ? campaign.short.cases : batchSize(campaign, {}, last);
  return batchSize(campaign, limit, last) >= done;
}

/** Gives a run the limit that is wished for. Any other wish must agree with what the run began with. */
export function prepareResume(campaign: Campaign, path: string, { settings, limit, ...rest }: RequestedRun): void {
  const refuse = (why: string): never => {
    throw new InputError(`${path} cannot be resumed: ${why}`);
  };
  if (campaign.merged) refuse('it is several runs merged');
  // An earlier release's batches differ from today's, but are numbered alike, so its runs can go on.
  if (!isAtLeast(VERSION, campaign.armdiff))
    refuse(`it began with armdiff ${campaign.armdiff}, and this is ${VERSION}`);
  const [target, ...oracle] = campaign.backends.map(({ name }) => name);
  const { shard } = campaign;
  // Release 0.1.0 kept paths as they were given.
  const [known, baseline] = [campaign.knownFiles, campaign.baseline].map((paths) => paths?.map((one) => resolve(one)));
  const begun: Record<string, unknown> = {
    ...campaign.settings,
    target,
    oracle,
    previous: campaign.previous?.name,
    known,
    noKnown: campaign.noKnown,
    baseline,
    shard,
  };
  for (const [key, wish] of Object.entries({ ...settings, ...rest })) {
    if (wish === undefined || isDeepStrictEqual(wish, begun[key])) continue;
    // The target's options were added to the name.
    if (key === 'cpu' && campaign.settings.cpu.startsWith(`${wish}+`)) continue;
    refuse(`it began with ${key} ${valueText(begun[key])}, not ${valueText(wish)}`);
  }
  const extended = limit ? { batches: campaign.limit.batches, ...limit } : campaign.limit;
  if (!isWithin(campaign, extended)) refuse('it has gone beyond that limit already');
  campaign.limit = extended;
  campaign.stopped = undefined;
  if (campaign.armdiff === VERSION) return;
  campaign.notes.push(
    `It began with armdiff ${campaign.armdiff}. Its later batches are those of ${VERSION}, which draws other cases.`,
  );
  campaign.armdiff = VERSION;
  for (const backend of campaign.backends) if (backend.name === 'core') backend.version = VERSION;
}
