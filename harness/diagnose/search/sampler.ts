/** Draws cases of one instruction's encoding, and has the suspect run those that are wanted. */

import { decodeCase, encodingName } from '../../../corpora/case/instructions.ts';
import { range } from '../../../corpora/range.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { Batch } from '../../../oracle/batch.ts';
import { caseOf, dies } from '../../compare/trial.ts';
import type { Divergence } from '../../excuse/divergence.ts';
import type { Model } from '../../excuse/model.ts';
import { selectionOf } from '../../excuse/pins/draw.ts';
import { addCases, emptyBatch } from '../../generate/batches.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { Random } from '../../generate/random.ts';
import { opensBlock } from '../../generate/smaller/edit.ts';
import { rulesKeptBy, STEP_LIMIT } from '../../generate/smaller/steps.ts';
import { drawInstructions } from '../../generate/streams.ts';
import type { CaseRunner } from '../../shrink/case-runner.ts';
import { type Variant, Variants } from '../trigger/variants.ts';
import { Sample } from './sample.ts';

/** A JIT pays for each word, and hardly for a state. */
const STATES = 4;
/** Each death costs a restart, so sampling stops after so many. */
const MOST_DEATHS = 4;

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

  constructor(caseRunner: CaseRunner, seed: Divergence, base: Model<unknown>) {
    const { comparison, index, suspect, guilty } = seed;
    this.instruction = comparison.batch.referenceRuns[index].group.instructions[guilty];
    this.own = { case: caseOf(seed), guilty, instruction: this.instruction };
    this.seed = seed;
    this.caseRunner = caseRunner;
    this.base = base;
    this.samples = [new Sample(seed, suspect, guilty, base)];
  }

  /** Cases of so many words, as a campaign would draw them. */
  fresh(words: number): Variant[] {
    const encodingSet = encodingSetFor(this.own);
    const batch = emptyBatch(encodingSet, words * STATES);
    for (let i = 0; i < words; i++) {
      const instructions = this.freshInstructions(encodingSet);
      if (instructions) addCases(this.random, encodingSet, batch, instructions, STATES);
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

  /** The seed with one thing at a time changed. */
  neighbours(): Variant[] {
    return this.varied((source) => source.neighbours());
  }

  /** The cases in which the core gives another result under the model than it did before. */
  telling(variants: readonly Variant[], model: Model<unknown>): Variant[] {
    if (variants.length === 0) return [];
    const batch = Batch.of(
      variants.map((variant) => variant.case),
      STEP_LIMIT,
    );
    return variants.filter((_, index) => {
      const before = this.base.rules.length > 0 && this.base.run(batch, index, true)?.final.slice(0, 1).slice();
      const after = model.run(batch, index, true)?.final;
      return before ? String(before) !== String(after?.slice(0, 1)) : !after?.equalRecord(0, batch.reference, index);
    });
  }

  /** A case says nothing where it was not compared, or where the previous build was wrong in the same way. */
  async add(variants: readonly Variant[]): Promise<void> {
    const { suspect } = this.seed;
    const trials = this.deaths < MOST_DEATHS ? await this.caseRunner.run(variants.map((each) => each.case)) : [];
    for (const [i, trial] of trials.entries()) {
      const { comparison, index } = trial;
      if (comparison.skipReason(index) !== undefined || !comparison.ran(suspect, index)) continue;
      if (dies(trial, suspect)) this.deaths++;
      else if (suspect > 0 || comparison.comparedDeparture(0, index).length === 0 || !comparison.isUnchanged(index))
        this.samples.push(new Sample(trial, suspect, variants[i].guilty, this.base));
    }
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

  /** A word that is UNDEFINED has no row to draw from, so some of its bits are turned over. */
  private freshInstructions(encodingSet: EncodingSet): readonly Instruction[] | undefined {
    const { instruction, random } = this;
    const { decoder } = encodingSet;
    const entry = instruction.encoding && encodingSet.byEncoding.get(instruction.encoding);
    if (entry && instruction.status === 'defined') return drawInstructions(random, encodingSet, entry, 1);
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
