import { odd, regD, regM, regN, type SimdFields, type SimdRules } from './declare.ts';
import { type Element, F16, F32, integer, widened } from './elements.ts';
import { into, type Kernel, lanewise, type Operands, type Source, scalar, vector, ZERO } from './lanes.ts';

/** The element type that the fields name, or nothing where they are UNDEFINED. */
export type TypeOf = (f: SimdFields) => Element | undefined;

/** What happens in each lane, given the types of the first source and of the result. */
export type Arithmetic = (source: Element, result: Element, f: SimdFields) => Kernel;

/** How the lanes of a result line up with those of its sources. */
export interface OperandShape {
  /** Whether the registers make the instruction UNDEFINED. */
  readonly invalid: (f: SimdFields) => boolean;
  readonly operands: (f: SimdFields, type: Element) => Operands;
}

/** Integers of the `size` field, unsigned if the pattern has a U field that says so. */
export function sized(...allowed: number[]): TypeOf {
  return (f) => (allowed.includes(8 << f.size) ? integer(8 << f.size, f.U === 1) : undefined);
}

export const ANY_SIZE = sized(8, 16, 32, 64);
export const UP_TO_32 = sized(8, 16, 32);
export const HALF_OR_WORD = sized(16, 32);
export const FLOAT_SZ: TypeOf = (f) => (f.sz ? F16 : F32);
export const FLOAT_SIZE: TypeOf = (f) => (f.size === 1 ? F16 : f.size === 2 ? F32 : undefined);

/** One type, which a `size` field must allow if there is one. */
export function only(type: Element, size?: number): TypeOf {
  return (f) => (f.size === size ? type : undefined);
}

/** Floating point where the F field is set. */
export function orFloat(integers: TypeOf): TypeOf {
  return (f) => (f.F ? FLOAT_SIZE(f) : integers(f));
}

/** The rules of an instruction that works lane by lane. */
export function each(shape: OperandShape, typeFor: TypeOf, arithmetic: Arithmetic): SimdRules {
  return {
    undefined: (f, c) => {
      const type = typeFor(f);
      return !type || shape.invalid(f) || (type === F16 && !c.profile.features.has('fp16'));
    },
    unpredictable: (f, c) => c.inITBlock && typeFor(f) === F16,
    lanes: (f) => {
      const type = typeFor(f);
      if (!type) return 'i8';
      const [result, a, b] = shape.operands(f, type);
      const source = b.places ? b.type : a.type;
      return source.name === result.type.name ? source.name : [source.name, result.type.name];
    },
    decode: (f) => {
      const operands = shape.operands(f, typeFor(f) as Element);
      return lanewise(operands, arithmetic(operands[1].type, operands[0].type, f));
    },
  };
}

/** The shape with another second source. */
export function withSecond(shape: OperandShape, second: (f: SimdFields, type: Element) => Source): OperandShape {
  return {
    invalid: shape.invalid,
    operands: (f, type) => {
      const [result, a] = shape.operands(f, type);
      return [result, a, second(f, type)];
    },
  };
}

export const SAME: OperandShape = {
  invalid: (f) => f.Q === 1 && odd(f.Vd | f.Vn | f.Vm),
  operands: (f, t) => [into(regD(f), f.Q, t), vector(regN(f), t), vector(regM(f), t)],
};

export const UNARY: OperandShape = {
  invalid: (f) => f.Q === 1 && odd(f.Vd | f.Vm),
  operands: (f, t) => [into(regD(f), f.Q, t), vector(regM(f), t), ZERO],
};

export const UNARY_LONG: OperandShape = {
  invalid: (f) => odd(f.Vd),
  operands: (f, t) => [into(regD(f), 1, widened(t)), vector(regM(f), t), ZERO],
};

export const UNARY_NARROW: OperandShape = {
  invalid: (f) => odd(f.Vm),
  operands: (f, t) => [into(regD(f), 0, t), vector(regM(f), widened(t)), ZERO],
};

export const LONG: OperandShape = {
  invalid: (f) => odd(f.Vd),
  operands: (f, t) => [into(regD(f), 1, widened(t)), vector(regN(f), t), vector(regM(f), t)],
};

/** The scalar operand: M and Vm hold both the register and the lane. */
export function indexed(f: SimdFields, type: Element): Source {
  return type.bits === 16 ? scalar(f.Vm & 7, (f.M << 1) | (f.Vm >> 3), type) : scalar(f.Vm, f.M, type);
}

export const BY_SCALAR: OperandShape = { ...withSecond(SAME, indexed), invalid: (f) => f.Q === 1 && odd(f.Vd | f.Vn) };

/** The place of a bit in Vm:Vn, where each of them has `width` bits. */
export function joined(f: SimdFields, width: number, bit: number): number {
  return bit < width ? regN(f) * 64 + bit : regM(f) * 64 + bit - width;
}

/** A conversion between floating point and integers of the same width, which are unsigned where U is set. */
export function converting(toInteger: (f: SimdFields) => boolean): OperandShape {
  return {
    invalid: UNARY.invalid,
    operands: (f, float) => {
      const whole = integer(float.bits, f.U === 1);
      const [from, to] = toInteger(f) ? [float, whole] : [whole, float];
      return [into(regD(f), f.Q, to), vector(regM(f), from), ZERO];
    },
  };
}
