import * as fp from '../float/index.ts';
import type { Encoding } from '../table/encoding.ts';
import * as crypto from './crypto.ts';
import { dataProcessing, regD, regM, type SimdRules, since } from './declare.ts';
import { BF16, F16, I32, widened } from './elements.ts';
import * as float from './float-lanes.ts';
import * as int from './integer-lanes.ts';
import { constant, into, type Source } from './lanes.ts';
import { reverse, VSWP, VTRN, VUZP, VZIP } from './permute.ts';
import {
  type Arithmetic,
  converting,
  each,
  FLOAT_SIZE,
  type OperandShape,
  only,
  orFloat,
  sized,
  UNARY,
  UNARY_LONG,
  UNARY_NARROW,
  UP_TO_32,
  withSecond,
} from './shapes.ts';

const PAIRWISE_LONG: OperandShape = {
  invalid: UNARY.invalid,
  operands: (f, type) => {
    const member = (which: number): Source => ({ type, places: (i) => regM(f) * 64 + (2 * i + which) * type.bits });
    return [into(regD(f), f.Q, widened(type)), member(0), member(1)];
  },
};

const LONG_BY_SIZE = withSecond(UNARY_LONG, (_, type) => constant(type.bits));
const TO_INTEGER = converting(() => true);
const EITHER_WAY = converting((f) => f.op === 1);

/** Turns "greater" into "less". */
function swapped(arithmetic: Arithmetic): Arithmetic {
  return (source, result, f) => {
    const { word } = arithmetic(source, result, f);
    return { word: word && ((a, b, old, cpu, i) => word(b, a, old, cpu, i)) };
  };
}

const unary = (arithmetic: Arithmetic): SimdRules => each(UNARY, orFloat(UP_TO_32), arithmetic);
const estimate = (arithmetic: Arithmetic): SimdRules => each(UNARY, orFloat(sized(32)), arithmetic);
const vrint = (mode: number, exact?: boolean): SimdRules =>
  since('v8', each(UNARY, FLOAT_SIZE, float.roundToIntegral(mode, exact)));
const vcvt = (mode: number): SimdRules => since('v8', each(TO_INTEGER, FLOAT_SIZE, float.toFixed(mode)));

const greater = float.either(int.greater, float.greater);
const greaterOrEqual = float.either(int.greaterOrEqual, float.greaterOrEqual);

const toHalf = each(UNARY_NARROW, () => F16, float.convert(fp.STANDARD_SINGLE, fp.STANDARD_CONVERTED_HALF));
const fromHalf = each(UNARY_LONG, () => F16, float.convert(fp.STANDARD_CONVERTED_HALF, fp.STANDARD_SINGLE));
const toBFloat = each(UNARY_NARROW, () => BF16, float.convert(fp.STANDARD_SINGLE, fp.STANDARD_BFLOAT));

/** These conversions are older than half-precision arithmetic, and have none of its restrictions. */
const VCVT_HALF: SimdRules = {
  feature: 'vfp4',
  undefined: (f) => (f.op ? UNARY_LONG : UNARY_NARROW).invalid(f),
  lanes: (f) => (f.op ? ['f16', 'f32'] : ['f32', 'f16']),
  decode: (f, c) => (f.op ? fromHalf : toHalf).decode(f, c),
};

