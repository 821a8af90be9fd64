/** A baseline goes by causes: another seed finds an old fault in other encodings, and that is nothing new. */
import type { Campaign } from '../campaign.ts';
import { causesOf } from '../cause/cause.ts';
import type { Finding } from '../finding.ts';

/** A fault that always shows is not missed in this many cases. */
const ENOUGH_CASES = 50;
const CHANCE = 1e-6;

/** Whether the baseline would have had the finding too, had the fault been there. */
function isRegression({ baselineTotals, totals, settings }: Campaign, { encoding, hits, trigger }: Finding): boolean {
  const before = baselineTotals?.executed[encoding] ?? 0;
  if (trigger?.verdict === 'always') return before >= ENOUGH_CASES;
  const now = Math.max(1, totals.executed[encoding] ?? 0);
  // The chance that all its hits fell to this run. A stream's states hit together, so they count as one.
  return (now / (now + before)) ** (hits / settings.statesPerStream) < CHANCE;
}

/** Pins are of results that the architecture fixes. */
export function canBePinned({ open, unpredictable }: Finding): boolean {
  return !open && !unpredictable;
}

/**
 * Marks each finding that the campaign itself made, unless a pinned baseline's scopes have. Those from its baseline
 * have no batch, and keep their mark.
 */
function markAgainstBaseline(campaign: Campaign): void {
  if (!campaign.baselineTotals) return;
  const fixed = new Set(campaign.fixed?.map(({ id }) => id));
  for (const { findings, known } of causesOf(campaign.findings)) {
    if (known) continue;
    const old = findings.filter(({ batch, baseline }) => batch === undefined && baseline === 'still-there');
    const hadIt = new Set(old.map(({ encoding }) => encoding));
    for (const finding of findings.filter(({ batch }) => batch !== undefined)) {
      if (campaign.baselineScopes && canBePinned(finding)) continue;
      const isNew =
        old.length === 0 ||
        !finding.confirmed ||
        fixed.has(finding.id) ||
        (!hadIt.has(finding.encoding) && isRegression(campaign, finding));
      finding.baseline = isNew ? 'new' : 'still-there';
    }
  }
}

/** Brings each finding's hits and mark up to date, and puts new findings before known ones. */
export function settleFindings(campaign: Campaign): void {
  for (const finding of campaign.findings) finding.hits = campaign.totals.hits[finding.id] ?? finding.hits;
  campaign.findings.sort((a, b) => Number(a.known) - Number(b.known) || (a.id < b.id ? -1 : 1));
  markAgainstBaseline(campaign);
  // What one shard saw fixed may be still there in another. A new finding with the same id is another fault.
  const remaining = new Set(campaign.findings.filter(({ baseline }) => baseline === 'still-there').map(({ id }) => id));
  campaign.fixed &&= campaign.fixed.filter(({ id }) => !remaining.has(id));
}
