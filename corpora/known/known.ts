import { z } from 'zod';
import { isAmong, type Profile } from '../../emulator/profile.ts';
import { APSR, EXECUTION, MEMORY_FAULT, OUTCOME, type Outcome } from '../../emulator/state.ts';
import { CFSR, DIVBYZERO, NOCP, NS, UNDEFINSTR } from '../../emulator/system/m/registers.ts';
import { CPSR } from '../../emulator/system/registers.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { isBusKey } from '../case/bus.ts';
import type { StateKey } from '../case/key.ts';
import { copyInSlab } from '../case/slab.ts';
import { outcomeOf, type State } from '../case/state.ts';
import { KEYS_BY_NAME, kindOf } from '../case/state-keys.ts';
import { readJsonFile } from '../text/json-file.ts';
import { type Bits, parseBits } from './bits.ts';
import { holds } from './condition.ts';
import { type Departure, momentOf } from './departure.ts';
import { hasGist } from './last-words.ts';
import { CONDITION_DATA, CONDITION_QUIRKS } from './older-names.ts';
import { matchesEncoding } from './patterns.ts';
import type { InstructionTest } from './predicate.ts';
import { divergenceSchema, type KnownDivergence } from './schema.ts';
import { boundFor, isAtLeast } from './versions.ts';

export type { KnownDivergence };

type Scoped = Pick<KnownDivergence, 'when'>;

/** Reads a JSON array of known divergences. */
export function readKnown(file: string): KnownDivergence[] {
  return readJsonFile(file, z.array(divergenceSchema)).value;
}

/** Whether an entry is about a backend. One whose version is not given, or has no number, may be any version. */
export function concerns(
  {
    backend,
    needsLinux,
    introducedIn,
    fixedIn,
  }: Pick<KnownDivergence, 'backend' | 'needsLinux' | 'introducedIn' | 'fixedIn'>,
  product: string,
  bareMetal: boolean = false,
  version?: string,
): boolean {
  return (
    (typeof backend === 'string' ? backend === product : backend.includes(product)) &&
    !(needsLinux && bareMetal) &&
    isAtLeast(version, boundFor(introducedIn, product)) !== false &&
    isAtLeast(version, boundFor(fixedIn, product)) !== true
  );
}

/** By pattern: its width in bits, its mask and its value. */
const wordPatterns = new Map<string, readonly [number, number, number]>();

export function wordPatternOf(pattern: string): readonly [width: number, mask: number, value: number] {
  let parsed = wordPatterns.get(pattern);
  if (!parsed) {
    const digits = pattern.replaceAll(' ', '');
    const bitsOf = (text: string): number => Number.parseInt(text.replaceAll('x', '0'), 2) | 0;
    parsed = [digits.length, bitsOf(digits.replaceAll('0', '1')), bitsOf(digits)];
    wordPatterns.set(pattern, parsed);
  }
  return parsed;
}

function fits(pattern: string, { word, size }: Instruction): boolean {
  const [width, mask, value] = wordPatternOf(pattern);
  return width === size * 8 && (word & mask) === value;
}

/** The id of the shipped quirk that an entry gives its backend, if it gives one. */
export function quirkIdOf({ quirk, when: { condition = '' } }: KnownDivergence): string | undefined {
  return quirk ?? CONDITION_QUIRKS[condition];
}

/** Whether the instruction was undefined, though the outcome names the fault in stacking that followed. */
function isUndefinedBeforeStacking({ kind }: Profile, { words }: State): boolean {
  const causes = (words[CFSR] | words[NS + CFSR]) & (UNDEFINSTR | NOCP | DIVBYZERO);
  return kind === 'M' && words[OUTCOME] === MEMORY_FAULT && causes !== 0;
}

function allows<T>(list: readonly T[] | undefined, value: T): boolean {
  return list?.includes(value) ?? true;
}

function endsIn(outcomes: readonly Outcome[] | undefined, profile: Profile, state: State): boolean {
  if (allows(outcomes, outcomeOf(state))) return true;
  return allows(outcomes, 'undefined') && isUndefinedBeforeStacking(profile, state);
}

/** `encoding` is the name that findings give an instruction. */
export function fitsEncoding({ encodings }: InstructionTest, encoding: string): boolean {
  return encodings?.some((pattern) => matchesEncoding(pattern, encoding)) ?? true;
}

/** Whether an instruction passes the tests of its word and its place. */
export function fitsWord(when: InstructionTest, instruction: Instruction): boolean {
  const { context, fields } = instruction;
  return (
    (when.isa ?? context.isa) === context.isa &&
    (when.inITBlock ?? context.inITBlock) === context.inITBlock &&
    (when.words?.some((pattern) => fits(pattern, instruction)) ?? true) &&
    (when.fields === undefined || Object.entries(when.fields).every(([name, values]) => values.includes(fields[name])))
  );
}

