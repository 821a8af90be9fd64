import test from 'ava';
import { bytesOf } from '../../corpora/case/stream.ts';
import { shapesNamed } from '../../corpora/case/stream-shapes.ts';
import { APSR, E_BIT, EXECUTION, FPSCR, itStateOf, OUTCOMES, PC, USER_WORDS, VECTORS } from '../../emulator/state.ts';
import { sampleBatch } from '../../harness/generate/arbitraries.ts';
import { EncodingSet } from '../../harness/generate/encoding-set.ts';
import { optimiserWith } from './optimiser/adapter.ts';
import { FAULTS } from './optimiser/faults.ts';

const encodingSet = new EncodingSet({});
const CASES = 400;

/** The shape that is there to find each fault. */
const FINDERS = {
  constants: ['fold-shift', 'fold-overflow', 'fold-clz', 'fuse-movt', 'fold-float'],
  dead: ['dead-flags', 'dead-result'],
  'one-condition': ['merged-condition'],
  'it-always': ['it-always'],
  live: ['spill', 'block-limit'],
  loop: ['hoisted-load'],
  'hot-loop': ['hot-constant'],
  call: ['return-cached'],
  'stray-return': ['return-unchecked'],
  interworking: ['return-set'],
  'jump-table': ['jump-cached'],
  overlap: ['forward-alias', 'forward-size'],
  'split-code': ['split-fetch'],
  'split-data': ['split-access'],
  resumed: ['entry-it', 'entry-endianness'],
  changing: ['fold-literal', 'stale-block', 'stale-ahead'],
};

/** As a module gets it, without a process for each fault. */
function asGiven({ stream, initial: { words, memory } }) {
  const { isa, address: start, writable } = stream;
  const code = bytesOf(stream);
  return {
    ...{ isa, start, writable, code, end: start + code.length },
    ...{ registers: words.slice(0, PC + 1), apsr: words[APSR], fpscr: words[FPSCR] },
    vectors: words.slice(VECTORS, USER_WORDS),
    memory: [...memory].map(([address, line]) => ({ address, bytes: new Uint8Array(line.buffer) })),
    system: { itstate: itStateOf(words[EXECUTION]), endianstate: words[EXECUTION] & E_BIT ? 1 : 0 },
  };
}

function differs(adapter, batch) {
  return batch.referenceRuns.some((_, i) => {
    const { words } = batch.reference.get(i);
    const { outcome, registers, apsr, fpscr } = adapter.run(asGiven(batch.case(i)));
    const expected = [OUTCOMES[batch.reference.outcome(i)], ...words.subarray(0, PC + 1), words[APSR], words[FPSCR]];
    return [outcome, ...registers, apsr, fpscr].join() !== expected.join();
  });
}

test('every fault has a shape that is there to find it', (t) => {
  t.deepEqual(Object.values(FINDERS).flat().sort(), Object.keys(FAULTS).sort());
});

for (const [name, faults] of Object.entries(FINDERS)) {
  test(`${name} streams pass the intact optimiser, and find ${faults.join(', ')}`, (t) => {
    const settings = { seed: 1, cpu: 'armv8-a', shapes: shapesNamed([name]), statesPerStream: 1, batchCases: CASES };
    const batch = (index) => sampleBatch(settings, encodingSet, index, /hot|live/.test(name) ? 20 : CASES);
    t.false(differs(optimiserWith(), batch(0)));
    for (const fault of faults) {
      const adapter = optimiserWith(fault);
      t.true(
        Array.from({ length: 30 }).some((_, index) => differs(adapter, batch(index))),
        fault,
      );
    }
  });
}
