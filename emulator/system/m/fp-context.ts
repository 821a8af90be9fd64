/** The floating-point context: starting one, and saving one to a frame, at once or lazily. */

import type { Cpu } from '../../cpu.ts';
import { WRITE } from '../../memory.ts';
import { loadVpr } from '../../mve/predication.ts';
import type { Profile } from '../../profile.ts';
import { FPSCR, MEMORY_FAULT, VECTORS, VPR } from '../../state.ts';
import type { Instruction } from '../../table/decoder.ts';
import { loadFpscr, resetFpscr } from '../../vfp/fpscr.ts';
import { forgetBytes, frameFault } from './access.ts';
import { raiseFault } from './faults.ts';
import { SECURITY, STACKING_FAULTS } from './needs.ts';
import {
  BUS_FAULT,
  canPreempt,
  canPreemptAsNonSecure,
  exceptionOf,
  executionPriority,
  HARD_FAULT,
  MEM_MANAGE,
  SECURE_FAULT,
  USAGE_FAULT,
} from './priority.ts';
import * as m from './registers.ts';

/** AHP, DN, FZ and RMode. */
export const FPSCR_MODES = 0x07c00000;
/** S0 to S15, the FPSCR, and the VPR or a reserved word. */
const CALLER_BYTES = 0x48;
export const AT_FPSCR = 0x40;
const AT_VPR = 0x44;

/** How many registers a frame of this security state holds: all of them where FPCCR.TS makes them Secure. */
function registerCount(r: Int32Array, bank: number): number {
  return bank === 0 && r[m.FPCCR] & m.TS ? 32 : 16;
}

export function fpFrameSize(r: Int32Array, bank: number): number {
  return registerCount(r, bank) === 32 ? CALLER_BYTES + 0x40 : CALLER_BYTES;
}

/** Up to the last word that is transferred. */
export function fpFrameReach({ r, profile }: Cpu, bank: number): number {
  return registerCount(r, bank) === 32 || profile.features.has('mve') ? fpFrameSize(r, bank) : AT_VPR;
}

function offsetOf(register: number): number {
  return 4 * register + (register < 16 ? 0 : 8);
}

/** The bank of the security state whose context the registers hold. */
export function fpOwner({ r, profile }: Cpu): number {
  return !m.hasSecurity(profile) || r[m.FPCCR] & m.FP_SECURE ? 0 : m.NS;
}

/** Whether a context is active while the last is still to be saved, which the Security Extension will not stack. */
export function hasFpClash(cpu: Cpu): boolean {
  const { r } = cpu;
  return m.hasSecurity(cpu.profile) && (r[m.CONTROL] & m.FPCA) !== 0 && (r[fpOwner(cpu) + m.FPCCR] & m.LSPACT) !== 0;
}

export function storeFp(cpu: Cpu, address: number, bank: number): void {
  const { memory, latitude } = cpu;
  for (let i = 0; i < registerCount(cpu.r, bank); i++) {
    memory.write32(address + offsetOf(i), cpu.s[i]);
    if (latitude.unknownBits[VECTORS + i] !== 0) latitude.unknownBytes(address + offsetOf(i), 4);
  }
  memory.write32(address + AT_FPSCR, cpu.fpscr);
  if (latitude.unknownBits[FPSCR] !== 0) latitude.unknownBytes(address + AT_FPSCR, 4);
  if (!cpu.profile.features.has('mve')) return;
  memory.write32(address + AT_VPR, cpu.r[VPR]);
  if (latitude.unknownBits[VPR] !== 0) latitude.unknownBytes(address + AT_VPR, 4);
}

export function loadFp(cpu: Cpu, address: number, bank: number): void {
  for (let i = 0; i < registerCount(cpu.r, bank); i++) cpu.s[i] = cpu.memory.read32(address + offsetOf(i));
  loadFpscr(cpu, cpu.memory.read32(address + AT_FPSCR));
  if (cpu.profile.features.has('mve')) loadVpr(cpu, cpu.memory.read32(address + AT_VPR));
}

export function clearFp(cpu: Cpu, count: number): void {
  cpu.s.fill(0, 0, count);
  loadFpscr(cpu, 0);
  cpu.r[VPR] = 0;
}

/** What has been saved is zero if it was Secure, and else UNKNOWN. */
export function invalidateFp(cpu: Cpu, bank: number): void {
  if (registerCount(cpu.r, bank) === 32) {
    clearFp(cpu, 32);
    return;
  }
  for (let i = 0; i < 16; i++) cpu.latitude.unknown(VECTORS + i);
  cpu.latitude.unknown(FPSCR);
  if (cpu.profile.features.has('mve')) cpu.latitude.unknown(VPR);
}

