/** The few Linux system calls that a C library needs. They are emulated: none is passed on to the host. */
import type { Cpu } from '../../../emulator/cpu.ts';
import { PAGE_SIZE, READ, WRITE } from '../../../emulator/memory.ts';
import { type AddressSpace, MIB } from './address-space.ts';
import type { StandardStreams } from './streams.ts';

/** The EABI's call numbers. */
const NR = {
  exit: 1,
  read: 3,
  write: 4,
  close: 6,
  brk: 45,
  gettimeofday: 78,
  munmap: 91,
  uname: 122,
  mprotect: 125,
  writev: 146,
  mmap2: 192,
  exit_group: 248,
  set_tid_address: 256,
  clock_gettime: 263,
  statx: 397,
  clock_gettime64: 403,
  set_tls: 0xf0005,
};

const EIO = -5;
const EBADF = -9;
const ENOMEM = -12;
const EFAULT = -14;
const EINVAL = -22;
const ENOSYS = -38;

const MAP_FIXED = 0x10;
const MAP_ANONYMOUS = 0x20;
/** PROT_READ, PROT_WRITE and PROT_EXEC have the values of the memory's own permissions. */
const PROT_ALL = 7;
const MAX_VECTORS = 1024;
const THREAD_ID = 1;
const SIGPIPE = 13;

const UNAME = ['Linux', 'armdiff', '6.1.0', '', 'armv8l', ''].map((field) => field.padEnd(65, '\0')).join('');
const REAL_TIME_CLOCKS = [0, 5];
/** The monotonic, CPU-time and boot clocks, which all count from the program's start. */
const ELAPSED_CLOCKS = [1, 2, 3, 4, 6, 7];

type SystemCall = (...args: number[]) => number;

/** The status that a shell reports for a process killed by this signal. */
export function killedBy(signal: number): number {
  return 128 + signal;
}

export class Kernel {
  /** Set once the program has ended. */
  exitStatus: number | undefined;
  private readonly cpu: Cpu;
  private readonly space: AddressSpace;
  private readonly streams: StandardStreams;
  private readonly open = new Set([0, 1, 2]);
  private readonly started = performance.now();

  private readonly calls: Readonly<Record<number, SystemCall>> = {
    [NR.exit]: (status) => this.exit(status),
    [NR.read]: (descriptor, address, size) => this.read(descriptor, address, size),
    [NR.write]: (descriptor, address, size) => this.write(descriptor, address, size),
    [NR.close]: (descriptor) => (this.open.delete(descriptor) ? 0 : EBADF),
    [NR.brk]: (end) => this.space.setBreak(end),
    [NR.gettimeofday]: (address) => this.gettimeofday(address),
    [NR.munmap]: (address, size) =>
      address % PAGE_SIZE === 0 && size > 0 && this.space.unmap(address, size) ? 0 : EINVAL,
    [NR.uname]: (address) => this.copyOut(address, Buffer.from(UNAME)),
    [NR.mprotect]: (address, size, protection) => this.mprotect(address, size, protection),
    [NR.writev]: (descriptor, vectors, count) => this.writev(descriptor, vectors, count),
    [NR.mmap2]: (address, size, protection, flags) => this.mmap2(address, size, protection, flags),
    [NR.exit_group]: (status) => this.exit(status),
    [NR.set_tid_address]: () => THREAD_ID,
    [NR.clock_gettime]: (clock, address) => this.clockGettime(clock, address, false),
    [NR.statx]: (descriptor, path, _flags, _mask, address) => this.statx(descriptor, path, address),
    [NR.clock_gettime64]: (clock, address) => this.clockGettime(clock, address, true),
    [NR.set_tls]: (pointer) => this.setTls(pointer),
  };

  constructor(cpu: Cpu, space: AddressSpace, streams: StandardStreams) {
    this.cpu = cpu;
    this.space = space;
    this.streams = streams;
  }

  /** Serves the call that r7 names. */
  systemCall(): void {
    const { r } = this.cpu;
    r[0] = this.calls[r[7]]?.(r[0] >>> 0, r[1] >>> 0, r[2] >>> 0, r[3] >>> 0, r[4] >>> 0) ?? ENOSYS;
  }

  private exit(status: number): number {
    this.exitStatus = status & 0xff;
    return 0;
  }

