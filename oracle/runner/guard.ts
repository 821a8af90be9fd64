/**
 * Decides whether code can reach the host. It shares nothing with the core's table, on purpose: it works from a few
 * coarse bit patterns and errs towards "may branch", so a fault in the core cannot make it miss a system call.
 */
import type { Profile } from '../../emulator/profile.ts';

/** Words at a word-aligned address, with only traps around them. */
export interface GuardedCode {
  readonly address: number;
  readonly words: Int32Array;
}

export interface Flow {
  /** An SVC or a semihosting call may execute. */
  reachesHost: boolean;
  /** It may write the PC with a value that cannot be told from the code. */
  indirect: boolean;
  /** It may change instruction set or endianness, or end inside an IT block. */
  changesState: boolean;
  /** Where its direct branches go. */
  targets: number[];
}

export function a32CallsHost(word: number): boolean {
  return ((word & 0x0f000000) === 0x0f000000 && word >>> 28 !== 15) || (word & 0x0fffffff) === 0x010f0070;
}

export function t32CallsHost(halfword: number, { kind }: Profile): boolean {
  return halfword >>> 8 === 0xdf || halfword === 0xbabc || (kind === 'M' && halfword === 0xbeab);
}

/** Counts the UNPREDICTABLE ways too: the PC as any destination, or as a base that is written back. */
function a32MayWritePc(word: number): boolean {
  const high = ((word >>> 16) & 15) === 15;
  const low = ((word >>> 12) & 15) === 15;
  const group = (word >>> 25) & 7;
  if (group >= 6) return coprocessorPc(word);
  if (word >>> 28 === 15) return group === 4 || ((word & 0x0f100000) === 0x04000000 && high);
  if (group === 4) return high || (word & 0x108000) === 0x108000;
  // MSR with an immediate, and the hints.
  if ((word & 0x0fb00000) === 0x03200000) return false;
  const writesBackPc = high && (word & 0x01200000) !== 0x01000000;
  if (group === 2 || (group === 3 && !(word & 0x10))) return low || writesBackPc;
  // Multiplies, divides and USAD8 have their destination on top; the long ones have a second below it.
  if (group === 3 && word & 0x01000000 && ((word >>> 20) & 15) <= 8)
    return high || (low && (word & 0xf00000) === 0x400000);
  if ((word & 0x0f900090) === 0x01000080) return high || low;
  const multiplyOrExtraTransfer = (word & 0x0e000090) === 0x90;
  return low || (multiplyOrExtraTransfer && (writesBackPc || (word & 0xf000) === 0xe000));
}

/** The T32 exclusive, acquire-release, dual and table-branch group. */
function dualMayWritePc(first: number, second: number): boolean {
  const top = second >>> 12 === 15;
  const middle = ((second >>> 8) & 15) === 15;
  const load = (first & 0x10) !== 0;
  if (first & 0x120) return (load && (top || middle)) || (first & 0x2f) === 0x2f;
  if (!(first & 0x80)) return load ? top : middle;
  if (load) return top || (second & 0xe0) === 0 || (middle && (second & 0x30) === 0x30);
  return (second & 0x4f) === 0x4f;
}

function coprocessorPc(word: number): boolean {
  const high = ((word >>> 16) & 15) === 15;
  const low = ((word >>> 12) & 15) === 15;
  if ((word & 0x0fe00000) === 0x0c400000) return high || low;
  if ((word & 0x0e000000) === 0x0c000000) return high && (word & 0x200000) !== 0;
  return (word & 0x0f100010) === 0x0e100010 && low;
}

function narrowMayWritePc(halfword: number): boolean {
  return (halfword & 0xfc87) === 0x4487 || (halfword & 0xff00) === 0x4700 || (halfword & 0xff00) === 0xbd00;
}

function wideMayWritePc(first: number, second: number): boolean {
  const base = (first & 15) === 15;
  const top = second >>> 12 === 15;
  const middle = ((second >>> 8) & 15) === 15;
  if ((first & 0xec00) === 0xec00) return coprocessorPc((first << 16) | second);
  if ((first & 0xfe40) === 0xe800) return base || (second & 0x8000) !== 0 || ((first >>> 7) + 1) % 4 < 2;
  if ((first & 0xfe40) === 0xe840) return dualMayWritePc(first, second);
  // A load with the PC for its base is a literal, which is never written back.
  if ((first & 0xfe00) === 0xf800) return first & 0x10 ? top : base;
  if ((first & 0xff80) === 0xfb80) return top || middle;
  if ((first & 0xf800) === 0xf000 && second & 0x8000) return (second & 0x5000) === 0 && (first & 0x3c0) === 0x3c0;
  // TST, TEQ, CMN and CMP are AND, EOR, ADD and SUB with S set and the PC's number for no destination.
  const shiftedOrImmediate = (first & 0xfe00) === 0xea00 || (first & 0xfa00) === 0xf000;
  return middle && !(shiftedOrImmediate && [0x010, 0x090, 0x110, 0x1b0].includes(first & 0x1f0));
}

function narrowOffset(halfword: number): number | undefined {
  if (halfword >>> 12 === 0xd && (halfword & 0xe00) !== 0xe00) return (halfword << 24) >> 23;
  if (halfword >>> 11 === 0x1c) return (halfword << 21) >> 20;
  if ((halfword & 0xf500) === 0xb100) return ((halfword & 0x200) >>> 3) | ((halfword & 0xf8) >>> 2);
  return undefined;
}

