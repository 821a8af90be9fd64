/** A backend that runs each case several times is judged by its worst run. */
import type { Backend } from '../../oracle/backend.ts';
import type { Batch } from '../../oracle/batch.ts';
import { States } from '../../oracle/states.ts';
import { Comparison } from './comparison.ts';

/** For each case the run with the most `faults`, and of equals the last, which is the likeliest to be compiled. */
export function worstRuns(last: States, faults: (run: States, index: number) => number): States {
  if (!last.earlierRuns) return last;
  const runs = [...last.earlierRuns, last];
  const worst = new States(last.width, last.count);
  for (let index = 0; index < last.count; index++) {
    const counts = runs.map((run) => faults(run, index));
    worst.addRange(runs[counts.lastIndexOf(Math.max(...counts))], index, index + 1);
  }
  return worst;
}

/** `results` are those of all the backends. Each becomes its runs that are furthest from the right result. */
export function judgedRuns(batch: Batch, backends: readonly Backend[], results: readonly States[]): readonly States[] {
  if (!results.some(({ earlierRuns }) => earlierRuns)) return results;
  return results.map((last, backend) => {
    const comparisons = new Map<States, Comparison>();
    return worstRuns(last, (run, index) => {
      const comparison = comparisons.get(run) ?? new Comparison(batch, backends, results.with(backend, run));
      comparisons.set(run, comparison);
      return comparison.ran(backend, index) ? comparison.departure(backend, index).length : -1;
    });
  });
}
