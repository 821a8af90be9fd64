import { bitCount, lowestSetBit } from '../bits.ts';
import { emptyListOnChip, loadMultipleOnChip, storeMultipleOnChip } from '../quirks/chips/multiple.ts';
import { LR, PC, SP } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { abandonLoad, storedPc, writingBack } from './access.ts';
import { loadWritePC, writing } from './pc.ts';
import { midITBlock, wide } from './rows.ts';

/** The four orders, as the P and U bits of A32: decrement or increment, after or before. */
export const DA = 0;
export const IA = 1;
export const DB = 2;
export const IB = 3;

/** A block of words at a base register. */
export interface Block {
  readonly n: number;
  readonly registers: number;
  readonly wback: boolean;
  readonly size: number;
  /** From the base to the lowest address, and to the value written back. */
  readonly start: number;
  readonly step: number;
  /** Before Armv6, address bits 1:0 are ignored instead of faulting. */
  readonly addressMask: number;
}

export function blockOf(order: number, n: number, registers: number, wback: boolean, c: Context): Block {
  const size = 4 * bitCount(registers);
  const start = [4 - size, 0, -size, 4][order] | 0;
  const step = order & 1 ? size : -size | 0;
  return { n, registers, wback, size, start, step, addressMask: c.profile.version < 6 ? ~3 : -1 };
}

/** Leaves a loaded PC in `r[15]`, for the caller to branch to. */
export function loadMultiple({ n, registers, wback, size, start, step, addressMask }: Block): Operation {
  const losesBase = wback && ((registers >>> n) & 1) === 1;
  return (cpu) => {
    const { r } = cpu;
    const base = r[n];
    let address = (base + start) & addressMask;
    if (!cpu.canLoad(address, size || 4, 4)) return abandonLoad(cpu, registers, n, size);
    for (let rest = registers; rest !== 0; rest &= rest - 1) {
      r[lowestSetBit(rest)] = cpu.read32(address);
      address = (address + 4) | 0;
    }
    if (losesBase) cpu.latitude.unknown(n);
    else if (wback) r[n] = base + step;
  };
}

export function storeMultiple({ n, registers, wback, size, start, step, addressMask }: Block): Operation {
  // A base that is written back is stored with its old value only if it goes first.
  const baseOffset = wback && (registers >>> n) & 1 ? 4 * bitCount(registers & ((1 << n) - 1)) : 0;
  return (cpu) => {
    const { r } = cpu;
    let address = (r[n] + start) & addressMask;
    if (!cpu.canStore(address, size || 4, 4)) return;
    if (baseOffset !== 0) cpu.latitude.unknownBytes((address + baseOffset) | 0, 4);
    if (registers >>> PC) storedPc(cpu);
    for (let rest = registers; rest !== 0; rest &= rest - 1) {
      cpu.write32(address, r[lowestSetBit(rest)]);
      address = (address + 4) | 0;
    }
    if (wback) r[n] += step;
  };
}

/** Rows without Rn are PUSH and POP; rows without W are 16-bit and write back, unless they load their base. */
function blockIn(isLoad: boolean, order: number, f: Fields, c: Context): Block {
  const n = f.Rn ?? SP;
  const registers = f.register_list | ((f.M ?? 0) << LR) | ((f.P ?? 0) << PC);
  const wback = f.W === undefined ? !(isLoad && f.Rn !== undefined && (registers >>> n) & 1) : f.W === 1;
  return blockOf(order, n, registers, wback, c);
}

