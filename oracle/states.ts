import type { Bus } from '../corpora/case/bus.ts';
import { LINE_WORDS } from '../corpora/case/memory-map.ts';
import { copyInSlab } from '../corpora/case/slab.ts';
import type { State } from '../corpora/case/state.ts';
import type { Bits } from '../corpora/known/bits.ts';
import { stretchesOf } from '../corpora/range.ts';
import { OUTCOME, UNSUPPORTED } from '../emulator/state.ts';

/** A line in a record: its address, then its words. */
export const LINE_STRIDE = 1 + LINE_WORDS;

/** Fresh buffers of a batch's size cost more in page faults and collections than filling them does. */
const spare: Int32Array[] = [];
const WORTH_KEEPING = 1 << 14;
const MOST_KEPT = 8;
const NOTHING = new Int32Array(0);

/** From this many words on, a comparison is worth the call out of JavaScript. */
const WORTH_A_CALL = 160;
const REASON_WIDTH = 160;

/**
 * Many states in one flat buffer, which is also how they travel to a guest runner. A record is `width` words of
 * state, a count of memory lines, and the lines. In a final state the lines are those that are not all zero, in
 * ascending order, so equal states are equal words.
 */
export class States {
  readonly width: number;
  /** Replaced as it grows: do not keep it across an `add`. */
  words: Int32Array;
  /** Where each record starts. */
  readonly offsets: number[] = [];
  /** Where the last record ends. */
  end = 0;
  /** By case, what the backend said of it: its last words before a crash, or why it is `unsupported`. */
  readonly remarks = new Map<number, string>();
  /** By case, its accesses and cycles. This and the next two are missing for a backend that has none. */
  buses: (Bus | undefined)[] | undefined = undefined;
  /** By case, what the backend said that it does not know. The record has the core's values there. */
  unknown: (Bits | undefined)[] | undefined = undefined;
  /** Where each case ran several times, and not always alike: the runs before this, the last. */
  earlierRuns: readonly States[] | undefined = undefined;

  constructor(width: number, expectedCount: number = 1) {
    this.width = width;
    const size = expectedCount * (width + 1 + 2 * LINE_STRIDE);
    this.words = (size >= WORTH_KEEPING && spare.pop()) || new Int32Array(size);
  }

  get count(): number {
    return this.offsets.length;
  }

  endOf(index: number): number {
    return index + 1 < this.offsets.length ? this.offsets[index + 1] : this.end;
  }

  outcome(index: number): number {
    return this.words[this.offsets[index] + OUTCOME];
  }

  /** Whether any record from `first` up to but not including `last` has memory. */
  hasLines(first: number, last: number): boolean {
    return this.endOf(last - 1) - this.offsets[first] > (last - first) * (this.width + 1);
  }

  /** Why a case is `unsupported`, in one short line. */
  whyUnsupported(index: number): string {
    return this.remarks.get(index)?.trim().split('\n')[0].slice(0, REASON_WIDTH) || 'no reason given';
  }

  /** Appends a record without lines for the caller to fill, and returns its offset. */
  add(): number {
    const offset = this.extend(this.width + 1);
    this.offsets.push(offset);
    this.words[offset + this.width] = 0;
    return offset;
  }

  /** Appends a line to the last record, and returns the offset of its words for the caller to fill. */
  addLine(address: number): number {
    const offset = this.extend(LINE_STRIDE);
    this.words[offset] = address;
    this.words[this.offsets[this.offsets.length - 1] + this.width]++;
    return offset + 1;
  }

  /** Appends a record that has nothing but an outcome. */
  addOutcome(outcome: number): void {
    const offset = this.add();
    this.words.fill(0, offset, offset + this.width);
    this.words[offset + OUTCOME] = outcome;
  }

  /** Appends a record for a case that the backend does not run. */
  addUnsupported(why: string | undefined): void {
    if (why !== undefined) this.remarks.set(this.count, why);
    this.addOutcome(UNSUPPORTED);
  }

  /** Appends an initial state, with all its lines. */
  addInitial({ words, memory }: State): void {
    this.addOutcome(0);
    this.words.set(words.subarray(0, this.width), this.offsets[this.count - 1]);
    for (const [address, line] of memory) {
      const offset = this.addLine(address);
      this.words.set(line, offset);
    }
  }

  /** Appends a final state, in its one form. */
  addFinal({ words, memory, bus }: State): void {
    const lines = [...memory].filter(([, line]) => line.some((word) => word !== 0)).sort(([a], [b]) => a - b);
    this.addInitial({ words, memory: new Map(lines) });
    if (bus) this.setBus(this.count - 1, bus);
  }

  setBus(index: number, bus: Bus | undefined): void {
    this.buses ??= [];
    this.buses[index] = bus;
  }

  setUnknown(index: number, unknown: Bits | undefined): void {
    this.unknown ??= [];
    this.unknown[index] = unknown;
  }

