import { count, type Totals } from '../../../corpora/campaign/campaign.ts';
import type { Finding } from '../../../corpora/campaign/finding.ts';
import type { BinaryCase } from '../../../corpora/case/case.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { constraintOf } from '../../../emulator/table/constraints.ts';
import { Batch } from '../../../oracle/batch.ts';
import type { BackendSet } from '../../compare/backend-set.ts';
import type { Comparison } from '../../compare/comparison.ts';
import { Triage } from '../../diagnose/triage.ts';
import { emptyBatch } from '../../generate/batches.ts';
import type { EncodingSet } from '../../generate/encoding-set.ts';
import type { Random } from '../../generate/random.ts';
import { GENERATED_STEP_LIMIT } from '../../generate/states.ts';
import { addWord } from '../sweep/batch.ts';
import type { PlacedWord } from '../sweep/place-word.ts';
import type { Suffix } from './suffix.ts';
import { asWritten, unconditional, withoutUnspecifiedReason } from './variants.ts';

/** One case for each word that has a state in which, as written, it hits memory and comes to an end. */
export function casesFor(random: Random, encodingSet: EncodingSet, words: readonly PlacedWord[]): BinaryCase[] {
  const batch = emptyBatch(encodingSet, words.length);
  for (const { instructions, at } of words) {
    const instruction = instructions[at];
    const add = (variant: typeof instruction): boolean =>
      addWord(random, encodingSet, batch, { instructions: instructions.with(at, variant), at }, 1);
    // Only where the condition is what is wrong is there much to learn from its failing.
    const either = constraintOf(encodingSet.decoder, instruction)?.ofCondition;
    if (!add(either ? unconditional(instruction) : asWritten(instruction))) add(withoutUnspecifiedReason(instruction));
  }
  return batch.referenceRuns.map((_, index) => batch.case(index));
}

/** What the backends are held to where the architecture does not fix one result. */
export interface OpenPolicy {
  readonly backendSet: BackendSet;
  readonly suffix: Suffix;
  cases(random: Random, words: readonly PlacedWord[]): BinaryCase[];
  /** Adds to the totals what the policy learns from all the cases, judged or not. */
  record?(comparison: Comparison, totals: Totals): void;
  /** Adds to a finding what its reader needs to know of the policy. */
  completed(finding: Finding): Finding | Promise<Finding>;
}

/** Runs cases whose result is open, and makes findings of what the policy forbids. */
export class OpenCases {
  private readonly policy: OpenPolicy;
  private readonly triage: Triage;

  constructor(policy: OpenPolicy, known: readonly KnownDivergence[]) {
    this.policy = policy;
    this.triage = new Triage(policy.backendSet, known);
  }

  /** Counts the cases that the policy could judge, which it returns as `judged`, into the totals. */
  async examine(
    random: Random,
    words: readonly PlacedWord[],
    totals: Totals,
    seen: readonly string[],
    batch: number,
  ): Promise<{ judged: number; findings: Finding[] }> {
    const { policy } = this;
    const { backendSet, suffix } = policy;
    const cases = policy.cases(random, words);
    if (cases.length === 0) return { judged: 0, findings: [] };
    const comparison = await backendSet.run(Batch.of(cases, GENERATED_STEP_LIMIT));
    policy.record?.(comparison, totals);
    const judged = [...cases.keys()].filter((index) => comparison.skipReason(index) === undefined);
    totals.cases += judged.length;
    for (const index of judged) totals.instructions += comparison.batch.referenceRuns[index].steps;
    const differing = judged.filter((index) => comparison.fields(index).length > 0);
    const { hits, findings } = await this.triage.examine(comparison, differing, suffix.ownAmong(seen), batch, {
      totals,
    });
    for (const id in hits) count(totals.hits, suffix.added(id), hits[id]);
    return {
      judged: judged.length,
      findings: await Promise.all(findings.map((finding) => policy.completed(suffix.renamed(finding)))),
    };
  }
}
