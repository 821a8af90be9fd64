/** Finds what a shrunk divergence depends on, by running variants of its case. */

import type { Fault, Finding, Symptom, Trigger } from '../../../corpora/campaign/finding.ts';
import { type Clause, clausesOf, holds } from '../../../corpora/known/condition.ts';
import { FACTS, factsOf, type Moment } from '../../../corpora/known/facts/index.ts';
import { messageOf } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { APSR } from '../../../emulator/state.ts';
import { machineAt } from '../../../oracle/core/trace.ts';
import type { Trial } from '../../compare/trial.ts';
import { caseOf, departureOf, dies, kindAmong } from '../../compare/trial.ts';
import type { Divergence } from '../../excuse/divergence.ts';
import { opensBlock } from '../../generate/smaller/edit.ts';
import { isOrderly, rulesKeptBy, STEP_LIMIT } from '../../generate/smaller/steps.ts';
import type { CaseRunner } from '../../shrink/case-runner.ts';
import { momentOf } from '../moment.ts';
import { leadingField, type WrongFlags, wrongFlags, wrongOutcomes } from '../symptom.ts';
import { atFloatCorner } from './float-corners.ts';
import { borneOut, failsOnly, type Hypothesis, isSameFault, learn, type Sample } from './learn.ts';
import { momentBefore, type Variant, Variants } from './variants.ts';
import { triggerOf } from './verdict.ts';

/** The budget of one finding: in variants, and in deaths of a backend. Seconds would make triggers depend on load. */
const MOST_VARIANTS = 600;

const MOST_DEATHS = { crash: 40, timeout: 0 };
const REFUTING_VARIANTS = 300;
const FRESH = 24;
const OUTSIDERS = 256;
const ROUNDS = 3;
/** How many fresh variants are drawn in search of some that meet a condition. Only those are run. */
const STRANGER_TRIES = 200;

const NO_CONDITION: Hypothesis = { tests: [], enough: false };

export interface Probing {
  readonly caseRunner: CaseRunner;
  readonly seed: Divergence;
  /** For wrong flags, the bits that no earlier finding accounts for. */
  readonly bits: number;
  /** Earlier faults of the encoding with the same symptom. What meets the trigger of one of those is theirs. */
  readonly rivals: readonly Fault[];
  readonly hurried: () => boolean;
  /** It seeks only a condition that is enough. Showing that one is merely needed takes five times the cases. */
  readonly isBrief?: boolean;
}

interface Prepared {
  readonly variant: Variant;
  readonly moment: Moment;
  /** For wrong flags, what the core leaves in their register. */
  readonly right: number;
  readonly fresh?: boolean;
}

interface Observation extends Prepared, Sample {
  readonly flags?: WrongFlags;
}

function isOneBit(field: number | undefined): boolean {
  return field !== undefined && (field & (field - 1)) === 0;
}

class Probe {
  readonly observations: Observation[] = [];
  /** For wrong flags, the field that is probed. */
  readonly field: number | undefined;
  private readonly probing: Probing;
  private readonly variants: Variants;
  private readonly keepsRules: ReturnType<typeof rulesKeptBy>;
  private budget = MOST_VARIANTS;
  private deathsLeft: number;

  constructor(probing: Probing, variants: Variants, seed: Variant) {
    const { seed: divergence, bits } = probing;
    const { comparison, index, suspect, guilty } = divergence;
    const flags = wrongFlags(divergence, suspect);
    this.probing = probing;
    this.variants = variants;
    this.field = flags && leadingField(flags.word, bits & flags.bits || flags.bits);
    this.keepsRules = rulesKeptBy(seed.case, comparison.batch.referenceRuns[index].steps + 1);

    this.deathsLeft =
      wrongOutcomes(divergence, suspect)?.actual === 'timeout' ? MOST_DEATHS.timeout : MOST_DEATHS.crash;
    const moment = momentOf(divergence, guilty);
    const right = flags ? comparison.batch.reference.get(index).words[flags.word] : 0;
    this.observations.push({ variant: seed, moment, right, facts: factsOf(moment), differs: true, flags });
  }

