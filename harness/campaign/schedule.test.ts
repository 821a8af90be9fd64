import test from 'ava';
import fc from 'fast-check';
import { addTotals, emptyTotals } from '../../corpora/campaign/campaign.ts';
import { batchIndex, commonBatch, nextTurn } from '../../corpora/campaign/shards.ts';
import { addTimelinePoint, MAX_MOMENTS } from '../../corpora/campaign/timeline.ts';
import { markDone } from './schedule.ts';

const shares = fc
  .record({
    count: fc.integer({ min: 1, max: 6 }),
    index: fc.nat(),
    turns: fc.uniqueArray(fc.nat(25), { maxLength: 20 }),
  })
  .map(({ count, index, turns }) => {
    const share = { shard: { index: (index % count) + 1, count }, done: [] };
    for (const turn of turns) markDone(share, turn);
    return { share, turns, indices: turns.map((turn) => batchIndex(share, turn)) };
  });

test('turns done in any order are passed over, and no others', (t) => {
  const property = fc.property(shares, fc.nat(26), ({ share, turns }, from) => {
    let expected = from;
    while (turns.includes(expected)) expected++;
    return nextTurn(share, from) === expected;
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});

test('two runs overlap exactly when they have a batch in common', (t) => {
  const property = fc.property(shares, shares, (a, b) => {
    const common = a.indices.filter((index) => b.indices.includes(index));
    const found = commonBatch(a.share, b.share);
    return found === undefined ? common.length === 0 : common.includes(found);
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 2000 }));
});

test('totals add up at any depth and under any name', (t) => {
  const totals = emptyTotals();
  const more = JSON.parse('{"cases":2,"deep":{"a":{"b":1,"none":0}},"skipped":{"constructor":1,"__proto__":{"x":1}}}');
  addTotals(totals, more);
  addTotals(totals, more);
  t.deepEqual(totals, { ...emptyTotals(), cases: 4, deep: { a: { b: 2, none: 0 } }, skipped: { constructor: 2 } });
  t.is(more.deep.a.b, 1);
  t.is({}.x, undefined);
});

test('a timeline stays bounded, and keeps its ends', (t) => {
  const run = { timeline: [] };
  for (let seconds = 0; seconds <= 10_000; seconds++) addTimelinePoint(run, { seconds });
  t.true(run.timeline.length <= MAX_MOMENTS);
  t.deepEqual([run.timeline[0].seconds, run.timeline.at(-1).seconds], [0, 10_000]);
});
