/** Conditions on an instruction and the state before it, as data. Triggers and known divergences share them. */
import { z } from 'zod';
import { quote } from '../text/key-error.ts';
import { suggestion } from '../text/suggest.ts';
import { FACTS, type Fact, type Facts, type Moment, type Reading, type Value } from './facts/index.ts';

/** A value, any of several, none of several, or a range with its ends included. */
export type Test = Value | Value[] | { not: Value | Value[] } | { min?: number; max?: number };

/** Tests by the name of their fact, which must all hold. No test of a fact holds where that does not apply. */
export type Clause = Record<string, Test>;

/** A clause, or any of several. `{}` always holds. */
export type Condition = Clause | Clause[];

export function clausesOf(condition: Condition): Clause[] {
  return Array.isArray(condition) ? condition : [condition];
}

function passes(test: Test, reading: Reading | undefined): boolean {
  if (!reading) return false;
  if (typeof test !== 'object') return reading.includes(test);
  if (Array.isArray(test)) return test.some((value) => reading.includes(value));
  if ('not' in test) return !passes(test.not, reading);
  return reading.some((n) => typeof n === 'number' && n >= (test.min ?? n) && n <= (test.max ?? n));
}

/** Given a moment, it reads only the facts that it needs. */
export function holds(condition: Condition, at: Moment | Facts): boolean {
  if (Array.isArray(condition)) return condition.some((clause) => holds(clause, at));
  for (const name in condition) {
    if (!passes(condition[name], 'get' in at ? at.get(name) : FACTS.get(name)?.read(at))) return false;
  }
  return true;
}

function valueProblem(fact: Fact, value: unknown): string | undefined {
  if (fact.clauses) return typeof value === 'boolean' ? undefined : 'must be true or false';
  if (typeof value === 'number' && fact.number && Number.isInteger(value) && value >= 0) return undefined;
  if (typeof value === 'string' && Object.hasOwn(fact.classes ?? {}, value)) return undefined;
  const allowed = [...(fact.number ? ['a whole number from 0 up'] : []), ...Object.keys(fact.classes ?? {})];
  return `is ${quote(value)}, but must be ${allowed.length > 1 ? 'one of: ' : ''}${allowed.join(', ')}`;
}

function valuesProblem(fact: Fact, values: unknown): string | undefined {
  if (!Array.isArray(values)) return valueProblem(fact, values);
  return values.length === 0 ? 'is an empty list' : values.map((value) => valueProblem(fact, value)).find(Boolean);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function testProblem(name: string, test: unknown): string | undefined {
  const fact = FACTS.get(name);
  if (!fact) return `is no fact${suggestion(name, FACTS.keys())}`;
  if (!isRecord(test)) return valuesProblem(fact, test);
  const keys = Object.keys(test).sort().join();
  if (keys === 'not') return valuesProblem(fact, test.not);
  if (!['min', 'max', 'max,min'].includes(keys)) return 'takes "not", or else "min", "max" or both';
  if (!fact.number) return 'is not a number, so it has no range';
  if (!Object.values(test).every(Number.isInteger)) return 'needs whole numbers for "min" and "max"';
  return Number(test.min) > Number(test.max) ? 'has "min" above "max"' : undefined;
}

export const conditionSchema: z.ZodType<Condition> = z.custom<Condition>().superRefine((condition, context) => {
  const refuse = (path: (string | number)[], message: string): void =>
    context.addIssue({ code: 'custom', path, message });
  const listed = Array.isArray(condition);
  if (listed && condition.length === 0) refuse([], 'is an empty list');
  for (const [i, clause] of clausesOf(condition).entries()) {
    const path = listed ? [i] : [];
    if (!isRecord(clause)) return refuse(path, 'must be an object of facts, such as {"shift.amount": {"min": 33}}');
    for (const [name, test] of Object.entries(clause)) {
      const problem = testProblem(name, test);
      if (problem) refuse([...path, name], problem);
    }
  }
});
