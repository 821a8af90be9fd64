/** The core's own accesses and cycles. They are recorded only for a backend that reports its own. */
import {
  type Bus,
  LOCKED,
  MAX_ACCESSES,
  NONSEQUENTIAL,
  SEQUENTIAL,
  SIZE,
  UNLOCKED,
  WRITES,
} from '../../corpora/case/bus.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import { NO_BEHAVIOURS } from '../../emulator/latitude.ts';
import { type CycleCounts, cyclesOf, multiplierOf } from '../../emulator/quirks/chips/cycles.ts';
import { ALIGNMENT_FAULT, MEMORY_FAULT, OK } from '../../emulator/state.ts';
import { IPSR } from '../../emulator/system/m/registers.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';

/** Flags that only the core's accesses have. This one follows on from the last, in the same instruction. */
export const CONTINUES = 0x10000;
/** The ARM7TDMI's LDRSH at an odd address, of which the sources differ on whether it reads only the upper byte. */
export const OR_UPPER_BYTE = 0x20000;

/** From here on a Cortex-M has its own registers, which an emulator need not reach through its bus. */
const SYSTEM_SPACE = 0xe;
const METHODS = [
  ['read8', 1],
  ['read16', 2],
  ['read32', 4],
  ['write8', 1 | WRITES],
  ['write16', 2 | WRITES],
  ['write32', 4 | WRITES],
] as const;

/** Watches one CPU, from `clear` to `result`. */
export class BusRecorder {
  private readonly cpu: Cpu;
  private readonly isArm7: boolean;
  private accesses: number[] = [];
  private bytes = 0;
  private isOpen = false;
  private cycles: number[] | undefined;
  /** Whether an instruction is under way, and whether one of its own accesses is. */
  private executing = false;
  private accessing = false;

  /** `isCode` tells the addresses that the core may read just to look ahead. */
  constructor(cpu: Cpu, isCode: (address: number) => boolean) {
    this.cpu = cpu;
    this.isArm7 = cpu.profile.chip === 'arm7tdmi';
    // The methods are replaced on this CPU alone, so that no other pays for them.
    const { memory } = cpu;
    for (const [name, flags] of METHODS) {
      const [own, below] = [cpu[name].bind(cpu), memory[name].bind(memory)];
      const watched = (address: number, value: number): unknown => {
        this.note(address | 0, flags);
        this.accessing = true;
        const result = own(address, value);
        this.accessing = false;
        return result;
      };
      // What reaches memory in any other way is a Cortex-M's stack frame.
      const unasked = (address: number, value: number): unknown => {
        this.isOpen ||= this.executing && !this.accessing && !isCode(address);
        return below(address, value);
      };
      Object.assign(cpu, { [name]: watched });
      if (cpu.profile.kind === 'M') Object.assign(memory, { [name]: unasked });
    }
  }

  clear(): void {
    this.accesses = [];
    this.bytes = 0;
    this.isOpen = false;
    this.accessing = false;
    this.cycles = this.isArm7 ? [0, 0, 0, 0] : undefined;
  }

  /** Records an instruction, which `execute` runs. */
  step(instruction: Instruction, execute: (instruction: Instruction) => void): void {
    const { cpu, accesses } = this;
    const { latitude } = cpu;
    const first = accesses.length;
    const multiplier = multiplierOf(cpu, instruction);
    const { behaviours } = latitude;
    const handler = cpu.r[IPSR];
    latitude.behaviours = NO_BEHAVIOURS;
    this.executing = true;
    execute(instruction);
    this.executing = false;
    const own = latitude.behaviours;
    latitude.behaviours = behaviours;
    for (const behaviour of own) latitude.restsOn(behaviour);

    if (cpu.exception === MEMORY_FAULT || cpu.exception === ALIGNMENT_FAULT) {
      accesses.length = first;
      this.isOpen = true;
    }
    // Even where the core stops short of it, an emulator may have stacked a frame and read the vector.
    if (cpu.profile.kind === 'M') this.isOpen ||= cpu.exception !== OK || cpu.r[IPSR] !== handler;
    let writes = 0;
    for (let i = first; i < accesses.length; i += 2) {
      const flags = accesses[i + 1];
      const follows = i > first && ((accesses[i - 1] ^ flags) & WRITES) === 0;
      if (follows && accesses[i] === ((accesses[i - 2] + (accesses[i - 1] & SIZE)) | 0)) accesses[i + 1] |= CONTINUES;
      if (flags & WRITES) writes++;
    }
    if (!this.isArm7) return;
    const reads = (accesses.length - first) / 2 - writes;
    this.mark(first, reads > 0 && writes > 0);
    if (own.includes('odd-ldrsh-byte') && reads === 1) accesses[first + 1] |= OR_UPPER_BYTE;
    this.count(cyclesOf(cpu, { instruction, multiplier, reads, writes }));
    if (this.bytes >= MAX_ACCESSES) accesses.length = 0;
  }

  result(): Bus {
    const { accesses, bytes, cycles, isOpen } = this;
    return { accesses: bytes < MAX_ACCESSES ? accesses : undefined, cycles, hasOpenAccesses: isOpen };
  }

  private count(counts: CycleCounts | undefined): void {
    if (!counts) this.cycles = undefined;
    for (let type = 0; counts && this.cycles && type < counts.length; type++) {
      this.cycles[0] += counts[type];
      this.cycles[1 + type] += counts[type];
    }
  }

  private note(address: number, flags: number): void {
    if (this.cpu.profile.kind === 'M' && address >>> 28 === SYSTEM_SPACE) {
      this.isOpen = true;
      return;
    }
    this.bytes += flags & SIZE;
    // The ARM7TDMI's are needed to the end, for its cycles.
    if (this.bytes < MAX_ACCESSES || this.isArm7) this.accesses.push(address, flags);
  }

  /** The data sheet locks the read of a swap as well, but emulators that others are checked against do not. */
  private mark(first: number, isSwap: boolean): void {
    const { accesses } = this;
    for (let i = first + 1; i < accesses.length; i += 2) {
      const lock = !isSwap ? UNLOCKED : accesses[i] & WRITES ? LOCKED : 0;
      accesses[i] |= (accesses[i] & CONTINUES ? SEQUENTIAL : NONSEQUENTIAL) | lock;
    }
  }
}
