import { setTimeout as delay } from 'node:timers/promises';
import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { PROFILES } from '../../emulator/profile.ts';
import { APSR } from '../../emulator/state.ts';
import { drawBatch } from '../../harness/generate/batches.ts';
import { EncodingSet } from '../../harness/generate/encoding-set.ts';
import { Random } from '../../harness/generate/random.ts';
import { Batch } from '../batch.ts';
import { openBackend } from '../open.ts';
import { requireTool } from '../tools/tools.ts';
import { Engine } from './engine.ts';
import { LINUX_RUNNER, LinuxPlatform } from './linux/platform.ts';

const all = (states) => states.offsets.map((_, i) => states.get(i));
const caseOf = (isa, code, initial = {}) => parseCase({ format: 1, isa, code, initial });

async function open(t) {
  const qemu = await openBackend('qemu');
  t.teardown(() => qemu.close());
  return qemu;
}

test('killing QEMU in the middle of a batch loses no case', async (t) => {
  const qemu = await open(t);
  const batch = drawBatch(new Random(3), new EncodingSet({ only: '^(ADD|LDR|STR|VMUL)_' }), 10_000, 8);
  const undisturbed = await qemu.run(batch);
  const engine = await qemu.engineFor(batch);
  const victim = engine.pid;
  const running = qemu.run(batch);
  await delay(20);
  process.kill(victim, 'SIGKILL');
  const disturbed = await running;
  t.not(engine.pid, victim);
  t.is(disturbed.count, batch.count);
  t.true(Buffer.from(disturbed.slice(0, batch.count)).equals(Buffer.from(undisturbed.slice(0, batch.count))));
  t.deepEqual(disturbed.get(batch.count - 1), undisturbed.get(batch.count - 1));
});

test('the case that kills QEMU is a crash, and those around it run', async (t) => {
  const platform = new LinuxPlatform([await requireTool('qemu-arm'), '-cpu', 'max', LINUX_RUNNER], PROFILES['armv8-a']);
  const plan = platform.plan.bind(platform);
  // Stands in for a fault in QEMU: the runner dies when it is told to put this stream where it has no page.
  platform.plan = (batch) =>
    plan(batch).map((job) => (job.first === 2 ? { ...job, image: { ...job.image, address: 0x100 } } : job));
  const engine = new Engine(platform);
  t.teardown(() => engine.close());
  const results = all(await engine.run(Batch.of([1, 2, 3, 4].map((n) => caseOf('a32', [`e3a0000${n}`])))));
  t.deepEqual(results.map(outcomeOf), ['ok', 'ok', 'crash', 'ok']);
  t.deepEqual(
    results.map(({ words }) => words[0]),
    [1, 2, 0, 4],
  );
});

test('a QEMU is kept until it has grown, and its successor gives the same answers', async (t) => {
  const platform = new LinuxPlatform([await requireTool('qemu-arm'), '-cpu', 'max', LINUX_RUNNER], PROFILES['armv8-a']);
  const engine = new Engine(platform, 2);
  t.teardown(() => engine.close());
  const small = Batch.of([caseOf('a32', ['e3a00007'])]);
  const answer = all(await engine.run(small));
  const first = engine.pid;
  // Several megabytes of translations.
  const long = (r) => caseOf('a32', Array(1000).fill(`e0b0000${r}`));
  const two = [long(1), long(2)];
  await engine.run(Batch.of(Array.from({ length: 300 }, (_, i) => two[i % 2])));
  t.is(engine.pid, first);
  t.deepEqual(all(await engine.run(small)), answer);
  t.not(engine.pid, first);
});

test('a QEMU that stops answering is replaced', async (t) => {
  const qemu = await open(t);
  const batch = Batch.of([caseOf('a32', ['e3a00007'])]);
  await qemu.run(batch);
  process.kill((await qemu.engineFor(batch)).pid, 'SIGSTOP');
  t.is((await qemu.run(batch)).get(0).words[0], 7);
});

test('a batch that may be given up ends at its first hang, and any other goes on', async (t) => {
  // A runner that answers each case with zeros, but hangs at the second of a batch.
  const exchange = async (_, into, count) => {
    while (into.count < count && into.count !== 1) into.addOutcome(0);
    return into.count < count ? 'timeout' : undefined;
  };
  const platform = new LinuxPlatform([], PROFILES['armv8-a']);
  const engine = new Engine(Object.assign(platform, { connect: async () => ({ exchange, stop() {} }) }));
  const batch = Batch.of([1, 2, 3].map((n) => caseOf('a32', [`e3a0000${n}`])));
  t.deepEqual(all(await engine.run(batch)).map(outcomeOf), ['ok', 'timeout', 'ok']);
  batch.expendable = true;
  t.deepEqual(all(await engine.run(batch)).map(outcomeOf), ['ok', 'timeout', 'unsupported']);
});

