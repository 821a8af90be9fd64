/** Fits cases to a backend that has RAM in one place only. */
import type { Bus } from '../corpora/case/bus.ts';
import type { BinaryCase, ParsedCase, PartialState } from '../corpora/case/case.ts';
import { codeAddressOf, dataPageOf } from '../corpora/case/memory-map.ts';
import { inRam, type Ram } from '../corpora/case/ram.ts';
import { type Range, readByte, type State, writeByte } from '../corpora/case/state.ts';
import { keysOf } from '../corpora/case/state-keys.ts';
import { byteLength } from '../corpora/case/stream.ts';
import { PAGE_SIZE } from '../emulator/memory.ts';
import { MEMORY_FAULT, PC, SP, USER_WORDS } from '../emulator/state.ts';
import { Batch } from './batch.ts';
import { referenceMachine } from './core/machine.ts';

/** More base registers than a stored stream is likely to have. */
const REPAIRS = 16;

/** Whether the code and all the memory that a case lists lie in the range. */
export function liesIn(ram: Ram, { stream, initial }: BinaryCase): boolean {
  return inRam(ram, stream.address, byteLength(stream)) && [...initial.memory.keys()].every((line) => inRam(ram, line));
}

/** Whether its data page does too, which a backend may set up even for a case that leaves it alone. */
export function fitsIn(ram: Ram, given: BinaryCase): boolean {
  return liesIn(ram, given) && inRam(ram, dataPageOf(given.stream.ram), PAGE_SIZE);
}

/** Where each address of a case's code pages and data page goes. Others stay. */
function mover({ stream, initial }: BinaryCase, ram: Ram): (address: number) => number {
  const codePage = stream.address - (stream.address % PAGE_SIZE);
  // A case whose data lies in one other page, as a vector's does, has that for its data page.
  const pages = new Set([...initial.memory.keys()].map((line) => line - (line % PAGE_SIZE)));
  const data = pages.size === 1 && !pages.has(codePage) ? [...pages][0] : dataPageOf(stream.ram);
  const codeEnd = stream.address + byteLength(stream);
  // Code beside the data page may have its literals there, so the two move as one.
  const beside = Math.abs(codePage - data) === PAGE_SIZE && codePage !== codeAddressOf(stream.ram);
  const dataShift = ram.dataPage - data;
  const codeShift = beside ? dataShift : ram.address - codePage;
  return (address) => {
    if ((address & -PAGE_SIZE) === (data | 0)) return (address + dataShift) | 0;
    const inCodePages = address >>> 0 >= codePage && address >>> 12 <= codeEnd >>> 12;
    return inCodePages ? (address + codeShift) | 0 : address;
  };
}

/** The words that can hold an address: the registers of every mode, and the stack pointers. */
function pointerWords({ profile, initial }: BinaryCase): number[] {
  return keysOf(profile, initial.words.length)
    .filter(
      ({ name, word, kind }) => word <= PC || (word >= USER_WORDS && (kind === 'register' || /^[mp]sp/.test(name))),
    )
    .map(({ word }) => word);
}

/** `literally` moves only what cannot stay: the code, the memory and base registers that are seen to miss it. */
function moved(original: BinaryCase, ram: Ram, literally: boolean): Batch | undefined {
  const { profile, stream, initial } = original;
  const move = mover(original, ram);
  const pointers = pointerWords(original);
  const words = initial.words.slice();
  for (const word of literally ? [PC] : pointers) words[word] = move(words[word]);
  const lines = [...initial.memory].map(([at, line]) => [move(at) >>> 0, literally ? line : line.map(move)] as const);
  const candidate = {
    profile,
    stream: { ...stream, address: words[PC] >>> 0, ram },
    initial: { words, memory: new Map(lines) },
  };
  for (let repairs = 0; repairs < REPAIRS && liesIn(ram, candidate); repairs++) {
    const batch = Batch.of([candidate]);
    if (batch.reference.outcome(0) !== MEMORY_FAULT) return batch;
    const { cpu, last } = referenceMachine(profile);
    const shift = move(cpu.faultAddress) - (cpu.faultAddress | 0);
    const base = last?.fields.Rn ?? SP;
    const register = base === PC ? last?.fields.Rm : base;
    if (shift === 0 || register === undefined) return undefined;
    // Privileged state holds the current registers twice.
    const value = words[register];
    for (const word of pointers) {
      if (word === register || (word >= USER_WORDS && words[word] === value && value !== 0)) words[word] += shift;
    }
  }
  return undefined;
}

