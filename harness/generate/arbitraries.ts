import fc from 'fast-check';
import type { Settings } from '../../corpora/campaign/campaign.ts';
import type { BinaryCase, Case } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { InputError } from '../../corpora/text/errors.ts';
import type { Batch } from '../../oracle/batch.ts';
import { BatchGenerator, seededBy } from './batch-generator.ts';
import { type Drawing, drawBatch, finished } from './batches.ts';
import { EncodingSet, type Selection } from './encoding-set.ts';
import { fullySpecifiedForm, simplifications } from './smaller/simplifications.ts';

class CaseArbitrary extends fc.Arbitrary<Case> {
  private readonly encodingSet: EncodingSet;

  constructor(selection: Selection) {
    super();
    this.encodingSet = new EncodingSet(selection);
  }

  generate(source: fc.Random): fc.Value<Case> {
    const batch = drawBatch(seededBy(source), this.encodingSet, 1, 1);
    if (batch.count === 0) throw new InputError('the selected encodings have no case whose result is fixed');
    return new fc.Value(formatCase(batch.case(0)), undefined);
  }

  canShrinkWithoutContext(value: unknown): value is Case {
    try {
      return parseCase(value) !== undefined;
    } catch {
      return false;
    }
  }

  shrink(value: Case): fc.Stream<fc.Value<Case>> {
    return new fc.Stream(simpler(parseCase(value))).map((found) => new fc.Value(formatCase(found), undefined));
  }
}

function* simpler(original: BinaryCase): Generator<BinaryCase> {
  for (const simplify of simplifications(original)) {
    const candidate = simplify(original);
    const fullySpecified = candidate && fullySpecifiedForm(candidate);
    if (fullySpecified) yield fullySpecified;
  }
}

/** Cases whose result the architecture fixes. They shrink to fewer instructions, then to a simpler state. */
export function arbitraryCase(selection: Selection = {}): fc.Arbitrary<Case> {
  return new CaseArbitrary(selection);
}

/** The streams of such cases. */
export function arbitraryStream(selection: Selection = {}): fc.Arbitrary<Pick<Case, 'isa' | 'code'>> {
  return arbitraryCase(selection).map(({ isa, code }) => ({ isa, code }));
}

const courses = new WeakMap<EncodingSet, BatchGenerator>();

export function sampleBatch(...args: Parameters<typeof startSample>): Batch {
  return finished(startSample(...args));
}

/** Batch number `index` of a campaign. */
export function startSample(settings: Settings, encodingSet: EncodingSet, index: number, cases: number): Drawing {
  const kept = courses.get(encodingSet);
  const batchGenerator = kept?.settings === settings ? kept : new BatchGenerator(settings, encodingSet);
  courses.set(encodingSet, batchGenerator);
  return batchGenerator.batch(index, cases);
}
