/** Makes findings of shrunk cases, and decides which of them are worth a search for a diagnosis or a probe for a trigger. */

import type { Diagnosis, Fault, Finding, Symptom } from '../../corpora/campaign/finding.ts';
import { hex } from '../../corpora/text/hex.ts';
import { FPSCR } from '../../emulator/state.ts';
import { CUMULATIVE_BITS } from '../excuse/changes/cumulative.ts';
import type { CaseRunner } from '../shrink/case-runner.ts';
import type { Blamed } from './blame.ts';
import { toFinding } from './finding.ts';
import type { FindingIndex, Seen } from './finding-index.ts';
import type { Diagnoser } from './search/diagnoser.ts';
import { accountOf, leadingField, wrongFlags } from './symptom.ts';
import { withTrigger } from './trigger/probe.ts';

/** So many findings of one cumulative flag, wrong in one way, are probed for a trigger. */
const FULLY_PROBED = { early: 1, later: 3 };

export interface Shrunk {
  readonly divergence: Blamed;
  /** An earlier one that holds of it. */
  readonly diagnosis?: Diagnosis;
}

export class Explainer {
  private readonly caseRunner: CaseRunner;
  private readonly findingIndex: FindingIndex;
  private readonly diagnoser: Diagnoser;

  constructor(caseRunner: CaseRunner, findingIndex: FindingIndex, diagnoser: Diagnoser) {
    this.caseRunner = caseRunner;
    this.findingIndex = findingIndex;
    this.diagnoser = diagnoser;
  }

  /** What one search has missed, another of the same round may have found. */
  async findingsFor(
    hits: readonly Shrunk[],
    seen: Seen,
    hurry: (divergence: Blamed) => () => boolean,
  ): Promise<Finding[]> {
    const { diagnoser } = this;
    const findings = hits.map(({ divergence }) => toFinding(divergence, this.findingIndex.idFor(divergence, seen)));
    const isOpen = hits.map(
      ({ divergence: { unconfirmed, note } }, i) =>
        !findings[i].known && findings[i].refusal === undefined && !unconfirmed && !note,
    );
    const hurries = hits.map(({ divergence }) => hurry(divergence));
    const diagnoses = await Promise.all(
      hits.map(({ divergence, diagnosis }, i) => {
        if (!isOpen[i] || diagnosis) return isOpen[i] ? diagnosis : undefined;
        return this.hasFailedInTwin(findings[i], divergence, seen)
          ? undefined
          : diagnoser.diagnose(divergence, seen, hurries[i]);
      }),
    );
    const isAnyNew = diagnoses.some((diagnosis, i) => diagnosis !== hits[i].diagnosis && isOpen[i]);
    return Promise.all(
      findings.map(async (finding, i) => {
        if (!isOpen[i]) return finding;
        const { divergence } = hits[i];
        const diagnosis = diagnoses[i] ?? (isAnyNew ? await diagnoser.recognise(divergence, seen) : undefined);
        const fitted = { ...finding, ...diagnoser.fitsOf(divergence, seen, diagnosis) };
        return diagnosis ? { ...fitted, diagnosis } : this.probed(fitted, divergence, seen, hurries[i]);
      }),
    );
  }

  /** The wrong bits that no fault accounts for, and the finding's symptom if they are of a cumulative flag. */
  private unaccounted({ symptom }: Finding, shrunk: Blamed, seen: Seen): { bits: number; cumulative?: Symptom } {
    const flags = wrongFlags(shrunk, shrunk.suspect);
    const { left } = accountOf(shrunk, this.findingIndex.faultsOf(shrunk, seen));
    const bits = flags ? leadingField(flags.word, left) & left : left;
    if (flags?.word !== FPSCR || !(bits & CUMULATIVE_BITS) || !symptom || symptom.between) return { bits };
    return { bits, cumulative: { ...symptom, bits: { fpscr: hex(bits) }, stuck: bits & flags.lost ? 'clear' : 'set' } };
  }

  /** A32 and T32 share their floating point, so where no change predicts a flag in one, none is sought in the other. */
  private hasFailedInTwin(finding: Finding, shrunk: Blamed, seen: Seen): boolean {
    const { cumulative } = this.unaccounted(finding, shrunk, seen);
    const twin = shrunk.encoding.replace(/_([AT])(?=\d+$)/, (_, isa) => (isa === 'A' ? '_T' : '_A'));
    const alike = cumulative && twin !== shrunk.encoding ? this.findingIndex.faultsLike(cumulative, seen) : [];
    return alike.some(({ id }) => id.startsWith(`${twin}-`));
  }

  private probed(finding: Finding, shrunk: Blamed, seen: Seen, hurried: () => boolean): Promise<Finding> {
    const { bits, cumulative } = this.unaccounted(finding, shrunk, seen);
    // Such findings are one cause whatever their triggers, and a few of those are enough.
    const probed = (cumulative ? this.findingIndex.faultsLike(cumulative, seen) : []).filter(
      ({ unclear }) => unclear !== undefined,
    );
    if (probed.length >= FULLY_PROBED[seen.isEarly ? 'early' : 'later'])
      return Promise.resolve({ ...finding, symptom: cumulative });
    const isRival = (fault: Fault): boolean => (~accountOf(shrunk, [{ ...fault, when: undefined }]).left & bits) !== 0;
    const faults = this.findingIndex.faultsOf(shrunk, seen);
    const rivals = faults.filter((fault) => !fault.diagnosed && isRival(fault));
    return withTrigger(finding, {
      caseRunner: this.caseRunner,
      seed: shrunk,
      bits,
      rivals,
      hurried,
      isBrief: seen.isEarly && cumulative !== undefined,
    });
  }
}
