/**
 * States that chance is slow to draw: every operand at one extreme, and one operand on either side of the value at
 * which a flag changes. The core finds that value by bisection, so no instruction needs a rule of its own.
 */

import { APSR, FPSCR, SP, VECTORS } from '../../emulator/state.ts';
import { EVENTS } from '../../oracle/core/events.ts';
import type { Operands } from './operands.ts';
import type { Random } from './random.ts';
import { LANES, type Lanes } from './values/lanes.ts';

/** IXC changes at almost any value, and so has no boundary worth a search. */
const WATCHED = ['V set', 'V cleared', 'C set', 'C cleared', 'IOC', 'OFC', 'UFC', 'Q saturation', 'QC saturation']
  .map((name) => 1 << EVENTS.indexOf(name))
  .reduce((all, bit) => all | bit);
export const STICKY_APSR = 1 << 27;
export const STICKY_FPSCR = 0x0800009f;
/** Where a boundary lies depends on the other operands, so it is sought with so many draws of those. */
const SEARCHES = 2;
const MOST_BOUNDARIES = 3;
/** Flushing and rounding decide what a boundary of floating point gives, so it is met under so many draws of FPSCR. */
const MODES = 3;
const PACKED = [LANES.i32, LANES.i16, LANES.i8];

/** A core register or a doubleword. */
interface Operand {
  /** Its first word in the state. */
  readonly at: number;
  readonly size: number;
  readonly lanes: Lanes;
}

/** Sets the operands of a state that has been drawn. */
export type Aim = (words: Int32Array) => void;

/** Runs the state as it stands, and gives the instruction's events. */
type Run = () => number;

function operandsIn({ data, vectors }: Operands, packed: Lanes): Operand[] {
  return [
    ...data.filter((register) => register !== SP).map((at) => ({ at, size: 1, lanes: packed })),
    ...vectors.flatMap(({ lanes, doublewords }) => doublewords.map((d) => ({ at: VECTORS + 2 * d, size: 2, lanes }))),
  ];
}

function laneOf(words: Int32Array, { at, lanes: { width } }: Operand): bigint {
  const low = BigInt(words[at] >>> 0);
  return BigInt.asIntN(width, width > 32 ? low | (BigInt(words[at + 1]) << 32n) : low);
}

/** One lane's flag would hide another's, so all lanes get the value. */
function setLanes(words: Int32Array, { at, size, lanes: { width } }: Operand, value: bigint): void {
  let low = Number(BigInt.asIntN(32, BigInt.asUintN(width, value)));
  for (let filled = width; filled < 32; filled *= 2) low |= low << filled;
  words[at] = low;
  if (size > 1) words[at + 1] = width > 32 ? Number(BigInt.asIntN(32, value >> 32n)) : low;
}

/** The least and the greatest value of a signed lane. */
function extremesOf({ width }: Lanes): bigint[] {
  const sign = 1n << BigInt(width - 1);
  return [-sign, sign - 1n];
}

/** Ascending values that span a lane's range: for floating point, the normal numbers of one sign. */
function spanOf(lanes: Lanes, drawn: bigint): bigint[] {
  const [least, greatest] = extremesOf(lanes);
  if (!lanes.float) return [least, 0n, greatest];
  const leastNormal = 1n << BigInt(lanes.float.precision - 1);
  const infinity = -least - leastNormal;
  return [leastNormal, infinity / 2n, infinity - 1n].map((size) => (drawn < 0n ? least + size : size));
}

/** The two neighbouring values between which an event comes or goes. It does so between `low` and `high`. */
function bisect(random: Random, low: bigint, high: bigint, isAsLow: (value: bigint) => boolean): bigint[] {
  while (high - low > 1n) {
    // An exact half would have zeros at its end, and an exact result raises fewer flags.
    const middle = low + 1n + (((high - low - 1n) * BigInt(0x7000 + random.below(0x2000))) >> 16n);
    if (isAsLow(middle)) low = middle;
    else high = middle;
  }
  return [low, high];
}

/** The boundaries of each operand in turn, while the others keep what they have. Each is an aim for either side. */
function boundariesIn(random: Random, operands: readonly Operand[], words: Int32Array, run: Run): Aim[][] {
  words[APSR] &= ~STICKY_APSR;
  words[FPSCR] &= ~STICKY_FPSCR;
  const [apsr, drawn] = [words[APSR], operands.map((operand) => laneOf(words, operand))];
  const boundaries: Aim[][] = [];
  const first = random.below(operands.length);
  let found = 0;
  for (let turn = 0; turn < operands.length; turn++) {
    const operand = operands[(first + turn) % operands.length];
    const aimAt = (value: bigint): Aim => {
      return (state) => {
        for (const [i, each] of operands.entries()) setLanes(state, each, each === operand ? value : drawn[i]);
        state[APSR] = apsr;
        state[FPSCR] &= ~STICKY_FPSCR;
      };
    };
    const eventsAt = (value: bigint): number => {
      setLanes(words, operand, value);
      return run() & WATCHED;
    };
    const span = spanOf(operand.lanes, drawn[operands.indexOf(operand)]);
    aimAt(span[0])(words);
    const events = span.map(eventsAt);
    for (let i = 1; i < span.length; i++) {
      const changing = (events[i - 1] ^ events[i]) & ~found;
      const event = changing & -changing;
      if (event === 0 || boundaries.length === MOST_BOUNDARIES) continue;
      found |= event;
      const isAsLow = (value: bigint): boolean => ((eventsAt(value) ^ events[i - 1]) & event) === 0;
      boundaries.push(bisect(random, span[i - 1], span[i], isAsLow).map(aimAt));
    }
  }
  return boundaries;
}

/** For a lone instruction. `words` is its state, which `run` runs, and which is drawn anew after each aim. */
export function* aimsFor(random: Random, named: Operands, words: Int32Array, run: Run): Generator<Aim> {
  const hasFloats = named.vectors.some(({ lanes }) => lanes.float);
  for (let search = 0; search < SEARCHES; search++) {
    const operands = operandsIn(named, random.percent(70) ? LANES.i32 : LANES.i16);
    for (const sides of boundariesIn(random, operands, words, run))
      for (let mode = hasFloats ? MODES : 1; mode > 0; mode--) yield* sides;
  }
  for (const packed of hasFloats ? [] : PACKED.slice(0, named.data.length > 0 ? undefined : 1)) {
    for (const side of [0, 1]) {
      yield (state) => {
        for (const operand of operandsIn(named, packed)) setLanes(state, operand, extremesOf(operand.lanes)[side]);
        state[APSR] &= ~STICKY_APSR;
        state[FPSCR] &= ~STICKY_FPSCR;
      };
    }
  }
}
