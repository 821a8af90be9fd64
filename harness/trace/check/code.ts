/** The instruction at an address: as the log gives it, or as the program stored it, or as its file has it. */
import { isWide } from '../../../emulator/bits.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { splitsCalls } from '../../../emulator/profile.ts';
import { SP } from '../../../emulator/state.ts';
import { canReturn } from '../../../emulator/system/m/return.ts';
import type { Decoder, Instruction } from '../../../emulator/table/decoder.ts';
import type { Context } from '../../../emulator/table/encoding.ts';
import { FETCHES, type LogRecord, SIZE } from '../record.ts';
import { DOUBTED, TRUSTED, type TraceMemory } from './memory.ts';
import type { Program } from './program.ts';

/** How the stores or the loads of one encoding have fared when memory was read back. */
export interface Tally {
  /** The steps that were checked. */
  checked: number;
  agreed: number;
  disagreed: number;
  /** The disagreements that a further load, or the bytes themselves, have put down to it. */
  proven: number;
}

/** An instruction, with what the checks need to know of it. */
export class Op {
  readonly instruction: Instruction;
  readonly name: string;
  readonly tally: Tally;
  /** It reads or writes state that no log shows. */
  readonly isSystem: boolean;
  readonly isFp: boolean;
  /** What it stores is saved registers, or the frame of an exception. */
  readonly isPush: boolean;
  readonly accessesMemory: boolean;
  readonly canReturn: boolean;
  readonly isTableBranch: boolean;
  /** For each byte that it loads, the byte of the next record that shows it, or -1. */
  routes: Int16Array | undefined = undefined;

  constructor(instruction: Instruction, tally: Tally) {
    const { encoding, fields, context } = instruction;
    const name = encoding?.name ?? '';
    const isOnStack = fields.Rn === SP && (fields.W === 1 || /^STMD/.test(name));
    this.instruction = instruction;
    this.name = name;
    this.tally = tally;
    this.isSystem = encoding?.rules.privileged === true || /^(M(CR|RC)_|MSR|CPS|CLREX|(LD|ST)[RAL]EX)|fpcxt/.test(name);
    this.isFp = encoding?.features.some((feature) => /^(fp|simd|mve)/.test(feature)) ?? false;

    this.accessesMemory = /^([VF]?(LD|ST|PUSH|POP)|TB[BH]|SRS|RFE|SWP)/.test(name);
    this.isPush = /^V?PUSH/.test(name) || (isOnStack && /^V?ST/.test(name)) || !this.accessesMemory;
    this.canReturn = context.profile.kind === 'M' && canReturn(instruction);
    this.isTableBranch = /^TB[BH]_/.test(name);
  }
}

const SLOTS = 1 << 14;
const MOST_OPS = 1 << 16;
const MOST_PAGES = 4096;

export class Code {
  /** The last instruction came from memory that a device may have written since. */
  isDoubted = false;
  /** By encoding. */
  readonly tallies = new Map<string, Tally>();
  private readonly decoder: Decoder;
  private readonly memory: TraceMemory;
  private readonly program: Program;
  private readonly splitsCalls: boolean;
  /** The bytes that the log has given, or -1. */
  private readonly pages = new Map<number, Int16Array>();
  private readonly ops = new Map<Context, Map<number, Op>>();
  private readonly slots = new Array<Op | undefined>(SLOTS).fill(undefined);

  constructor(decoder: Decoder, memory: TraceMemory, program: Program) {
    this.decoder = decoder;
    this.memory = memory;
    this.program = program;
    this.splitsCalls = splitsCalls(decoder.profile);
  }

  /** Keeps the code among a record's accesses. */
  learn(accesses: readonly number[]): void {
    for (let at = 0; at < accesses.length; at += 3) {
      if (accesses[at + 1] & FETCHES) this.keep(accesses[at], accesses[at + 1] & SIZE, accesses[at + 2]);
    }
  }

  /** That of a record, whose state the core has. `next` is where the log goes on, which tells a call from its first half. */
  of({ hasWord, word }: LogRecord, { pc, thumb, itState }: Cpu, next: number): Op | undefined {
    return hasWord ? this.given(pc, thumb, itState, word, next) : this.at(pc, thumb, itState, next);
  }

