/**
 * Looks for a change to the core under which it gives just the suspect's results. Any change that predicts the case in
 * hand is a candidate. The best is then put to cases that are drawn to refute it, until one stands.
 */

import { plainChange } from '../../../corpora/campaign/cause/diagnoses.ts';
import type { Diagnosis } from '../../../corpora/campaign/finding.ts';
import { encodingName } from '../../../corpora/case/instructions.ts';
import { NAMED_BITS, namesOfBits } from '../../../corpora/known/bits.ts';
import { type Clause, holds } from '../../../corpora/known/condition.ts';
import { APSR, USER_WORDS } from '../../../emulator/state.ts';
import { dies } from '../../compare/trial.ts';
import { ofRounding } from '../../excuse/changes/arithmetic.ts';
import type { Change } from '../../excuse/changes/change.ts';
import { ofChip, ofOutcome } from '../../excuse/changes/decoding.ts';
import { ofBranches, ofFlagsWritten } from '../../excuse/changes/outputs.ts';
import { changeNamed, followedBy, only, RESULT, spaceOf } from '../../excuse/changes/space.ts';
import type { Divergence } from '../../excuse/divergence.ts';
import { Model, type Rule } from '../../excuse/model.ts';
import type { CaseRunner } from '../../shrink/case-runner.ts';
import { firstOfEach } from '../first-of-each.ts';
import { clauseOf, separating } from '../trigger/learn.ts';
import { momentBefore, type Variant } from '../trigger/variants.ts';
import { aspectOf, type Difference, isOfCumulativeFlag, overlaps, Sample, type Verdict } from './sample.ts';
import { Sampler } from './sampler.ts';
import { busChangesFor, withBus } from './with-bus.ts';

/** A diagnosis is believed once it has predicted so many wrong results. */
const SUPPORT = 8;
const ROUNDS = 6;
/** How many cases a round aims at a candidate, and how many words it draws to find them. */
const AIMED = 32;
const WORDS = 48;
const FLAG_STATES = 24;
/** Finding a trigger is dear, so only the best few candidates are given one. */
const TRIGGERS_TRIED = 4;
const MOST_ALIKE = 5;
/** How many faults may share an encoding, where one of them needs a trigger. */
const MOST_FAULTS = 3;

export interface Searching {
  readonly caseRunner: CaseRunner;
  readonly seed: Divergence;
  /** What is known of the suspect already. */
  readonly rules: readonly Rule[];
  readonly hurried: () => boolean;
}

/** A change, and what each sample says of it. */
class Candidate {
  readonly change: Change;
  readonly rule: Rule;
  readonly model: Model<unknown>;
  readonly verdicts: Verdict[] = [];
  readonly counts: Record<Verdict, number> = { idle: 0, explains: 0, misses: 0, refuted: 0 };

  constructor(change: Change, encoding: string, rules: readonly Rule[], when?: Clause) {
    this.change = change;
    this.rule = { owner: this, change, encodings: [encoding], if: when };
    this.model = new Model([...rules, this.rule]);
  }

  get when(): Clause | undefined {
    return this.rule.if as Clause | undefined;
  }

  /**
   * Brings the verdicts up to date, but gives up on a candidate that can no longer explain `least` samples, or
   * `leastIfRefuted` once it would need a trigger.
   */
  judge(samples: readonly Sample[], aspect: Difference, least: number = 0, leastIfRefuted: number = least): this {
    let left = 0;
    for (let i = this.verdicts.length; i < samples.length; i++) if (overlaps(samples[i].wrong, aspect)) left++;
    // No trigger can save what a cumulative flag has refuted.
    const isOpen = (): boolean =>
      this.counts.refuted === 0
        ? this.counts.explains + left >= least
        : this.counts.explains + left >= leastIfRefuted && !isOfCumulativeFlag(aspect);
    while (this.verdicts.length < samples.length && isOpen()) {
      const sample = samples[this.verdicts.length];
      const verdict = sample.verdictOn(this.model, aspect);
      this.verdicts.push(verdict);
      this.counts[verdict]++;
      if (overlaps(sample.wrong, aspect)) left--;
    }
    return this;
  }
}

class Search {
  private readonly searching: Searching;
  private readonly sampler: Sampler;
  private readonly aspect: Difference;
  /** Those of the seed's encoding. */
  private readonly rules: readonly Rule[];

