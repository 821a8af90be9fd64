/** Draws cases of one instruction's encoding, and has the suspect run those that are wanted. */

import { decodeCase, encodingName } from '../../../corpora/case/instructions.ts';
import { registerIn } from '../../../corpora/known/facts/encoding.ts';
import { range } from '../../../corpora/range.ts';
import { PC } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { Batch } from '../../../oracle/batch.ts';
import { referenceBuses } from '../../../oracle/core/reference-bus.ts';
import { States } from '../../../oracle/states.ts';
import { isSameRun } from '../../compare/bus.ts';
import { caseOf, departureOf, dies, isBetween, type Trial } from '../../compare/trial.ts';
import type { Divergence } from '../../excuse/divergence.ts';
import type { Model } from '../../excuse/model.ts';
import { selectionOf } from '../../excuse/pins/draw.ts';
import { addCases, emptyBatch } from '../../generate/batches.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { Random } from '../../generate/random.ts';
import { alone, blanked, opensBlock } from '../../generate/smaller/edit.ts';
import { rulesKeptBy, STEP_LIMIT, stepsOf } from '../../generate/smaller/steps.ts';
import { drawInstructions } from '../../generate/streams.ts';
import type { CaseRunner } from '../../shrink/case-runner.ts';
import { atFloatCorner } from '../trigger/float-corners.ts';
import { type Variant, Variants } from '../trigger/variants.ts';
import { aspectOf, Sample } from './sample.ts';

/** A JIT pays for each word, and hardly for a state. */
const STATES = 4;
/** Each death costs a restart, so sampling stops after so many. */
const MOST_DEATHS = 4;
const COMPANY_WORDS = 24;
const CORNER_WORDS = 12;
const CORNER_STATES = 32;

const encodingSets = new Map<string, EncodingSet>();

/** All the CPU's encodings, so that an instruction can have what must come before it. */
function encodingSetFor(variant: Variant): EncodingSet {
  const selection = selectionOf(variant.case);
  const key = JSON.stringify(selection);
  const encodingSet = encodingSets.get(key) ?? new EncodingSet(selection);
  encodingSets.set(key, encodingSet);
  return encodingSet;
}

export class Sampler {
  readonly samples: Sample[];
  readonly instruction: Instruction;
  private readonly seed: Divergence;
  private readonly own: Variant;
  private readonly caseRunner: CaseRunner;
  private readonly base: Model<unknown>;
  private readonly random = new Random(1);
  private made: { variants: Variants; keepsRules: ReturnType<typeof rulesKeptBy> } | undefined;
  private deaths = 0;
  private corners: Sample[] | undefined;

  constructor(caseRunner: CaseRunner, seed: Divergence, base: Model<unknown>) {
    const { comparison, index, suspect, guilty } = seed;
    this.instruction = comparison.batch.referenceRuns[index].group.instructions[guilty];
    this.own = { case: caseOf(seed), guilty, instruction: this.instruction };
    this.seed = seed;
    this.caseRunner = caseRunner;
    this.base = base;
    this.samples = [new Sample(seed, suspect, guilty, base)];
  }

  /** Cases of so many words, as a campaign would draw them. Each may `follow` an integer instruction. */
  fresh(words: number, states: number = STATES, follow: boolean = false): Variant[] {
    const encodingSet = encodingSetFor(this.own);
    const batch = emptyBatch(encodingSet, words * states);
    for (let i = 0; i < words; i++) {
      const instructions = this.freshInstructions(encodingSet);
      const before = follow ? this.predecessor(encodingSet) : [];
      if (instructions && before) addCases(this.random, encodingSet, batch, [...before, ...instructions], states);
    }
    return batch.referenceRuns.map(({ group: { instructions } }, index) => {
      const guilty = instructions.findLastIndex(({ encoding }) => encoding === this.instruction.encoding);
      return { case: batch.case(index), guilty, instruction: instructions[guilty] };
    });
  }

  /** Cases that keep much of some samples, so that what is rare stays in them. */
  children(parents: readonly Sample[], count: number): Variant[] {
    const variants = parents.map(({ trial, guilty }) => {
      const given = caseOf(trial);
      return { case: given, guilty, instruction: decodeCase(given)[guilty] };
    });
    const { length } = this.own.case.stream.words;
    // An instruction among others stays where the seed has it.
    const alike = length > 2 ? variants.filter((each) => each.case.stream.words.length === length) : variants;
    return this.varied((source) => range(0, alike.length > 0 ? count : 0).map(() => source.childOf(alike)));
  }

  /**
   * Where the seed needs other instructions, its own alone from the same state. A change that shows there too is refuted
   * under any trigger, which could otherwise stand in for those others.
   */
  withoutOthers(): Variant[] {
    const { case: given, guilty, instruction } = this.own;
    const step = isBetween(this.seed) ? stepsOf(given).findLast(({ index }) => index === guilty) : undefined;
    return step ? [{ case: alone(given, step, step.itState !== 0), guilty: 0, instruction }] : [];
  }

  /** The seed with one thing at a time changed. */
  neighbours(): Variant[] {
    return this.varied((source) => source.neighbours());
  }

