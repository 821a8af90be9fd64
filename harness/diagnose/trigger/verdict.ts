import type { Symptom, Tried, Trigger } from '../../../corpora/campaign/finding.ts';
import { holds } from '../../../corpora/known/condition.ts';
import { describeCondition } from '../../../corpora/known/wording.ts';
import { clauseOf, type Hypothesis, type Sample } from './learn.ts';

/** Fewer variants than this say nothing. */
const FEWEST = 12;

function tried(samples: readonly Sample[]): Tried {
  return { differ: samples.filter(({ differs }) => differs).length, of: samples.length };
}

/** What the symptom itself takes for granted. Variants without it were not run, or not counted. */
function premiseOf({ stuck, between, outcomes }: Symptom): string | undefined {
  if (between) return 'these instructions come together';
  if (stuck) return `it should be ${stuck === 'clear' ? 'set' : 'clear'}`;
  if (!outcomes || outcomes.expected === 'ok') return undefined;
  return outcomes.expected === 'undefined' ? 'it should be UNDEFINED' : `the outcome should be ${outcomes.expected}`;
}

/** A hypothesis in words, with its evidence. */
export function triggerOf({ tests, enough }: Hypothesis, samples: readonly Sample[], symptom: Symptom): Trigger {
  const when = clauseOf(tests);
  const inside = tried(samples.filter(({ facts }) => holds(when, facts)));
  const outside = tried(samples.filter(({ facts }) => !holds(when, facts)));
  const as = (verdict: Trigger['verdict'], text: string): Trigger => ({
    verdict,
    ...(tests.length > 0 && verdict !== 'unprobed' && { when }),
    text,
    inside,
    outside,
  });
  if (samples.length < FEWEST) return as('unprobed', 'too few variants ran to find a trigger');
  const words = describeCondition(when);
  if (!enough) return as('unclear', tests.length > 0 ? `at times, and only ${words}` : 'no simple condition fits');
  if (tests.length > 0) return as('when', words);
  const premise = premiseOf(symptom);
  if (inside.differ < inside.of)
    return as(premise ? 'when' : 'always', `nearly always${premise ? ` when ${premise}` : ''}`);
  return premise ? as('when', `whenever ${premise}`) : as('always', words);
}
