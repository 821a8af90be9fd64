import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { packageFile } from '../../corpora/package.ts';
import { QC } from '../../emulator/float/index.ts';
import { MVE } from '../../emulator/mve/index.ts';
import { isMidBeat, isVptCompatible, P0 } from '../../emulator/mve/predication.ts';
import { VPR } from '../../emulator/state.ts';
import { LTPSIZE, NO_TAIL } from '../../emulator/vfp/fpscr.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { scratch } from '../../reports/testing/findings.ts';
import { fuzz } from '../testing/planted.ts';
import { programFileOf } from './program/program.ts';

const cpu = 'cortex-m55';
const inEach = (names, fault) =>
  Object.fromEntries(
    MVE.filter((row) => (isVptCompatible(row) || row.mnemonic === 'VPT') && names.test(row.name)).map(({ name }) => [
      name,
      fault,
    ]),
  );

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

/** Each with the id of its cause. */
const FAULTS = {
  'CSET inverted': [
    'Rd-bit-0-inverted',
    {
      CSET_T1(core, right, { Rd }) {
        right(core);
        core.r[Rd] ^= 1;
      },
    },
  ],
  'a predicated-off lane is written': [
    // These two predict the same results in all but a few encodings.
    'vector-unpredicated|masked-lanes-written',
    inEach(/^V(?!LD|ST)/, (core, right) => {
      const { s } = unpredicated(core, right);
      right(core);
      core.s.set(s.subarray(0, 32));
    }),
  ],
  'the last turn of a tail-predicated loop runs all lanes': [
    'tail-ignored',
    inEach(/^/, (core, right) => {
      const size = core.fpscr & LTPSIZE;
      core.fpscr = (core.fpscr & ~LTPSIZE) | NO_TAIL;
      right(core);
      core.fpscr = (core.fpscr & ~LTPSIZE) | size;
    }),
  ],
  'QC is set from a masked lane': [
    'fpscr-qc-set',
    inEach(/^VQ/, (core, right) => {
      const { fpscr } = unpredicated(core, right);
      right(core);
      core.fpscr |= fpscr & QC;
    }),
  ],
};

for (const [name, [id, faults]] of Object.entries(FAULTS)) {
  test.serial(`${name}: a campaign finds it unaimed, as one cause`, async (t) => {
    const { findings } = await fuzz([faultyCore(faults), new CoreBackend()], { cpu }, 24_000);
    t.regex(String(causesOf(findings).map((cause) => cause.id)), new RegExp(`^(${id})$`));
    t.false(findings.some((finding) => isMidBeat(Number(finding.case.initial.vpr ?? 0))));
  });
}

const GCC = 'arm-linux-gnueabihf-gcc';
const FLAGS = '-O3 -ffast-math -mcpu=cortex-m55 -mthumb -mfloat-abi=hard -mfpu=auto -mfp16-format=ieee -ffreestanding';

(spawnSync(GCC, ['--version']).status === 0 ? test.serial : test.skip)(
  'code that GCC vectorises runs the same on the core and QEMU',
  async (t) => {
    const program = join(scratch(t), 'kernels.elf');
    const source = packageFile('emulator/mve/testing/kernels.c');
    execFileSync(GCC, [...FLAGS.split(' '), '-fno-pic', '-nostdlib', '-static', '-Wl,-e,dot', '-o', program, source]);
    const qemu = await openBackend('qemu');
    t.teardown(() => qemu.close());
    const { findings, totals } = await fuzz([new CoreBackend(), qemu], { cpu, from: programFileOf(program) }, 12_000);
    t.deepEqual(
      findings.filter(({ known }) => !known),
      [],
    );
    for (const name of ['LE_T1', 'VLDRW_mve_T7', 'VPST_mve_T1', 'VMUL_mve_f_T1', 'VLD4_mve_T1'])
      t.true(totals.executed[name] > 0, name);
  },
);
