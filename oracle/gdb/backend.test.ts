import test from 'ava';
import fc from 'fast-check';
import { outcomeOf } from '../../corpora/case/state.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { checkAdapter } from '../../harness/doctor/adapter.ts';
import { fuzz } from '../../harness/testing/planted.ts';
import { replayReference } from '../../harness/testing/reference.ts';
import { CoreBackend } from '../core/backend.ts';
import { openBackend } from '../open.ts';
import { imageOf } from '../runner/image.ts';
import { batchOf, opened, outcomes } from '../testing/backends.ts';
import { frame, MAX_PACKET, PacketReader } from './packets.ts';
import { parseDescription } from './register-map.ts';
import { Stepper } from './stepper.ts';
import { connectTo } from './stub.ts';
import { Target } from './target.ts';
import { listen, system, user, withQuirk } from './testing/stubs.ts';

test.serial('the reference cases run on the stub of qemu-system-arm', async (t) => {
  const backend = await opened(t, `gdb:127.0.0.1:${await system(t, '-M none -m 1G -cpu max')}`);
  t.like(backend, { product: 'qemu', exclusive: true });
  const { failed, skipped } = await replayReference(backend);
  t.deepEqual(failed, []);
  // This machine has memory everywhere, and from QEMU 9 it is Device memory.
  const names = skipped.map((name) => name.split(' (')[0]);
  const isCurrent = Number.parseInt(backend.version, 10) >= 9;
  t.deepEqual(
    [...new Set(names.filter((name) => !(isCurrent && /unaligned/.test(name))))],
    ['load from unmapped memory'],
  );
  const unaligned = await backend.run(batchOf({ code: ['6808'], initial: { r1: '0x20020001' } }));
  t.is(unaligned.remarks.get(0), isCurrent ? 'an unaligned access needs the MMU, which is off' : undefined);
  t.like(await replayReference(backend, 'float-simd'), { passed: 23 });
});

test.serial('the reference cases run on the stub of qemu-arm, and a system call does not', async (t) => {
  const backend = await opened(t, `gdb:127.0.0.1:${await user(t)}`);
  // exit(), semihosting, and exit() hidden in the second half of a wide instruction.
  const calls = [['df00'], ['babc'], ['e000', 'f8d0 df00']].map((code) => ({ code, initial: { r7: 1 } }));
  t.deepEqual(await outcomes(backend, ...calls), ['svc', 'unsupported', 'unsupported']);
  t.like(await replayReference(backend), { passed: 53 });
});

test.serial('a system call that only the target holds is not stepped', async (t) => {
  const { remote, registers } = await connectTo('127.0.0.1', await user(t));
  t.teardown(() => remote.close());
  const batch = batchOf({ code: ['2000'], initial: { r7: 1 } });
  const image = imageOf(batch.groups[0].stream, batch.profile);
  const stepper = new Stepper(await Target.prepare(remote, registers, false));
  await t.throwsAsync(stepper.run(batch, 0, { ...image, words: Int32Array.of(0xdf00) }), { message: /call the host/ });
  t.is(outcomeOf(await stepper.run(batch, 0, image)), 'ok');
});

test.serial('a Cortex-M4 is recognised, agrees with the core, and is reset after a fault', async (t) => {
  const backend = await opened(t, `gdb:127.0.0.1:${await system(t, '-M mps2-an386')}`);
  t.deepEqual(backend.cpus, ['cortex-m4']);
  t.deepEqual(await outcomes(backend, { isa: 'a32', code: ['e3b00005'] }), ['unsupported']);
  t.false((await checkAdapter(backend)).some(({ status }) => status === 'failed'));
  const run = await fuzz([backend, new CoreBackend()], { only: '^(ADC|LDRD|STM|VADD|IT)_' }, 100, []);
  t.deepEqual(run.findings, []);
  t.true(run.totals.cases > 50);

  const small = await opened(t, `gdb:127.0.0.1:${await system(t, '-M mps2-an385')}`);
  const [sadd16, movs] = ['fa90 f000', '2000'].map((word) => ({
    cpu: 'cortex-m4',
    code: [word],
    initial: { sp: '0x20020100' },
  }));
  t.deepEqual(await outcomes(small, sadd16, movs), ['undefined', 'ok']);
});

