/** Loads and stores of one register, and of two. */

import { shown } from '../quirks/chips/form.ts';
import { accessOnChip, fromUnalignedPc } from '../quirks/chips/transfer.ts';
import { has } from '../quirks/registry.ts';
import { PC, SP } from '../state.ts';
import {
  type ChipForm,
  type Constraint,
  type Context,
  type Encoding,
  encoding,
  type Operation,
  type Rules,
} from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import {
  type Access,
  type Indexing,
  immediateOffset,
  legacyWord,
  load,
  loadPair,
  onlyAligned,
  ordinaryAlignment,
  registerOffset,
  type Size,
  secondRegister,
  store,
  storePair,
  writingBack,
} from './access.ts';
import { loadWritePC, writing } from './pc.ts';
import { badReg, midITBlock, wide, ZEROS } from './rows.ts';
import { decodeImmShift, LSL } from './shift.ts';

interface Transfer {
  readonly name: string;
  readonly isLoad: boolean;
  readonly size: Size | 8;
  readonly signed?: boolean;
}

const STR: Transfer = { name: 'STR', isLoad: false, size: 4 };
const STRB: Transfer = { name: 'STRB', isLoad: false, size: 1 };
const STRH: Transfer = { name: 'STRH', isLoad: false, size: 2 };
const STRD: Transfer = { name: 'STRD', isLoad: false, size: 8 };
const LDR: Transfer = { name: 'LDR', isLoad: true, size: 4 };
const LDRB: Transfer = { name: 'LDRB', isLoad: true, size: 1 };
const LDRH: Transfer = { name: 'LDRH', isLoad: true, size: 2 };
const LDRD: Transfer = { name: 'LDRD', isLoad: true, size: 8 };
const LDRSB: Transfer = { name: 'LDRSB', isLoad: true, size: 1, signed: true };
const LDRSH: Transfer = { name: 'LDRSH', isLoad: true, size: 2, signed: true };

/** What a pattern fixes instead of having a field for it. */
interface Form {
  readonly base?: number;
  /** The bytes in one unit of the immediate. */
  readonly scale?: number;
  /** LDRT and its kin, which A32 post-indexes. Only the M profile's MPU tells their accesses from LDR's. */
  readonly unprivileged?: boolean;
}

function indexingOf(f: Fields, c: Context, form: Form): Indexing {
  const index = f.P !== 0 && !(form.unprivileged && c.isa === 'a32');
  return { n: form.base ?? f.Rn, add: f.U !== 0, index, wback: !index || f.W === 1 };
}

function accessOf({ isLoad, size, signed = false }: Transfer, f: Fields, n: number, c: Context): Access {
  const { profile } = c;
  const t = f.Rt;
  if (size === 8) {
    const pair = isLoad ? loadPair(t, secondRegister(f), n, 4) : storePair(t, secondRegister(f), 4);
    return profile.version < 6 ? onlyAligned(8, pair) : pair;
  }
  const alignment = ordinaryAlignment(size, profile);
  const access = isLoad ? load(size, signed, t, alignment) : store(size, t, alignment);
  if (isLoad && t === PC) return onlyAligned(4, access);
  if (profile.version >= 6 || size === 1) return access;
  return size === 4 && c.isa === 'a32' ? legacyWord(access, isLoad ? t : undefined) : onlyAligned(size, access);
}

function operationOf(
  transfer: Transfer,
  form: Form,
  f: Fields,
  c: Context,
  indexing: Indexing = indexingOf(f, c, form),
  access: Access = accessOf(transfer, f, indexing.n, c),
): Operation {
  const addressed =
    f.Rm === undefined
      ? immediateOffset(access, indexing, (f.imm12 ?? f.imm8 ?? f.imm5) * (form.scale ?? 1))
      : registerOffset(access, indexing, f.Rm, decodeImmShift(f.stype ?? LSL, f.imm5 ?? f.imm2 ?? 0));
  const operation = indexing.wback ? writingBack(indexing.n, c, addressed) : addressed;
  return transfer.isLoad ? writing(f.Rt, c, operation, loadWritePC) : operation;
}

function isBadSingle({ isLoad, size }: Transfer, form: Form, f: Fields, c: Context): boolean {
  if (size !== 4) return badReg(c, f.Rt);
  if (form.unprivileged) return (isLoad || c.isa === 't32') && badReg(c, f.Rt);
  return f.Rt === PC && c.isa === 't32' && (!isLoad || midITBlock(f, c));
}

