import { type Counts, count, type Totals } from '../../../corpora/campaign/campaign.ts';
import type { Finding } from '../../../corpora/campaign/finding.ts';
import type { BinaryCase } from '../../../corpora/case/case.ts';
import { encodingName } from '../../../corpora/case/instructions.ts';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { constraintOf } from '../../../emulator/table/constraints.ts';
import { Batch } from '../../../oracle/batch.ts';
import type { Panel } from '../../compare/panel.ts';
import { emptyBatch } from '../../generate/batches.ts';
import type { Random } from '../../generate/random.ts';
import { GENERATED_STEP_LIMIT } from '../../generate/states.ts';
import type { Vocabulary } from '../../generate/vocabulary.ts';
import { Triage } from '../../triage/triage.ts';
import { addWord } from '../sweep/batch.ts';
import type { Surrounded } from '../sweep/surround.ts';
import { ConstrainedPanel } from './panel.ts';
import { Suffix } from './suffix.ts';
import { asWritten, unconditional, withoutCaveat } from './variants.ts';

const UNPREDICTABLE = new Suffix('-unpredictable');

/** One case for each word that has a state in which, as written, it hits memory and comes to an end. */
export function casesFor(random: Random, vocabulary: Vocabulary, words: readonly Surrounded[]): BinaryCase[] {
  const batch = emptyBatch(vocabulary, words.length);
  for (const { instructions, at } of words) {
    const instruction = instructions[at];
    const add = (variant: typeof instruction): boolean =>
      addWord(random, vocabulary, batch, { instructions: instructions.with(at, variant), at }, 1);
    // Only where the condition is what is wrong is there much to learn from its failing.
    const either = constraintOf(vocabulary.decoder, instruction)?.ofCondition;
    if (!add(either ? unconditional(instruction) : asWritten(instruction))) add(withoutCaveat(instruction));
  }
  return batch.surveys.map((_, index) => batch.case(index));
}

/** Runs UNPREDICTABLE words, lists what each backend does, and makes findings of what is forbidden. */
export class Inquiry {
  private readonly panel: ConstrainedPanel;
  private readonly triage: Triage;
  private readonly vocabulary: Vocabulary;

  constructor(panel: Panel, known: readonly KnownDivergence[], vocabulary: Vocabulary) {
    this.panel = new ConstrainedPanel(panel, vocabulary.decoder.profile);
    this.triage = new Triage(this.panel, known);
    this.vocabulary = vocabulary;
  }

  /** Counts the words that were held to a constraint, which it returns as `judged`, into the totals as cases. */
  async examine(
    random: Random,
    words: readonly Surrounded[],
    totals: Totals,
    seen: readonly string[],
    batch: number,
  ): Promise<{ judged: number; findings: Finding[] }> {
    const cases = casesFor(random, this.vocabulary, words);
    if (cases.length === 0) return { judged: 0, findings: [] };
    const hearing = await this.panel.run(Batch.of(cases, GENERATED_STEP_LIMIT));
    const behaviours: Record<string, Counts> = {};
    const forbidden: number[] = [];
    let judged = 0;
    for (const index of cases.keys()) {
      const ruling = hearing.ruling(index);
      if (!ruling) continue;
      const conducts = hearing.backends.map((_, backend) => hearing.conduct(backend, index));
      const encoding = encodingName(ruling.instruction);
      behaviours[encoding] ??= {};
      for (const [i, { name }] of hearing.backends.entries()) {
        count(behaviours[encoding], `${name}: ${conducts[i]?.behaviour ?? 'unsupported'}`);
      }
      if (hearing.skipReason(index) !== undefined) continue;
      judged++;
      totals.instructions += hearing.batch.surveys[index].steps;
      if (conducts.some((conduct) => conduct?.fields.length)) forbidden.push(index);
    }
    totals.cases += judged;
    totals.behaviours = behaviours;
    const { hits, findings } = await this.triage.examine(hearing, forbidden, UNPREDICTABLE.ownAmong(seen), batch, {
      totals,
    });
    for (const id in hits) count(totals.hits, UNPREDICTABLE.added(id), hits[id]);
    return { judged, findings: await Promise.all(findings.map((finding) => this.explained(finding))) };
  }

  private async explained(finding: Finding): Promise<Finding> {
    const hearing = await this.panel.run(Batch.of([parseCase(finding.case)], GENERATED_STEP_LIMIT));
    const permitted = hearing.ruling(0)?.behaviours.filter((behaviour) => behaviour.permitted) ?? [];
    const breakers = hearing.backends.filter((_, backend) => hearing.departure(backend, 0).length > 0);
    return {
      ...UNPREDICTABLE.renamed(finding),
      unpredictable: {
        permitted: [...new Set(permitted.map(({ name }) => name))],
        breakers: breakers.map(({ name }) => name),
      },
    };
  }
}
