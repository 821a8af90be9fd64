import test from 'ava';
import { APSR, LR, SP } from '../state.ts';
import { CODE, DATA, execute } from './testing/execute.ts';

const UNPREDICTABLE = 'unpredictable';
const CHOICE = 'implementation-defined';

/** Each row: what it shows, the code, the registers, and by CPU the unspecified result or else the outcome. */
// biome-ignore format: a table
const VERDICTS = [
  ['SP as a T32 operand',            'ea0d 0001', {},              { 'armv8-a': 'ok', 'armv7-a': UNPREDICTABLE, 'cortex-m3': UNPREDICTABLE, 'cortex-m0': 'undefined' }],
  ['MUL with Rd = Rn',               'e0000190',  {},              { armv6: 'ok', armv5te: UNPREDICTABLE }],
  ['MOV between low registers',      '4608',      {},              { armv6: 'ok', 'cortex-m0': 'ok', armv5te: UNPREDICTABLE }],
  ['ADD between low registers',      '4408',      {},              { 'armv7-a': 'ok', 'cortex-m0': 'ok', armv6: UNPREDICTABLE }],
  ['16-bit NOP',                     'bf00',      {},              { 'cortex-m0': 'ok', armv6: 'undefined' }],
  ['IT',                             'bf08',      {},              { 'cortex-m3': 'ok', 'cortex-m0': 'undefined' }],
  ['a branch within an IT block',    'bf04; e000', {},             { 'armv8-a': UNPREDICTABLE }],
  ['BKPT whose IT condition fails',  'bf08; be00', {},             { 'armv8-a': 'breakpoint' }],
  ['a wrong should-be bit',          'e1a10002',  {},              { 'armv8-a': UNPREDICTABLE }],
  ['the condition "never"',          'f1a00001',  {},              { armv4t: UNPREDICTABLE, armv5te: 'undefined' }],
  ['SWP',                            'e1010092',  { 1: DATA },     { 'armv7-a': 'ok', 'armv8-a': 'undefined' }],
  ['LDA',                            'e1910c9f',  { 1: DATA },     { 'armv8-a': 'ok', 'armv7-a': UNPREDICTABLE, armv5te: 'undefined' }],
  ['unaligned T32 LDR',              '6808',      { 1: DATA + 1 }, { 'cortex-m3': 'ok', 'cortex-m0': 'alignment-fault', armv4t: UNPREDICTABLE }],
  ['unaligned LDM',                  'e8910005',  { 1: DATA + 1 }, { armv5te: 'ok', armv6: 'alignment-fault' }],
  ['LDRD at an odd word',            'e1c120d0',  { 1: DATA + 4 }, { armv6: 'ok', armv5te: UNPREDICTABLE, armv4t: 'undefined' }],
  ['storing the PC',                 'e581f000',  { 1: DATA },     { 'armv7-a': 'ok', armv6: CHOICE }],
  ['BX to a halfword',               '4708',      { 1: CODE + 2 }, { 'armv8-a': UNPREDICTABLE, 'cortex-m3': 'ok' }],
  ['running with T clear',           '4708; 0000', { 1: CODE + 8 }, { 'armv8-a': 'ok', 'cortex-m3': 'undefined' }],
  ['an unaligned SP in T32',         '468d',      { 1: 2 },        { 'armv8-a': 'ok', 'armv7-a': UNPREDICTABLE }],
  ['STREX to another address',       'e1910f9f; e1820f93', { 1: DATA, 2: DATA + 4 }, { 'armv8-a': UNPREDICTABLE }],
  ['STREX after a plain store',      'e1910f9f; e5810008; e1810f93', { 1: DATA },    { 'armv8-a': CHOICE }],
  ['a failing STREX that may fault', 'e1810f93',  {},              { 'armv8-a': CHOICE }],
  ['reading TPIDRURW',               'ee1d0f50',  {},              { armv6: 'ok', armv5te: 'undefined' }],
  ['writing TPIDRURO',               'ee0d0f70',  {},              { 'armv8-a': 'undefined' }],
  ['reading the cycle counter',      'ee19 0f1d', {},              { 'armv8-a': CHOICE, 'cortex-m3': 'undefined' }],
];

