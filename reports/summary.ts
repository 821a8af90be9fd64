/** A campaign on a terminal. */
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { type Campaign, executedEncodings } from '../corpora/campaign/campaign.ts';
import { isNew } from '../corpora/campaign/finding.ts';
import { sweepFigures } from '../corpora/campaign/sweep-figures.ts';
import { printable } from './escape.ts';
import { align, type Paint, paintFor, wrap } from './terminal.ts';
import { evidenceLines } from './text.ts';
import { type CampaignView, campaignView, rateOf, type SummaryLine } from './view/campaign.ts';
import type { CauseView } from './view/cause.ts';
import { exampleText } from './view/example.ts';
import { STATUSES, type Status, viewOrBrief } from './view/finding.ts';
import { clip, duration, list, number, plural } from './view/words.ts';

/** One screen. */
export const SCREEN = { lines: 60, columns: 120 };
/** What the causes get however much else there is to say. */
const LEAST_LINES = 24;
const LEAST_TITLE = 60;
const MISSED_SHOWN = 5;
const BEHAVIOURS_SHOWN = 10;
const FAMILIES_SHOWN = 6;
const INDENT = '    ';

const HEADINGS: Record<Status, string> = {
  new: 'New',
  'still there': 'Still there since the baseline',
  known: 'Known divergences',
  fixed: 'Fixed since the baseline',
};

const SINCE_PREVIOUS: Partial<Record<Status, string>> = {
  new: 'Regressions since the previous build',
  fixed: 'Fixed since the previous build',
};

export function progressText(campaign: Campaign): string {
  const fresh = campaign.findings.filter(isNew).length;
  const sweep = sweepFigures(campaign);
  return [
    duration(Math.floor(campaign.seconds)),
    ...(sweep ? [`${number(sweep.walked)}/${number(sweep.planned)} words`] : []),
    `${plural(campaign.totals.cases, 'case')} (${number(rateOf(campaign))}/s)`,
    `${executedEncodings(campaign)}/${campaign.encodings.length} encodings`,
    plural(fresh, 'new finding'),
  ].join(', ');
}

function line(text: string, indent: string = INDENT): string {
  return indent + clip(printable(text), SCREEN.columns - indent.length);
}

function checklistLines({ checklist }: CampaignView, most: number): string[] {
  const open = checklist.filter(({ missing }) => missing.length > 0);
  const shown = open.length > most ? open.slice(0, most - 1) : open;
  const rest = open.slice(shown.length).map(({ family, tally }) => `${family} (${tally.split(' ')[0]})`);
  return [
    ...shown.map(({ family, tally, missing }) => line(`[ ] ${family}, ${tally}: ${missing.join(', ')}`)),
    ...(rest.length > 0 ? [line(`[ ] ${rest.join(', ')}`)] : []),
  ];
}

/** The title, and as far as they fit the id and the size. */
function headline({ cause, title, size, status }: CauseView, paint: Paint): string {
  const chip = cause.findings[0].chip && !cause.known && 'chip behaviour';
  const asides = [!cause.known && cause.id, chip, size].filter(Boolean).map((text) => printable(String(text)));
  const name = printable(title);
  const room = (): number => SCREEN.columns - `   [${asides.join(', ')}]`.length;
  if (asides.length > 1 && size && name.length > room()) asides.pop();
  return `  ${paint(status === 'new' ? 'marked' : 'bold', clip(name, Math.max(LEAST_TITLE, room())))} ${paint('dim', `[${asides.join(', ')}]`)}`;
}

/** The ways to show a cause, from one line to its best example in full. */
async function formsOf(view: CauseView, campaign: CampaignView, paint: Paint): Promise<string[][]> {
  const { cause, title, status, trigger, basis, findings } = view;
  const wrapped = (text: string): string[] => wrap(printable(text), INDENT, SCREEN.columns);
  const head = [headline(view, paint), ...view.remarks.flatMap(wrapped)];
  if (status === 'fixed') return [head];
  if (status === 'known') return [head, [...head, line(basis)]];
  const firstMissing = campaign.causes.find((each) => each.cause.severity === 'missing');
  if (view === firstMissing && cause.encodings.length > 1) {
    return [1, 1, 2, FAMILIES_SHOWN, campaign.checklist.length].map((most) => [
      ...head,
      ...checklistLines(campaign, most),
    ]);
  }
  const best = await viewOrBrief(findings[0].finding, findings[0].status);
  const when = [trigger, basis].filter(Boolean).join('; ');
  const example = line(`e.g. ${exampleText(best.example, title)}`);
  const full = [
    line(`${best.finding.id}: ${best.difference}`),
    ...evidenceLines(best, paint).map((text) => `  ${text}`),
    '',
  ];
  return [
    head,
    [...head, example],
    [...head, ...(when ? [line(when)] : []), example],
    [...head, ...wrapped(when), example],
    ...(status === 'new' ? [[...head, ...wrapped(when), ...full]] : []),
  ];
}

