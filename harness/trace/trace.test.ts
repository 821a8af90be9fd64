import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { armdiff, folderWith } from '../testing/cli.ts';
import { namedLog, recordsOf, traceOf, wrongIn } from './testing/logs.ts';

const ADD = 0xe2800001; // add r0, r0, #1
const STR = 0xe5810000; // str r0, [r1]
const STR_DEVICE = 0xe5830000; // str r0, [r3]
const LDR = 0xe5912000; // ldr r2, [r1]
const LDRSB = 0xe0d120d1; // ldrsb r2, [r1], #1
const GBA = ['--cpu', 'arm7tdmi'];

const logOf = (first, steps) => namedLog(recordsOf(first, steps));

test("it goes on from the log's state, and gives each finding its place", async (t) => {
  const log = logOf({}, [
    [ADD, { r0: 1 }],
    [ADD, { r0: 3 }],
    [ADD, { r0: 4 }],
    [ADD, { r0: 5, psr: 0x40000010 }],
  ]);
  const result = await traceOf(t, `starting\n${log}`, '--json');
  t.is(result.status, 1);
  t.like(result.json(), {
    steps: 4,
    checked: 4,
    wrong: 2,
    findings: [
      {
        id: 'ADD_i_A1-register',
        step: 2,
        line: 3,
        address: '0x00008004',
        before: [{ step: 1, text: 'add r0, r0, #1' }],
      },
      { id: 'ADD_i_A1-flags', step: 4 },
    ],
  });
  t.deepEqual(await wrongIn(t, log, '--ignore', 'APSR.Z'), ['2 ADD_i_A1-register']);
});

test('--out writes cases that fail on no right emulator', async (t) => {
  const { path, stdout } = await traceOf(t, logOf({ pc: 0x20000000 }, [[ADD, { r0: 2 }]]), '--out', 'run');
  t.regex(stdout, /1 new finding, the first in step 1, line 1, at 0x20000000$/);
  t.regex(readFileSync(path('run/findings/ADD_i_A1-register.md'), 'utf8'), /--target YOUR-ADAPTER/);
  t.is((await armdiff(['replay', path('run')])).status, 0);
});

test('a load from unknown memory has any value, but its extension and write-back are checked', async (t) => {
  const wrongWith = (changes) => wrongIn(t, logOf({ r1: 0x100 }, [[LDRSB, changes]]));
  t.deepEqual(await wrongWith({ r1: 0x101, r2: 0xffffff80 }), []);
  t.deepEqual(await wrongWith({ r1: 0x101, r2: 0x80 }), ['1 LDRSB_i_A1-register']);
  t.deepEqual(await wrongWith({ r2: 0x7f }), ['1 LDRSB_i_A1-register']);
});

test('a load that disagrees with a store names both, unless a device may have written there', async (t) => {
  const first = { r0: 5, r1: 0x02000000, r3: 0x040000dc, psr: 0x1f };
  const steps = [
    [STR, {}],
    [LDR, { r2: 6 }],
  ];
  const ram = ['--ram', '0x02000000:256K'];
  const [finding] = (await traceOf(t, logOf(first, steps), '--json', ...GBA, ...ram)).json().findings;
  t.deepEqual([finding.step, finding.or.step].sort(), [1, 2]);
  t.deepEqual(await wrongIn(t, logOf(first, steps), ...GBA), []);

  const pushed = [[0xe52d0004, { sp: 0x02000ffc }], steps[0]]; // push {r0}
  const onStack = { ...first, sp: 0x02001000 };
  t.is((await wrongIn(t, logOf(onStack, [...pushed, steps[1]]), ...GBA)).length, 1);
  const afterDma = await traceOf(t, logOf(onStack, [...pushed, [STR_DEVICE, {}], steps[1]]), ...GBA);
  t.is(afterDma.status, 0);
  t.regex(afterDma.stdout, /memory is not as the program left it, first at 0x02000000 in step 4/);
});

