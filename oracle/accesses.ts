/**
 * Whether a run's data accesses are ones that the architecture permits, as it would for a device's registers. An aligned
 * access is made once, with its own size. Those of one instruction may be merged, and an unaligned one may be split.
 * Only on the ARM7TDMI are their order and their marks fixed too.
 */
import { type Bus, marksClash, SIZE, sameAccesses, WRITES } from '../corpora/case/bus.ts';
import type { Profile } from '../emulator/profile.ts';
import { CONTINUES, OR_UPPER_BYTE } from './core/bus-recorder.ts';

/** The widest aligned read in which a CPU may fetch a part of an unaligned load. */
const WIDEST_OVERREAD = 8;

/** Before Armv6 memory ignores the low bits of an address, so an adapter may leave them in or out. */
export function withoutLowBits({ version }: Profile, accesses: readonly number[]): readonly number[] {
  if (version >= 6) return accesses;
  return accesses.map((value, i) => (i % 2 === 0 ? value & -Math.min(4, accesses[i + 1] & SIZE) : value));
}

function followsInOrder(made: readonly number[], right: readonly number[], isOpen: boolean): boolean {
  if (isOpen ? made.length < right.length : made.length !== right.length) return false;
  for (let i = 0; i < right.length; i += 2) {
    const isByte = right[i + 1] & OR_UPPER_BYTE && (made[i + 1] & SIZE) === 1;
    const [address, flags] = isByte ? [right[i] + 1, right[i + 1] - 1] : [right[i], right[i + 1]];
    if (made[i] !== address || (made[i + 1] ^ flags) & (SIZE | WRITES) || marksClash(made[i + 1], flags)) return false;
  }
  return true;
}

/** Accesses that one instruction makes one after another, in one direction. */
interface Block {
  readonly address: number;
  readonly writes: number;
  /** By offset, up to its end: whether one access may stop there and the next start. */
  readonly cuts: boolean[];
  isUnaligned: boolean;
}

function blocksOf(right: readonly number[]): Block[] {
  const blocks: Block[] = [];
  for (let i = 0; i < right.length; i += 2) {
    const [address, flags] = [right[i], right[i + 1]];
    if (!(flags & CONTINUES)) blocks.push({ address, writes: flags & WRITES, cuts: [true], isUnaligned: false });
    const block = blocks[blocks.length - 1];
    const size = flags & SIZE;
    const isUnaligned = (address & (size - 1)) !== 0;
    block.isUnaligned ||= isUnaligned;
    for (let offset = 1; offset <= size; offset++) block.cuts.push(isUnaligned || offset === size);
  }
  return blocks;
}

/** How far into the block an access gets that must take in the byte at `offset`. It is 0 if it cannot be that one. */
function reachOf(block: Block, offset: number, address: number, flags: number): number {
  const size = flags & SIZE;
  const start = (address - block.address) | 0;
  if ((flags & WRITES) !== block.writes || start > offset || start + size <= offset) return 0;
  if (start === offset && block.cuts[start + size]) return start + size;
  const isAligned = size <= WIDEST_OVERREAD && (size & (size - 1)) === 0 && (address & (size - 1)) === 0;
  return block.isUnaligned && !block.writes && isAligned ? start + size : 0;
}

function coversBlocks(made: readonly number[], right: readonly number[], isOpen: boolean): boolean {
  const left = [...made];
  for (const block of blocksOf(right)) {
    for (let offset = 0; offset < block.cuts.length - 1; ) {
      let [at, reach] = [-2, 0];
      while (reach === 0 && at + 2 < left.length) {
        at += 2;
        reach = reachOf(block, offset, left[at], left[at + 1]);
      }
      if (reach === 0) return false;
      left.splice(at, 2);
      offset = reach;
    }
  }
  return isOpen || left.length === 0;
}

/** `core` is the bus of the core's run. Where that has too many accesses to keep, any pass. */
export function arePermitted(profile: Profile, accesses: readonly number[], core: Bus | undefined): boolean {
  const right = core?.accesses;
  if (!right || sameAccesses(accesses, right)) return true;
  const match = profile.chip === 'arm7tdmi' ? followsInOrder : coversBlocks;
  return match(withoutLowBits(profile, accesses), right, core.hasOpenAccesses === true);
}
