import test from 'ava';
import { parseCase } from '../corpora/case/parse/case.ts';
import { moduleArguments } from '../corpora/package.ts';
import { builtWithout, PROFILES } from '../emulator/profile.ts';
import { LR, SVC } from '../emulator/state.ts';
import { BackendSet } from '../harness/compare/backend-set.ts';
import { faultySystem } from '../harness/testing/faulty-system.ts';
import { fuzz } from '../harness/testing/planted.ts';
import { CoreBackend } from './core/backend.ts';
import { runsAlikeOn } from './stand-in.ts';
import { batchOf, opened } from './testing/backends.ts';

const SVCS = { cpu: 'cortex-m33', privileged: true, only: '^SVC_' };

test('a part is named for the options that it lacks, and for nothing else', (t) => {
  t.is(builtWithout(PROFILES['cortex-m33'], ['security', 'simd', 'fp']), 'cortex-m33+nofp+nosecurity');
  t.is(builtWithout(PROFILES['cortex-m33+nosecurity'], ['dsp']), 'cortex-m33+nodsp+nosecurity');
  t.is(builtWithout(PROFILES['cortex-m4'], ['dsp', 'security']), 'cortex-m4');
  t.is(builtWithout(PROFILES['armv7-a'], ['fp']), 'armv7-a');
});

test('a case cannot give the state of an option that its part lacks', (t) => {
  for (const [cpu, key] of [
    ['cortex-m33+nosecurity', 'msp_ns'],
    ['cortex-m4+nofp', 'fpccr'],
    ['cortex-m0', 'mpu_ctrl'],
    ['cortex-m33', 'mpu_rasr0'],
  ]) {
    t.throws(() => parseCase({ cpu, code: ['bf00'], initial: { [key]: 0 } }), { message: new RegExp(key) });
  }
});

test.serial('an adapter that lacks Security has its exceptions compared with QEMU', async (t) => {
  const target = await opened(t, `module:${moduleArguments('oracle/module/testing/part-adapter')[0]}`);
  const { settings, findings, totals } = await fuzz([target, await opened(t, 'qemu')], SVCS, 2000);
  t.is(settings.cpu, 'cortex-m33+nosecurity');
  t.deepEqual(
    findings.filter(({ known }) => !known),
    [],
  );
  t.deepEqual([totals.cases, totals.skipped], [2000, {}]);
});

test.serial("one that has Armv7-M's EXC_RETURN all the same is found out", async (t) => {
  const target = faultySystem('cortex-m33+nosecurity', (cpu, right) => {
    right();
    if (cpu.exception === SVC) cpu.r[LR] |= 0x41;
  });
  const { findings } = await fuzz([{ ...target, lacking: ['security'] }, new CoreBackend()], SVCS, 200);
  t.deepEqual(
    findings.map(({ encoding, fields }) => `${encoding} ${fields}`),
    ['SVC_T1 lr'],
  );
});

test.serial('the core judges the CPUID of a Cortex-M0+, which QEMU does not have', async (t) => {
  const target = faultySystem('cortex-m0plus', (cpu, right) => {
    right();
    cpu.r[0] ^= 0x400;
  });
  const batch = batchOf({ cpu: 'cortex-m0plus', code: ['6808'], initial: { r1: '0xe000ed00' } });
  const comparison = await new BackendSet(target, await opened(t, 'qemu')).run(batch);
  t.deepEqual([comparison.skipReason(0), comparison.fields(0)], [undefined, ['r0']]);
});

test('a CPU with all its options stands in only where none of them could show', (t) => {
  const cpu = 'cortex-m33+nodsp+nofp+nosecurity';
  const faulting = (word) => ({ cpu, code: ['e8c6 5faf', word], initial: { r6: '0x20020001' } });
  const batch = batchOf(...['2001', 'f3ef 8214', 'e844 f600', 'fa81 f042'].map(faulting));
  t.deepEqual(runsAlikeOn(PROFILES['cortex-m33'], batch), [true, false, false, false]);
});

test('CPUID and MPU_TYPE are compared in the bits that the part fixes', (t) => {
  const read = (cpu, r1) => {
    const { reference, referenceRuns } = batchOf({ cpu, code: ['6808'], initial: { r1 } });
    return [reference.get(0).words[0], referenceRuns[0].unknown?.bits[0] ?? 0];
  };
  t.deepEqual(read('cortex-m0plus', '0xe000ed00'), [0x410cc600, 0x00f0000f]);
  t.deepEqual(read('cortex-m33+nofp', '0xe000ed00'), [0x410fd210, 0x00f0000f]);
  t.deepEqual(read('cortex-m0', '0xe000ed90'), [0, 0]);
  t.deepEqual(read('cortex-m7', '0xe000ed90'), [0x800, 0x1800]);
});
