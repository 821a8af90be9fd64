import { readFileSync } from 'node:fs';
import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { loadKnown } from '../../harness/excuse/load.ts';
import { runCaptured } from '../../harness/exec/testing/run.ts';
import { agreement, findingOf } from '../../harness/testing/findings.ts';
import { build } from '../../harness/testing/reproducers.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { parseElf } from '../../oracle/core/linux/elf.ts';
import { openBackend } from '../../oracle/open.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { hostileFinding, made, result, scratch } from '../testing/findings.ts';

const core = new CoreBackend();
const qemu = await openBackend('qemu');
test.after.always(() => qemu.close());

const onCore = ({ program }) => runCaptured(parseElf(readFileSync(program)));

/** The same finding, but expecting what the backend at `index` did. */
function expecting(finding, index) {
  const { state } = finding.results[index];
  return { ...finding, known: true, reference: state };
}

const departures = [
  'qemu-swp',
  'qemu-256-bit-alignment',
  'qemu-unaligned-store',
  'qemu-alu-exception-return',
  'qemu-v6m-it',
];
for (const { id, witness } of loadKnown().filter(({ id }) => departures.includes(id))) {
  test.serial(`QEMU fails the reproducer of ${id}, and passes one that expects its own result`, async (t) => {
    const finding = await findingOf([core, qemu], witness);
    const run = await (await build(finding, scratch(t))).onQemu();
    t.is(run.exitCode, 1);
    t.regex(run.all, /is 0x[\da-f]{8}, expected 0x[\da-f]{8}\nFAIL$/);
    t.like(await (await build(expecting(finding, 1), scratch(t))).onQemu(), { exitCode: 0, all: 'PASS' });
  });
}

test.serial('one program fails on QEMU and passes on the core', async (t) => {
  const { witness } = loadKnown().find(({ id }) => id === 'qemu-vjcvt-flushed-denormal');
  const built = await build(await findingOf([core, qemu], witness), scratch(t));
  t.like(await built.onQemu(), { exitCode: 1, all: 'fpscr (Z) is 0x40000000, expected 0x00000000\nFAIL' });
  t.deepEqual(onCore(built), { exitStatus: 0, output: 'PASS\n' });
});