function runsAlike(a: Batch, b: Batch): boolean {
  const [was, now] = [a.referenceRuns[0], b.referenceRuns[0]];
  return (
    a.reference.outcome(0) === b.reference.outcome(0) &&
    was.steps === now.steps &&
    was.passed === now.passed &&
    was.unspecifiedReason === now.unspecifiedReason &&
    !was.besideCode === !now.besideCode
  );
}

/** The core's final state with the stated values in place of UNKNOWN ones. `move` takes those to a moved case's. */
function withStatedUnknown(final: State, stated: State, original: Batch, move = (address: number) => address): State {
  const { unknown } = original.referenceRuns[0];
  const was = original.reference.get(0);
  for (const [i, value] of stated.words.subarray(0, was.words.length).entries()) {
    if (unknown && value !== was.words[i]) final.words[i] ^= (final.words[i] ^ move(value)) & unknown.bits[i];
  }
  const wordAt = (state: State, at: number): number =>
    [3, 2, 1, 0].reduce((w, i) => (w << 8) | readByte(state, at + i), 0);
  for (let i = 0; unknown && i < unknown.memory.length; i += 2) {
    const [start, size] = unknown.memory.slice(i, i + 2);
    for (let offset = 0; offset < size; offset++) {
      const at = start + (offset & ~3);
      if (wordAt(stated, at) === wordAt(was, at)) continue;
      writeByte(final, move(start + offset), (move(wordAt(stated, at)) >>> (8 * (offset & 3))) & 0xff);
    }
  }
  return final;
}

function movedBus({ accesses, cycles }: Bus, move: (address: number) => number): Bus {
  return { accesses: accesses?.map((value, i) => (i % 2 === 0 ? move(value) : value)), cycles };
}

/** Whether a final state has all that a case states. */
function states({ state, keys, ranges }: PartialState, final: State): boolean {
  const bytesAgree = ({ address, size }: Range): boolean =>
    Array.from({ length: size }, (_, i) => address + i).every((at) => readByte(state, at) === readByte(final, at));
  return (
    ranges.every(bytesAgree) &&
    keys.every(({ word, size, bits }) =>
      state.words.subarray(word, word + size).every((value, i) => ((value ^ final.words[word + i]) & bits) === 0),
    )
  );
}

/**
 * The case as a backend with this RAM can run it, or why there is none. One that lies inside stays as it is. Any other
 * is moved, if the core then runs the same instructions to the same outcome. Its `expected` holds addresses too, so
 * the core computes that afresh, and only where it gave the stored one. A stated UNKNOWN value is carried over.
 */
export function intoRam(ram: Ram, parsed: ParsedCase): ParsedCase | string {
  const before = Batch.of([parsed]);
  const original = before.case(0);
  const { expected } = parsed;
  if (before.reference.outcome(0) === MEMORY_FAULT)
    return `needs a memory fault, which RAM at ${ram.text} does not give`;
  if (fitsIn(ram, original)) return parsed;
  const { address } = original.stream;
  const isClear = address + byteLength(original.stream) <= ram.dataPage || address >= ram.dataPage + PAGE_SIZE;
  if (liesIn(ram, original) && isClear) return { ...parsed, stream: { ...parsed.stream, ram } };
  const after = [true, false]
    .map((literally) => moved(original, ram, literally))
    .find((batch) => batch && runsAlike(before, batch));
  if (!after) return `cannot be moved into RAM at ${ram.text}`;
  if (expected && !states(expected, withStatedUnknown(before.reference.get(0), expected.state, before))) {
    return `cannot be moved into RAM at ${ram.text}, since the core does not give what it expects`;
  }
  const move = mover(original, ram);
  const bus = expected?.state.bus;
  const moveAll = (ranges: readonly Range[]): Range[] =>
    ranges.map(({ address, size }) => ({ address: move(address) >>> 0, size }));
  return {
    ...parsed,
    ...after.case(0),
    ranges: moveAll(parsed.ranges),
    expected: expected && {
      state: {
        ...withStatedUnknown(after.reference.get(0), expected.state, before, move),
        ...(bus && { bus: movedBus(bus, move) }),
      },
      keys: expected.keys,
      ranges: moveAll(expected.ranges),
    },
  };
}
