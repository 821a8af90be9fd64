/** The M profile's exceptions: where each keeps its state, and which of them goes first. */
import * as m from './registers.ts';

export const NMI = 2;
export const HARD_FAULT = 3;
export const MEM_MANAGE = 4;
export const BUS_FAULT = 5;
export const USAGE_FAULT = 6;
export const SECURE_FAULT = 7;
export const SV_CALL = 11;
export const PEND_SV = 14;
export const SYS_TICK = 15;
export const FIRST_IRQ = 16;

/** One exception of one security state. Each of its flags is a bit of a word of the record, or 0 if it has none. */
export interface Exception {
  readonly number: number;
  readonly bank: number;
  readonly enableWord: number;
  readonly enableBit: number;
  readonly pendingWord: number;
  readonly pendingBit: number;
  readonly activeWord: number;
  readonly activeBit: number;
  readonly priorityWord: number;
}

type Row = readonly [number: number, banked: boolean, enable: number, word: number, pending: number, active: number];

// biome-ignore format: a table
const SYSTEM: readonly Row[] = [
  [NMI,          false, 0,                m.ICSR,  m.NMIPENDSET, 0],
  [HARD_FAULT,   false, 0,                m.SHCSR, 0,            0],
  [MEM_MANAGE,   true,  m.MEMFAULTENA,    m.SHCSR, 1 << 13,      1 << 0],
  [BUS_FAULT,    false, m.BUSFAULTENA,    m.SHCSR, 1 << 14,      1 << 1],
  [USAGE_FAULT,  true,  m.USGFAULTENA,    m.SHCSR, 1 << 12,      1 << 3],
  [SECURE_FAULT, false, m.SECUREFAULTENA, m.SHCSR, 1 << 20,      1 << 4],
  [SV_CALL,      true,  0,                m.SHCSR, 1 << 15,      1 << 7],
  [PEND_SV,      true,  0,                m.ICSR,  m.PENDSVSET,  1 << 10],
  [SYS_TICK,     true,  0,                m.ICSR,  m.PENDSTSET,  1 << 11],
];

function system([number, banked, enableBit, word, pendingBit, activeBit]: Row): Exception[] {
  return (banked ? m.BANKS : [0]).map((bank) => ({
    number,
    bank,
    enableWord: bank + m.SHCSR,
    enableBit,
    pendingWord: bank + word,
    pendingBit,
    activeWord: bank + m.SHCSR,
    activeBit,
    priorityWord: bank + m.SHPR + (number >> 2) - 1,
  }));
}

function external(irq: number): Exception {
  return {
    number: FIRST_IRQ + irq,
    bank: 0,
    enableWord: m.ISER,
    enableBit: 1 << irq,
    pendingWord: m.ISPR,
    pendingBit: 1 << irq,
    activeWord: m.IABR,
    activeBit: 1 << irq,
    priorityWord: m.IPR,
  };
}

/** In the order in which exceptions of equal priority are taken. */
export const EXCEPTIONS: readonly Exception[] = [
  ...SYSTEM.flatMap(system),
  ...Array.from({ length: m.IRQ_COUNT }, (_, irq) => external(irq)),
];

const BY_NUMBER = Array.from({ length: FIRST_IRQ + m.IRQ_COUNT }, (_, n) => EXCEPTIONS.filter((e) => e.number === n));

/** Nothing for a number that is reserved, or whose state the record does not hold. */
export function findException(number: number, bank: number): Exception | undefined {
  return BY_NUMBER[number]?.at(bank ? -1 : 0);
}

export function exceptionOf(number: number, bank: number = 0): Exception {
  return findException(number, bank) as Exception;
}

/** The bank of the security state that handles it. AIRCR.BFHFNMINS is 0. */
export function targetOf(r: Int32Array, { number, bank, activeBit }: Exception): number {
  return number >= FIRST_IRQ && r[m.ITNS] & activeBit ? m.NS : bank;
}

export function isEnabled(r: Int32Array, { enableWord, enableBit }: Exception): boolean {
  return (r[enableWord] & enableBit) === enableBit;
}

