/**
 * A CPU state as a flat record of 32-bit words. The core, the batches and the guest runners share this layout,
 * so a state moves between them as one copy. Words 0 to 15 are the registers of the current mode.
 */
export const SP = 13;
export const LR = 14;
export const PC = 15;
/** NZCVQ and GE, in their places. */
export const APSR = 16;
/** The execution state bits T, IT and E, in their CPSR places. */
export const EXECUTION = 17;
/** An index into OUTCOMES. */
export const OUTCOME = 18;
export const FPSCR = 19;
/** D0 to D31, low word first. */
export const VECTORS = 20;
export const VECTOR_WORDS = 64;
/** MVE's predicate register. The M profile has no D16 to D31, so it lies where they would begin. */
export const VPR = VECTORS + 32;
/** The words of an unprivileged state. Privileged state follows them. */
export const USER_WORDS = VECTORS + VECTOR_WORDS;
export const PRIVILEGED_WORDS = USER_WORDS + 82;

export const APSR_BITS = 0xf80f0000 | 0;
export const T_BIT = 1 << 5;
export const E_BIT = 1 << 9;
export const IT_BITS = 0x0600fc00;

export function itStateOf(psr: number): number {
  return ((psr >>> 8) & 0xfc) | ((psr >>> 25) & 3);
}

export function itStateBits(itState: number): number {
  return ((itState & 0xfc) << 8) | ((itState & 3) << 25);
}

/** The manual's ITAdvance(). */
export function advanceItState(itState: number): number {
  return (itState & 7) === 0 ? 0 : (itState & 0xe0) | ((itState << 1) & 0x1f);
}

export const OUTCOMES = [
  'ok',
  'undefined',
  'svc',
  'breakpoint',
  'memory-fault',
  'alignment-fault',
  'timeout',
  'crash',
  'unsupported',
  'interrupt',
] as const;

export type Outcome = (typeof OUTCOMES)[number];

export const OK = 0;
export const UNDEFINED = 1;
export const SVC = 2;
export const BREAKPOINT = 3;
export const MEMORY_FAULT = 4;
export const ALIGNMENT_FAULT = 5;
export const TIMEOUT = 6;
export const CRASH = 7;
export const UNSUPPORTED = 8;
/** The M profile has entered an interrupt after the instruction. */
export const INTERRUPT = 9;
