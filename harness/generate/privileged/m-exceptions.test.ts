import test from 'ava';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { cortexMBehaviourFiles } from '../../../corpora/regression/shipped.ts';
import { INTERRUPT, IT_BITS, LR, SP, SVC } from '../../../emulator/state.ts';
import { AT_XPSR, TO_SECURE } from '../../../emulator/system/m/frame.ts';
import { NEEDS } from '../../../emulator/system/m/needs.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { canReturn } from '../../../emulator/system/m/return.ts';
import { Batch } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { Lacks } from '../../../oracle/lacks.ts';
import { openBackend } from '../../../oracle/open.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { replay } from '../../replay/replay.ts';
import { faultySystem, without } from '../../testing/faulty-system.ts';
import { idsOn } from '../../testing/findings.ts';
import { fuzz } from '../../testing/planted.ts';

const FAULTS = {
  'a stack limit that is not checked': [
    { cpu: 'cortex-m33', only: '^(PUSH|NOP)_T1' },
    (cpu, right, { encoding }) => (encoding?.mnemonic === 'PUSH' ? without(cpu, [m.PSPLIM], right) : right()),
    { encoding: 'PUSH_T1', key: 'psplim', length: 1 },
  ],
  'a wrong EXC_RETURN bit': [
    { cpu: 'cortex-m33', only: '^(SVC|NOP)_T1' },
    (cpu, right) => {
      right();
      if (cpu.exception === SVC) cpu.r[LR] |= TO_SECURE;
    },
    { encoding: 'SVC_T1', key: 'nonsecure', length: 1 },
  ],
  'a register that is not cleared on the way to Non-secure state': [
    { cpu: 'cortex-m33', only: '^(CPS_m|NOP)_T1' },
    (cpu, right) => {
      const [secret, wasSecure] = [cpu.r[9], !cpu.r[m.NONSECURE]];
      right();
      if (wasSecure && cpu.exception === INTERRUPT) cpu.r[9] = secret;
    },
    { encoding: 'CPS_m_T1', key: 'r9', length: 1 },
  ],
  'a missed tail-chain': [
    { cpu: 'cortex-m0', only: '^(BX|NOP)_T1' },
    (cpu, right, instruction) => (canReturn(instruction) ? without(cpu, [m.ICSR, m.ISPR], right) : right()),
    { encoding: 'BX_T1', key: 'ipsr', length: 1 },
  ],
  'IT state that is lost across an interrupt': [
    { cpu: 'cortex-m3', only: '^(IT|MSR_primask|MSR_basepri|MSR_faultmask)_T1' },
    (cpu, right) => {
      right();
      const at = cpu.r[cpu.r[LR] & 4 ? m.PSP : SP] + AT_XPSR;
      if (cpu.exception === INTERRUPT) cpu.memory.write32(at, cpu.memory.read32(at) & ~IT_BITS);
    },
    { encoding: 'MSR_', key: 'sp', length: 2 },
  ],
  'a lazy frame that is not written': [
    { cpu: 'cortex-m7', only: '^(VADD_f_T2|NOP_T1)' },
    (cpu, right, { encoding }) => {
      if (cpu.itState === 0 && encoding?.features.includes('fp')) cpu.r[m.FPCCR] &= ~m.LSPACT;
      right();
    },
    { encoding: 'VADD_f_T2', key: 'fpccr', length: 1 },
  ],
};

for (const [what, [settings, fault, { encoding, key, length }]] of Object.entries(FAULTS)) {
  test.serial(`${what} is found and shrunk`, async (t) => {
    const backends = [faultySystem(settings.cpu, fault), new CoreBackend()];
    const { findings } = await fuzz(backends, { ...settings, privileged: true, shapes: ['short'] }, 1500);
    // A return that is not held up may come back to itself for ever.
    const ended = findings.filter(({ results }) => results[0].state.outcome !== 'timeout');
    t.true(ended.length > 0);
    for (const finding of ended) {
      const text = JSON.stringify(finding.case);
      t.true(finding.confirmed && finding.encoding.startsWith(encoding), `${finding.id} ${text}`);
      t.true(finding.case.code.length <= length && key in finding.case.initial, text);
      t.true(Object.keys(finding.case.initial).length <= 12, text);
    }
  });
}

