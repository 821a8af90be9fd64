import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { emptyTotals, type Settings } from '../../corpora/campaign/campaign.ts';
import { fullSize } from '../../corpora/campaign/shards.ts';
import type { BinaryCase } from '../../corpora/case/case.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { Batch } from '../../oracle/batch.ts';
import { tally } from '../campaign/job/tally.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import type { Comparison } from '../compare/comparison.ts';
import { PinChecker } from '../excuse/pins/replay.ts';
import { sampleBatch } from '../generate/arbitraries.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import { shrinkCase } from '../generate/smaller/shrink-case.ts';
import { STEP_LIMIT } from '../generate/smaller/steps.ts';
import { type Verdict, verdictsOf } from './verdicts.ts';

export interface Failure {
  readonly comparison: Comparison;
  readonly index: number;
  readonly verdict: Extract<Verdict, { status: 'failed' }>;
}

type Subject = Batch | BinaryCase;

/**
 * That a target gives the right result. Run number n of it is batch number n of a campaign. A batch shrinks to each of
 * its cases, and those as any case does, so fast-check's path leads from the seed to the shrunk case.
 */
export class ConformanceProperty implements fc.IAsyncProperty<Subject> {
  readonly totals = emptyTotals();
  readonly notes = new Set<string>();
  /** Of the cases compared, those that differed and were excused. */
  excused = 0;
  /** The latest, which is that of the smallest subject. */
  failure: Failure | undefined;
  private readonly settings: Settings;
  private readonly encodingSet: EncodingSet;
  private readonly backendSet: BackendSet;
  private readonly known: readonly KnownDivergence[];
  private readonly pins = new PinChecker();
  /** Cases that need not run by themselves, since they passed in their batch. */
  private readonly cleared = new WeakSet<Subject>();
  private verdicts: readonly Verdict[] = [];

  constructor(settings: Settings, backendSet: BackendSet, known: readonly KnownDivergence[]) {
    this.settings = settings;
    this.encodingSet = new EncodingSet(settings);
    this.backendSet = backendSet;
    this.known = known;
  }

  isAsync(): true {
    return true;
  }

  generate(_source: fc.Random, runId: number = 0): fc.Value<Subject> {
    const { settings, encodingSet } = this;
    return new fc.Value(sampleBatch(settings, encodingSet, runId, fullSize(settings, runId)), undefined);
  }

  shrink({ value, context }: fc.Value<Subject>): fc.Stream<fc.Value<Subject>> {
    if (!(value instanceof Batch)) return shrinkCase(value, context);
    const verdicts = this.failure?.comparison.batch === value ? this.verdicts : undefined;
    return new fc.Stream(value.referenceRuns.keys()).map((index) => {
      const one = value.case(index);
      if (verdicts && verdicts[index].status !== 'failed') this.cleared.add(one);
      return new fc.Value(one, undefined);
    });
  }

  async run(subject: Subject): Promise<fc.PropertyFailure | null> {
    if (this.cleared.has(subject)) return null;
    const { backendSet } = this;
    const batch = subject instanceof Batch ? subject : Batch.of([subject], STEP_LIMIT);
    const comparison = await backendSet.run(batch);
    for (const note of backendSet.notes(batch)) this.notes.add(note);
    const differing = tally(comparison, this.encodingSet, this.totals);
    const verdicts = differing.length > 0 ? await verdictsOf(backendSet, this.known, comparison, this.pins) : [];
    for (const index of differing) {
      const verdict = verdicts[index];
      if (verdict.status === 'skipped') this.excused++;
      if (verdict.status !== 'failed') continue;
      this.failure = { comparison, index, verdict };
      this.verdicts = verdicts;
      return { error: new Error(`differs in ${verdict.fields.join(', ')}`) };
    }
    comparison.recycle();
    return null;
  }

  async runBeforeEach(): Promise<void> {}

  /** A test runner's timers get their turn, though no backend may ever wait for anything. */
  runAfterEach(): Promise<void> {
    return setImmediate();
  }
}
