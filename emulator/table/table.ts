import { INTEGER } from '../integer/index.ts';
import { ARMV8_1_M, MVE } from '../mve/index.ts';
import { SIMD } from '../simd/index.ts';
import { SYSTEM } from '../system/index.ts';
import { VFP } from '../vfp/index.ts';
import type { Encoding } from './encoding.ts';

/** Every encoding of every profile. The decoder, the generator, the shrinker and coverage all derive from it. */
export const ENCODINGS: readonly Encoding[] = [...INTEGER, ...SYSTEM, ...VFP, ...SIMD, ...ARMV8_1_M, ...MVE];
