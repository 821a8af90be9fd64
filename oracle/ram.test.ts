import test from 'ava';
import { formatCase, formatState } from '../corpora/case/format.ts';
import { parseCase } from '../corpora/case/parse/case.ts';
import { parseRam } from '../corpora/case/ram.ts';
import { readCases } from '../corpora/case/read.ts';
import { recordedFile } from '../corpora/regression/shipped.ts';
import { MEMORY_FAULT, OUTCOME } from '../emulator/state.ts';
import { BackendSet } from '../harness/compare/backend-set.ts';
import { drawBatch } from '../harness/generate/batches.ts';
import { EncodingSet } from '../harness/generate/encoding-set.ts';
import { Random } from '../harness/generate/random.ts';
import { fuzz } from '../harness/testing/planted.ts';
import { CoreBackend } from './core/backend.ts';
import { intoRam, liesIn } from './ram.ts';
import { batchOf } from './testing/backends.ts';
import { faultyCore } from './testing/faulty-core.ts';

const GBA = parseRam('0x02000000:256K');

test('a range is read in any usual spelling, and a bad one is refused with its cause', (t) => {
  for (const text of ['0x2000000:0x40000', '0x0200_0000:256 KiB', '0x02000000:262144', ' 0X02000000 : 256kb ']) {
    t.deepEqual(parseRam(text), GBA);
  }
  t.throws(() => parseRam('20000000:16K'), { message: /did you mean 0x20000000/ });
  t.deepEqual(
    ['0:8K', '0:12K', '0:16K', '0x80000000:2G'].map((text) => parseRam(text).dataPage),
    [0x1000, 0x1000, 0x2000, 0x80020000],
  );
  t.throws(() => parseRam('0x2000'), { message: /must be ADDRESS:SIZE/ });
  t.throws(() => parseRam('0:4K'), { message: /need 8K/ });
  t.throws(() => parseRam('0x100:8K'), { message: /multiples of 4K/ });
  t.throws(() => parseRam('0xfffff000:8K'), { message: /past the end/ });
});

test('a case keeps its range, and nothing of it may lie outside', (t) => {
  const text = { format: 1, cpu: 'armv4t', ram: GBA.text, isa: 't32', code: ['6008'], initial: { r1: '0x02020000' } };
  t.deepEqual(formatCase(parseCase(text)), text);
  t.is(parseCase(text).stream.address, 0x02000000);
  t.throws(() => parseCase({ ...text, ram: 5 }), { message: /^ram: 5 must be/ });
  t.throws(() => parseCase({ ...text, initial: { pc: '0x20000000' } }), { message: /code lies outside/ });
  t.throws(() => parseCase({ ...text, initial: { memory: { '0x20020000': '00' } } }), { message: /lies outside/ });
});

for (const [cpu, privileged, text] of [
  ['armv7-a', false, '0x80000000:8K'],
  ['armv4t', true, '0:16K'],
  ['cortex-m3', true, '0x20000000:16K'],
]) {
  test(`generated cases for ${cpu} stay inside ${text}, and still use memory`, (t) => {
    // An MPU faults inside the range too.
    const encodings = new EncodingSet({ cpu, privileged, ram: text, unmodelled: ['mpu'] });
    const batch = drawBatch(new Random(1), encodings, 3000, 4);
    const cases = batch.referenceRuns.map((_, i) => batch.case(i));
    t.true(cases.every((given, i) => liesIn(parseRam(text), given) && batch.reference.outcome(i) !== MEMORY_FAULT));
    t.true(cases.filter(({ initial }) => initial.memory.size > 0).length > 200);
  });
}

test('with an MPU, generated cases stay inside the range, and fault only while it is on', (t) => {
  const ram = '0x20000000:16K';
  const batch = drawBatch(new Random(1), new EncodingSet({ cpu: 'cortex-m3', privileged: true, ram }), 3000, 4);
  const cases = batch.referenceRuns.map((_, i) => batch.case(i));
  const faulting = cases.filter((_, i) => batch.reference.outcome(i) === MEMORY_FAULT);
  t.true(cases.every((given) => liesIn(parseRam(ram), given)));
  t.deepEqual(new Set(faulting.map((given) => formatCase(given).initial.mpu_ctrl & 1)), new Set([1]));
});

test('a wrong load is found and shrunk inside the range', async (t) => {
  const target = faultyCore({
    LDR_l_T1(cpu, right, { Rt }) {
      right(cpu);
      cpu.r[Rt] ^= 1;
    },
  });
  const { findings } = await fuzz([target, new CoreBackend()], { cpu: 'cortex-m0', ram: '0x10000000:8K' }, 5000);
  t.like(findings, [{ id: 'LDR_l_T1-register', case: { ram: '0x10000000:8K' } }]);
  t.true(liesIn(parseRam('0x10000000:8K'), parseCase(findings[0].case)));
});

test('the core stands in for an oracle that cannot map the range, but never against itself', async (t) => {
  const named = (name, more) => Object.assign(faultyCore({}), { name, product: name }, more);
  const unable = named('unable', { maps: async () => false });
  const batch = batchOf({ ram: GBA.text, code: ['2001'] });
  const oracleOf = async (backendSet) => (await backendSet.run(batch)).backends[1].name;
  const backendSet = new BackendSet(named('mine'), unable);
  t.is(await oracleOf(backendSet), 'core');
  t.regex(backendSet.notes(batch).join(), /unable cannot map RAM at 0x02000000:256K/);
  t.is(await oracleOf(new BackendSet(new CoreBackend(), unable)), 'unable');
});

test('a stored case moves with its pointers, and its other values stay', (t) => {
  const stored = {
    isa: 'a32',
    code: ['e7a10002'], // str r0, [r1, r2]!
    initial: { r0: '0x20020040', r1: '0x20010000', r2: '0x10010' },
    expected: { r1: '0x20020010', memory: { '0x20020010': '40000220' } },
  };
  const { expected } = intoRam(GBA, parseCase(stored));
  t.deepEqual(formatState(expected.state, expected.keys, expected.ranges), {
    r1: '0x02020010',
    memory: { '0x02020010': '40000220' },
  });
  t.regex(intoRam(GBA, parseCase({ ...stored, expected: { r1: '0x1' } })), /the core does not give what it expects/);
  t.regex(intoRam(GBA, parseCase({ ...stored, initial: {} })), /needs a memory fault/);
  const inside = parseCase(stored);
  t.is(intoRam(parseRam('0x20000000:256K'), inside), inside);
});

test('nearly all of the shipped corpus moves into a small RAM', (t) => {
  for (const file of [recordedFile('armv4t', false), recordedFile('armv4t', true), recordedFile('cortex-m3', true)]) {
    const cases = [...readCases([file])].filter(({ expected }) => expected.state.words[OUTCOME] !== MEMORY_FAULT);
    const moved = cases.map((parsed) => intoRam(parseRam('0x03000000:16K'), parsed));
    const refused = moved.filter((result) => typeof result === 'string');
    t.true(refused.length < cases.length / 25, `${file}: ${refused.length} of ${cases.length}`);
  }
});
