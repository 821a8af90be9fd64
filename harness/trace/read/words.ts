/** What the binary formats share: records of little-endian words. */
import { type LogFormat, type LogReader, LogRecord, type RecordSink } from '../record.ts';

export abstract class WordReader implements LogReader {
  abstract readonly format: LogFormat;
  protected readonly record = new LogRecord();
  protected readonly sink: RecordSink;
  /** What has come and is not read yet starts at the start. */
  private buffer = new Uint8Array(0);
  private size = 0;

  constructor(sink: RecordSink) {
    this.sink = sink;
  }

  push(bytes: Buffer): void {
    if (this.size + bytes.length > this.buffer.length) {
      const grown = new Uint8Array(2 * (this.size + bytes.length));
      grown.set(this.buffer.subarray(0, this.size));
      this.buffer = grown;
    }
    this.buffer.set(bytes, this.size);
    this.size += bytes.length;
    const taken = 4 * this.read(new Int32Array(this.buffer.buffer, 0, this.size >> 2));
    this.buffer.copyWithin(0, taken, this.size);
    this.size -= taken;
  }

  end(): void {
    if (this.size > 0) this.format.notes.push(`The log is cut off after record ${this.record.line}.`);
  }

  /** Reads the whole records among the words, and returns how many words they took. */
  protected abstract read(words: Int32Array): number;
}