function wideOffset(first: number, second: number): number | undefined {
  if ((first & 0xf800) !== 0xf000 || !(second & 0x8000)) return undefined;
  const [s, j1, j2, low] = [(first >>> 10) & 1, (second >>> 13) & 1, (second >>> 11) & 1, (second & 0x7ff) << 1];
  if (second & 0x5000) return (-s << 24) | ((j1 ^ s ^ 1) << 23) | ((j2 ^ s ^ 1) << 22) | ((first & 0x3ff) << 12) | low;
  if ((first & 0x380) === 0x380) return undefined;
  return (-s << 20) | (j2 << 19) | (j1 << 18) | ((first & 0x3f) << 12) | low;
}

/** A coarse first test of one instruction: either of its halves could be, or be the top of, a call to the host. */
export function looksLikeHostCall(word: number): boolean {
  const suspect = (half: number): boolean =>
    (half & 0x0f00) === 0x0f00 || half === 0xbabc || half === 0xbeab || (half & 0xfff) === 0x10f;
  return suspect(word & 0xffff) || suspect(word >>> 16);
}

/** Whether any word or halfword, read in either instruction set, calls the host. */
export function holdsHostCall({ words }: GuardedCode, profile: Profile): boolean {
  return words.some(
    (word) =>
      (profile.kind === 'A' && a32CallsHost(word)) ||
      t32CallsHost(word & 0xffff, profile) ||
      t32CallsHost(word >>> 16, profile),
  );
}

function looksLikeIt(halfword: number): boolean {
  return halfword >>> 8 === 0xbf && (halfword & 15) !== 0;
}

/** A branch can carry an IT block anywhere, so one such halfword in the code may cover any instruction. */
function holdsIt({ words }: GuardedCode): boolean {
  return words.some((word) => looksLikeIt(word & 0xffff) || looksLikeIt(word >>> 16));
}

/** By offset, with bit 0 set for T32, where a trace has been. */
let seen = new Uint8Array(0);

/**
 * Follows every path from `entry` (bit 0 set for T32), taking each branch both ways unless nothing can make it
 * conditional. Paths end at `exit`, if it is given. After an indirect branch any halfword may be next, in either
 * instruction set.
 */
export function traceFlow(
  code: GuardedCode,
  entry: number,
  profile: Profile,
  exit?: number,
  mayStartInIt: boolean = true,
): Flow {
  const flow: Flow = { reachesHost: false, indirect: false, changesState: false, targets: [] };
  const size = code.words.length * 4;
  const halfwordAt = (offset: number): number => (code.words[offset >> 2] >>> ((offset & 2) * 8)) & 0xffff;
  if (size > seen.length) seen = new Uint8Array(size);
  seen.fill(0, 0, size);
  const pending = [entry - code.address];
  const branch = (target: number, thumb: number): void => {
    flow.targets.push(code.address + target);
    flow.changesState ||= thumb !== (entry & 1);
    pending.push(target + thumb);
  };
  for (let at = pending.pop(); at !== undefined; at = pending.pop()) {
    const offset = at & ~1;
    if (offset < 0 || offset >= size || seen[at] || code.address + offset === exit) continue;
    seen[at] = 1;
    if (at === offset) {
      const word = code.words[offset >> 2];
      flow.reachesHost ||= a32CallsHost(word);
      // SETEND, or an MSR to the byte that holds E.
      flow.changesState ||=
        (word & 0xfff10000) === (0xf1010000 | 0) || ((word & 0x0db2f000) === 0x0122f000 && word >>> 28 !== 15);
      const exchange = word >>> 28 === 15 ? 1 : 0;
      if (((word >>> 25) & 7) === 5) branch(offset + 8 + ((word << 8) >> 6) + exchange * ((word >>> 23) & 2), exchange);
      else flow.indirect ||= a32MayWritePc(word);
      if (word >>> 24 !== 0xea) pending.push(at + 4);
      continue;
    }
    const first = halfwordAt(offset);
    if (first < 0xe800) {
      flow.reachesHost ||= t32CallsHost(first, profile);
      flow.indirect ||= narrowMayWritePc(first);
      flow.changesState ||= (first & 0xffe0) === 0xb640;
      if (looksLikeIt(first) && exit !== undefined) {
        let end = offset + 2;
        for (let mask = first & 15; mask; mask = (mask << 1) & 15) end += halfwordAt(end) < 0xe800 ? 2 : 4;
        flow.changesState ||= code.address + end > exit;
      }
      const distance = narrowOffset(first);
      if (distance !== undefined) branch(offset + 4 + distance, 1);
      if (first >>> 11 !== 0x1c || mayStartInIt || holdsIt(code)) pending.push(at + 2);
      continue;
    }
    // Before Thumb-2 these are the halves of BL, and the second branches through LR.
    flow.indirect ||= !profile.features.has('thumb2') && profile.kind === 'A';
    const second = halfwordAt(offset + 2);
    flow.changesState ||= (first & 0xffe0) === 0xf380 && (second & 0xd200) === 0x8200;
    const distance = wideOffset(first, second);
    if (distance === undefined) flow.indirect ||= wideMayWritePc(first, second);
    else if ((second & 0x5000) === 0x4000) branch((offset + 4 + distance) & ~3, 0);
    else branch(offset + 4 + distance, 1);
    const isJump = distance !== undefined && (second & 0x5000) === 0x1000 && profile.features.has('thumb2');
    if (!isJump || mayStartInIt || holdsIt(code)) pending.push(at + 4);
  }
  flow.reachesHost ||= flow.indirect && holdsHostCall(code, profile);
  return flow;
}
