/** One instruction of a privileged M-profile run: the checks before it, and the fault or interrupt after it. */
import type { Cpu } from '../../cpu.ts';
import { isFpCoprocessor } from '../../integer/coprocessor.ts';
import { EXECUTE } from '../../memory.ts';
import { ALIGNMENT_FAULT, BREAKPOINT, INTERRUPT, MEMORY_FAULT, OK, PC, SVC } from '../../state.ts';
import type { Instruction } from '../../table/decoder.ts';
import { CheckedMemory } from './access.ts';
import { isCallable, isNonSecure } from './attribution.ts';
import { enter, escalated } from './entry.ts';
import { memManageFault, NEEDS_DSB, NEEDS_ISB, raiseFault, SETTLED, secureFault, usageFault } from './faults.ts';
import { enterFpContext } from './fp-context.ts';
import { AT_RETURN_ADDRESS, frameAddress } from './frame.ts';
import { requesterOf } from './mpu.ts';
import { BUS_FAULT, dueException, type Exception, exceptionOf, HARD_FAULT, SV_CALL } from './priority.ts';
import * as m from './registers.ts';
import { retryOnSystemRegister } from './scs.ts';
import { runWithinLimit } from './stack-limit.ts';

/** As they lie in memory, with the option SY. */
export const DSB = 0x8f4ff3bf | 0;
export const ISB = 0x8f6ff3bf | 0;

const SG = 0xe97fe97f | 0;
const [LOOP_MASK, LOOP] = [0xff80d001 | 0, 0xf000c001 | 0];
const UNPRIVILEGED = /^(LD|ST)RS?[BH]?T$/;

/** Whether the MPU of a security state lets so much of the instruction be fetched. False after a fault. */
function passesMpu(cpu: Cpu, bank: number, size: number): boolean {
  const { r, pc, mpu, latitude } = cpu;
  if (!mpu.isEnabled(bank)) return true;
  const who = requesterOf(r, bank);
  if (mpu.check(who, pc, size, EXECUTE) === undefined) {
    if (mpu.isDevice(who, pc)) latitude.unpredictable();
    return true;
  }
  // Either the fetch or the missing T bit could be noticed first.
  if (!cpu.thumb) latitude.implementationDefined();
  cpu.faultAddress = pc;
  const target = cpu.switches.has('refused-fetch-in-own-state') ? m.bankOf(r) : bank;
  raiseFault(cpu, memManageFault(cpu, m.IACCVIOL, target), MEMORY_FAULT);
  return false;
}

/**
 * Each security state runs only its own code, but for an SG in callable memory. The MPU is that of the code's memory,
 * and has its say before anything is known of the instruction. False after a fault.
 */
function mayFetch(cpu: Cpu, { word, size }: Instruction): boolean {
  const { r, pc } = cpu;
  if (!m.hasSecurity(cpu.profile)) return passesMpu(cpu, 0, size);
  const inNonSecure = isNonSecure(pc);
  // Either half could be checked first.
  if (inNonSecure !== isNonSecure(pc + size - 1) || isCallable(pc) !== isCallable(pc + size - 1)) {
    cpu.latitude.implementationDefined();
  }
  if (inNonSecure === (r[m.NONSECURE] !== 0)) return passesMpu(cpu, m.bankOf(r), size);
  if (isCallable(pc)) {
    if (!passesMpu(cpu, 0, word >>> 16 === SG >>> 16 ? 4 : 2)) return false;
    // With T clear there is no instruction, and so no gateway.
    if ((word | 0) === SG && cpu.thumb) return true;
  }
  raiseFault(cpu, secureFault(cpu, inNonSecure ? m.INVTRAN : m.INVEP));
  return false;
}

/** Nothing where the instruction sees all of memory. LDRT and its kin have the rights of unprivileged code. */
function checkedMemory(cpu: Cpu, { encoding }: Instruction): CheckedMemory | undefined {
  const { r } = cpu;
  if (!r[m.NONSECURE] && !cpu.mpu.isEnabled(0)) return undefined;
  const who = requesterOf(r);
  return new CheckedMemory(cpu, UNPRIVILEGED.test(encoding?.mnemonic ?? '') ? { ...who, privileged: false } : who);
}

function run(cpu: Cpu, instruction: Instruction): void {
  const { r, memory, progress } = cpu;
  const { encoding, status } = instruction;
  const needsFp = status !== 'undefined' && encoding?.features.includes('fp');
  if (needsFp && !(encoding?.rules.fpCheck?.(cpu, instruction.fields) ?? enterFpContext(cpu, instruction))) return;
  const checked = checkedMemory(cpu, instruction);
  if (checked) cpu.memory = checked;
  if (r[m.stackInUse(r) + m.TO_LIMIT] === 0) instruction.run(cpu);
  else runWithinLimit(cpu, instruction);
  cpu.memory = memory;
  if (cpu.exception !== MEMORY_FAULT || progress.entered) return;
  retryOnSystemRegister(cpu, instruction);
  if (cpu.exception !== MEMORY_FAULT) return;
  checked?.explainFault();
  progress.missed = !progress.denied;
  // Sources differ on whether BLXNS reports its stores as stacking or as data accesses.
  if (progress.denied && encoding?.mnemonic === 'BLXNS') cpu.latitude.implementationDefined();
}

