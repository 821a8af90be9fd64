/** What a finding that has been replayed keeps of its baseline's. */

import { isDeepStrictEqual } from 'node:util';
import type { Diagnosis, Finding } from '../../corpora/campaign/finding.ts';
import { showsDiagnosis } from '../excuse/diagnosed.ts';
import { suspectOf } from '../excuse/stored-departure.ts';

/** A new fault may refute the old diagnosis, or make the search find a wider one. Its hits would then count as old. */
function withDiagnosis(finding: Finding, old: Diagnosis): Finding | undefined {
  const { diagnosis: own, encoding } = finding;
  if (own?.change === old.change && (!old.when || isDeepStrictEqual(own.when, old.when))) return finding;
  const departure = finding.confirmed ? suspectOf(finding)?.departure : undefined;
  const diagnosis = [{ change: old.change, encodings: [encoding], if: old.when }];
  const shows = departure && showsDiagnosis({ when: {}, diagnosis }, departure);
  return shows ? { ...finding, diagnosis: old, trigger: undefined } : undefined;
}

/** A case may have several wrong flags. By itself it would be filed for the first, and the others found again. */
function withSymptom(finding: Finding, old: Finding): Finding {
  const { symptom, trigger } = old;
  if (!symptom || isDeepStrictEqual(symptom.bits, finding.symptom?.bits)) return finding;
  const [now, before] = [finding, old].map(({ results, departs }) => results.find(({ name }) => name === departs));
  const isUnchanged = now !== undefined && isDeepStrictEqual(now.state, before?.state);
  return isUnchanged ? { ...finding, symptom, trigger, diagnosis: undefined } : finding;
}

/** Today's finding, for the fault that the old one was for. Nothing if the old diagnosis no longer shows in it. */
export function carriedOver(old: Finding, finding: Finding): Finding | undefined {
  return old.diagnosis ? withDiagnosis(finding, old.diagnosis) : withSymptom(finding, old);
}
