import { setMaxListeners } from 'node:events';
import { type Campaign, type Limit, sum } from '../../corpora/campaign/campaign.ts';
import type { BackendResult } from '../../corpora/campaign/finding.ts';
import { batchSize, nextTurn, secondsLeft } from '../../corpora/campaign/shards.ts';
import { addTimelinePoint, timelinePointOf } from '../../corpora/campaign/timeline.ts';
import { settleFindings } from '../../corpora/campaign/verdict/baseline-marks.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { unsupportedText } from '../../reports/view/skipped.ts';
import { BinCounter } from './bin-counter.ts';
import { Deadline } from './deadline.ts';
import { reopenShortBatch } from './schedule.ts';
import type { Executor, Task, TaskResult } from './task.ts';
import { type Observer, record, taskFor } from './task-results.ts';

export interface Limits extends Limit {
  /** Ends the campaign early. Batches under way get a moment to finish. */
  readonly signal?: AbortSignal;
  /** By default it counts from the loop's start. */
  readonly deadline?: Deadline;
}

const TICK_MS = 200;
const GRACE_SECONDS = 3;
/** How long shrinking may go on beyond the deadline. */
const SHRINK_SECONDS = 120;
/** Enough for an emulator of one instruction to have met it. */
const MOST_REFUSED = 500_000;

/** Whether the run has reported a backend that hangs or crashes. Its batches may then take long to finish. */
function isSlowed({ findings }: Campaign): boolean {
  const costly = ({ state }: BackendResult): boolean => state.outcome === 'timeout' || state.outcome === 'crash';
  return findings.some((finding) => !finding.known && finding.results.some(costly));
}

/** Throws where the backends refuse everything, which is better known now than in the morning. */
function checkFruitful(campaign: Campaign): void {
  const { cases, skipped } = campaign.totals;
  if (cases > 0) return;
  const refusals = Object.entries(skipped).filter(([reason]) => reason.startsWith('unsupported'));
  if (sum(Object.fromEntries(refusals)) < MOST_REFUSED) return;
  const reasons = refusals.map(([reason]) => reason).join(' or ');
  const why = unsupportedText(campaign);
  throw new BackendError(`nothing was compared: every case was ${reasons}${why && `: ${why}`}`);
}

/** A batch that an executor has. */
interface RunningTask {
  readonly executor: Executor;
  /** It has something to shrink. */
  differs: boolean;
}

/** Says what became of the batches that were still under way at the deadline. */
function abandon(campaign: Campaign, jobs: ReadonlySet<RunningTask>, silence: number): void {
  if ([...jobs].some(({ differs }) => differs)) {
    throw new BackendError(`a batch differed, but was not shrunk within ${SHRINK_SECONDS} s of the time limit`);
  }
  const text = `the backends finished no batch in the last ${Math.round(silence)} s`;
  if (campaign.done.length === 0) throw new BackendError(`${text}; if they are only slow, give a longer --time`);
  campaign.notes.push(`The batches under way at the time limit were given up: ${text}.`);
}

/** Hands the batches that the run has not done to the executors until a limit is reached, and adds what they find. */
export async function runCampaign(
  campaign: Campaign,
  executors: readonly Executor[],
  limits: Limits,
  observer: Observer = {},
): Promise<void> {
  reopenShortBatch(campaign, limits);
  const { deadline = new Deadline(secondsLeft(campaign, limits)) } = limits;
  const origin = performance.now() - campaign.seconds * 1000;
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const jobs = new Set<RunningTask>();
  const arrived: { turn: number; task: Task; result: TaskResult }[] = [];
  const failures: unknown[] = [];
  let turn = nextTurn(campaign, 0);
  let graceEnds = Number.POSITIVE_INFINITY;
  let heardAt = campaign.seconds;
  let isLate = false;
  let wake = (): void => {};

  const hand = async (executor: Executor, turn: number): Promise<void> => {
    const job = { executor, differs: false };
    jobs.add(job);
    const task = taskFor(campaign, limits, turn);
    try {
      const result = await executor.run(task, stopping.signal, () => {
        job.differs = true;
      });
      if (result) arrived.push({ turn, task, result });
      heardAt = campaign.seconds;
    } catch (error) {
      failures.push(error);
    }
    jobs.delete(job);
    wake();
  };

  const handOut = (): void => {
    for (const executor of executors) {
      let busy = [...jobs].filter((job) => job.executor === executor).length;
      for (; !stopping.signal.aborted && busy < executor.slots && batchSize(campaign, limits, turn) > 0; busy++) {
        void hand(executor, turn);
        turn = nextTurn(campaign, turn + 1);
      }
    }
  };

  const bins = new BinCounter(campaign.totals);
  const ticker = setInterval(() => wake(), TICK_MS);
  try {
    for (;;) {
      for (let next = arrived.shift(); next; next = arrived.shift()) {
        await record(campaign, bins, next.turn, next.task, next.result, observer);
      }
      const timeIsUp = isLate || secondsLeft(campaign, limits) <= 0;
      const urgent = failures.length > 0 || limits.signal?.aborted || (timeIsUp && isSlowed(campaign));
      if (urgent) graceEnds = Math.min(graceEnds, performance.now() + GRACE_SECONDS * 1000);
      checkFruitful(campaign);
      if (urgent || timeIsUp) stopping.abort();
      handOut();
      if (jobs.size === 0 || performance.now() > graceEnds) break;
      if (!urgent && deadline.left < ([...jobs].some(({ differs }) => differs) ? -SHRINK_SECONDS : 0)) {
        abandon(campaign, jobs, campaign.seconds - heardAt);
        break;
      }
      observer.onProgress?.();
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
      // Backends in this process may never wait for anything, and signals and timers need their turn.
      await new Promise(setImmediate);
      campaign.seconds = Math.round(performance.now() - origin) / 1000;
      isLate = deadline.left < GRACE_SECONDS;
    }
    // What a slow start took from the time is spent all the same.
    if (isLate) campaign.seconds = Math.max(campaign.seconds, limits.seconds ?? 0);
  } finally {
    clearInterval(ticker);
    bins.close();
    stopping.abort();
    if (campaign.seconds !== campaign.timeline.at(-1)?.seconds) addTimelinePoint(campaign, timelinePointOf(campaign));
    settleFindings(campaign);
  }
  if (failures.length > 0) throw failures[0];
}