function isBadPair({ isLoad }: Transfer, f: Fields, c: Context): boolean {
  const t2 = secondRegister(f);
  if (badReg(c, f.Rt, t2)) return true;
  if (c.isa === 't32') return isLoad ? f.Rt === t2 : f.Rn === PC;
  return (f.Rt & 1) === 1 || (isLoad && (f.Rm === f.Rt || f.Rm === t2));
}

function isUnpredictable(transfer: Transfer, form: Form, f: Fields, c: Context): boolean {
  const { n, wback } = indexingOf(f, c, form);
  const isPair = transfer.size === 8;
  if (wback && (n === PC || n === f.Rt || (isPair && n === secondRegister(f)))) return true;
  if (badReg(c, f.Rm) || (wback && f.Rm === n && c.profile.version < 6)) return true;
  // These bits select the unprivileged form, so they only arrive here if there is none.
  if (c.isa === 'a32' && f.P === 0 && f.W === 1) return true;
  return isPair ? isBadPair(transfer, f, c) : isBadSingle(transfer, form, f, c);
}

/** A base that is written back and also transferred, and a pair that is loaded into one register or its offset. */
function constraintFor(transfer: Transfer, form: Form, f: Fields, c: Context): Constraint | undefined {
  const { n, wback } = indexingOf(f, c, form);
  const t2 = transfer.size === 8 ? secondRegister(f) : f.Rt;
  const oddPair = transfer.size === 8 && c.isa === 'a32' && ((f.Rt & 1) === 1 || (f.P === 0 && f.W === 1));
  if (oddPair || badReg(c, n, f.Rt, t2, f.Rm)) return undefined;
  if (!transfer.isLoad) return { stored: 'value' };
  const overlaps = (r: number): boolean => (wback && r === n) || (transfer.size === 8 && (r === f.Rm || f.Rt === t2));
  // An offset that is UNKNOWN may be the one written back.
  const base = wback && transfer.size === 8 && (f.Rm === f.Rt || f.Rm === t2) ? 1 << n : 0;
  return { registers: (overlaps(f.Rt) ? 1 << f.Rt : 0) | (overlaps(t2) ? 1 << t2 : 0) | base };
}

const WRITE_BACK_QUIRKS = ['load-into-base', 'store-of-base', 'offset-is-base'] as const;

function formOnChip(transfer: Transfer, form: Form, f: Fields, c: Context): ChipForm | undefined {
  const { isLoad, size, signed = false } = transfer;
  const indexing = indexingOf(f, c, form);
  const { n, wback } = indexing;
  const loadsPc = isLoad && f.Rt === PC;
  if ((wback && n === PC) || f.Rm === PC || (f.P === 0 && f.W === 1)) return undefined;
  // No source settles what else is UNPREDICTABLE in a load of the PC, or on a chip without these behaviours.
  const isSettled = !loadsPc && WRITE_BACK_QUIRKS.every((quirk) => has(c.profile, quirk));
  if (!isSettled && isUnpredictable(transfer, form, f, c)) return undefined;
  const behaviours = shown({
    'load-into-base': wback && f.Rt === n && isLoad,
    'store-of-base': wback && f.Rt === n && !isLoad,
    'offset-is-base': wback && f.Rm === n,
    'stored-pc': f.Rt === PC && !isLoad,
  });
  let access = loadsPc ? accessOf(transfer, f, n, c) : accessOnChip(isLoad, size, signed, f.Rt, n, c);
  if (n === PC && c.isa === 'a32' && f.Rm === undefined) access = fromUnalignedPc(access);
  const run = behaviours.includes('load-into-base')
    ? writingBack(n, c, operationOf(transfer, form, f, c, { ...indexing, wback: false }, access))
    : operationOf(transfer, form, f, c, indexing, access);
  return { behaviours, run };
}

function rules(transfer: Transfer, form: Form = {}, more: Partial<Rules<Fields>> = {}): Rules<Fields> {
  return {
    unpredictable: (f, c) => isUnpredictable(transfer, form, f, c),
    constrained: (f, c) => constraintFor(transfer, form, f, c),
    onChip: (f, c) => formOnChip(transfer, form, f, c),
    decode: (f, c) => operationOf(transfer, form, f, c),
    ...more,
  };
}

const LITERAL: Form = { base: PC };
const UNPRIVILEGED: Form = { unprivileged: true };

function a32Literal(transfer: Transfer, pattern: string): Encoding[] {
  const except = (f: Fields): boolean => f.P === 0 && f.W === 1;
  return transfer.isLoad ? [encoding(`${transfer.name}_l_A1`, pattern, rules(transfer, LITERAL, { except }))] : [];
}

