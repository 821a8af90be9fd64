/** What the text formats share. They work on bytes, since making strings would take longer than all else. */
import { stripVTControlCharacters } from 'node:util';
import { LogError, type LogFormat, type LogReader, LogRecord, type RecordSink } from '../record.ts';

const LONGEST_LINE = 1 << 20;
const NEWLINE = 10;
const RETURN = 13;
const ESCAPE = 27;
/** The first byte of a no-break space in UTF-8. */
const WIDE_SPACE = 0xc2;

/** By character, its value as a hex digit, or -1. */
export const DIGITS = Int8Array.from({ length: 256 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
);

/** By two characters, the first in the low byte, their value as hex digits, or a negative one. */
const PAIRS = new Int16Array(1 << 16);
for (let two = 0; two < PAIRS.length; two++) PAIRS[two] = (DIGITS[two & 0xff] << 4) | DIGITS[two >> 8];

export function isBlank(code: number): boolean {
  return code === 32 || code === 9;
}

export abstract class LineReader implements LogReader {
  abstract readonly format: LogFormat;
  protected readonly record = new LogRecord();
  protected readonly sink: RecordSink;
  protected line = 0;
  /** The present line is the last, and has no end. */
  protected isUnfinished = false;
  /** What `hexAt` has read last. */
  protected value = 0;
  private rest: Buffer = Buffer.alloc(0);
  private viewed: Buffer = this.rest;
  private view: DataView = new DataView(new ArrayBuffer(0));
  private terminator: number | undefined;

  constructor(sink: RecordSink) {
    this.sink = sink;
  }

  push(chunk: Buffer): void {
    const bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    this.terminator ??= bytes.includes(RETURN) && !bytes.includes(NEWLINE) ? RETURN : NEWLINE;
    const isPlain = !bytes.includes(ESCAPE) && !bytes.includes(WIDE_SPACE);
    let start = 0;
    for (let end = bytes.indexOf(this.terminator); end >= 0; end = bytes.indexOf(this.terminator, start)) {
      this.line++;
      if (isPlain) this.read(bytes, start, end);
      else this.readCleaned(bytes.subarray(start, end));
      start = end + 1;
    }
    this.rest = bytes.subarray(start);
    if (this.rest.length > LONGEST_LINE) throw new LogError(this.line + 1, 'the line is longer than 1 MiB');
  }

  end(): void {
    if (this.rest.length === 0) return;
    this.line++;
    this.isUnfinished = true;
    this.readCleaned(this.rest);
  }

  /** One line, without its end. */
  protected abstract read(bytes: Buffer, start: number, end: number): void;

  /** Reads hex digits into `value`, and returns where they end. */
  protected hexAt(bytes: Buffer, start: number, end: number): number {
    let value = 0;
    let at = start;
    // Most values have eight digits, and reading them is most of the time that a text log takes.
    if (at + 8 <= end) {
      if (bytes !== this.viewed)
        [this.viewed, this.view] = [bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length)];
      const high = this.view.getInt32(at, true);
      const low = this.view.getInt32(at + 4, true);
      const upper = (PAIRS[high & 0xffff] << 8) | PAIRS[high >>> 16];
      const lower = (PAIRS[low & 0xffff] << 8) | PAIRS[low >>> 16];
      if ((upper | lower) >= 0) {
        value = (upper << 16) | lower;
        at += 8;
      }
    }
    for (; at < end; at++) {
      const digit = DIGITS[bytes[at]];
      if (digit < 0) break;
      value = (value << 4) | digit;
    }
    this.value = value;
    return at;
  }

  protected noteCut(line: number): void {
    this.format.notes.push(`The log is cut off in its last record, at line ${line}, which is left out.`);
  }

  /** Undoes what terminals and web pages do to text. */
  private readCleaned(line: Buffer): void {
    const bytes = Buffer.from(stripVTControlCharacters(line.toString()).replace(/\p{Zs}/gu, ' '));
    this.read(bytes, 0, bytes.length);
  }
}
