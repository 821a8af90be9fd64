/**
 * From a case on which a backend departs to the smallest on which it still does. Cases are ordered by their number of
 * instructions and then by their state, every pass offers only smaller ones, and `shows` alone accepts them.
 */

import type { BinaryCase } from '../../corpora/case/case.ts';
import { range } from '../../corpora/range.ts';
import { TIMEOUT } from '../../emulator/state.ts';
import type { Trial } from '../compare/trial.ts';
import { caseOf, departureOf, dies, kindAmong } from '../compare/trial.ts';
import {
  activeWords,
  alone,
  blanked,
  literalInData,
  pointedAtData,
  restarted,
  withNothingPending,
  without,
  withoutZeros,
} from '../generate/smaller/edit.ts';
import { cutsOf, removalsOf, SHORT } from '../generate/smaller/fewer.ts';
import { type Simplification, STAGES } from '../generate/smaller/simplifications.ts';
import { rulesKeptBy, stepsOf } from '../generate/smaller/steps.ts';
import { leadsAstray } from './astray.ts';
import type { CaseRunner } from './case-runner.ts';

/** A lone step where it was; elsewhere in its page; some pages away; with data where it had code; and at rest. */
const SETTINGS: readonly ((single: BinaryCase) => BinaryCase | undefined)[] = [
  ...[0, 0x100, 0x8000].map(
    (bit) => (single: BinaryCase) =>
      restarted(single, { ...single.stream, address: (single.stream.address ^ bit) >>> 0 }),
  ),
  (single) => literalInData(single) ?? pointedAtData(single),
  withNothingPending,
];

/** A bound on the work for one finding, in cases run. */
const MAX_TRIES = 20_000;

/** The case without the memory lines that are all zero. Running it lists again those that it touches. */
function withoutEmptyLines(original: BinaryCase): BinaryCase {
  const memory = new Map([...original.initial.memory].filter(([, line]) => line.some((word) => word !== 0)));
  return { ...original, initial: { words: original.initial.words, memory } };
}

function stepCount({ comparison, index }: Trial): number {
  return comparison.batch.referenceRuns[index].steps;
}

/** One backend's departure, and the ways to try other cases for it. */
export class Reducer {
  readonly caseRunner: CaseRunner;
  readonly suspect: number;
  readonly keepsRules: (candidate: BinaryCase) => boolean;
  /** What must stay true of a case, besides that the suspect departs. */
  private readonly accepts: (trial: Trial) => boolean;
  private readonly refused: boolean;
  private readonly fatal: boolean;
  /** A hang, or an oracle's crash, may be no more than where an earlier fault has led it. */
  private readonly mayFollow: boolean;

  constructor(caseRunner: CaseRunner, start: Trial, suspect: number, accepts: (trial: Trial) => boolean) {
    this.accepts = accepts;
    this.refused = !start.comparison.ran(suspect, start.index);
    this.caseRunner = caseRunner;
    this.suspect = suspect;
    this.keepsRules = rulesKeptBy(caseOf(start), stepCount(start));
    this.fatal = dies(start, suspect);
    this.mayFollow = this.fatal && (suspect > 0 || start.comparison.results[suspect].outcome(start.index) === TIMEOUT);
  }

  /** The trial of each candidate that keeps the generator's rules. */
  async run(candidates: readonly (BinaryCase | undefined)[]): Promise<(Trial | undefined)[]> {
    const runnable = candidates.map((candidate) => candidate !== undefined && this.keepsRules(candidate));
    const trials = await this.caseRunner.run(
      candidates.filter((c, i): c is BinaryCase => runnable[i] && c !== undefined),
    );
    let next = 0;
    return runnable.map((runs) => (runs ? trials[next++] : undefined));
  }

  /** Whether the suspect departs, by dying if and only if it did at first, and in the same kind of state as `like`. */
  shows(trial: Trial | undefined, like?: Trial): trial is Trial {
    const fields = trial ? departureOf(trial, this.suspect) : [];
    if (!trial || fields.length === 0 || dies(trial, this.suspect) !== this.fatal) return false;
    if (trial.comparison.ran(this.suspect, trial.index) === this.refused || !this.accepts(trial)) return false;
    return !like || kindAmong(fields) === kindAmong(departureOf(like, this.suspect));
  }

  /** The fewest words that still depart: each step that does so alone, or else one case. */
  async reduce(start: Trial): Promise<Trial[]> {
    const rules = [
      (trial: Trial) => this.cut(trial, trial),
      (trial: Trial) => this.thin(trial, range(0, caseOf(trial).stream.words.length), without),
      (trial: Trial) => this.cut(trial),
      (trial: Trial) => this.thin(trial, activeWords(caseOf(trial).stream), blanked),
    ];
    for (let best = start; ; ) {
      const { words } = caseOf(best).stream;
      if (words.length === 1 && stepCount(best) <= 1) return [best];
      // Where it dies, one step alone costs one death, and halving costs one for each half.
      const singles = words.length <= SHORT || this.fatal ? await this.singles(caseOf(best)) : [];
      if (singles.length > 0) return singles;
      let smaller: Trial | undefined;
      for (const rule of rules) smaller ??= await rule(best);
      if (!smaller) return this.lastResort(best);
      best = smaller;
    }
  }

