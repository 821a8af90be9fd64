import { type Range, readByte, type State } from '../../corpora/case/state.ts';
import { byteLength, kindAt, offsetsOf, type Stream, sizeOf } from '../../corpora/case/stream.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { type Profile, splitsCalls } from '../../emulator/profile.ts';
import { MAY_CALL_HOST, NO_WAY_OUT } from '../reasons.ts';
import { type GuardedCode, looksLikeHostCall, traceFlow } from './guard.ts';

/**
 * Traps wherever it is entered: UNDEFINED as an A32 word and from its upper half in T32, and BKPT, which no IT block
 * can skip, from its lower half.
 */
export const FILLER = 0xec01beff | 0;
/** Before Thumb-2 QEMU takes that upper half for the end of a BLX, so there it is the start of a BL that never ends. */
const CLASSIC_FILLER = 0xf7f0beff | 0;
const T32_TRAP = FILLER & 0xffff;
/** The most room that the jump back to the runner takes. */
const EXIT_BYTES = 14;
/** LDM r0, {r0, r1}, by which the Linux runner enters T32 code on Armv4T without a signal. */
const ENTRY_STUB = 0xc803;

/** A stream as it lies in a runner's code pages. */
export interface Image extends GuardedCode {
  readonly stream: Stream;
  readonly size: number;
  readonly pages: number;
  readonly pagesSize: number;
  /** What the rest of the pages holds. */
  readonly filler: number;
  /** The addresses of the SVCs, for which undefined instructions stand in. */
  readonly calls: readonly number[];
  /** However it runs, it executes nothing else in its pages. */
  keepsToItself?: boolean;
}

/** Code is written a halfword at a time: a view of a small array's bytes costs more than all else about a stream. */
function setHalfword({ address, words }: GuardedCode, at: number, value: number): void {
  const index = (at - address) >> 2;
  words[index] = at & 2 ? (words[index] & 0xffff) | (value << 16) : (words[index] & ~0xffff) | (value & 0xffff);
}

function setWord(code: GuardedCode, at: number, value: number): void {
  setHalfword(code, at, value);
  setHalfword(code, at + 2, value >>> 16);
}

/** Writes the stream with an undefined instruction for each SVC, and adds their addresses to `calls`. */
function writeWithoutCalls(code: GuardedCode, stream: Stream, calls: number[]): void {
  for (let i = 0, at = stream.address; i < stream.words.length; i++) {
    const kind = kindAt(stream, i);
    const word = stream.words[i];
    const size = sizeOf(kind, word);
    const isCall =
      kind === 't32' ? word >>> 8 === 0xdf : kind === 'a32' && ((word >>> 24) & 15) === 15 && word >>> 28 !== 15;
    if (isCall) calls.push(at);
    if (size === 2) setHalfword(code, at, isCall ? 0xde00 : word);
    else if (kind === 't32') setWord(code, at, (word >>> 16) | (word << 16));
    else setWord(code, at, isCall ? (word & 0xf0000000) | 0x07f000f0 : word);
    at += size;
  }
}

export function fillerFor(profile: Profile): number {
  return splitsCalls(profile) ? CLASSIC_FILLER : FILLER;
}

/** The size of the pages in which QEMU's system emulator, and so Unicorn, translates code. */
export const SYSTEM_PAGE_SIZE = 1024;

/**
 * Whether a run that leaves at `exit` goes on. The classic filler's upper half is the first half of a BL, which QEMU
 * runs at the end of a page, and before a stream that starts with a second half.
 */
export function runsFiller(image: Image, profile: Profile, exit: number, pageSize: number): boolean {
  const { address, isa, words } = image.stream;
  if (!splitsCalls(profile) || exit % 4 !== 2) return false;
  if ((exit - image.pages) >>> 0 >= image.pagesSize || (exit - address) >>> 0 <= image.size) return false;
  const first = isa === 't32' ? words[0] >>> 16 || words[0] : words[0];
  return exit % pageSize === pageSize - 2 || (exit === address - 2 && (first & 0xe800) === 0xe800);
}

/** With `before` bytes of its page before it, or with none given, as whole pages of zeros. */
function layOut(stream: Stream, profile: Profile, before?: number): Image {
  const size = byteLength(stream);
  const end = stream.address + size;
  const pages = stream.address - (stream.address % PAGE_SIZE);
  const pagesEnd = Math.ceil(end / PAGE_SIZE) * PAGE_SIZE;
  const address = before === undefined ? pages : Math.max(pages, ((stream.address - before) & ~3) >>> 0);
  const limit = before === undefined ? pagesEnd : Math.min(pagesEnd, end + EXIT_BYTES);
  const filler = fillerFor(profile);
  const words = new Int32Array(Math.ceil((limit - address) / 4));
  if (before !== undefined) for (let i = 0; i < words.length; i++) words[i] = filler;
  const calls: number[] = [];
  const image = {
    stream,
    size,
    address,
    words,
    pages,
    pagesSize: pagesEnd - pages,
    filler,
    calls,
    keepsToItself: false,
  };
  writeWithoutCalls(image, stream, calls);
  return image;
}

