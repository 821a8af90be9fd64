/** States in which floating-point operands are at the corners of their format, where emulators leave their fast path. */

import { bitsOf, FRACTION_BITS } from '../../../corpora/known/facts/classes.ts';
import { placeOf } from '../../../corpora/known/facts/operands.ts';
import { range } from '../../../corpora/range.ts';
import { DN, FZ, RMODE } from '../../../emulator/float/index.ts';
import { FPSCR, VECTOR_WORDS, VECTORS } from '../../../emulator/state.ts';
import { CUMULATIVE_BITS } from '../../excuse/changes/cumulative.ts';
import type { Random } from '../../generate/random.ts';
import { restarted } from '../../generate/smaller/edit.ts';
import type { Variant } from './variants.ts';

const MODES = FZ | DN | RMODE;

/** Magnitudes by class. Products of the small ones underflow, and those of the large ones overflow. */
function cornersOf(bits: number, fractionBits: bigint): bigint[][] {
  const leastNormal = 1n << fractionBits;
  const half = leastNormal / 2n;
  const infinity = (1n << BigInt(bits - 1)) - leastNormal;
  const one = (infinity - leastNormal) / 2n;
  return [
    [0n],
    [1n, half, leastNormal - 1n],
    [leastNormal, leastNormal + 1n, 2n * leastNormal - 1n],
    [one - leastNormal, one - leastNormal / 3n, one - 1n],
    [one, one + 1n, one + half, one + leastNormal],
    [infinity - leastNormal, infinity - 1n],
    [infinity],
    [infinity + 1n, infinity + half],
  ];
}

const halfwords = new Map<string, number[][][]>();

/** The same corners, each as its halfwords from the lowest. */
function halfwordsOf(type: string, bits: number, fractionBits: bigint): number[][][] {
  const split = (value: bigint): number[] =>
    range(0, bits / 16).map((i) => Number(BigInt.asUintN(16, value >> BigInt(16 * i))));
  const corners = halfwords.get(type) ?? cornersOf(bits, fractionBits).map((values) => values.map(split));
  halfwords.set(type, corners);
  return corners;
}

/** The variant with each floating-point operand at a corner, under any FPSCR mode. Nothing if it has no such operand. */
export function atFloatCorner(variant: Variant, random: Random): Variant | undefined {
  const { case: given, instruction } = variant;
  const words = given.initial.words.slice();
  const vectors = new DataView(words.buffer, 4 * VECTORS, 4 * VECTOR_WORDS);
  // One lane's flag hides another's, but one lane can also take all the others down a slow path.
  const isMixed = random.percent(40);
  let hasFloats = false;
  for (const role of ['Vd', 'Vn', 'Vm']) {
    const place = placeOf(instruction, role);
    const fractionBits = place && FRACTION_BITS[place.type];
    if (!place || !fractionBits || place.start + place.size > 32 * VECTOR_WORDS) continue;
    hasFloats = true;
    const bits = bitsOf(place.type);
    const corners = halfwordsOf(place.type, bits, fractionBits);
    let value: readonly number[] | undefined;
    for (let at = place.start; at < place.start + place.size; at += bits) {
      if (value === undefined || isMixed) {
        const magnitude = random.pick(random.pick(corners));
        value = magnitude.with(-1, magnitude[magnitude.length - 1] | (random.below(2) << 15));
      }
      for (let i = 0; i < value.length; i++) vectors.setUint16(at / 8 + 2 * i, value[i], true);
    }
  }
  if (!hasFloats) return undefined;
  words[FPSCR] = (words[FPSCR] & ~MODES & ~CUMULATIVE_BITS) | (random.next() & MODES);
  return { ...variant, case: restarted(given, given.stream, { words, memory: given.initial.memory }) };
}
