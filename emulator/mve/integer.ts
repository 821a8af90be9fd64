/** Integer arithmetic from vectors and scalars into a vector. */
import { I32, integer, numberOf, saturate } from '../simd/elements.ts';
import * as int from '../simd/integer-lanes.ts';
import type { WordLane } from '../simd/lanes.ts';
import { Pair } from '../simd/pair.ts';
import type { Arithmetic } from '../simd/shapes.ts';
import type { Encoding } from '../table/encoding.ts';
import { setFpscrFlags } from '../vfp/fpscr.ts';
import { family, type MveRules, sharedFamily } from './declare.ts';
import { alternate, elementOf, predicated, vector } from './lanes.ts';
import {
  BITS,
  BY_SCALAR,
  complexSum,
  type DataType,
  ELEMENTS,
  each,
  INTEGER,
  lettered,
  long,
  NOTHING,
  narrow,
  type OperandShape,
  QUARTER_TURNED,
  SAME,
  SIGNED_OR_NOT,
  scalarAdded,
  sizedUpTo,
  typed,
  UNARY,
  withSign,
} from './shapes.ts';

const [x, y, z] = [new Pair(), new Pair(), new Pair()];

function multiplyHigh(round: 0 | 1): Arithmetic {
  return ({ bits, unsigned }) => ({
    word(a, b) {
      x.set(a, 0).multiply(y.set(b, 0), unsigned);
      return (round ? x.roundingShift(-bits, unsigned) : x.shift(-bits, unsigned)).low;
    },
  });
}

/** VQDMLADH and its kin: twice the sum or difference of two products, into one element of each pair. */
function dualMultiplyHigh(sign: 1 | -1, round: 0 | 1): MveRules {
  return typed(SIGNED_OR_NOT, SAME.text, ({ Vd, Vn, Vm, X }, type) =>
    predicated(
      Vd,
      type.bits,
      (cpu, e) => {
        const { s } = cpu;
        x.set(elementOf(s, Vn, e, type), 0).multiply(z.set(elementOf(s, Vm, e ^ X, type), 0), false);
        y.set(elementOf(s, Vn, e ^ 1, type), 0).multiply(z.set(elementOf(s, Vm, e ^ X ^ 1, type), 0), false);
        // A sum that overflows here would saturate below as well.
        x.saturatingAdd(cpu, sign < 0 ? y.negate() : y, false);
        if (round) x.roundingShift(1 - type.bits, false);
        else x.shift(1 - type.bits, false);
        return saturate(cpu, x.high * 2 ** 32 + (x.low >>> 0), type);
      },
      { bytes: alternate(type.bits, X) },
    ),
  );
}

/** VADC and VSBC, whose carry goes from one active word to the next through FPSCR.C. */
function withCarry(invert: 0 | -1): MveRules {
  const words = lettered('i', () => I32);
  return typed(words, SAME.text, ({ Vd, Vn, Vm, I }) => {
    const add = predicated(Vd, 32, (cpu, e) => {
      const sum = (cpu.s[2 * Vn + e] >>> 0) + ((cpu.s[2 * Vm + e] ^ invert) >>> 0) + ((cpu.fpscr >>> 29) & 1);
      setFpscrFlags(cpu, sum > 0xffffffff ? 0b0010 : 0);
      return sum | 0;
    });
    return (cpu) => {
      if (I) setFpscrFlags(cpu, invert & 0b0010);
      add(cpu);
    };
  });
}

/** VBRSR: as many of the low bits as the scalar's low byte says, in reverse. */
const reverseLowBits: Arithmetic = ({ bits }) => ({
  word(a, b) {
    let reversed = 0;
    for (let i = 0; i < Math.min(b & 0xff, bits); i++) reversed = (reversed << 1) | ((a >> i) & 1);
    return reversed;
  },
});

/** VMAXA and VMINA hold an unsigned destination against a magnitude. */
function againstMagnitude(choose: (a: number, b: number) => number): MveRules {
  return each(UNARY, SIGNED_OR_NOT, ({ bits }) => ({
    word: (a, _, old) => choose(Math.abs(a), numberOf(old & (-1 >>> -bits), true)) | 0,
  }));
}

/** Reverses the elements within each group of `group` bits. */
function reverse(group: number): MveRules {
  const shape: OperandShape = {
    text: UNARY.text,
    operands: (f, t) => ({ a: vector(f.Vm, t, (e) => e ^ (group / t.bits - 1)), b: NOTHING }),
  };
  return {
    ...each(shape, lettered('', sizedUpTo(group / 2)), int.move),
    unpredictable: (f) => group === 64 && f.Vd === f.Vm,
  };
}

