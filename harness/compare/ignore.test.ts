import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { namesOfBits, parseBits } from '../../corpora/known/bits.ts';
import { CRASH, OUTCOME, UNSUPPORTED } from '../../emulator/state.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { checkLacks, Lacks } from '../../oracle/lacks.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { Checker } from '../replay/checker.ts';
import { fuzz } from '../testing/planted.ts';
import { BackendSet } from './backend-set.ts';

const after = (change) => (cpu, right, fields) => {
  right(cpu);
  change(cpu, fields);
};
const noIdc = after((cpu) => (cpu.fpscr &= ~0x80));

/** The keys that differ, or why the case was skipped. */
async function verdict(faults, ignore, code, initial = {}) {
  const backendSet = new BackendSet(faultyCore(faults), new CoreBackend()).ignoring(ignore);
  const comparison = await backendSet.run(Batch.of([parseCase({ cpu: 'armv7-a', isa: 'a32', code, initial })]));
  return comparison.skipReason(0) ?? comparison.fields(0).join();
}

const VADD = 'ee300a81';
const VMRS = 'eef10a10';
const STR = 'e5810000';
const FLUSHING = { s1: 1, fpscr: '0x01000000', r1: '0x20020000' };

test('an ignored bit is left out where a stream copies it, and no bit beside it', async (t) => {
  const code = [VADD, VMRS, STR];
  t.is(await verdict({ VADD_f_A2: noIdc }, [], code, FLUSHING), 'r0,fpscr,memory');
  t.is(await verdict({ VADD_f_A2: noIdc }, ['FPSCR.IDC'], code, FLUSHING), '');
  t.is(await verdict({ VADD_f_A2: noIdc }, ['FPSCR.IXC'], code, FLUSHING), 'r0,fpscr,memory');
  const worse = { VADD_f_A2: noIdc, VMRS_A1: after((cpu) => (cpu.r[0] ^= 0x40)) };
  t.is(await verdict(worse, ['FPSCR.IDC'], code, FLUSHING), 'r0,memory');
  const sameByte = { VADD_f_A2: noIdc, STR_i_A1: after((cpu) => cpu.write8(0x20020000, 1)) };
  t.is(await verdict(sameByte, ['FPSCR.IDC'], code, FLUSHING), 'memory');
});

test('so is what a stream computes from it, or does after a branch on it', async (t) => {
  // tst r0, #0x80; beq past the end; mov r2, #7
  const code = [VADD, VMRS, 'e3100080', '0a000000', 'e3a02007'];
  t.is(await verdict({ VADD_f_A2: noIdc }, [], code, FLUSHING), 'r0,r2,apsr,fpscr');
  t.is(await verdict({ VADD_f_A2: noIdc }, ['FPSCR.IDC'], code, FLUSHING), '');
  // vmov d16, r2, r3; vadd.f64 d0, d16, d16; vstr d0, [r1]
  const lost = { VMOV_d_A1: () => {} };
  const wide = ['ec432b30', 'ee300ba0', 'ed810b00'];
  const initial = { r1: '0x20020000', r2: 5, r3: '0x40091eb8' };
  t.is(await verdict(lost, [], wide, initial), 'd0,d16,memory');
  t.is(await verdict(lost, ['d16'], wide, initial), '');
});

test('a result that rests on an ignored flag must still be one that the flag allows', async (t) => {
  const adc = (offset) => ({ ADC_r_A1: after((cpu) => (cpu.r[0] += offset)) });
  t.is(await verdict(adc(1), ['APSR.C'], ['e0a10002'], { r1: 7 }), '');
  t.is(await verdict(adc(2), ['APSR.C'], ['e0a10002'], { r1: 7 }), 'r0');
});

test('ignoring FPSCR excuses a copy of its controls, but no arithmetic', async (t) => {
  const unflushed = (cpu, right) => {
    cpu.fpscr = 0;
    right(cpu);
  };
  t.is(await verdict({ VADD_f_A2: unflushed }, ['fpscr'], [VADD, VMRS], FLUSHING), 'd0');
});

test('privileged state repeats the flags in the CPSR and the SPSR', async (t) => {
  // qadd r0, r1, r1; svc 0
  const args = [['e1010051', 'ef000000'], { mode: 'usr', r1: '0x7fffffff' }];
  const faults = { QADD_A1: after((cpu) => (cpu.q = 0)) };
  t.is(await verdict(faults, [], ...args), 'apsr,cpsr,spsr,spsr_svc');
  t.is(await verdict(faults, ['APSR.Q'], ...args), '');
});

test("a campaign leaves out the user's and the adapter's bits, says so, and finds what is left", async (t) => {
  const wrongC = after((cpu) => (cpu.fpscr = (cpu.fpscr & ~0x81) ^ (1 << 29)));
  const faults = { VADD_f_A2: noIdc, VMUL_f_A2: after((cpu) => (cpu.fpscr &= ~0x10)), VCMP_A1: wrongC };
  const target = Object.assign(faultyCore(faults), { ignore: ['fpscr.ixc'] });
  const settings = { cpu: 'armv7-a', only: '^(VADD_f_A2|VMUL_f_A2|VCMP_A1|VMRS_A1)', statesPerStream: 8 };
  const { findings, notes } = await fuzz([target, new CoreBackend()], { ...settings, ignore: ['FPSCR.IDC'] }, 1500);
  t.deepEqual([...new Set(findings.map(({ encoding }) => encoding))], ['VCMP_A1']);
  t.true(notes.includes('Ignored, also where a stream copies them: FPSCR.IXC, FPSCR.IDC.'));
});

