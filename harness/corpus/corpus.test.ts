import { lstatSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { readCaseEntries, readCases } from '../../corpora/case/read.ts';
import { REFERENCE_FILES } from '../../corpora/regression/shipped.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { findingsIn } from '../diagnose/stored-cases.ts';
import { loadKnown } from '../excuse/load.ts';
import { Checker } from '../replay/checker.ts';
import { folderWith } from '../testing/cli.ts';
import { acceptFindings } from './accept.ts';
import { addToCorpus } from './add.ts';
import { Exporter } from './export.ts';
import { coverageOf, minimize } from './minimize.ts';
import { writeCases } from './write-files.ts';

const subs = (r1, expected) => ({ isa: 'a32', code: ['e0510002'], initial: { r1 }, expected });
const entriesOf = (t, ...cases) => readCaseEntries([folderWith(t, { 'new.jsonl': cases })]);

test('add keeps what is there, and takes no case twice however it is spelled', async (t) => {
  const old =
    '{ "ISA": "a32", "code": ["E0510002"], "initial": {"R1": "0x1", "r2": 0}, "expected": {"r0": 1, "r1": 1} }';
  const folder = folderWith(t, { 'real.jsonl': Buffer.from(`\ufeff${old}`, 'utf16le') });
  const file = join(folder, 'link.jsonl');
  symlinkSync('real.jsonl', file);
  const fresh = [subs(1, { r0: 1 }), subs(2, { r0: 2 }), subs(2, { r0: 2 }), subs(2, { r1: 2 }), subs(3, { r0: 4 })];
  const { notes, ...counts } = await addToCorpus(file, entriesOf(t, ...fresh), []);
  t.deepEqual(counts, { added: 3, duplicates: 2, cases: 4 });
  t.regex(notes.join(), /^[^,]*new.jsonl:5: the core differs from "expected" in r0[^,]*$/);
  t.is(readFileSync(file, 'utf8').split('\n')[0], old);
  t.true(lstatSync(file).isSymbolicLink());
});

test('add records a missing `expected` from the oracle', async (t) => {
  const file = join(folderWith(t), 'new', 'corpus.json');
  await addToCorpus(file, entriesOf(t, subs(7)), ['qemu']);
  t.like(JSON.parse(readFileSync(file, 'utf8'))[0].expected, { r0: '0x00000007', apsr: '0x20000000', outcome: 'ok' });
  await t.throwsAsync(addToCorpus(file, entriesOf(t, { isa: 'a32', code: ['e0000f91'] }), ['qemu']), {
    message: /unpredictable/,
  });
});

test('a refused or failed write leaves the file as it was', async (t) => {
  const folder = folderWith(t, { 'bad.jsonl': 'notes\n', 'good.jsonl': [subs(1, { r0: 1 })] });
  const snapshot = () => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]);
  const before = snapshot();
  const entries = entriesOf(t, subs(2, { r0: 2 }), subs(1, { r0: 9 }));
  await t.throwsAsync(addToCorpus(join(folder, 'bad.jsonl'), entries, []), { message: /bad.jsonl:1: not JSON/ });
  await t.throwsAsync(addToCorpus(join(folder, 'good.jsonl'), entries, []), {
    message: /another result .*good.jsonl:1/,
  });
  await t.throwsAsync(addToCorpus(join(folder, 'good.jsonl', 'x.jsonl'), entries, []), { instanceOf: InputError });
  const failing = function* () {
    yield '{}';
    throw new Error('midway');
  };
  await t.throwsAsync(writeCases(join(folder, 'good.jsonl'), failing()), { message: 'midway' });
  t.deepEqual(snapshot(), before);
});

test('adds at the same time lose nothing', async (t) => {
  const file = join(folderWith(t), 'corpus.jsonl');
  await Promise.all([1, 2, 3, 4].map((n) => addToCorpus(file, entriesOf(t, subs(n, { r0: n })), [])));
  t.is(readCases([file]).length, 4);
});

test('minimize keeps all coverage and no case that can go', (t) => {
  const cases = readCases(REFERENCE_FILES);
  const kept = minimize(cases).kept.map((i) => cases[i]);
  const size = (some) => new Set(some.flatMap((parsed) => [...coverageOf(parsed)])).size;
  t.true(kept.length < cases.length);
  t.is(size(kept), size(cases));
  for (const i of kept.keys()) t.true(size(kept.toSpliced(i, 1)) < size(cases));
});

