/** The instructions whose purpose is to raise an exception. */
import { BREAKPOINT, SVC } from '../state.ts';
import { type Encoding, encoding, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { ALWAYS_UNDEFINED, raising, T32_SYSTEM } from './rows.ts';

const hasCondition = (f: Fields): boolean => (f.cond ?? 14) !== 14;

const CALL: Rules<Fields> = { decode: () => raising(SVC) };

const BKPT: Rules<Fields> = {
  feature: 'v5',
  unconditional: true,
  unpredictable: hasCondition,
  decode: () => raising(BREAKPOINT),
};

/** UNDEFINED, since no debugger has allowed halting. That is tested before its condition field is. */
const HLT: Rules<Fields> = { ...BKPT, ...ALWAYS_UNDEFINED, feature: ['v8', 'a32'] };

// biome-ignore format: one encoding a line
export const EXCEPTIONS: readonly Encoding[] = [
  encoding('SVC_A1',  'cond:4 1111 imm24:24',                    CALL),
  encoding('SVC_T1',  '1101 1111 imm8:8',                        CALL),
  encoding('BKPT_A1', 'cond:4 00010 01 0 imm16:12 0111 imm16:4', BKPT),
  encoding('BKPT_T1', '10111110 imm8:8',                         BKPT),
  encoding('HLT_A1',  'cond:4 00010 00 0 imm16:12 0111 imm16:4', HLT),
  encoding('HLT_T1',  '10111010 10 imm6:6',                      HLT),
  encoding('UDF_A1',  '1110 01111111 imm16:12 1111 imm16:4',     ALWAYS_UNDEFINED),
  encoding('UDF_T1',  '1101 1110 imm8:8',                        ALWAYS_UNDEFINED),
  encoding('UDF_T2',  '111101111111 imm16:4 1010 imm16:12',      { ...ALWAYS_UNDEFINED, feature: T32_SYSTEM }),
];
