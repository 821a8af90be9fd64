import fc from 'fast-check';
import type { Settings } from '../../corpora/campaign/campaign.ts';
import type { BinaryCase, Case } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { type ShapeName, shapesNamed } from '../../corpora/case/stream-shapes.ts';
import { InputError } from '../../corpora/text/errors.ts';
import type { Batch } from '../../oracle/batch.ts';
import { BatchGenerator, SHAPED_SHARE } from './batch-generator.ts';
import { type Drawing, drawBatch, finished } from './batches.ts';
import { EncodingSet, type Selection } from './encoding-set.ts';
import { nextSlot } from './groups.ts';
import { Random } from './random.ts';
import { choicesOf, shapedStreams } from './shapes/index.ts';
import { shapesFor } from './shapes/select.ts';
import { anyShortStreams } from './shapes/short.ts';
import { DrawnStream } from './stream-arbitrary.ts';

/** Which instructions to generate, and in what shapes of stream. */
export interface StreamOptions extends Selection {
  /** Shapes or their families, as for `--shape`. */
  readonly shapes?: readonly ShapeName[];
}

/** Cases whose result the architecture fixes, as `fuzz` draws them. They shrink to fewer instructions, then to a simpler state. */
export function arbitraryCase(options: StreamOptions = {}): fc.Arbitrary<Case> {
  const encodingSet = new EncodingSet(options);
  const wishes = [{ name: 'an adapter', shapes: options.shapes ? undefined : {} }];
  const shapes = shapesFor(encodingSet, wishes, options.shapes && shapesNamed(options.shapes));
  const choices = choicesOf(encodingSet, shapes);
  const filling = shapes.includes('short') ? undefined : choices;
  if (drawBatch(new Random(1), encodingSet, 1, 1, { filling }).count === 0)
    throw new InputError('the selected encodings have no case whose result is fixed');
  const slot = nextSlot({ groups: [] }, encodingSet.ram);
  const shortWeight = filling ? 0 : Math.max(1, Math.round(choices.length * (1 / SHAPED_SHARE - 1)));
  const caseOf = (value: DrawnStream | BinaryCase): BinaryCase | undefined =>
    value instanceof DrawnStream ? value.firstCase(encodingSet) : value;
  return fc
    .oneof(
      { arbitrary: anyShortStreams(encodingSet), weight: shortWeight },
      ...choices.map((choice) => shapedStreams(encodingSet, choice, slot)),
    )
    .filter((value) => caseOf(value) !== undefined)
    .map(
      (value) => formatCase(caseOf(value) as BinaryCase),
      (given) => parseCase(given),
    );
}

/** The streams of such cases. They are short by default, since most other shapes mean little without their states. */
export function arbitraryStream(options: StreamOptions = {}): fc.Arbitrary<Pick<Case, 'isa' | 'code'>> {
  return arbitraryCase({ ...options, shapes: options.shapes ?? ['short'] }).map(({ isa, code }) => ({ isa, code }));
}

const generators = new WeakMap<EncodingSet, BatchGenerator>();

export function sampleBatch(...args: Parameters<typeof startSample>): Batch {
  return finished(startSample(...args));
}

/** Batch number `index` of a campaign. */
export function startSample(settings: Settings, encodingSet: EncodingSet, index: number, cases: number): Drawing {
  const kept = generators.get(encodingSet);
  const batchGenerator = kept?.settings === settings ? kept : new BatchGenerator(settings, encodingSet);
  generators.set(encodingSet, batchGenerator);
  return batchGenerator.batch(index, cases);
}
