/** Of several instructions that are all needed, the guilty one is that which cannot be swapped for another. */

import type { BinaryCase } from '../../corpora/case/case.ts';
import { registerIn } from '../../corpora/known/facts/encoding.ts';
import { OK, UNDEFINED } from '../../emulator/state.ts';
import { ALWAYS, decoderFor, type Instruction } from '../../emulator/table/decoder.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import { withField } from '../../emulator/table/pattern.ts';
import { machineAt } from '../../oracle/core/trace.ts';
import { States } from '../../oracle/states.ts';
import type { Trial } from '../compare/trial.ts';
import { caseOf } from '../compare/trial.ts';
import { Random } from '../generate/random.ts';
import { alone, blanked, opensBlock, withWord } from '../generate/smaller/edit.ts';
import { type Step, stepsOf } from '../generate/smaller/steps.ts';
import type { Reducer } from '../shrink/reducer.ts';

/** How many other instructions are tried in each place, and in all. */
const SWAPS = 10;
const ALL_SWAPS = 100;
/** An instruction can be swapped if this share of the others do as well in its place. */
const SWAPPABLE = 0.5;

const likenesses = new Map<Encoding, readonly Encoding[]>();

/** Encodings of other instructions of the same size, those with the most alike operands first. */
function likest(own: Encoding, { context }: Instruction): readonly Encoding[] {
  const names = ({ slices }: Encoding): string[] => [
    ...new Set(slices.map(({ name }) => name.replace(/^Rd[nm]/, 'Rd'))),
  ];
  const shared = (other: Encoding): number =>
    names(other).reduce((sum, name) => sum + (!names(own).includes(name) ? -1 : /^[RV]d/.test(name) ? 8 : 2), 0);
  const ranked =
    likenesses.get(own) ??
    decoderFor(context.profile)
      .encodings.filter((e) => e.isa === own.isa && e.width === own.width && ![own.mnemonic, 'IT'].includes(e.mnemonic))
      .map((encoding) => ({ encoding, score: shared(encoding) }))
      .sort((a, b) => b.score - a.score)
      .map(({ encoding }) => encoding)
      .slice(0, 6 * SWAPS);
  likenesses.set(own, ranked);
  return ranked;
}

/** A word of the encoding with the instruction's registers. It takes its other fields too, unless it is to `vary`. */
function wordLike(encoding: Encoding, instruction: Instruction, random: Random, vary: boolean): number {
  let word = encoding.value | encoding.shouldValue;
  for (const name of new Set(encoding.slices.map((slice) => slice.name))) {
    const role = name.replace(/^Rd[nm]/, 'Rd');
    const own = vary && !/^([RV]\w+|[DNMQ]|cond)$/.test(name) ? undefined : registerIn(instruction, role);
    const fresh = name === 'cond' ? ALWAYS : /^[RV]./.test(name) ? 2 * random.below(4) : random.next();
    word = withField(encoding, word, name, own ?? fresh);
  }
  return word;
}

/** How an instruction ends at a case's start, whatever its condition. Nothing if that is open, or only the PC changes. */
function effectOf(single: BinaryCase, instruction: Instruction): number | undefined {
  const machine = machineAt(single);
  const states = new States(single.initial.words.length, 2);
  machine.save(states);
  machine.cpu.execute({ ...instruction, cond: ALWAYS });
  machine.cpu.pc = single.stream.address | 0;
  machine.save(states);
  const { exception, latitude } = machine.cpu;
  const isIdle = exception === OK && String(states.slice(0, 1)) === String(states.slice(1, 2));
  return isIdle || latitude.unspecifiedReason !== undefined ? undefined : exception;
}

/** Other instructions for a step's place, each as it would run alone there. One that is undefined gets others that are. */
function substitutes(original: BinaryCase, step: Step, wanted: number): BinaryCase[] {
  const { instruction } = step;
  const { encoding, context } = instruction;
  const random = new Random(1);
  const found = new Map<string, BinaryCase>();
  const effect = effectOf(alone(original, step), instruction) === UNDEFINED ? UNDEFINED : OK;
  for (const other of encoding ? likest(encoding, instruction) : []) {
    for (let attempt = 0; attempt < 3 && !found.has(other.mnemonic) && found.size < wanted; attempt++) {
      const swapped = decoderFor(original.profile).decode(wordLike(other, instruction, random, attempt > 0), context);
      if (swapped.encoding !== other || swapped.status === 'unpredictable') continue;
      const single = alone(original, { ...step, instruction: swapped });
      if (effectOf(single, swapped) === effect) found.set(other.mnemonic, single);
    }
  }
  return [...found.values()];
}

/**
 * The share of other instructions with which the case still departs, of those that do not depart by themselves.
 * Nothing where none can run in its place, as with a branch over data.
 */
async function swappability(reducer: Reducer, trial: Trial, step: Step, wanted: number): Promise<number | undefined> {
  const original = caseOf(trial);
  const singles = substitutes(original, step, wanted);
  const swaps = await reducer.run(singles.map(({ stream }) => withWord(original, step.index, stream.words[0])));
  const controls = await reducer.run(singles.map((single, i) => (reducer.shows(swaps[i]) ? single : undefined)));
  const fair = swaps.filter((t, i) => t && !t.comparison.skipReason(t.index) && !reducer.shows(controls[i]));
  return fair.length === 0 ? undefined : fair.filter((t) => reducer.shows(t)).length / fair.length;
}

/** Of the instructions, those that the suspect might as well not have run. */
async function ignored(reducer: Reducer, trial: Trial, indices: readonly number[]): Promise<number[]> {
  const text = (t: Trial): string => {
    const { words, memory } = t.comparison.stateOf(reducer.suspect, t.index);
    return String([words, ...memory.values()]);
  };
  const trials = await reducer.run(indices.map((i) => blanked(caseOf(trial), [i])));
  return indices.filter((_, i) => trials[i] && text(trials[i]) === text(trial));
}

/**
 * The index of the guilty instruction among those needed, or nothing if each can be swapped. An IT cannot be, so it
 * is guilty only where all else can. Of equals, one whose swaps were tried comes first, then one that the suspect
 * ignores, and then the last.
 */
export async function guiltyAmong(
  reducer: Reducer,
  trial: Trial,
  needed: readonly number[],
): Promise<number | undefined> {
  const { instructions } = trial.comparison.batch.referenceRuns[trial.index].group;
  const original = caseOf(trial);
  const steps = stepsOf(original);
  const others = needed.filter((i) => !opensBlock(instructions[i]));
  const wanted = Math.max(3, Math.min(SWAPS, Math.floor(ALL_SWAPS / others.length)));
  const stepAt = (index: number): Step =>
    steps.find((step) => step.index === index) ?? { ...steps[0], index, instruction: instructions[index] };
  const shares = await Promise.all(others.map((i) => swappability(reducer, trial, stepAt(i), wanted)));
  const least = Math.min(...shares.map((share) => share ?? 0));
  if (least >= SWAPPABLE) return needed.findLast((i) => opensBlock(instructions[i]));
  const tested = others.filter((_, i) => shares[i] === least);
  const tied = tested.length > 0 ? tested : others.filter((_, i) => shares[i] === undefined);
  const lost = tied.length > 1 ? await ignored(reducer, trial, tied) : [];
  return lost.at(-1) ?? tied.at(-1);
}
