import type { Switch } from '../quirks/registry.ts';

/** FPSCR's cumulative flags. */
export const IOC = 1 << 0;
export const DZC = 1 << 1;
export const OFC = 1 << 2;
export const UFC = 1 << 3;
export const IXC = 1 << 4;
export const IDC = 1 << 7;
export const QC = 1 << 27;

/** FPSCR's controls. */
export const FZ16 = 1 << 19;
export const RMODE = 3 << 22;
export const FZ = 1 << 24;
export const DN = 1 << 25;
export const AHP = 1 << 26;

/** Rounding modes. The first four are the values of FPSCR.RMode. */
export const TIE_EVEN = 0;
export const POS_INF = 1;
export const NEG_INF = 2;
export const TO_ZERO = 3;
export const TIE_AWAY = 4;
export const TO_ODD = 5;

/** Where operations read their controls and accumulate their flags. A Cpu is one. */
export interface Status {
  fpscr: number;
  readonly switches?: ReadonlySet<Switch>;
}

/** A floating-point format, together with how an operation on it reads FPSCR. */
export interface Format {
  readonly width: number;
  readonly fractionBits: number;
  /** The sign bit's place in a value's top word, which below double precision is its only word. */
  readonly signShift: number;
  /** The exponent field's place in the top word. */
  readonly exponentShift: number;
  /** The exponent field with all bits set. */
  readonly exponentOnes: number;
  readonly bias: number;
  /** The control that flushes denormals to zero, or 0 where none does. */
  readonly flush: number;
  /** The control that selects the alternative half-precision format, or 0 where none does. */
  readonly alternative: number;
  /** The controls that count as set whatever FPSCR holds. */
  readonly forced: number;
  /** The rounding mode, or -1 for that of FPSCR. */
  readonly rounding: number;
}

function format(width: number, fractionBits: number, controls: Partial<Format> = {}): Format {
  const exponentBits = width - 1 - fractionBits;
  const signShift = (width - 1) & 31;
  return {
    width,
    fractionBits,
    signShift,
    exponentShift: signShift - exponentBits,
    exponentOnes: (1 << exponentBits) - 1,
    bias: (1 << (exponentBits - 1)) - 1,
    flush: controls.flush ?? FZ,
    alternative: controls.alternative ?? 0,
    forced: controls.forced ?? 0,
    rounding: controls.rounding ?? -1,
  };
}

/** The manual's StandardFPSCRValue(), which still takes FZ16 and AHP from FPSCR. */
const STANDARD = { forced: FZ | DN, rounding: TIE_EVEN };
/** Conversions between precisions obey AHP and ignore FZ16; arithmetic does the opposite. */
const CONVERTED = { flush: 0, alternative: AHP };

export const HALF = format(16, 10, { flush: FZ16 });
export const SINGLE = format(32, 23);
export const DOUBLE = format(64, 52);
export const BFLOAT = format(16, 7);
/** Half precision as a source or result of FPConvert. */
export const CONVERTED_HALF = format(16, 10, CONVERTED);

/** The same formats as Advanced SIMD uses them. */
export const STANDARD_HALF = format(16, 10, { ...STANDARD, flush: FZ16 });
export const STANDARD_SINGLE = format(32, 23, STANDARD);
export const STANDARD_BFLOAT = format(16, 7, STANDARD);
export const STANDARD_CONVERTED_HALF = format(16, 10, { ...STANDARD, ...CONVERTED });

/** The products and sums inside BFloat16 dot products. */
export const ODD_SINGLE = format(32, 23, { ...STANDARD, rounding: TO_ODD });

export function isSet(status: Status, format: Format, control: number): boolean {
  return ((status.fpscr | format.forced) & control) !== 0;
}

export function FPRoundingMode(status: Status, format: Format): number {
  return format.rounding < 0 ? (status.fpscr >>> 22) & 3 : format.rounding;
}

/** The rounding mode that the two RM bits of VRINTA/N/P/M and VCVTA/N/P/M name. */
export function FPDecodeRM(rm: number): number {
  return rm === 0 ? TIE_AWAY : rm - 1;
}

export function FPNeg(format: Format, op: number): number {
  return op ^ (1 << format.signShift);
}

export function FPAbs(format: Format, op: number): number {
  return op & ~(1 << format.signShift);
}
