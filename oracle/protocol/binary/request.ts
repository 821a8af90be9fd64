/** Writes and reads the batches that a command is sent. */
import type { StateKey } from '../../../corpora/case/key.ts';
import { dataPageOf, LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import { bytesOf } from '../../../corpora/case/stream.ts';
import { type CpuName, PROFILES, type Profile } from '../../../emulator/profile.ts';
import { TIMEOUT, USER_WORDS } from '../../../emulator/state.ts';
import type { Batch, Group } from '../../batch.ts';
import { LINE_STRIDE } from '../../states.ts';
import type { Question } from '../wire.ts';
import {
  BATCH,
  bytesIn,
  CAREFUL,
  CASE,
  M_PROFILE,
  putBytes,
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
function headOf({ profile, width }: Batch, keys: readonly StateKey[]): Uint8Array {
  const names = new Array<string>(width - USER_WORDS).fill('-');
  for (const { name, word, size } of keys.toReversed()) {
    for (let i = 0; i < size && word >= USER_WORDS; i++) names[word + i - USER_WORDS] = i ? `${name}+${i}` : name;
  }
  return bytesIn(textMessage([0, width, profile.kind === 'M' ? M_PROFILE : 0], [profile.name, ...names].join(' ')));
}

/** The words that the cases of a stream start with. */
function startOf({ stream }: Group): Int32Array {
  const code = bytesOf(stream);
  const words = new Int32Array(CASE.code + 1 + wordsFor(code.length));
  words[CASE.flags] = stream.writable ? WRITABLE : 0;
  words[CASE.dataPage] = dataPageOf(stream.ram);
  words[CASE.ramAddress] = stream.ram?.address ?? 0;
  words[CASE.ramSize] = stream.ram?.size ?? 0;
  words[CASE.start] = stream.address;
  putBytes(words, CASE.code, code);
  return words;
}

/** The lines that a case lists or reads beside its code, ascending: the address, and the offset of those it lists. */
function linesOf({ initial, referenceRuns }: Batch, index: number): [number, number | undefined][] {
  const lines: [number, number | undefined][] = [];
  for (let at = initial.offsets[index] + initial.width + 1; at < initial.endOf(index); at += LINE_STRIDE) {
    lines.push([initial.words[at] >>> 0, at]);
  }
  const { address = 0, size = 0 } = referenceRuns[index].besideCode ?? {};
  for (let line = address - (address % LINE_BYTES); line < address + size; line += LINE_BYTES) {
    if (!lines.some(([listed]) => listed === line)) lines.push([line, undefined]);
  }
  return lines.length > 1 ? lines.sort((a, b) => a[0] - b[0]) : lines;
}

export function questionsOf(batch: Batch, keys: readonly StateKey[]): (index: number) => Question {
  const { initial, reference, referenceRuns, width } = batch;
  const head = headOf(batch, keys);
  let last: { group: Group; start: Int32Array } | undefined;
  let words = new Int32Array(0);
  let end = 0;
  return (index) => {
    const { group, steps } = referenceRuns[index];
    if (last?.group !== group) last = { group, start: startOf(group) };
    const lines = linesOf(batch, index);
    const size = last.start.length + width + 1 + lines.length * LINE_STRIDE;
    if (end + size > words.length) {
      words = new Int32Array(Math.max(size, Math.min(PIECE_BYTES / 4, size * (batch.count - index))));
      end = 0;
    }
    const first = end;
    words.set(last.start, first);
    words[first] = size * 4 - 4;
    words[first + CASE.limit] = SPARE_STEPS + (reference.outcome(index) === TIMEOUT ? 0 : 2 * steps);
    end += last.start.length;
    words.set(initial.words.subarray(initial.offsets[index], initial.offsets[index] + width), end);
    end += width;
    words[end++] = lines.length;
    for (const [address, at] of lines) {
      words[end] = address;
      if (at !== undefined) for (let k = 1; k < LINE_STRIDE; k++) words[end + k] = initial.words[at + k];
      end += LINE_STRIDE;
    }
    return { head, body: new Uint8Array(words.buffer, first * 4, size * 4) };
  };
}

export function packBatches(questions: readonly Question[], careful: boolean): Uint8Array[] {
  const batches: Uint8Array[] = [];
  for (let next = 0; next < questions.length; ) {
    const parts = [questions[next].head as Uint8Array];
    for (let size = 0; size < PIECE_BYTES && next < questions.length; size += questions[next++].body.length) {
      parts.push(questions[next].body);
    }
    const batch = Buffer.concat(parts);
    batch.writeUInt32LE(batch.length - 4, 0);
    batch.writeUInt32LE(parts.length - 1, BATCH.count * 4);
    if (careful) batch[BATCH.flags * 4] |= CAREFUL;
    batches.push(batch);
  }
  return batches;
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
