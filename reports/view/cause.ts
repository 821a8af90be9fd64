import { type Campaign, executedEncodings } from '../../corpora/campaign/campaign.ts';
import { type Cause, causesOf } from '../../corpora/campaign/cause/cause.ts';
import { evidenceText, type Finding, type Severity, triggerText } from '../../corpora/campaign/finding.ts';
import { shellWord } from '../escape.ts';
import { reachRemarks } from './code-places.ts';
import { historyOf, STATUSES, type Status, statusOf } from './finding.ts';
import { list, plural } from './words.ts';

/** What every report says of a cause. */
export interface CauseView {
  readonly cause: Cause;
  readonly status: Status;
  /** A known divergence goes by its id, as its rule is too long for a title. */
  readonly title: string;
  /** Its severity in a word or two. */
  readonly label: string;
  /** The evidence for its diagnosis, or else its trigger, if it has one. */
  readonly trigger: string;
  /** What the expected result rests on: a known divergence's rule, a chip's behaviour or a trusted oracle. */
  readonly basis: string;
  /** Such as "3 findings, 120 hits". */
  readonly size: string;
  /** Sentences for the reader. */
  readonly remarks: readonly string[];
  /** The best example first. Where the cause is new, that is a new finding. */
  readonly findings: readonly { readonly finding: Finding; readonly status: Status }[];
}

export const SEVERITY_LABELS: Readonly<Record<Severity, string>> = {
  crash: 'crash',
  value: 'wrong value',
  flags: 'wrong flags',
  accesses: 'accesses',
  cycles: 'cycles',
  exception: 'exception',
  missing: 'missing',
  'not-undefined': 'not UNDEFINED',
};

function basisOf({ title, findings: [{ chip, open, known }] }: Cause): string {
  if (known) return title;
  if (chip) return `by documented chip behaviour ${list(chip.map(({ id }) => id))}`;
  return open ? 'open in the architecture, so by the oracle' : '';
}

function remarksOn({ probablyAdapter, findings }: Cause, { backends: [target], totals }: Campaign): string[] {
  const doctor = `armdiff doctor --target ${shellWord(target.name)}`;
  const adapter = probablyAdapter
    ? [`Nearly everything differs in this one way, so it is probably the adapter. Run: ${doctor}`]
    : [];
  const changedPin = findings
    .filter(({ pin }) => pin)
    .slice(0, 1)
    .flatMap((finding) => historyOf(finding) ?? []);
  return [...adapter, ...changedPin, ...reachRemarks(totals, findings)];
}

function viewOf(cause: Cause, campaign: Campaign, fixed: boolean): CauseView {
  const findings = cause.findings
    .map((finding) => ({ finding, status: fixed ? ('fixed' as const) : statusOf(finding) }))
    .sort((a, b) => STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status));
  const [{ status }] = findings;
  const fresh = findings.filter((each) => each.status === 'new').length;
  const size = [
    findings.length > 1 &&
      `${plural(findings.length, 'finding')}${fresh > 0 && fresh < findings.length ? ` (${fresh} new)` : ''}`,
    !fixed && plural(cause.hits, 'hit'),
  ];
  return {
    cause,
    status,
    title: cause.known ? cause.id : cause.title,
    label: SEVERITY_LABELS[cause.severity],
    trigger: fixed
      ? ''
      : cause.diagnosis
        ? evidenceText(cause.diagnosis)
        : cause.trigger
          ? triggerText(cause.trigger)
          : '',
    basis: basisOf(cause),
    size: size.filter(Boolean).join(', '),
    remarks: fixed ? [] : remarksOn(cause, campaign),
    findings,
  };
}

/** A run's causes in the order in which they need attention: by status, then by rank. */
export function causeViews(campaign: Campaign): CauseView[] {
  return [
    ...causesOf(campaign.findings, executedEncodings(campaign)).map((cause) => viewOf(cause, campaign, false)),
    ...causesOf(campaign.fixed ?? []).map((cause) => viewOf(cause, campaign, true)),
  ].sort((a, b) => STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status));
}