  /** Fresh cases; then one thing at a time; then cases on either side of the condition, until it stands up to them. */
  async run(): Promise<Hypothesis> {
    const [{ variant: seed }] = this.observations;
    const anyVariant = (): Variant | undefined => this.variants.make(seed, () => 'draw');
    const fresh = this.draw(FRESH, anyVariant);
    await this.observe(fresh.map((prepared) => ({ ...prepared, fresh: true })));
    await this.observe(this.draw(2 * FRESH, () => this.cornerOf(this.observations), this.telling()));
    if (this.samples.length > FRESH / 2 && this.samples.every(({ differs }) => differs)) return learn(this.samples);
    await this.observe(this.variants.neighbours().flatMap((variant) => this.fair(variant) ?? []));
    let hypothesis = learn(this.samples);
    for (let round = 0; round < ROUNDS && this.goesOn; round++) {
      const parents = this.observations.filter(({ differs }) => differs);
      const child = (): Variant | undefined => this.childOf(parents);
      const { tests } = hypothesis;
      const misses = (moment: Moment): number => tests.filter((test) => !holds(test, moment)).length;
      const wanted = [FRESH, tests.length > 0 ? FRESH : 0];
      // Any flag but a cumulative one may yet turn out to be wrong both ways.
      const tells = isOneBit(this.field) ? this.telling() : (): boolean => true;
      await this.observe(
        this.draw(wanted[0] + wanted[1], child, (each) => tells(each) && wanted[misses(each.moment)]-- > 0),
      );
      // Children keep much of their parents, and so may all owe their fault to something that the tests leave out.
      const meets = (each: Prepared): boolean => tells(each) && misses(each.moment) === 0;
      if (tests.length > 0) await this.observe(this.draw(FRESH / 3, anyVariant, meets, STRANGER_TRIES));
      await this.observe(tests.flatMap((test) => this.beyond(test)));
      await this.seekOtherSide(tests, parents);
      const before = JSON.stringify(hypothesis);
      hypothesis = learn(this.samples);
      if (JSON.stringify(hypothesis) === before && (hypothesis.enough || round > 0)) break;
    }
    return this.afterRefuting(hypothesis);
  }

  /**
   * Aims cases at each test of a hypothesis: they keep much of one that differs, and fail just that test. The
   * hypothesis is learnt again until such a round leaves it as it was.
   */
  private async afterRefuting(first: Hypothesis): Promise<Hypothesis> {
    if (this.probing.isBrief && !first.enough) return NO_CONDITION;
    let hypothesis = first;
    this.budget += REFUTING_VARIANTS;
    for (let round = 0; round < ROUNDS && hypothesis.tests.length > 0; round++) {
      const { tests } = hypothesis;
      await this.aimOutside(tests, FRESH);
      hypothesis = learn(this.samples);
      if (JSON.stringify(hypothesis.tests) === JSON.stringify(tests))
        return this.standing(borneOut(hypothesis, this.samples));
    }
    return hypothesis.tests.length > 0 ? NO_CONDITION : hypothesis;
  }

  /** "Only when" is false if a single case outside it differs, so it is put to many more. */
  private async standing(hypothesis: Hypothesis): Promise<Hypothesis> {
    if (hypothesis.enough || hypothesis.tests.length === 0) return hypothesis;
    if (this.probing.isBrief) return NO_CONDITION;
    this.budget += 3 * OUTSIDERS * hypothesis.tests.length;
    await this.aimOutside(hypothesis.tests, OUTSIDERS);
    return borneOut(hypothesis, this.samples);
  }

  /** For each test, so many cases of each sort that fail it alone: children, fresh ones and corners of floating point. */
  private async aimOutside(tests: readonly Clause[], count: number): Promise<void> {
    const [{ variant: seed }] = this.observations;
    const parents = this.observations.filter(({ differs }) => differs);
    const tells = isOneBit(this.field) ? this.telling() : (): boolean => true;
    for (const test of tests) {
      const isNearMiss = (each: Prepared): boolean => tells(each) && failsOnly(tests, test, each.moment);
      await this.observe([
        ...this.draw(count, () => this.childOf(parents), isNearMiss),
        ...this.draw(count, () => this.variants.make(seed, () => 'draw'), isNearMiss),
        ...this.draw(count, () => this.cornerOf(this.observations), isNearMiss),
      ]);
    }
  }

  private cornerOf(some: readonly Prepared[]): Variant | undefined {
    const { random } = this.variants;
    return atFloatCorner(random.pick(some).variant, random);
  }

  private childOf(parents: readonly Observation[]): Variant | undefined {
    return this.variants.childOf(parents.map(({ variant }) => variant));
  }

