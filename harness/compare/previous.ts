/** Holds a result to an earlier one of the same emulator: that of its previous build, or a pinned one. */

import { isStateless } from '../../corpora/case/format.ts';
import { LINE_WORDS } from '../../corpora/case/memory-map.ts';
import type { State } from '../../corpora/case/state.ts';
import type { Profile } from '../../emulator/profile.ts';
import { APSR, FPSCR, OUTCOME } from '../../emulator/state.ts';
import { CPSR } from '../../emulator/system/registers.ts';

/**
 * Whether all that is wrong in a result was wrong in just that way before. Each word must be the right one or the
 * earlier one, and in a status register each bit, so that mending one of two faults is no change for the worse.
 */
export function isNoWorse({ kind }: Profile, now: State, before: State, right: State): boolean {
  if (now.words[OUTCOME] !== before.words[OUTCOME]) return false;
  if (isStateless(now.words[OUTCOME])) return true;
  for (let i = 0; i < now.words.length; i++) {
    const [wrong, changed] = [now.words[i] ^ right.words[i], now.words[i] ^ before.words[i]];
    const isStatus = i === APSR || i === FPSCR || (i === CPSR && kind === 'A');
    if (isStatus ? wrong & changed : wrong && changed) return false;
  }
  for (const address of new Set([...now.memory.keys(), ...right.memory.keys()])) {
    const [a, b, c] = [now, before, right].map(({ memory }) => memory.get(address));
    for (let i = 0; i < LINE_WORDS; i++)
      if ((a?.[i] ?? 0) !== (b?.[i] ?? 0) && (a?.[i] ?? 0) !== (c?.[i] ?? 0)) return false;
  }
  return true;
}
