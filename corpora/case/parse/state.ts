import type { Profile } from '../../../emulator/profile.ts';
import { APSR, APSR_BITS, itStateBits, OUTCOMES, PRIVILEGED_WORDS, USER_WORDS } from '../../../emulator/state.ts';
import { hex } from '../../text/hex.ts';
import { KeyError, type KeyPath, quote } from '../../text/key-error.ts';
import { suggestion } from '../../text/suggest.ts';
import { BUS_KEYS, type Bus, isBusKey } from '../bus.ts';
import type { PartialState } from '../case.ts';
import type { StateKey } from '../key.ts';
import { emptyState, type Range } from '../state.ts';
import { apsrBits, KEYS_BY_NAME } from '../state-keys.ts';
import { withBusKey } from './bus.ts';
import { parseMemory } from './memory.ts';
import { isObject, parseChoice, parseIsa, readInteger, readPlainHex } from './value.ts';

export { isObject };

const ALIASES: ReadonlyMap<string, string> = new Map(
  Object.entries({ r13: 'sp', r14: 'lr', r15: 'pc', sb: 'r9', sl: 'r10', fp: 'r11', ip: 'r12' }),
);

/** A key's name in the spelling that armdiff writes. */
export function canonicalKey(typed: string): string {
  const name = typed.trim().toLowerCase();
  return ALIASES.get(name) ?? name;
}

function unknownKey(typed: string, path: string, profile: Profile | undefined): KeyError {
  const name = canonicalKey(typed);
  const names = [...KEYS_BY_NAME.values()].filter((key) => !profile || (key.exists?.(profile) ?? true));
  let advice = suggestion(name, [...names.map((key) => key.name), 'memory', ...BUS_KEYS]);
  if (/^([cx]?psr|flags|nzcvq?|[nzcvq]|ge)$/.test(name)) advice = '; the flags go in apsr, with N at bit 31';
  if (/^[rsdq]\d+$/.test(name) && !/^.0\d/.test(name)) advice = '; there are r0-r15, s0-s31, d0-d31 and q0-q15';
  return new KeyError([path, typed], `unknown key${advice}`);
}

/** The value being read, low word first. */
const words = new Int32Array(4);
/** The bits of the state that earlier keys gave. */
const given = new Int32Array(PRIVILEGED_WORDS);

/** Leaves the key's value in `words`, with its bits in their places. */
function readValue(key: StateKey, value: unknown, path: string, name: string): void {
  if (key.name === 'outcome') {
    words[0] = OUTCOMES.indexOf(parseChoice(value, OUTCOMES, [path, name]));
  } else if (key.name === 'isa') {
    words[0] = parseIsa(value, [path, name]) === 't32' ? key.bits : 0;
  } else if (key.name === 'itstate') {
    readInteger(value, 8, words, [path, name]);
    words[0] = itStateBits(words[0]);
  } else if (key.name === 'endianstate') {
    readInteger(value, 1, words, [path, name]);
    words[0] *= key.bits;
  } else if (key.names && typeof value === 'string' && !/^\s*\d/.test(value)) {
    words[0] = key.names[parseChoice(value, Object.keys(key.names), [path, name])];
  } else if (!readPlainHex(value, key.size, words)) {
    readInteger(value, key.size * 32, words, [path, name]);
  }
}

/**
 * A CPSR or xPSR pasted from a debugger may stand for the APSR, as long as its other bits say nothing that matters:
 * User mode with any interrupt masks, and the T bit, for which `isa` speaks.
 */
function checkApsr(value: number, profile: Profile, path: KeyPath): void {
  // A finding may expect, from a faulty oracle, a flag that the profile lacks.
  const lacking = path[0] === 'initial' ? value & APSR_BITS & ~apsrBits(profile) : 0;
  if (lacking) throw new KeyError(path, `${profile.name} has no ${lacking & (1 << 27) ? 'Q flag' : 'GE flags'}`);
  const other = value & ~APSR_BITS;
  if (other === 0 || (profile.kind === 'M' ? other === 1 << 24 : (other & ~0x1e0) === 0x10)) return;
  const meant = value >>> 4 === 0 ? value << 28 : value & APSR_BITS;
  throw new KeyError(
    path,
    `${hex(value)} has bits outside NZCVQ (31-27) and GE (19-16); did you mean "${hex(meant)}"?`,
  );
}

function checkAgainstProfile(key: StateKey, profile: Profile, path: string, name: string): void {
  if (key.exists && !key.exists(profile)) {
    throw new KeyError([path, name], `${profile.name} has no ${key.name}; remove it or choose another "cpu"`);
  }
  if (key.word === APSR) {
    if (words[0] & ~apsrBits(profile)) checkApsr(words[0], profile, [path, name]);
  } else if (words[0] & ~key.bits) {
    throw new KeyError([path, name], `${hex(words[0])} has bits outside ${hex(key.bits)}`);
  }
}

function keyNamed(name: string): StateKey | undefined {
  return KEYS_BY_NAME.get(name) ?? KEYS_BY_NAME.get(canonicalKey(name));
}

function contradiction(text: Record<string, unknown>, name: string, key: StateKey, path: string): KeyError {
  const other = Object.keys(text).find((earlier) => {
    const { word = -1, size = 0, bits = 0 } = keyNamed(earlier) ?? {};
    return word < key.word + key.size && key.word < word + size && (bits & key.bits) !== 0;
  });
  return new KeyError([path, name], `contradicts ${quote(other)}, which names the same bits; give only one of them`);
}

/**
 * Reads `initial`, `expected` or a backend's answer. The state is wide only if it has a privileged key. With a
 * profile, keys and bits that it lacks are refused; without, as for an answer, bits outside a key are dropped.
 */
export function parseState(text: unknown, path: string, profile?: Profile): PartialState {
  if (!isObject(text)) throw new KeyError([path], `must be an object, not ${quote(text)}`);
  const names = Object.keys(text);
  const named = names.map(keyNamed);
  const state = emptyState(named.some((key) => key && key.word >= USER_WORDS) ? PRIVILEGED_WORDS : USER_WORDS);
  const keys: StateKey[] = [];
  let ranges: Range[] | undefined;
  let bus: Bus | undefined;
  given.fill(0);
  for (let n = 0; n < names.length; n++) {
    const name = names[n];
    const key = named[n];
    if (!key) {
      const other = canonicalKey(name);
      if (isBusKey(other)) {
        bus = withBusKey(bus, other, text[name], [path, name]);
        continue;
      }
      if (other !== 'memory') throw unknownKey(name, path, profile);
      if (ranges) throw new KeyError([path, name], 'is given twice');
      ranges = parseMemory(text[name], state, [path, name]);
      continue;
    }
    readValue(key, text[name], path, name);
    if (profile) checkAgainstProfile(key, profile, path, name);
    const overlaps = (given[key.word] & key.bits) !== 0;
    for (let i = 0, at = key.word; i < key.size; i++, at++) {
      if ((state.words[at] ^ words[i]) & given[at] & key.bits) throw contradiction(text, name, key, path);
      state.words[at] |= words[i] & key.bits;
      given[at] |= key.bits;
    }
    if (!overlaps || !keys.includes(key)) keys.push(key);
  }
  return { state: bus ? { ...state, bus } : state, keys, ranges: ranges ?? [] };
}