function a32WordOrByte(transfer: Transfer, B: string): Encoding[] {
  const { name } = transfer;
  const L = Number(transfer.isLoad);
  const shifted = 'Rn:4 Rt:4 imm5:5 stype:2 0 Rm:4';
  return [
    encoding(`${name}_i_A1`, `cond:4 010 P U ${B} W ${L} Rn:4 Rt:4 imm12:12`, rules(transfer)),
    ...a32Literal(transfer, `cond:4 010 P U ${B} W 1 1111 Rt:4 imm12:12`),
    encoding(`${name}T_A1`, `cond:4 010 0 U ${B} 1 ${L} Rn:4 Rt:4 imm12:12`, rules(transfer, UNPRIVILEGED)),
    encoding(`${name}_r_A1`, `cond:4 011 P U ${B} W ${L} ${shifted}`, rules(transfer)),
    encoding(`${name}T_A2`, `cond:4 011 0 U ${B} 1 ${L} ${shifted}`, rules(transfer, UNPRIVILEGED)),
  ];
}

/** The manual's "extra" loads and stores; `op` is bits 7:4. */
function a32Extra(transfer: Transfer, op: string): Encoding[] {
  const { name } = transfer;
  const L = Number(transfer.isLoad);
  const unprivileged = rules(transfer, UNPRIVILEGED, { feature: 'thumb2' });
  return [
    encoding(`${name}_i_A1`, `cond:4 000 P U 1 W ${L} Rn:4 Rt:4 imm8:4 ${op} imm8:4`, rules(transfer)),
    ...a32Literal(transfer, `cond:4 000 P U 1 W 1 1111 Rt:4 imm8:4 ${op} imm8:4`),
    encoding(`${name}T_A1`, `cond:4 000 0 U 1 1 ${L} Rn:4 Rt:4 imm8:4 ${op} imm8:4`, unprivileged),
    encoding(`${name}_r_A1`, `cond:4 000 P U 0 W ${L} Rn:4 Rt:4 ${ZEROS} ${op} Rm:4`, rules(transfer)),
    encoding(`${name}T_A2`, `cond:4 000 0 U 0 1 ${L} Rn:4 Rt:4 ${ZEROS} ${op} Rm:4`, unprivileged),
  ];
}

/** `first` numbers the imm12 encoding, which follows those that the instruction has in 16 bits. */
function t32Single(transfer: Transfer, first: number): Encoding[] {
  const { name, isLoad, size, signed } = transfer;
  const top = `1111100 ${signed ? 1 : 0}`;
  const op = `${['00', '01', '10'][size >>> 1]} ${Number(isLoad)}`;
  // A byte or halfword "loaded" into the PC without write-back is a preload hint.
  const isHint = (f: Fields): boolean =>
    isLoad && size < 4 && f.Rt === PC && (f.P === undefined || (f.P === 1 && f.U === 0 && f.W === 0));
  const isLiteral = (f: Fields): boolean => isLoad && f.Rn === PC;
  const based: Partial<Rules<Fields>> = {
    except: (f) => isLiteral(f) || isHint(f),
    undefined: (f) => f.Rn === PC || (f.P === 0 && f.W === 0),
  };
  const unprivileged = rules(transfer, UNPRIVILEGED, { ...based, except: isLiteral });
  const literal = rules(transfer, LITERAL, { except: isHint });
  return [
    wide(`${name}_i_T${first}`, `${top} 1 ${op} Rn:4 Rt:4 imm12:12`, rules(transfer, {}, based)),
    wide(`${name}_i_T${first + 1}`, `${top} 0 ${op} Rn:4 Rt:4 1 P U W imm8:8`, rules(transfer, {}, based)),
    wide(`${name}T_T1`, `${top} 0 ${op} Rn:4 Rt:4 1110 imm8:8`, unprivileged),
    wide(`${name}_r_T2`, `${top} 0 ${op} Rn:4 Rt:4 000000 imm2:2 Rm:4`, rules(transfer, {}, based)),
    ...(isLoad ? [wide(`${name}_l_T${size === 4 ? 2 : 1}`, `${top} U ${op} 1111 Rt:4 imm12:12`, literal)] : []),
  ];
}

const V5TE = { feature: 'dsp' } as const;
const T32_PAIR = { except: (f: Fields): boolean => f.P === 0 && f.W === 0 };
const WORDS: Form = { scale: 4 };
const T32_PAIR_LITERAL = rules(LDRD, { base: PC, scale: 4 }, T32_PAIR);

/** The M profile wants the instruction itself to be word-aligned. */
function t32PairLiteral(f: Fields, c: Context): Operation {
  const operation = T32_PAIR_LITERAL.decode(f, c);
  if (c.profile.kind === 'A') return operation;
  return (cpu) => {
    if ((cpu.pc & 3) !== 0) cpu.latitude.unpredictable();
    operation(cpu);
  };
}

