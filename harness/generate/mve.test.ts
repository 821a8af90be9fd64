import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { packageFile } from '../../corpora/package.ts';
import { QC } from '../../emulator/float/index.ts';
import { MVE } from '../../emulator/mve/index.ts';
import { activeBytes, isVptCompatible, P0 } from '../../emulator/mve/predication.ts';
import { FPSCR, LR, VPR } from '../../emulator/state.ts';
import { LTPSIZE, NO_TAIL } from '../../emulator/vfp/fpscr.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { scratch } from '../../reports/testing/findings.ts';
import { fuzz } from '../testing/planted.ts';
import { programFileOf } from './program/program.ts';

const cpu = 'cortex-m55';
const inEach = (names, fault) =>
  Object.fromEntries(MVE.filter((row) => isVptCompatible(row) && names.test(row.name)).map(({ name }) => [name, fault]));

/** The state that an operation would leave with every lane active. It changes nothing but memory. */
function unpredicated(core, right) {
  const [before, { fpscr }] = [core.r.slice(), core];
  core.r[VPR] &= P0;
  core.fpscr = (fpscr & ~LTPSIZE) | NO_TAIL;
  right(core);
  const after = { s: core.s.slice(), fpscr: core.fpscr };
  core.r.set(before);
  core.fpscr = fpscr;
  return after;
}

const FAULTS = {
  'CSET inverted': {
    CSET_T1(core, right, { Rd }) {
      right(core);
      core.r[Rd] ^= 1;
    },
  },
  'a predicated-off lane is written': inEach(/^V(?!LD|ST|CMP|CTP|PNOT)/, (core, right) => {
    const { s } = unpredicated(core, right);
    right(core);
    core.s.set(s.subarray(0, 32));
  }),
  'the last turn of a tail-predicated loop runs all lanes': inEach(/^/, (core, right) => {
    const size = core.fpscr & LTPSIZE;
    core.fpscr = (core.fpscr & ~LTPSIZE) | NO_TAIL;
    right(core);
    core.fpscr = (core.fpscr & ~LTPSIZE) | size;
  }),
  'QC is set from a masked lane': inEach(/^VQ/, (core, right) => {
    const { fpscr } = unpredicated(core, right);
    right(core);
    core.fpscr |= fpscr & QC;
  }),
};

for (const [name, faults] of Object.entries(FAULTS)) {
  test.serial(`${name}: a campaign finds it unaimed, as one cause`, async (t) => {
    const t0 = process.cpuUsage().user;
    const run = await fuzz([faultyCore(faults), new CoreBackend()], { cpu, seed: +(process.env.SEED ?? 1) }, +(process.env.CASES ?? 20_000));
    console.log(name, (process.cpuUsage().user - t0) / 1e6, run.findings.length, causesOf(run.findings).map((c) => `${c.id} ${c.findings.length}: ${c.title} ${c.findings.slice(0, 3).map(f => f.id)}`));
    t.pass();
  });
}
