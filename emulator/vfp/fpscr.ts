import type { Cpu } from '../cpu.ts';
import { AHP, DN, DZC, FZ, FZ16, IDC, IOC, IXC, OFC, QC, RMODE, UFC } from '../float/index.ts';
import { badReg } from '../integer/rows.ts';
import type { Profile } from '../profile.ts';
import { FPSCR, PC, UNDEFINED } from '../state.ts';
import type { Context, Encoding, Operation } from '../table/encoding.ts';
import { vfp } from './declare.ts';

const NZCV = 0xf0000000 | 0;
export const LEN_AND_STRIDE = 0x00370000;
/** Where the M profile has no Len: the size of the elements that a tail-predicated loop counts. */
export const LTPSIZE = 0x00070000;
export const LTPSIZE_SHIFT = 16;
/** The LTPSIZE of all other code. */
export const NO_TAIL = 4 << LTPSIZE_SHIFT;
/** No profile traps floating-point exceptions, so these read as zero. */
const TRAP_ENABLES = 0x9f00;

/** The FPSCR bits that a state may hold. Len, Stride and LTPSIZE are left out, since they may not hold just anything. */
export function fpscrBits({ features }: Profile): number {
  if (!features.has('fp')) return 0;
  const optional = (features.has('simd') || features.has('mve') ? QC : 0) | (features.has('vfp4') ? AHP : 0);
  return NZCV | DN | FZ | RMODE | IDC | IXC | UFC | OFC | DZC | IOC | optional | (features.has('fp16') ? FZ16 : 0);
}

/** The FPSCR after a reset, and in a new context of the M profile. */
export function resetFpscr({ features }: Profile): number {
  return features.has('lob') && features.has('fp') ? NO_TAIL : 0;
}

/** Gives an M profile's FPSCR a value. Only with MVE can LTPSIZE change, and then its highest values are reserved. */
export function loadFpscr(cpu: Cpu, value: number): void {
  const { profile } = cpu;
  const ltpsize = profile.features.has('mve') ? value & LTPSIZE : resetFpscr(profile);
  if (ltpsize > NO_TAIL) cpu.latitude.unpredictable();
  cpu.fpscr = (value & fpscrBits(profile)) | ltpsize;
}

export function setFpscrFlags(cpu: Cpu, nzcv: number): void {
  cpu.fpscr = (cpu.fpscr & ~NZCV) | (nzcv << 28);
}

/** The bits that need not read back as the core has them: reserved ones before Armv7, Len and Stride from Armv8-A. */
function openBits(profile: Profile): number {
  if (profile.version < 7) return ~(fpscrBits(profile) | LEN_AND_STRIDE | TRAP_ENABLES);
  return profile.version < 8 ? 0 : LEN_AND_STRIDE;
}

function writeFpscr(t: number, profile: Profile): Operation {
  if (profile.kind === 'M') return (cpu) => loadFpscr(cpu, cpu.r[t]);
  const writable = fpscrBits(profile) | LEN_AND_STRIDE;
  const open = openBits(profile);
  return (cpu) => {
    cpu.fpscr = cpu.r[t] & writable;
    if (cpu.r[t] & open) cpu.latitude.unknown(FPSCR, cpu.r[t] & open);
  };
}

function readFpscr(t: number): Operation {
  if (t === PC) {
    return (cpu) => {
      cpu.apsr = (cpu.apsr & ~NZCV) | (cpu.fpscr & NZCV);
    };
  }
  return (cpu) => {
    cpu.r[t] = cpu.fpscr;
    if (cpu.latitude.unknownBits[FPSCR] !== 0) cpu.latitude.implementationDefined();
  };
}

const REG_FPSID = 0;
export const REG_FPSCR = 1;
const REG_MVFR2 = 5;
const REG_MVFR1 = 6;
const REG_MVFR0 = 7;
const REG_FPEXC = 8;

function isWritable(reg: number, { profile }: Context): boolean {
  return reg === REG_FPSCR || (profile.kind === 'A' && (reg === REG_FPSID || reg === REG_FPEXC));
}

function isReadable(reg: number, c: Context): boolean {
  const firstFeatureRegister = c.profile.version < 8 ? REG_MVFR1 : REG_MVFR2;
  return isWritable(reg, c) || (c.profile.kind === 'A' && reg >= firstFeatureRegister && reg <= REG_MVFR0);
}

/** The identification registers and FPEXC hold what an implementation chooses. VFPv2 shows the former to User mode. */
function accessOtherRegister(reg: number, { profile }: Context): Operation {
  const unprivileged = profile.version < 7 && reg !== REG_FPEXC;
  return (cpu) => {
    if (unprivileged || cpu.privilegedState) cpu.latitude.implementationDefined();
    else cpu.raise(UNDEFINED);
  };
}

export const SYSTEM_REGISTER_MOVES: readonly Encoding[] = [
  vfp('VMSR_1', '11101110 reg:4 Rt:4 1010 (0)(0)(0)1 (0)(0)(0)(0)', {
    unpredictable: (f, c) => !isWritable(f.reg, c) || badReg(c, f.Rt),
    mayBeUndefined: (f) => f.reg !== REG_FPSCR,
    decode: (f, c) => (f.reg === REG_FPSCR ? writeFpscr(f.Rt, c.profile) : accessOtherRegister(f.reg, c)),
  }),
  vfp('VMRS_1', '11101111 reg:4 Rt:4 1010 (0)(0)(0)1 (0)(0)(0)(0)', {
    unpredictable: (f, c) => !isReadable(f.reg, c) || (f.Rt === PC ? f.reg !== REG_FPSCR : badReg(c, f.Rt)),
    mayBeUndefined: (f) => f.reg !== REG_FPSCR,
    decode: (f, c) => (f.reg === REG_FPSCR ? readFpscr(f.Rt) : accessOtherRegister(f.reg, c)),
  }),
].flat();
