/** Returns from exceptions and from calls to Non-secure code, which both write a special value to the PC. */
import type { Cpu } from '../../cpu.ts';
import { READ } from '../../memory.ts';
import { INTERRUPT, LR, MEMORY_FAULT, PC, UNDEFINED } from '../../state.ts';
import type { Instruction } from '../../table/decoder.ts';
import { CheckedMemory } from './access.ts';
import { enter, escalated, exceptionTaken } from './entry.ts';
import { NEEDS_DSB, SETTLED, secureFault, usageFault } from './faults.ts';
import { clearFp } from './fp-context.ts';
import * as frame from './frame.ts';
import { requesterOf } from './mpu.ts';
import { SECURITY, STACKING_FAULTS } from './needs.ts';
import {
  anyActive,
  dueException,
  type Exception,
  findException,
  HARD_FAULT,
  isActive,
  NMI,
  targetOf,
} from './priority.ts';
import * as m from './registers.ts';

export const FNC_RETURN = 0xfeffffff | 0;
/** In the IPSR of Non-secure code that a Secure handler has called. */
export const HIDDEN_EXCEPTION = 1;

/** Whether an instruction writes the PC in one of the ways that can return. */
export function canReturn({ encoding, fields }: Instruction): boolean {
  const mnemonic = encoding?.mnemonic ?? '';
  if (mnemonic === 'LDR') return fields.Rt === PC;
  return mnemonic === 'BX' || mnemonic === 'BXNS' || (/^(LDM|POP)/.test(mnemonic) && fields.P === 1);
}

/** Takes an exception on the frame that is already there. */
function tailChain(cpu: Cpu, exception: Exception, excReturn: number, outcome: number): void {
  cpu.r[LR] = excReturn;
  cpu.raise(outcome);
  exceptionTaken(cpu, exception);
}

/** No frame says where it was. */
function failAnywhere(cpu: Cpu, fault: Exception, excReturn: number, outcome: number = UNDEFINED): void {
  cpu.latitude.unknown(PC);
  tailChain(cpu, escalated(cpu, fault), excReturn, outcome);
}

/** Armv6-M has no integrity checks. */
function failCheck(cpu: Cpu, excReturn: number, bank: number): void {
  if (cpu.profile.version < 7) cpu.latitude.unpredictable();
  tailChain(cpu, escalated(cpu, usageFault(cpu, m.INVPC, bank)), excReturn, UNDEFINED);
}

/** The manual's DeActivate(). Returns whether the exception was active in that security state. */
function deactivate({ r, profile }: Cpu, bank: number): boolean {
  const number = r[m.IPSR];
  const exception = findException(number, bank);
  const isFixed = number === NMI || number === HARD_FAULT;
  r[m.IPSR] = 0;
  if (number !== NMI && !(isFixed && profile.version >= 8)) r[bank + m.FAULTMASK] = 0;
  if (!exception) return number !== HIDDEN_EXCEPTION && bank === 0;
  if (targetOf(r, exception) !== bank || !(isFixed || isActive(r, exception))) return false;
  r[exception.activeWord] &= ~exception.activeBit;
  return true;
}

function isAllowedV7(r: Int32Array, excReturn: number): boolean {
  if ((excReturn & 3) !== 1) return false;
  if (excReturn & frame.TO_THREAD) return !anyActive(r) || (r[m.CCR] & m.NONBASETHRDENA) !== 0;
  return (excReturn & frame.TO_PROCESS_STACK) === 0;
}

/** Whether code can run with this in its IPSR. The priority of an exception that is not active is not in the state. */
function isHandled(r: Int32Array, number: number): boolean {
  if (number === 0) return true;
  if (number === HIDDEN_EXCEPTION) return anyActive(r);
  return m.BANKS.some((bank) => {
    const exception = findException(number, bank);
    return exception !== undefined && isActive(r, exception);
  });
}

function hasWrongSignature({ r, memory }: Cpu, excReturn: number): boolean {
  const start = r[frame.frameStack(r, excReturn)];
  return frame.hasCalleeFrame(excReturn) && memory.read32(start) !== frame.signatureOf(excReturn);
}

function stackedXpsr({ r, memory }: Cpu, excReturn: number): number {
  return memory.read32(frame.basicFrame(r, excReturn) + frame.AT_XPSR);
}

