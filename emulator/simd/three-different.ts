import type { Encoding } from '../table/encoding.ts';
import { polynomialMultiply64 } from './crypto.ts';
import { dataProcessing, odd, regD, regM, regN, type SimdFields, type SimdRules } from './declare.ts';
import { widened } from './elements.ts';
import * as int from './integer-lanes.ts';
import { into, vector } from './lanes.ts';
import { each, HALF_OR_WORD, LONG, type OperandShape, UP_TO_32 } from './shapes.ts';

const WIDE: OperandShape = {
  invalid: (f) => odd(f.Vd | f.Vn),
  operands: (f, t) => [into(regD(f), 1, widened(t)), vector(regN(f), widened(t)), vector(regM(f), t)],
};

const NARROW: OperandShape = {
  invalid: (f) => odd(f.Vn | f.Vm),
  operands: (f, t) => [into(regD(f), 0, t), vector(regN(f), widened(t)), vector(regM(f), widened(t))],
};

const isP64 = (f: SimdFields): boolean => f.op === 1 && f.size === 2;

const multiplyLong = each(LONG, UP_TO_32, (source, result, f) =>
  (f.op ? int.polynomialMultiply : int.multiply)(source, result, f),
);

const VMULL: SimdRules = {
  undefined: (f, c) =>
    LONG.invalid(f) || (f.op === 1 && (f.U === 1 || f.size === 1)) || (isP64(f) && !c.profile.features.has('pmull')),
  unpredictableFirst: (f, c) => isP64(f) && c.inITBlock && c.profile.features.has('pmull'),
  lanes: (f) => (isP64(f) ? 'i64' : (multiplyLong.lanes?.(f) ?? 'i8')),
  decode: (f, c) => (isP64(f) ? polynomialMultiply64(f) : multiplyLong.decode(f, c)),
};

// biome-ignore format: a table
export const THREE_DIFFERENT: readonly Encoding[] = dataProcessing('_ 1 D size:2 Vn:4 Vd:4 _ N 0 M 0 Vm:4', [
  ['VADDL_1',   'U 0000',    each(LONG, UP_TO_32, int.add)],
  ['VADDW_1',   'U 0001',    each(WIDE, UP_TO_32, int.add)],
  ['VSUBL_1',   'U 0010',    each(LONG, UP_TO_32, int.subtract)],
  ['VSUBW_1',   'U 0011',    each(WIDE, UP_TO_32, int.subtract)],
  ['VADDHN_1',  '0 0100',    each(NARROW, UP_TO_32, int.highHalf(1, 0))],
  ['VRADDHN_1', '1 0100',    each(NARROW, UP_TO_32, int.highHalf(1, 1))],
  ['VABAL_1',   'U 0101',    each(LONG, UP_TO_32, int.accumulating(int.absoluteDifference))],
  ['VSUBHN_1',  '0 0110',    each(NARROW, UP_TO_32, int.highHalf(-1, 0))],
  ['VRSUBHN_1', '1 0110',    each(NARROW, UP_TO_32, int.highHalf(-1, 1))],
  ['VABDL_i_1', 'U 0111',    each(LONG, UP_TO_32, int.absoluteDifference)],
  ['VMLAL_i_1', 'U 1000',    each(LONG, UP_TO_32, int.accumulating(int.multiply))],
  ['VQDMLAL_1', '0 1001',    each(LONG, HALF_OR_WORD, int.doublingMultiplyLong(1))],
  ['VMLSL_i_1', 'U 1010',    each(LONG, UP_TO_32, int.accumulating(int.multiply, -1))],
  ['VQDMLSL_1', '0 1011',    each(LONG, HALF_OR_WORD, int.doublingMultiplyLong(-1))],
  ['VMULL_i_1', 'U 11,op,0', VMULL],
  ['VQDMULL_1', '0 1101',    each(LONG, HALF_OR_WORD, int.doublingMultiplyLong(0))],
], { except: (f) => f.size === 3 });
