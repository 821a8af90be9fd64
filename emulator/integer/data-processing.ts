/** Data processing in A32 and wide T32, where each operation comes in the same few operand forms. */

import { formWith } from '../quirks/chips/form.ts';
import { has } from '../quirks/registry.ts';
import { PC, SP } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { ALU, type Alu, DISCARD, withImmediate, withRegister, withRegisterShift } from './alu.ts';
import { writing } from './pc.ts';
import { anyBadReg, badReg, isArmv8A, restrictsSp, wide } from './rows.ts';
import { a32ExpandImm, decodeImmShift, LSL, replicatesZero, t32ExpandImm } from './shift.ts';

/** The operation of a row with these fields, whose pattern may fix `S`, `Rd`, `Rn` or `stype` instead. */
export function dataProcessing(alu: Alu, f: Fields, c: Context): Operation {
  const { Rd: d = DISCARD, Rn: n = 0, stype = LSL } = f;
  const setflags = f.S !== 0;
  if (f.Rs !== undefined) return withRegisterShift(alu, setflags, d, n, f.Rm, stype, f.Rs);
  if (f.Rm !== undefined) return withRegister(alu, setflags, d, n, f.Rm, decodeImmShift(stype, f.imm5 ?? 0));
  return withImmediate(alu, setflags, d, n, c.isa === 'a32' ? a32ExpandImm(f.imm12) : t32ExpandImm(f.imm12));
}

type Forbidden = (f: Fields, c: Context) => boolean;

/** With S, the PC as destination means an exception return in A32 and a comparison in T32. */
const flagsAndPc = (f: Fields): boolean => f.S === 1 && f.Rd === PC;

function rules(alu: Alu, fixed: Fields | undefined, more: Partial<Rules<Fields>>): Rules<Fields> {
  return { ...more, decode: (f, c) => writing(f.Rd, c, dataProcessing(alu, fixed ? { ...f, ...fixed } : f, c)) };
}

function shiftedByRegister(alu: Alu, fixed: Fields | undefined): Rules<Fields> {
  const architectural = rules(alu, fixed, { unpredictable: anyBadReg });
  return {
    ...architectural,
    onChip(f, c) {
      if (f.Rd === PC || f.Rs === PC || (f.Rn !== PC && f.Rm !== PC)) return undefined;
      const operation = architectural.decode(f, c);
      // Reading Rs takes a cycle, in which one more instruction is fetched.
      return formWith(c.profile, ['shifted-pc'], (cpu) => {
        cpu.r[PC] += 4;
        operation(cpu);
      });
    },
  };
}

function a32(name: string, pattern: string, alu: Alu, fixed?: Fields): Encoding {
  if (pattern.includes('Rs:4')) return encoding(name, pattern, shiftedByRegister(alu, fixed));
  return encoding(name, pattern, rules(alu, fixed, { except: flagsAndPc }));
}

/** `operands` is bits 20:12. */
function a32Forms(name: string, opcode: string, operands: string, alu: Alu): Encoding[] {
  return [
    a32(`${name}_i_A1`, `cond:4 001 ${opcode} ${operands} imm12:12`, alu),
    a32(`${name}_r_A1`, `cond:4 000 ${opcode} ${operands} imm5:5 stype:2 0 Rm:4`, alu),
    a32(`${name}_rr_A1`, `cond:4 000 ${opcode} ${operands} Rs:4 0 stype:2 1 Rm:4`, alu),
  ];
}

function t32(name: string, pattern: string, alu: Alu, forbidden: Forbidden = anyBadReg, fixed?: Fields): Encoding {
  const unpredictable: Forbidden = (f, c) => forbidden(f, c) || (replicatesZero(f.imm12) && !isArmv8A(c));
  const except = fixed?.Rn === SP ? flagsAndPc : undefined;
  return wide(name, pattern, rules(alu, fixed, { except, unpredictable }));
}

