/** `npm run bench [-- SECTION...]`. Linux only, and meaningful only on an idle machine. */

import { cpus } from 'node:os';
import { CPU_NAMES, PROFILES } from '../emulator/profile.ts';
import { showBacklog } from './backlog.ts';
import { ARMDIFF, measureCampaign } from './campaign.ts';
import { showComparisons } from './comparisons.ts';
import { measureCore } from './core.ts';
import { missedByPins } from './pins.ts';
import { campaignRow, row, whole } from './print.ts';
import { measureReplay } from './replay.ts';
import { showSpeed } from './speed.ts';
import { measureStages } from './stages.ts';
import { measureSweep } from './sweep.ts';
import { showAdapters, showMicrocontrollers } from './targets.ts';
import { showTrace } from './trace.ts';
import { shareWithoutWitness } from './witnesses.ts';

const BACKEND_SECONDS = 20;

const SECTIONS: Record<string, () => Promise<void>> = {
  async core() {
    const rates = measureCore();
    const [slow, median, fast] = [0.05, 0.5, 0.95].map((rank) => whole(rates[Math.floor(rank * rates.length)] / 1e6));
    row('core, integer loop', `${median} million instructions/s; nine tenths of the slices from ${slow} to ${fast}`);
  },
  comparisons: showComparisons,
  async stages() {
    for (const [stage, micros] of Object.entries(await measureStages())) {
      row(`${stage} alone`, `${whole(1e6 / micros)} cases/s (${micros.toFixed(2)} µs a case)`);
    }
  },
  campaign: showSpeed,
  adapters: showAdapters,
  'backlog-mgba': () => showBacklog('mgba'),
  'backlog-dynarmic': () => showBacklog('dynarmic'),
  microcontrollers: showMicrocontrollers,
  async backends() {
    const serve = `cmd:${ARMDIFF.map((word) => `'${word}'`).join(' ')} serve`;
    for (const [name, ...options] of [
      ['unicorn', '--oracle', 'unicorn'],
      ['cmd: with serve', '--target', serve],
      ['system engine, armv8-a privileged', '--privileged'],
      ['system engine, cortex-m0', '--cpu', 'cortex-m0'],
      ['system engine, cortex-m4', '--cpu', 'cortex-m4'],
    ]) {
      campaignRow(name, await measureCampaign({ seconds: BACKEND_SECONDS }, '--jobs', '1', ...options));
    }
  },
  async sweep() {
    for (const space of ['a32', 't32'] as const) {
      const { wordsPerSecond, comparedShare, wholeSpaceHoursOnTwoCores } = await measureSweep(space, BACKEND_SECONDS);
      const rate = `${whole(wordsPerSecond)} words/s a core, ${whole(100 * comparedShare)}% of them compared`;
      row(
        `sweep ${space}`,
        `${rate}; both spaces at this rate, ${wholeSpaceHoursOnTwoCores.toFixed(1)} h on two cores`,
      );
    }
  },
  async replay() {
    for (const { cases, seconds, megabytes } of await measureReplay()) {
      row(`replay, ${whole(cases)} cases`, `${seconds.toFixed(1)} s, ${whole(megabytes)} MB`);
    }
  },
  trace: showTrace,
  async pins() {
    for (const [rarity, share] of await missedByPins())
      row(`a second fault in 1 case of ${rarity}`, `${whole(100 * share)}% missed by pins`);
  },
  async witnesses() {
    for (const cpu of CPU_NAMES.filter((name) => !PROFILES[name].chip)) {
      const shares: string[] = [];
      for (const privileged of [false, true])
        shares.push(`${(100 * (await shareWithoutWitness(cpu, privileged))).toFixed(3)}%`);
      row(`QEMU is no witness, ${cpu}`, `${shares[0]}; privileged ${shares[1]}`);
    }
  },
  async soak() {
    const figures = await measureCampaign({ seconds: 600 }, '--jobs', '1');
    campaignRow('10-minute campaign', figures);
    const { seed, encodings, newFindings } = figures;
    row(`seed ${seed}`, `${encodings.executed} of ${encodings.total} encodings executed, ${newFindings} new findings`);
    const peak = (from: number, to: number): string => whole(Math.max(...figures.memory.slice(from, to)));
    row('peak memory', `${peak(0, 60)} MB in the first minute, ${peak(540, 600)} MB in the last`);
  },
};

const chosen =
  process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS).filter((name) => name !== 'soak');
const unknown = chosen.filter((name) => !Object.hasOwn(SECTIONS, name));
if (unknown.length > 0) {
  console.error(`no section ${unknown.join(', ')}; there are ${Object.keys(SECTIONS).join(', ')}`);
  process.exit(2);
}
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`);
for (const name of chosen) await SECTIONS[name]();
