import type { Moment } from '../../corpora/known/facts/index.ts';
import { caseOf, type Trial } from '../compare/trial.ts';
import { stateBefore } from '../generate/smaller/steps.ts';

/** The instruction at an index of a trial's case, and the state before it. */
export function momentOf(trial: Trial, guilty: number): Moment {
  const { group, steps } = trial.comparison.batch.referenceRuns[trial.index];
  const given = caseOf(trial);
  const before = steps > 1 ? stateBefore(given, guilty) : given.initial;
  return { instruction: group.instructions[guilty], before, ram: group.stream.ram };
}