/** Writes a jump to `target` that changes no register and no flag. */
function writeExit(image: Image, profile: Profile, target: number): void {
  const thumb = image.stream.isa === 't32';
  let at = image.stream.address + image.size;
  if (thumb && at % 4 !== 0) {
    setHalfword(image, at, 0x46c0); // mov r8, r8
    at += 2;
  }
  const wide = thumb && profile.features.has('thumb2');
  if (thumb && !wide) {
    setWord(image, at, 0x46c04778); // bx pc
    at += 4;
  }
  setWord(image, at, wide ? 0xf000f8df : 0xe51ff004); // ldr pc, from the next word
  setWord(image, at + 4, target);
}

export function entryOf({ address, isa }: Stream): number {
  return address + (isa === 't32' ? 1 : 0);
}

/**
 * Lays a stream out among traps, or refuses it if it could call the host, as any that can change its code could.
 * Leaving through a trap costs a signal, so given an `exitTarget`, a stream that can only run off its end, or branch
 * clear of it, gets a jump there instead. Its cases must then start outside any IT block. A stream with an indirect
 * branch never gets one, so it has nothing to read that says where the runner is.
 */
export function imageOf(stream: Stream, profile: Profile, exitTarget?: number): Image | undefined {
  if (stream.writable) return undefined;
  const hasExit = exitTarget !== undefined;
  const wantsStub = hasExit && profile.version < 5 && stream.isa === 't32' && stream.address % PAGE_SIZE !== 0;
  const image = layOut(stream, profile, wantsStub ? 2 : 0);
  const { address } = stream;
  const end = address + image.size;
  const hasRoom = image.address + image.words.length * 4 - end >= EXIT_BYTES;
  const { reachesHost, indirect, changesState, targets } = traceFlow(image, entryOf(stream), profile, end, !hasExit);
  if (reachesHost) return undefined;
  image.keepsToItself =
    !indirect &&
    hasRoom &&
    targets.every((t) => (t >= address && t <= end) || (t - image.pages) >>> 0 >= image.pagesSize);
  const plain = !indirect && !changesState && targets.every((t) => t < address || t === end || isClear(t, image));
  if (plain && hasExit && hasRoom) {
    writeExit(image, profile, exitTarget);
    if (wantsStub && image.keepsToItself) setHalfword(image, address - 2, ENTRY_STUB);
    return image;
  }
  endWithTrap(image);
  return traceFlow(image, entryOf(stream), profile, undefined, !hasExit).reachesHost ? undefined : image;
}

function endWithTrap(image: Image): Image {
  const end = image.stream.address + image.size;
  if (end % 4 !== 0) setHalfword(image, end, T32_TRAP);
  return image;
}

/** A stream with only traps around it. This is not guarded: it is for a runner that has no host to call. */
export function trappedImageOf(stream: Stream, profile: Profile): Image {
  return endWithTrap(layOut(stream, profile, 0));
}

/** Whether some engine takes the stream. Quick where no SVC or HLT shows in it however it is read. */
export function canRunSafely(stream: Stream, profile: Profile): boolean {
  return stream.writable || !stream.words.some(looksLikeHostCall) || imageOf(stream, profile, 0) !== undefined;
}

/** Whether a branch to `target` lands on one of the stream's instructions, or past all that follows the stream. */
function isClear(target: number, { stream, address, words }: Image): boolean {
  return target >= address + words.length * 4 || offsetsOf(stream).includes(target - stream.address);
}

/**
 * For a case that reads its code pages outside the stream: the pages as the case gives them, with one trap where
 * the run should end. Nothing if the trap would be among the bytes read. This is not guarded either.
 */
export function wholePagesOf(
  stream: Stream,
  profile: Profile,
  initial: State,
  exit: number,
  read: Range,
): Image | undefined {
  const image = layOut(stream, profile);
  const view = new DataView(image.words.buffer);
  const inStream = (address: number): boolean => address >= stream.address && address < stream.address + image.size;
  for (let i = 0; i < view.byteLength; i++) {
    if (!inStream(image.address + i)) view.setUint8(i, readByte(initial, image.address + i));
  }
  if (exit >= image.address && exit < image.address + view.byteLength && !inStream(exit)) {
    const size = exit % 4 === 0 && !inStream(exit + 2) ? 4 : 2;
    if (exit < read.address + read.size && exit + size > read.address) return undefined;
    if (size === 4) view.setInt32(exit - image.address, image.filler, true);
    else view.setUint16(exit - image.address, T32_TRAP, true);
  }
  return image;
}

/** As `wholePagesOf` if the code cannot call the host, or else why there is no image. */
export function exactImageOf(...args: Parameters<typeof wholePagesOf>): Image | string {
  const [stream, profile] = args;
  const image = wholePagesOf(...args);
  if (!image) return NO_WAY_OUT;
  return stream.writable || traceFlow(image, entryOf(stream), profile).reachesHost ? MAY_CALL_HOST : image;
}

export const HEADER_WORDS = 8;

/** The `struct stream` of protocol.h, where `code` is what goes with it. */
export function headerOf(image: Image, { address, words }: GuardedCode, cases: number): number[] {
  return [image.stream.address, image.size, image.pages, image.pagesSize, image.filler, address, words.length, cases];
}