for (const [title, code, registers, verdicts] of VERDICTS) {
  test(title, (t) => {
    for (const [cpu, verdict] of Object.entries(verdicts)) {
      const { unspecifiedReason, outcome } = execute(cpu, code, registers);
      t.is(unspecifiedReason ?? outcome, verdict, cpu);
    }
  });
}

test('loads into the PC interwork from Armv5, and ALU writes from Armv7', (t) => {
  const pop = (cpu) => execute(cpu, 'bd00', { [SP]: DATA });
  t.like(pop('armv4t'), { pc: 0x33221100, thumb: true });
  t.like(pop('armv5te'), { pc: 0x33221100, thumb: false });
  const move = (cpu) => execute(cpu, 'e1a0f001', { 1: 0x1003 });
  t.like(move('armv6'), { pc: 0x1000, thumb: false });
  t.like(move('armv7-a'), { pc: 0x1002, thumb: true });
});

test('an unaligned LDR rotates before Armv6', (t) => {
  t.is(execute('armv5te', 'e5910000', { 1: DATA + 1 }).r[0], 0x00332211);
  t.is(execute('armv6', 'e5910000', { 1: DATA + 1 }).r[0], 0x44332211);
});

test('an unaligned SWP rotates before Armv6, unless it faults', (t) => {
  t.is(execute('armv5te', 'e1010092', { 1: DATA + 1 }).r[0], 0x00332211);
  t.like(execute('armv5te', 'e1010092', { 0: 0x12345678, 1: 1 }), { outcome: 'memory-fault', r: { 0: 0x12345678 } });
});

test('Armv4 multiplies leave C UNKNOWN, and long ones V too', (t) => {
  t.is(execute('armv4t', 'e0100291').unknown[APSR], 0x20000000);
  t.is(execute('armv4t', 'e0910392').unknown[APSR], 0x30000000);
  t.is(execute('armv5te', 'e0910392').unknown[APSR], 0);
});

test('before Thumb-2 the halves of a call also run apart', (t) => {
  t.like(execute('armv4t', 'f001 f802'), { pc: CODE + 0x1008, r: { [LR]: CODE + 5 } });
  t.like(execute('armv4t', 'f001; 2000; f802'), { pc: CODE + 0x1008, r: { [LR]: CODE + 7 } });
  t.like(execute('armv5te', 'e802', { [LR]: 0x1002 }), { pc: 0x1004, thumb: false, r: { [LR]: CODE + 3 } });
  t.like(execute('armv4t', 'f001; e802'), { pc: CODE + 2, outcome: 'undefined' });
  t.like(execute('armv5te', 'f001; e803'), { pc: CODE + 2, outcome: 'undefined', r: { [LR]: CODE + 0x1004 } });
});

test('the M profile keeps SP word-aligned', (t) => {
  t.is(execute('cortex-m0', '468d', { 1: 0x1003 }).r[SP], 0x1000);
});

test('a written-back base is stored as UNKNOWN unless it is lowest', (t) => {
  t.deepEqual(execute('armv8-a', 'e8a10003', { 1: DATA }).cpu.latitude.unknownMemory, [DATA + 4, 4]);
  t.deepEqual(execute('armv8-a', 'e8a10006', { 1: DATA }).cpu.latitude.unknownMemory, []);
});

test('a multiple load that faults midway leaves all but its base UNKNOWN', (t) => {
  const { outcome, unknown } = execute('armv8-a', 'e8910007', { 1: DATA + 4092 });
  t.deepEqual([outcome, ...unknown.subarray(0, 4)], ['memory-fault', -1, 0, -1, 0]);
});