function hasWrongMode(cpu: Cpu, excReturn: number): boolean {
  const number = stackedXpsr(cpu, excReturn) & (cpu.profile.version < 7 ? 0x3f : 0x1ff);
  return ((excReturn & frame.TO_THREAD) !== 0) !== (number === 0);
}

/**
 * Every Cortex-M chains, but the architecture would let it pop the frame and push it again. So a case counts only if
 * its frame would come back as it was.
 */
function chainInterrupt(cpu: Cpu, interrupt: Exception, excReturn: number): void {
  const isSound =
    !frame.unstackingFault(cpu, excReturn) &&
    (frame.basicFrame(cpu.r, excReturn) & 7) === 0 &&
    !hasWrongSignature(cpu, excReturn) &&
    !hasWrongMode(cpu, excReturn) &&
    isHandled(cpu.r, stackedXpsr(cpu, excReturn) & 0x1ff) &&
    (stackedXpsr(cpu, excReturn) & frame.XPSR_T) !== 0;
  if (!isSound) cpu.latitude.implementationDefined();
  cpu.latitude.unknown(PC);
  tailChain(cpu, interrupt, excReturn, INTERRUPT);
}

/** Armv8-M checks a frame before it gives up any of it. False after a fault. */
function checkFrameV8(cpu: Cpu, excReturn: number): boolean {
  const { r, latitude } = cpu;
  const bank = frame.backgroundBank(excReturn);
  if (frame.basicFrame(r, excReturn) & 7) latitude.unpredictable();
  if (hasWrongSignature(cpu, excReturn)) failAnywhere(cpu, secureFault(cpu, m.INVIS), excReturn);
  else if (hasWrongMode(cpu, excReturn)) failCheck(cpu, excReturn, bank);
  else if (bank && !(excReturn & frame.BASIC) && r[m.FPCCR] & m.LSPACT) {
    failAnywhere(cpu, secureFault(cpu, m.LSERR), excReturn);
  }
  return !cpu.progress.entered;
}

/** Armv7-M has popped the frame by now, and puts it back where it came from. */
function failModeV7(cpu: Cpu, excReturn: number): void {
  const { r, latitude } = cpu;
  const number = r[m.IPSR];
  const strays = number !== 0 && cpu.switches.has('failed-return-on-main-stack');
  const stack = strays ? m.MSP : frame.frameStack(r, excReturn);
  if (strays) r[m.CONTROL] &= ~m.SPSEL;
  if (cpu.profile.version < 7) latitude.unpredictable();
  // The stack goes by EXC_RETURN, whatever mode the frame has named.
  r[m.IPSR] = 0;
  m.resumeSp(r);
  const fault = escalated(cpu, usageFault(cpu, m.INVPC));
  cpu.raise(UNDEFINED);
  enter(cpu, fault, cpu.nextPc, cpu.itState);
  if (latitude.unknownBits[PC] !== 0 || r[m.FPCCR] & m.LSPEN) latitude.implementationDefined();
  else cpu.memory.write32(r[stack] + frame.AT_XPSR, cpu.memory.read32(r[stack] + frame.AT_XPSR) | number);
  r[LR] = excReturn;
}

function unstack(cpu: Cpu, excReturn: number): void {
  const { r } = cpu;
  const fault = frame.unstackingFault(cpu, excReturn);
  if (fault) {
    cpu.progress.needs |= STACKING_FAULTS;
    failAnywhere(cpu, fault, excReturn, MEMORY_FAULT);
    return;
  }
  if (cpu.profile.version >= 8 && !checkFrameV8(cpu, excReturn)) return;
  const isWrong = hasWrongMode(cpu, excReturn);
  frame.popStack(cpu, excReturn);
  cpu.exclusiveSize = 0;
  cpu.progress.unsettled = SETTLED;
  r[m.EVENT] = 1;
  if (isWrong) failModeV7(cpu, excReturn);
  else if (!isHandled(r, r[m.IPSR])) cpu.latitude.implementationDefined();
}