export function isActive(r: Int32Array, { activeWord, activeBit }: Exception): boolean {
  return (r[activeWord] & activeBit) !== 0;
}

export function anyActive(r: Int32Array): boolean {
  return (((r[m.SHCSR] | r[m.NS + m.SHCSR]) & m.ACTIVE_BITS) | r[m.IABR]) !== 0;
}

/** Without the subpriority, and in the lower half of the range for Non-secure state if AIRCR.PRIS says so. */
function grouped(r: Int32Array, priority: number, bank: number): number {
  const group = priority & (-2 << ((r[bank + m.AIRCR] & m.PRIGROUP) >> 8));
  return bank && r[m.AIRCR] & m.PRIS ? (group >> 1) + 0x80 : group;
}

function priorityByte(r: Int32Array, { number, priorityWord }: Exception): number {
  return (r[priorityWord] >>> (8 * (number & 3))) & 0xff;
}

export function groupPriority(r: Int32Array, exception: Exception): number {
  if (exception.number <= HARD_FAULT) return exception.number - 4;
  return grouped(r, priorityByte(r, exception), targetOf(r, exception));
}

/** Of two pending exceptions, the one of lower rank is taken: by group priority, subpriority, number and state. */
export function rankOf(r: Int32Array, exception: Exception): number {
  const subpriorityBits = (2 << ((r[targetOf(r, exception) + m.AIRCR] & m.PRIGROUP) >> 8)) - 1;
  const subpriority = exception.number <= HARD_FAULT ? 0 : priorityByte(r, exception) & subpriorityBits;
  return (groupPriority(r, exception) << 16) + (subpriority << 8) + 2 * exception.number + (exception.bank ? 1 : 0);
}

/** The manual's ExecutionPriority(). */
export function executionPriority(r: Int32Array): number {
  const handled = r[m.IPSR];
  if (handled === NMI) return -2;
  if (handled === HARD_FAULT || r[m.FAULTMASK]) return -1;
  // The other external interrupts keep their priority from reset.
  if (r[m.PRIMASK] || handled >= BY_NUMBER.length) return 0;
  let priority = r[m.NS + m.PRIMASK] | r[m.NS + m.FAULTMASK] ? grouped(r, 0, m.NS) : 256;
  for (const bank of m.BANKS) {
    if (r[bank + m.BASEPRI]) priority = Math.min(priority, grouped(r, r[bank + m.BASEPRI], bank));
  }
  if (!anyActive(r)) return priority;
  for (const exception of EXCEPTIONS) {
    if (isActive(r, exception)) priority = Math.min(priority, groupPriority(r, exception));
  }
  return priority;
}

export function canPreempt(r: Int32Array, exception: Exception): boolean {
  return isEnabled(r, exception) && groupPriority(r, exception) < executionPriority(r);
}

/** As `canPreempt`, with a Secure exception ranked as if it were Non-secure. Only quirks ask this. */
export function canPreemptAsNonSecure(r: Int32Array, exception: Exception): boolean {
  return isEnabled(r, exception) && grouped(r, priorityByte(r, exception), m.NS) < executionPriority(r);
}

/** The first of the exceptions that are pending and enabled. */
export function firstPending(r: Int32Array): Exception | undefined {
  const pended = (r[m.SHCSR] | r[m.NS + m.SHCSR]) & m.PENDED_BITS;
  if ((pended | r[m.ICSR] | r[m.NS + m.ICSR] | r[m.ISPR]) === 0) return undefined;
  let first: Exception | undefined;
  for (const exception of EXCEPTIONS) {
    if ((r[exception.pendingWord] & exception.pendingBit) === 0 || !isEnabled(r, exception)) continue;
    if (!first || rankOf(r, exception) < rankOf(r, first)) first = exception;
  }
  return first;
}

/** The pending exception that nothing holds back, if there is one. */
export function dueException(r: Int32Array): Exception | undefined {
  const first = firstPending(r);
  return first && canPreempt(r, first) ? first : undefined;
}
