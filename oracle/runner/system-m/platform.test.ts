import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import test from 'ava';
import { execa } from 'execa';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { outcomeOf } from '../../../corpora/case/state.ts';
import { PC } from '../../../emulator/state.ts';
import { IPSR } from '../../../emulator/system/m/registers.ts';
import { Batch } from '../../batch.ts';
import { openBackend } from '../../open.ts';

const STACK = { sp: '0x20020800' };
const caseOf = (cpu, code, initial = {}) => parseCase({ cpu, code, initial: { ...STACK, ...initial } });
const all = (states) => states.offsets.map((_, i) => states.get(i));

async function open(t) {
  const qemu = await openBackend('qemu');
  t.teardown(() => qemu.close());
  return qemu;
}

/** A batch in which the core seems to have seen the first case run quietly off its end. */
function withBlindCore(first, ...rest) {
  const batch = Batch.of([first, ...rest]);
  const innocent = Batch.of([{ ...first, stream: { ...first.stream, words: first.stream.words.map(() => 0xbf00) } }]);
  batch.referenceRuns[0] = { ...innocent.referenceRuns[0], group: batch.groups[0], steps: 1, passed: 1 };
  batch.reference.words.set(innocent.reference.words.subarray(0, batch.width));
  return batch;
}

for (const cpu of ['cortex-m0', 'cortex-m4']) {
  test.serial(`${cpu}: a semihosting call is only a breakpoint`, async (t) => {
    // Were it served, this call would end QEMU.
    const exit = { r0: '0x18', r1: '0x20026' };
    const batch = Batch.of([caseOf(cpu, ['beab'], exit), caseOf(cpu, ['e000', 'f000 beab'], exit)]);
    const qemu = await open(t);
    const results = all(await qemu.run(batch));
    t.deepEqual(results.map(outcomeOf), ['breakpoint', 'breakpoint']);
    const command = readFileSync(`/proc/${(await qemu.engineFor(batch)).pid}/cmdline`, 'utf8');
    t.notRegex(command, /semihosting|-serial|-chardev|-net|-nic|-drive/);
    t.regex(command, /-nodefaults/);
  });

  test.serial(`${cpu}: an endless stream is a timeout, whatever it masks`, async (t) => {
    const batch = Batch.of([caseOf(cpu, ['b672', 'e7fe'], { sp: '0x0' }), caseOf(cpu, ['2007'])], 1000);
    const results = all(await (await open(t)).run(batch));
    t.deepEqual(results.map(outcomeOf), ['timeout', 'ok']);
    t.deepEqual(results[1], batch.reference.get(1));
  });

  const wrecks = {
    'locks up': [['b671', 'b672', 'de00'], { ipsr: '0x3' }],
    'loses its stack': [['4685', 'de00'], { r0: '0x90000000', control: '0x0' }],
    'resets the board': [['6001', 'e7fe'], { r0: '0xe000ed0c', r1: '0x05fa0004', control: '0x0' }],
  };
  for (const [what, [code, initial]] of Object.entries(wrecks)) {
    test.serial(`${cpu}: the case after one that ${what} is unharmed`, async (t) => {
      const batch = withBlindCore(caseOf(cpu, code, initial), caseOf(cpu, ['b510', 'f3ef 8010'], { control: '0x0' }));
      if (what === 'locks up') batch.reference.words[IPSR] = 0;
      const results = all(await (await open(t)).run(batch));
      t.notRegex(outcomeOf(results[0]), /ok|unsupported/);
      t.deepEqual(results[1], batch.reference.get(1));
    });
  }

  test.serial(`${cpu}: a case that would meet the board is unsupported`, async (t) => {
    const runner = cpu === 'cortex-m0' ? '0x20001001' : '0x21a04001';
    const batch = Batch.of([
      caseOf(cpu, ['7001'], { r0: runner }),
      caseOf(cpu, ['4700'], { r0: runner }),
      caseOf(cpu, ['6001'], { r0: '0xe000ed0c' }),
      caseOf(cpu, ['6001'], { r0: '0x40004000' }),
      caseOf(cpu, ['b500'], { sp: '0x90000000' }),
    ]);
    t.deepEqual(new Set(all(await (await open(t)).run(batch)).map(outcomeOf)), new Set(['unsupported']));
  });
}

test.serial('privileged state does not leak into the next case', async (t) => {
  const cpu = 'cortex-m4';
  const messy = [
    caseOf(cpu, ['b673'], { ipsr: '0xe', shcsr: '0x60088', basepri: '0x20', ccr: '0x11', shpr2: '0xe0000000' }),
    caseOf(cpu, ['eef0 ca00', 'df00'], { control: '0x3', msp: '0x20020400', primask: '0x1' }),
    caseOf(cpu, ['e850 1f00', 'de00'], { r0: '0x20020000', ipsr: '0xb' }),
  ];
  const probe = caseOf(cpu, ['e840 1200', 'fbb1 f3f4', 'f3ef 8514'], { r0: '0x20020000', control: '0x0' });
  const batch = Batch.of(messy.flatMap((before) => [before, probe]));
  const results = all(await (await open(t)).run(batch));
  for (const i of [1, 3, 5]) t.deepEqual(results[i], batch.reference.get(i));
});

test.serial('a case does not inherit the way in which the last one started its FP context', async (t) => {
  // it eq; vmoveq s0, r0; isb; vmov s1, r0
  const code = ['bf08', 'ee00 0a10', 'f3bf 8f6f', 'ee00 0a90'];
  const batch = Batch.of(['0x40000000', '0x0'].map((apsr) => caseOf('cortex-m4', code, { control: '0x0', apsr })));
  t.deepEqual(all(await (await open(t)).run(batch)), all(batch.reference));
});