  private setTls(pointer: number): number {
    this.cpu.readOnlyThreadId = pointer | 0;
    return 0;
  }

  private allows(address: number, size: number, access: number): boolean {
    return size === 0 || (address + size <= 2 ** 32 && this.space.memory.allows(address, size, access));
  }

  private copyOut(address: number, data: ArrayBufferView): number {
    if (!this.allows(address, data.byteLength, WRITE)) return EFAULT;
    this.space.memory.writeBytes(address, new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
    return 0;
  }

  private read(descriptor: number, address: number, size: number): number {
    if (descriptor !== 0 || !this.open.has(descriptor)) return EBADF;
    if (!this.allows(address, size, WRITE)) return EFAULT;
    const buffer = new Uint8Array(Math.min(size, MIB));
    try {
      const count = this.streams.read(buffer);
      this.copyOut(address, buffer.subarray(0, count));
      return count;
    } catch {
      return EIO;
    }
  }

  private write(descriptor: number, address: number, size: number): number {
    if ((descriptor !== 1 && descriptor !== 2) || !this.open.has(descriptor)) return EBADF;
    if (!this.allows(address, size, READ)) return EFAULT;
    try {
      for (let done = 0; done < size; done += MIB) {
        this.streams.write(descriptor, this.space.memory.readBytes(address + done, Math.min(size - done, MIB)));
      }
      return size;
    } catch (error) {
      // As on Linux, a program ends when its reader has gone.
      if ((error as NodeJS.ErrnoException).code === 'EPIPE') this.exitStatus = killedBy(SIGPIPE);
      return EIO;
    }
  }

  private writev(descriptor: number, vectors: number, count: number): number {
    if (count > MAX_VECTORS) return EINVAL;
    if (!this.allows(vectors, 8 * count, READ)) return EFAULT;
    const { memory } = this.space;
    let total = 0;
    for (let at = vectors; at < vectors + 8 * count; at += 8) {
      const written = this.write(descriptor, memory.read32(at) >>> 0, memory.read32(at + 4) >>> 0);
      if (written < 0) return total || written;
      total += written;
    }
    return total;
  }

  /** Only of a standard stream, and only whether it is a terminal, which decides how the C library buffers it. */
  private statx(descriptor: number, path: number, address: number): number {
    if (!this.open.has(descriptor) || !this.allows(path, 1, READ) || this.space.memory.read8(path) !== 0) return ENOSYS;
    const terminal = this.streams.isTerminal(descriptor);
    const statx = Buffer.alloc(256);
    statx.writeUInt32LE(0b11, 0); // stx_mask: type and mode
    statx.writeUInt32LE(PAGE_SIZE, 4); // stx_blksize
    statx.writeUInt16LE(terminal ? 0o020600 : 0o010600, 28); // stx_mode: a character device or a pipe
    statx.writeUInt32LE(terminal ? 136 : 0, 128); // stx_rdev_major: a pseudo-terminal
    return this.copyOut(address, statx);
  }

  private mmap2(address: number, size: number, protection: number, flags: number): number {
    if (!(flags & MAP_ANONYMOUS)) return EBADF;
    const fixed = flags & MAP_FIXED ? address : undefined;
    if (size === 0 || (fixed ?? 0) % PAGE_SIZE !== 0) return EINVAL;
    return this.space.map(size, protection & PROT_ALL, fixed) ?? ENOMEM;
  }

  private mprotect(address: number, size: number, protection: number): number {
    if (address % PAGE_SIZE !== 0) return EINVAL;
    return this.space.protect(address, size, protection & PROT_ALL) ? 0 : ENOMEM;
  }

  private gettimeofday(address: number): number {
    const now = Date.now();
    return address === 0 ? 0 : this.copyOut(address, Int32Array.of(now / 1000, (now % 1000) * 1000));
  }

  private clockGettime(clock: number, address: number, wide: boolean): number {
    const real = REAL_TIME_CLOCKS.includes(clock);
    if (!real && !ELAPSED_CLOCKS.includes(clock)) return EINVAL;
    const milliseconds = real ? Date.now() : performance.now() - this.started;
    const time = [milliseconds / 1000, (milliseconds % 1000) * 1e6].map(Math.floor);
    return this.copyOut(address, wide ? BigInt64Array.from(time, BigInt) : Int32Array.from(time));
  }
}
