import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { packageFile } from '../../corpora/package.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { loadKnown } from '../excuse/load.ts';
import { Model } from '../excuse/model.ts';
import { verdictsOf } from '../replay/verdicts.ts';
import { CaseRunner } from '../shrink/case-runner.ts';
import { counterexamples } from '../testing/counterexamples.ts';
import { dynarmic, mgba } from '../testing/emulators.ts';
import { fuzz } from '../testing/planted.ts';
import { slipped } from '../testing/slips.ts';
import { findingsIn } from './stored-cases.ts';

const known = loadKnown();
const qemu = await openBackend('qemu');
const gba = await openBackend(await mgba());
const jit = await openBackend(await dynarmic());
const rp2040 = await openBackend(`module:${packageFile('examples/rp2040js/1.3.3.js')}`);
test.after.always(() => Promise.all([qemu, gba, jit, rp2040].map((backend) => backend.close())));

async function shrunk(target, given) {
  const entries = [{ parsed: parseCase({ format: 1, ...given }), where: 'the case' }];
  return (await findingsIn(new BackendSet(target, qemu), known, entries)).findings;
}

/** `shrink` leaves a finding as it is, and `run` agrees on whether it is known. */
async function isSettled(t, target, finding) {
  const again = await shrunk(target, finding.case);
  t.like(
    again.find(({ id }) => id === finding.id)?.case,
    { code: finding.case.code, initial: finding.case.initial },
    finding.id,
  );
  const backendSet = new BackendSet(target, qemu);
  const [{ status }] = await verdictsOf(backendSet, known, await backendSet.run(Batch.of([parseCase(finding.case)])));
  t.is(status, finding.known ? 'skipped' : 'failed', finding.id);
}

async function onlyNew(t, target, given) {
  const findings = (await shrunk(target, given)).filter((finding) => !finding.known);
  t.is(findings.length, 1);
  t.is(findings[0].departs, target.name);
  await isSettled(t, target, findings[0]);
  return findings[0];
}

test("mGBA's LDRT is blamed, and not the MVN after it", async (t) => {
  const code = ['e6b3006a', 'e3770000', 'e1e0d00a'];
  // In mGBA's own RAM the wrong address reads as zero, so the right one must not.
  const initial = { r3: '0x20020000', memory: { '0x20020000': '01' } };
  const finding = await onlyNew(t, gba, { cpu: 'armv4t', isa: 'a32', code, initial });
  t.deepEqual([finding.id, finding.case.code], ['LDRT_A2-register', ['e6b3006a']]);
});

test("mGBA's STRT is blamed, though QEMU is wrong there too", async (t) => {
  const initial = { r7: '0x20020ffd', lr: '0x10' };
  const finding = await onlyNew(t, gba, { cpu: 'armv4t', isa: 'a32', code: ['e6a7e046'], initial });
  t.is(finding.id, 'STRT_A2-memory');
  t.deepEqual(finding.case.expected.memory, finding.reference.memory);
});

test("dynarmic's lost IDC is shown against the core where QEMU's stride is wrong", async (t) => {
  const initial = { fpscr: '0x01320000', d5: '0x1' };
  const finding = await onlyNew(t, jit, { cpu: 'armv6', isa: 'a32', code: ['eeb14ac4'], initial });
  t.like(finding, { id: 'VSQRT_A1-fpscr', fields: ['fpscr'], symptom: { bits: { fpscr: '0x00000080' } } });
  t.deepEqual(finding.excused, [{ name: 'qemu', ids: ['qemu-short-vector-stride'] }]);
  t.deepEqual(finding.case.expected, finding.reference);
});

test("dynarmic's MSR is named for the IT state that it drops", async (t) => {
  const given = { cpu: 'armv7-a', isa: 't32', code: ['bf0c', 'f380 8200', '2001'], initial: { apsr: '0x40000000' } };
  t.like(await onlyNew(t, jit, given), { encoding: 'MSR_r_T1', guilty: 1, needed: [0, 1, 2] });
});

test("dynarmic's conversion is named for the flags that go with its overwritten result", async (t) => {
  const given = { cpu: 'armv7-a', isa: 't32', code: ['ffb6 4704', 'efbb 4056'], initial: { d4: '0x00007d0000000000' } };
  t.like(await onlyNew(t, jit, given), { id: 'VCVT_hs_T1-fpscr', guilty: 0, needed: [0, 1] });
});

