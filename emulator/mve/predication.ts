/** Which bytes of a vector an MVE instruction may change: a bit for each, as VPR.P0 has them. */
import { lowestSetBit } from '../bits.ts';
import type { Cpu } from '../cpu.ts';
import { LR, VPR } from '../state.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import { LTPSIZE, LTPSIZE_SHIFT } from '../vfp/fpscr.ts';

export const P0 = 0xffff;
/** What is left of a VPT block, for the lower and the upper half of a vector. */
export const MASK01 = 0xf << 16;
export const MASK23 = 0xf << 20;
export const VPT_MASKS = MASK01 | MASK23;
export const VPR_BITS = VPT_MASKS | P0;

/** The reserved bits may keep what is written or not. */
export function loadVpr({ r, latitude }: Cpu, value: number): void {
  r[VPR] = value & VPR_BITS;
  if (value & ~VPR_BITS) latitude.unknown(VPR, value & ~VPR_BITS);
}

export function ltpsizeOf(fpscr: number): number {
  return (fpscr & LTPSIZE) >> LTPSIZE_SHIFT;
}

/** The bytes of the first `count` elements of `1 << size` bytes. */
export function tailMask(count: number, size: number): number {
  return count >>> 0 < 16 >> size ? (1 << (count << size)) - 1 : P0;
}

/** The mask of the manual's GetCurInstrBeat(), for all four beats. */
export function activeBytes(vpr: number, fpscr: number, loopCount: number): number {
  const size = ltpsizeOf(fpscr);
  const mask = (vpr & P0) | (vpr & MASK01 ? 0 : 0x00ff) | (vpr & MASK23 ? 0 : 0xff00);
  return size < 4 ? mask & tailMask(loopCount, size) : mask;
}

export function elementMask({ r, fpscr, latitude }: Cpu): number {
  if (ltpsizeOf(fpscr) > 4) latitude.unpredictable();
  return activeBytes(r[VPR], fpscr, r[LR]);
}

/** The manual's VPTAdvance(), for all four beats. A mask's top bit says that the next instruction changes sides. */
export function advanceVpt({ r }: Cpu): void {
  const vpr = r[VPR];
  if ((vpr & VPT_MASKS) === 0) return;
  const inverted = ((vpr & MASK01) > 8 << 16 ? 0x00ff : 0) | ((vpr & MASK23) > 8 << 20 ? 0xff00 : 0);
  r[VPR] = ((vpr & P0) ^ inverted) | ((vpr << 1) & 0xee0000);
}

/** The VPR's bits for a block that is about to begin. */
export function vptMasks(mask: number): number {
  return mask * 0x110000;
}

/** T or E for each instruction of a VPT block. A set bit of the mask changes sides. */
export function sidesOf(mask: number): string {
  let [sides, isElse] = ['t', 0];
  for (let bit = 3; bit > lowestSetBit(mask); bit--) {
    isElse ^= (mask >> bit) & 1;
    sides += isElse ? 'e' : 't';
  }
  return sides;
}

/** Whether it is a vector instruction that the predicate applies to, and that a VPT block counts. */
export function isVptCompatible(encoding: Encoding | undefined): boolean {
  return encoding !== undefined && /^(?!VPS?T_|V(LD|ST)\d|VMOV_mve_to)\w+_mve_/.test(encoding.name);
}

/** Between two instructions, both halves of a vector are at the same place in their block. */
export function isMidBeat(vpr: number): boolean {
  return (vpr & MASK01) << 4 !== (vpr & MASK23);
}

export function setP0({ r }: Cpu, value: number): void {
  r[VPR] = (r[VPR] & ~P0) | (value & P0);
}

/** For an instruction that runs in beats but is not VPT compatible. */
export function outsideVptBlock(operation: Operation): Operation {
  return (cpu) => {
    if (cpu.r[VPR] & VPT_MASKS) cpu.latitude.unpredictable();
    operation(cpu);
  };
}

/** An instruction that runs in beats must not change the count that its later beats are predicated by. */
export function writeCoreRegister({ r, fpscr, latitude }: Cpu, n: number, value: number): void {
  if (n === LR && ltpsizeOf(fpscr) < 4) latitude.unpredictable();
  r[n] = value;
}
