import { setTimeout as sleep } from 'node:timers/promises';
import { addTotals, emptyTotals, type Totals } from '../../corpora/campaign/campaign.ts';
import { readCampaign, readRunPins } from '../../corpora/campaign/directory.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import { flawOf } from '../../corpora/campaign/repair-finding.ts';
import type { RunPins } from '../../corpora/campaign/run-pins.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { concerns } from '../../corpora/known/known.ts';
import type { BaselineScope } from '../../corpora/known/schema.ts';
import { Batch } from '../../oracle/batch.ts';
import { shellWord } from '../../reports/escape.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { findingsOfCase } from '../diagnose/stored-cases.ts';
import { Triage } from '../diagnose/triage.ts';
import { isUnpinned } from '../excuse/notes.ts';
import type { Pinned } from '../excuse/pins/replay.ts';
import { isInScope } from '../excuse/scope.ts';
import { carriedOver } from './carried.ts';
import { checkPins, EXECUTED } from './pins.ts';
import { ConstrainedBackendSet } from './unpredictable/constrained.ts';
import { TrustingBackendSet } from './unpredictable/trust-oracle.ts';

/** What became of a baseline's findings. */
export interface Recheck {
  /** Those that the new run starts with. */
  readonly findings: Finding[];
  readonly fixed: Finding[];
  readonly notes: string[];
  /** The ids of the accepted entries whose pins are all right now. */
  readonly fixedEntries: string[];
  /** What a pinned baseline still tolerates. */
  readonly scopes?: BaselineScope[];
}

export interface RecheckOptions {
  /** The campaign's. */
  readonly ignore?: string[];
  /** How long it may take. */
  readonly seconds?: number;
  /** The baseline's pins, where all its runs have them. */
  readonly pins?: readonly RunPins[];
}

/** Earlier runs, taken together. */
export interface Baseline {
  /** Each once, and none that is known. */
  readonly findings: Finding[];
  readonly totals: Pick<Totals, 'cases' | 'executed'>;
  /** Where all the runs have them. */
  readonly pins: RunPins[] | undefined;
  readonly notes: string[];
}

export function readBaseline(directories: readonly string[]): Baseline {
  const runs = directories.map(readCampaign);
  const all = runs.flatMap((run) => run.findings).filter(({ known }) => !known);
  // Nothing predicts what did not repeat, so it excuses nothing.
  const findings = all.filter(({ confirmed }) => confirmed);
  const pins = directories.map(readRunPins);
  const unpinned = directories.filter((_, i) => !pins[i]);
  const notes = [
    ...new Set(
      all
        .filter(({ confirmed }) => !confirmed)
        .map(({ id }) => `The baseline's ${id} never showed on its own, so it excuses nothing.`),
    ),
    ...directories
      .filter((_, i) => pins[i]?.entries.some(isUnpinned))
      .map(
        (path) => `The baseline's pins are thin, as its time ran out. For more: armdiff corpus pin ${shellWord(path)}`,
      ),
    ...(unpinned.length > 0
      ? [
          `The baseline is unpinned, so a new fault can hide behind an old one. To pin: armdiff corpus pin ${unpinned.map(shellWord).join(' ')}`,
        ]
      : []),
  ];
  const totals = emptyTotals();
  for (const run of runs) addTotals(totals, run.totals);
  const { cases, executed } = totals;
  return {
    findings: [...new Map(findings.map((finding) => [finding.id, finding])).values()],
    totals: { cases, executed },
    pins: unpinned.length === 0 ? pins.flatMap((own) => own ?? []) : undefined,
    notes,
  };
}

/** What a finding's case gives today: none where it passes, or else why it could not be told. */
async function replay(
  backendSet: BackendSet,
  known: readonly KnownDivergence[],
  old: Finding,
  givenUp: AbortSignal,
): Promise<Finding[] | { obstacle: string }> {
  const flaw = flawOf(old.case);
  if (flaw !== undefined) return { obstacle: flaw };
  const batch = Batch.of([parseCase(old.case)]);
  const special = old.open
    ? new TrustingBackendSet(backendSet)
    : old.unpredictable && new ConstrainedBackendSet(backendSet, batch.profile);
  const comparison = await (special ?? backendSet).run(batch);
  const skipped = comparison.skipText(0);
  if (skipped !== undefined) return { obstacle: skipped };
  if (comparison.fields(0).length === 0) return [];
  if (special || givenUp.aborted) return [old];
  const triage = new Triage(backendSet, known);
  const close = (): void => triage.close();
  givenUp.addEventListener('abort', close);
  // A simpler state may show another fault than the one that was diagnosed.
  const findings = findingsOfCase(triage, comparison, old.id, old.diagnosis !== undefined);
  return findings.finally(() => givenUp.removeEventListener('abort', close));
}

async function differs(backendSet: BackendSet, old: Finding): Promise<boolean> {
  return (await backendSet.run(Batch.of([parseCase(old.case)]))).fields(0).length > 0;
}

