import { inOneSet, type Stream } from '../../corpora/case/stream.ts';
import type { Shape } from '../../corpora/case/stream-shapes.ts';
import { PRIVILEGED_WORDS, USER_WORDS } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { Batch } from '../../oracle/batch.ts';
import { CONDITION_PASSED } from '../../oracle/core/events.ts';
import { canRunSafely } from '../../oracle/runner/image.ts';
import { systemImageOf } from '../../oracle/runner/system-a/platform.ts';
import type { Goal } from './coverage/scheduler.ts';
import type { Draft } from './draft.ts';
import type { EncodingEntry, EncodingSet } from './encoding-set.ts';
import { addGroup, nextSlot, streamOf } from './groups.ts';
import { drawBorder } from './instructions.ts';
import { isPrivilegedA } from './privileged/a.ts';
import { drawDraftM } from './privileged/m-streams.ts';
import type { Random } from './random.ts';
import { type Choice, drawShaped } from './shapes/index.ts';
import { drawInstructions, drawLength } from './streams.ts';
import type { WordCache } from './words/word-cache.ts';

/** How many streams in a row may fail before the selection counts as having no fully specified case. */
const BARREN_STREAMS = 3000;
/** How often a stream is followed by an UNDEFINED neighbour of its last instruction. */
const BORDER_PERCENT = 40;
/** How many are sought where that has reserved forms, or is narrow: the gaps between narrow encodings are small. */
const MORE_BORDERS = 2;
/** How many streams are tried for a shape or a goal. */
const TRIES = 6;

/** What a batch is to hold. What room these leave is filled with streams that are drawn by weight. */
export interface BatchPlan {
  readonly shaped: readonly Choice[];
  readonly leads: readonly EncodingEntry[];
  readonly goals: readonly Goal[];
  /** What to fill up with, if not with short streams. */
  readonly filling?: readonly Choice[];
  readonly wordCache?: WordCache;
}

const NO_ORDER: BatchPlan = { shaped: [], leads: [], goals: [] };

export function emptyBatch({ decoder, privileged }: EncodingSet, cases: number): Batch {
  return new Batch(decoder.profile, privileged ? PRIVILEGED_WORDS : USER_WORDS, cases);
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

/** Adds streams to a batch until it has so many cases. Each method says whether it added one. */
export class BatchFiller {
  readonly batch: Batch;
  private readonly random: Random;
  private readonly encodingSet: EncodingSet;
  private readonly cases: number;
  private readonly states: number;
  private readonly wordCache: WordCache | undefined;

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

  addDraft(draft: Draft, shape: Shape | undefined): boolean {
    const { batch, states } = this;
    if (addGroup(this.random, this.encodingSet, batch, draft, states, Math.min(3 * states, this.room)) === 0)
      return false;
    const group = batch.groups[batch.groups.length - 1];
    group.shape = shape;
    if (group.instructions.length === 1 || this.canRun(group.stream)) return true;
    batch.dropGroup();
    return false;
  }

  addShort(lead: EncodingEntry): boolean {
    const { random, encodingSet, wordCache } = this;
    const extra = this.room > 3 * this.states ? drawDraftM(random, encodingSet) : undefined;
    if (extra) this.addDraft(extra, 'short');
    const instructions = drawInstructions(random, encodingSet, lead, drawLength(random), { wordCache });
    if (!instructions || !this.addDraft({ instructions }, 'short')) return false;
    this.addBorders(instructions);
    return true;
  }

  /** A stream whose lead fills the goal's bin. Nothing goes before it at first, as that could only get in the way. */
  addGoal({ entry, bin }: Goal): boolean {
    const { random, encodingSet, batch, wordCache } = this;
    if (!bin) return this.addShort(entry);
    for (let tries = 0; tries < TRIES; tries++) {
      const instructions = drawInstructions(random, encodingSet, entry, 1 + (tries & 1), { wordCache, bin });
      if (!instructions || !this.addDraft({ instructions }, 'short')) continue;
      const at = instructions.findLastIndex(({ encoding }) => encoding === entry.encoding);
      if (batch.groups[batch.groups.length - 1].events[at] & CONDITION_PASSED) {
        this.addBorders(instructions);
        return true;
      }
      batch.dropGroup();
    }
    return false;
  }

  addShaped(choice: Choice): boolean {
    const { random, encodingSet } = this;
    for (let tries = 0; tries < TRIES; tries++) {
      const slot = nextSlot(this.batch, encodingSet.ram);
      const draft = drawShaped(random, encodingSet, choice, slot);
      // The guard refuses many streams with an indirect branch, so it is asked before any state is drawn.
      const stream = draft && streamOf(draft, draft.address ?? slot, encodingSet.ram);
      if (stream && this.canRun(stream) && inOneSet(stream) && this.addDraft(draft, choice.shape)) return true;
    }
    return false;
  }

  private addBorders(instructions: readonly Instruction[]): void {
    const last = instructions[instructions.length - 1];
    const wanted =
      last.encoding?.rules.undefined || last.size === 2 ? MORE_BORDERS : Number(this.random.percent(BORDER_PERCENT));
    for (let i = 0; i < wanted && this.room > 0 && !last.context.inITBlock; i++) this.addBorder(last);
  }

  private addBorder(last: Instruction): void {
    const { random, encodingSet, batch } = this;
    const border = drawBorder(random, encodingSet.decoder, last);
    // --only promises its encodings and nothing else. No state matters to an UNDEFINED word, so one is enough.
    const isAllowed = border && !encodingSet.without.has(border.encoding?.name ?? '');
    if (isAllowed && (!encodingSet.narrowed || border.encoding === last.encoding)) {
      if (addCases(random, encodingSet, batch, [border], 1) > 0) batch.groups[batch.groups.length - 1].shape = 'short';
    }
  }

  /** Some sequences hide a call or a CP15 write that a runner must refuse. Their instructions come up in others. */
  private canRun(stream: Stream): boolean {
    const { profile, width } = this.batch;
    return Boolean(isPrivilegedA(profile, width) ? systemImageOf(stream, profile) : canRunSafely(stream, profile));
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
  { shaped, leads, goals, filling, wordCache }: BatchPlan = NO_ORDER,
): Drawing {
  const filler = new BatchFiller(random, encodingSet, cases, statesPerStream, wordCache);
  for (let i = 0; i < shaped.length && filler.room > 0; i++) yield void filler.addShaped(shaped[i]);
  for (let i = 0; i < leads.length && filler.room > 0; i++) yield void filler.addShort(leads[i]);
  for (let i = 0; i < goals.length && filler.room > 0; i++) yield void filler.addGoal(goals[i]);
  for (let barren = 0; filler.room > 0 && barren < BARREN_STREAMS; barren++) {
    if (filling ? filler.addShaped(random.pick(filling)) : filler.addShort(random.pick(encodingSet.weighted)))
      barren = 0;
    yield;
  }
  return filler.batch;
}
