import { Worker } from '../campaign/job/worker.ts';
import { runCampaign } from '../campaign/loop.ts';
import { newCampaign } from '../campaign/start.ts';
import { Panel } from '../compare/panel.ts';
import { loadKnown } from '../excuse/load.ts';

/** A campaign in this process, which leaves the backends open. */
export async function fuzz(backends, settings, cases, known = loadKnown()) {
  const panel = new Panel(...backends);
  const run = await newCampaign(panel, known, { seed: 1, ...settings });
  await runCampaign(run, [new Worker(panel, known)], { cases });
  return run;
}

/** A sweep, or one shard of it, to its end. */
export async function sweep(backends, settings, known = loadKnown(), shard = undefined) {
  const panel = new Panel(...backends);
  const run = { ...(await newCampaign(panel, known, { seed: 1, ...settings })), shard };
  await runCampaign(run, [new Worker(panel, known)], run.limit);
  return run;
}
