import { type Clause, type Condition, clausesOf, type Test } from './condition.ts';
import { FACTS, type Fact, type Value } from './facts/index.ts';

function alternatives(fact: Partial<Fact>, values: Value | Value[]): string {
  const words = [values]
    .flat()
    .map((value) => (typeof value === 'number' ? fact.show?.(value) : fact.classes?.[String(value)]) ?? String(value));
  return words.length > 1 ? `${words.slice(0, -1).join(', ')} or ${words.at(-1)}` : words[0];
}

function rangeWords(fact: Partial<Fact>, min: number | undefined, max: number | undefined): string {
  const show = (n: number): string => alternatives(fact, n);
  if (min !== undefined && max !== undefined) return min === max ? show(min) : `from ${show(min)} to ${show(max)}`;
  // The round number is the one that the reader will find in the code.
  if (min !== undefined) return min % 2 === 1 ? `over ${show(min - 1)}` : `${show(min)} or more`;
  return max === undefined ? 'any' : max % 2 === 1 ? `under ${show(max + 1)}` : `${show(max)} or less`;
}

function testWords(name: string, test: Test): string {
  const fact: Partial<Fact> = FACTS.get(name) ?? {};
  const { subject = name, denial, clauses } = fact;
  const said = fact.say?.(test);
  if (said) return said;
  const plain = typeof test !== 'object' || Array.isArray(test);
  if (!plain && !('not' in test)) return `${subject} is ${rangeWords(fact, test.min, test.max)}`;
  const values = plain ? test : test.not;
  if (clauses)
    return [values]
      .flat()
      .map((value) => clauses[value === plain ? 0 : 1])
      .join(' or ');
  const words = alternatives(fact, values);
  return plain ? `${subject} is ${words}` : denial ? `${denial} is ${words}` : `${subject} is not ${words}`;
}

function clauseWords(clause: Clause): string {
  return Object.entries(clause)
    .map(([name, test]) => testWords(name, test))
    .join(' and ');
}

/** "always", or such as "when the shift amount is over 32". */
export function describeCondition(condition: Condition): string {
  const clauses = clausesOf(condition).map(clauseWords);
  return clauses.includes('') ? 'always' : `when ${clauses.join(', or when ')}`;
}
