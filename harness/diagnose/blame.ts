/** Which backend and which instruction a case that differs comes down to. */

import type { KnownDivergence } from '../../corpora/known/known.ts';
import { messageOf } from '../../corpora/text/errors.ts';
import { CRASH } from '../../emulator/state.ts';
import type { Trial } from '../compare/trial.ts';
import { caseOf, departing, departureOf, dies, isBetween, lastReached } from '../compare/trial.ts';
import type { Divergence } from '../excuse/divergence.ts';
import { classify, named } from '../excuse/divergence.ts';
import { explain, predicted } from '../excuse/explain.ts';
import { activeWords, blanked } from '../generate/smaller/edit.ts';
import type { CaseRunner } from '../shrink/case-runner.ts';
import { Reducer } from '../shrink/reducer.ts';
import { guiltyAmong } from './blame-instruction.ts';
import { againstPrevious, predictedAfresh } from './regression.ts';

/** What a divergence is filed under when it does not come back: no instruction is to blame. */
const UNREPEATABLE = 'UNREPEATABLE';
/** When it needs several instructions, of which any can be swapped for another. */
const SEQUENCE = 'SEQUENCE';
/** When an error got in the way of finding the instruction. */
const UNSHRUNK = 'UNSHRUNK';
/** How often what is left of a case, once its faults are taken out, is judged again. */
const ROUNDS = 3;

export interface Blamed extends Divergence {
  /** Why its case is to be kept as it is. */
  readonly note?: string;
  /** It did not come back when it was run again. */
  readonly unconfirmed?: boolean;
}

export function failureNote(error: unknown): string {
  return `The case is kept as it was, since shrinking it failed: ${messageOf(error)}`;
}

/** The indices of the instructions that a reduced case needs. */
export function neededIn({ comparison, index }: Trial): number[] {
  const active = activeWords(comparison.batch.referenceRuns[index].group.stream);
  return active.length > 0 ? active : [0];
}

/** A case that did not depart a second time. */
export function unrepeatable(trial: Trial, suspect: number): Blamed {
  const divergence = { ...named(trial, suspect, lastReached(trial), new Map(), UNREPEATABLE), unconfirmed: true };
  if (!dies(trial, suspect)) return divergence;
  const crashed = trial.comparison.results[suspect].outcome(trial.index) === CRASH;
  return { ...divergence, id: `${UNREPEATABLE}-${crashed ? 'crash' : 'hang'}` };
}

/** Names a reduced case, if the backends differ on it: what they all do alike is no finding. */
async function verdictOn(
  reducer: Reducer,
  trial: Trial,
  known: readonly KnownDivergence[],
): Promise<Divergence | undefined> {
  const { suspect } = reducer;
  const needed = neededIn(trial);
  if (needed.length === 1) return classify(trial.comparison, trial.index, known, needed[0]);
  if (trial.comparison.fields(trial.index).length === 0) return undefined;
  const excuses = new Map<number, readonly KnownDivergence[]>();
  let excused: number | undefined;
  for (const backend of departing(trial)) {
    const at = needed.findLast((i) => explain(trial, backend, i, known).length > 0);
    if (at !== undefined) excuses.set(backend, explain(trial, backend, at, known));
    if (backend === suspect) excused = at;
  }
  // With another backend's new fault in it, the case is no example of a known divergence.
  if (excused !== undefined && excuses.size < departing(trial).length) return undefined;
  const guilty = excused ?? (await guiltyAmong(reducer, trial, needed));
  return named(
    trial,
    suspect,
    guilty ?? needed[needed.length - 1],
    excuses,
    guilty === undefined ? SEQUENCE : undefined,
  );
}

/** The reduced cases of a departure that comes back when it is run again. */
async function reduced(reducer: Reducer, start: Trial): Promise<Trial[]> {
  const { caseRunner, suspect } = reducer;
  const each = (await reducer.reduce(start)).map(async (trial) => {
    // A backend that dies now and then dies on an innocent try too.
    if (trial !== start && !dies(trial, suspect)) return trial;
    const [again] = await caseRunner.run([caseOf(trial)]);
    return reducer.shows(again) ? again : [];
  });
  return (await Promise.all(each)).flat();
}

/**
 * A diagnosis says what one instruction does, and may not know where that leads a real emulator. So a stream that it
 * does not predict can still come down to a step that it does.
 */
function isWorthBlaming(trial: Trial, suspect: number, known: readonly KnownDivergence[]): boolean {
  const excuse = predicted(trial, suspect, known);
  return !excuse || (excuse.entries.every(({ diagnosis }) => diagnosis) && !isBetween(trial));
}

async function blameBackend(
  caseRunner: CaseRunner,
  known: readonly KnownDivergence[],
  start: Trial,
  suspect: number,
): Promise<Blamed[]> {
  const blamed: Blamed[] = [];
  let rest: Trial | undefined = start;
  for (let round = 0; rest && round < ROUNDS; round++) {
    const reducer: Reducer = new Reducer(caseRunner, rest, suspect, (trial) => isWorthBlaming(trial, suspect, known));
    const least = await reduced(reducer, rest);
    if (least.length === 0 && round > 0) break;
    const old = least.length === 0 && suspect === 0 ? await predictedAfresh(caseRunner, known, start) : undefined;
    if (old) return [named(old, 0, lastReached(old), new Map([[0, predicted(old, 0, known)?.entries ?? []]]))];
    if (least.length === 0) return [unrepeatable(start, suspect)];
    const trials = (
      await Promise.all(least.map((trial) => (suspect === 0 ? againstPrevious(caseRunner, known, trial) : trial)))
    ).flat();
    for (const verdict of await Promise.all(trials.map((trial) => verdictOn(reducer, trial, known)))) {
      if (verdict) blamed.push(verdict);
    }
    // One fault must not hide another, so where these leave some key unexplained, the case runs without them.
    const shown = trials.flatMap((trial) => departureOf(trial, suspect));
    if (departureOf(rest, suspect).every((field) => shown.includes(field))) break;
    const words = trials.flatMap((trial) => caseOf(trial).stream.words);
    const original = caseOf(rest);
    const taken = activeWords(original.stream).filter((i) => words.includes(original.stream.words[i]));
    const [again]: (Trial | undefined)[] = taken.length > 0 ? await reducer.run([blanked(original, taken)]) : [];
    rest = reducer.shows(again) ? again : undefined;
  }
  return blamed;
}

/** The divergences that a case comes down to, but for what is predicted. It never fails: after an error the case stays whole, with a note. */
export async function blame(
  caseRunner: CaseRunner,
  known: readonly KnownDivergence[],
  start: Trial,
): Promise<Blamed[]> {
  const suspects = departing(start).filter((suspect) => !predicted(start, suspect, known));
  const each = suspects.map((suspect) =>
    blameBackend(caseRunner, known, start, suspect).catch((error): Blamed[] => {
      const whole = neededIn(start).length === 1 && classify(start.comparison, start.index, known, neededIn(start)[0]);
      return [
        { ...(whole || named(start, suspect, lastReached(start), new Map(), UNSHRUNK)), note: failureNote(error) },
      ];
    }),
  );
  const all = (await Promise.all(each)).flat();
  return all.filter(({ id }, i) => all.findIndex((other) => other.id === id) === i);
}
