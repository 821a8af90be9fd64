import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import test from 'ava';
import { execa } from 'execa';
import { emptyTotals } from '../../corpora/campaign/campaign.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { concerns } from '../../corpora/known/known.ts';
import { CPU_NAMES, PROFILES } from '../../emulator/profile.ts';
import { tally } from '../../harness/campaign/job/tally.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { Triage } from '../../harness/diagnose/triage.ts';
import { loadKnown } from '../../harness/excuse/load.ts';
import { checkWitness } from '../../harness/excuse/notes.ts';
import { drawBatch } from '../../harness/generate/batches.ts';
import { EncodingSet } from '../../harness/generate/encoding-set.ts';
import { Random } from '../../harness/generate/random.ts';
import { Batch } from '../batch.ts';
import { CoreBackend } from '../core/backend.ts';
import { openUnicorn } from './backend.ts';
import { MODELS } from './models.ts';

const unicorn = await openUnicorn();
test.after.always(() => unicorn.close());

const all = (states) => states.offsets.map((_, i) => states.get(i));
const caseOf = (isa, code, initial = {}, cpu = 'armv8-a') => parseCase({ format: 1, cpu, isa, code, initial });

/** Runs the cases as one batch, checks them against the core, and returns their outcomes. */
async function agreed(t, ...cases) {
  const batch = Batch.of(cases);
  const results = all(await unicorn.run(batch));
  t.deepEqual(results, all(batch.reference));
  return results.map(outcomeOf);
}

test('an exception leaves the PC and the IT state at the instruction that raised it', async (t) => {
  // movs r0, #1; itt ne; the instruction; movne r3, #3
  const inBlock = (word) => caseOf('t32', ['2001', 'bf1c', word, '2303'], { r1: '0x20020001' });
  const outcomes = await agreed(t, ...['df00', 'de00', '6812', '6012', 'e851 2f00'].map(inBlock));
  t.deepEqual(outcomes, ['svc', 'undefined', 'memory-fault', 'memory-fault', 'alignment-fault']);
  const inA32 = (word) => caseOf('a32', ['e3a00001', word, 'e3a03003']);
  // The last two are a store to the code, and a read of SCTLR, which only User mode refuses.
  const words = ['ef000000', 'e1200070', 'e4912004', 'e50f0008', 'ee110f10'];
  t.deepEqual(await agreed(t, ...words.map(inA32)), ['svc', 'breakpoint', 'memory-fault', 'memory-fault', 'undefined']);
});

test('a run ends wherever the PC leaves the stream, and not at a hint', async (t) => {
  const targets = ['0x0', '0x20000100', '0x20000103', '0x20000fff', '0x20020000', '0xfffffff1'];
  const outcomes = await agreed(
    t,
    ...targets.map((r0) => caseOf('a32', ['e12fff10'], { r0 })),
    caseOf('t32', ['bf01']),
    caseOf('t32', ['2003', 'bf10', 'bf20', 'bf30', '3801', 'd1fa']),
    caseOf('a32', ['e320f001', 'e320f002', 'e320f003', 'e3a00001']),
    caseOf('t32', ['4678', 'f100 0101'], { pc: '0x08000ffc' }),
  );
  t.true(outcomes.every((outcome) => outcome === 'ok'));
  t.deepEqual(await agreed(t, caseOf('t32', ['bf10', 'de00'])), ['undefined']);
});

test('the traps are back after a load across the edge of the code pages', async (t) => {
  // ldr.w r0, [pc, #-6]; cbnz r1
  const fromBelow = caseOf('t32', ['f85f 0006', 'b901'], { pc: '0x20021000' });
  const faulting = ['0x20000ffe', '0x20020000'].map((r1) => caseOf('a32', ['e5910000'], { r1 }));
  t.deepEqual(await agreed(t, fromBelow, ...faulting), ['ok', 'memory-fault', 'ok']);
});

test('a load from the stream is not blamed for an ISB after it', async (t) => {
  const batch = Batch.of([caseOf('t32', ['ed9f cb00', 'bfc4', 'f3bf 8f6f', '2500', 'bf00'])]);
  const backendSet = new BackendSet(new CoreBackend(), unicorn);
  const { hits } = await new Triage(backendSet, loadKnown()).examine(await backendSet.run(batch), [0]);
  t.deepEqual(hits, { 'known-unicorn-isb-ends-it-block': 1 });
});

test('nor is an undefined instruction, which only shows the IT state that an ISB dropped', async (t) => {
  const batch = Batch.of([caseOf('t32', ['bf1c', 'f3bf 8f6f', 'ece3 6000'], {}, 'cortex-m3')]);
  const backendSet = new BackendSet(new CoreBackend(), unicorn);
  const { hits } = await new Triage(backendSet, loadKnown()).examine(await backendSet.run(batch), [0]);
  t.deepEqual(hits, { 'known-unicorn-isb-ends-it-block': 1 });
});

