/** Every two bits of an encoding that are not fixed, in all four of their values, whatever fields they belong to. */
import { bitCount } from '../../../emulator/bits.ts';
import type { Decoder } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import { Random } from '../random.ts';
import { type EncodingEntry, freeBits } from '../words/entries.ts';

/** A set of such values: an element for each two bits, with a flag for each value. A bit also pairs with itself. */
export type PairSet = Uint8Array;

export interface Covering {
  /** The values that defined words can have. */
  readonly possible: PairSet;
  /** A few such words that have all of them. */
  readonly words: readonly number[];
}

const FIRST_TRIES = 2000;
const TRIES = 32;
/** A word is the best of so many. */
const CANDIDATES = 3;

export function sizeOfPairs(pairs: PairSet): number {
  return pairs.reduce((size, values) => size + bitCount(values), 0);
}

/** Returns how many values of the set a word has, and takes them out if it is to `remove` them. */
export function meetPairs(pairs: PairSet, free: number, word: number, remove: boolean): number {
  let met = 0;
  let at = 0;
  for (let high = free; high !== 0; high &= high - 1) {
    const flags = word & high & -high ? 4 : 1;
    for (let low = high; low !== 0; low &= low - 1, at++) {
      const flag = (word & low & -low ? flags << 1 : flags) & pairs[at];
      met += flag === 0 ? 0 : 1;
      if (remove) pairs[at] ^= flag;
    }
  }
  return met;
}

/** The bits of each element. */
function elementsOf(free: number): [first: number, second: number][] {
  const elements: [number, number][] = [];
  for (let high = free; high !== 0; high &= high - 1) {
    for (let low = high; low !== 0; low &= low - 1) elements.push([high & -high, low & -low]);
  }
  return elements;
}

/** Takes each value that no word has yet, and looks for a defined word that has it and as many others as may be. */
function cover(decoder: Decoder, encoding: Encoding, index: number, random: Random): Covering {
  const free = freeBits(encoding);
  const context = decoder.context(encoding.isa === 't32');
  const elements = elementsOf(free);
  const open = Uint8Array.from(elements, ([first, second]) => (first === second ? 0b1001 : 0b1111));
  const possible = open.slice();
  const words: number[] = [];
  const anyWord = (): number => encoding.value | encoding.shouldValue | (random.next() & free);
  const sparse = (): number => random.next() & random.next() & random.next() & free;
  const take = (word: number): boolean => {
    if (decoder.decodeAs(index, word, context, false)?.status !== 'defined') return false;
    meetPairs(open, free, word, true);
    return words.push(word) > 0;
  };
  const seek = (mask: number, bits: number): boolean => {
    const forced = (word: number): number => (word & ~mask) | bits;
    for (let i = 0; i < TRIES; i++) {
      // Where few words are defined, those near one that is are the likeliest.
      let word = forced(i < 4 || i & 1 ? anyWord() : random.pick(words) ^ (i & 2 ? sparse() : 0));
      for (let k = 1; k < CANDIDATES && i < 2; k++) {
        const other = forced(anyWord());
        if (meetPairs(open, free, other, false) > meetPairs(open, free, word, false)) word = other;
      }
      if (take(word)) return true;
    }
    return false;
  };
  for (let i = 0; i < FIRST_TRIES && words.length === 0; i++) take(anyWord() & ~(i & 1 ? random.next() & free : 0));
  // Single bits come first, since one that cannot vary settles all its pairs.
  const stuck = [0, 0];
  for (const singly of [true, false]) {
    for (const [at, [first, second]] of elements.entries()) {
      for (let value = 0; value < 4 && (first === second) === singly; value++) {
        if (!(open[at] & (1 << value))) continue;
        const bits = (value & 2 ? first : 0) | (value & 1 ? second : 0);
        const isStuck = words.length === 0 || bits & stuck[1] || (first | second) & ~bits & stuck[0];
        if (!isStuck && seek(first | second, bits)) continue;
        if (singly) stuck[value & 1] |= first;
      }
    }
  }
  return { possible: possible.map((values, at) => values & ~open[at]), words };
}

const latest = new Map<Decoder, { seed: number; byIndex: Map<number, Covering> }>();

/** Each seed has words of its own. */
export function coveringOf(
  decoder: Decoder,
  { encoding, index }: Pick<EncodingEntry, 'encoding' | 'index'>,
  seed: number,
): Covering {
  let kept = latest.get(decoder);
  if (kept?.seed !== seed) kept = { seed, byIndex: new Map() };
  latest.set(decoder, kept);
  const covering = kept.byIndex.get(index) ?? cover(decoder, encoding, index, new Random(seed, encoding.value));
  kept.byIndex.set(index, covering);
  return covering;
}
