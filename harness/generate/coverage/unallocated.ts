/** The words that no encoding claims, in classes by their major opcode. An emulator may let a whole class through. */
import { range } from '../../../corpora/range.ts';
import { splitsCalls } from '../../../emulator/profile.ts';
import type { Decoder, Instruction } from '../../../emulator/table/decoder.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import type { EncodingSet } from '../encoding-set.ts';
import { Random } from '../random.ts';

export interface WordClass {
  readonly isa: Isa;
  /** Its words have these `bits` under the `mask`. */
  readonly mask: number;
  readonly bits: number;
}

/** A class with fewer unallocated words than one in so many may be left to the borders of its encodings. */
const TRIES = 16;
const NARROW_MASK = ~0xff;
const WIDE_MASK = 0xfff00000 | 0;

export function drawUnallocated(
  random: Random,
  decoder: Decoder,
  { isa, mask, bits }: WordClass,
  tries: number = 4 * TRIES,
): Instruction | undefined {
  for (let i = 0; i < tries; i++) {
    const instruction = decoder.inspect(bits | (random.next() & ~mask), decoder.context(isa === 't32'));
    if (!instruction.encoding && instruction.status === 'undefined') return instruction;
  }
  return undefined;
}

/** The narrow ones come first, as they are few and large. The others are in an order in which any stretch is a mix. */
function classesOf(decoder: Decoder): WordClass[] {
  const random = new Random(TRIES);
  const span = (isa: Isa, mask: number, from: number, below: number): WordClass[] =>
    range(from, below)
      .map((top) => ({ isa, mask, bits: top * (mask & -mask) }))
      .filter((wordClass) => drawUnallocated(random, decoder, wordClass, TRIES));
  // Before Thumb-2 every halfword is an instruction. A word that fails its condition need not trap, so A32 has AL or none.
  const splits = splitsCalls(decoder.profile);
  const wide = [
    ...(splits ? [] : span('t32', WIDE_MASK, 0xe80, 0x1000)),
    ...(decoder.profile.features.has('a32') ? span('a32', WIDE_MASK, 0xe00, 0x1000) : []),
  ];
  const place = ({ bits }: WordClass): number => Math.imul(bits >>> 20, 0x9e3779b1);
  return [...span('t32', NARROW_MASK, 0, splits ? 0x100 : 0xe8), ...wide.sort((a, b) => place(a) - place(b))];
}

const known = new Map<Decoder, readonly WordClass[]>();

/** All the classes of a CPU that have an unallocated word. */
export function allClasses(decoder: Decoder): readonly WordClass[] {
  const classes = known.get(decoder) ?? classesOf(decoder);
  known.set(decoder, classes);
  return classes;
}

/** Those that a campaign draws from. `--only` promises its encodings and nothing else. */
export function unallocatedClasses({ decoder, narrowed, byIsa }: EncodingSet): WordClass[] {
  return narrowed ? [] : allClasses(decoder).filter(({ isa }) => byIsa[isa].length > 0);
}