  /** The cases in which the core gives another result under the model than under any of the `others`. */
  telling(
    variants: readonly Variant[],
    model: Model<unknown>,
    others: readonly Model<unknown>[] = [this.base],
  ): Variant[] {
    if (variants.length === 0 || others.length === 0) return [];
    const batch = Batch.of(
      variants.map((variant) => variant.case),
      STEP_LIMIT,
    );
    if (aspectOf(this.samples[0].wrong).bus.length > 0) referenceBuses(batch);
    const own = new States(batch.width);
    return variants.filter((_, index) => {
      const final = model.run(batch, index)?.final;
      if (!final) return true;
      own.truncate(0);
      own.addRange(final, 0, 1);
      return others.some((other) => {
        if (other.rules.length === 0) return !isSameRun(own, batch.reference, index);
        const run = other.run(batch, index);
        return !run || !isSameRun(own, run.final, 0);
      });
    });
  }

  /**
   * Adds cases in which the model shows after another instruction, since a result may rest on what that has left in
   * the emulator. Those in which the other instruction is wrong by itself are left out.
   */
  async addInCompany(model: Model<unknown>): Promise<void> {
    const variants = this.telling(this.fresh(COMPANY_WORDS, STATES, true), model).slice(0, COMPANY_WORDS);
    const trials = await this.caseRunner.run(variants.map(({ case: given, guilty }) => blanked(given, [guilty])));
    const isRight = (trial: Trial): boolean =>
      trial.comparison.skipReason(trial.index) === undefined && departureOf(trial, this.seed.suspect).length === 0;
    await this.add(variants.filter((_, i) => isRight(trials[i])));
  }

  async add(variants: readonly Variant[]): Promise<void> {
    this.samples.push(...(await this.run(variants)));
  }

  /** Cases at the corners of floating point. They are no fair draw, and so are kept apart from the `samples`. */
  async floatCorners(): Promise<Sample[]> {
    const isFloating = this.instruction.encoding?.rules.lanes !== undefined;
    this.corners ??= await this.run(
      (isFloating ? [this.own, ...this.fresh(CORNER_WORDS, 1)] : []).flatMap((variant) =>
        range(0, CORNER_STATES).flatMap(() => atFloatCorner(variant, this.random) ?? []),
      ),
    );
    return this.corners;
  }

  /** A case says nothing where it was not compared, or where the previous build was wrong in the same way. */
  private async run(variants: readonly Variant[]): Promise<Sample[]> {
    const { suspect } = this.seed;
    const samples: Sample[] = [];
    const trials = this.deaths < MOST_DEATHS ? await this.caseRunner.run(variants.map((each) => each.case)) : [];
    for (const [i, trial] of trials.entries()) {
      const { comparison, index } = trial;
      if (comparison.skipReason(index) !== undefined || !comparison.ran(suspect, index)) continue;
      if (dies(trial, suspect)) this.deaths++;
      else if (suspect > 0 || comparison.comparedDeparture(0, index).length === 0 || !comparison.isUnchanged(index))
        samples.push(new Sample(trial, suspect, variants[i].guilty, this.base));
    }
    return samples;
  }

  private varied(make: (source: Variants) => (Variant | undefined)[]): Variant[] {
    const { own, seed } = this;
    const { encoding } = this.instruction;
    if (!encoding || opensBlock(this.instruction)) return [];
    this.made ??= {
      variants: new Variants(own, encoding),
      keepsRules: rulesKeptBy(own.case, seed.comparison.batch.referenceRuns[seed.index].steps + 1),
    };
    const { variants, keepsRules } = this.made;
    return make(variants).filter((variant): variant is Variant => variant !== undefined && keepsRules(variant.case));
  }

  private predecessor(encodingSet: EncodingSet): readonly Instruction[] | undefined {
    const entry = this.random.pick(encodingSet.byRole[this.instruction.context.isa].integer);
    const drawn = entry.mustBeLast ? undefined : drawInstructions(this.random, encodingSet, entry, 1);
    const isPlain = (each: Instruction): boolean =>
      each.encoding !== this.instruction.encoding && registerIn(each, 'Rd') !== PC && !opensBlock(each);
    return drawn?.every(isPlain) ? drawn : undefined;
  }

  /** A word that is UNDEFINED has no row to draw from, so some of its bits are turned over. */
  private freshInstructions(encodingSet: EncodingSet): readonly Instruction[] | undefined {
    const { instruction, random } = this;
    const { decoder } = encodingSet;
    const entry = instruction.encoding && encodingSet.byEncoding.get(instruction.encoding);
    // A change that lets an UNDEFINED form run bears on the encoding's other forms too.
    if (entry && (instruction.status === 'defined' || (entry.defined && random.percent(40))))
      return drawInstructions(random, encodingSet, entry, 1);
    const context = decoder.context(instruction.context.isa === 't32');
    let drawn = decoder.decode(instruction.word, context);
    for (let i = 0; i < 8 * instruction.size; i++) {
      const other = decoder.decode(drawn.word ^ (1 << random.below(8 * instruction.size)), context);
      if (
        other.status === instruction.status &&
        other.size === drawn.size &&
        encodingName(other) === encodingName(instruction)
      )
        drawn = other;
    }
    return [drawn];
  }
}