test("mGBA's LDRT and STRT are one cause, and shrinking changes none of its findings", async (t) => {
  const { findings } = await fuzz([gba, qemu], { cpu: 'armv4t', only: '^(LDRB?T|STRB?T|MVN_r)_A' }, 1500);
  const causes = causesOf(findings).filter((cause) => !cause.known);
  t.deepEqual(
    causes.map(({ title }) => title),
    ['wrong result in LDRBT, LDRT, STRBT and STRT with a register offset'],
  );
  for (const finding of findings) await isSettled(t, gba, finding);
});

/** The ids of a campaign's causes, once new cases have failed to refute what it says. */
async function standing(t, target, settings, cases) {
  const { findings } = await fuzz(
    [target, new CoreBackend()],
    { shapes: ['short'], statesPerStream: 8, ...settings },
    cases,
  );
  const { claims, refuted } = await counterexamples(target, findings, 60);
  t.deepEqual(refuted, []);
  t.true(claims > 3);
  return Object.fromEntries(causesOf(findings).map(({ id, encodings }) => [id, encodings.join(' ')]));
}

test("rp2040js's ten faulty instructions are all diagnosed", async (t) => {
  const only = '^((ADC|SBC|ASR|LSR|ROR|LSL|BLX)_r|STM|M(RS|SR)_xpsr)_';
  t.deepEqual(await standing(t, rp2040, { cpu: 'cortex-m0', only }, 12000), {
    // Its MSR writes IPSR, which only an MRS after it shows.
    'between-MRS': 'MRS_xpsr_T1',
    'carry-into-Rn-for-V': 'ADC_r_T1',
    'carry-into-Rm-for-V': 'SBC_r_T1',
    'shift-0-as-32-for-C': 'ASR_r_T1 LSR_r_T1 ROR_r_T1',
    'shift-over-32-wraps-for-C': 'LSL_r_T1',
    'Rm-read-late': 'BLX_r_T1',
    'Rn-kept-base-in-list': 'STM_T1',
    'Rd-zero-sysm-1-or-2': 'MRS_xpsr_T1',
    'Rd-bit-24-set-sysm-3': 'MRS_xpsr_T1',
    'no-effect-sysm-1-or-2': 'MSR_xpsr_T1',
  });
});

test("mGBA's causes are each of one slip or one behaviour of the chip", async (t) => {
  const only = '^(RSB_i_T1|MSR_._A1|STM_T1|STM_A1|STRT_A1|CMP_PC|MRS_spsr|MUL_T1)';
  t.like(await standing(t, gba, { cpu: 'arm7tdmi', only }, 4000), {
    'V-cleared': 'RSB_i_T1',
    'writes-T-PC-plus-4': 'MSR_i_A1 MSR_r_A1',
    'no-stm-new-base': 'STM_A1 STM_T1',
    'no-stored-pc': 'STRT_A1',
  });
});

test("dynarmic's VRECPS and VRSQRTS are one cause, and so is each of its flags", async (t) => {
  const only = '^(VRECPS|VRSQRTS|VM(AX|IN)(_f|NM)|VRINT[NZ]_vfp)_A1';
  const causes = await standing(t, jit, { cpu: 'armv8-a', only }, 3000);
  // The product that underflows when it is rounded belongs to the same cause.
  t.false('IXC-for-UFC' in causes);
  t.like(causes, {
    fused: 'VRECPS_A1 VRSQRTS_A1',
    'IXC-if-fraction': 'VRINTN_vfp_A1 VRINTZ_vfp_A1',
  });
  // Which of these have the fault depends on the host's CPU: with AVX-512, only VMAXNM and VMINNM do.
  t.regex(causes['IOC-if-quiet-nan'], /VMAX(_f|NM)_A1 .*VMIN\1_A1/);
});

test("dynarmic's VFMA sets IDC beside a NaN, so it is not said never to set it", async (t) => {
  const given = { cpu: 'armv8-a', isa: 'a32', code: ['eee2eba8'], initial: { fpscr: '0x01000000', d18: '0x1' } };
  const [{ diagnosis, symptom, trigger }] = await shrunk(jit, given);
  t.like(symptom, { bits: { fpscr: '0x00000080' }, stuck: 'clear' });
  t.is(diagnosis, undefined);
  t.notRegex(trigger.text, /^(whenever|always)/);
});

