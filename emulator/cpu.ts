import { isWide, reverseBytes, reverseHalfword } from './bits.ts';
import { Latitude } from './latitude.ts';
import { EXECUTE, type Memory, PAGE_SIZE, READ, WRITE } from './memory.ts';
import { type CpuName, DEFAULT_CPU, PROFILES, type Profile, splitsCalls } from './profile.ts';
import type { Switch } from './quirks/registry.ts';
import { has } from './quirks/registry.ts';
import {
  ALIGNMENT_FAULT,
  APSR,
  advanceItState,
  E_BIT,
  EXECUTION,
  FPSCR,
  itStateBits,
  itStateOf,
  MEMORY_FAULT,
  OK,
  OUTCOME,
  OUTCOMES,
  type Outcome,
  PC,
  PRIVILEGED_WORDS,
  T_BIT,
  UNDEFINED,
  USER_WORDS,
  VECTOR_WORDS,
  VECTORS,
} from './state.ts';
import { completeRecord, enterException, isTrapped, takePrefetchAbort } from './system/exception.ts';
import { executePrivileged } from './system/m/execute.ts';
import { Progress } from './system/m/faults.ts';
import { Mpu } from './system/m/mpu.ts';
import { afterLoad, beforeSave } from './system/m/record.ts';
import { retryOnSystemRegister } from './system/m/scs.ts';
import { ALWAYS, Decoder, decoderFor, type Instruction } from './table/decoder.ts';

const CACHE_SIZE = 1 << 15;

/** For each condition, a bit for each value of NZCV under which it holds. */
const CONDITIONS = Int32Array.of(
  ...[0xf0f0, 0xcccc, 0xff00, 0xaaaa, 0x0c0c, 0xaa55, 0x0a05].flatMap((holds) => [holds, ~holds]),
  -1,
  -1,
);

function mayBeUndefined({ status, encoding, fields, context }: Instruction): boolean {
  return status === 'undefined' || (encoding?.rules.mayBeUndefined?.(fields, context) ?? false);
}

/** One processor. All 32-bit values are held signed, which keeps them unboxed. */
export class Cpu {
  readonly profile: Profile;
  readonly decoder: Decoder;
  memory: Memory;
  /** The state record. During an operation `r[15]` is the PC as an operand reads it; a branch sets `nextPc`. */
  readonly r = new Int32Array(PRIVILEGED_WORDS);
  /** The vector registers by words: Sn is `s[n]`, and Dn is `s[2n]` below `s[2n + 1]`. */
  readonly s = this.r.subarray(VECTORS, VECTORS + VECTOR_WORDS);
  /** The address of the current instruction. */
  pc = 0;
  /** Where execution goes on after the current instruction. */
  nextPc = 0;
  n = 0;
  z = 0;
  c = 0;
  v = 0;
  q = 0;
  ge = 0;
  fpscr = 0;
  thumb = false;
  itState = 0;
  bigEndian = false;
  /** Whether the state has its privileged words. */
  privilegedState = false;
  /** Whether its accesses are being recorded, so that no operation may merge them to save time. */
  isWatched = false;
  /** What the last step raised, as an index into OUTCOMES. */
  exception = OK;
  /** On the M profile, the CFSR bit for an UNDEFINED outcome that the instruction's word does not explain. */
  usageFault = 0;
  /** What the M profile keeps track of outside the state record. */
  readonly progress = new Progress();
  /** The address of the last access that faulted. */
  faultAddress = 0;
  /** Whether the last instruction's condition passed. */
  passed = true;
  /** The local exclusive monitor, which is open while the size is 0. */
  exclusiveAddress = 0;
  exclusiveSize = 0;
  storedSinceExclusive = false;
  /** TPIDRURW and TPIDRURO. */
  threadId = 0;
  readOnlyThreadId = 0;
  readonly latitude = new Latitude();
  /** The rules that a quirk has changed for the present instruction. */
  readonly switches = new Set<Switch>();
  readonly mpu: Mpu;
  private readonly splitsCalls: boolean;
  /** The bits of the PC that an A32 fetch ignores. */
  private readonly ignoredPcBits: number;
  private readonly userWords = this.r.subarray(0, USER_WORDS);
  private readonly cache = new Array<Instruction | undefined>(CACHE_SIZE).fill(undefined);

  constructor(memory: Memory, cpu: CpuName | Decoder = DEFAULT_CPU) {
    this.memory = memory;
    this.decoder = cpu instanceof Decoder ? cpu : decoderFor(PROFILES[cpu]);
    this.profile = this.decoder.profile;
    this.mpu = new Mpu(this.r, this.profile);
    this.thumb = this.profile.kind === 'M';
    this.splitsCalls = splitsCalls(this.profile);
    this.ignoredPcBits = has(this.profile, 'bx-keeps-bit-1') ? 2 : 0;
  }

