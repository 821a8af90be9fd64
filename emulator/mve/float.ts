/** Floating-point arithmetic into a vector, all of it under the manual's StandardFPSCRValue(). */
import * as fp from '../float/index.ts';
import { F16, F32, integer, isFloat } from '../simd/elements.ts';
import * as float from '../simd/float-lanes.ts';
import { type Arithmetic, FLOAT_SIZE } from '../simd/shapes.ts';
import type { Encoding } from '../table/encoding.ts';
import { family, type MveFields, type MveRules, type Row } from './declare.ts';
import { vector } from './lanes.ts';
import {
  BY_SCALAR,
  complexSum,
  type DataType,
  each,
  FLOAT,
  lettered,
  long,
  narrow,
  type OperandShape,
  overwritesSource,
  QUARTER_TURNED,
  SAME,
  scalarAdded,
  UNARY,
  withImmediate,
} from './shapes.ts';

const COMPLEX = lettered('f', (f) => (f.sz ? F32 : F16));
const SIZED = lettered('f', FLOAT_SIZE);

/** An even rotation multiplies by the real elements of Qn, and an odd one by the imaginary. */
const TURNED: OperandShape = {
  text: (f) => `Qd, Qn, Qm, #${90 * f.rot}`,
  overlaps: overwritesSource,
  operands: ({ Vn, Vm, rot }, t) => ({
    a: vector(Vn, t, (e) => (e & ~1) | (rot & 1)),
    b: vector(Vm, t, (e) => e ^ (rot & 1)),
  }),
};

function complexProduct(accumulates: boolean): MveRules {
  const arithmetic = float.floating((format, { rot }) => {
    const flips = [float.signFlip(format, rot === 1 || rot === 2), float.signFlip(format, rot >= 2)];
    if (!accumulates) return (a, b, _, cpu, e) => fp.FPMul(cpu, format, a, b ^ flips[e & 1]);
    return (a, b, old, cpu, e) => fp.FPMulAdd(cpu, format, old, a, b ^ flips[e & 1]);
  });
  return each(TURNED, COMPLEX, arithmetic);
}

/** VMAXNMA and VMINNMA. */
function ofMagnitudes(choose: typeof fp.FPMaxNum): MveRules {
  const arithmetic = float.floating(
    (format) => (a, _, old, cpu) => choose(cpu, format, fp.FPAbs(format, old), fp.FPAbs(format, a)),
  );
  return each(UNARY, FLOAT, arithmetic);
}

/** Between floating point and integers of the same width, which are unsigned where U is set. */
function conversion(
  floatOf: DataType['of'],
  toInteger: (f: MveFields) => boolean,
  arithmetic: Arithmetic,
  shape: OperandShape = UNARY,
): MveRules {
  const of: DataType['of'] = (f) => {
    const type = floatOf(f);
    return type && !toInteger(f) ? integer(type.bits, f.U === 1) : type;
  };
  const converting: OperandShape = {
    text: shape.text,
    operands: (f, t) => ({ ...shape.operands(f, t), result: isFloat(t) ? integer(t.bits, f.U === 1) : floatOf(f) }),
  };
  const text = (f: MveFields): string => {
    const type = floatOf(f) ?? F32;
    const types = [`f${type.bits}`, `${f.U ? 'u' : 's'}${type.bits}`];
    return `%.${(toInteger(f) ? types.reverse() : types).join('.')} ${shape.text(f, type)}`;
  };
  return { ...each(converting, lettered('', of), arithmetic), text };
}

const vectors = (arithmetic: Arithmetic): MveRules => each(SAME, FLOAT, arithmetic);
const byScalar = (arithmetic: Arithmetic): MveRules => each(BY_SCALAR, FLOAT, arithmetic);
const vrint = (mode: number, exact?: boolean): MveRules => each(UNARY, SIZED, float.roundToIntegral(mode, exact));
const vcvt = (mode: number): MveRules => conversion(FLOAT_SIZE, () => true, float.toFixed(mode));
const isToInteger = (f: MveFields): boolean => f.op === 1;

const FIXED = conversion(
  (f) => (f.fsi ? F32 : f.imm < 16 ? undefined : F16),
  isToInteger,
  float.convertFixed,
  withImmediate(UNARY, (f) => 32 - f.imm),
);

const TO_HALF = each(
  narrow(UNARY),
  lettered('f16.f', () => F32),
  float.convert(fp.STANDARD_SINGLE, fp.STANDARD_CONVERTED_HALF),
);

