import { isNew } from '../../corpora/campaign/finding.ts';
import { BREAKPOINT, UNDEFINED } from '../../emulator/state.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { recheck } from '../campaign/baseline.ts';
import { Worker } from '../campaign/job/worker.ts';
import { runCampaign } from '../campaign/loop.ts';
import { pinRun } from '../campaign/pins.ts';
import { newCampaign } from '../campaign/start.ts';
import { BackendSet } from '../compare/backend-set.ts';

/** Ways for an instruction with a destination Rd to go wrong, each in two forms that give different results. */
const WRONG = {
  value:
    (form) =>
    (cpu, right, { Rd }) => {
      right(cpu);
      cpu.r[Rd] += 1 + form;
    },
  flag: (form) => (cpu, right) => {
    right(cpu);
    cpu.apsr ^= 1 << (28 + form);
  },
  memory: (form) => (cpu, right) => {
    right(cpu);
    cpu.write8(0x20020400 + form, 0x5a);
  },
  control: (form) => (cpu, right) => {
    right(cpu);
    cpu.nextPc += 0x100 << form;
  },
  outcome: (form) => (cpu) => cpu.raise(form ? BREAKPOINT : UNDEFINED),
  crash: () => () => {
    throw new Error('planted');
  },
};

export const FAULT_KINDS = Object.keys(WRONG);

/** Each holds for about one value in `rarity`, and the two forms for different ones. */
export function planted(kind, form, rarity = 1) {
  const wrong = WRONG[kind](form);
  return (cpu, right, fields) => {
    const mixed = Math.imul(cpu.r[fields.Rn] ^ Math.imul(cpu.r[fields.Rm] + form + 1, 0x85ebca6b), 0x9e3779b1) >>> 8;
    return mixed % rarity === 0 ? wrong(cpu, right, fields) : right(cpu);
  };
}

/** A build with these faults in one encoding, each on top of those before it. */
export function buildWith(encoding, ...faults) {
  const all = (cpu, right, fields) => faults.reduce((inner, fault) => (c) => fault(c, inner, fields), right)(cpu);
  return Object.assign(faultyCore({ [encoding]: all }), { name: 'mine', product: 'mine' });
}

/** A campaign as the command line runs it: the baseline and the pins, the batches, and then its own pins. */
export async function night(target, settings, cases, { known = [], baseline, previous } = {}) {
  const backendSet = new BackendSet(target, new CoreBackend()).after(previous);
  const run = await newCampaign(backendSet, known, settings);
  const { findings, fixed, fixedEntries, scopes } = await recheck(backendSet, known, baseline?.findings ?? [], {
    pins: baseline && [baseline.pins],
  });
  Object.assign(
    run,
    { findings, fixedEntries, baselineScopes: scopes },
    baseline && { fixed, baselineTotals: baseline.totals },
  );
  await runCampaign(run, [new Worker(backendSet, known)], { cases });
  return { ...run, news: run.findings.filter(isNew), pin: () => pinRun(backendSet, run, 60) };
}

/** The three ways to tolerate what a build gets wrong, as options of `night`. */
export async function tolerating(old, settings, cases) {
  const first = await night(old, { ...settings, seed: 1 }, cases);
  const pins = await first.pin();
  return {
    first,
    ways: { accept: { known: pins.entries }, baseline: { baseline: { ...first, pins } }, previous: { previous: old } },
  };
}
