/** Reading and writing the A profile's CPSR as a whole, and changing mode. */
import type { Cpu } from '../cpu.ts';
import { branchWritePC } from '../integer/pc.ts';
import { IT_BITS, itStateOf, PC, T_BIT, UNDEFINED } from '../state.ts';
import {
  CONTROL_BITS,
  CPSR,
  DIT_BIT,
  hasSpsr,
  IL_BIT,
  J_BIT,
  MODE_BITS,
  MODES,
  psrBits,
  SSBS_BIT,
  switchBanks,
  VALID_MODES,
} from './registers.ts';

const MONITOR_MODE = 0x16;
const HYP_MODE = 0x1a;

/** A CPU without privileged state is in User mode. */
export function modeOf(cpu: Cpu): number {
  return cpu.privilegedState ? cpu.r[CPSR] & MODE_BITS : MODES.usr;
}

export function isPrivileged(cpu: Cpu): boolean {
  return modeOf(cpu) !== MODES.usr;
}

export function readCpsr(cpu: Cpu): number {
  return (cpu.privilegedState ? cpu.r[CPSR] & CONTROL_BITS : MODES.usr) | cpu.apsr | cpu.executionState;
}

/** Writes every bit, with no check but that the mode exists, and swaps the banked registers. */
export function writeCpsr(cpu: Cpu, value: number): void {
  const [from, to] = [modeOf(cpu), value & MODE_BITS];
  if (!VALID_MODES.includes(to)) throw new RangeError(`0x${to.toString(16)} is not a mode`);
  switchBanks(cpu.r, from, to);
  if (cpu.latitude.hasUnknown) switchBanks(cpu.latitude.unknownBits, from, to);
  cpu.privilegedState = true;
  cpu.r[CPSR] = value;
  cpu.apsr = value;
  cpu.executionState = value;
}

/** Ends an instruction that is UNPREDICTABLE in the current mode. */
export function refuse(cpu: Cpu): void {
  cpu.latitude.unpredictable();
  cpu.raise(UNDEFINED);
}

/** Whether the current mode has an SPSR. Otherwise the instruction is refused. */
export function needsSpsr(cpu: Cpu): boolean {
  if (hasSpsr(modeOf(cpu))) return true;
  refuse(cpu);
  return false;
}

/** Monitor and Hyp mode exist only with extensions that a profile leaves to the implementation. */
export function isOptionalMode(cpu: Cpu, mode: number): boolean {
  const { version } = cpu.profile;
  return (mode === MONITOR_MODE && version >= 6) || (mode === HYP_MODE && version >= 7);
}

/** As `writeCpsr` for a value that a program chose. In Armv8 a bad mode sets IL instead, and this returns false. */
export function changeCpsr(cpu: Cpu, value: number): boolean {
  const mode = value & MODE_BITS;
  if (VALID_MODES.includes(mode)) {
    writeCpsr(cpu, value);
    return true;
  }
  if (isOptionalMode(cpu, mode)) cpu.latitude.implementationDefined();
  else if (cpu.profile.version < 8) cpu.latitude.unpredictable();
  writeCpsr(cpu, ((value & ~MODE_BITS) | modeOf(cpu) | IL_BIT) & psrBits(cpu.profile));
  return false;
}

/** The IL bit, where a quirk gives it to a CPU from before Armv8. */
export function earlyIl({ switches }: Cpu): number {
  return switches.has('early-il') ? IL_BIT : 0;
}

/** The manual's ExceptionReturn(). */
export function exceptionReturn(cpu: Cpu, address: number, psr: number): void {
  const { latitude, profile } = cpu;
  let value = psr & (psrBits(profile) | earlyIl(cpu));
  // Armv7 ignores its reserved bits. J selects an instruction set that an implementation may or may not have.
  if (value !== psr && profile.version < 7) latitude.unpredictable();
  if (psr & J_BIT) latitude.implementationDefined();
  if (value & IT_BITS && (!(value & T_BIT) || (itStateOf(value) & 15) === 0)) {
    if (profile.version < 8) latitude.unpredictable();
    if (!cpu.switches.has('reserved-it-restored')) value &= ~IT_BITS;
  }
  if (!changeCpsr(cpu, value & ~J_BIT)) latitude.unknown(CPSR, SSBS_BIT | DIT_BIT);
  if (cpu.r[CPSR] & IL_BIT) {
    // T and IT may be restored or cleared.
    if (psr & (T_BIT | IT_BITS)) latitude.implementationDefined();
    latitude.unknown(PC, 3);
  }
  // Armv8 opens the exclusive monitor. Before it, a return is as uncertain as a plain store.
  if (profile.version >= 8) cpu.exclusiveSize = 0;
  else cpu.storedSinceExclusive = true;
  branchWritePC(cpu, address);
}
