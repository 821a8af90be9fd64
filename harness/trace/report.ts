/** A checked log as a run, as JSON and on a terminal. */
import { type Campaign, emptyTotals, RUN_FORMAT, type Stop } from '../../corpora/campaign/campaign.ts';
import { type Finding, isNew } from '../../corpora/campaign/finding.ts';
import { summaryOf } from '../../corpora/campaign/verdict/summary.ts';
import { VERSION } from '../../corpora/package.ts';
import { printable } from '../../reports/escape.ts';
import { align, type Paint, wrap } from '../../reports/terminal.ts';
import { caseLines, evidenceLines, listing } from '../../reports/text.ts';
import { countsText } from '../../reports/view/campaign.ts';
import { type CauseView, causeViews } from '../../reports/view/cause.ts';
import { exampleText } from '../../reports/view/example.ts';
import { isWhole, viewOrBrief } from '../../reports/view/finding.ts';
import { duration, list, number, plural } from '../../reports/view/words.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import type { LoggedStep } from './place.ts';
import { FORMAT_NAMES, type LogFormat } from './record.ts';
import type { TraceFinding, TraceResult } from './trace.ts';

/** So many causes are shown in full, and so many more in a few lines. */
const SHOWN = { inFull: 3, inBrief: 20 };
const WIDTH = 120;
const INDENT = '    ';

function placeText({ step, line, address, symbol }: LoggedStep, { unit }: LogFormat): string {
  const record = unit === 'line' || line !== step ? `, ${unit} ${line}` : '';
  return `step ${number(step)}${record}, at ${address}${symbol ? ` in ${symbol}` : ''}`;
}

function rivalText({ or, step }: TraceFinding, format: LogFormat): string | undefined {
  if (!or) return undefined;
  const rival = `${placeText(or, format)}${or.text ? ` (${or.text})` : ''}`;
  return or.step > step
    ? `The log shows these bytes only through the load of ${rival}, which may be at fault instead.`
    : `It disagrees with the store of ${rival}, which may be at fault instead.`;
}

/** What `--out` keeps. Its reports know nothing of logs, so each finding's note says where it is. */
export function campaignOf(result: TraceResult, file: string, stopped?: Stop): Campaign {
  const { profile, backends, checked, unchecked, executed, seconds, format } = result;
  const findings = result.findings.map((finding): Finding => {
    const notes = [`The log has it first in ${placeText(finding, format)}.`, rivalText(finding, format), finding.note];
    return { ...finding, note: notes.filter(Boolean).join(' ') };
  });
  const hits = Object.fromEntries(findings.map(({ id, hits }) => [id, hits]));
  return {
    format: RUN_FORMAT,
    armdiff: VERSION,
    settings: { seed: 0, cpu: profile.name, statesPerStream: 1, batchCases: 1 },
    backends,
    limit: { batches: 1 },
    done: [[0, 1]],
    stopped,
    encodings: Object.keys(executed).sort(),
    seconds,
    totals: {
      ...emptyTotals(),
      streams: checked,
      cases: checked,
      instructions: checked,
      skipped: unchecked,
      executed,
      hits,
    },
    timeline: [],
    notes: [`Each case is a step of ${file}.`, ...result.notes],
    findings,
  };
}

/** The same with all of its CPU's encodings, which take a while to list and which only a saved run shows. */
export function withAllEncodings(campaign: Campaign): Campaign {
  const { names } = new EncodingSet({ cpu: campaign.settings.cpu, privileged: true });
  return { ...campaign, encodings: [...new Set([...names, ...campaign.encodings])].sort() };
}

function firstOf({ findings }: Pick<CauseView, 'findings'>, result: TraceResult): TraceFinding {
  return result.findings.find(({ id }) => findings.some(({ finding }) => finding.id === id)) as TraceFinding;
}