// biome-ignore format: a table
export const TWO_REGISTER: readonly Encoding[] = dataProcessing('1 1 D 11 _ _ Vd:4 0 _ _ M 0 Vm:4', [
  ['VREV64_1',       'size:2 00 0000     Q', reverse(64)],
  ['VREV32_1',       'size:2 00 0001     Q', reverse(32)],
  ['VREV16_1',       'size:2 00 0010     Q', reverse(16)],
  ['VPADDL_1',       'size:2 00 010,U    Q', each(PAIRWISE_LONG, UP_TO_32, int.add)],
  ['AESE_1',         'size:2 00 0110     0', crypto.AESE],
  ['AESD_1',         'size:2 00 0110     1', crypto.AESD],
  ['AESMC_1',        'size:2 00 0111     0', crypto.AESMC],
  ['AESIMC_1',       'size:2 00 0111     1', crypto.AESIMC],
  ['VCLS_1',         'size:2 00 1000     Q', unary(int.leadingSigns)],
  ['VCLZ_1',         'size:2 00 1001     Q', unary(int.leadingZeros)],
  ['VCNT_1',         'size:2 00 1010     Q', each(UNARY, sized(8), int.countOnes)],
  ['VMVN_r_1',       'size:2 00 1011     Q', each(UNARY, only(I32, 0), () => ({ word: (a) => ~a }))],
  ['VPADAL_1',       'size:2 00 110,U    Q', each(PAIRWISE_LONG, UP_TO_32, int.accumulating(int.add))],
  ['VQABS_1',        'size:2 00 1110     Q', unary(int.saturatingAbsolute)],
  ['VQNEG_1',        'size:2 00 1111     Q', unary(int.saturatingNegate)],
  ['VCGT_i_1',       'size:2 01 F,000    Q', unary(greater)],
  ['VCGE_i_1',       'size:2 01 F,001    Q', unary(greaterOrEqual)],
  ['VCEQ_i_1',       'size:2 01 F,010    Q', unary(float.either(int.equal, float.equal))],
  ['VCLE_i_1',       'size:2 01 F,011    Q', unary(swapped(greaterOrEqual))],
  ['VCLT_i_1',       'size:2 01 F,100    Q', unary(swapped(greater))],
  ['SHA1H_1',        'size:2 01 0101     1', crypto.SHA1H],
  ['VABS_1',         'size:2 01 F,110    Q', unary(float.either(int.absolute, float.absolute))],
  ['VNEG_1',         'size:2 01 F,111    Q', unary(float.either(int.negate, float.negate))],
  ['VSWP_1',         'size:2 10 0000     Q', VSWP],
  ['VTRN_1',         'size:2 10 0001     Q', VTRN],
  ['VUZP_1',         'size:2 10 0010     Q', VUZP],
  ['VZIP_1',         'size:2 10 0011     Q', VZIP],
  ['VMOVN_1',        'size:2 10 0100     0', each(UNARY_NARROW, UP_TO_32, int.move)],
  ['VQMOVUN_1',      'size:2 10 0100     1', each(UNARY_NARROW, UP_TO_32, int.saturatingShift(0, true))],
  ['VQMOVN_1',       'size:2 10 0101     U', each(UNARY_NARROW, UP_TO_32, int.saturatingShift(0))],
  ['VSHLL_2',        'size:2 10 0110     0', each(LONG_BY_SIZE, UP_TO_32, int.shift)],
  ['SHA1SU1_1',      'size:2 10 0111     0', crypto.SHA1SU1],
  ['SHA256SU0_1',    'size:2 10 0111     1', crypto.SHA256SU0],
  ['VRINTN_asimd_1', 'size:2 10 1000     Q', vrint(fp.TIE_EVEN)],
  ['VRINTX_asimd_1', 'size:2 10 1001     Q', vrint(fp.TIE_EVEN, true)],
  ['VRINTA_asimd_1', 'size:2 10 1010     Q', vrint(fp.TIE_AWAY)],
  ['VRINTZ_asimd_1', 'size:2 10 1011     Q', vrint(fp.TO_ZERO)],
  ['VCVT_hs_1',      '01     10 11,op,0  0', VCVT_HALF],
  ['VCVT_bfs_1',     '01     10 1100     1', { ...toBFloat, feature: 'bf16' }],
  ['VRINTM_asimd_1', 'size:2 10 1101     Q', vrint(fp.NEG_INF)],
  ['VRINTP_asimd_1', 'size:2 10 1111     Q', vrint(fp.POS_INF)],
  ['VCVTA_asimd_1',  'size:2 11 000,U    Q', vcvt(fp.TIE_AWAY)],
  ['VCVTN_asimd_1',  'size:2 11 001,U    Q', vcvt(fp.TIE_EVEN)],
  ['VCVTP_asimd_1',  'size:2 11 010,U    Q', vcvt(fp.POS_INF)],
  ['VCVTM_asimd_1',  'size:2 11 011,U    Q', vcvt(fp.NEG_INF)],
  ['VRECPE_1',       'size:2 11 10,F,0   Q', estimate(float.reciprocalEstimate)],
  ['VRSQRTE_1',      'size:2 11 10,F,1   Q', estimate(float.reciprocalRootEstimate)],
  ['VCVT_is_1',      'size:2 11 11,op,U  Q', each(EITHER_WAY, FLOAT_SIZE, float.convertFixed)],
]);
