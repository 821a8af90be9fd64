import { isWide } from '../../emulator/bits.ts';
import { type Isa, sizeOf } from '../../emulator/table/encoding.ts';
import { hexDigits } from '../text/hex.ts';
import type { Ram } from './ram.ts';

/** What a word of a stream is. Data, such as a literal or a jump table, is a little-endian word that never runs. */
export type WordKind = Isa | 'data';

export interface Stream {
  /** Unsigned. */
  readonly address: number;
  /** The instruction set at the start. */
  readonly isa: Isa;
  /** One signed word an instruction. A wide T32 instruction has its first halfword on top. */
  readonly words: readonly number[];
  /** The range that it and its data page lie in, where that is not the usual map. */
  readonly ram?: Ram;
  /** What each word is, where they are not all of `isa`. The first always is. */
  readonly kinds?: readonly WordKind[];
  /** It may store to its own bytes. Each case starts from `words`, and no final state lists what was stored. */
  readonly writable?: boolean;
}

export const MAX_INSTRUCTIONS = 1024;

export function kindAt({ isa, kinds }: Stream, index: number): WordKind {
  return kinds === undefined ? isa : kinds[index];
}

export { sizeOf };

/** The stream with other words, of which the first is an instruction and gives the set at the start. */
export function withWords(stream: Stream, words: readonly number[], kinds: readonly WordKind[]): Stream {
  const isa = kinds[0] === 'a32' || kinds[0] === 't32' ? kinds[0] : stream.isa;
  const { kinds: _, ...rest } = stream;
  return kinds.some((kind) => kind !== isa) ? { ...rest, isa, words, kinds } : { ...rest, isa, words };
}

/** The offset of each word, then of the stream's end. */
export function offsetsOf(stream: Stream): number[] {
  const { words } = stream;
  const offsets = [0];
  for (let i = 0; i < words.length; i++) offsets.push(offsets[i] + sizeOf(kindAt(stream, i), words[i]));
  return offsets;
}

export function byteLength(stream: Stream): number {
  const { words } = stream;
  let total = 0;
  for (let i = 0; i < words.length; i++) total += sizeOf(kindAt(stream, i), words[i]);
  return total;
}

/** Writes the stream in memory order. */
export function writeStream(stream: Stream, view: DataView, start: number): void {
  const { words } = stream;
  for (let i = 0, offset = start; i < words.length; i++) {
    const word = words[i];
    const kind = kindAt(stream, i);
    const size = sizeOf(kind, word);
    if (size === 2) view.setUint16(offset, word, true);
    else view.setInt32(offset, kind === 't32' ? (word >>> 16) | (word << 16) : word, true);
    offset += size;
  }
}

export function bytesOf(stream: Stream): Uint8Array {
  const bytes = new Uint8Array(byteLength(stream));
  writeStream(stream, new DataView(bytes.buffer), 0);
  return bytes;
}

/**
 * The same bytes as words of the starting set alone, for a reader that knows of no other. Nothing where they end in
 * half such a word.
 */
export function inOneSet(stream: Stream): Stream | undefined {
  if (!stream.kinds) return stream;
  const view = new DataView(bytesOf(stream).buffer);
  const words: number[] = [];
  for (let at = 0; at < view.byteLength; ) {
    const first = view.getUint16(at, true);
    const size = stream.isa === 't32' && !isWide(first) ? 2 : 4;
    if (at + size > view.byteLength) return undefined;
    if (size === 2) words.push(first);
    else words.push(stream.isa === 't32' ? (first << 16) | view.getUint16(at + 2, true) : view.getInt32(at, true));
    at += size;
  }
  return withWords(stream, words, [stream.isa]);
}

/** An instruction as objdump prints it. */
export function formatWord(kind: WordKind, word: number): string {
  if (kind !== 't32') return hexDigits(word);
  return word >>> 16 === 0 ? hexDigits(word, 4) : `${hexDigits(word >>> 16, 4)} ${hexDigits(word & 0xffff, 4)}`;
}

/** A case's `code`. A word that is not of the starting set says what it is, as in "t32:2001". */
export function formatCode(stream: Stream): string[] {
  return stream.words.map((word, i) => {
    const kind = kindAt(stream, i);
    return `${kind === stream.isa ? '' : `${kind}:`}${formatWord(kind, word)}`;
  });
}

export function sameStream(a: Stream, b: Stream): boolean {
  if (a.address !== b.address || a.words.length !== b.words.length || !a.writable !== !b.writable) return false;
  if (a.ram?.text !== b.ram?.text) return false;
  return a.words.every((word, i) => word === b.words[i] && kindAt(a, i) === kindAt(b, i));
}

/** Whether a T32 word has the bits of an IT, whatever the profile. */
export function isIt(word: number): boolean {
  return word >>> 8 === 0xbf && (word & 15) !== 0;
}