const after = (fault) => (cpu, right) => {
  right(cpu);
  fault(cpu);
};
const wrongCarry = after((cpu) => (cpu.c ^= 1));
const planted = [
  ['a flag', { isa: 'a32', code: ['e0b10002'] }, { ADC_r_A1: wrongCarry }, /^apsr \(C\)/],
  [
    'a stored byte',
    { isa: 't32', code: ['800a'], initial: { r1: '0x20020002', r2: '0x8000' } },
    { STRH_i_T1: after((cpu) => cpu.exception || cpu.write8(cpu.r[1] + 1, 0x7f)) },
    /^\[0x2002/,
  ],
  ['a branch', { isa: 'a32', code: ['ea000002'] }, { B_A1: after((cpu) => (cpu.nextPc += 4)) }, /^pc /],
  ['an SVC', { isa: 'a32', code: ['ef000001'] }, { SVC_A1: () => {} }, /^outcome /],
  ['a Cortex-M0 flag', { cpu: 'cortex-m0', isa: 't32', code: ['4148'] }, { ADC_r_T1: wrongCarry }, /^apsr \(C\)/],
  ['a Cortex-M3 exception', { cpu: 'cortex-m3', isa: 't32', code: ['be01'] }, { BKPT_T1: () => {} }, /^outcome /],
];
for (const [what, text, faults, message] of planted) {
  test.serial(`a planted fault in ${what}: QEMU passes, and fails if the faulty result is expected`, async (t) => {
    const finding = await findingOf([faultyCore(faults), qemu], text);
    t.like(await (await build(finding, scratch(t))).onQemu(), { exitCode: 0, all: 'PASS' });
    const run = await (await build(expecting(finding, 0), scratch(t))).onQemu();
    t.is(run.exitCode, 1);
    t.regex(run.all, message);
  });
}

test.serial('where nothing settles who is right, the oracle is expected unless a symbol says otherwise', async (t) => {
  const [target, oracle] = made().results;
  const finding = made({ results: [{ ...target, name: 'core', product: 'core' }, oracle] });
  t.is(onCore(await build(finding, scratch(t))).exitStatus, 0);
  t.is(onCore(await build(finding, scratch(t), '--defsym', 'TARGET_IS_RIGHT=1')).exitStatus, 1);
});

const stack = '0x20020800';
const patch = { isa: 'a32', writable: true, code: ['e58f1004', 'f57ff04f', 'f57ff06f', 'e3a00001'] };
const agreed = {
  'A32, T32 and data in one stream': {
    isa: 'a32',
    code: ['fa000000', 'data:12345678', 't32:f85f 0008', 't32:3001'],
  },
  'a store to the code': { ...patch, initial: { r1: '0xe3a00002' } },
  'a store to the code, on a bare machine': { ...patch, initial: { r1: '0xe3a00002', r2: '0xef000000' } },
  'a store in RAM elsewhere': { isa: 'a32', ram: '0x02000000:8K', code: ['e5800000'], initial: { r0: '0x02001004' } },
  'a literal beside the code': { isa: 't32', code: ['4801'], initial: { memory: { '0x20000008': '78563412' } } },
  'an IT block at the start': { isa: 't32', code: ['2001', '2102'], initial: { itstate: '0x0c' } },
  'T32 on Armv4T': { cpu: 'armv4t', isa: 't32', code: ['4700'], initial: { r0: '0x20000100' } },
  'a fault at address 0': { isa: 'a32', code: ['e5901000'], initial: { d31: '0x123456789', fpscr: '0x03c00000' } },
  'a change of mode': { isa: 'a32', code: ['f1020011', 'e3a08005'], initial: { mode: 'svc', sp_fiq: '0x44' } },
  'a data abort on Armv6': { cpu: 'armv6', isa: 't32', code: ['6801'], initial: { mode: 'irq' } },
  'a change of stack': { cpu: 'cortex-m0', isa: 't32', code: ['f380 8814'], initial: { r0: '0x2', psp: '0x40' } },
  'a stacked FP context': {
    cpu: 'cortex-m4',
    isa: 't32',
    code: ['df01'],
    initial: { sp: stack, control: '0x4', s1: '0x3f800000' },
  },
  'an exception return': {
    cpu: 'cortex-m3',
    isa: 't32',
    code: ['4770'],
    initial: { sp: stack, ipsr: '0xb', lr: '0xfffffff9', memory: { '0x20020818': '0001002000000001' } },
  },
};
for (const [what, text] of Object.entries(agreed)) {
  test.serial(`a reproducer sees all of the state that QEMU and the core agree on after ${what}`, async (t) => {
    const backendSet = new BackendSet(core, qemu);
    const finding = agreement(backendSet, await backendSet.run(Batch.of([parseCase({ format: 1, ...text })])), 0);
    t.like(await (await build(finding, scratch(t))).onQemu(), { exitCode: 0, all: 'PASS' });
  });
}

test.serial("users' text stays in comments", async (t) => {
  const built = await build(hostileFinding(), scratch(t));
  t.deepEqual(onCore(built), { exitStatus: 0, output: 'PASS\n' });
  t.false(readFileSync(built.program.replace(/elf$/, 's'), 'utf8').includes('\x1b'));
});

test('code that could call the host gets no reproducer, nor does an endless run', async (t) => {
  const withCase = (isa, code) => made({ case: { ...made().case, isa, code } });
  const obstacle = async (finding) => (await build(finding, scratch(t))).obstacle;
  t.regex(await obstacle(withCase('a32', ['ef123456'])), /semihosting/);
  t.regex(await obstacle(withCase('a32', ['e10f0070'])), /semihosting/);
  // A branch into the second half of a wide instruction, which is `svc 0xab`.
  t.regex(await obstacle(withCase('t32', ['e000', 'f8d0 dfab'])), /semihosting/);
  const planting = made({ case: { ...made().case, ...patch, initial: { r1: '0xef123456' } } });
  t.regex(await obstacle(planting), /semihosting/);
  t.regex(await obstacle(expecting(made({ results: [result('a', { outcome: 'timeout' })] }), 0)), /nothing to check/);
});