/** The manual's ExceptionReturn(). */
function exceptionReturn(cpu: Cpu, given: number): void {
  const { r, latitude, profile, progress } = cpu;
  const v8 = profile.version >= 8;
  const hasSecurity = m.hasSecurity(profile);
  const unused = frame.unusedSecureBits(profile);
  const free = (hasSecurity ? 0x6d : v8 ? 0x0c : 0x0f) | (profile.features.has('fp') ? frame.BASIC : 0);
  if ((given | free) !== (v8 ? ~2 : -1) - unused) latitude.unpredictable();
  const value = given | unused;
  if (progress.unsettled === NEEDS_DSB) latitude.implementationDefined();
  if (hasSecurity) progress.needs |= SECURITY;
  const from = m.bankOf(r);
  const excReturn = from ? value & ~frame.SECURE_HANDLER : value;
  const bank = v8 && (excReturn & frame.SECURE_HANDLER) === 0 ? m.NS : 0;
  // These handlers are Secure, and are deactivated even by a return that says otherwise.
  if (bank && (r[m.IPSR] === NMI || r[m.IPSR] === HARD_FAULT)) latitude.implementationDefined();
  const wasActive = deactivate(cpu, bank);
  r[bank + m.CONTROL] = m.withBits(r[bank + m.CONTROL], m.SPSEL, (excReturn & frame.TO_PROCESS_STACK) !== 0);
  const clearsFp = (r[m.FPCCR] & m.CLRONRET) !== 0 && (r[m.CONTROL] & m.FPCA) !== 0;
  const isChecked = from !== 0 || !cpu.switches.has('inver-only-from-non-secure');
  const isForged = isChecked && bank !== 0 && (excReturn !== value || (excReturn & frame.DCRS) === 0);
  const isInvalid = !wasActive || !(v8 || isAllowedV7(r, excReturn));
  // Whether the registers are cleared before a check that fails is not compared.
  if (clearsFp && (isForged || isInvalid)) latitude.implementationDefined();
  // The SecureFault for this has no counterpart without the extension.
  if (clearsFp && r[m.FPCCR] & m.LSPACT && !hasSecurity) latitude.implementationDefined();
  if (isForged) {
    failAnywhere(cpu, secureFault(cpu, m.INVER), excReturn);
    latitude.unknown(LR, frame.DCRS);
  } else if (isInvalid) {
    failCheck(cpu, excReturn, from);
  } else if (clearsFp && r[m.FPCCR] & m.LSPACT) {
    failAnywhere(cpu, secureFault(cpu, m.LSERR), excReturn);
  } else {
    if (clearsFp) clearFp(cpu, 16);
    const interrupt = dueException(r);
    if (interrupt) chainInterrupt(cpu, interrupt, excReturn);
    else unstack(cpu, excReturn);
  }
}

/** The manual's FunctionReturn(). Which return address a fault in it stacks is not compared. */
function functionReturn(cpu: Cpu): void {
  const { r, memory, latitude } = cpu;
  const stack = m.stackOf(r, 0, r[m.IPSR] === 0);
  cpu.progress.needs |= SECURITY;
  if (r[stack] & 7) latitude.unpredictable();
  const isDenied = cpu.mpu.firstDenied(requesterOf(r, 0), r[stack], 8, READ) !== undefined;
  if (!cpu.privilegedState || isDenied || !memory.allows(r[stack], 8, READ)) {
    latitude.implementationDefined();
    cpu.nextPc = FNC_RETURN & ~1;
    return;
  }
  const target = memory.read32(r[stack]);
  const psr = memory.read32(r[stack] + 4);
  const number = psr & 0x1ff;
  if (r[m.IPSR] !== (number === 0 ? 0 : HIDDEN_EXCEPTION)) latitude.implementationDefined();
  r[stack] += 8;
  r[m.NONSECURE] = 0;
  r[m.IPSR] = number;
  r[m.CONTROL] = m.withBits(r[m.CONTROL], m.SFPA, (psr & frame.XPSR_SFPA) !== 0);
  cpu.itState = 0;
  cpu.thumb = (target & 1) !== 0;
  cpu.nextPc = target & ~1;
  if (!isHandled(r, number)) latitude.implementationDefined();
}

/** Does what BX or a load means by this value, if it means more than an address. */
export function returnsBy(cpu: Cpu, value: number): boolean {
  const { r, profile } = cpu;
  const v8 = profile.version >= 8;
  const isExcReturn = r[m.IPSR] !== 0 && (v8 ? value >>> 24 === 0xff : value >>> 28 === 0xf);
  if (!isExcReturn && !(m.hasSecurity(profile) && (value | 1) === FNC_RETURN)) return false;
  // A frame is read with the rights of the state that it belongs to.
  if (cpu.memory instanceof CheckedMemory) cpu.memory = cpu.memory.memory;
  m.parkSp(r);
  if (isExcReturn) exceptionReturn(cpu, value);
  else functionReturn(cpu);
  m.resumeSp(r);
  return true;
}
