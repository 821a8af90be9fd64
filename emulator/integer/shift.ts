import { rotateRight } from '../bits.ts';

export const LSL = 0;
export const LSR = 1;
export const ASR = 2;
export const ROR = 3;
export const RRX = 4;

export interface Shift {
  readonly type: number;
  readonly amount: number;
}

export const NO_SHIFT: Shift = { type: LSL, amount: 0 };

export function decodeImmShift(type: number, imm5: number): Shift {
  if (imm5 !== 0 || type === LSL) return { type, amount: imm5 };
  return type === ROR ? { type: RRX, amount: 1 } : { type, amount: 32 };
}

/** The result of the manual's Shift_C(), for amounts up to 255. */
export function shift(value: number, type: number, amount: number, carry: number): number {
  switch (type) {
    case LSL:
      return amount < 32 ? value << amount : 0;
    case LSR:
      return amount < 32 ? (value >>> amount) | 0 : 0;
    case ASR:
      return value >> (amount < 32 ? amount : 31);
    case ROR:
      return rotateRight(value, amount);
    default:
      return (carry << 31) | (value >>> 1);
  }
}

/** The carry out of Shift_C(). */
export function shiftCarry(value: number, type: number, amount: number, carry: number): number {
  if (amount === 0) return carry;
  if (amount > 32 && type !== ROR) return type === ASR ? value >>> 31 : 0;
  return (value >>> (type === LSL ? 32 - amount : amount - 1)) & 1;
}

export interface Immediate {
  readonly value: number;
  /** A rotated immediate gives a logical operation its top bit as the carry. */
  readonly rotated?: boolean;
}

export function a32ExpandImm(imm12: number): Immediate {
  return { value: rotateRight(imm12 & 0xff, 2 * (imm12 >>> 8)), rotated: imm12 > 0xff };
}

const REPLICATIONS = [1, 0x00010001, 0x01000100, 0x01010101];

export function t32ExpandImm(imm12: number): Immediate {
  if (imm12 < 0x400) return { value: Math.imul(imm12 & 0xff, REPLICATIONS[imm12 >>> 8]) };
  return { value: rotateRight(0x80 | (imm12 & 0x7f), imm12 >>> 7), rotated: true };
}

/** But for Armv8-A, T32ExpandImm() may not replicate a zero byte. */
export function replicatesZero(imm12: number): boolean {
  return imm12 === 0x100 || imm12 === 0x200 || imm12 === 0x300;
}
