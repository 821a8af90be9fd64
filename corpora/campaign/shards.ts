/** Which batches a run has to do. A shard takes the campaign's batches in turns, numbered from 0. */
import type { CampaignRecord, Limit, Shard, Share } from './campaign.ts';
import { LARGE, type Settings } from './settings.ts';

const WHOLE: Shard = { index: 1, count: 1 };

/** The campaign's index of the batch that a run does in a turn. */
export function batchIndex({ shard = WHOLE }: Share, turn: number): number {
  return turn * shard.count + shard.index - 1;
}

/** How many cases a batch has, unless a limit cuts it short. */
export function fullSize({ batchCases, largeFrom = Number.POSITIVE_INFINITY }: Settings, index: number): number {
  return index < largeFrom ? batchCases : LARGE * batchCases;
}

/** How many cases the batches before this one have. */
export function casesBefore({ batchCases, largeFrom = Number.POSITIVE_INFINITY }: Settings, index: number): number {
  return (index + (LARGE - 1) * Math.max(0, index - largeFrom)) * batchCases;
}

/** How many cases a turn's batch has: none beyond the limit. */
export function batchSize(share: Share, limit: Limit, turn: number): number {
  const index = batchIndex(share, turn);
  if (index >= (limit.batches ?? Number.POSITIVE_INFINITY)) return 0;
  const left = (limit.cases ?? Number.POSITIVE_INFINITY) - casesBefore(share.settings, index);
  return Math.max(0, Math.min(fullSize(share.settings, index), left));
}

/** The first turn from this one on that is not done. */
export function nextTurn({ done }: Share, from: number): number {
  return done.find(([start, end]) => start <= from && from < end)?.[1] ?? from;
}

export function secondsLeft(
  campaign: CampaignRecord,
  { seconds = Number.POSITIVE_INFINITY }: Limit = campaign.limit,
): number {
  return seconds - campaign.seconds;
}

/** Whether a run has reached its limit. */
export function isFinished(campaign: CampaignRecord): boolean {
  const { limit } = campaign;
  return secondsLeft(campaign) <= 0 || batchSize(campaign, limit, nextTurn(campaign, 0)) === 0;
}

/** The index of a batch that two runs of one campaign have both counted, if there is one. */
export function commonBatch(a: Share, b: Share): number | undefined {
  const period = (b.shard ?? WHOLE).count;
  const stride = (a.shard ?? WHOLE).count;
  for (const [start, end] of a.done) {
    for (const span of b.done) {
      const [low, high] = span.map((turn) => batchIndex(b, turn));
      const first = Math.max(start, Math.ceil((low - batchIndex(a, 0)) / stride));
      // Two shards that do not meet within one period never do.
      for (let turn = first; turn < Math.min(end, first + period); turn++) {
        const index = batchIndex(a, turn);
        if (index < high && (index - low) % period === 0) return index;
      }
    }
  }
  return undefined;
}
