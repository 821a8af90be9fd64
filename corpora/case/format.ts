import type { Profile } from '../../emulator/profile.ts';
import { CRASH, itStateOf, OUTCOME, OUTCOMES, PC, TIMEOUT, UNSUPPORTED, USER_WORDS } from '../../emulator/state.ts';
import { hex, hexDigits } from '../text/hex.ts';
import { formatBus } from './bus.ts';
import { type BinaryCase, CASE_FORMAT, type Case, type MemoryText, type StateText } from './case.ts';
import type { StateKey } from './key.ts';
import { codeAddressOf } from './memory-map.ts';
import { type Range, rangesOf, readByte, type State } from './state.ts';
import { keysOf } from './state-keys.ts';
import { formatCode } from './stream.ts';

export function formatValue({ name, word, size, bits }: StateKey, words: Int32Array): string {
  const value = words[word] & bits;
  if (name === 'outcome') return OUTCOMES[value];
  if (name === 'isa') return value ? 't32' : 'a32';
  if (name === 'itstate') return hex(itStateOf(value), 2);
  if (name === 'endianstate') return value ? '0x1' : '0x0';
  let digits = '';
  for (let i = word + size - 1; i >= word; i--) digits += hexDigits(words[i] & bits);
  return `0x${digits}`;
}

export function formatMemory(state: State, ranges: readonly Range[]): MemoryText {
  const text: MemoryText = {};
  for (const { address, size } of ranges) {
    let bytes = '';
    for (let i = 0; i < size; i++) bytes += hexDigits(readByte(state, address + i), 2);
    text[hex(address)] = bytes;
  }
  return text;
}

export function formatState(state: State, keys: readonly StateKey[], ranges: readonly Range[]): StateText {
  const text: StateText = {};
  for (const key of keys) text[key.name] = formatValue(key, state.words);
  if (ranges.length > 0) text.memory = formatMemory(state, ranges);
  return text;
}

export function isZero({ word, size, bits }: StateKey, words: Int32Array): boolean {
  for (let i = word; i < word + size; i++) if (words[i] & bits) return false;
  return true;
}

/** After these outcomes there is no state to speak of. */
export function isStateless(outcome: number): boolean {
  return outcome === TIMEOUT || outcome === CRASH || outcome === UNSUPPORTED;
}

/**
 * A final state: the core registers, flags, instruction set and outcome, and whatever else is not zero in it or in
 * one of the `others`, such as the initial state and the other backends' results.
 */
export function formatResult(profile: Profile, state: State, others: readonly State[] = []): StateText {
  if (isStateless(state.words[OUTCOME])) return { outcome: OUTCOMES[state.words[OUTCOME]] };
  const all = [state, ...others];
  const keys = keysOf(profile, state.words.length).filter(
    (key) =>
      key.word <= PC || ['apsr', 'isa', 'outcome'].includes(key.name) || all.some(({ words }) => !isZero(key, words)),
  );
  return { ...formatState(state, keys, rangesOf(...all)), ...formatBus(state.bus) };
}

/** A case with all that is zero or default left out, but for its memory lines, which say what it may touch. */
export function formatCase({ profile, stream, initial }: BinaryCase, name?: string, expected?: StateText): Case {
  const keys = keysOf(profile, initial.words.length).filter((key) => {
    if (key.word === PC) return stream.address !== codeAddressOf(stream.ram);
    if (key.fallback !== undefined) return initial.words[key.word] !== key.fallback;
    // One privileged key is always written, as it is what marks the case as privileged.
    return key.word === USER_WORDS || (key.name !== 'isa' && key.name !== 'outcome' && !isZero(key, initial.words));
  });
  return {
    format: CASE_FORMAT,
    ...(name === undefined ? {} : { name }),
    cpu: profile.name,
    ...(stream.ram ? { ram: stream.ram.text } : {}),
    isa: stream.isa,
    code: formatCode(stream),
    ...(stream.writable ? { writable: true } : {}),
    initial: formatState(initial, keys, rangesOf(initial)),
    ...(expected ? { expected } : {}),
  };
}
