/** The numbers and the framing of binary batches. docs/protocol.md is their description. */
import type { Message } from '../wire.ts';

export const BINARY_VERSION = 1;
/** The last line that a command is sent. Batches follow it. */
export const SWITCH_LINE = `{"binary":${BINARY_VERSION}}\n`;
/** The most that a message holds, in either direction. */
export const MAX_MESSAGE_BYTES = 1 << 20;

/** A batch: size, count, width, flags and a text, then the cases. */
export const BATCH = { count: 1, width: 2, flags: 3, text: 4 } as const;
/** Flags: flush after each answer; the CPU is of the M profile; states leave out the vector registers, both ways. */
export const CAREFUL = 1;
export const M_PROFILE = 2;
export const NO_VECTORS = 4;

/** A case: these words, the code, the state record and its memory lines. */
export const CASE = { flags: 1, limit: 2, dataPage: 3, ramAddress: 4, ramSize: 5, start: 6, code: 7 } as const;
export const WRITABLE = 1;

/** The kinds of message from a command. A kind follows the size. */
export const STATE = 0;
export const STATELESS = 1;
export const REPORTS = 2;
export const REFUSAL = 3;
/** The words of an answer before its state: the size and the kind. */
export const HEAD = 2;

/** The kinds of section that may follow a final state. Each is its kind, a count of words, and those. */
export const ACCESSES = 1;
export const CYCLES = 2;
export const UNKNOWN = 3;

export function wordsFor(bytes: number): number {
  return (bytes + 3) >> 2;
}

export function bytesIn(words: Int32Array): Buffer {
  return Buffer.from(words.buffer, words.byteOffset, words.byteLength);
}

/** Writes a length and the bytes, padded to a word, into words that are zero. Returns the place after them. */
export function putBytes(words: Int32Array, at: number, bytes: Uint8Array): number {
  words[at] = bytes.length;
  bytesIn(words).set(bytes, (at + 1) * 4);
  return at + 1 + wordsFor(bytes.length);
}

export function textAt(words: Int32Array, at: number): string {
  return bytesIn(words.subarray(at + 1)).toString('utf8', 0, words[at] >>> 0);
}

/** The size, the `head` words and a text. */
export function textMessage(head: readonly number[], text: string): Int32Array {
  const bytes = Buffer.from(text);
  const words = new Int32Array(head.length + 2 + wordsFor(bytes.length));
  words.set([words.byteLength - 4, ...head]);
  putBytes(words, head.length + 1, bytes);
  return words;
}

export interface MessageReader {
  text(text: string): void;
  /** A message lies from `at` up to but not including `end`. */
  words(words: Int32Array, at: number, end: number): void;
}

/** Cuts bytes into messages, each with its size. What cannot be a message comes as text, and is the last. */
export class MessageSplitter {
  private rest: Buffer = Buffer.alloc(0);
  private expectsLine: boolean;
  private lost = false;

  /** `afterLine`: one line of text comes first. */
  constructor(afterLine: boolean) {
    this.expectsLine = afterLine;
  }

  get partial(): string {
    return this.rest.toString('latin1');
  }

  push(chunk: Buffer): Message[] {
    const messages: Message[] = [];
    this.scan(chunk, {
      text: (text) => messages.push(text),
      words: (words, at, end) => messages.push(words.subarray(at, end)),
    });
    return messages;
  }

  /** As `push`, without making an object of each message. */
  scan(chunk: Buffer, reader: MessageReader): void {
    const { rest } = this;
    // Only the message that the last chunk began is put together, so that this one need not be copied.
    const missing = this.expectsLine || rest.length < 4 ? 0 : 4 + rest.readInt32LE(0) - rest.length;
    const isWhole = missing <= 0 || missing >= chunk.length;
    for (const part of isWhole ? [chunk] : [chunk.subarray(0, missing), chunk.subarray(missing)])
      if (!this.lost) this.split(part, reader);
  }

  private split(chunk: Buffer, reader: MessageReader): void {
    let bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    if (this.expectsLine) {
      const end = bytes.indexOf('\n') + 1 || (bytes.length > MAX_MESSAGE_BYTES ? bytes.length : 0);
      if (end > 0) reader.text(bytes.toString('utf8', 0, end).trim());
      this.expectsLine = end === 0;
      bytes = bytes.subarray(end);
    }
    if (bytes.byteOffset % 4 !== 0) bytes = Buffer.from(new Uint8Array(bytes).buffer);
    const words = new Int32Array(bytes.buffer, bytes.byteOffset, this.expectsLine ? 0 : bytes.length >> 2);
    let at = 0;
    while (at < words.length) {
      const size = words[at];
      this.lost = size < 4 || size > MAX_MESSAGE_BYTES || size % 4 !== 0;
      if (this.lost) {
        reader.text(bytes.toString('latin1', at * 4));
        return;
      }
      const end = at + 1 + size / 4;
      if (end > words.length) break;
      reader.words(words, at, end);
      at = end;
    }
    this.rest = bytes.subarray(at * 4);
  }
}
