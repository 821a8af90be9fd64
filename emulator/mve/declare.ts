import { anyBadReg, wide } from '../integer/rows.ts';
import { filled, type SimdFields } from '../simd/declare.ts';
import type { Encoding, Rules } from '../table/encoding.ts';

/** The fields that MVE's patterns use. One that a pattern lacks is `undefined`, and so counts as clear. */
export type MveFields = SimdFields &
  Readonly<
    Record<
      | ('Rd' | 'RdLo' | 'RdHi' | 'Rdm' | 'Rt' | 'Rt2')
      | ('A' | 'I' | 'P' | 'W' | 'X' | 'os' | 'pat' | 'idx' | 'fsi' | 'mask' | 'fcA' | 'fcB' | 'fcC' | 'imm' | 'imm7'),
      number
    >
  >;

export interface MveRules extends Omit<Rules<MveFields>, 'syntax'> {
  /** What follows the mnemonic of its name: see `spelled`. */
  readonly text: (f: MveFields) => string;
  /** It may stand in an IT block. */
  readonly conditional?: boolean;
  /** It has its own rules for SP and the PC. */
  readonly anyRegister?: boolean;
}

/** A name without `_mve`, the bits that its family leaves open, and its rules. */
export type Row = readonly [name: string, bits: string, rules: MveRules];

const CORE_NAMES: Readonly<Record<number, string>> = { 13: 'sp', 14: 'lr', 15: 'pc' };

/** Replaces Qd, Qn, Qm and the names of core registers' fields by the registers. */
export function spelled(text: string, f: Readonly<Record<string, number>>): string {
  return text.replace(/\b[QR][a-z]\w*/g, (name) =>
    name[0] === 'Q' ? `q${f[`V${name[1]}`] >> 1}` : (CORE_NAMES[f[name]] ?? `r${f[name]}`),
  );
}

/**
 * Declares a vector instruction. In its pattern Qd, Qn and Qm stand for three bits each. They become the fields Vd, Vn
 * and Vm, which hold the number of the first D register, as in Advanced SIMD. The bits that would make those numbers
 * 16 or more are fixed, since such words are UNDEFINED.
 */
export function mve(name: string, pattern: string, rules: MveRules): Encoding {
  const { text, conditional, anyRegister, unpredictable, feature = [], ...rest } = rules;
  const mnemonic = name.slice(0, name.indexOf('_'));
  const all: Rules<MveFields> = {
    ...rest,
    feature: ['fp' as const, 'mve' as const, feature].flat(),
    unpredictable: (f, c) =>
      (c.inITBlock && !conditional) || (!anyRegister && anyBadReg(f, c)) || (unpredictable?.(f, c) ?? false),
    syntax: (f) => spelled(mnemonic.toLowerCase() + text(f), f),
  };
  return wide(name.replace('_', '_mve_'), pattern.replace(/Q([dnm])/g, 'V$1:3.0'), all as Rules<unknown>);
}

/** Rows of one layout. `shared` holds rules for all of them. */
export function family(layout: string, rows: readonly Row[], shared: Partial<MveRules> = {}): Encoding[] {
  return rows.map(([name, bits, rules]) => mve(name, filled(layout, bits), { ...shared, ...rules }));
}

/** As `family`, where the words that would be UNDEFINED for their size belong to other encodings. */
export function sharedFamily(layout: string, rows: readonly Row[]): Encoding[] {
  return family(
    layout,
    rows.map(([name, bits, rules]) => [name, bits, { ...rules, except: rules.undefined, undefined: undefined }]),
  );
}