/** `first` is bits 8:0 of the first halfword, and `d` the place of Rd. */
function t32Forms(
  [immediate, register]: readonly [string, string],
  first: string,
  d: string,
  alu: Alu,
  forbidden?: Forbidden,
  fixed?: Fields,
): Encoding[] {
  return [
    t32(immediate, `11110 imm12 0 ${first} 0 imm12:3 ${d} imm12:8`, alu, forbidden, fixed),
    t32(register, `1110101 ${first} (0) imm5:3 ${d} imm5:2 stype:2 Rm:4`, alu, forbidden, fixed),
  ];
}

const badComparison: Forbidden = (f, c) => f.Rn === PC || badReg(c, f.Rm);

const badSpArithmetic: Forbidden = (f, c) =>
  f.Rd === PC || badReg(c, f.Rm) || (restrictsSp(c) && f.Rd === SP && (f.stype > LSL || f.imm5 > 3));

/** A plain move may name the SP once. */
const badMove: Forbidden = (f, c) => (f.S === 1 || f.Rd === f.Rm ? anyBadReg(f, c) : f.Rd === PC || f.Rm === PC);

/** ADDW and SUBW, with their 12-bit immediate as it stands. */
function plainImmediate(alu: Alu, base?: number): Rules<Fields> {
  return {
    unpredictable: (f, c) => (base === SP ? f.Rd === PC : badReg(c, f.Rd)),
    decode: (f, c) => writing(f.Rd, c, withImmediate(alu, false, f.Rd, base ?? f.Rn, { value: f.imm12 })),
  };
}

export function addressOf(d: number, offset: number): Operation {
  return (cpu) => {
    cpu.r[d] = (cpu.r[PC] & ~3) + offset;
  };
}

function adr(sign: number): Rules<Fields> {
  return {
    unpredictable: (f, c) => c.isa === 't32' && badReg(c, f.Rd),
    onChip(f, c) {
      if (!has(c.profile, 'bx-keeps-bit-1')) return undefined;
      // It is a plain ADD or SUB, which does not align the PC.
      const run = dataProcessing(sign > 0 ? ALU.ADD : ALU.SUB, { ...f, S: 0, Rn: PC }, c);
      return { behaviours: [], run: writing(f.Rd, c, run) };
    },
    decode: (f, c) =>
      writing(f.Rd, c, addressOf(f.Rd, Math.imul(sign, c.isa === 'a32' ? a32ExpandImm(f.imm12).value : f.imm12))),
  };
}

const MOVW: Rules<Fields> = {
  feature: 'thumb2',
  unpredictable: anyBadReg,
  decode: (f) => withImmediate(ALU.MOV, false, f.Rd, 0, { value: f.imm16 }),
};

function moveTop(d: number, imm16: number): Operation {
  return (cpu) => {
    cpu.r[d] = (imm16 << 16) | (cpu.r[d] & 0xffff);
  };
}

const MOVT: Rules<Fields> = { ...MOVW, decode: (f) => moveTop(f.Rd, f.imm16) };

const BINARY = 'S Rn:4 Rd:4';
const COMPARE = '1 Rn:4 (0)(0)(0)(0)';
const UNARY = 'S (0)(0)(0)(0) Rd:4';
const ON_SP = { Rn: SP };

