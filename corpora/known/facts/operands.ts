/** Facts of the values that an instruction reads from registers. */
import { a32ExpandImm, decodeImmShift, type Shift } from '../../../emulator/integer/shift.ts';
import { PC, VECTORS } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { LaneType } from '../../../emulator/table/encoding.ts';
import { hex } from '../../text/hex.ts';
import { bitsOf, FLOAT_CLASSES, INTEGER_CLASSES, integerClasses, isFloat, laneClasses } from './classes.ts';
import { registerIn } from './encoding.ts';
import { bitsOfValue, choice, type Fact, type Moment, named, quantity, type Reading, truth } from './fact.ts';

/** The roles that are sources only in some instructions, by mnemonic. */
const READ_BY: Readonly<Record<string, RegExp>> = {
  Rd: /^(BFI|BFC|MOVT)$/,
  RdLo: /^.M(LAL|LSL|AAL)/,
  RdHi: /^.M(LAL|LSL|AAL)/,
  Rt: /^(ST|MCR|VMSR|VDUP)/,
  Rt2: /^(ST|MCR|SWP)/,
  Vd: /^V(N?ML[AS]|FN?M[AS]|CMP|CMLA|Q.*ML[AS]|R?SRA|S[LR]I|ABA|PADAL|B(SL|IT|IF)|.*DOT|.*MMLA|TBX|SWP|TRN|UZP|ZIP|STR)/,
};

/** The same for MVE and its scalar shifts. A predicate can keep any part of Qd, but that alone makes it no source. */
const READ_BY_MVE: Readonly<Record<string, RegExp>> = {
  Rt: /^(VDUP|VMSR|VMOV_mve_to_q)/,
  Rt2: /^VMOV_mve_to_q/,
  Vd: /^V(Q?R?D?MLAS?H?_|FM[AS]|CMLA|S[LR]I|SHLC|ST|M(AX|IN)(NM)?A_|MOV_mve_to_r|(ORR|BIC)_mve_i|R?SHL_mve_T2|QSHL_mve_T1|QRSHL_mve_T2)/,
};

function reads({ encoding, fields }: Instruction, role: string): boolean {
  if (encoding?.features.includes('mve')) {
    return role.startsWith('Rd') ? fields.A !== 0 : (READ_BY_MVE[role]?.test(encoding.name) ?? true);
  }
  return READ_BY[role]?.test(encoding?.mnemonic ?? '') ?? true;
}

/** Unsigned. */
function coreValue({ instruction, before }: Moment, role: string): number | undefined {
  const n = registerIn(instruction, role);
  if (n === undefined || !reads(instruction, role)) return undefined;
  return (before.words[n] + (n !== PC ? 0 : instruction.context.isa === 'a32' ? 8 : 4)) >>> 0;
}

export function wordFact(name: string, subject: string, read: (moment: Moment) => number | undefined): Fact {
  return {
    name,
    subject,
    number: 'code',
    show: (value) => (value < 10 ? String(value) : hex(value)),
    classes: {
      ...INTEGER_CLASSES,
      'most-negative': '0x80000000',
      'most-positive': '0x7fffffff',
      'halves-most-negative': '0x80008000',
    },
    read: (moment) => {
      const value = read(moment);
      if (value === undefined) return undefined;
      return [value, ...integerClasses(BigInt(value), 32), ...(value === 0x80008000 ? ['halves-most-negative'] : [])];
    },
  };
}

export const SHIFT_TYPES = ['LSL', 'LSR', 'ASR', 'ROR', 'RRX'];

/** The shift of a core register, by an immediate or by a register's low byte. */
export function shiftOf({ encoding, fields: f }: Instruction, words: Int32Array): Shift | undefined {
  const mnemonic = encoding?.mnemonic ?? '';
  if (mnemonic === 'RRX') return decodeImmShift(3, 0);
  if (f.imm2 !== undefined) return decodeImmShift(0, f.imm2);
  const implied = mnemonic === 'PKHBT' ? 0 : mnemonic === 'PKHTB' ? 2 : SHIFT_TYPES.indexOf(mnemonic);
  const type = f.stype ?? (f.sh === undefined ? implied : 2 * f.sh);
  if (type < 0) return undefined;
  return f.Rs === undefined ? decodeImmShift(type, f.imm5) : { type, amount: words[f.Rs] & 0xff };
}

function shiftAt({ instruction, before }: Moment): Shift | undefined {
  return shiftOf(instruction, before.words);
}

export function laneTypes({ encoding, fields, status }: Instruction): readonly [LaneType, LaneType] | undefined {
  const hint = status === 'undefined' ? undefined : encoding?.rules.lanes?.(fields);
  return typeof hint === 'string' ? [hint, hint] : hint;
}

/** Where a vector operand lies in the register file, in bits. */
interface Place {
  readonly type: LaneType;
  readonly start: number;
  readonly size: number;
}

