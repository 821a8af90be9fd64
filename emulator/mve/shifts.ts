/** Shifts of a vector's elements, by an immediate, a scalar or a vector. */
import { bitCount } from '../bits.ts';
import { type Element, I32, integer } from '../simd/elements.ts';
import * as int from '../simd/integer-lanes.ts';
import type { Arithmetic } from '../simd/shapes.ts';
import type { Encoding } from '../table/encoding.ts';
import { family, type MveFields, type MveRules, mve, sharedFamily } from './declare.ts';
import { predicated, scalar, vector } from './lanes.ts';
import { writeCoreRegister } from './predication.ts';
import {
  type DataType,
  each,
  lettered,
  long,
  narrow,
  type OperandShape,
  SIGNED_OR_NOT,
  sizedUpTo,
  UNARY,
  withImmediate,
  withSign,
} from './shapes.ts';

/** The top set bit of the immediate gives the size of the narrower elements, and the bits below it the amount. */
const bitsOf = (f: MveFields): number => 1 << (31 - Math.clz32(f.imm | 8));
const shifted = (f: MveFields): Element => integer(bitsOf(f), f.U === 1);
const doubled = (f: MveFields): Element => integer(2 * bitsOf(f), f.U === 1);
const leftward = (f: MveFields): number => f.imm - bitsOf(f);
const rightward = (f: MveFields): number => f.imm - 2 * bitsOf(f);
const hasNoSize = (f: MveFields): boolean => f.imm < 8;

const SHIFTED = withSign(shifted);
const INSERTED = lettered('', shifted);

function left(arithmetic: Arithmetic, type: DataType = SHIFTED): MveRules {
  return each(withImmediate(UNARY, leftward), type, arithmetic);
}

function right(arithmetic: Arithmetic, type: DataType = SHIFTED): MveRules {
  return each(withImmediate(UNARY, rightward), type, arithmetic);
}

function narrowing(arithmetic: Arithmetic, type: DataType = withSign(doubled)): MveRules {
  return each(withImmediate(narrow(UNARY), rightward), type, arithmetic);
}

const BY_VECTOR: OperandShape = {
  text: () => 'Qd, Qm, Qn',
  operands: (f, t) => ({ a: vector(f.Vm, t), b: vector(f.Vn, t) }),
};

const IN_PLACE: OperandShape = {
  text: () => 'Qd, Rm',
  operands: (f, t) => ({ a: vector(f.Vd, t), b: scalar(f.Rm, t) }),
};

const byVector = (arithmetic: Arithmetic): MveRules => each(BY_VECTOR, SIGNED_OR_NOT, arithmetic);
const byScalar = (arithmetic: Arithmetic): MveRules => each(IN_PLACE, SIGNED_OR_NOT, arithmetic);

/** Shifts the whole vector, with the bits that go in and come out in a core register. */
const VSHLC: MveRules = {
  lanes: () => I32.name,
  text: (f) => `% Qd, Rdm, #${f.imm || 32}`,
  decode: ({ Vd, Rdm, imm }) =>
    predicated(Vd, 32, (cpu, e, active) => {
      const word = cpu.s[2 * Vd + e];
      const carry = cpu.r[Rdm] & (-1 >>> -imm);
      writeCoreRegister(cpu, Rdm, active ? word >>> -imm : cpu.r[Rdm]);
      return imm === 0 ? carry : (word << imm) | carry;
    }),
};

const BY_SIZE = withImmediate(long(UNARY), (_, type) => type.bits);

// biome-ignore format: a table
export const SHIFTS: readonly Encoding[] = [
  ...family('111 U 1111 00 size:2 Qn 0 Qd 0 _ 010 _ Qm 0', [
    ['VSHL_T3',   '0100 0', byVector(int.shift)],
    ['VQSHL_T4',  '0100 1', byVector(int.saturatingShift(0))],
    ['VRSHL_T1',  '0101 0', byVector(int.roundingShift)],
    ['VQRSHL_T1', '0101 1', byVector(int.saturatingShift(1))],
  ]),
  ...family('111 U 1110 0011 size:2 _ 1 Qd 1 1110 _ 110 Rm:4', [
    ['VSHL_T2',   '0 0', byScalar(int.shift)],
    ['VQSHL_T1',  '0 1', byScalar(int.saturatingShift(0))],
    ['VRSHL_T2',  '1 0', byScalar(int.roundingShift)],
    ['VQRSHL_T2', '1 1', byScalar(int.saturatingShift(1))],
  ]),
  ...family('111 _ 1111 10 imm:6 Qd 0 _ 0101 Qm 0', [
    ['VSHR_T1',   'U 0000', right(int.shift)],
    ['VRSHR_T1',  'U 0010', right(int.roundingShift)],
    ['VSRI_T1',   '1 0100', right(int.shiftAndInsert, INSERTED)],
    ['VSHL_T1',   '0 0101', left(int.shift, lettered('i', shifted))],
    ['VSLI_T1',   '1 0101', left(int.shiftAndInsert, INSERTED)],
    ['VQSHLU_T3', '1 0110', left(int.saturatingShift(0, true))],
    ['VQSHL_T2',  'U 0111', left(int.saturatingShift(0))],
  ], { except: hasNoSize }),
  ...family('111 _ 1110 10 _ imm:5 Qd T 1111 _ 100 Qm _', [
    ['VQSHRN_T1',   'U 0 0 0', narrowing(int.saturatingShift(0))],
    ['VQRSHRN_T1',  'U 0 0 1', narrowing(int.saturatingShift(1))],
    ['VQSHRUN_T1',  '0 0 1 0', narrowing(int.saturatingShift(0, true))],
    ['VQRSHRUN_T1', '1 0 1 0', narrowing(int.saturatingShift(1, true))],
    ['VSHRN_T1',    '0 0 1 1', narrowing(int.shift, lettered('i', doubled))],
    ['VRSHRN_T1',   '1 0 1 1', narrowing(int.roundingShift, lettered('i', doubled))],
    ['VSHLL_T1',    'U 1 0 0', each(withImmediate(long(UNARY), leftward), SHIFTED, int.shift)],
  ], { except: hasNoSize }),
  mve('VMOVL_T1', '111 U 1110 101 sz:2 000 Qd T 1111 0100 Qm 0', {
    ...each(long(UNARY), withSign((f) => integer(f.sz === 1 ? 8 : 16, f.U === 1)), int.move),
    except: (f) => bitCount(f.sz) !== 1,
  }),
  ...sharedFamily('111 U 1110 0011 size:2 01 Qd T 1110 _ Qm 1', [
    ['VSHLL_T2', '0000', each(BY_SIZE, withSign(sizedUpTo(16)), int.shift)],
  ]),
  mve('VSHLC_T1', '1110 1110 101 imm:5 Qd 0 1111 1100 Rdm:4', VSHLC),
];
