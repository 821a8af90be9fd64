import type { BinaryCase, Case } from '../../corpora/case/case.ts';
import { formatCase, formatState } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { rangesOf } from '../../corpora/case/state.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { OK } from '../../emulator/state.ts';
import { Batch } from '../../oracle/batch.ts';
import { printable } from '../../reports/escape.ts';
import { wrap } from '../../reports/terminal.ts';
import { list, number, plural } from '../../reports/view/words.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import { type Comparison, reportedKeys } from '../compare/comparison.ts';
import { classify } from '../excuse/divergence.ts';
import { addCases, emptyBatch } from '../generate/batches.ts';
import { type EncodingEntry, EncodingSet, type Selection } from '../generate/encoding-set.ts';
import { Random } from '../generate/random.ts';
import { drawInstructions } from '../generate/streams.ts';
import { notableKeys, withoutBystanders } from './compact.ts';

export interface ExportSettings extends Selection {
  /** How many vectors an encoding. */
  count: number;
  seed: number;
  /** Zero in the registers that do not matter, and only what is not zero in `expected`. */
  compact?: boolean;
  /** Keep vectors with UNKNOWN bits, which only `replay` knows to ignore. */
  keepUnknown?: boolean;
}

export interface ExportSummary {
  vectors: number;
  encodings: { total: number; covered: number };
  /** The encodings that have fewer vectors than were asked for. */
  shortfalls: { encoding: string; vectors: number; reason: string }[];
  /** The ids of new findings met on the way. Their cases were left out. */
  findings: string[];
}

/** One encoding's vectors as they are gathered. */
interface VectorGroup {
  readonly entry: EncodingEntry;
  /** Its own, so that a change to one encoding leaves the others' vectors as they are. */
  readonly random: Random;
  readonly vectors: Case[];
  readonly seen: Set<string>;
  /** How many of them fault or fail their condition. */
  incomplete: number;
  /** Why candidates were turned down. */
  readonly obstacles: Set<string>;
}

const ROUNDS = 10;
/** From this round on, an encoding that has not completed yet is taken to be one that always raises an exception. */
const LENIENT_ROUND = 5;
const SPARE_IF_OBSTRUCTED = 4;
const VECTORS_AT_ONCE = 512;
const FINDINGS_SHOWN = 10;

/** Makes single-instruction vectors on which all backends agree. An IT comes with its block. */
export class Exporter {
  readonly summary: ExportSummary;
  private readonly backendSet: BackendSet;
  private readonly known: readonly KnownDivergence[];
  private readonly settings: ExportSettings;
  private readonly encodingSet: EncodingSet;
  private readonly entries: readonly EncodingEntry[];

  constructor(backendSet: BackendSet, known: readonly KnownDivergence[], settings: ExportSettings) {
    this.backendSet = backendSet;
    this.known = known;
    this.settings = settings;
    this.encodingSet = new EncodingSet(settings);
    const names = new Set(this.encodingSet.names);
    this.entries = this.encodingSet.entries.filter(({ encoding }) => names.has(encoding.name));
    this.summary = { vectors: 0, encodings: { total: names.size, covered: 0 }, shortfalls: [], findings: [] };
  }

  /** The vectors as JSON text, in table order. `summary` is complete once they are. */
  async *lines(): AsyncGenerator<string> {
    const { count, seed } = this.settings;
    const { summary } = this;
    const step = Math.ceil(VECTORS_AT_ONCE / count);
    for (let first = 0; first < this.entries.length; first += step) {
      const groups = this.entries.slice(first, first + step).map((entry): VectorGroup => {
        const random = new Random(seed, entry.encoding.value);
        return { entry, random, vectors: [], seen: new Set(), incomplete: 0, obstacles: new Set() };
      });
      for (let round = 0; round < ROUNDS; round++) await this.gather(groups, round);
      for (const { entry, vectors, obstacles } of groups) {
        summary.vectors += vectors.length;
        if (vectors.length > 0) summary.encodings.covered++;
        if (vectors.length < count) {
          const reason = [...obstacles].sort().join('; ') || 'too few cases whose result the architecture fixes';
          summary.shortfalls.push({ encoding: entry.encoding.name, vectors: vectors.length, reason });
        }
        for (const vector of vectors) yield JSON.stringify(vector);
      }
    }
  }

