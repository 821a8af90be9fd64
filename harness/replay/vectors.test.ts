import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { busAdapter } from '../../oracle/module/testing/bus-adapter.ts';
import { armdiff, folderWith } from '../testing/cli.ts';
import { replay } from './replay.ts';

const [CODE, DATA] = [0x08001230, 0x9abc5670];
const [READ, WRITE] = [1, 2];
const [SEQUENTIAL, FETCH, LOCK] = [1, 2, 8];

/** Each register has a value of its own, so that a mix-up of the banks shows. */
function state(opcode, { R = {}, CPSR = 0x1f, ...others }, pc) {
  const numbers = (first, length) => Array.from({ length }, (_, i) => first + i);
  return {
    R: Object.assign(numbers(0x100, 16), { 15: pc }, R),
    R_fiq: numbers(0x200, 7),
    R_svc: numbers(0x300, 2),
    R_abt: numbers(0x400, 2),
    R_irq: numbers(0x500, 2),
    R_und: numbers(0x600, 2),
    CPSR,
    SPSR: [0x10, 0x11, 0x12, 0x13, 0x17],
    pipeline: [opcode, 0],
    ...others,
  };
}

/** `after` has only what changes, and each of `data` is a kind, a size, an address, a value and flags. */
function vector(opcode, before, after, ...data) {
  const size = before.CPSR & 0x20 ? 2 : 4;
  const transactions = [[0, size, CODE + 2 * size, 0, FETCH | SEQUENTIAL], ...data].map(
    ([kind, size, addr, data, access = 0], cycle) => ({ kind, size, addr, data, cycle, access }),
  );
  return {
    initial: state(opcode, before, CODE + 2 * size),
    final: state(opcode, { ...before, ...after, R: { ...before.R, ...after.R } }, CODE + 3 * size),
    transactions,
    opcode: 0,
    base_addr: CODE,
  };
}

const ROTATED_LOAD = vector(0xe5910000, { R: { 1: DATA + 1 } }, { R: { 0: 0x44112233 } }, [
  READ,
  4,
  DATA + 1,
  0x11223344,
]);
const RIGHT = [
  ROTATED_LOAD,
  // mov r0, r9 in FIQ mode; mrs r0, spsr in Abort mode; Thumb's movs r0, #5
  vector(0xe1a00009, { CPSR: 0x11 }, { R: { 0: 0x201 } }),
  vector(0xe14f0000, { CPSR: 0x17 }, { R: { 0: 0x12 } }),
  vector(0x2005, { CPSR: 0x3f }, { R: { 0: 5 } }),
  // stm r1, {r2, r3}; swpb r0, r2, [r1]; a store beside the code; svc
  vector(0xe881000c, { R: { 1: DATA } }, {}, [WRITE, 4, DATA, 0x102], [WRITE, 4, DATA + 4, 0x103, SEQUENTIAL]),
  vector(0xe1410092, { R: { 1: DATA } }, { R: { 0: 7 } }, [READ, 1, DATA, 7], [WRITE, 1, DATA, 2, LOCK]),
  vector(0xe58f0010, {}, {}, [WRITE, 4, CODE + 0x18, 0x100]),
  vector(
    0xef000000,
    {},
    { R: { 15: 0x10 }, CPSR: 0x93, R_svc: [0x300, CODE + 4], SPSR: [0x10, 0x1f, 0x12, 0x13, 0x17] },
  ),
];
const OTHERS = [
  // A multiply into the PC, a load of its own word, and a multiply that leaves C set.
  vector(0xe00f0291, {}, { R: { 15: 0x5008 } }),
  vector(0xe51f0008, {}, { R: { 0: 1 } }, [READ, 4, CODE, 1]),
  vector(0xe0100291, { R: { 1: 1, 2: 1 }, CPSR: 0x2000001f }, { R: { 0: 1 } }),
];

function binaryOf(vectors) {
  const block = (...words) => [4 * (words.length + 1), ...words];
  const stateBlock = (each) => block(1, ...Object.values(each).flat(), 0);
  const tests = vectors.flatMap(({ initial, final, transactions }) =>
    block(
      ...stateBlock(initial),
      ...stateBlock(final),
      ...block(3, transactions.length, ...transactions.flatMap(Object.values)),
      ...block(4, initial.pipeline[0], CODE),
    ),
  );
  return Buffer.from(Uint32Array.from([0xd33dbae0, vectors.length, ...tests]).buffer);
}

