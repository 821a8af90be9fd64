/** How a campaign's share of batches changes as it goes. */

import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { addTotals, type CampaignRecord, type Limit, type Share, type Span } from '../../corpora/campaign/campaign.ts';
import { batchSize } from '../../corpora/campaign/shards.ts';

export function markDone(share: Share, turn: number): void {
  const before = share.done.find(([, end]) => end === turn);
  const after = share.done.find(([start]) => start === turn + 1);
  const joined: Span = [before?.[0] ?? turn, after?.[1] ?? turn + 1];
  share.done = [...share.done.filter((span) => span !== before && span !== after), joined].sort(([a], [b]) => a - b);
}

/** Takes back a batch that an earlier limit cut short, so that it is run again as an unbroken run would have it. */
export function reopenShortBatch(campaign: CampaignRecord, limit: Limit): void {
  if (!campaign.short || batchSize(campaign, limit, campaign.short.turn) <= campaign.short.cases) return;
  const { turn, totals } = campaign.short;
  addTotals(campaign.totals, totals, -1);
  for (const counts of [
    campaign.totals.skipped,
    campaign.totals.executed,
    campaign.totals.hits,
    campaign.totals.swept ?? {},
  ]) {
    for (const name in counts) if (counts[name] === 0) delete counts[name];
  }
  campaign.done = campaign.done
    .flatMap(([start, end]): Span[] => [
      [start, Math.min(end, turn)],
      [Math.max(start, turn + 1), end],
    ])
    .filter(([start, end]) => start < end);
  campaign.short = undefined;
}

/** Moments are dense at first, where coverage climbs, and ever sparser. */
export function isMomentDue({ seconds, timeline }: Campaign): boolean {
  return seconds - (timeline.at(-1)?.seconds ?? 0) > Math.max(0.05, seconds / 50);
}