/** The manual's UpdateFPCCR(): keeps a place for the context, and notes which faults could be taken in saving it. */
export function deferFp({ r, profile, switches }: Cpu, address: number): void {
  const isReady =
    switches.has('ready-ranked-as-non-secure') && m.hasSecurity(profile) ? canPreemptAsNonSecure : canPreempt;
  const bank = m.bankOf(r);
  const set = (word: number, bit: number, on: boolean): void => {
    r[word] = m.withBits(r[word], bit, on);
  };
  r[bank + m.FPCAR] = address;
  r[bank + m.FPCCR] |= m.LSPACT;
  set(bank + m.FPCCR, m.USER, !m.isPrivileged(r));
  set(bank + m.FPCCR, m.THREAD, r[m.IPSR] === 0);
  set(m.FPCCR, m.HFRDY, executionPriority(r) > -1);
  set(m.FPCCR, m.BFRDY, isReady(r, exceptionOf(BUS_FAULT)));
  set(bank + m.FPCCR, m.MMRDY, canPreempt(r, exceptionOf(MEM_MANAGE, bank)));
  if (profile.version < 8) return;
  for (const each of m.banksOf(profile)) set(each + m.FPCCR, m.UFRDY, canPreempt(r, exceptionOf(USAGE_FAULT, each)));
  if (!m.hasSecurity(profile)) return;
  set(m.FPCCR, m.FP_SECURE, bank === 0);
  set(m.FPCCR, m.SFRDY, isReady(r, exceptionOf(SECURE_FAULT)));
}

const READY: Readonly<Record<number, number>> = {
  [MEM_MANAGE]: m.MMRDY,
  [BUS_FAULT]: m.BFRDY,
  [SECURE_FAULT]: m.SFRDY,
};

/** The manual's PreserveFPState(). A fault escalates by the priority at which the place was kept. */
export function preserveFp(cpu: Cpu, bank: number): boolean {
  const { r, latitude } = cpu;
  const address = r[bank + m.FPCAR];
  const reach = fpFrameReach(cpu, bank);
  const who = { bank, privileged: !(r[bank + m.FPCCR] & m.USER), atNegativePriority: !(r[m.FPCCR] & m.HFRDY) };
  if ((r[bank + m.FPCCR] & m.SPLIMVIOL) === 0) {
    const fault = frameFault(cpu, who, address, reach, WRITE, m.MLSPERR);
    if (fault) {
      const isReady = r[fault.bank + m.FPCCR] & READY[fault.number];
      const taken = isReady ? fault : exceptionOf(HARD_FAULT);
      // The first is a lock-up. In the second the fault waits, and the instruction goes on without its context.
      if (!(isReady || r[m.FPCCR] & m.HFRDY) || !canPreempt(r, taken)) latitude.implementationDefined();
      forgetBytes(cpu, who, address, reach);
      cpu.progress.needs |= STACKING_FAULTS;
      raiseFault(cpu, taken, MEMORY_FAULT);
      return false;
    }
    storeFp(cpu, address, bank);
  } else {
    // What lies above the limit may be written or not.
    cpu.memory.allows(address, reach, WRITE);
    if (cpu.mpu.firstDenied(who, address, reach, WRITE) !== undefined) latitude.implementationDefined();
    latitude.unknownBytes(address, reach);
  }
  r[bank + m.FPCCR] &= ~m.LSPACT;
  // Like any store, this may open the exclusive monitor.
  cpu.storedSinceExclusive = true;
  if (cpu.profile.version >= 8) invalidateFp(cpu, bank);
  return true;
}

/** Whether the state at `offset` has a context that the next FP instruction need not start, take over or save. */
export function isInFpContext(words: Int32Array, profile: Profile, offset: number = 0): boolean {
  const isSecure = m.hasSecurity(profile) && !words[offset + m.NONSECURE];
  const active = isSecure ? m.FPCA | m.SFPA : m.FPCA;
  const control = (words[offset + m.FPCCR] | words[offset + m.NS + m.FPCCR]) & (m.LSPACT | m.FP_SECURE);
  return (words[offset + m.CONTROL] & active) === active && control === (isSecure ? m.FP_SECURE : 0);
}

/** Whether an FP instruction takes nothing from the FP registers. */
export function onlyFillsFp({ encoding, fields }: Instruction): boolean {
  const name = encoding?.name ?? '';
  // The VPR decides what an MVE instruction does.
  if (encoding?.features.includes('mve')) return false;
  return /^(VLD|FLD|VPOP|VMSR|VMOV_i|VMOV_rs)/.test(name) || (/^VMOV_(s|ss|d)_/.test(name) && fields.op === 0);
}

/** The manual's ExecuteFPCheck(). A new context takes its modes from FPDSCR, which is as after a reset. False after a fault. */
export function enterFpContext(cpu: Cpu, instruction?: Instruction): boolean {
  const { r, latitude } = cpu;
  const owner = fpOwner(cpu);
  if (r[owner + m.FPCCR] & m.LSPACT) {
    if (!preserveFp(cpu, owner)) return false;
    if (latitude.unknownBits[VECTORS] !== 0 && !(instruction && onlyFillsFp(instruction)))
      latitude.implementationDefined();
  }
  const hasSecurity = m.hasSecurity(cpu.profile);
  const isSecure = hasSecurity && !r[m.NONSECURE];
  const active = isSecure ? m.FPCA | m.SFPA : m.FPCA;
  if (hasSecurity) {
    r[m.FPCCR] = m.withBits(r[m.FPCCR], m.FP_SECURE, isSecure);
    cpu.progress.needs |= SECURITY;
  }
  if ((r[m.CONTROL] & active) !== active) {
    r[m.CONTROL] |= active;
    cpu.fpscr &= cpu.profile.version >= 8 || cpu.switches.has('new-context-clears-flags') ? 0 : ~FPSCR_MODES;
    cpu.fpscr |= resetFpscr(cpu.profile);
    r[VPR] = 0;
    latitude.unknownBits[FPSCR] = latitude.unknownBits[VPR] = 0;
  }
  return true;
}
