import { isAbsolute, relative } from 'node:path';
import { type Campaign, type Counts, executedEncodings, type Gap, sum } from '../../corpora/campaign/campaign.ts';
import { type BackendInfo, isNew, SHIPPED_PRODUCTS } from '../../corpora/campaign/finding.ts';
import { distinctNotes } from '../../corpora/campaign/notes.ts';
import { scopeText } from '../../corpora/campaign/settings.ts';
import { sweepFigures } from '../../corpora/campaign/sweep-figures.ts';
import { gapsOf, warningsOf } from '../../corpora/campaign/verdict/gaps.ts';
import { bitFacts } from './bits.ts';
import { type CauseView, causeViews } from './cause.ts';
import { type ChecklistItem, checklistOf } from './checklist.ts';
import { STATUSES, type Status } from './finding.ts';
import { type LacksList, lacksOf } from './lacks.ts';
import { saidBy, unsupportedText, withShortNames } from './skipped.ts';
import { duration, list, number, plural } from './words.ts';

const GAP_WIDTH = 160;
const GAPS_IN_VERDICT = 2;
const BASELINES_SHOWN = 4;
const CORE_ALONE = "armdiff's core was compared only with itself. Name your emulator with --target.";

export type SummaryLine = readonly [label: string, text: string];

/** What every report says of a campaign. */
export interface CampaignView {
  /** `incomplete` where nothing is new, but the run has a gap or compared nothing. */
  readonly result: 'pass' | 'fail' | 'incomplete';
  readonly verdict: string;
  /** Whether the target was compared with its previous build. */
  readonly hasPrevious: boolean;
  /** Who was compared with whom, and on what. */
  readonly subject: string;
  readonly facts: readonly SummaryLine[];
  /** What limits the verdict. No report leaves one out. */
  readonly alerts: readonly SummaryLine[];
  readonly notes: readonly string[];
  readonly causes: readonly CauseView[];
  readonly lacks: LacksList | undefined;
  readonly checklist: readonly ChecklistItem[];
  readonly missed: readonly string[];
  /** By encoding, what backends did with UNPREDICTABLE words. */
  readonly behaviours: readonly (readonly [encoding: string, text: string])[];
}

/** What a backend calls itself, its version if it gave one, and how it was named if that differs. */
export function backendText({ name, product, version }: BackendInfo): string {
  return [product, version !== 'unknown' && version, product !== name && `(${name})`].filter(Boolean).join(' ');
}

export function rateOf({ totals, seconds }: Campaign): number {
  return seconds > 0 ? totals.cases / seconds : 0;
}

/** The largest first. */
export function countsText(counts: Counts): string {
  const sorted = Object.entries(counts).sort(([, a], [, b]) => b - a);
  return sorted.map(([name, amount]) => `${name} (${number(amount)})`).join(', ');
}

/** How many coverage bins there are, and how many were reached. */
export function binCoverage(...bins: Counts[]): { total: number; reached: number } {
  const counts = bins.flatMap((each) => Object.values(each));
  return { total: counts.length, reached: counts.filter((amount) => amount > 0).length };
}

/** An encoding's bins are known only once it has run, so until all have there is no total. */
export function binsText(campaign: Campaign): string | undefined {
  const { total, reached } = binCoverage(...Object.values(campaign.totals.bins ?? {}));
  const share = executedEncodings(campaign) < campaign.encodings.length ? '' : ` of ${number(total)}`;
  return total > 0 ? `${number(reached)}${share} bins reached` : undefined;
}

/** The reasons, which may name a backend by its whole command. */
function skippedText({ totals, backends }: Campaign): string {
  return withShortNames(countsText(totals.skipped), backends);
}

/** Each on one line. A backend's last words are given with its name once. */
function notesOf({ notes, backends }: Campaign): string[] {
  return distinctNotes(notes).map((note) => {
    const failed = backends.find(({ name }) => note.startsWith(`${name} failed on a case: `));
    if (!failed) return note;
    const said = note.slice(`${failed.name} failed on a case: `.length).replace(/\s*\n\s*/g, ' ');
    return `A case failed: ${saidBy(failed, said)}`;
  });
}

