import type fc from 'fast-check';
import type { Shape } from '../../corpora/case/stream-shapes.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import type { Batch } from '../../oracle/batch.ts';
import { CONDITION_PASSED } from '../../oracle/core/events.ts';
import type { Goal } from './coverage/scheduler.ts';
import type { WordClass } from './coverage/unallocated.ts';
import type { Draft } from './draft.ts';
import type { EncodingEntry, EncodingSet } from './encoding-set.ts';
import { addDraft, addGroup, emptyBatch, nextSlot } from './groups.ts';
import { type Random, sourceFor } from './random.ts';
import { checksOf } from './shapes/checks.ts';
import { type Choice, shapedStreams } from './shapes/index.ts';
import { bordersOf, streamsLedBy, systemStreamsM, unallocatedIn } from './shapes/short.ts';
import type { StreamArbitrary } from './stream-arbitrary.ts';
import type { WordCache } from './words/word-cache.ts';

export { emptyBatch };

/** How many streams in a row may fail before the selection counts as having no fully specified case. */
const BARREN_STREAMS = 3000;
/** How often a stream is followed by an UNDEFINED neighbour of its last instruction. */
const BORDER_PERCENT = 40;
/** How many are sought where that has reserved forms, or is narrow: the gaps between narrow encodings are small. */
const MORE_BORDERS = 2;
/** How many streams are tried for a shape or a goal. */
const TRIES = 6;
/** fast-check's bias: one stream in so many is made of corners. */
const BIAS = 16;
/** A far branch depends on its word and hardly on its state, so it gets this many more words with few states. */
const FAR_BRANCH_WORDS = 8;

/** Most states of an encoding that is known to be wrong only show that fault again. */
const KNOWN_WRONG_STATES = 24;

/** An encoding whose turn it is. It gets this very word, or one of evenly drawn bits, or else one as usual. */
export interface Lead {
  readonly entry: EncodingEntry;
  readonly word?: number;
  readonly even?: boolean;
}

/** What a batch is to hold. What room these leave is filled with streams that are drawn by weight. */
export interface BatchPlan {
  readonly shaped?: readonly Choice[];
  readonly leads?: readonly Lead[];
  readonly unallocated?: readonly WordClass[];
  /** The encodings whose turn it is for their checks. */
  readonly checked?: readonly EncodingEntry[];
  readonly goals?: readonly Goal[];
  /** What to fill up with, if not with short streams. */
  readonly filling?: readonly Choice[];
  readonly wordCache?: WordCache;
}

/** As `addGroup`, for instructions that need nothing special. */
export function addCases(
  random: Random,
  encodingSet: EncodingSet,
  batch: Batch,
  instructions: readonly Instruction[],
  states: number,
  address?: number,
  most: number = states,
): number {
  return addGroup(random, encodingSet, batch, { instructions, address }, states, most);
}

/** Adds streams from arbitraries to a batch until it has so many cases. A method that can fail says whether it added one. */
export class BatchFiller {
  readonly batch: Batch;
  private readonly random: Random;
  private readonly encodingSet: EncodingSet;
  private readonly cases: number;
  private readonly states: number;
  private readonly wordCache: WordCache | undefined;
  private source: fc.Random | undefined;

  constructor(random: Random, encodingSet: EncodingSet, cases: number, states: number, wordCache?: WordCache) {
    this.batch = emptyBatch(encodingSet, cases);
    this.random = random;
    this.encodingSet = encodingSet;
    this.cases = cases;
    this.states = states;
    this.wordCache = wordCache;
  }

  get room(): number {
    return this.cases - this.batch.count;
  }

  addDraft(draft: Draft, shape: Shape | undefined, random: Random = this.random): boolean {
    const { encodingSet, batch, room } = this;
    const isKnownWrong = encodingSet.alone.has(draft.instructions[draft.instructions.length - 1].encoding?.name ?? '');
    const states = isKnownWrong ? Math.min(this.states, KNOWN_WRONG_STATES) : this.states;
    return room > 0 && addDraft(random, encodingSet, batch, draft, shape, states, Math.min(3 * states, room));
  }

  addShort(lead: EncodingEntry, even: boolean = false): boolean {
    const { encodingSet, wordCache } = this;
    if (!this.add(streamsLedBy(encodingSet, lead, { wordCache, even }))) return false;
    this.addOthers(lead);
    return true;
  }

  /** Where what goes before a given word keeps it from running, the word gets a stream to itself. */
  addLead({ entry, word, even }: Lead): boolean {
    const { encodingSet, wordCache } = this;
    if (word === undefined) return this.addShort(entry, even);
    for (let tries = 0; tries < TRIES; tries++) {
      if (!this.add(streamsLedBy(encodingSet, entry, { wordCache, word }, tries === 0 ? undefined : 1))) continue;
      if (this.hasRun(entry)) {
        this.addOthers(entry);
        return true;
      }
      if (tries > 0) this.batch.dropGroup();
    }
    return false;
  }

