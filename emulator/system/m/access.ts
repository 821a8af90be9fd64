/** The manual's ValidateAddress(): an access must pass the security check, then the MPU, and then find memory. */
import type { Cpu } from '../../cpu.ts';
import { type Memory, WRITE } from '../../memory.ts';
import { MEMORY_FAULT } from '../../state.ts';
import { isNonSecure } from './attribution.ts';
import { busFault, memManageFault, raiseFault, secureFault } from './faults.ts';
import { GRANULE, type Requester } from './mpu.ts';
import type { Exception } from './priority.ts';
import * as m from './registers.ts';

/** A bus error's bit in the CFSR lies so far above that of the MPU's refusal of the same access. */
const TO_BUS_CAUSE = 8;

function violates({ bank }: Requester, address: number, size: number): boolean {
  return bank !== 0 && !isNonSecure(address, size);
}

/** For an access of which the MPU refuses some part. Where another part has no memory, either fault could come first. */
function refuse({ mpu, latitude }: Cpu, memory: Memory, who: Requester, address: number, size: number, access: number) {
  // Asking also gives the lines their contents, which a wrong load or store would then show.
  if (memory.allows(address, size, access)) return;
  for (let offset = 0; offset < size; offset++) {
    const at = (address + offset) | 0;
    if (mpu.rights(who, at) & access && !memory.allows(at, 1, access)) latitude.implementationDefined();
  }
}

/** Whether one byte could be accessed by itself. */
export function isAccessible(cpu: Cpu, who: Requester, address: number, access: number): boolean {
  return cpu.memory.allows(address, 1, access) && (cpu.mpu.rights(who, address) & access) !== 0;
}

/** Stores that are given up may have written anything, but for what the MPU protects. */
export function forgetBytes({ mpu, latitude }: Cpu, who: Requester, address: number, size: number): void {
  const step = (at: number): number => (mpu.isEnabled(who.bank) ? GRANULE - (at & (GRANULE - 1)) : size);
  for (let offset = 0; offset < size; offset += step(address + offset)) {
    const at = (address + offset) | 0;
    if (mpu.rights(who, at) & WRITE) latitude.unknownBytes(at, Math.min(step(at), size - offset));
  }
}

/** The fault, if any, of an access to a frame. `cause` is MSTKERR, MUNSTKERR or MLSPERR. */
export function frameFault(
  cpu: Cpu,
  who: Requester,
  address: number,
  size: number,
  access: number,
  cause: number,
): Exception | undefined {
  const isViolation = violates(who, address, size);
  if (!isViolation && cpu.mpu.checkFrame(who, address, size, access) !== undefined) {
    refuse(cpu, cpu.memory, who, address, size, access);
    if (!cpu.progress.missed && !cpu.progress.denied) cpu.faultAddress = address | 0;
    return memManageFault(cpu, cause, who.bank);
  }
  if (!isViolation && cpu.memory.allows(address, size, access)) return undefined;
  cpu.faultAddress = address | 0;
  cpu.progress.missed = true;
  if (!isViolation) return busFault(cpu, cause << TO_BUS_CAUSE);
  // Words that are Non-secure but read-only could fault first.
  if (isNonSecure(address + size - 1) || (cpu.mpu.isEnabled(who.bank) && isNonSecure(address))) {
    cpu.latitude.implementationDefined();
  }
  return secureFault(cpu, cause === m.MLSPERR ? m.SECURE_LSPERR : m.AUVIOL);
}

/** Memory as one instruction sees it, in Non-secure state or under an MPU. */
export class CheckedMemory implements Memory {
  /** All of memory. */
  readonly memory: Memory;
  private readonly cpu: Cpu;
  private readonly who: Requester;
  /** Where the instruction's own entries of `unknownMemory` start. */
  private readonly firstUnknown: number;
  /** The first access that failed, and the first byte of it that the MPU refused. */
  private failure: { address: number; size: number; access: number; denied: number | undefined } | undefined;

  constructor(cpu: Cpu, who: Requester) {
    this.cpu = cpu;
    this.memory = cpu.memory;
    this.who = who;
    this.firstUnknown = cpu.latitude.unknownMemory.length;
  }

  allows(address: number, size: number, access: number): boolean {
    const { cpu, memory, who } = this;
    const isViolation = violates(who, address, size);
    const first = isViolation ? undefined : cpu.mpu.check(who, address, size, access);
    if (first !== undefined) refuse(cpu, memory, who, address, size, access);
    if (isViolation || first !== undefined || !memory.allows(address, size, access)) {
      this.failure ??= { address, size, access, denied: first };
      return false;
    }
    const isUnaligned = (address & (Math.min(size, 4) - 1)) !== 0;
    if (isUnaligned && (cpu.mpu.isDevice(who, address) || cpu.mpu.isDevice(who, address + size - 1))) {
      cpu.latitude.unpredictable();
    }
    return true;
  }

  /** After a memory fault, names its exception unless that is a BusFault. */
  explainFault(): void {
    const { cpu, who, failure } = this;
    if (!failure) return;
    const { address, size, denied } = failure;
    if (denied !== undefined) {
      const { r, latitude } = cpu;
      r[who.bank + m.MMFAR] = denied;
      // An unaligned access may be split in any way, and any of its parts reported.
      const spread = address & (Math.min(size, 4) - 1) ? denied ^ (address + size - 1) : 0;
      if (spread !== 0) latitude.unknown(who.bank + m.MMFAR, -1 >>> Math.clz32(spread));
      const stored = latitude.unknownMemory.splice(this.firstUnknown);
      for (let i = 0; i < stored.length; i += 2) forgetBytes(cpu, who, stored[i], stored[i + 1]);
      // A quirk's check may have let more through.
      if (failure.access === WRITE && denied !== address) latitude.unknownBytes(address, (denied - address) | 0);
      raiseFault(cpu, memManageFault(cpu, m.DACCVIOL | m.MMARVALID, who.bank), MEMORY_FAULT);
    } else if (violates(who, address, size)) {
      // The MPU might refuse its Non-secure part first.
      const isPartial = isNonSecure(address) || isNonSecure(address + size - 1);
      if (isPartial && cpu.mpu.isEnabled(who.bank)) cpu.latitude.implementationDefined();
      raiseFault(cpu, secureFault(cpu, m.AUVIOL), MEMORY_FAULT);
    }
  }

  read8(address: number): number {
    return this.memory.read8(address);
  }

  read16(address: number): number {
    return this.memory.read16(address);
  }

  read32(address: number): number {
    return this.memory.read32(address);
  }

  write8(address: number, value: number): void {
    this.memory.write8(address, value);
  }

  write16(address: number, value: number): void {
    this.memory.write16(address, value);
  }

  write32(address: number, value: number): void {
    this.memory.write32(address, value);
  }
}
