/** Hints, preloads and barriers: none changes the state of a lone processor, but for its event register. */

import type { Feature } from '../profile.ts';
import { PC } from '../state.ts';
import { EVENT_HINTS } from '../system/m/effects.ts';
import { type Context, type Encoding, encoding, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import {
  anyBadReg,
  badReg,
  inITBlock,
  isArmv8A,
  isConditional,
  NO_EFFECT,
  nothing,
  ONES,
  T32_SYSTEM,
  wide,
  ZEROS,
} from './rows.ts';

function noEffect(
  feature: Feature | readonly Feature[],
  unpredictable?: Rules<Fields>['unpredictable'],
): Rules<Fields> {
  return { ...NO_EFFECT, feature, unpredictable };
}

const A32_HINT_TOP = `cond:4 00110 0 10 0000 ${ONES}`;
const A32_HINT = `${A32_HINT_TOP} ${ZEROS}`;
const T32_HINT = `111100111010 ${ONES} 10(0)0 (0)000`;

/** The hints that also have a 16-bit encoding. */
function hint(name: string, number: string, feature: readonly Feature[] = ['v6k']): Encoding[] {
  const decode: Rules<Fields>['decode'] = (_, c) => (c.profile.kind === 'M' && EVENT_HINTS[name]) || nothing;
  return [
    encoding(`${name}_A1`, `${A32_HINT} 0000 ${number}`, noEffect(feature)),
    encoding(`${name}_T1`, `10111111 ${number} 0000`, { feature: [...feature, T32_SYSTEM], decode }),
    wide(`${name}_T2`, `${T32_HINT} 0000 ${number}`, { feature, decode }),
  ];
}

function barrier(name: string, op: string, a32Rules: Rules<Fields>, t32Rules = a32Rules): Encoding[] {
  return [
    encoding(`${name}_A1`, `1111 01010111 ${ONES} ${ONES} ${ZEROS} ${op}`, a32Rules),
    encoding(`${name}_T1`, `111100111011 ${ONES} 10(0)0 ${ONES} ${op}`, t32Rules),
  ];
}

/** The hint numbers that optional extensions of Armv8-A have taken. Each is a NOP on a CPU without its extension. */
const ESB = 0x10;
const TSB = 0x12;
const CLRBHB = 0x16;

/** Armv8-A lets a reserved A32 hint have anything in bits 11:8, and wants ESB and TSB to be unconditional. */
function isBadHint(f: Fields, c: Context): boolean {
  const isBarrier = f.hint === ESB || f.hint === TSB;
  if (f.ignored > 0) return !isArmv8A(c) || isBarrier || f.hint === CLRBHB;
  return isArmv8A(c) && isBarrier && isConditional(f, c);
}

function isBadPreload(f: Fields, c: Context): boolean {
  return badReg(c, f.Rm);
}

/** The three T32 forms with a base register, which are byte and halfword loads into the PC. */
function t32Preloads(name: string, S: string, size: string, rules: Partial<Rules<Fields>>): Encoding[] {
  const all = { ...NO_EFFECT, except: (f: Fields) => f.Rn === PC, unpredictable: isBadPreload, ...rules };
  return [
    wide(`${name}_i_T1`, `1111100 ${S} 1 ${size} 1 Rn:4 1111 imm12:12`, all),
    wide(`${name}_i_T2`, `1111100 ${S} 0 ${size} 1 Rn:4 1111 1100 imm8:8`, all),
    wide(`${name}_r_T1`, `1111100 ${S} 0 ${size} 1 Rn:4 1111 000000 imm2:2 Rm:4`, all),
  ];
}

const IMMEDIATE = `Rn:4 ${ONES} imm12:12`;
const REGISTER = `Rn:4 ${ONES} imm5:5 stype:2 0 Rm:4`;

// biome-ignore format: one encoding a line
export const HINTS: readonly Encoding[] = [
  ...hint('NOP',   '0000'),
  ...hint('YIELD', '0001'),
  ...hint('WFE',   '0010'),
  ...hint('WFI',   '0011'),
  ...hint('SEV',   '0100'),
  ...hint('SEVL',  '0101', ['v8', 'a32']),
  encoding('CSDB_A1', `${A32_HINT} 0001 0100`,     noEffect('v8', isConditional)),
  wide('CSDB_T1',     `${T32_HINT} 0001 0100`,     noEffect('v8', isConditional)),
  encoding('DBG_A1',  `${A32_HINT} 1111 option:4`, noEffect('v7')),
  wide('DBG_T1',      `${T32_HINT} 1111 option:4`, noEffect('v7')),
  // Reserved hints execute as NOP.
  encoding('HINT_A1', `${A32_HINT_TOP} ignored:4 hint:8`, noEffect('v6k', isBadHint)),
  encoding('HINT_T1', '10111111 hint:4 0000', noEffect(T32_SYSTEM)),
  wide('HINT_T2',     `${T32_HINT} hint:8`, noEffect([], isBadHint)),

  ...barrier('DSB',   '0100 option:4', noEffect('barriers')),
  ...barrier('SSBB',  '0100 0000',     noEffect('v8', inITBlock)),
  ...barrier('PSSBB', '0100 0100',     noEffect('v8', inITBlock)),
  ...barrier('DMB',   '0101 option:4', noEffect('barriers')),
  ...barrier('ISB',   '0110 option:4', noEffect('barriers')),
  ...barrier('SB',    `0111 ${ZEROS}`, noEffect('sb', inITBlock)),

  encoding('HINT_memory_i_A1', `1111 0100 U 001 ignored:4 ${ONES} ignored:12`,            noEffect('mp')),
  encoding('PLI_i_A1',         `1111 0100 U 101 ${IMMEDIATE}`,          noEffect('v7')),
  encoding('PLDW_i_A1',        `1111 0101 U 001 ${IMMEDIATE}`,          noEffect('mp', anyBadReg)),
  encoding('PLD_i_A1',         `1111 0101 U 101 ${IMMEDIATE}`,          noEffect('dsp')),
  encoding('PLD_l_A1',         `1111 0101 U 101 1111 ${ONES} imm12:12`, noEffect('dsp')),
  encoding('HINT_memory_r_A1', `1111 0110 U 001 ignored:4 ${ONES} ignored:7 0 ignored:4`, noEffect('mp')),
  encoding('PLI_r_A1',         `1111 0110 U 101 ${REGISTER}`,           noEffect('v7', isBadPreload)),
  encoding('PLDW_r_A1',        `1111 0111 U 001 ${REGISTER}`,           noEffect('mp', anyBadReg)),
  encoding('PLD_r_A1',         `1111 0111 U 101 ${REGISTER}`,           noEffect('dsp', isBadPreload)),

  ...t32Preloads('PLD',         '0', '00', {}),
  ...t32Preloads('PLDW',        '0', '01', { feature: 'mp' }),
  ...t32Preloads('HINT_write',  '0', '01', { without: 'mp', unpredictable: undefined }),
  ...t32Preloads('PLI',         '1', '00', {}),
  ...t32Preloads('HINT_memory', '1', '01', { unpredictable: undefined }),
  wide('PLD_l_T1',         '1111100 0 U 0(0) 1 1111 1111 imm12:12', NO_EFFECT),
  wide('PLI_i_T3',         '1111100 1 U 00 1 1111 1111 imm12:12',   NO_EFFECT),
  wide('HINT_memory_l_T1', '1111100 1 U 01 1 1111 1111 imm12:12',   NO_EFFECT),
];
