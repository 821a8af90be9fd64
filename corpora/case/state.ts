import { OUTCOME, OUTCOMES, type Outcome, USER_WORDS } from '../../emulator/state.ts';
import type { Bus } from './bus.ts';
import { LINE_BYTES, LINE_WORDS } from './memory-map.ts';

/** One CPU state: the record of emulator/state.ts, and memory as lines by unsigned address. The rest is zero. */
export interface State {
  readonly words: Int32Array;
  readonly memory: Map<number, Int32Array>;
  /** In a final state, where it was reported. */
  readonly bus?: Bus;
}

export function emptyState(width: number = USER_WORDS): State {
  return { words: new Int32Array(width), memory: new Map() };
}

export function cloneState({ words, memory }: State): State {
  return { words: words.slice(), memory: new Map([...memory].map(([address, line]) => [address, line.slice()])) };
}

export function outcomeOf(state: State): Outcome {
  return OUTCOMES[state.words[OUTCOME]];
}

function lineOf(address: number): number {
  return (address & -LINE_BYTES) >>> 0;
}

export function readByte({ memory }: State, address: number): number {
  const line = memory.get(lineOf(address));
  return line ? (line[(address >>> 2) % LINE_WORDS] >>> (address << 3)) & 0xff : 0;
}

export function writeByte({ memory }: State, address: number, value: number): void {
  const line = memory.get(lineOf(address)) ?? new Int32Array(LINE_WORDS);
  const index = (address >>> 2) % LINE_WORDS;
  line[index] = (line[index] & ~(0xff << (address << 3))) | (value << (address << 3));
  memory.set(lineOf(address), line);
}

export interface Range {
  readonly address: number;
  readonly size: number;
}

/** The ranges that the states' lines cover together, in ascending order. */
export function rangesOf(...states: State[]): Range[] {
  const ranges: Range[] = [];
  const lines = new Set(states.flatMap(({ memory }) => [...memory.keys()]));
  for (const address of [...lines].sort((a, b) => a - b)) {
    const last = ranges.at(-1);
    if (last && last.address + last.size === address)
      ranges[ranges.length - 1] = { ...last, size: last.size + LINE_BYTES };
    else ranges.push({ address, size: LINE_BYTES });
  }
  return ranges;
}
