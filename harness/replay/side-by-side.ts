import type { BackendResult } from '../../corpora/campaign/finding.ts';
import { isBusKey } from '../../corpora/case/bus.ts';
import type { Case, ParsedCase, StateText } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { ruleOf } from '../../emulator/quirks/registry.ts';
import { Batch } from '../../oracle/batch.ts';
import { referenceBuses } from '../../oracle/core/reference-bus.ts';
import { printable } from '../../reports/escape.ts';
import { paintFor, wrap } from '../../reports/terminal.ts';
import { caseText } from '../../reports/text.ts';
import { list } from '../../reports/view/words.ts';
import { TrustingBackendSet } from '../campaign/unpredictable/trust-oracle.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import { openResult } from '../compare/open-result.ts';
import { departureOf } from '../compare/trial.ts';
import { referenceOf, resultsOf } from '../diagnose/finding.ts';
import { UNCHANGED } from '../excuse/explain.ts';
import type { PinChecker } from '../excuse/pins/replay.ts';
import { judgeFor, UNCHANGED_VERDICT, verdictsOf } from './verdicts.ts';

/** One case as every backend ran it. */
export interface SideBySide {
  case: Case;
  /** `known`: only known divergences differ; `open`: the architecture fixes no result; `skipped`: not compared. */
  verdict: 'same' | 'differs' | 'known' | 'open' | 'skipped';
  /** The keys in which the backends differ. */
  fields: string[];
  known: { id: string; rule: string }[];
  /** With a previous build: its result, and what has become of that. */
  previous?: BackendResult & { change: 'none' | 'unchanged' | 'regression' | 'fixed' };
  results: BackendResult[];
  /** The core's result, where the target is held to that and no backend has it. */
  reference?: StateText;
  notes: string[];
}

export async function sideBySide(
  backendSet: BackendSet,
  known: readonly KnownDivergence[],
  parsed: ParsedCase,
  pins?: PinChecker,
): Promise<SideBySide> {
  const batch = Batch.of([parsed]);
  if (parsed.expected?.state.bus) referenceBuses(batch);
  // Trusting the oracle makes a comparison forget what is UNKNOWN.
  const open = backendSet instanceof TrustingBackendSet ? undefined : openResult(batch);
  const comparison = await backendSet.run(batch, true);
  const [found] = await verdictsOf(backendSet, known, comparison, pins);
  const explanations = (found.status === 'skipped' && found.explanations) || [];
  const whySkipped = explanations.length > 0 ? 'known' : batch.referenceRuns[0].unspecifiedReason ? 'open' : 'skipped';
  const verdict = ({ passed: 'same', failed: 'differs', skipped: whySkipped } as const)[found.status];
  const unexpected = backendSet.backends.flatMap((backend, i) => {
    const judged = judgeFor(backend, batch)(
      parsed,
      0,
      comparison.results[i].get(0),
      comparison.results[i].unknown?.[0],
    );
    return judged.status === 'failed' ? `${backend.name} differs from "expected" in ${list(judged.fields)}.` : [];
  });
  const notes = [
    ...backendSet.notes(batch),
    open ?? [],
    comparison.results.flatMap(({ unknown }, i) =>
      unknown?.[0]
        ? `Not compared, since ${comparison.backends[i].product} does not know it here: ${list(unknown[0].names)}.`
        : [],
    ),
    batch.referenceRuns[0].behaviours.map((id) => `The result rests on the chip's behaviour ${id}: ${ruleOf(id)}`),
    ...unexpected,
    found.changedPins
      ? `The pins of ${found.changedPins} have changed in this encoding, so it excuses nothing here.`
      : [],
    verdict === 'skipped' ? `Skipped: ${comparison.skipText(0)}.` : [],
  ].flat();
  const departs = departureOf({ comparison, index: 0 }, 0).length > 0;
  const wrongBus = comparison.fields(0).filter(isBusKey);
  const hasBusKeys = (backend: number): boolean => wrongBus.every((key) => comparison.bus?.of(backend, 0)?.[key]);
  const hasRight = comparison.backends.some(
    (_, i) => comparison.ran(i, 0) && comparison.departure(i, 0).length === 0 && hasBusKeys(i),
  );
  const change =
    found === UNCHANGED_VERDICT
      ? 'unchanged'
      : found.fixed
        ? 'fixed'
        : departs && verdict === 'differs'
          ? 'regression'
          : 'none';
  return {
    case: formatCase(batch.case(0), parsed.name),
    verdict,
    fields: [...comparison.fields(0)],
    known: explanations.filter((entry) => entry !== UNCHANGED).map(({ id, rule }) => ({ id, rule })),
    ...(comparison.previous && { previous: { ...resultsOf(comparison.previous, 0)[0], change } }),
    results: resultsOf(comparison, 0),
    ...(departs &&
      (comparison.isHeldToCore || wrongBus.includes('accesses')) &&
      !hasRight && { reference: referenceOf(comparison, 0) }),
    notes,
  };
}

function conclusion({ verdict, fields, results, previous }: SideBySide): string {
  const ran = results.filter(({ state }) => state.outcome !== 'unsupported').map(({ name }) => name);
  if (verdict === 'same')
    return `Same on ${list(ran)}.${previous?.change === 'fixed' ? ' That is fixed since the previous build.' : ''}`;
  if (previous?.change === 'unchanged') return `Differs in ${list(fields)}, unchanged since the previous build.`;
  if (previous?.change === 'regression') return `Differs in ${list(fields)}: a regression since the previous build.`;
  if (verdict === 'skipped') return 'Nothing was compared.';
  if (fields.length === 0) return `Same on ${list(ran)}, though it need not be.`;
  const excuse = { differs: '', known: ', as is known', open: ', which the architecture allows' }[verdict];
  return `Differs in ${list(fields)}${excuse}.`;
}

/** The core has a column where no backend has its result. */
function columnsOf({ results, previous, reference }: SideBySide): { name: string; state: StateText }[] {
  return [
    ...results,
    ...(previous ? [{ name: 'previous', state: previous.state }] : []),
    ...(reference ? [{ name: 'reference core', state: reference }] : []),
  ];
}

export async function sideBySideText(shown: SideBySide): Promise<string> {
  const paint = paintFor(process.stdout);
  const remarks = [...shown.known.map(({ id, rule }) => `Known divergence ${id}: ${rule}`), ...shown.notes];
  const colour = shown.verdict === 'same' ? 'green' : shown.verdict === 'differs' ? 'red' : 'yellow';
  return [
    ...(shown.case.name === undefined ? [] : [paint('bold', printable(shown.case.name))]),
    await caseText(shown.case, columnsOf(shown), shown.fields, paint),
    ...remarks.flatMap((remark) => wrap(printable(remark), '')),
    paint(colour, printable(conclusion(shown))),
  ].join('\n');
}
