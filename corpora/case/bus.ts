/** What a run did on the bus, besides the state that it left: its data accesses and its cycles. */
import { hex } from '../text/hex.ts';

/** Their keys in a final state, which are also the kinds of their findings. */
export const BUS_KEYS = ['accesses', 'cycles'] as const;

export type BusKey = (typeof BUS_KEYS)[number];

export function isBusKey(name: string): name is BusKey {
  return name === 'accesses' || name === 'cycles';
}

/** An access is two numbers: its address, then its size in bytes with these flags. The binary protocol has the same. */
export const SIZE = 0xff;
export const WRITES = 0x100;
/** Marks come in pairs. An access with neither of a pair does not say. */
export const SEQUENTIAL = 0x200;
export const NONSEQUENTIAL = 0x400;
export const LOCKED = 0x800;
export const UNLOCKED = 0x1000;
export const MARK_PAIRS: readonly number[] = [SEQUENTIAL | NONSEQUENTIAL, LOCKED | UNLOCKED];
export const MARKS = SEQUENTIAL | NONSEQUENTIAL | LOCKED | UNLOCKED;

/** Of a run's accesses only so many are kept. A run that should move as many bytes has none compared. */
export const MAX_ACCESSES = 4096;

/** The total, then the N, S and I cycles where they are told apart. */
export type Cycles = readonly number[];

/** What is missing was not reported. */
export interface Bus {
  readonly accesses?: readonly number[];
  readonly cycles?: Cycles;
  /** Only the core says this: the run makes further accesses that nothing fixes, such as those of an aborted load. */
  readonly hasOpenAccesses?: boolean;
  /** Likewise, where it counts no cycles: how many its quirks add to whatever is right. */
  readonly addedCycles?: number;
}

export const MARK_NAMES: Readonly<Record<string, number>> = {
  N: NONSEQUENTIAL,
  S: SEQUENTIAL,
  locked: LOCKED,
  unlocked: UNLOCKED,
};

/** Such as "write 4 0x02020000 N locked". */
export function formatAccess(address: number, flags: number): string {
  const marks = Object.keys(MARK_NAMES).filter((name) => flags & MARK_NAMES[name]);
  return [flags & WRITES ? 'write' : 'read', flags & SIZE, hex(address), ...marks].join(' ');
}

export function formatAccesses(accesses: readonly number[]): string {
  const texts = accesses.flatMap((address, i) => (i % 2 === 0 ? formatAccess(address, accesses[i + 1]) : []));
  return texts.join(', ') || 'none';
}

/** Such as "3" or "1N 1S 1I". */
export function formatCycles([total, ...parts]: Cycles): string {
  return parts.length === 0 ? String(total) : parts.map((amount, i) => `${amount}${'NSI'[i]}`).join(' ');
}

export function formatBus({ accesses, cycles }: Bus = {}): Partial<Record<BusKey, string>> {
  return { ...(accesses && { accesses: formatAccesses(accesses) }), ...(cycles && { cycles: formatCycles(cycles) }) };
}

/** Whether two accesses have opposite marks. */
export function marksClash(a: number, b: number): boolean {
  const both = (a | b) & MARKS;
  return (both & MARK_PAIRS[0]) === MARK_PAIRS[0] || (both & MARK_PAIRS[1]) === MARK_PAIRS[1];
}

/** Whether the access at `i` of one list is that at `k` of another, in all that both say. */
export function sameAccess(a: readonly number[], i: number, b: readonly number[], k: number): boolean {
  return a[i] === b[k] && ((a[i + 1] ^ b[k + 1]) & (SIZE | WRITES)) === 0 && !marksClash(a[i + 1], b[k + 1]);
}

export function sameAccesses(a: readonly number[], b: readonly number[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i += 2) if (!sameAccess(a, i, b, i)) return false;
  return true;
}

export function sameCycles(a: Cycles, b: Cycles): boolean {
  return a.every((amount, i) => amount === (b[i] ?? amount));
}

/** The keys that both have, and in which they say something else. */
export function unlikeKeys(a: Bus | undefined, b: Bus | undefined): BusKey[] {
  const keys: BusKey[] = [];
  if (a?.accesses && b?.accesses && !sameAccesses(a.accesses, b.accesses)) keys.push('accesses');
  if (a?.cycles && b?.cycles && !sameCycles(a.cycles, b.cycles)) keys.push('cycles');
  return keys;
}