// biome-ignore format: one encoding a line
export const LOADS_AND_STORES: readonly Encoding[] = [
  ...a32WordOrByte(STR, '0'),
  ...a32WordOrByte(LDR, '0'),
  ...a32WordOrByte(STRB, '1'),
  ...a32WordOrByte(LDRB, '1'),
  ...a32Extra(STRH, '1011'),
  ...a32Extra(LDRH, '1011'),
  ...a32Extra(LDRSB, '1101'),
  ...a32Extra(LDRSH, '1111'),
  encoding('LDRD_i_A1', 'cond:4 000 P U 1 W 0 Rn:4 Rt:4 imm8:4 1101 imm8:4',     rules(LDRD, {}, V5TE)),
  encoding('LDRD_l_A1', 'cond:4 000 (1) U 1 (0) 0 1111 Rt:4 imm8:4 1101 imm8:4', rules(LDRD, LITERAL, V5TE)),
  encoding('LDRD_r_A1', `cond:4 000 P U 0 W 0 Rn:4 Rt:4 ${ZEROS} 1101 Rm:4`,     rules(LDRD, {}, V5TE)),
  encoding('STRD_i_A1', 'cond:4 000 P U 1 W 0 Rn:4 Rt:4 imm8:4 1111 imm8:4',     rules(STRD, {}, V5TE)),
  encoding('STRD_r_A1', `cond:4 000 P U 0 W 0 Rn:4 Rt:4 ${ZEROS} 1111 Rm:4`,     rules(STRD, {}, V5TE)),

  encoding('LDR_l_T1',   '01001 Rt:3 imm8:8',       rules(LDR, { base: PC, scale: 4 })),
  encoding('STR_r_T1',   '0101 000 Rm:3 Rn:3 Rt:3', rules(STR)),
  encoding('STRH_r_T1',  '0101 001 Rm:3 Rn:3 Rt:3', rules(STRH)),
  encoding('STRB_r_T1',  '0101 010 Rm:3 Rn:3 Rt:3', rules(STRB)),
  encoding('LDRSB_r_T1', '0101 011 Rm:3 Rn:3 Rt:3', rules(LDRSB)),
  encoding('LDR_r_T1',   '0101 100 Rm:3 Rn:3 Rt:3', rules(LDR)),
  encoding('LDRH_r_T1',  '0101 101 Rm:3 Rn:3 Rt:3', rules(LDRH)),
  encoding('LDRB_r_T1',  '0101 110 Rm:3 Rn:3 Rt:3', rules(LDRB)),
  encoding('LDRSH_r_T1', '0101 111 Rm:3 Rn:3 Rt:3', rules(LDRSH)),
  encoding('STR_i_T1',   '01100 imm5:5 Rn:3 Rt:3',  rules(STR, WORDS)),
  encoding('LDR_i_T1',   '01101 imm5:5 Rn:3 Rt:3',  rules(LDR, WORDS)),
  encoding('STRB_i_T1',  '01110 imm5:5 Rn:3 Rt:3',  rules(STRB)),
  encoding('LDRB_i_T1',  '01111 imm5:5 Rn:3 Rt:3',  rules(LDRB)),
  encoding('STRH_i_T1',  '10000 imm5:5 Rn:3 Rt:3',  rules(STRH, { scale: 2 })),
  encoding('LDRH_i_T1',  '10001 imm5:5 Rn:3 Rt:3',  rules(LDRH, { scale: 2 })),
  encoding('STR_i_T2',   '10010 Rt:3 imm8:8',       rules(STR, { base: SP, scale: 4 })),
  encoding('LDR_i_T2',   '10011 Rt:3 imm8:8',       rules(LDR, { base: SP, scale: 4 })),

  wide('STRD_i_T1', '1110100 P U 1 W 0 Rn:4 Rt:4 Rt2:4 imm8:8', rules(STRD, WORDS, T32_PAIR)),
  wide('LDRD_i_T1', '1110100 P U 1 W 1 Rn:4 Rt:4 Rt2:4 imm8:8', rules(LDRD, WORDS, T32_PAIR)),
  wide('LDRD_l_T1', '1110100 P U 1 W 1 1111 Rt:4 Rt2:4 imm8:8', { ...T32_PAIR_LITERAL, decode: t32PairLiteral }),
  ...t32Single(STRB, 2),
  ...t32Single(LDRB, 2),
  ...t32Single(STRH, 2),
  ...t32Single(LDRH, 2),
  ...t32Single(STR, 3),
  ...t32Single(LDR, 3),
  ...t32Single(LDRSB, 1),
  ...t32Single(LDRSH, 1),
];