  constructor(searching: Searching) {
    const { caseRunner, seed, rules } = searching;
    this.searching = searching;
    const own = rules.filter(({ encodings }) => encodings.includes(seed.encoding));
    const plain = new Sample(seed, seed.suspect, seed.guilty, new Model([]));
    // Otherwise the best change would be one that merely undoes a rule which does not hold here.
    this.rules = own.filter((rule) => !plain.belies(new Model([rule])));
    this.sampler = new Sampler(caseRunner, seed, new Model(this.rules));
    this.aspect = aspectOf(this.sampler.samples[0].wrong);
  }

  /** Tries only diagnoses that have been made in other encodings. One round trip checks them in this one. */
  async recognise(earlier: readonly Diagnosis[]): Promise<Diagnosis | undefined> {
    const { sampler, aspect } = this;
    const [seed] = sampler.samples;
    const { profile } = sampler.instruction.context;
    const distinct = new Map<string, Candidate>();
    for (const change of seed.isMissing ? [] : ofChip(profile.name, seed.behaviours))
      distinct.set(change.id, this.candidate(change));
    for (const { change: first, alike = [], when } of earlier) {
      for (const id of [first, ...alike.map(({ change }) => change)]) {
        const key = when ? id + JSON.stringify(when) : id;
        const change = distinct.has(key) ? undefined : changeNamed(id, sampler.instruction);
        if (change && (!seed.isMissing || ofOutcome().includes(change)) && !isOfOtherCpu(id, seed))
          distinct.set(key, this.candidate(change, when));
      }
    }
    // Arithmetic that is done another way may show in one flag, while a second fault spoils another flag.
    const flag = isOfCumulativeFlag(aspect) && namesOfBits('fpscr', aspect.fpscr)[0];
    const ofFlag = flag ? ofRounding().map((change) => only(change, flag)) : [];
    for (const change of ofFlag) distinct.set(change.id, this.candidate(change));
    const candidates = [...distinct.values()].filter(({ model }) => seed.verdictOn(model, aspect) === 'explains');
    if (candidates.length === 0) return undefined;
    const [{ model }] = candidates;
    // Few states raise a given flag.
    const fresh = sampler.fresh(WORDS / 4, aspect.inResult ? undefined : FLAG_STATES);
    let telling = sampler.telling(fresh, model);
    if (telling.length < 2 * SUPPORT)
      telling = [...telling, ...sampler.telling(sampler.children([seed], AIMED), model)];
    const corners = !isOfCumulativeFlag(aspect) && !seed.isMissing ? sampler.neighbours() : [];
    await sampler.add([
      ...new Set([
        ...fresh.filter((_, i) => i % Math.ceil(fresh.length / 16) === 0),
        ...telling.slice(0, 2 * AIMED),
        ...corners,
        ...sampler.withoutOthers(),
      ]),
    ]);
    const sound = (): Candidate[] => candidates.filter((each) => isSound(each.judge(sampler.samples, aspect)));
    await this.refuteAtCorners(sound());
    const standing = sound();
    const [best] = standing.toSorted((a, b) => b.counts.explains - a.counts.explains);
    return best && best.counts.explains >= SUPPORT ? this.diagnosisOf(best, standing) : undefined;
  }

  async run(): Promise<Diagnosis | undefined> {
    const { sampler, aspect, searching } = this;
    const [seed] = sampler.samples;
    if (!overlaps(seed.wrong, aspect)) return undefined;
    await sampler.add(
      isOfCumulativeFlag(aspect) ? sampler.fresh(WORDS / 6, FLAG_STATES / 3) : sampler.fresh(WORDS / 3),
    );
    const candidates = this.candidatesFor(seed);
    // No trigger can save what a cumulative flag has refuted.
    const isOpen = (each: Candidate): boolean =>
      !isOfCumulativeFlag(aspect) || each.judge(sampler.samples, aspect).counts.refuted === 0;
    if (!candidates.some(isOpen)) return undefined;
    await sampler.add([...sampler.withoutOthers(), ...sampler.neighbours(), ...sampler.children([seed], AIMED / 2)]);
    let last: Candidate | undefined;
    for (let round = 0; round < ROUNDS && !searching.hurried() && candidates.some(isOpen); round++) {
      const best = this.bestOf(candidates);
      const isSettled = best && last && isSame(best, last) && best.counts.explains >= SUPPORT;
      if (isSettled && !(await this.refuteAtCorners([best, ...this.alikeOf(best, candidates)])).includes(best))
        return best.when && !this.isWhole([best]) ? undefined : this.diagnosisOf(best, candidates);
      if (!best && !last && round > 0) break;
      if (best && !last && !isOfCumulativeFlag(aspect) && !seed.isMissing) await sampler.addInCompany(best.model);
      last = best;
      await sampler.add(best ? this.aimedAt(best, candidates) : sampler.children(this.wrongSamples, 2 * AIMED));
    }
    return undefined;
  }