  private given(address: number, thumb: boolean, itState: number, word: number, next: number): Op | undefined {
    this.isDoubted = false;
    if (!thumb) return this.decode(address, word, false, 0, true);
    // Some logs give the word as it lies in memory, with whatever follows a 16-bit instruction.
    const first = isWide(word >>> 16) ? word >>> 16 : word & 0xffff;
    if (!isWide(first) || this.isAlone(address, first, next)) return this.decode(address, first, true, itState, true);
    const second = isWide(word >>> 16) ? word & 0xffff : word >>> 16 || this.halfwordAt(address + 2);
    return second < 0 ? undefined : this.decode(address, (first << 16) | second, true, itState, true);
  }

  at(address: number, thumb: boolean, itState: number, next: number): Op | undefined {
    this.isDoubted = false;
    const start = thumb ? address : address & ~3;
    const first = this.halfwordAt(start);
    if (first < 0) return undefined;
    if (thumb && (!isWide(first) || this.isAlone(address, first, next)))
      return this.decode(address, first, true, itState, false);
    const second = this.halfwordAt(start + 2);
    if (second < 0) return undefined;
    return this.decode(address, thumb ? (first << 16) | second : first | (second << 16), thumb, itState, false);
  }

  private isAlone(address: number, first: number, next: number): boolean {
    return this.splitsCalls && (first >>> 11 !== 0b11110 || next === ((address + 2) | 0) || this.lacksSuffix(address));
  }

  /** Whether a prefix is known to be followed by something other than its suffix. */
  private lacksSuffix(address: number): boolean {
    const second = this.halfwordAt(address + 2);
    return second >= 0 && second >>> 11 !== 0b11111 && second >>> 11 !== 0b11101;
  }

  private decode(address: number, word: number, thumb: boolean, itState: number, isGiven: boolean): Op {
    const context = this.decoder.context(thumb, itState);
    const slot = (address >>> 1) & (SLOTS - 1);
    const cached = this.slots[slot];
    if (cached !== undefined && cached.instruction.word === word && cached.instruction.context === context)
      return cached;
    const ops = this.ops.get(context) ?? new Map<number, Op>();
    if (ops.size > MOST_OPS) ops.clear();
    const op = ops.get(word) ?? this.opFor(this.decoder.decode(word, context));
    this.ops.set(context, ops.set(word, op));
    this.slots[slot] = op;
    const { size } = op.instruction;
    if (isGiven) this.keep(address, size, thumb && size === 4 ? (word >>> 16) | (word << 16) : word);
    return op;
  }

  private opFor(instruction: Instruction): Op {
    const name = instruction.encoding?.name ?? '';
    const tally = this.tallies.get(name) ?? { checked: 0, agreed: 0, disagreed: 0, proven: 0 };
    this.tallies.set(name, tally);
    return new Op(instruction, tally);
  }

  private keep(address: number, size: number, value: number): void {
    if (this.pages.size > MOST_PAGES) this.pages.clear();
    for (let i = 0; i < size; i++) {
      const number = (address + i) >>> 12;
      const page = this.pages.get(number) ?? new Int16Array(PAGE_SIZE).fill(-1);
      this.pages.set(number, page);
      page[(address + i) & (PAGE_SIZE - 1)] = (value >>> (8 * i)) & 0xff;
    }
  }

  /** It is negative where it is not known. */
  private halfwordAt(address: number): number {
    const page = this.pages.get(address >>> 12);
    const offset = address & (PAGE_SIZE - 2);
    const given = page ? page[offset] | (page[offset + 1] << 8) : -1;
    return given >= 0 ? given : this.byteAt(address | 0) | (this.byteAt((address + 1) | 0) << 8);
  }

  private byteAt(address: number): number {
    const { memory } = this;
    const inFile = this.program.byteAt(address);
    if (memory.storedAt(address) === 0) return inFile;
    const stored = memory.peek(address, DOUBTED);
    if (stored !== inFile && memory.peek(address, TRUSTED) < 0) this.isDoubted = true;
    return stored;
  }
}
