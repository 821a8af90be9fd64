import { type Counts, count } from '../../corpora/campaign/campaign.ts';
import { foldReasons, reasonName } from '../../corpora/campaign/unsupported.ts';
import { BUS_KEYS } from '../../corpora/case/bus.ts';
import { type CaseEntry, MOST_ERRORS, noCases, readEntries } from '../../corpora/case/read.ts';
import { shippedFiles } from '../../corpora/regression/shipped.ts';
import { BackendError, InputError } from '../../corpora/text/errors.ts';
import { CPU_NAMES, type CpuName, DEFAULT_CPU } from '../../emulator/profile.ts';
import type { Backend } from '../../oracle/backend.ts';
import { printable } from '../../reports/escape.ts';
import { countsText } from '../../reports/view/campaign.ts';
import { list, number, plural } from '../../reports/view/words.ts';
import { Checker, type CheckerOptions, failureDetail, failureLine } from './checker.ts';
import type { Unchecked, Verdict } from './expected.ts';
import { doubtAbout } from './vectors.ts';
import { UNCHANGED_VERDICT } from './verdicts.ts';

export interface ReplayOptions extends CheckerOptions {
  /** Case files and folders. Without any, the shipped corpus for the target's profiles. */
  paths?: readonly string[];
  /** Only the cases of this profile. */
  cpu?: CpuName;
  /** With the shipped corpus, its privileged cases too. */
  privileged?: boolean;
}

export interface ReplaySummary {
  cases: number;
  passed: number;
  failed: number;
  skipped: number;
  /** A case without a name goes by its place. */
  failures: { name: string; fields: string[]; where: string }[];
  /** With a previous build: how many of the skipped cases it gets wrong too, and the cases that only it gets wrong. */
  unchanged?: number;
  fixed?: { name: string; where: string }[];
  /** How many encodings ran in the cases that were compared. */
  encodings: number;
  /** The cases that state values which were not checked, since they are UNKNOWN. */
  unchecked: (Unchecked & { name: string; where: string })[];
  /** By register or flag, the compared cases in which the target said that it does not know it. */
  unknown?: Counts;
  /** How many of those that passed are vectors whose result is open on the chip, and which could not have failed. */
  openPassed?: number;
  /** How many cases were skipped, by reason. */
  skipReasons: Counts;
  /** Of those, the unsupported ones, by backend and the reason that it gave. */
  unsupported: Counts;
  /** How many lines held no case. */
  badLines: number;
  /** What is wrong with the first of them. */
  errors: string[];
  notes: string[];
}

export type Observer = (entry: CaseEntry, verdict: Verdict) => Promise<void> | undefined;

/** Cases are held and run this many at a time, or fewer where they are large. */
const WINDOW = { cases: 512, characters: 4 << 20 };

function shippedFor(target: Backend, { cpu, privileged }: ReplayOptions): string[] {
  const isCore = target.product === 'core';
  const cpus = cpu ? [cpu] : isCore ? CPU_NAMES : (target.cpus ?? [DEFAULT_CPU]);
  const files = shippedFiles(cpus, privileged ?? isCore);
  if (files.length === 0) throw new InputError(`there is no shipped corpus for ${cpus.join(', ')}`);
  return files;
}

function* windowsOf(
  paths: readonly string[],
  cpu: CpuName | undefined,
  summary: ReplaySummary,
): Generator<CaseEntry[]> {
  let window: CaseEntry[] = [];
  let characters = 0;
  for (const entry of readEntries(paths)) {
    if ('error' in entry) {
      if (summary.badLines++ < MOST_ERRORS) summary.errors.push(`${entry.where}: ${entry.error}`);
    } else if (cpu === undefined || entry.parsed.profile.name === cpu) {
      characters += entry.text.length;
      if (window.push(entry) < WINDOW.cases && characters < WINDOW.characters) continue;
      yield window;
      window = [];
      characters = 0;
    }
  }
  yield window;
}

async function verdictsOn(checker: Checker, entries: readonly CaseEntry[], summary: ReplaySummary): Promise<Verdict[]> {
  const doubts = entries.map(({ parsed }) => doubtAbout(parsed));
  const runs = doubts.map((doubt) => !doubt || doubt.isOpen);
  const verdicts = (await checker.checkAll(entries.flatMap(({ parsed }, i) => (runs[i] ? parsed : [])))).reverse();
  return doubts.map((doubt, i): Verdict => {
    const verdict = runs[i] ? verdicts.pop() : undefined;
    if (doubt && verdict?.status === 'passed') summary.openPassed = (summary.openPassed ?? 0) + 1;
    return verdict && (!doubt || verdict.status === 'passed')
      ? verdict
      : { status: 'skipped', reason: doubt?.reason ?? '' };
  });
}

