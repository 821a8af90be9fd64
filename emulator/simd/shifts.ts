import { bitCount } from '../bits.ts';
import type { Encoding } from '../table/encoding.ts';
import { dataProcessing, type SimdFields, type SimdRules } from './declare.ts';
import { F16, F32, integer } from './elements.ts';
import { convertFixed } from './float-lanes.ts';
import * as int from './integer-lanes.ts';
import { constant } from './lanes.ts';
import {
  type Arithmetic,
  converting,
  each,
  type OperandShape,
  type TypeOf,
  UNARY,
  UNARY_LONG,
  UNARY_NARROW,
  withSecond,
} from './shapes.ts';

/** The top set bit gives the element size, and the bits below it the amount. */
const immediate = (f: SimdFields): number => (f.L << 6) | f.imm6;

const SHIFTED: TypeOf = (f) => integer(1 << (31 - Math.clz32(immediate(f) | 8)), f.U === 1);

/** The shift is the immediate less so many element sizes: one to go left, two to go right. */
function by(sizes: 1 | 2, shape: OperandShape): (arithmetic: Arithmetic) => SimdRules {
  const shifted = withSecond(shape, (f, type) => constant(immediate(f) - sizes * type.bits));
  return (arithmetic) => each(shifted, SHIFTED, arithmetic);
}

const left = by(1, UNARY);
const right = by(2, UNARY);
const narrow = by(2, UNARY_NARROW);
const long = by(1, UNARY_LONG);

const VCVT: SimdRules = {
  ...each(
    withSecond(
      converting((f) => (f.op & 1) === 1),
      (f) => constant(64 - f.imm6),
    ),
    (f) => (f.imm6 < (f.op & 2 ? 32 : 48) ? undefined : f.op & 2 ? F32 : F16),
    convertFixed,
  ),
  // The one half-precision instruction that the manual allows in an IT block.
  unpredictable: undefined,
};

const VMOVL: SimdRules = {
  ...each(UNARY_LONG, (f) => integer(8 << (31 - Math.clz32(f.imm3H | 1)), f.U === 1), int.move),
  except: (f) => bitCount(f.imm3H) !== 1,
};

// biome-ignore format: a table
export const SHIFTS: readonly Encoding[] = [
  ...dataProcessing('_ 1 D imm6:6 Vd:4 _ _ _ M 1 Vm:4', [
    ['VSHR_1',     'U 0000    L Q', right(int.shift)],
    ['VSRA_1',     'U 0001    L Q', right(int.accumulating(int.shift))],
    ['VRSHR_1',    'U 0010    L Q', right(int.roundingShift)],
    ['VRSRA_1',    'U 0011    L Q', right(int.accumulating(int.roundingShift))],
    ['VSRI_1',     '1 0100    L Q', right(int.shiftAndInsert)],
    ['VSHL_i_1',   '0 0101    L Q', left(int.shift)],
    ['VSLI_1',     '1 0101    L Q', left(int.shiftAndInsert)],
    ['VQSHLU_i_1', '1 0110    L Q', left(int.saturatingShift(0, true))],
    ['VQSHL_i_1',  'U 0111    L Q', left(int.saturatingShift(0))],
    ['VSHRN_1',    '0 1000    0 0', narrow(int.shift)],
    ['VRSHRN_1',   '0 1000    0 1', narrow(int.roundingShift)],
    ['VQSHRUN_1',  '1 1000    0 0', narrow(int.saturatingShift(0, true))],
    ['VQRSHRUN_1', '1 1000    0 1', narrow(int.saturatingShift(1, true))],
    ['VQSHRN_1',   'U 1001    0 0', narrow(int.saturatingShift(0))],
    ['VQRSHRN_1',  'U 1001    0 1', narrow(int.saturatingShift(1))],
    ['VSHLL_1',    'U 1010    0 0', long(int.shift)],
    ['VCVT_xs_1',  'U 11,op:2 0 Q', VCVT],
  ], { except: (f) => immediate(f) < 8 }),
  ...dataProcessing('U 1 D imm3H:3 000 Vd:4 _ 0 0 M 1 Vm:4', [['VMOVL_1', '1010', VMOVL]]),
];
