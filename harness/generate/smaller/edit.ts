import type { BinaryCase } from '../../../corpora/case/case.ts';
import { decodeCase } from '../../../corpora/case/instructions.ts';
import { spAliasM } from '../../../corpora/case/keys-m.ts';
import { dataPageOf, inDataPage, LINE_BYTES, LINE_WORDS } from '../../../corpora/case/memory-map.ts';
import { cloneState, type State } from '../../../corpora/case/state.ts';
import { kindAt, offsetsOf, type Stream, withWords } from '../../../corpora/case/stream.ts';
import { lowestSetBit } from '../../../emulator/bits.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { advanceItState, EXECUTION, IT_BITS, itStateBits, itStateOf, PC, SP } from '../../../emulator/state.ts';
import { ICSR, ISPR, NS } from '../../../emulator/system/m/registers.ts';
import { mirror } from '../../../emulator/system/registers.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { isPrivilegedA } from '../privileged/a.ts';
import { reaimed } from './pc-relative.ts';
import type { Step } from './steps.ts';

const IT = 0xbf00;
/** Moves of a register to itself, which unlike NOP every CPU has. */
const FILLERS = { a32: 0xe1a00000 | 0, narrow: 0x46c0, wide: 0xea4f0000 | 0 };

export function opensBlock({ encoding }: Instruction): boolean {
  return encoding?.mnemonic === 'IT';
}

export function blockLength(it: number): number {
  return 4 - lowestSetBit(it);
}

/** Instructions to follow an IT: each `add rN, sp, #…` shows whether its slot of the block ran. */
export function tellingBlock(it: number): number[] {
  return Array.from({ length: blockLength(it) }, (_, n) => 0xa801 + 0x101 * n);
}

/** The case with another stream, and perhaps from another state. */
export function restarted(original: BinaryCase, stream: Stream, from = original.initial, itState?: number): BinaryCase {
  const { profile } = original;
  const initial = cloneState(from);
  initial.words[PC] = stream.address;
  if (itState !== undefined) initial.words[EXECUTION] = (initial.words[EXECUTION] & ~IT_BITS) | itStateBits(itState);
  initial.words[spAliasM(profile, initial.words)] = initial.words[SP];
  if (isPrivilegedA(profile, initial.words.length)) mirror(initial.words);
  return { profile, stream, initial };
}

export function withWord(original: BinaryCase, index: number, word: number): BinaryCase {
  return { ...original, stream: { ...original.stream, words: original.stream.words.with(index, word) } };
}

function fillerAt(stream: Stream, index: number): number {
  if (kindAt(stream, index) === 'a32') return FILLERS.a32;
  return stream.words[index] >>> 16 === 0 ? FILLERS.narrow : FILLERS.wide;
}

/** Whether a word is an instruction that does more than take up room. */
export function isActive(stream: Stream, index: number): boolean {
  return kindAt(stream, index) !== 'data' && stream.words[index] !== fillerAt(stream, index);
}

export function activeWords(stream: Stream): number[] {
  return [...stream.words.keys()].filter((i) => isActive(stream, i));
}

/** The case with some instructions made to do nothing, and all else where it was. */
export function blanked(original: BinaryCase, indices: Iterable<number>): BinaryCase {
  const words = [...original.stream.words];
  for (const i of indices) words[i] = fillerAt(original.stream, i);
  return { ...original, stream: { ...original.stream, words } };
}

/**
 * A stream that starts at a step, from the core's state there. Inside an IT block it gets an IT of its own where the
 * original has room for one, since not every backend can start inside a block.
 */
function resumed(original: BinaryCase, stream: Stream, before: State, itState: number): BinaryCase {
  if (itState === 0 || stream.address - 2 < original.stream.address)
    return restarted(original, stream, before, itState);
  const kinds = stream.words.map((_, i) => kindAt(stream, i));
  const opened = withWords(stream, [IT | itState, ...stream.words], ['t32', ...kinds]);
  return restarted(original, { ...opened, address: stream.address - 2 }, before, 0);
}

/** A step by itself. With `inBlock` it keeps its condition, as the last of an IT block. */
export function alone(original: BinaryCase, step: Step, inBlock: boolean = false): BinaryCase {
  const { instruction, address, itState, before } = step;
  const stream = { ...withWords(original.stream, [instruction.word], [instruction.context.isa]), address };
  return resumed(original, stream, before, inBlock ? (itState & 0xf0) | 8 : 0);
}

/** The case with no byte of its data zero, since a load from the wrong place may well give zero too. */
export function withoutZeros(original: BinaryCase): BinaryCase {
  const initial = cloneState(original.initial);
  for (const [address, line] of initial.memory) {
    const bytes = new Uint8Array(line.buffer);
    // Multiples of four leave a load of the PC well defined.
    if (inDataPage(address, original.stream.ram)) bytes.set(bytes.map((byte, i) => byte || 0x80 + 4 * i));
  }
  return { ...original, initial };
}

/** The case without its pending interrupts, if it has any. A runner cannot end a run that has them behind a mask. */
export function withNothingPending(original: BinaryCase): BinaryCase | undefined {
  const pending = [ICSR, NS + ICSR, ISPR].filter((word) => original.initial.words[word]);
  if (original.profile.kind !== 'M' || pending.length === 0) return undefined;
  const initial = cloneState(original.initial);
  for (const word of pending) initial.words[word] = 0;
  return { ...original, initial };
}

