/** What every encoding is put through in its turn, since short streams come to these only by rare chance. */

import { itStateAfter } from '../../../corpora/case/instructions.ts';
import { range } from '../../../corpora/range.ts';
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Draft } from '../draft.ts';
import type { EncodingEntry, EncodingSet } from '../encoding-set.ts';
import { InstructionSource } from '../instructions.ts';
import { membersOf } from '../operands.ts';
import type { Random } from '../random.ts';
import { StreamArbitrary } from '../stream-arbitrary.ts';
import { bitsOfFields, isOperand } from '../words/slots.ts';

/** Of an encoding's reserved forms, a turn takes so many. */
const MOST_RESERVED = 6;
/** Forms are made of fields this narrow, and of no more bits than this in all. */
const FORM = { width: 4, bits: 7 };

type Check = (random: Random, encodingSet: EncodingSet, entry: EncodingEntry) => Draft | undefined;

function computes({ role }: EncodingEntry): boolean {
  return role === 'integer' || role === 'vector';
}

/** Its condition passes in every state. */
function drawAlways(
  source: InstructionSource,
  { decoder }: EncodingSet,
  entry: EncodingEntry,
): Instruction | undefined {
  const { isa, conditional } = entry.encoding;
  const drawn = source.draw(entry, decoder.context(isa === 't32'), false);
  return drawn?.status === 'defined' && conditional
    ? source.drawWith(entry, drawn.context, -1, (drawn.word & 0x0fffffff) | (ALWAYS << 28))
    : drawn;
}

/** Alone, and if it only computes, with its operands at their boundaries too. */
const alone: Check = (random, encodingSet, entry) => {
  const drawn = drawAlways(new InstructionSource(random, encodingSet), encodingSet, entry);
  const isWhole = drawn && entry.encoding.mnemonic !== 'IT';
  return isWhole ? { instructions: [drawn], mostStates: 4, atBoundaries: computes(entry) } : undefined;
};

/** Twice into one destination. An optimiser that drops the first must keep what else that does. */
const overwritten: Check = (random, encodingSet, entry) => {
  const [source, other] = [0, 1].map(() => new InstructionSource(random, encodingSet));
  const first = computes(entry) && drawAlways(source, encodingSet, entry);
  const kept = ~bitsOfFields(entry.encoding, ({ name }) => /^([RV][nmas]|[NM])$/.test(name));
  const second = first && kept !== -1 && other.drawWith(entry, first.context, kept, first.word & kept);
  return second ? { instructions: [first, second], mostStates: 4 } : undefined;
};

/** First in an IT block whose other instruction is to run only if this one does not. */
const beforeElse: Check = (random, encodingSet, entry) => {
  const { decoder, byRole } = encodingSet;
  const { isa, mnemonic } = entry.encoding;
  const fits = isa === 't32' && mnemonic !== 'IT' && entry.defined && !entry.mustBeLast;
  if (!fits || !decoder.profile.features.has('thumb2') || byRole.t32.integer.length === 0) return undefined;
  const source = new InstructionSource(random, encodingSet);
  const cond = random.below(ALWAYS);
  const it = decoder.decode(0xbf00 | (cond << 4) | (cond & 1 ? 0b0100 : 0b1100), decoder.context(true));
  const itState = itStateAfter(it, 0);
  const then = source.draw(entry, decoder.context(true, itState), false);
  const other =
    then && source.draw(random.pick(byRole.t32.integer), decoder.context(true, itStateAfter(then, itState)), false);
  return then && other && { instructions: [it, then, other], mostStates: 3 };
};

/** The UNDEFINED forms that are one bit from a defined one. Their registers are even, as an odd one is reserved too. */
function reservedForms(random: Random, encodingSet: EncodingSet, entry: EncodingEntry): Instruction[] {
  const { encoding, index } = entry;
  const drawn = encoding.rules.undefined && drawAlways(new InstructionSource(random, encodingSet), encodingSet, entry);
  if (!drawn) return [];
  const places = membersOf(
    bitsOfFields(encoding, ({ name, width }) => !isOperand(name) && width <= FORM.width && !/^imm/.test(name)),
  );
  const vectors = encoding.slices.filter(({ name, width }) => name[0] === 'V' && width === 4);
  const odd = vectors.reduce((bits, { shift }) => bits | (1 << shift), 0);
  const forms = range(0, 1 << Math.min(places.length, FORM.bits)).map((form) => {
    const word = places.reduce((bits, place, i) => bits ^ (((form >> i) & 1) << place), drawn.word & ~odd);
    return encodingSet.decoder.decodeAs(index, word, drawn.context, false);
  });
  const isBorder = (form: number): boolean => places.some((_, i) => forms[form ^ (1 << i)]?.status === 'defined');
  return forms.flatMap((instruction, form) =>
    instruction?.status === 'undefined' && isBorder(form) ? instruction : [],
  );
}

/** The streams of an encoding's turn. One that is known to be wrong is kept from those with other instructions. */
export function checksOf(random: Random, encodingSet: EncodingSet, entry: EncodingEntry): StreamArbitrary[] {
  // What touches the state of the processor is the likeliest to upset an IT block.
  const inBlock = new Array<Check>(entry.role === 'other' ? 3 : 1).fill(beforeElse);
  const checks = encodingSet.alone.has(entry.encoding.name) ? [alone] : [alone, overwritten, ...inBlock];
  const reserved = reservedForms(random, encodingSet, entry);
  while (reserved.length > MOST_RESERVED) reserved.splice(random.below(reserved.length), 1);
  return [
    ...checks,
    ...reserved.map(
      (word): Check =>
        () => ({ instructions: [word], mostStates: 0 }),
    ),
  ].map((check) => new StreamArbitrary(encodingSet, 'short', (own) => check(own, encodingSet, entry)));
}