test('replay leaves them out of `expected`, and skips a case that expects nothing else', async (t) => {
  const checker = await Checker.open({ target: faultyCore({ VADD_f_A2: noIdc }), ignore: ['FPSCR.IDC', 'd16'] });
  const cases = [{ r0: '0x01000080' }, { r0: '0x01000081' }, { d16: 1 }].map((expected) =>
    parseCase({ isa: 'a32', code: [VADD, VMRS], initial: FLUSHING, expected }),
  );
  t.deepEqual(
    (await checker.checkAll(cases)).map(({ status }) => status),
    ['passed', 'failed', 'skipped'],
  );
});

test('names of bits', (t) => {
  const { names, mask } = parseBits([' fpscr.idc', 'CPSR.Q', 'xpsr.q', 'D16-17', 'r13', 'r0:0X0FF']);
  t.deepEqual(names, ['FPSCR.IDC', 'APSR.Q', 'd16-d17', 'sp', 'r0:0xff']);
  t.deepEqual(
    [...mask.entries()].filter(([, bits]) => bits !== 0),
    [[0, 255], [13, -1], [16, 1 << 27], [19, 0x80], ...[52, 53, 54, 55].map((word) => [word, -1])],
  );
  t.deepEqual(namesOfBits('fpscr', 0xf0000180), ['FPSCR.NZCV', 'FPSCR.IDC', 'fpscr:0x100']);
  t.throws(() => parseBits(['IDC']), { message: /did you mean FPSCR.IDC\?/ });
  t.throws(() => parseBits(['d16-d40']), { message: /"d16-d40" is no register/ });
  t.throws(() => parseBits(['outcome']), { message: /always compared/ });
  t.throws(() => parseBits(['apsr:0x1']), { message: /bits that apsr has/ });
});

/** A core that skips what an adapter would, and notes the streams that it is given. */
function adapter(lacking, kills = () => false) {
  const core = new CoreBackend(ENCODINGS);
  const lacks = new Lacks(lacking);
  const log = { streams: [] };
  const run = async (batch) => {
    const [states, skipped] = [await core.run(batch), lacks.reasons(batch)];
    if (batch.expendable) log.streams.push(...batch.groups.map(({ stream }) => stream.words.join()));
    for (const [i, { group }] of batch.referenceRuns.entries()) {
      const dies = !skipped[i] && group.instructions.some(kills);
      if (dies || skipped[i]) states.words[states.offsets[i] + OUTCOME] = dies ? CRASH : UNSUPPORTED;
    }
    return states;
  };
  return { name: 'mine', product: 'mine', version: '1', statesPerStream: 4, lacking, run, log };
}

test('a campaign seldom draws the words of a lacking feature, and still draws the rest of their encodings', async (t) => {
  const run = (given) => fuzz([adapter(['fp16']), new CoreBackend()], { only: '^VADD_f_A2', ...given }, 4000);
  const [{ settings, totals }, all] = [await run({}), await run({ withoutFeatures: [] })];
  t.deepEqual(settings.withoutFeatures, ['fp16']);
  t.true(totals.executed.VADD_f_A2 > 0);
  t.true(20 * (totals.skipped['unsupported by mine'] ?? 0) < all.totals.skipped['unsupported by mine']);
});

test('lacks takes names and patterns, and a campaign draws none of them', async (t) => {
  const target = adapter(['REV', 'LDRS?_*', '^(SX|UX)T', 'svc']);
  const { settings, totals, encodings } = await fuzz([target, new CoreBackend()], { cpu: 'cortex-m0' }, 1000);
  const missing = ['REV_T1', 'LDRSB_r_T1', 'LDRSH_r_T1', 'SXTB_T1', 'SXTH_T1', 'UXTB_T1', 'UXTH_T1'];
  t.deepEqual(settings.without.toSorted(), missing.toSorted());
  t.true(encodings.includes('REV16_T1') && !missing.some((name) => encodings.includes(name)));
  t.true((totals.skipped['unsupported by mine'] ?? 0) < 50, 'only the cases that end in an SVC');
  const batch = Batch.of([parseCase({ isa: 't32', code: ['ba00'] })]);
  t.is(new Lacks(['REV']).reasons(batch)[0], 'it lacks REV_T1');
  t.throws(() => checkLacks(['SETNED']), { message: /matches no encoding; did you mean SETEND/ });
});

test('an encoding that keeps killing the target is reported and then spared, on the same cases', async (t) => {
  const settings = { cpu: 'cortex-m0', only: '^(REV|MUL|ADD|SUB|AND|EOR|ORR|CMP|MOV)', shapes: undefined };
  const dying = adapter([], ({ encoding }) => encoding?.name === 'MUL_T1');
  const sound = adapter([]);
  const { findings, totals } = await fuzz([dying, new CoreBackend()], settings, 8000);
  await fuzz([sound, new CoreBackend()], settings, 8000);
  t.deepEqual([...new Set(findings.map(({ encoding }) => encoding))], ['MUL_T1']);
  const hits = findings.reduce((total, finding) => total + finding.hits, 0);
  t.true(totals.skipped['an encoding that keeps killing mine'] > 4 * hits);
  t.true(totals.cases > 6000, 'bystanders keep their cases');
  t.true(sound.log.streams.every((stream) => dying.log.streams.includes(stream)));
});
