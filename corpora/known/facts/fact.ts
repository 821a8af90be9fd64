import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Ram } from '../../case/ram.ts';
import type { State } from '../../case/state.ts';

import type { Test } from '../condition.ts';

/** An instruction and the state just before it. */
export interface Moment {
  readonly instruction: Instruction;
  readonly before: State;
  /** The stream's, which says where the data page is. */
  readonly ram?: Ram;
}

export type Value = number | string | boolean;

/** All that is true of one fact, such as `[0x80000000, 'negative', 'most-negative']`. At most one is a number. */
export type Reading = readonly Value[];

export interface Fact {
  readonly name: string;
  /** What a sentence calls it. */
  readonly subject: string;
  /** For a fact of several operands, the subject that denies it of all: "no operand". */
  readonly denial?: string;
  /** For a fact that is true or false, the whole clause for each. */
  readonly clauses?: readonly [yes: string, no: string];
  /** Its classes, each with the words that follow "is". */
  readonly classes?: Readonly<Record<string, string>>;
  /** For a fact that has a number: whether its order means anything, or only which it is. */
  readonly number?: 'quantity' | 'code';
  readonly show?: (value: number) => string;
  /** The clause for a test of it, where "subject is value" is not what a person would say. */
  readonly say?: (test: Test) => string | undefined;
  /** Nothing where the fact does not apply. */
  readonly read: (moment: Moment) => Reading | undefined;
}

type Read<T> = (moment: Moment) => T | undefined;

function single(read: Read<Value>): Read<Reading> {
  return (moment) => {
    const value = read(moment);
    return value === undefined ? undefined : [value];
  };
}

export function truth(name: string, yes: string, no: string, read: Read<boolean>): Fact {
  return { name, subject: name, clauses: [yes, no], read: single(read) };
}

export function quantity(name: string, subject: string, read: Read<number>): Fact {
  return { name, subject, number: 'quantity', read: single(read) };
}

/** A fact that is in exactly one of its classes. */
export function choice(name: string, subject: string, classes: Record<string, string>, read: Read<string>): Fact {
  return { name, subject, classes, read: single(read) };
}

/** Classes that are called by their own names. */
export function named(names: readonly string[]): Record<string, string> {
  return Object.fromEntries(names.map((name) => [name, name]));
}

const BITS = Array.from({ length: 32 }, (_, bit) => `bit${bit}`);

/** A fact that is in a class for each of a value's bits that is set. */
export function bitsOfValue(name: string, subject: string, read: Read<number>): Fact {
  return {
    name: `bits.${name}`,
    subject,
    classes: named(BITS),
    say(test) {
      const isClear = typeof test === 'object' && 'not' in test;
      const bit = isClear ? test.not : test;
      return typeof bit === 'string' ? `bit ${bit.slice(3)} of ${subject} is ${isClear ? 'clear' : 'set'}` : undefined;
    },
    read(moment) {
      const value = read(moment);
      return value === undefined ? undefined : BITS.filter((_, bit) => (value >>> bit) & 1);
    },
  };
}
