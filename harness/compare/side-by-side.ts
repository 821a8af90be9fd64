import type { BackendResult } from '../../corpora/campaign/finding.ts';
import type { Case, ParsedCase } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { ruleOf } from '../../emulator/quirks/registry.ts';
import { Batch } from '../../oracle/batch.ts';
import { printable } from '../../reports/escape.ts';
import { paintFor, wrap } from '../../reports/terminal.ts';
import { caseText } from '../../reports/text.ts';
import { list } from '../../reports/view/words.ts';
import { judgeFor, verdictsOf } from '../replay/check.ts';
import { resultsOf } from '../triage/finding.ts';
import { openResult } from './open-result.ts';
import type { Panel } from './panel.ts';

/** One case as every backend ran it. */
export interface SideBySide {
  case: Case;
  /** `known`: only known divergences differ; `open`: the architecture fixes no result; `skipped`: not compared. */
  verdict: 'same' | 'differs' | 'known' | 'open' | 'skipped';
  /** The keys in which the backends differ. */
  fields: string[];
  known: { id: string; rule: string }[];
  results: BackendResult[];
  notes: string[];
}

export async function sideBySide(
  panel: Panel,
  known: readonly KnownDivergence[],
  parsed: ParsedCase,
): Promise<SideBySide> {
  const batch = Batch.of([parsed]);
  const comparison = await panel.run(batch);
  const [found] = await verdictsOf(panel, known, comparison);
  const explanations = (found.status === 'skipped' && found.explanations) || [];
  const whySkipped = batch.surveys[0].caveat ? 'open' : explanations.length > 0 ? 'known' : 'skipped';
  const verdict = ({ passed: 'same', failed: 'differs', skipped: whySkipped } as const)[found.status];
  const unexpected = panel.backends.flatMap((backend, i) => {
    const judged = judgeFor(backend, batch)(parsed, 0, comparison.results[i].get(0));
    return judged.status === 'failed' ? `${backend.name} differs from "expected" in ${list(judged.fields)}.` : [];
  });
  const notes = [
    ...panel.notes(batch),
    openResult(batch) ?? [],
    batch.surveys[0].behaviours.map((id) => `The result rests on the chip's behaviour ${id}: ${ruleOf(id)}`),
    ...unexpected,
    verdict === 'skipped' ? `Skipped: ${comparison.skipText(0)}.` : [],
  ].flat();
  return {
    case: formatCase(batch.case(0), parsed.name),
    verdict,
    fields: [...comparison.fields(0)],
    known: explanations.map(({ id, rule }) => ({ id, rule })),
    results: resultsOf(comparison, 0),
    notes,
  };
}

function conclusion({ verdict, fields, results }: SideBySide): string {
  const ran = results.filter(({ state }) => state.outcome !== 'unsupported').map(({ name }) => name);
  if (verdict === 'same') return `Same on ${list(ran)}.`;
  if (verdict === 'skipped') return 'Nothing was compared.';
  if (fields.length === 0) return `Same on ${list(ran)}, though it need not be.`;
  const excuse = { differs: '', known: ', as is known', open: ', which the architecture allows' }[verdict];
  return `Differs in ${list(fields)}${excuse}.`;
}

export async function sideBySideText(shown: SideBySide): Promise<string> {
  const paint = paintFor(process.stdout);
  const remarks = [...shown.known.map(({ id, rule }) => `Known divergence ${id}: ${rule}`), ...shown.notes];
  const colour = shown.verdict === 'same' ? 'green' : shown.verdict === 'differs' ? 'red' : 'yellow';
  return [
    ...(shown.case.name === undefined ? [] : [paint('bold', printable(shown.case.name))]),
    await caseText(shown.case, shown.results, shown.fields, paint),
    ...remarks.flatMap((remark) => wrap(printable(remark), '')),
    paint(colour, printable(conclusion(shown))),
  ].join('\n');
}
