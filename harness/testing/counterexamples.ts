/** Puts what a campaign has printed to cases that it has not seen. */
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { plainChange } from '../../corpora/campaign/cause/diagnoses.ts';
import { faultOf } from '../../corpora/campaign/finding.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { holds } from '../../corpora/known/condition.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { dies } from '../compare/trial.ts';
import { momentOf } from '../diagnose/moment.ts';
import { Sample } from '../diagnose/search/sample.ts';
import { accountOf } from '../diagnose/symptom.ts';
import { classify } from '../excuse/divergence.ts';
import { Model } from '../excuse/model.ts';
import { selectionOf } from '../excuse/pins/draw.ts';
import { addCases, emptyBatch } from '../generate/batches.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import { Random } from '../generate/random.ts';
import { drawInstructions } from '../generate/streams.ts';

async function trialsOf(backendSet, { encoding, case: text }, words) {
  const encodingSet = new EncodingSet({ ...selectionOf(parseCase(text)), only: `^${encoding}$` });
  const [random, batch] = [new Random(0xc0ffee), emptyBatch(encodingSet, 8 * words)];
  for (let i = 0; i < words; i++) {
    const instructions = drawInstructions(random, encodingSet, encodingSet.entries[0], 1);
    if (instructions?.length === 1) addCases(random, encodingSet, batch, instructions, 8);
  }
  const comparison = await backendSet.run(batch);
  const trials = batch.referenceRuns.map((_, index) => ({ comparison, index }));
  return trials.filter((trial) => comparison.skipReason(trial.index) === undefined && !dies(trial, 0));
}

/**
 * The claims that were tried, and the cases that refute one. A diagnosis is refuted where the core under it, and under
 * the other diagnoses of its encoding, changes something into what the target does not have. "Only when" is refuted
 * by a case with the same symptom outside the condition, unless another finding accounts for that.
 */
export async function counterexamples(target, findings, words) {
  const backendSet = new BackendSet(target, new CoreBackend());
  const result = { claims: 0, cases: 0, refuted: [] };
  const printed = causesOf(findings).flatMap(({ diagnosis: shared, findings: members }) =>
    members.map((finding) => {
      const readings = finding.diagnosis ? [finding.diagnosis, ...(finding.diagnosis.alike ?? [])] : [];
      const told = readings.find(({ change }) => shared && plainChange(change) === plainChange(shared.change));
      return told ? { ...finding, diagnosis: { ...finding.diagnosis, change: told.change } } : finding;
    }),
  );
  const ruleOf = ({ encoding, diagnosis }) => ({ change: diagnosis.change, encodings: [encoding], if: diagnosis.when });
  for (const finding of printed.filter(({ known, encoding }) => !known && !encoding.startsWith('UNALLOCATED'))) {
    const { id, encoding, diagnosis, trigger, symptom } = finding;
    if (!diagnosis && (!trigger?.text.includes('only when') || symptom.between)) continue;
    const others = printed.filter((other) => other !== finding && other.encoding === encoding && !other.known);
    const rules = others.filter((other) => other.diagnosis).map(ruleOf);
    const trials = await trialsOf(backendSet, finding, words);
    const [base, all] = [new Model(rules), new Model(diagnosis ? [...rules, ruleOf(finding)] : rules)];
    const refutes = (trial) => {
      if (diagnosis) return new Sample(trial, 0, 0, base).verdictOn(all, { apsr: 0, fpscr: 0 }) === 'refuted';
      const divergence = classify(trial.comparison, trial.index, []);
      if (divergence?.kind !== finding.kind || holds(trigger.when, momentOf(trial, 0))) return false;
      const rivals = others.map(faultOf);
      const left = (faults) => accountOf(divergence, faults).left;
      return left([...rivals, { ...faultOf(finding), when: undefined }]) !== left(rivals);
    };
    const against = trials.filter(refutes);
    result.claims++;
    result.cases += trials.length;
    const [first] = against;
    if (first)
      result.refuted.push({ id, times: against.length, case: formatCase(first.comparison.batch.case(first.index)) });
  }
  return result;
}
