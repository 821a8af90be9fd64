import { formatBus } from '../../../corpora/case/bus.ts';
import { type BinaryCase, CASE_FORMAT, type StateText } from '../../../corpora/case/case.ts';
import { formatMemory, formatState, isStateless, isZero } from '../../../corpora/case/format.ts';
import type { StateKey } from '../../../corpora/case/key.ts';
import { LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import { outcomeOf, type Range, type State } from '../../../corpora/case/state.ts';
import { formatCode, inOneSet } from '../../../corpora/case/stream.ts';
import { APSR, OUTCOME, type Outcome, USER_WORDS } from '../../../emulator/state.ts';

/** `memory` is there whenever there are `ranges`, even if it is empty. */
function stateText(state: State, keys: readonly StateKey[], ranges: readonly Range[] | undefined): StateText {
  const text = formatState(state, keys, []);
  return ranges ? Object.assign(text, { memory: formatMemory(state, ranges) }) : text;
}

/** Of the `keys`, it always lists the core registers, the APSR and privileged state; the others unless they are zero. */
export function requestLine(
  { profile, stream, initial }: BinaryCase,
  keys: readonly StateKey[],
  ranges: readonly Range[],
): string {
  const listed = keys.filter((key) => {
    if (key.word <= APSR || key.fallback !== undefined) return true;
    // A vector is only ever a result, and not every mode has an SPSR.
    if (key.word >= USER_WORDS && key.name !== 'vector' && key.name !== 'spsr') return true;
    return !isZero(key, initial.words) && key.name !== 'isa';
  });
  return JSON.stringify({
    format: CASE_FORMAT,
    cpu: profile.name,
    ram: stream.ram?.text,
    isa: stream.isa,
    code: formatCode(inOneSet(stream) ?? stream),
    writable: stream.writable || undefined,
    initial: stateText(initial, listed, ranges),
  });
}

/** Without `ranges` it reports no memory. */
export function answerLine(
  state: State,
  keys: readonly StateKey[],
  ranges: readonly Range[] | undefined,
  unknown?: readonly string[],
): string {
  if (isStateless(state.words[OUTCOME])) return JSON.stringify({ outcome: outcomeOf(state) });
  return JSON.stringify(Object.assign(stateText(state, keys, ranges), formatBus(state.bus), unknown && { unknown }));
}

/** The lines that a run wrote although the case should not touch them. */
export function strayLines(final: State, initial: State): Range[] {
  const stray = [...final.memory].filter(([address, line]) => !initial.memory.has(address) && line.some(Boolean));
  return stray.map(([address]) => ({ address, size: LINE_BYTES }));
}

/** Without an outcome, it says that the request could not be served at all. */
export function errorLine(error: string | undefined, outcome?: Outcome): string {
  return JSON.stringify({ outcome, error });
}
