/** What excuses one backend's departure from the core. */

import { encodingName } from '../../corpora/case/instructions.ts';
import type { Departure } from '../../corpora/known/departure.ts';
import { concerns, explaining, fitsEncoding, quirkIdOf, shows } from '../../corpora/known/known.ts';
import { isDiagnosed, isDiagnosedIn, type KnownDivergence } from '../../corpora/known/schema.ts';
import { isAmong } from '../../emulator/profile.ts';
import { USER_WORDS } from '../../emulator/state.ts';
import type { Backend } from '../../oracle/backend.ts';
import type { Batch, Group } from '../../oracle/batch.ts';
import type { Comparison } from '../compare/comparison.ts';
import type { Trial } from '../compare/trial.ts';
import { departureOf, isBetween } from '../compare/trial.ts';
import { stateBefore } from '../generate/smaller/steps.ts';
import { explainingAll, rulesOf, showsDiagnosis } from './diagnosed.ts';
import { Model, type Rule } from './model.ts';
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

/** A backend's entries: those that give it a shipped quirk, and the others, with the model that their diagnoses make. */
interface Own {
  readonly quirks: readonly KnownDivergence[];
  readonly scoped: readonly KnownDivergence[];
  /** Those of the `scoped` that are about some bits, whichever instructions spoil them. */
  readonly anywhere: readonly KnownDivergence[];
  readonly model: Model<KnownDivergence>;
  /** By the name of an encoding, those of the `scoped` that may concern it. */
  readonly byEncoding: Map<string, readonly KnownDivergence[]>;
}

const owned = new WeakMap<readonly KnownDivergence[], Map<string, Own>>();

/** Hit after hit asks for the same. */
let last: { group: Group; backend: Backend; known: unknown; own: Own } | undefined;

function ownEntries({ comparison, index }: Trial, place: number, known: readonly KnownDivergence[]): Own {
  const { group } = comparison.batch.referenceRuns[index];
  const backend = comparison.backends[place];
  if (last?.group !== group || last.backend !== backend || last.known !== known)
    last = { group, backend, known, own: entriesFor(comparison.batch, group, backend, known) };
  return last.own;
}

function isOnlyOfBits({ cpu: _, bits, stuck: __, ...others }: KnownDivergence['when']): boolean {
  return bits !== undefined && Object.values(others).every((part) => part === undefined);
}

function entriesFor(batch: Batch, { stream }: Group, backend: Backend, known: readonly KnownDivergence[]): Own {
  const { product, bareMetal, version } = backend;
  const bare = Boolean(bareMetal || batch.width > USER_WORDS || stream.writable);
  const byBackend = owned.get(known) ?? new Map<string, Own>();
  const key = `${product}/${version}/${bare}/${batch.profile.name}`;
  let own = byBackend.get(key);
  if (!own) {
    const all = known.filter((entry) => concerns(entry, product, bare, version));
    const scoped = all.filter(
      (entry) => !quirkIdOf(entry) && isAmong(batch.profile, entry.when.cpu ?? [batch.profile.name]),
    );
    const anywhere = scoped.filter((entry) => !isDiagnosed(entry) && !entry.undiagnosed && isOnlyOfBits(entry.when));
    own = { quirks: all.filter(quirkIdOf), scoped, anywhere, model: new Model(rulesOf(scoped)), byEncoding: new Map() };
    owned.set(known, byBackend.set(key, own));
  }
  return own;
}

/** What a backend's accepted diagnoses say that it does. */
export function acceptedRules(trial: Trial, backend: number, known: readonly KnownDivergence[]): readonly Rule[] {
  return ownEntries(trial, backend, known).model.rules;
}

function byOwnEntries(trial: Trial, backend: number, known: readonly KnownDivergence[]): QuirkExcuse | undefined {
  const { quirks, model } = ownEntries(trial, backend, known);
  const entries = model.predicts(trial, backend);
  return entries ? { entries, isExact: true } : quirkExcuse(trial, backend, quirks);
}

const NO_WORSE: QuirkExcuse = { entries: [UNCHANGED], isExact: true };
/** Triage asks about one case many times. */
const answers = new WeakMap<Comparison, { known: unknown; byCase: (QuirkExcuse | false | undefined)[] }>();

/** What predicts a departing backend's result on the whole case: its quirks, or for the target its previous build. */
export function predicted(trial: Trial, backend: number, known: readonly KnownDivergence[]): QuirkExcuse | undefined {
  const { comparison, index } = trial;
  let kept = answers.get(comparison);
  if (kept?.known !== known) {
    kept = { known, byCase: new Array(comparison.batch.count * comparison.backends.length) };
    answers.set(comparison, kept);
  }
  const key = index * comparison.backends.length + backend;
  if (kept.byCase[key] === undefined) {
    const byQuirks = comparison.ran(backend, index) ? byOwnEntries(trial, backend, known) : undefined;
    kept.byCase[key] = byQuirks ?? (backend === 0 && comparison.isUnchanged(index) && NO_WORSE);
  }
  return kept.byCase[key] || undefined;
}

/** A backend's departure, if a given instruction is to blame. */
export function departureAt(trial: Trial, backend: number, guilty: number): Departure {
  const { comparison, index } = trial;
  const { group, steps } = comparison.batch.referenceRuns[index];
  const instruction = group.instructions[guilty];
  const given = comparison.batch.view(index);
  return {
    case: given,
    before: () => (steps > 1 ? stateBefore(given, guilty) : given.initial),
    instruction,
    encoding: encodingName(instruction),
    core: comparison.rightResult(index),
    backend: comparison.viewOf(backend, index),
    fields: departureOf(trial, backend),
    between: isBetween(trial),
    lastWords: comparison.results[backend].remarks.get(index),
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
  const { scoped, byEncoding } = ownEntries(trial, backend, known);
  const name = encodingName(trial.comparison.batch.referenceRuns[trial.index].group.instructions[guilty]);
  const entries =
    byEncoding.get(name) ??
    scoped.filter(
      (entry) => fitsEncoding(entry.when, name) || entry.diagnosis?.some(({ encodings }) => encodings.includes(name)),
    );
  byEncoding.set(name, entries);
  if (entries.length === 0) return [];
  const departure = departureAt(trial, backend, guilty);
  return trial.comparison.takesQuirks
    ? explainingAll(entries, departure)
    : explaining(
        entries.filter((entry) => !isDiagnosedIn(entry, name)),
        departure,
      );
}

/** The entries whose scope a departure is in whichever instruction is to blame, so that none needs to be found. */
export function explainAnywhere(trial: Trial, backend: number, known: readonly KnownDivergence[]): KnownDivergence[] {
  const { anywhere } = ownEntries(trial, backend, known);
  const isWorthAsking = anywhere.length > 0 && trial.comparison.ran(backend, trial.index);
  return isWorthAsking ? explaining(anywhere, departureAt(trial, backend, 0)) : [];
}

/** Whether a backend's departure shows an entry at any of the case's instructions, perhaps among other faults. */
export function showsEntry(trial: Trial, backend: number, entry: KnownDivergence): boolean {
  const { instructions } = trial.comparison.batch.referenceRuns[trial.index].group;
  if (departureOf(trial, backend).length === 0) return false;
  if (quirkIdOf(entry)) return quirkExcuse(trial, backend, [entry]) !== undefined;
  return instructions.some((_, i) => {
    const departure = departureAt(trial, backend, i);
    return isDiagnosedIn(entry, departure.encoding)
      ? showsDiagnosis(entry, departure)
      : shows(entry, { ...departure, between: entry.when.between });
  });
}
