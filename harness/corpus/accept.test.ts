import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { isNew } from '../../corpora/campaign/finding.ts';
import { UNDEFINED } from '../../emulator/state.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { pinRun } from '../campaign/pins.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { loadKnown } from '../excuse/load.ts';
import { armdiff, FAULTY_M0, folderWith } from '../testing/cli.ts';
import { night } from '../testing/fault-pairs.ts';
import { acceptCauses } from './accept.ts';

const noIdc = (cpu, right) => {
  const before = cpu.fpscr & 0x80;
  right(cpu);
  cpu.fpscr = (cpu.fpscr & ~0x80) | before;
};
const longShift = (cpu, right, { Rd, Rs }) => {
  const amount = cpu.r[Rs] & 0xff;
  right(cpu);
  if (amount > 32) cpu.r[Rd] = 1;
};
const FAULTS = { VCMP_A1: noIdc, VADD_f_A2: noIdc, LSL_r_A1: longShift, REV_A1: (cpu) => cpu.raise(UNDEFINED) };

const SETTINGS = {
  seed: 1,
  only: '^(VCMP_A1|VADD_f_A2|LSL_r_A1|REV_[AT]1|VMRS_A1)',
  statesPerStream: 8,
  shapes: ['short'],
};

function backendSetWith(faults) {
  return new BackendSet(Object.assign(faultyCore(faults), { name: 'mine', product: 'mine' }), new CoreBackend());
}

function campaign(faults, settings, known) {
  return night(backendSetWith(faults).backends[0], { ...SETTINGS, ...settings }, 2500, { known });
}

test('accepted causes hold on another seed and CPU, and hide no fault beside them', async (t) => {
  const file = join(folderWith(t), 'known.json');
  const first = await campaign(FAULTS, { cpu: 'armv7-a' });
  const causes = causesOf(first.findings);
  const { accepted } = await acceptCauses(file, first, causes, {}, await pinRun(backendSetWith(FAULTS), first, 60));
  t.deepEqual(
    accepted.map(({ when }) => when),
    [
      { encodings: ['LSL'], backendOutcome: ['ok', 'memory-fault', 'alignment-fault', 'svc', 'breakpoint'] },
      { bits: ['FPSCR.IDC'] },
      { encodings: ['REV_A1'], backendOutcome: ['undefined'] },
    ],
  );
  t.like(await acceptCauses(file, first, causes, {}), { accepted: [], already: accepted.map(({ id }) => id) });

  const known = loadKnown([file]);
  const newIn = async (faults) => {
    const { findings, notes } = await campaign({ ...FAULTS, ...faults }, { cpu: 'armv8-a', seed: 2 }, known);
    t.false(notes.some((note) => note.includes('stale')));
    return [...new Set(findings.filter(isNew).map(({ encoding }) => encoding))].sort();
  };
  t.deepEqual(await newIn({}), []);
  const more = {
    VCMP_A1: (cpu, right) => {
      noIdc(cpu, right);
      cpu.fpscr ^= 1 << 28;
    },
    LSL_r_A1: (cpu, right, f) =>
      (cpu.r[f.Rs] & 0xff) === 0 ? (right(cpu) ?? cpu.r[f.Rd]++) : longShift(cpu, right, f),
    REV_T1: FAULTS.REV_A1,
  };
  t.deepEqual(await newIn(more), ['LSL_r_A1', 'REV_T1', 'VCMP_A1']);
});

test('with a config file, a cause of the latest run is accepted by its id and the next run is green', async (t) => {
  const config = { target: FAULTY_M0, oracle: 'core', known: 'test/known.json' };
  const cwd = folderWith(t, { 'armdiff.config.json': JSON.stringify(config) });
  const run = (seed) =>
    armdiff(['fuzz', '--only', '^LSR_i', '--cases', '600', '--jobs', '1', '--seed', seed, '--json'], { cwd });
  const [{ id }] = (await run('1')).json().causes;
  t.regex(
    (await armdiff(['corpus', 'accept', `${id}x`], { cwd })).stderr,
    new RegExp(`no cause of .*did you mean ${id}`),
  );
  t.is((await armdiff(['corpus', 'accept', id], { cwd })).status, 0);
  t.like(JSON.parse(readFileSync(join(cwd, config.known), 'utf8')), [{ id }]);
  const { status, stderr } = await run('2');
  t.is(status, 0);
  t.regex(stderr, /^Using .\/armdiff.config.json: target module:.*; oracle core; known test.known.json$/m);
});
