import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { FPCAR } from '../../emulator/system/m/registers.ts';
import { Batch } from '../../oracle/batch.ts';
import { QuirkMachine } from '../../oracle/quirks/machine.ts';
import { SHIPPED_QUIRKS } from '../../oracle/quirks/shipped.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { idsOn } from '../testing/findings.ts';
import { classify } from './divergence.ts';
import { predicted } from './explain.ts';
import { loadKnown } from './load.ts';

const backendSet = await BackendSet.open(['core', 'qemu']);
test.after.always(() => backendSet.close());

async function verdict(cpu, code, initial) {
  const comparison = await backendSet.run(Batch.of([parseCase({ format: 1, cpu, isa: 't32', code, initial })]));
  return comparison.skipReason(0) ?? classify(comparison, 0, loadKnown())?.id ?? 'same';
}

test("a comparison with SP does not see the runner's spare stack", async (t) => {
  for (const cpu of ['cortex-m0', 'cortex-m3']) {
    for (const r2 of ['0x2001e400', '0x20020000', '0x21a3f400', '0x21f00000']) {
      t.is(await verdict(cpu, ['4595'], { r2, sp: '0x22000000' }), 'same');
    }
  }
});

test('UNKNOWN registers in a stacked frame do not keep a known divergence from being named', async (t) => {
  const initial = { r4: '0x20020fd0', sp: '0x20020080', fpscr: '0x20000000', d7: '0x100000000', control: '0x0' };
  t.is(await verdict('cortex-m4', ['ec94 7b11'], initial), 'known-qemu-new-fp-context-flags');
});

test('a case that reads an SVC which the runner may replace is not compared', async (t) => {
  const initial = { r6: '0x5b4b0800', sp: '0x20020020', shcsr: '0x8' };
  t.is(await verdict('cortex-m4', ['e95f 4200', 'f806 5032', 'df00', 'f896 0000'], initial), 'unsupported by qemu');
});

function blamed(cpu, code, initial) {
  return idsOn(backendSet, { format: 1, cpu, isa: 't32', code, initial });
}

test('an interrupt that a known divergence holds back is put down to that', async (t) => {
  const code = ['f380 8893', 'f38c 8813']; // msr faultmask_ns, r0; msr faultmask, r12
  const masked = { r0: '0x1', faultmask: '0x1', icsr: '0x04000000' };
  for (const stack of [{ sp: '0x20020020' }, { control: '0x2', psp: '0x80', psplim: '0x100', shcsr: '0x40000' }]) {
    t.deepEqual(await blamed('cortex-m33', code, { ...masked, ...stack }), [
      'known-qemu-faultmask-set-at-negative-priority',
    ]);
  }
});

test('a lock-up that a known divergence leads to is put down to that', async (t) => {
  const code = ['eef1 ca10', 'fbb4 f2fc']; // vmrs r12, fpscr; udiv r2, r4, r12
  const initial = { fpscr: '0x96400005', faultmask: '0x1', ccr: '0x11' };
  t.deepEqual(await blamed('cortex-m7', code, initial), ['known-qemu-new-fp-context-flags']);
});

test('a stack pointer that is lost at a divide trap is known, wherever the frame then goes', async (t) => {
  const code = ['4685', 'fb94 f4f7', '468d']; // mov sp, r0; sdiv r4, r4, r7; mov sp, r1
  const [low, high, unmapped] = ['0x20020110', '0x20020200', '0x90000000'];
  const lazy = { control: '0x4', fpccr: '0x40000000' };
  for (const [cpu, given] of [
    ['cortex-m7', { sp: low, r0: high, ...lazy }],
    ['cortex-m3', { sp: high, r0: unmapped }],
    ['cortex-m3', { sp: unmapped, r0: high, shcsr: '0x60000' }],
  ]) {
    const initial = { ...given, ccr: '0x10' };
    t.deepEqual(await blamed(cpu, code, initial), ['known-qemu-divide-trap-loses-results'], JSON.stringify(given));
    // It is lost only where a later instruction would overwrite it.
    t.is(await verdict(cpu, code.slice(0, 2), initial), 'same');
  }
});

test('a wrong FPCAR at a divide trap is not known where the stack pointer is right', async (t) => {
  const initial = { sp: '0x20020200', control: '0x4', fpccr: '0x40000000', ccr: '0x10' };
  const code = ['bf00', 'fb94 f4f7'];
  const comparison = await backendSet.run(
    Batch.of([parseCase({ format: 1, cpu: 'cortex-m7', isa: 't32', code, initial })]),
  );
  comparison.results[1].words[FPCAR] ^= 8;
  t.notRegex(classify(comparison, 0, loadKnown()).id, /^known/);
});

