import { CODE_ADDRESS, codeAddressOf, dataPageOf } from '../../corpora/case/memory-map.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import type { Range } from '../../corpora/case/state.ts';
import { bytesOf } from '../../corpora/case/stream.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { hex } from '../../corpora/text/hex.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import type { CpuName } from '../../emulator/profile.ts';
import { ALIGNMENT_FAULT, BREAKPOINT, MEMORY_FAULT, T_BIT, UNDEFINED } from '../../emulator/state.ts';
import { FILLER } from '../runner/image.ts';
import { type Registers, Unavailable } from './registers.ts';
import type { Remote } from './remote.ts';

const MODE_BITS = 0x1f;
const MODES = { user: 0x10, fiq: 0x11, irq: 0x12, supervisor: 0x13, abort: 0x17 } as const;
const INTERRUPT_MASKS = 0x1c0;
const IRQ_AND_FIQ_MASKS = 0xc0;
const [NMI, PEND_SV] = [2, 14];
const EXCEPTION_NUMBER = 0x1ff;
const XPSR_T_BIT = 1 << 24;
const SCB = { cpuid: 0xe000ed00, cfsr: 0xe000ed28, cpacr: 0xe000ed88 } as const;
const FULL_FP_ACCESS = 0xf00000;
/** By CPUID.PARTNO. */
const M_PARTS = new Map<number, CpuName>([
  [0xc20, 'cortex-m0'],
  [0xc60, 'cortex-m0'],
  [0xc23, 'cortex-m3'],
  [0xc24, 'cortex-m4'],
  [0xc27, 'cortex-m7'],
  [0xd21, 'cortex-m33'],
  [0xd22, 'cortex-m55'],
]);

/** Our own instructions, as A32 words, which but for the first three are T32 words as well. */
const HELPERS = {
  store: 0xe5810000, // str r0, [r1]
  clearExclusive: 0xf57ff01f,
  maskInterrupts: 0xf10c0080, // cpsid i
  writeCpacr: 0xee010f50,
  writeFpexc: 0xeee80a10,
  readFpscr: 0xeef10a10,
  readDfsr: 0xee150f10,
  readDfar: 0xee160f10,
  readSctlr: 0xee110f10,
  writeSctlr: 0xee010f10,
};
const T32_HELPERS = { ...HELPERS, store: 0x6008bf00, clearExclusive: 0xf3bf8f2f, maskInterrupts: 0xb672bf00 };

/** Where our own few instructions run. In a small RAM that is between the usual streams and those beside the data. */
export function scratchOf(ram: Ram | undefined): Range {
  return { address: ram ? ram.dataPage - 0x600 : CODE_ADDRESS + 0x10000, size: 4 * (Object.keys(HELPERS).length + 1) };
}

/** The CPU that a Cortex-M's CPUID names, where the stub can read it. */
export async function cortexMOf(remote: Remote): Promise<CpuName | undefined> {
  return M_PARTS.get((((await remote.read(SCB.cpuid, 4))?.readUInt32LE() ?? 0) >>> 4) & 0xfff);
}

/** The CPU behind a stub, with what differs between the A and M profiles. */
export class Target {
  readonly remote: Remote;
  readonly registers: Registers;
  readonly isM: boolean;
  readonly ram: Ram | undefined;
  private readonly scratch: number;
  private readonly psrName: string;
  /** As we found it. */
  private firstPsr = 0;

  private constructor(remote: Remote, registers: Registers, isM: boolean, ram: Ram | undefined) {
    this.remote = remote;
    this.registers = registers;
    this.isM = isM;
    this.ram = ram;
    this.scratch = scratchOf(ram).address;
    this.psrName = ['xpsr', 'cpsr'].find((name) => registers.layout.has(name)) ?? 'psr';
  }

  /** Makes the CPU ready for cases in this RAM. */
  static async prepare(remote: Remote, registers: Registers, isM: boolean, ram?: Ram): Promise<Target> {
    const target = new Target(remote, registers, isM, ram);
    target.firstPsr = await registers.get(target.psrName);
    for (const address of [codeAddressOf(ram), dataPageOf(ram)]) {
      if (!(await target.hasMemory(address))) throw noMemory(address);
    }
    await target.settle();
    if (isM && (await target.tookException())) await target.reset();
    return target;
  }