test.serial('QEMU does not outlive a process that is killed', async (t) => {
  const script = `
    const { openBackend } = await import('./oracle/open.ts');
    const { Batch } = await import('./oracle/batch.ts');
    const { parseCase } = await import('./corpora/case/parse/case.ts');
    const batch = Batch.of([parseCase({ cpu: 'cortex-m3', code: ['bf00'] })]);
    const qemu = await openBackend('qemu');
    await qemu.run(batch);
    console.log((await qemu.engineFor(batch)).pid);
    process.kill(process.pid, 'SIGKILL');`;
  const args = ['--import', 'tsx', '--input-type=module', '-e', script];
  const { stdout } = await execa(process.execPath, args, { reject: false, env: { FORCE_COLOR: '0' } });
  t.regex(stdout, /^\d+$/);
  const isRunning = () => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${stdout}/stat`, 'utf8'));
    } catch {
      return false;
    }
  };
  for (let i = 0; i < 100 && isRunning(); i++) await delay(100);
  t.false(isRunning());
});

test.serial("a case whose MPU refuses the runner's memory to a frame or a store is not run", async (t) => {
  const mpu = { mpu_ctrl: '0x1', mpu_rbar2: '0x20000000', mpu_rasr2: '0x02020009' };
  const storing = (psp, r7) => caseOf('cortex-m7', ['603d'], { ...mpu, control: '0x2', sp: psp, psp, r7 });
  const batch = Batch.of([
    storing('0x60020000', '0x0'),
    storing('0x80000100', '0x60020000'),
    storing('0x80000100', '0x0'),
  ]);
  const results = all(await (await open(t)).run(batch));
  t.deepEqual(results.map(outcomeOf), ['unsupported', 'unsupported', 'memory-fault']);
});

test.serial('a write hint beside a TT does not lead QEMU into the memory of its board', async (t) => {
  const initial = { r7: '0x20020460', memory: { '0x20020460': '0100' } };
  const batch = Batch.of([caseOf('cortex-m55', ['f8b7 f000', 'e844 f280'], initial)]);
  t.deepEqual(all(await (await open(t)).run(batch)).map(outcomeOf), ['ok']);
});

test.serial('the case after one in which QEMU stacks over the code is unharmed', async (t) => {
  // QEMU 7.2 overlooks that the MSR may not be fetched, and so takes its next exception on the code.
  const code = [...Array(16).fill('3001'), 'f382 8808'];
  const mpu = { control: '0x0', mpu_ctrl: '0x5', mpu_rbar7: '0x20000020', mpu_rasr7: '0x11020009' };
  const batch = Batch.of(['0x20000020', '0x20020800'].map((r2) => caseOf('cortex-m3', code, { ...mpu, r2 })));
  const [, after] = all(await (await open(t)).run(batch));
  t.is(after.words[0], 16);
});

test.serial('the case after one in which QEMU stacks over the vectors of the reset is unharmed', async (t) => {
  const mpu = { control: '0x0', mpu_ctrl: '0x5', mpu_rbar7: '0x20000020', mpu_rasr7: '0x11020009' };
  const stray = caseOf('cortex-m3', [...Array(16).fill('3001'), 'f382 8808'], { ...mpu, r2: '0x40' });
  const batch = Batch.of([stray, caseOf('cortex-m3', ['df00'], { control: '0x0' })]);
  t.is(outcomeOf(all(await (await open(t)).run(batch))[1]), 'svc');
});

test.serial("an instruction across two pages meets each case's own MPU", async (t) => {
  const secondPage = (mpu_rasr7) =>
    caseOf('cortex-m7', ['2703', 'bf68', '1f59', 'fb93 f9f3', '3f01', 'd1f9'], {
      pc: '0x20000ff8',
      control: '0x0',
      mpu_ctrl: '0x5',
      mpu_rbar7: '0x20001000',
      mpu_rasr7,
    });
  const batch = Batch.of(['0x0608000d', '0x110b0009'].map(secondPage));
  const ends = all(await (await open(t)).run(batch)).map(({ words }) => words[PC]);
  t.deepEqual(ends, [0x20001006, 0x20000ffe]);
});

test.serial("a case is not run where QEMU's quirks would lead it into the board's memory", async (t) => {
  // The first store falls through a disabled subregion. QEMU keeps its rights for the second, and goes on to the third.
  const mpu = { control: '0x0', mpu_ctrl: '0x5', sp: '0x20020800' };
  const regions = {
    mpu_rbar2: '0x20020000',
    mpu_rasr2: '0x03000013',
    mpu_rbar3: '0x20020000',
    mpu_rasr3: '0x0600010f',
  };
  const storing = (r2) =>
    caseOf('cortex-m3', ['6000', '6008', '6010'], { ...mpu, ...regions, r0: '0x20020000', r1: '0x20020020', r2 });
  const results = all(await (await open(t)).run(Batch.of(['0x00000000', '0x20020000'].map(storing))));
  t.deepEqual(
    results.map((result) => outcomeOf(result) === 'unsupported'),
    [true, false],
  );
});

test.serial("a case is not run where one of QEMU's quirks moves a refused store into the runner", async (t) => {
  // QEMU clears the flags of a new FP context, and so the index that VMRS reads.
  const state = {
    fpscr: '0x10000000',
    control: '0x0',
    mpu_ctrl: '0x1',
    mpu_rbar5: '0x20000000',
    mpu_rasr5: '0x02080009',
  };
  const storing = (r0) => caseOf('cortex-m7', ['eef1 ca10', 'f820 200c'], { ...state, r0 });
  const results = all(await (await open(t)).run(Batch.of(['0x60000000', '0x70000000'].map(storing))));
  t.deepEqual(results.map(outcomeOf), ['unsupported', 'memory-fault']);
});
