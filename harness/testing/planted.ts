import { Worker } from '../campaign/job/worker.ts';
import { runCampaign } from '../campaign/loop.ts';
import { newCampaign } from '../campaign/start.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { loadKnown } from '../excuse/load.ts';

/** A campaign in this process, which leaves the backends open. */
export async function fuzz(backends, settings, cases, known = loadKnown()) {
  const backendSet = new BackendSet(...backends);
  const run = await newCampaign(backendSet, known, { seed: 1, ...settings });
  await runCampaign(run, [new Worker(backendSet, known)], { cases });
  return run;
}

/** A sweep, or one shard of it, to its end. */
export async function sweep(backends, settings, known = loadKnown(), shard = undefined) {
  const backendSet = new BackendSet(...backends);
  const run = { ...(await newCampaign(backendSet, known, { seed: 1, ...settings })), shard };
  await runCampaign(run, [new Worker(backendSet, known)], run.limit);
  return run;
}