/** Gives every cause one line, then in order each a little more, for as long as there is room. */
async function causeLines(view: CampaignView, room: number, paint: Paint): Promise<string[]> {
  const having = (status: Status): CauseView[] => view.causes.filter((cause) => cause.status === status);
  const present = STATUSES.filter((status) => having(status).length > 0);
  // A heading, a line of names at the least, and a blank line.
  let left = room - 3 * present.length;
  const chosen = new Map<CauseView, { forms: string[][]; form: number }>();
  const admit = async (causes: readonly CauseView[]): Promise<void> => {
    for (const cause of causes) {
      if (left <= 0) return;
      const forms = await formsOf(cause, view, paint);
      chosen.set(cause, { forms, form: 0 });
      left -= forms[0].length;
    }
  };
  const enlarge = (to: number): void => {
    for (const each of chosen.values()) {
      const more =
        each.form === to - 1 && each.forms[to] ? each.forms[to].length - each.forms[each.form].length : undefined;
      if (more === undefined || more > left) continue;
      left -= more;
      each.form = to;
    }
  };
  await admit(having('new'));
  for (const to of [1, 2]) enlarge(to);
  await admit([...having('still there'), ...having('fixed')]);
  for (const to of [3, 4]) enlarge(to);
  await admit(having('known'));
  for (const to of [1, 2]) enlarge(to);
  return present.flatMap((status) => {
    const shown = having(status).flatMap((cause) => chosen.get(cause) ?? []);
    const rest = having(status)
      .slice(shown.length)
      .map(({ cause }) => cause.id);
    const lines = [
      paint('bold', (view.hasPrevious && SINCE_PREVIOUS[status]) || HEADINGS[status]),
      ...shown.flatMap(({ forms, form }) => forms[form]),
      ...(rest.length > 0
        ? [line(`${number(rest.length)}${shown.length > 0 ? ' more' : ''} in index.html: ${rest.join(', ')}`, '  ')]
        : []),
    ];
    return lines.at(-1) === '' ? lines : [...lines, ''];
  });
}

function behaviourLines({ behaviours }: CampaignView, paint: Paint): string[] {
  if (behaviours.length === 0) return [];
  const rows = behaviours.slice(0, BEHAVIOURS_SHOWN).map((row) => row.map(printable));
  const more = behaviours.length - rows.length;
  const rest = more > 0 ? [`  and ${plural(more, 'more encoding')} in index.html`] : [];
  return [paint('bold', 'UNPREDICTABLE behaviours, for information'), ...align(rows), ...rest, ''];
}

/** The verdict comes last, where a terminal or a log leaves it in sight. */
export async function summaryText(
  campaign: Campaign,
  directory: string,
  paint: Paint = paintFor(process.stdout),
): Promise<string> {
  const view = campaignView(campaign);
  const findings = campaign.findings.length > 0 ? `, and each finding's files in ${join(directory, 'findings')}` : '';
  const facts: SummaryLine[] = [
    ...view.facts,
    ...(view.missed.length > 0 ? [['Not executed', list(view.missed, MISSED_SHOWN)] as const] : []),
    ...campaign.notes.map((note): SummaryLine => ['Note', note]),
    ...view.alerts,
    ['Report', `${join(directory, 'index.html')}${findings}`],
  ];
  const colour = ({ pass: 'green', fail: 'red', incomplete: 'yellow' } as const)[view.result];
  const foot = [
    ...behaviourLines(view, paint),
    printable(view.subject),
    ...align(facts.map(([label, text]) => [paint('dim', label), printable(text)])),
    paint('bold', paint(colour, printable(view.verdict))),
  ];
  const taken = foot.reduce(
    (lines, text) => lines + Math.max(1, Math.ceil(stripVTControlCharacters(text).length / SCREEN.columns)),
    0,
  );
  return [...(await causeLines(view, Math.max(LEAST_LINES, SCREEN.lines - taken), paint)), ...foot].join('\n');
}
