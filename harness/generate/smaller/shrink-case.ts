import fc from 'fast-check';
import type { BinaryCase } from '../../../corpora/case/case.ts';
import { range } from '../../../corpora/range.ts';
import { Batch } from '../../../oracle/batch.ts';
import { activeWords, alone, blanked, without } from './edit.ts';
import { cutsOf, removalsOf } from './fewer.ts';
import { simplifications } from './simplifications.ts';
import { rulesKeptBy, STEP_LIMIT, stepsOf } from './steps.ts';

/** A candidate, and its place among the simplifications if it is one of those. */
type Candidate = [smaller: BinaryCase | undefined, place?: number];

function* fewerInstructions(original: BinaryCase): Generator<Candidate> {
  const { stream } = original;
  if (stream.words.length === 1) return;
  for (const step of stepsOf(original).toReversed()) yield [alone(original, step)];
  for (const cut of cutsOf(original, true)) yield [cut];
  for (const run of removalsOf(range(0, stream.words.length)).flat()) yield [without(original, run)];
  for (const run of removalsOf(activeWords(stream)).flat()) yield [blanked(original, run)];
}

/** Once a simplification has worked, those before it have just failed, so they come last. */
function* candidatesOf(original: BinaryCase, resumeAt: number | undefined): Generator<Candidate> {
  const all = [...simplifications(original)];
  const from = Math.min(resumeAt ?? all.length, all.length);
  for (let place = from; place < all.length; place++) yield [all[place](original), place];
  yield* fewerInstructions(original);
  for (let place = 0; place < from; place++) yield [all[place](original), place];
}

function* smallerThan(original: BinaryCase, resumeAt: number | undefined): Generator<fc.Value<BinaryCase>> {
  const keepsRules = rulesKeptBy(original, Batch.of([original], STEP_LIMIT).referenceRuns[0].steps);
  for (const [candidate, place] of candidatesOf(original, resumeAt)) {
    // Running it lists the memory that it has come to touch.
    if (candidate && keepsRules(candidate)) yield new fc.Value(Batch.of([candidate], STEP_LIMIT).case(0), place);
  }
}

/** The reducer's candidates one at a time, as fast-check takes them. `context` is that of the last one that failed. */
export function shrinkCase(original: BinaryCase, context: unknown): fc.Stream<fc.Value<BinaryCase>> {
  return new fc.Stream(smallerThan(original, typeof context === 'number' ? context : undefined));
}
