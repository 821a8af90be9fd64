import { isStateless } from '../../corpora/case/format.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import { type Range, rangesOf, readByte, type State, writeByte } from '../../corpora/case/state.ts';
import type { Bits } from '../../corpora/known/bits.ts';
import { OUTCOME } from '../../emulator/state.ts';
import type { Unknown } from '../../oracle/batch.ts';
import type { States } from '../../oracle/states.ts';

/** The quick test: two records are the same in memory, and in the masked bits that are not `unknown`. */
export function sameRecord(a: States, b: States, index: number, mask: Int32Array, unknown?: Int32Array): boolean {
  const { words: x, width } = a;
  const { words: y } = b;
  const i = a.offsets[index];
  const j = b.offsets[index];
  const size = a.endOf(index) - i;
  if (size !== b.endOf(index) - j) return false;
  for (let k = 0; k < size; k++) {
    const differing = x[i + k] ^ y[j + k];
    if (differing !== 0 && (k >= width || differing & mask[k] & ~(unknown?.[k] ?? 0))) return false;
  }
  return true;
}

/** As `differingFields` for two records of which no memory is UNKNOWN, without making states of them. */
export function differingInRecords(
  a: States,
  index: number,
  b: States,
  otherIndex: number,
  keys: readonly StateKey[],
  unknown: Int32Array | undefined,
): string[] {
  if (isStateless(a.outcome(index)) || isStateless(b.outcome(otherIndex)))
    return a.outcome(index) === b.outcome(otherIndex) ? [] : ['outcome'];
  const { words: x, width } = a;
  const { words: y } = b;
  const i = a.offsets[index];
  const j = b.offsets[otherIndex];
  const fields: string[] = [];
  for (const { name, word, size, bits } of keys) {
    let differing = 0;
    for (let k = word; k < word + size; k++) differing |= (x[i + k] ^ y[j + k]) & (unknown ? ~unknown[k] : -1);
    if (differing & bits) fields.push(name);
  }
  const size = a.endOf(index) - i;
  let same = size === b.endOf(otherIndex) - j;
  for (let k = width; same && k < size; k++) same = x[i + k] === y[j + k];
  if (!same) fields.push('memory');
  return fields;
}

/** What is UNKNOWN, with what backends have said that they do not know. */
export function alsoUnknown(unknown: Unknown | undefined, a: Bits | undefined, b?: Bits): Unknown | undefined {
  const some = a ?? b;
  if (!some) return unknown;
  const bits = some.mask.map((own, i) => own | (b?.mask[i] ?? 0) | (unknown?.bits[i] ?? 0));
  return { bits, memory: unknown?.memory ?? [] };
}

export function isUnknownByte(address: number, { memory }: Unknown): boolean {
  return memory.some((start, i) => i % 2 === 0 && (address - start) >>> 0 < memory[i + 1]);
}

/** Gives a state the reference's values wherever they are UNKNOWN, so that only real differences are left. */
export function withUnknownOf(state: State, reference: State, unknown: Unknown | undefined): State {
  if (!unknown) return state;
  const words = state.words.map((word, i) => word ^ ((word ^ reference.words[i]) & unknown.bits[i]));
  for (const { address, size } of rangesOf(state, reference)) {
    for (let at = address; at < address + size; at++) {
      if (isUnknownByte(at, unknown)) writeByte(state, at, readByte(reference, at));
    }
  }
  return { ...state, words };
}

/**
 * The names of the keys in which two final states differ, and `memory` if they do in the ranges (by default,
 * anywhere). What is UNKNOWN never differs.
 */
export function differingFields(
  a: State,
  b: State,
  keys: readonly StateKey[],
  unknown: Unknown | undefined,
  ranges: readonly Range[] = rangesOf(a, b),
): string[] {
  if (isStateless(a.words[OUTCOME]) || isStateless(b.words[OUTCOME])) {
    return a.words[OUTCOME] === b.words[OUTCOME] ? [] : ['outcome'];
  }
  const fields: string[] = [];
  for (const { name, word, size, bits } of keys) {
    let differing = 0;
    for (let i = word; i < word + size; i++) differing |= (a.words[i] ^ b.words[i]) & bits & ~(unknown?.bits[i] ?? 0);
    if (differing !== 0) fields.push(name);
  }
  for (const { address, size } of ranges) {
    for (let at = address; at < address + size; at++) {
      if (readByte(a, at) !== readByte(b, at) && !(unknown && isUnknownByte(at, unknown))) return [...fields, 'memory'];
    }
  }
  return fields;
}
