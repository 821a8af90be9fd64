import { dataPageOf, LINE_BYTES, LINE_WORDS } from '../../corpora/case/memory-map.ts';
import type { Stream } from '../../corpora/case/stream.ts';
import { EXECUTE, type Memory, PAGE_SIZE, WRITE } from '../../emulator/memory.ts';
import { LINE_STRIDE, type States } from '../states.ts';
import { Code } from './code.ts';

/** Gives a line of the data page its initial contents when a run first touches it. */
export type LineSource = (words: Int32Array, offset: number) => void;

/**
 * The memory of one case: the stream, which unless it is writable is read-only like the rest of its pages; the data
 * page; and any other page that the case lists. It tracks the lines in use, so that clearing and saving cost nothing
 * for the others.
 */
export class CaseMemory implements Memory {
  readonly code = new Code();
  readsCode = false;
  /** The span of what was read in the stream's pages but outside it; empty while `besideEnd` is 0. */
  besideStart = 0;
  besideEnd = 0;
  /** Told of each line that a run touches and the case does not list, with its initial words. */
  onNewLine: ((address: number, words: Int32Array, offset: number) => void) | undefined;
  lineSource: LineSource | undefined;
  /** Whether a store that strays to a line stays there. Otherwise it is lost. */
  keepsLine: ((address: number) => boolean) | undefined;
  private readonly words = new Int32Array(PAGE_SIZE / 4);
  private readonly data = new DataView(this.words.buffer);
  private readonly inUse = new Uint8Array(PAGE_SIZE / LINE_BYTES);
  /** The lines in use, ascending. */
  private readonly used = new Uint8Array(PAGE_SIZE / LINE_BYTES);
  private usedCount = 0;
  /** Signed, as addresses are here. */
  private dataPage = 0;
  /** Lines outside the data page, by unsigned address, and the pages that they map. */
  private readonly otherLines = new Map<number, Int32Array>();
  private readonly otherPages = new Set<number>();

  /** Whether the case lists memory outside the data page and the stream's pages. */
  get usesOtherPages(): boolean {
    return this.otherPages.size > 0;
  }

  /** Whether the case lists memory outside the data page. */
  get listsOtherLines(): boolean {
    return this.otherLines.size > 0;
  }

  setStream(stream: Stream): void {
    this.dataPage = dataPageOf(stream.ram) | 0;
    this.code.set(stream);
  }

  /** Starts afresh from the lines of a record. */
  load(states: States, index: number): void {
    const { words } = this;
    for (let i = 0; i < this.usedCount; i++) {
      this.inUse[this.used[i]] = 0;
      for (let k = this.used[i] * LINE_WORDS, end = k + LINE_WORDS; k < end; k++) words[k] = 0;
    }
    this.usedCount = 0;
    this.code.restore();
    this.readsCode = false;
    this.besideEnd = 0;
    if (this.otherLines.size > 0) {
      this.otherLines.clear();
      this.otherPages.clear();
    }
    const end = states.endOf(index);
    for (let at = states.offsets[index] + states.width + 1; at < end; at += LINE_STRIDE) {
      const address = states.words[at];
      if (this.inData(address)) {
        const line = (address & 0xfff) / LINE_BYTES;
        this.use(line);
        for (let k = 0; k < LINE_WORDS; k++) words[line * LINE_WORDS + k] = states.words[at + 1 + k];
      } else {
        this.otherLines.set(address >>> 0, states.words.slice(at + 1, at + LINE_STRIDE));
        if (!this.inCodePages(address)) this.otherPages.add(address >>> 12);
      }
    }
  }

  /** Adds the lines that are not all zero to the last record. */
  save(states: States): void {
    if (this.listsOtherLines) this.saveOthers(states, 0, this.dataPage >>> 0);
    for (let i = 0; i < this.usedCount; i++) {
      saveLine(states, this.dataPage + this.used[i] * LINE_BYTES, this.words, this.used[i] * LINE_WORDS);
    }
    if (this.listsOtherLines) this.saveOthers(states, this.dataPage >>> 0, 2 ** 32);
  }

  allows(address: number, size: number, access: number): boolean {
    if (access === EXECUTE) return this.code.holds(address, size);
    const offset = (address - this.dataPage) | 0;
    if (offset >= 0 && offset + size <= PAGE_SIZE) {
      for (let line = offset >> 5; line <= (offset + size - 1) >> 5; line++) this.touch(line);
      return true;
    }
    if (!this.isMapped(address, access) || !this.isMapped(address + size - 1, access)) return false;
    for (let i = 0; i < size; i++) this.noteByte((address + i) >>> 0);
    return true;
  }

