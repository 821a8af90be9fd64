import { bitCount } from '../../../emulator/bits.ts';
import type { Batch } from '../../../oracle/batch.ts';
import { CONDITION_PASSED } from '../../../oracle/core/events.ts';
import type { Entry, Vocabulary } from '../vocabulary.ts';
import { meaningful, reachable } from './event-bins.ts';
import { fillsWordBins, type LegalBin, legalBins } from './word-bins.ts';

/** A bin to fill. Without one, the encoding has events within reach that it has not shown. */
export interface Goal {
  readonly entry: Entry;
  readonly bin?: LegalBin;
}

/** What the lessons so far have shown of an encoding. */
interface Shown {
  events: number;
  reachable: number;
  readonly words: number[];
}

/** After this many terms the goals stay as they are. */
const LAST_TERM = 12;
/** A goal that nothing fills comes up no more than once in so many batches. */
const REST = 8;

/**
 * What a campaign learns across batches. It goes in terms, each twice as long as the last, and the first few batches
 * of a term are its lessons. A term's goals are the bins that all earlier lessons left empty. Lessons take only the
 * core, so a worker draws again any that another ran: every job, shard and resumed run comes to the same goals.
 */
export class Curriculum {
  private readonly vocabulary: Vocabulary;
  private readonly lessons: number;
  private readonly perBatch: number;
  private readonly drawLesson: (index: number) => Batch;
  /** By term. The first has none. */
  private readonly agendas: (readonly Goal[])[] = [[]];
  private readonly learnt = new Set<number>();
  private readonly shown = new Map<Entry, Shown>();

  constructor(vocabulary: Vocabulary, lessons: number, perBatch: number, drawLesson: (index: number) => Batch) {
    this.vocabulary = vocabulary;
    this.lessons = lessons;
    this.perBatch = perBatch;
    this.drawLesson = drawLesson;
  }

  /** For a batch that is `scale` times the usual size. */
  goalsOf(index: number, scale: number = 1): Goal[] {
    const term = this.termOf(index);
    while (this.agendas.length <= term) this.beginTerm();
    const agenda = this.agendas[term];
    const count = this.goalsPerBatch(agenda) * scale;
    const first = (index - this.startOf(term)) * count;
    return Array.from({ length: count }, (_, i) => agenda[(first + i) % agenda.length]);
  }

  /** Takes note of a whole batch if it is a lesson, which saves drawing it again. */
  learn(index: number, { groups }: Batch): void {
    const term = this.termOf(index);
    if (term === LAST_TERM || index >= this.startOf(term) + this.lessons || this.learnt.has(index)) return;
    this.learnt.add(index);
    for (const { instructions, events } of groups) {
      for (const [i, all] of events.entries()) {
        const instruction = instructions[i];
        const entry = instruction.encoding && this.vocabulary.byEncoding.get(instruction.encoding);
        if (!entry || all === 0) continue;
        const shown = this.shown.get(entry) ?? { events: 0, reachable: 0, words: [] };
        this.shown.set(entry, shown);
        shown.events |= meaningful(all);
        shown.reachable |= reachable(meaningful(all), instruction);
        if (all & CONDITION_PASSED && fillsWordBins(instructions, i)) shown.words.push(instruction.word);
      }
    }
  }

  private termOf(index: number): number {
    return Math.min(LAST_TERM, 32 - Math.clz32(Math.min(2 ** 30, index / this.lessons)));
  }

  private startOf(term: number): number {
    return term === 0 ? 0 : this.lessons * 2 ** (term - 1);
  }

  private goalsPerBatch(agenda: readonly Goal[]): number {
    return Math.min(this.perBatch, Math.ceil(agenda.length / REST));
  }

  private beginTerm(): void {
    const ended = this.agendas.length - 1;
    const start = this.startOf(ended);
    for (let index = start; index < start + this.lessons; index++) {
      if (this.learnt.has(index)) continue;
      const lesson = this.drawLesson(index);
      this.learn(index, lesson);
      lesson.recycle();
    }
    // It goes on where the last term left off, so that every goal gets its turn.
    const before = ended === 0 ? this.allGoals() : this.agendas[ended];
    const reached = ended === 0 ? 0 : ((this.startOf(ended + 1) - start) * this.goalsPerBatch(before)) % before.length;
    this.agendas.push([...before.slice(reached), ...before.slice(0, reached)].filter((goal) => !this.isMet(goal)));
  }

  /** Those that chance is least likely to meet come first. */
  private allGoals(): Goal[] {
    const { decoder, counted } = this.vocabulary;
    const goals = counted.flatMap((entry): Goal[] => [
      ...legalBins(decoder, entry).map((bin) => ({ entry, bin })),
      ...(entry.defined ? [{ entry }] : []),
    ]);
    const rarity = ({ bin }: Goal): number => (bin ? bitCount(bin.mask) : 2);
    return goals.sort((a, b) => rarity(b) - rarity(a));
  }

  private isMet({ entry, bin }: Goal): boolean {
    const shown = this.shown.get(entry);
    if (!shown) return false;
    return bin ? shown.words.some((word) => (word & bin.mask) === bin.bits) : shown.events === shown.reachable;
  }
}
