/** Pins as they are stored: cases in format 1, each with how a backend's result differed from the core's. */

import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import { z } from 'zod';
import { OUTCOME } from '../../emulator/state.ts';
import { unlikeKeys } from '../case/bus.ts';
import type { Case } from '../case/case.ts';
import { isStateless } from '../case/format.ts';
import type { StateKey } from '../case/key.ts';
import { LINE_WORDS } from '../case/memory-map.ts';
import type { State } from '../case/state.ts';
import { cloneState } from '../case/state.ts';
import { KEYS_BY_NAME } from '../case/state-keys.ts';
import { InputError } from '../text/errors.ts';
import { hex } from '../text/hex.ts';
import { parsedBy } from '../text/json-file.ts';

export interface Pin {
  /** The encoding that it was drawn for. */
  readonly encoding: string;
  readonly case: Case;
  /** By key, or by the address of a line of memory: the bits in which each word differed. Nothing if it was right. Wrong accesses and cycles stand as they were. */
  readonly wrong?: Readonly<Record<string, readonly number[]>>;
}

const MOST_BYTES = 1 << 28;

const linesSchema = z.array(
  z.object({
    encoding: z.string(),
    case: z.custom<Case>((value) => typeof value === 'object' && value !== null),
    wrong: z.record(z.string(), z.array(z.int32())).optional(),
  }),
);

const storedSchema = z.strictObject({
  /** How many there are, and how many of them are wrong. These two are for the reader. */
  cases: z.int().nonnegative(),
  wrong: z.int().nonnegative(),
  /** Time ran out before half of those that were wanted had been taken. */
  isThin: z.boolean().optional(),
  /** A JSON list of them, compressed with Brotli, in Base64. */
  data: z.string(),
});

export type Pins = z.infer<typeof storedSchema>;

export function packPins(pins: readonly Pin[]): Pins {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 9, [constants.BROTLI_PARAM_LGWIN]: 22 };
  const data = brotliCompressSync(JSON.stringify(pins), { params }).toString('base64');
  return { cases: pins.length, wrong: pins.filter(({ wrong }) => wrong).length, data };
}

const DAMAGED = 'the pins are damaged; remove them, and run "armdiff corpus pin"';

function textOf({ data }: Pins): string {
  try {
    return brotliDecompressSync(Buffer.from(data, 'base64'), { maxOutputLength: MOST_BYTES }).toString();
  } catch {
    throw new InputError(DAMAGED);
  }
}

/** A campaign reads them once to plan, and once to replay. */
const unpacked = new WeakMap<Pins, readonly Pin[]>();

export function unpackPins(stored: Pins): readonly Pin[] {
  try {
    const pins = unpacked.get(stored) ?? linesSchema.parse(JSON.parse(textOf(stored)));
    unpacked.set(stored, pins);
    return pins;
  } catch {
    throw new InputError(DAMAGED);
  }
}

export const pinsSchema: z.ZodType<Pins> = storedSchema.superRefine(parsedBy(textOf));

/** What a pin keeps of a result that is not the `right` one. */
export function differenceOf(result: State, right: State, keys: readonly StateKey[]): Pin['wrong'] {
  const wrong: Record<string, number[]> = {};
  const note = (name: string, words: number[]): void => {
    if (words.some(Boolean)) wrong[name] = words;
  };
  const hasState = !isStateless(result.words[OUTCOME]);
  for (const { name, word, size, bits } of keys) {
    if (hasState || name === 'outcome')
      note(
        name,
        Array.from({ length: size }, (_, i) => (result.words[word + i] ^ right.words[word + i]) & bits),
      );
  }
  for (const address of hasState ? new Set([...result.memory.keys(), ...right.memory.keys()]) : []) {
    const [a, b] = [result, right].map(({ memory }) => memory.get(address));
    note(
      hex(address),
      Array.from({ length: LINE_WORDS }, (_, i) => (a?.[i] ?? 0) ^ (b?.[i] ?? 0)),
    );
  }
  for (const key of unlikeKeys(result.bus, right.bus)) wrong[key] = [...(result.bus?.[key] ?? [])];
  return Object.keys(wrong).length > 0 ? wrong : undefined;
}

/** The result that was pinned, given the `right` one. */
export function pinnedResult({ wrong = {} }: Pin, right: State): State {
  const { accesses = right.bus?.accesses, cycles = right.bus?.cycles, ...others } = wrong;
  const state = { ...cloneState(right), ...((accesses || cycles) && { bus: { accesses, cycles } }) };
  for (const [name, changes] of Object.entries(others)) {
    const key = KEYS_BY_NAME.get(name);
    if (!key && !state.memory.has(Number(name))) state.memory.set(Number(name), new Int32Array(LINE_WORDS));
    const words = key ? state.words.subarray(key.word) : state.memory.get(Number(name));
    for (const [i, change] of changes.entries()) if (words) words[i] ^= change;
  }
  return state;
}
