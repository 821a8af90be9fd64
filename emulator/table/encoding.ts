import type { Cpu } from '../cpu.ts';
import type { Feature, Profile } from '../profile.ts';
import type { Behaviour } from '../quirks/registry.ts';
import { has } from '../quirks/registry.ts';
import { type Fields, type FieldsOf, type Pattern, parsePattern } from './pattern.ts';

export type Isa = 'a32' | 't32';

/** In bytes. A T32 word above 0xffff is a wide instruction. */
export function sizeOf(kind: Isa | 'data', word: number): number {
  return kind === 't32' && word >>> 16 === 0 ? 2 : 4;
}

/** What a decoded instruction does once its condition has passed. It must not allocate. */
export type Operation = (cpu: Cpu) => void;

/** All that decoding may depend on besides the word itself. */
export interface Context {
  readonly profile: Profile;
  readonly isa: Isa;
  readonly inITBlock: boolean;
  readonly lastInITBlock: boolean;
}

/** The type of the values in the S, D or Q registers that an instruction reads. */
export type LaneType = 'i8' | 'i16' | 'i32' | 'i64' | 'f16' | 'bf16' | 'f32' | 'f64';

type Condition<F> = (f: F, c: Context) => boolean;

/** What is left UNKNOWN where a CONSTRAINED UNPREDICTABLE word is executed: see constraints.ts. */
export interface Constraint {
  /** Core registers, a bit each. */
  readonly registers?: number;
  /** N and Z. */
  readonly flags?: boolean;
  /** Every register that the instruction may write. */
  readonly destinations?: boolean;
  /** The bytes that it stores, or which bytes those are. */
  readonly stored?: 'value' | 'anywhere';
  /** What it accesses is open, so it may abort. */
  readonly aborts?: boolean;
  /** Holds only if the word would be defined without its condition or IT block. */
  readonly ofCondition?: boolean;
}

/** For an instruction that must not be conditional: it may act as if its condition passed, or as if it failed. */
export const eitherWay = (): Constraint => ({ ofCondition: true });

/** What a word does on a named chip. */
export interface ChipForm {
  /** Those that the word always rests on. `run` tells `cpu.latitude` of any that depend on values. */
  readonly behaviours: readonly Behaviour[];
  readonly run: Operation;
}

/**
 * An encoding's row in the table. Where two patterns overlap, the one whose fixed bits include the other's wins;
 * any other overlap must be settled by `except`.
 */
export interface Rules<F> {
  /** All of these are required. A32 encodings require 'a32' without saying so. */
  readonly feature?: Feature | readonly Feature[];
  /** A feature whose presence removes the encoding. */
  readonly without?: Feature;
  /** The encoding is this behaviour, and exists only on the chips that have it. */
  readonly only?: Behaviour;
  /** It has taken words that other rows call UNPREDICTABLE, and wins wherever it overlaps those. */
  readonly overrides?: boolean;
  /** Words that fit the pattern but are not this encoding: the manual's "SEE". */
  readonly except?: Condition<F>;
  readonly undefined?: Condition<F>;
  /** Words that are UNDEFINED in some modes or systems. Like any UNDEFINED word, they may trap though their condition fails. */
  readonly mayBeUndefined?: Condition<F>;
  /** Wrong should-be bits are UNPREDICTABLE without being listed here. */
  readonly unpredictable?: Condition<F>;
  /** As `unpredictable`, for what the manual tests before it asks whether the word is UNDEFINED. */
  readonly unpredictableFirst?: Condition<F>;
  /** Asked about UNPREDICTABLE words on Armv8-A. It gives nothing unless it covers every reason that holds. */
  readonly constrained?: (f: F, c: Context) => Constraint | undefined;
  /** Asked on a named chip, where it replaces `decode`. It gives nothing unless it settles all that is UNPREDICTABLE. */
  readonly onChip?: (f: F, c: Context) => ChipForm | undefined;
  /** Executes even where an IT block's condition fails, as BKPT does. */
  readonly unconditional?: boolean;
  /** Does nothing worth testing without privilege, so only privileged campaigns must execute it. */
  readonly privileged?: boolean;
  /** On the M profile, what an FP instruction does in place of the manual's ExecuteFPCheck(). False after a fault. */
  readonly fpCheck?: (cpu: Cpu, f: F) => boolean;
  /** Its assembly text, where Capstone has none. A `%` marks the place of a condition, or of a VPT block's T or E. */
  readonly syntax?: (f: F, address: number) => string;
  /** Tells the generator which values to draw, and reports how to show them: sources, then the result if it differs. */
  readonly lanes?: (f: F) => LaneType | readonly [source: LaneType, result: LaneType];
  /** Also called for UNPREDICTABLE words, to run them as written, but never for UNDEFINED ones. */
  readonly decode: (f: F, c: Context) => Operation;
}