  read8(address: number): number {
    if (this.code.holds(address, 1)) return this.code.view.getUint8((address - this.code.start) | 0);
    if (this.inData(address)) return this.data.getUint8(address & 0xfff);
    const line = this.otherLines.get((address & -LINE_BYTES) >>> 0);
    return line ? (line[(address >>> 2) % LINE_WORDS] >>> (address << 3)) & 0xff : 0;
  }

  read16(address: number): number {
    if (this.code.holds(address, 2)) return this.code.view.getUint16((address - this.code.start) | 0, true);
    return this.read8(address) | (this.read8(address + 1) << 8);
  }

  read32(address: number): number {
    if (this.code.holds(address, 4)) return this.code.view.getInt32((address - this.code.start) | 0, true);
    if (this.inData(address) && this.inData(address + 3)) return this.data.getInt32(address & 0xfff, true);
    return this.read16(address) | (this.read16(address + 2) << 16);
  }

  write8(address: number, value: number): void {
    if (this.inData(address)) {
      // A faulty core may write where it did not ask.
      this.touch((address & 0xfff) >> 5);
      this.data.setUint8(address & 0xfff, value);
      return;
    }
    if (this.code.writable && this.code.holds(address, 1)) {
      this.code.write8(address, value);
      return;
    }
    const lineAddress = (address & -LINE_BYTES) >>> 0;
    if (!this.otherLines.has(lineAddress) && this.keepsLine?.(lineAddress))
      this.otherLines.set(lineAddress, new Int32Array(LINE_WORDS));
    const line = this.otherLines.get(lineAddress);
    if (line) new Uint8Array(line.buffer)[address & (LINE_BYTES - 1)] = value;
  }

  write16(address: number, value: number): void {
    this.write8(address, value);
    this.write8(address + 1, value >>> 8);
  }

  write32(address: number, value: number): void {
    if (this.inData(address) && (address & 3) === 0) {
      this.touch((address & 0xfff) >> 5);
      this.words[(address & 0xfff) >> 2] = value;
    } else {
      this.write16(address, value);
      this.write16(address + 2, value >>> 16);
    }
  }

  private inData(address: number): boolean {
    return (address & ~0xfff) === this.dataPage;
  }

  private inCodePages(address: number): boolean {
    return address >>> 12 >= this.code.start >>> 12 && address >>> 12 <= (this.code.start + this.code.size - 1) >>> 12;
  }

  private isMapped(address: number, access: number): boolean {
    if (this.inData(address)) return true;
    // A store beside a writable stream is noted as a read there is, and is lost.
    return this.inCodePages(address) ? access !== WRITE || this.code.writable : this.otherPages.has(address >>> 12);
  }

  private noteByte(address: number): void {
    const lineAddress = (address & -LINE_BYTES) >>> 0;
    if (this.code.holds(address, 1)) {
      this.readsCode = true;
    } else if (this.inData(address)) {
      this.touch((address & 0xfff) >> 5);
    } else if (this.inCodePages(address)) {
      this.besideStart = this.besideEnd === 0 ? address : Math.min(this.besideStart, address);
      this.besideEnd = Math.max(this.besideEnd, address + 1);
    } else if (!this.otherLines.has(lineAddress)) {
      const line = new Int32Array(LINE_WORDS);
      this.otherLines.set(lineAddress, line);
      this.onNewLine?.(lineAddress, line, 0);
    }
  }

  private touch(line: number): void {
    if (this.inUse[line]) return;
    this.use(line);
    this.lineSource?.(this.words, line * LINE_WORDS);
    this.onNewLine?.(this.dataPage + line * LINE_BYTES, this.words, line * LINE_WORDS);
  }

  private use(line: number): void {
    let i = this.usedCount++;
    for (; i > 0 && this.used[i - 1] > line; i--) this.used[i] = this.used[i - 1];
    this.used[i] = line;
    this.inUse[line] = 1;
  }

  private saveOthers(states: States, from: number, to: number): void {
    for (const [address, line] of [...this.otherLines].sort(([a], [b]) => a - b)) {
      if (address >= from && address < to) saveLine(states, address, line, 0);
    }
  }
}

export function copyLine(states: States, address: number, words: Int32Array, offset: number): void {
  const at = states.addLine(address);
  for (let k = 0; k < LINE_WORDS; k++) states.words[at + k] = words[offset + k];
}

function saveLine(states: States, address: number, words: Int32Array, offset: number): void {
  let any = 0;
  for (let k = 0; k < LINE_WORDS; k++) any |= words[offset + k];
  if (any !== 0) copyLine(states, address, words, offset);
}
