import test from 'ava';
import { causesOf } from '../../../corpora/campaign/cause/cause.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { faultySystem } from '../../testing/faulty-system.ts';
import { fuzz } from '../../testing/planted.ts';

/** Runs each step with the MPU's registers as `misread` leaves them. */
const misreading = (misread) => (cpu, right) => {
  const banks = m.BANKS.map((bank) => cpu.r.subarray(bank + m.MPU_CTRL, bank + m.MPU_END));
  const kept = banks.map((words) => words.slice());
  for (const words of banks) misread(words);
  right();
  for (const [i, words] of banks.entries()) words.set(kept[i]);
};

const eachRegion = (change) =>
  misreading((words) => {
    for (let at = 1; at < words.length; at += 2) change(words.subarray(at, at + 2));
  });

const ignoresBackground = misreading((words) => (words[0] &= ~m.PRIVDEFENA));
const lowerWins = misreading((words) => {
  words.subarray(1).reverse();
  for (let at = 1; at < words.length; at += 2) words.subarray(at, at + 2).reverse();
});
const ignoresSubregions = eachRegion((region) => (region[1] &= ~0xff00));

const FAULTS = [
  ['a PRIVDEFENA that is ignored', 'cortex-m0plus', ignoresBackground, 'MPU_CTRL-PRIVDEFENA-as-clear'],
  ['a lower region that wins', 'cortex-m3', lowerWins, 'MPU-lowest-region-wins'],
  ['a disabled subregion that matches', 'cortex-m4', ignoresSubregions, 'MPU-subregions-ignored'],
];

for (const [what, cpu, fault, id] of FAULTS) {
  test.serial(`${what} is found unaimed, as one cause`, async (t) => {
    const { findings } = await fuzz([faultySystem(cpu, fault), new CoreBackend()], { cpu, privileged: true }, 5000);
    t.deepEqual(
      causesOf(findings).map((cause) => cause.id),
      [id],
    );
  });
}

test.serial('a target that has no MPU is drawn none', async (t) => {
  const target = { ...faultySystem('cortex-m3', ignoresBackground), has: ['interrupts'] };
  const { findings, totals } = await fuzz([target, new CoreBackend()], { cpu: 'cortex-m3', privileged: true }, 2000);
  t.deepEqual([findings, totals.cases], [[], 2000]);
});
