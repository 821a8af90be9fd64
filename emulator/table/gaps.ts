import type { ChipQuirk } from '../quirks/registry.ts';
import { has } from '../quirks/registry.ts';
import type { Context, Isa } from './encoding.ts';
import { type Pattern, parsePattern } from './pattern.ts';

interface Gap extends Pattern {
  readonly isa: Isa;
  /** Versions of the architecture, and quirks of chips. */
  readonly where: readonly (number | ChipQuirk)[];
}

function gap(isa: Isa, where: Gap['where'], pattern: string): Gap {
  return { isa, where, ...parsePattern(pattern) };
}

/** Unallocated space that these versions of the A profile call UNPREDICTABLE, or that a chip does not trap. */
// biome-ignore format: a table
const GAPS: readonly Gap[] = [
  gap('a32', [4],       '1111 x:28'),                              // the condition "never"
  gap('t32', [4],       '01000111 1 x:7'),                         // should be zero in BX; later BLX
  gap('a32', [4, 5, 6], 'cond:4 00010 x:2 0 x:10 1 x 0000 x:4'),   // should be zero in MRS and MSR; later banked
  gap('a32', [6, 7],    'cond:4 00011 x:15 1001 x:4'),             // should be one in exclusives; later acquire-release
  gap('a32', [7, 8],    '1111 010 x:3 11 x:20'),                   // around the preloads and barriers
  gap('a32', [7, 8],    '1111 011 x:3 11 x:15 0 x:4'),
  gap('a32', [5, 6, 7, 8], '1111 00010010 x:12 0111 x:4'),         // BKPT with the condition field 1111
  gap('a32', ['untrapped-gaps'], 'cond:4 00 x:26'),
];

/** For a word that no encoding claims. */
export function isUnpredictableGap(word: number, size: number, { isa, profile }: Context): boolean {
  if (profile.kind === 'M') return false;
  return GAPS.some(
    (g) =>
      (word & g.mask) === g.value &&
      g.isa === isa &&
      g.width === size * 8 &&
      g.where.some((where) => (typeof where === 'number' ? where === profile.version : has(profile, where))) &&
      !(g.slices[0].name === 'cond' && word >>> 28 === 15),
  );
}
