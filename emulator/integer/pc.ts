/** Every write to the PC, and what some profiles demand of a write to the SP. */
import type { Cpu } from '../cpu.ts';
import { OK, PC, SP } from '../state.ts';
import { returnsBy } from '../system/m/return.ts';
import type { Context, Operation } from '../table/encoding.ts';

export function branchWritePC(cpu: Cpu, address: number): void {
  if (!cpu.thumb && (address & 3) !== 0 && cpu.profile.version < 6) cpu.latitude.unpredictable();
  cpu.nextPc = address & (cpu.thumb ? ~1 : ~3);
}

/** The M profile has no A32: an even address clears T, and the next instruction faults. */
export function blxWritePC(cpu: Cpu, address: number): void {
  if ((address & 3) === 2 && cpu.profile.kind === 'A') cpu.latitude.unpredictable();
  cpu.thumb = (address & 1) !== 0;
  cpu.nextPc = address & ~1;
}

/** The write of BX and of loads. Unlike BLX, these can return from an M-profile exception. */
export function bxWritePC(cpu: Cpu, address: number): void {
  if (address >>> 28 !== 15 || cpu.profile.kind === 'A' || !returnsBy(cpu, address)) blxWritePC(cpu, address);
}

export function loadWritePC(cpu: Cpu, address: number): void {
  if (cpu.profile.version >= 5) bxWritePC(cpu, address);
  else branchWritePC(cpu, address);
}

export function aluWritePC(cpu: Cpu, address: number): void {
  if (!cpu.thumb && cpu.profile.version >= 7) bxWritePC(cpu, address);
  else branchWritePC(cpu, address);
}

/**
 * Completes an operation that writes `r[d]` as if it were an ordinary register. For the PC that word is only a
 * copy, so the result is passed on to `writePC`.
 */
export function writing(
  d: number,
  c: Context,
  operation: Operation,
  writePC: (cpu: Cpu, address: number) => void = aluWritePC,
): Operation {
  if (d === SP) return writingSp(c, operation);
  if (d !== PC) return operation;
  return (cpu) => {
    operation(cpu);
    if (cpu.exception === OK) writePC(cpu, cpu.r[PC]);
  };
}

/** The M profile's SP has no bits 1:0, and in Armv7-A T32 code must not set them. */
export function writingSp({ profile, isa }: Context, operation: Operation): Operation {
  if (profile.kind === 'A' && (profile.version !== 7 || isa === 'a32')) return operation;
  return (cpu) => {
    operation(cpu);
    if ((cpu.r[SP] & 3) === 0 || cpu.exception !== OK) return;
    if (profile.kind === 'A') cpu.latitude.unpredictable();
    else if (!cpu.switches.has('unaligned-sp')) cpu.r[SP] &= ~3;
  };
}
