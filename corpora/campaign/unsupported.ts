/** The reasons that backends give for the cases they do not run, counted as "backend: reason". */

import type { Totals } from './campaign.ts';

/** An adapter may word each case's reason anew. */
const MOST_REASONS = 100;
const OTHER_REASONS = 'other reasons';

export interface Refusal {
  readonly backend: string;
  readonly why: string;
}

/** Why one case is skipped, with what the backends said of it. */
export function withRefusals(reason: string, refusals: readonly Refusal[] = []): string {
  return refusals.length > 0 ? `${reason}: ${refusals.map(({ why }) => why).join('; ')}` : reason;
}

/** One name for reasons that differ only in a word, an address or what needs a feature. A range of RAM is kept. */
export function reasonName({ backend, why }: Refusal): string {
  const general = why.replace(/, which [\w ]+ needs$/, '');
  return `${backend}: ${general.replace(/\b(0x[\da-f]+|(?=[a-f]*\d)[\da-f]{4,})\b(?!:\d)/gi, '…')}`;
}

/** Counts the reasons beyond the first hundred as one. So goes one that is taken back after it was counted there. */
export function foldReasons(counts: Record<string, number>): void {
  const names = Object.keys(counts).filter((name) => name !== OTHER_REASONS);
  for (const [i, name] of names.entries()) {
    if (i < MOST_REASONS && counts[name] > 0) continue;
    counts[OTHER_REASONS] = (counts[OTHER_REASONS] ?? 0) + counts[name];
    delete counts[name];
  }
  if (counts[OTHER_REASONS] === 0) delete counts[OTHER_REASONS];
}

/** Counts skipped cases for the encodings of some instructions, or for the one that the backend has `said`. */
export function countSkippedEncodings(
  totals: Totals,
  reason: string,
  instructions: readonly { readonly encoding?: { readonly name: string } }[],
  said: string = reason,
  cases: number = 1,
): void {
  const names = new Set(instructions.flatMap(({ encoding }) => encoding?.name ?? []));
  const named = said.match(/\w+_[AT]\d\w*/g)?.filter((word) => names.has(word)) ?? [];
  totals.skippedEncodings ??= {};
  totals.skippedEncodings[reason] ??= {};
  const counts = totals.skippedEncodings[reason];
  for (const name of named.length > 0 ? named : names) counts[name] = (counts[name] ?? 0) + cases;
}

/** Moves the encodings of the reasons that `foldReasons` has counted as one. */
export function foldSkippedEncodings({ skipped, unsupported = {}, skippedEncodings: all = {} }: Totals): void {
  for (const reason in all) {
    if (reason in skipped || reason in unsupported) continue;
    const counts = all[reason];
    delete all[reason];
    if (!(OTHER_REASONS in unsupported)) continue;
    all[OTHER_REASONS] ??= {};
    const others = all[OTHER_REASONS];
    for (const name in counts) others[name] = Math.max(0, (others[name] ?? 0) + counts[name]);
  }
}