/** Replays a baseline's findings. One is fixed only if its case ran, and the backends agreed. */
async function replayFindings(
  whole: BackendSet,
  known: readonly KnownDivergence[],
  baseline: readonly Finding[],
  { ignore, seconds }: RecheckOptions,
): Promise<Pick<Recheck, 'findings' | 'fixed' | 'notes'>> {
  const backendSet = whole.ignoring(ignore);
  const findings = new Map<string, Finding>();
  const fixed: Finding[] = [];
  const notes: string[] = [];
  const carry = (finding: Finding, isChanged: boolean = false): void => {
    const mark = !isChanged && baseline.some(({ id }) => id === finding.id) ? 'still-there' : 'new';
    findings.set(finding.id, { ...finding, hits: 0, batch: undefined, baseline: finding.known ? undefined : mark });
  };
  const timer = new AbortController();
  const late =
    seconds === undefined
      ? []
      : [sleep(Math.min(seconds * 1000, 2 ** 31 - 1), undefined, { signal: timer.signal }).catch(() => {})];
  let ignored = 0;
  const unreached = [...baseline];
  try {
    for (const old of baseline) {
      const now = await Promise.race([replay(backendSet, known, old, timer.signal), ...late]);
      if (!now) break;
      unreached.shift();
      if ('obstacle' in now) {
        carry(old);
        notes.push(`The baseline's ${old.id} could not be replayed (${now.obstacle}), so it counts as still there.`);
        continue;
      }
      for (const finding of now) {
        const same = finding.id === old.id ? carriedOver(old, finding) : finding;
        carry(same ?? finding, same === undefined);
      }
      if (now.length === 0 && backendSet !== whole && (await differs(whole, old))) ignored++;
      else if (now.length === 0) fixed.push(old);
      else if (!now.some(({ id }) => id === old.id)) {
        notes.push(`The baseline's ${old.id} now shows as ${now.map(({ id }) => id).join(' and ')}.`);
      }
    }
  } finally {
    timer.abort();
  }
  if (ignored > 0)
    notes.push(
      `${ignored} of the baseline's findings differ only in what is now ignored. They are left out, not fixed.`,
    );
  for (const old of unreached) carry(old);
  if (unreached.length > 0) {
    notes.push(
      `Time ran out with ${unreached.length} of the baseline's findings not replayed. They count as still there.`,
    );
  }
  return { findings: [...findings.values()], fixed, notes };
}

/** Shards pin the same scopes, and one set of pins for each is enough. */
function pinnedIn(runs: readonly RunPins[]): Pinned[] {
  const entries = new Map(
    runs.flatMap((run) => run.entries).map((entry) => [JSON.stringify([entry.id, entry.when]), entry]),
  );
  return [...entries.values(), ...runs.flatMap(({ executed }) => (executed ? { id: EXECUTED, pins: executed } : []))];
}

/** What a campaign does before its first batch: it replays its baseline's findings, and then all pins. */
export async function recheck(
  { backends: [target, ...oracles] }: BackendSet,
  known: readonly KnownDivergence[],
  baseline: readonly Finding[],
  terms: RecheckOptions = {},
): Promise<Recheck> {
  const started = performance.now();
  // What is wrong as in the previous build is still not fixed.
  const backendSet = new BackendSet(target, ...oracles);
  const { findings, fixed, notes } = await replayFindings(backendSet, known, baseline, terms);
  const accepted = known.filter(
    (entry) =>
      entry.pins && backendSet.backends.some(({ product, version }) => concerns(entry, product, false, version)),
  );
  const ofBaseline = pinnedIn(terms.pins ?? []);
  const seconds = terms.seconds === undefined ? undefined : terms.seconds - (performance.now() - started) / 1000;
  const pins = await checkPins(
    backendSet.ignoring(terms.ignore),
    accepted,
    ofBaseline,
    new Set(findings.map(({ id }) => id)),
    seconds,
  );
  const scopes =
    terms.pins &&
    ofBaseline
      .filter((entry) => entry.when && !pins.fixed.includes(entry))
      .map(({ when, diagnosis, undiagnosed, isPartlyDiagnosed }) => ({
        ...when,
        ...(diagnosis && !isPartlyDiagnosed && { diagnosis, ...(undiagnosed && { undiagnosed }) }),
      }));
  for (const finding of findings)
    if (scopes && finding.baseline === 'new' && isInScope(finding, scopes)) finding.baseline = 'still-there';
  return {
    findings: [
      ...findings,
      ...pins.findings.map((finding): Finding => ({ ...finding, baseline: terms.pins && 'new' })),
    ],
    fixed,
    notes: [...notes, ...pins.notes],
    fixedEntries: accepted.filter((entry) => pins.fixed.includes(entry)).map(({ id }) => id),
    scopes,
  };
}
