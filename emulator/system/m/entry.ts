/** Exception entry on the M profile, up to the jump to the handler. SP is parked throughout. */

import type { Cpu } from '../../cpu.ts';
import { ALIGNMENT_FAULT, APSR, LR, MEMORY_FAULT, PC, UNDEFINED } from '../../state.ts';
import { SETTLED } from './faults.ts';
import { hasFpClash } from './fp-context.ts';
import {
  DCRS,
  hasCalleeFrame,
  pushCalleeStack,
  pushStack,
  SECURE_HANDLER,
  STACKED,
  TO_PROCESS_STACK,
  TO_SECURE,
  unusedSecureBits,
} from './frame.ts';
import { MPU, SECURITY, STACKING_FAULTS } from './needs.ts';
import {
  BUS_FAULT,
  canPreempt,
  canPreemptAsNonSecure,
  dueException,
  type Exception,
  exceptionOf,
  executionPriority,
  groupPriority,
  HARD_FAULT,
  MEM_MANAGE,
  NMI,
  rankOf,
  SECURE_FAULT,
  targetOf,
  USAGE_FAULT,
} from './priority.ts';
import * as m from './registers.ts';

/** Two faults whose addresses are further apart than this cannot both be told by one `faultAddress`. */
const NEARBY = 0xc0;

/** A fault that is disabled, or whose priority is too low, becomes a HardFault. */
export function escalated({ r, latitude, switches, progress, profile }: Cpu, fault: Exception): Exception {
  // Unless a case has its own MPU, a runner's MemManage stands for the BusFault, and that is ranked as it should be.
  const isFromBus = fault.number === BUS_FAULT && (progress.needs & MPU) !== 0 && m.hasSecurity(profile);
  const isMisranked = (fault.number === SECURE_FAULT || isFromBus) && switches.has('secure-fault-ranked-as-non-secure');
  if (isMisranked ? canPreemptAsNonSecure(r, fault) : canPreempt(r, fault)) {
    // No rule says what becomes of a fault that neither escalates nor can be taken.
    if (isMisranked && !canPreempt(r, fault)) latitude.implementationDefined();
    return fault;
  }
  // What a locked-up processor shows, and for how long, is up to the system around it.
  if (executionPriority(r) < 0) latitude.implementationDefined();
  return exceptionOf(HARD_FAULT);
}

function forget({ r, latitude }: Cpu, n: number, clears: boolean): void {
  if (!clears) {
    latitude.unknown(n);
    return;
  }
  r[n] = 0;
  latitude.unknownBits[n] = 0;
}

/** Hides Secure code's R4 to R11 from a Non-secure handler, and says in EXC_RETURN where they are. */
function protectCalleeRegisters(cpu: Cpu, toNonSecure: boolean): void {
  const { r } = cpu;
  const areStacked = hasCalleeFrame(r[LR]);
  // Whether this stacking is undone for the exception that it derives is open.
  if (toNonSecure && !areStacked && pushCalleeStack(cpu)) cpu.latitude.implementationDefined();
  r[LR] = m.withBits(r[LR], DCRS, toNonSecure || !areStacked);
  if (toNonSecure || areStacked) for (let n = 4; n < 12; n++) forget(cpu, n, toNonSecure);
}

/** The manual's ExceptionTaken(), with EXC_RETURN in LR. */
export function exceptionTaken(cpu: Cpu, exception: Exception): void {
  const { r, latitude, progress } = cpu;
  const bank = targetOf(r, exception);
  const rival = dueException(r);
  // It may arrive late, or preempt the handler.
  if (rival && rankOf(r, rival) < rankOf(r, exception)) latitude.implementationDefined();
  if (m.hasSecurity(cpu.profile)) {
    if (r[LR] & TO_SECURE) protectCalleeRegisters(cpu, bank !== 0);
    r[LR] = m.withBits(r[LR], SECURE_HANDLER, bank === 0);
    progress.needs |= SECURITY;
  }
  if (cpu.profile.version >= 8) r[LR] = m.withBits(r[LR], TO_PROCESS_STACK, (r[bank + m.CONTROL] & m.SPSEL) !== 0);
  r[LR] &= ~unusedSecureBits(cpu.profile);
  if (progress.needs & MPU && cpu.exception === MEMORY_FAULT) {
    // Without MMARVALID it means nothing, and some parts keep a BusFault's address there.
    for (const each of m.BANKS) if ((r[each + m.CFSR] & m.MMARVALID) === 0) latitude.unknown(each + m.MMFAR);
  }
  const clears = bank !== 0 || (cpu.profile.features.has('v8.1-m') && cpu.profile.features.has('security'));
  for (const n of STACKED) if (n !== LR) forget(cpu, n, clears);
  forget(cpu, APSR, clears);
  if (clears) cpu.apsr = 0;
  r[m.CONTROL] &= ~(m.FPCA | m.SFPA);
  r[bank + m.CONTROL] &= ~m.SPSEL;
  r[m.NONSECURE] = bank ? 1 : 0;
  r[m.IPSR] = exception.number;
  r[exception.pendingWord] &= ~exception.pendingBit;
  r[exception.activeWord] |= exception.activeBit;
  r[m.EVENT] = 1;
  cpu.thumb = true;
  cpu.itState = 0;
  cpu.exclusiveSize = 0;
  progress.unsettled = SETTLED;
  progress.entered = true;
}

/** The manual's DerivedLateArrival(): the first of the two is taken, and the other stays pending. */
function arbitrate(cpu: Cpu, original: Exception, fault: Exception): Exception {
  const { r, latitude, profile } = cpu;
  const derived = escalated(cpu, fault);
  if (derived !== original) {
    // Armv7-M compares only group priorities here, though it tells pending exceptions apart more finely.
    if (profile.version < 8 && groupPriority(r, derived) === groupPriority(r, original)) {
      latitude.implementationDefined();
    }
    if (!r[m.NONSECURE] && targetOf(r, original) !== 0) latitude.implementationDefined();
  }
  // A HardFault has no pending bit, and Armv6-M may lock up on the way to one.
  if (original.number === NMI || (original.number === HARD_FAULT && profile.version < 7)) {
    latitude.implementationDefined();
  }
  for (const { pendingWord, pendingBit } of [original, derived]) r[pendingWord] |= pendingBit;
  return rankOf(r, derived) < rankOf(r, original) ? derived : original;
}

/** Stacks a frame and takes an exception that can preempt, or the one that stacking derives. */
export function enter(cpu: Cpu, exception: Exception, returnAddress: number, itState: number): void {
  const { latitude, progress, faultAddress, exception: outcome } = cpu;
  const wasDenied = progress.denied;
  const clashes = hasFpClash(cpu);
  const fault = pushStack(cpu, returnAddress, itState);
  if (!fault) {
    exceptionTaken(cpu, exception);
    return;
  }
  const isOfAccess = fault.number !== USAGE_FAULT && !clashes;
  const hasAccessed = outcome === MEMORY_FAULT || outcome === ALIGNMENT_FAULT;
  const needsBoth = hasAccessed && isOfAccess && !wasDenied && fault.number !== MEM_MANAGE;
  if (needsBoth && Math.abs(cpu.faultAddress - faultAddress) > NEARBY) latitude.implementationDefined();
  if (isOfAccess || !hasAccessed) cpu.raise(isOfAccess ? MEMORY_FAULT : UNDEFINED);
  // Only the frame would tell.
  latitude.unknown(PC);
  progress.needs |= STACKING_FAULTS;
  exceptionTaken(cpu, arbitrate(cpu, exception, fault));
}
