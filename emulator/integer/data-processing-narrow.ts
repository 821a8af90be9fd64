/** Data processing in 16-bit T32. Most of it sets the flags, unless it stands in an IT block. */
import { formWith } from '../quirks/chips/form.ts';
import { PC, SP } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { ALU, type Alu, DISCARD, withImmediate, withRegister, withRegisterShift } from './alu.ts';
import { addressOf } from './data-processing.ts';
import { writing } from './pc.ts';
import { inITBlock, midITBlock } from './rows.ts';
import { ASR, decodeImmShift, LSL, LSR, ROR } from './shift.ts';

function operate(alu: Alu, setflags: boolean, d: number, n: number, f: Fields): Operation {
  if (f.Rm !== undefined) return withRegister(alu, setflags, d, n, f.Rm);
  return withImmediate(alu, setflags, d, n, { value: f.imm8 ?? f.imm3 ?? 0 });
}

function low(alu: Alu): Rules<Fields> {
  return { decode: (f, c) => operate(alu, !c.inITBlock, f.Rdn ?? f.Rd, f.Rdn ?? f.Rn ?? 0, f) };
}

function compare(alu: Alu): Rules<Fields> {
  return { decode: (f) => operate(alu, true, DISCARD, f.Rn, f) };
}

function shiftByImmediate(type: number): Rules<Fields> {
  return { decode: (f, c) => withRegister(ALU.MOV, !c.inITBlock, f.Rd, 0, f.Rm, decodeImmShift(type, f.imm5)) };
}

function shiftByRegister(type: number): Rules<Fields> {
  return { decode: (f, c) => withRegisterShift(ALU.MOV, !c.inITBlock, f.Rdm, 0, f.Rdm, type, f.Rs) };
}

function high(alu: Alu, d: number, n: number, m: number, c: Context): Operation {
  return writing(d, c, withRegister(alu, false, d, n, m));
}

/** For the encodings that are meant to have a high register. */
function orTwoLow(rules: Rules<Fields>): Rules<Fields> {
  const areLow = (f: Fields): boolean => (f.Rdn ?? f.Rd ?? f.Rn) < 8 && f.Rm < 8;
  return {
    ...rules,
    onChip: (f, c) => (areLow(f) ? formWith(c.profile, ['two-low-registers'], rules.decode(f, c)) : undefined),
  };
}

function onSp(alu: Alu, d: number, words: number, c: Context): Operation {
  return writing(d, c, withImmediate(alu, false, d, SP, { value: words * 4 }));
}

