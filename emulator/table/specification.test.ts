import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { Batch } from '../../oracle/batch.ts';
import { PROFILES } from '../profile.ts';
import { SPSR } from '../system/registers.ts';
import { decoderFor } from './decoder.ts';

function statusOf(cpu, word, itState) {
  const decoder = decoderFor(PROFILES[cpu]);
  return decoder.decode(word, decoder.context(itState !== undefined, itState)).status;
}

const [OUTSIDE, IN_IT] = [0, 8];

// biome-ignore format: a table
const CORNERS = [
  ['conditional ESB',                    'armv8-a', 0x0320f010, undefined, 'unpredictable'],
  ['conditional TSB',                    'armv8-a', 0x1320f012, undefined, 'unpredictable'],
  ['ESB in an IT block',                 'armv8-a', 0xf3af8010, IN_IT,     'unpredictable'],
  ['ESB',                                'armv8-a', 0xe320f010, undefined, 'defined'],
  ["ESB's number before Armv8",          'armv7-a', 0x0320f010, undefined, 'defined'],
  ['a reserved preload, bits 15:12 bad', 'armv8-a', 0xf41f6800, undefined, 'unpredictable'],
  ['the same with a register',           'armv8-a', 0xf6116002, undefined, 'unpredictable'],
  ['a reserved preload',                 'armv8-a', 0xf41ff800, undefined, 'defined'],
  ['BKPT with the condition 1111',       'armv8-a', 0xf12a8878, undefined, 'unpredictable'],
  ['a bad AESD in an IT block',          'armv8-a', 0xfff40342, IN_IT,     'unpredictable'],
  ['a bad AESD',                         'armv8-a', 0xfff40342, OUTSIDE,   'undefined'],
  ['a bad VMULL.P64 in an IT block',     'armv8-a', 0xefa01e00, IN_IT,     'unpredictable'],
  ['MRC of nothing to the flags',        'armv8-a', 0xee52feba, undefined, 'unpredictable'],
  ['MRC of DBGDSCRint to the flags',     'armv8-a', 0xee10fe11, undefined, 'defined'],
  ['a replicated zero',                  'armv8-a', 0xf04f1000, OUTSIDE,   'defined'],
  ['a replicated zero before Armv8',     'armv7-a', 0xf04f1000, OUTSIDE,   'unpredictable'],
  ['a reserved hint, bits 11:8 set',     'armv8-a', 0xe320f20f, undefined, 'defined'],
  ['the same before Armv8',              'armv7-a', 0xe320f20f, undefined, 'unpredictable'],
  ['NOP with bits 11:8 set',             'armv8-a', 0xe320f200, undefined, 'unpredictable'],
  ['conditional HLT',                    'armv8-a', 0x11058f78, undefined, 'undefined'],
];

test("corners of the decoder are as Arm's specification has them", (t) => {
  for (const [name, cpu, word, itState, status] of CORNERS) t.is(statusOf(cpu, word, itState), status, name);
});

test('results on which the sources disagree are open', (t) => {
  const run = (cpu, isa, code, initial) => Batch.of([parseCase({ cpu, isa, code, initial })]).referenceRuns[0];
  const clearFaultmask = (cpu, code, faultmask) => run(cpu, 't32', [code], { faultmask }).unspecifiedReason;
  t.is(clearFaultmask('cortex-m3', 'f380 8813', 1), 'implementation-defined');
  t.is(clearFaultmask('cortex-m3', 'f380 8813', 0), undefined);
  t.is(clearFaultmask('cortex-m3', 'b661', 1), undefined, 'CPSIE f');
  t.is(clearFaultmask('cortex-m33', 'f380 8813', 1), undefined);
  const openBits = (cpu, r0) => run(cpu, 'a32', ['e161f000'], { mode: 'svc', r0 }).unknown?.bits[SPSR];
  t.deepEqual(
    [openBits('arm946e-s', 3), openBits('arm946e-s', 0x13), openBits('armv5te', 3)],
    [0x10, undefined, undefined],
  );
});
