/** What a chip's behaviours mean for a whole state, rather than for one instruction. */

import type { Profile } from '../../profile.ts';
import { EXCEPTION_MODES, MODES, spsrWord } from '../../system/registers.ts';
import { has } from '../registry.ts';

/** The PSR bits that the chip holds at one. */
export function fixedPsrBits(profile: Profile): number {
  return has(profile, 'mode-bit-4') ? 1 << 4 : 0;
}

/** Makes a privileged state one that the chip can be in. */
export function setFixedPsrBits(profile: Profile, words: Int32Array): void {
  const bits = fixedPsrBits(profile);
  if (bits !== 0) for (const mode of EXCEPTION_MODES) words[spsrWord(MODES[mode])] |= bits;
}