const replayed = (t, name, content, target = 'core') => replay({ target, paths: [folderWith(t, { [name]: content })] });

test('vectors pass in each form of file, and those that cannot fail are skipped with the reason', async (t) => {
  const all = [...RIGHT, ...OTHERS];
  const files = {
    'a.json': JSON.stringify(all),
    'b.json': JSON.stringify(all, null, 2).replaceAll('\n', '\r\n'),
    'c.json.gz': gzipSync(JSON.stringify(all)),
    'd.json.bin': binaryOf(all),
  };
  for (const [name, content] of Object.entries(files)) {
    const { passed, failed, errors, skipReasons } = await replayed(t, name, content);
    t.deepEqual([passed, failed, errors], [RIGHT.length, 0, []], name);
    t.deepEqual(skipReasons, {
      'a vector whose result is open on the chip (unpredictable)': 1,
      'a vector that has data in the place of its instruction': 1,
      'a vector that is older than the carry after a multiply': 1,
    });
  }
});

test('a wrong value, a wrong carry or a wrong access fails its vector', async (t) => {
  const wrongCarry = vector(0xe0100291, { R: { 1: 1, 2: 1 } }, { R: { 0: 1 }, CPSR: 0x2000001f });
  const wrong = [{ ...ROTATED_LOAD, final: state(0, { R: { 0: 0x11223344, 1: DATA + 1 } }, CODE + 12) }, wrongCarry];
  t.like((await replayed(t, 'a.json', JSON.stringify(wrong))).failures, [
    { name: 'a #1', fields: ['r0'] },
    { name: 'a #2' },
  ]);
  const failuresOn = async (fault) => (await replayed(t, 'a.json', JSON.stringify(RIGHT), busAdapter(fault))).failures;
  t.deepEqual(await failuresOn(() => {}), []);
  const marking = (marks) => (step) => step.accesses.map((access) => Object.assign(access, marks));
  t.like(await failuresOn(marking({ sequential: false })), [{ name: 'a #5', fields: ['accesses'] }]);
  t.like(await failuresOn(marking({ locked: false })), [{ name: 'a #6', fields: ['accesses'] }]);
});

test('a damaged file is refused with the place and the cause, and its other vectors still run', async (t) => {
  const text = JSON.stringify(RIGHT, null, 1);
  const damaged = [
    ['a.json', text.slice(0, -200), RIGHT.length - 1, /a\.json.*is cut off at line \d+/],
    ['a.json', text.replace('"size": 4', '"size": 3'), RIGHT.length - 1, /a\.json:2: vector 1 .*transactions\.0\.size/],
    ['a.json.bin', binaryOf(RIGHT).subarray(0, -40), RIGHT.length - 1, /cut off or damaged in vector 8 of 8/],
    ['a.json.bin', 'version https://git-lfs.github.com/spec/v1', 0, /git lfs pull/],
  ];
  for (const [name, content, passed, message] of damaged) {
    const summary = await replayed(t, name, content);
    t.like(summary, { passed, badLines: 1 });
    t.regex(summary.errors[0], message);
  }
});

test('corpus add stores vectors as cases with their accesses, and says which it leaves out', async (t) => {
  const cwd = folderWith(t, { 'a.json.bin': binaryOf([...RIGHT, ...OTHERS]) });
  const { stdout, stderr } = await armdiff(['corpus', 'add', 'a.json.bin', '--to', 'corpus.jsonl'], { cwd });
  t.regex(stdout, /Added 8 cases/);
  t.regex(stderr, /1 left out: a vector whose result is open/);
  const [first] = readFileSync(join(cwd, 'corpus.jsonl'), 'utf8').split('\n');
  t.like(JSON.parse(first), { name: 'a #1', expected: { accesses: 'read 4 0x9abc5671 N unlocked' } });
  t.like(await replay({ paths: [join(cwd, 'corpus.jsonl')] }), { passed: 8, cases: 8 });
});
