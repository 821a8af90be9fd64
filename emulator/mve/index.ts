import type { Encoding } from '../table/encoding.ts';
import { PREDICATES } from './compare.ts';
import { CONTEXT } from './context.ts';
import { FLOATING_POINT } from './float.ts';
import { INTEGER_ARITHMETIC } from './integer.ts';
import { LOADS_AND_STORES } from './load-store.ts';
import { LONG_SHIFTS } from './long-shifts.ts';
import { LOOPS } from './loops.ts';
import { MOVES } from './moves.ts';
import { REDUCTIONS } from './reductions.ts';
import { SELECTS } from './select.ts';
import { SHIFTS } from './shifts.ts';

/** The scalar instructions of Armv8.1-M. */
export const ARMV8_1_M: readonly Encoding[] = [...SELECTS, ...LONG_SHIFTS, ...LOOPS, ...CONTEXT];

/** The vector instructions of the M-profile Vector Extension. */
export const MVE: readonly Encoding[] = [
  ...INTEGER_ARITHMETIC,
  ...SHIFTS,
  ...MOVES,
  ...REDUCTIONS,
  ...PREDICATES,
  ...FLOATING_POINT,
  ...LOADS_AND_STORES,
];
