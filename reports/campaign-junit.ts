import type { Campaign } from '../corpora/campaign/campaign.ts';
import { gapsOf } from '../corpora/campaign/verdict/gaps.ts';
import type { JunitWriter, TestCase } from './junit.ts';
import { plain } from './terminal.ts';
import { findingText } from './text.ts';
import { campaignView } from './view/campaign.ts';
import type { Status } from './view/finding.ts';

/** What is known or still there fails no run, but has not passed either. */
const RESULTS: Record<Status, TestCase['status']> = {
  new: 'failed',
  'still there': 'skipped',
  known: 'skipped',
  fixed: 'passed',
};

/** A test named `campaign`, which is an error unless the run is whole, and a test for each cause by its id. */
export async function writeCampaignJunit(junit: JunitWriter, campaign: Campaign): Promise<void> {
  const view = campaignView(campaign);
  const cpus = new Set((campaign.merged ?? [campaign]).map(({ settings }) => settings.cpu));
  const group = `armdiff.${[...cpus].join('+')}`;
  const gaps = [
    ...gapsOf(campaign).map(({ text }) => text),
    ...(campaign.totals.cases > 0 ? [] : ['Nothing was compared']),
  ];
  const output = [view.subject, ...[...view.facts, ...view.alerts].map((fact) => fact.join(': ')), ...view.notes].join(
    '\n',
  );
  junit.add({
    name: 'campaign',
    group,
    status: gaps.length > 0 ? 'error' : 'passed',
    message: gaps[0]?.split('\n')[0],
    detail: gaps.join('\n'),
    output,
  });
  const named = new Set<string>();
  for (const { cause, title, status, trigger, basis, remarks, findings } of view.causes) {
    // Part of a cause may be fixed while the rest is not.
    if (named.has(cause.id)) continue;
    named.add(cause.id);
    const message = [status === 'new' ? title : `${status}: ${title}`, trigger, basis].filter(Boolean).join('; ');
    const ids = `Findings: ${findings.map(({ finding }) => finding.id).join(', ')}`;
    const detail =
      status === 'new' ? [...remarks, await findingText(findings[0].finding, plain), ids].join('\n') : undefined;
    junit.add({ name: cause.id, group, status: RESULTS[status], message, detail });
  }
}
