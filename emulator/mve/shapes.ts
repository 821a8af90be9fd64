/** The data types of MVE's instructions, and how the elements of their operands line up. */
import { type Element, F16, F32, I32, integer, isFloat, widened } from '../simd/elements.ts';
import { Pair } from '../simd/pair.ts';
import type { Arithmetic } from '../simd/shapes.ts';
import type { Operation } from '../table/encoding.ts';
import type { MveFields, MveRules } from './declare.ts';
import { alternate, constant, elementOf, type Part, predicated, type Source, scalar, vector } from './lanes.ts';

/** The type of an instruction's first source. */
export interface DataType {
  /** Nothing where the fields are UNDEFINED. */
  readonly of: (f: MveFields) => Element | undefined;
  /** As it is written after the mnemonic. */
  readonly suffix: (type: Element) => string;
}

export function lettered(letter: string, of: DataType['of']): DataType {
  return { of, suffix: ({ bits }) => `.${letter}${bits}` };
}

export function withSign(of: DataType['of']): DataType {
  return { of, suffix: ({ bits, unsigned }) => `.${unsigned ? 'u' : 's'}${bits}` };
}

/** By the `size` field, and unsigned if there is a U field that says so. */
export function sizedUpTo(most: number, scale: number = 8): DataType['of'] {
  return (f) => (scale << f.size <= most ? integer(scale << f.size, f.U === 1) : undefined);
}

export const SIGNED_OR_NOT = withSign(sizedUpTo(32));
export const INTEGER = lettered('i', sizedUpTo(32));
export const ELEMENTS = lettered('', sizedUpTo(32));
export const BITS: DataType = { of: () => I32, suffix: () => '' };
export const FLOAT = lettered('f', (f) => (f.sz ? F16 : F32));

export interface Operands {
  readonly a: Source;
  readonly b: Source;
  /** Where it differs from the type of the sources. */
  readonly result?: Element;
  readonly part?: Part;
}

export interface OperandShape {
  readonly text: (f: MveFields, type: Element) => string;
  readonly operands: (f: MveFields, type: Element) => Operands;
  /** Whether, at 32 bits, a beat reads what an earlier one may have written, which is UNPREDICTABLE. */
  readonly overlaps?: (f: MveFields) => boolean;
}

export const NOTHING = constant(0);
export const overwritesSource = (f: MveFields): boolean => f.Vd === f.Vn || f.Vd === f.Vm;

export const SAME: OperandShape = {
  text: () => 'Qd, Qn, Qm',
  operands: (f, t) => ({ a: vector(f.Vn, t), b: vector(f.Vm, t) }),
};

export const BY_SCALAR: OperandShape = {
  text: () => 'Qd, Qn, Rm',
  operands: (f, t) => ({ a: vector(f.Vn, t), b: scalar(f.Rm, t) }),
};

export const UNARY: OperandShape = { text: () => 'Qd, Qm', operands: (f, t) => ({ a: vector(f.Vm, t), b: NOTHING }) };

/** The bottom or the top elements of the sources, by the T field, give a result of twice the width. */
export function long(shape: OperandShape): OperandShape {
  return {
    text: shape.text,
    overlaps: overwritesSource,
    operands(f, type) {
      const { a, b } = shape.operands(f, type);
      const { T } = f;
      return {
        a: (cpu, e) => a(cpu, 2 * e + T),
        b: (cpu, e) => b(cpu, 2 * e + T),
        result: widened(type),
        part: { flagByte: (T * (type.bits >> 3)) & 3 },
      };
    },
  };
}

/** The result goes to the bottom or the top elements, by the T field, and the others stay. */
export function narrow(shape: OperandShape): OperandShape {
  return {
    text: shape.text,
    operands(f, type) {
      const { a, b } = shape.operands(f, type);
      const bits = type.bits / 2;
      return {
        a: (cpu, e) => a(cpu, e >> 1),
        b,
        result: isFloat(type) ? F16 : integer(bits, type.unsigned),
        part: { bytes: alternate(bits, f.T), flagByte: isFloat(type) ? -2 * f.T : 0 },
      };
    },
  };
}

