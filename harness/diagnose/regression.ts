/** Tells a regression from the other ways in which a target's wrong result can differ from its previous build's. */

import { encodingName } from '../../corpora/case/instructions.ts';
import type { KnownDivergence } from '../../corpora/known/schema.ts';
import type { Trial } from '../compare/trial.ts';
import { caseOf, departureOf, dies, mayLoad } from '../compare/trial.ts';
import { predicted, UNCHANGED } from '../excuse/explain.ts';
import { activeWords, withoutZeros } from '../generate/smaller/edit.ts';
import type { CaseRunner } from '../shrink/case-runner.ts';
import { Reducer } from '../shrink/reducer.ts';

/** The words that have been seen to differ on new processes too. A restart is dear, so they get no second one. */
const confirmed = new WeakMap<CaseRunner, Set<string>>();

/**
 * A load from the wrong address gives whatever earlier cases left there, and the two builds have not run the same ones.
 * Returns the trial that shows the fault to be unchanged, if there is one.
 */
export async function unchangedAfresh(caseRunner: CaseRunner, trial: Trial): Promise<Trial | undefined> {
  if (!trial.comparison.previous || dies(trial, 0) || !trial.comparison.ran(0, trial.index)) return undefined;
  const { instructions } = trial.comparison.batch.referenceRuns[trial.index].group;
  const names = instructions.map(encodingName).join();
  const seen = confirmed.get(caseRunner) ?? new Set<string>();
  confirmed.set(caseRunner, seen);
  if (seen.has(names) || !mayLoad(trial)) return undefined;
  // Where the right value is zero, so may be what a new process has in the wrong place.
  for (const given of [caseOf(trial), withoutZeros(caseOf(trial))]) {
    const again = await caseRunner.afresh(given);
    if (departureOf(again, 0).length === 0) continue;
    if (again.comparison.isUnchanged(again.index)) return again;
    break;
  }
  seen.add(names);
  return undefined;
}

/**
 * What a reduced case of the target's comes down to, given its previous build. It may differ from that build's only
 * because one of its two faults is mended, and then it holds a smaller case that departs just as before.
 */
export async function againstPrevious(
  caseRunner: CaseRunner,
  known: readonly KnownDivergence[],
  trial: Trial,
): Promise<Trial[]> {
  if (!trial.comparison.previous || dies(trial, 0)) return [trial];
  const isNoQuirk = (each: Trial): boolean => predicted(each, 0, known)?.entries.includes(UNCHANGED) ?? true;
  const isWhole = activeWords(caseOf(trial).stream).length <= 1;
  const parts = isWhole ? [trial] : await new Reducer(caseRunner, trial, 0, isNoQuirk).reduce(trial);
  return Promise.all(
    parts.map(async (part) => (predicted(part, 0, known) ? part : ((await unchangedAfresh(caseRunner, part)) ?? part))),
  );
}
