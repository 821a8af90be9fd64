import { formatCase, formatMemory } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { rangesOf } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { Batch } from '../../oracle/batch.ts';
import { made } from '../../reports/testing/findings.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { resultsOf } from '../diagnose/finding.ts';
import { Triage } from '../diagnose/triage.ts';
import { loadKnown } from '../excuse/load.ts';

/** The finding that a case comes down to on these backends. */
export async function findingOf(backends, text) {
  const backendSet = new BackendSet(...backends);
  const comparison = await backendSet.run(Batch.of([parseCase({ format: 1, ...text })]));
  return (await new Triage(backendSet, loadKnown()).examine(comparison, [0])).findings[0];
}

/** A finding that claims a difference in every field, on a case where the backends agree. */
export function agreement(_backendSet, comparison, index) {
  const results = resultsOf(comparison, index);
  const { state } = results[0];
  const unknown = comparison.batch.referenceRuns[index].unknown;
  if (comparison.skipReason(index) || comparison.fields(index).length > 0) return undefined;
  const isDefined = (name) => {
    const key = KEYS_BY_NAME.get(name);
    return key ? !unknown?.bits.subarray(key.word, key.word + key.size).some(Boolean) : !unknown?.memory.length;
  };
  const initial = comparison.batch.initial.get(index);
  // As if the target had stored nothing.
  const memory = formatMemory(initial, rangesOf(initial, comparison.results[0].get(index)));
  return made({
    case: formatCase(comparison.batch.case(index), 'agreement', state),
    fields: Object.keys(state).filter(isDefined),
    results: [{ ...results[0], state: { ...state, memory } }, results[1]],
  });
}

/** The ids of the findings that one case comes down to, quirks included. */
export async function idsOn(backendSet, given, known = loadKnown()) {
  const comparison = await backendSet.run(Batch.of([parseCase(given)]));
  const differing = comparison.fields(0).length > 0 ? [0] : [];
  return Object.keys((await new Triage(backendSet, known).examine(comparison, differing)).hits).sort();
}