  /** A stream whose lead fills the goal's bin. Nothing goes before it at first, as that could only get in the way. */
  addGoal({ entry, bin }: Goal): boolean {
    const { encodingSet, wordCache } = this;
    if (!bin) return this.addShort(entry);
    for (let tries = 0; tries < TRIES; tries++) {
      if (!this.add(streamsLedBy(encodingSet, entry, { wordCache, bin }, 1 + (tries & 1)))) continue;
      if (this.hasRun(entry)) {
        this.addBorders();
        return true;
      }
      this.batch.dropGroup();
    }
    return false;
  }

  addUnallocated(wordClass: WordClass): boolean {
    return this.add(unallocatedIn(this.encodingSet, wordClass));
  }

  addChecks(entry: EncodingEntry): void {
    for (const streams of checksOf(this.random, this.encodingSet, entry)) this.add(streams);
  }

  addShaped(choice: Choice): boolean {
    const { encodingSet, batch } = this;
    const streams = shapedStreams(encodingSet, choice, nextSlot(batch, encodingSet.ram));
    for (let tries = 0; tries < TRIES; tries++) if (this.add(streams)) return true;
    return false;
  }

  private add(streams: StreamArbitrary): boolean {
    this.source ??= sourceFor(this.random.next());
    const { draft, shape, states } = streams.generate(this.source, BIAS).value;
    return draft !== undefined && this.addDraft(draft, shape, states);
  }

  /** Whether the last stream's lead has passed its condition in some state. */
  private hasRun(lead: EncodingEntry): boolean {
    const { instructions, events } = this.batch.groups[this.batch.groups.length - 1];
    return (events[instructions.findLastIndex(({ encoding }) => encoding === lead.encoding)] & CONDITION_PASSED) !== 0;
  }

  /** What comes with a short stream. */
  private addOthers(lead: EncodingEntry): void {
    const { encodingSet } = this;
    this.addBorders();
    for (let i = 0; i < FAR_BRANCH_WORDS && lead.branchesFar; i++)
      this.add(streamsLedBy(encodingSet, lead, { even: true }, 1, 2));
    if (encodingSet.privileged && encodingSet.decoder.profile.kind === 'M') this.add(systemStreamsM(encodingSet));
  }

  private addBorders(): void {
    const { instructions } = this.batch.groups[this.batch.groups.length - 1];
    const last = instructions[instructions.length - 1];
    const wanted =
      last.encoding?.rules.undefined || last.size === 2 ? MORE_BORDERS : Number(this.random.percent(BORDER_PERCENT));
    for (let i = 0; i < wanted && !last.context.inITBlock; i++) this.add(bordersOf(this.encodingSet, last));
  }
}

/** A batch in the making. It pauses after each stream, and the reference core is then free for other work. */
export type Drawing = Generator<void, Batch>;

export function finished(drawing: Drawing): Batch {
  for (;;) {
    const { done, value } = drawing.next();
    if (done) return value;
  }
}

export function drawBatch(...args: Parameters<typeof startBatch>): Batch {
  return finished(startBatch(...args));
}

/** A batch of `cases` cases, or of fewer only where the encoding set yields none. */
export function* startBatch(
  random: Random,
  encodingSet: EncodingSet,
  cases: number,
  statesPerStream: number,
  { shaped = [], leads = [], unallocated = [], checked = [], goals = [], filling, wordCache }: BatchPlan = {},
): Drawing {
  const filler = new BatchFiller(random, encodingSet, cases, statesPerStream, wordCache);
  for (let i = 0; i < shaped.length && filler.room > 0; i++) yield void filler.addShaped(shaped[i]);
  for (let i = 0; i < leads.length && filler.room > 0; i++) yield void filler.addLead(leads[i]);
  for (let i = 0; i < unallocated.length && filler.room > 0; i++) yield void filler.addUnallocated(unallocated[i]);
  for (let i = 0; i < checked.length && filler.room > 0; i++) yield filler.addChecks(checked[i]);
  for (let i = 0; i < goals.length && filler.room > 0; i++) yield void filler.addGoal(goals[i]);
  for (let barren = 0; filler.room > 0 && barren < BARREN_STREAMS; barren++) {
    if (filling ? filler.addShaped(random.pick(filling)) : filler.addShort(random.pick(encodingSet.weighted)))
      barren = 0;
    yield;
  }
  return filler.batch;
}