export function jsonOf(result: TraceResult, campaign: Campaign, directory: string | undefined): object {
  const { steps, checked, wrong, unchecked, entries, seconds, findings, notes, convention } = result;
  const { causes, gaps, backends } = summaryOf(campaign) as {
    causes: { findings: string[] }[];
    gaps: unknown;
    backends: unknown;
  };
  const rankOf = (cause: { findings: string[] }): number => findings.findIndex(({ id }) => cause.findings.includes(id));
  return {
    format: result.format.name,
    cpu: result.profile.name,
    blocks: convention.blocks,
    pcOffset: 4 * convention.pcLead,
    steps,
    checked,
    wrong,
    unchecked,
    exceptions: entries,
    seconds,
    directory,
    backends,
    gaps,
    notes,
    causes: causes
      .toSorted((a, b) => rankOf(a) - rankOf(b))
      .map((cause) => ({ ...cause, step: findings[rankOf(cause)]?.step })),
    findings,
  };
}

function stepLines(finding: TraceFinding, { convention }: TraceResult, paint: Paint): string[] {
  const rows = [...finding.before, finding].map(({ step, address, word = '', text = '?', changes }) => {
    const changed = Object.entries(changes).map(([name, value]) => `${name}=${value.slice(2)}`);
    const code = convention.blocks ? [] : [word, word ? text : '(not run, or not known)'];
    return [
      step === finding.step ? paint('marked', '>') : ' ',
      number(step),
      address,
      ...code,
      paint(
        'dim',
        changed.length > 4 ? `${changed.slice(0, 3).join(' ')} and ${changed.length - 3} more` : changed.join(' '),
      ),
    ];
  });
  return align(rows, '  ');
}

