import type { Encoding, LaneType } from '../table/encoding.ts';
import { dataProcessing, odd, regD, type SimdFields, type SimdRules } from './declare.ts';

/** One byte of ones for each of four bits. */
export function byteMask(bits: number): number {
  return Math.imul(Math.imul(bits & 15, 0x00204081) & 0x01010101, 0xff);
}

/** A form of the manual's AdvSIMDExpandImm(). `cmode` holds only the bits that the form leaves open. */
export interface Expansion {
  readonly type: (f: SimdFields) => LaneType;
  /** The low (0) or the high (1) word. */
  readonly word: (f: SimdFields, half: number) => number;
  /** Whether another form gives the same value for a zero immediate, which Armv7 makes UNPREDICTABLE. */
  readonly shifted?: (f: SimdFields) => boolean;
}

const WORDS: Expansion = { type: () => 'i32', word: (f) => f.imm8 << (f.cmode * 8), shifted: (f) => f.cmode > 0 };

const HALFWORDS: Expansion = {
  type: () => 'i16',
  word: (f) => (f.imm8 * 0x00010001) << (f.cmode * 8),
  shifted: (f) => f.cmode > 0,
};

/** Words with ones shifted in, then bytes, then single precision. */
const OTHERS: Expansion = {
  type: ({ cmode }) => (cmode < 2 ? 'i32' : cmode === 2 ? 'i8' : 'f32'),
  word: ({ cmode, imm8 }) => {
    if (cmode < 2) return ((imm8 + 1) << (8 << cmode)) - 1;
    if (cmode === 2) return Math.imul(imm8, 0x01010101);
    return ((imm8 & 0x80) << 24) | (imm8 & 0x40 ? 0x3e000000 : 0x40000000) | ((imm8 & 0x3f) << 19);
  },
  shifted: (f) => f.cmode < 2,
};

const BYTE_MASK: Expansion = { type: () => 'i64', word: (f, half) => byteMask(f.imm8 >> (half * 4)) };

/** Gives the bits of the destination to keep and the bits to set. */
export type Combine = (immediate: number) => readonly [keep: number, set: number];

const MOV: Combine = (immediate) => [0, immediate];
const MVN: Combine = (immediate) => [0, ~immediate];
const ORR: Combine = (immediate) => [-1, immediate];
const BIC: Combine = (immediate) => [~immediate, 0];

function modified(combine: Combine, { type, word, shifted }: Expansion): SimdRules {
  return {
    undefined: (f) => f.Q === 1 && odd(f.Vd),
    unpredictable: (f, c) => c.profile.version < 8 && f.imm8 === 0 && (shifted?.(f) ?? false),
    lanes: type,
    decode: (f) => {
      const [keepLow, setLow] = combine(word(f, 0));
      const [keepHigh, setHigh] = combine(word(f, 1));
      const first = regD(f) * 2;
      const end = first + (2 << f.Q);
      return ({ s }) => {
        for (let i = first; i < end; i += 2) {
          s[i] = (s[i] & keepLow) | setLow;
          s[i + 1] = (s[i + 1] & keepHigh) | setHigh;
        }
      };
    },
  };
}

/** MVE has the same forms. The bits are those of cmode and of op. */
// biome-ignore format: a table
export const IMMEDIATE_FORMS: readonly (readonly [name: string, bits: string, Combine, Expansion])[] = [
  ['VMOV_i_1', '0,cmode:2,0 0', MOV, WORDS],
  ['VMVN_i_1', '0,cmode:2,0 1', MVN, WORDS],
  ['VORR_i_1', '0,cmode:2,1 0', ORR, WORDS],
  ['VBIC_i_1', '0,cmode:2,1 1', BIC, WORDS],
  ['VMOV_i_3', '10,cmode,0  0', MOV, HALFWORDS],
  ['VMVN_i_2', '10,cmode,0  1', MVN, HALFWORDS],
  ['VORR_i_2', '10,cmode,1  0', ORR, HALFWORDS],
  ['VBIC_i_2', '10,cmode,1  1', BIC, HALFWORDS],
  ['VMOV_i_4', '11,cmode:2  0', MOV, OTHERS],
  ['VMVN_i_3', '110,cmode   1', MVN, OTHERS],
  ['VMOV_i_5', '1110        1', MOV, BYTE_MASK],
];

export const IMMEDIATE: readonly Encoding[] = dataProcessing(
  'imm8 1 D 000 imm8:3 Vd:4 _ 0 Q _ 1 imm8:4',
  IMMEDIATE_FORMS.map(([name, bits, combine, expansion]) => [name, bits, modified(combine, expansion)]),
);
