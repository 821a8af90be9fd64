import { inITBlock } from '../integer/rows.ts';
import { type Context, type Encoding, eitherWay, encoding, type Rules } from '../table/encoding.ts';

/** The fields that Advanced SIMD patterns use. One that a pattern lacks is `undefined`, and so counts as clear. */
export type SimdFields = Readonly<
  Record<
    | ('D' | 'Vd' | 'N' | 'Vn' | 'M' | 'Vm' | 'Q' | 'Rn' | 'Rm')
    | ('U' | 'F' | 'S' | 'L' | 'T' | 'a' | 'op' | 'size' | 'sz' | 'rot' | 'len' | 'align' | 'index_align' | 'cmode')
    | ('imm3H' | 'imm4' | 'imm6' | 'imm8'),
    number
  >
>;

export type SimdRules = Rules<SimdFields>;

/** A name without the letter of its label (`VADDW_1`), the bits that its family leaves open, and its rules. */
export type Row = readonly [name: string, bits: string, rules: SimdRules];

export const regD = (f: SimdFields): number => (f.D << 4) | f.Vd;
export const regN = (f: SimdFields): number => (f.N << 4) | f.Vn;
export const regM = (f: SimdFields): number => (f.M << 4) | f.Vm;

/** Whether any of the registers, joined by `|`, cannot start a Q register. */
export const odd = (registers: number): boolean => (registers & 1) === 1;

/** Adds an UNDEFINED condition. */
export function undefinedIf(condition: (f: SimdFields, c: Context) => boolean, rules: SimdRules): SimdRules {
  return { ...rules, undefined: (f, c) => condition(f, c) || (rules.undefined?.(f, c) ?? false) };
}

/** An instruction that came with Armv8 or later. These are UNPREDICTABLE in an IT block. */
export function since(feature: SimdRules['feature'], rules: SimdRules): SimdRules {
  return { ...rules, feature, unpredictableFirst: inITBlock };
}

/** A row's bits, token by token, fill the `_` places of a layout. A comma joins tokens that share a place. */
export function filled(layout: string, bits: string): string {
  const tokens = bits.split(/ +/);
  return layout.replace(/(?<!\S)_(?!\S)/g, () => tokens.shift()?.replaceAll(',', ' ') ?? '?');
}

/** Declares the A32 and the T32 encoding of each row. `shared` holds rules for all rows. */
function family(toIsas: (pattern: string) => readonly [a32: string, t32: string]) {
  return (layout: string, rows: readonly Row[], shared: Pick<SimdRules, 'except'> = {}): Encoding[] =>
    rows.flatMap(([name, bits, rules]) => {
      const patterns = toIsas(filled(layout, bits));
      const all = {
        constrained: eitherWay,
        ...shared,
        ...rules,
        feature: ['simd', rules.feature ?? []].flat(),
      } as Rules<unknown>;
      return ['A', 'T'].map((letter, i) => encoding(name.replace(/\d$/, `${letter}$&`), patterns[i], all));
    });
}

/** The layout starts at the bit that A32 has at 24 and T32 at 28, and goes on with bits 23 to 0. */
export const dataProcessing = family((pattern) => [`1111001 ${pattern}`, `111 ${pattern.replace(' ', ' 1111 ')}`]);

/** The layout has bits 23 to 0. */
export const loadStore = family((pattern) => [`11110100 ${pattern}`, `11111001 ${pattern}`]);

/** The extensions in the former coprocessor space, where both instruction sets have the same 32 bits. */
export const extension = family((pattern) => [pattern, pattern]);
