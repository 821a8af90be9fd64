/** `--trust-oracle`: where the architecture leaves the result open, the target must still do as the oracle does. */

import { count, type Totals } from '../../../corpora/campaign/campaign.ts';
import type { Finding } from '../../../corpora/campaign/finding.ts';
import type { BinaryCase } from '../../../corpora/case/case.ts';
import type { State } from '../../../corpora/case/state.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { TIMEOUT } from '../../../emulator/state.ts';
import type { Backend } from '../../../oracle/backend.ts';
import { Batch } from '../../../oracle/batch.ts';
import { Comparison } from '../../compare/comparison.ts';
import { Panel } from '../../compare/panel.ts';
import { emptyBatch } from '../../generate/batches.ts';
import { InstructionSource } from '../../generate/instructions.ts';
import type { Random } from '../../generate/random.ts';
import { GENERATED_STEP_LIMIT } from '../../generate/states.ts';
import type { Vocabulary } from '../../generate/vocabulary.ts';
import { Triage } from '../../triage/triage.ts';
import { addWord } from '../sweep/batch.ts';
import type { Surrounded } from '../sweep/surround.ts';
import { casesFor } from './inquiry.ts';
import { Suffix } from './suffix.ts';
import { withoutCaveat } from './variants.ts';

const OPEN = new Suffix('-open');
/** Few states of a defined word have an open result, so this many words are tried for each case wanted. */
const TRIES = 8;

/** The core has no say here: whatever differs is the target's departure. */
class TrustingComparison extends Comparison {
  override readonly isHeldToCore = false;
  override readonly takesQuirks = false;

  override rightResult(index: number): State {
    return this.viewOf(
      Math.max(
        1,
        this.backends.findIndex((_, i) => i > 0 && this.ran(i, index)),
      ),
      index,
    );
  }

  override isLost(): boolean {
    return false;
  }

  override skipReason(index: number): string | undefined {
    const [target, ...oracles] = this.backends.map((_, backend) => this.ran(backend, index));
    // Backends give up on a long run at different points.
    const ended = this.results.every((states) => states.outcome(index) !== TIMEOUT);
    return target && oracles.includes(true) && ended ? undefined : 'unpredictable';
  }

  override departure(backend: number, index: number): string[] {
    return backend === 0 ? [...this.fields(index)] : [];
  }
}

/** A panel's own backends, compared with nothing skipped or masked for being open. */
export class TrustingPanel extends Panel {
  constructor({ backends: [target, ...oracles], previous }: Panel) {
    super(target, ...oracles);
    this.previous = previous;
  }

  protected override async backendsFor(): Promise<readonly Backend[]> {
    return this.backends;
  }

  protected override compared(...parts: ConstructorParameters<typeof Comparison>): Comparison {
    const [{ surveys }] = parts;
    for (const [i, survey] of surveys.entries()) surveys[i] = { ...survey, unknown: undefined };
    return new TrustingComparison(...parts);
  }
}

/** Up to `wanted` cases of defined words whose values leave the result open, in whole or in part. */
function openByValue(random: Random, vocabulary: Vocabulary, wanted: number): BinaryCase[] {
  const { decoder, entries } = vocabulary;
  const drawn = emptyBatch(vocabulary, wanted * TRIES);
  for (let i = 0; i < wanted * TRIES; i++) {
    const entry = random.pick(entries);
    const word = new InstructionSource(random, decoder).draw(
      entry,
      decoder.context(entry.encoding.isa === 't32'),
      true,
    );
    if (word?.status === 'defined')
      addWord(random, vocabulary, drawn, { instructions: [withoutCaveat(word)], at: 0 }, 1);
  }
  const cases = drawn.surveys.map((_, index) => drawn.case(index));
  if (cases.length === 0) return [];
  const { surveys } = Batch.of(cases, GENERATED_STEP_LIMIT);
  return cases.filter((_, index) => surveys[index].caveat ?? surveys[index].unknown).slice(0, wanted);
}

/** What triage measured against the core says nothing where the core's result is only one of many. */
function asOpen({ reference, symptom, trigger, excused, departs, ...finding }: Finding): Finding {
  return { ...OPEN.renamed(finding), open: true };
}

/** Runs open cases, and makes a finding of any difference between the backends. */
export class OpenInquiry {
  private readonly panel: TrustingPanel;
  private readonly triage: Triage;
  private readonly vocabulary: Vocabulary;

  constructor(panel: Panel, known: readonly KnownDivergence[], vocabulary: Vocabulary) {
    this.panel = new TrustingPanel(panel);
    this.triage = new Triage(this.panel, known);
    this.vocabulary = vocabulary;
  }

  /** As `Inquiry.examine`. Up to half of the words give way to cases that are open by their values. */
  async examine(
    random: Random,
    words: readonly Surrounded[],
    totals: Totals,
    seen: readonly string[],
    batch: number,
  ): Promise<{ judged: number; findings: Finding[] }> {
    const byValue = openByValue(random, this.vocabulary, words.length >> 1);
    const cases = [...byValue, ...casesFor(random, this.vocabulary, words.slice(byValue.length))];
    if (cases.length === 0) return { judged: 0, findings: [] };
    const trial = await this.panel.run(Batch.of(cases, GENERATED_STEP_LIMIT));
    const compared = [...cases.keys()].filter((index) => trial.skipReason(index) === undefined);
    totals.cases += compared.length;
    for (const index of compared) totals.instructions += trial.batch.surveys[index].steps;
    const differing = compared.filter((index) => trial.fields(index).length > 0);
    const { hits, findings } = await this.triage.examine(trial, differing, OPEN.ownAmong(seen), batch, { totals });
    for (const id in hits) count(totals.hits, OPEN.added(id), hits[id]);
    return { judged: compared.length, findings: findings.map(asOpen) };
  }
}
