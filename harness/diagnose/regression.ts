/** Tells a regression from the other ways in which a target's wrong result can differ from what was predicted for it. */

import { encodingName } from '../../corpora/case/instructions.ts';
import type { KnownDivergence } from '../../corpora/known/schema.ts';
import type { Trial } from '../compare/trial.ts';
import { caseOf, departureOf, dies, mayLoad } from '../compare/trial.ts';
import { acceptedRules, predicted, UNCHANGED } from '../excuse/explain.ts';
import { activeWords, withoutZeros } from '../generate/smaller/edit.ts';
import type { CaseRunner } from '../shrink/case-runner.ts';
import { Reducer } from '../shrink/reducer.ts';

/** The words that have been seen to differ on new processes too. A restart is dear, so they get no second one. */
const confirmed = new WeakMap<CaseRunner, Set<string>>();

/**
 * A load from the wrong address gives whatever earlier cases left there, which neither the previous build nor a
 * diagnosis can know. Returns the trial that shows one of them to be right on a new process, if there is one.
 */
export async function predictedAfresh(
  caseRunner: CaseRunner,
  known: readonly KnownDivergence[],
  trial: Trial,
): Promise<Trial | undefined> {
  const { comparison, index } = trial;
  if (dies(trial, 0) || !comparison.ran(0, index)) return undefined;
  const encodings = comparison.batch.referenceRuns[index].group.instructions.map(encodingName);
  const isAccepted = acceptedRules(trial, 0, known).some((rule) =>
    rule.encodings.some((name) => encodings.includes(name)),
  );
  if (!comparison.previous && !isAccepted) return undefined;
  const names = encodings.join();
  const seen = confirmed.get(caseRunner) ?? new Set<string>();
  confirmed.set(caseRunner, seen);
  if (seen.has(names) || !mayLoad(trial)) return undefined;
  // Where the right value is zero, so may be what a new process has in the wrong place.
  for (const given of [caseOf(trial), withoutZeros(caseOf(trial))]) {
    const again = await caseRunner.afresh(given);
    if (departureOf(again, 0).length === 0) continue;
    if (predicted(again, 0, known)) return again;
    break;
  }
  seen.add(names);
  return undefined;
}

/**
 * What a reduced case of the target's comes down to, given what predicts it. It may differ from the previous build's
 * only because one of its two faults is mended, and then it holds a smaller case that departs just as before.
 */
export async function againstPrevious(
  caseRunner: CaseRunner,
  known: readonly KnownDivergence[],
  trial: Trial,
): Promise<Trial[]> {
  if (dies(trial, 0)) return [trial];
  const isNoQuirk = (each: Trial): boolean => predicted(each, 0, known)?.entries.includes(UNCHANGED) ?? true;
  const isWhole = !trial.comparison.previous || activeWords(caseOf(trial).stream).length <= 1;
  const parts = isWhole ? [trial] : await new Reducer(caseRunner, trial, 0, isNoQuirk).reduce(trial);
  return Promise.all(
    parts.map(async (part) =>
      predicted(part, 0, known) ? part : ((await predictedAfresh(caseRunner, known, part)) ?? part),
    ),
  );
}