  /** The candidates that a corner of floating point refutes. A few such corners join the samples. */
  private async refuteAtCorners(candidates: readonly Candidate[]): Promise<Candidate[]> {
    const { sampler, aspect } = this;
    const corners = candidates.length > 0 && !sampler.samples[0].isMissing ? await sampler.floatCorners() : [];
    const against = candidates.map(({ model }) =>
      corners.filter((each) => each.verdictOn(model, aspect) === 'refuted'),
    );
    sampler.samples.push(...new Set(against.flatMap((some) => some.slice(0, SUPPORT))));
    return candidates.filter((_, i) => against[i].length > 0);
  }

  private candidate(change: Change, when?: Clause, rules: readonly Rule[] = this.rules): Candidate {
    return new Candidate(change, this.searching.seed.encoding, rules, when);
  }

  private get wrongSamples(): Sample[] {
    return this.sampler.samples.filter(({ wrong }) => overlaps(wrong, this.aspect));
  }

  /** The changes that predict a sample: as they are, for some of the result only, or with a second to follow. */
  private candidatesFor(sample: Sample, rules: readonly Rule[] = this.rules): Candidate[] {
    const { aspect } = this;
    const { wrong } = sample;
    const privileged = sample.trial.comparison.batch.width > USER_WORDS;
    const flag = Object.keys(NAMED_BITS).find((name) => {
      const { word, bits } = NAMED_BITS[name];
      const [own, other] =
        word === APSR ? [wrong.apsr, wrong.fpscr & aspect.fpscr] : [wrong.fpscr & aspect.fpscr, wrong.apsr];
      return !wrong.inResult && /^(APSR|FPSCR)\.(?!NZCV)/.test(name) && own !== 0 && (own & ~bits) === 0 && other === 0;
    });
    const [plain, partial, firsts]: Change[][] = [[], [], []];
    const { likely, remote, ofCumulative } = spaceOf(this.sampler.instruction, privileged, sample.behaviours);
    // Many a misreading ends in a word that is UNDEFINED, and none of them says more than that the instruction is.
    const onBus = aspect.bus.flatMap((key) => busChangesFor(key, sample));
    const isOnlyFlag = isOfCumulativeFlag(aspect) && !this.sampler.samples.some((each) => each.wrong.inResult);
    const all = sample.isMissing ? ofOutcome() : isOnlyFlag ? ofCumulative : [...onBus, ...likely, ...remote];
    // Of a cumulative flag alone, only the way in which the arithmetic is done can tell anything.
    const parted = new Set(sample.isMissing ? [] : aspect.inResult ? likely : ofRounding());
    for (const change of all) {
      const { model } = this.candidate(change, undefined, rules);
      const error = sample.errorOf(model);
      if (!error) continue;
      if (!overlaps(error, aspect)) plain.push(change);
      const fitsPart = wrong.inResult
        ? !error.inResult
        : flag && !overlaps(error, { ...wrong, fpscr: wrong.fpscr & aspect.fpscr });
      // Among the many ways to distort a register, one will fit a flag by chance.
      if (fitsPart && parted.has(change) && !(flag && /^R\w+-read-|bit-\d/.test(change.id)))
        partial.push(only(change, flag ?? RESULT));
      else if (firsts.length < MOST_ALIKE && wrong.inResult && sample.isHelpedBy(model)) firsts.push(change);
    }
    const seconds = [...ofBranches(), ...ofFlagsWritten()];
    const pairs = plain.length > 0 ? [] : firsts.flatMap((first) => seconds.map((second) => followedBy(first, second)));
    return [...plain, ...partial, ...pairs]
      .map((change) => this.candidate(change, undefined, rules))
      .filter(({ model }) => sample.verdictOn(model, aspect) === 'explains');
  }