test('a frame that QEMU moves to the main stack is known, whichever end of it leaves the data page', async (t) => {
  const returning = { r12: '0xffffffed', ipsr: '0xb', psp: '0x20020d08', memory: { '0x20020d24': '02000001' } };
  for (const sp of ['0x20020010', '0x20020800', '0x20021008']) {
    t.deepEqual(await blamed('cortex-m7', ['4760'], { ...returning, sp }), ['known-qemu-failed-return-stack'], sp);
  }
});

test('a derived fault that stays pending does not interrupt the runner, whichever state it is for', async (t) => {
  const limited = { nonsecure: '0x1', msp_ns: '0x40', msplim_ns: '0x200', shcsr_ns: '0x40000' };
  const ranked = { pc: '0x2001f2aa', aircr: '0x4000', shpr3: '0x800000', shpr1_ns: '0x200000', icsr: '0x10000000' };
  t.is(await verdict('cortex-m33', ['f380 8813'], { ...limited, ...ranked, faultmask_ns: '0x1' }), 'same');
  t.is(await verdict('cortex-m33', ['bf00'], { ...limited, shcsr: '0x80000' }), 'same');
});

test('a store that wraps SP round to below its limit may or may not make its accesses', async (t) => {
  const initial = { sp: '0xfffffff0', msplim: '0xfffffff0' };
  t.is(await verdict('cortex-m33', ['ecad 1b04'], initial), 'implementation-defined');
});

test('a frame that runs over 0x80000000 is checked like any other', (t) => {
  const initial = { r7: '0xffffffd1', sp: '0x7ffffff8', ipsr: '0xb' };
  const { reference } = Batch.of([parseCase({ format: 1, cpu: 'cortex-m33', isa: 't32', code: ['4738'], initial })]);
  t.is(outcomeOf(reference.get(0)), 'memory-fault');
});

test('an FP instruction after a skipped one is known to miss its context, and only if it has one to start', async (t) => {
  const code = ['bf28', 'ee00 1b10', 'eeb0 faea']; // it hs; vmovhs d0[0], r1; vabs s30, s21
  const lazy = { sp: '0x20020020', fpccr: '0x10', fpccr_ns: '0x1' };
  // QEMU 10 still fails to start a context, but does save a lazy one.
  const saves = Number.parseInt(backendSet.info[1].version, 10) >= 10;
  t.deepEqual(await blamed('cortex-m33', code, lazy), saves ? [] : ['known-qemu-skipped-fp-instruction-context']);
  const started = { format: 1, cpu: 'cortex-m33', isa: 't32', code, initial: { control: '0xc', fpccr: '0x4' } };
  const comparison = await backendSet.run(Batch.of([parseCase(started)]));
  comparison.results[1].words[5] ^= 1;
  t.is(classify(comparison, 0, loadKnown()).id, 'VABS_T2-register');
});

test('a frame that QEMU wrongly pushes over the Non-secure code does not spoil the next case', async (t) => {
  const cases = [
    { code: ['4704'], initial: { r0: '0xff000000', msp: '0x20020008', msp_ns: '0x20020200' } }, // bxns r0
    { code: ['f6c0 0600'], initial: { pc: '0x2001ffec', nonsecure: '0x1' } },
  ];
  const comparison = await backendSet.run(
    Batch.of(cases.map((one) => parseCase({ format: 1, cpu: 'cortex-m33', isa: 't32', ...one }))),
  );
  t.not(comparison.fields(0).length, 0);
  t.is(comparison.skipReason(1), undefined);
  t.deepEqual(comparison.fields(1), []);
});

test("a load by SP does not reach the runner's traps from its spare stack", async (t) => {
  const initial = { r0: '0x3ffe8000', sp: '0x20080000', pc: '0x2001f26a', nonsecure: '0x1' };
  t.is(await verdict('cortex-m33', ['f81d 9020'], initial), 'same');
});

