/** The data accesses that a log lists for one step, which the core's own are matched with byte by byte. */
import { hex } from '../../../corpora/text/hex.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { FETCHES, SIZE, WRITES } from '../record.ts';

export class LoggedAccesses {
  /** Whether the log has listed any read or any write so far. From then on it is taken to list them all. */
  hasReads = false;
  hasWrites = false;
  /** How many bytes the core has read, and written, that the list does not have. */
  missedReads = 0;
  missedWrites = 0;
  list: readonly number[] = [];
  /** By access, a bit for each byte that has been matched. */
  private matched = new Uint8Array(64);
  private unmatchedWrites = 0;
  private cursor = 0;
  /** Before Armv6, memory ignores the low bits of an address. */
  private readonly aligns: boolean;

  private readonly comparesWrites: boolean;

  /** `sample` is the accesses of the log's first records, so that even the first to be missing is noticed. */
  constructor({ version }: Profile, comparesWrites: boolean, sample: readonly number[]) {
    this.comparesWrites = comparesWrites;
    this.aligns = version < 6;
    this.set(sample);
    this.rewind();
    this.set([]);
  }

  set(list: readonly number[]): void {
    this.list = list;
    if (list.length > 3 * this.matched.length) this.matched = new Uint8Array(list.length);
  }

  rewind(): void {
    const { list } = this;
    this.missedReads = this.missedWrites = this.unmatchedWrites = this.cursor = 0;
    for (let at = 0, i = 0; at < list.length; at += 3, i++) {
      const flags = list[at + 1];
      this.matched[i] = 0;
      if (flags & WRITES) this.unmatchedWrites += this.comparesWrites ? flags & SIZE : 0;
      else if (!(flags & FETCHES)) this.hasReads = true;
    }
    if (this.unmatchedWrites > 0) this.hasWrites = true;
  }

  /** The byte that the emulator read there, or -1. */
  read(address: number): number {
    const value = this.take(address, 0);
    if (value < 0) this.missedReads++;
    return value;
  }

  write(address: number, value: number): void {
    if (this.take(address, WRITES) === value) this.unmatchedWrites--;
    else this.missedWrites++;
  }

  /** The quick test. A step that fails it may still be right, as when a JIT drops a store that is overwritten. */
  get areMatched(): boolean {
    return (this.missedWrites | this.unmatchedWrites) === 0 && (this.missedReads === 0 || !this.strayRead());
  }

  /** Such as "4 bytes at 0x02000010", for the first read of which the core made no part. */
  strayRead(): string | undefined {
    const { list } = this;
    for (let at = 0; at < list.length; at += 3) {
      const size = list[at + 1];
      if (size <= SIZE && this.matched[at / 3] === 0) return `${size} byte${size > 1 ? 's' : ''} at ${hex(list[at])}`;
    }
    return undefined;
  }

  /** By unsigned address, the last byte that the emulator wrote. */
  written(): Map<number, number> {
    const { list } = this;
    const bytes = new Map<number, number>();
    for (let at = 0; at < list.length; at += 3) {
      for (let i = 0; list[at + 1] & WRITES && i < (list[at + 1] & SIZE); i++) {
        bytes.set((this.startOf(at) + i) >>> 0, (list[at + 2] >>> (8 * i)) & 0xff);
      }
    }
    return bytes;
  }

  private startOf(at: number): number {
    return this.aligns ? this.list[at] & -(this.list[at + 1] & SIZE) : this.list[at];
  }

  /** The search starts at the last match, since accesses mostly come in order. */
  private take(address: number, kind: number): number {
    const { list, matched } = this;
    const count = list.length / 3;
    for (let tried = 0, i = this.cursor; tried < count; tried++, i = i + 1 === count ? 0 : i + 1) {
      const flags = list[3 * i + 1];
      const offset = (address - this.startOf(3 * i)) >>> 0;
      if ((flags & ~SIZE) !== kind || offset >= (flags & SIZE) || (matched[i] >> offset) & 1) continue;
      matched[i] |= 1 << offset;
      this.cursor = i;
      return (list[3 * i + 2] >>> (8 * offset)) & 0xff;
    }
    return -1;
  }
}
