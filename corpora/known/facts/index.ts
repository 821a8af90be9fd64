import { EFFECT_FACTS } from './effects.ts';
import { ENCODING_FACTS } from './encoding.ts';
import type { Fact, Moment, Reading } from './fact.ts';
import { OPERAND_FACTS } from './operands.ts';
import { STATE_FACTS } from './state.ts';
import { M_FACTS } from './system-m.ts';

export type { Fact, Moment, Reading, Value } from './fact.ts';

const rawness = ({ name }: Fact): number => ['field', 'bits'].indexOf(name.split('.')[0]);

/** Every fact by name. Raw fields and single bits come last, since the others mean the same in every encoding. */
export const FACTS: ReadonlyMap<string, Fact> = new Map(
  [...OPERAND_FACTS, ...ENCODING_FACTS, ...STATE_FACTS, ...M_FACTS, ...EFFECT_FACTS]
    .sort((a, b) => rawness(a) - rawness(b))
    .map((fact) => [fact.name, fact]),
);

/** What is true at a moment. A fact that is missing does not apply there. */
export type Facts = ReadonlyMap<string, Reading>;

/** All the facts that apply, in the order of FACTS. */
export function factsOf(moment: Moment): Facts {
  const facts = new Map<string, Reading>();
  for (const { name, read } of FACTS.values()) {
    const reading = read(moment);
    if (reading) facts.set(name, reading);
  }
  return facts;
}