test.serial(
  'the cases of interrupts, lazy stacking, security and the MPU pass whole on the core and on QEMU',
  async (t) => {
    for (const name of ['core', 'qemu']) {
      const target = await openBackend(name);
      t.teardown(() => target.close());
      const { cases, passed, failures } = await replay({
        target,
        paths: cortexMBehaviourFiles(),
      });
      t.deepEqual({ passed, failures }, { passed: cases, failures: [] });
    }
  },
);

test.serial(
  "QEMU's known departures stay known where stacking faults too, or the case starts in an IT block",
  async (t) => {
    const backends = [new CoreBackend(), await openBackend('qemu')];
    t.teardown(() => backends[1].close());
    for (const [cpu, code, initial] of [
      ['cortex-m7', ['bf08', 'eef0 ca00', 'eef0 ca00'], { sp: '0x20020400', fpccr: '0x11' }],
      ['cortex-m33', ['be00'], { pc: '0x2001f0b6', sp: '0x20', shcsr: '0x80000', aircr: '0x4000', primask_ns: 1 }],
      ['cortex-m4', ['bfac', 'ecbd 1b08', 'ed3c 7b0c'], { sp: '0x40', apsr: '0x80000000', fpccr: '0x11' }],
      [
        'cortex-m33',
        ['6025', 'f3bf 8f4f', 'f3bf 8f6f'],
        {
          r4: '0xe000ed0c',
          r5: '0x05fa4000',
          sp: '0x100',
          control: 4,
          shcsr: '0x20000',
          iser: 4,
          ispr: 4,
          fpccr: '0x40000000',
          faultmask_ns: 1,
          aircr: '0x700',
          aircr_ns: '0x700',
        },
      ],
      ['cortex-m3', ['b650'], { control: 0, sp: '0x90000000' }],
      // Each of these ends otherwise than the runner has planned.
      [
        'cortex-m33',
        ['601c', 'f3bf 8f4f', 'f3bf 8f6f'],
        { r3: '0xe000ef00', sp: '0x80', pc: '0x2001f404', iser: 1, nonsecure: 1 },
      ],
      ['cortex-m33', ['471c'], { r3: '0xff000000', msp_ns: '0x20020040' }],
      ['cortex-m33', ['4760', '4710'], { r12: '0xffffff80', ipsr: 16 }],
      ['cortex-m55', ['e97f e97f'], { sp: '0x20', msp: '0x20020020', shcsr: '0x20000', nonsecure: 1, control_ns: 2 }],
      [
        'cortex-m55',
        ['fcb2 9e61'],
        {
          r2: '0x20020985',
          sp: '0x20020800',
          mpu_ctrl: 5,
          mpu_rbar0: '0x200209a0',
          mpu_rlar0: '0x200209a1',
          mpu_rbar1: '0x200209a0',
          mpu_rlar1: '0x200209a1',
        },
      ],
      [
        'cortex-m33',
        ['4720'],
        { r4: '0xffffffc1', sp: '0x80000000', ipsr: 2, shcsr: '0x30400', shpr3: '0x400000', aircr: '0x4000' },
      ],
      ['cortex-m33', ['2702', 'fbb2 f7fa'], { pc: '0x2001f000', nonsecure: 1, ccr_ns: '0x10', sp: '0x90000000' }],
      ['cortex-m33', ['ee1e 2a42', 'eef0 ca00'], { pc: '0x20000020', itstate: '0x0c', control: 0 }],
    ]) {
      t.regex(
        (await idsOn(new BackendSet(...backends), { cpu, code, initial })).join(' '),
        /^known-\S+$/,
        `${cpu} ${code}`,
      );
    }
  },
);

