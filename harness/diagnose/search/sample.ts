/** A case that the suspect has run, and how well the core does at predicting it under some rules. */

import type { BusKey } from '../../../corpora/case/bus.ts';
import { LINE_WORDS } from '../../../corpora/case/memory-map.ts';
import type { State } from '../../../corpora/case/state.ts';
import { bitsOfKeys } from '../../../corpora/case/state-keys.ts';
import { type Facts, factsOf } from '../../../corpora/known/facts/index.ts';
import type { Behaviour } from '../../../emulator/quirks/registry.ts';
import { APSR, APSR_BITS, FPSCR, OUTCOME, UNDEFINED } from '../../../emulator/state.ts';
import { CPSR } from '../../../emulator/system/registers.ts';
import { States } from '../../../oracle/states.ts';
import { changedKeys, isSameRun } from '../../compare/bus.ts';
import { type Comparison, reportedKeys } from '../../compare/comparison.ts';
import { withUnknownOf } from '../../compare/fields.ts';
import { ignoredBy } from '../../compare/ignore.ts';
import type { Trial } from '../../compare/trial.ts';
import type { FlatMemory } from '../../excuse/changed-core.ts';
import { CUMULATIVE_BITS } from '../../excuse/changes/cumulative.ts';
import { flatMemoryOf, type Model, unknownIn } from '../../excuse/model.ts';
import { momentOf } from '../moment.ts';

/** Where two final states differ: in anything but flags, in the bits of each register of flags, and on the bus. */
export interface Difference {
  readonly inResult: boolean;
  readonly apsr: number;
  readonly fpscr: number;
  readonly bus: readonly BusKey[];
}

/**
 * The part of a result that a fault is about. Each cumulative flag has faults of its own, and so stands alone. So do
 * accesses and cycles, once all else is right.
 */
export function aspectOf({ inResult, apsr, fpscr, bus }: Difference): Difference {
  const flag = fpscr & CUMULATIVE_BITS;
  if (inResult || apsr !== 0 || fpscr !== flag) return { inResult: true, apsr: -1, fpscr: ~CUMULATIVE_BITS, bus: [] };
  return { inResult: false, apsr: 0, fpscr: flag & -flag, bus: flag ? [] : bus.slice(0, 1) };
}

export function isOfCumulativeFlag({ inResult, bus }: Difference): boolean {
  return !inResult && bus.length === 0;
}

export function overlaps(a: Difference, b: Difference): boolean {
  return (
    a.bus.some((key) => b.bus.includes(key)) ||
    (a.inResult && b.inResult) ||
    (a.apsr & b.apsr) !== 0 ||
    (a.fpscr & b.fpscr) !== 0
  );
}

/**
 * What a sample says of a change. It is `idle` where it changes nothing and nothing is wrong. It `explains` the sample,
 * or `misses` some of what is wrong, or is `refuted`, where it changes something into what the suspect does not have.
 */
export type Verdict = 'idle' | 'explains' | 'misses' | 'refuted';

const masks = new WeakMap<Comparison, Map<number, Int32Array>>();

/** The bits of the state record that are compared, each once. */
function maskOf(comparison: Comparison, backend: number): Int32Array {
  const { batch, backends } = comparison;
  const byBackend = masks.get(comparison) ?? new Map<number, Int32Array>();
  const ignored = ignoredBy(backends)?.mask;
  const mask =
    byBackend.get(backend) ??
    bitsOfKeys(reportedKeys(batch, backends[backend])).map((bits, word) => bits & ~(ignored?.[word] ?? 0));
  if (batch.profile.kind === 'A') mask[CPSR] &= ~APSR_BITS;
  masks.set(comparison, byBackend.set(backend, mask));
  return mask;
}

export class Sample {
  readonly trial: Trial;
  /** The index of the instruction in question. */
  readonly guilty: number;
  /** What is still wrong under the rules that were there before. */
  readonly wrong: Difference;
  private readonly suspect: number;
  private readonly mask: Int32Array;
  private readonly hasMemory: boolean;
  private readonly flat: FlatMemory | undefined;
  private readonly actual: State;
  private readonly base: State;
  /** Where the record of `base` is. */
  private readonly baseRecord: readonly [states: States, index: number];
  private known: Facts | undefined;

  constructor(trial: Trial, suspect: number, guilty: number, base: Model<unknown>) {
    const { comparison, index } = trial;
    const { batch } = comparison;
    this.trial = trial;
    this.guilty = guilty;
    this.suspect = suspect;
    this.mask = maskOf(comparison, suspect);
    this.hasMemory = !comparison.backends[suspect].unreported?.has('memory') && !ignoredBy(comparison.backends)?.memory;
    this.actual = comparison.stateOf(suspect, index);
    this.flat = flatMemoryOf(trial, suspect);
    const run = base.rules.length > 0 ? base.run(batch, index, this.flat) : undefined;
    this.baseRecord = run ? [new States(batch.width), 0] : [batch.reference, index];
    const [states, place] = this.baseRecord;
    if (run) states.addRange(run.final, 0, 1);
    this.base = withUnknownOf(
      states.get(place),
      this.actual,
      run ? unknownIn(run, batch, index) : batch.referenceRuns[index].unknown,
    );
    this.wrong = this.between(this.base, this.actual);
  }

