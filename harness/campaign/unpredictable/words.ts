import { ALWAYS } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import type { Slice } from '../../../emulator/table/pattern.ts';
import type { EncodingSet } from '../../generate/encoding-set.ts';
import type { Random } from '../../generate/random.ts';
import { type PlacedWord, surround } from '../sweep/place-word.ts';

/** Many encodings have no UNPREDICTABLE word, so this many tries for each word wanted are all that is made. */
const TRIES = 40;

function drawField(random: Random, { name, width }: Slice, shared: number): number {
  if (name === 'cond') return random.percent(60) ? ALWAYS : random.below(ALWAYS);
  if (name === 'register_list' && random.percent(30)) return random.percent(50) ? 0 : 1 << random.below(width);
  return name[0] === 'R' && width > 2 && random.percent(45) ? shared : random.next();
}

/** A word of the pattern, rich in what makes one UNPREDICTABLE: equal registers, short lists, wrong should-be bits. */
function drawWord(random: Random, { value, shouldValue, shouldMask, slices }: Encoding): number {
  const shared = random.below(15);
  let word = value | (shouldValue ^ (random.percent(35) ? shouldMask & random.next() : 0));
  for (const slice of slices) word |= (drawField(random, slice, shared) & ((1 << slice.width) - 1)) << slice.shift;
  return word;
}

/** Up to `wanted` UNPREDICTABLE words of the encoding set's encodings. */
export function drawUnpredictable(random: Random, { entries, decoder }: EncodingSet, wanted: number): PlacedWord[] {
  const found: PlacedWord[] = [];
  for (let tries = 0; found.length < wanted && tries < wanted * TRIES; tries++) {
    const { encoding } = random.pick(entries);
    const inIt = encoding.isa === 't32' && decoder.profile.features.has('thumb2') && random.percent(35);
    const place = inIt ? (random.percent(80) ? 'last' : 'inner') : 'alone';
    const surrounded = surround(random, decoder, encoding.isa, place, drawWord(random, encoding));
    const instruction = surrounded.instructions[surrounded.at];
    if (instruction.encoding === encoding && instruction.status === 'unpredictable') found.push(surrounded);
  }
  return found;
}