const batchOf = (cpu, code, initial) => Batch.of([parseCase({ cpu, code, initial: { sp: '0x20020400', ...initial } })]);
const [DSB, ISB, CPSIE, STR, NOP] = ['f3bf 8f4f', 'f3bf 8f6f', 'b662', '6001', 'bf00'];

test('an interrupt is compared only where its moment is fixed', (t) => {
  const masked = { primask: 1, icsr: '0x10000000' };
  const pending = { control: 0, r0: '0xe000ed04', r1: '0x10000000' };
  const verdict = (code, initial) => {
    const [{ unspecifiedReason, unknown }] = batchOf('cortex-m3', code, initial).referenceRuns;
    return unspecifiedReason ? 'open' : unknown.memory.length > 0 ? 'but for the return address' : 'fixed';
  };
  t.is(verdict([CPSIE], masked), 'fixed');
  t.is(verdict([CPSIE, ISB, NOP], masked), 'but for the return address');
  t.is(verdict([STR, DSB, ISB, NOP], pending), 'but for the return address');
  for (const code of [
    [CPSIE, NOP, ISB],
    [CPSIE, 'b672'],
  ])
    t.is(verdict(code, masked), 'open');
  for (const code of [[STR], [STR, ISB], [STR, DSB]]) t.is(verdict(code, pending), 'open');
  t.is(verdict([STR, CPSIE], { ...pending, primask: 1 }), 'open');
  t.is(verdict([NOP], { icsr: '0x10000000' }), 'open');
  // Popped, this frame would enter a handler that is not active, and hold the interrupt back.
  const returning = { ipsr: 11, lr: '0xfffffff1', icsr: '0x04000000', memory: { '0x2002041c': '0e000001' } };
  t.is(verdict(['4770'], returning), 'open');
  t.is(verdict(['4770'], { ...returning, shcsr: '0x400', shpr3: '0x00200000' }), 'fixed');
});

test('saving a lazy context may open the exclusive monitor', (t) => {
  const code = ['e852 5f00', 'eef0 ca00', 'e842 0500'];
  const unspecifiedReasonWith = (fpccr) =>
    batchOf('cortex-m4', code, { r2: '0x20020000', fpccr, fpcar: '0x20020800' }).referenceRuns[0].unspecifiedReason;
  t.deepEqual([unspecifiedReasonWith(0), unspecifiedReasonWith(1)], [undefined, 'implementation-defined']);
});

test('a backend gets what release 0.1.0 did not have only if it asks for it', (t) => {
  const needing = {
    interrupts: batchOf('cortex-m4', ['6801'], { control: 0, r0: '0xe000e200' }),
    mpu: batchOf('cortex-m4', [NOP], { mpu_ctrl: 5 }),
    cpuid: batchOf('cortex-m4', ['6801'], { r0: '0xe000ed00' }),
    'lazy-fp': batchOf('cortex-m4', [NOP], { fpccr: '0x40000000' }),
    'stacking-faults': batchOf('cortex-m4', ['df00'], { control: 0, sp: '0x90000000' }),
  };
  for (const [need, batch] of Object.entries(needing)) {
    const others = NEEDS.filter((other) => other !== need);
    t.deepEqual(
      [new Lacks([], others).reasons(batch)[0], new Lacks([], [need]).reasons(batch)[0]],
      [`it lacks ${need}`, undefined],
    );
  }
  const skips = (lacks, ...given) => Number(new Lacks(lacks).reasons(batchOf(...given))[0] !== undefined);
  t.is(skips([], 'cortex-m4', ['df00'], { ipsr: 16 }), 0);
  t.is(skips([], 'cortex-m33', [NOP], { msp_ns: 8 }), 0);
  t.is(skips(['security'], 'cortex-m33', [NOP], { msp_ns: 8 }), 1);
  t.is(skips(['security'], 'cortex-m33', [NOP], { msplim: 8 }), 0);
});
