import { setTimeout as sleep } from 'node:timers/promises';
import { addTotals, emptyTotals, type Totals } from '../../corpora/campaign/campaign.ts';
import { readCampaign } from '../../corpora/campaign/directory.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import { flawOf } from '../../corpora/campaign/mend.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { Batch } from '../../oracle/batch.ts';
import type { Panel } from '../compare/panel.ts';
import { findingsOfCase } from '../triage/stored.ts';
import { Triage } from '../triage/triage.ts';
import { ConstrainedPanel } from './unpredictable/panel.ts';
import { TrustingPanel } from './unpredictable/trust.ts';

/** What became of a baseline's findings. */
export interface Recheck {
  /** Those that the new run starts with. */
  readonly findings: Finding[];
  readonly fixed: Finding[];
  readonly notes: string[];
}

export interface RecheckTerms {
  /** The campaign's. */
  readonly ignore?: string[];
  /** How long it may take. */
  readonly seconds?: number;
}

/** Earlier runs, taken together. */
export interface Baseline {
  /** Each once, and none that is known. */
  readonly findings: Finding[];
  readonly totals: Pick<Totals, 'cases' | 'executed'>;
}

export function readBaseline(directories: readonly string[]): Baseline {
  const runs = directories.map(readCampaign);
  const findings = runs.flatMap((run) => run.findings).filter(({ known }) => !known);
  const totals = emptyTotals();
  for (const run of runs) addTotals(totals, run.totals);
  const { cases, executed } = totals;
  return {
    findings: [...new Map(findings.map((finding) => [finding.id, finding])).values()],
    totals: { cases, executed },
  };
}

/** What a finding's case gives today: none where it passes, or else why it could not be told. */
async function replay(
  panel: Panel,
  known: readonly KnownDivergence[],
  old: Finding,
): Promise<Finding[] | { obstacle: string }> {
  const flaw = flawOf(old.case);
  if (flaw !== undefined) return { obstacle: flaw };
  const batch = Batch.of([parseCase(old.case)]);
  const special = old.open ? new TrustingPanel(panel) : old.unpredictable && new ConstrainedPanel(panel, batch.profile);
  const comparison = await (special ?? panel).run(batch);
  const skipped = comparison.skipText(0);
  if (skipped !== undefined) return { obstacle: skipped };
  if (comparison.fields(0).length === 0) return old.confirmed ? [] : { obstacle: 'it never showed on its own' };
  return special ? [old] : findingsOfCase(new Triage(panel, known), comparison, old.id);
}

async function differs(panel: Panel, old: Finding): Promise<boolean> {
  return (await panel.run(Batch.of([parseCase(old.case)]))).fields(0).length > 0;
}

/** Replays a baseline's findings. One is fixed only if its case ran, and the backends agreed. */
export async function recheck(
  whole: Panel,
  known: readonly KnownDivergence[],
  baseline: readonly Finding[],
  { ignore, seconds }: RecheckTerms = {},
): Promise<Recheck> {
  const panel = whole.ignoring(ignore);
  const findings = new Map<string, Finding>();
  const fixed: Finding[] = [];
  const notes: string[] = [];
  const carry = (finding: Finding): void => {
    const mark = baseline.some(({ id }) => id === finding.id) ? 'still-there' : 'new';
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
      const now = await Promise.race([replay(panel, known, old), ...late]);
      if (!now) break;
      unreached.shift();
      if ('obstacle' in now) {
        carry(old);
        notes.push(`The baseline's ${old.id} could not be replayed (${now.obstacle}), so it counts as still there.`);
        continue;
      }
      now.forEach(carry);
      if (now.length === 0 && panel !== whole && (await differs(whole, old))) ignored++;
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
  unreached.forEach(carry);
  if (unreached.length > 0) {
    notes.push(
      `Time ran out with ${unreached.length} of the baseline's findings not replayed. They count as still there.`,
    );
  }
  return { findings: [...findings.values()], fixed, notes };
}
