import fc from 'fast-check';
import type { BinaryCase } from '../../corpora/case/case.ts';
import type { Shape } from '../../corpora/case/stream-shapes.ts';
import type { Draft } from './draft.ts';
import type { EncodingSet } from './encoding-set.ts';
import { addDraft, emptyBatch } from './groups.ts';
import { Random } from './random.ts';
import { shrinkCase } from './smaller/shrink-case.ts';

/** A stream as fast-check drew it. Its states are filled in bulk, from a seed that was drawn with it. */
export class DrawnStream {
  readonly shape: Shape;
  /** Missing where the draw came to nothing, as when a label is out of reach. */
  readonly draft: Draft | undefined;
  readonly states: Random;
  private first: { found: BinaryCase | undefined } | undefined;

  constructor(shape: Shape, draft: Draft | undefined, states: Random) {
    this.shape = shape;
    this.draft = draft;
    this.states = states;
  }

  /** The stream with one state, unless it has none whose result is fixed. */
  firstCase(encodingSet: EncodingSet): BinaryCase | undefined {
    if (!this.first && this.draft) {
      const batch = emptyBatch(encodingSet, 1);
      const isAdded = addDraft(this.states, encodingSet, batch, this.draft, this.shape, 1, 1);
      this.first = { found: isAdded ? batch.case(0) : undefined };
    }
    return this.first?.found;
  }
}

/**
 * The streams of one shape. A campaign gives each of them many states, and a user's property one. What a stream
 * shrinks to is a case, since a smaller stream shows the same fault only in the right state.
 */
export class StreamArbitrary extends fc.Arbitrary<DrawnStream | BinaryCase> {
  private readonly encodingSet: EncodingSet;
  private readonly shape: Shape;
  private readonly write: (random: Random) => Draft | undefined;

  constructor(encodingSet: EncodingSet, shape: Shape, write: (random: Random) => Draft | undefined) {
    super();
    this.encodingSet = encodingSet;
    this.shape = shape;
    this.write = write;
  }

  /** One stream in `bias` has corners in its fields and in its states. */
  generate(source: fc.Random, bias: number | undefined): fc.Value<DrawnStream> {
    const random = Random.following(source);
    random.corners = bias !== undefined && random.below(bias) === 0;
    const draft = this.write(random);
    random.detach();
    return new fc.Value(new DrawnStream(this.shape, draft, random), undefined);
  }

  canShrinkWithoutContext(value: unknown): value is BinaryCase {
    return typeof value === 'object' && value !== null && 'stream' in value;
  }

  shrink(value: DrawnStream | BinaryCase, context: unknown): fc.Stream<fc.Value<BinaryCase>> {
    const original = value instanceof DrawnStream ? value.firstCase(this.encodingSet) : value;
    return original ? shrinkCase(original, context) : fc.Stream.nil();
  }
}
