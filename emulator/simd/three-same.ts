import type { Encoding } from '../table/encoding.ts';
import * as crypto from './crypto.ts';
import { dataProcessing, regD, regM, regN, type SimdRules, since } from './declare.ts';
import { I32 } from './elements.ts';
import * as float from './float-lanes.ts';
import * as int from './integer-lanes.ts';
import { into, type Source, vector, type WordLane } from './lanes.ts';
import {
  ANY_SIZE,
  type Arithmetic,
  each,
  FLOAT_SZ,
  HALF_OR_WORD,
  joined,
  type OperandShape,
  only,
  SAME,
  sized,
  UP_TO_32,
} from './shapes.ts';

/** Shifts by register have the value in Vm and the amount in Vn. */
const SHIFT: OperandShape = {
  invalid: SAME.invalid,
  operands: (f, t) => [into(regD(f), f.Q, t), vector(regM(f), t), vector(regN(f), t)],
};

const PAIRWISE: OperandShape = {
  invalid: (f) => f.Q === 1,
  operands: (f, type) => {
    const member = (which: number): Source => ({ type, places: (i) => joined(f, 64, (2 * i + which) * type.bits) });
    return [into(regD(f), 0, type), member(0), member(1)];
  },
};

const bitwise = (word: WordLane): SimdRules => each(SAME, only(I32), () => ({ word }));
const upTo32 = (arithmetic: Arithmetic): SimdRules => each(SAME, UP_TO_32, arithmetic);
const floats = (arithmetic: Arithmetic): SimdRules => each(SAME, FLOAT_SZ, arithmetic);

const VMUL = each(
  SAME,
  (f) => (f.op ? sized(8) : UP_TO_32)(f),
  (source, result, f) => (f.op ? int.polynomialMultiply : int.multiply)(source, result, f),
);

