/** How `fuzz`, `sweep` and `report` end. */
import type { Command } from 'commander';
import { type Campaign, executedEncodings, type Gap } from '../../corpora/campaign/campaign.ts';
import { isNew } from '../../corpora/campaign/finding.ts';
import { gapsOf } from '../../corpora/campaign/verdict/gaps.ts';
import { BackendError, messageOf } from '../../corpora/text/errors.ts';
import { writeCampaignJunit } from '../../reports/campaign-junit.ts';
import { JunitWriter } from '../../reports/junit.ts';
import { EXIT_DIFFERS, EXIT_SAME, type Minimums, shortfall, withMinimums } from './options.ts';

export interface VerdictOptions extends Minimums {
  junit?: string;
  verbose?: boolean;
}

export function withVerdictOptions(command: Command): Command {
  return withMinimums(command)
    .option('--junit <file>', 'also write JUnit XML, with a test for each cause')
    .option('--verbose', 'also print known divergences, why cases were skipped, and every cause in full');
}

/** The run, with a gap where it is below the minimums. */
export function heldTo(campaign: Campaign, minimums: Minimums): Campaign {
  const text = shortfall(minimums, { cases: campaign.totals.cases, encodings: executedEncodings(campaign) });
  const below: Gap[] = text ? [{ kind: 'minimum', text: text[0].toUpperCase() + text.slice(1) }] : [];
  return { ...campaign, gaps: [...gapsOf(campaign), ...below] };
}

/**
 * Runs a command that `tell`s its campaign. The JUnit file is opened first, so that a bad path costs no night, and
 * has an error where the command failed with nothing to tell.
 */
export async function withJunit<T>(
  path: string | undefined,
  work: (tell: (campaign: Campaign) => Promise<void>) => Promise<T>,
): Promise<T> {
  if (path === undefined) return work(async () => {});
  const junit = new JunitWriter(path);
  let told = false;
  try {
    return await work(async (campaign) => {
      await writeCampaignJunit(junit, campaign);
      told = true;
    });
  } catch (error) {
    if (!told) junit.add({ name: 'campaign', status: 'error', message: `Aborted: ${messageOf(error)}` });
    throw error;
  } finally {
    junit.close();
  }
}

/** The exit status. It throws where nothing was compared, and on the gaps that are `fatal`. */
export function verdictOf(campaign: Campaign, fatal: (gap: Gap) => boolean): number {
  const { totals, shard, settings, findings, done } = campaign;
  if (totals.cases === 0) {
    const why = shard && done.length === 0 ? `: shards take turns at batches of ${settings.batchCases} cases` : '';
    throw new BackendError(`nothing was compared${why}`);
  }
  const gaps = gapsOf(campaign).filter(fatal);
  if (gaps.length > 0) throw new BackendError(gaps.map(({ text }) => text).join('\n'));
  return findings.some(isNew) ? EXIT_DIFFERS : EXIT_SAME;
}