test("a campaign runs no case that could stack a frame in the runner's memory, but a stored one runs", async (t) => {
  for (const [cpu, sp] of [
    ['cortex-m0', '0x20004000'],
    ['cortex-m4', '0x20400100'],
    ['cortex-m7', '0x60010000'],
    ['cortex-m33', '0x200606a0'],
    ['cortex-m33', '0x30000100'],
  ]) {
    t.is(await verdict(cpu, ['4668'], { sp }), 'same'); // mov r0, sp
    const batch = Batch.of(
      [sp, '0x9da70954'].map((sp) => parseCase({ cpu, isa: 't32', code: ['4668'], initial: { sp } })),
    );
    batch.expendable = true;
    const comparison = await backendSet.run(batch);
    t.deepEqual([comparison.skipReason(0), comparison.skipReason(1)], ['unsupported by qemu', undefined]);
  }
});

test('a frame that QEMU wrongly pushes while the MPU is off does not spoil the next case', async (t) => {
  const cases = [
    // mov r2, sp; a write hint, which QEMU takes for a load of the PC from 9.1 on; tt r0, r0
    { code: ['466a', 'f8b1 f000', 'e840 f000'], initial: { pc: '0x2001ff00', r1: '0x20020100', sp: '0x20020010' } },
    { code: ['bf40'], initial: { pc: '0x2001ffee' } },
  ];
  const comparison = await backendSet.run(
    Batch.of(cases.map((one) => parseCase({ cpu: 'cortex-m33', isa: 't32', ...one }))),
  );
  t.deepEqual([comparison.skipReason(0), comparison.skipReason(1)], [undefined, undefined]);
  t.deepEqual(comparison.fields(1), []);
});

test('QEMU is no witness where a quirk has it read a stand-in, but is one for the same load of plain code', async (t) => {
  const initial = {
    sp: '0x20020080',
    pc: '0x2000009e',
    control: '0x0',
    mpu_ctrl: '0x1',
    mpu_rbar0: '0x20020000',
    mpu_rasr0: '0x01000011',
    mpu_rbar2: '0x20000000',
    mpu_rasr2: '0x02020013',
    mpu_rbar3: '0x20000000',
    mpu_rasr3: '0x0002100f',
  };
  const [withHint, withPld] = ['f837 f007', 'f817 f007'].map((third) => ['46c0', 'e95f 2700', third, 'ea4f 0000']);
  t.deepEqual(
    [withHint, withPld].map((code) => underQuirks('cortex-m4', code, initial)),
    ['no witness', 'exact'],
  );
  t.regex(await verdict('cortex-m4', withHint, initial), /^known-qemu-/);
});

/** What a case's run under QEMU's quirks says: that it is `exact`, or that QEMU is `no witness`. */
function underQuirks(cpu, code, initial) {
  const batch = Batch.of([parseCase({ cpu, code, initial })]);
  const quirks = SHIPPED_QUIRKS.filter(({ backend }) => [backend].flat().includes('qemu'));
  const { isOpen, gaveUp } = new QuirkMachine(batch.profile, batch.width, quirks).run(batch, 0);
  return isOpen || gaveUp ? 'no witness' : 'exact';
}

/** The code lies in a disabled subregion, and runs on into one that refuses it. */
const KEPT_RIGHTS = { control: '0x0', mpu_ctrl: '0x5', mpu_rbar2: '0x20000100', mpu_rasr2: '0x0002010f' };

test("a quirk's store is not taken for lost where the runner's frame covers it", async (t) => {
  const initial = { ...KEPT_RIGHTS, pc: '0x2000011e', r7: '0x4', sp: '0x20020020' };
  const [covered, clear] = ['b06a', 'b040'].map((addSp) => ['46c0', '9766', addSp]); // str r7, [sp, #0x198]
  t.deepEqual(
    [covered, clear].map((code) => underQuirks('cortex-m4', code, initial)),
    ['no witness', 'exact'],
  );
  t.regex(await verdict('cortex-m4', covered, initial), /^known-qemu-/);
});

