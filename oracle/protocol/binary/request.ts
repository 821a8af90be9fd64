/** Writes and reads the batches that a command is sent. */
import type { StateKey } from '../../../corpora/case/key.ts';
import { dataPageOf, LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import type { Range } from '../../../corpora/case/state.ts';
import { byteLength, writeStream } from '../../../corpora/case/stream.ts';
import { type CpuName, PROFILES, type Profile } from '../../../emulator/profile.ts';
import { TIMEOUT, USER_WORDS, VECTORS } from '../../../emulator/state.ts';
import type { Batch, Group } from '../../batch.ts';
import { LINE_STRIDE } from '../../states.ts';
import {
  BATCH,
  bytesIn,
  CAREFUL,
  CASE,
  M_PROFILE,
  NO_VECTORS,
  textAt,
  textMessage,
  WRITABLE,
  wordsFor,
} from './format.ts';

/** A command starts on a batch only when it has all of it, so large ones go in pieces. */
const PIECE_BYTES = 1 << 16;
/** What a run may take beyond twice its steps on the core. An endless one gets just these. */
const SPARE_STEPS = 10_000;

/** The CPU, and the name of each privileged word. Names, not places, are what lets the record grow. */
function headOf({ profile, width }: Batch, keys: readonly StateKey[]): Int32Array {
  const names = new Array<string>(width - USER_WORDS).fill('-');
  for (const { name, word, size } of keys.toReversed()) {
    for (let i = 0; i < size && word >= USER_WORDS; i++) names[word + i - USER_WORDS] = i ? `${name}+${i}` : name;
  }
  return textMessage([0, width, profile.kind === 'M' ? M_PROFILE : 0], [profile.name, ...names].join(' '));
}

/** One buffer serves every stream: a small array's own is dear to make. */
let scratch = new Int32Array(0);
let scratchView = new DataView(scratch.buffer);

/** The words that the cases of a stream start with. They are good until the next call. */
function startOf({ stream }: Group): Int32Array {
  const bytes = byteLength(stream);
  const size = CASE.code + 1 + wordsFor(bytes);
  if (size > scratch.length) {
    scratch = new Int32Array(2 * size);
    scratchView = new DataView(scratch.buffer);
  }
  const words = scratch.subarray(0, size).fill(0);
  words[CASE.flags] = stream.writable ? WRITABLE : 0;
  words[CASE.dataPage] = dataPageOf(stream.ram);
  words[CASE.ramAddress] = stream.ram?.address ?? 0;
  words[CASE.ramSize] = stream.ram?.size ?? 0;
  words[CASE.start] = stream.address;
  words[CASE.code] = bytes;
  writeStream(stream, scratchView, 4 * (CASE.code + 1));
  return words;
}

/** The most words that `putCase` writes after the stream's start. */
function roomFor({ initial, referenceRuns }: Batch, index: number): number {
  const beside = referenceRuns[index].besideCode;
  const lines = beside ? Math.ceil(beside.size / LINE_BYTES) + 1 : 0;
  return initial.endOf(index) - initial.offsets[index] + lines * LINE_STRIDE;
}

/** Adds a line of zeros for each that a case reads beside its code and does not list. Returns the new end. */
function addLinesBeside(words: Int32Array, first: number, listedEnd: number, { address, size }: Range): number {
  let end = listedEnd;
  for (let line = address - (address % LINE_BYTES); line < address + size; line += LINE_BYTES) {
    let at = first;
    while (at < listedEnd && words[at] >>> 0 !== line) at += LINE_STRIDE;
    if (at < listedEnd) continue;
    words.fill(0, end, end + LINE_STRIDE)[end] = line;
    end += LINE_STRIDE;
  }
  return end;
}

/** A case has few lines, and mostly they ascend already. */
function sortLines(words: Int32Array, first: number, end: number): void {
  for (let next = first + LINE_STRIDE; next < end; next += LINE_STRIDE) {
    for (let at = next; at > first && words[at - LINE_STRIDE] >>> 0 > words[at] >>> 0; at -= LINE_STRIDE) {
      for (let k = at; k < at + LINE_STRIDE; k++) {
        const word = words[k];
        words[k] = words[k - LINE_STRIDE];
        words[k - LINE_STRIDE] = word;
      }
    }
  }
}

/** Writes a case at `first`, without so many words of the vector registers. Returns the place after it. */
function putCase(
  words: Int32Array,
  first: number,
  start: Int32Array,
  batch: Batch,
  index: number,
  omitted: number,
): number {
  const { initial, width } = batch;
  const { steps, outcome, besideCode } = batch.referenceRuns[index];
  const lines = first + start.length + width - omitted + 1;
  const from = initial.words;
  const at = initial.offsets[index];
  let end = first;
  for (let i = 0; i < start.length; i++) words[end++] = start[i];
  const last = initial.endOf(index);
  if (omitted === 0) {
    // A whole record is long enough to be worth the call.
    words.set(from.subarray(at, last), end);
    end += last - at;
  } else {
    for (let i = at; i < at + VECTORS; i++) words[end++] = from[i];
    for (let i = at + VECTORS + omitted; i < last; i++) words[end++] = from[i];
  }
  if (besideCode) end = addLinesBeside(words, lines, end, besideCode);
  sortLines(words, lines, end);
  words[lines - 1] = (end - lines) / LINE_STRIDE;
  words[first] = (end - first - 1) * 4;
  words[first + CASE.limit] = SPARE_STEPS + (outcome === TIMEOUT ? 0 : 2 * steps);
  return end;
}

/** Fresh buffers cost more in page faults and collections than filling them does. */
const spare: ArrayBuffer[] = [];
const MOST_SPARE = 128;

/** Every word that is sent is written first, so it is not cleared. */
function bufferFor(words: number): Int32Array {
  const size = Math.max(PIECE_BYTES, 4 * words);
  return new Int32Array((size === PIECE_BYTES && spare.pop()) || Buffer.allocUnsafeSlow(size).buffer);
}

export function recyclePieces(pieces: readonly Uint8Array[]): void {
  for (const { buffer } of pieces) {
    if (buffer.byteLength === PIECE_BYTES && spare.length < MOST_SPARE) spare.push(buffer as ArrayBuffer);
  }
}

export function* packBatches(
  batch: Batch,
  keys: readonly StateKey[],
  indices: readonly number[],
  careful: boolean,
  omitted: number,
): Iterable<Buffer> {
  const head = headOf(batch, keys);
  head[BATCH.flags] |= (careful ? CAREFUL : 0) | (omitted > 0 ? NO_VECTORS : 0);
  for (let next = 0; next < indices.length; ) {
    const first = next;
    // Another batch may have been packed since the last piece, so the start is made afresh.
    let { group } = batch.referenceRuns[indices[next]];
    let start = startOf(group);
    const words = bufferFor(head.length + start.length + roomFor(batch, indices[next]));
    words.set(head);
    let end = head.length;
    for (; next < indices.length; next++) {
      const own = batch.referenceRuns[indices[next]].group;
      if (own !== group) [group, start] = [own, startOf(own)];
      if (end + start.length + roomFor(batch, indices[next]) > words.length) break;
      end = putCase(words, end, start, batch, indices[next], omitted);
    }
    words[0] = (end - 1) * 4;
    words[BATCH.count] = next - first;
    yield bytesIn(words.subarray(0, end));
  }
}

export interface ReceivedBatch {
  readonly profile: Profile;
  readonly width: number;
  /** Of the privileged words. */
  readonly names: readonly string[];
  readonly careful: boolean;
  /** Each is read by CASE. */
  readonly cases: readonly Int32Array[];
}

export function unpackBatch(words: Int32Array): ReceivedBatch {
  const cases: Int32Array[] = [];
  let at = BATCH.text + 1 + wordsFor(words[BATCH.text]);
  for (; cases.length < words[BATCH.count]; at += 1 + words[at] / 4) {
    cases.push(words.subarray(at, at + 1 + words[at] / 4));
  }
  const [cpu, ...names] = textAt(words, BATCH.text).split(' ');
  return {
    profile: PROFILES[cpu as CpuName],
    names,
    width: words[BATCH.width],
    careful: (words[BATCH.flags] & CAREFUL) !== 0,
    cases,
  };
}
