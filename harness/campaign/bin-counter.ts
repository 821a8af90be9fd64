import { type Counts, count, type Totals } from '../../corpora/campaign/campaign.ts';
import { lowestSetBit } from '../../emulator/bits.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { CONDITION_PASSED, EVENTS } from '../../oracle/core/events.ts';
import { candidateBins, type WordBin } from '../generate/coverage/word-bins.ts';
import { COVERAGE_RECORD_WORDS, type CoverageRecords } from './coverage-records.ts';

/** An encoding's bins, numbered: the events, those that a last instruction fills, the extremes, and the overlap. */
interface NumberedBins {
  readonly names: readonly string[];
  /** The mask and the bits of each bin after the events. */
  readonly tests: readonly number[];
  readonly firstExtreme: number;
  /** Where the registers of each kind lie. */
  readonly registers: readonly number[];
  readonly vectors: readonly number[];
}

const layouts = new Array<NumberedBins | undefined>(ENCODINGS.length).fill(undefined);

function extremesOf({ slices }: Encoding): WordBin[] {
  const masks = new Map<string, number>();
  for (const { name, shift, width } of slices) {
    if (width > 1 && !/^([RV]|cond$)/.test(name))
      masks.set(name, (masks.get(name) ?? 0) | (((1 << width) - 1) << shift));
  }
  return [...masks].flatMap(([name, mask]) => [
    { name: `${name} zero`, mask, bits: 0 },
    { name: `${name} all ones`, mask, bits: mask },
  ]);
}

function layoutOf(encoding: Encoding): NumberedBins {
  const shifts = (letter: string): number[] =>
    encoding.slices.filter(({ name, width }) => name[0] === letter && width === 4).map(({ shift }) => shift);
  const filled = candidateBins(encoding);
  const bins = [...filled, ...extremesOf(encoding)];
  return {
    names: [...EVENTS, ...bins.map(({ name }) => name), 'registers overlap'],
    tests: bins.flatMap(({ mask, bits }) => [mask, bits]),
    firstExtreme: filled.length,
    registers: shifts('R'),
    vectors: shifts('V'),
  };
}

function overlaps(word: number, shifts: readonly number[]): boolean {
  let named = 0;
  for (const shift of shifts) {
    if (named & (1 << ((word >>> shift) & 15))) return true;
    named |= 1 << ((word >>> shift) & 15);
  }
  return false;
}

/**
 * Adds coverage records to some totals. A bin counts the instructions that reached it, and is 0 where it is within reach and
 * none did. Counting by name is slow, so until it is closed it counts by number, and names them when `bins` is read.
 */
export class BinCounter {
  private readonly totals: Totals;
  private named: Totals['bins'];
  /** By the encoding's place, what is still to be named: the bins' counts, and the events within reach. */
  private readonly counts = new Array<number[] | undefined>(ENCODINGS.length).fill(undefined);
  private readonly within = new Int32Array(ENCODINGS.length);

  constructor(totals: Totals) {
    this.totals = totals;
    this.named = totals.bins;
    Object.defineProperty(totals, 'bins', {
      configurable: true,
      enumerable: true,
      get: () => this.name(),
      set: (bins) => {
        this.named = bins;
      },
    });
  }

  add(coverage: CoverageRecords): void {
    this.named ??= {};
    for (let at = 0; at < coverage.length; at += COVERAGE_RECORD_WORDS) {
      const place = coverage[at];
      const word = coverage[at + 1];
      if (place < 0) continue;
      const events = coverage[at + 3];
      const within = coverage[at + 4];
      const fillsWordBins = coverage[at + 5] !== 0;
      if (coverage[at + 2] > 0) count(this.totals.executed, ENCODINGS[place].name, coverage[at + 2]);
      if (within === 0 && !fillsWordBins) continue;
      layouts[place] ??= layoutOf(ENCODINGS[place]);
      const { names, tests, firstExtreme, registers, vectors } = layouts[place];
      this.counts[place] ??= new Array<number>(names.length).fill(0);
      const counts = this.counts[place];
      this.within[place] |= within;
      for (let rest = events & within; rest !== 0; rest &= rest - 1) counts[lowestSetBit(rest)]++;
      const passed = (events & CONDITION_PASSED) !== 0;
      for (let i = fillsWordBins ? 0 : firstExtreme; i < (passed ? tests.length / 2 : firstExtreme); i++) {
        if ((word & tests[2 * i]) === tests[2 * i + 1]) counts[EVENTS.length + i]++;
      }
      if (passed && (overlaps(word, registers) || overlaps(word, vectors))) counts[counts.length - 1]++;
    }
  }

  /** Leaves the totals as plain data. */
  close(): void {
    const bins = this.name();
    delete this.totals.bins;
    if (bins) this.totals.bins = bins;
  }

  private name(): Totals['bins'] {
    const { named } = this;
    for (const [place, counts] of this.counts.entries()) {
      if (!named || !counts) continue;
      named[ENCODINGS[place].name] ??= {};
      const bins: Counts = named[ENCODINGS[place].name];
      for (const [i, name] of (layouts[place]?.names ?? []).entries()) {
        if (counts[i] > 0 || (i < EVENTS.length && this.within[place] & (1 << i))) count(bins, name, counts[i]);
      }
    }
    this.counts.fill(undefined);
    return named;
  }
}
