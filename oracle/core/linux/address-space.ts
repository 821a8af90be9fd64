import { PAGE_SIZE, PagedMemory, READ, WRITE } from '../../../emulator/memory.ts';

export const MIB = 1 << 20;
/** The most that a program may have mapped, besides its stack. */
export const MEMORY_LIMIT = 1024 * MIB;
export const STACK_TOP = 0xbf000000;
export const STACK_SIZE = 8 * MIB;
/** The program, its heap and its mappings lie below this, and a gap above it catches a stack overflow. */
export const MAPPINGS_END = 0xb0000000;

function pageAfter(address: number): number {
  return Math.ceil(address / PAGE_SIZE);
}

/** A process's memory, as the kernel manages it. Addresses and sizes are unsigned. */
export class AddressSpace {
  readonly memory = new PagedMemory();
  /** Which pages are taken. One without permissions still is. */
  private readonly taken = new Uint8Array(MAPPINGS_END / PAGE_SIZE);
  private takenCount = 0;
  private heapStart = 0;
  private heapEnd = 0;

  constructor() {
    this.memory.map(STACK_TOP - STACK_SIZE, STACK_SIZE, READ | WRITE);
  }

  /** Maps part of the program. The heap starts after the highest one. */
  load(address: number, size: number, bytes: Uint8Array, permissions: number): void {
    this.take(address, size, permissions);
    this.memory.writeBytes(address, bytes);
    this.heapStart = Math.max(this.heapStart, pageAfter(address + size) * PAGE_SIZE);
    this.heapEnd = this.heapStart;
  }

  /** Moves the end of the heap if it can, and returns where it is. */
  setBreak(end: number): number {
    if (end < this.heapStart) return this.heapEnd;
    const [before, after] = [pageAfter(this.heapEnd) * PAGE_SIZE, pageAfter(end) * PAGE_SIZE];
    if (after > before) {
      if (!this.hasRoom(after - before) || !this.isAll(0, before, after - before)) return this.heapEnd;
      this.take(before, after - before, READ | WRITE);
    } else {
      this.unmap(after, before - after);
    }
    this.heapEnd = end;
    return end;
  }

  /** Maps zeroed pages at `fixed`, or else at the highest free place, and returns their address if it could. */
  map(size: number, permissions: number, fixed?: number): number | undefined {
    if (!this.hasRoom(size)) return undefined;
    const address = fixed ?? this.findFree(pageAfter(size));
    if (address < PAGE_SIZE || !this.unmap(address, size)) return undefined;
    this.take(address, size, permissions);
    return address;
  }

  unmap(address: number, size: number): boolean {
    if (address + size > MAPPINGS_END) return false;
    this.mark(0, address, size);
    this.memory.unmap(address, size);
    return true;
  }

  protect(address: number, size: number, permissions: number): boolean {
    const inStack = address >= STACK_TOP - STACK_SIZE && address + size <= STACK_TOP;
    if (!inStack && !this.isAll(1, address, size)) return false;
    this.setPermissions(address, size, permissions);
    return true;
  }

  private hasRoom(size: number): boolean {
    return this.takenCount * PAGE_SIZE + size <= MEMORY_LIMIT;
  }

  /** Returns 0 where no run of free pages is long enough. */
  private findFree(pages: number): number {
    for (let page = this.taken.length - 1, run = 0; page > 0; page--) {
      run = this.taken[page] ? 0 : run + 1;
      if (run === pages) return page * PAGE_SIZE;
    }
    return 0;
  }

  private isAll(state: 0 | 1, address: number, size: number): boolean {
    const pages = this.taken.subarray(address >>> 12, pageAfter(address + size));
    return address + size <= MAPPINGS_END && !pages.includes(1 - state);
  }

  private take(address: number, size: number, permissions: number): void {
    this.mark(1, address, size);
    this.setPermissions(address, size, permissions);
  }

  /** Arm's page tables cannot allow writing or executing without reading. */
  private setPermissions(address: number, size: number, permissions: number): void {
    this.memory.map(address, size, permissions === 0 ? 0 : permissions | READ);
  }

  private mark(state: 0 | 1, address: number, size: number): void {
    for (let page = address >>> 12; page < pageAfter(address + size); page++) {
      this.takenCount += state - this.taken[page];
      this.taken[page] = state;
    }
  }
}
