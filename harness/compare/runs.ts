/** A backend that runs each case several times is judged by its worst run. */
import type { Backend } from '../../oracle/backend.ts';
import type { Batch } from '../../oracle/batch.ts';
import { worstRuns } from '../../oracle/runs.ts';
import type { States } from '../../oracle/states.ts';
import { Comparison } from './comparison.ts';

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
