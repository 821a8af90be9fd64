import type { Random } from '../random.ts';
import { ones, range, type Template, weightedTable } from './templates.ts';

/** Unbiased exponents at which a conversion to an integer or to a narrower format changes its behaviour. */
const CONVERSION_EDGES = [-150, -149, -127, -126, -25, -24, -15, -14, -1, 0, 15, 16, 23, 24, 31, 32, 52, 53, 63, 127];

/** Draws the values of one floating-point format. A double comes as its top word, and leaves the other in `low`. */
export class FloatSource {
  low = 0;
  private readonly signShift: number;
  /** The bits of fraction in the top word. */
  private readonly highBits: number;
  readonly precision: number;
  private readonly top: number;
  /** Rows of a fixed exponent, its free bits, and a mask for the fraction. */
  private readonly exponents: Int32Array;
  /** Rows of two templates: for the fraction's top word, and for its low one. */
  private readonly fractions: Int32Array;

  constructor(exponentBits: number, fractionBits: number) {
    const lowBits = fractionBits > 32 ? 32 : 0;
    const top = ones(exponentBits);
    const bias = top >> 1;
    this.highBits = fractionBits - lowBits;
    this.signShift = exponentBits + this.highBits;
    this.precision = fractionBits + 1;
    this.top = top;
    const normal = (values: number[]): number[][] => values.filter((e) => e > 0 && e < top).map((e) => [e, 0, -1]);
    this.exponents = weightedTable(10, 3, [
      [6, [[0, 0, 0]]],
      [7, [[0, 0, -1]]],
      [5, [[top, 0, 0]]],
      [6, [[top, 0, -1]]],
      [5, normal([top - 1, top - 1, top - 2, top - 3])],
      [4, normal([1, 1, 2])],
      [6, normal(range(1, this.precision + 3))],
      [12, normal(CONVERSION_EDGES.flatMap((e) => [bias + e, bias + e - 1]))],
      [12, normal(range(bias - 34, bias + this.precision + 12))],
      [12, [[0, top, -1]]],
      [25, normal(range(bias - 2, bias + 4))],
    ]);
    // Runs of zeros and ones are what make a result exact, halfway, or carry into the exponent.
    const shape = (of: (bits: (count: number) => number) => Template): number[] =>
      [lowBits, 0].flatMap((skipped) => {
        const [fixed, free = 0] = of((count) => ones(count - skipped));
        return [fixed, free];
      });
    const atEachPlace = (of: (below: number, bit: number, last: number) => Template): number[][] =>
      range(0, fractionBits).map((n) => shape((bits) => of(bits(n), bits(n + 1) ^ bits(n), bits(1))));
    this.fractions = weightedTable(10, 4, [
      [12, [shape(() => [0])]],
      [9, [shape(() => [-1])]],
      [4, [shape((bits) => [bits(1)]), shape((bits) => [~bits(1)])]],
      [10, atEachPlace((_, bit) => [bit])],
      [16, atEachPlace((below, bit) => [bit, ~(below | bit)])],
      [6, atEachPlace((below, bit, last) => [bit | last, ~(below | bit | last)])],
      [6, atEachPlace((below, bit) => [below, ~(below | bit)])],
      [6, atEachPlace((below) => [below])],
      [6, atEachPlace((below) => [~below])],
      [25, [shape(() => [0, -1])]],
    ]);
  }

  draw(random: Random): number {
    const picks = random.next();
    const row = 3 * (picks & 1023);
    const exponent = this.exponents[row] ^ (this.exponents[row + 1] & (picks >> 20));
    const fraction = this.fraction(random, picks) & this.exponents[row + 2];
    this.low &= this.exponents[row + 2];
    return ((picks >>> 31) << this.signShift) | (exponent << this.highBits) | fraction;
  }

  /** A value that with `other` nearly cancels, rounds at a half, or gives a result at the edge of the range. */
  partner(random: Random, other: number, otherLow: number): number {
    const { precision, top } = this;
    const bits = random.next();
    const bias = top >> 1;
    const sign = (bits >>> 31) << this.signShift;
    const nudge = bits & 8 ? 0 : ((bits >>> 8) & 3) - 2;
    if ((bits & 7) < 3) {
      this.low = (otherLow + nudge) | 0;
      return ((other ^ sign) + (precision > 32 ? 0 : nudge)) | 0;
    }
    const was = (other >>> this.highBits) & top;
    const spread = (bits >>> 12) & 0xfff;
    const edge = bits & 16 ? top - 1 : bits & 32 ? 1 : 1 - (spread % (precision + 1));
    let exponent = nudge;
    if ((bits & 7) === 3) exponent += was - precision;
    else if ((bits & 7) === 4) exponent += was - (spread % (2 * precision + 4));
    else if ((bits & 7) === 5) exponent += was + bias - edge;
    else exponent += edge + bias - was;
    if (exponent < 0 || exponent >= top) return this.draw(random);
    return sign | (exponent << this.highBits) | this.fraction(random, random.next());
  }

  private fraction(random: Random, picks: number): number {
    const { fractions } = this;
    const row = 4 * ((picks >>> 10) & 1023);
    if (this.precision > 32) this.low = fractions[row + 2] ^ (fractions[row + 3] & random.next());
    return (fractions[row] ^ (fractions[row + 1] & random.next())) & ((1 << this.highBits) - 1);
  }
}
