import type { Cpu } from '../cpu.ts';
import { PC, SP, UNDEFINED } from '../state.ts';
import {
  type Constraint,
  type Context,
  type Encoding,
  encoding,
  type Operation,
  type Rules,
} from '../table/encoding.ts';
import type { Fields, FieldsOf } from '../table/pattern.ts';

/** Four should-be bits. */
export const ZEROS = '(0)(0)(0)(0)';
export const ONES = '(1)(1)(1)(1)';

/** The T32 hints and UDF.W are in Thumb-2 and in Armv6-M, but not in Armv6K: just where the barriers are. */
export const T32_SYSTEM = 'barriers';

/** The manual's BadReg(): the PC, and but for Armv8-A the SP as a T32 operand. */
export function badReg(c: Context, ...registers: number[]): boolean {
  return registers.includes(PC) || (restrictsSp(c) && registers.includes(SP));
}

export function isArmv8A({ profile }: Context): boolean {
  return profile.version >= 8 && profile.kind === 'A';
}

export function restrictsSp(c: Context): boolean {
  return c.isa === 't32' && !isArmv8A(c);
}

/** Whether any register field is a BadReg(), which is all that most encodings forbid. */
export function anyBadReg(f: Fields, c: Context): boolean {
  for (const name in f) if (name[0] === 'R' && badReg(c, f[name])) return true;
  return false;
}

/** For encodings in which any fault but a BadReg() leaves just the result UNKNOWN: Rd, or RdLo with its flags. */
export function unknownResult(f: Fields, c: Context): Constraint | undefined {
  return anyBadReg(f, c) ? undefined : { registers: 1 << (f.Rd ?? f.RdLo), flags: f.S === 1 };
}

export function inITBlock(_: unknown, c: Context): boolean {
  return c.inITBlock;
}

export function isConditional(f: Fields, c: Context): boolean {
  return c.isa === 'a32' ? f.cond !== 14 : c.inITBlock;
}

/** A branch may only end an IT block. */
export function midITBlock(_: unknown, c: Context): boolean {
  return c.inITBlock && !c.lastInITBlock;
}

/** A wide T32 encoding that came with Thumb-2, as all but a handful did. */
export function wide<P extends string>(name: string, pattern: P, rules: Rules<FieldsOf<P>>): Encoding {
  return encoding(name, pattern, { ...rules, feature: ['thumb2' as const, rules.feature ?? []].flat() });
}

/** The encodings A1 and T1 of an instruction whose fields and rules are the same in both instruction sets. */
export function both<P extends string>(name: string, a32: string, t32: P, rules: Rules<FieldsOf<P>>): Encoding[] {
  return [encoding(`${name}_A1`, a32 as P, rules), wide(`${name}_T1`, t32, rules)];
}

export const nothing: Operation = () => {};

export function raising(exception: number): Operation {
  return (cpu) => cpu.raise(exception);
}

export const NO_EFFECT: Rules<unknown> = { decode: () => nothing };
export const ALWAYS_UNDEFINED: Rules<unknown> = { undefined: () => true, decode: () => raising(UNDEFINED) };

/** The parallel, packing and dual-multiply instructions: Armv6, and on the M profile the DSP extension. */
export const MEDIA = ['v6', 'dsp'] as const;

/** Rules for an instruction that only computes Rd, from Rn (where it has one) and Rm. */
export function computing(
  feature: Rules<Fields>['feature'],
  functionOf: (f: Fields) => (cpu: Cpu, x: number, y: number) => number,
  unpredictable: (f: Fields, c: Context) => boolean = anyBadReg,
): Rules<Fields> {
  return {
    feature,
    unpredictable,
    decode(f): Operation {
      const { Rd: d, Rn: n = 0, Rm: m = 0 } = f;
      const compute = functionOf(f);
      return (cpu) => {
        cpu.r[d] = compute(cpu, cpu.r[n], cpu.r[m]);
      };
    },
  };
}
