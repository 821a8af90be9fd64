import { isIt } from '../../corpora/case/stream.ts';
import type { Profile } from '../../emulator/profile.ts';
import {
  ALIGNMENT_FAULT,
  APSR,
  APSR_BITS,
  advanceItState,
  BREAKPOINT,
  E_BIT,
  EXECUTION,
  IT_BITS,
  itStateBits,
  itStateOf,
  MEMORY_FAULT,
  OK,
  OUTCOME,
  PC,
  SVC,
  T_BIT,
  TIMEOUT,
  UNDEFINED,
  USER_WORDS,
} from '../../emulator/state.ts';
import { STEP_LIMIT } from '../backend.ts';
import type { States } from '../states.ts';
import { ERROR, HOOK, hookFunction, type Library, type RegisterSet, SharedMemory, type Unicorn } from './bindings.ts';
import { openCpu, registerSets, USER_MODE } from './cpu.ts';
import { GuestMemory, type Placement } from './memory.ts';

/** By Unicorn's exception number. With no MMU or MPU on, only alignment causes a data abort. */
const EXCEPTIONS: Readonly<Record<number, number>> = { 2: SVC, 3: MEMORY_FAULT, 4: ALIGNMENT_FAULT, 7: BREAKPOINT };
/** An engine keeps every translation that it has made, up to a gigabyte, so it is replaced after this much code. */
const CODE_BYTES_PER_ENGINE = 80_000;
/** What a stream costs beside its own bytes, in the same measure. */
const STREAM_OVERHEAD = 8;
const MAX_PAUSES = 10_000;
const XPSR_T_BIT = 1 << 24;

/** Runs cases on Unicorn, one after another. */
export class UnicornMachine {
  private readonly library: Library;
  private readonly profile: Profile;
  private readonly results: States;
  private readonly record = new SharedMemory(USER_WORDS * 4);
  private readonly registers: { load: RegisterSet; save: RegisterSet };
  private readonly memory: GuestMemory;
  private unicorn: Unicorn;
  private codeBytes = 0;
  private firstItState = 0;
  private running = false;
  private readonly onException = hookFunction((number) => this.interrupt(EXCEPTIONS[number] ?? UNDEFINED));
  private readonly onBadAccess = hookFunction(() => this.interrupt(MEMORY_FAULT));

  /** Each run appends its final state to `results`. */
  constructor(library: Library, profile: Profile, dataPage: number, results: States) {
    this.library = library;
    this.profile = profile;
    this.results = results;
    this.registers = registerSets(profile, this.record);
    this.unicorn = this.open();
    this.memory = new GuestMemory(this.unicorn, dataPage);
  }

  setStream(placement: Placement, bytes: Uint8Array, filler: number): void {
    this.codeBytes += placement.size + STREAM_OVERHEAD;
    if (this.codeBytes > CODE_BYTES_PER_ENGINE) {
      this.codeBytes = 0;
      this.unicorn.close();
      this.unicorn = this.open();
      this.memory.moveTo(this.unicorn);
    }
    this.memory.setStream(placement, bytes, filler);
  }

  /** Runs the case whose record is `initial`. */
  run(initial: Int32Array): void {
    const { unicorn, memory } = this;
    const { words } = this.record;
    const execution = initial[EXECUTION];
    for (let i = 0; i < USER_WORDS; i++) words[i] = initial[i];
    words[APSR] |= this.profile.kind === 'M' ? (execution & IT_BITS) | XPSR_T_BIT : execution | USER_MODE;
    this.firstItState = itStateOf(execution);
    unicorn.writeAll(this.registers.load);
    memory.load(initial, USER_WORDS + 1, initial.length);
    if (memory.placement.writable) this.codeBytes += memory.placement.size;
    this.running = true;
    let before: Int32Array | undefined;
    for (let pauses = 0; this.running; pauses++) {
      // Counting instructions also makes Unicorn keep the PC exact, which it otherwise does only between blocks.
      const error = unicorn.start((words[PC] >>> 0) + (words[EXECUTION] & T_BIT ? 1 : 0), STEP_LIMIT);
      if (!this.running) break;
      this.readRegisters();
      const paused = this.inStream(words[PC]) && this.followsPause() && !before?.every((word, i) => word === words[i]);
      if (!paused)
        this.finish(error === ERROR.none ? TIMEOUT : error === ERROR.invalidInstruction ? UNDEFINED : MEMORY_FAULT);
      else if (pauses === MAX_PAUSES) this.finish(TIMEOUT);
      else before = words.slice();
    }
    // The context holds all that a record does not, such as the exclusive monitor and TPIDRURW. It goes back at once,
    // since in Non-secure state Unicorn would fail to forget its translations of Secure code.
    unicorn.restoreContext();
    memory.clear();
  }

  private open(): Unicorn {
    const unicorn = openCpu(this.library, this.profile);
    unicorn.addHook(HOOK.exception, this.onException);
    unicorn.addHook(HOOK.badAccess, this.onBadAccess);
    return unicorn;
  }

  /** Takes the state inside the hook, since Unicorn runs on for a little after being told to stop. */
  private interrupt(outcome: number): void {
    if (this.running) {
      const { words } = this.record;
      this.readRegisters();
      const thumb = (words[EXECUTION] & T_BIT) !== 0;
      if (outcome === SVC) words[PC] -= thumb ? 2 : 4;
      // Unicorn has already moved the IT state past an SVC, and has not stored it at all at a bad access.
      if (thumb && (outcome === SVC || outcome === MEMORY_FAULT) && this.inStream(words[PC])) {
        words[EXECUTION] = (words[EXECUTION] & ~IT_BITS) | itStateBits(this.itStateAt(words[PC] >>> 0));
      }
      this.finish(outcome);
    }
    this.unicorn.stop();
  }

  private readRegisters(): void {
    const { words } = this.record;
    this.unicorn.readAll(this.registers.save);
    const psr = words[APSR];
    const mode = this.profile.kind === 'M' ? (psr & XPSR_T_BIT ? T_BIT : 0) : psr & (T_BIT | E_BIT);
    words[EXECUTION] = mode | (psr & IT_BITS);
    words[APSR] = psr & APSR_BITS;
  }

  private finish(outcome: number): void {
    const { results } = this;
    const { words } = this.record;
    this.running = false;
    words[OUTCOME] = this.inStream(words[PC]) ? outcome : OK;
    const offset = results.add();
    results.words.set(words, offset);
    this.memory.save(results);
  }

  private inStream(address: number): boolean {
    const { start, size } = this.memory.placement;
    return (address - start) >>> 0 < size;
  }

  /** Whether the PC is just past a YIELD, WFE or WFI, at which Unicorn hands control back. */
  private followsPause(): boolean {
    const { words } = this.record;
    const first = this.memory.halfword((words[PC] >>> 0) - 4);
    const second = this.memory.halfword((words[PC] >>> 0) - 2);
    if (!(words[EXECUTION] & T_BIT)) return (second & 0xfff) === 0x320 && (first & 0xfffc) === 0xf000;
    return (second & 0xffcf) === 0xbf00 || (first === 0xf3af && (second & 0xfffc) === 0x8000);
  }

  /** The IT state that program order gives. Reaching an IT block in any other way is UNPREDICTABLE. */
  private itStateAt(address: number): number {
    let itState = this.firstItState;
    if (!this.profile.features.has('thumb2')) return itState;
    for (let at = this.memory.placement.start; at < address; ) {
      const halfword = this.memory.halfword(at);
      itState = isIt(halfword) ? halfword & 0xff : advanceItState(itState);
      at += halfword < 0xe800 ? 2 : 4;
    }
    return itState;
  }
}
