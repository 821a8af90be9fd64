/** A step that the log has wrong, as a case with two results. */
import type { BinaryCase } from '../../../corpora/case/case.ts';
import { type State, writeByte } from '../../../corpora/case/state.ts';
import { type Stream, withWords } from '../../../corpora/case/stream.ts';
import type { Profile } from '../../../emulator/profile.ts';
import * as state from '../../../emulator/state.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { CPSR, hasSpsr, MODE_BITS, mirror, SPSR, spsrWord } from '../../../emulator/system/registers.ts';
import type { Op } from './code.ts';

const { OK, OUTCOME, PC, PRIVILEGED_WORDS, USER_WORDS } = state;

/** What is at fault, where that is not one instruction. */
export type Subject = 'INTERRUPT' | 'BLOCK';

/** By unsigned address. */
export type Bytes = ReadonlyMap<number, number>;

export interface Result {
  readonly words: Int32Array;
  readonly written: Bytes;
}

export interface Evidence {
  readonly step: number;
  /** In the order in which they lie, from the initial PC. */
  readonly ops: readonly Op[];
  readonly initial: Int32Array;
  readonly found: Bytes;
  readonly expected: Result;
  readonly actual: Result;
  readonly subject?: Subject;
  /** The index of the instruction that most likely is at fault. */
  readonly guilty?: number;
  readonly note?: string;
}

/** A load that disagrees with a store. One of them is wrong, and each has its evidence as if it were. */
export interface Dispute {
  readonly load: Evidence;
  readonly store: Evidence;
  readonly address: number;
}

export interface WrongStep {
  readonly given: BinaryCase;
  readonly expected: State;
  readonly actual: State;
}

function stateOf(words: Int32Array, ...layers: Bytes[]): State {
  const made: State = { words, memory: new Map() };
  for (const bytes of layers) for (const [address, byte] of bytes) if (byte >= 0) writeByte(made, address, byte);
  return made;
}

/** A case has privileged state only if it needs it, since many adapters have none. */
export function wrongStepOf(profile: Profile, { ops, initial, found, expected, actual }: Evidence): WrongStep {
  const differsBeyond = expected.words.some((word, i) => i >= USER_WORDS && word !== actual.words[i]);
  const isReturn = profile.kind === 'M' && initial[m.IPSR] !== expected.words[m.IPSR];
  const hasEntry = expected.words[OUTCOME] !== OK && expected.words[OUTCOME] === actual.words[OUTCOME];
  const isSystem =
    ops.some(({ isSystem, name }) => isSystem && !/EX|^M[CR]+_TPID/.test(name)) || ops[0].name.startsWith('MRS');
  const isPrivileged =
    isSystem || isReturn || hasEntry || (differsBeyond && expected.words[OUTCOME] === actual.words[OUTCOME]);
  const width = isPrivileged ? PRIVILEGED_WORDS : USER_WORDS;
  const finalOf = ({ words: all, written }: Result): State => {
    // Without privileged state, an exception is not entered.
    const hasRaised = all[OUTCOME] !== OK && !isPrivileged;
    const words = (hasRaised ? initial : all).slice(0, width);
    words[OUTCOME] = all[OUTCOME];
    if (isPrivileged && profile.kind === 'M') m.parkSp(words);
    else if (isPrivileged) {
      const mode = words[CPSR] & MODE_BITS;
      if (hasSpsr(mode) && all[SPSR] !== expected.words[SPSR]) words[spsrWord(mode)] = all[SPSR];
      mirror(words);
    }
    return stateOf(words, found, hasRaised ? new Map() : written);
  };
  const kinds = ops.map(({ instruction }) => instruction.context.isa);
  const start: Stream = { address: initial[PC] >>> 0, isa: kinds[0], words: [] };
  const stream = withWords(
    start,
    ops.map(({ instruction }) => instruction.word),
    kinds,
  );
  return {
    given: { profile, stream, initial: stateOf(initial.slice(0, width), found) },
    expected: finalOf(expected),
    actual: finalOf(actual),
  };
}
