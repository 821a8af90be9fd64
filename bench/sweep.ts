import { readFileSync } from 'node:fs';
import { addTotals } from '../corpora/campaign/campaign.ts';
import type { Space } from '../corpora/campaign/sweep.ts';
import { sweepFigures, WHOLE_SPACE } from '../corpora/campaign/sweep-figures.ts';
import { Worker } from '../harness/campaign/job/worker.ts';
import { newCampaign } from '../harness/campaign/start.ts';
import { BackendSet } from '../harness/compare/backend-set.ts';
import { loadKnown } from '../harness/excuse/load.ts';
import { childrenOf } from './children.ts';

/** A sample this sparse has all of a space in each few dozen batches. */
const SAMPLE = 4_000_000;
const WARM_UP_BATCHES = 20;
/** Linux counts a process's CPU time in hundredths of a second. */
const TICKS_PER_SECOND = 100;

export interface SweepSpeed {
  /** Words walked for each second of CPU time, QEMU's included. */
  readonly wordsPerSecond: number;
  /** The share of those words that was compared. */
  readonly comparedShare: number;
  /** The share of that time that QEMU took. */
  readonly qemuShare: number;
  readonly wholeSpaceHoursOnTwoCores: number;
}

/** The user and system time of a process, or with `ended` those of the children that it has waited for. */
function ticksOf(pid: number, ended: boolean = false): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /, '').split(' ');
  const at = ended ? 13 : 11;
  return Number(fields[at]) + Number(fields[at + 1]);
}

/** QEMU is replaced as it grows, so those that have ended count too. */
function childSeconds(): number {
  const children = childrenOf(process.pid);
  return children.reduce((total, pid) => total + ticksOf(pid), ticksOf(process.pid, true)) / TICKS_PER_SECOND;
}

function ownSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Sweeps an even sample of a space on the core and QEMU, for about `seconds` of CPU time. */
export function measureSweep(space: Space = 'all', seconds: number = 3): Promise<SweepSpeed> {
  return BackendSet.using(['core', 'qemu'], async (backendSet) => {
    const known = loadKnown();
    const run = await newCampaign(backendSet, known, { seed: 1, sweep: { space, sample: SAMPLE } });
    const worker = new Worker(backendSet, known);
    const { settings, totals } = run;
    const task = (index: number) => ({ settings, index, cases: settings.batchCases, seen: [] });
    let index = 0;
    while (index < WARM_UP_BATCHES) await worker.run(task(index++));
    const [own, child] = [ownSeconds(), childSeconds()];
    let qemu = 0;
    while (run.seconds < seconds) {
      addTotals(totals, (await worker.run(task(index++))).totals);
      qemu = childSeconds() - child;
      run.seconds = ownSeconds() - own + qemu;
    }
    const { wordsPerSecond = 0, walked = 0, compared = 0 } = sweepFigures(run) ?? {};
    return {
      wordsPerSecond,
      comparedShare: compared / walked,
      qemuShare: qemu / run.seconds,
      wholeSpaceHoursOnTwoCores: WHOLE_SPACE / wordsPerSecond / 2 / 3600,
    };
  });
}
