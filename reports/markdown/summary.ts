import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { codeSpan, escapeMarkdown, escapeMarkup, printable } from '../escape.ts';
import { type CampaignView, campaignView, type SummaryLine } from '../view/campaign.ts';
import type { CauseView } from '../view/cause.ts';
import { exampleText } from '../view/example.ts';
import { type FindingBrief, viewOrBrief } from '../view/finding.ts';
import { lacksAdvice } from '../view/lacks.ts';
import { list, number, plural } from '../view/words.ts';
import { evidence, table } from './finding.ts';

/** GitHub drops a job summary of more than 1 MiB, and nobody reads that far. */
const ROWS = 100;
const DETAILS = 30;
const FINDINGS_SHOWN = 20;
const MISSED_SHOWN = 30;

function folded(summary: string, paragraphs: readonly string[]): string[] {
  return [`<details><summary>${escapeMarkup(printable(summary))}</summary>`, ...paragraphs, '</details>'];
}

function bullets(facts: readonly SummaryLine[]): string[] {
  return facts.length > 0 ? [facts.map(([label, text]) => `- **${label}:** ${escapeMarkdown(text)}`).join('\n')] : [];
}

function causeRow({ cause, title, status, label, trigger, basis, size }: CauseView, best: FindingBrief): string[] {
  return [
    status === 'new' ? '**new**' : status,
    label,
    cause.known ? codeSpan(title) : `${escapeMarkdown(title)} (${codeSpan(cause.id)})`,
    escapeMarkdown([trigger, basis].filter(Boolean).join('; ')),
    codeSpan(exampleText(best.example, title)),
    size,
  ];
}

async function causeDetails({ cause, findings }: CauseView, best: FindingBrief): Promise<string[]> {
  const shown = await Promise.all(
    findings.slice(0, FINDINGS_SHOWN).map((each) => viewOrBrief(each.finding, each.status)),
  );
  const rows = shown.map(({ finding, status, instruction, gist }) => [
    status,
    codeSpan(finding.id),
    codeSpan(instruction),
    escapeMarkdown(gist),
    number(finding.hits),
  ]);
  const more = findings.length - shown.length;
  return folded(cause.title, [
    ...evidence(best),
    table(['status', 'finding', 'instruction', 'difference', 'hits'], rows),
    ...(more > 0 ? [`index.html has ${plural(more, 'more finding')}.`] : []),
  ]);
}

function checklist({ checklist }: CampaignView): string[] {
  const items = checklist.map(({ family, done, tally, missing }) => {
    const names = missing.length > 0 ? `: ${escapeMarkdown(missing.join(', '))}` : '';
    return done ? `- [x] ${family}` : `- [ ] **${family}** (${tally})${names}`;
  });
  return items.length > 0 ? ['### Missing instructions', items.join('\n')] : [];
}

function behaviours(view: CampaignView): string[] {
  const rows = view.behaviours.slice(0, ROWS).map((row) => row.map(escapeMarkdown));
  if (rows.length === 0) return [];
  return folded(`UNPREDICTABLE behaviours, for information: ${rows.length} of ${view.behaviours.length}`, [
    table(['encoding', 'behaviours'], rows),
  ]);
}

/** A campaign for a CI job's page. */
export async function summaryMarkdown(
  campaign: Campaign,
  view: CampaignView = campaignView(campaign),
): Promise<string> {
  const causes = view.causes.slice(0, ROWS);
  const bests = await Promise.all(causes.map(({ findings: [best] }) => viewOrBrief(best.finding, best.status)));
  const opened = causes.filter(({ status }) => status === 'new' || status === 'still there').slice(0, DETAILS);
  const rows = causes.map((cause, i) => causeRow(cause, bests[i]));
  const paragraphs = [
    `## armdiff: ${escapeMarkdown(view.verdict)}`,
    escapeMarkdown(view.subject),
    ...bullets(view.alerts),
    ...causes.flatMap(({ cause, remarks }) => remarks.map((text) => `> ${escapeMarkdown(`${cause.title}. ${text}`)}`)),
    ...(rows.length > 0 ? [table(['status', 'severity', 'cause', 'trigger', 'example', 'size'], rows)] : []),
    ...(view.causes.length > ROWS ? [`index.html has ${plural(view.causes.length - ROWS, 'more cause')}.`] : []),
    ...(await Promise.all(opened.map((cause, i) => causeDetails(cause, bests[i])))).flat(),
    ...checklist(view),
    ...(view.lacks ? [escapeMarkdown(lacksAdvice(view.lacks, ''))] : []),
    '### The run',
    ...bullets([
      ...view.facts,
      ...(view.missed.length > 0 ? [['Not executed', list(view.missed, MISSED_SHOWN)] as const] : []),
      ...view.notes.map((note): SummaryLine => ['Note', note]),
    ]),
    ...behaviours(view),
  ];
  return `${paragraphs.join('\n\n')}\n`;
}
