import {
  type Format,
  FPRoundingMode,
  IOC,
  IXC,
  isSet,
  NEG_INF,
  OFC,
  POS_INF,
  type Status,
  TIE_AWAY,
  TIE_EVEN,
  TO_ODD,
  UFC,
} from './format.ts';
import { FPInfinity, FPMaxNormal, FPZero, INFINITY, pack, power, type Unpacked, ZERO } from './unpacked.ts';

function roundsOutward(rounding: number, sign: number): boolean {
  return rounding === (sign ? NEG_INF : POS_INF);
}

/**
 * Replaces the mantissa by the value's magnitude in whole units of 2^unit, and tells whether that was inexact.
 * A value with an error must be under 2^53 units, so that the error is at most half a unit.
 */
export function roundToUnit(value: Unpacked, unit: number, rounding: number): boolean {
  // Everything under a quarter of a unit rounds alike.
  const units = value.mantissa * power(Math.max(value.exponent - unit, -4));
  let whole = Math.floor(units);
  let rest = units - whole;
  // The error matters only on a boundary, and there only its direction does.
  if (rest === 0 || rest === 0.5) rest += value.error * 0.25;
  if (rest < 0) {
    whole -= 1;
    rest += 1;
  }
  if (rest !== 0) {
    const odd = (whole & 1) !== 0;
    if (rounding === TIE_EVEN) whole += rest > 0.5 || (rest === 0.5 && odd) ? 1 : 0;
    else if (rounding === TIE_AWAY) whole += rest >= 0.5 ? 1 : 0;
    else if (rounding === TO_ODD ? !odd : roundsOutward(rounding, value.sign)) whole += 1;
  }
  value.mantissa = whole;
  return rest !== 0;
}

/** Whether a value below the least normal number would round up to that, were its exponent unbounded. */
function roundsToNormal({ bias, fractionBits }: Format, value: Unpacked, rounding: number): boolean {
  const { mantissa } = value;
  roundToUnit(value, -bias - fractionBits, rounding);
  const isNormal = value.mantissa === power(fractionBits + 1);
  value.mantissa = mantissa;
  return isNormal;
}

/** Rounds and packs anything but a NaN, using `value` up. Tininess is detected before rounding. */
export function FPRound(
  status: Status,
  format: Format,
  value: Unpacked,
  rounding: number = FPRoundingMode(status, format),
): number {
  const { sign } = value;
  if (value.type === ZERO) return FPZero(format, sign);
  if (value.type === INFINITY) return FPInfinity(format, sign);
  const { bias, fractionBits, exponentOnes } = format;
  // A value just short of a power of two belongs to the binade below.
  const exponent = value.mantissa === 1 && value.error < 0 ? value.exponent - 1 : value.exponent;
  const small = exponent + bias < 1;
  const tiny = small && !(status.switches?.has('tiny-after-rounding') && roundsToNormal(format, value, rounding));
  if (tiny && isSet(status, format, format.flush)) {
    status.fpscr |= UFC;
    return FPZero(format, sign);
  }
  const field = small ? 1 : exponent + bias;
  const inexact = roundToUnit(value, field - bias - fractionBits, rounding);
  const roundedField = value.mantissa === power(fractionBits + 1) ? field + 1 : field;
  if (roundedField >= exponentOnes) {
    if (!isSet(status, format, format.alternative)) return overflow(status, format, sign, rounding);
    if (roundedField > exponentOnes) return saturateAlternative(status, sign);
  }
  if (inexact) status.fpscr |= tiny ? UFC | IXC : IXC;
  return pack(format, field - 1, value);
}

function overflow(status: Status, format: Format, sign: number, rounding: number): number {
  status.fpscr |= OFC | IXC;
  if (rounding === TIE_EVEN || rounding === TO_ODD || roundsOutward(rounding, sign)) return FPInfinity(format, sign);
  return FPMaxNormal(format, sign);
}

/** The alternative half-precision format has no infinity to overflow to. */
export function saturateAlternative(status: Status, sign: number): number {
  status.fpscr |= IOC;
  return (sign << 15) | 0x7fff;
}
