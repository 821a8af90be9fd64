import type { ParsedCase } from '../../corpora/case/case.ts';
import { concerns, type KnownDivergence } from '../../corpora/known/known.ts';
import { UNSUPPORTED } from '../../emulator/state.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { type Comparison, Panel } from '../compare/panel.ts';
import { resultsOf } from '../triage/finding.ts';
import { Triage } from '../triage/triage.ts';
import { judgeFor, PASSED, type Verdict } from './judge.ts';

export { judgeFor, type Verdict };

/** A verdict for each case of a comparison. A known divergence is skipped, not passed. */
export async function verdictsOf(
  panel: Panel,
  known: readonly KnownDivergence[],
  comparison: Comparison,
): Promise<Verdict[]> {
  const indices = [...comparison.batch.surveys.keys()];
  const differing = indices.filter((i) => !comparison.skipReason(i) && comparison.fields(i).length > 0);
  const blamed = await new Triage(panel, known).blame(comparison, differing);
  const causesOf = new Map(differing.map((index, i) => [index, blamed[i]]));
  return indices.map((index): Verdict => {
    const reason = comparison.skipReason(index);
    if (reason) return { status: 'skipped', reason, refusals: comparison.refusals(index) };
    const causes = causesOf.get(index);
    if (!causes) return PASSED;
    if (causes.length === 0 || causes.some(({ explanations }) => explanations.length === 0)) {
      return { status: 'failed', fields: [...comparison.fields(index)], results: resultsOf(comparison, index) };
    }
    const explanations = [...new Set(causes.flatMap((cause) => cause.explanations))];
    return {
      status: 'skipped',
      reason: `known divergence ${explanations.map(({ id }) => id).join(', ')}`,
      explanations,
    };
  });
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
  strict: boolean = false,
): Promise<Verdict[]> {
  const results = await target.run(batch);
  const judge = judgeFor(target, batch, strict);
  const verdicts = cases.map((parsed, index) => {
    const verdict = judge(parsed, index, results.get(index));
    const isRefused = verdict.status === 'skipped' && parsed.expected && results.outcome(index) === UNSUPPORTED;
    return isRefused
      ? { ...verdict, refusals: [{ backend: target.name, why: results.whyUnsupported(index) }] }
      : verdict;
  });
  if (!known.some((entry) => concerns(entry, target.product))) return verdicts;
  const suspects = [...cases.keys()].filter(
    (i) => verdicts[i].status === 'failed' && judge(cases[i], i, batch.reference.get(i)).status === 'passed',
  );
  if (suspects.length === 0) return verdicts;
  const panel = new Panel(target, new CoreBackend());
  const again = await verdictsOf(panel, known, await panel.run(Batch.of(suspects.map((i) => cases[i]))));
  for (const [i, verdict] of again.entries()) {
    if (verdict.status === 'skipped' && verdict.explanations) verdicts[suspects[i]] = verdict;
  }
  return verdicts;
}
