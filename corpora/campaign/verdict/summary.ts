import { bitFigures } from '../bit-coverage.ts';
import { type Campaign, executedEncodings, sum } from '../campaign.ts';
import { causesOf } from '../cause/cause.ts';
import { causeText } from '../finding.ts';
import { sweepFigures } from '../sweep-figures.ts';
import { gapsOf, warningsOf } from './gaps.ts';

/** What `--json` prints for a campaign. */
export function summaryOf(campaign: Campaign): Record<string, unknown> {
  const { streams, words, cases, instructions, skipped } = campaign.totals;
  return {
    seed: campaign.settings.seed,
    seconds: campaign.seconds,
    streams,
    words,
    cases,
    instructions,
    skipped: sum(skipped),
    skippedBy: skipped,
    unsupported: campaign.totals.unsupported ?? {},
    encodings: { total: campaign.encodings.length, executed: executedEncodings(campaign) },
    bits: campaign.bitCoverage && bitFigures(campaign.bitCoverage),
    sweep: sweepFigures(campaign),
    shapes: campaign.totals.shapes,
    behaviours: campaign.totals.behaviours,
    backends: campaign.backends,
    previous: campaign.previous,
    unchanged: campaign.previous && (campaign.totals.unchanged ?? 0),
    bothDepart: campaign.totals.bothDepart,
    quirks: campaign.totals.quirks,
    noWitness: campaign.totals.noWitness,
    fixedEntries: campaign.fixedEntries,
    gaps: gapsOf(campaign),
    notes: [...warningsOf(campaign), ...campaign.notes],
    causes: causesOf(campaign.findings, executedEncodings(campaign)).map((cause) => ({
      id: cause.id,
      title: cause.title,
      severity: cause.severity,
      diagnosis: cause.diagnosis,
      trigger: causeText(cause) ?? 'none that fits all its findings',
      findings: cause.findings.map(({ id }) => id),
      known: cause.known,
      new: cause.isNew,
      probablyAdapter: cause.probablyAdapter,
    })),
    findings: campaign.findings,
    fixed: campaign.fixed,
  };
}
