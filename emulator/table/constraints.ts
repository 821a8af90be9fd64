/**
 * Armv8-A limits what some UNPREDICTABLE words may do. Each may be UNDEFINED, a NOP, or executed as written whether
 * or not its condition passes, with what its constraint names left UNKNOWN. Where the manual's list is shorter or
 * finer than that, the constraint errs on the wide side.
 */
import { ALWAYS, type Decoder, type Instruction } from './decoder.ts';
import type { Constraint } from './encoding.ts';
import { withField } from './pattern.ts';

/** The instructions whose should-be bits have rules of their own. */
const OWN_SHOULD_BE_RULES = /^(LDM|STM|POP|PUSH|LDRD|[SU]DIV)|_l_/;

function isDefined(decoder: Decoder, word: number, like: Instruction, context = like.context): boolean {
  const { encoding, status } = decoder.decode(word, context);
  return encoding === like.encoding && status === 'defined';
}

/** Nothing unless the word is UNPREDICTABLE, and only for reasons that are constrained. */
export function constraintOf(decoder: Decoder, instruction: Instruction): Constraint | undefined {
  const { word, encoding, fields, context, status } = instruction;
  if (!encoding || status !== 'unpredictable' || decoder.profile.kind !== 'A' || decoder.profile.version < 8)
    return undefined;
  const mended = (word & ~encoding.shouldMask) | encoding.shouldValue;
  if (mended !== word) {
    const general = !OWN_SHOULD_BE_RULES.test(encoding.name) && isDefined(decoder, mended, instruction);
    return general ? { destinations: true } : undefined;
  }
  const constraint = encoding.rules.constrained?.(fields, context);
  if (!constraint?.ofCondition) return constraint;
  const unconditional = encoding.conditional ? withField(encoding, word, 'cond', ALWAYS) : word;
  const outsideIt = decoder.context(context.isa === 't32');
  return isDefined(decoder, unconditional, instruction, outsideIt) ? constraint : undefined;
}
