/** Completing an M-profile state record as it is loaded and saved. */
import type { Cpu } from '../../cpu.ts';
import type { Profile } from '../../profile.ts';
import { PRIVILEGED_WORDS, SP, USER_WORDS } from '../../state.ts';
import { SETTLED } from './faults.ts';
import { INTERRUPTS, LAZY_FP, MPU, SECURITY } from './needs.ts';
import {
  BUS_FAULT,
  dueException,
  FIRST_IRQ,
  findException,
  isActive,
  MEM_MANAGE,
  SECURE_FAULT,
  USAGE_FAULT,
} from './priority.ts';
import * as m from './registers.ts';
import { HIDDEN_EXCEPTION } from './return.ts';

type Bits = readonly (readonly [word: number, bits: number])[];

/** The bits that keys have for Armv8-M alone. */
const OF_V8: Bits = [
  [m.CFSR, m.STKOF],
  [m.FPCCR, m.SPLIMVIOL | m.UFRDY | m.CLRONRET],
];

/** Those that come with the Security Extension. */
const OF_SECURITY: Bits = [
  [m.CONTROL, m.SFPA],
  [m.SHCSR, m.SECUREFAULTENA | (1 << 4) | (1 << 20)],
  [m.SHPR, 0xff000000],
  [m.AIRCR, m.PRIS],
  [m.FPCCR, m.FP_SECURE | m.SFRDY | m.TS],
];

/** Those that are about MemManage, in each bank. */
const OF_MEM_MANAGE: Bits = [
  [m.SHCSR, m.MEMFAULTENA | m.MEMFAULTPENDED | m.MEMFAULTACT],
  [m.CFSR, m.MMFSR],
  [m.SHPR, 0xff],
  [m.FPCCR, m.MMRDY],
];

function anyOf(r: Int32Array, list: Bits, bank: number = 0): number {
  let any = 0;
  for (let i = 0; i < list.length; i++) any |= r[bank + list[i][0]] & list[i][1];
  return any;
}

/** Whether the state has anything of an MPU, or of its exception. */
export function usesMpu(r: Int32Array): boolean {
  let any = anyOf(r, OF_MEM_MANAGE) | anyOf(r, OF_MEM_MANAGE, m.NS);
  for (let word = m.MMFAR; word < m.MPU_END; word++) any |= r[word] | r[m.NS + word];
  return any !== 0;
}

/** The exception in the IPSR is active: in the present security state, unless the state says in the other. */
export function activateHandled(r: Int32Array): void {
  const own = findException(r[m.IPSR], m.bankOf(r));
  const other = findException(r[m.IPSR], m.NS - m.bankOf(r));
  if (own && other && !isActive(r, other)) r[own.activeWord] |= own.activeBit;
}

function isPossible(r: Int32Array, profile: Profile): boolean {
  const { version } = profile;
  const number = r[m.IPSR];
  if (r[m.CONTROL] & ~m.controlBits(profile)) return false;
  if ((version < 8 && anyOf(r, OF_V8)) || (!m.hasSecurity(profile) && anyOf(r, OF_SECURITY))) return false;
  if (number === 0) return true;
  if (version < 8 && r[m.CONTROL] & m.SPSEL) return false;
  if (number === HIDDEN_EXCEPTION || number === SECURE_FAULT) return m.hasSecurity(profile);
  if (number === MEM_MANAGE || number === BUS_FAULT || number === USAGE_FAULT) return version >= 7;
  return number >= FIRST_IRQ || findException(number, 0) !== undefined;
}

/** What the state relies on before anything has run. */
function needsOf(r: Int32Array, profile: Profile): number {
  const own = r[m.IPSR] >= FIRST_IRQ ? 1 << (r[m.IPSR] - FIRST_IRQ) : 0;
  let interrupts = r[m.ISER] | r[m.ISPR] | r[m.IPR] | r[m.ITNS] | (r[m.IABR] & ~own);
  let lazy = 0;
  for (const bank of m.BANKS) {
    interrupts |= r[bank + m.ICSR] | r[bank + m.AIRCR] | (r[bank + m.SHCSR] & m.PENDED_BITS);
    lazy |= (r[bank + m.FPCCR] & ~m.FP_SECURE) | r[bank + m.FPCAR];
  }
  let security = 0;
  if (m.hasSecurity(profile)) {
    security = anyOf(r, OF_SECURITY) | (anyOf(r, OF_V8) & ~m.STKOF) | r[m.ITNS] | r[m.SFSR] | r[m.NONSECURE];
    for (let word = m.NS + m.CONTROL; word < m.NS + m.MPU_END; word++) security |= r[word];
  }
  return (interrupts ? INTERRUPTS : 0) | (lazy ? LAZY_FP : 0) | (security ? SECURITY : 0) | (usesMpu(r) ? MPU : 0);
}

/** A state without privileged words has them as a reset leaves them. */
export function afterLoad({ r, profile, mpu, privilegedState, latitude, progress }: Cpu): void {
  r[SP] &= ~3;
  progress.unsettled = SETTLED;
  progress.needs = 0;
  progress.denied = false;
  if (!privilegedState) {
    r.fill(0, USER_WORDS, PRIVILEGED_WORDS);
    return;
  }
  // Armv6-M has no keys for these, so nothing is active but the exception being handled.
  if (profile.version < 7) r[m.SHCSR] = r[m.IABR] = 0;
  activateHandled(r);
  progress.needs = needsOf(r, profile);
  if (!isPossible(r, profile)) latitude.unpredictable();
  if (progress.needs & MPU && !(profile.features.has('pmsa') && mpu.isPredictable(0) && mpu.isPredictable(m.NS))) {
    latitude.unpredictable();
  }
  // Nothing says how long it has been due, and so when it must be taken.
  if (dueException(r)) latitude.implementationDefined();
}

export function beforeSave({ r }: Cpu): void {
  m.parkSp(r);
}