/** The case with each register that points near its code pointing into the data page instead, if there is one. */
export function pointedAtData(original: BinaryCase): BinaryCase | undefined {
  const { stream } = original;
  const from = cloneState(original.initial);
  const registers = from.words.subarray(0, PC);
  const isNear = (value: number): boolean =>
    Math.abs((value - stream.address) | 0) < PAGE_SIZE && !inDataPage(value, stream.ram);
  if (!registers.some(isNear)) return undefined;
  const middle = dataPageOf(stream.ram) + PAGE_SIZE / 2;
  registers.set(registers.map((value) => (isNear(value) ? middle + (value & (LINE_BYTES - 1)) : value)));
  for (const line of [middle - LINE_BYTES, middle, middle + LINE_BYTES])
    from.memory.set(line, new Int32Array(LINE_WORDS));
  return withoutZeros(restarted(original, stream, from));
}

/** A lone load of a literal, moved beside the data page and aimed into it. Nothing for any other instruction. */
export function literalInData(single: BinaryCase): BinaryCase | undefined {
  const { stream } = single;
  const [instruction] = decodeCase(single);
  if (!/^V?LDR.*_l_/.test(instruction.encoding?.name ?? '')) return undefined;
  const page = dataPageOf(stream.ram);
  const [line, near] =
    instruction.fields.U === 0 ? [page + PAGE_SIZE - 2 * LINE_BYTES, page + PAGE_SIZE] : [page, page - 2 * LINE_BYTES];
  const address = near + (stream.address & 3);
  const word = reaimed(instruction, stream.address, address, (target) => line + (target & 7));
  const moved = restarted(single, { ...stream, address, words: [word] });
  moved.initial.memory.set(line, new Int32Array(LINE_WORDS));
  return withoutZeros(moved);
}

/** The case from a step on. */
export function startingAt(original: BinaryCase, { index, address, itState, before }: Step): BinaryCase {
  const { stream } = original;
  const kinds = stream.words.map((_, i) => kindAt(stream, i));
  const rest = withWords(stream, stream.words.slice(index), kinds.slice(index));
  return resumed(original, { ...rest, address }, before, itState);
}

function itStateFor([first, ...others]: readonly number[]): number {
  if (first === undefined) return 0;
  return others.reduce((state, cond, i) => state | ((cond & 1) << (3 - i)), (first << 4) | (8 >> others.length));
}

/** The IT state of each block once some words are gone, by the index of its IT. One that the case starts in is -1. */
function fittedBlocks(
  original: BinaryCase,
  code: readonly Instruction[],
  gone: ReadonlySet<number>,
): Map<number, number> {
  let itState = itStateOf(original.initial.words[EXECUTION]);
  let conditions: number[] = [];
  const blocks = new Map([[-1, conditions]]);
  for (const [i, instruction] of code.entries()) {
    if (instruction.context.inITBlock) {
      if (!gone.has(i)) conditions.push(itState >>> 4);
      itState = advanceItState(itState);
    } else if (opensBlock(instruction)) {
      itState = instruction.word & 0xff;
      conditions = [];
      blocks.set(i, conditions);
    }
  }
  return new Map([...blocks].map(([i, kept]) => [i, itStateFor(kept)]));
}

/**
 * The case without some words, and perhaps at another address. IT blocks are made to fit, and what pointed into the
 * stream (offsets, registers, memory and literals) points to the same word as before. Nothing if no word is left.
 */
export function without(
  original: BinaryCase,
  dropped: Iterable<number>,
  address: number = original.stream.address,
): BinaryCase | undefined {
  const { stream } = original;
  const code = decodeCase(original);
  const gone = new Set(dropped);
  const blocks = fittedBlocks(original, code, gone);
  for (const [i, itState] of blocks) if (itState === 0) gone.add(i);
  const kept = [...code.keys()].filter((i) => !gone.has(i));
  if (kept.length === 0 || kindAt(stream, kept[0]) !== stream.isa) return undefined;

  const offsets = offsetsOf(stream);
  const places = [address];
  for (const i of code.keys()) places.push(places[i] + (gone.has(i) ? 0 : offsets[i + 1] - offsets[i]));
  const moved = (pointer: number): number => {
    const offset = (pointer - stream.address) >>> 0;
    if (offset > offsets[code.length] + 1) return pointer;
    const i = offsets.findLastIndex((start) => start <= offset);
    return (places[i] + ((offset - offsets[i]) & (gone.has(i) ? 1 : 3))) | 0;
  };
  const words = kept.map((i) => {
    if (kindAt(stream, i) === 'data') return moved(stream.words[i]);
    if (blocks.has(i)) return IT | (blocks.get(i) ?? 0);
    return reaimed(code[i], stream.address + offsets[i], places[i], moved);
  });
  const kinds = kept.map((i) => kindAt(stream, i));
  const from = cloneState(original.initial);
  for (const values of [from.words.subarray(0, PC), ...from.memory.values()]) values.set(values.map(moved));
  return restarted(original, { ...withWords(stream, words, kinds), address }, from, blocks.get(-1));
}