test('nothing is left over from the case before', async (t) => {
  const pointer = { r1: '0x20020040', r2: '0x55' };
  const messy = [
    caseOf('a32', ['e1910f9f', 'ee0d2f50', 'e5812100', 'f1010200'], pointer),
    caseOf('t32', ['bf01']),
    caseOf('t32', ['bf1c', '6800', '600a'], pointer),
    caseOf('a32', ['e5812000'], { r1: '0x30000000', r2: '0x7', memory: { '0x30000000': '01', '0x20000008': '02' } }),
  ];
  const probes = [
    caseOf('a32', ['e1810f92'], pointer),
    caseOf('a32', ['ee1d0f50']),
    caseOf('a32', ['e5910100', 'e5913000'], { ...pointer, memory: { '0x20020040': '01020304' } }),
    caseOf('a32', ['e59f0000']),
    caseOf('a32', ['e5910000'], { r1: '0x30000000' }),
    caseOf('t32', ['2001', '2102']),
  ];
  await agreed(t, ...messy.flatMap((before) => probes.flatMap((probe) => [before, probe])));
});

test('a case may start in an IT block or big-endian', async (t) => {
  const memory = { '0x20020000': '01020304' };
  await agreed(
    t,
    caseOf('t32', ['2001', '2102'], { itstate: '0x08' }),
    caseOf('a32', ['e5910000'], { endianstate: '0x1', r1: '0x20020000', memory }),
  );
});

test('an endless stream is a timeout, and what Unicorn lacks is unsupported', async (t) => {
  const outcomes = async (...cases) => all(await unicorn.run(Batch.of(cases, 1000))).map(outcomeOf);
  const cases = [['e7fe'], ['bf30', 'e7fd'], ['ee30 0981'], ['2001']].map((code) => caseOf('t32', code));
  t.deepEqual(await outcomes(...cases), ['timeout', 'timeout', 'unsupported', 'ok']);
  t.deepEqual(await outcomes(caseOf('t32', ['2001'], { primask: '0x1' }, 'cortex-m3')), ['unsupported']);
});

test('a case that kills the child is a crash, and those around it run', async (t) => {
  const own = await openUnicorn();
  t.teardown(() => own.close());
  const batch = Batch.of([1, 2, 3].map((n) => caseOf('a32', [`e3a0000${n}`])));
  const { platform } = await own.engineFor(batch);
  const { plan } = platform;
  // Stands in for a fault in Unicorn: the child dies when it cannot map this stream's pages.
  platform.plan = () =>
    plan(batch).map((job, i) => (i === 1 ? { ...job, image: { ...job.image, pagesSize: 1 } } : job));
  t.deepEqual(all(await own.run(batch)).map(outcomeOf), ['ok', 'crash', 'ok']);
});

test('a child that is stuck does not outlive armdiff after SIGKILL', async (t) => {
  const script = `
    const { openUnicorn } = await import(${JSON.stringify(import.meta.resolve('./backend.js'))});
    const { Batch } = await import(${JSON.stringify(import.meta.resolve('../batch.js'))});
    const { parseCase } = await import(${JSON.stringify(import.meta.resolve('../../corpora/case/parse/case.js'))});
    const [unicorn, batch] = [await openUnicorn(), Batch.of([parseCase({ format: 1, isa: 't32', code: ['2001'] })])];
    await unicorn.run(batch);
    console.log(String((await unicorn.engineFor(batch)).pid));`;
  const parent = execa(process.execPath, ['--input-type=module', '-e', script], { reject: false });
  const pid = Number(String(await once(parent.stdout, 'data')));
  process.kill(pid, 'SIGSTOP');
  parent.kill('SIGKILL');
  const lives = async () =>
    /^[^Z]/.test((await execa('ps', ['-o', 'stat=', '-p', `${pid}`], { reject: false })).stdout);
  for (let i = 0; i < 100 && (await lives()); i++) await delay(100);
  t.false(await lives());
});

test('results hold when the engine is replaced to free its translations', async (t) => {
  const additions = (n) => Array.from({ length: 500 }, (_, i) => `e28${i % 8}00${n.toString(16).padStart(2, '0')}`);
  await agreed(t, ...Array.from({ length: 50 }, (_, n) => caseOf('a32', additions(n))));
});

test("each of Unicorn's known divergences shows in its witness", async (t) => {
  for (const divergence of loadKnown().filter((known) => concerns(known, 'unicorn', false, unicorn.version))) {
    t.is(await checkWitness(unicorn, divergence), 'holds', divergence.id);
  }
});

for (const cpu of CPU_NAMES.filter((name) => PROFILES[name].architecture in MODELS)) {
  test(`random cases on ${cpu} differ from the core only in known ways`, async (t) => {
    const backendSet = new BackendSet(new CoreBackend(), unicorn);
    const encodingSet = new EncodingSet({ cpu });
    const comparison = await backendSet.run(drawBatch(new Random(1), encodingSet, 2000, 4));
    const totals = emptyTotals();
    const blamed = await new Triage(backendSet, loadKnown()).blame(comparison, tally(comparison, encodingSet, totals));
    t.true(totals.cases > 1000);
    t.deepEqual(
      blamed.flat().flatMap(({ id, explanations }) => (explanations.length > 0 ? [] : [id])),
      [],
    );
  });
}

test('a case that ends in Non-secure state does not leave its code to the next', async (t) => {
  const initial = { r8: '0x00100000', sp: '0x20020100' };
  const cases = ['47c4', '3001'].map((word) => caseOf('t32', [word], initial, 'cortex-m33')); // blxns r8; adds r0, #1
  const batch = Batch.of(cases);
  t.deepEqual((await unicorn.run(batch)).get(1).words, batch.reference.get(1).words);
});
