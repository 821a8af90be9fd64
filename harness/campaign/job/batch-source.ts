import { count, type Settings, type Totals } from '../../../corpora/campaign/campaign.ts';
import type { Batch } from '../../../oracle/batch.ts';
import type { Comparison } from '../../compare/comparison.ts';
import { startSample } from '../../generate/arbitraries.ts';
import type { EncodingSet } from '../../generate/encoding-set.ts';
import { type ProgramSource, programSourceFor } from '../../generate/program/program.ts';
import type { Random } from '../../generate/random.ts';
import { listBins } from '../coverage-records.ts';
import { SweptBatch } from '../sweep/batch.ts';
import type { PlacedWord } from '../sweep/place-word.ts';
import { Walk } from '../sweep/walk.ts';
import { drawUnpredictable } from '../unpredictable/words.ts';
import type { DrawQueue } from './draw-queue.ts';

/** The share of a fuzzing campaign's cases that `--unpredictable` gives to such words. */
const UNPREDICTABLE_SHARE = 1 / 8;

/** What a task runs. */
export interface Drawn {
  readonly batch: Batch;
  /** UNPREDICTABLE words, which are not in the batch. */
  readonly unpredictable: readonly PlacedWord[];
  /** Told of each case that shows a finding. */
  onHit?(totals: Totals, index: number, id: string): void;
  /** Counts what the batch's cases do not show. Of the UNPREDICTABLE words, `judged` were held to a constraint. */
  account(comparison: Comparison, totals: Totals, judged: number): void;
}

export type BatchSource = (random: Random, index: number, cases: number) => Drawn | Promise<Drawn>;

function programSource(program: ProgramSource, settings: Settings): BatchSource {
  return (random, index, cases) => {
    const { batch, placeOf } = program.batch(random, settings, index, cases);
    const onHit = (totals: Totals, at: number, id: string): void => {
      const { place, real } = placeOf(at, (encoding) => id.startsWith(`${encoding}-`));
      totals.reached ??= { real: {}, generated: {} };
      const byFinding = totals.reached[real ? 'real' : 'generated'];
      byFinding[id] ??= {};
      count(byFinding[id], place);
    };
    return { batch, unpredictable: [], onHit, account() {} };
  };
}

/** Where a campaign's batches come from: a walk through raw words, a user's program, or the generator. */
export function sourceOf(settings: Settings, encodingSet: EncodingSet, drawQueue: DrawQueue): BatchSource {
  const { sweep, statesPerStream } = settings;
  if (settings.from) return programSource(programSourceFor(settings.from, settings, encodingSet), settings);
  if (sweep) {
    const walk = new Walk(sweep, settings);
    return (random, index, cases) => {
      const stops = walk.stops(index, random).slice(0, Math.ceil(cases / statesPerStream));
      return new SweptBatch(random, encodingSet, stops, statesPerStream);
    };
  }
  return async (random, index, cases) => {
    const wanted = settings.unpredictable || settings.trustOracle ? Math.floor(cases * UNPREDICTABLE_SHARE) : 0;
    const unpredictable = drawUnpredictable(random, encodingSet, wanted);
    return {
      batch: await drawQueue.finish(startSample(settings, encodingSet, index, cases - unpredictable.length)),
      unpredictable,
      account(_, totals, judged) {
        listBins(totals, encodingSet, settings.shapes ?? [], index);
        if (unpredictable.length > judged) count(totals.skipped, 'unpredictable', unpredictable.length - judged);
      },
    };
  };
}
