import { count, type Totals } from '../../corpora/campaign/campaign.ts';
import type { Shape } from '../../corpora/case/stream-shapes.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { EVENTS } from '../../oracle/core/events.ts';
import { meaningful, reachable } from '../generate/coverage/event-bins.ts';
import { legalBins } from '../generate/coverage/word-bins.ts';
import type { EncodingSet } from '../generate/encoding-set.ts';
import { possibleShapes } from '../generate/shapes/select.ts';

const LISTING_BATCHES = 8;

/**
 * What a batch's instructions showed, as `sight` lists it. Naming the bins costs more than all else in counting a
 * batch, so that is done once, where the campaign's totals are.
 */
export type CoverageRecords = number[];
export const COVERAGE_RECORD_WORDS = 6;

const PLACES = new Map(ENCODINGS.map((encoding, place) => [encoding, place]));

/** What stands for the place of a word that has no encoding. */
export const UNALLOCATED_PLACES = { a32: -1, t32: -2 } as const;

export function recordUnallocated(coverage: CoverageRecords, { context, word }: Instruction): void {
  coverage.push(UNALLOCATED_PLACES[context.isa], word, 0, 0, 0, 0);
}

/** Notes one instruction of a stream: the cases that `executed` it, and the events of them `all`. */
export function recordCoverage(
  coverage: CoverageRecords,
  instruction: Instruction,
  executed: number,
  all: number,
  fillsWordBins: boolean,
): void {
  const place = instruction.encoding && PLACES.get(instruction.encoding);
  if (place === undefined || (executed === 0 && all === 0)) return;
  const events = meaningful(all);
  const within = all === 0 ? 0 : reachable(events, instruction);
  coverage.push(place, instruction.word, executed, events, within, Number(fillsWordBins));
}

export function areCoverageRecords(numbers: readonly number[]): boolean {
  const fits = (value: number, i: number): boolean =>
    i % COVERAGE_RECORD_WORDS === 0
      ? value in ENCODINGS || value === UNALLOCATED_PLACES.a32 || value === UNALLOCATED_PLACES.t32
      : i % COVERAGE_RECORD_WORDS === 1 || (value >= 0 && value < 2 ** EVENTS.length);
  return numbers.length % COVERAGE_RECORD_WORDS === 0 && numbers.every(fits);
}

/** The first batches of a campaign list its shapes and such bins between them, so that those still empty show as 0. */
export function listBins(totals: Totals, encodingSet: EncodingSet, shapes: readonly Shape[], index: number): void {
  if (index >= LISTING_BATCHES) return;
  totals.shapes ??= {};
  for (const shape of possibleShapes(encodingSet, shapes)) count(totals.shapes, shape, 0);
  if (!shapes.includes('short')) return;
  totals.bins ??= {};
  for (const entry of encodingSet.counted) {
    if (entry.index % LISTING_BATCHES !== index) continue;
    for (const { name } of legalBins(encodingSet.decoder, entry)) {
      totals.bins[entry.encoding.name] ??= {};
      count(totals.bins[entry.encoding.name], name, 0);
    }
  }
}