/** All of an entry's predicate but what may differ. */
function applies({ when }: Scoped, departure: Departure): boolean {
  const { profile } = departure.case;
  return (
    (when.cpu === undefined || isAmong(profile, when.cpu)) &&
    endsIn(when.coreOutcome, profile, departure.core) &&
    endsIn(when.backendOutcome, profile, departure.backend) &&
    (when.says === undefined || hasGist(departure.lastWords ?? '', when.says)) &&
    fitsEncoding(when, departure.encoding) &&
    fitsWord(when, departure.instruction) &&
    (when.between === undefined || when.between === (departure.between ?? false)) &&
    (when.if === undefined || holds(when.if, momentOf(departure))) &&
    (when.condition === undefined ||
      (when.condition in CONDITION_DATA && covers({ when: CONDITION_DATA[when.condition] }, departure)))
  );
}

const parsedBits = new WeakMap<readonly string[], Bits>();

/** Every hit in an entry's scope asks again. */
function parsedOnce(names: readonly string[]): Bits {
  const bits = parsedBits.get(names) ?? parseBits(names);
  parsedBits.set(names, bits);
  return bits;
}

function differsIn({ word, size, bits }: StateKey, a: Int32Array, b: Int32Array): boolean {
  for (let i = word; i < word + size; i++) if ((a[i] ^ b[i]) & bits) return true;
  return false;
}

/** The departure less an entry's `bits`; the very same one if none of them differs. */
function withoutBits(departure: Departure, { bits = [], stuck }: KnownDivergence['when']): Departure {
  const { mask, memory } = parsedOnce(bits);
  const { core, backend } = departure;
  // The CPSR repeats the flags and the execution state.
  const inCpsr = departure.case.profile.kind === 'A' ? mask[APSR] | mask[EXECUTION] : 0;
  let { words } = backend;
  for (let i = 0; i < words.length; i++) {
    const wrong = words[i] ^ core.words[i];
    if (wrong === 0) continue;
    const wrongWay = stuck === undefined ? -1 : stuck === 'set' ? words[i] : ~words[i];
    const mended = wrong & (mask[i] | (i === CPSR ? inCpsr : 0)) & wrongWay;
    if (mended !== 0 && words === backend.words) words = copyInSlab(words);
    if (mended !== 0) words[i] ^= mended;
  }
  const fields = departure.fields.filter((field) => {
    const key = KEYS_BY_NAME.get(field);
    return key ? differsIn(key, words, core.words) : !memory;
  });
  const same = fields.length === departure.fields.length && words === backend.words;
  return same ? departure : { ...departure, backend: { ...backend, words }, fields };
}

/** Whether one entry explains all of a departure. */
export function covers(divergence: Scoped, departure: Departure): boolean {
  if (!applies(divergence, departure)) return false;
  const { kinds, bits, along } = divergence.when;
  // Wrong accesses and cycles come along with any other fault. By themselves they are covered only by their kinds.
  if (departure.fields.some(isBusKey)) {
    const fields = departure.fields.filter((field) => !isBusKey(field));
    return fields.length > 0
      ? covers(divergence, { ...departure, fields })
      : departure.fields.every((key) => kinds?.includes(kindOf(key)));
  }
  if (!kinds && !bits && !along) return departure.fields.length > 0;
  const main = along ? withoutBits(departure, { bits: along }) : departure;
  const { fields } = bits ? withoutBits(main, divergence.when) : main;
  return main.fields.length > 0 && fields.every((field) => allows(kinds ?? (bits && []), kindOf(field)));
}

/** Whether an entry explains any of a departure, which may have other faults in it too. */
export function shows(divergence: KnownDivergence, departure: Departure): boolean {
  const { when } = divergence;
  if (!when.bits) return covers(divergence, departure);
  const inKinds = departure.fields.some((field) => when.kinds?.includes(kindOf(field)));
  return applies(divergence, departure) && (inKinds || withoutBits(departure, when) !== departure);
}

/**
 * The entries that explain a departure together, or none if anything is left over. Each with `bits` takes those
 * away, and one entry may cover the rest. The entries must be those that concern the backend.
 */
export function explaining<T extends Scoped>(entries: readonly T[], departure: Departure): T[] {
  const whole = entries.find((entry) => covers(entry, departure));
  if (whole) return [whole];
  const parts: T[] = [];
  let rest = departure;
  for (const entry of entries) {
    const less = entry.when.bits && applies(entry, departure) ? withoutBits(rest, entry.when) : rest;
    if (less !== rest) parts.push(entry);
    rest = less;
  }
  if (parts.length === 0 || rest.fields.length === 0) return parts;
  const last = entries.find((entry) => covers(entry, rest));
  return last ? entries.filter((entry) => entry === last || parts.includes(entry)) : [];
}
