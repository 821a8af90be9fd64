/** Every two bits of an encoding that are not fixed, in all four of their values, whatever fields they belong to. */

import type { Decoder } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import { Random } from '../random.ts';
import { type EncodingEntry, freeBits } from '../words/entries.ts';
import { elementsOf, type PairFlags, PairSet } from './pair-set.ts';

export interface Covering {
  /** The values that defined words can have. */
  readonly possible: PairFlags;
  /** A few such words that have all of them. */
  readonly words: readonly number[];
}

const FIRST_TRIES = 2000;
const TRIES = 32;
/** A word is the best of so many. */
const CANDIDATES = 3;

/** Takes each value that no word has yet, and looks for a defined word that has it and as many others as may be. */
function cover(decoder: Decoder, encoding: Encoding, index: number, random: Random): Covering {
  const free = freeBits(encoding);
  const context = decoder.context(encoding.isa === 't32');
  const elements = elementsOf(free);
  const all = Uint8Array.from(elements, ([first, second]) => (first === second ? 0b1001 : 0b1111));
  const open = new PairSet(free, all);
  const words: number[] = [];
  const anyWord = (): number => encoding.value | encoding.shouldValue | (random.next() & free);
  const sparse = (): number => random.next() & random.next() & random.next() & free;
  const take = (word: number): boolean => {
    if (decoder.decodeAs(index, word, context, false)?.status !== 'defined') return false;
    open.remove(word);
    return words.push(word) > 0;
  };
  const seek = (mask: number, bits: number): boolean => {
    const forced = (word: number): number => (word & ~mask) | bits;
    for (let i = 0; i < TRIES; i++) {
      // Where few words are defined, those near one that is are the likeliest.
      let word = forced(i < 4 || i & 1 ? anyWord() : random.pick(words) ^ (i & 2 ? sparse() : 0));
      for (let k = 1; k < CANDIDATES && i < 2; k++) {
        const other = forced(anyWord());
        if (open.countIn(other) > open.countIn(word)) word = other;
      }
      if (take(word)) return true;
    }
    return false;
  };
  for (let i = 0; i < FIRST_TRIES && words.length === 0; i++) take(anyWord() & ~(i & 1 ? random.next() & free : 0));
  // Single bits come first, since one that cannot vary settles all its pairs.
  const stuck = [0, 0];
  for (const singly of [true, false]) {
    for (const [first, second] of elements) {
      for (let value = 0; value < 4 && (first === second) === singly; value++) {
        if (!open.has(first, second, value)) continue;
        const bits = (value & 2 ? first : 0) | (value & 1 ? second : 0);
        const isStuck = words.length === 0 || bits & stuck[1] || (first | second) & ~bits & stuck[0];
        if (!isStuck && seek(first | second, bits)) continue;
        if (singly) stuck[value & 1] |= first;
      }
    }
  }
  return { possible: open.flags.map((left, at) => all[at] & ~left), words };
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
