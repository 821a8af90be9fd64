import { closeSync, openSync, writeSync } from 'node:fs';
import type { CpuName } from '../../emulator/profile.ts';
import * as compact from './compact.ts';
import { FETCHES, PSR, WRITES } from './record.ts';

export interface TraceOptions {
  cpu: CpuName;
  /** Each step is a block of instructions, as a JIT runs them. */
  blocks?: boolean;
}

/** What a step may show besides the core registers. */
export interface TraceExtras {
  spsr?: number;
  /** The FP registers by words, and with them the FPSCR. */
  s?: ArrayLike<number>;
  fpscr?: number;
}

const BUFFER_WORDS = 1 << 14;
const LONGEST_STEP = 87;
const KINDS = { read: 0, write: WRITES, fetch: FETCHES };

/** Writes a compact trace for `armdiff trace`. */
export class TraceWriter {
  private readonly descriptor: number;
  private readonly isOwn: boolean;
  private readonly buffer = new Int32Array(BUFFER_WORDS);
  private size = compact.HEADER_BYTES / 4;
  private readonly registers = new Int32Array(PSR + 1);
  private readonly vectors = new Int32Array(64);
  private fpscr: number | undefined;

  /** `output` is a file's name, or a descriptor: 1 for standard output. */
  constructor(output: string | number, { cpu, blocks }: TraceOptions) {
    this.isOwn = typeof output === 'string';
    this.descriptor = typeof output === 'string' ? openSync(output, 'w') : output;
    const header = Buffer.from(this.buffer.buffer, 0, compact.HEADER_BYTES - 1);
    header.write(compact.MAGIC);
    header.write(cpu, compact.AT_CPU);
    this.buffer.set([compact.COMPACT_VERSION, blocks ? compact.BY_BLOCKS : 0], 2);
  }

  /** The state before an instruction or a block: R0 to R15, the CPSR or xPSR, and the instruction or 0. */
  step(r: ArrayLike<number>, psr: number, word: number = 0, { spsr, s, fpscr = 0 }: TraceExtras = {}): void {
    if (this.size + LONGEST_STEP > BUFFER_WORDS) this.flush();
    const { buffer, registers } = this;
    const start = this.size++;
    let head = 0;
    for (let n = 0; n <= PSR; n++) {
      const value = (n === PSR ? psr : r[n]) | 0;
      if (value === registers[n]) continue;
      head |= 1 << n;
      registers[n] = buffer[this.size++] = value;
    }
    if (spsr !== undefined) buffer[this.size++] = spsr;
    if (word !== 0) buffer[this.size++] = word;
    head |= (spsr === undefined ? 0 : compact.HAS_SPSR) | (word === 0 ? 0 : compact.HAS_WORD);
    buffer[start] = s && this.addFp(s, fpscr | 0) ? head | compact.HAS_FP : head;
  }

  /** An access of 1, 2 or 4 bytes that the CPU has made since the last step. */
  access(kind: 'read' | 'write' | 'fetch', address: number, size: number, value: number): void {
    if (this.size + 3 > BUFFER_WORDS) this.flush();
    this.buffer[this.size++] = compact.IS_ACCESS | KINDS[kind] | size;
    this.buffer[this.size++] = address;
    this.buffer[this.size++] = value;
  }

  /** Writes what is left. */
  close(): void {
    this.flush();
    if (this.isOwn) closeSync(this.descriptor);
  }

  /** Returns whether anything has changed. */
  private addFp(s: ArrayLike<number>, fpscr: number): boolean {
    const { buffer, vectors, size: start } = this;
    let at = start + 3;
    buffer.fill(0, start, at);
    for (let n = 0; n < Math.min(64, s.length); n++) {
      if ((s[n] | 0) === vectors[n] && this.fpscr !== undefined) continue;
      buffer[start + 1 + (n >> 5)] |= 1 << n;
      vectors[n] = buffer[at++] = s[n];
    }
    if (at === start + 3 && fpscr === this.fpscr) return false;
    this.fpscr = buffer[start] = fpscr;
    this.size = at;
    return true;
  }

  private flush(): void {
    const bytes = new Uint8Array(this.buffer.buffer, 0, 4 * this.size);
    this.size = 0;
    for (let done = 0; done < bytes.length; ) {
      try {
        done += writeSync(this.descriptor, bytes, done);
      } catch (error) {
        // Standard output may be a pipe that does not block.
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }
}