  /** The candidate that explains the most, if need be under a trigger. Of equals, the plainest. */
  private bestOf(
    candidates: readonly Candidate[],
    samples: readonly Sample[] = this.sampler.samples,
  ): Candidate | undefined {
    const { aspect } = this;
    this.judgeLeaders(candidates, samples);
    const ranked = candidates
      .filter(({ verdicts }) => verdicts.length === samples.length)
      .sort((a, b) => b.counts.explains - a.counts.explains || Number(isSound(b)) - Number(isSound(a)));
    const sound = ranked.find(isSound);
    // A cumulative flag has so many ways to go wrong that a trigger would fit by chance.
    const rivals = !isOfCumulativeFlag(aspect)
      ? ranked.filter(({ counts }) => counts.explains > (sound?.counts.explains ?? 0) && counts.refuted > 0)
      : [];
    const fewest = (a: Candidate, b: Candidate): number =>
      b.counts.explains - a.counts.explains ||
      Math.floor(Math.log2(a.counts.refuted)) - Math.floor(Math.log2(b.counts.refuted));
    // Those that come first in the space are the plainest, though they may lean more on their trigger.
    // In a corner, many an instruction gives the result of another, so that comes last.
    const isOther = ({ change }: Candidate): number =>
      Number(change.id.startsWith(`${this.sampler.instruction.encoding?.mnemonic}-as-`));
    rivals.sort((a, b) => b.counts.explains - a.counts.explains || isOther(a) - isOther(b));
    const tried = new Set([...rivals.slice(0, TRIGGERS_TRIED), ...rivals.toSorted(fewest).slice(0, TRIGGERS_TRIED)]);
    const triggered = [...tried].flatMap((rival) => this.underTrigger(rival, samples) ?? []);
    const tests = ({ when = {} }: Candidate): number => Object.keys(when).length;
    return triggered.sort((a, b) => b.counts.explains - a.counts.explains || tests(a) - tests(b))[0] ?? sound;
  }

  /** Only the best few are given a trigger, so each of the others is dropped once it has missed more samples than they. */
  private judgeLeaders(candidates: readonly Candidate[], samples: readonly Sample[]): void {
    const { aspect } = this;
    const wrong = samples.filter((sample) => overlaps(sample.wrong, aspect)).length;
    let least = Math.ceil(wrong / (2 * MOST_FAULTS));
    for (let misses = 0; ; misses = 2 * misses + 1) {
      let leaders = 0;
      for (const candidate of candidates) {
        const { verdicts, counts } = candidate.judge(samples, aspect, least, Math.max(least, wrong - misses));
        if (verdicts.length < samples.length) continue;
        if (isSound(candidate)) least = Math.max(least, counts.explains + 1);
        else if (counts.refuted > 0 && counts.explains >= wrong - misses) leaders++;
      }
      if (leaders >= TRIGGERS_TRIED || wrong - misses <= least) return;
    }
  }

  private underTrigger({ change, verdicts, model }: Candidate, samples: readonly Sample[]): Candidate | undefined {
    const labelled = samples.flatMap((sample, i) =>
      verdicts[i] === 'explains' || verdicts[i] === 'refuted'
        ? { facts: sample.facts, differs: verdicts[i] === 'explains' }
        : [],
    );
    const tests = separating(labelled);
    return tests && this.candidate(change, clauseOf(tests), model.rules.slice(0, -1)).judge(samples, this.aspect);
  }

  /**
   * Whether the candidates, with other faults that can be named, leave nothing wrong. Under a trigger, almost any change
   * is true of some corner of a fault that it does not describe.
   */
  private isWhole(found: readonly Candidate[]): boolean {
    const { model } = found[found.length - 1];
    const samples = this.sampler.samples.map((sample) => sample.under(model));
    const left = samples.find(({ wrong }) => overlaps(wrong, this.aspect));
    if (!left || found.length === MOST_FAULTS) return !left;
    const next = this.bestOf(this.candidatesFor(left, model.rules), samples);
    return (
      next !== undefined &&
      next.change !== found[0].change &&
      next.counts.explains >= SUPPORT / 2 &&
      this.isWhole([...found, next])
    );
  }

