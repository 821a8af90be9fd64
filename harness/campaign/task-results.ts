/** What a campaign asks of a batch, and how it counts the answer. */

import { addTotals, type Campaign, type Limit } from '../../corpora/campaign/campaign.ts';
import { type Finding, faultOf } from '../../corpora/campaign/finding.ts';
import { distinctNotes } from '../../corpora/campaign/notes.ts';
import { storable } from '../../corpora/campaign/repair-finding.ts';
import { batchIndex, batchSize, casesBefore, fullSize } from '../../corpora/campaign/shards.ts';
import { addTimelinePoint, timelinePointOf } from '../../corpora/campaign/timeline.ts';
import { settleFindings } from '../../corpora/campaign/verdict/baseline-marks.ts';
import { isInScope } from '../excuse/scope.ts';
import { BinCounter } from './bin-counter.ts';
import { countBits } from './bit-counter.ts';
import { isMomentDue, markDone } from './schedule.ts';
import type { Task, TaskResult } from './task.ts';

/** Its calls never overlap, and the run does not change during one. If one throws, the campaign ends. */
export interface Observer {
  /** Called before the run counts the batch, and again (not `fresh`) where a lower batch has the same finding. */
  onFinding?(finding: Finding, fresh: boolean): void | Promise<void>;
  /** Called after each batch, and a few times a second between them. */
  onProgress?(): void;
}

/** Whether a finding's case stands, whatever the batch holds. Those carried over from a baseline have no batch. */
function precedes({ batch = -1 }: Finding, index: number): boolean {
  return batch <= index;
}

type Seen = Pick<Task, 'seen' | 'faults'>;

/** By list of findings, which is replaced whenever it changes. */
const allSeen = new WeakMap<readonly Finding[], Seen>();

function seenOf(findings: readonly Finding[]): Seen {
  const seen = allSeen.get(findings) ?? {
    seen: findings.map(({ id }) => id),
    faults: findings.filter(({ known }) => !known).map(faultOf),
  };
  allSeen.set(findings, seen);
  return seen;
}

/** Whether no more than an eighth of the limit is spent. */
function isYoung(campaign: Campaign, { cases, seconds }: Limit, index: number): boolean {
  const isFew = (spent: number, limit: number = Number.POSITIVE_INFINITY): boolean => 8 * spent < limit;
  return isFew(casesBefore(campaign.settings, index + 1), cases) && isFew(campaign.seconds, seconds);
}

export function taskFor(campaign: Campaign, limit: Limit, turn: number): Task {
  const { settings, findings } = campaign;
  const index = batchIndex(campaign, turn);
  // A batch that was broken off starts afresh, since one of its findings may lend its diagnosis to another.
  const earlier = findings.filter((finding) => precedes(finding, index - 1));
  const seen = seenOf(earlier.length === findings.length ? findings : earlier);
  const fixed = campaign.previous && campaign.fixed && seenOf(campaign.fixed).faults;
  return {
    settings,
    index,
    cases: batchSize(campaign, limit, turn),
    ...seen,
    fixedEntries: campaign.fixedEntries,
    mayPostpone: !campaign.baselineTotals && isYoung(campaign, limit, index),
    fixed,
  };
}

/** Keeps those of a batch's findings that the run lacks, or has from a later batch. */
function keepFindings(
  campaign: Campaign,
  index: number,
  found: readonly Finding[],
): [finding: Finding, fresh: boolean][] {
  return found.flatMap((candidate): [Finding, boolean][] => {
    const earlier = campaign.findings.find(({ id }) => id === candidate.id);
    if (earlier && precedes(earlier, index)) return [];
    const finding = { ...storable(candidate), batch: index };
    if (campaign.baselineTotals && !finding.known)
      finding.baseline = isInScope(finding, campaign.baselineScopes ?? []) ? 'still-there' : 'new';
    campaign.findings = [...campaign.findings.filter((other) => other !== earlier), finding];
    return [[finding, !earlier]];
  });
}

/** A batch is counted in one step, so that the run can be saved at any time and resumed from there. */
export async function record(
  campaign: Campaign,
  bins: BinCounter,
  turn: number,
  task: Task,
  result: TaskResult,
  observer: Observer,
): Promise<void> {
  const kept = keepFindings(campaign, task.index, result.findings);
  const fixed = result.fixed?.filter(({ id }) => !campaign.fixed?.some((other) => other.id === id)) ?? [];
  if (fixed.length > 0) campaign.fixed = [...(campaign.fixed ?? []), ...fixed.map(storable)];
  if (kept.length > 0) settleFindings(campaign);
  for (const [finding, fresh] of kept) await observer.onFinding?.(finding, fresh);
  const isShort = task.cases < fullSize(campaign.settings, task.index);
  // A short batch may be taken back, so its own totals must be whole.
  const counter = isShort ? new BinCounter(result.totals) : bins;
  counter.add(result.coverage ?? []);
  if (isShort) counter.close();
  else countBits(campaign, result.coverage ?? []);
  addTotals(campaign.totals, result.totals);
  markDone(campaign, turn);
  if (isShort) campaign.short = { turn, cases: task.cases, totals: result.totals };
  if (result.notes.length > 0) campaign.notes = distinctNotes([...campaign.notes, ...result.notes]);
  for (const [i, backend] of (result.backends ?? []).entries()) {
    if (campaign.backends[i]?.version === 'unknown')
      campaign.backends[i] = { ...backend, name: campaign.backends[i].name };
  }
  if (kept.length > 0 || isMomentDue(campaign)) addTimelinePoint(campaign, timelinePointOf(campaign));
}