test('a load of what memory had before blames the store, and one of its neighbour blames the load', async (t) => {
  const twice = [
    [STR, {}],
    [ADD, { r0: 6 }],
  ];
  const first = { r0: 5, r1: 0x100, r3: 0x104 };
  t.deepEqual(await wrongIn(t, logOf(first, [...twice, [STR, {}], [LDR, { r2: 5 }]])), ['3 STR_i_A1-memory']);
  const beside = logOf(first, [[STR_DEVICE, {}], twice[1], [STR, {}], [LDR, { r2: 5 }]]);
  t.deepEqual(await wrongIn(t, beside), ['4 LDR_i_A1-register']);
});

test("an IRQ's entry and its return are checked", async (t) => {
  const entry = { r0: 1, pc: 0x18, lr: 0x8008, sp: 0x7000, psr: 0x92 };
  const back = { pc: 0x8004, lr: 0, sp: 0x9000, psr: 0x1f };
  const wrongWith = (psr, inEntry, inReturn) => {
    const steps = [[ADD, { ...entry, ...inEntry }], ...(inReturn ? [[0xe25ef004, { ...back, ...inReturn }]] : [])]; // subs pc, lr, #4
    return wrongIn(t, logOf({ sp: 0x9000, psr }, steps), ...GBA, '--pc-offset', '0');
  };
  t.deepEqual(await wrongWith(0x1f, {}, {}), []);
  t.deepEqual(await wrongWith(0x1f, { lr: 0x800c }), ['1 INTERRUPT-register']);
  t.regex(`${await wrongWith(0x1f, { psr: 0x12 })}`, /^1 INTERRUPT-/);
  t.regex(`${await wrongWith(0x9f, {})}`, /^1 INTERRUPT-/);
  t.deepEqual(await wrongWith(0x1f, { r0: 2 }), ['1 ADD_i_A1-register']);
  t.deepEqual(await wrongWith(0x1f, {}, { sp: 0x7000 }), ['2 SUBS_PC_i_A1-register']);
  t.regex(`${await wrongWith(0x1f, {}, { psr: 0x2000001f })}`, /^2 SUBS_PC_i_A1-/);
});

test("a Cortex-M's entry and return are checked", async (t) => {
  // Without a program, a wrong entry could be a right one with the handler's first instruction.
  const flash = join(folderWith(t, { flash: Buffer.alloc(64) }), 'flash');
  const entry = { r0: 1, pc: 0x200, lr: 0xfffffff9, sp: 0x20000fe0, psr: 0x0100000f };
  const back = { pc: 0x102, lr: 0x55, sp: 0x20001000, psr: 0x01000000 };
  const wrongWith = (inEntry, inReturn) => {
    // movs r0, #1, and bx lr.
    const steps = [[0x2001, { ...entry, ...inEntry }], ...(inReturn ? [[0x4770, { ...back, ...inReturn }]] : [])];
    const log = namedLog(recordsOf({ ...back, pc: 0x100 }, steps, 2), 'xpsr');
    return wrongIn(t, log, '--cpu', 'cortex-m0', '--pc-offset', '0', '--from', `${flash}@0x10000000`);
  };
  t.deepEqual(await wrongWith({}, {}), []);
  t.regex(`${await wrongWith({ sp: 0x20000fe4 })}`, /^1 INTERRUPT-/);
  t.regex(`${await wrongWith({}, { r12: 1 })}`, /^2 BX_T1-/);
});

test('a log that hangs on an instruction has a finding', async (t) => {
  const steps = [[ADD, { r0: 1 }], ...new Array(4).fill([ADD, { pc: 0x8004 }])];
  t.deepEqual(await wrongIn(t, logOf({}, steps)), ['2 ADD_i_A1-control']);
});

test('a log without instructions is not passed', async (t) => {
  const { status, stderr } = await traceOf(t, logOf({}, [[undefined, { r0: 1 }]]));
  t.is(status, 3);
  t.regex(stderr, /nothing was checked.*--from/);
});
