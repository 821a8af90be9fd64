import { ALL_CPU_NAMES, DEFAULT_CPU, PROFILES, type Profile } from '../../../emulator/profile.ts';
import { EXECUTION, FPSCR, IT_BITS, OUTCOME, PC, SP, T_BIT, UNSUPPORTED, USER_WORDS } from '../../../emulator/state.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import { resetFpscr } from '../../../emulator/vfp/fpscr.ts';
import { messageOf } from '../../text/errors.ts';
import { hex } from '../../text/hex.ts';
import { KeyError, quote } from '../../text/key-error.ts';
import { MAX_NAME_CHARACTERS } from '../../text/limits.ts';
import { suggestion } from '../../text/suggest.ts';
import { CASE_FORMAT, type ParsedCase, type PartialState } from '../case.ts';
import { completeStateA } from '../keys-a.ts';
import { spAliasM } from '../keys-m.ts';
import { codeAddressOf } from '../memory-map.ts';
import { inRam, parseRam, type Ram } from '../ram.ts';
import { readByte } from '../state.ts';
import { KEYS_BY_NAME } from '../state-keys.ts';
import { byteLength, bytesOf, type Stream } from '../stream.ts';
import { parseCode, parseWritable } from './code.ts';
import { canonicalKey, parseState } from './state.ts';
import { isObject, parseChoice, parseIsa } from './value.ts';

const CASE_KEYS = ['format', 'name', 'cpu', 'ram', 'isa', 'code', 'writable', 'initial', 'expected'];

function checkFormat(format: unknown): void {
  if (format === CASE_FORMAT || format === undefined) return;
  const version = typeof format === 'string' || typeof format === 'number' ? Number(format) : Number.NaN;
  if (version === CASE_FORMAT) return;
  const newer = `${version} is newer than this armdiff, which reads format ${CASE_FORMAT}; update armdiff`;
  throw new KeyError(['format'], version > CASE_FORMAT ? newer : `must be ${CASE_FORMAT}, not ${quote(format)}`);
}

function withCanonicalKeys(value: Record<string, unknown>): Record<string, unknown> {
  const typed = Object.keys(value);
  if (typed.every((key) => CASE_KEYS.includes(key))) return value;
  // A newer format explains keys that this one does not know.
  checkFormat(value.format);
  const canonical: Record<string, unknown> = {};
  for (const key of typed) {
    const name = canonicalKey(key);
    if (!CASE_KEYS.includes(name)) {
      const isState = KEYS_BY_NAME.has(name) || name === 'memory';
      const advice = isState ? '; it belongs inside "initial" or "expected"' : suggestion(name, CASE_KEYS);
      throw new KeyError([key], `unknown key${advice || `; a case has ${CASE_KEYS.join(', ')}`}`);
    }
    if (name in canonical) throw new KeyError([key], 'is given twice');
    canonical[name] = value[key];
  }
  return canonical;
}

function isaOf(value: unknown, profile: Profile): Isa {
  const hasA32 = profile.features.has('a32');
  if (value === undefined && hasA32) throw new KeyError(['isa'], 'is missing; add "isa": "a32" or "t32"');
  const isa = parseIsa(value ?? 't32', ['isa']);
  if (isa === 'a32' && !hasA32) throw new KeyError(['isa'], `${profile.name} has no a32 instruction set; use t32`);
  return isa;
}

function ramOf(value: unknown): Ram | undefined {
  try {
    return value === undefined ? undefined : parseRam(value);
  } catch (error) {
    throw new KeyError(['ram'], messageOf(error));
  }
}