test('minimize prefers one case to two, and never drops the only one with `expected`', (t) => {
  const both = { isa: 'a32', code: ['e0510002', 'e0810002'] };
  t.deepEqual(minimize([subs(1), { isa: 'a32', code: ['e0810002'] }, both].map(parseCase)).kept, [2]);
  t.deepEqual(minimize([subs(1), subs(2, { r0: 2 }), both].map(parseCase)).kept, [1, 2]);
});

const flipCarry = (cpu, right) => {
  right(cpu);
  cpu.apsr ^= 1 << 29;
};
const mine = (faults) => Object.assign(faultyCore(faults), { name: 'mine', product: 'mine' });

test('accept covers its finding and nothing beside it', async (t) => {
  const file = join(folderWith(t), 'known.json');
  const { findings } = await findingsIn(
    new BackendSet(mine({ SUB_r_A1: flipCarry }), new CoreBackend()),
    [],
    entriesOf(t, subs(1)),
  );
  const { accepted } = await acceptFindings(file, findings, [], { reason: 'Borrow is inverted.' });
  t.like(accepted[0], { id: 'SUB_r_A1-flags', backend: 'mine', rule: 'Borrow is inverted.' });
  t.deepEqual(await acceptFindings(file, findings, [], { reason: 'Again.' }), {
    accepted: [],
    already: ['SUB_r_A1-flags'],
  });
  const status = async (target, text) =>
    (await (await Checker.open({ target, oracle: 'core', known: [file] })).checkAll([parseCase(text)]))[0].status;
  const wrongResult = (cpu, right) => flipCarry(cpu, right) ?? cpu.r[0]++;
  t.is(await status(mine({ SUB_r_A1: flipCarry }), { ...subs(9), code: ['e0543001'] }), 'skipped');
  t.is(await status(mine({ SUB_r_A1: wrongResult }), subs(9)), 'failed');
  t.is(await status(mine({ SUB_r_A1: flipCarry }), { ...subs(9), cpu: 'armv6' }), 'failed');
  t.is(await status(mine({ ADD_r_A1: flipCarry }), { ...subs(9), code: ['e0910002'] }), 'failed');
  t.is(await status(faultyCore({ SUB_r_A1: flipCarry }), subs(9)), 'failed');
});

async function exported(oracle, settings) {
  const exporter = new Exporter(new BackendSet(new CoreBackend(), oracle), loadKnown(), {
    count: 4,
    seed: 1,
    ...settings,
  });
  const vectors = [];
  for await (const line of exporter.lines()) vectors.push(JSON.parse(line));
  return { ...exporter.summary, vectors };
}

test('export gives whole final states, and says what it could not cover', async (t) => {
  const qemu = await openBackend('qemu');
  t.teardown(() => qemu.close());
  const settings = { only: '^(STR_i_A1|LDR_l_T1|VADD_f_A2|UDF_A1|MRS_A1)$' };
  const { vectors, encodings, shortfalls } = await exported(qemu, settings);
  t.deepEqual(encodings, { total: 5, covered: 4 });
  t.deepEqual(shortfalls, [{ encoding: 'MRS_A1', vectors: 0, reason: 'part of the result is UNKNOWN' }]);
  t.is(vectors.length, 16);
  for (const { code, expected } of vectors)
    t.true(code.length === 1 && ['r0', 'pc', 'apsr', 'fpscr', 'd31', 'isa', 'outcome'].every((key) => key in expected));
  const cases = vectors.map(parseCase);
  t.true(Batch.of(cases).referenceRuns.every(({ unspecifiedReason, unknown }) => !unspecifiedReason && !unknown));
  for (const target of ['core', qemu])
    t.true((await (await Checker.open({ target })).checkAll(cases)).every(({ status }) => status === 'passed'));
  t.deepEqual((await exported(qemu, settings)).vectors, vectors);
});

test('export leaves out what the backends do not agree on', async (t) => {
  const { vectors, findings } = await exported(mine({ SUB_r_T1: flipCarry }), {
    cpu: 'cortex-m0',
    only: '^(SUB|ADD)_r_T1',
  });
  t.deepEqual(findings, ['SUB_r_T1-flags']);
  t.deepEqual(
    vectors.map(({ name }) => name),
    [1, 2, 3, 4].map((n) => `ADD_r_T1 #${n}`),
  );
});
