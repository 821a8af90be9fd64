/** The few values at which most arithmetic changes its behaviour, for the streams that fast-check's bias picks. */
import type { Random } from '../random.ts';
import type { Lanes } from './lanes.ts';

function integerCorners(width: number): bigint[] {
  const sign = 1n << BigInt(width - 1);
  return [0n, 0n, 1n, -1n, -1n, sign, sign - 1n, 1n << BigInt(width / 2), BigInt(width)];
}

/** Zero, the least and greatest denormals, the least normal, one, the greatest normal, infinity, and both kinds of NaN. */
function floatCorners(width: number, fractionBits: number): bigint[] {
  const sign = 1n << BigInt(width - 1);
  const unit = 1n << BigInt(fractionBits);
  const infinity = sign - unit;
  const one = (infinity >> 1n) & -unit;
  const sizes = [0n, 1n, unit - 1n, unit, one, infinity - 1n, infinity, infinity + 1n, infinity + unit / 2n];
  return sizes.flatMap((size) => [size, size | sign]);
}

/** The low and the high word of each, by the place of the type. */
const tables: Int32Array[] = [];

function tableOf({ width, float }: Lanes): Int32Array {
  const corners = float ? floatCorners(width, float.precision - 1) : integerCorners(width);
  return new Int32Array(BigUint64Array.from(corners, (value) => BigInt.asUintN(width, value)).buffer);
}

/** Fills the doubleword at `at` with lanes that are all corners. */
export function fillCorners(random: Random, lanes: Lanes, words: Int32Array, at: number): void {
  tables[lanes.place] ??= tableOf(lanes);
  const table = tables[lanes.place];
  words[at] = 0;
  words[at + 1] = 0;
  for (let bit = 0; bit < 64; bit += lanes.width) {
    const row = 2 * random.below(table.length / 2);
    words[at + (bit >> 5)] |= table[row] << bit;
    words[at + 1] |= table[row + 1];
  }
}

const WORD_CORNERS = Int32Array.from(integerCorners(32), Number);

export function drawCorner(random: Random): number {
  return random.pick(WORD_CORNERS);
}