  private async gather(groups: readonly VectorGroup[], round: number): Promise<void> {
    const candidates = groups.flatMap((lot) => {
      const missing = this.settings.count - lot.vectors.length;
      // Rare cases are worth a long search, but not those that a backend has already got wrong.
      const spare = Math.min(2 ** round - 1, lot.obstacles.size > 0 ? SPARE_IF_OBSTRUCTED : Number.POSITIVE_INFINITY);
      const tries = missing === 0 ? 0 : missing + spare;
      const drawn: BinaryCase[] = [];
      for (let i = 0; i < tries; i++) drawn.push(...this.draw(lot, round));
      return drawn.map((candidate) => ({ lot, candidate }));
    });
    if (candidates.length === 0) return;
    // Through their text, so that what is checked is what is written.
    const comparison = await this.backendSet.run(
      Batch.of(candidates.map(({ candidate }) => parseCase(formatCase(candidate)))),
    );
    for (const [index, { lot }] of candidates.entries()) {
      const obstacle = this.obstacleTo(comparison, index);
      if (obstacle) lot.obstacles.add(obstacle);
      else if (this.hasRoom(lot, comparison.batch, index, round)) this.keep(lot, comparison, index);
    }
  }

  private draw(lot: VectorGroup, round: number): BinaryCase[] {
    const { encodingSet } = this;
    const instructions = drawInstructions(lot.random, encodingSet, lot.entry, 1);
    if (instructions?.[0].encoding !== lot.entry.encoding || !encodingSet.executes(instructions[0])) return [];
    const batch = emptyBatch(encodingSet, 1);
    if (addCases(lot.random, encodingSet, batch, instructions, 1) === 0 || !this.hasRoom(lot, batch, 0, round))
      return [];
    return [this.settings.compact ? withoutBystanders(batch.case(0)) : batch.case(0)];
  }

  /** The first vector passes its condition, and at most one in four fails it or raises an exception that it need not. */
  private hasRoom({ entry, vectors, incomplete }: VectorGroup, batch: Batch, index: number, round: number): boolean {
    if (vectors.length >= this.settings.count) return false;
    if (completes(batch, index) || (incomplete + 1) * 4 <= vectors.length + 1) return true;
    return (batch.referenceRuns[index].passed & 1) === 1 && (!entry.defined || round >= LENIENT_ROUND);
  }

  private obstacleTo(comparison: Comparison, index: number): string | undefined {
    // Where the result rests on the chip, the core has no second opinion to wait for.
    const onChip = comparison.batch.referenceRuns[index].behaviours.length > 0;
    const idle = comparison.backends.find((b, i) => !comparison.ran(i, index) && !(onChip && b.architectureOnly));
    if (idle) return `unsupported by ${idle.name}`;
    const divergence = classify(comparison, index, this.known, 0);
    if (divergence?.explanations.length === 0) {
      if (!this.summary.findings.includes(divergence.id)) this.summary.findings.push(divergence.id);
      return `the backends differ (${divergence.id})`;
    }
    if (divergence) return `known divergence ${divergence.explanations.map(({ id }) => id).join(', ')}`;
    const isUnknown = comparison.batch.referenceRuns[index].unknown && !this.settings.keepUnknown;
    if (isUnknown) return 'part of the result is UNKNOWN';
    return onChip ? comparison.batch.referenceRuns[index].unspecifiedReason : comparison.skipReason(index);
  }

  private keep(lot: VectorGroup, { batch, backends }: Comparison, index: number): void {
    const kept = batch.case(index);
    const final = batch.reference.get(index);
    // What an oracle does not report has not been agreed.
    const keys = reportedKeys(batch, ...backends);
    const listed = this.settings.compact ? notableKeys(keys, kept.initial, final) : keys;
    const expected = formatState(final, listed, rangesOf(kept.initial, final));
    const vector = formatCase(kept, `${lot.entry.encoding.name} #${lot.vectors.length + 1}`, expected);
    const identity = JSON.stringify([vector.code, vector.initial]);
    if (lot.seen.has(identity)) return;
    lot.seen.add(identity);
    lot.vectors.push(vector);
    if (!completes(batch, index)) lot.incomplete++;
  }
}

function completes({ referenceRuns, reference }: Batch, index: number): boolean {
  return (referenceRuns[index].passed & 1) === 1 && reference.outcome(index) === OK;
}

/** What is missing and why, then the totals. */
export function exportText({ vectors, encodings, shortfalls, findings }: ExportSummary): string {
  const reasons = [...new Set(shortfalls.map(({ reason }) => reason))].map((reason) => {
    const short = shortfalls.filter((shortfall) => shortfall.reason === reason);
    const names = short.map(({ encoding, vectors: some }) => (some > 0 ? `${encoding} (has ${some})` : encoding));
    return [`Not covered in full: ${printable(reason)}`, ...wrap(names.join(', '))].join('\n');
  });
  return [
    ...reasons,
    ...(findings.length > 0
      ? [`Left out, since the backends differ; see them with fuzz --only: ${list(findings, FINDINGS_SHOWN)}`]
      : []),
    `${plural(vectors, 'vector')} for ${number(encodings.covered)} of ${plural(encodings.total, 'encoding')}`,
  ].join('\n');
}
