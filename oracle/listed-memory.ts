import { LINE_BYTES } from '../corpora/case/memory-map.ts';
import { type Range, rangesOf, readByte, type State, writeByte } from '../corpora/case/state.ts';
import { byteLength, type Stream } from '../corpora/case/stream.ts';
import type { ReferenceRun } from './batch.ts';

/** All that a case may touch besides its code, for a backend that does not clear its memory between cases. */
export function listedMemory(initial: State, { group, besideCode }: ReferenceRun): Range[] {
  if (initial.memory.size === 0 && !besideCode) return [];
  const start = group.stream.address;
  const end = start + byteLength(group.stream);
  const memory = new Map(initial.memory);
  if (besideCode) {
    const { address, size } = besideCode;
    for (let line = address - (address % LINE_BYTES); line < address + size; line += LINE_BYTES) memory.set(line, NONE);
  }
  return rangesOf({ words: NONE, memory })
    .flatMap(({ address, size }) => [
      { address, size: Math.min(size, start - address) },
      { address: Math.max(address, end), size: Math.min(size, address + size - end) },
    ])
    .filter(({ size }) => size > 0);
}

/** The first address of a range that none of the `given` covers. */
export function firstGap({ address, size }: Range, given: readonly Range[]): number | undefined {
  for (let at = address; at < address + size; ) {
    const range = given.find((r) => r.address <= at && at < r.address + r.size);
    if (!range) return at;
    at = range.address + range.size;
  }
  return undefined;
}

/**
 * Completes a final state from such a backend. Where the code lies it was not given the case's memory, so it cannot
 * say what is there: those bytes are as they were.
 */
export function withMemoryUnderCode(final: State, initial: State, stream: Stream): State {
  if (final.memory.size === 0 && initial.memory.size === 0) return final;
  const end = stream.address + byteLength(stream);
  for (let line = stream.address - (stream.address % LINE_BYTES); line < end; line += LINE_BYTES) {
    if (!final.memory.has(line) && !initial.memory.has(line)) continue;
    for (let at = Math.max(line, stream.address); at < Math.min(line + LINE_BYTES, end); at++) {
      writeByte(final, at, readByte(initial, at));
    }
  }
  return final;
}

const NONE = new Int32Array(0);