  get facts(): Facts {
    this.known ??= factsOf(momentOf(this.trial, this.guilty));
    return this.known;
  }

  /** Those of the chip that the right result rests on. */
  get behaviours(): readonly Behaviour[] {
    return this.trial.comparison.batch.referenceRuns[this.trial.index].behaviours;
  }

  /** Whether the suspect takes the instruction for UNDEFINED, which it is not. */
  get isMissing(): boolean {
    return this.actual.words[OUTCOME] === UNDEFINED && this.base.words[OUTCOME] !== UNDEFINED;
  }

  /** Whether the suspect tells N, S and I cycles apart, where the core does too. */
  get countsByType(): boolean {
    const { comparison, index } = this.trial;
    return [comparison.bus?.of(this.suspect, index), this.base.bus].every((bus) => (bus?.cycles?.length ?? 0) > 1);
  }

  /** The same case, once more rules are known. */
  under(base: Model<unknown>): Sample {
    return Object.assign(new Sample(this.trial, this.suspect, this.guilty, base), { known: this.known });
  }

  /** `model` has the earlier rules and the change. */
  verdictOn(model: Model<unknown>, aspect: Difference): Verdict {
    const predicted = this.predictedBy(model);
    if (predicted === 'unchanged') return overlaps(this.wrong, aspect) ? 'misses' : 'idle';
    if (!predicted || this.contradicts(predicted)) return 'refuted';
    const error = this.between(predicted, this.actual);
    if (changedKeys(predicted.bus, this.base.bus).some((key) => error.bus.includes(key))) return 'refuted';
    if (overlaps(error, aspect)) return 'misses';
    return overlaps(this.wrong, aspect) ? 'explains' : 'idle';
  }

  /** What the model has wrong, unless it changes nothing or cannot run. */
  errorOf(model: Model<unknown>): Difference | undefined {
    const predicted = this.predictedBy(model);
    return typeof predicted === 'object' ? this.between(predicted, this.actual) : undefined;
  }

  /** Whether the model changes something, and only into what the suspect has. */
  isHelpedBy(model: Model<unknown>): boolean {
    const predicted = this.predictedBy(model);
    return (
      typeof predicted === 'object' &&
      !this.contradicts(predicted) &&
      overlaps(this.between(predicted, this.base), this.wrong)
    );
  }

  /** Whether the model makes something wrong that the suspect has right. */
  belies(model: Model<unknown>): boolean {
    const predicted = this.predictedBy(model);
    if (typeof predicted !== 'object') return false;
    const { inResult, apsr, fpscr } = this.between(predicted, this.base);
    return (inResult && !this.wrong.inResult) || (apsr & ~this.wrong.apsr) !== 0 || (fpscr & ~this.wrong.fpscr) !== 0;
  }

  private predictedBy(model: Model<unknown>): State | 'unchanged' | undefined {
    const { batch } = this.trial.comparison;
    const run = model.run(batch, this.trial.index, this.flat);
    if (!run || run.gaveUp) return undefined;
    if (isSameRun(run.final, ...this.baseRecord)) return 'unchanged';
    const unknown = unknownIn(run, batch, this.trial.index);
    return unknown ? withUnknownOf(run.final.get(0), this.actual, unknown) : run.final.view(0);
  }

  private contradicts({ words, memory }: State): boolean {
    const { actual, base, mask } = this;
    for (let i = 0; i < words.length; i++) {
      const [changed, wrong] = [(words[i] ^ base.words[i]) & mask[i], (words[i] ^ actual.words[i]) & mask[i]];
      if (i === APSR || i === FPSCR ? changed & wrong : changed && wrong) return true;
    }
    return this.hasMemory && anyWord([memory, base.memory, actual.memory], (a, b, c) => a !== b && a !== c);
  }

  private between(a: State, b: State): Difference {
    const { mask } = this;
    const at = (word: number): number => (a.words[word] ^ b.words[word]) & mask[word];
    let inResult = at(OUTCOME) !== 0;
    for (let i = 0; i < a.words.length && !inResult; i++) inResult = i !== APSR && i !== FPSCR && at(i) !== 0;
    inResult ||= this.hasMemory && anyWord([a.memory, b.memory], (x, y) => x !== y);
    const { comparison, index } = this.trial;
    const bus = b === this.actual ? comparison.wrongBusUnder(this.suspect, index, a.bus) : changedKeys(a.bus, b.bus);
    return { inResult, apsr: at(APSR), fpscr: at(FPSCR), bus };
  }
}

/** Whether the words at any one address of the memories pass a test. */
function anyWord(memories: readonly State['memory'][], test: (...words: number[]) => boolean): boolean {
  for (const memory of memories) {
    for (const address of memory.keys()) {
      const [a, b, c] = memories.map((each) => each.get(address));
      for (let i = 0; i < LINE_WORDS; i++) if (test(a?.[i] ?? 0, b?.[i] ?? 0, c?.[i] ?? 0)) return true;
    }
  }
  return false;
}
