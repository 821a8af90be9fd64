/** What a campaign has still to see of the bits of its words. Unlike counts, these sets merge by intersection. */
import { z } from 'zod';
import { bitCount } from '../../emulator/bits.ts';

/** How many members a set has, and those not yet seen, as flags in hex digits. That is empty once all are seen. */
export type Unseen = [size: number, unseen: string];

export interface BitCoverage {
  /** By encoding, once it has run: the values that each two of its bits can have together. */
  pairs: Record<string, Unseen>;
  /** The classes of words that no encoding claims. */
  unallocated?: Unseen;
}

const unseenSchema = z.tuple([z.int().nonnegative(), z.string().regex(/^[\da-f]*$/)]);

export const bitCoverageSchema: z.ZodType<BitCoverage> = z.object({
  pairs: z.record(z.string(), unseenSchema),
  unallocated: unseenSchema.optional(),
});

const DIGITS = '0123456789abcdef';

export function flagsOf([, unseen]: Unseen): Uint8Array {
  const flags = new Uint8Array(unseen.length);
  for (let i = 0; i < flags.length; i++) flags[i] = DIGITS.indexOf(unseen[i]);
  return flags;
}

export function unseenOf(size: number, flags: Uint8Array): Unseen {
  const text = Buffer.allocUnsafe(flags.length);
  let any = 0;
  for (let i = 0; i < flags.length; i++) {
    text[i] = DIGITS.charCodeAt(flags[i]);
    any |= flags[i];
  }
  return [size, any ? text.toString('latin1') : ''];
}

function common(a: Unseen | undefined, b: Unseen): Unseen {
  if (!a) return b;
  const other = flagsOf(b);
  return unseenOf(
    Math.max(a[0], b[0]),
    flagsOf(a).map((flags, i) => flags & (other[i] ?? 0)),
  );
}

/** For runs that drew from the same encodings of one CPU. */
export function mergeBitCoverage(parts: readonly (BitCoverage | undefined)[]): BitCoverage | undefined {
  if (!parts.some(Boolean)) return undefined;
  const whole: BitCoverage = { pairs: {} };
  for (const { pairs, unallocated } of parts.flatMap((part) => part ?? [])) {
    for (const [name, unseen] of Object.entries(pairs)) whole.pairs[name] = common(whole.pairs[name], unseen);
    if (unallocated) whole.unallocated = common(whole.unallocated, unallocated);
  }
  return whole;
}

interface Seen {
  readonly total: number;
  readonly seen: number;
}

function seenIn(sets: readonly Unseen[]): Seen {
  const total = sets.reduce((sum, [size]) => sum + size, 0);
  const unseen = sets.reduce((sum, set) => flagsOf(set).reduce((more, flags) => more + bitCount(flags), sum), 0);
  return { total, seen: total - unseen };
}

export function bitFigures({ pairs, unallocated }: BitCoverage): { pairs: Seen; unallocated?: Seen } {
  return { pairs: seenIn(Object.values(pairs)), unallocated: unallocated && seenIn([unallocated]) };
}