  /** Appends the whole records at the start of `words`, at most `limit`, and returns how many words they took. */
  addRecords(words: Int32Array, limit: number): number {
    let size = 0;
    for (let added = 0; added < limit && size + this.width < words.length; added++) {
      const next = size + this.width + 1 + (words[size + this.width] >>> 0) * LINE_STRIDE;
      if (next > words.length) break;
      this.offsets.push(this.end + size);
      size = next;
    }
    const offset = this.extend(size);
    this.words.set(size === words.length ? words : words.subarray(0, size), offset);
    return size;
  }

  /** Appends the other's records from `first` up to but not including `last`, with all that is said of them. */
  addRange(other: States, first: number, last: number): void {
    for (let index = first; index < last && other.remarks.size > 0; index++) {
      const remark = other.remarks.get(index);
      if (remark !== undefined) this.remarks.set(this.count + index - first, remark);
    }
    for (let index = first; index < last && (other.buses || other.unknown); index++) {
      if (other.buses) this.setBus(this.count + index - first, other.buses[index]);
      if (other.unknown) this.setUnknown(this.count + index - first, other.unknown[index]);
    }
    this.addRecords(other.slice(first, last), last - first);
  }

  /** The words of the records from `first` up to but not including `last`. */
  slice(first: number, last: number): Int32Array {
    return this.words.subarray(this.offsets[first], this.endOf(last - 1));
  }

  /** A copy that has the records of `others` at `indices`, which ascend. */
  with(indices: readonly number[], others: States): States {
    const merged = new States(this.width, this.count);
    const copy = (from: States, first: number, last: number): void => {
      if (first < last) merged.addRange(from, first, last);
    };
    let taken = 0;
    for (const [first, end] of stretchesOf(indices)) {
      copy(this, merged.count, first);
      copy(others, taken, taken + end - first);
      taken += end - first;
    }
    copy(this, merged.count, this.count);
    return merged;
  }

  /** Keeps the first `count` records. */
  truncate(count: number): void {
    if (count >= this.count) return;
    this.end = this.offsets[count];
    this.buses?.splice(count);
    this.unknown?.splice(count);
    while (this.offsets.length > count) this.offsets.pop();
  }

  /** A copy. Its `words` do not start at the start of their buffer. */
  get(index: number): State {
    const offset = this.offsets[index];
    const memory = new Map<number, Int32Array>();
    for (let at = offset + this.width + 1; at < this.endOf(index); at += LINE_STRIDE) {
      memory.set(this.words[at] >>> 0, this.words.slice(at + 1, at + LINE_STRIDE));
    }
    return this.withBus(index, { words: copyInSlab(this.words, offset, this.width), memory });
  }

  /** As `get`, without a copy: it must not be changed, nor kept once the states are recycled or truncated. */
  view(index: number): State {
    const { words, width } = this;
    const offset = this.offsets[index];
    const memory = new Map<number, Int32Array>();
    for (let at = offset + width + 1; at < this.endOf(index); at += LINE_STRIDE) {
      memory.set(words[at] >>> 0, words.subarray(at + 1, at + LINE_STRIDE));
    }
    return this.withBus(index, { words: words.subarray(offset, offset + width), memory });
  }

  /** Whether the records from `first` up to but not including `last` are the other's, word for word. */
  equalRange(other: States, first: number, last: number): boolean {
    const mine = this.offsets[first];
    const theirs = other.offsets[first];
    const size = this.endOf(last - 1) - mine;
    if (size !== other.endOf(last - 1) - theirs) return false;
    const a = this.words;
    const b = other.words;
    if (size >= WORTH_A_CALL) {
      return (
        Buffer.compare(new Uint8Array(a.buffer, mine * 4, size * 4), new Uint8Array(b.buffer, theirs * 4, size * 4)) ===
        0
      );
    }
    for (let i = 0; i < size; i++) if (a[mine + i] !== b[theirs + i]) return false;
    return true;
  }

  /** Whether one record is word for word one of the other's. */
  equalRecord(index: number, other: States, otherIndex: number): boolean {
    const [mine, theirs] = [this.offsets[index], other.offsets[otherIndex]];
    const size = this.endOf(index) - mine;
    if (size !== other.endOf(otherIndex) - theirs) return false;
    for (let i = 0; i < size; i++) if (this.words[mine + i] !== other.words[theirs + i]) return false;
    return true;
  }

  /** Gives up the buffer, for other states to use. */
  recycle(): void {
    if (this.words.length >= WORTH_KEEPING && spare.length < MOST_KEPT) spare.push(this.words);
    this.words = NOTHING;
  }

  private withBus(index: number, state: State): State {
    const bus = this.buses?.[index];
    return bus ? { ...state, bus } : state;
  }

  private extend(size: number): number {
    const offset = this.end;
    this.end += size;
    if (this.end > this.words.length) {
      const grown = new Int32Array(this.end * 2);
      grown.set(this.words);
      this.words = grown;
    }
    return offset;
  }
}
