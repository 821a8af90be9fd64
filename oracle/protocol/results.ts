/** Puts a command's answers together as the results of a batch. */
import { BUS_KEYS, unlikeKeys } from '../../corpora/case/bus.ts';
import type { Batch } from '../batch.ts';
import { HUNG_EARLIER } from '../reasons.ts';
import { States } from '../states.ts';
import { markUnknown } from './unknown.ts';
import type { Answer } from './wire.ts';

/** The backend that answered, which learns here what its summary must say. */
interface Answerer {
  readonly product: string;
  readonly notes: string[];
  readonly reports: Set<string>;
}

/** One run of each case. Answers mostly come once and in order, and then nothing is kept of them but their records. */
class Run {
  readonly states: States;
  /** The cases after those of `states` and before this one have the core's result, which is yet to be copied. */
  rightEnd = 0;
  /** By case, an answer that takes the place of an earlier one. */
  readonly late = new Map<number, Answer>();

  constructor({ width, count }: Batch) {
    this.states = new States(width, count);
  }

  /** The first case that has no answer yet. */
  get next(): number {
    return Math.max(this.states.count, this.rightEnd);
  }
}

function areAlike(a: States, b: States): boolean {
  if (!a.equalRange(b, 0, a.count)) return false;
  return !a.buses?.some((bus, index) => unlikeKeys(bus, b.buses?.[index]).length > 0);
}

export class Results {
  /** The cases to ask about, each once for every run. */
  readonly asked: number[] = [];
  private readonly backend: Answerer;
  private readonly batch: Batch;
  private readonly refusals: readonly (string | undefined)[];
  private readonly runs: readonly Run[];

  /** `refusals` says why each case is not to be asked about, if it is not. */
  constructor(backend: Answerer, batch: Batch, runs: number, refusals: readonly (string | undefined)[]) {
    this.backend = backend;
    this.batch = batch;
    this.refusals = refusals;
    this.runs = Array.from({ length: runs }, () => new Run(batch));
    for (let index = 0; index < batch.count; index++) {
      for (let run = 0; run < runs && !refusals[index]; run++) this.asked.push(index);
    }
  }

  /** Takes the answer for a place among the `asked`, perhaps instead of an earlier one. */
  set(place: number, answer: Answer): void {
    const run = this.runs[place % this.runs.length];
    const index = this.asked[place];
    if (index < run.next) {
      run.late.set(index, answer);
      return;
    }
    this.fill(run, index);
    this.add(run.states, answer);
  }

  /** As `set`, for an answer that is the core's result. */
  setRight(place: number): void {
    const run = this.runs[place % this.runs.length];
    const index = this.asked[place];
    if (index < run.next) {
      run.late.set(index, { result: this.batch.reference.slice(index, index + 1) });
      return;
    }
    if (index > run.next) this.fill(run, index);
    run.rightEnd = index + 1;
  }

  /** The results of each case's last run, with those of any earlier runs that are not the same. */
  finish(): States {
    const { backend, batch } = this;
    const all = this.runs.map((run) => this.statesOf(run));
    const last = all[all.length - 1];
    const earlier: States[] = [];
    for (const results of batch.count > 0 ? all.slice(0, -1) : []) {
      if ([last, ...earlier].some((other) => areAlike(results, other))) results.recycle();
      else earlier.push(results);
    }
    if (earlier.length === 0) return last;
    last.earlierRuns = earlier;
    const note = `The ${all.length} runs of a case on ${backend.product} are not always alike. The worst of them is shown.`;
    if (!backend.notes.includes(note)) backend.notes.push(note);
    return last;
  }

  /** A case that was not refused lacks an answer only where the batch was given up. */
  private fill({ states, rightEnd }: Run, end: number): void {
    // Only records are copied: such an answer has reported no accesses or cycles.
    if (states.count < rightEnd)
      states.addRecords(this.batch.reference.slice(states.count, rightEnd), rightEnd - states.count);
    while (states.count < end) states.addUnsupported(this.refusals[states.count] ?? HUNG_EARLIER);
  }

  private add(states: States, { result, error, bus, unknown }: Answer): void {
    const index = states.count;
    if (error) states.remarks.set(index, error);
    if (typeof result === 'number') {
      states.addOutcome(result);
      return;
    }
    if (result instanceof Int32Array) states.addRecords(result, 1);
    else states.addFinal(result);
    if (bus) states.setBus(index, bus);
    if (bus) for (const key of BUS_KEYS) if (bus[key]) this.backend.reports.add(key);
    if (unknown) markUnknown(this.batch, states, unknown);
  }

  private statesOf(run: Run): States {
    const { states, late } = run;
    const { width, count } = this.batch;
    this.fill(run, count);
    if (late.size === 0) return states;
    const merged = new States(width, count);
    for (let index = 0; index < count; index++) {
      const answer = late.get(index);
      if (answer) this.add(merged, answer);
      else merged.addRange(states, index, index + 1);
    }
    states.recycle();
    return merged;
  }
}
