import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { DZC, IOC, IXC } from '../../emulator/float/index.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { slipped } from '../testing/slips.ts';
import { Triage } from './triage.ts';

const [VADD, VSUB, MOV] = ['ee300a81', 'ee732ae3', 'e1a04005'];
const entry = (id, when) => ({ id, backend: 'mine', versions: [], rule: id, when });
const FLAGS = [entry('ioc', { bits: ['FPSCR.IOC'] }), entry('dzc', { bits: ['FPSCR.DZC'] })];

/** `r6` says which flags VADD wrongly raises, and `r5` whether VSUB spoils a register. */
function target() {
  const backend = slipped('^V(ADD|SUB)_f_A2', (right, _f, _c, { mnemonic }) => (cpu) => {
    const flags = cpu.r[6];
    right(cpu);
    if (mnemonic === 'VADD') cpu.fpscr |= flags;
    else cpu.r[7] ^= cpu.r[5];
  });
  const run = backend.run.bind(backend);
  return Object.assign(backend, { batches: 0, run: (batch) => ++backend.batches && run(batch) });
}

/** The hits of a stream, and how many more batches they took, once each entry has had its example. */
async function hitsOf(known, initial) {
  const backend = target();
  const backendSet = new BackendSet(backend, new CoreBackend());
  const triage = new Triage(backendSet, known);
  const examine = async (code, initial) => {
    const comparison = await backendSet.run(Batch.of([parseCase({ cpu: 'armv7-a', isa: 'a32', code, initial })]));
    const before = backend.batches;
    const { hits } = await triage.examine(comparison, [0]);
    return [Object.keys(hits).sort(), backend.batches > before];
  };
  for (const r6 of [IOC, DZC]) await examine([VADD], { r6 });
  return examine([MOV, VADD, VSUB], initial);
}

test('a stream whose wrong flags are accepted in any instruction is counted without running anything', async (t) => {
  t.deepEqual(await hitsOf(FLAGS, { r6: IOC }), [['known-ioc'], false]);
  t.deepEqual(await hitsOf(FLAGS, { r6: IOC | DZC }), [['known-dzc', 'known-ioc'], false]);
});

test('one more wrong flag or register in such a stream is new', async (t) => {
  t.deepEqual(await hitsOf(FLAGS, { r6: IOC | IXC }), [['VADD_f_A2-fpscr'], true]);
  t.deepEqual(await hitsOf(FLAGS, { r6: IOC, r5: 1 }), [['VSUB_f_A2-register', 'known-ioc'], true]);
});

test('a flag that is accepted only in an instruction does not excuse another beside it', async (t) => {
  const [ids] = await hitsOf([entry('ioc', { bits: ['FPSCR.IOC'], encodings: ['VSUB'] })], { r6: IOC });
  t.deepEqual(ids, ['VADD_f_A2-fpscr']);
});

test('a lone step with two accepted faults counts for each, and makes no finding of its own', async (t) => {
  const known = FLAGS.map((each) => ({ ...each, when: { ...each.when, encodings: ['VADD'] } }));
  t.deepEqual(await hitsOf(known, { r6: IOC | DZC }), [['known-dzc', 'known-ioc'], true]);
});

test('an encoding with six findings gets a seventh for a new symptom, and not for a new trigger', async (t) => {
  const backendSet = new BackendSet(target(), new CoreBackend());
  const faults = ['', '-2', '-3', '-4', '-5', '-6'].map((suffix) => ({
    id: `VADD_f_A2-fpscr${suffix}`,
    symptom: { severity: 'flags', bits: { fpscr: '0x00000001' }, stuck: 'set' },
    when: { 'FPSCR.FZ': true },
  }));
  const idsFor = async (r6) => {
    const given = parseCase({ cpu: 'armv7-a', isa: 'a32', code: [VADD], initial: { r6 } });
    const seen = new Set(faults.map(({ id }) => id));
    const comparison = await backendSet.run(Batch.of([given]));
    return Object.keys((await new Triage(backendSet, []).examine(comparison, [0], seen, 0, { faults })).hits);
  };
  t.deepEqual(await idsFor(IOC), ['VADD_f_A2-fpscr']);
  t.deepEqual(await idsFor(DZC), ['VADD_f_A2-fpscr-7']);
});
