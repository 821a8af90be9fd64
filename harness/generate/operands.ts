import type { Profile } from '../../emulator/profile.ts';
import { PC, SP } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import { LANES, type Lanes } from './values/lanes.ts';
import type { EncodingEntry } from './words/entries.ts';
import { BASE, OPERAND, RESULT, registersIn, slotsOf } from './words/slots.ts';

/** Doublewords that one instruction may read, and their type. */
export interface VectorOperands {
  readonly lanes: Lanes;
  readonly doublewords: readonly number[];
}

/** The registers that a stream names, going by its instructions' fields. */
export interface Operands {
  readonly data: readonly number[];
  /** The bases of its addresses. */
  readonly bases: readonly number[];
  /** What is added to those, a bit for each register. */
  readonly indexes: number;
  readonly vectors: readonly VectorOperands[];
}

/** What naming operands needs of an encoding set. */
interface Known {
  readonly decoder: { readonly profile: Profile };
  readonly byEncoding: ReadonlyMap<Encoding | undefined, EncodingEntry>;
}

export function baseRegister({ fields }: Instruction): number {
  return fields.Rn ?? SP;
}

export function membersOf(set: number): number[] {
  const members: number[] = [];
  for (let rest = set; rest !== 0; rest &= rest - 1) members.push(31 - Math.clz32(rest & -rest));
  return members;
}

export function vectorOperands({ encoding, fields, word }: Instruction, existing: number): VectorOperands | undefined {
  const hint = encoding?.rules.lanes?.(fields);
  if (hint === undefined) return undefined;
  const type = typeof hint === 'string' ? hint : hint[0];
  const { Vd, Vn, Vm, D = 0, N = 0, M = 0, Q } = fields;
  // Coprocessor numbers 9 and 10 name S registers, except that a conversion to or from a double has one of each.
  const isMve = encoding?.features.includes('mve');
  const scalar = (word & 0x0c000c00) === 0x0c000800 && (word & 0x0f000000) !== 0x0f000000 && Q === undefined && !isMve;
  const bitsOf = (number: number | undefined, bank: number): number => {
    if (number === undefined) return 0;
    if (scalar) return (1 << (type === 'f64' ? bank * 16 + number : number)) | (word & 0x100 ? 1 << number : 0);
    return (Q === 0 ? 1 : 3) << (bank * 16 + number);
  };
  let set = bitsOf(Vd, D) | bitsOf(Vn, N) | bitsOf(Vm, M);
  // By-scalar forms keep the lane number in the top bits of Vm.
  if (!scalar && !isMve && Vm !== undefined && Vn !== undefined && word & 0x800000) set |= (1 << (Vm & 7)) | (1 << Vm);
  return { lanes: LANES[type], doublewords: membersOf(set & existing) };
}

export function operandsOf(instructions: readonly Instruction[], encodingSet: Known): Operands {
  const existing = encodingSet.decoder.profile.features.has('d32') ? -1 : 0xffff;
  let data = 0;
  let bases = 0;
  let indexes = 0;
  const vectors: VectorOperands[] = [];
  for (const instruction of instructions) {
    const { encoding, word, status } = instruction;
    if (!encoding) continue;
    const entry = encodingSet.byEncoding.get(encoding);
    const slots = entry?.slots ?? slotsOf(encoding, false);
    data |= registersIn(slots, word, (1 << BASE) | (1 << RESULT) | (1 << OPERAND));
    if (entry?.accessesMemory) {
      bases |= registersIn(slots, word, 1 << BASE) || 1 << SP;
      indexes |= 1 << (instruction.fields.Rm ?? PC);
    }
    const operands =
      status === 'defined' && entry?.role !== 'integer' ? vectorOperands(instruction, existing) : undefined;
    if (operands) vectors.push(operands);
  }
  const belowPc = (1 << PC) - 1;
  return {
    data: membersOf(data & belowPc),
    bases: membersOf(bases & belowPc),
    indexes: indexes & ~bases & ((1 << SP) - 1),
    vectors,
  };
}