/** The shape with an immediate for its second source. */
export function withImmediate(
  shape: OperandShape,
  value: (f: MveFields, type: Element) => number,
  shown: (value: number) => number = Math.abs,
): OperandShape {
  return {
    text: (f, type) => `${shape.text(f, type)}, #${shown(value(f, type))}`,
    operands: (f, type) => ({ ...shape.operands(f, type), b: constant(value(f, type)) }),
  };
}

/** The letters that fields add to a mnemonic: accumulate, exchange, initialise, and bottom or top. */
function lettersOf({ A, X, I, T }: MveFields): string {
  return (A ? 'a' : '') + (X ? 'x' : '') + (I ? 'i' : '') + (T === undefined ? '' : 'bt'[T]);
}

/** The rules of an instruction that has a data type. */
export function typed(
  { of, suffix }: DataType,
  operands: string | OperandShape['text'],
  decode: (f: MveFields, type: Element) => Operation,
): MveRules {
  const typeOf = (f: MveFields): Element => of(f) ?? I32;
  const textOf = typeof operands === 'string' ? () => operands : operands;
  return {
    undefined: (f) => of(f) === undefined,
    lanes: (f) => typeOf(f).name,
    text: (f) => `${lettersOf(f)}%${suffix(typeOf(f))} ${textOf(f, typeOf(f))}`,
    decode: (f) => decode(f, typeOf(f)),
  };
}

const [first, second, unused] = [new Pair(), new Pair(), new Pair()];

function lanewise(f: MveFields, type: Element, operands: Operands, arithmetic: Arithmetic): Operation {
  const { a, b, result = type, part } = operands;
  const { word, pair } = arithmetic(type, result, f);
  const d = f.Vd;
  if (result.bits === 64 && pair) {
    // Each beat writes one half of a product.
    return predicated(d, 32, (cpu, e) => {
      const product = pair(first.set(a(cpu, e >> 1), 0), second.set(b(cpu, e >> 1), 0), unused, cpu);
      return e & 1 ? product.high : product.low;
    });
  }
  if (!word) throw new Error(`no kernel from ${type.name} to ${result.name}`);
  const element: Source = (cpu, e) => word(a(cpu, e), b(cpu, e), elementOf(cpu.s, d, e, result), cpu, e);
  return predicated(d, result.bits, element, part);
}

/** The rules of an instruction that works element by element, with one of Advanced SIMD's kernels or the like. */
export function each(shape: OperandShape, dataType: DataType, arithmetic: Arithmetic): MveRules {
  return {
    ...typed(dataType, shape.text, (f, type) => lanewise(f, type, shape.operands(f, type), arithmetic)),
    unpredictable: shape.overlaps && ((f) => dataType.of(f)?.bits === 32 && shape.overlaps?.(f) === true),
    lanes(f) {
      const type = dataType.of(f) ?? I32;
      const { result = type } = shape.operands(f, type);
      return result.name === type.name ? type.name : [type.name, result.name];
    },
  };
}

/** For VMLAS and its kin, which multiply by the destination and add the scalar. */
export function scalarAdded(arithmetic: Arithmetic): Arithmetic {
  return (source, result, f) => {
    const { word } = arithmetic(source, result, f);
    return { word: word && ((a, b, old, cpu, e) => word(a, old, b, cpu, e)) };
  };
}

/** A complex number is a real element and then an imaginary one. A quarter turn exchanges the two in Qm. */
export const QUARTER_TURNED: OperandShape = {
  text: (f) => `Qd, Qn, Qm, #${f.rot ? 270 : 90}`,
  overlaps: (f) => f.Vd === f.Vm,
  operands: (f, t) => ({ a: vector(f.Vn, t), b: vector(f.Vm, t, (e) => e ^ 1) }),
};

/** The turn also negates one of the two. */
export function complexSum(add: Arithmetic, subtract: Arithmetic): Arithmetic {
  return (source, result, f) => {
    const [even, odd] = (f.rot ? [add, subtract] : [subtract, add]).map((one) => one(source, result, f).word);
    return { word: even && odd && ((a, b, old, cpu, e) => (e & 1 ? odd : even)(a, b, old, cpu, e)) };
  };
}
