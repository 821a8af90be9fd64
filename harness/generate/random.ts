/** xoshiro128**. fast-check's generator only seeds it, as drawing through fast-check costs more than a case does. */
export class Random {
  private a: number;
  private b: number;
  private c: number;
  private d: number;

  constructor(...seeds: number[]) {
    this.a = absorb(0x6a09e667, seeds);
    this.b = absorb(this.a, seeds);
    this.c = absorb(this.b, seeds);
    this.d = absorb(this.c, seeds);
  }

  /** Any signed 32-bit value. */
  next(): number {
    const { a, b } = this;
    const product = Math.imul(b, 5);
    const c = this.c ^ a;
    const d = this.d ^ b;
    this.a = a ^ d;
    this.b = b ^ c;
    this.c = c ^ (b << 9);
    this.d = (d << 11) | (d >>> 21);
    return Math.imul((product << 7) | (product >>> 25), 9);
  }

  /** From 0 up to but not including `limit`. */
  below(limit: number): number {
    return (((this.next() >>> 1) / 0x80000000) * limit) | 0;
  }

  /** True this many times in a hundred. */
  percent(chance: number): boolean {
    return this.next() >>> 8 < chance * 167772.16;
  }

  pick<T>(items: ArrayLike<T>): T {
    return items[this.below(items.length)];
  }
}

function absorb(state: number, seeds: readonly number[]): number {
  return seeds.reduce((mixed, seed) => mix(mix(mixed ^ seed) + Math.floor(seed / 2 ** 32) + 0x9e3779b9), state);
}

function mix(value: number): number {
  const a = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return b ^ (b >>> 16);
}
