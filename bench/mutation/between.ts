/** Faults between instructions: a default campaign on the toy optimiser, as a `module:` target, for each of them. */

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { type Finding, isNew } from '../../corpora/campaign/finding.ts';
import { Worker } from '../../harness/campaign/job/worker.ts';
import { runCampaign } from '../../harness/campaign/loop.ts';
import { newCampaign } from '../../harness/campaign/start.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { loadKnown } from '../../harness/excuse/load.ts';
import { FAULTS, type Fault, NEEDS_MORE } from './optimiser/faults.ts';

const FEWEST_STREAMS = 10;
const MOST_INSTRUCTIONS = 6;

export interface FaultSearch {
  readonly seed: number;
  readonly cases: number;
  readonly oracle: string;
  /** Which faults to plant, by name. `intact` is the optimiser without one. */
  readonly only: RegExp;
}

function isCatch(finding: Finding, fault: Fault): boolean {
  return isNew(finding) && finding.confirmed && (lengthOf(finding) <= MOST_INSTRUCTIONS || NEEDS_MORE.includes(fault));
}

/** Runs batch by batch until the cases are done or, with a fault, until that is found and shrunk. */
async function campaignOn(fault: Fault | undefined, { seed, cases, oracle }: FaultSearch): Promise<Campaign> {
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-optimiser-'));
  const path = join(folder, 'adapter.mjs');
  const library = JSON.stringify(new URL('./optimiser/adapter.js', import.meta.url).href);
  writeFileSync(
    path,
    `import { optimiserWith } from ${library};\nexport default optimiserWith(${JSON.stringify(fault)});\n`,
  );
  try {
    return await BackendSet.using([`module:${path}`, oracle], async (backendSet) => {
      const known = loadKnown();
      const campaign = await newCampaign(backendSet, known, { seed });
      const workers = [new Worker(backendSet, known)];
      const step = fault ? campaign.settings.batchCases : cases;
      for (let done = 0; done < cases && !(fault && campaign.findings.some((f) => isCatch(f, fault))); done += step) {
        await runCampaign(campaign, workers, { cases: Math.min(cases, done + step) });
      }
      return campaign;
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function lengthOf(finding: Finding): number {
  return finding.case.code.filter((word) => !word.startsWith('data:')).length;
}

async function tryIntact(trial: FaultSearch): Promise<boolean> {
  const { totals, findings } = await campaignOn(undefined, trial);
  const shapes = Object.entries(totals.shapes ?? {});
  const alarms = findings.filter(isNew).map(({ id }) => id);
  console.log(`intact\t${totals.cases} cases, ${alarms.length} false alarms ${alarms.join(' ')}`);
  console.log(`streams\t${shapes.map(([shape, streams]) => `${shape} ${streams}`).join(', ')}`);
  return alarms.length === 0 && shapes.every(([, streams]) => streams >= FEWEST_STREAMS);
}

async function tryFault(fault: Fault, trial: FaultSearch): Promise<boolean> {
  const { totals, findings } = await campaignOn(fault, trial);
  const [found] = findings
    .filter((finding) => isNew(finding) && finding.confirmed)
    .sort((a, b) => lengthOf(a) - lengthOf(b));
  const isShort = found !== undefined && isCatch(found, fault);
  const fate = found
    ? `found in ${totals.cases} cases, as ${lengthOf(found)} instructions${isShort ? '' : ', TOO LONG'}: ${found.id}`
    : `MISSED in ${totals.cases} cases`;
  console.log(`${fault}\t${fate}\t${FAULTS[fault]}`);
  if (found && !isShort) console.log(`\t${JSON.stringify(found.case.code)}`);
  return isShort;
}

/** Prints each fault's fate. Returns whether all were found and shrunk, and the intact optimiser passed. */
export async function plantBetween(trial: FaultSearch): Promise<boolean> {
  const faults = (Object.keys(FAULTS) as Fault[]).filter((fault) => trial.only.test(fault));
  const isSound = !trial.only.test('intact') || (await tryIntact(trial));
  let caught = 0;
  for (const fault of faults) caught += Number(await tryFault(fault, trial));
  console.log(`\nseed ${trial.seed}: ${caught} of ${faults.length} faults between instructions found and shrunk`);
  return isSound && caught === faults.length;
}