/** The log's own result beside the core's. Of the state before, it has only what the instructions name. */
async function loggedLines(finding: Finding, paint: Paint): Promise<string[]> {
  const view = await viewOrBrief(finding);
  if (!isWhole(view)) return evidenceLines(view, paint);
  const named = view.code.flatMap(({ operands }) => operands);
  const isShown = (label: string): boolean =>
    named.includes(label) ||
    /^(\[|[acs]psr$|fpscr$|itstate$)/.test(label) ||
    view.rows.some((row) => row.label === label && row.differs);
  const inputs = view.inputs
    .filter(({ label }) => isShown(label))
    .map(({ label, text }) => `${label}=${text.replaceAll(' ', '')}`);
  const rows = view.rows.filter(({ differs, label }) => differs || (label !== 'outcome' && view.code.length === 1));
  const table = caseLines({ ...view, rows }, paint).slice(-1 - rows.length);
  const chip = finding.chip?.map(({ id, rule }) => `${rule} See ${id} in docs/chips.md.`) ?? [];
  return [
    ...(view.code.length > 1 ? listing(view, `${INDENT}  `) : []),
    ...(inputs.length > 0 ? wrap(`given ${inputs.join(' ')}`, INDENT, WIDTH) : []),
    ...table.map((line) => `  ${line}`),
    ...chip.flatMap((text) => wrap(text, INDENT, WIDTH)),
  ];
}

async function causeLines(view: CauseView, rank: number, result: TraceResult, paint: Paint): Promise<string[]> {
  const finding = firstOf(view, result);
  const { logged } = finding;
  const prose = (text: string | undefined): string[] => (text ? wrap(printable(text), INDENT, WIDTH) : []);
  const asides = [view.cause.known ? 'known' : view.cause.id, view.size].join(', ');
  const place = placeText(finding, result.format).replace('s', 'S');
  const others = result.findings
    .filter((other) => other !== finding && view.cause.findings.some(({ id }) => id === other.id))
    .map(({ step, address }) => `step ${number(step)} at ${address}`);
  const head = [
    paint(view.cause.isNew ? 'marked' : 'bold', printable(place)),
    `  ${paint('bold', printable(view.title))} ${paint('dim', `[${printable(asides)}]`)}`,
    ...prose(view.cause.known ? view.basis : view.trigger),
    ...view.remarks.flatMap(prose),
    ...prose(others.length > 0 ? `also in ${list(others, 4)}` : undefined),
  ];
  const own = await viewOrBrief(finding);
  if (rank >= SHOWN.inFull || view.cause.known) return [...head, ...prose(exampleText(own.example, view.title))];
  return [
    ...head,
    ...stepLines(finding, result, paint),
    ...(await loggedLines(logged ?? finding, paint)),
    ...prose([rivalText(finding, result.format), (logged ?? finding).note].filter(Boolean).join(' ')),
    ...(logged
      ? [
          `  ${paint('bold', `Shrunk on the target, as ${printable(finding.id)}`)}`,
          ...evidenceLines(own, paint).map((line) => `  ${line}`),
        ]
      : []),
    '',
  ];
}

function verdictOf(
  { findings, checked, format }: TraceResult,
  causes: readonly CauseView[],
  { stopped }: Campaign,
): string {
  const fresh = findings.filter(isNew);
  const known = causes.filter(({ cause }) => cause.known).length;
  const behind = causes.length - known < fresh.length ? `${plural(causes.length - known, 'cause')} behind ` : '';
  const found =
    fresh.length > 0
      ? `${behind}${plural(fresh.length, 'new finding')}, the first in ${placeText(fresh[0], format)}`
      : checked > 0
        ? `No new findings${stopped ? ' in what was read' : ''}`
        : 'Nothing was checked';
  return `${stopped?.how === 'interrupted' ? `Interrupted by ${stopped.cause}. ` : ''}${found}${known > 0 ? ` (${known} known)` : ''}`;
}

export async function traceText(
  result: TraceResult,
  campaign: Campaign,
  file: string,
  report: string | undefined,
  paint: Paint,
): Promise<string> {
  const { steps, checked, wrong, unchecked, entries, seconds, convention, profile } = result;
  const rankOf = (view: CauseView): number =>
    result.findings.indexOf(firstOf(view, result)) + (view.cause.known ? result.findings.length : 0);
  const causes = causeViews(campaign).sort((a, b) => rankOf(a) - rankOf(b));
  const shown = causes.slice(0, SHOWN.inFull + SHOWN.inBrief);
  const lines: string[] = [];
  for (const [rank, view] of shown.entries()) lines.push(...(await causeLines(view, rank, result, paint)));
  if (causes.length > shown.length)
    lines.push(`${plural(causes.length - shown.length, 'more cause')}, which --json and --out have`);
  const how = [
    FORMAT_NAMES[result.format.name],
    convention.blocks && 'by blocks',
    convention.pcLead > 0 && `the PC ${plural(convention.pcLead, 'instruction')} ahead`,
    profile.name,
  ];
  // Rounded down, so that 100% means all.
  const share = `${Math.floor((1000 * checked) / steps) / 10}%`;
  const facts = [
    [
      'Checked',
      `${number(checked)} of ${plural(steps, convention.blocks ? 'block' : 'step')} (${share}) in ${duration(seconds)}${entries > 0 ? `, with ${plural(entries, 'exception')}` : ''}`,
    ],
    ...(wrong > 0 ? [['Wrong', plural(wrong, convention.blocks ? 'block' : 'step')]] : []),
    ...(checked < steps ? [['Not checked', countsText(unchecked)]] : []),
    ...result.notes.map((note) => ['Note', note]),
    ...(report ? [['Report', report]] : []),
  ];
  const isBad = result.findings.some(isNew);
  return [
    ...lines,
    ...(lines.length > 0 && lines.at(-1) !== '' ? [''] : []),
    printable(`${file}: ${how.filter(Boolean).join(', ')}`),
    ...align(
      facts.flatMap(([label, text]) =>
        wrap(printable(text), '', WIDTH - 15).map((line, i) => [paint('dim', i === 0 ? label : ''), line]),
      ),
    ),
    paint(
      'bold',
      paint(
        isBad ? 'red' : checked > 0 && !campaign.stopped ? 'green' : 'yellow',
        printable(verdictOf(result, causes, campaign)),
      ),
    ),
  ].join('\n');
}