function sweepFacts(campaign: Campaign): SummaryLine[] {
  const figures = sweepFigures(campaign);
  if (!figures) return [];
  const { planned, walked, compared, verdicts, wordsPerSecond, wholeSpaceSeconds } = figures;
  const whole =
    wholeSpaceSeconds === undefined ? '' : `: the whole 32-bit space would take ${duration(wholeSpaceSeconds)}`;
  return [
    ['Swept', `${number(walked)} of ${plural(planned, 'word')}, ${number(compared)} of them compared`],
    ['Words', countsText(verdicts) || 'none'],
    ['Rate', `${number(wordsPerSecond)} words a second${whole}`],
  ];
}

function factsOf(campaign: Campaign): SummaryLine[] {
  const { cases, streams, instructions, skipped, shapes = {} } = campaign.totals;
  const declared = campaign.settings.without?.length ?? 0;
  const drawn = binCoverage(shapes);
  const encodings = `${number(executedEncodings(campaign))} of ${plural(campaign.encodings.length, 'encoding')} executed`;
  const why = unsupportedText(campaign);
  const work = `${plural(streams, 'stream')}, ${plural(instructions, 'instruction')}`;
  const coverage = [encodings, binsText(campaign)].filter(Boolean).join(', ');
  return [
    [
      'Compared',
      `${plural(cases, 'case')} in ${duration(campaign.seconds)}, ${number(rateOf(campaign))} a second (${work})`,
    ],
    ['Skipped', sum(skipped) > 0 ? `${plural(sum(skipped), 'case')}: ${skippedText(campaign)}` : 'none'],
    ...(why ? [['Unsupported', why] as const] : []),
    ['Coverage', drawn.total > 1 ? `${coverage}, ${drawn.reached} of ${drawn.total} shapes` : coverage],
    ...bitFacts(campaign),
    ...(declared > 0
      ? [['Left out', `${plural(declared, 'encoding')} that the target declares missing`] as const]
      : []),
  ];
}

/** What was wrong and failed nothing, besides the findings that say so themselves. */
function excuseFacts({ totals, backends, previous, fixedEntries = [] }: Campaign): SummaryLine[] {
  const { unchanged = 0, bothDepart = 0, quirks = {}, noWitness = {} } = totals;
  const facts: SummaryLine[] = [];
  const called = (name: string): string => {
    const backend = backends.find((each) => each.name === name);
    return backend ? backendText(backend) : name;
  };
  if (previous) facts.push(['Unchanged', `${plural(unchanged, 'case')} wrong just as in ${backendText(previous)}`]);
  if (totals.unknown) facts.push(['Unknown', `not compared, in so many cases: ${countsText(totals.unknown)}`]);
  if (bothDepart > 0)
    facts.push([
      'Both wrong',
      `${plural(bothDepart, 'case')} in which the backends agree, but not with armdiff's core`,
    ]);
  if (fixedEntries.length > 0)
    facts.push(['Fixed', `no pin shows these accepted entries any more, so remove them: ${list(fixedEntries)}`]);
  for (const [name, counts] of Object.entries(noWitness)) {
    facts.push([
      'No witness',
      `${called(name)} on ${plural(sum(counts), 'case')}, which the core alone judged: ${countsText(counts)}`,
    ]);
  }
  // With one such backend, the known findings say it.
  if (backends.filter(({ product }) => product !== 'core' && SHIPPED_PRODUCTS.includes(product)).length > 1) {
    for (const [name, counts] of Object.entries(quirks))
      facts.push(['Quirks', `${called(name)}: ${Object.keys(counts).sort().join(', ')}`]);
  }
  return facts;
}

/** What was tested. Merged runs may differ in any part of it. */
function scopeOf({ settings, merged }: Campaign): string {
  const all = merged?.map((share) => share.settings) ?? [settings];
  const distinct = [...new Set(all.map(scopeText))];
  const seeds = [...new Set(all.map(({ seed }) => String(seed)))];
  return [...distinct, `${seeds.length > 1 ? 'seeds' : 'seed'} ${list(seeds)}`].join(distinct.length > 1 ? '; ' : ', ');
}

