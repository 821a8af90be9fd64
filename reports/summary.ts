/** A campaign on a terminal. */
import { join } from 'node:path';
import { type Campaign, executedEncodings, sum } from '../corpora/campaign/campaign.ts';
import { isNew } from '../corpora/campaign/finding.ts';
import { sweepFigures } from '../corpora/campaign/sweep-figures.ts';
import { printable } from './escape.ts';
import { align, alignWrapped, type Paint, paintFor, SCREEN, wrap } from './terminal.ts';
import { evidenceLines } from './text.ts';
import { type CampaignView, campaignView, rateOf, type SummaryLine } from './view/campaign.ts';
import type { CauseView } from './view/cause.ts';
import { exampleText } from './view/example.ts';
import { STATUSES, type Status, viewOrBrief } from './view/finding.ts';
import { lacksAdvice } from './view/lacks.ts';
import { duration, list, number, plural } from './view/words.ts';

export { SCREEN };

/** What the causes get however much else there is to say. */
const LEAST_LINES = 24;
const MISSED_SHOWN = 5;
const BEHAVIOURS_SHOWN = 10;
const FAMILIES_SHOWN = 6;
const INDENT = '    ';

/** Where most cases were skipped, these facts are the news. */
const REASONS = ['Skipped', 'Unsupported'];
/** The facts that say why something was not compared. The reports have them, and a terminal only with `--verbose`. */
const DETAILS = [...REASONS, 'Left out', 'Not executed', 'No witness', 'Quirks', 'Words'];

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

function wrapped(text: string, indent: string = INDENT): string[] {
  return wrap(printable(text), indent, SCREEN.columns);
}

/** One line, with as many of the names as fit and a count of the rest. */
function namesLine(start: string, names: readonly string[], indent: string = INDENT): string {
  const line = (shown: number): string => {
    const rest = shown < names.length ? ` and ${number(names.length - shown)} more` : '';
    return indent + printable(start + names.slice(0, shown).join(', ') + rest);
  };
  let shown = 1;
  while (shown < names.length && line(shown + 1).length <= SCREEN.columns) shown++;
  return line(shown);
}

function checklistLines({ checklist }: CampaignView, most: number): string[] {
  const open = checklist.filter(({ missing }) => missing.length > 0);
  const shown = open.length > most ? open.slice(0, most - 1) : open;
  const rest = open.slice(shown.length).map(({ family, tally }) => `${family} (${tally.split(' ')[0]})`);
  return [
    ...shown.map(({ family, tally, missing }) => namesLine(`[ ] ${family}, ${tally}: `, missing)),
    ...(rest.length > 0 ? [namesLine('[ ] ', rest)] : []),
  ];
}

/** The title, and after it or under it the id and the size. */
function headline({ cause, title, size, status }: CauseView, paint: Paint): string[] {
  const chip = cause.findings[0].chip && !cause.known && 'chip behaviour';
  const aside = printable(`[${[!cause.known && cause.id, chip, size].filter(Boolean).join(', ')}]`);
  const lines = wrapped(title, '  ');
  const painted = lines.map((line) => `  ${paint(status === 'new' ? 'marked' : 'bold', line.trimStart())}`);
  const fits = `${lines.at(-1)} ${aside}`.length <= SCREEN.columns;
  return [...painted.slice(0, fits ? -1 : undefined), `${fits ? painted.at(-1) : '   '} ${paint('dim', aside)}`];
}

