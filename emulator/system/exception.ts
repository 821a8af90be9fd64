/** The A profile's exceptions: those that the state raises whatever the instruction does, and exception entry. */

import type { Cpu } from '../cpu.ts';
import { setFixedPsrBits } from '../quirks/chips/state.ts';
import { BREAKPOINT, E_BIT, IT_BITS, LR, SVC, T_BIT, UNDEFINED } from '../state.ts';
import type { Instruction } from '../table/decoder.ts';
import { isPrivileged, modeOf, readCpsr, writeCpsr } from './psr.ts';
import {
  A_BIT,
  CPACR,
  CPACR_BITS,
  CPSR,
  F_BIT,
  I_BIT,
  IL_BIT,
  MODE_BITS,
  MODES,
  mirror,
  PAN_BIT,
  psrBits,
  SSBS_BIT,
  spsrWord,
  VECTOR,
} from './registers.ts';

const ACCESSES_MEMORY = /^([VF]?(LD|ST|PUSH|POP)|TB[BH]|SRS|RFE)/;

/** The manual's CheckVFPEnabled(), for a CPACR that does not give full access. FPEXC.EN is always set. */
function deniesVectors(cpu: Cpu): boolean {
  const cp10 = (cpu.r[CPACR] >>> 20) & 3;
  if (cp10 === 2 || cp10 !== ((cpu.r[CPACR] >>> 22) & 3)) cpu.latitude.unpredictable();
  return cp10 === 0 || (cp10 === 1 && !isPrivileged(cpu));
}

/** Whether the privileged state makes the instruction UNDEFINED. `cpu.passed` is already its condition. */
export function isTrapped(cpu: Cpu, { encoding }: Instruction): boolean {
  const { r } = cpu;
  if (r[CPSR] & IL_BIT) return true;
  if (!encoding) return false;
  // What PAN forbids is up to the translation tables, which a state does not have.
  if (r[CPSR] & PAN_BIT && isPrivileged(cpu) && ACCESSES_MEMORY.test(encoding.mnemonic)) {
    cpu.latitude.implementationDefined();
  }
  if (r[CPACR] === CPACR_BITS) return false;
  if (!(encoding.features.includes('fp') || encoding.features.includes('simd')) || !deniesVectors(cpu)) return false;
  if (!cpu.passed) cpu.latitude.implementationDefined();
  return cpu.passed;
}

/** SCTLR is taken to be as it usually is: handlers are little-endian A32, PAN is kept and SSBS cleared. */
function enter(cpu: Cpu, mode: number, vector: number, link: number, saved: number): void {
  const masks = (mode === MODES.abt ? I_BIT | A_BIT : I_BIT) & psrBits(cpu.profile);
  writeCpsr(cpu, (saved & ~(MODE_BITS | T_BIT | E_BIT | IT_BITS | IL_BIT | SSBS_BIT)) | masks | mode);
  cpu.r[LR] = link;
  cpu.r[spsrWord(mode)] = saved;
  cpu.r[VECTOR] = vector;
}

export function takePrefetchAbort(cpu: Cpu): void {
  enter(cpu, MODES.abt, 0x0c, cpu.pc + 4, readCpsr(cpu));
}

/** Takes what an instruction raised, except that the PC stays. `nextItState` is what an SVC saves. */
export function enterException(cpu: Cpu, nextItState: number): void {
  const { exception, pc } = cpu;
  const next = pc + (cpu.thumb ? 2 : 4);
  if (exception === SVC) cpu.itState = nextItState;
  if (exception === BREAKPOINT) takePrefetchAbort(cpu);
  else if (exception === SVC) enter(cpu, MODES.svc, 0x08, next, readCpsr(cpu));
  else if (exception === UNDEFINED) enter(cpu, MODES.und, 0x04, next, readCpsr(cpu));
  else enter(cpu, MODES.abt, 0x10, pc + 8, readCpsr(cpu));
}

/** Completes the privileged words of the record, for saving. */
export function completeRecord(cpu: Cpu): void {
  mirror(cpu.r);
  if (cpu.latitude.hasUnknown) mirror(cpu.latitude.unknownBits, modeOf(cpu));
}

/** Gives an A-profile CPU privileged state, in Supervisor mode with interrupts masked and floating point enabled. */
export function enterSupervisorMode(cpu: Cpu): void {
  writeCpsr(cpu, (A_BIT | I_BIT | F_BIT | MODES.svc) & psrBits(cpu.profile));
  cpu.r[CPACR] = CPACR_BITS;
  setFixedPsrBits(cpu.profile, cpu.r);
}

/** After an exception in a CPU with privileged state, moves the PC to the vector, so that the next run handles it. */
export function enterHandler(cpu: Cpu, vectorBase: number = 0): void {
  cpu.pc = (vectorBase + cpu.r[VECTOR]) | 0;
}
