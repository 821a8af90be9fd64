import * as fp from '../float/index.ts';
import type { Encoding } from '../table/encoding.ts';
import { extension, odd, regD, regM, regN, type SimdFields, type SimdRules, since } from './declare.ts';
import { BF16, type Element, F16, F32, I32, integer } from './elements.ts';
import { floating, signFlip } from './float-lanes.ts';
import { dotProduct } from './integer-lanes.ts';
import { into, type Kernel, type Source, scalar } from './lanes.ts';
import { BY_SCALAR, each, indexed, type OperandShape, only, SAME, type TypeOf, withSecond } from './shapes.ts';

/** Lanes of a register in another order. */
function picked(register: number, type: Element, lane: (index: number) => number): Source {
  return { type, places: (index) => register * 64 + lane(index) * type.bits };
}

// A complex number is a real lane and then an imaginary one. An odd rotation exchanges the two in Vm.

const COMPLEX_TYPE: TypeOf = (f) => (f.S ? F32 : F16);

const VCADD = each(
  withSecond(SAME, (f, t) => picked(regM(f), t, (i) => i ^ 1)),
  COMPLEX_TYPE,
  floating((format, { rot }) => {
    const flips = [signFlip(format, rot === 0), signFlip(format, rot === 1)];
    return (a, b, _, cpu, i) => fp.FPAdd(cpu, format, a, b ^ flips[i & 1]);
  }),
);

function complexMultiply(byElement: boolean): SimdRules {
  const shape: OperandShape = {
    invalid: (byElement ? BY_SCALAR : SAME).invalid,
    operands: (f, t) => {
      const turn = f.rot & 1;
      const [m, first] = byElement && t === F16 ? [f.Vm, f.M * 2] : [regM(f), 0];
      const second = picked(m, t, (i) => (byElement ? first + (i & 1) : i) ^ turn);
      return [into(regD(f), f.Q, t), picked(regN(f), t, (i) => (i & ~1) | turn), second];
    },
  };
  const arithmetic = floating((format, { rot }) => {
    const flips = [signFlip(format, rot === 1 || rot === 2), signFlip(format, rot >= 2)];
    return (a, b, old, cpu, i) => fp.FPMulAdd(cpu, format, old, a, b ^ flips[i & 1]);
  });
  return since('fcma', each(shape, COMPLEX_TYPE, arithmetic));
}

/** VFMAL and VFMSL read S registers where they write a D register. */
function halves(f: SimdFields, field: number, extra: number): Source {
  return f.Q ? picked((extra << 4) | field, F16, (i) => i) : picked(field, F16, (i) => extra * 2 + i);
}

function multiplyAddLong(negate: boolean, byElement: boolean): SimdRules {
  const second = (f: SimdFields): Source => {
    if (!byElement) return halves(f, f.Vm, f.M);
    return f.Q ? indexed(f, F16) : scalar(f.Vm & 7, f.M * 2 + (f.Vm >> 3), F16);
  };
  const shape: OperandShape = {
    invalid: (f) => f.Q === 1 && odd(f.Vd),
    operands: (f) => [into(regD(f), f.Q, F32), halves(f, f.Vn, f.N), second(f)],
  };
  const arithmetic = floating((half) => {
    const flip = signFlip(half, negate);
    return (a, b, old, cpu) => fp.FPMulAddH(cpu, fp.STANDARD_SINGLE, half, old, a ^ flip, b);
  });
  return since('fhm', each(shape, only(F16), arithmetic));
}

/** VFMAB and VFMAT, where T chooses the odd lanes. */
function bfloatMultiplyAdd(byElement: boolean): SimdRules {
  const shape: OperandShape = {
    invalid: (f) => odd(f.Vd | f.Vn | (byElement ? 0 : f.Vm)),
    operands: (f) => {
      const alternate = (register: number): Source => picked(register, BF16, (i) => 2 * i + f.T);
      return [into(regD(f), 1, F32), alternate(regN(f)), byElement ? indexed(f, BF16) : alternate(regM(f))];
    },
  };
  const kernel: Kernel = { word: (a, b, old, cpu) => fp.FPMulAdd(cpu, fp.STANDARD_SINGLE, old, a << 16, b << 16) };
  return since(
    'bf16',
    each(shape, only(BF16), () => kernel),
  );
}

