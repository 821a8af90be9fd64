/** Draws pending interrupts that something holds back, and what a stream writes to the registers that control them. */
import type { Profile } from '../../../emulator/profile.ts';
import { dueException, groupPriority, NMI } from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { SCS, VECTKEY } from '../../../emulator/system/m/scs.ts';
import type { Random } from '../random.ts';

const PENDS = m.PENDSVSET | m.PENDSTSET;

/** Half of the time from few values, so that priorities tie. */
export function drawPriorities(random: Random, profile: Profile): number {
  return random.next() & m.priorityBits(profile) & (random.percent(50) ? -1 : 0xa0a0a0a0);
}

/** Sets the mask, given as its word, so that it holds back what is due. */
function raiseMask(words: Int32Array, profile: Profile, mask: number): void {
  const due = dueException(words);
  if (!due) return;
  const isBase = mask === m.BASEPRI || mask === m.NS + m.BASEPRI;
  words[mask] = isBase ? Math.max(0, groupPriority(words, due)) & m.priorityBits(profile) & 0xff : 1;
}

/** Nothing is due afterwards. If the stream lowers a mask, that is mostly why. */
export function drawInterrupts(random: Random, profile: Profile, words: Int32Array, mask?: number): void {
  const sparse = (): number => random.next() & random.next();
  words[m.ISER] = (random.next() | random.next()) & m.IRQ_BITS;
  words[m.ISPR] = sparse() & m.IRQ_BITS;
  words[m.IPR] = drawPriorities(random, profile);
  for (const bank of m.banksOf(profile)) {
    words[bank + m.ICSR] = (bank ? sparse() : random.next()) & PENDS;
    if (profile.version >= 7 && random.percent(40)) words[bank + m.AIRCR] = (4 + random.below(4)) << 8;
  }
  if (m.hasSecurity(profile)) {
    if (random.percent(25)) words[m.AIRCR] |= m.PRIS;
    // Those that are active keep their target.
    words[m.ITNS] |= random.next() & m.IRQ_BITS & ~words[m.IABR];
  }
  if (words[m.IPSR] === NMI && random.percent(30)) words[m.ICSR] |= m.NMIPENDSET;
  if (mask !== undefined && random.percent(90)) raiseMask(words, profile, mask);
  for (let due = dueException(words); due; due = dueException(words)) words[due.pendingWord] &= ~due.pendingBit;
}

/** A value that the state has words for. */
export function drawSystemValue(random: Random, profile: Profile, words: Int32Array, address: number): number {
  switch (address & ~3) {
    case SCS.ICSR: {
      const set = random.next() & PENDS;
      return set | ((random.next() & PENDS & ~set) >> 1) | (random.percent(20) ? m.NMIPENDSET : 0);
    }
    case SCS.AIRCR: {
      const pris = m.hasSecurity(profile) && !words[m.NONSECURE] ? random.next() & m.PRIS : 0;
      return (random.percent(90) ? VECTKEY : 0) | (random.next() & m.PRIGROUP) | pris;
    }
    case SCS.IPR:
      return drawPriorities(random, profile);
    case SCS.SHPR2:
      return drawPriorities(random, profile) & (address & 3 ? -1 : 0xff000000);
    case SCS.SHPR3:
      return drawPriorities(random, profile) & (address & 3 ? -1 : 0xffff0000);
    case SCS.STIR:
      return random.below(m.IRQ_COUNT);
    default:
      return random.next() & m.IRQ_BITS;
  }
}
