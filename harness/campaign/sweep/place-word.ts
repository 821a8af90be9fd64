import { decodeStream } from '../../../corpora/case/instructions.ts';
import { isIt } from '../../../corpora/case/stream.ts';
import type { Decoder, Instruction } from '../../../emulator/table/decoder.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import type { Random } from '../../generate/random.ts';
import { tellingBlock } from '../../generate/smaller/edit.ts';
import type { Place } from './regions.ts';

const NOP = 0xbf00;

/** A word in the shortest stream that gives it its place. */
export interface PlacedWord {
  readonly instructions: readonly Instruction[];
  /** Which of them it is. */
  readonly at: number;
}

function wordsAround(random: Random, decoder: Decoder, isa: Isa, place: Place, word: number): number[] {
  if (place === 'alone') {
    return isa === 't32' && isIt(word) && decoder.profile.features.has('thumb2')
      ? [word, ...tellingBlock(word)]
      : [word];
  }
  const it = 0xbf00 | (random.below(14) << 4);
  return place === 'last' ? [it | 8, word] : [it | (random.below(2) << 3) | 4, word, NOP];
}

export function surround(random: Random, decoder: Decoder, isa: Isa, place: Place, word: number): PlacedWord {
  const words = wordsAround(random, decoder, isa, place, word);
  return { instructions: decodeStream(decoder, { address: 0, isa, words }), at: place === 'alone' ? 0 : 1 };
}
