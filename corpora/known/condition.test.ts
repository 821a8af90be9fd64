import test from 'ava';
import { PROFILES } from '../../emulator/profile.ts';
import { decoderFor } from '../../emulator/table/decoder.ts';
import { decodeStream } from '../case/instructions.ts';
import { parseCase } from '../case/parse/case.ts';
import { emptyState } from '../case/state.ts';
import { conditionSchema, holds } from './condition.ts';
import { factsOf } from './facts/index.ts';
import { describeCondition } from './wording.ts';

function moment(code, initial = {}, cpu = 'armv7-a') {
  const isa = code.length === 8 ? 'a32' : 't32';
  const given = parseCase({ format: 1, cpu, isa, code: [code], initial });
  return { instruction: decodeStream(decoderFor(given.profile), given.stream)[0], before: given.initial };
}

test('the shift amount means the same in every encoding', (t) => {
  const over32 = { 'shift.amount': { min: 33 }, 'shift.type': 'LSL' };
  // lsls r0, r0, r1 in three encodings, and ands r0, r2, r0, lsl r1
  for (const code of ['e1b00110', '4088', 'fa10 f001', 'e0120110']) {
    t.true(holds({ ...over32, setsFlags: true, 'Rd=Rm': true }, moment(code, { r1: '0x121' })), code);
    t.false(holds(over32, moment(code, { r1: '0x120' })), code);
  }
  t.true(holds({ 'shift.amount': 32, 'shift.type': 'LSR' }, moment('0800')));
  t.false(holds({ 'shift.amount': { not: 0 } }, moment('e3a00001')), 'a fact that does not apply');
});

test('facts of operands, addresses and effects', (t) => {
  const nan = { s1: '0x7f800001', s2: '0x00000001', fpscr: '0x01400080' };
  const page = { r1: '0x20020002', memory: { '0x20020000': '0000ffffffff' } };
  const rows = [
    // vadd.f32 s0, s1, s2
    [moment('ee300a81', nan), { 'float.Vn': 'signalling-nan', 'float.Vm': 'denormal', 'float.result': 'quiet-nan' }],
    [moment('ee300a81', nan), { 'FPSCR.FZ': true, 'FPSCR.RMode': 'up', 'raises.IDC': true, 'raises.IXC': false }],
    [moment('ee300a81', { s0: '0x7f800000', fpscr: '0x80' }), { float: { not: 'infinity' }, 'raises.IDC': false }],
    // vadd.f32 q0, q1, q2 and vmul.f32 d0, d1, d2[1]
    [moment('f2020d44', { d5: '0xff80000000000000' }), { 'float.Vm': 'infinity', 'float.Vn': { not: 'infinity' } }],
    [moment('f2a10962', { d2: '0x3f8000007fc00000' }), { 'float.Vm': 'normal', float: { not: 'nan' } }],
    // vcmp.f64 d0, d1
    [moment('eeb40b41', { d0: '0x8000000000000000' }), { 'float.Vd': 'negative-zero', type: 'f64' }],
    [moment('4148', { r1: '0x7fffffff', apsr: '0x20000000' }), { 'value.Rm': 'most-positive', overflows: true }],
    [moment('e5910000', page), { 'address.aligned': false, 'address.alignment': 2, result: 'all-ones' }],
    [moment('e5910000', page, 'armv4t'), { 'address.alignment': 2, writeback: false }],
    [moment('e1d100b0', page), { 'address.aligned': true, 'address.size': 2 }],
    [moment('e8910003', page), { outcome: 'alignment-fault', 'list.base': true, 'list.baseFirst': false }],
    [moment('e6b10002', page), { offset: 'register', indexing: 'post-indexed', writeback: true }],
    [moment('bd01'), { 'list.PC': true, 'list.length': 2, outcome: 'memory-fault' }],
    [moment('47f0', { lr: '0x20000100' }), { 'field.Rm': 14, interworks: true }],
    [moment('03a00001', { apsr: '0x80000000' }), { passes: false, 'APSR.N': true, 'APSR.Z': false, mode: 'usr' }],
  ];
  for (const [at, clause] of rows) {
    t.true(conditionSchema.safeParse(clause).success);
    for (const [name, value] of Object.entries(clause)) t.true(holds({ [name]: value }, factsOf(at)), name);
  }
});

test('every fact of every encoding reads as a value that a file can state', (t) => {
  for (const profile of Object.values(PROFILES)) {
    const decoder = decoderFor(profile);
    for (const { value, shouldValue, mask, shouldMask, isa, width, name } of decoder.encodings) {
      const word = value | shouldValue | (0xe5a35a53 & ~mask & ~shouldMask & (width === 16 ? 0xffff : -1));
      const facts = factsOf({
        instruction: decoder.decode(word, decoder.context(isa === 't32')),
        before: emptyState(),
      });
      const clause = Object.fromEntries([...facts].filter(([, reading]) => reading.length > 0));
      const { error } = conditionSchema.safeParse(clause);
      if (error) t.fail(`${name}: ${error.message}`);
    }
  }
  t.pass();
});

test('conditions in words', (t) => {
  t.is(describeCondition({}), 'always');
  t.is(describeCondition({ 'shift.amount': { min: 33 } }), 'when the shift amount is over 32');
  t.is(
    describeCondition([{ 'field.Rm': [13, 14], 'APSR.C': false }, { float: { not: 'nan' } }]),
    'when Rm is SP or LR and C is clear, or when no operand is a NaN',
  );
});

test('a condition that could never hold is refused with its cause', (t) => {
  const problem = (condition) => conditionSchema.safeParse(condition).error.issues[0].message;
  t.regex(problem({ 'shift.amont': 1 }), /did you mean shift.amount/);
  t.regex(problem({ float: 'NaN' }), /one of: nan, /);
  t.regex(problem({ 'APSR.C': 1 }), /true or false/);
  t.regex(problem({ 'shift.amount': { min: 3, max: 2 } }), /above/);
  t.regex(problem([]), /empty/);
  t.regex(problem(null), /must be an object/);
});
