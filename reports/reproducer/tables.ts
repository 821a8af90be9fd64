/** The tables of a reproducer that are the same on every platform: the state, the memory and the expectations. */
import type { StateText } from '../../corpora/case/case.ts';
import { isStateless } from '../../corpora/case/format.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import { parseState } from '../../corpora/case/parse/state.ts';
import { type Range, rangesOf, readByte, type State } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME, keysOf } from '../../corpora/case/state-keys.ts';
import { hex } from '../../corpora/text/hex.ts';
import { OUTCOME, OUTCOMES, TIMEOUT } from '../../emulator/state.ts';
import { printable } from '../escape.ts';
import type { FindingView } from '../view/finding.ts';
import { flagsOf } from '../view/flags.ts';
import { agree } from '../view/judgement.ts';
import type { ReproducerMachine } from './platform.ts';

/** A line of assembly, laid out in columns. */
export function line(operation: string, operands: string = '', comment: string = ''): string {
  const text = `        ${operation.padEnd(7)} ${operands}`;
  return comment ? `${text.padEnd(47)} @ ${printable(comment)}` : text.trimEnd();
}

export function constants(values: Record<string, number | boolean>): string[] {
  return Object.entries(values).map(([name, value]) =>
    line('.equ', `${name}, ${Number(value) < 0x1000 ? Number(value) : hex(Number(value))}`),
  );
}

/** Symbols for the places of words in the state record. */
export function offsets(words: Record<string, number>): Record<string, number> {
  return Object.fromEntries(Object.entries(words).map(([name, word]) => [`AT_${name}`, word * 4]));
}

/** A result that has a state, with the text that says which keys were reported. */
export interface Final {
  readonly text: StateText;
  readonly state: State;
}

export function finalOf(text: StateText): Final | undefined {
  const { state } = parseState(text, 'result');
  return isStateless(state.words[OUTCOME]) ? undefined : { text, state };
}

/** The right one first. */
export function finalStates({ right, finding }: FindingView): Final[] {
  return [right, ...finding.results.map(({ state }) => state)].flatMap((text) => finalOf(text) ?? []);
}

/** The state record, which the final state overwrites. */
export function stateTable({ parsed: { profile } }: FindingView, { words }: ReproducerMachine): string[] {
  const keys = keysOf(profile, words.length);
  const given = [...words].flatMap((value, index) => {
    const names = keys.filter(({ word, size, bits }) => index >= word && index < word + size && value & bits);
    return value === 0 ? [] : line('given', `${index}, ${hex(value)}`, names.map(({ name }) => name).join(', '));
  });
  return ['state:', ...given, line('.org', `state + 4 * ${words.length}`)];
}

export function bytesAt(address: number, lines: readonly string[]): string[] {
  return [line('bytes', hex(address)), ...lines, line('endbytes')];
}

/** Every word of the initial memory that is not zero. */
export function initialMemory({ parsed: { initial } }: FindingView): string[] {
  return [...initial.memory].flatMap(([address, words]) => {
    const first = words.findIndex((word) => word !== 0);
    const used = [...words.subarray(first, words.findLastIndex((word) => word !== 0) + 1)];
    return first < 0 ? [] : bytesAt(address + first * 4, [line('.word', used.map((word) => hex(word)).join(', '))]);
  });
}

function keyExpectations(
  view: FindingView,
  key: StateKey,
  at: number,
  right: State,
  others: readonly State[],
): string[] {
  // Of a status register only the flags that differ, as others may be UNKNOWN.
  const differing = others.reduce((bits, { words }) => bits | (words[key.word] ^ right.words[key.word]), 0);
  const flags = flagsOf(key.name, view.parsed.profile).filter(({ mask }) => mask & differing & key.bits);
  const mask = flags.reduce((bits, flag) => bits | flag.mask, 0) & key.bits || key.bits;
  const legend = OUTCOMES.slice(0, TIMEOUT).map((outcome, i) => `${i} ${outcome}`);
  const detail = (key.name === 'outcome' ? legend : flags.map(({ name }) => name)).join(', ');
  return Array.from({ length: key.size }, (_, i) => {
    const part = key.size > 1 ? `bits ${i * 32 + 31}:${i * 32}` : detail;
    const name = part ? `${key.name} (${part})` : key.name;
    return line('expect', `"${name}", state+4*${at + i}, ${hex(mask)}, ${hex(right.words[key.word + i] & mask)}`);
  });
}

function memoryExpectations({ address, size }: Range, right: State, others: readonly State[]): string[] {
  const lines: string[] = [];
  for (let at = address; at < address + size; at += 4) {
    let [mask, value] = [0, 0];
    for (let i = 0; i < 4; i++) {
      if (others.every((other) => readByte(other, at + i) === readByte(right, at + i))) continue;
      mask |= 0xff << (i * 8);
      value |= readByte(right, at + i) << (i * 8);
    }
    if (mask !== 0) lines.push(line('expect', `"[${hex(at)}]", ${hex(at)}, ${hex(mask)}, ${hex(value)}`));
  }
  return lines;
}

/**
 * The outcome and each field that differs, as `right` has them. Nothing if what the platform can see of them would
 * let another backend's result pass.
 */
export function expectations(view: FindingView, platform: ReproducerMachine, right: Final): string[] | undefined {
  const { fields } = view.finding;
  const finals = finalStates(view);
  const having = (name: string): State[] => finals.filter(({ text }) => text[name]).map(({ state }) => state);
  const keys = [...new Set(['outcome', ...fields])].flatMap((name) => {
    const key = right.text[name] === undefined ? undefined : KEYS_BY_NAME.get(name);
    const at = key && platform.wordOf(key, right.state);
    return key && at !== undefined ? { key, at } : [];
  });
  const seen = ['memory', ...keys.map(({ key }) => key.name)];
  if (finals.some(({ text }) => !agree(text, right.text, fields) && agree(text, right.text, seen))) return undefined;
  const memories = fields.includes('memory') ? having('memory') : [];
  return [
    ...keys.flatMap(({ key, at }) => keyExpectations(view, key, at, right.state, having(key.name))),
    ...rangesOf(...memories).flatMap((range) => memoryExpectations(range, right.state, memories)),
  ];
}
