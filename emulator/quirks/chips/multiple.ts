/** How the chips load and store a list of registers that is empty, or holds its base or the PC. */

import { bitCount, lowestSetBit } from '../../bits.ts';
import { abandonLoad, writingBack } from '../../integer/access.ts';
import type { Block } from '../../integer/load-store-multiple.ts';
import { branchWritePC, writing } from '../../integer/pc.ts';
import { PC, SP } from '../../state.ts';
import type { ChipForm, Context, Operation } from '../../table/encoding.ts';
import { has } from '../registry.ts';
import { formWith, shown } from './form.ts';

function loading({ n, registers, wback, start, step }: Block, keepsBase: boolean, c: Context): Operation {
  const size = 4 * bitCount(registers);
  const operation: Operation = (cpu) => {
    const { r } = cpu;
    const base = r[n];
    let address = (base + start) & ~3;
    if (!cpu.canLoad(address, size, 4)) return abandonLoad(cpu, registers, n, size);
    for (let rest = registers; rest !== 0; rest &= rest - 1) {
      r[lowestSetBit(rest)] = cpu.read32(address);
      address = (address + 4) | 0;
    }
    if (wback && !keepsBase) r[n] = base + step;
  };
  return wback ? writingBack(n, c, operation) : operation;
}

function storing({ n, registers, wback, start, step }: Block, storesNewBase: boolean, c: Context): Operation {
  const size = 4 * bitCount(registers);
  const operation: Operation = (cpu) => {
    const { r } = cpu;
    const moved = r[n] + step;
    let address = (r[n] + start) & ~3;
    if (!cpu.canStore(address, size, 4)) return;
    // By the time of the store one more instruction has been fetched.
    r[PC] += cpu.thumb ? 2 : 4;
    if (storesNewBase) r[n] = moved;
    for (let rest = registers; rest !== 0; rest &= rest - 1) {
      cpu.write32(address, r[lowestSetBit(rest)]);
      address = (address + 4) | 0;
    }
    if (wback) r[n] = moved;
  };
  return wback ? writingBack(n, c, operation) : operation;
}

/** `whole` is the block that the instruction would have with all sixteen registers. */
export function emptyListOnChip(isLoad: boolean, whole: Block, c: Context): ChipForm | undefined {
  const { n, wback, step } = whole;
  if (has(c.profile, 'empty-list-pc')) {
    const block = { ...whole, registers: 1 << PC };
    const run = isLoad ? writing(PC, c, loading(block, false, c), branchWritePC) : storing(block, false, c);
    return { behaviours: ['empty-list-pc'], run };
  }
  // No source covers the ARM946E-S's Thumb PUSH and POP.
  if (c.isa === 't32' && n === SP) return undefined;
  return formWith(c.profile, ['empty-list-nothing'], ({ r }) => {
    if (wback) r[n] += step;
  });
}

/** Leaves a loaded PC in `r[15]`, for the caller to branch to. */
export function loadMultipleOnChip(block: Block, c: Context): ChipForm | undefined {
  const { n, registers, wback } = block;
  if (!wback || ((registers >>> n) & 1) === 0) return undefined;
  const isLastOfSeveral = registers >>> n === 1 && registers !== 1 << n;
  return (
    formWith(c.profile, ['ldm-keeps-base'], loading(block, true, c)) ??
    formWith(c.profile, ['ldm-keeps-last-base'], loading(block, isLastOfSeveral, c))
  );
}

export function storeMultipleOnChip(block: Block, c: Context): ChipForm | undefined {
  const { n, registers, wback } = block;
  const isLateBase = wback && ((registers >>> n) & 1) === 1 && lowestSetBit(registers) < n;
  const storesNewBase = isLateBase && has(c.profile, 'stm-new-base');
  const behaviours = shown({
    'stm-new-base': storesNewBase,
    'stm-old-base': isLateBase && !storesNewBase,
    'stored-pc': registers >>> PC === 1,
  });
  return formWith(c.profile, behaviours, storing(block, storesNewBase, c));
}
