import { DOUBLE, type Format, HALF, SINGLE } from '../float/index.ts';
import { inITBlock, wide } from '../integer/rows.ts';
import { type Context, type Encoding, eitherWay, encoding, type LaneType, type Rules } from '../table/encoding.ts';
import type { Fields, FieldsOf } from '../table/pattern.ts';

/** The values of a `size` field. 0 belongs to other instructions. */
export const F16 = 1;
export const F32 = 2;
export const F64 = 3;

export function formatOf(size: number): Format {
  return size === F64 ? DOUBLE : size === F32 ? SINGLE : HALF;
}

export function laneOf(size: number): LaneType {
  return size === F64 ? 'f64' : size === F32 ? 'f32' : 'f16';
}

/** Whether the profile lacks arithmetic of this size. */
export function lacksSize(size: number, { profile }: Context): boolean {
  return size !== F32 && !profile.features.has(size === F64 ? 'fp64' : 'fp16');
}

/** Whether a D register is missing from the profile, given the top bits of the register numbers in use. */
export function lacksRegister(topBits: number, { profile }: Context): boolean {
  return topBits !== 0 && !profile.features.has('d32');
}

export function isConditional(f: Fields, c: Context): boolean {
  return c.inITBlock || (f.cond ?? 14) !== 14;
}

/**
 * Declares `NAME_An` and `NAME_Tn` from `NAME_n`. The two differ only in their top four bits, which a conditional
 * encoding's pattern leaves out. An unconditional one spells out its 1111, and is UNPREDICTABLE in an IT block.
 */
export function vfp<P extends string>(name: string, pattern: P, rules: Rules<FieldsOf<P>>): Encoding[] {
  const own = rules as Rules<Fields>;
  const unconditional = pattern.startsWith('1111 ');
  const shared: Rules<Fields> = {
    constrained: eitherWay,
    ...own,
    feature: ['fp' as const, own.feature ?? []].flat(),
    unpredictableFirst: unconditional ? inITBlock : undefined,
  };
  const [a32, t32] = unconditional ? [pattern, pattern] : [`cond:4 ${pattern}`, `1110 ${pattern}`];
  return [encoding(name.replace(/\d+$/, 'A$&'), a32, shared), wide(name.replace(/\d+$/, 'T$&'), t32, shared)];
}

export interface SizedRules<F> extends Rules<F> {
  /** The top bits of those registers that have the size, where that is not all of D, N and M. */
  readonly sizedRegisters?: (f: F) => number;
}

/** As `vfp`, with the rules that every encoding with a `size` field has. */
export function sized<P extends string>(name: string, pattern: P, rules: SizedRules<FieldsOf<P>>): Encoding[] {
  const { sizedRegisters = (f) => f.D | f.N | f.M, ...own } = rules as SizedRules<Fields>;
  const shared: Rules<Fields> = {
    lanes: (f) => laneOf(f.size),
    ...own,
    except: (f, c) => f.size === 0 || (own.except?.(f, c) ?? false),
    undefined: (f, c) => lacksSize(f.size, c) || (f.size === F64 && lacksRegister(sizedRegisters(f), c)),
    unpredictable: (f, c) => (f.size === F16 && isConditional(f, c)) || (own.unpredictable?.(f, c) ?? false),
  };
  return vfp<string>(name, pattern, shared);
}
