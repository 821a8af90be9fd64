import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Campaign, Settings } from '../../corpora/campaign/campaign.ts';
import type { BackendInfo, Finding } from '../../corpora/campaign/finding.ts';
import type { RunPins } from '../../corpora/campaign/run-pins.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { type Recheck, type RecheckOptions, recheck } from './baseline.ts';
import { Worker } from './job/worker.ts';
import { type BackendSetup, WorkerProcess } from './job/worker-process.ts';
import type { Pinnable } from './pins.ts';
import { pinRun } from './pins.ts';
import { newCampaign } from './start.ts';
import type { Executor } from './task.ts';

const CLOSE_MS = 3000;

/** All of a campaign that needs backends. It may be on this machine or behind a queue. */
export interface WorkerPool {
  readonly executors: readonly Executor[];
  /** A campaign that has not begun, with the settings left open filled in. */
  begin(given: Partial<Settings>): Promise<Campaign>;
  recheck(baseline: readonly Finding[], terms?: RecheckOptions): Promise<Recheck>;
  /** It takes about so many seconds at most. */
  pin(campaign: Pinnable, seconds: number): Promise<RunPins>;
  close(): Promise<void>;
}

/** This process, and a further one for each further job. */
export async function localWorkerPool(
  setup: BackendSetup,
  jobs: number = availableParallelism(),
): Promise<WorkerPool & { readonly backendSet: BackendSet }> {
  const { backends, known } = setup;
  const backendSet = await BackendSet.open(backends, setup.previous);
  const further = [...backendSet.backends, backendSet.previous].some((backend) => backend?.exclusive) ? 0 : jobs - 1;
  const spareCore = availableParallelism() > further + 1;
  const executors = [
    new Worker(backendSet, known, spareCore),
    ...Array.from({ length: further }, () => new WorkerProcess(setup, spareCore)),
  ];
  return {
    backendSet,
    executors,
    begin: (given) => newCampaign(backendSet, known, given),
    recheck: (baseline, terms) => recheck(backendSet, known, baseline, terms),
    pin: (campaign, seconds) => pinRun(backendSet, campaign, seconds),
    close: async () => {
      // A backend may first finish a batch that the campaign gave up on. Its process ends with this one in any case.
      const closed = Promise.all([backendSet, ...executors].map((each) => each.close()));
      await Promise.race([closed, sleep(CLOSE_MS, undefined, { ref: false })]);
    },
  };
}

/** Why two sets of backends with the same names would not give the same results, if they would not. */
export function versionMismatch(wanted: readonly BackendInfo[], present: readonly BackendInfo[]): string | undefined {
  for (const [i, { name, version }] of present.entries()) {
    // A command need not give its version before its first answer.
    if (version === wanted[i]?.version || [version, wanted[i]?.version].includes('unknown')) continue;
    return `the campaign began with ${name} ${wanted[i]?.version}, and this is ${name} ${version}`;
  }
  return undefined;
}
