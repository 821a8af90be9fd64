/** Puts one stream into a batch: gives it an address, and draws its states. */

import { isData } from '../../corpora/case/instructions.ts';
import { codeAddressOf, dataPageOf } from '../../corpora/case/memory-map.ts';
import { inRam, type Ram } from '../../corpora/case/ram.ts';
import { byteLength, inOneSet, type Stream } from '../../corpora/case/stream.ts';
import type { Shape } from '../../corpora/case/stream-shapes.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { PRIVILEGED_WORDS, USER_WORDS } from '../../emulator/state.ts';
import { Batch } from '../../oracle/batch.ts';
import { canRunSafely } from '../../oracle/runner/image.ts';
import { systemImageOf } from '../../oracle/runner/system-a/platform.ts';
import type { Draft } from './draft.ts';
import type { EncodingSet } from './encoding-set.ts';
import { isPrivilegedA } from './privileged/a.ts';
import type { Random } from './random.ts';
import { StateSource } from './states.ts';

/** A stream that never runs to its end depends on little of its state. */
const STATES_IF_CUT_SHORT = 6;
/** Beyond this many states a stream, a case is cheap beside the stream, and a shape's limit on them grows in step. */
const CHEAP_STATES = 16;
/** The share of a stream's usual states that it gets after the last one that reached an empty bin. */
const SPARE_DRAWS = 0.7;
/** Room for a runner's way back. */
const SLOT_GAP = 20;
/** More than the longest stream takes. */
const SLOT_ROOM = 896;

export function emptyBatch({ decoder, privileged }: EncodingSet, cases: number): Batch {
  return new Batch(decoder.profile, privileged ? PRIVILEGED_WORDS : USER_WORDS, cases);
}

/** Just past the batch's last stream. Streams that lie apart in one page let a runner rewrite it once for them all. */
export function nextSlot({ groups }: Pick<Batch, 'groups'>, ram: Ram | undefined): number {
  const base = codeAddressOf(ram);
  const last = groups.at(-1)?.stream;
  const offset = last ? (last.address - base + byteLength(last) + SLOT_GAP) & ~3 : 0;
  return base + (offset >= 0 && offset < PAGE_SIZE - SLOT_ROOM ? offset : 0);
}

/** An address, as far from word alignment as the present one, from which a literal falls in the data page. */
function addressForLiteral(stream: Stream, literal: number): number | undefined {
  const dataPage = dataPageOf(stream.ram);
  const distance = (literal - stream.address) | 0;
  const phase = stream.address & 3;
  const above = dataPage + PAGE_SIZE + phase;
  if (distance < 0) return inRam(stream.ram, above, byteLength(stream)) ? above : undefined;
  const highest = (((dataPage - byteLength(stream) - phase) & ~3) >>> 0) + phase;
  // Some room is left where possible, for a runner's way back.
  return [highest - 16, highest].find((address) => address + distance >= dataPage);
}

export function streamOf({ instructions, writable }: Draft, address: number, ram: Ram | undefined): Stream {
  const { isa } = instructions[0].context;
  const words: number[] = [];
  let mixed = false;
  for (const instruction of instructions) {
    words.push(instruction.word);
    mixed ||= instruction.context.isa !== isa || isData(instruction);
  }
  const stream = { address, isa, words, ram };
  if (!mixed && !writable) return stream;
  const kinds = mixed ? instructions.map((one) => (isData(one) ? 'data' : one.context.isa)) : undefined;
  return { ...stream, kinds, writable };
}

/**
 * Adds about `states` cases of a stream to the batch, and at `most` that many, moving the stream once if its
 * literals need that. Returns how many.
 */
export function addGroup(
  random: Random,
  encodingSet: EncodingSet,
  batch: Batch,
  draft: Draft,
  states: number,
  most: number,
): number {
  const { ram } = encodingSet;
  const thumb = draft.instructions[0].context.isa === 't32';
  const phase = draft.phase ?? (thumb && random.percent(15) ? 2 : 0);
  const stream = streamOf(draft, draft.address ?? nextSlot(batch, ram) + phase, ram);
  const source = new StateSource(random, encodingSet, batch, stream, draft);
  const limit = Math.min(most, Math.floor((draft.mostStates ?? most) * Math.max(1, states / CHEAP_STATES)) || 1);
  const spareDraws = Math.ceil(states * SPARE_DRAWS);
  let added = 0;
  let wanted = Math.min(states, STATES_IF_CUT_SHORT, limit);
  while (added < wanted && source.draw()) {
    added++;
    // Effort goes where bins are still filling: each state that reaches an empty one earns the stream more.
    const isFresh = batch.keep(source.machine);
    if (source.completed || source.returned)
      wanted = Math.min(limit, Math.max(wanted, isFresh ? added + spareDraws : spareDraws));
  }
  for (const aim of draft.atBoundaries && added > 0 ? source.aims() : []) {
    if (added === most) break;
    if (!source.draw(aim)) continue;
    added++;
    batch.keep(source.machine);
  }
  const { strayLiteral } = source;
  const moved =
    draft.address === undefined && strayLiteral !== undefined ? addressForLiteral(stream, strayLiteral) : undefined;
  if (added > 0 && moved === undefined) return added;
  batch.dropGroup();
  return moved === undefined ? 0 : addGroup(random, encodingSet, batch, { ...draft, address: moved }, states, most);
}

/** Some sequences hide a call or a CP15 write that a runner must refuse. Their instructions come up in others. */
function canRun(stream: Stream, { profile, width }: Batch): boolean {
  return Boolean(isPrivilegedA(profile, width) ? systemImageOf(stream, profile) : canRunSafely(stream, profile));
}

/** As `addGroup`, for a stream that every backend must be able to take. Returns whether it was added. */
export function addDraft(
  random: Random,
  encodingSet: EncodingSet,
  batch: Batch,
  draft: Draft,
  shape: Shape | undefined,
  states: number,
  most: number,
): boolean {
  // The guard refuses many shaped streams with an indirect branch, so it is asked before any state is drawn.
  const placed =
    shape && shape !== 'short' && draft.address !== undefined && streamOf(draft, draft.address, encodingSet.ram);
  if (placed && !(canRun(placed, batch) && inOneSet(placed))) return false;
  if (addGroup(random, encodingSet, batch, draft, states, most) === 0) return false;
  const group = batch.groups[batch.groups.length - 1];
  group.shape = shape;
  if (placed || group.instructions.length === 1 || canRun(group.stream, batch)) return true;
  batch.dropGroup();
  return false;
}
