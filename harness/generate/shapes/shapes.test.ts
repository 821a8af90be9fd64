import test from 'ava';
import { formatCase } from '../../../corpora/case/format.ts';
import { decodeCase, isData } from '../../../corpora/case/instructions.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { inRam } from '../../../corpora/case/ram.ts';
import { byteLength, bytesOf, inOneSet, withWords } from '../../../corpora/case/stream.ts';
import { SHAPES, shapesNamed, shapesTaken, whyWithheld } from '../../../corpora/case/stream-shapes.ts';
import { EXECUTE, WRITE } from '../../../emulator/memory.ts';
import { E_BIT, EXECUTION, IT_BITS, MEMORY_FAULT } from '../../../emulator/state.ts';
import { Batch } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { referenceMachine } from '../../../oracle/core/machine.ts';
import { openBackend } from '../../../oracle/open.ts';
import { disassemble } from '../../../reports/disassemble.ts';
import { fuzz } from '../../testing/planted.ts';
import { sampleBatch } from '../arbitraries.ts';
import { EncodingSet } from '../encoding-set.ts';
import { possibleShapes, shapesFor } from './select.ts';

const MIXED = { isa: 'a32', code: ['fa000000', 'data:12345678', 't32:f85f 0008', 't32:3001'] };
const runOne = (text) => Batch.of([parseCase(text)]);

test('a stream of A32, data and T32 is read, run, written and shown in the right sets', async (t) => {
  const given = parseCase(MIXED);
  const batch = Batch.of([given]);
  t.is(batch.reference.words[0], 0x12345679);
  t.false(batch.referenceRuns[0].strayed);
  t.deepEqual(formatCase(given).code, MIXED.code);
  const lines = ['blx #0x20000008', '.word 0x12345678', 'ldr.w r0, [pc, #-0x8]', 'adds r0, #1'];
  t.deepEqual(await disassemble(given.stream, given.profile), lines);
  t.like(withWords(given.stream, given.stream.words.slice(2), given.stream.kinds.slice(2)), {
    isa: 't32',
    kinds: undefined,
  });
});

test('a start inside an IT block is decoded and shown so', async (t) => {
  const given = parseCase({ isa: 't32', code: ['3001', '3001', '3001'], initial: { itstate: '0x0c' } });
  t.false(Batch.of([given]).referenceRuns[0].strayed);
  t.deepEqual(await disassemble(given.stream, given.profile, 0x0c), ['addeq r0, #1', 'addne r0, #1', 'adds r0, #1']);
});

test('bad marks are refused with their place', (t) => {
  const refused = (text, message) => t.throws(() => parseCase({ isa: 'a32', ...text }), { message });
  refused({ code: ['e1a00000', 'a64:00000000'] }, /code\[1\].*unknown mark/);
  refused({ code: ['t32:2001'] }, /code\[0\].*where the case starts/);
  refused({ code: ['e1a00000', 'data:12'] }, /8 hex digits/);
  refused({ cpu: 'cortex-m3', isa: 't32', code: ['2001', 'a32:e1a00000'] }, /does not have/);
  refused({ code: ['e1a00000'], writable: 'yes' }, /true or false/);
});

test('changed code counts only once it is synchronised, and each case starts from the original', (t) => {
  const patching = (cpu, ...between) => {
    const code = [`e58f10${(4 * between.length - 4).toString(16).padStart(2, '0')}`, ...between, 'e3a00001'];
    return { cpu, isa: 'a32', writable: true, code, initial: { r1: '0xe3a00002' } };
  };
  const synchronised = patching('armv7-a', 'f57ff04f', 'f57ff06f');
  const twice = Batch.of([synchronised, { ...synchronised, initial: { r1: '0xe3a00003' } }].map(parseCase));
  t.deepEqual(
    [0, 1].map((i) => [twice.reference.get(i).words[0], twice.referenceRuns[i].unspecifiedReason]),
    [
      [2, undefined],
      [3, undefined],
    ],
  );
  t.is(runOne(patching('armv7-a', 'f57ff06f', 'f57ff04f')).referenceRuns[0].unspecifiedReason, 'unpredictable');
  t.is(runOne(patching('armv7-a', 'ea000000', 'e1a00000')).referenceRuns[0].unspecifiedReason, 'unpredictable');
  t.is(runOne(patching('armv4t', 'ea000000', 'e1a00000')).referenceRuns[0].unspecifiedReason, undefined);
  t.is(runOne(patching('armv4t', 'e1a00000', 'e1a00000')).referenceRuns[0].unspecifiedReason, 'unpredictable');
  t.is(runOne({ ...synchronised, writable: false }).reference.outcome(0), MEMORY_FAULT);
});

