/** Immediates, core registers and counting sequences into a vector, and pairs of words out of one. */
import { filled } from '../simd/declare.ts';
import { integer } from '../simd/elements.ts';
import { type Combine, type Expansion, IMMEDIATE_FORMS } from '../simd/immediate.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import { type MveFields, type MveRules, mve, sharedFamily } from './declare.ts';
import { predicated, scalar } from './lanes.ts';
import { outsideVptBlock, writeCoreRegister } from './predication.ts';
import { lettered, sizedUpTo, typed } from './shapes.ts';

function immediateText(f: MveFields, { type, word }: Expansion): string {
  const bytes = new DataView(Int32Array.of(word(f, 0), word(f, 1)).buffer);
  const name = type(f);
  if (name === 'f32') return `%.f32 Qd, #${bytes.getFloat32(0, true).toExponential()}`;
  return `%.${name} Qd, #0x${BigInt.asUintN(Number(name.slice(1)), bytes.getBigUint64(0, true)).toString(16)}`;
}

function modified(combine: Combine, expansion: Expansion): MveRules {
  return {
    lanes: expansion.type,
    text: (f) => immediateText(f, expansion),
    decode(f) {
      const halves = [combine(expansion.word(f, 0)), combine(expansion.word(f, 1))];
      return predicated(f.Vd, 32, ({ s }, e) => (s[2 * f.Vd + e] & halves[e & 1][0]) | halves[e & 1][1]);
    },
  };
}

const VDUP = typed(
  lettered('', (f) => (f.size === 3 ? undefined : integer(32 >> f.size))),
  'Qd, Rt',
  (f, type) => predicated(f.Vd, type.bits, scalar(f.Rt, type)),
);

/** VIDUP and VDDUP, or with an Rm, VIWDUP and VDWDUP. The count goes on through elements that are predicated off. */
function counting(direction: 1 | -1): MveRules {
  const operands = (f: MveFields): string => `Qd, Rn, ${f.Rm === undefined ? '' : 'Rm, '}#${1 << f.imm}`;
  return typed(lettered('u', sizedUpTo(32)), operands, ({ Vd, Rn, Rm, imm }, { bits }) =>
    predicated(Vd, bits, (cpu) => {
      const offset = cpu.r[Rn];
      let next = (offset + (direction << imm)) | 0;
      if (Rm !== undefined) {
        const limit = cpu.r[Rm];
        if ((offset | limit) & ((1 << imm) - 1) || offset >>> 0 >= limit >>> 0) cpu.latitude.unpredictable();
        if (direction > 0 ? next === limit : offset === 0) next = (next - direction * limit) | 0;
      }
      writeCoreRegister(cpu, Rn, next);
      return offset;
    }),
  );
}

/** Rt goes with the lower of the two words, though it is written beside the higher. */
function wordPair(toCore: boolean): MveRules {
  const move = ({ Vd, Rt, Rt2, idx }: MveFields): Operation => {
    const word = 2 * Vd + idx;
    if (toCore) {
      return (cpu) => {
        writeCoreRegister(cpu, Rt, cpu.s[word]);
        writeCoreRegister(cpu, Rt2, cpu.s[word + 2]);
      };
    }
    return ({ r, s }) => {
      s[word] = r[Rt];
      s[word + 2] = r[Rt2];
    };
  };
  return {
    conditional: true,
    unpredictable: (f) => toCore && f.Rt === f.Rt2,
    lanes: () => 'i32',
    text: ({ idx }) => (toCore ? `% Rt, Rt2, Qd[${idx + 2}], Qd[${idx}]` : `% Qd[${idx + 2}], Qd[${idx}], Rt, Rt2`),
    decode: (f) => outsideVptBlock(move(f)),
  };
}

// biome-ignore format: a table
export const MOVES: readonly Encoding[] = [
  ...IMMEDIATE_FORMS.map(([name, bits, combine, expansion]) =>
    mve(name.replace(/\d$/, 'T$&'), filled('111 imm8 1111 10000 imm8:3 Qd 0 _ 01 _ 1 imm8:4', bits), modified(combine, expansion))),
  mve('VDUP_T1',       '1110 1110 1 size 10 Qd 0 Rt:4 1011 00 size 1 (0)(0)(0)(0)', VDUP),
  mve('VMOV_to_r_T1',  '1110 1100 0000 Rt2:4 Qd 0 1111 000 idx Rt:4', wordPair(true)),
  mve('VMOV_to_q_T1',  '1110 1100 0001 Rt2:4 Qd 0 1111 000 idx Rt:4', wordPair(false)),
  ...sharedFamily('1110 1110 00 size:2 Rn:3.0 1 Qd _ 1111 imm 110 _ imm', [
    ['VIWDUP_T1', '0 Rm:3.1', counting(1)],
    ['VIDUP_T2',  '0 111',    counting(1)],
    ['VDWDUP_T1', '1 Rm:3.1', counting(-1)],
    ['VDDUP_T2',  '1 111',    counting(-1)],
  ]),
];
