import { type Counts, count, type Totals } from '../../../corpora/campaign/campaign.ts';
import { COMPARED } from '../../../corpora/campaign/sweep.ts';
import { codeAddressOf } from '../../../corpora/case/memory-map.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import type { Batch } from '../../../oracle/batch.ts';
import { referenceMachine } from '../../../oracle/core/machine.ts';
import type { Comparison } from '../../compare/comparison.ts';
import { addCases, emptyBatch } from '../../generate/batches.ts';
import type { EncodingSet } from '../../generate/encoding-set.ts';
import type { Random } from '../../generate/random.ts';
import { type PlacedWord, surround } from './place-word.ts';
import type { SweepWord } from './walk.ts';

/** Room for the longest stream and a runner's way back. Streams that lie apart can share one page image. */
const SLOT_BYTES = 32;
/** A word that has not run cleanly after this many tries is compared as it is: some always fault. */
const TRIES = 12;

/** Whether the word's condition passed, and its access hit memory, in a case of the batch's last group. */
function ranCleanly({ groups, referenceRuns }: Batch, at: number): boolean {
  for (let index = groups[groups.length - 1].first; index < referenceRuns.length; index++) {
    if ((referenceRuns[index].passed >>> at) & 1 && referenceRuns[index].faultAddress === undefined) return true;
  }
  return false;
}

/** Adds a group of cases for a word, unless no state gives it a result that the architecture fixes. */
export function addWord(
  random: Random,
  encodingSet: EncodingSet,
  batch: Batch,
  { instructions, at }: PlacedWord,
  states: number,
): boolean {
  const phase = instructions[0].context.isa === 't32' && random.percent(25) ? 2 : 0;
  const slot = codeAddressOf(encodingSet.ram) + ((batch.groups.length * SLOT_BYTES) % PAGE_SIZE) + phase;
  const { Rn } = instructions[at].fields;
  // A literal may need the stream beside the data page, so the generator must be free to move it.
  let address = Rn === 15 || instructions[at].encoding?.name.includes('_l_') ? undefined : slot;
  for (let tries = 1, misses = 0; misses < TRIES / 2; tries++) {
    if (addCases(random, encodingSet, batch, instructions, states, address) === 0) {
      misses++;
      address = undefined;
    } else if (tries >= TRIES || ranCleanly(batch, at)) return true;
    else batch.dropGroup();
  }
  return false;
}

/** Some words of a sweep, with a group of cases for each that can be compared. */
export class SweptBatch {
  readonly batch: Batch;
  /** The words that are UNPREDICTABLE, which are not in the batch. */
  readonly unpredictable: PlacedWord[] = [];
  private readonly left: Counts = {};
  /** By group, the verdict if it is compared. */
  private readonly verdicts: string[] = [];

  constructor(random: Random, encodingSet: EncodingSet, stops: readonly SweepWord[], states: number) {
    const { decoder } = encodingSet;
    this.batch = emptyBatch(encodingSet, stops.length * states);
    for (const { region, word } of stops) {
      const surrounded = surround(random, decoder, region.isa, region.place, word);
      const { status } = surrounded.instructions[surrounded.at];
      if (status === 'unpredictable') {
        this.unpredictable.push(surrounded);
      } else if (addWord(random, encodingSet, this.batch, surrounded, status === 'undefined' ? 1 : states)) {
        this.verdicts.push(COMPARED[status]);
      } else {
        const { unspecifiedReason = 'no portable case' } = referenceMachine(decoder.profile).cpu.latitude;
        if (unspecifiedReason === 'unpredictable') this.unpredictable.push(surrounded);
        else count(this.left, unspecifiedReason);
      }
    }
  }

  /** Gives every word one verdict. Of the UNPREDICTABLE words, `judged` were held to a constraint. */
  account(comparison: Comparison, totals: Totals, judged: number): void {
    const swept = { ...this.left };
    if (this.unpredictable.length > judged) swept.unpredictable = this.unpredictable.length - judged;
    // A word without a case counts as one case skipped.
    for (const reason in swept) count(totals.skipped, reason, swept[reason]);
    if (judged > 0) swept[COMPARED.constrained] = judged;
    for (const [i, { first, end }] of this.batch.groups.entries()) {
      let reason = comparison.skipReason(first);
      for (let index = first + 1; index < end && reason !== undefined; index++) reason = comparison.skipReason(index);
      count(swept, reason ?? this.verdicts[i]);
    }
    totals.swept = swept;
  }
}
