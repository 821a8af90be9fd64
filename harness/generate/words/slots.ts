/** An encoding's fields as numbers, worked out once, since comparing their names for each word is slow. */
import type { Encoding } from '../../../emulator/table/encoding.ts';
import type { Slice } from '../../../emulator/table/pattern.ts';

export const CONDITION = 0;
export const MODE = 1;
export const FP_SYSTEM_REGISTER = 2;
export const REGISTER_LIST = 3;
export const BASE = 4;
export const RESULT = 5;
export const OPERAND = 6;
/** The top bit of a narrow instruction's register. */
export const HIGH_REGISTER = 7;
export const VECTOR = 8;
export const VECTOR_BANK = 9;
export const NUMBER = 10;

function kindOf({ name, width }: Slice, { conditional }: Encoding, accessesMemory: boolean): number {
  if (name === 'cond' && conditional) return CONDITION;
  if (name === 'mode' && width === 5) return MODE;
  if (name === 'reg') return FP_SYSTEM_REGISTER;
  if (name === 'register_list') return REGISTER_LIST;
  if (isCoreRegister(name)) {
    if (width < 3) return HIGH_REGISTER;
    return accessesMemory && name === 'Rn' ? BASE : isResult(name) ? RESULT : OPERAND;
  }
  if (name[0] === 'V' && width >= 3) return VECTOR;
  return width === 1 && /^[DNM]$/.test(name) ? VECTOR_BANK : NUMBER;
}

export function isCoreRegister(name: string): boolean {
  return name[0] === 'R' && name.length > 1;
}

/** Whether a field names a register or the condition, and so says nothing of what form an instruction has. */
export function isOperand(name: string): boolean {
  return /^([RV]\w+|[DNM]|cond)$/.test(name);
}

/** Whether an instruction that does not access memory may write the register of this field. */
export function isResult(name: string): boolean {
  return name.startsWith('Rd') || name.startsWith('Rt');
}

/** In a slot: the word leaves out the field's lowest bit, and that bit is set. */
export const HALVED = 1 << 5;
const ODD = 1 << 6;

/** For each slice of the encoding: its kind, shift and width, a byte each. */
export function slotsOf(encoding: Encoding, accessesMemory: boolean): number[] {
  return encoding.slices.map((slice) => {
    const implied = slice.implied === undefined ? 0 : HALVED | (slice.implied * ODD);
    return (kindOf(slice, encoding, accessesMemory) << 16) | (slice.shift << 8) | implied | slice.width;
  });
}

/** The core registers that a word names in slots of the kinds in `kinds`, which has a bit for each. */
export function registersIn(slots: readonly number[], word: number, kinds: number): number {
  let registers = 0;
  let high = 0;
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    const value = (word >>> ((slot >> 8) & 31)) & ((1 << (slot & 31)) - 1);
    if (slot >> 16 === HIGH_REGISTER) high = value << 3;
    else if (((kinds >> (slot >> 16)) & 1) === 0) continue;
    else if (slot & HALVED) registers |= (slot & ODD ? 2 : 1) << (2 * value);
    else registers |= 1 << ((slot & 31) === 3 ? value | high : value);
  }
  return registers;
}

/** The bits of an encoding that belong to the fields which are wanted. */
export function bitsOfFields({ slices }: Encoding, isWanted: (slice: Slice) => boolean): number {
  return slices.filter(isWanted).reduce((bits, { shift, width }) => bits | (((1 << width) - 1) << shift), 0);
}
