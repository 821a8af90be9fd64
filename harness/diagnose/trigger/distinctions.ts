/** The one-fact tests that tell some samples from others: what a trigger can be made of. */
import type { Clause, Test as ValueTest } from '../../../corpora/known/condition.ts';
import { FACTS, type Fact, type Facts, type Value } from '../../../corpora/known/facts/index.ts';
import { bitCount } from '../../../emulator/bits.ts';

/** A set of samples, a bit each. */
export type Members = bigint;

/** A clause of one fact, and the samples that pass it. */
export interface Test {
  readonly clause: Clause;
  readonly members: Members;
}

export function sizeOf(members: Members): number {
  let size = 0;
  for (let rest = members; rest > 0n; rest >>= 32n) size += bitCount(Number(BigInt.asIntN(32, rest)));
  return size;
}

/** Each step on a big integer makes another, so samples are gathered in words first. */
class Gathering {
  private readonly words: Int32Array;

  constructor(samples: number) {
    this.words = new Int32Array((samples + 31) >> 5);
  }

  add(sample: number): void {
    this.words[sample >> 5] |= 1 << sample;
  }

  get members(): Members {
    return this.words.reduceRight((members, word) => (members << 32n) | BigInt(word >>> 0), 0n);
  }
}

export function membersOf<T>(items: readonly T[], test: (item: T) => boolean): Members {
  const gathering = new Gathering(items.length);
  for (const [i, item] of items.entries()) if (test(item)) gathering.add(i);
  return gathering.members;
}

/** The samples to which a fact applies, and by value those that have it. */
function columnOf({ name }: Fact, samples: readonly Facts[]): { applies: Members; byValue: Map<Value, Members> } {
  // A whole register's value is better told by its classes.
  const takesNumbers = !/^(value\.|result)/.test(name);
  const applies = new Gathering(samples.length);
  const byValue = new Map<Value, Gathering>();
  for (let i = 0; i < samples.length; i++) {
    const reading = samples[i].get(name);
    if (!reading) continue;
    applies.add(i);
    for (const value of reading) {
      if (!takesNumbers && typeof value === 'number') continue;
      if (!byValue.has(value)) byValue.set(value, new Gathering(samples.length));
      byValue.get(value)?.add(i);
    }
  }
  return { applies: applies.members, byValue: new Map([...byValue].map(([value, { members }]) => [value, members])) };
}

function testsOf(fact: Fact, samples: readonly Facts[]): [ValueTest, Members][] {
  const { applies, byValue } = columnOf(fact, samples);
  const having = (value: Value): Members => byValue.get(value) ?? 0n;
  const seen = [...byValue.keys()];
  const words = Object.keys(fact.classes ?? {}).filter((word) => byValue.has(word));
  const numbers = seen.filter((value) => typeof value === 'number').sort((a, b) => a - b);
  const unions = (values: readonly number[]): Members[] => {
    const made: Members[] = [];
    for (const value of values) made.push((made.at(-1) ?? 0n) | having(value));
    return made;
  };
  const ranged = fact.number === 'quantity' ? numbers : [];
  const [upTo, from] = [unions(ranged), unions(ranged.toReversed()).reverse()];
  const values = [...seen.filter((value) => typeof value === 'boolean'), ...words, ...numbers];
  return [
    ...values.map((value): [ValueTest, Members] => [value, having(value)]),
    ...ranged.flatMap((n, i): [ValueTest, Members][] => [
      [{ min: n }, from[i]],
      [{ max: n }, upTo[i]],
    ]),
    ...[...words, ...numbers].map((value): [ValueTest, Members] => [{ not: value }, applies & ~having(value)]),
  ];
}

/** The tests that some of the samples pass and others do not. All that are `wanted` must. */
export function distinctions(samples: readonly Facts[], wanted: Members = 0n): Test[] {
  const all = (1n << BigInt(samples.length)) - 1n;
  return [...FACTS.values()].flatMap((fact) =>
    testsOf(fact, samples)
      .filter(([, members]) => members !== 0n && members !== all && (wanted & ~members) === 0n)
      .map(([test, members]) => ({ clause: { [fact.name]: test }, members })),
  );
}
