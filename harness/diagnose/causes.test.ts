import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { formatCode } from '../../corpora/case/stream.ts';
import { CRASH, MEMORY_FAULT, PC } from '../../emulator/state.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { States } from '../../oracle/states.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { made } from '../../reports/testing/findings.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { without } from '../generate/smaller/edit.ts';
import { fuzz } from '../testing/planted.ts';
import { Triage } from './triage.ts';

const core = new CoreBackend();
const SHORT = { shapes: ['short'], statesPerStream: 2 };

async function examined(target, ...cases) {
  const backendSet = new BackendSet(target, core);
  const comparison = await backendSet.run(
    Batch.of(cases.map((given) => parseCase({ isa: 'a32', initial: {}, ...given }))),
  );
  const differing = [...cases.keys()].filter((index) => comparison.fields(index).length > 0);
  return new Triage(backendSet, []).examine(comparison, differing);
}

/** A target whose final states `spoil(state, batch, index)` may change, or replace by the last words of a death. */
function spoiled(spoil) {
  const run = async (batch) => {
    const states = new States(batch.width, batch.count);
    for (let index = 0; index < batch.count; index++) {
      const state = batch.reference.get(index);
      const words = spoil(state, batch, index);
      if (typeof words !== 'string') states.addFinal(state);
      else {
        states.addOutcome(CRASH);
        states.remarks.set(index, words);
      }
    }
    return states;
  };
  return { name: 'mine', product: 'mine', version: '1', statesPerStream: 2, run, close: async () => {} };
}

/** No small change to the core gives this result, so it has a trigger and no diagnosis. */
const wrongIf = (applies) => (cpu, right, f) => {
  const wrong = applies(cpu, f);
  right(cpu);
  if (wrong && cpu.exception === 0) cpu.r[f.Rd ?? f.Rt ?? f.Rdm ?? f.Rdn] ^= 0x1234;
};

test('planted faults get their triggers, and two in one encoding are two findings and two causes', async (t) => {
  const faults = {
    EOR_r_A1: wrongIf((_, f) => f.Rd !== PC && (f.Rd === f.Rm || f.stype === 3)),
    LDR_i_T1: wrongIf((cpu, f) => cpu.r[f.Rn] & 3),
    LSL_r_T1: wrongIf((cpu, f) => (cpu.r[f.Rs] & 0xff) > 32),
    CLZ_T1: wrongIf((cpu) => cpu.c === 1),
    REV_A1: wrongIf(() => true),
  };
  const only = `^(${Object.keys(faults).join('|')})$`;
  const { findings } = await fuzz([faultyCore(faults), core], { ...SHORT, only }, 1500, []);
  // The fault in EOR spares branches, which its variants may or may not bring out.
  const textOf = ({ encoding, trigger }) => `${encoding} ${trigger.text.replace('it does not branch and ', '')}`;
  t.deepEqual(findings.map(textOf).sort(), [
    'CLZ_T1 when C is set',
    'EOR_r_A1 when Rd and Rm are the same register',
    'EOR_r_A1 when stype is 3',
    'LDR_i_T1 when the address is unaligned',
    'LSL_r_T1 when the shift amount is over 32',
    'REV_A1 always',
  ]);
  t.deepEqual(
    findings.filter(({ encoding }) => encoding === 'EOR_r_A1').map(({ id }) => id),
    ['EOR_r_A1-register', 'EOR_r_A1-register-2'],
  );
  for (const { trigger } of findings)
    t.true(trigger.inside.differ > 12 && trigger.inside.differ > 0.9 * trigger.inside.of);
  t.is(causesOf(findings).length, 6);
});

