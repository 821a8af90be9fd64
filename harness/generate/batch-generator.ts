import fc from 'fast-check';
import type { Settings } from '../../corpora/campaign/campaign.ts';
import { casesBefore, fullSize } from '../../corpora/campaign/shards.ts';
import { SHAPES } from '../../corpora/case/stream-shapes.ts';
import { type BatchPlan, type Drawing, finished, startBatch } from './batches.ts';
import { CoverageScheduler } from './coverage/scheduler.ts';
import type { EncodingSet } from './encoding-set.ts';
import { Random } from './random.ts';
import { type Choice, choicesOf } from './shapes/index.ts';
import { WordCache } from './words/word-cache.ts';

/** Shares of a batch's usual number of streams: those that are not short, */
const SHAPED_SHARE = 0.22;
/** those whose lead is taken from the round robin of all encodings, so that none waits long, */
const ROUND_ROBIN_SHARE = 0.4;
/** and those that go for an empty bin. */
const GOAL_SHARE = 0.2;
/** About so many streams make up a round's samples. */
const SAMPLE_STREAMS = 768;
/** Code that changes needs an engine of its own, which is dear to wake. So one batch in so many has it all. */
const CHANGING_TURN = 7;
/** With this many states, decoding is a small part of what a stream costs, and new words find more than stocked ones. */
const FRESH_FROM_STATES = 8;

export function seededBy(source: fc.Random): Random {
  return new Random(source.nextInt(-0x80000000, 0x7fffffff), source.nextInt(-0x80000000, 0x7fffffff));
}

/** A campaign's unit of work. A divergence in it is shrunk as a single case, so the batch itself does not shrink. */
class BatchArbitrary extends fc.Arbitrary<Drawing> {
  private readonly draw: (random: Random) => Drawing;

  constructor(draw: (random: Random) => Drawing) {
    super();
    this.draw = draw;
  }

  generate(source: fc.Random): fc.Value<Drawing> {
    return new fc.Value(this.draw(seededBy(source)), undefined);
  }

  canShrinkWithoutContext(_value: unknown): _value is Drawing {
    return false;
  }

  shrink(): fc.Stream<fc.Value<Drawing>> {
    return fc.Stream.nil();
  }
}

/** A campaign's batches. Each is a function of the settings and its index, so it is the same on any worker or shard. */
export class BatchGenerator {
  readonly settings: Settings;
  private readonly encodingSet: EncodingSet;
  /** About how many streams a small batch has. Few states a stream become more, as the first ones fill bins. */
  private readonly streams: number;
  private readonly hasShort: boolean;
  private readonly choices: readonly Choice[];
  private readonly coverageScheduler: CoverageScheduler;

  constructor(settings: Settings, encodingSet: EncodingSet) {
    const { shapes = ['short'], statesPerStream: states, batchCases } = settings;
    this.settings = settings;
    this.encodingSet = encodingSet;
    this.streams = batchCases / Math.min(3 * states, 4 + 0.9 * states);
    this.hasShort = shapes.includes('short');
    this.choices = choicesOf(encodingSet, shapes);
    const samples = Math.min(16, Math.ceil(SAMPLE_STREAMS / this.streams));
    const goals = Math.ceil(this.streams * GOAL_SHARE);
    this.coverageScheduler = new CoverageScheduler(encodingSet, samples, goals, (index) =>
      finished(this.draw(index, fullSize(settings, index))),
    );
  }

  /** Batch number `index`, of which there are `cases`. One must be finished before the next is begun. */
  *batch(index: number, cases: number): Drawing {
    const batch = yield* this.draw(index, cases);
    if (this.hasShort && cases === fullSize(this.settings, index)) this.coverageScheduler.learn(index, batch);
    return batch;
  }

  private draw(index: number, cases: number): Drawing {
    const { seed, statesPerStream } = this.settings;
    const arbitrary = new BatchArbitrary((random) =>
      startBatch(random, this.encodingSet, cases, statesPerStream, this.orderOf(random, index, cases)),
    );
    return fc.sample(arbitrary, { seed: new Random(seed, index).next(), numRuns: 1 })[0];
  }

  private orderOf(random: Random, index: number, cases: number): BatchPlan {
    const { choices, streams } = this;
    const { seed, batchCases, statesPerStream } = this.settings;
    const { roundRobin } = this.encodingSet;
    if (!this.hasShort) return { shaped: [], leads: [], goals: [], filling: choices };
    const scale = fullSize(this.settings, index) / batchCases;
    // This comes first, as it may draw other batches.
    const goals = this.coverageScheduler.goalsOf(index, scale);
    const count =
      choices.length === 0 ? 0 : Math.floor((streams * SHAPED_SHARE * cases) / batchCases + random.below(8) / 8);
    // Streams that need a page to themselves cost a runner less where they follow one another.
    const shaped = Array.from({ length: count }, () => random.pick(choices))
      .flatMap((choice) =>
        choice.changes ? new Array<Choice>(index % CHANGING_TURN ? 0 : CHANGING_TURN).fill(choice) : choice,
      )
      .sort((a, b) => SHAPES.indexOf(b.shape) - SHAPES.indexOf(a.shape));
    const turns = Math.floor(streams * ROUND_ROBIN_SHARE);
    const first = (seed % roundRobin.length) + (casesBefore(this.settings, index) / batchCases) * turns;
    const leads = Array.from({ length: turns * scale }, (_, i) => roundRobin[(first + i) % roundRobin.length]);
    return {
      shaped,
      leads,
      goals,
      wordCache: statesPerStream < FRESH_FROM_STATES ? new WordCache(random, this.encodingSet) : undefined,
    };
  }
}
