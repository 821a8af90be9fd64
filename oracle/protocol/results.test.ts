import test from 'ava';
import { outcomeOf } from '../../corpora/case/state.ts';
import { CRASH } from '../../emulator/state.ts';
import { HUNG_EARLIER } from '../reasons.ts';
import { batchOf } from '../testing/backends.ts';
import { Results } from './results.ts';

/** Each case leaves its own number in r0. */
const batch = batchOf(...[0, 1, 2, 3, 4].map((n) => ({ cpu: 'cortex-m0', code: [`200${n}`] })));
const resultsFor = (refusals, runs = 1) =>
  new Results({ product: 'mine', notes: [], reports: new Set() }, batch, runs, refusals);

function shown(states) {
  return batch.referenceRuns.map((_, i) =>
    outcomeOf(states.get(i)) === 'ok' ? states.get(i).words[0] : (states.remarks.get(i) ?? outcomeOf(states.get(i))),
  );
}

test('a case that is refused or never answered is unsupported, and does not pass for its neighbours', (t) => {
  const results = resultsFor([undefined, 'no', undefined, undefined, undefined]);
  t.deepEqual(results.asked, [0, 2, 3, 4]);
  results.setRight(0);
  results.setRight(2);
  t.deepEqual(shown(results.finish()), [0, 'no', HUNG_EARLIER, 3, HUNG_EARLIER]);
});

test('a later answer takes the place of an earlier one, whichever of them is right', (t) => {
  const results = resultsFor([]);
  results.setRight(0);
  results.set(1, { result: CRASH, error: 'first death' });
  for (const place of [2, 3, 4]) results.setRight(place);
  results.setRight(1);
  results.set(3, { result: CRASH, error: 'second death' });
  t.deepEqual(shown(results.finish()), [0, 1, 2, 'second death', 4]);
});

test('a wrong answer in an earlier run of a case is kept', (t) => {
  const results = resultsFor([], 2);
  for (const place of results.asked.keys()) {
    if (place === 4) results.set(place, { result: CRASH });
    else results.setRight(place);
  }
  const last = results.finish();
  t.deepEqual([last, ...last.earlierRuns].map(shown), [
    [0, 1, 2, 3, 4],
    [0, 1, 'crash', 3, 4],
  ]);
});