const FROM_HALF = each(
  long(UNARY),
  lettered('f32.f', () => F16),
  float.convert(fp.STANDARD_CONVERTED_HALF, fp.STANDARD_SINGLE),
);

const floats = (layout: string, rows: readonly Row[]): Encoding[] => family(layout, rows, { feature: 'mve-fp' });

// biome-ignore format: a table
export const FLOATING_POINT: readonly Encoding[] = [
  ...floats('111 _ 1111 00 _ sz Qn 0 Qd 0 _ 010 _ Qm 0', [
    ['VFMA_f_T2',   '0 0 1100 1', vectors(float.fusedMultiplyAccumulate(1))],
    ['VFMS_f_T1',   '0 1 1100 1', vectors(float.fusedMultiplyAccumulate(-1))],
    ['VADD_f_T1',   '0 0 1101 0', vectors(float.add)],
    ['VSUB_f_T1',   '0 1 1101 0', vectors(float.subtract)],
    ['VABD_f_T1',   '1 1 1101 0', vectors(float.absoluteDifference)],
    ['VMUL_f_T1',   '1 0 1101 1', vectors(float.multiply)],
    ['VMAXNM_f_T1', '1 0 1111 1', vectors(float.maximumNumber)],
    ['VMINNM_f_T1', '1 1 1111 1', vectors(float.minimumNumber)],
  ]),
  ...floats('111 sz 1110 0011 Qn _ Qd _ 111 _ 01 _ 0 Rm:4', [
    ['VADD_f_T2',  '0 0 1 0', byScalar(float.add)],
    ['VSUB_f_T2',  '0 1 1 0', byScalar(float.subtract)],
    ['VFMA_f_T1',  '1 0 0 0', byScalar(float.fusedMultiplyAccumulate(1))],
    ['VFMAS_f_T1', '1 1 0 0', byScalar(scalarAdded(float.fusedMultiplyAccumulate(1)))],
    ['VMUL_f_T2',  '1 0 0 1', byScalar(float.multiply)],
  ]),
  ...floats('111 _ _ Qn 0 Qd _ Qm _', [
    ['VCADD_f_T1', '1  110,rot,1,00,sz   0,1000,0100   0',   each(QUARTER_TURNED, COMPLEX, complexSum(float.add, float.subtract))],
    ['VCMLA_f_T1', '1  110,rot:2,01,sz   0,1000,0100   0',   complexProduct(true)],
    ['VCMUL_f_T1', 'sz 1110,0011         rot,1110,0000 rot', complexProduct(false)],
  ]),
  ...floats('111 _ 1110 0011 1111 Qd _ 1110 _ 000 Qm 1', [
    ['VCVT_hs_T1',   '0  T 0', TO_HALF],
    ['VCVT_sh_T1',   '1  T 0', FROM_HALF],
    ['VMAXNMA_f_T2', 'sz 0 1', ofMagnitudes(fp.FPMaxNum)],
    ['VMINNMA_f_T2', 'sz 1 1', ofMagnitudes(fp.FPMinNum)],
  ]),
  ...floats('1111 1111 1011 size:2 _ Qd 00 _ 100 Qm 0', [
    ['VABS_f_T1',   '01 1110',    each(UNARY, SIZED, float.absolute)],
    ['VNEG_f_T1',   '01 1111',    each(UNARY, SIZED, float.negate)],
    ['VRINTN_f_T1', '10 1000',    vrint(fp.TIE_EVEN)],
    ['VRINTX_f_T1', '10 1001',    vrint(fp.TIE_EVEN, true)],
    ['VRINTA_f_T1', '10 1010',    vrint(fp.TIE_AWAY)],
    ['VRINTZ_f_T1', '10 1011',    vrint(fp.TO_ZERO)],
    ['VRINTM_f_T1', '10 1101',    vrint(fp.NEG_INF)],
    ['VRINTP_f_T1', '10 1111',    vrint(fp.POS_INF)],
    ['VCVTA_f_T1',  '11 000,U',   vcvt(fp.TIE_AWAY)],
    ['VCVTN_f_T1',  '11 001,U',   vcvt(fp.TIE_EVEN)],
    ['VCVTP_f_T1',  '11 010,U',   vcvt(fp.POS_INF)],
    ['VCVTM_f_T1',  '11 011,U',   vcvt(fp.NEG_INF)],
    ['VCVT_i_T1',   '11 11,op,U', conversion(FLOAT_SIZE, isToInteger, float.convertFixed)],
  ]),
  ...floats('111 U 1111 101 imm:5 Qd 0 _ 0101 Qm 0', [['VCVT_x_T1', '11,fsi,op', FIXED]]),
];