export function placeOf(instruction: Instruction, role: string, asResult: boolean = false): Place | undefined {
  const { encoding, fields: f } = instruction;
  const types = laneTypes(instruction);
  if (!encoding || !types || f[role] === undefined) return undefined;
  const inPlace = f.Vm === undefined && !asResult;
  const type = role === 'Vd' && !inPlace ? types[1] : types[0];
  const [bits, top] = [bitsOf(type), f[role[1].toUpperCase()]];
  if (encoding.features.includes('mve')) return { type, start: 64 * f[role], size: 128 };
  if (!encoding.features.includes('simd')) {
    if (f.Rt !== undefined) return undefined;
    const upper = bits === 16 && /^(VCVTT|VMOVX)/.test(encoding.name) ? 16 : 0;
    return { type, size: bits, start: bits === 64 ? 64 * (16 * top + f[role]) : 32 * (2 * f[role] + top) + upper };
  }
  if (role === 'Vm' && /_s_[AT]1$|^VQR?DM.*_[AT]2$/.test(encoding.name) && f.size !== undefined) {
    const [register, index] = bits === 16 ? [f.Vm & 7, 2 * top + (f.Vm >> 3)] : [f.Vm, top];
    return { type, start: 64 * register + bits * index, size: bits };
  }
  // Without a Q field, the operands with the wider lanes are quadwords.
  const quad = f.Q === undefined ? bits > Math.min(...types.map(bitsOf)) : f.Q === 1;
  return { type, start: 64 * (16 * top + f[role]), size: quad ? 128 : 64 };
}

/** The classes that any lane is in. */
export function classesAt(words: Int32Array, { type, start, size }: Place): string[] {
  const bits = bitsOf(type);
  const classes = new Set<string>();
  for (let at = start; at < start + size; at += bits) {
    const word = VECTORS + (at >> 5);
    const pair = (BigInt(words[word + 1] >>> 0) << 32n) | BigInt(words[word] >>> 0);
    for (const name of laneClasses(BigInt.asUintN(bits, pair >> BigInt(at & 31)), type)) classes.add(name);
  }
  return [...classes];
}

function vectorFact(role: string, float: boolean): Fact {
  return {
    name: `${float ? 'float' : 'value'}.${role}`,
    subject: `a value in ${role}`,
    denial: `no value in ${role}`,
    classes: float ? FLOAT_CLASSES : INTEGER_CLASSES,
    read: ({ instruction, before }) => {
      const isSource = reads(instruction, role) || instruction.encoding?.name.startsWith('VCVT_xv');
      const place = isSource ? placeOf(instruction, role) : undefined;
      return place && isFloat(place.type) === float ? classesAt(before.words, place) : undefined;
    },
  };
}

/** The classes that any of the facts has. */
function anyOf(name: string, noun: string, classes: Fact['classes'], facts: readonly Fact[]): Fact {
  const read = (moment: Moment): Reading | undefined => {
    const readings = facts.map((fact) => fact.read(moment)).filter((reading) => reading !== undefined);
    return readings.length === 0 ? undefined : [...new Set(readings.flat().filter((v) => typeof v === 'string'))];
  };
  return { name, subject: `an ${noun}`, denial: `no ${noun}`, classes, read };
}

const VECTOR_ROLES = ['Vn', 'Vm', 'Vd'];
const INTEGERS = [
  ...['Rn', 'Rm', 'Rs', 'Ra', 'Rt', 'Rt2', 'Rd', 'RdLo', 'RdHi'].map((role) =>
    wordFact(`value.${role}`, `the value of ${role}`, (moment) => coreValue(moment, role)),
  ),
  ...VECTOR_ROLES.map((role) => vectorFact(role, false)),
];
const FLOATS = VECTOR_ROLES.map((role) => vectorFact(role, true));
const LANE_TYPES = named(['i8', 'i16', 'i32', 'i64', 'f16', 'bf16', 'f32', 'f64']);

export const OPERAND_FACTS: readonly Fact[] = [
  quantity('shift.amount', 'the shift amount', (moment) => shiftAt(moment)?.amount),
  quantity('shift.mod32', 'the shift amount modulo 32', (moment) => {
    const shift = moment.instruction.fields.Rs === undefined ? undefined : shiftAt(moment);
    return shift && shift.amount % 32;
  }),
  truth('shift.odd', 'the shift amount is odd', 'the shift amount is even', (moment) => {
    const shift = shiftAt(moment);
    return shift && shift.amount % 2 === 1;
  }),
  choice('shift.type', 'the shift', named(SHIFT_TYPES), (moment) => SHIFT_TYPES[shiftAt(moment)?.type ?? -1]),
  choice('type', 'the operand type', LANE_TYPES, ({ instruction }) => laneTypes(instruction)?.[0]),
  anyOf('float', 'operand', FLOAT_CLASSES, FLOATS),
  ...FLOATS,
  anyOf('value', 'integer operand', { ...INTEGER_CLASSES, 'halves-most-negative': '0x80008000' }, INTEGERS),
  ...INTEGERS,
  ...['Rn', 'Rm', 'Rs', 'Rt'].map((role) => bitsOfValue(role, role, (moment) => coreValue(moment, role))),
  bitsOfValue('immediate', 'the immediate', ({ instruction: { word, fields, context } }) =>
    context.isa === 'a32' && (word & 0x0e000000) === 0x02000000 && 'imm12' in fields
      ? a32ExpandImm(fields.imm12).value
      : undefined,
  ),
];