test('an adapter gets writable code only if it asks, and may decline any shape', (t) => {
  const encodingSet = new EncodingSet({ cpu: 'armv5te' });
  const chosen = (shapes, asked) => shapesFor(encodingSet, [{ name: 'mine', shapes }, new CoreBackend()], asked);
  t.deepEqual(
    SHAPES.filter((shape) => !shapesTaken({}).includes(shape)),
    shapesNamed(['changing']),
  );
  t.regex(whyWithheld({ ...parseCase(MIXED).stream, writable: true }, {}), /writable/);
  t.true(chosen({ changing: true }).includes('changed-code'));
  t.deepEqual(
    chosen({ control: false, loop: true }).filter((shape) => shapesNamed(['control']).includes(shape)),
    ['loop'],
  );
  t.false(chosen({}).includes('movw-movt'));
  t.throws(() => chosen({}, ['changed-code']), { message: /mine does not take changed-code/ });
  t.throws(() => chosen({}, ['inside-it']), { message: /armv5te has no such stream/ });
  t.throws(() => shapesNamed(['lop']), { message: /did you mean loop/ });
  t.deepEqual(shapesFor(new EncodingSet({ only: '^ADC' }), [], undefined), ['short']);
  const builtIn = (asked) => shapesFor(encodingSet, [new CoreBackend()], asked).includes('hot-loop');
  t.deepEqual([builtIn(undefined), builtIn(['hot-loop']), chosen({}).includes('hot-loop')], [false, true, true]);
});

/** What a case runs: each step's instruction and address, and the accesses that it makes. */
function stepsOf(batch, index) {
  const given = batch.case(index);
  const machine = referenceMachine(batch.profile);
  const { memory, cpu } = machine;
  const steps = [];
  machine.setStream(given.stream, decodeCase(given));
  machine.load(batch.initial, index);
  memory.allows = (address, size, access) => {
    if (access !== EXECUTE) steps.at(-1).accesses.push({ address: address >>> 0, size, access });
    return Object.getPrototypeOf(memory).allows.call(memory, address, size, access);
  };
  while (machine.running) {
    steps.push({ pc: cpu.pc >>> 0, itState: cpu.itState, accesses: [] });
    machine.step();
    const name = machine.last.encoding?.name ?? '';
    Object.assign(steps.at(-1), { ...machine.last, name, next: cpu.pc >>> 0, passed: cpu.passed });
  }
  delete memory.allows;
  return steps;
}

const has = (steps, pattern) => steps.some(({ name }) => pattern.test(name));
const turns = (steps) => steps.length / new Set(steps.map(({ pc }) => pc)).size;
const accessesOf = (steps) => steps.flatMap(({ accesses }) => accesses);
const crosses = (address, size, page) => (address % page) + size > page;
const calls = (steps) => steps.filter(({ name }) => /^BLX?_/.test(name));
const returns = (steps) => calls(steps).map(({ pc, size }) => steps.some((s) => s.next === pc + size && s.pc !== pc));
const overlap = (a, b) => a.size !== b.size && a.address < b.address + b.size && b.address < a.address + a.size;
const storesToCode = (steps, { stream }) =>
  accessesOf(steps).filter(({ address, access }) => access === WRITE && address - stream.address < byteLength(stream));

