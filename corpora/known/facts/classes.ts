/** The classes of values that faults tend to depend on. */
import type { LaneType } from '../../../emulator/table/encoding.ts';

export const INTEGER_CLASSES: Readonly<Record<string, string>> = {
  zero: 'zero',
  negative: 'negative',
  odd: 'odd',
  'all-ones': 'all ones',
  'most-negative': 'the most negative number',
  'most-positive': 'the most positive number',
};

export const FLOAT_CLASSES: Readonly<Record<string, string>> = {
  nan: 'a NaN',
  'signalling-nan': 'a signalling NaN',
  'quiet-nan': 'a quiet NaN',
  denormal: 'denormal',
  infinity: 'infinite',
  zero: 'zero',
  'negative-zero': 'negative zero',
  normal: 'a normal number',
  negative: 'negative',
};

function holding(classes: Record<string, boolean>): string[] {
  return Object.keys(classes).filter((name) => classes[name]);
}

/** `value` is unsigned. */
export function integerClasses(value: bigint, bits: number): string[] {
  const sign = 1n << BigInt(bits - 1);
  return holding({
    zero: value === 0n,
    negative: value >= sign,
    odd: (value & 1n) === 1n,
    'all-ones': value === 2n * sign - 1n,
    'most-negative': value === sign,
    'most-positive': value === sign - 1n,
  });
}

const LANE_BITS: Readonly<Record<LaneType, number>> = {
  i8: 8,
  i16: 16,
  i32: 32,
  i64: 64,
  f16: 16,
  bf16: 16,
  f32: 32,
  f64: 64,
};

export function bitsOf(type: LaneType): number {
  return LANE_BITS[type];
}

export const FRACTION_BITS: Partial<Record<LaneType, bigint>> = { f16: 10n, bf16: 7n, f32: 23n, f64: 52n };

export function isFloat(type: LaneType): boolean {
  return type in FRACTION_BITS;
}

export function laneClasses(value: bigint, type: LaneType): string[] {
  const fractionBits = FRACTION_BITS[type];
  if (fractionBits === undefined) return integerClasses(value, bitsOf(type));
  const sign = 1n << BigInt(bitsOf(type) - 1);
  const magnitude = value & (sign - 1n);
  const leastNormal = 1n << fractionBits;
  const infinity = sign - leastNormal;
  const nan = magnitude > infinity;
  const quiet = (magnitude & (leastNormal >> 1n)) !== 0n;
  return holding({
    nan,
    'signalling-nan': nan && !quiet,
    'quiet-nan': nan && quiet,
    denormal: magnitude > 0n && magnitude < leastNormal,
    infinity: magnitude === infinity,
    zero: magnitude === 0n,
    'negative-zero': value === sign,
    normal: magnitude >= leastNormal && magnitude < infinity,
    negative: value >= sign && !nan,
  });
}