test('a store that the core does not make shows, wherever in the data page it lands', async (t) => {
  const qemu = await open(t);
  for (const mode of [{}, { mode: 'svc' }]) {
    const addresses = Array.from({ length: 1024 }, (_, i) => 0x20020000 + 4 * i);
    const batch = Batch.of(addresses.map(() => caseOf('a32', ['e5810000'], { ...mode, r0: '0x1', r1: '0x20020000' })));
    for (const [i, address] of addresses.entries()) batch.initial.words[batch.initial.offsets[i] + 1] = address;
    const stored = ({ memory }) => [...memory].map(([line, words]) => line + 4 * words.indexOf(1));
    t.deepEqual(all(await qemu.run(batch)).flatMap(stored), addresses);
  }
});

test('a stray store is put down to its own case, where no case of the stream lists memory', async (t) => {
  const qemu = await open(t);
  const stores = [0, 1, 0, 0, 1, 0];
  // The core sees the condition fail each time, and QEMU is then given other flags.
  const cases = stores.map((_, i) => caseOf('a32', ['05810000'], { r0: `0x${i + 1}`, r1: '0x20020ffc' }));
  const batch = Batch.of([...cases, caseOf('a32', ['e3a00001'])]);
  for (const [i, z] of stores.entries()) batch.initial.words[batch.initial.offsets[i] + APSR] = z << 30;
  const stored = all(await qemu.run(batch)).map(({ memory }) => memory.get(0x20020fe0)?.[7]);
  t.deepEqual(stored, [undefined, 2, undefined, undefined, 5, undefined, undefined]);
});

test('an endless stream is a timeout on QEMU and on the core', async (t) => {
  const batch = Batch.of([caseOf('t32', ['e7fe']), caseOf('t32', ['2001'])]);
  t.deepEqual(all(await (await open(t)).run(batch)).map(outcomeOf), ['timeout', 'ok']);
  t.deepEqual(all(batch.reference).map(outcomeOf), ['timeout', 'ok']);
});

test('a case gives the same result alone as after cases that leave state behind', async (t) => {
  const qemu = await open(t);
  const pointer = { r1: '0x20020040', r2: '0x55' };
  const messy = [
    caseOf('a32', ['e1910f9f', 'ee0d2f50', 'e5812100', 'f1010200'], pointer),
    caseOf('t32', ['bf01']),
    caseOf('a32', ['eee12a10', 'e1a00000', 'e3a00063'], { r2: '0x03c00000' }),
  ];
  const probes = [
    caseOf('a32', ['e1810f92'], pointer),
    caseOf('a32', ['ee1d0f50']),
    caseOf('a32', ['e5910100', 'eef13a10'], pointer),
    caseOf('a32', ['e59f0000']),
    caseOf('a32', ['ea000000']),
  ];
  for (const probe of probes) {
    const alone = Batch.of([probe]);
    t.deepEqual((await qemu.run(alone)).get(0), alone.reference.get(0));
    for (const before of messy) t.deepEqual((await qemu.run(Batch.of([before, probe]))).get(1), alone.reference.get(0));
  }
});

test('a case may start in an IT block, big-endian, or at an address of its own', async (t) => {
  const memory = { '0x20020000': '01020304' };
  const batch = Batch.of([
    caseOf('t32', ['2001', '2102'], { itstate: '0x08' }),
    caseOf('a32', ['e5910000'], { endianstate: '0x1', r1: '0x20020000', memory }),
    caseOf('t32', ['4678', 'f100 0101'], { pc: '0x08000ffc' }),
  ]);
  const results = all(await (await open(t)).run(batch));
  t.deepEqual(results, all(batch.reference));
  t.deepEqual(
    results.map(({ words }) => words[0]),
    [0, 0x01020304, 0x08001000],
  );
});

test("the runner's own ways in and out do not show in a result", async (t) => {
  const qemu = await open(t);
  const cases = [
    // An MSR that sets E, before the jump back; the words that Linux takes for a debugger's breakpoints.
    caseOf('t32', ['f386 8200'], { r6: '0x200' }),
    caseOf('a32', ['e122f006'], { r6: '0x200' }),
    caseOf('t32', ['de01']),
    caseOf('a32', ['e7f001f0']),
    // A branch to either half of the traps around the stream, which before Thumb-2 are other instructions.
    ...['armv8-a', 'armv6', 'armv5te', 'armv4t'].flatMap((cpu) =>
      ['e010', 'e011'].map((word) => parseCase({ format: 1, cpu, isa: 't32', code: [word], initial: { lr: '0x40' } })),
    ),
  ];
  for (const one of cases) {
    const batch = Batch.of([one]);
    t.deepEqual((await qemu.run(batch)).get(0), batch.reference.get(0));
  }
});

test("a case's SP may point anywhere in the runner's own memory when it traps", async (t) => {
  const platform = new LinuxPlatform([await requireTool('qemu-arm'), '-cpu', 'max', LINUX_RUNNER], PROFILES['armv8-a']);
  const engine = new Engine(platform);
  t.teardown(() => engine.close());
  const below = Array.from({ length: 0x70000 / 128 }, (_, i) => platform.hello[0] - 128 * i);
  const batch = Batch.of(below.map((sp) => caseOf('a32', ['e7f000f0'], { sp })));
  t.true((await engine.run(batch)).equalRange(batch.reference, 0, batch.count));
});