/** A gap's first line, less its last clauses where that is long. Its whole text is among the alerts. */
function gist({ text }: Gap): string {
  const clauses = text.split('\n')[0].replace(/[.:]$/, '').split(': ');
  while (clauses.length > 1 && clauses.join(': ').length > GAP_WIDTH) clauses.pop();
  return clauses.join(': ');
}

/** The run directories that "new" and "still there" refer to. Those under the working folder are named from it. */
function baselineText({ baseline = [] }: Campaign): string {
  const names = baseline.map((path) => {
    const near = relative('.', path);
    return near === '' || near.startsWith('..') || isAbsolute(near) ? path : near;
  });
  return names.length > 0 ? `; baseline ${list(names, BASELINES_SHOWN)}` : '';
}

/** A run with a gap never says "No new findings": it cannot know. The brackets count findings too. */
function verdictOf(campaign: Campaign, causes: readonly CauseView[], gaps: readonly Gap[]): string {
  const findings = causes.flatMap((cause) => cause.findings);
  const amount = (status: Status): number => findings.filter((finding) => finding.status === status).length;
  const newCauses = causes.filter(({ status }) => status === 'new').length;
  const fresh = campaign.findings.filter(isNew).length;
  const found = `${newCauses < fresh ? `${plural(newCauses, 'cause')} behind ` : ''}${plural(fresh, 'new finding')}`;
  const nothing = gaps.length > 0 ? 'Nothing new in what was compared' : 'No new findings';
  const others = STATUSES.filter((status) => status !== 'new' && amount(status) > 0);
  const { unchanged } = campaign.totals;
  const tally = [
    ...others.map((status) => `${number(amount(status))} ${status}`),
    ...(unchanged ? [`${plural(unchanged, 'case')} unchanged`] : []),
  ].join(', ');
  const headline = fresh > 0 ? found : campaign.totals.cases > 0 ? nothing : 'Nothing was compared';
  const { cases, skipped } = campaign.totals;
  const most =
    cases > 0 && sum(skipped) > cases
      ? [`Most cases were skipped: only ${number(cases)} of ${number(cases + sum(skipped))} were compared`]
      : [];
  return [...gaps.slice(0, GAPS_IN_VERDICT).map(gist), tally ? `${headline} (${tally})` : headline, ...most].join('. ');
}

export function campaignView(campaign: Campaign): CampaignView {
  const causes = causeViews(campaign);
  const gaps = gapsOf(campaign);
  const isWhole = gaps.length === 0 && campaign.totals.cases > 0;
  const [target, ...oracles] = campaign.backends.map(backendText);
  const unsaid = gaps.filter((gap, i) => i >= GAPS_IN_VERDICT || gist(gap) !== gap.text);
  return {
    result: campaign.findings.some(isNew) ? 'fail' : isWhole ? 'pass' : 'incomplete',
    verdict: verdictOf(campaign, causes, gaps),
    hasPrevious: campaign.previous !== undefined,
    subject: `${target} against ${list(oracles)}: ${scopeOf(campaign)}${baselineText(campaign)}`,
    facts: [...sweepFacts(campaign), ...factsOf(campaign), ...excuseFacts(campaign)],
    alerts: [
      ...unsaid.map(({ text }): SummaryLine => ['Incomplete', text.replace(/\s*\n\s*/g, ' ')]),
      ...(campaign.backends.every(({ name }) => name === 'core') ? [['Warning', CORE_ALONE] as const] : []),
      ...warningsOf(campaign).map((text): SummaryLine => ['Warning', text]),
    ],
    notes: notesOf(campaign),
    causes,
    lacks: lacksOf(campaign),
    checklist: checklistOf(campaign),
    missed: campaign.encodings.filter((name) => !campaign.totals.executed[name]),
    behaviours: Object.entries(campaign.totals.behaviours ?? {})
      .sort(([a], [b]) => a.localeCompare(b, 'en'))
      .map(([encoding, counts]) => [encoding, countsText(counts)]),
  };
}
