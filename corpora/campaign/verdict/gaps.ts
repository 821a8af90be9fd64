/** The ways in which a run can be less than was asked for. None of them may read as a pass. */
import type { Campaign, CampaignRecord, Gap } from '../campaign.ts';
import { isFinished } from '../shards.ts';

/** `name` is what to call the run where it is one of several. */
export function stopOf(campaign: CampaignRecord, name?: string): Gap[] {
  const { stopped } = campaign;
  if (stopped?.how === 'aborted') {
    return [{ kind: 'aborted', text: `${name ? `${name} was aborted` : 'Aborted'}: ${stopped.cause}` }];
  }
  if (stopped)
    return [{ kind: 'interrupted', text: `${name ? `${name} was interrupted` : 'Interrupted'} by ${stopped.cause}` }];
  if (isFinished(campaign)) return [];
  return [
    {
      kind: 'unfinished',
      text: `${name ? `${name} has not finished` : 'Not finished'}: it was killed, or is still running`,
    },
  ];
}

export function gapsOf(campaign: Campaign): Gap[] {
  return campaign.gaps ?? stopOf(campaign);
}

/** How coverage has fallen against the baseline. It fails no run: the minimums do that. */
export function warningsOf({ baselineTotals: before, totals, shard }: CampaignRecord): string[] {
  if (!before) return [];
  const ran = ({ executed }: typeof before): string[] => Object.keys(executed).filter((name) => executed[name] > 0);
  const [then, now] = [ran(before), ran(totals)];
  const lost = then.filter((name) => !totals.executed[name]);
  const named = `${lost.slice(0, 5).join(', ')}${lost.length > 5 ? ` and ${lost.length - 5} more` : ''}`;
  const warnings: string[] = [];
  if (now.length < then.length) {
    warnings.push(
      `Coverage fell from ${then.length} encodings in the baseline to ${now.length}. No longer executed: ${named}.`,
    );
  }
  // A shard's baseline is all of the last night's shards.
  if (totals.cases * (shard?.count ?? 1) < before.cases / 2) {
    warnings.push(`Coverage fell to under half of the baseline's ${before.cases.toLocaleString('en-US')} cases.`);
  }
  return warnings;
}
