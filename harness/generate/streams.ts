import { itStateAfter } from '../../corpora/case/instructions.ts';
import { lowestSetBit } from '../../emulator/bits.ts';
import { ALWAYS, type Instruction } from '../../emulator/table/decoder.ts';
import type { LegalBin } from './coverage/word-bins.ts';
import type { EncodingEntry, EncodingSet } from './encoding-set.ts';
import { InstructionSource } from './instructions.ts';
import type { Random } from './random.ts';
import { REGISTER_SETS, type WordCache } from './words/word-cache.ts';

export const MAX_GENERATED = 32;
/** How often an encoding that is known to be wrong has nothing before it. */
const ALONE_PERCENT = 90;

/** Mostly short, since later instructions overwrite what earlier ones got wrong. */
export function drawLength(random: Random): number {
  const roll = random.below(100);
  if (roll < 22) return 1;
  if (roll < 70) return 2 + random.below(3);
  if (roll < 94) return 5 + random.below(5);
  return 10 + random.below(MAX_GENERATED - 9);
}

/** An IT instruction whose block is at most `room` instructions long. */
export function drawIt(random: Random, room: number): number {
  const unused = 4 - (1 + random.below(Math.min(4, room)));
  const mask = ((random.next() << (unused + 1)) | (1 << unused)) & 15;
  return 0xbf00 | (random.below(14) << 4) | mask;
}

/** Likewise with the condition AL, which has no other for an else. */
function drawItAlways(random: Random, room: number): number {
  return 0xbf00 | (ALWAYS << 4) | (8 >> random.below(Math.min(4, room)));
}

/** A store-exclusive can only succeed after a load-exclusive of the same size and address, so most get one. */
function drawOpener(
  random: Random,
  encodingSet: EncodingSet,
  source: InstructionSource,
  lead: EncodingEntry,
  instructions: readonly Instruction[],
): Instruction | undefined {
  if (!lead.accessesMemory) return undefined;
  const store = /^ST([RL])EX(.*)/.exec(lead.encoding.name);
  const name = store && `LD${store[1] === 'R' ? 'R' : 'A'}EX${store[2]}`;
  const load = name && random.percent(75) && encodingSet.entries.find(({ encoding }) => encoding.name === name);
  const drawn = load && source.draw(load, instructions[0].context, false);
  return drawn ? source.atAddressOf(drawn, instructions[instructions.length - 1]) : undefined;
}

/** What a stream may have besides its lead and its length. */
export interface Extras {
  /** Where the instructions before the lead come from, if they are not to be drawn afresh. */
  readonly wordCache?: WordCache;
  /** A bin for the lead to fill. */
  readonly bin?: LegalBin;
  /** The lead's very word. */
  readonly word?: number;
  /** Whether the lead's bits are drawn evenly, and not by what its fields are for. */
  readonly even?: boolean;
  /** The IT state that it starts in. */
  readonly itState?: number;
}

const NO_EXTRAS: Extras = {};

/** A stream's instructions, one of which is of the `lead` encoding; or nothing, if that found no place. */
export function drawInstructions(
  random: Random,
  encodingSet: EncodingSet,
  lead: EncodingEntry,
  length: number = encodingSet.alone.has(lead.encoding.name) && random.percent(ALONE_PERCENT) ? 1 : drawLength(random),
  { wordCache, bin, word, even, itState: start = 0 }: Extras = NO_EXTRAS,
): Instruction[] | undefined {
  const { decoder } = encodingSet;
  const thumb = lead.encoding.isa === 't32';
  const hasIt = thumb && decoder.profile.features.has('thumb2');
  const pool = encodingSet.byIsa[lead.encoding.isa];
  const set = random.below(REGISTER_SETS);
  const source = new InstructionSource(random, encodingSet, wordCache?.registers(set));
  const instructions: Instruction[] = [];
  // Last, where nothing can overwrite its results; but an IT needs a block after it.
  const leadAt = lead.encoding.mnemonic === 'IT' ? 0 : length - 1;
  let itState = start;
  for (let misses = 0; instructions.length < length || itState !== 0; ) {
    const context = decoder.context(thumb, itState);
    const room = length - instructions.length - 1;
    const isLead = instructions.length === leadAt;
    let instruction: Instruction | undefined;
    if (hasIt && itState === 0 && room > 0 && !isLead && random.percent(8)) {
      instruction = decoder.decode(random.percent(10) ? drawItAlways(random, room) : drawIt(random, room), context);
    } else {
      // Some instructions mean most after one of their own kind, as in a chain of carries.
      const isOwnKind = isLead || (lead.defined && random.percent(6));
      const entry = isOwnKind ? lead : wordCache && itState === 0 ? undefined : random.pick(pool);
      if (!entry) instruction = wordCache?.take(set, context.isa);
      else if (isLead && bin) instruction = source.drawWith(entry, context, bin.mask, bin.bits, bin.witness);
      else if (isLead && word !== undefined) instruction = source.drawWith(entry, context, -1, word);
      else if (isLead && even) instruction = source.drawEvenly(entry, context);
      else if (isLead) instruction = source.draw(entry, context, true);
      else if (entry.defined && !entry.mustBeLast) instruction = source.draw(entry, context, false);
      const block = instruction?.encoding?.mnemonic === 'IT' ? 4 - lowestSetBit(instruction.word) : 0;
      if (block > (isLead ? MAX_GENERATED : room)) instruction = undefined;
    }
    if (instruction) {
      instructions.push(instruction);
      itState = itStateAfter(instruction, itState);
    } else if (itState !== 0 && !isLead && ++misses > 8) {
      instructions.push(decoder.decode(0xbf00, context));
      itState = itStateAfter(instructions[instructions.length - 1], itState);
    } else if (isLead || ++misses > 64) {
      return undefined;
    }
  }
  const opener =
    instructions.length < MAX_GENERATED && start === 0
      ? drawOpener(random, encodingSet, source, lead, instructions)
      : undefined;
  return opener ? [opener, ...instructions] : instructions;
}