test("dynarmic's results that round up to the least normal number are one cause", async (t) => {
  const given = {
    cpu: 'armv8-a',
    isa: 't32',
    code: ['ff49 cdbc'],
    initial: { d25: '0x3f20d4c000000000', d28: '0x00cbbde300000000' },
  };
  const narrowed = {
    ...given,
    isa: 'a32',
    code: ['eeb72bc8'],
    initial: { fpscr: '0x01000000', d8: '0x380ffffff0000000' },
  };
  const findings = [...(await shrunk(jit, given)), ...(await shrunk(jit, narrowed))];
  t.like(causesOf(findings), { length: 1, 0: { id: 'tiny-after-rounding', encodings: ['VCVT_ds_A1', 'VMUL_f_T1'] } });
});

test("a diagnosis predicts mGBA's store where that strays into the code's page, and no other value there", async (t) => {
  const stray = {
    cpu: 'arm7tdmi',
    ram: '0x02000000:256K',
    isa: 'a32',
    code: ['e8200000'],
    initial: { pc: '0x02021010', r0: '0x02021000' },
  };
  const comparison = await new BackendSet(gba, new CoreBackend()).run(Batch.of([parseCase({ format: 1, ...stray })]));
  const model = new Model([{ owner: 'upwards', change: 'list-upwards', encodings: ['STMDA_A1'] }]);
  t.deepEqual(model.predicts({ comparison, index: 0 }, 0), ['upwards']);
  comparison.results[0].view(0).memory.get(0x02021000)[1] ^= 4;
  t.is(model.predicts({ comparison, index: 0 }, 0), undefined);
});

test('a fault that rests on an earlier instruction is not diagnosed under a trigger that stands in for that', async (t) => {
  const given = { cpu: 'cortex-m0', isa: 't32', code: ['f381 8803', 'f3ef 8505'], initial: { r1: '0x1' } };
  t.like(await shrunk(rp2040, given), { length: 1, 0: { needed: [0, 1], diagnosis: undefined } });
});

test("dynarmic's late underflow is one cause where it shows in a flag and in a result", async (t) => {
  const causes = await standing(t, jit, { cpu: 'armv8-a', only: '^VCVT_ds_A1', statesPerStream: 32 }, 6000);
  t.deepEqual(Object.keys(causes).sort(), ['IDC-never-set', 'IXC-with-UFC', 'tiny-after-rounding']);
});

test("mGBA's accepted wrong load of the PC is known, though it meets what an earlier case left", async (t) => {
  const own = await openBackend(await mgba());
  t.teardown(() => own.close());
  const base = { format: 1, cpu: 'arm7tdmi', ram: '0x02000000:256K', isa: 'a32' };
  const litter = () => own.run(Batch.of([parseCase({ ...base, code: ['e1700150'], initial: { pc: '0x02021000' } })]));
  await litter();
  const load = { ...base, code: ['e8170000'], initial: { r7: '0x02020ffc' } };
  const diagnosis = [{ change: 'list-upwards', encodings: ['LDMDA_A1'], if: { 'list.empty': true } }];
  const entry = {
    id: 'upwards',
    backend: 'mgba',
    versions: [],
    rule: 'Upwards.',
    when: { encodings: ['LDMDA'] },
    diagnosis,
  };
  const entries = [{ parsed: parseCase(load), where: 'the case' }];
  const { findings } = await findingsIn(new BackendSet(own, new CoreBackend()), [entry], entries);
  t.deepEqual(
    findings.map(({ id }) => id),
    ['known-upwards'],
  );

  // Nor may a batch that is being fuzzed come between the restart and the case.
  const afresh = new CaseRunner(new BackendSet(own, new CoreBackend())).afresh(parseCase(load));
  await new Promise(setImmediate);
  const [{ comparison, index }] = await Promise.all([afresh, litter()]);
  t.deepEqual(comparison.fields(index), []);

  // The previous build is asked after the target, so there a batch has longer to get in.
  const littering = slipped('^LDMDA_A1', () => () => {});
  const run = littering.run.bind(littering);
  littering.run = (batch) => litter().then(() => run(batch));
  const later = await new CaseRunner(new BackendSet(littering, new CoreBackend()).after(own)).afresh(parseCase(load));
  t.true(later.comparison.previous.results[0].equalRecord(0, comparison.results[0], index));
  t.not(later.comparison.fields(0).length, 0);
});
