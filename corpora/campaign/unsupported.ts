/** The reasons that backends give for the cases they do not run, counted as "backend: reason". */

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

/** One name for reasons that differ only in an instruction word or an address. A range of RAM is kept. */
export function reasonName({ backend, why }: Refusal): string {
  return `${backend}: ${why.replace(/\b(0x[\da-f]+|(?=[a-f]*\d)[\da-f]{4,})\b(?!:\d)/gi, '…')}`;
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