export interface Encoding extends Pattern {
  /** The manual's name: mnemonic, form and encoding label, as in `ADD_i_T3`. */
  readonly name: string;
  readonly mnemonic: string;
  readonly isa: Isa;
  readonly features: readonly Feature[];
  /** An A32 encoding with a condition field, which never holds 1111. */
  readonly conditional: boolean;
  readonly rules: Rules<Fields>;
}

/** Rows give their rules in many combinations, and V8 is slow to read a member from objects of many shapes. */
function inOneShape(rules: Rules<Fields>): Rules<Fields> {
  return {
    feature: rules.feature,
    without: rules.without,
    only: rules.only,
    overrides: rules.overrides,
    except: rules.except,
    undefined: rules.undefined,
    mayBeUndefined: rules.mayBeUndefined,
    unpredictable: rules.unpredictable,
    unpredictableFirst: rules.unpredictableFirst,
    constrained: rules.constrained,
    onChip: rules.onChip,
    unconditional: rules.unconditional,
    privileged: rules.privileged,
    fpCheck: rules.fpCheck,
    syntax: rules.syntax,
    lanes: rules.lanes,
    decode: rules.decode,
  } satisfies Record<keyof Rules<Fields>, unknown>;
}

/**
 * Declares an encoding. The label that ends its name (`_A1`, `_T2`) gives the instruction set. A wide T32
 * pattern has the first halfword on top.
 *
 * The generator goes by field names: `R…` is a core register and `Rn` the base of an address; `Vd`, `Vn` and
 * `Vm`, with `D`, `N` and `M`, are vector registers; `register_list` is a set of core registers; `reg` is
 * mostly FPSCR.
 */
export function encoding<P extends string>(name: string, pattern: P, rules: Rules<FieldsOf<P>>): Encoding {
  const label = /_([AT])\d+$/.exec(name);
  if (!label) throw new Error(`${name} does not end in an encoding label such as _A1`);
  const isa = label[1] === 'A' ? 'a32' : 't32';
  const parsed = parsePattern(pattern);
  if (parsed.width !== 32 && (isa === 'a32' || parsed.width !== 16)) {
    throw new Error(`${name} has ${parsed.width} bits`);
  }
  const features = [rules.feature ?? []].flat();
  const { width, mask, value, shouldMask, shouldValue, slices } = parsed;
  // Spelled out: with a spread, V8 gives every encoding a shape of its own, which slows decoding.
  return {
    width,
    mask,
    value,
    shouldMask,
    shouldValue,
    slices,
    name,
    mnemonic: name.slice(0, name.indexOf('_')),
    isa,
    features: isa === 'a32' ? ['a32', ...features] : features,
    conditional: isa === 'a32' && parsed.slices[0]?.name === 'cond',
    rules: inOneShape(rules as Rules<Fields>),
  };
}

export function existsIn(encoding: Encoding, profile: Profile): boolean {
  const { features } = profile;
  const { without, only } = encoding.rules;
  if (only && !has(profile, only)) return false;
  return encoding.features.every((feature) => features.has(feature)) && !(without && features.has(without));
}
