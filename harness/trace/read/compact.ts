import { bitCount, lowestSetBit } from '../../../emulator/bits.ts';
import { type CpuName, DEFAULT_CPU, PROFILES } from '../../../emulator/profile.ts';
import { FPSCR, VECTORS } from '../../../emulator/state.ts';
import * as compact from '../compact.ts';
import { FETCHES, LogError, type LogFormat, SHOWN_SPSR, SIZE, WRITES } from '../record.ts';
import { WordReader } from './words.ts';

const { HAS_FP, HAS_SPSR, HAS_WORD, IS_ACCESS, REGISTERS } = compact;
/** Between two records. */
const MOST_ACCESSES = 1 << 22;

export class CompactReader extends WordReader {
  readonly format: LogFormat = {
    name: 'compact',
    product: 'log',
    unit: 'record',
    cpu: DEFAULT_CPU,
    pcLeads: [0, 2, 1],
    notes: [],
  };
  private hasHeader = false;
  /** How many words of the FP registers it has ever given. */
  private vectorWords = 0;

  protected read(words: Int32Array): number {
    let at = 0;
    if (!this.hasHeader) {
      if (words.byteLength < compact.HEADER_BYTES) return 0;
      this.readHeader(words);
      at = compact.HEADER_BYTES / 4;
    }
    while (at < words.length) {
      const end = words[at] & IS_ACCESS ? this.readAccess(words, at) : this.readStep(words, at);
      if (end === at) break;
      at = end;
    }
    return at;
  }

  private readHeader(words: Int32Array): void {
    const [name] = Buffer.from(words.buffer).toString('latin1', compact.AT_CPU, compact.HEADER_BYTES).split('\0');
    if (words[2] !== compact.COMPACT_VERSION) throw new LogError(0, `version ${words[2]} needs a newer armdiff`);
    if (name && !Object.hasOwn(PROFILES, name)) throw new LogError(0, `its header names no CPU: "${name}"`);
    if (name) this.format.cpu = name as CpuName;
    if (words[3] & compact.BY_BLOCKS) this.format.blocks = true;
    this.hasHeader = true;
  }

  private damaged(): LogError {
    return new LogError(this.record.line + 1, 'the trace is damaged; did the emulator print into the same stream?');
  }

  /** This and the next return where the record ends, or where it starts if it is not all there. */
  private readAccess(words: Int32Array, at: number): number {
    const { accesses, line } = this.record;
    const flags = words[at] & ~IS_ACCESS;
    if (flags & ~(SIZE | WRITES | FETCHES)) throw this.damaged();
    const size = flags & SIZE;
    if (size !== 1 && size !== 2 && size !== 4)
      throw new LogError(line + 1, `an access has ${size} bytes, not 1, 2 or 4`);
    if (accesses.length > 3 * MOST_ACCESSES) throw new LogError(line + 1, 'over 4 million accesses come before it');
    if (at + 3 > words.length) return at;
    accesses.push(words[at + 1], flags, words[at + 2]);
    return at + 3;
  }

  private readStep(words: Int32Array, start: number): number {
    const { record } = this;
    const head = words[start];
    if (head >>> 20 !== 0) throw this.damaged();
    const fp = start + 1 + bitCount(head & ~HAS_FP);
    if (fp + (head & HAS_FP ? 3 : 0) > words.length) return start;
    const end = head & HAS_FP ? fp + 3 + bitCount(words[fp + 1]) + bitCount(words[fp + 2]) : fp;
    if (end > words.length) return start;
    let at = this.readChanged(words, start + 1, head & REGISTERS, 0);
    record.hasSpsr = (head & HAS_SPSR) !== 0;
    if (record.hasSpsr) record.words[SHOWN_SPSR] = words[at++];
    record.hasWord = (head & HAS_WORD) !== 0;
    if (record.hasWord) record.word = words[at];
    if (head & HAS_FP) {
      const [low, high] = [words[fp + 1], words[fp + 2]];
      record.words[FPSCR] = words[fp];
      this.readChanged(words, this.readChanged(words, fp + 3, low, VECTORS), high, VECTORS + 32);
      this.vectorWords = Math.max(this.vectorWords, high ? 64 - Math.clz32(high) : 32 - Math.clz32(low));
    }
    record.vectorWords = this.vectorWords;
    record.line++;
    this.sink(record);
    if (record.accesses.length > 0) record.accesses = [];
    return end;
  }

  private readChanged(words: Int32Array, start: number, mask: number, first: number): number {
    const into = this.record.words;
    let at = start;
    for (let rest = mask; rest !== 0; rest &= rest - 1) into[first + lowestSetBit(rest)] = words[at++];
    return at;
  }
}
