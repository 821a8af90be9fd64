/** A stream's cases mostly differ for one reason, so one is blamed in full and the others are checked against it. */

import type { Fault } from '../../corpora/campaign/finding.ts';
import { holds } from '../../corpora/known/condition.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { Trial } from '../compare/trial.ts';
import { departing, departureOf, dies } from '../compare/trial.ts';
import { explain } from '../excuse/explain.ts';
import type { Blamed } from './blame.ts';
import { momentOf } from './moment.ts';
import { wrongFlags, wrongOutcomes } from './symptom.ts';

/** Cases in sets that take the same way through one stream, and on which the same backends depart in the same way. */
export function alikeAmong(trials: readonly Trial[]): Trial[][] {
  const sets = new Map<string, Trial[]>();
  for (const trial of trials) {
    const { group, steps, passed } = trial.comparison.batch.referenceRuns[trial.index];
    const ways = departing(trial).map((backend) => {
      const fields = departureOf(trial, backend);
      const flags = wrongFlags(trial, backend);
      const outcomes = fields.includes('outcome') ? wrongOutcomes(trial, backend) : undefined;
      return [backend, fields, flags?.bits, flags?.lost, outcomes?.expected, outcomes?.actual];
    });
    const key = [group.first, steps, passed, ways].join();
    const set = sets.get(key) ?? [];
    sets.set(key, set);
    set.push(trial);
  }
  return [...sets.values()];
}

/**
 * Whether what was blamed for the first of a set shows in another of it too: in that case's own state, the instruction
 * meets the fault's trigger, or the same known divergences explain it.
 */
export function standsFor(
  blamed: Blamed,
  fault: Fault | undefined,
  other: Trial,
  known: readonly KnownDivergence[],
): boolean {
  const { comparison, index, suspect, explanations, unconfirmed, note } = blamed;
  const own = comparison.batch.referenceRuns[index].group.stream.words;
  const { words } = other.comparison.batch.referenceRuns[other.index].group.stream;
  const at = words.indexOf(own[0]);
  if (!fault || unconfirmed || note || own.length > 1 || at < 0 || at !== words.lastIndexOf(own[0])) return false;
  if (dies(other, suspect)) return false;
  // A diagnosis would have predicted a case that has nothing else in it.
  if (fault.diagnosed && words.length === 1) return false;
  const when = fault.when ?? fault.diagnosed?.diagnosis.when;
  if (explanations.length === 0) return !when || holds(when, momentOf(other, at));
  const entries = explain(other, suspect, at, known);
  return entries.length > 0 && entries.every((entry) => explanations.includes(entry));
}
