import { knownFindingId } from '../../corpora/campaign/finding.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { ReferenceRun } from '../../oracle/batch.ts';
import type { Trial } from '../compare/trial.ts';
import { caseOf, departing, lastReached } from '../compare/trial.ts';
import type { Divergence } from '../excuse/divergence.ts';
import { classify, named } from '../excuse/divergence.ts';
import { explain, predicted, UNCHANGED } from '../excuse/explain.ts';
import type { CaseRunner } from '../shrink/case-runner.ts';
import { Reducer } from '../shrink/reducer.ts';
import { type Blamed, blame, failureNote, neededIn, unrepeatable } from './blame.ts';

/** How often a simpler state may lead to fewer instructions. */
const ROUNDS = 4;
const CUT_SHORT = 'The campaign ended before this case was shrunk to the end. `armdiff shrink` goes on from here.';

export interface Shrinking {
  readonly caseRunner: CaseRunner;
  readonly known: readonly KnownDivergence[];
  /** Whether a simpler case still shows the fault in hand, and not another of the same encoding. */
  readonly isSameFault: (divergence: Divergence) => boolean;
  /** Whether to stop where it is. */
  readonly hurried: () => boolean;
  /** Whether its cause has enough examples that are shrunk to the end. */
  readonly isRough?: boolean;
}

/** A trial's divergence, if it has the name and the suspect of another, and rests on no other behaviour of a chip. */
function sameAs(start: Divergence, trial: Trial, known: readonly KnownDivergence[]): Divergence | undefined {
  const { comparison, index } = trial;
  const { suspect, guilty, encoding } = start;
  const backends = departing(trial);
  if (!backends.includes(suspect) || comparison.fields(index).length === 0) return undefined;
  const excuses = backends
    .map((b) => [b, explain(trial, b, guilty, known)] as const)
    .filter(([, all]) => all.length > 0);
  if (start.explanations.length > 0 && excuses.length < backends.length) return undefined;
  const found =
    neededIn(trial).length === 1
      ? classify(comparison, index, known, guilty)
      : named(trial, suspect, guilty, new Map(excuses), encoding);
  const own = (d: Trial): ReferenceRun => d.comparison.batch.referenceRuns[d.index];
  const [before, after] = [own(start), own(trial)];
  const alike =
    after.group.instructions[guilty].encoding === before.group.instructions[guilty].encoding &&
    after.behaviours.every((id) => before.behaviours.includes(id));
  return alike && found?.id === start.id && found.suspect === suspect ? found : undefined;
}

/**
 * Shrinks a reduced case until nothing changes, and confirms it on its own. In a simpler state it may need fewer
 * instructions, so it may come back under another name.
 */
export async function shrink(shrinking: Shrinking, start: Divergence): Promise<Blamed> {
  const { caseRunner, known, hurried, isSameFault } = shrinking;
  let [blamed, best] = [start, start];
  for (let round = 0; round < ROUNDS; round++) {
    const from = blamed;
    const reducer = new Reducer(caseRunner, from, from.suspect, (trial) => {
      const divergence = sameAs(from, trial, known);
      return divergence !== undefined && isSameFault(divergence);
    });
    const simplest = await reducer.simplify(from, hurried, shrinking.isRough);
    best = simplest === from ? from : (sameAs(from, simplest, known) ?? from);
    if (best === blamed || caseOf(best).stream.words.length === 1 || hurried()) break;
    const again = (await blame(caseRunner, known, best)).find(({ suspect }) => suspect === start.suspect);
    if (!again || again.unconfirmed || again.note || again.explanations.includes(UNCHANGED)) break;
    [blamed, best] = [again, again];
  }
  for (const candidate of new Set([best, blamed])) {
    const confirmed = sameAs(candidate, await caseRunner.alone(caseOf(candidate)), known);
    if (confirmed) return hurried() ? { ...confirmed, note: CUT_SHORT } : confirmed;
  }
  return unrepeatable(start, start.suspect);
}

/** The smallest case that shows one of a backend's quirks, from one on which all that departs is predicted. */
export async function quirkExample(
  { caseRunner, known, hurried }: Omit<Shrinking, 'isSameFault'>,
  start: Trial,
  suspect: number,
  entry: KnownDivergence,
): Promise<Blamed> {
  const showsQuirk = (trial: Trial): boolean =>
    departing(trial).every((backend) => predicted(trial, backend, known)) &&
    predicted(trial, suspect, known)?.entries.includes(entry) === true;
  const exampleOf = (trial: Trial): Blamed => {
    const excuses = new Map(
      departing(trial).map((backend) => [backend, predicted(trial, backend, known)?.entries ?? []]),
    );
    const guilty = Math.min(lastReached(trial), neededIn(trial).at(-1) ?? 0);
    return { ...named(trial, suspect, guilty, excuses), id: knownFindingId([entry.id]), explanations: [entry] };
  };
  try {
    const reducer = new Reducer(caseRunner, start, suspect, showsQuirk);
    const [reduced] = await reducer.reduce(start);
    return exampleOf(await reducer.simplify(reduced, hurried));
  } catch (error) {
    return { ...exampleOf(start), note: failureNote(error) };
  }
}
