import { States } from './states.ts';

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
