import { knownFindingId } from '../../../corpora/campaign/finding.ts';
import type { BinaryCase } from '../../../corpora/case/case.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { TIMEOUT } from '../../../emulator/state.ts';
import type { Survey } from '../../../oracle/batch.ts';
import type { Trial } from '../../compare/trial.ts';
import { caseOf, departing, dies, lastReached } from '../../compare/trial.ts';
import type { Divergence } from '../../excuse/divergence.ts';
import { classify, named } from '../../excuse/divergence.ts';
import { explain, predicted, UNCHANGED } from '../../excuse/explain.ts';
import { type Blamed, blame, failureNote, neededIn, unrepeatable } from '../blame.ts';
import type { Lab } from '../lab.ts';
import { Pursuit } from '../reduce.ts';
import { type Simplification, STAGES } from './simplify.ts';

/** A bound on the work for one finding, in cases run. */
const MAX_TRIES = 20_000;
/** How often a simpler state may lead to fewer instructions. */
const ROUNDS = 4;
const CUT_SHORT = 'The campaign ended before this case was shrunk to the end. `armdiff shrink` goes on from here.';

export interface Shrinking {
  readonly lab: Lab;
  readonly known: readonly KnownDivergence[];
  /** Whether a simpler case still shows the fault in hand, and not another of the same encoding. */
  readonly isSameFault: (divergence: Divergence) => boolean;
  /** Whether to stop where it is. */
  readonly hurried: () => boolean;
}

/** The case without the memory lines that are all zero. Running it lists again those that it touches. */
function withoutEmptyLines(original: BinaryCase): BinaryCase {
  const memory = new Map([...original.initial.memory].filter(([, line]) => line.some((word) => word !== 0)));
  return { ...original, initial: { words: original.initial.words, memory } };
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
  const own = (d: Trial): Survey => d.comparison.batch.surveys[d.index];
  const [before, after] = [own(start), own(trial)];
  const alike =
    after.group.instructions[guilty].encoding === before.group.instructions[guilty].encoding &&
    after.behaviours.every((id) => before.behaviours.includes(id));
  return alike && found?.id === start.id && found.suspect === suspect ? found : undefined;
}

/** Where each try is a hang, only whole parts of the state are worth one; where it is a crash, no bytes or bits are. */
function stagesFor({ comparison, index }: Trial, suspect: number): typeof STAGES {
  if (!dies({ comparison, index }, suspect)) return STAGES;
  return STAGES.slice(0, comparison.results[suspect].outcome(index) === TIMEOUT ? 1 : -2);
}

/** Simplifies the state and the instructions' fields until nothing changes. */
async function simplified<T extends Trial>(
  pursuit: Pursuit,
  start: T,
  hurried: () => boolean,
  judge: (trial: Trial) => T | undefined,
): Promise<T> {
  let best = start;
  let tries = 0;
  const attempt = async (candidates: readonly (BinaryCase | undefined)[]): Promise<(T | undefined)[]> => {
    const trials = await pursuit.run(candidates.map((candidate) => candidate && withoutEmptyLines(candidate)));
    tries += trials.filter(Boolean).length;
    return trials.map((trial) => (pursuit.shows(trial) ? judge(trial) : undefined));
  };

  /** Tries each alone, then all that worked together, and failing that piled one by one. */
  const improve = async (options: readonly Simplification[]): Promise<boolean> => {
    const original = caseOf(best);
    const alone = await attempt(options.map((simplify) => simplify(original)));
    const first = alone.find(Boolean);
    if (!first) return false;
    let pile = original;
    const [, ...piles] = options.flatMap((simplify, i) => {
      const next = alone[i] && simplify(pile);
      pile = next ?? pile;
      return next ?? [];
    });
    const [whole] = await attempt(piles.slice(-1));
    best = whole ?? (await attempt(piles.slice(0, -1))).findLast(Boolean) ?? first;
    return true;
  };

  const goesOn = (): boolean => tries < MAX_TRIES && !hurried();
  for (let improved = true; improved; ) {
    improved = false;
    for (const stage of stagesFor(start, pursuit.suspect)) {
      while (goesOn() && (await improve([...stage(caseOf(best))]))) improved = true;
    }
  }
  return best;
}

/**
 * Shrinks a reduced case until nothing changes, and confirms it on its own. In a simpler state it may need fewer
 * instructions, so it may come back under another name.
 */
export async function shrink(shrinking: Shrinking, start: Divergence): Promise<Blamed> {
  const { lab, known, hurried, isSameFault } = shrinking;
  let [blamed, best] = [start, start];
  for (let round = 0; round < ROUNDS; round++) {
    const from = blamed;
    best = await simplified(new Pursuit(lab, from, from.suspect, () => true), from, hurried, (trial) => {
      const divergence = sameAs(from, trial, known);
      return divergence && isSameFault(divergence) ? divergence : undefined;
    });
    if (best === blamed || caseOf(best).stream.words.length === 1 || hurried()) break;
    const again = (await blame(lab, known, best)).find(({ suspect }) => suspect === start.suspect);
    if (!again || again.unconfirmed || again.note || again.explanations.includes(UNCHANGED)) break;
    [blamed, best] = [again, again];
  }
  for (const candidate of new Set([best, blamed])) {
    const confirmed = sameAs(candidate, await lab.alone(caseOf(candidate)), known);
    if (confirmed) return hurried() ? { ...confirmed, note: CUT_SHORT } : confirmed;
  }
  return unrepeatable(start, start.suspect);
}

/** The smallest case that shows one of a backend's quirks, from one on which all that departs is predicted. */
export async function quirkExample(
  { lab, known, hurried }: Omit<Shrinking, 'isSameFault'>,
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
    const pursuit = new Pursuit(lab, start, suspect, showsQuirk);
    const [reduced] = await pursuit.reduce(start);
    return exampleOf(await simplified(pursuit, reduced, hurried, (trial) => trial));
  } catch (error) {
    return { ...exampleOf(start), note: failureNote(error) };
  }
}