  /**
   * A flag that is overwritten when it should be kept is wrong where it is set and the new value clear, and the other way
   * round. No change of one thing leads from one side to the other, so this fails a truth's test and one more together.
   */
  private async seekOtherSide(tests: readonly Clause[], parents: readonly Observation[]): Promise<void> {
    const truth = tests.find((test) => typeof Object.values(test)[0] === 'boolean');
    if (this.field === undefined || isOneBit(this.field) || !truth) return;
    for (const other of tests.filter((test) => test !== truth)) {
      const isAcross = ({ moment }: Prepared): boolean =>
        tests.every((test) => holds(test, moment) !== (test === truth || test === other));
      await this.observe(this.draw(FRESH / 6, () => this.childOf(parents), isAcross, STRANGER_TRIES));
      const across = this.observations.filter((each) => each.differs && isAcross(each));
      if (across.length > 0) await this.observe(this.draw(FRESH / 2, () => this.childOf(across), isAcross));
    }
  }

  /** Fresh cases just past the end of a range, where one or two that agree by luck would draw it too tightly. */
  private beyond(clause: Clause): Prepared[] {
    const [[fact, test]] = Object.entries(clause);
    const { things } = this.variants;
    const thing = (fact === 'shift.amount' ? ['value.Rs', 'field.imm5'] : [fact]).find((each) => things.includes(each));
    const { min, max } = typeof test === 'number' ? { min: test, max: test } : (test as { min?: number; max?: number });
    if (!thing || FACTS.get(fact)?.number !== 'quantity') return [];
    const corners = this.variants.valuesOf(thing).toSorted((a, b) => a - b);
    const below = min === undefined ? [] : [min - 1, ...corners.filter((value) => value < min).slice(-2)];
    const above = max === undefined ? [] : [max + 1, ...corners.filter((value) => value > max).slice(0, 2)];
    const [{ variant: seed }] = this.observations;
    return [...new Set([...below, ...above])]
      .filter((value) => value >= 0)
      .flatMap((value) =>
        this.draw(FRESH / 3, () => this.variants.make(seed, (each) => (each === thing ? value : 'draw'))),
      );
  }

  private get goesOn(): boolean {
    return this.budget > 0 && this.deathsLeft > 0 && !this.probing.hurried();
  }

  /** The bits of the probed field that have been wrong, and whether that was always one way. */
  get wrong(): { bits: number; stuck: Symptom['stuck'] } {
    let [lost, gained] = [0, 0];
    for (const { differs, flags } of this.observations) {
      if (!differs || !flags) continue;
      lost |= flags.lost & (this.field ?? 0);
      gained |= flags.bits & ~flags.lost & (this.field ?? 0);
    }
    return { bits: lost | gained, stuck: !lost === !gained ? undefined : lost ? 'clear' : 'set' };
  }

  /** A test of a variant: a flag that is only ever wrong one way says nothing where it should be that way. */
  private telling(): (prepared: Prepared) => boolean {
    const { bits, stuck } = this.wrong;
    return ({ right }) => !stuck || ((stuck === 'clear' ? right : ~right) & bits) !== 0;
  }

  /** Where few of the telling variants agree, chance could tell them from the others, so all variants count. */
  get samples(): Observation[] {
    const telling = this.observations.filter(this.telling());
    const agreeing = telling.filter(({ differs }) => !differs).length;
    return isOneBit(this.field) || agreeing === 0 || agreeing > 2 * FRESH ? telling : this.observations;
  }

  private draw(
    count: number,
    make: () => Variant | undefined,
    wants = (_: Prepared) => true,
    tries = 4 * count,
  ): Prepared[] {
    const drawn: Prepared[] = [];
    for (let attempt = 0; attempt < tries && drawn.length < count && this.goesOn; attempt++) {
      const prepared = this.fair(make());
      if (prepared && wants(prepared)) drawn.push(prepared);
    }
    return drawn;
  }

  /** A variant says something only if the architecture fixes its result, and its instruction gets as far as the seed's. */
  private fair(variant: Variant | undefined): Prepared | undefined {
    if (!variant || !this.keepsRules(variant.case)) return undefined;
    const moment = momentBefore(variant);
    const [{ facts, flags }] = this.observations;
    const same = (name: string): boolean => FACTS.get(name)?.read(moment)?.[0] === facts.get(name)?.[0];
    if (facts.get('passes')?.[0] && !(same('passes') && same('outcome'))) return undefined;
    if (this.probing.rivals.some(({ when }) => when && holds(when, moment))) return undefined;
    if (!flags) return { variant, moment, right: 0 };
    const machine = machineAt(variant.case);
    machine.run(STEP_LIMIT);
    return { variant, moment, right: flags.word === APSR ? machine.cpu.apsr : machine.cpu.fpscr };
  }