const bitwise = (word: WordLane): MveRules => each(SAME, BITS, () => ({ word }));
const vectors = (arithmetic: Arithmetic, type: DataType = SIGNED_OR_NOT): MveRules => each(SAME, type, arithmetic);
const byScalar = (arithmetic: Arithmetic, type: DataType = SIGNED_OR_NOT): MveRules =>
  each(BY_SCALAR, type, arithmetic);
const unary = (arithmetic: Arithmetic, type: DataType = SIGNED_OR_NOT): MveRules => each(UNARY, type, arithmetic);

const HALF_OR_WORD = withSign((f) => integer(16 << f.sz));
const POLYNOMIAL = lettered('p', (f) => integer(8 << f.sz, true));
const TO_NARROW = withSign(sizedUpTo(32, 16));
const multiplyAdd = int.accumulating(int.multiply);
const high = int.doublingMultiplyHigh;

// biome-ignore format: a table
export const INTEGER_ARITHMETIC: readonly Encoding[] = [
  ...family('111 _ 1111 00 _ Qn 0 Qd 0 _ 010 _ Qm 0', [
    ['VHADD_T1',    'U size:2 0000 0', vectors(int.halving(1, 0))],
    ['VQADD_T1',    'U size:2 0000 1', vectors(int.saturatingAdd)],
    ['VRHADD_T1',   'U size:2 0001 0', vectors(int.halving(1, 1))],
    ['VAND_T1',     '0 00     0001 1', bitwise((n, m) => n & m)],
    ['VBIC_T1',     '0 01     0001 1', bitwise((n, m) => n & ~m)],
    ['VORR_T1',     '0 10     0001 1', bitwise((n, m) => n | m)],
    ['VORN_T1',     '0 11     0001 1', bitwise((n, m) => n | ~m)],
    ['VEOR_T1',     '1 00     0001 1', bitwise((n, m) => n ^ m)],
    ['VHSUB_T1',    'U size:2 0010 0', vectors(int.halving(-1, 0))],
    ['VQSUB_T1',    'U size:2 0010 1', vectors(int.saturatingSubtract)],
    ['VMAX_T1',     'U size:2 0110 0', vectors(int.maximum)],
    ['VMIN_T1',     'U size:2 0110 1', vectors(int.minimum)],
    ['VABD_T1',     'U size:2 0111 0', vectors(int.absoluteDifference)],
    ['VADD_T1',     '0 size:2 1000 0', vectors(int.add, INTEGER)],
    ['VSUB_T1',     '1 size:2 1000 0', vectors(int.subtract, INTEGER)],
    ['VMUL_T1',     '0 size:2 1001 1', vectors(int.multiply, INTEGER)],
    ['VQDMULH_T1',  '0 size:2 1011 0', vectors(high(0, 0))],
    ['VQRDMULH_T2', '1 size:2 1011 0', vectors(high(1, 0))],
  ]),
  ...sharedFamily('111 _ 1110 00 _ Qn _ Qd _ 111 _ 0000 Qm _', [
    ['VQDMLADH_T1',  '0  size:2 0 X   0 0', dualMultiplyHigh(1, 0)],
    ['VQRDMLADH_T2', '0  size:2 0 X   0 1', dualMultiplyHigh(1, 1)],
    ['VQDMLSDH_T1',  '1  size:2 0 X   0 0', dualMultiplyHigh(-1, 0)],
    ['VQRDMLSDH_T2', '1  size:2 0 X   0 1', dualMultiplyHigh(-1, 1)],
    ['VMULL_T1',     'U  size:2 1 T   0 0', each(long(SAME), SIGNED_OR_NOT, int.multiply)],
    ['VMULL_p_T1',   'sz 11     1 T   0 0', each(long(SAME), POLYNOMIAL, int.polynomialMultiply)],
    ['VMULH_T1',     'U  size:2 1 0   0 1', vectors(multiplyHigh(0))],
    ['VRMULH_T2',    'U  size:2 1 1   0 1', vectors(multiplyHigh(1))],
    ['VHCADD_T1',    '0  size:2 0 rot 1 0', each(QUARTER_TURNED, SIGNED_OR_NOT, complexSum(int.halving(1, 0), int.halving(-1, 0)))],
    ['VCADD_T1',     '1  size:2 0 rot 1 0', each(QUARTER_TURNED, INTEGER, complexSum(int.add, int.subtract))],
    ['VADC_T1',      '0  11     0 I   1 0', withCarry(0)],
    ['VSBC_T1',      '1  11     0 I   1 0', withCarry(-1)],
    ['VQDMULL_T1',   'sz 11     0 T   1 1', each(long(SAME), HALF_OR_WORD, int.doublingMultiplyLong(0))],
  ]),
  ...sharedFamily('111 _ 1110 00 _ Qn _ Qd _ 111 _ 01 _ 0 Rm:4', [
    ['VQRDMLAH_T2',  '0  size:2 0 0 0 0', byScalar(high(1, 1))],
    ['VQDMLAH_T1',   '0  size:2 0 0 0 1', byScalar(high(0, 1))],
    ['VQRDMLASH_T2', '0  size:2 0 1 0 0', byScalar(scalarAdded(high(1, 1)))],
    ['VQDMLASH_T1',  '0  size:2 0 1 0 1', byScalar(scalarAdded(high(0, 1)))],
    ['VHADD_T2',     'U  size:2 0 0 1 0', byScalar(int.halving(1, 0))],
    ['VHSUB_T2',     'U  size:2 0 1 1 0', byScalar(int.halving(-1, 0))],
    ['VQADD_T2',     'U  size:2 0 0 1 1', byScalar(int.saturatingAdd)],
    ['VQSUB_T2',     'U  size:2 0 1 1 1', byScalar(int.saturatingSubtract)],
    ['VQDMULL_T2',   'sz 11     0 T 1 1', each(long(BY_SCALAR), HALF_OR_WORD, int.doublingMultiplyLong(0))],
    ['VMLA_T1',      'U  size:2 1 0 0 0', byScalar(multiplyAdd)],
    ['VMLAS_T1',     'U  size:2 1 1 0 0', byScalar(scalarAdded(multiplyAdd))],
    ['VQDMULH_T3',   '0  size:2 1 0 0 1', byScalar(high(0, 0))],
    ['VQRDMULH_T4',  '1  size:2 1 0 0 1', byScalar(high(1, 0))],
    ['VMUL_T2',      '0  size:2 1 1 0 1', byScalar(int.multiply, INTEGER)],
    ['VBRSR_T1',     '1  size:2 1 1 0 1', byScalar(reverseLowBits, ELEMENTS)],
    ['VADD_T2',      '0  size:2 1 0 1 0', byScalar(int.add, INTEGER)],
    ['VSUB_T2',      '0  size:2 1 1 1 0', byScalar(int.subtract, INTEGER)],
  ]),
  ...sharedFamily('111 _ 1110 0011 size:2 _ 1 Qd _ 1110 _ 000 Qm 1', [
    ['VQMOVUN_T1', '0 0 T 1', each(narrow(UNARY), TO_NARROW, int.saturatingShift(0, true))],
    ['VMOVN_T1',   '1 0 T 1', each(narrow(UNARY), lettered('i', TO_NARROW.of), int.move)],
    ['VQMOVN_T1',  'U 1 T 0', each(narrow(UNARY), TO_NARROW, int.saturatingShift(0))],
    ['VMAXA_T2',   '0 1 0 1', againstMagnitude(Math.max)],
    ['VMINA_T2',   '0 1 1 1', againstMagnitude(Math.min)],
  ]),
  ...family('1111 1111 1011 _ _ Qd 00 _ 100 Qm 0', [
    ['VREV64_T1', 'size:2 00 0000', reverse(64)],
    ['VREV32_T1', 'size:2 00 0001', reverse(32)],
    ['VREV16_T1', 'size:2 00 0010', reverse(16)],
    ['VCLS_T1',   'size:2 00 1000', unary(int.leadingSigns)],
    ['VCLZ_T1',   'size:2 00 1001', unary(int.leadingZeros, INTEGER)],
    ['VMVN_T1',   '00     00 1011', unary(() => ({ word: (a) => ~a }), BITS)],
    ['VQABS_T1',  'size:2 00 1110', unary(int.saturatingAbsolute)],
    ['VQNEG_T1',  'size:2 00 1111', unary(int.saturatingNegate)],
    ['VABS_T1',   'size:2 01 0110', unary(int.absolute)],
    ['VNEG_T1',   'size:2 01 0111', unary(int.negate)],
  ]),
];
