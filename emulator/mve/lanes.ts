/** Reading the elements of a Q register, and writing them under the predicate. */
import type { Cpu } from '../cpu.ts';
import type { Element } from '../simd/elements.ts';
import { byteMask } from '../simd/immediate.ts';
import { maskOf } from '../simd/lanes.ts';
import type { Operation } from '../table/encoding.ts';
import { advanceVpt, elementMask, P0 } from './predication.ts';

/** A value for each element of a result, of up to 32 bits. */
export type Source = (cpu: Cpu, e: number) => number;

/** Element `e` of the vector that starts at this D register, extended as its type says. */
export function elementOf(s: Int32Array, register: number, e: number, type: Element): number {
  const place = register * 64 + e * type.bits;
  return extended(s[place >> 5] >> place, type);
}

export function extended(value: number, { bits, unsigned }: Element): number {
  const top = value << -bits;
  return unsigned ? (top >>> -bits) | 0 : top >> -bits;
}

/** Replaces the `bits` bits at a place in the register file. */
export function setElement(s: Int32Array, place: number, bits: number, value: number): void {
  const mask = maskOf(bits) << place;
  s[place >> 5] = (s[place >> 5] & ~mask) | ((value << place) & mask);
}

/** The elements of a register, in their own order or in another. */
export function vector(register: number, type: Element, pick?: (e: number) => number): Source {
  if (pick) return ({ s }, e) => elementOf(s, register, pick(e), type);
  return ({ s }, e) => elementOf(s, register, e, type);
}

/** The low bits of a core register for every element. */
export function scalar(m: number, type: Element): Source {
  return ({ r }) => extended(r[m], type);
}

export function constant(value: number): Source {
  return () => value;
}

/** Which part of a vector an instruction computes. */
export interface Part {
  /** The bytes that it writes, if not all. */
  readonly bytes?: number;
  /** How far from the first byte of an element lies the one whose predicate lets it change the FPSCR. */
  readonly flagByte?: number;
}

/** Either the even or the odd elements. */
export function alternate(bits: number, odd: number): number {
  return (bits === 8 ? 0x5555 : bits === 16 ? 0x3333 : 0x0f0f) << (odd * (bits >> 3));
}

/** Results wait here until every source has been read, since they may overlap. */
const pending = new Int32Array(4);

/**
 * Writes a vector of elements of `bits` bits, in rising order. Each byte has its own predicate, and an element counts
 * as `active` if its first byte is. Only then does what it has done to the FPSCR stay.
 */
export function predicated(
  d: number,
  bits: number,
  element: (cpu: Cpu, e: number, active: boolean) => number,
  { bytes = P0, flagByte = 0 }: Part = {},
): Operation {
  const size = bits >> 3;
  return (cpu) => {
    const mask = elementMask(cpu);
    for (let byte = 0, e = 0; byte < 16; byte += size, e++) {
      if (((bytes >> byte) & 1) === 0) continue;
      const { fpscr } = cpu;
      const active = ((mask >> (byte + flagByte)) & 1) === 1;
      setElement(pending, byte * 8, bits, element(cpu, e, active));
      if (!active) cpu.fpscr = fpscr;
    }
    const { s } = cpu;
    const merged = mask !== P0 && cpu.switches.has('masked-lanes-written') ? bytes : mask & bytes;
    for (let beat = 0; beat < 4; beat++) {
      const written = byteMask(merged >> (4 * beat));
      s[2 * d + beat] = (s[2 * d + beat] & ~written) | (pending[beat] & written);
    }
    advanceVpt(cpu);
  };
}
