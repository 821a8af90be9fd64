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
import { type CycleCounts, cyclesOf, type Executed, multiplierOf } from '../../emulator/quirks/chips/cycles.ts';
import { ALIGNMENT_FAULT, MEMORY_FAULT, OK } from '../../emulator/state.ts';
import { IPSR } from '../../emulator/system/m/registers.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';

/** Flags that only the core's accesses have. This one follows on from the last, in the same instruction. */
export const CONTINUES = 0x10000;
/** The ARM7TDMI's LDRSH at an odd address, of which the sources differ on whether it reads only the upper byte. */
export const OR_UPPER_BYTE = 0x20000;

/** From here on a Cortex-M has its own registers, which an emulator need not reach through its bus. */
const SYSTEM_SPACE = 0xe;
const NOT_COUNTED: CycleCounts = [0, 0, 0];
const METHODS = [
  ['read8', 1],
  ['read16', 2],
  ['read32', 4],
  ['write8', 1 | WRITES],
  ['write16', 2 | WRITES],
  ['write32', 4 | WRITES],
] as const;

/** What one instruction has done on the bus. A diagnosis may change it. */
export interface StepBus {
  readonly executed: Executed;
  accesses: number[];
  /** The total, then N, S and I. They are zeros on a CPU whose cycles the core does not count. */
  readonly cycles: number[];
}

const recorders = new WeakMap<Cpu, BusRecorder>();

/** Changes what the present instruction will be said to have done on the bus, if that is being recorded. */
export function changeBus(cpu: Cpu, change: (bus: StepBus) => void): void {
  if (cpu.isWatched) recorders.get(cpu)?.changes.push(change);
}

/** Watches one CPU for as long as it `isWatched`, from `clear` to `result`. */
export class BusRecorder {
  readonly changes: ((bus: StepBus) => void)[] = [];
  private readonly cpu: Cpu;
  private readonly isArm7: boolean;
  private accesses: number[] = [];
  private bytes = 0;
  private isOpen = false;
  private cycles: number[] | undefined;
  /** The instruction under way, which a quirk may have put in another's place, and its multiplier. */
  private executing: Instruction | undefined;
  private multiplier = 0;
  /** How deep a call has gone: into one of the CPU's accesses, and from there into memory. */
  private isAsked = false;
  private isInMemory = false;

  /** `isCode` tells the addresses that the core may read just to look ahead. */
  constructor(cpu: Cpu, isCode: (address: number) => boolean) {
    this.cpu = cpu;
    this.isArm7 = cpu.profile.chip === 'arm7tdmi';
    recorders.set(cpu, this);
    // The methods are replaced on this CPU alone, so that no other pays for them.
    const { memory } = cpu;
    const isM = cpu.profile.kind === 'M';
    for (const [name, flags] of METHODS) {
      const [own, below] = [cpu[name].bind(cpu), memory[name].bind(memory)];
      const asked = (address: number, value: number): unknown => {
        this.isOpen ||= isM && address >>> 28 === SYSTEM_SPACE;
        this.isAsked = true;
        const result = own(address, value);
        this.isAsked = false;
        return result;
      };
      // An access counts as memory gets it, since a quirk may have moved or dropped it on the way.
      const made = (address: number, value: number): unknown => {
        if (this.isInMemory || !cpu.isWatched) return below(address, value);
        if (this.isAsked) this.accesses.push(address | 0, flags);
        // What reaches memory in any other way is a Cortex-M's stack frame.
        else this.isOpen ||= isM && this.executing !== undefined && !isCode(address);
        this.isInMemory = true;
        const result = below(address, value);
        this.isInMemory = false;
        return result;
      };
      Object.assign(cpu, { [name]: asked });
      Object.assign(memory, { [name]: made });
    }
    const execute = cpu.execute.bind(cpu);
    cpu.execute = (instruction) => {
      this.executing = instruction;
      this.multiplier = multiplierOf(cpu, instruction);
      execute(instruction);
    };
  }

  clear(): void {
    this.accesses = [];
    this.bytes = 0;
    this.isOpen = false;
    this.cycles = [0, 0, 0, 0];
  }

  /** Records an instruction, which `execute` runs. */
  step(instruction: Instruction, execute: (instruction: Instruction) => void): void {
    const { cpu, accesses: earlier, changes } = this;
    const { latitude } = cpu;
    const { behaviours } = latitude;
    const handler = cpu.r[IPSR];
    this.accesses = [];
    changes.length = 0;
    latitude.behaviours = NO_BEHAVIOURS;
    execute(instruction);
    const own = latitude.behaviours;
    latitude.behaviours = behaviours;
    for (const behaviour of own) latitude.restsOn(behaviour);

    const isAborted = cpu.exception === MEMORY_FAULT || cpu.exception === ALIGNMENT_FAULT;
    const accesses = isAborted ? [] : this.accesses;
    // Even where the core stops short of it, an emulator may have stacked a frame and read the vector.
    this.isOpen ||= isAborted || (cpu.profile.kind === 'M' && (cpu.exception !== OK || cpu.r[IPSR] !== handler));
    let writes = 0;
    for (let i = 1; i < accesses.length; i += 2) if (accesses[i] & WRITES) writes++;
    const reads = accesses.length / 2 - writes;
    const executed = { instruction: this.executing ?? instruction, multiplier: this.multiplier, reads, writes };
    this.executing = undefined;
    linkBlocks(accesses);
    if (this.isArm7) mark(accesses, reads > 0 && writes > 0);
    if (own.includes('odd-ldrsh-byte') && reads === 1) accesses[1] |= OR_UPPER_BYTE;
    const counts = this.isArm7 ? cyclesOf(cpu, executed) : NOT_COUNTED;
    const [n, s, i] = counts ?? NOT_COUNTED;
    const bus: StepBus = { executed, accesses, cycles: [n + s + i, n, s, i] };
    for (const change of changes) change(bus);
    this.cycles = counts && this.cycles?.map((amount, type) => amount + bus.cycles[type]);
    for (let at = 1; at < bus.accesses.length; at += 2) this.bytes += bus.accesses[at] & SIZE;
    if (this.bytes < MAX_ACCESSES) earlier.push(...bus.accesses);
    this.accesses = earlier;
  }

  result(): Bus {
    const { accesses, bytes, cycles, isOpen } = this;
    return {
      accesses: bytes < MAX_ACCESSES ? accesses : undefined,
      hasOpenAccesses: isOpen,
      ...(this.isArm7 ? { cycles } : { addedCycles: cycles?.[0] }),
    };
  }
}

/** Notes which of one instruction's accesses follow on from the last. */
function linkBlocks(accesses: number[]): void {
  for (let i = 2; i < accesses.length; i += 2) {
    const follows = accesses[i] === ((accesses[i - 2] + (accesses[i - 1] & SIZE)) | 0);
    if (follows && ((accesses[i - 1] ^ accesses[i + 1]) & WRITES) === 0) accesses[i + 1] |= CONTINUES;
  }
}

/** The data sheet locks the read of a swap as well, but emulators that others are checked against do not. */
function mark(accesses: number[], isSwap: boolean): void {
  for (let i = 1; i < accesses.length; i += 2) {
    const lock = !isSwap ? UNLOCKED : accesses[i] & WRITES ? LOCKED : 0;
    accesses[i] |= (accesses[i] & CONTINUES ? SEQUENTIAL : NONSEQUENTIAL) | lock;
  }
}
