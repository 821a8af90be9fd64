/** Counts the hits that need no backend to run again: what is predicted, and what is in an accepted scope as it stands. */

import { count, type Totals } from '../../corpora/campaign/campaign.ts';
import { knownFindingId } from '../../corpora/campaign/finding.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { Comparison } from '../compare/comparison.ts';
import { departing, type Trial } from '../compare/trial.ts';
import { classify } from '../excuse/divergence.ts';
import { explainAnywhere, predicted, UNCHANGED } from '../excuse/explain.ts';
import type { QuirkExcuse } from '../excuse/quirks.ts';
import type { Blamed } from './blame.ts';
import type { FindingIndex, Seen } from './finding-index.ts';
import type { Diagnoser } from './search/diagnoser.ts';

/** Counts the case of that index as a hit of a finding. */
export type Credit = (source: number, id: string) => void;

export interface Uncounted {
  readonly rest: Trial[];
  /** By the id of its finding, the first hit of each entry that has no example yet. */
  readonly examples: Map<string, { trial: Trial; suspect: number; entry: KnownDivergence }>;
}

export function countUnchanged(totals: Totals | undefined): void {
  if (totals) totals.unchanged = (totals.unchanged ?? 0) + 1;
}

function countQuirks(totals: Totals, backend: string, excuse: QuirkExcuse | undefined): void {
  if (!excuse || excuse.entries.includes(UNCHANGED)) return;
  const tally = excuse.isExact ? 'quirks' : 'noWitness';
  totals[tally] ??= {};
  totals[tally][backend] ??= {};
  // A case without a witness counts once, so that those counts add up.
  for (const { id } of excuse.isExact ? excuse.entries : excuse.entries.slice(-1)) count(totals[tally][backend], id);
}

function entriesOf(excuses: readonly (QuirkExcuse | undefined)[]): Iterable<KnownDivergence> {
  return excuses.length === 1 ? (excuses[0]?.entries ?? []) : new Set(excuses.flatMap((each) => each?.entries ?? []));
}

/** A string that is made anew must be hashed anew, at each of millions of hits. */
const findingIds = new WeakMap<KnownDivergence, string>();

function findingIdOf(entry: KnownDivergence): string {
  if (!findingIds.has(entry)) findingIds.set(entry, knownFindingId([entry.id]));
  return findingIds.get(entry) as string;
}

export class HitCounter {
  private readonly known: readonly KnownDivergence[];
  private readonly findingIndex: FindingIndex;
  private readonly diagnoser: Diagnoser;

  constructor(known: readonly KnownDivergence[], findingIndex: FindingIndex, diagnoser: Diagnoser) {
    this.known = known;
    this.findingIndex = findingIndex;
    this.diagnoser = diagnoser;
  }

  /** Counts the cases that quirks, accepted diagnoses or the previous build account for. */
  countExcused(
    comparison: Comparison,
    indices: readonly number[],
    seen: Seen,
    totals: Totals | undefined,
    credit: Credit,
  ): Uncounted {
    const left: Uncounted = { rest: [], examples: new Map() };
    for (const index of indices) {
      const trial = { comparison, index };
      const backends = departing(trial);
      const excuses = backends.map((backend) => predicted(trial, backend, this.known));
      if (totals)
        for (const [i, backend] of backends.entries())
          countQuirks(totals, comparison.backends[backend].name, excuses[i]);
      if (excuses.includes(undefined)) left.rest.push(trial);
      else if (excuses[0]?.entries.includes(UNCHANGED)) countUnchanged(totals);
      else {
        for (const entry of entriesOf(excuses)) {
          const id = findingIdOf(entry);
          credit(index, id);
          if (left.examples.has(id) || this.findingIndex.fault(id, seen)) continue;
          const suspect = backends[excuses.findIndex((excuse) => excuse?.entries.includes(entry))];
          left.examples.set(id, { trial, suspect, entry });
        }
      }
    }
    return left;
  }

  /** Counts a case that no quirk excuses for the findings that the run already has, if it can. */
  count(trial: Trial, seen: Seen, credit: Credit): boolean {
    const ids = this.predicting(trial, seen) ?? this.inScopeAnywhere(trial, seen) ?? this.inScope(trial, seen);
    for (const id of ids ?? []) credit(trial.index, id);
    return ids !== undefined;
  }

  /** The finding of another encoding that a step counts for, early in a campaign. */
  earlyHitOf(step: Blamed, seen: Seen): string | undefined {
    const isPlain = step.explanations.length === 0 && !step.unconfirmed && !step.note;
    return seen.isEarly && isPlain ? this.diagnoser.predictingAnywhere(step, step.suspect, seen)[0]?.id : undefined;
  }

  /** The findings whose diagnoses predict all that is not excused. */
  private predicting(trial: Trial, seen: Seen): string[] | undefined {
    const suspects = departing(trial).filter((backend) => !predicted(trial, backend, this.known));
    const faults = suspects.map((backend) => {
      const own = this.diagnoser.predicting(trial, backend, seen);
      return own.length === 0 && seen.isEarly ? this.diagnoser.predictingAnywhere(trial, backend, seen) : own;
    });
    return faults.some((own) => own.length === 0) ? undefined : faults.flat().map(({ id }) => id);
  }

  /** The findings of some entries, if each has one. A case that takes several of them then needs none of its own. */
  findingsOf(entries: readonly KnownDivergence[], seen: Seen): string[] | undefined {
    const ids = entries.map(findingIdOf);
    return ids.length > 0 && ids.every((id) => this.findingIndex.fault(id, seen)) ? ids : undefined;
  }

  private inScopeAnywhere(trial: Trial, seen: Seen): string[] | undefined {
    const backends = departing(trial);
    return backends.length === 1 ? this.findingsOf(explainAnywhere(trial, backends[0], this.known), seen) : undefined;
  }

  private inScope(trial: Trial, seen: Seen): string[] | undefined {
    const { group, steps } = trial.comparison.batch.referenceRuns[trial.index];
    if (group.instructions.length > 1 || steps > 1) return undefined;
    const divergence = classify(trial.comparison, trial.index, this.known);
    if (!divergence?.excuses.has(divergence.suspect) || divergence.explanations.includes(UNCHANGED)) return undefined;
    const each = this.findingsOf(divergence.explanations, seen);
    if (each) return each;
    const id = this.findingIndex.hitOf(divergence, seen);
    return id === undefined ? undefined : [id];
  }
}
