import test from 'ava';
import { outcomeOf } from '../../corpora/case/state.ts';
import { isAtLeast } from '../../corpora/known/versions.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { classify } from '../../harness/excuse/divergence.ts';
import { loadKnown } from '../../harness/excuse/load.ts';
import { CoreBackend } from '../core/backend.ts';
import { batchOf, opened, outcomes } from '../testing/backends.ts';
import { openQemu } from './backend.ts';

const qemu = await openQemu();
test.after.always(() => qemu.close());

const all = (states) => states.offsets.map((_, i) => states.get(i));

test.serial('PAN keeps neither the runner from its own memory nor a case from its code', async (t) => {
  const a32 = (code, initial) => ({ cpu: 'armv8-a', isa: 'a32', code, initial });
  const batch = batchOf(
    a32(['e2800001'], { cpsr: '0x004001d3' }),
    // PAN is set after a store, and the run ends in the mode that its trap would overwrite.
    a32(['e5912000', 'e2822001', 'e5812000', 'e12ff003', 'e3a0e007'], {
      mode: 'svc',
      r1: '0x20020000',
      r3: '0x4001db',
    }),
    a32(['e3a0e007', 'e12fff10'], { cpsr: '0x004001d7', r0: '0x4000' }),
    a32(['ef000000'], { cpsr: '0x004001d3' }),
    a32(['e2800001'], { cpsr: '0x00400010' }),
  );
  const results = all(await qemu.run(batch));
  t.deepEqual(results, all(batch.reference));
  t.is(results[0].words[0], 1);
});

test.serial('PLDW is a NOP on Cortex-M, and a known divergence of the QEMUs that load the PC', async (t) => {
  const batch = batchOf({ cpu: 'cortex-m3', code: ['f8b2 f000'] });
  t.is(outcomeOf(batch.reference.get(0)), 'ok');
  const divergence = classify(await new BackendSet(new CoreBackend(), qemu).run(batch), 0, loadKnown());
  t.deepEqual(
    divergence?.explanations.map(({ id }) => id),
    isAtLeast(qemu.version, '9.1') ? ['qemu-m-write-hint-loads-pc'] : undefined,
  );
});

test.serial('Cortex-M and privileged cases run without qemu-arm', async (t) => {
  const before = process.env.ARMDIFF_QEMU ?? '';
  t.teardown(() => Object.assign(process.env, { ARMDIFF_QEMU: before }));
  process.env.ARMDIFF_QEMU = '/nowhere/qemu-arm';
  const system = await opened(t, 'qemu');
  t.regex(system.version, /^\d+\.\d+\.\d+$/);
  t.deepEqual(await outcomes(system, { cpu: 'cortex-m0', code: ['2001'] }), ['ok']);
  t.deepEqual(await outcomes(system, { code: ['2001'], initial: { mode: 'svc' } }), ['ok']);
  await t.throwsAsync(outcomes(system, { code: ['2001'] }), { message: /ARMDIFF_QEMU is "\/nowhere/ });
});