/** Adds the products of the elements packed in two words to a total. */
interface Dot {
  readonly lanes: SimdRules['lanes'];
  readonly sum: (a: number, b: number, total: number) => number;
}

function bytes(aUnsigned: boolean, bUnsigned: boolean): Dot {
  return { lanes: () => ['i8', 'i32'], sum: (a, b, total) => (total + dotProduct(a, aUnsigned, b, bUnsigned)) | 0 };
}

const BFLOATS: Dot = {
  lanes: () => ['bf16', 'f32'],
  sum: (a, b, total) => fp.BFAdd(total, fp.BFAdd(fp.BFMul(a, b), fp.BFMul(a >>> 16, b >>> 16))),
};

/** Each D register of a source is a row of Vn or a column of Vm, and the result is two by two. */
const MATRIX: OperandShape = {
  invalid: (f) => odd(f.Vd | f.Vn | f.Vm),
  operands: (f) => [
    into(regD(f), 1, I32),
    picked(regN(f), integer(64), (i) => i >> 1),
    picked(regM(f), integer(64), (i) => i & 1),
  ],
};

function dot(feature: SimdRules['feature'], shape: OperandShape, { lanes, sum }: Dot): SimdRules {
  const kernel: Kernel = {
    word: sum,
    pair: (a, b, old) => old.set(sum(a.high, b.high, sum(a.low, b.low, old.low)), 0),
  };
  return since(feature, { ...each(shape, only(I32), () => kernel), lanes });
}

// biome-ignore format: a table
export const EXTENSIONS: readonly Encoding[] = extension('111111 _ _ D _ Vn:4 Vd:4 _ N _ M _ Vm:4', [
  ['VCADD_1',    '0,rot   1 0,S   1000 Q 0', since('fcma', VCADD)],
  ['VCMLA_1',    '0   rot:2 1,S   1000 Q 0', complexMultiply(false)],
  ['VFMAL_1',    '00      0 10    1000 Q 1', multiplyAddLong(false, false)],
  ['VFMSL_1',    '00      1 10    1000 Q 1', multiplyAddLong(true, false)],
  ['VFMA_bf_1',  '00      0 11    1000 T 1', bfloatMultiplyAdd(false)],
  ['VMMLA_1',    '00      0 00    1100 1 0', dot('bf16', MATRIX, BFLOATS)],
  ['VSMMLA_1',   '00      0 10    1100 1 0', dot('i8mm', MATRIX, bytes(false, false))],
  ['VUMMLA_1',   '00      0 10    1100 1 1', dot('i8mm', MATRIX, bytes(true, true))],
  ['VUSMMLA_1',  '00      1 10    1100 1 0', dot('i8mm', MATRIX, bytes(true, false))],
  ['VDOT_1',     '00      0 00    1101 Q 0', dot('bf16', SAME, BFLOATS)],
  ['VSDOT_1',    '00      0 10    1101 Q 0', dot('dotprod', SAME, bytes(false, false))],
  ['VUDOT_1',    '00      0 10    1101 Q 1', dot('dotprod', SAME, bytes(true, true))],
  ['VUSDOT_1',   '00      1 10    1101 Q 0', dot('i8mm', SAME, bytes(true, false))],
  ['VCMLA_s_1',  '10      S rot:2 1000 Q 0', complexMultiply(true)],
  ['VFMAL_s_1',  '10      0 00    1000 Q 1', multiplyAddLong(false, true)],
  ['VFMSL_s_1',  '10      0 01    1000 Q 1', multiplyAddLong(true, true)],
  ['VFMA_bfs_1', '10      0 11    1000 T 1', bfloatMultiplyAdd(true)],
  ['VDOT_s_1',   '10      0 00    1101 Q 0', dot('bf16', BY_SCALAR, BFLOATS)],
  ['VSDOT_s_1',  '10      0 10    1101 Q 0', dot('dotprod', BY_SCALAR, bytes(false, false))],
  ['VUDOT_s_1',  '10      0 10    1101 Q 1', dot('dotprod', BY_SCALAR, bytes(true, true))],
  ['VUSDOT_s_1', '10      1 00    1101 Q 0', dot('i8mm', BY_SCALAR, bytes(true, false))],
  ['VSUDOT_s_1', '10      1 00    1101 Q 1', dot('i8mm', BY_SCALAR, bytes(false, true))],
]);