/** Why an instruction that cannot be executed is a UsageFault. */
function causeOf(cpu: Cpu, { word, size, encoding }: Instruction): number {
  if (!cpu.thumb) return m.INVSTATE;
  // These two exist without an FPU.
  if (encoding?.mnemonic === 'VLSTM' || encoding?.mnemonic === 'VLLDM') return m.UNDEFINSTR;
  const { profile } = cpu;
  // No source says whether a tail-predicated loop is undefined without MVE, or lacks its coprocessor.
  const isLoop = size === 4 && (word & LOOP_MASK) === LOOP && profile.features.has('lob');
  if (isLoop && !profile.features.has('mve')) cpu.latitude.implementationDefined();
  if (size !== 4 || (word & 0x0c000000) !== 0x0c000000) return m.UNDEFINSTR;
  // Armv8.1-M gives the last quarter of this space to MVE, which comes with the FPU.
  const isVector = (word & 0x03000000) === 0x03000000;
  if (isVector && !profile.features.has('v8.1-m')) return m.UNDEFINSTR;
  const present = profile.features.has('fp') && (isVector || isFpCoprocessor((word >>> 8) & 15, profile));
  return present ? m.UNDEFINSTR : m.NOCP;
}

/** A memory fault that no check explains comes from the bus, and with no debugger a breakpoint escalates. */
function raisedBy(cpu: Cpu, instruction: Instruction): Exception {
  const { exception: outcome } = cpu;
  if (outcome === SVC) return exceptionOf(SV_CALL, m.bankOf(cpu.r));
  if (outcome === MEMORY_FAULT) return exceptionOf(BUS_FAULT);
  if (outcome === BREAKPOINT) return exceptionOf(HARD_FAULT);
  const cause = outcome === ALIGNMENT_FAULT ? m.UNALIGNED : cpu.usageFault || causeOf(cpu, instruction);
  cpu.usageFault = 0;
  return usageFault(cpu, cause);
}

function take(cpu: Cpu, exception: Exception, returnAddress: number, itState: number): void {
  m.parkSp(cpu.r);
  enter(cpu, exception, returnAddress, itState);
  m.resumeSp(cpu.r);
}

/**
 * The last address before which an interrupt that has just become due must be taken: the one after the barriers
 * that follow, or where the run leaves its code after a CPS or an MSR. Nothing if any other instruction might run first.
 */
function deadline({ r, memory, mpu, nextPc, itState, progress }: Cpu): number | undefined {
  const isRefused = (at: number): boolean =>
    mpu.isEnabled(m.bankOf(r)) && mpu.firstDenied(requesterOf(r), at, 4, EXECUTE) !== undefined;
  let isWritten = progress.unsettled !== NEEDS_DSB;
  let at = nextPc;
  for (; memory.allows(at, 2, EXECUTE); at = (at + 4) | 0) {
    const word = itState === 0 && memory.allows(at, 4, EXECUTE) ? memory.read16(at) | (memory.read16(at + 2) << 16) : 0;
    if (isRefused(at)) return undefined;
    if (word === ISB && isWritten) return (at + 4) | 0;
    if (word !== DSB) return undefined;
    isWritten = true;
  }
  return progress.unsettled === SETTLED ? at : undefined;
}

/** The core takes it at once. Of the moments that the architecture allows, only the return address tells. */
function interrupt(cpu: Cpu, exception: Exception): void {
  const { latitude, nextPc } = cpu;
  const latest = deadline(cpu);
  if (latest === undefined) latitude.implementationDefined();
  else if (latest !== nextPc) {
    latitude.unknownBytes(frameAddress(cpu.r) + AT_RETURN_ADDRESS, 4 - (Math.clz32(latest ^ nextPc) >> 3));
  }
  latitude.unknown(PC);
  cpu.raise(INTERRUPT);
  take(cpu, exception, nextPc, cpu.itState);
}

/** After a write to a system control register, what depends on priorities is open until a DSB and an ISB. */
function settle({ progress, latitude, exception, passed }: Cpu, { encoding }: Instruction): void {
  const mnemonic = passed ? encoding?.mnemonic : undefined;
  if (exception !== OK || (passed && encoding?.rules.privileged)) latitude.implementationDefined();
  else if (mnemonic === 'DSB') progress.unsettled = NEEDS_ISB;
  else if (mnemonic === 'ISB' && progress.unsettled === NEEDS_ISB) progress.unsettled = SETTLED;
}

/** `itState` is the instruction's own. After an exception the PC stays at the instruction. */
export function executePrivileged(cpu: Cpu, instruction: Instruction, itState: number): void {
  const { progress } = cpu;
  progress.fault = undefined;
  progress.entered = progress.denied = progress.missed = false;
  if (mayFetch(cpu, instruction)) {
    if (cpu.passed) run(cpu, instruction);
    // An UNDEFINED instruction that fails its condition may trap or not.
    else if (instruction.status === 'undefined') cpu.latitude.implementationDefined();
  }
  if (progress.entered) return;
  if (progress.unsettled !== SETTLED) settle(cpu, instruction);
  if (cpu.exception === OK) {
    const due = dueException(cpu.r);
    if (due) interrupt(cpu, due);
    else cpu.pc = cpu.nextPc;
    return;
  }
  const isCall = cpu.exception === SVC;
  const exception = escalated(cpu, progress.fault ?? raisedBy(cpu, instruction));
  take(cpu, exception, isCall ? cpu.nextPc : cpu.pc, isCall ? cpu.itState : itState);
}
