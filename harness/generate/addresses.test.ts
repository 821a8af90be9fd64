import test from 'ava';
import { ALIGNMENT_FAULT, OK, PC } from '../../emulator/state.ts';
import { emptyBatch } from './batches.ts';
import { EncodingSet } from './encoding-set.ts';
import { streamOf } from './groups.ts';
import { Random } from './random.ts';
import { StateSource } from './states.ts';

const STATES = 400;
const encodingSet = new EncodingSet({ cpu: 'armv7-a', isa: 'a32' });

/** The states that are drawn for some A32 words, with the outcome of each, and how many runs they took. */
function drawn(...words) {
  const { decoder } = encodingSet;
  const draft = { instructions: words.map((word) => decoder.decode(word, decoder.context(false))) };
  const batch = emptyBatch(encodingSet, STATES);
  const source = new StateSource(new Random(1), encodingSet, batch, streamOf(draft, 0x20000000), draft);
  const { machine } = source;
  let runs = 0;
  machine.run = (limit) => {
    runs++;
    Object.getPrototypeOf(machine).run.call(machine, limit);
  };
  while (batch.count < STATES) if (source.draw()) batch.keep(machine);
  delete machine.run;
  const states = batch.referenceRuns.map(({ outcome }, i) => ({
    outcome,
    r: batch.initial.get(i).words.subarray(0, PC),
  }));
  return { runs: runs / STATES, states, passed: states.filter(({ outcome }) => outcome === OK) };
}

for (const [text, word] of [
  ['ldr r0, [r1, r2, lsl #2]', 0xe7910102],
  ['ldr r0, [r1, -r2]', 0xe7110002],
]) {
  test(`${text} gets any index, with a base to suit it, in about one run a state`, (t) => {
    const { runs, passed } = drawn(word);
    t.true(runs < 1.15, `${runs} runs`);
    t.true(passed.length > 0.9 * STATES);
    t.true(passed.filter(({ r }) => Math.abs(r[2]) > 0xffff).length > STATES / 3);
  });
}

test('an access that must be aligned still meets misaligned addresses, and every aligned one', (t) => {
  // ldm r1, {r0, r2}
  const { runs, states, passed } = drawn(0xe8910005);
  t.true(runs < 1.15, `${runs} runs`);
  t.true(states.filter(({ outcome }) => outcome === ALIGNMENT_FAULT).length > 3);
  t.is(new Set(passed.map(({ r }) => r[1] & 31)).size, 8);
});

test('a stream runs to its end though one access adds an index to the base of the next', (t) => {
  // ldr r0, [r1], r2; ldr r3, [r1]
  const { runs, passed } = drawn(0xe6910002, 0xe5913000);
  t.true(runs < 1.2, `${runs} runs`);
  t.true(passed.length > 0.85 * STATES, `${passed.length} passed`);
});