  /** Whether we may change the A profile's mode, which a stub for Linux programs does not allow. */
  get hasModes(): boolean {
    return !this.isM && (this.firstPsr & MODE_BITS) !== MODES.user;
  }

  /** The flags and execution state, in their CPSR places. */
  async status(): Promise<number> {
    const psr = await this.registers.get(this.psrName);
    return this.isM ? (psr & ~(XPSR_T_BIT | 0x3ff)) | (psr & XPSR_T_BIT ? T_BIT : 0) : psr;
  }

  /** On the A profile it also enters a mode, which brings in that mode's SP and LR. */
  async setStatus(status: number, mode: number = MODES.user): Promise<void> {
    const { registers } = this;
    if (this.isM) return registers.set(this.psrName, (status & ~T_BIT) | (status & T_BIT ? XPSR_T_BIT : 0));
    const switches = ((await registers.get(this.psrName)) & MODE_BITS) !== mode;
    const masks = (this.firstPsr & INTERRUPT_MASKS) | (this.hasModes ? IRQ_AND_FIQ_MASKS : 0);
    await registers.set(this.psrName, (status & ~(MODE_BITS | INTERRUPT_MASKS)) | masks | mode);
    if (switches) registers.forget();
  }

  step(): Promise<number | undefined> {
    this.registers.forget();
    return this.remote.step();
  }

  async tookException(): Promise<boolean> {
    const psr = await this.registers.get(this.psrName);
    return this.isM ? (psr & EXCEPTION_NUMBER) !== 0 : (psr & MODE_BITS) !== MODES.user;
  }

  /** The outcome for the exception just taken. It may change R0, R1 and the PC. */
  async exceptionOutcome(): Promise<number> {
    const psr = await this.registers.get(this.psrName);
    const interrupted = new Unavailable('an interrupt came that armdiff cannot mask');
    if (this.isM) {
      const cfsr = (await this.remote.read(SCB.cfsr, 4))?.readUInt32LE() ?? 0;
      await this.reset();
      if ((psr & EXCEPTION_NUMBER) === NMI || (psr & EXCEPTION_NUMBER) >= PEND_SV) throw interrupted;
      return cfsr & (1 << 24) ? ALIGNMENT_FAULT : cfsr & 0x0303 ? MEMORY_FAULT : UNDEFINED;
    }
    if ((psr & MODE_BITS) === MODES.irq || (psr & MODE_BITS) === MODES.fiq) throw interrupted;
    if ((psr & MODE_BITS) !== MODES.abort) return UNDEFINED;
    // The stream's own bytes can be fetched, so a prefetch abort is a BKPT.
    if (((await this.registers.get('pc')) & 0x1f) === 0x0c) return BREAKPOINT;
    return ((await this.execute('readDfsr', MODES.supervisor)) & 0x40d) === 1 ? ALIGNMENT_FAULT : MEMORY_FAULT;
  }

  /**
   * Whether the alignment fault just taken is one that the architecture asks for: with the MMU off all memory is Device
   * memory, where no access may be unaligned.
   */
  async faultedAsDevice(accessSize: number): Promise<boolean> {
    if (!this.hasModes || (await this.execute('readSctlr', MODES.supervisor)) & 1) return false;
    return (await this.execute('readDfar', MODES.supervisor)) % accessSize !== 0;
  }

  /** Memory after a run. OpenOCD gives zeros for a read that failed, so zeros count only where reading works. */
  async read({ address, size }: Range): Promise<Buffer> {
    const first = await this.remote.read(address, size);
    if (first?.some(Boolean)) return first;
    const again = await this.remote.read(address, size);
    if (again && (again.some(Boolean) || size < 4 || (await this.hasMemory(address)))) return again;
    throw new Unavailable(`the stub could not read the memory at ${hex(address)}`);
  }