/** The ways to show a cause, from one line to its best example in full. */
async function formsOf(view: CauseView, campaign: CampaignView, paint: Paint): Promise<string[][]> {
  const { cause, title, status, trigger, basis, findings } = view;
  const head = [...headline(view, paint), ...view.remarks.flatMap((remark) => wrapped(remark))];
  if (status === 'fixed') return [head];
  if (status === 'known') return [head, [...head, ...wrapped(basis)]];
  const firstMissing = campaign.causes.find((each) => each.cause.severity === 'missing');
  if (view === firstMissing && cause.encodings.length > 1) {
    return [1, 2, FAMILIES_SHOWN, campaign.checklist.length].map((most) => [
      ...head,
      ...checklistLines(campaign, most),
    ]);
  }
  const best = await viewOrBrief(findings[0].finding, findings[0].status);
  const when = [trigger, basis].filter(Boolean).join('; ');
  const example = wrapped(`e.g. ${exampleText(best.example, title)}`);
  const full = [
    ...wrapped(`${best.finding.id}: ${best.difference}`),
    ...evidenceLines(best, paint).map((text) => `  ${text}`),
    '',
  ];
  return [
    head,
    [...head, ...example],
    [...head, ...wrapped(when), ...example],
    ...(status === 'new' ? [[...head, ...wrapped(when), ...full]] : []),
  ];
}

/** Gives every cause one line, then in order each a little more, for as long as there is room. */
async function causeLines(view: CampaignView, room: number, paint: Paint, verbose: boolean): Promise<string[]> {
  const having = (status: Status): CauseView[] =>
    status === 'known' && !verbose ? [] : view.causes.filter((cause) => cause.status === status);
  const present = STATUSES.filter((status) => having(status).length > 0);
  // A heading, a line of names at the least, and a blank line.
  let left = room - 3 * present.length;
  const chosen = new Map<CauseView, { forms: string[][]; form: number }>();
  const admit = async (causes: readonly CauseView[]): Promise<void> => {
    for (const cause of causes) {
      if (left <= 0) return;
      const forms = await formsOf(cause, view, paint);
      if (forms[0].length > left && chosen.size > 0) {
        left = 0;
        return;
      }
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
  enlarge(3);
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
        ? [namesLine(`${number(rest.length)}${shown.length > 0 ? ' more' : ''} in index.html: `, rest, '  ')]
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

/** The verdict comes last, where a terminal or a log leaves it in sight. `verbose` is not held to one screen. */
export async function summaryText(
  campaign: Campaign,
  directory: string,
  paint: Paint = paintFor(process.stdout),
  verbose: boolean = false,
): Promise<string> {
  const view = campaignView(campaign);
  const { cases } = campaign.totals;
  const skipped = sum(campaign.totals.skipped);
  const all: SummaryLine[] = [
    ...view.facts,
    ...(view.missed.length > 0 ? [['Not executed', list(view.missed, MISSED_SHOWN)] as const] : []),
  ];
  const brief = all
    .filter(([label]) => !DETAILS.includes(label) || (skipped > cases && REASONS.includes(label)))
    .map(([label, text]): SummaryLine => {
      return [label, label === 'Compared' && skipped > 0 ? `${text}; ${number(skipped)} skipped` : text];
    });
  const files = view.result === 'fail' ? ", with each finding's files beside it in findings" : '';
  const facts: SummaryLine[] = [
    ...(verbose ? all : brief),
    ...(view.lacks ? [['Missing', lacksAdvice(view.lacks, directory)] as const] : []),
    ...view.notes.map((note): SummaryLine => ['Note', note]),
    ...view.alerts,
  ];
  const colour = ({ pass: 'green', fail: 'red', incomplete: 'yellow' } as const)[view.result];
  const width = Math.max(...facts.map(([label]) => label.length));
  const foot = [
    ...behaviourLines(view, paint),
    ...wrapped(view.subject, ''),
    ...alignWrapped(
      facts.map(([label, text]) => [paint('dim', label), printable(text)]),
      SCREEN.columns,
    ),
    // A path is not wrapped, whatever spaces it has.
    `  ${paint('dim', 'Report'.padEnd(width))}  ${printable(join(directory, 'index.html') + files)}`,
    paint('bold', paint(colour, printable(view.verdict))),
  ];
  const room = verbose ? Number.POSITIVE_INFINITY : Math.max(LEAST_LINES, SCREEN.lines - foot.length);
  return [...(await causeLines(view, room, paint, verbose)), ...foot].join('\n');
}
