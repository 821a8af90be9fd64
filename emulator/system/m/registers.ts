/** The M profile's privileged words of the state record, and which stack they put in use. */
import type { Profile } from '../../profile.ts';
import { SP, USER_WORDS } from '../../state.ts';

// What the Security Extension banks. These are the Secure words, and the only ones of a CPU without it.
export const CONTROL = USER_WORDS;
/** While a CPU runs, the stack pointer in use is `r[SP]` and its word here is stale: see `parkSp`. */
export const MSP = USER_WORDS + 1;
export const PSP = USER_WORDS + 2;
export const PRIMASK = USER_WORDS + 3;
export const BASEPRI = USER_WORDS + 4;
export const FAULTMASK = USER_WORDS + 5;
export const MSPLIM = USER_WORDS + 6;
export const PSPLIM = USER_WORDS + 7;
export const CCR = USER_WORDS + 8;
export const SHCSR = USER_WORDS + 9;
export const CFSR = USER_WORDS + 10;
/** SHPR1 to SHPR3: a priority byte for each of the exceptions 4 to 15. */
export const SHPR = USER_WORDS + 11;
export const ICSR = USER_WORDS + 14;
export const AIRCR = USER_WORDS + 15;
export const FPCCR = USER_WORDS + 16;
export const FPCAR = USER_WORDS + 17;
export const MMFAR = USER_WORDS + 18;
export const MPU_CTRL = USER_WORDS + 19;
/** For each region, MPU_RBAR and then MPU_RASR or, on Armv8-M, MPU_RLAR. */
export const MPU_REGIONS = USER_WORDS + 20;
export const REGION_COUNT = 8;
export const MPU_END = MPU_REGIONS + 2 * REGION_COUNT;

export const IPSR = USER_WORDS + 36;
export const EVENT = USER_WORDS + 37;
export const ISER = USER_WORDS + 38;
export const ISPR = USER_WORDS + 39;
export const IABR = USER_WORDS + 40;
export const IPR = USER_WORDS + 41;
export const ITNS = USER_WORDS + 42;
export const SFSR = USER_WORDS + 43;
export const NONSECURE = USER_WORDS + 44;

/** A bank is what to add to a banked word: nothing for Secure state, and this for Non-secure state. */
export const NS = 45;
export const BANKS: readonly number[] = [0, NS];
/** From a stack pointer's word to that of its limit. */
export const TO_LIMIT = MSPLIM - MSP;

// CONTROL. FPCA and SFPA are not banked.
export const NPRIV = 1;
export const SPSEL = 2;
export const FPCA = 4;
export const SFPA = 8;

// CCR
export const NONBASETHRDENA = 1;
export const DIV_0_TRP = 1 << 4;

// SHCSR
export const MEMFAULTENA = 1 << 16;
export const BUSFAULTENA = 1 << 17;
export const USGFAULTENA = 1 << 18;
export const SECUREFAULTENA = 1 << 19;
export const MEMFAULTACT = 1;
export const MEMFAULTPENDED = 1 << 13;
export const ACTIVE_BITS = 0xc9b;
export const PENDED_BITS = 0x10f000;

// CFSR
export const IACCVIOL = 1;
export const DACCVIOL = 1 << 1;
export const MUNSTKERR = 1 << 3;
export const MSTKERR = 1 << 4;
export const MLSPERR = 1 << 5;
export const MMARVALID = 1 << 7;
export const MMFSR = IACCVIOL | DACCVIOL | MUNSTKERR | MSTKERR | MLSPERR | MMARVALID;
export const UNSTKERR = 1 << 11;
export const STKERR = 1 << 12;
export const LSPERR = 1 << 13;
export const UNDEFINSTR = 1 << 16;
export const INVSTATE = 1 << 17;
export const INVPC = 1 << 18;
export const NOCP = 1 << 19;
export const STKOF = 1 << 20;
export const UNALIGNED = 1 << 24;
export const DIVBYZERO = 1 << 25;

// SFSR
export const INVEP = 1;
export const INVIS = 1 << 1;
export const INVER = 1 << 2;
export const AUVIOL = 1 << 3;
export const INVTRAN = 1 << 4;
export const SECURE_LSPERR = 1 << 5;
export const LSERR = 1 << 7;

// ICSR. The bit below PENDSTSET and PENDSVSET clears them.
export const PENDSTSET = 1 << 26;
export const PENDSVSET = 1 << 28;
export const NMIPENDSET = 1 << 31;

// AIRCR
export const PRIGROUP = 0x700;
export const PRIS = 1 << 14;

// FPCCR. LSPACT, USER, THREAD, MMRDY, SPLIMVIOL and UFRDY are banked.
export const LSPACT = 1;
export const USER = 1 << 1;
export const FP_SECURE = 1 << 2;
export const THREAD = 1 << 3;
export const HFRDY = 1 << 4;
export const MMRDY = 1 << 5;
export const BFRDY = 1 << 6;
export const SFRDY = 1 << 7;
export const SPLIMVIOL = 1 << 9;
export const UFRDY = 1 << 10;
export const TS = 1 << 26;
export const CLRONRET = 1 << 28;
export const LSPEN = 1 << 30;

// MPU_CTRL
export const MPU_ENABLE = 1;
export const HFNMIENA = 2;
export const PRIVDEFENA = 4;

/** The external interrupts that a state describes, a bit each. */
export const IRQ_COUNT = 4;
export const IRQ_BITS = (1 << IRQ_COUNT) - 1;

/** The bits that every implementation has, in each byte of a priority register. */
export function priorityBits({ version }: Profile): number {
  return version < 7 ? 0xc0c0c0c0 | 0 : 0xe0e0e0e0 | 0;
}

export function controlBits({ features }: Profile): number {
  const context = features.has('security') ? FPCA | SFPA : FPCA;
  return SPSEL | (features.has('unprivileged') ? NPRIV : 0) | (features.has('fp') ? context : 0);
}

export function hasSecurity({ features }: Profile): boolean {
  return features.has('security');
}

export function banksOf(profile: Profile): readonly number[] {
  return hasSecurity(profile) ? BANKS : [0];
}

export function withBits(word: number, bits: number, on: boolean): number {
  return on ? word | bits : word & ~bits;
}

/** The bank of the present security state. */
export function bankOf(words: Int32Array, offset: number = 0): number {
  return words[offset + NONSECURE] ? NS : 0;
}

/** The word of the stack pointer that a security state uses in Thread mode, or else in Handler mode. */
export function stackOf(words: Int32Array, bank: number, thread: boolean, offset: number = 0): number {
  return bank + (thread && words[offset + bank + CONTROL] & SPSEL ? PSP : MSP);
}

export function stackInUse(words: Int32Array, offset: number = 0): number {
  return stackOf(words, bankOf(words, offset), words[offset + IPSR] === 0, offset);
}

/** Whatever may change stacks lies between this and `resumeSp`, and finds every stack pointer in its own word. */
export function parkSp(r: Int32Array): void {
  r[stackInUse(r)] = r[SP];
}

export function resumeSp(r: Int32Array): void {
  r[SP] = r[stackInUse(r)];
}

/** The manual's CurrentModeIsPrivileged(). */
export function isPrivileged(r: Int32Array): boolean {
  return r[IPSR] !== 0 || (r[bankOf(r) + CONTROL] & NPRIV) === 0;
}