test('a crash that an earlier fault leads to is that fault, and any other crash stays one', async (t) => {
  const diesOnFault = (cpu, right) => {
    right(cpu);
    if (cpu.exception !== 0) throw new Error('no such memory');
  };
  const initial = { r1: '0x20020000', lr: '0x10000000' };
  const idsOn = async (faults, code) => {
    const faulty = faultyCore({ STR_i_A1: diesOnFault, ...faults });
    // As an adapter that lacks memory faults, it is handed no case that should have one.
    const run = async (batch) => {
      const faulting = [...batch.referenceRuns.keys()].filter((i) => batch.reference.outcome(i) === MEMORY_FAULT);
      const declined = new States(batch.width);
      for (const _ of faulting) declined.addUnsupported('it lacks memory faults');
      return (await faulty.run(batch)).with(faulting, declined);
    };
    return (await examined({ ...spoiled(), run }, { code, initial })).findings.map(({ id }) => id);
  };
  // blx lr; str r0, [r2], and mov r2, r1; str r0, [r2].
  t.deepEqual(await idsOn({ BLX_r_A1: () => {} }, ['e12fff3e', 'e5820000']), ['BLX_r_A1-control']);
  t.deepEqual(await idsOn({ MOV_r_A1: () => {} }, ['e1a02001', 'e5820000']), ['MOV_r_A1-register']);
  let movedAt = 0;
  const wrongCarry = (cpu, right) => {
    right(cpu);
    cpu.c ^= 1;
    movedAt = cpu.pc;
  };
  const diesAfterMove = (cpu, right) => {
    if (cpu.c && movedAt === cpu.pc - 4) throw new Error('bad pair');
    right(cpu);
  };
  const ids = await idsOn({ MOV_r_A1: wrongCarry, STR_i_A1: diesAfterMove }, ['e1a02001', 'e5820000']);
  t.regex(ids.join(), /-outcome/);
  // mov r2, lr; strcs r0, [r2]: the wrong carry lets a store run that should not.
  t.deepEqual(await idsOn({ MOV_r_A1: wrongCarry }, ['e1a0200e', '25820000']), ['MOV_r_A1-flags']);
  // strd r0, r1, [r1]; ldr r2, [r1, #4]; str r0, [r2]: the first store is lost, and with it the last one's address.
  const lost = await idsOn({ STRD_i_A1: () => {} }, ['e1c100f0', 'e5912004', 'e5820000']);
  t.deepEqual(lost, ['STRD_i_A1-memory']);
});

test('where no simple condition fits, the trigger says so', async (t) => {
  const target = faultyCore({ REV_A1: wrongIf((cpu, f) => Math.imul(cpu.r[f.Rm] + 1, 0x9e3779b1) < 0) });
  const { findings } = await fuzz([target, core], { ...SHORT, only: '^REV_A1' }, 300, []);
  t.deepEqual(
    findings.map(({ trigger }) => trigger.verdict),
    ['unclear'],
  );
});

test('a flag that is never set is one cause, and hides no other flag of its encoding', async (t) => {
  const losesIdc = (cpu, right) => {
    const before = cpu.fpscr;
    right(cpu);
    cpu.fpscr &= before | ~0x80;
  };
  const compare = (cpu, right) => {
    losesIdc(cpu, right);
    if (cpu.fpscr >>> 28 === 3) cpu.fpscr ^= 1 << 28;
  };
  const target = faultyCore({ VADD_f_A1: losesIdc, VMUL_f_T1: losesIdc, VCMP_A1: compare });
  const { findings } = await fuzz([target, core], { ...SHORT, only: '^(VADD_f_A1|VMUL_f_T1|VCMP_A1)' }, 2000, []);
  t.deepEqual(
    causesOf(findings)
      .map(({ id, title }) => `${id}: ${title}`)
      .sort(),
    ['FPSCR-V-cleared: VCMP: FPSCR.V is cleared', 'IDC-never-set: VADD, VCMP and VMUL: FPSCR.IDC is never set'],
  );
});

test('a PC that is always too high is one cause, which is put down to the adapter', async (t) => {
  const target = spoiled((state) => {
    state.words[PC] += 4;
  });
  const only = '^(ADC|SBC|AND|ORR|EOR|BIC|MVN|MUL|CMP|CMN|TST|[SU]XT[BH]|REV|REV16|REVSH|LSL|LSR|ASR|ROR)_(r_)?T1';
  const { findings } = await fuzz([target, core], { ...SHORT, cpu: 'cortex-m0', only }, 400, []);
  const causes = causesOf(findings, 22);
  t.like(causes, [{ id: 'PC-plus-4', probablyAdapter: true }]);
  t.is(causes.length, 1);
});

test("a crash carries the target's words, and one that does not repeat is unconfirmed and counted", async (t) => {
  const words = 'mine was ended by SIGABRT: assertion failed';
  const [clz, mov] = ['e16f0f11', 'e3a02001'];
  const always = spoiled(
    (_, batch, index) => batch.referenceRuns[index].group.stream.words.includes(0xe16f0f11 | 0) && words,
  );
  const [crash] = (await examined(always, { code: [mov, clz, mov] })).findings;
  t.like(crash, { id: 'CLZ_A1-outcome', confirmed: true, death: { signal: 'SIGABRT', message: 'assertion failed' } });
  t.deepEqual(crash.case.code, [clz]);

  let cases = 0;
  const flaky = spoiled((_, batch) => batch.count > 100 && ++cases % 300 === 0 && words);
  const { findings } = await fuzz([flaky, core], { ...SHORT, only: '^(CLZ|REV)_' }, 1000, []);
  t.like(findings, [{ id: 'UNREPEATABLE-crash', confirmed: false, hits: 3, death: { signal: 'SIGABRT' } }]);
  t.is(findings.length, 1);
});