/** Replays case files, keeping only the names of failures. Bad lines are counted, and the others still run. */
export async function replay(options: ReplayOptions = {}, observe?: Observer): Promise<ReplaySummary> {
  const counts = { cases: 0, passed: 0, failed: 0, skipped: 0 };
  const summary: ReplaySummary = {
    ...counts,
    encodings: 0,
    failures: [],
    unchecked: [],
    skipReasons: {},
    unsupported: {},
    badLines: 0,
    errors: [],
    notes: [],
    ...(options.previous !== undefined && { unchanged: 0, fixed: [] }),
  };
  const stated = new Set<string>();
  const checker = await Checker.open(options);
  try {
    const paths = options.paths?.length ? options.paths : shippedFor(checker.target, options);
    for (const window of windowsOf(paths, options.cpu, summary)) {
      const verdicts = await verdictsOn(checker, window, summary);
      for (const [i, verdict] of verdicts.entries()) {
        const { parsed, where } = window[i];
        summary.cases++;
        summary[verdict.status]++;
        if (verdict.status === 'skipped') {
          count(summary.skipReasons, verdict.reason);
          for (const refusal of verdict.refusals ?? []) count(summary.unsupported, reasonName(refusal));
        }
        if (verdict.status === 'failed') {
          summary.failures.push({ name: parsed.name ?? where, fields: verdict.fields, where });
        }
        if (verdict === UNCHANGED_VERDICT) summary.unchanged = (summary.unchanged ?? 0) + 1;
        if (verdict.fixed) summary.fixed?.push({ name: parsed.name ?? where, where });
        for (const name of verdict.unknown ?? []) {
          summary.unknown ??= {};
          count(summary.unknown, name);
        }
        for (const key of BUS_KEYS) if (parsed.expected?.state.bus?.[key]) stated.add(key);
        if (verdict.unchecked) summary.unchecked.push({ name: parsed.name ?? where, where, ...verdict.unchecked });
        const observing = observe?.(window[i], verdict);
        if (observing) await observing;
      }
      foldReasons(summary.unsupported);
    }
    if (summary.cases + summary.badLines === 0) throw noCases(paths, options.cpu);
    const { notes, moved, ram, executed } = checker;
    const { name, product, reports } = checker.target;
    const unreported = [...stated].filter((key) => product !== 'core' && !reports?.has(key));
    if (unreported.length > 0) notes.add(`Not compared, since ${name} does not report them: ${unreported.join(', ')}.`);
    if (moved > 0)
      notes.add(`Moved ${plural(moved, 'case')} into RAM at ${ram?.text}; the core gave their new \`expected\`.`);
    return { ...summary, encodings: executed.size, notes: [...notes] };
  } finally {
    await checker.close();
  }
}

export function uncheckedText({ values, differs }: Unchecked): string {
  return `left unchecked as UNKNOWN: ${list(values)}${differs ? ', where the target differs' : ''}`;
}

const UNCHECKED_SHOWN = 5;

/** Those where the target differs come first. */
function uncheckedLines({ unchecked }: ReplaySummary): string[] {
  if (unchecked.length === 0) return [];
  const differing = unchecked.filter(({ differs }) => differs);
  const shown = [...differing, ...unchecked.filter(({ differs }) => !differs)].slice(0, UNCHECKED_SHOWN);
  const more = unchecked.length > shown.length ? ' (--json lists them all)' : '';
  return [
    ...shown.map((entry) => `${entry.name}: ${uncheckedText(entry)}`),
    `UNKNOWN values were left unchecked in ${plural(unchecked.length, 'case')}${more}. --strict checks them, and would fail ${number(differing.length)}.`,
  ];
}

/** The notes, why cases were skipped, and last the totals. */
export function totalsText(summary: ReplaySummary): string {
  const { cases, passed, failed, skipped, skipReasons, unsupported = {}, badLines, notes } = summary;
  const bad = badLines > 0 ? `; ${plural(badLines, 'bad line')}` : '';
  return [
    ...notes,
    ...(summary.fixed?.length
      ? [
          `Fixed since the previous build: ${list(
            summary.fixed.map(({ name }) => name),
            FAILURES_SHOWN,
          )}`,
        ]
      : []),
    ...uncheckedLines(summary),
    ...(summary.openPassed
      ? [
          `${number(summary.openPassed)} passed where the result is open on the chip, and any other would have been skipped.`,
        ]
      : []),
    ...(summary.unknown
      ? [`Unknown to the target, and not compared in so many cases: ${countsText(summary.unknown)}`]
      : []),
    ...Object.entries(skipReasons).map(([reason, amount]) => `${number(amount)} skipped: ${reason}`),
    ...Object.entries(unsupported)
      .sort(([, a], [, b]) => b - a)
      .map(([why, amount]) => `  ${number(amount)} by ${why}`),
    `${plural(cases, 'case')}: ${number(passed)} passed, ${number(failed)} failed, ${number(skipped)} skipped${bad}`,
  ]
    .map(printable)
    .join('\n');
}

/** Throws where a replay had bad lines or compared nothing. */
export function checkSound({ errors, badLines, passed, failed, unchanged = 0 }: ReplaySummary): void {
  const more = badLines > errors.length ? [`and ${plural(badLines - errors.length, 'more bad line')}`] : [];
  if (badLines > 0) throw new InputError([...errors, ...more].join('\n'));
  if (passed + failed + unchanged === 0) throw new BackendError('nothing was compared: every case was skipped');
}

const FAILURES_SHOWN = 5;

/** For a test suite: replays, and throws unless something was compared and nothing failed. */
export async function assertReplay(options: ReplayOptions = {}): Promise<ReplaySummary> {
  const shown: string[] = [];
  const summary = await replay(options, ({ parsed, where }, verdict) => {
    if (verdict.status !== 'failed' || shown.length === FAILURES_SHOWN) return undefined;
    return failureDetail(parsed, verdict).then((detail) => {
      shown.push(`${failureLine(parsed.name ?? where, verdict)}\n${detail}`);
    });
  });
  checkSound(summary);
  if (summary.failed > 0) throw new Error([totalsText(summary), ...shown].join('\n\n'));
  return summary;
}
