/** The ways to take instructions out of a case, for the reducer and for fast-check alike. */
import type { BinaryCase } from '../../../corpora/case/case.ts';
import { range } from '../../../corpora/range.ts';
import { alone, startingAt, without } from './edit.ts';
import { type Step, stepsOf } from './steps.ts';

/** A stream up to this long has each instruction run alone at once. A longer one is cut down first. */
export const SHORT = 24;
/** Up to this length every two words are dropped together, such as a push and its pop. */
const PAIRED = 10;

/** Cases that stop early or start late, the shortest first. With `coarse`, a long stream is cut only at its quarters. */
export function cutsOf(original: BinaryCase, coarse: boolean): BinaryCase[] {
  const { length } = original.stream.words;
  const steps = stepsOf(original);
  const visits = (index: number): Step[] => {
    const all = steps.filter((step) => step.index === index);
    return all.length > 2 ? [all[0], all[all.length - 1]] : all;
  };
  const places = length > SHORT && coarse ? [1, 2, 3].map((n) => (n * length) >> 2) : range(1, length);
  const candidates = [
    ...steps.filter(({ itState }) => itState !== 0 && length <= SHORT).map((step) => alone(original, step, true)),
    ...places.map((at) => without(original, range(at, length))),
    ...places.flatMap(visits).map((step) => startingAt(original, step)),
  ].filter((c): c is BinaryCase => c !== undefined && c.stream.words.length < length);
  return candidates.sort((a, b) => a.stream.words.length - b.stream.words.length);
}

/** What to try taking out, by round: runs of half the items, then of a quarter, down to each by itself; then pairs. */
export function removalsOf(items: readonly number[]): number[][][] {
  if (items.length < 2) return [];
  const rounds: number[][][] = [];
  for (let size = Math.ceil(items.length / 2); size > 0; size = size === 1 ? 0 : Math.ceil(size / 2)) {
    rounds.push(range(0, Math.ceil(items.length / size)).map((i) => items.slice(i * size, (i + 1) * size)));
  }
  return [...rounds, items.length > PAIRED ? [] : items.flatMap((a, i) => items.slice(i + 1).map((b) => [a, b]))];
}
