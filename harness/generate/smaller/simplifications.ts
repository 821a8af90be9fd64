import type { BinaryCase } from '../../../corpora/case/case.ts';
import { decodeCase, isData } from '../../../corpora/case/instructions.ts';
import { spAliasM } from '../../../corpora/case/keys-m.ts';
import { codeAddressOf, LINE_WORDS } from '../../../corpora/case/memory-map.ts';
import { cloneState, type State } from '../../../corpora/case/state.ts';
import { keysOf } from '../../../corpora/case/state-keys.ts';
import { isMidBeat } from '../../../emulator/mve/predication.ts';
import {
  APSR,
  E_BIT,
  EXECUTION,
  FPSCR,
  IT_BITS,
  OUTCOME,
  PC,
  SP,
  USER_WORDS,
  VECTORS,
  VPR,
} from '../../../emulator/state.ts';
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import { withField } from '../../../emulator/table/pattern.ts';
import { resetFpscr } from '../../../emulator/vfp/fpscr.ts';
import { Batch } from '../../../oracle/batch.ts';
import { referenceMachine } from '../../../oracle/core/machine.ts';
import { isFullySpecified } from '../fully-specified.ts';
import { isPrivilegedA, settleA } from '../privileged/a.ts';
import { GENERATED_STEP_LIMIT } from '../states.ts';
import { opensBlock, without, withWord } from './edit.ts';
import { ROLES, spanOf } from './operand-words.ts';

/**
 * Makes a case strictly simpler, or gives nothing where it does not apply. Several that each keep a divergence can
 * be tried together.
 */
export type Simplification = (original: BinaryCase) => BinaryCase | undefined;

/** The case listing just the memory that it touches, if every right emulator must agree on it. */
export function fullySpecifiedForm(candidate: BinaryCase): BinaryCase | undefined {
  const batch = Batch.of([candidate], GENERATED_STEP_LIMIT);
  return isFullySpecified(referenceMachine(candidate.profile)) ? batch.case(0) : undefined;
}

function onState(change: (state: State) => boolean): Simplification {
  return (original) => {
    const initial = cloneState(original.initial);
    // The simplest FPSCR is that of a reset, which need not be zero.
    initial.words[FPSCR] ^= resetFpscr(original.profile);
    if (!change(initial)) return undefined;
    initial.words[FPSCR] ^= resetFpscr(original.profile);
    if (
      isPrivilegedA(original.profile, initial.words.length) &&
      !settleA(original.profile, initial.words, original.initial.words)
    )
      return undefined;
    if (
      original.profile.features.has('mve') &&
      isMidBeat(initial.words[VPR]) &&
      !isMidBeat(original.initial.words[VPR])
    )
      return undefined;
    // The banked stack pointer in use follows `sp`, and cannot change by itself.
    const alias = spAliasM(original.profile, initial.words);
    if (alias !== SP && initial.words[alias] !== original.initial.words[alias]) return undefined;
    initial.words[alias] = initial.words[SP];
    return { ...original, initial };
  };
}

function clearBits(words: Int32Array | undefined, from: number, to: number, bits: number): boolean {
  let changed = false;
  for (let i = from; words && i < to; i++) {
    changed ||= (words[i] & bits) !== 0;
    words[i] &= ~bits;
  }
  return changed;
}

function* plainerPlace({ stream }: BinaryCase): Generator<Simplification> {
  const home = codeAddressOf(stream.ram);
  for (const address of new Set([home, home + (stream.address & 2)])) {
    yield (c) => (c.stream.address > address || c.stream.address < home ? without(c, [], address) : undefined);
  }
  yield ({ stream: { writable, ...rest }, ...c }) => (writable ? { ...c, stream: rest } : undefined);
}