/** Gives the initial state the stream's address and instruction set, and refuses what cannot be a start. */
function placeStream(
  code: Omit<Stream, 'address'>,
  { state, keys, ranges }: PartialState,
  ram: Ram | undefined,
): Stream {
  const { isa } = code;
  const thumb = isa === 't32' ? T_BIT : 0;
  let address = codeAddressOf(ram);
  for (const { name } of keys) {
    if (name === 'pc') address = state.words[PC] >>> 0;
    if (name === 'outcome') throw new KeyError(['initial', name], 'belongs in "expected"');
    if (name === 'isa' && (state.words[EXECUTION] & T_BIT) !== thumb) {
      throw new KeyError(['initial', name], `contradicts the case's "isa", ${isa}`);
    }
  }
  if (!thumb && state.words[EXECUTION] & IT_BITS) throw new KeyError(['initial', 'itstate'], 'a32 has no IT blocks');
  const alignment = thumb ? 2 : 4;
  if (address % alignment !== 0) {
    const advice = `did you mean "${hex(address & -alignment)}"?`;
    throw new KeyError(['initial', 'pc'], `${isa} code must lie at a multiple of ${alignment}; ${advice}`);
  }
  const stream = { address, ...code, ram };
  const end = address + byteLength(stream);
  if (end > 2 ** 32) throw new KeyError(['initial', 'pc'], 'the code runs past the end of the address space');
  if (!inRam(ram, address, end - address)) throw new KeyError(['initial', 'pc'], `the code lies outside "ram"`);
  const outside = ranges.find((range) => !inRam(ram, range.address, range.size));
  if (outside) throw new KeyError(['initial', 'memory'], `${hex(outside.address)} lies outside "ram"`);
  if (ranges.some((range) => range.address < end && address < range.address + range.size)) {
    // Zeros pass: armdiff itself lists whole lines, and leaves the code's place in them empty.
    const clash = bytesOf(stream).findIndex((byte, i) => ![0, byte].includes(readByte(state, address + i)));
    if (clash >= 0) throw new KeyError(['initial', 'memory'], `contradicts the code at ${hex(address + clash)}`);
  }
  state.words[PC] = address;
  state.words[EXECUTION] |= thumb;
  return stream;
}

/** `sp` and the banked register in use are one, so either may be given. */
function joinStackPointers(profile: Profile, { state: { words }, keys }: PartialState): void {
  const alias = spAliasM(profile, words);
  const banked = keys.find(({ word }) => word === alias);
  if (!keys.some(({ word }) => word === SP)) words[SP] = words[alias];
  else if (banked && words[alias] !== words[SP]) {
    throw new KeyError(['initial', banked.name], 'contradicts "sp", which is the same register in this mode');
  }
  words[alias] = words[SP];
}

function parseExpected(text: unknown, profile: Profile, width: number): PartialState {
  const expected = parseState(text, 'expected', profile);
  if (expected.keys.length === 0 && expected.ranges.length === 0 && !expected.state.bus) {
    throw new KeyError(['expected'], 'is empty and would check nothing; list a key, or leave it out to ask the oracle');
  }
  if (expected.state.words[OUTCOME] === UNSUPPORTED) {
    throw new KeyError(['expected', 'outcome'], '"unsupported" is never a result; such a case is skipped');
  }
  const privileged = width === USER_WORDS ? expected.keys.find(({ word }) => word >= width) : undefined;
  if (privileged) {
    throw new KeyError(['expected', privileged.name], 'is privileged state, so "initial" needs a privileged key too');
  }
  return expected;
}

/** Checks a case and turns it into binary form. An InputError names the key at fault. */
export function parseCase(value: unknown): ParsedCase {
  if (!isObject(value)) throw new KeyError([], `a case must be a JSON object, not ${quote(value)}`);
  const text = withCanonicalKeys(value);
  const { name } = text;
  checkFormat(text.format);
  if (name !== undefined && (typeof name !== 'string' || name.length > MAX_NAME_CHARACTERS)) {
    throw new KeyError(['name'], `must be a string of at most ${MAX_NAME_CHARACTERS} characters`);
  }
  const profile = PROFILES[text.cpu === undefined ? DEFAULT_CPU : parseChoice(text.cpu, ALL_CPU_NAMES, ['cpu'])];
  const isa = isaOf(text.isa, profile);
  const code = { isa, ...parseCode(text.code, isa, profile), ...parseWritable(text.writable) };
  const start = parseState(text.initial === undefined ? {} : text.initial, 'initial', profile);
  const stream = placeStream(code, start, ramOf(text.ram));
  if (!start.keys.some(({ word }) => word === FPSCR)) start.state.words[FPSCR] = resetFpscr(profile);
  if (profile.kind === 'M') joinStackPointers(profile, start);
  else if (start.state.words.length > USER_WORDS) completeStateA(profile, start);
  const { state: initial, ranges } = start;
  const expected =
    text.expected === undefined ? undefined : parseExpected(text.expected, profile, initial.words.length);
  return { name, profile, stream, initial, ranges, expected };
}