  /** Whether the memory could be written. */
  async write(address: number, bytes: Uint8Array): Promise<boolean> {
    if (await this.remote.write(address, bytes)) return true;
    // qemu-arm protects a page once it has run code from it, until the guest itself stores there.
    for (let at = address - (address % 4); at < address + bytes.length; at += PAGE_SIZE - (at % PAGE_SIZE)) {
      const old = await this.remote.read(at, 4);
      if (!old || this.isM || this.hasModes) return false;
      await this.execute('store', MODES.user, old.readInt32LE(), at);
    }
    return this.remote.write(address, bytes);
  }

  async clearExclusive(): Promise<void> {
    await this.execute('clearExclusive', MODES.user);
  }

  /** Armv6 starts with the older handling of unaligned accesses; the profile has SCTLR.U set. */
  async allowUnaligned(): Promise<void> {
    if (!this.hasModes) return;
    await this.execute('writeSctlr', MODES.supervisor, (await this.execute('readSctlr', MODES.supervisor)) | (1 << 22));
  }

  /** Leaves the mode as it was found, and the PC at a trap in case the target runs on. */
  async park(): Promise<void> {
    await this.registers.set(this.psrName, this.firstPsr);
    await this.registers.set('pc', this.scratch + Object.keys(HELPERS).length * 4);
  }

  private async execute(helper: keyof typeof HELPERS, mode: number, r0: number = 0, r1: number = 0): Promise<number> {
    await this.setStatus(this.isM ? T_BIT : 0, mode);
    await this.registers.set('r0', r0);
    await this.registers.set('r1', r1);
    await this.registers.set('pc', this.scratch + Object.keys(HELPERS).indexOf(helper) * 4);
    await this.step();
    return this.registers.get('r0');
  }

  /** Once and for all, since some stubs cannot write to code that has run. */
  private async writeHelpers(): Promise<void> {
    const words = [...Object.values(this.isM ? T32_HELPERS : HELPERS), FILLER];
    const code = bytesOf({ address: this.scratch, isa: this.isM ? 't32' : 'a32', words });
    if (!(await this.remote.read(this.scratch, code.length))?.equals(code)) await this.remote.write(this.scratch, code);
    if (!(await this.remote.read(this.scratch, code.length))?.equals(code)) throw noMemory(this.scratch);
  }

  /** Some stubs give zeros for what they cannot read, so only a value that comes back proves anything. */
  private async hasMemory(address: number): Promise<boolean> {
    const mark = Buffer.from('test');
    const works = (await this.write(address, mark)) && (await this.remote.read(address, 4))?.equals(mark);
    if (works) await this.remote.write(address, Buffer.alloc(4));
    return works === true;
  }

  /** What a CPU needs after attaching, and again after a reset. */
  private async settle(): Promise<void> {
    await this.writeHelpers();
    if (this.isM && (await this.tookException())) return;
    // A live board's interrupt would be taken by the next step. The A profile's masks are in every status that we set.
    if (this.isM && (await this.registers.has('primask'))) await this.registers.set('primask', 1);
    else if (this.isM) await this.execute('maskInterrupts', 0);
    await this.enableFloatingPoint();
  }

  private async enableFloatingPoint(): Promise<void> {
    if (!this.registers.layout.has('fpscr')) return;
    if (this.isM) {
      await this.execute('store', 0, FULL_FP_ACCESS, SCB.cpacr);
      // The first floating-point instruction replaces the FPSCR.
      await this.execute('readFpscr', 0);
    } else if (this.hasModes) {
      await this.execute('writeCpacr', MODES.supervisor, FULL_FP_ACCESS);
      await this.execute('writeFpexc', MODES.supervisor, 1 << 30);
    }
  }

  /** Only a reset takes an M-profile CPU out of a handler. These are OpenOCD's, Renode's and QEMU's commands for one. */
  private async reset(): Promise<void> {
    for (const command of ['reset halt', 'reset init', 'system_reset']) {
      await this.remote.monitor(command);
      for (let tries = 0; tries < 5; tries++) {
        this.registers.forget();
        if (await this.tookException()) continue;
        return this.settle();
      }
    }
    throw new BackendError('the CPU is in an exception handler, and the stub does not reset it');
  }
}

function noMemory(address: number): BackendError {
  const help =
    'say where it has some with --ram; for qemu-arm -g, "armdiff runner --gdb --out FILE" writes a program that maps it';
  return new BackendError(`the target has no writable memory at ${hex(address)} (${help})`);
}