test.serial('a board with 16 KiB of RAM is fuzzed there, and asks for --ram otherwise', async (t) => {
  const backend = await opened(t, `gdb:127.0.0.1:${await system(t, '-M microbit')}`);
  await t.throwsAsync(outcomes(backend, { cpu: 'cortex-m0', code: ['2000'] }), { message: /0x20020000 .*--ram/ });
  const settings = { ram: '0x20000000:16K', shapes: ['short'] };
  const { findings, totals } = await fuzz([backend, new CoreBackend()], settings, 300);
  t.deepEqual(findings, []);
  // About half are skipped, all for what the manual lists.
  t.true(totals.cases > 100);
  for (const why of Object.keys(totals.unsupported)) t.regex(why, /cannot be stepped|should raise an exception/);
});

const STORE = {
  cpu: 'cortex-m4',
  code: ['2005', '6008'],
  initial: { r1: '0x20020000', memory: { '0x20020000': 'ff' } },
};
const monitored = (request) => Buffer.from(/^qRcmd,(.*)/.exec(request)?.[1] ?? '', 'hex').toString();

test.serial("other stubs' quirks change no result", async (t) => {
  const port = await system(t, '-M mps2-an386');
  const through = async (quirk, ...cases) => {
    const backend = await openBackend(`gdb:127.0.0.1:${await withQuirk(t, port, quirk)}`);
    const batch = batchOf(...cases);
    const results = await backend.run(batch).finally(() => backend.close());
    return { backend, batch, results, remark: results.remarks.get(0) };
  };
  const noRegisters = 'l<target><architecture>arm</architecture></target>';
  for (const [name, quirk] of Object.entries({
    'steps only a named thread': (request, ask) => (/^(vCont;)?s$/.test(request) ? undefined : ask(request)),
    'says OK, then stops': async (request, ask) =>
      /^vCont;s/.test(request) ? ['OK', await ask(request)] : ask(request),
    'says OK alone': async (request, ask) => (/^vCont;s/.test(request) ? (await ask(request)) && 'OK' : ask(request)),
    'describes no registers': (request, ask) =>
      /^qXfer/.test(request) ? ask(request).then(() => noRegisters) : ask(request),
    'has no description': (request, ask) => (/^qSupported/.test(request) ? 'PacketSize=400' : ask(request)),
    'reads CPUID as zeros': (request, ask) => (request === 'me000ed00,4' ? '00000000' : ask(request)),
  })) {
    const { batch, results, backend } = await through(quirk, STORE);
    t.deepEqual(results.get(0), batch.reference.get(0), name);
    t.true(backend.cpus?.includes('cortex-m4') ?? true, name);
  }

  // As pyOCD, for the registers that `p` reads, and then for R7 after a step.
  const add = { cpu: 'cortex-m4', code: ['ee30 0a20'], initial: { s0: '0x3f800000' } };
  const noFloats = await through(async (request, ask) => {
    const reply = await ask(request);
    return /^p/.test(request) ? reply.replace(/./g, 'x') : reply;
  }, add);
  t.regex(noFloats.remark, /lacks/);
  t.true(noFloats.backend.unreported.has('d0'));
  const afterStore = (change) => {
    let stored = false;
    return async (request, ask) => {
      const reply = await ask(request);
      stored ||= request === 'm20000002,2';
      return stored ? change(request, reply) : reply;
    };
  };
  const lostR7 = afterStore((request, reply) =>
    request === 'g' ? `${reply.slice(0, 56)}xxxxxxxx${reply.slice(64)}` : reply,
  );
  t.is((await through(lostR7, STORE)).remark, 'the stub says that r7 is unavailable');

  // As OpenOCD, zeros for reads that fail.
  const zeros = (pattern) => afterStore((request, reply) => (pattern.test(request) ? reply.replace(/./g, '0') : reply));
  t.is((await through(zeros(/^m2002/), STORE)).remark, 'the stub could not read the memory at 0x20020000');
  t.is((await through(zeros(/^m2000/), STORE)).remark, 'the stub could not read the code back');

  // As Renode. The first case is UNDEFINED on a Cortex-M4, so the second needs a reset.
  const renode = (request, ask) => {
    if (!/reset/.test(monitored(request))) return ask(request);
    return monitored(request) === 'reset init' ? ask(`qRcmd,${Buffer.from('system_reset').toString('hex')}`) : 'E01';
  };
  const vsel = { cpu: 'cortex-m7', code: ['fe00 0a00'], initial: { sp: '0x20020100' } };
  const { results } = await through(renode, vsel, { ...STORE, cpu: 'cortex-m7' });
  t.deepEqual(
    [0, 1].map((i) => outcomeOf(results.get(i))),
    ['undefined', 'ok'],
  );
});

