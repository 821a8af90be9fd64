/** Draws the M profile's privileged words, but for the stack pointers and what is pending. */
import type { Profile } from '../../../emulator/profile.ts';
import { FPSCR } from '../../../emulator/state.ts';
import { FPSCR_MODES } from '../../../emulator/system/m/fp-context.ts';
import * as p from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { LTPSIZE } from '../../../emulator/vfp/fpscr.ts';
import type { Random } from '../random.ts';
import { drawPriorities } from './m-interrupts.ts';

const V6_HANDLERS = [p.SV_CALL, p.PEND_SV, p.SYS_TICK];
const NON_SECURE_HANDLERS = [...V6_HANDLERS, p.USAGE_FAULT];
const V7_HANDLERS = [...NON_SECURE_HANDLERS, p.BUS_FAULT];
const SECURE_HANDLERS = [...V7_HANDLERS, p.SECURE_FAULT];

function secureHandlers(profile: Profile): readonly number[] {
  return m.hasSecurity(profile) ? SECURE_HANDLERS : profile.version < 7 ? V6_HANDLERS : V7_HANDLERS;
}

/** Makes some exception of a security state active, and returns its number. */
export function activateSome(random: Random, profile: Profile, words: Int32Array, bank: number, irqs: boolean): number {
  const system = bank ? NON_SECURE_HANDLERS : secureHandlers(profile);
  const number = irqs && random.percent(40) ? p.FIRST_IRQ + random.below(m.IRQ_COUNT) : random.pick(system);
  const { activeWord, activeBit } = p.exceptionOf(number, bank);
  if (words[activeWord] & activeBit || number === words[m.IPSR]) return 0;
  // Armv6-M has no keys that show it.
  if (profile.version >= 7) words[activeWord] |= activeBit;
  if (bank && number >= p.FIRST_IRQ) words[m.ITNS] |= activeBit;
  return number;
}

/** For each security state: three words of priorities, and one of the faults that are enabled. */
export const SETUP_WORDS = 8;

export function drawSetup(random: Random, profile: Profile, setup: Int32Array): void {
  for (let i = 0; i < SETUP_WORDS; i++)
    setup[i] = i % 4 < 3 ? drawPriorities(random, profile) : random.next() | random.next();
}

/** Comes after the security state and the IPSR. Without `security` nothing is set that only that extension has. */
export function drawControls(
  random: Random,
  profile: Profile,
  words: Int32Array,
  security: boolean,
  setup: Int32Array,
): void {
  const inThread = words[m.IPSR] === 0;
  for (const bank of security ? m.BANKS : [0]) {
    const isOwn = bank === m.bankOf(words);
    // Mostly privileged, since most of what is tested here does nothing otherwise.
    const control = random.next() & m.controlBits(profile) & (m.NPRIV | m.SPSEL) & ~random.below(2);
    words[bank + m.CONTROL] = inThread || !isOwn ? control : control & ~m.SPSEL;
    words[bank + m.PRIMASK] = +random.percent(isOwn ? 25 : 8);
    const at = bank ? SETUP_WORDS / 2 : 0;
    words[bank + m.SHPR + 1] = setup[at + 1] & 0xff000000;
    words[bank + m.SHPR + 2] = setup[at + 2] & 0xffff0000;
    if (profile.version < 7) continue;
    words[bank + m.BASEPRI] = random.percent(isOwn ? 50 : 15) ? drawPriorities(random, profile) & 0xff : 0;
    if (bank) words[bank + m.FAULTMASK] = +random.percent(10);
    words[bank + m.CCR] = random.next() & (profile.version < 8 ? m.DIV_0_TRP | m.NONBASETHRDENA : m.DIV_0_TRP);
    const secureOnly = security ? 0xff00ff00 : 0x0000ff00;
    words[bank + m.SHPR] = setup[at] & (0x00ff0000 | (bank ? 0 : secureOnly));
    const enables = m.USGFAULTENA | (bank ? 0 : m.BUSFAULTENA | (security ? m.SECUREFAULTENA : 0));
    words[bank + m.SHCSR] |= setup[at + 3] & enables;
  }
  words[m.EVENT] = random.below(2);
}

/** Mostly an FP context that goes on. */
export function drawFpContext(random: Random, profile: Profile, words: Int32Array): void {
  const isSecure = m.hasSecurity(profile) && !words[m.NONSECURE];
  if (random.percent(85)) words[m.CONTROL] |= m.FPCA;
  if (isSecure && random.percent(words[m.CONTROL] & m.FPCA ? 92 : 30)) words[m.CONTROL] |= m.SFPA;
  if (isSecure) words[m.FPCCR] = m.FP_SECURE;
  // A new context hides the FPSCR's modes from the stream, and seldom inherits flags.
  if (!(words[m.CONTROL] & m.FPCA) && random.percent(98)) words[FPSCR] &= FPSCR_MODES | LTPSIZE;
}

/** Lazy stacking. With an `area`, a context is still to be saved there, and belongs to the state of `bank`. */
export function drawLazyFp(random: Random, profile: Profile, words: Int32Array, bank: number, area?: number): void {
  if (random.percent(area === undefined && profile.version >= 8 ? 70 : 100)) words[m.FPCCR] |= m.LSPEN;
  if (profile.version >= 8)
    words[m.FPCCR] |= random.next() & ((m.hasSecurity(profile) ? m.TS : 0) | (random.next() & m.CLRONRET));
  if (area === undefined) return;
  words[m.CONTROL] &= ~(m.FPCA | (random.percent(50) ? m.SFPA : 0));
  words[bank + m.FPCAR] = area & ~7;
  words[bank + m.FPCCR] |= m.LSPACT | (random.next() & (m.USER | m.THREAD));
  words[m.FPCCR] |= m.HFRDY | (words[m.SHCSR] & m.BUSFAULTENA ? random.next() & m.BFRDY : 0);
  if (profile.version < 8) {
    words[FPSCR] &= random.percent(95) ? FPSCR_MODES : -1;
    return;
  }
  words[m.FPCCR] = m.withBits(words[m.FPCCR], m.FP_SECURE, bank === 0 && m.hasSecurity(profile));
  if (random.percent(5)) words[bank + m.FPCCR] |= m.SPLIMVIOL;
}
