/** A case in the GBA's external RAM, with the few instructions around it that enter it and catch it as it leaves. */
import type { BinaryCase } from '../../../corpora/case/case.ts';
import { dataPageOf } from '../../../corpora/case/memory-map.ts';
import { inRam, parseRam, type Ram } from '../../../corpora/case/ram.ts';
import { byteLength, bytesOf } from '../../../corpora/case/stream.ts';
import { Cpu } from '../../../emulator/cpu.ts';
import { PAGE_SIZE, PagedMemory } from '../../../emulator/memory.ts';
import { OK, OUTCOMES } from '../../../emulator/state.ts';
import type { Obstacle } from '../platform.ts';

export const GBA_RAM: Ram = parseRam('0x02000000:256K');
/** The addresses at which that RAM shows again. */
const MIRRORS = 0x02;
/** See the start of runtime.s. */
const LANDINGS = { right: 0x0300000c, wrong: 0x03000010 };
/** How far a Thumb branch goes, less a margin for the PC's lead. */
const THUMB_REACH = 2032;
const STEP_LIMIT = 100_000;

/** Where a run leaves the code. */
export interface Exit {
  readonly address: number;
  readonly thumb: boolean;
}

function placeOf(address: number): number {
  return GBA_RAM.address + (address % GBA_RAM.size);
}

/** Notes each halfword that a run asks for. */
class WatchedMemory extends PagedMemory {
  readonly used = new Set<number>();

  override allows(address: number, size: number, access: number): boolean {
    for (let at = address & ~1; at < address + size; at += 2) this.used.add(at);
    return super.allows(address, size, access);
  }
}

/** Maps take a megabyte each, so all cases share one. */
let shared: { memory: WatchedMemory; cpu: Cpu } | undefined;

export class CaseImage {
  /** The pages to clear, and then the halfwords to store, by address. */
  readonly pages: readonly number[];
  readonly halfwords = new Map<number, number>();
  /** The halfwords that no trap may take. */
  private readonly taken = new Set<number>();
  /** How many instructions its run took. */
  steps = 0;
  private readonly traps = new Set<number>();
  private readonly given: BinaryCase;

  constructor(given: BinaryCase) {
    const { stream, initial } = given;
    this.given = given;
    const code = new Uint16Array(bytesOf(stream).buffer);
    const blocks = [...initial.memory].map(([at, line]) => [at, new Uint16Array(line.slice().buffer)] as const);
    for (const [at, values] of [...blocks, [stream.address, code] as const]) {
      for (const [i, value] of values.entries()) this.halfwords.set(at + 2 * i, value);
    }
    for (let i = 0; i < code.length; i++) this.taken.add(stream.address + 2 * i);
    const addresses = [dataPageOf(stream.ram), ...this.halfwords.keys()];
    this.pages = [...new Set(addresses.map((address) => address - (address % PAGE_SIZE)))];
  }

  get fits(): boolean {
    return this.pages.every((page) => inRam(GBA_RAM, page, PAGE_SIZE));
  }

  /** Runs the case on the core, to learn what it touches. The CPU is good until the next run. */
  run(): Cpu | Obstacle {
    if (!shared) {
      const memory = new WatchedMemory();
      shared = { memory, cpu: new Cpu(memory, 'arm7tdmi') };
    }
    const { memory, cpu } = shared;
    const { stream, initial } = this.given;
    memory.unmap(GBA_RAM.address, GBA_RAM.size);
    memory.used.clear();
    for (const page of this.pages) memory.map(page, PAGE_SIZE);
    for (const [address, value] of this.halfwords) memory.write16(address, value);
    cpu.load(initial.words, 0, initial.words.length);
    const size = byteLength(stream);
    for (; cpu.exception === OK && (cpu.pc - stream.address) >>> 0 < size; this.steps++) {
      if (this.steps === STEP_LIMIT) return { obstacle: 'it runs for too long' };
      cpu.step();
    }
    for (const address of memory.used) this.taken.add(address);
    if (cpu.exception !== OK)
      return { obstacle: `it ends in an exception (${OUTCOMES[cpu.exception]}), which the BIOS takes` };
    return cpu;
  }

  /** Puts a trap at an exit. Returns why that cannot be done, if so. */
  trap({ address, thumb }: Exit, landing: keyof typeof LANDINGS): string | undefined {
    if (address >>> 24 !== MIRRORS) return 'it branches out of the RAM';
    const at = thumb ? address : address & ~3;
    const branch = (from: number): number[] => {
      const offset = (LANDINGS[landing] - from - 8) >> 2;
      return [offset & 0xffff, 0xea00 | ((offset >> 16) & 0xff)];
    };
    if (!this.isFree(at, thumb ? 1 : 2)) return 'it uses the memory at which it ends';
    if (!thumb) return void this.put(at, branch(at));
    this.taken.add(placeOf(at));
    const near = this.roomNear(at);
    if (near === undefined) return 'there is no room for a trap beside it';
    this.put(at, [thumbBranch(at, near)]);
    // BX PC, a NOP, and then A32.
    return void this.put(near, [0x4778, 0x46c0, ...branch(near + 4)]);
  }

  /** The address to enter at, once every exit has its trap. Thumb is entered with BX R0, so it has to load R0 again. */
  entry(): number | undefined {
    const { stream, initial } = this.given;
    if (stream.isa === 'a32') return stream.address;
    const near = this.roomNear(stream.address);
    if (near === undefined) return undefined;
    this.put(near, [0x4800, thumbBranch(near + 2, stream.address), initial.words[0] & 0xffff, initial.words[0] >>> 16]);
    return near + 1;
  }

  /** The halfwords as address and word in turn. */
  words(): number[] {
    const addresses = new Set([...this.halfwords.keys()].map((address) => address & ~3));
    const wordAt = (at: number): number => (this.halfwords.get(at) ?? 0) | ((this.halfwords.get(at + 2) ?? 0) << 16);
    return [...addresses].flatMap((at) =>
      wordAt(at) === 0 && this.pages.includes(at & -PAGE_SIZE) ? [] : [at, wordAt(at)],
    );
  }

  /** Whether a byte is the case's own, and neither its code, which no final state lists, nor a trap. */
  holdsData(address: number): boolean {
    const { stream } = this.given;
    const isCode = (address - stream.address) >>> 0 < byteLength(stream);
    return this.pages.includes(address & -PAGE_SIZE) && !isCode && !this.traps.has(address & ~1);
  }

  private isFree(address: number, count: number): boolean {
    return Array.from({ length: count }, (_, i) => placeOf(address + 2 * i)).every((at) => !this.taken.has(at));
  }

  private put(address: number, values: readonly number[]): void {
    for (const [i, value] of values.entries()) {
      const at = placeOf(address + 2 * i);
      this.halfwords.set(at, value);
      this.taken.add(at);
      this.traps.add(at);
    }
  }

  /** Two free words that a Thumb branch reaches, as far off as can be, where a wrong load is least likely to see them. */
  private roomNear(address: number): number | undefined {
    for (let distance = THUMB_REACH; distance > 0; distance -= 8) {
      const found = [address + distance, address - distance]
        .map((at) => at & ~3)
        .find((at) => at >>> 24 === MIRRORS && (at + 7) >>> 24 === MIRRORS && this.isFree(at, 4));
      if (found !== undefined) return found;
    }
    return undefined;
  }
}

function thumbBranch(from: number, to: number): number {
  return 0xe000 | (((to - from - 4) >> 1) & 0x7ff);
}
