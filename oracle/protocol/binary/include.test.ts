import { existsSync, readFileSync } from 'node:fs';
import test from 'ava';
import { formatBus, MAX_ACCESSES } from '../../../corpora/case/bus.ts';
import { formatResult } from '../../../corpora/case/format.ts';
import { outcomeOf } from '../../../corpora/case/state.ts';
import { keysOf, STATE_KEYS } from '../../../corpora/case/state-keys.ts';
import { packageFile } from '../../../corpora/package.ts';
import { CPU_NAMES } from '../../../emulator/profile.ts';
import { PC, USER_WORDS } from '../../../emulator/state.ts';
import { sampleBatch } from '../../../harness/generate/arbitraries.ts';
import { EncodingSet } from '../../../harness/generate/encoding-set.ts';
import { built } from '../../../harness/testing/emulators.ts';
import { Batch } from '../../batch.ts';
import { batchOf, opened, quoted } from '../../testing/backends.ts';
import { Command } from '../command.ts';
import { introduce } from '../introduce.ts';

const source = (name) => readFileSync(packageFile('oracle/protocol/binary/testing', name), 'utf8');
const STRICT = [
  '-O1',
  '-Wall',
  '-Wextra',
  '-Wconversion',
  '-Wshadow',
  '-pedantic',
  '-Werror',
  '-I',
  packageFile('include'),
];
/** The distribution's own is the oldest that users have. */
const RUSTC = existsSync('/usr/bin/rustc') ? '/usr/bin/rustc' : 'rustc';

const PROGRAMS = {
  C: () => built('skip-c', source('adapter.c'), (out) => ['cc', '-std=c99', ...STRICT, '-o', out, '-xc', '-']),
  'C++': () =>
    built('skip-cxx', source('adapter.c'), (out) => ['c++', '-std=c++11', ...STRICT, '-o', out, '-xc++', '-']),
  Rust: () => {
    const text = `${source('adapter.rs')}\nmod armdiff { ${readFileSync(packageFile('include/armdiff.rs'), 'utf8')} }`;
    return built('skip-rs', text, (out) => [RUSTC, '--edition', '2021', '-D', 'warnings', '-o', out, '-']);
  },
};

/** Generated states of every kind, each with an instruction that does nothing. */
const IDLE = CPU_NAMES.flatMap((cpu) =>
  [false, true].map((privileged) => {
    const settings = { cpu, privileged, seed: 1, statesPerStream: 2, only: '^(LDR|STM|MOV)_' };
    const drawn = sampleBatch(settings, new EncodingSet(settings), 0, 30);
    const idle = ({ stream, ...rest }) => ({
      ...rest,
      stream: { ...stream, words: [stream.isa === 'a32' ? 0xe1a00000 | 0 : 0x46c0] },
    });
    const cases = drawn.referenceRuns.map((_, i) => idle(drawn.case(i)));
    const { reference } = Batch.of(cases);
    const unmoved = ({ initial: { words } }, i) =>
      reference.get(i).words.every((word, n) => n === PC || word === words[n]);
    return Batch.of(cases.filter(unmoved));
  }),
);