  /** Simplifies the state and the instructions' fields until nothing changes. A rough job does only parts of the state. */
  async simplify(start: Trial, hurried: () => boolean, isRough: boolean = false): Promise<Trial> {
    let best = start;
    let tries = 0;
    const attempt = async (candidates: readonly (BinaryCase | undefined)[]): Promise<(Trial | undefined)[]> => {
      const trials = await this.run(candidates.map((candidate) => candidate && withoutEmptyLines(candidate)));
      tries += trials.filter(Boolean).length;
      return trials.map((trial) => (this.shows(trial) ? trial : undefined));
    };

    /** Tries each alone, then all that worked together, and failing that piled one by one. */
    const improve = async (options: readonly Simplification[]): Promise<boolean> => {
      const original = caseOf(best);
      const singly = await attempt(options.map((simplify) => simplify(original)));
      const first = singly.find(Boolean);
      if (!first) return false;
      let pile = original;
      const [, ...piles] = options.flatMap((simplify, i) => {
        const next = singly[i] && simplify(pile);
        pile = next ?? pile;
        return next ?? [];
      });
      const [whole] = await attempt(piles.slice(-1));
      best = whole ?? (await attempt(piles.slice(0, -1))).findLast(Boolean) ?? first;
      return true;
    };

    // Where each try is a hang, only whole parts of the state are worth one; where it is a crash, no bytes or bits are.
    const hangs = start.comparison.results[this.suspect].outcome(start.index) === TIMEOUT;
    const stages = STAGES.slice(0, hangs || isRough ? 1 : this.fatal ? -2 : undefined);
    for (let improved = true; improved; ) {
      improved = false;
      for (const stage of stages) {
        while (tries < MAX_TRIES && !hurried() && (await improve([...stage(caseOf(best))]))) improved = true;
      }
    }
    return best;
  }

  /**
   * What is left may be too long to have had its steps run alone, or hold a load that zeros kept from showing. And a
   * death that needs a step whose wrong result changes the run's path is only where that fault has led.
   */
  private async lastResort(best: Trial): Promise<Trial[]> {
    const original = caseOf(best);
    const wrong = this.fatal && !this.mayFollow ? await this.singles(original, true) : [];
    const led = wrong.filter((trial) => leadsAstray(original, trial, this.suspect));
    if (led.length > 0) return led;
    const isWorthIt = original.initial.memory.size > 0 || original.stream.words.length > SHORT;
    const singles = isWorthIt ? await this.singles(withoutZeros(original)) : [];
    return singles.length > 0 ? singles : [best];
  }

  /** Each step alone, from the core's state before it. One that cannot be compared so tries the next setting. */
  private async singles(original: BinaryCase, mayFollow: boolean = this.mayFollow): Promise<Trial[]> {
    let cases = stepsOf(original).map((step) => alone(original, step));
    const found = new Map<number, Trial>();
    const isClear = (trial: Trial | undefined): trial is Trial =>
      trial !== undefined && trial.comparison.skipReason(trial.index) === undefined && stepCount(trial) <= 1;
    const departs = (trial: Trial): boolean =>
      mayFollow ? departureOf(trial, this.suspect).length > 0 && this.accepts(trial) : this.shows(trial);
    for (const setting of SETTINGS) {
      const trials = await this.run(cases.map(setting));
      for (const [i, trial] of trials.entries()) {
        const [word] = cases[i].stream.words;
        if (isClear(trial) && departs(trial) && !found.has(word)) found.set(word, trial);
      }
      if (found.size > 0) break;
      cases = cases.filter((_, i) => !isClear(trials[i]));
    }
    return [...found.values()];
  }

  /** Stops early or starts late, which leaves each instruction the values that it had. */
  private async cut(trial: Trial, like?: Trial): Promise<Trial | undefined> {
    return (await this.run(cutsOf(caseOf(trial), like !== undefined))).find((t) => this.shows(t, like));
  }

  /** Takes out runs of the items, and then all the runs that it can at once. */
  private async thin(
    trial: Trial,
    items: readonly number[],
    remove: (original: BinaryCase, indices: readonly number[]) => BinaryCase | undefined,
  ): Promise<Trial | undefined> {
    const original = caseOf(trial);
    for (const runs of removalsOf(items)) {
      const trials = await this.run(runs.map((run) => remove(original, run)));
      const spare = runs.filter((_, i) => this.shows(trials[i], trial));
      if (spare.length === 0) continue;
      const piles = await this.run(spare.slice(1).map((_, i) => remove(original, spare.slice(0, i + 2).flat())));
      return piles.findLast((t) => this.shows(t, trial)) ?? trials.find((t) => this.shows(t, trial));
    }
    return undefined;
  }
}
