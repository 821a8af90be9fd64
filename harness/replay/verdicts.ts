import { isDeepStrictEqual } from 'node:util';
import type { ParsedCase, StateText } from '../../corpora/case/case.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { concerns, type KnownDivergence } from '../../corpora/known/known.ts';
import { UNSUPPORTED } from '../../emulator/state.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { referenceBuses } from '../../oracle/core/reference-bus.ts';
import { worstRuns } from '../../oracle/runs.ts';
import type { States } from '../../oracle/states.ts';
import { BackendSet } from '../compare/backend-set.ts';
import type { Comparison } from '../compare/comparison.ts';
import { alsoIgnoring } from '../compare/ignore.ts';
import { departing } from '../compare/trial.ts';
import { resultsOf } from '../diagnose/finding.ts';
import { Triage } from '../diagnose/triage.ts';
import { predicted, UNCHANGED } from '../excuse/explain.ts';
import { PinChecker } from '../excuse/pins/replay.ts';
import { judgeFor, PASSED, type Verdict } from './expected.ts';

export { judgeFor, type Verdict };

export const UNCHANGED_VERDICT: Verdict = {
  status: 'skipped',
  reason: 'wrong as in the previous build',
  explanations: [UNCHANGED],
};

/** The backend's own side of a failure: the values that the case states. */
function shownResult(verdict: Verdict): StateText | undefined {
  return verdict.status === 'failed' ? verdict.results[0].state : undefined;
}

/** A verdict for each case of a comparison. A known divergence is skipped, not passed. */
export async function verdictsOf(
  backendSet: BackendSet,
  known: readonly KnownDivergence[],
  comparison: Comparison,
  pins: PinChecker = new PinChecker(),
): Promise<Verdict[]> {
  const indices = [...comparison.batch.referenceRuns.keys()];
  const differing = indices.filter((i) => !comparison.skipReason(i) && comparison.fields(i).length > 0);
  const blamed = await new Triage(backendSet, known).blame(comparison, differing);
  const causesOf = new Map(differing.map((index, i) => [index, blamed[i]]));
  const verdictOf = async (index: number): Promise<Verdict> => {
    const reason = comparison.skipReason(index);
    if (reason) return { status: 'skipped', reason, refusals: comparison.refusals(index) };
    const causes = causesOf.get(index);
    if (!causes) return comparison.isFixed(index) ? { ...PASSED, fixed: true } : PASSED;
    const trial = { comparison, index };
    const exact = departing(trial).flatMap((backend) => predicted(trial, backend, known)?.entries ?? []);
    const explanations = [...new Set([...exact, ...causes.flatMap((cause) => cause.explanations)])];
    const failure: Verdict = {
      status: 'failed',
      fields: [...comparison.fields(index)],
      results: resultsOf(comparison, index),
    };
    if (explanations.length === 0 || causes.some((cause) => cause.explanations.length === 0)) return failure;
    if (causes.length === 0 && departing(trial).includes(0) && !predicted(trial, 0, known)) return failure;
    for (const { suspect, encoding, excuses } of causes) {
      for (const entry of excuses.get(suspect) ?? []) {
        if (entry.pins && !(await pins.holds(comparison.backends[suspect], entry, encoding)))
          return { ...failure, changedPins: entry.id };
      }
    }
    if (explanations.includes(UNCHANGED)) return UNCHANGED_VERDICT;

    return {
      status: 'skipped',
      reason: `known divergence ${explanations.map(({ id }) => id).join(', ')}`,
      explanations,
    };
  };
  const verdicts: Verdict[] = [];
  for (const index of indices) verdicts.push(withUnknown(await verdictOf(index), comparison.results[0], index));
  return verdicts;
}

function withUnknown(verdict: Verdict, { unknown }: States, index: number): Verdict {
  const names = unknown?.[index]?.names;
  return names && verdict.status !== 'skipped' ? { ...verdict, unknown: names } : verdict;
}

/** A backend's results, and a verdict on each against its `expected`. Of several runs, the worst counts. */
async function judged(
  backend: Backend,
  cases: readonly ParsedCase[],
  batch: Batch,
  strict: boolean,
): Promise<[States, Verdict[]]> {
  const runs = await backend.run(batch);
  // What an adapter reports is known only once it has answered.
  const judge = judgeFor(backend, batch, strict);
  const verdictOn = (run: States, index: number): Verdict =>
    judge(cases[index], index, run.get(index), run.unknown?.[index]);
  const results = worstRuns(runs, (run, index) => {
    const verdict = verdictOn(run, index);
    return verdict.status === 'failed' ? verdict.fields.length : 0;
  });
  return [results, cases.map((_, index) => withUnknown(verdictOn(results, index), results, index))];
}

/**
 * Checks cases of one `batchKey` against their `expected`. Where the core gives what is expected, and known divergences
 * explain how the target departs from the core, the case is skipped.
 */
export async function checkExpected(
  target: Backend,
  cases: readonly ParsedCase[],
  known: readonly KnownDivergence[] = [],
  batch: Batch = Batch.of(cases),
  { strict = false, previous, pins }: { strict?: boolean; previous?: Backend; pins?: PinChecker } = {},
): Promise<Verdict[]> {
  if (cases.some(({ expected }) => expected?.state.bus)) referenceBuses(batch);
  const [results, own] = await judged(target, cases, batch, strict);
  const judge = judgeFor(target, batch, strict);
  const verdicts = cases.map((parsed, index) => {
    const verdict = own[index];
    const isRefused = verdict.status === 'skipped' && parsed.expected && results.outcome(index) === UNSUPPORTED;
    return isRefused
      ? { ...verdict, refusals: [{ backend: target.name, why: results.whyUnsupported(index) }] }
      : verdict;
  });
  if (previous) {
    const [before, earlier] = await judged(alsoIgnoring(previous, target.ignore), cases, batch, strict);
    for (const [i, { status }] of verdicts.entries()) {
      const was = earlier[i];
      if (status === 'passed' && was.status === 'failed') verdicts[i] = { ...verdicts[i], fixed: true };
      if (
        status === 'failed' &&
        was.status === 'failed' &&
        isDeepStrictEqual(shownResult(verdicts[i]), shownResult(was))
      )
        verdicts[i] = UNCHANGED_VERDICT;
      if (was.status === 'passed' && results.outcome(i) === UNSUPPORTED) {
        const shown = [
          { name: target.name, state: { outcome: 'unsupported' } },
          { name: 'previous', state: { outcome: outcomeOf(before.get(i)) } },
        ];
        verdicts[i] = { status: 'failed', fields: ['outcome'], results: shown };
      }
    }
  } else if (!known.some((entry) => concerns(entry, target.product))) return verdicts;
  const suspects = [...cases.keys()].filter(
    (i) => verdicts[i].status === 'failed' && judge(cases[i], i, batch.reference.get(i)).status === 'passed',
  );
  if (suspects.length === 0) return verdicts;
  const backendSet = new BackendSet(target, new CoreBackend()).after(previous);
  const again = await verdictsOf(
    backendSet,
    known,
    await backendSet.run(Batch.of(suspects.map((i) => cases[i]))),
    pins,
  );
  for (const [i, verdict] of again.entries()) {
    if (verdict.status === 'skipped' && verdict.explanations) verdicts[suspects[i]] = verdict;
    if (verdict.changedPins) verdicts[suspects[i]] = { ...verdicts[suspects[i]], changedPins: verdict.changedPins };
  }
  return verdicts;
}
