import { count, type Totals } from '../../../corpora/campaign/campaign.ts';
import { countSkippedEncodings, reasonName } from '../../../corpora/campaign/unsupported.ts';
import { isStateless } from '../../../corpora/case/format.ts';
import { OK, OUTCOMES, UNSUPPORTED } from '../../../emulator/state.ts';
import type { Group, ReferenceRun } from '../../../oracle/batch.ts';
import { isSpared } from '../../../oracle/fatal-encodings.ts';
import type { Comparison } from '../../compare/comparison.ts';
import { fillsWordBins } from '../../generate/coverage/word-bins.ts';
import type { EncodingSet } from '../../generate/encoding-set.ts';
import { type CoverageRecords, recordCoverage, recordUnallocated } from '../coverage-records.ts';

/** The instructions that a reason for a skip may be about. One that names the outcome is about what raised it. */
function suspectsOf(
  { group: { stream, instructions }, outcome, exit }: ReferenceRun,
  why: string,
): Group['instructions'] {
  if (outcome === OK || isStateless(outcome) || !why.endsWith(` outcome ${OUTCOMES[outcome]}`)) return instructions;
  let address = stream.address;
  for (const instruction of instructions) {
    if (address === exit >>> 0) return [instruction];
    address += instruction.size;
  }
  return instructions;
}

/** Whether the target refused a case just as it did one that is skipped. With a previous build, each refusal is judged. */
function isSkippedAlike({ batch, results: [target], previous }: Comparison, skipped: number, index: number): boolean {
  const isRefused = target.outcome(index) === UNSUPPORTED && target.outcome(skipped) === UNSUPPORTED;
  if (!isRefused || previous || batch.referenceRuns[index] !== batch.referenceRuns[skipped]) return false;
  return (
    target.remarks.get(index) === target.remarks.get(skipped) && isSpared(batch, index) === isSpared(batch, skipped)
  );
}

function countSkipped(comparison: Comparison, index: number, reason: string, cases: number, totals: Totals): void {
  count(totals.skipped, reason, cases);
  const said = comparison.refusals(index);
  const refusals = said.map(reasonName);
  for (const refusal of refusals) {
    totals.unsupported ??= {};
    count(totals.unsupported, refusal, cases);
  }
  const why = said[0]?.why ?? reason;
  const suspects = suspectsOf(comparison.batch.referenceRuns[index], why);
  countSkippedEncodings(totals, refusals[0] ?? reason, suspects, why, cases);
}

/** Counts a batch into the totals and its coverage into the coverage records, and returns the cases that differ. */
export function tally(
  comparison: Comparison,
  encodingSet: EncodingSet,
  totals: Totals,
  coverage: CoverageRecords = [],
): number[] {
  const { groups, referenceRuns } = comparison.batch;
  const differing: number[] = [];
  const passes = new Int32Array(32);
  for (const group of groups) {
    const { instructions, events, first, end } = group;
    const identical = comparison.identical(group);

    const before = totals.cases;
    const length = Math.min(32, instructions.length);
    const all = (-1 >>> (32 - length)) | 0;
    let whole = 0;
    let reason: string | undefined;
    for (let i = 0; i < length; i++) passes[i] = 0;
    for (let index = first; index < end; index++) {
      const isAsBefore =
        identical && index > first && referenceRuns[index] === referenceRuns[index - 1] && reason === undefined;
      if (!isAsBefore) reason = comparison.skipReason(index);
      if (reason !== undefined) {
        let alike = 1;
        while (index + 1 < end && isSkippedAlike(comparison, index, index + 1)) [index, alike] = [index + 1, alike + 1];
        countSkipped(comparison, index, reason, alike, totals);
        continue;
      }
      const { steps, passed } = referenceRuns[index];
      totals.cases++;
      totals.instructions += steps;
      // Mostly every condition passes.
      if (passed === all) whole++;
      else for (let i = 0; i < length; i++) passes[i] += (passed >>> i) & 1;
      if (identical || comparison.identical({ first: index, end: index + 1 })) continue;
      if (comparison.differs(index)) differing.push(index);
      else if (!comparison.isHeldToCore && comparison.departure(0, index).length > 0)
        totals.bothDepart = (totals.bothDepart ?? 0) + 1;
    }
    totals.streams++;
    if (group.shape && totals.cases > before) {
      totals.shapes ??= {};
      count(totals.shapes, group.shape);
    }
    totals.words += instructions.length;
    if (group.shape && totals.cases > before && !instructions[0].encoding) recordUnallocated(coverage, instructions[0]);
    for (let i = 0; i < length; i++) {
      const executed = encodingSet.executes(instructions[i]) ? passes[i] + whole : 0;
      // Events are kept by stream, so those of a stream with a skipped case may be that case's.
      const shown = totals.cases - before === end - first ? events[i] : 0;
      const fills = executed > 0 && group.shape !== undefined && fillsWordBins(instructions, i);
      recordCoverage(coverage, instructions[i], executed, shown, fills && encodingSet.hasWordBins(instructions[i]));
    }
  }
  comparison.countUnknown(totals);
  return differing;
}
