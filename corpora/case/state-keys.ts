import { VPR_BITS } from '../../emulator/mve/predication.ts';
import type { Profile } from '../../emulator/profile.ts';
import {
  APSR,
  APSR_BITS,
  E_BIT,
  EXECUTION,
  FPSCR,
  IT_BITS,
  OUTCOME,
  PRIVILEGED_WORDS,
  T_BIT,
  VECTORS,
  VPR,
} from '../../emulator/state.ts';
import { resetFpscr } from '../../emulator/vfp/fpscr.ts';
import { isBusKey } from './bus.ts';
import type { Kind, StateKey } from './key.ts';
import { A_KEYS, MODE_KEY } from './keys-a.ts';
import { M_KEYS } from './keys-m.ts';

export { apsrBits } from '../../emulator/profile.ts';

function key(name: string, kind: Kind, word: number, more: Partial<StateKey> = {}): StateKey {
  return { name, kind, word, size: 1, bits: -1, ...more };
}

function vectorKeys(prefix: string, count: number, size: number): StateKey[] {
  return Array.from({ length: count }, (_, n) =>
    key(`${prefix}${n}`, 'vector', VECTORS + n * size, {
      size,
      exists: ({ features }) => features.has(n * size < 32 ? 'fp' : 'd32'),
    }),
  );
}

export const REGISTER_NAMES: readonly string[] = [...Array.from({ length: 13 }, (_, n) => `r${n}`), 'sp', 'lr', 'pc'];

/** Keys that cover the state record once, in the order in which they are written. */
export const STATE_KEYS: readonly StateKey[] = [
  ...REGISTER_NAMES.map((name, n) => key(name, name === 'pc' ? 'control' : 'register', n)),
  key('apsr', 'flags', APSR, { bits: APSR_BITS }),
  key('fpscr', 'fpscr', FPSCR, { exists: ({ features }) => features.has('fp') }),
  ...vectorKeys('d', 32, 2),
  key('vpr', 'register', VPR, { bits: VPR_BITS, exists: ({ features }) => features.has('mve') }),
  key('itstate', 'control', EXECUTION, { bits: IT_BITS, exists: ({ features }) => features.has('thumb2') }),
  key('endianstate', 'control', EXECUTION, { bits: E_BIT, exists: (p) => p.kind === 'A' && p.version >= 6 }),
  ...A_KEYS,
  ...M_KEYS,
  key('isa', 'control', EXECUTION, { bits: T_BIT }),
  key('outcome', 'outcome', OUTCOME),
];

/** Every key by name, with the S and Q views of the vector registers. */
export const KEYS_BY_NAME: ReadonlyMap<string, StateKey> = new Map(
  [...STATE_KEYS, MODE_KEY, ...vectorKeys('s', 32, 1), ...vectorKeys('q', 16, 4)].map((entry) => [entry.name, entry]),
);

/** The bits of the state record that the keys own together. */
export function bitsOfKeys(keys: Iterable<StateKey>): Int32Array {
  const mask = new Int32Array(PRIVILEGED_WORDS);
  for (const { word, size, bits } of keys) for (let i = word; i < word + size; i++) mask[i] |= bits;
  return mask;
}

export function keysOf(profile: Profile, width: number): StateKey[] {
  const keys = STATE_KEYS.filter(({ word, exists }) => word < width && (exists?.(profile) ?? true));
  const fallback = resetFpscr(profile);
  return fallback ? keys.map((one) => (one.word === FPSCR ? { ...one, fallback } : one)) : keys;
}

export function kindOf(field: string): Kind {
  return KEYS_BY_NAME.get(field)?.kind ?? (isBusKey(field) ? field : 'memory');
}
