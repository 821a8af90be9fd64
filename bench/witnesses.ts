import { sum } from '../corpora/campaign/campaign.ts';
import type { CpuName } from '../emulator/profile.ts';
import { Worker } from '../harness/campaign/job/worker.ts';
import { runCampaign } from '../harness/campaign/loop.ts';
import { newCampaign } from '../harness/campaign/start.ts';
import { Panel } from '../harness/compare/panel.ts';
import { loadKnown } from '../harness/excuse/load.ts';

const CASES = 200_000;

/** The share of a campaign's cases for which a quirk makes QEMU no witness. */
export function shareWithoutWitness(cpu: CpuName, privileged: boolean): Promise<number> {
  return Panel.using(['core', 'qemu'], async (panel) => {
    const known = loadKnown();
    const campaign = await newCampaign(panel, known, { seed: 1, cpu, privileged });
    await runCampaign(campaign, [new Worker(panel, known)], { cases: CASES });
    return sum(campaign.totals.noWitness?.qemu ?? {}) / campaign.totals.cases;
  });
}
