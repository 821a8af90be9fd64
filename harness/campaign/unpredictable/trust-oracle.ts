/** `--trust-oracle`: where the architecture leaves the result open, the target must still do as the oracle does. */

import type { BinaryCase } from '../../../corpora/case/case.ts';
import type { State } from '../../../corpora/case/state.ts';
import { TIMEOUT } from '../../../emulator/state.ts';
import type { Backend } from '../../../oracle/backend.ts';
import { Batch } from '../../../oracle/batch.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { Comparison } from '../../compare/comparison.ts';
import { emptyBatch } from '../../generate/batches.ts';
import type { EncodingSet } from '../../generate/encoding-set.ts';
import { InstructionSource } from '../../generate/instructions.ts';
import type { Random } from '../../generate/random.ts';
import { GENERATED_STEP_LIMIT } from '../../generate/states.ts';
import { addWord } from '../sweep/batch.ts';
import { casesFor, type OpenPolicy } from './open-cases.ts';
import { Suffix } from './suffix.ts';
import { withoutUnspecifiedReason } from './variants.ts';

/** Few states of a defined word have an open result, so this many words are tried for each case wanted. */
const TRIES = 8;

/** The core has no say here: whatever differs is the target's departure. */
class TrustingComparison extends Comparison {
  override readonly isHeldToCore = false;
  override readonly takesQuirks = false;
  protected override readonly departsFromCore = false;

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

/** The same backends, compared with nothing skipped or masked for being open. */
export class TrustingBackendSet extends BackendSet {
  constructor({ backends: [target, ...oracles], previous }: BackendSet) {
    super(target, ...oracles);
    this.previous = previous;
  }

  protected override async backendsFor(): Promise<readonly Backend[]> {
    return this.backends;
  }

  protected override compared(...parts: ConstructorParameters<typeof Comparison>): Comparison {
    const [{ referenceRuns }] = parts;
    for (const [i, referenceRun] of referenceRuns.entries()) referenceRuns[i] = { ...referenceRun, unknown: undefined };
    return new TrustingComparison(...parts);
  }
}

/** Up to `wanted` cases of defined words whose values leave the result open, in whole or in part. */
function openByValue(random: Random, encodingSet: EncodingSet, wanted: number): BinaryCase[] {
  const { decoder, entries } = encodingSet;
  const drawn = emptyBatch(encodingSet, wanted * TRIES);
  for (let i = 0; i < wanted * TRIES; i++) {
    const entry = random.pick(entries);
    const word = new InstructionSource(random, { decoder }).draw(
      entry,
      decoder.context(entry.encoding.isa === 't32'),
      true,
    );
    if (word?.status === 'defined')
      addWord(random, encodingSet, drawn, { instructions: [withoutUnspecifiedReason(word)], at: 0 }, 1);
  }
  const cases = drawn.referenceRuns.map((_, index) => drawn.case(index));
  if (cases.length === 0) return [];
  const { referenceRuns } = Batch.of(cases, GENERATED_STEP_LIMIT);
  return cases
    .filter((_, index) => referenceRuns[index].unspecifiedReason ?? referenceRuns[index].unknown)
    .slice(0, wanted);
}

/** Any difference between the backends is a finding. Up to half of the words give way to cases that are open by value. */
export function trustingPolicy(backends: BackendSet, encodingSet: EncodingSet): OpenPolicy {
  return {
    backendSet: new TrustingBackendSet(backends),
    suffix: new Suffix('-open'),
    cases(random, words) {
      const byValue = openByValue(random, encodingSet, words.length >> 1);
      return [...byValue, ...casesFor(random, encodingSet, words.slice(byValue.length))];
    },
    // What triage measured against the core says nothing where the core's result is only one of many.
    completed: ({ reference, symptom, trigger, excused, departs, ...finding }) => ({ ...finding, open: true }),
  };
}
