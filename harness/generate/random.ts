import fc from 'fast-check';

/** Gives the random source that fast-check hands to arbitraries. */
class SourceArbitrary extends fc.Arbitrary<fc.Random> {
  generate(source: fc.Random): fc.Value<fc.Random> {
    return new fc.Value(source, undefined);
  }

  canShrinkWithoutContext(_value: unknown): _value is fc.Random {
    return false;
  }

  shrink(): fc.Stream<fc.Value<fc.Random>> {
    return fc.Stream.nil();
  }
}

/** fast-check's own random source for a seed, whatever the program has configured for its properties. */
export function sourceFor(seed: number): fc.Random {
  const parameters = { seed, numRuns: 1, path: '', examples: [], randomType: 'xorshift128plus' as const };
  return fc.sample(new SourceArbitrary(), parameters)[0];
}

const LEAST = -0x80000000;
const MOST = 0x7fffffff;

/**
 * Random numbers. A stream's come from fast-check's source. Its states take far more, so they come from xoshiro128**,
 * with a seed from that source.
 */
export class Random {
  /** Whether what is being drawn should be made of corners. */
  corners = false;
  private source: fc.Random | undefined = undefined;
  private a = 0;
  private b = 0;
  private c = 0;
  private d = 0;

  constructor(...seeds: number[]) {
    this.a = absorb(0x6a09e667, seeds);
    this.b = absorb(this.a, seeds);
    this.c = absorb(this.b, seeds);
    this.d = absorb(this.c, seeds);
  }

  static following(source: fc.Random): Random {
    const random = new Random();
    random.source = source;
    return random;
  }

  /** Takes a seed from the source that it follows, and goes on by itself. */
  detach(): void {
    this.a = this.next();
    this.b = this.next();
    this.c = this.next();
    this.d = this.next() | 1;
    this.source = undefined;
  }

  /** Any signed 32-bit value. */
  next(): number {
    if (this.source !== undefined) return this.source.nextInt(LEAST, MOST) | 0;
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
