import type { Settings } from '../../corpora/campaign/campaign.ts';
import { casesBefore, fullSize } from '../../corpora/campaign/shards.ts';
import { SHAPES } from '../../corpora/case/stream-shapes.ts';
import { range } from '../../corpora/range.ts';
import { type BatchPlan, type Drawing, finished, type Lead, startBatch } from './batches.ts';
import { coveringOf } from './coverage/bit-pairs.ts';
import { CoverageScheduler } from './coverage/scheduler.ts';
import { unallocatedClasses, type WordClass } from './coverage/unallocated.ts';
import type { EncodingEntry, EncodingSet } from './encoding-set.ts';
import { Random, sourceFor } from './random.ts';
import { type Choice, choicesOf } from './shapes/index.ts';
import { WordCache } from './words/word-cache.ts';

/** Shares of a batch's usual number of streams: those that are not short, */
export const SHAPED_SHARE = 0.22;
/** those whose lead is taken from the round robin of all encodings, so that none waits long, */
const ROUND_ROBIN_SHARE = 0.4;
/** those that take the next class of unallocated words, */
const UNALLOCATED_SHARE = 0.05;
/** those that take the next encoding through its checks, once all have had them, */
const CHECKED_SHARE = 0.04;
/** and those that go for an empty bin. */
const GOAL_SHARE = 0.2;
/** Until then an encoding's checks come every so many cases, and the round robin goes at this part of its pace. */
const FIRST_CHECKS = { cases: 40, pace: 0.25 };
/** About so many streams make up a round's samples. */
const SAMPLE_STREAMS = 768;
/** Code that changes needs an engine of its own, which is dear to wake. So one batch in so many has it all. */
const CHANGING_TURN = 7;
/** With this many states, decoding is a small part of what a stream costs, and new words find more than stocked ones. */
const FRESH_FROM_STATES = 8;

/** Few states a stream become more, as the first ones fill bins. */
function casesPerStream(states: number): number {
  return Math.min(3 * states, 4 + 0.9 * states);
}

/** A campaign's batches. Each is a function of the settings and its index, so it is the same on any worker or shard. */
export class BatchGenerator {
  readonly settings: Settings;
  private readonly encodingSet: EncodingSet;
  /** About how many streams a small batch has. */
  private readonly streams: number;
  /** The first batch with `largeStates`. Until then the round robin still has pairs of bits to cover. */
  private readonly moreStatesFrom: number;
  private readonly hasShort: boolean;
  private readonly choices: readonly Choice[];
  private readonly classes: readonly WordClass[];
  private readonly coverageScheduler: CoverageScheduler;

  constructor(settings: Settings, encodingSet: EncodingSet) {
    const { shapes = ['short'], statesPerStream: states, batchCases } = settings;
    this.settings = settings;
    this.encodingSet = encodingSet;
    this.streams = batchCases / casesPerStream(states);
    this.moreStatesFrom = 2 * (settings.largeFrom ?? Number.POSITIVE_INFINITY);
    this.hasShort = shapes.includes('short');
    this.choices = choicesOf(encodingSet, shapes);
    this.classes = this.hasShort ? unallocatedClasses(encodingSet) : [];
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
    const random = new Random(this.settings.seed, index);
    return startBatch(random, this.encodingSet, cases, this.statesOf(index), this.orderOf(random, index, cases));
  }

  private statesOf(index: number): number {
    const { statesPerStream, largeStates = statesPerStream } = this.settings;
    return index < this.moreStatesFrom ? statesPerStream : largeStates;
  }

  /** About how many streams the batches before this one have. */
  private streamsBefore(index: number): number {
    const [early, all] = [Math.min(index, this.moreStatesFrom), index].map((each) => casesBefore(this.settings, each));
    return this.streamsIn(0, early) + this.streamsIn(index, all - early);
  }

  private streamsIn(index: number, cases: number): number {
    return cases / casesPerStream(this.statesOf(index));
  }

  /**
   * The round robin's turn of this number. An encoding's first turns go through words that between them have every value
   * of every two bits. After those, every other turn has a word whose bits are drawn evenly.
   */
  private leadOf(turn: number): Lead {
    const { seed } = this.settings;
    const { roundRobin, decoder, lacks } = this.encodingSet;
    const entry = roundRobin[((seed % roundRobin.length) + turn) % roundRobin.length];
    const lap = Math.floor(turn / roundRobin.length);
    if (!entry.defined) return { entry };
    const word = coveringOf(decoder, entry, seed).words.at(lap);
    const context = decoder.context(entry.encoding.isa === 't32');
    const isLacked = word !== undefined && lacks?.needsFeature(decoder.inspect(word, context));
    return { entry, word: isLacked ? undefined : word, even: lap % 2 === 0 };
  }

  /** A batch's stretch of the turns that take this share of all streams. */
  private turnsOf(index: number, share: number): number[] {
    const [first, end] = [index, index + 1].map((each) => Math.ceil(this.streamsBefore(each) * share));
    return range(first, end);
  }

  /** Checks go through the round robin backwards, so that the first batches meet more encodings. */
  private checkedIn(index: number): EncodingEntry[] {
    const { roundRobin } = this.encodingSet;
    const { length } = roundRobin;
    const turnsBefore = (each: number): number =>
      Math.min(
        casesBefore(this.settings, each) / FIRST_CHECKS.cases,
        length + this.streamsBefore(each) * CHECKED_SHARE,
      );
    return range(Math.ceil(turnsBefore(index)), Math.ceil(turnsBefore(index + 1))).map(
      (turn) => roundRobin[((this.settings.seed % length) + length - 1 - (turn % length)) % length],
    );
  }

  private leadsIn(index: number): Lead[] {
    const { pace, cases } = FIRST_CHECKS;
    const lag = (1 - pace) * this.streamsIn(0, cases * this.encodingSet.roundRobin.length);
    const turnsBefore = (streams: number): number =>
      Math.ceil(Math.max(pace * streams, streams - lag) * ROUND_ROBIN_SHARE);
    const [first, end] = [index, index + 1].map((each) => turnsBefore(this.streamsBefore(each)));
    return range(first, end).map((turn) => this.leadOf(turn));
  }

  private orderOf(random: Random, index: number, cases: number): BatchPlan {
    const { choices, classes } = this;
    if (!this.hasShort) return { filling: choices };
    const scale = Math.ceil(this.streamsIn(index, fullSize(this.settings, index)) / this.streams);
    // This comes first, as it may draw other batches.
    const goals = this.coverageScheduler.goalsOf(index, scale);
    const count =
      choices.length === 0 ? 0 : Math.floor(this.streamsIn(index, cases) * SHAPED_SHARE + random.below(8) / 8);
    // Streams that need a page to themselves cost a runner less where they follow one another.
    const shaped = Array.from({ length: count }, () => random.pick(choices))
      .flatMap((choice) =>
        choice.changes ? new Array<Choice>(index % CHANGING_TURN ? 0 : CHANGING_TURN).fill(choice) : choice,
      )
      .sort((a, b) => SHAPES.indexOf(b.shape) - SHAPES.indexOf(a.shape));
    return {
      shaped,
      leads: this.leadsIn(index),
      unallocated: this.turnsOf(index, classes.length > 0 ? UNALLOCATED_SHARE : 0).map(
        (turn) => classes[turn % classes.length],
      ),
      checked: this.checkedIn(index),
      goals,
      wordCache:
        this.statesOf(index) < FRESH_FROM_STATES
          ? new WordCache(Random.following(sourceFor(random.next())), this.encodingSet)
          : undefined,
    };
  }
}
