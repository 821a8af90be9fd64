import { findingId, knownFindingId } from '../../corpora/campaign/finding.ts';
import { encodingName } from '../../corpora/case/instructions.ts';
import type { Kind } from '../../corpora/case/key.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { Comparison } from '../compare/comparison.ts';
import type { Trial } from '../compare/trial.ts';
import { departing, departureOf, kindAmong, lastReached } from '../compare/trial.ts';
import { explain } from './explain.ts';

/** A case that differs, with the backend and the instruction to blame. */
export interface Divergence extends Trial {
  /** The index of the backend that departs from the reference core. */
  readonly suspect: number;
  readonly guilty: number;
  readonly id: string;
  readonly encoding: string;
  readonly kind: Kind;
  /** The keys in which the suspect departs. */
  readonly fields: readonly string[];
  /** The known divergences that explain it; none if it is new. */
  readonly explanations: readonly KnownDivergence[];
  /** By backend, what explains each departure that is known. */
  readonly excuses: ReadonlyMap<number, readonly KnownDivergence[]>;
}

function entriesOf(excuses: Divergence['excuses']): KnownDivergence[] {
  const all: KnownDivergence[] = [];
  for (const entries of excuses.values()) for (const entry of entries) if (!all.includes(entry)) all.push(entry);
  return all;
}

function knownIdOf(excuses: Divergence['excuses']): string {
  return knownFindingId(entriesOf(excuses).map(({ id }) => id));
}

/** Puts a name to a suspect's departure. `excuses` says which of the departing backends do so in a known way. */
export function named(
  trial: Trial,
  suspect: number,
  guilty: number,
  excuses: Divergence['excuses'],
  encoding: string = encodingName(trial.comparison.batch.referenceRuns[trial.index].group.instructions[guilty]),
): Divergence {
  const { comparison, index } = trial;
  const fields = departureOf(trial, suspect);
  const kind = kindAmong(fields);
  const explanations = excuses.has(suspect) ? entriesOf(excuses) : [];
  const id = explanations.length > 0 ? knownIdOf(excuses) : findingId(encoding, kind);
  return { comparison, index, suspect, guilty, id, encoding, kind, fields, explanations, excuses };
}

/**
 * Names a case's divergence, if it has one, without running anything. By default the last instruction that all reached
 * takes the blame. The suspect is the first backend whose departure is not known.
 */
export function classify(
  comparison: Comparison,
  index: number,
  known: readonly KnownDivergence[],
  blamed?: number,
): Divergence | undefined {
  const trial = { comparison, index };
  const backends = comparison.fields(index).length > 0 ? departing(trial) : [];
  if (backends.length === 0) return undefined;
  const guilty = blamed ?? lastReached(trial);
  const excuses = new Map(backends.map((backend) => [backend, explain(trial, backend, guilty, known)]));
  for (const [backend, entries] of excuses) if (entries.length === 0) excuses.delete(backend);
  return named(trial, backends.find((backend) => !excuses.has(backend)) ?? backends[0], guilty, excuses);
}
