import type { LaneType } from '../../../emulator/table/encoding.ts';
import type { Random } from '../random.ts';
import { FloatSource } from './floats.ts';
import { drawPacked, drawRelated } from './integers.ts';

/** How to draw the lanes of one type. */
export interface Lanes {
  /** Its place among the types. */
  readonly place: number;
  readonly width: number;
  readonly float: FloatSource | undefined;
}

export const LANES: Readonly<Record<LaneType, Lanes>> = {
  i8: { place: 0, width: 8, float: undefined },
  i16: { place: 1, width: 16, float: undefined },
  i32: { place: 2, width: 32, float: undefined },
  i64: { place: 3, width: 64, float: undefined },
  f16: { place: 4, width: 16, float: new FloatSource(5, 10) },
  bf16: { place: 5, width: 16, float: new FloatSource(8, 7) },
  f32: { place: 6, width: 32, float: new FloatSource(8, 23) },
  f64: { place: 7, width: 64, float: new FloatSource(11, 52) },
};

function fillLong(random: Random, words: Int32Array, at: number): void {
  const bits = random.next();
  const drawn = drawPacked(random, 32);
  const extreme = bits & 8 ? 0 : -1;
  switch (bits & 7) {
    case 0:
    case 1:
      words[at] = drawn;
      words[at + 1] = bits & 16 ? drawn >> 31 : extreme;
      break;
    case 2:
      words[at] = extreme;
      words[at + 1] = extreme ^ (1 << 31);
      break;
    case 3:
      words[at] = extreme;
      words[at + 1] = drawn;
      break;
    case 4:
      // A shift count, of which only the low byte matters.
      words[at] = ((bits >>> 8) % 135) - 67;
      words[at + 1] = drawn;
      break;
    default:
      words[at] = drawn;
      words[at + 1] = drawPacked(random, 32);
  }
}

function drawWord(random: Random, { width, float }: Lanes): number {
  if (!float) return drawPacked(random, width);
  return width === 32 ? float.draw(random) : float.draw(random) | (float.draw(random) << 16);
}

function drawWordBeside(random: Random, { width, float }: Lanes, other: number): number {
  // Bytes meet by chance often enough.
  if (width === 8) return random.next() & 1 ? other : ~other;
  if (width === 32) return float ? float.partner(random, other, 0) : drawRelated(random, other, 32);
  const low = float ? float.partner(random, other & 0xffff, 0) : drawRelated(random, other, 16);
  const high = float ? float.partner(random, other >>> 16, 0) : drawRelated(random, other >>> 16, 16);
  return (low & 0xffff) | (high << 16);
}

/**
 * Fills the doubleword at `at` with values of a type. With `partner` (the offset of another doubleword, or -1), its
 * lanes are chosen to meet that one's.
 */
export function fillDoubleword(random: Random, lanes: Lanes, words: Int32Array, at: number, partner: number): void {
  const { width, float } = lanes;
  if (width < 64) {
    const bits = random.next();
    const crossed = bits & 3 ? 0 : 1;
    words[at] = partner < 0 ? drawWord(random, lanes) : drawWordBeside(random, lanes, words[partner + crossed]);
    // Pairwise operations, and scalar ones on neighbouring S registers, meet their own neighbours.
    const beside = (bits & 0x1c) === 0 ? at : partner < 0 ? -1 : partner + 1 - crossed;
    words[at + 1] = beside < 0 ? drawWord(random, lanes) : drawWordBeside(random, lanes, words[beside]);
  } else if (float) {
    words[at + 1] = partner < 0 ? float.draw(random) : float.partner(random, words[partner + 1], words[partner]);
    words[at] = float.low;
  } else if (partner < 0) {
    fillLong(random, words, at);
  } else {
    for (let i = 0; i < 2; i++) words[at + i] = drawRelated(random, words[partner + i], 32);
  }
}
