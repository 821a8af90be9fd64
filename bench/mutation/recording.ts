import { emptyTotals, type Settings } from '../../corpora/campaign/campaign.ts';
import { fullSize } from '../../corpora/campaign/shards.ts';
import { inOneSet } from '../../corpora/case/stream.ts';
import { tally } from '../../harness/campaign/job/tally.ts';
import { newCampaign } from '../../harness/campaign/start.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { Comparison } from '../../harness/compare/comparison.ts';
import { loadKnown } from '../../harness/excuse/load.ts';
import { sampleBatch } from '../../harness/generate/arbitraries.ts';
import { EncodingSet } from '../../harness/generate/encoding-set.ts';
import type { Batch } from '../../oracle/batch.ts';
import { type Core, load } from './mutants.ts';
import { reachOf } from './reach.ts';

/** Oracles depart in far fewer cases, so more means a core that cannot run this release's batches. */
const MOST_DEPARTING = 0.2;

/** One batch of a campaign of the intact core against the oracle, with the campaign's clock and count at its end. */
interface RecordedBatch {
  readonly comparison: Comparison;
  readonly input: Batch;
  /** The cases in which the oracle departs from the intact core. They kill nothing. */
  readonly departures: Set<number>;
  readonly seconds: number;
  readonly cases: number;
}

export interface Recording {
  readonly takes: readonly RecordedBatch[];
  /** What it runs of the intact core: see reach.ts. */
  readonly reached: Uint8Array;
}

export interface Kill {
  readonly cases: number;
  readonly seconds: number;
}

/** The cases in which a core departs from the oracle, besides those known to. */
function departuresOf(core: Core, { comparison: intact, input, departures }: RecordedBatch): number[] {
  const results = core(input);
  const comparison = new Comparison(intact.batch, intact.backends, [results, intact.results[1]]);
  const found: number[] = [];
  for (const group of intact.batch.groups) {
    if (comparison.identical(group)) continue;
    for (let i = group.first; i < group.end; i++) {
      if (!departures.has(i) && !comparison.skipReason(i) && comparison.fields(i).length > 0) found.push(i);
    }
  }
  results.recycle();
  return found;
}

/** As a core of any release can take it: with each stream in one set, and its reference runs under their name in 0.5.0. */
function flattened(batch: Batch): Batch {
  const groups = batch.groups.map((group) => ({ ...group, stream: inOneSet(group.stream) ?? group.stream }));
  return Object.assign(Object.create(batch), { groups, surveys: batch.referenceRuns });
}

/** Runs an ordinary campaign once and keeps it, since its cases and the oracle's answers are the same for every mutant. */
export function record(given: Partial<Settings>, oracle: string, limit: Kill, intact: string): Promise<Recording> {
  return BackendSet.using(['core', oracle], async (backendSet) => {
    const { settings } = await newCampaign(backendSet, loadKnown(), given);
    const encodingSet = new EncodingSet(settings);
    const totals = emptyTotals();
    const takes: RecordedBatch[] = [];
    const started = performance.now();
    for (let seconds = 0; seconds < limit.seconds && totals.cases < limit.cases; ) {
      const index = takes.length;
      const comparison = await backendSet.run(sampleBatch(settings, encodingSet, index, fullSize(settings, index)));
      const departures = new Set(tally(comparison, encodingSet, totals));
      seconds = (performance.now() - started) / 1000;
      takes.push({ comparison, input: flattened(comparison.batch), departures, seconds, cases: totals.cases });
    }
    const reached = await reachOf(intact, (named) => {
      const core = load(named);
      for (const take of takes) for (const index of departuresOf(core, take)) take.departures.add(index);
    });
    const departures = takes.reduce((sum, take) => sum + take.departures.size, 0);
    if (departures > totals.cases * MOST_DEPARTING)
      throw new Error(`the intact core departs in ${departures} of ${totals.cases} cases, which would kill no mutant`);
    return { takes, reached };
  });
}

/**
 * When the campaign first tells the core from the oracle, if it does within the time. The core's own time is added to the
 * campaign's. A core that throws or hangs is found out too.
 */
export function timeToKill(core: Core, { takes }: Recording, limit: number): Kill | undefined {
  const started = performance.now();
  for (const take of takes) {
    let killed = true;
    try {
      killed = departuresOf(core, take).length > 0;
    } catch {}
    const seconds = take.seconds + (performance.now() - started) / 1000;
    if (seconds > limit) break;
    if (killed) return { cases: take.cases, seconds };
  }
  return undefined;
}
