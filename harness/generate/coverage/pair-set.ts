/** Sets of the values that two bits of a word have together. */
import { bitCount, lowestSetBit } from '../../../emulator/bits.ts';

/** Such a set as it is stored: an element for each two free bits, with a flag for each value. A bit also pairs with itself. */
export type PairFlags = Uint8Array;

export function sizeOfPairs(flags: PairFlags): number {
  return flags.reduce((size, values) => size + bitCount(values), 0);
}

/** The bits of each element. */
export function elementsOf(free: number): [first: number, second: number][] {
  const elements: [number, number][] = [];
  for (let high = free; high !== 0; high &= high - 1) {
    for (let low = high; low !== 0; low &= low - 1) elements.push([high & -high, low & -low]);
  }
  return elements;
}

/** In this form a word takes a step for each of its bits, and not for each two. A value has its first bit on top. */
export class PairSet {
  private readonly free: number;
  /** By the place of the first bit and the value, the second bits. */
  private readonly seconds: number[] = new Array(4 * 32).fill(0);

  constructor(free: number, flags: PairFlags) {
    this.free = free;
    this.eachElement((at, row, second) => {
      for (let value = 0; value < 4; value++) if (flags[at] & (1 << value)) this.seconds[row + value] |= second;
    });
  }

  get flags(): PairFlags {
    const bits = bitCount(this.free);
    const flags = new Uint8Array((bits * (bits + 1)) / 2);
    this.eachElement((at, row, second) => {
      for (let value = 0; value < 4; value++) if (this.seconds[row + value] & second) flags[at] |= 1 << value;
    });
    return flags;
  }

  has(first: number, second: number, value: number): boolean {
    return (this.seconds[4 * lowestSetBit(first) + value] & second) !== 0;
  }

  /** How many of its values a word has. */
  countIn(word: number): number {
    let count = 0;
    for (let rest = this.free; rest !== 0; rest &= rest - 1) {
      const at = rowOf(word, rest);
      count += bitCount((this.seconds[at] & ~word) | (this.seconds[at + 1] & word));
    }
    return count;
  }

  /** Takes out the values that a word has, and returns whether there were any. */
  remove(word: number): boolean {
    let removed = 0;
    for (let rest = this.free; rest !== 0; rest &= rest - 1) {
      const at = rowOf(word, rest);
      removed |= (this.seconds[at] & ~word) | (this.seconds[at + 1] & word);
      this.seconds[at] &= word;
      this.seconds[at + 1] &= ~word;
    }
    return removed !== 0;
  }

  private eachElement(visit: (at: number, row: number, second: number) => void): void {
    let at = 0;
    for (let high = this.free; high !== 0; high &= high - 1) {
      for (let low = high; low !== 0; low &= low - 1) visit(at++, 4 * lowestSetBit(high), low & -low);
    }
  }
}

/** Where the two values lie whose first bit is the lowest of `bits`, as the word has it. */
function rowOf(word: number, bits: number): number {
  const place = lowestSetBit(bits);
  return 4 * place + 2 * ((word >>> place) & 1);
}