for (const [language, program] of Object.entries(PROGRAMS)) {
  const open = (t, ...words) => opened(t, `cmd:${quoted([...words.slice(1), program(), ...words.slice(0, 1)])}`);

  test(`${language}: all state of every CPU goes through the struct, and the greeting arrives`, async (t) => {
    const backend = await open(t);
    t.like(backend, {
      product: 'skip "all"',
      lacking: ['svc', '^VADD\\w'],
      shapes: { changing: true, 'hot-loop': false },
    });
    for (const batch of IDLE) {
      const results = await backend.run(batch);
      const ran = batch.referenceRuns.map((_, i) => i).filter((i) => !/it lacks/.test(results.remarks.get(i)));
      t.true(ran.length > 3, batch.profile.name);
      const states = (all) => ran.map((i) => formatResult(batch.profile, all.get(i)));
      t.deepEqual(states(results), states(batch.reference), batch.profile.name);
    }
    t.deepEqual(
      STATE_KEYS.filter(({ name }) => backend.unreported.has(name)),
      [],
    );
  });

  test(`${language}: the struct has the state where it says`, async (t) => {
    const backend = await open(t, 'mischief');
    const run = async (given) => {
      const batch = batchOf({ code: ['bf00'], ...given });
      return formatResult(batch.profile, (await backend.run(batch)).get(0));
    };
    t.like(await run({ initial: { apsr: '0x80000000', endianstate: 1 } }), { r2: '0x00000001', r3: '0x80000230' });
    t.like(await run({ initial: { mode: 'svc', sp_irq: 7 } }), {
      r2: '0x00000000',
      r3: '0x00000033',
      r4: '0x00000007',
    });
    t.like(await run({ cpu: 'cortex-m3', initial: { ipsr: 11, basepri: 32 } }), {
      r2: '0x00000001',
      r3: '0x0100000b',
      r4: '0x00000020',
    });
    t.like(await run({ initial: { r0: 5, mode: 'svc', spsr_abt: 16 } }), {
      sp_abt: '0x00001234',
      spsr: '0x00000010',
      cpsr: '0x00000037',
    });
    t.deepEqual((await run({ initial: { r0: 4 } })).memory, { '0x20020fe0': `${'00'.repeat(29)}5a0000` });
  });

  test(`${language}: accesses, cycles and what is unknown arrive, for each run and for its case alone`, async (t) => {
    const batch = batchOf(...[7, 0, 8].map((r0) => ({ code: ['bf00'], initial: { r0 } })));
    const results = await (await open(t, 'mischief-bus')).run(batch);
    t.deepEqual(results.buses.slice(0, 2).map(formatBus), [
      { accesses: 'write 2 0x00001000 locked', cycles: '9' },
      { accesses: 'none', cycles: '0' },
    ]);
    t.deepEqual([results.buses[2].accesses.length, results.buses[2].cycles], [2 * MAX_ACCESSES, [4, 1, 0, 3]]);
    t.deepEqual([results.unknown[0].names, results.unknown[1]], [['r5', 'APSR.C'], undefined]);
    t.deepEqual(
      [results.earlierRuns[0], results].map((run) => run.get(2).words[1]),
      [5, 6],
    );
    t.is((await (await open(t, 'mischief')).run(batch)).buses, undefined);
  });

  test(`${language}: no case finds what an earlier one was given or has stored`, async (t) => {
    const given = { '0x10000020': 'aa', '0x20020040': 'bb', '0x30000000': 'cc' };
    const starts = [{ r0: 3, memory: given }, {}, { r0: 4, memory: given }, {}, { memory: { '0x10000040': 'dd' } }];
    const batch = batchOf(...starts.map((initial) => ({ code: ['bf00'], initial })));
    const results = await (await open(t, 'mischief')).run(batch);
    t.deepEqual(
      [1, 2, 3, 4].map((index) => [...results.get(index).memory].map(([address, line]) => [address, line[0]])),
      [
        [],
        [
          [0x10000020, 0xaa],
          [0x20020040, 0xbb],
          [0x20020fe0, 0],
          [0x30000000, 0xcc],
        ],
        [],
        [[0x10000040, 0xdd]],
      ],
    );
  });

  for (const forks of [true, false]) {
    test(`${language}: a crash costs its own case, ${forks ? 'and a fork' : 'also without forks'}`, async (t) => {
      const backend = await open(t, 'mischief', 'env', `ARMDIFF_NO_FORK=${forks ? '' : 1}`);
      const results = await backend.run(
        batchOf(...[0, 0, 1, 0, 2, 3, 0].map((r0) => ({ code: ['bf00'], initial: { r0 } }))),
      );
      const ended = [...results.offsets.keys()].map((i) => outcomeOf(results.get(i)));
      t.deepEqual(ended, ['ok', 'ok', 'crash', 'ok', 'crash', 'unsupported', 'ok']);
      // Only the watching process calls it by the name in its greeting.
      t.regex(
        results.remarks.get(2),
        forks ? /^skip "all" was ended by SIGABRT: last words$/ : /^env was ended by SIGABRT: last words$/,
      );
      t.regex(results.remarks.get(4), /exited with status 3$/);
      t.is(results.remarks.get(5), 'no such "opcode"');
      if (forks) t.is(results.get(3).words[1], 1);
    });
  }

  test(`${language}: a word that a later release adds skips only the cases that set it`, async (t) => {
    const { wire, connection } = await introduce(new Command('skip', [program()]), true);
    t.teardown(() => connection.stop());
    const batch = batchOf(...[0, 1].map((primask) => ({ cpu: 'cortex-m3', code: ['bf00'], initial: { primask } })));
    const [bytes] = wire.pack(batch, keysOf(batch.profile, batch.width), [0, 1], false);
    bytes.write('newmask', bytes.indexOf('primask'));
    connection.send([bytes], 2);
    const answers = [];
    while (answers.length < 2 && !(await connection.answered(60))) answers.push(...connection.take());
    t.true(wire.read(answers[0], batch, 0).result.length > USER_WORDS);
    t.regex(wire.read(answers[1], batch, 1).error, /sets newmask, which this armdiff\.\w+ is too old/);
    t.deepEqual([wire.unreported.has('primask'), wire.unreported.has('basepri')], [true, false]);
  });
}

test('Rust: a panic is a crash with its message', async (t) => {
  const backend = await opened(t, `cmd:${quoted([PROGRAMS.Rust(), 'mischief'])}`);
  const { remarks } = await backend.run(batchOf({ code: ['bf00'], initial: { r0: 6 } }));
  t.regex(remarks.get(0), /exited with status 101: .*a panic/s);
});