test('an error while shrinking keeps the case as it was, with a note', async (t) => {
  const faulty = faultyCore({ CLZ_A1: wrongIf(() => true) });
  const code = ['e3a02001', 'e16f0f11'];
  for (const [runs, id, kept] of [
    [1, 'UNSHRUNK-register', code],
    [2, 'CLZ_A1-register', code.slice(1)],
  ]) {
    let left = runs;
    const run = (batch) => (left-- > 0 ? faulty.run(batch) : Promise.reject(new Error('the pipe broke')));
    const [finding] = (await examined({ ...faulty, run }, { code, initial: { r9: '0x9' } })).findings;
    t.like(finding, { id, case: { code: kept, initial: { r9: '0x00000009' } } });
    t.regex(finding.note, /the pipe broke/);
  }
});

test("a stream's cases that differ alike count each for the instruction that is wrong in it", async (t) => {
  const target = faultyCore({ CLZ_A1: wrongIf((cpu) => cpu.c === 1), REV_A1: wrongIf((cpu) => cpu.v === 1) });
  // clz r0, r1; rev r0, r0
  const code = ['e16f0f11', 'e6bf0f30'];
  const [carry, overflow] = ['0x20000000', '0x10000000'].map((apsr) => ({ code, initial: { apsr } }));
  t.deepEqual((await examined(target, carry, overflow, carry, overflow, overflow)).hits, {
    'CLZ_A1-register': 2,
    'REV_A1-register': 3,
  });
});

test('a fault between two instructions of a long loop comes down to those two', async (t) => {
  let stale = false;
  const target = faultyCore({
    CLZ_A1: (cpu, right) => {
      right(cpu);
      stale = cpu.nextPc;
    },
    REV_A1: (cpu, right, f) => {
      right(cpu);
      if (stale === cpu.pc && cpu.read32(cpu.pc - 4) === (0xe16f0f11 | 0)) cpu.r[f.Rd] += 1;
    },
  });
  const adds = Array.from({ length: 60 }, (_, i) => (0xe2844000 + i).toString(16));
  // The loop ends with subs r5, r5, #1 and a bne to its start.
  const code = [...adds, 'e16f0f11', 'e6bf2f33', ...adds, 'e2555001', '1affff83'];
  const { findings } = await examined(target, { code, initial: { r5: '0x3' } });
  t.like(findings, [{ needed: [0, 1], symptom: { between: true }, case: { code: ['e16f0f11', 'e6bf2f33'] } }]);
});

test('a wrong load of a literal is blamed, and not the branch over its pool', async (t) => {
  const code = ['4800', 'e001', 'data:12345678', '2101'];
  const blamed = async (fault) =>
    (await examined(faultyCore({ LDR_l_T1: wrongIf(fault) }), { isa: 't32', code })).findings;
  const [always] = await blamed(() => true);
  t.deepEqual([always.id, always.case.code.length], ['LDR_l_T1-register', 1]);
  // This one shows only with the literal where it is.
  t.like(await blamed((_, f) => f.imm8 === 0), [{ id: 'LDR_l_T1-register', guilty: 0 }]);
});

test('dropping words keeps IT blocks, branches, literals and pointers to code right', (t) => {
  const cut = (given, ...dropped) => {
    const { stream, initial } = without(parseCase({ initial: {}, ...given }), dropped);
    return [formatCode(stream).join(), initial.words[1] >>> 0];
  };
  // itet eq, less its first instruction, is ite ne.
  t.deepEqual(cut({ isa: 't32', code: ['bf0a', '2001', '2002', '2003'] }, 1), ['bf14,2002,2003', 0]);
  t.deepEqual(cut({ isa: 't32', code: ['bf08', '2001', '2002'] }, 1), ['2002', 0]);
  const code = ['e59f0008', 'e3a02001', 'ea000000', 'e3a03001', 'data:12345678'];
  t.deepEqual(cut({ isa: 'a32', code, initial: { r1: '0x20000010' } }, 3), [
    'e59f0004,e3a02001,eaffffff,data:12345678',
    0x2000000c,
  ]);
});

test('findings stored without symptom or trigger are ranked by what their results show', (t) => {
  const ending = (encoding, actual, expected = 'ok') => {
    const { results, ...rest } = made({ id: `${encoding}-outcome`, encoding, kind: 'outcome', fields: ['outcome'] });
    const [target, oracle] = [actual, expected].map((outcome, i) => ({ ...results[i], state: { outcome } }));
    return { ...rest, results: [target, oracle], reference: oracle.state };
  };
  const findings = [
    ending('UDF_A1', 'ok', 'undefined'),
    ending('CLZ_A1', 'undefined'),
    ending('REV_A1', 'undefined'),
    ending('LDM_A1', 'ok', 'alignment-fault'),
    made(),
    ending('MUL_A1', 'crash'),
  ];
  t.deepEqual(
    causesOf(findings).map(({ id }) => id),
    ['crash-MUL', 'apsr-c-ADC', 'ok-for-alignment-fault', 'missing', 'not-undefined'],
  );
});