  get apsr(): number {
    return (this.n << 31) | (this.z << 30) | (this.c << 29) | (this.v << 28) | (this.q << 27) | (this.ge << 16);
  }

  set apsr(value: number) {
    this.n = value >>> 31;
    this.z = (value >>> 30) & 1;
    this.c = (value >>> 29) & 1;
    this.v = (value >>> 28) & 1;
    this.q = (value >>> 27) & 1;
    this.ge = (value >>> 16) & 15;
  }

  /** T, IT and E in their CPSR places. */
  get executionState(): number {
    return (this.thumb ? T_BIT : 0) | (this.bigEndian ? E_BIT : 0) | itStateBits(this.itState);
  }

  set executionState(value: number) {
    this.thumb = (value & T_BIT) !== 0;
    this.bigEndian = (value & E_BIT) !== 0;
    this.itState = itStateOf(value);
  }

  /** Where the next instruction is fetched, which is not the PC once an ARM7TDMI's BX has left bit 1 in it. */
  get fetchAddress(): number {
    return this.thumb ? this.pc : this.pc & ~this.ignoredPcBits;
  }

  /** Starts afresh from the state record at `offset`, which is `size` words long. */
  load(words: Int32Array, offset: number, size: number): void {
    const { r } = this;
    r.set(words.length === size ? words : words.subarray(offset, offset + size));
    this.privilegedState = size > USER_WORDS;
    this.pc = r[PC];
    this.apsr = r[APSR];
    this.executionState = r[EXECUTION];
    this.fpscr = r[FPSCR];
    this.exception = OK;
    this.exclusiveSize = 0;
    this.threadId = 0;
    this.latitude.clear();
    if (this.profile.kind === 'M') afterLoad(this);
  }

  save(words: Int32Array, offset: number, size: number): void {
    const { r } = this;
    r[PC] = this.pc;
    r[APSR] = this.apsr;
    r[EXECUTION] = this.executionState;
    r[FPSCR] = this.fpscr;
    r[OUTCOME] = this.exception;
    // A backend may report the PC or the address that it would fetch.
    if (this.pc & this.ignoredPcBits && !this.thumb && this.latitude.behaviours.includes('bx-keeps-bit-1')) {
      this.latitude.unknown(PC, this.ignoredPcBits);
    }
    if (this.profile.kind === 'M') beforeSave(this);
    else if (this.privilegedState) completeRecord(this);
    words.set(size === USER_WORDS ? this.userWords : r, offset);
  }

  /** Executes one instruction. After an exception the PC stays at the instruction that raised it. */
  step(): Outcome {
    return this.run(1) === 1 ? 'ok' : OUTCOMES[this.exception];
  }

  /** Executes until an exception or the limit, and returns how many instructions completed. */
  run(limit: number = Number.POSITIVE_INFINITY): number {
    this.exception = OK;
    let count = 0;
    let page: DataView | undefined;
    let pageNumber = -1;
    for (; count < limit; count++) {
      const { pc } = this;
      if (pc >>> 12 !== pageNumber) {
        pageNumber = pc >>> 12;
        page = this.splitsCalls ? undefined : this.memory.executablePage?.(pc);
      }
      const offset = pc & (PAGE_SIZE - 1);
      const instruction = page && offset <= PAGE_SIZE - 4 ? this.fetchFrom(page, offset) : this.fetch();
      if (instruction) this.execute(instruction);
      if (this.exception !== OK) break;
    }
    return count;
  }

  /** The instruction at the PC, or nothing after a fault. */
  fetch(): Instruction | undefined {
    const { memory, thumb, fetchAddress: pc } = this;
    if (!memory.allows(pc, thumb ? 2 : 4, EXECUTE)) return this.fetchFault(pc);
    let word = thumb ? memory.read16(pc) : memory.read32(pc);
    if (thumb && isWide(word) && !(this.splitsCalls && this.isLoneHalf(word))) {
      if (!memory.allows(pc + 2, 2, EXECUTE)) return this.fetchFault(pc + 2);
      word = (word << 16) | memory.read16(pc + 2);
    }
    return this.decode(word);
  }

  private fetchFrom(page: DataView, offset: number): Instruction {
    const word = page.getInt32(offset, true);
    if (!this.thumb) return this.decode(word);
    return this.decode(isWide(word & 0xffff) ? (word << 16) | (word >>> 16) : word & 0xffff);
  }

  /** A word is decoded again only when it has changed. */
  private decode(word: number): Instruction {
    const context = this.decoder.context(this.thumb, this.itState);
    const slot = (this.pc >>> 1) & (CACHE_SIZE - 1);
    const cached = this.cache[slot];
    if (cached !== undefined && cached.word === word && cached.context === context) return cached;
    const instruction = this.decoder.decode(word, context);
    this.cache[slot] = instruction;
    return instruction;
  }

