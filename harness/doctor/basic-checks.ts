import { REGISTER_NAMES } from '../../corpora/case/state-keys.ts';
import { hex } from '../../corpora/text/hex.ts';
import { PC } from '../../emulator/state.ts';
import { type KnownCase, type MistakeCheck, MOVS_5, type Places } from './known-case.ts';

export const FIRST_CHECK = 'runs one instruction';

export const PC_OFFSET =
  'PC offset: pc in a case and in a result is the address of the instruction itself. Only an instruction that reads the PC sees it 8 (A32) or 4 (T32) ahead.';
export const THUMB_BIT =
  'Thumb bit: the instruction set is given by isa, and bit 0 of pc is always clear. Set your T bit from isa, and clear bit 0 in the pc that you report.';
export const CODE_ORDER =
  'Byte order: code is little-endian in memory. The word "e3b00005" is the bytes 05 00 b0 e3, and "2005" is 05 20.';
export const VALUE_ORDER =
  'Byte order: a register is a number, written with its top digit first. Memory is bytes in address order, and words in it are little-endian.';
const KEPT_STATE =
  'State kept between cases: set every register and flag for each case. What a case does not list is zero.';
const MEMORY = 'Memory: write each range that the case lists before the run, and read each back after it.';

export const DISTINCT = Object.fromEntries(
  REGISTER_NAMES.slice(0, PC).map((name, n) => [name, hex(0x11223300 + n * 4)]),
);

const LDR: KnownCase = { text: 'ldr r0, [r1]', code: { a32: 'e5910000', t32: '6808' } };
const LDRB: KnownCase = { text: 'ldrb r0, [r1]', code: { a32: 'e5d10000', t32: '7808' } };

/** What every adapter must get right, in each instruction set. */
export function basics({ data }: Places): MistakeCheck[] {
  const word = { r1: hex(data), memory: { [hex(data)]: '11223344' } };
  const stored = { ...word, r0: '0xa1b2c3d4' };
  const operands = { r1: '0xff', r2: '0x1' };
  return [
    {
      name: FIRST_CHECK,
      ...MOVS_5,
      advice: 'Put the code at pc, run while the PC is inside it, and report the registers as they are then.',
    },
    {
      name: 'loads the registers',
      ...MOVS_5,
      initial: DISTINCT,
      advice: 'Registers not loaded: set r0 to r12, sp and lr from the case, in the mode in which the code runs.',
    },
    { name: 'clears the registers', ...MOVS_5, advice: KEPT_STATE },
    {
      name: 'loads the flags',
      ...MOVS_5,
      initial: { apsr: '0x30000000' },
      advice: 'Flags not loaded, or not reported: N, Z, C and V are bits 31 to 28 of apsr, both ways.',
    },
    { name: 'clears the flags', ...MOVS_5, advice: KEPT_STATE },
    {
      name: 'runs new code at the same address',
      text: 'movs r0, #6',
      code: { a32: 'e3b00006', t32: '2006' },
      advice: 'State kept between cases: the old code ran. Drop cached translations and decoded instructions.',
    },
    {
      name: 'reports the flags',
      text: 'movs r0, #0',
      code: { a32: 'e3b00000', t32: '2000' },
      second: { text: 'subs r0, r1, r2', code: { a32: 'e0510002', t32: '1a88' }, initial: operands },
      advice: 'Flags not reported: build apsr from the flags as they are after the run.',
    },
    {
      name: 'computes with the registers',
      text: 'adds r0, r1, r2',
      code: { a32: 'e0910002', t32: '1888' },
      initial: operands,
      spoils: ['r0'],
      second: { text: 'movs r0, r1', code: { a32: 'e1b00001', t32: '0008' }, initial: operands },
      advice: VALUE_ORDER,
    },
    {
      name: 'reads the PC',
      text: 'mov r0, pc',
      code: { a32: 'e1a0000f', t32: '4678' },
      second: { text: 'add r0, pc, #0', code: { a32: 'e28f0000', t32: 'a000' } },
      advice: PC_OFFSET,
    },
    {
      name: 'runs a wide instruction',
      text: 'bl .+0x104',
      code: { t32: 'f000 f880' },
      asMistaken: { t32: 'f880 f000' },
      spoils: ['pc', 'outcome'],
      advice: 'Byte order: "f000 f880" is two little-endian halfwords, first one first: the bytes 00 f0 80 f8.',
    },
    { name: 'loads memory', ...LDR, initial: word, second: { ...LDRB, initial: word }, advice: MEMORY },
    {
      name: 'reports memory',
      text: 'str r0, [r1]',
      code: { a32: 'e5810000', t32: '6008' },
      initial: stored,
      spoils: ['memory'],
      second: { text: 'strb r0, [r1]', code: { a32: 'e5c10000', t32: '7008' }, initial: stored },
      advice: MEMORY,
    },
    {
      name: 'clears memory',
      ...LDR,
      initial: { r1: word.r1 },
      control: { ...LDR, initial: word },
      advice: 'State kept between cases: write each range that the case lists, even where it is zero.',
    },
    {
      name: 'stops at an exception',
      text: 'udf #0',
      code: { a32: 'e7f000f0', t32: 'de00' },
      outcome: 'undefined',
      second: { text: 'svc #0', code: { a32: 'ef000000', t32: 'df00' }, outcome: 'svc' },
      advice:
        'Exceptions: stop before entering the handler, and report the outcome with pc at the instruction that raised it.',
    },
  ];
}
