/** Short streams: a lead instruction with a few before it, or one word by itself. */
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { drawUnallocated, unallocatedClasses, type WordClass } from '../coverage/unallocated.ts';
import type { Draft } from '../draft.ts';
import type { EncodingEntry, EncodingSet } from '../encoding-set.ts';
import { drawBorder } from '../instructions.ts';
import { drawDraftM } from '../privileged/m-streams.ts';
import type { Random } from '../random.ts';
import { StreamArbitrary } from '../stream-arbitrary.ts';
import { drawInstructions, drawLength, type Extras } from '../streams.ts';

function draftOf(instructions: readonly Instruction[] | undefined, mostStates?: number): Draft | undefined {
  return instructions && { instructions, mostStates };
}

/** No state matters to an UNDEFINED word, so one is enough. */
function undefinedWord(instruction: Instruction | undefined): Draft | undefined {
  return draftOf(instruction && [instruction], 0);
}

function writeBorder(random: Random, encodingSet: EncodingSet, beside: Instruction): Draft | undefined {
  const border = drawBorder(random, encodingSet.decoder, beside);
  // --only promises its encodings and nothing else.
  const isAllowed = !encodingSet.narrowed || border?.encoding === beside.encoding;
  return undefinedWord(isAllowed && !encodingSet.without.has(border?.encoding?.name ?? '') ? border : undefined);
}

/** Without a `length`, that is drawn. */
export function streamsLedBy(
  encodingSet: EncodingSet,
  lead: EncodingEntry,
  extras: Extras,
  length?: number,
  mostStates?: number,
): StreamArbitrary {
  return new StreamArbitrary(encodingSet, 'short', (random) =>
    draftOf(drawInstructions(random, encodingSet, lead, length, extras), mostStates),
  );
}

/** UNDEFINED words one bit from an instruction. */
export function bordersOf(encodingSet: EncodingSet, instruction: Instruction): StreamArbitrary {
  return new StreamArbitrary(encodingSet, 'short', (random) => writeBorder(random, encodingSet, instruction));
}

export function unallocatedIn(encodingSet: EncodingSet, wordClass: WordClass): StreamArbitrary {
  return new StreamArbitrary(encodingSet, 'short', (random) =>
    undefinedWord(drawUnallocated(random, encodingSet.decoder, wordClass)),
  );
}

/** What a privileged Cortex-M campaign adds to its streams. Most draws give none. */
export function systemStreamsM(encodingSet: EncodingSet): StreamArbitrary {
  return new StreamArbitrary(encodingSet, 'short', (random) => drawDraftM(random, encodingSet));
}

/** All of those kinds by chance, where no campaign takes them in turn. */
export function anyShortStreams(encodingSet: EncodingSet): StreamArbitrary {
  return new StreamArbitrary(encodingSet, 'short', (random) => {
    const system = drawDraftM(random, encodingSet);
    if (system) return system;
    const classes = random.percent(2) ? unallocatedClasses(encodingSet) : [];
    if (classes.length > 0) return undefinedWord(drawUnallocated(random, encodingSet.decoder, random.pick(classes)));
    const extras = { even: !random.corners && random.percent(25) };
    const drawn = drawInstructions(random, encodingSet, random.pick(encodingSet.weighted), drawLength(random), extras);
    const last = drawn?.at(-1);
    const border = last && !last.context.inITBlock && random.percent(10) && writeBorder(random, encodingSet, last);
    return border || draftOf(drawn);
  });
}