// biome-ignore format: one encoding a line
export const NARROW_DATA_PROCESSING: readonly Encoding[] = [
  encoding('MOV_r_T2', '000 00 00000 Rm:3 Rd:3',  { ...low(ALU.MOV), unpredictable: inITBlock }),
  encoding('LSL_i_T1', '000 00 imm5:5 Rm:3 Rd:3', shiftByImmediate(LSL)),
  encoding('LSR_i_T1', '000 01 imm5:5 Rm:3 Rd:3', shiftByImmediate(LSR)),
  encoding('ASR_i_T1', '000 10 imm5:5 Rm:3 Rd:3', shiftByImmediate(ASR)),
  encoding('ADD_r_T1', '000 1100 Rm:3 Rn:3 Rd:3',   low(ALU.ADD)),
  encoding('SUB_r_T1', '000 1101 Rm:3 Rn:3 Rd:3',   low(ALU.SUB)),
  encoding('ADD_i_T1', '000 1110 imm3:3 Rn:3 Rd:3', low(ALU.ADD)),
  encoding('SUB_i_T1', '000 1111 imm3:3 Rn:3 Rd:3', low(ALU.SUB)),
  encoding('MOV_i_T1', '001 00 Rd:3 imm8:8',  low(ALU.MOV)),
  encoding('CMP_i_T1', '001 01 Rn:3 imm8:8',  compare(ALU.SUB)),
  encoding('ADD_i_T2', '001 10 Rdn:3 imm8:8', low(ALU.ADD)),
  encoding('SUB_i_T2', '001 11 Rdn:3 imm8:8', low(ALU.SUB)),

  encoding('AND_r_T1', '010000 0000 Rm:3 Rdn:3', low(ALU.AND)),
  encoding('EOR_r_T1', '010000 0001 Rm:3 Rdn:3', low(ALU.EOR)),
  encoding('LSL_r_T1', '010000 0010 Rs:3 Rdm:3', shiftByRegister(LSL)),
  encoding('LSR_r_T1', '010000 0011 Rs:3 Rdm:3', shiftByRegister(LSR)),
  encoding('ASR_r_T1', '010000 0100 Rs:3 Rdm:3', shiftByRegister(ASR)),
  encoding('ADC_r_T1', '010000 0101 Rm:3 Rdn:3', low(ALU.ADC)),
  encoding('SBC_r_T1', '010000 0110 Rm:3 Rdn:3', low(ALU.SBC)),
  encoding('ROR_r_T1', '010000 0111 Rs:3 Rdm:3', shiftByRegister(ROR)),
  encoding('TST_r_T1', '010000 1000 Rm:3 Rn:3',  compare(ALU.AND)),
  encoding('RSB_i_T1', '010000 1001 Rn:3 Rd:3',  low(ALU.RSB)),
  encoding('CMP_r_T1', '010000 1010 Rm:3 Rn:3',  compare(ALU.SUB)),
  encoding('CMN_r_T1', '010000 1011 Rm:3 Rn:3',  compare(ALU.ADD)),
  encoding('ORR_r_T1', '010000 1100 Rm:3 Rdn:3', low(ALU.ORR)),
  encoding('BIC_r_T1', '010000 1110 Rm:3 Rdn:3', low(ALU.BIC)),
  encoding('MVN_r_T1', '010000 1111 Rm:3 Rd:3',  low(ALU.MVN)),

  encoding('ADD_r_T2', '010001 00 Rdn Rm:4 Rdn:3', orTwoLow({
    unpredictable: (f, c) =>
      (f.Rdn === PC && (f.Rm === PC || midITBlock(f, c))) ||
      (f.Rdn < 8 && f.Rm < 8 && c.profile.kind === 'A' && c.profile.version < 7),
    decode: (f, c) => high(ALU.ADD, f.Rdn, f.Rdn, f.Rm, c),
  })),
  encoding('ADD_SP_r_T1', '010001 00 Rdm 1101 Rdm:3', {
    unpredictable: (f, c) => f.Rdm === PC && midITBlock(f, c),
    decode: (f, c) => high(ALU.ADD, f.Rdm, SP, f.Rdm, c),
  }),
  encoding('ADD_SP_r_T2', '010001 00 1 Rm:4 101', {
    except: (f) => f.Rm === SP,
    decode: (f, c) => high(ALU.ADD, SP, SP, f.Rm, c),
  }),
  encoding('CMP_r_T2', '010001 01 Rn Rm:4 Rn:3', orTwoLow({
    ...compare(ALU.SUB),
    unpredictable: (f) => (f.Rn < 8 && f.Rm < 8) || f.Rn === PC || f.Rm === PC,
  })),
  encoding('MOV_r_T1', '010001 10 Rd Rm:4 Rd:3', orTwoLow({
    unpredictable: (f, c) => (f.Rd === PC && midITBlock(f, c)) || (f.Rd < 8 && f.Rm < 8 && c.profile.version < 6),
    decode: (f, c) => high(ALU.MOV, f.Rd, 0, f.Rm, c),
  })),

  encoding('ADR_T1',      '10100 Rd:3 imm8:8',  { decode: (f) => addressOf(f.Rd, f.imm8 * 4) }),
  encoding('ADD_SP_i_T1', '10101 Rd:3 imm8:8',  { decode: (f, c) => onSp(ALU.ADD, f.Rd, f.imm8, c) }),
  encoding('ADD_SP_i_T2', '10110000 0 imm7:7', { decode: (f, c) => onSp(ALU.ADD, SP, f.imm7, c) }),
  encoding('SUB_SP_i_T1', '10110000 1 imm7:7', { decode: (f, c) => onSp(ALU.SUB, SP, f.imm7, c) }),
];
