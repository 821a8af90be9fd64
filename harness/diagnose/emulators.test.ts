import test from 'ava';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { packageFile } from '../../corpora/package.ts';
import { Batch } from '../../oracle/batch.ts';
import { openBackend } from '../../oracle/open.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { loadKnown } from '../excuse/load.ts';
import { verdictsOf } from '../replay/verdicts.ts';
import { dynarmic, mgba } from '../testing/emulators.ts';
import { fuzz } from '../testing/planted.ts';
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

test("rp2040js's flag faults get the triggers that its manual page gives", async (t) => {
  const settings = { cpu: 'cortex-m0', only: '^(ADC|SBC|ASR|LSR|ROR|LSL)_r', shapes: ['short'], statesPerStream: 8 };
  const { findings } = await fuzz([rp2040, qemu], settings, 8000);
  t.deepEqual(Object.fromEntries(findings.map(({ id, trigger }) => [id, trigger.when])), {
    'ADC_r_T1-flags': { 'value.Rn': 'most-positive', 'APSR.C': true },
    'SBC_r_T1-flags': { 'value.Rm': 'most-positive', 'APSR.C': false },
    'ASR_r_T1-flags': { 'shift.amount': 0 },
    'LSR_r_T1-flags': { 'shift.amount': 0 },
    'ROR_r_T1-flags': { 'shift.amount': 0 },
    'LSL_r_T1-flags': { 'shift.amount': { min: 33 } },
  });
  t.true(causesOf(findings).some(({ title }) => title === 'wrong APSR.C in ASR, LSR and ROR'));
});