function* plainerInstructions(original: BinaryCase): Generator<Simplification> {
  for (const [i, instruction] of decodeCase(original).entries()) {
    const { encoding, fields } = instruction;
    const change =
      (edit: (word: number) => number): Simplification =>
      (c) => {
        const now = edit(c.stream.words[i]);
        return now === c.stream.words[i] ? undefined : withWord(c, i, now);
      };
    if (isData(instruction)) yield change(() => 0);
    if (!encoding || opensBlock(instruction)) continue;
    if (encoding.conditional) yield change((word) => withField(encoding, word, 'cond', ALWAYS));
    for (const name in fields) if (/^(imm|rot)/.test(name)) yield change((word) => withField(encoding, word, name, 0));
    for (let n = 0; n < 16 && fields.register_list !== undefined; n++) {
      if ((fields.register_list >>> n) & 1)
        yield change((word) => word & ~withField(encoding, 0, 'register_list', 1 << n));
    }
  }
}

/** Whole parts of the state at once: the few that are worth trying even where each try is a crash or a timeout. */
function* coarseSimplifications(original: BinaryCase): Generator<Simplification> {
  const { initial } = original;
  const spans = decodeCase(original).flatMap((instruction) => ROLES.flatMap((role) => spanOf(instruction, role) ?? []));
  const clearUnnamed = (from: number, to: number): Simplification =>
    onState(({ words }) => {
      let changed = false;
      for (let i = from; i < to; i++) {
        if (!spans.some(({ start, size }) => i >= start && i < start + size))
          changed = clearBits(words, i, i + 1, -1) || changed;
      }
      return changed;
    });
  yield clearUnnamed(VECTORS, USER_WORDS);
  yield clearUnnamed(0, PC);
  yield onState(({ words }) => clearBits(words, FPSCR, USER_WORDS, -1));
  yield onState(({ words }) => clearBits(words, 0, PC, -1));
  yield onState(({ words }) => clearBits(words, APSR, APSR + 1, -1));
  for (const address of initial.memory.keys())
    yield onState(({ memory }) => clearBits(memory.get(address), 0, LINE_WORDS, -1));
}

const WORDS = [-1];
const BYTES = [0xffff0000, 0xffff, 0xff000000, 0xff0000, 0xff00, 0xff];
const BITS = Array.from({ length: 32 }, (_, i) => 1 << (31 - i));

function* simplerWords(
  words: Int32Array,
  of: (state: State) => Int32Array | undefined,
  skip: readonly number[],
  masks: readonly number[],
): Generator<Simplification> {
  for (const [i, word] of words.entries()) {
    if (word === 0 || skip.includes(i)) continue;
    const clear = (bits: number): Simplification => onState((state) => clearBits(of(state), i, i + 1, bits));
    for (const bits of masks) if (word & bits) yield clear(bits);
  }
}

function* simplerState({ profile, initial }: BinaryCase, masks: readonly number[]): Generator<Simplification> {
  const defaults = keysOf(profile, initial.words.length).filter(
    ({ word, fallback }) => word !== FPSCR && fallback !== undefined,
  );
  const skip = [PC, EXECUTION, OUTCOME, ...defaults.map(({ word }) => word)];
  yield* simplerWords(initial.words, (state) => state.words, skip, masks);
  for (const [address, line] of initial.memory)
    yield* simplerWords(line, (state) => state.memory.get(address), [], masks);
  if (masks !== WORDS) return;
  for (const { word, fallback = 0 } of defaults) {
    yield onState(({ words }) => {
      const changed = words[word] !== fallback;
      words[word] = fallback;
      return changed;
    });
  }
  yield onState(({ words }) => clearBits(words, EXECUTION, EXECUTION + 1, E_BIT));
  yield onState(({ words }) => clearBits(words, EXECUTION, EXECUTION + 1, IT_BITS));
  yield onState(({ words }) => clearBits(words, VECTORS, USER_WORDS, -1));
}

type Stage = (original: BinaryCase) => Iterable<Simplification>;

/** In the order in which to try them: parts of the state, the address, words of state, instructions, bytes, bits. */
export const STAGES: readonly Stage[] = [
  coarseSimplifications,
  plainerPlace,
  (original) => simplerState(original, WORDS),
  plainerInstructions,
  (original) => simplerState(original, BYTES),
  (original) => simplerState(original, BITS),
];

/** Each applies to the original alone. */
export function* simplifications(original: BinaryCase): Generator<Simplification> {
  for (const stage of STAGES) yield* stage(original);
}
