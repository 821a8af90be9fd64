import { LINE_WORDS } from '../../../corpora/case/memory-map.ts';
import type { Random } from '../random.ts';
import { drawCorner, fillCorners } from './corners.ts';
import { drawPacked, drawRegister } from './integers.ts';
import { fillDoubleword, LANES, type Lanes } from './lanes.ts';

/** How many words of each kind are drawn before any is used again. Each is a power of two. */
const REGISTERS = 1024;
const OTHERS = 512;

/**
 * The values of one batch. Drawing a corner value costs more than running an instruction on it, and an encoding meets
 * only a few dozen in a batch. So once there are enough of a kind, the next are picked from those.
 */
export class ValuePool {
  private readonly reuses: boolean;
  private readonly registers: number[] = [];
  /** By the size of their lanes. */
  private readonly lines: number[][] = [[], [], []];
  /** By the place of their type. */
  private readonly doublewords: number[][] = Object.keys(LANES).map(() => []);

  /** It `reuses` none where so few encodings share the batch that each would meet the same values again. */
  constructor(reuses: boolean) {
    this.reuses = reuses;
  }

  register(random: Random): number {
    const { registers } = this;
    if (random.corners) return drawCorner(random);
    if (registers.length === REGISTERS) return registers[random.next() & (REGISTERS - 1)];
    const value = drawRegister(random);
    if (this.reuses) registers.push(value);
    return value;
  }

  /** A line of memory, in lanes of one size. */
  fillLine(random: Random, words: Int32Array, offset: number): void {
    if (random.corners) {
      for (let i = offset; i < offset + LINE_WORDS; i++) words[i] = drawCorner(random);
      return;
    }
    const size = random.below(3);
    const kept = this.lines[size];
    if (kept.length === OTHERS) {
      const from = random.next();
      for (let i = 0; i < LINE_WORDS; i++) words[offset + i] = kept[(from + i) & (OTHERS - 1)];
      return;
    }
    for (let i = offset; i < offset + LINE_WORDS; i++) {
      words[i] = drawPacked(random, 8 << size);
      if (this.reuses) kept.push(words[i]);
    }
  }

  fillDoubleword(random: Random, lanes: Lanes, words: Int32Array, at: number): void {
    if (random.corners) {
      fillCorners(random, lanes, words, at);
      return;
    }
    const kept = this.doublewords[lanes.place];
    if (kept.length === OTHERS) {
      const from = random.next() & (OTHERS - 2);
      words[at] = kept[from];
      words[at + 1] = kept[from + 1];
      return;
    }
    fillDoubleword(random, lanes, words, at, -1);
    if (this.reuses) kept.push(words[at], words[at + 1]);
  }
}
