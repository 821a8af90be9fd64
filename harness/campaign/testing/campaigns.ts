import { packageFile } from '../../../corpora/package.ts';
import { loadKnown } from '../../excuse/load.ts';
import { runCampaign } from '../loop.ts';
import { localWorkerPool } from '../worker-pool.ts';

export const ADAPTER = `module:${packageFile('harness/campaign/testing/adapter.js')}`;
export const SETUP = { backends: [ADAPTER, 'core'], known: loadKnown() };
export const BACKEND_FLAGS = ['--target', ADAPTER, '--oracle', 'core'];

/** What the adapter can run. */
export const SETTINGS = { seed: 7, cpu: 'cortex-m0', only: '^(ADC_r|SUB_r|MOV_i)_T1$', statesPerStream: 2 };
/** For many batches from few cases. */
export const SMALL = { ...SETTINGS, batchCases: 64 };
export const FLAGS = [...BACKEND_FLAGS, '--seed', '7', '--only', SETTINGS.only, '--states', '2'];

/** A worker pool that lasts as long as the test. */
export async function workerPoolFor(t, jobs = 1) {
  const workerPool = await localWorkerPool(SETUP, jobs);
  t.teardown(() => workerPool.close());
  return workerPool;
}

export async function campaign(workerPool, limit, { settings = SETTINGS, shard, observer } = {}) {
  const run = { ...(await workerPool.begin(settings)), limit, shard };
  await runCampaign(run, workerPool.executors, limit, observer);
  return run;
}

/** All of a run that must not depend on how it was split, broken off or spread out. */
export function essence({ totals, findings }) {
  return JSON.parse(JSON.stringify({ totals, findings }));
}
