import test from 'ava';
import { decodeCase } from '../../../corpora/case/instructions.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { holds } from '../../../corpora/known/condition.ts';
import { factsOf } from '../../../corpora/known/facts/index.ts';
import { range } from '../../../corpora/range.ts';
import { distinctions, membersOf } from './distinctions.ts';

function factsFor(code, initial) {
  const given = parseCase({ cpu: 'armv7-a', isa: 't32', code: [code], initial });
  return factsOf({ instruction: decodeCase(given)[0], before: given.initial });
}

// lsls r0, r1 by 70 amounts, and adds r0, r0, r1, to which no shift applies.
const samples = [...range(0, 70).map((r1) => factsFor('4088', { r0: -r1, r1 })), factsFor('1840', { r1: 5 })];

test('a distinction has just the samples that pass it, which are some and not all', (t) => {
  const found = distinctions(samples);
  t.true(found.some(({ clause }) => clause['shift.amount']?.min === 33));
  t.false(found.some(({ clause }) => 'isa' in clause));
  for (const { clause, members } of found) {
    t.is(
      members,
      membersOf(samples, (facts) => holds(clause, facts)),
      JSON.stringify(clause),
    );
    t.true(members !== 0n && members !== membersOf(samples, () => true));
  }
});

test('a distinction that a wanted sample fails is left out', (t) => {
  const mins = distinctions(samples, 1n << 40n).flatMap(({ clause }) => clause['shift.amount']?.min ?? []);
  t.is(Math.max(...mins), 40);
});