test('rights that QEMU keeps wrongly may lapse at any access, and each such result is predicted exactly', async (t) => {
  const isExact = async (cpu, code, initial) => {
    const comparison = await backendSet.run(Batch.of([parseCase({ cpu, code, initial })]));
    return predicted({ comparison, index: 0 }, 1, loadKnown())?.isExact;
  };
  const branching = [...Array(17).fill('46c0'), 'e000', '46c0', '46c0'];
  t.true(await isExact('cortex-m4', branching, { ...KEPT_RIGHTS, pc: '0x200000fe', sp: '0x20020020' }));

  const loop = ['f8d4 0000', 'f8c4 2004', '3404', '2903', 'dbf8']; // each turn loads and stores a word further on
  const regions = {
    mpu_rbar1: '0x20020000',
    mpu_rasr1: '0x03000013',
    mpu_rbar5: '0x20020100',
    mpu_rasr5: '0x0000020f',
  };
  const smallCode = { mpu_rbar6: '0x20000000', mpu_rasr6: '0x02020009' };
  const state = { r4: '0x20020120', sp: '0x20020400', control: '0x1', mpu_ctrl: '0x1' };
  t.true(await isExact('cortex-m7', loop, { ...regions, ...smallCode, ...state }));

  // A store-exclusive that fails makes no access on QEMU, and so leaves no rights for the store after it.
  const data = { mpu_rbar6: '0x20020a00', mpu_rasr6: '0x0000010f', r5: '0x20020a00', sp: '0x20020020' };
  t.true(await isExact('cortex-m7', ['e8c5 1f48', '66e8'], { ...KEPT_RIGHTS, ...data, pc: '0x2000011e' }));
});

test('an STRD after an unaligned store that QEMU lets through is predicted, by whole or by words as its release has it', async (t) => {
  const regions = { mpu_rbar6: '0x20020a40', mpu_rasr6: '0x00020009' };
  const initial = { ...regions, r2: '0x20020a38', sp: '0x20020080', control: '0x0', mpu_ctrl: '0x5' };
  const batch = Batch.of([parseCase({ cpu: 'cortex-m7', code: ['f8c2 7007', 'e9c2 5601'], initial })]);
  t.true(predicted({ comparison: await backendSet.run(batch), index: 0 }, 1, loadKnown())?.isExact);
});

test("the runner's spare stack does not reach CONTROL through a register that is then overwritten", async (t) => {
  // add r0, sp; vdiv.f32 s7, s25, s29; msr control, r0; bic r0, r7, #0; vcvtr.u32.f32 s1, s21
  const code = ['4468', 'eecc 3aae', 'f380 8814', 'f027 0000', 'eefc 0a6a'];
  const initial = { sp: '0x4', d12: '0x0000000100000000', d14: '0x4000000000000000', control: '0x0' };
  t.is(await verdict('cortex-m7', code, initial), 'same');
});

test('an unprivileged store is not taken for lost where a quirk ends the run with a frame over it', (t) => {
  const code = ['601a', 'f11d 0700', 'f8b1 f000']; // str r2, [r3]; adds r7, sp, #0; pldw [r1]
  const initial = { r1: '0x20020000', r2: '0x1', sp: '0x20020540' };
  t.deepEqual(
    ['0x20020520', '0x20020540'].map((r3) => underQuirks('cortex-m4', code, { ...initial, r3 })),
    ['no witness', 'exact'],
  );
});

test('a store that only a quirk lets run is not taken for lost under the frame', async (t) => {
  // vmrs r0, fpscr; cmp r0, #0; it eq; streq r5, [r3]
  const code = ['eef1 0a10', '2800', 'bf08', '601d'];
  const initial = { r5: '0x1', sp: '0x20020980', fpscr: '0x60000000', control: '0x0' };
  const [covered, clear] = ['0x20020920', '0x20020980'].map((r3) => ({ ...initial, r3 }));
  t.deepEqual(
    [covered, clear].map((state) => underQuirks('cortex-m7', code, state)),
    ['no witness', 'exact'],
  );
  t.is(await verdict('cortex-m7', code, covered), 'known-qemu-new-fp-context-flags');
});

test('a clear T bit between two words is predicted, and has no witness beside a fault in stacking', async (t) => {
  const code = ['4770', '46c0', '46c0'];
  const plain = { lr: '0x20000002', control: '0x2', psp: '0x20020400' };
  const overflowing = { ...plain, psp: '0x400', psplim: '0x20000' };
  t.deepEqual(
    [plain, overflowing].map((state) => underQuirks('cortex-m33', code, state)),
    ['exact', 'no witness'],
  );
  for (const state of [plain, overflowing])
    t.is(await verdict('cortex-m33', code, state), 'known-qemu-clear-t-as-unaligned');
});

test("BL's halves run as a pair on QEMU, though they are given apart and a lone first half follows", async (t) => {
  for (const cpu of ['armv4t', 'armv5te'])
    t.is(await verdict(cpu, ['f000', 'f800', 'f000'], {}), 'known-qemu-lone-bl-prefix');
});
