import type { BinaryCase } from '../../corpora/case/case.ts';
import { isStateless } from '../../corpora/case/format.ts';
import type { Kind } from '../../corpora/case/key.ts';
import { KINDS } from '../../corpora/case/key.ts';
import { kindOf } from '../../corpora/case/state-keys.ts';
import { offsetsOf } from '../../corpora/case/stream.ts';
import { OK, PC } from '../../emulator/state.ts';
import { isActive, opensBlock } from '../generate/smaller/edit.ts';
import type { Comparison } from './comparison.ts';

/** One case of a comparison. */
export interface Trial {
  readonly comparison: Comparison;
  readonly index: number;
}

export function caseOf({ comparison, index }: Trial): BinaryCase {
  return comparison.batch.case(index);
}

/** The keys in which a backend departs from the reference core. None where the case was not compared. */
export function departureOf({ comparison, index }: Trial, backend: number): readonly string[] {
  return comparison.comparedDeparture(backend, index);
}

/** The backends that depart, the target first. */
export function departing(trial: Trial): number[] {
  const backends: number[] = [];
  for (let backend = 0; backend < trial.comparison.backends.length; backend++)
    if (trial.comparison.departsIfCompared(backend, trial.index)) backends.push(backend);
  return backends;
}

export function kindAmong(fields: readonly string[]): Kind {
  let first: number = KINDS.length;
  for (const field of fields) first = Math.min(first, KINDS.indexOf(kindOf(field)));
  return KINDS[first];
}

/** Whether a case has several instructions that do something, besides any IT. */
export function isBetween({ comparison, index }: Trial): boolean {
  const { stream, instructions } = comparison.batch.referenceRuns[index].group;
  let count = 0;
  for (let i = 0; i < instructions.length && count < 2; i++)
    if (isActive(stream, i) && !opensBlock(instructions[i])) count++;
  return count > 1;
}

/** The first instruction at which a backend stopped with an exception, or else the stream's last. */
export function lastReached({ comparison: { batch, results }, index }: Trial): number {
  const { group, steps } = batch.referenceRuns[index];
  const last = group.instructions.length - 1;
  // In a loop, a later instruction may have run first.
  if (last === 0 || steps > last + 1) return last;
  const offsets = offsetsOf(group.stream);
  const stops = results
    .filter((states) => states.outcome(index) !== OK && !isStateless(states.outcome(index)))
    .map((states) => offsets.indexOf((states.words[states.offsets[index] + PC] >>> 0) - group.stream.address));
  return Math.min(last, ...stops.filter((stop) => stop >= 0));
}

/** Whether the backend crashed or hung, which makes every try slow. */
export function dies({ comparison, index }: Trial, backend: number): boolean {
  return comparison.ran(backend, index) && isStateless(comparison.results[backend].outcome(index));
}

/** Whether a backend may read memory in a case. It may take a word that is UNDEFINED for a load. */
export function mayLoad({ comparison, index }: Trial): boolean {
  const { instructions } = comparison.batch.referenceRuns[index].group;
  return instructions.some(
    ({ encoding, status }) => status !== 'defined' || /^([VF]?LD|V?POP|SWP|TB|RFE|PL[DI])/.test(encoding?.name ?? ''),
  );
}