  execute(instruction: Instruction): void {
    const { pc, itState } = this;
    this.r[PC] = pc + (this.thumb ? 4 : 8);
    this.nextPc = (pc + instruction.size) | 0;
    let { cond } = instruction;
    if (itState !== 0) {
      if (!instruction.encoding?.rules.unconditional) cond = itState >>> 4;
      // Advanced first, so that an exception return can replace it.
      this.itState = advanceItState(itState);
    }
    this.passed = cond === ALWAYS || this.conditionHolds(cond);
    if (instruction.status === 'unpredictable') this.latitude.unpredictable();
    if (this.privilegedState && this.profile.kind === 'M') {
      executePrivileged(this, instruction, itState);
      return;
    }
    if (this.privilegedState && isTrapped(this, instruction)) this.raise(UNDEFINED);
    else if (this.passed) instruction.run(this);
    // An UNDEFINED instruction that fails its condition may trap or not.
    else if (mayBeUndefined(instruction)) this.latitude.implementationDefined();
    else if (instruction.settledBy !== undefined) this.latitude.restsOn(instruction.settledBy);
    if (this.exception === MEMORY_FAULT && this.profile.kind === 'M') retryOnSystemRegister(this, instruction);
    if (this.exception === OK) this.pc = this.nextPc;
    else this.abandon(itState);
  }

  /** With privileged state, the exception is entered. */
  private abandon(itState: number): void {
    const nextItState = this.itState;
    this.itState = itState;
    if (this.privilegedState) enterException(this, nextItState);
  }

  conditionHolds(cond: number): boolean {
    return ((CONDITIONS[cond] >>> ((this.n << 3) | (this.z << 2) | (this.c << 1) | this.v)) & 1) !== 0;
  }

  /** Ends the instruction with an exception. The operation must then return without changing anything else. */
  raise(exception: number): void {
    this.exception = exception;
  }

  /**
   * Checks all the bytes that an instruction will load, and raises the fault if there is one. An operation asks
   * once, before it changes anything. `alignment` is a power of two, 1 for none.
   */
  canLoad(address: number, size: number, alignment: number): boolean {
    return this.canAccess(address, size, alignment, READ);
  }

  /** As `canLoad`. A store that faults only in part leaves the rest of its bytes UNKNOWN. */
  canStore(address: number, size: number, alignment: number): boolean {
    this.storedSinceExclusive = true;
    if (this.canAccess(address, size, alignment, WRITE)) return true;
    if (this.faultedInPart(size, WRITE)) this.latitude.unknownBytes(address, size);
    return false;
  }

  /** Whether the refused access had an end in good memory. A load of several registers then leaves them UNKNOWN. */
  faultedInPart(size: number, access: number = READ): boolean {
    const { memory, faultAddress } = this;
    if (this.exception !== MEMORY_FAULT) return false;
    return memory.allows(faultAddress, 1, access) || memory.allows(faultAddress + size - 1, 1, access);
  }

  read8(address: number): number {
    return this.memory.read8(address);
  }

  read16(address: number): number {
    const value = this.memory.read16(address);
    return this.bigEndian ? reverseHalfword(value) : value;
  }

  read32(address: number): number {
    const value = this.memory.read32(address);
    return this.bigEndian ? reverseBytes(value) : value;
  }

  write8(address: number, value: number): void {
    this.memory.write8(address, value);
  }

  write16(address: number, value: number): void {
    this.memory.write16(address, this.bigEndian ? reverseHalfword(value) : value);
  }

  write32(address: number, value: number): void {
    this.memory.write32(address, this.bigEndian ? reverseBytes(value) : value);
  }

  private canAccess(address: number, size: number, alignment: number, access: number): boolean {
    const aligned = (address & (alignment - 1)) === 0 || this.switches.has('unchecked-alignment');
    if (aligned && this.memory.allows(address, size, access)) return true;
    this.faultAddress = address | 0;
    this.raise(aligned ? MEMORY_FAULT : ALIGNMENT_FAULT);
    return false;
  }

  /** A call's prefix and the suffix after it run as one instruction; any other half runs by itself. */
  private isLoneHalf(first: number): boolean {
    const next = this.pc + 2;
    if (first >>> 11 !== 0b11110 || !this.memory.allows(next, 2, EXECUTE)) return true;
    const second = this.memory.read16(next);
    return second < 0xf800 && ((second & 0xf801) !== 0xe800 || this.profile.version < 5);
  }

  private fetchFault(address: number): undefined {
    this.faultAddress = address | 0;
    this.raise(MEMORY_FAULT);
    if (this.privilegedState && this.profile.kind === 'A') takePrefetchAbort(this);
  }
}