function multiple(isLoad: boolean, order: number, isWideT32 = false): Rules<Fields> {
  return {
    unpredictable(f, c) {
      const { n, registers, wback, size } = blockIn(isLoad, order, f, c);
      if (n === PC || size < (isWideT32 ? 8 : 4) || (f.P === 1 && (f.M === 1 || midITBlock(f, c)))) return true;
      return wback && ((registers >>> n) & 1) === 1 && (isWideT32 || (isLoad && c.profile.version >= 7));
    },
    constrained(f, c) {
      const { n, registers, wback, size } = blockIn(isLoad, order, f, c);
      if (n === PC || registers >>> PC) return undefined;
      if (size >= (isWideT32 ? 8 : 4)) return isLoad ? { registers: 1 << n } : { stored: 'value' };
      // A list that is too short may stand for any other.
      if (isLoad) return { registers: 0xffff, aborts: true };
      return { registers: wback ? 1 << n : 0, stored: 'anywhere', aborts: true };
    },
    onChip(f, c) {
      const block = blockIn(isLoad, order, f, c);
      const { n, registers, wback } = block;
      if (n === PC) return undefined;
      if (registers === 0) return emptyListOnChip(isLoad, blockOf(order, n, 0xffff, wback, c), c);
      if (!isLoad) return storeMultipleOnChip(block, c);
      const form = loadMultipleOnChip(block, c);
      return form && registers >>> PC ? { ...form, run: writing(PC, c, form.run, loadWritePC) } : form;
    },
    decode(f, c) {
      const block = blockIn(isLoad, order, f, c);
      let operation = isLoad ? loadMultiple(block) : storeMultiple(block);
      if (block.wback) operation = writingBack(block.n, c, operation);
      return isLoad && block.registers >>> PC ? writing(PC, c, operation, loadWritePC) : operation;
    },
  };
}

const ldm = (order: number): Rules<Fields> => multiple(true, order);
const stm = (order: number): Rules<Fields> => multiple(false, order);
const wideLdm = (order: number): Rules<Fields> => multiple(true, order, true);
const wideStm = (order: number): Rules<Fields> => multiple(false, order, true);

/** With fewer than two registers, A32 does not call it PUSH or POP. */
const isShort = (f: Fields): boolean => bitCount(f.register_list) < 2;

// biome-ignore format: one encoding a line
export const MULTIPLES: readonly Encoding[] = [
  encoding('STMDA_A1', 'cond:4 100 00 0 W 0 Rn:4 register_list:16', stm(DA)),
  encoding('LDMDA_A1', 'cond:4 100 00 0 W 1 Rn:4 register_list:16', ldm(DA)),
  encoding('STM_A1',   'cond:4 100 01 0 W 0 Rn:4 register_list:16', stm(IA)),
  encoding('LDM_A1',   'cond:4 100 01 0 W 1 Rn:4 register_list:16', ldm(IA)),
  encoding('POP_A1',   'cond:4 100 01 0 1 1 1101 register_list:16', { ...ldm(IA), except: isShort }),
  encoding('STMDB_A1', 'cond:4 100 10 0 W 0 Rn:4 register_list:16', stm(DB)),
  encoding('PUSH_A1',  'cond:4 100 10 0 1 0 1101 register_list:16', { ...stm(DB), except: isShort }),
  encoding('LDMDB_A1', 'cond:4 100 10 0 W 1 Rn:4 register_list:16', ldm(DB)),
  encoding('STMIB_A1', 'cond:4 100 11 0 W 0 Rn:4 register_list:16', stm(IB)),
  encoding('LDMIB_A1', 'cond:4 100 11 0 W 1 Rn:4 register_list:16', ldm(IB)),

  encoding('PUSH_T1', '1011 0 10 M register_list:8', stm(DB)),
  encoding('POP_T1',  '1011 1 10 P register_list:8', ldm(IA)),
  encoding('STM_T1',  '1100 0 Rn:3 register_list:8', stm(IA)),
  encoding('LDM_T1',  '1100 1 Rn:3 register_list:8', ldm(IA)),

  wide('STM_T2',   '1110100 01 0 W 0 Rn:4 (0) M (0) register_list:13', wideStm(IA)),
  wide('LDM_T2',   '1110100 01 0 W 1 Rn:4 P M (0) register_list:13',   wideLdm(IA)),
  wide('POP_T2',   '1110100 01 0 1 1 1101 P M (0) register_list:13',   wideLdm(IA)),
  wide('STMDB_T1', '1110100 10 0 W 0 Rn:4 (0) M (0) register_list:13', wideStm(DB)),
  wide('PUSH_T2',  '1110100 10 0 1 0 1101 (0) M (0) register_list:13', wideStm(DB)),
  wide('LDMDB_T1', '1110100 10 0 W 1 Rn:4 P M (0) register_list:13',   wideLdm(DB)),
];
