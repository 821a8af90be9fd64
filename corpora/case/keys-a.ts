import type { Profile } from '../../emulator/profile.ts';
import { setFixedPsrBits } from '../../emulator/quirks/chips/state.ts';
import { APSR, APSR_BITS, EXECUTION, IT_BITS, LR, SP, T_BIT } from '../../emulator/state.ts';
import {
  bankedWord,
  CPACR,
  CPACR_BITS,
  CPSR,
  EXCEPTION_MODES,
  EXECUTION_BITS,
  hasSpsr,
  J_BIT,
  MODE_BITS,
  MODES,
  mirror,
  psrBits,
  SPSR,
  spsrWord,
  VALID_MODES,
  VECTOR,
} from '../../emulator/system/registers.ts';
import { hex } from '../text/hex.ts';
import { KeyError } from '../text/key-error.ts';
import type { PartialState } from './case.ts';
import type { Kind, StateKey } from './key.ts';

function key(name: string, kind: Kind, word: number, more: Partial<StateKey> = {}): StateKey {
  return { name, kind, word, size: 1, bits: -1, exists: (profile) => profile.kind === 'A', ...more };
}

function bankedKeys(name: keyof typeof MODES): StateKey[] {
  const names = ['r8', 'r9', 'r10', 'r11', 'r12', 'sp', 'lr'];
  const keys = names.map((register, i) => key(`${register}_${name}`, 'register', bankedWord(MODES[name], 8 + i)));
  return name === 'usr' || name === 'fiq' ? keys : keys.slice(SP - 8);
}

/** The A profile's privileged keys. */
export const A_KEYS: readonly StateKey[] = [
  key('cpsr', 'system', CPSR),
  key('spsr', 'system', SPSR),
  key('vector', 'system', VECTOR, { bits: 0x1c }),
  key('cpacr', 'system', CPACR, {
    bits: CPACR_BITS,
    fallback: CPACR_BITS,
    exists: ({ kind, features }) => kind === 'A' && features.has('fp'),
  }),
  ...bankedKeys('usr'),
  ...EXCEPTION_MODES.flatMap((name) => [...bankedKeys(name), key(`spsr_${name}`, 'system', spsrWord(MODES[name]))]),
];

/** A view of `cpsr`, which is read but never written. */
export const MODE_KEY: StateKey = key('mode', 'system', CPSR, { bits: MODE_BITS, names: MODES });

function refusal({ name }: StateKey, problem: string): KeyError {
  return new KeyError(['initial', name], problem);
}

/** Passes the flags and the execution state of `cpsr` on to the keys that share them. */
function splitCpsr(cpsr: StateKey, { state: { words }, keys }: PartialState): void {
  const value = words[CPSR];
  if ((value ^ words[EXECUTION]) & T_BIT) {
    throw refusal(cpsr, `its T bit contradicts the case's "isa"; did you mean "${hex(value ^ T_BIT)}"?`);
  }
  if (value & J_BIT) throw refusal(cpsr, 'has J set, but a case is in a32 or t32');
  if (value & IT_BITS && !(value & T_BIT)) throw refusal(cpsr, 'has IT bits, but a32 has no IT blocks');
  const other = keys.find(({ word, bits }) => (word === APSR || word === EXECUTION) && (words[word] ^ value) & bits);
  if (other) throw refusal(other, 'contradicts "cpsr", which holds the same bits; give only one, or give "mode"');
  words[APSR] = value & APSR_BITS;
  words[EXECUTION] = value & EXECUTION_BITS;
}

/** Two words are one register in this mode, so either may be given. */
function join(current: number, banked: number, { state: { words }, keys }: PartialState): void {
  const [first, second] = [current, banked].map((word) => keys.find((k) => k.word === word));
  if (first && second && words[current] !== words[banked]) {
    throw refusal(second, `contradicts "${first.name}", which is the same register in this mode`);
  }
  words[current] = words[banked] = words[first ? current : banked];
}

/** Fills in what a privileged initial state leaves out, and refuses one that no CPU can be in. */
export function completeStateA(profile: Profile, start: PartialState): void {
  const { words } = start.state;
  const status = start.keys.find(({ word }) => word === CPSR);
  if (!status) words[CPSR] = MODES.svc;
  const mode = words[CPSR] & MODE_BITS;
  if (status && !VALID_MODES.includes(mode)) {
    const modes = Object.entries(MODES).map(([name, value]) => `${name} ${hex(value, 2)}`);
    throw refusal(status, `${hex(mode, 2)} is not a mode; there are ${modes.join(', ')}`);
  }
  if (!start.keys.some(({ word }) => word === CPACR) && profile.features.has('fp')) words[CPACR] = CPACR_BITS;
  for (const given of start.keys) {
    const lacking = /^[cs]psr/.test(given.name) ? words[given.word] & ~psrBits(profile) : 0;
    if (lacking) throw refusal(given, `${profile.name} has no PSR bits ${hex(lacking)}`);
    if (given.name === 'vector') throw refusal(given, 'belongs in "expected"');
    if (given.name === 'spsr' && !hasSpsr(mode)) throw refusal(given, 'User and System mode have no SPSR');
    if (given.name === 'cpsr') splitCpsr(given, start);
  }
  for (let n = 8; n <= LR; n++) join(n, bankedWord(mode, n), start);
  if (hasSpsr(mode)) join(SPSR, spsrWord(mode), start);
  setFixedPsrBits(profile, words);
  mirror(words);
}
