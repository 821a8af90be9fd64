import { sum } from '../corpora/campaign/campaign.ts';
import type { CpuName } from '../emulator/profile.ts';
import { Worker } from '../harness/campaign/job/worker.ts';
import { runCampaign } from '../harness/campaign/loop.ts';
import { newCampaign } from '../harness/campaign/start.ts';
import { BackendSet } from '../harness/compare/backend-set.ts';
import { loadKnown } from '../harness/excuse/load.ts';

const CASES = 200_000;

/** The share of a campaign's cases for which a quirk makes QEMU no witness. */
export function shareWithoutWitness(cpu: CpuName, privileged: boolean): Promise<number> {
  return BackendSet.using(['core', 'qemu'], async (backendSet) => {
    const known = loadKnown();
    const campaign = await newCampaign(backendSet, known, { seed: 1, cpu, privileged });
    await runCampaign(campaign, [new Worker(backendSet, known)], { cases: CASES });
    return sum(campaign.totals.noWitness?.qemu ?? {}) / campaign.totals.cases;
  });
}