// biome-ignore format: a table
export const THREE_SAME: readonly Encoding[] = dataProcessing('_ 0 D _ Vn:4 Vd:4 _ N Q M _ Vm:4', [
  ['VHADD_1',     'U  size:2 0000 0', upTo32(int.halving(1, 0))],
  ['VQADD_1',     'U  size:2 0000 1', each(SAME, ANY_SIZE, int.saturatingAdd)],
  ['VRHADD_1',    'U  size:2 0001 0', upTo32(int.halving(1, 1))],
  ['VAND_r_1',    '0  00     0001 1', bitwise((n, m) => n & m)],
  ['VBIC_r_1',    '0  01     0001 1', bitwise((n, m) => n & ~m)],
  ['VORR_r_1',    '0  10     0001 1', bitwise((n, m) => n | m)],
  ['VORN_r_1',    '0  11     0001 1', bitwise((n, m) => n | ~m)],
  ['VEOR_1',      '1  00     0001 1', bitwise((n, m) => n ^ m)],
  ['VBSL_1',      '1  01     0001 1', bitwise((n, m, d) => (n & d) | (m & ~d))],
  ['VBIT_1',      '1  10     0001 1', bitwise((n, m, d) => (n & m) | (d & ~m))],
  ['VBIF_1',      '1  11     0001 1', bitwise((n, m, d) => (d & m) | (n & ~m))],
  ['VHSUB_1',     'U  size:2 0010 0', upTo32(int.halving(-1, 0))],
  ['VQSUB_1',     'U  size:2 0010 1', each(SAME, ANY_SIZE, int.saturatingSubtract)],
  ['VCGT_r_1',    'U  size:2 0011 0', upTo32(int.greater)],
  ['VCGE_r_1',    'U  size:2 0011 1', upTo32(int.greaterOrEqual)],
  ['VSHL_r_1',    'U  size:2 0100 0', each(SHIFT, ANY_SIZE, int.shift)],
  ['VQSHL_r_1',   'U  size:2 0100 1', each(SHIFT, ANY_SIZE, int.saturatingShift(0))],
  ['VRSHL_1',     'U  size:2 0101 0', each(SHIFT, ANY_SIZE, int.roundingShift)],
  ['VQRSHL_1',    'U  size:2 0101 1', each(SHIFT, ANY_SIZE, int.saturatingShift(1))],
  ['VMAX_i_1',    'U  size:2 0110 0', upTo32(int.maximum)],
  ['VMIN_i_1',    'U  size:2 0110 1', upTo32(int.minimum)],
  ['VABD_i_1',    'U  size:2 0111 0', upTo32(int.absoluteDifference)],
  ['VABA_1',      'U  size:2 0111 1', upTo32(int.accumulating(int.absoluteDifference))],
  ['VADD_i_1',    '0  size:2 1000 0', each(SAME, ANY_SIZE, int.add)],
  ['VSUB_i_1',    '1  size:2 1000 0', each(SAME, ANY_SIZE, int.subtract)],
  ['VTST_1',      '0  size:2 1000 1', upTo32(int.testBits)],
  ['VCEQ_r_1',    '1  size:2 1000 1', upTo32(int.equal)],
  ['VMLA_i_1',    '0  size:2 1001 0', upTo32(int.accumulating(int.multiply))],
  ['VMLS_i_1',    '1  size:2 1001 0', upTo32(int.accumulating(int.multiply, -1))],
  ['VMUL_i_1',    'op size:2 1001 1', VMUL],
  ['VPMAX_i_1',   'U  size:2 1010 0', each(PAIRWISE, UP_TO_32, int.maximum)],
  ['VPMIN_i_1',   'U  size:2 1010 1', each(PAIRWISE, UP_TO_32, int.minimum)],
  ['VQDMULH_1',   '0  size:2 1011 0', each(SAME, HALF_OR_WORD, int.doublingMultiplyHigh(0, 0))],
  ['VQRDMULH_1',  '1  size:2 1011 0', each(SAME, HALF_OR_WORD, int.doublingMultiplyHigh(1, 0))],
  ['VPADD_i_1',   '0  size:2 1011 1', each(PAIRWISE, UP_TO_32, int.add)],
  ['VQRDMLAH_1',  '1  size:2 1011 1', since('rdm', each(SAME, HALF_OR_WORD, int.doublingMultiplyHigh(1, 1)))],
  ['SHA1C_1',     '0  00     1100 0', crypto.SHA1C],
  ['SHA1P_1',     '0  01     1100 0', crypto.SHA1P],
  ['SHA1M_1',     '0  10     1100 0', crypto.SHA1M],
  ['SHA1SU0_1',   '0  11     1100 0', crypto.SHA1SU0],
  ['SHA256H_1',   '1  00     1100 0', crypto.SHA256H],
  ['SHA256H2_1',  '1  01     1100 0', crypto.SHA256H2],
  ['SHA256SU1_1', '1  10     1100 0', crypto.SHA256SU1],
  ['VFMA_1',      '0  0,sz   1100 1', { ...floats(float.fusedMultiplyAccumulate(1)), feature: 'vfp4' }],
  ['VFMS_1',      '0  1,sz   1100 1', { ...floats(float.fusedMultiplyAccumulate(-1)), feature: 'vfp4' }],
  ['VQRDMLSH_1',  '1  size:2 1100 1', since('rdm', each(SAME, HALF_OR_WORD, int.doublingMultiplyHigh(1, -1)))],
  ['VADD_f_1',    '0  0,sz   1101 0', floats(float.add)],
  ['VSUB_f_1',    '0  1,sz   1101 0', floats(float.subtract)],
  ['VPADD_f_1',   '1  0,sz   1101 0', each(PAIRWISE, FLOAT_SZ, float.add)],
  ['VABD_f_1',    '1  1,sz   1101 0', floats(float.absoluteDifference)],
  ['VMLA_f_1',    '0  0,sz   1101 1', floats(float.multiplyAccumulate(1))],
  ['VMLS_f_1',    '0  1,sz   1101 1', floats(float.multiplyAccumulate(-1))],
  ['VMUL_f_1',    '1  0,sz   1101 1', floats(float.multiply)],
  ['VCEQ_r_2',    '0  0,sz   1110 0', floats(float.equal)],
  ['VCGE_r_2',    '1  0,sz   1110 0', floats(float.greaterOrEqual)],
  ['VCGT_r_2',    '1  1,sz   1110 0', floats(float.greater)],
  ['VACGE_1',     '1  0,sz   1110 1', floats(float.absoluteGreaterOrEqual)],
  ['VACGT_1',     '1  1,sz   1110 1', floats(float.absoluteGreater)],
  ['VMAX_f_1',    '0  0,sz   1111 0', floats(float.maximum)],
  ['VMIN_f_1',    '0  1,sz   1111 0', floats(float.minimum)],
  ['VPMAX_f_1',   '1  0,sz   1111 0', each(PAIRWISE, FLOAT_SZ, float.maximum)],
  ['VPMIN_f_1',   '1  1,sz   1111 0', each(PAIRWISE, FLOAT_SZ, float.minimum)],
  ['VRECPS_1',    '0  0,sz   1111 1', floats(float.reciprocalStep)],
  ['VRSQRTS_1',   '0  1,sz   1111 1', floats(float.reciprocalRootStep)],
  ['VMAXNM_1',    '1  0,sz   1111 1', since('v8', floats(float.maximumNumber))],
  ['VMINNM_1',    '1  1,sz   1111 1', since('v8', floats(float.minimumNumber))],
]);