test.serial('an interrupt that a live board raises is masked', async (t) => {
  const port = await system(t, '-M mps2-an385');
  // QEMU takes no interrupt in a step unless it is told to.
  const live = async (request, ask) =>
    request === 'vCont?' ? ask('Qqemu.sstep=1').then(() => ask(request)) : ask(request);
  const backend = await opened(t, `gdb:127.0.0.1:${await withQuirk(t, port, live)}`);
  // The case pends PendSV, by a store that the core is shown in the data page.
  const pend = {
    cpu: 'cortex-m3',
    code: ['6008', 'bf00', 'bf00'],
    initial: { r0: '0x10000000', r1: '0x20020000', sp: '0x20020100' },
  };
  const batch = batchOf(pend);
  batch.initial.words[batch.initial.offsets[0] + 1] = 0xe000ed04;
  t.is(outcomeOf((await backend.run(batch)).get(0)), 'ok');
});

test('what is no Arm stub is refused', async (t) => {
  await t.throwsAsync(openBackend('gdb:nowhere'), { name: 'InputError' });
  const chatty = await listen(t, (socket) => socket.end('HTTP/1.1 400 Bad Request\r\n'));
  await t.throwsAsync(openBackend(`gdb:127.0.0.1:${chatty}`), { message: /not the GDB remote protocol: "HTTP/ });
  const other = parseDescription(async () => '<reg name="x0" bitsize="64"/>');
  await t.throwsAsync(other, { message: /not 32-bit Arm/ });
  await t.throwsAsync(
    parseDescription(async () => '<xi:include href="target.xml"/>'),
    { message: /more than 32 files/ },
  );
});

test('packets are unescaped, checked and bounded', (t) => {
  const reader = new PacketReader();
  t.deepEqual(
    [...`+${frame('0* }]')}+${frame('')}`].flatMap((c) => reader.push(c)),
    ['0000}', ''],
  );
  t.throws(() => new PacketReader().push('$OK#00'), { message: /wrong checksum/ });
  t.throws(() => new PacketReader().push(`$${'0'.repeat(MAX_PACKET)}`), { message: /longer than/ });
  t.throws(() => new PacketReader().push(frame(`0${'*~'.repeat(5000)}`)), { message: /longer than/ });
});

test('random packets and descriptions give a result or a message', async (t) => {
  const text = (...pieces) =>
    fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string())).map((parts) => parts.join(''));
  const noise = text(...'$#*}+-0a');
  const xml = text('<reg ', 'name="r0" ', 'bitsize="32" ', 'regnum="-1" ', '/>', '<!--', '<xi:include href="a"/>');
  const onlyMessages = (error) => t.true(error instanceof BackendError, String(error));
  const property = fc.asyncProperty(fc.array(fc.oneof(noise, noise.map(frame))), xml, async (chunks, description) => {
    const reader = new PacketReader();
    await (async () => chunks.map((chunk) => reader.push(chunk)))().catch(onlyMessages);
    await parseDescription(async () => description).catch(onlyMessages);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
