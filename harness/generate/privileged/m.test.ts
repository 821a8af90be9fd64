import test from 'ava';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { SP } from '../../../emulator/state.ts';
import { BASEPRI, CONTROL, EVENT, FPCA, IPSR } from '../../../emulator/system/m/registers.ts';
import { Batch } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { openBackend } from '../../../oracle/open.ts';
import { faultyCore } from '../../../oracle/testing/faulty-core.ts';
import { fuzz } from '../../testing/planted.ts';

const qemu = await openBackend('qemu');
test.after.always(() => qemu.close());

const news = (run) => run.findings.filter((finding) => !finding.known);

for (const cpu of ['cortex-m0', 'cortex-m3', 'cortex-m4', 'cortex-m7', 'cortex-m33']) {
  test.serial(`${cpu} agrees with QEMU, with privileged state and without`, async (t) => {
    for (const privileged of [false, true]) {
      t.deepEqual(news(await fuzz([new CoreBackend(), qemu], { cpu, privileged }, 4000)), []);
    }
  });
}

test.serial('faults in stacking, unstacking and BASEPRI are found and shrunk', async (t) => {
  const target = faultyCore({
    // Aligns the frame, but does not record the padding.
    SVC_T1: (cpu, right) => {
      cpu.r[SP] &= ~4;
      right(cpu);
    },
    // Forgets the FP context on return.
    BX_T1: (cpu, right) => {
      const inHandler = cpu.r[IPSR] !== 0;
      right(cpu);
      if (inHandler && cpu.r[IPSR] === 0) cpu.r[CONTROL] &= ~FPCA;
    },
    // Lowers the priority too.
    MSR_basepri_max_T1: (cpu, right, f) => {
      if (cpu.r[IPSR] !== 0 && cpu.r[f.Rn] & 0xff) cpu.r[BASEPRI] = 0;
      right(cpu);
    },
  });
  const found = news(await fuzz([target, qemu], { cpu: 'cortex-m4', privileged: true }, 20_000));
  t.deepEqual([...new Set(found.map(({ encoding }) => encoding))], ['BX_T1', 'MSR_basepri_max_T1', 'SVC_T1']);
  for (const finding of found) {
    t.true(finding.confirmed);
    // What a return gets wrong may also show in the next exception, which takes the instructions that lead there.
    const lengths = found.filter(({ encoding }) => encoding === finding.encoding).map((one) => one.case.code.length);
    t.is(Math.min(...lengths), 1, finding.id);
    if (finding.case.code.length > 1) continue;
    // An interrupt that the lowered priority lets in takes three keys of its own.
    t.true(
      Object.keys(finding.case.initial).length <= ('ispr' in finding.case.initial ? 8 : 7),
      JSON.stringify(finding.case.initial),
    );
    t.is(Batch.of([parseCase(finding.case)]).referenceRuns[0].unspecifiedReason, undefined);
  }
});

test('SEV and exceptions set the event register, and WFE clears it', (t) => {
  const eventAfter = (...code) => {
    const batch = Batch.of([parseCase({ cpu: 'cortex-m0', code, initial: { msp: '0x20020100' } })]);
    return batch.reference.get(0).words[EVENT];
  };
  t.deepEqual([eventAfter('bf40'), eventAfter('bf40', 'bf20'), eventAfter('bf20'), eventAfter('df00')], [1, 0, 0, 1]);
});

test('a failed return that cannot put its frame back faults while stacking', (t) => {
  // bx r4 returns to Thread mode, but the frame holds an exception number. The code's page is read-only.
  const unspecifiedReasonWith = (msp) => {
    const initial = { r4: '0xfffffff9', ipsr: 2, msp, memory: { [`0x${(msp + 0x1c).toString(16)}`]: '01' } };
    return Batch.of([parseCase({ cpu: 'cortex-m3', code: ['4720'], initial })]).referenceRuns[0].unspecifiedReason;
  };
  t.deepEqual(
    [unspecifiedReasonWith(0x20020470), unspecifiedReasonWith(0x20000470)],
    [undefined, 'implementation-defined'],
  );
});

test('sp and the stack pointer in use are one register', (t) => {
  const parse = (initial) => parseCase({ cpu: 'cortex-m3', code: ['bf00'], initial });
  t.is(parse({ control: '0x2', psp: '0x100', msp: '0x200' }).initial.words[SP], 0x100);
  t.throws(() => parse({ sp: '0x100', msp: '0x200' }), { message: /msp.*contradicts "sp"/ });
});