/** What makes a run one of each shape. */
const MARKS = {
  immediate: (steps) => has(steps, /^(MOV|MVN)_i_/) && steps.length > 2,
  'movw-movt': (steps) => steps.some(({ name }, i) => /^MOVW/.test(name) && /^MOVT/.test(steps[i + 1]?.name)),
  literal: (steps, given) => has(steps, /^LDR_l_/) && decodeCase(given).some(isData),
  vmov: (steps) => has(steps.slice(0, -1), /^VMOV/) && /^V/.test(steps.at(-1).name),
  live: (steps) => steps.length >= 64,
  dead: (steps) => steps.some(({ fields }, i) => (fields.Rd ?? fields.Rdn ?? -1) === steps[i + 1]?.fields.Rd),
  'one-condition': (steps) =>
    steps.some(({ name, passed, cond, itState }) => /^CMP/.test(name) && passed && (cond < 14 || itState)),
  'it-always': (steps) => steps.some(({ itState }) => itState >> 4 === 14),
  loop: (steps) => turns(steps) >= 3,
  'hot-loop': (steps) => turns(steps) >= 200,
  call: (steps) => returns(steps).filter(Boolean).length >= 2,
  'stray-return': (steps) => returns(steps).includes(false),
  'jump-table': (steps) =>
    steps.some(({ name, fields }) => /^TB/.test(name) || [fields.Rd, fields.Rdn, fields.Rt].includes(15)),
  interworking: (steps) => new Set(steps.map(({ context }) => context.isa)).size === 2,
  overlap: (steps) =>
    accessesOf(steps).some((a, i, all) => a.access === WRITE && all.slice(i).some((b) => overlap(a, b))),
  'split-code': (steps) =>
    steps[0].pc >> 10 !== steps.at(-1).pc >> 10 || steps.some(({ pc, size }) => crosses(pc, size, 1024)),
  'split-data': (steps) => accessesOf(steps).some(({ address, size }) => crosses(address, size, 1024)),
  'inside-it': (_, { initial }) => (initial.words[EXECUTION] & IT_BITS) !== 0,
  'big-endian': (steps, { initial }) => initial.words[EXECUTION] & E_BIT && accessesOf(steps).length > 0,
  'changed-literal': (steps, given) => storesToCode(steps, given).length > 0 && has(steps, /^LDR_l_/),
  'changed-code': (steps, given) =>
    storesToCode(steps, given).some(({ address }) => steps.some(({ pc }) => pc === address)),
};

for (const selection of [
  { cpu: 'armv8-a' },
  { cpu: 'armv5te', isa: 't32' },
  { cpu: 'cortex-m0' },
  { cpu: 'armv4t', ram: '0x02000000:8K' },
]) {
  test(`${Object.values(selection).join(', ')}: each shape gives ten different streams that do what it is for`, (t) => {
    const encodingSet = new EncodingSet(selection);
    const shapes = possibleShapes(encodingSet, SHAPES).slice(1);
    t.true(shapes.length >= (selection.cpu === 'armv8-a' ? SHAPES.length - 1 : 14));
    for (const shape of shapes) {
      const settings = {
        ...selection,
        seed: 1,
        shapes: [shape],
        statesPerStream: 1,
        batchCases: shape === 'hot-loop' ? 24 : 150,
      };
      const batch = sampleBatch(settings, encodingSet, 0, settings.batchCases);
      const fitting = batch.groups.filter(({ first }) => MARKS[shape](stepsOf(batch, first), batch.case(first)));
      t.true(new Set(fitting.map(({ stream }) => stream.words.join())).size >= 10, `${shape}: ${fitting.length}`);
      t.true(
        batch.groups.every(({ stream }) => inRam(stream.ram, stream.address, byteLength(stream))),
        shape,
      );
      // An adapter written for one set a stream gets the same bytes.
      t.true(
        batch.groups.every(({ stream }) => bytesOf(inOneSet(stream)).join() === bytesOf(stream).join()),
        shape,
      );
      t.deepEqual(parseCase(formatCase(batch.case(0))).stream.words, batch.case(0).stream.words, shape);
    }
  });
}

test('no shape uses an encoding that the target lacks', (t) => {
  const without = ['MOVT_A1', 'MOVT_T1', 'BLX_i_A2', 'TBB_T1', 'EOR_r_T1'];
  const settings = { seed: 1, cpu: 'armv7-a', without, shapes: SHAPES, statesPerStream: 1, batchCases: 2000 };
  const { groups } = sampleBatch(settings, new EncodingSet(settings), 0, 2000);
  t.deepEqual(
    groups.flatMap(({ instructions }) => instructions.filter(({ encoding }) => without.includes(encoding?.name))),
    [],
  );
});

test('the core and QEMU agree on every shape', async (t) => {
  const qemu = await openBackend('qemu');
  t.teardown(() => qemu.close());
  for (const cpu of ['armv7-a', 'armv5te', 'cortex-m3']) {
    const shapes = SHAPES.filter((shape) => shape !== 'short');
    const { findings, totals } = await fuzz([new CoreBackend(), qemu], { cpu, shapes, statesPerStream: 1 }, 2500);
    t.deepEqual(
      findings.filter(({ known }) => !known).map(({ id }) => id),
      [],
      cpu,
    );
    t.deepEqual(
      Object.keys(totals.shapes).filter((shape) => totals.shapes[shape] === 0),
      [],
      cpu,
    );
  }
});