  private async observe(prepared: readonly Prepared[]): Promise<void> {
    const { caseRunner, seed } = this.probing;
    const step = dies(seed, seed.suspect) ? FRESH / 2 : prepared.length;
    for (let at = 0; at < prepared.length && this.goesOn; at += step) {
      const some = prepared.slice(at, at + Math.min(step, this.budget));
      const trials = await caseRunner.run(some.map(({ variant }) => variant.case));
      this.budget -= some.length;
      for (const [i, trial] of trials.entries()) {
        if (dies(trial, seed.suspect)) {
          this.deathsLeft -= wrongOutcomes(trial, seed.suspect)?.actual === 'crash' ? 1 : MOST_DEATHS.crash;
        }
        const differs = this.differs(trial);
        if (differs === undefined) continue;
        const flags = wrongFlags(trial, seed.suspect);
        this.observations.push({ ...some[i], facts: factsOf(some[i].moment), differs, flags });
      }
    }
  }

  /** Whether a variant has the seed's symptom. Nothing where it was not compared, or where a graver one is in the way. */
  private differs(trial: Trial): boolean | undefined {
    const { seed } = this.probing;
    const { suspect, kind } = seed;
    if (trial.comparison.skipReason(trial.index) !== undefined || !trial.comparison.ran(suspect, trial.index))
      return undefined;
    const fields = departureOf(trial, suspect);
    if (fields.length === 0) return false;
    if (suspect === 0 && trial.comparison.isUnchanged(trial.index)) return undefined;
    const outcome = wrongOutcomes(trial, suspect)?.actual;
    if (outcome !== undefined) return outcome === wrongOutcomes(seed, suspect)?.actual ? true : undefined;
    if (!fields.some((field) => kindAmong([field]) === kind)) return false;
    if (this.field === undefined) return true;
    const [own, { flags }] = [wrongFlags(trial, suspect), this.observations[0]];
    if (!own || !flags || own.key !== flags.key) return undefined;
    // A cumulative flag that is lost and one that is raised for nothing are two faults.
    return (own.bits & this.field & (isOneBit(this.field) ? ~(own.lost ^ flags.lost) : -1)) !== 0;
  }
}

/** The symptom with every flag of the probed field that was wrong under the trigger. */
function widened(
  symptom: Symptom,
  { observations, field, wrong: { stuck } }: Probe,
  { when, verdict }: Trigger,
): Symptom {
  const shown = observations.flatMap(({ differs, facts, flags }) =>
    differs && flags && holds(when ?? {}, facts) ? flags : [],
  );
  if (field === undefined || shown.length === 0) return symptom;
  const bits = { ...symptom.bits, [shown[0].key]: hex(shown.reduce((all, flags) => all | flags.bits, 0) & field) };
  return { ...symptom, bits, ...(stuck && (isOneBit(field) || (verdict === 'when' && !when)) && { stuck }) };
}

/**
 * The finding with its trigger, where it has one instruction that can be varied. If it turns out to be one of the
 * rivals, it takes that one's id. It never fails.
 */
export async function withTrigger(finding: Finding, probing: Probing): Promise<Finding> {
  const { seed } = probing;
  const instruction = seed.comparison.batch.referenceRuns[seed.index].group.instructions[seed.guilty];
  const variant = { case: caseOf(seed), guilty: seed.guilty, instruction };
  const { encoding } = instruction;
  const { symptom } = finding;
  if (!symptom || encoding?.name !== seed.encoding || opensBlock(instruction) || !isOrderly(variant.case))
    return finding;
  try {
    const probe = new Probe(probing, new Variants(variant, encoding), variant);
    const hypothesis = await probe.run();
    const same = probing.rivals.find(({ when = [] }) =>
      clausesOf(when).some((each) => isSameFault(probe.samples, hypothesis, each)),
    );
    const trigger = triggerOf(hypothesis, probe.samples, { ...symptom, stuck: probe.wrong.stuck });
    return { ...finding, id: same?.id ?? finding.id, trigger, symptom: widened(symptom, probe, trigger) };
  } catch (error) {
    return { ...finding, note: `It has no trigger, since probing failed: ${messageOf(error)}` };
  }
}
