import { lowestSetBit } from '../../emulator/bits.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { ALIGNMENT_FAULT, PC } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { baseRegister, type Operands } from './operands.ts';
import type { Random } from './random.ts';

/** How many states in a hundred may end in a fault of each kind, where they meet one. */
const MISALIGNED_PERCENT = 15;
const UNMAPPED_PERCENT = 2;
const MOST_ALIGNMENT = 32;
/** A state that still faults after so many repairs has accesses that undo one another's. */
const CONFLICT = 3;

/** What the faults so far have shown of a base register: its access is at `base - displacement + scale * index`. */
interface Base {
  displacement: number;
  index: number;
  scale: number;
  alignment: number;
}

/** The factor by which an index register makes an offset, if that is a shift to the left, added or subtracted. */
function scaleOf(offset: number, index: number): number {
  for (let shift = 0; shift < 32; shift++) {
    if (offset === index << shift) return 1 << shift;
    if (offset === -index << shift) return -1 << shift;
  }
  return 0;
}

/** Points a stream's base registers into the data page. It learns from each repair, so that few states need one. */
export class AddressPlan {
  private readonly random: Random;
  private readonly operands: Operands;
  private readonly dataPage: number;
  /** By register. */
  private learnt: (Base | undefined)[] | undefined = undefined;
  private mayMisalign = false;
  /** Set once accesses have pulled a base apart, as they do where one has a large index or adds that to the base. */
  private needsSmallIndexes = false;

  constructor(random: Random, operands: Operands, dataPage: number) {
    this.random = random;
    this.operands = operands;
    this.dataPage = dataPage;
  }

  draw(): number {
    const bits = this.random.next();
    // At the top of the page an access fits exactly or runs over.
    const offset =
      (bits & 0x3f) === 0 ? PAGE_SIZE - 1 - ((bits >>> 16) & 15) : 64 + ((bits >>> 16) % (PAGE_SIZE - 384));
    const kind = (bits >>> 8) & 15;
    return this.dataPage + (offset & (kind < 6 && bits & 0x3f ? -32 : kind < 13 ? -4 : -1));
  }

  /** Sets the bases of a state whose other registers are drawn. */
  fill(words: Int32Array): void {
    const { bases } = this.operands;
    this.mayMisalign = this.random.percent(MISALIGNED_PERCENT);
    if (this.needsSmallIndexes) this.shrinkIndexes(words);
    for (let i = 0; i < bases.length; i++) {
      const base = this.learnt?.[bases[i]];
      const address = this.draw() & (base && !this.mayMisalign ? -base.alignment : -1);
      words[bases[i]] = base ? address + base.displacement - Math.imul(base.scale, words[base.index]) : address;
    }
  }

  keepsFault(exception: number): boolean {
    return exception === ALIGNMENT_FAULT ? this.mayMisalign : this.random.percent(UNMAPPED_PERCENT);
  }

  /** Moves the register that the faulting access depends on, taking the dependence to be one for one. */
  repair(words: Int32Array, cpu: Cpu, last: Instruction, fromPc: boolean, earlier: number): void {
    const { random } = this;
    const { faultAddress } = cpu;
    const { Rm } = last.fields;
    if (earlier === CONFLICT && !this.needsSmallIndexes && this.operands.indexes !== 0) {
      this.needsSmallIndexes = true;
      this.learnt = undefined;
      this.fill(words);
      return;
    }
    const misaligned = cpu.exception === ALIGNMENT_FAULT;
    const target = this.draw() & (misaligned ? -MOST_ALIGNMENT : -1);
    const register = fromPc ? Rm : baseRegister(last);
    if (register === Rm && earlier % 2 === 1) {
      // It is scaled, subtracted or used twice, so start again from a value that makes the sum plain.
      words[register] = fromPc ? random.pick([1, -1]) * ((target - cpu.pc) >> random.below(3)) : target >> 1;
      return;
    }
    const offset = (faultAddress - words[register]) | 0;
    words[register] = target - offset;
    if (register === Rm) return;
    const base = this.baseOf(register);
    if (misaligned) base.alignment = Math.max(base.alignment, 2 * (faultAddress & -faultAddress));
    if (Rm === undefined || Rm === PC) {
      Object.assign(base, { displacement: -offset | 0, scale: 0 });
    } else if (words[Rm] !== 0) {
      Object.assign(base, { displacement: 0, index: Rm, scale: scaleOf(offset, words[Rm]) });
    }
  }

  private shrinkIndexes(words: Int32Array): void {
    for (let rest = this.operands.indexes; rest !== 0; rest &= rest - 1) {
      words[lowestSetBit(rest)] = (this.random.below(4) - 1) * MOST_ALIGNMENT;
    }
  }

  private baseOf(register: number): Base {
    this.learnt ??= new Array<Base | undefined>(PC + 1).fill(undefined);
    this.learnt[register] ??= { displacement: 0, index: 0, scale: 0, alignment: 1 };
    return this.learnt[register];
  }
}
