/** What a binary answer may have after its final state. */
import { type Bus, MARKS, MAX_ACCESSES, marksClash, SIZE, WRITES } from '../../../corpora/case/bus.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { parseUnknown } from '../unknown.ts';
import type { Answer } from '../wire.ts';
import { ACCESSES, CYCLES, textAt, UNKNOWN } from './format.ts';

function accessesIn(words: Int32Array): number[] {
  if (words.length % 2 !== 0) throw new InputError('its accesses are not two words each');
  const accesses = new Array<number>(Math.min(words.length, 2 * MAX_ACCESSES));
  for (let i = 0; i < accesses.length; i += 2) {
    const flags = words[i + 1];
    if ((flags & SIZE) === 0 || flags & ~(SIZE | WRITES | MARKS) || marksClash(flags, 0)) {
      throw new InputError(`its access at ${hex(words[i])} has no size, or flags that are none: ${hex(flags)}`);
    }
    accesses[i] = words[i];
    accesses[i + 1] = flags;
  }
  return accesses;
}

function cyclesIn(words: Int32Array): number[] {
  if (words.length !== 1 && words.length !== 3) throw new InputError('its cycles are not one word or three');
  const counts = Array.from(words, (count) => count >>> 0);
  return counts.length === 1 ? counts : [counts[0] + counts[1] + counts[2], ...counts];
}

export function readSections(words: Int32Array): Pick<Answer, 'bus' | 'unknown'> {
  let bus: Bus | undefined;
  let unknown: Answer['unknown'];
  for (let at = 0; at < words.length; ) {
    const end = at + 2 + (words[at + 1] >>> 0);
    if (end > words.length) throw new InputError('what follows its memory lines is no whole section');
    const body = words.subarray(at + 2, end);
    if (words[at] === ACCESSES) bus = { ...bus, accesses: accessesIn(body) };
    else if (words[at] === CYCLES) bus = { ...bus, cycles: cyclesIn(body) };
    else if (words[at] === UNKNOWN) unknown = parseUnknown(textAt(body, 0).split(' ').filter(Boolean));
    else throw new InputError(`there is no section of kind ${words[at]}`);
    at = end;
  }
  return { bus, unknown };
}
