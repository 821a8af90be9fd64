/** What excuses one backend's departure from the core. */

import { encodingName } from '../../corpora/case/instructions.ts';
import type { Departure } from '../../corpora/known/departure.ts';
import { concerns, explaining, fitsEncoding, quirkIdOf, shows } from '../../corpora/known/known.ts';
import type { KnownDivergence } from '../../corpora/known/schema.ts';
import { USER_WORDS } from '../../emulator/state.ts';
import type { Comparison } from '../compare/comparison.ts';
import type { Trial } from '../compare/trial.ts';
import { departureOf, isBetween } from '../compare/trial.ts';
import { stateBefore } from '../generate/smaller/steps.ts';
import type { QuirkExcuse } from './quirks.ts';
import { quirkExcuse } from './quirks.ts';

/** Stands among a divergence's explanations where the previous build gave the same wrong result. */
export const UNCHANGED: KnownDivergence = {
  id: 'unchanged',
  backend: 'previous',
  versions: [],
  rule: 'The previous build gives the same wrong result.',
  when: {},
  witness: undefined,
};

/** A backend's entries: those that give it a quirk, and those that have only a scope. */
interface Own {
  readonly quirks: readonly KnownDivergence[];
  readonly scoped: readonly KnownDivergence[];
}

const owned = new WeakMap<readonly KnownDivergence[], Map<string, Own>>();

function ownEntries(
  { comparison: { backends, batch }, index }: Trial,
  backend: number,
  known: readonly KnownDivergence[],
): Own {
  const { product, bareMetal, version } = backends[backend];
  const bare = Boolean(bareMetal || batch.width > USER_WORDS || batch.referenceRuns[index].group.stream.writable);
  const byBackend = owned.get(known) ?? new Map<string, Own>();
  const key = `${product}/${version}/${bare}`;
  let own = byBackend.get(key);
  if (!own) {
    const all = known.filter((entry) => concerns(entry, product, bare, version));
    own = { quirks: all.filter(quirkIdOf), scoped: all.filter((entry) => !quirkIdOf(entry)) };
    owned.set(known, byBackend.set(key, own));
  }
  return own;
}

const NO_WORSE: QuirkExcuse = { entries: [UNCHANGED], isExact: true };
/** Triage asks about one case many times. */
const answers = new WeakMap<Comparison, { known: unknown; byCase: Map<number, QuirkExcuse | undefined> }>();

/** What predicts a departing backend's result on the whole case: its quirks, or for the target its previous build. */
export function predicted(trial: Trial, backend: number, known: readonly KnownDivergence[]): QuirkExcuse | undefined {
  const { comparison, index } = trial;
  let kept = answers.get(comparison);
  if (kept?.known !== known) {
    kept = { known, byCase: new Map() };
    answers.set(comparison, kept);
  }
  const key = index * comparison.backends.length + backend;
  if (!kept.byCase.has(key)) {
    const byQuirks = comparison.ran(backend, index)
      ? quirkExcuse(trial, backend, ownEntries(trial, backend, known).quirks)
      : undefined;
    kept.byCase.set(key, byQuirks ?? (backend === 0 && comparison.isUnchanged(index) ? NO_WORSE : undefined));
  }
  return kept.byCase.get(key);
}

/** A backend's departure, if a given instruction is to blame. */
export function departureAt(trial: Trial, backend: number, guilty: number): Departure {
  const { comparison, index } = trial;
  const { group, steps } = comparison.batch.referenceRuns[index];
  const instruction = group.instructions[guilty];
  const given = comparison.batch.view(index);
  return {
    case: given,
    before: steps > 1 ? stateBefore(given, guilty) : given.initial,
    instruction,
    encoding: encodingName(instruction),
    core: comparison.rightResult(index),
    backend: comparison.viewOf(backend, index),
    fields: departureOf(trial, backend),
    between: isBetween(trial),
  };
}

/** What predicts a backend's departure, or else the entries whose scope it is in if a given instruction is to blame. */
export function explain(
  trial: Trial,
  backend: number,
  guilty: number,
  known: readonly KnownDivergence[],
): readonly KnownDivergence[] {
  const excuse = predicted(trial, backend, known);
  if (excuse) return excuse.entries;
  if (!trial.comparison.ran(backend, trial.index)) return [];
  const name = encodingName(trial.comparison.batch.referenceRuns[trial.index].group.instructions[guilty]);
  const entries = ownEntries(trial, backend, known).scoped.filter(({ when }) => fitsEncoding(when, name));
  return entries.length > 0 ? explaining(entries, departureAt(trial, backend, guilty)) : [];
}

/** Whether a backend's departure shows an entry at any of the case's instructions, perhaps among other faults. */
export function showsEntry(trial: Trial, backend: number, entry: KnownDivergence): boolean {
  const { instructions } = trial.comparison.batch.referenceRuns[trial.index].group;
  if (departureOf(trial, backend).length === 0) return false;
  if (quirkIdOf(entry)) return quirkExcuse(trial, backend, [entry]) !== undefined;
  return instructions.some((_, i) => shows(entry, { ...departureAt(trial, backend, i), between: entry.when.between }));
}