  /**
   * Cases in which the change shows: inside its trigger, just outside each of the trigger's tests, and where it parts
   * from candidates that have done as well so far.
   */
  private aimedAt({ change, counts, when = {} }: Candidate, candidates: readonly Candidate[]): Variant[] {
    const { sampler } = this;
    const { model } = this.candidate(change);
    const tests = Object.entries(when).map(([name, test]): Clause => ({ [name]: test }));
    const effort = tests.length > 0 ? 2 : 1;
    const children = sampler.children(this.wrongSamples, effort * AIMED);
    const equals = candidates
      .filter(
        (other) =>
          other.change !== change &&
          other.judge(sampler.samples, this.aspect, counts.explains).counts.explains >= counts.explains &&
          isSound(other),
      )
      .slice(0, sampler.samples[0].isMissing ? 0 : MOST_ALIKE)
      .map((other) => other.model);
    return [sampler.fresh(effort * WORDS), children].flatMap((variants) => {
      const wanted = [AIMED, AIMED / 2];
      const isWanted = (variant: Variant): boolean => {
        const moment = tests.length > 0 ? momentBefore(variant) : undefined;
        return wanted[tests.filter((test) => moment && !holds(test, moment)).length]-- > 0;
      };
      // Of the many states of a word, those that come first would leave no room for other words.
      const spread = sampler
        .telling(variants, model)
        .map((variant, i) => ({ variant, turn: i % 4 }))
        .sort((a, b) => a.turn - b.turn);
      return [
        ...spread.map(({ variant }) => variant).filter(isWanted),
        ...sampler.telling(variants, model, equals).slice(0, AIMED / 2),
        ...(variants === children ? children.slice(0, AIMED / 2) : []),
      ];
    });
  }

  /** The other candidates of which every sample says the same. */
  private alikeOf(best: Candidate, candidates: readonly Candidate[]): Candidate[] {
    const { samples } = this.sampler;
    const { change, when, counts, verdicts } = best.judge(samples, this.aspect);
    return candidates.filter(
      (other) =>
        other.change.id !== change.id &&
        (!other.change.id.includes('/') ||
          isOfCumulativeFlag(this.aspect) ||
          other.change.id.startsWith(`${change.id}/`)) &&
        JSON.stringify(other.when) === JSON.stringify(when) &&
        String(other.judge(samples, this.aspect, counts.explains).verdicts) === String(verdicts),
    );
  }

  private diagnosisOf(best: Candidate, candidates: readonly Candidate[]): Diagnosis | undefined {
    const { samples, instruction } = this.sampler;
    const { change, when, counts, verdicts } = best;
    const [explained, idle] = ['explains', 'idle'].map((verdict) => samples.filter((_, i) => verdicts[i] === verdict));
    const whole = withBus(change, instruction, { explained, idle }, (each) => this.candidate(each, when).model);
    if (!whole) return undefined;
    const distinct = firstOfEach([best, ...this.alikeOf(best, candidates)], (each) => plainChange(each.change.id));
    const alike = distinct.slice(1).map((other) => ({ change: other.change.id, text: other.change.text }));
    // The most general come last, and those are the ones that other instructions may share.
    const kept = alike.length > MOST_ALIKE ? [...alike.slice(0, MOST_ALIKE - 2), ...alike.slice(-2)] : alike;
    return {
      change: whole.id,
      text: whole.text,
      ...(when && { when }),
      wrong: counts.explains,
      right: counts.idle,
      ...(kept.length > 0 && whole === change && { alike: kept }),
    };
  }
}

/** What rests on a chip's behaviour is put down to that, and not to the CPU as a whole. */
function isOfOtherCpu(id: string, { behaviours }: Sample): boolean {
  return behaviours.length > 0 && id.startsWith('as-on-');
}

/** Nothing refutes it, and it is not just a corner of something larger. */
function isSound({ counts }: Candidate): boolean {
  return counts.refuted === 0 && counts.explains >= counts.misses;
}

function isSame(a: Candidate, b: Candidate): boolean {
  return a.change.id === b.change.id && JSON.stringify(a.when) === JSON.stringify(b.when);
}

/** Only what one instruction does in a result that the architecture fixes can be diagnosed. */
function canDiagnose({ seed }: Searching): boolean {
  const { comparison, index, suspect, guilty, encoding, explanations } = seed;
  const instruction = comparison.batch.referenceRuns[index].group.instructions[guilty];
  const isCompared = comparison.takesQuirks && comparison.ran(suspect, index) && !dies(seed, suspect);
  return (
    isCompared &&
    explanations.length === 0 &&
    encodingName(instruction) === encoding &&
    instruction.status !== 'unpredictable'
  );
}

export async function search(searching: Searching): Promise<Diagnosis | undefined> {
  return canDiagnose(searching) ? new Search(searching).run() : undefined;
}

/** One of the earlier diagnoses, if it holds in the seed's encoding too. */
export async function recognise(searching: Searching, earlier: readonly Diagnosis[]): Promise<Diagnosis | undefined> {
  return earlier.length > 0 && canDiagnose(searching) ? new Search(searching).recognise(earlier) : undefined;
}
