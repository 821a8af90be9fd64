import { bitCount } from '../../../emulator/bits.ts';
import type { Batch } from '../../../oracle/batch.ts';
import { CONDITION_PASSED } from '../../../oracle/core/events.ts';
import type { EncodingEntry, EncodingSet } from '../encoding-set.ts';
import { meaningful, reachable } from './event-bins.ts';
import { fillsWordBins, type LegalBin, legalBins } from './word-bins.ts';

/** A bin to fill. Without one, the encoding has events within reach that it has not shown. */
export interface Goal {
  readonly entry: EncodingEntry;
  readonly bin?: LegalBin;
}

/** What the samples so far have shown of an encoding. */
interface Shown {
  events: number;
  reachable: number;
  readonly words: number[];
}

/** After this many rounds the goals stay as they are. */
const LAST_ROUND = 12;
/** A goal that nothing fills comes up no more than once in so many batches. */
const REST = 8;

/**
 * What a campaign learns across batches. It goes in rounds, each twice as long as the last, and the first few batches
 * of a round are its samples. A round's goals are the bins that all earlier samples left empty. Samples take only the
 * core, so a worker draws again any that another ran: every job, shard and resumed run comes to the same goals.
 */
export class CoverageScheduler {
  private readonly encodingSet: EncodingSet;
  private readonly samples: number;
  private readonly perBatch: number;
  private readonly drawSample: (index: number) => Batch;
  /** By round. The first has none. */
  private readonly agendas: (readonly Goal[])[] = [[]];
  private readonly learnt = new Set<number>();
  private readonly shown = new Map<EncodingEntry, Shown>();

  constructor(encodingSet: EncodingSet, samples: number, perBatch: number, drawSample: (index: number) => Batch) {
    this.encodingSet = encodingSet;
    this.samples = samples;
    this.perBatch = perBatch;
    this.drawSample = drawSample;
  }

  /** For a batch that is `scale` times the usual size. */
  goalsOf(index: number, scale: number = 1): Goal[] {
    const round = this.roundOf(index);
    while (this.agendas.length <= round) this.beginRound();
    const agenda = this.agendas[round];
    const count = this.goalsPerBatch(agenda) * scale;
    const first = (index - this.startOf(round)) * count;
    return Array.from({ length: count }, (_, i) => agenda[(first + i) % agenda.length]);
  }

  /** Takes note of a whole batch if it is a sample, which saves drawing it again. */
  learn(index: number, { groups }: Batch): void {
    const round = this.roundOf(index);
    if (round === LAST_ROUND || index >= this.startOf(round) + this.samples || this.learnt.has(index)) return;
    this.learnt.add(index);
    for (const { instructions, events } of groups) {
      for (const [i, all] of events.entries()) {
        const instruction = instructions[i];
        const entry = instruction.encoding && this.encodingSet.byEncoding.get(instruction.encoding);
        if (!entry || all === 0) continue;
        const shown = this.shown.get(entry) ?? { events: 0, reachable: 0, words: [] };
        this.shown.set(entry, shown);
        shown.events |= meaningful(all);
        shown.reachable |= reachable(meaningful(all), instruction);
        if (all & CONDITION_PASSED && fillsWordBins(instructions, i)) shown.words.push(instruction.word);
      }
    }
  }

  private roundOf(index: number): number {
    return Math.min(LAST_ROUND, 32 - Math.clz32(Math.min(2 ** 30, index / this.samples)));
  }

  private startOf(round: number): number {
    return round === 0 ? 0 : this.samples * 2 ** (round - 1);
  }

  private goalsPerBatch(agenda: readonly Goal[]): number {
    return Math.min(this.perBatch, Math.ceil(agenda.length / REST));
  }

  private beginRound(): void {
    const ended = this.agendas.length - 1;
    const start = this.startOf(ended);
    for (let index = start; index < start + this.samples; index++) {
      if (this.learnt.has(index)) continue;
      const sample = this.drawSample(index);
      this.learn(index, sample);
      sample.recycle();
    }
    // It goes on where the last round left off, so that every goal gets its turn.
    const before = ended === 0 ? this.allGoals() : this.agendas[ended];
    const reached = ended === 0 ? 0 : ((this.startOf(ended + 1) - start) * this.goalsPerBatch(before)) % before.length;
    this.agendas.push([...before.slice(reached), ...before.slice(0, reached)].filter((goal) => !this.isMet(goal)));
  }

  /** Those that chance is least likely to meet come first. */
  private allGoals(): Goal[] {
    const { decoder, counted } = this.encodingSet;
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