// biome-ignore format: one encoding a line
export const DATA_PROCESSING: readonly Encoding[] = [
  ...a32Forms('AND', '0000', BINARY,  ALU.AND),
  ...a32Forms('EOR', '0001', BINARY,  ALU.EOR),
  ...a32Forms('SUB', '0010', BINARY,  ALU.SUB),
  ...a32Forms('RSB', '0011', BINARY,  ALU.RSB),
  ...a32Forms('ADD', '0100', BINARY,  ALU.ADD),
  ...a32Forms('ADC', '0101', BINARY,  ALU.ADC),
  ...a32Forms('SBC', '0110', BINARY,  ALU.SBC),
  ...a32Forms('RSC', '0111', BINARY,  ALU.RSC),
  ...a32Forms('TST', '1000', COMPARE, ALU.AND),
  ...a32Forms('TEQ', '1001', COMPARE, ALU.EOR),
  ...a32Forms('CMP', '1010', COMPARE, ALU.SUB),
  ...a32Forms('CMN', '1011', COMPARE, ALU.ADD),
  ...a32Forms('ORR', '1100', BINARY,  ALU.ORR),
  ...a32Forms('BIC', '1110', BINARY,  ALU.BIC),
  ...a32Forms('MVN', '1111', UNARY,   ALU.MVN),
  a32('MOV_i_A1',    `cond:4 001 1101 ${UNARY} imm12:12`,              ALU.MOV),
  a32('MOV_r_A1',    `cond:4 000 1101 ${UNARY} 00000 00 0 Rm:4`,       ALU.MOV),
  a32('RRX_A1',      `cond:4 000 1101 ${UNARY} 00000 11 0 Rm:4`,       ALU.MOV, { stype: 3 }),
  a32('SUB_SP_i_A1', 'cond:4 001 0010 S 1101 Rd:4 imm12:12',              ALU.SUB, ON_SP),
  a32('SUB_SP_r_A1', 'cond:4 000 0010 S 1101 Rd:4 imm5:5 stype:2 0 Rm:4', ALU.SUB, ON_SP),
  a32('ADD_SP_i_A1', 'cond:4 001 0100 S 1101 Rd:4 imm12:12',              ALU.ADD, ON_SP),
  a32('ADD_SP_r_A1', 'cond:4 000 0100 S 1101 Rd:4 imm5:5 stype:2 0 Rm:4', ALU.ADD, ON_SP),
  encoding('ADR_A1',  'cond:4 001 0100 0 1111 Rd:4 imm12:12',    adr(1)),
  encoding('ADR_A2',  'cond:4 001 0010 0 1111 Rd:4 imm12:12',    adr(-1)),
  encoding('MOVW_A2', 'cond:4 001 1000 0 imm16:4 Rd:4 imm16:12', MOVW),
  encoding('MOVT_A1', 'cond:4 001 1010 0 imm16:4 Rd:4 imm16:12', MOVT),

  ...t32Forms(['AND_i_T1', 'AND_r_T2'],       '0000 S Rn:4', 'Rd:4', ALU.AND),
  ...t32Forms(['TST_i_T1', 'TST_r_T2'],       '0000 1 Rn:4', '1111', ALU.AND),
  ...t32Forms(['BIC_i_T1', 'BIC_r_T2'],       '0001 S Rn:4', 'Rd:4', ALU.BIC),
  ...t32Forms(['ORR_i_T1', 'ORR_r_T2'],       '0010 S Rn:4', 'Rd:4', ALU.ORR),
  ...t32Forms(['ORN_i_T1', 'ORN_r_T1'],       '0011 S Rn:4', 'Rd:4', ALU.ORN),
  ...t32Forms(['MVN_i_T1', 'MVN_r_T2'],       '0011 S 1111', 'Rd:4', ALU.MVN),
  ...t32Forms(['EOR_i_T1', 'EOR_r_T2'],       '0100 S Rn:4', 'Rd:4', ALU.EOR),
  ...t32Forms(['TEQ_i_T1', 'TEQ_r_T1'],       '0100 1 Rn:4', '1111', ALU.EOR),
  ...t32Forms(['ADD_i_T3', 'ADD_r_T3'],       '1000 S Rn:4', 'Rd:4', ALU.ADD),
  ...t32Forms(['ADD_SP_i_T3', 'ADD_SP_r_T3'], '1000 S 1101', 'Rd:4', ALU.ADD, badSpArithmetic, ON_SP),
  ...t32Forms(['CMN_i_T1', 'CMN_r_T2'],       '1000 1 Rn:4', '1111', ALU.ADD, badComparison),
  ...t32Forms(['ADC_i_T1', 'ADC_r_T2'],       '1010 S Rn:4', 'Rd:4', ALU.ADC),
  ...t32Forms(['SBC_i_T1', 'SBC_r_T2'],       '1011 S Rn:4', 'Rd:4', ALU.SBC),
  ...t32Forms(['SUB_i_T3', 'SUB_r_T2'],       '1101 S Rn:4', 'Rd:4', ALU.SUB),
  ...t32Forms(['SUB_SP_i_T2', 'SUB_SP_r_T1'], '1101 S 1101', 'Rd:4', ALU.SUB, badSpArithmetic, ON_SP),
  ...t32Forms(['CMP_i_T2', 'CMP_r_T3'],       '1101 1 Rn:4', '1111', ALU.SUB, badComparison),
  ...t32Forms(['RSB_i_T2', 'RSB_r_T1'],       '1110 S Rn:4', 'Rd:4', ALU.RSB),
  t32('MOV_i_T2', '11110 imm12 0 0010 S 1111 0 imm12:3 Rd:4 imm12:8', ALU.MOV),
  t32('MOV_r_T3', '1110101 0010 S 1111 (0) 000 Rd:4 00 00 Rm:4',      ALU.MOV, badMove),
  t32('RRX_T1',   '1110101 0010 S 1111 (0) 000 Rd:4 00 11 Rm:4',      ALU.MOV, anyBadReg, { stype: 3 }),
  wide('ADD_i_T4',    '11110 imm12 1 00000 Rn:4 0 imm12:3 Rd:4 imm12:8', plainImmediate(ALU.ADD)),
  wide('ADD_SP_i_T4', '11110 imm12 1 00000 1101 0 imm12:3 Rd:4 imm12:8', plainImmediate(ALU.ADD, SP)),
  wide('ADR_T3',      '11110 imm12 1 00000 1111 0 imm12:3 Rd:4 imm12:8', adr(1)),
  wide('SUB_i_T4',    '11110 imm12 1 01010 Rn:4 0 imm12:3 Rd:4 imm12:8', plainImmediate(ALU.SUB)),
  wide('SUB_SP_i_T3', '11110 imm12 1 01010 1101 0 imm12:3 Rd:4 imm12:8', plainImmediate(ALU.SUB, SP)),
  wide('ADR_T2',      '11110 imm12 1 01010 1111 0 imm12:3 Rd:4 imm12:8', adr(-1)),
  encoding('MOVW_T3', '11110 i 1 00100 imm4:4 0 imm11:3 Rd:4 imm11:8', splitImm16(MOVW)),
  encoding('MOVT_T1', '11110 i 1 01100 imm4:4 0 imm11:3 Rd:4 imm11:8', splitImm16(MOVT)),

  // The shifts are MOV with a shifted operand, under the names that disassemblers give them.
  ...['LSL', 'LSR', 'ASR', 'ROR'].flatMap((name, stype) => {
    const bits = stype.toString(2).padStart(2, '0');
    const label = name === 'ROR' ? 'T1' : 'T2';
    return [
      a32(`${name}_i_A1`, `cond:4 000 1101 ${UNARY} imm5:5 ${bits} 0 Rm:4`, ALU.MOV, { stype }),
      a32(`${name}_r_A1`, `cond:4 000 1101 ${UNARY} Rs:4 0 ${bits} 1 Rm:4`, ALU.MOV, { stype }),
      t32(`${name}_i_${label}`, `1110101 0010 S 1111 (0) imm5:3 Rd:4 imm5:2 ${bits} Rm:4`, ALU.MOV, anyBadReg, { stype }),
      t32(`${name}_r_T2`, `111110100 ${bits} S Rm:4 1111 Rd:4 0000 Rs:4`, ALU.MOV, anyBadReg, { stype }),
    ];
  }),
];

/** T32 does not keep the parts of a 16-bit immediate in order. */
function splitImm16(base: Rules<Fields>): Rules<Fields> {
  return { ...base, decode: (f, c) => base.decode({ Rd: f.Rd, imm16: (f.imm4 << 12) | (f.i << 11) | f.imm11 }, c) };
}
