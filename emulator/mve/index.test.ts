/** What no campaign against QEMU can show: where the core must call a result open, and where QEMU has no say. */
import test from 'ava';
import { formatResult } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { Batch } from '../../oracle/batch.ts';
import { disassemble } from '../../reports/disassemble.ts';

const caseOf = (code, initial = {}) => parseCase({ cpu: 'cortex-m55', isa: 't32', code, initial });

function run(code, initial) {
  const batch = Batch.of([caseOf(code, initial)]);
  const state = formatResult(batch.profile, batch.reference.get(0), [batch.initial.get(0)]);
  return { ...state, open: batch.referenceRuns[0].unspecifiedReason };
}

const VLDRW = 'ed90 1f00'; // vldrw.u32 q0, [r0]
const IN_BLOCK = 0x880000;

test('a load faults only in its active lanes, and a fault past the first beat is open', (t) => {
  const lastWord = { r0: '0x20020ffc', d0: '0x1111111111111111', memory: { '0x20020ffc': '01000000' } };
  t.like(run([VLDRW], { ...lastWord, vpr: IN_BLOCK | 0xf }), { outcome: 'ok', d0: '0x0000000000000001' });
  t.like(run([VLDRW], lastWord), { outcome: 'memory-fault', open: 'implementation-defined' });
  t.like(run([VLDRW], { r0: '0x20021000' }), { outcome: 'memory-fault', open: undefined });
});

test('an element must be aligned, unless it is predicated off', (t) => {
  t.like(run([VLDRW], { r0: '0x20020002' }), { outcome: 'alignment-fault', open: undefined });
  t.is(run([VLDRW], { r0: '0x20020002', vpr: IN_BLOCK }).outcome, 'ok');
  t.is(run(['ed90 1e80'], { r0: '0x20020002' }).outcome, 'ok', 'vldrh.u16');
});

test('a shift that saturates to 48 bits has an operand of 64', (t) => {
  t.like(run(['ea51 21ad'], { r1: '0x08000000', r2: 48 }), { r0: '0x00000800', r1: '0x00000000' });
});

test('VSCCLRM may name registers that are not there', (t) => {
  const state = run(['ecdf 6b04'], { d6: 1, vpr: 1 });
  t.like(state, { outcome: 'ok', open: undefined, d6: '0x0000000000000001', vpr: '0x00000000' });
});

// biome-ignore format: a table
const OPEN = [
  ['VLD20 in a VPT block',                'fc90 1e00', { r0: '0x20020000', vpr: IN_BLOCK }, { vpr: 0 }],
  ['VPST in a VPT block',                 'fe71 0f4d', { vpr: IN_BLOCK },                   { vpr: 1 }],
  ['VADDV into LR under a tail',          'eef1 ef00', { fpscr: 0 },                        { fpscr: '0x40000' }],
  ['VIWDUP with its offset past the end', 'ee01 0f60', { r0: 4, r1: 4 },                    { r1: 5 }],
];

test('what is UNPREDICTABLE only in some states is open in just those', (t) => {
  for (const [name, word, initial, repair] of OPEN) {
    t.is(run([word], initial).open, 'unpredictable', name);
    t.is(run([word], { ...initial, ...repair }).open, undefined, name);
  }
});

test('a listing follows IT blocks, and VPT blocks that scalar code interrupts or that have begun', async (t) => {
  const { stream, profile } = caseOf([
    'ef22 0844',
    'fe71 8f4d',
    'ef22 0844',
    '3001',
    'ef22 0844',
    'bf0c',
    'ea50 014f',
    '3001',
  ]);
  t.deepEqual(await disassemble(stream, profile, 0, IN_BLOCK), [
    'vaddt.i32 q0, q1, q2',
    'vpste',
    'vaddt.i32 q0, q1, q2',
    'adds r0, #1',
    'vadde.i32 q0, q1, q2',
    'ite eq',
    'lslleq r0, r1, #1',
    'addne r0, #1',
  ]);
});
