import test from 'ava';
import { sampleBatch } from '../generate/arbitraries.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import { buildWith, night, planted, tolerating } from '../testing/fault-pairs.ts';

const SETTINGS = { cpu: 'armv7-a', only: '^(MUL|EOR_r|ADD_r|CLZ)_A1', shapes: ['short', 'loop'], statesPerStream: 4 };

test('an encoding that is often wrong is recorded with the run, and mostly drawn alone', async (t) => {
  const build = () => buildWith('MUL_A1', planted('memory', 0));
  const { first, ways } = await tolerating(build(), SETTINGS, 600);
  t.is(first.settings.alone, undefined);
  for (const way of ['accept', 'previous']) {
    const { settings, totals, news } = await night(build(), { ...SETTINGS, seed: 2 }, 600, ways[way]);
    t.deepEqual([settings.alone, news], [['MUL_A1'], []], way);
    t.true(totals.executed.MUL_A1 > 20);
    const { groups } = sampleBatch(settings, new EncodingSet(settings), 0, 4000);
    const having = groups.filter(({ instructions }) => instructions.some((i) => i.encoding?.name === 'MUL_A1'));
    const long = having.filter(({ instructions }) => instructions.length > 1);
    t.true(long.length > 0 && long.length < having.length / 3, `${long.length} of ${having.length}`);
  }
});

test('one that is seldom wrong stays in long streams', async (t) => {
  const previous = buildWith('MUL_A1', planted('value', 0, 200));
  t.is((await night(previous, { ...SETTINGS, seed: 1 }, 100, { previous })).settings.alone, undefined);
});

test('it gets fewer states, and the others keep theirs', (t) => {
  const settings = { ...SETTINGS, shapes: ['short'], seed: 1, statesPerStream: 64, alone: ['MUL_A1'] };
  const { groups } = sampleBatch(settings, new EncodingSet(settings), 0, 8000);
  const mostOf = (name) =>
    Math.max(
      ...groups
        .filter(({ instructions: [one, other] }) => !other && one.encoding?.name === name)
        .map(({ first, end }) => end - first),
    );
  t.true(mostOf('MUL_A1') >= 17 && mostOf('MUL_A1') < mostOf('CLZ_A1'), `${mostOf('MUL_A1')}, ${mostOf('CLZ_A1')}`);
});
