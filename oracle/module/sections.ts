/** Turns the accesses, cycles and unknown names that an adapter returns into the sections of a binary answer. */
import { LOCKED, MAX_ACCESSES, NONSEQUENTIAL, SEQUENTIAL, SIZE, UNLOCKED, WRITES } from '../../corpora/case/bus.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { ACCESSES, CYCLES, textMessage, UNKNOWN } from '../protocol/binary/format.ts';
import type { AdapterAccess, AdapterState } from './adapter.ts';

function markOf(value: boolean | undefined, set: number, clear: number): number {
  return value === undefined ? 0 : value ? set : clear;
}

function isAccess(access: AdapterAccess): boolean {
  const { write, address, size } = access ?? {};
  return write !== undefined && Number.isInteger(address) && Number.isInteger(size) && size > 0 && size <= SIZE;
}

function accessWords(accesses: readonly AdapterAccess[]): number[] {
  if (!Array.isArray(accesses) || !accesses.every(isAccess))
    throw new InputError(`accesses must be a list of { write, address, size }, with a size of 1 to ${SIZE} bytes`);
  return accesses
    .slice(0, MAX_ACCESSES)
    .flatMap(({ write, address, size, sequential, locked }) => [
      address,
      size | (write ? WRITES : 0) | markOf(sequential, SEQUENTIAL, NONSEQUENTIAL) | markOf(locked, LOCKED, UNLOCKED),
    ]);
}

function cycleWords(cycles: NonNullable<AdapterState['cycles']>): number[] {
  const counts = typeof cycles === 'number' ? [cycles] : [cycles?.n, cycles?.s, cycles?.i];
  if (counts.some((count) => typeof count !== 'number')) throw new InputError('cycles must be a number or { n, s, i }');
  // Such a count is the emulator's fault in this case, so it is a crash and not a broken adapter.
  if (counts.some((count) => !Number.isInteger(count) || count < 0)) throw new Error(`its cycles are ${counts}`);
  return counts;
}

function unknownWords(names: readonly string[]): number[] {
  if (!Array.isArray(names)) throw new InputError("unknown must be a list such as ['r1', 'APSR.C']");
  return [...textMessage([], names.join(' ')).subarray(1)];
}

/** Writes those that a state has at `at`, and returns their end. */
export function putSections(words: Int32Array, at: number, { accesses, cycles, unknown }: AdapterState): number {
  let end = at;
  if (accesses !== undefined) end = putSection(words, end, ACCESSES, accessWords(accesses));
  if (cycles !== undefined) end = putSection(words, end, CYCLES, cycleWords(cycles));
  return unknown === undefined ? end : putSection(words, end, UNKNOWN, unknownWords(unknown));
}

function putSection(words: Int32Array, at: number, kind: number, body: readonly number[]): number {
  words[at] = kind;
  words[at + 1] = body.length;
  words.set(body, at + 2);
  return at + 2 + body.length;
}
