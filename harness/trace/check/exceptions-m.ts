/**
 * The M profile's exceptions between two records. No log shows the NVIC, so any exception may come that no mask holds
 * back, and any may be active. Whether FP registers are stacked lazily does not show either, so they are not followed.
 */
import * as state from '../../../emulator/state.ts';
import { isNonSecure } from '../../../emulator/system/m/attribution.ts';
import { enter } from '../../../emulator/system/m/entry.ts';
import { FPSCR_MODES } from '../../../emulator/system/m/fp-context.ts';
import * as frame from '../../../emulator/system/m/frame.ts';
import {
  EXCEPTIONS,
  exceptionOf,
  HARD_FAULT,
  NMI,
  PEND_SV,
  SV_CALL,
  USAGE_FAULT,
} from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { fpscrBits, resetFpscr } from '../../../emulator/vfp/fpscr.ts';
import { type LogRecord, PSR } from '../record.ts';
import type { Code } from './code.ts';
import type { Exceptions, Step } from './exceptions.ts';
import { DOUBTED, type Supply, TRUSTED } from './memory.ts';
import type { Processor } from './processor.ts';
import { type Program, valueAt } from './program.ts';
import { ABORTED, HIDDEN_FP, HIDDEN_HANDLER, HIDDEN_STATE, HOST_CALL, UNMODELLED } from './reasons.ts';
import type { Account, Run } from './run.ts';

const { APSR, BREAKPOINT, FPSCR, INTERRUPT, LR, MEMORY_FAULT, OK, OUTCOME, PC, SP, SVC, UNDEFINED, VECTORS, VPR } =
  state;

const VTOR = 0xe000ed08 | 0;
/** The byte of the FPCCR that has ASPEN in bit 7, and TS in bit 2. */
const FPCCR_TOP = 0xe000ef37 | 0;
const FP_FRAME = 0x48;
/** S16 to S31. */
const CALLEE_FP = 0x40;
const DEBUG_MONITOR = 12;
/** An EXC_RETURN between Secure code and a Secure handler, with DCRS set. */
const PLAIN_FRAME = frame.TO_SECURE | frame.SECURE_HANDLER | frame.DCRS;

function isExcReturn(value: number): boolean {
  return value >>> 28 === 0xf;
}

function isFault(number: number): boolean {
  return (number >= HARD_FAULT && number < SV_CALL) || number === DEBUG_MONITOR;
}

/** What an instruction would write to the PC in Thread mode, and the SP that it leaves. */
interface Return {
  readonly excReturn: number;
  readonly sp: number;
}

export class ExceptionsM implements Exceptions {
  readonly loose = [0, 1, 2, 3, 12, APSR];
  private readonly processor: Processor;
  private readonly code: Code;
  private readonly program: Program;
  private readonly isQemu: boolean;
  /** That of the file whose reset vector the log starts at. */
  private readonly resetTable: number | undefined;
  /** The exceptions that the log has shown at their first instruction. */
  private readonly seenEntered = new Set<number>();
  /** That of the present step, if it is one. */
  private return: Return | undefined;
  private popsUntrusted = false;

  constructor(processor: Processor, code: Code, program: Program, isQemu: boolean, first: LogRecord) {
    this.processor = processor;
    this.code = code;
    this.program = program;
    this.isQemu = isQemu;
    this.resetTable = program.areas.find(({ address }) => this.inFile(address + 4) === (first.words[PC] | 1))?.address;
    if (this.resetTable !== undefined) processor.unknown.fill(0, m.CONTROL, m.FAULTMASK + 1).fill(~3, m.MSP, m.PSP + 1);
  }

  plain(step: Step): Account | string {
    const { processor } = this;
    const { cpu, memory } = processor;
    const { before, next, op } = step;
    const [from, to] = [before, next].map((record) => processor.contextOf(record));
    this.return = from !== 0 && op.canReturn ? this.returnOf(step) : undefined;
    if (cpu.profile.features.has('security')) {
      const value = this.return?.excReturn ?? (to !== from && isExcReturn(next.words[LR]) ? next.words[LR] : -1);
      const leaves = op.canReturn && cpu.pc >>> 24 === 0xfe && from !== 0;
      const hasWideFrame = !(value & frame.BASIC) && this.treatsAsSecure() === true;
      if ((value & PLAIN_FRAME) !== PLAIN_FRAME || hasWideFrame || leaves || isNonSecure(before.words[PC]))
        return UNMODELLED;
    }
    if (/lim_|_ns_|fpcxt|^(SG|VSCCLRM|TTA?T?|BL?XNS|VL[LS][DT]M)_/.test(op.name)) return UNMODELLED;
    if (!this.return) {
      return {
        executes: true,
        play: (isVaried) => {
          this.execute(step, isVaried, to !== from);
          return cpu.exception === OK ? undefined : this.finishRaised(step);
        },
      };
    }
    const { excReturn, sp } = this.return;
    const size = frame.BASIC_FRAME + (excReturn & frame.BASIC ? 0 : FP_FRAME);
    const guess = (next.words[SP] & ~4) - size;
    const isOnProcessStack = (excReturn & frame.TO_PROCESS_STACK) !== 0;
    const start = !isOnProcessStack ? sp : processor.unknown[m.PSP] ? guess : processor.hidden[m.PSP];
    memory.forget(start + frame.BASIC_FRAME, size - frame.BASIC_FRAME);
    return {
      executes: true,
      supply: this.frameFrom(next, start),
      prepare: () => {
        if (isOnProcessStack) cpu.r[m.PSP] = start;
        for (const { number, bank, activeWord, activeBit } of EXCEPTIONS) {
          if (bank === 0 && (number === from || number === to)) cpu.r[activeWord] |= activeBit;
        }
      },
      play: () => {
        const { r } = cpu;
        const [shcsr, iabr, ccr] = [r[m.SHCSR], r[m.IABR], r[m.CCR]];
        r[m.SHCSR] |= m.ACTIVE_BITS;
        r[m.IABR] = m.IRQ_BITS;
        r[m.CCR] |= m.NONBASETHRDENA;
        processor.execute(op);
        r[m.SHCSR] &= shcsr;
        r[m.IABR] &= iabr;
        r[m.CCR] = ccr;
        // The state has no active bit for most interrupts, which makes a return to one of them open.
        if (cpu.exception === OK && r[m.IPSR] >= 16) cpu.latitude.unspecifiedReason = undefined;
        return cpu.exception === OK ? undefined : this.finishRaised(step);
      },
    };
  }

  others(step: Step): Account[] {
    const { processor, return: chained } = this;
    const { cpu } = processor;
    const { before, next, op } = step;
    const number = processor.contextOf(next);
    if (number === 0 || (number === processor.contextOf(before) && !chained)) return [];
    const account = (executes: boolean, depth: number, first: number | undefined): Account => ({
      executes,
      enters: !isFault(number) ? INTERRUPT : number === USAGE_FAULT || !op.accessesMemory ? UNDEFINED : MEMORY_FAULT,
      unchecked: isFault(number) && !executes ? ABORTED : undefined,
      play: (isVaried) => {
        const { r } = cpu;
        let left = depth;
        if (executes && chained) {
          this.chain(step);
          left--;
        } else if (executes) this.execute(step, isVaried, depth === 1);
        else this.guessStack(step, depth === 1);
        const hasBranched = executes && cpu.pc !== ((before.words[PC] + op.instruction.size) | 0);
        if (cpu.exception !== OK) this.finishEntry();
        const isMasked = (r[m.PRIMASK] & ~processor.unknown[m.PRIMASK]) !== 0 && number > HARD_FAULT;
        for (let entered = cpu.exception !== OK || left < depth; left > 0; left--, entered = true) this.enter(entered);
        r[m.IPSR] = number;
        cpu.pc = first ?? this.handlerOf(number) ?? next.words[PC];
        if (first !== undefined) this.runHandler(next);
        if (!isFault(number)) return isMasked ? 'The log enters an exception while PRIMASK masks it.' : undefined;
        const mayFault =
          op.accessesMemory || op.isFp || hasBranched || /^[SU]DIV/.test(op.name) || number !== USAGE_FAULT;
        return mayFault && (number !== HARD_FAULT || op.accessesMemory || op.isFp || hasBranched) ? undefined : '';
      },
    });
    // Some emulators enter an exception and run the handler's first instruction in one step.
    const firsts = this.isQemu ? [] : this.handlersFor(number, next);
    return [undefined, ...firsts].flatMap((first) =>
      [1, 2].flatMap((depth) => [false, true].map((executes) => account(executes, depth, first))),
    );
  }

  excuse({ before, next, op }: Step, plain: Run): string | undefined {
    const { processor } = this;
    const [from, to] = [before, next].map((record) => processor.contextOf(record));
    const outcome = plain.words[OUTCOME];
    if ((outcome === SVC || outcome === BREAKPOINT) && to === from) return HOST_CALL;
    // What it pops is a guess, and may be no EXC_RETURN where the emulator had one, or another.
    const popsUnknown = from !== 0 && op.canReturn && op.accessesMemory && this.popsUntrusted;
    if (popsUnknown && (this.return || to !== from || plain.differing.includes(SP))) return HIDDEN_STATE;
    const isEntry = to !== 0 && (to !== from || this.return) && isExcReturn(next.words[LR]);
    const isInWidePart = (word: number): boolean =>
      [SP, m.MSP, m.PSP].includes(word)
        ? plain.shown[word] - plain.words[word] === CALLEE_FP
        : word >= VECTORS + 16 && word < VPR;
    const popsWide = this.return && this.mayBeWide(this.return.excReturn) && plain.differing.every(isInWidePart);
    const pushesWide =
      isEntry &&
      this.mayBeWide(next.words[LR]) &&
      before.words[SP] - next.words[SP] >= frame.BASIC_FRAME + FP_FRAME + CALLEE_FP;
    if (popsWide || (pushesWide && !(next.words[LR] & frame.TO_PROCESS_STACK))) return UNMODELLED;
    // Lazy stacking may clear the FP registers, and so may a return.
    const cleared = plain.differing.filter((word) => word >= VECTORS && word < VPR && next.words[word] === 0).length;
    const zeros = next.words.subarray(VECTORS, VECTORS + 16).filter((word) => word === 0).length;
    const isCleared = cleared > 2 || (cleared > 0 && zeros >= 12);
    if (isCleared && (this.return || (op.isFp && this.opensFpContext()))) return HIDDEN_STATE;
    if (op.instruction.encoding?.features.includes('mve') && before.vectorWords < processor.vectorWords)
      return HIDDEN_FP;
    const mayHideHandler = !this.isQemu && this.program.areas.length === 0 && !this.seenEntered.has(to);
    return isEntry && mayHideHandler && plain.words[m.IPSR] !== to ? HIDDEN_HANDLER : undefined;
  }

  learn({ next, op }: Step, { account, words }: Run): void {
    const { hidden, unknown } = this.processor;
    const hasEntered = account.enters !== undefined || words[OUTCOME] !== OK;
    if (hasEntered) this.seenEntered.add(words[m.IPSR]);
    if (hasEntered && words[LR] & frame.TO_PROCESS_STACK && this.mayBeWide(words[LR])) {
      // The record does not show how large this frame is.
      unknown[m.PSP] = ~3;
      this.processor.memory.doubtAll();
    }
    // FPCA stands for SFPA too, which these two set by itself.
    const setsSfpa = this.return !== undefined || op.name === 'MSR_control_T1';
    if (setsSfpa && this.processor.cpu.profile.features.has('security'))
      unknown[m.CONTROL] |= hidden[m.CONTROL] & m.FPCA;
    if (op.name !== 'MRS_control_T1' || account.enters !== undefined || !this.processor.cpu.passed) return;
    hidden[m.CONTROL] ^= (hidden[m.CONTROL] ^ next.words[op.instruction.fields.Rd]) & unknown[m.CONTROL];
    unknown[m.CONTROL] = 0;
  }

  /** Whether an FP instruction may start a context, which takes its FPSCR from a register that the core lacks. */
  opensFpContext(): boolean {
    const { hidden, unknown } = this.processor;
    return (hidden[m.CONTROL] & ~unknown[m.CONTROL] & m.FPCA) === 0;
  }

  /** FPCCR.TS, which widens a frame with FP registers. It is known after a store or a reset. */
  private treatsAsSecure(): boolean | undefined {
    const byte = this.processor.memory.peek(FPCCR_TOP, DOUBTED);
    return byte >= 0 ? (byte & 4) !== 0 : this.resetTable === undefined ? undefined : false;
  }

  private mayBeWide(excReturn: number): boolean {
    const hasSecurity = this.processor.cpu.profile.features.has('security');
    return hasSecurity && !(excReturn & frame.BASIC) && this.treatsAsSecure() !== false;
  }

  private inFile(address: number): number | undefined {
    return valueAt((at) => this.program.byteAt(at), address);
  }

  /** Runs the instruction as if it were in Thread mode on the main stack, where it only branches. */
  private branch({ op }: Step): void {
    const { cpu } = this.processor;
    cpu.r[m.IPSR] = 0;
    this.processor.execute(op);
  }

  private returnOf(step: Step): Return | undefined {
    const { cpu, memory } = this.processor;
    memory.restart();
    this.processor.load(step.before);
    this.branch(step);
    this.popsUntrusted = memory.untrusted > 0;
    const excReturn = cpu.pc | Number(cpu.thumb);
    return cpu.exception === OK && isExcReturn(excReturn) ? { excReturn, sp: cpu.r[SP] } : undefined;
  }

  /** The frame at `start` that would give the record, for the bytes that are not trusted. */
  private frameFrom({ words }: LogRecord, start: number): Supply {
    const stacked = Int32Array.of(
      ...frame.STACKED.map((n) => words[n]),
      words[PC],
      words[PSR] | (words[SP] & 4 ? frame.XPSR_PADDED : 0),
      ...words.subarray(VECTORS, VECTORS + 16),
      words[FPSCR],
      words[VPR],
    );
    const bytes = new Uint8Array(stacked.buffer);
    return (_, trust, address) => (trust === TRUSTED ? -1 : (bytes[(address - start) | 0] ?? -1));
  }

  /** A return that goes straight into another handler. It may have popped the frame and pushed it again. */
  private chain(step: Step): void {
    const { cpu } = this.processor;
    if (this.processor.contextOf(step.before) !== NMI) cpu.r[m.FAULTMASK] = 0;
    this.branch(step);
    cpu.r[LR] = cpu.pc | Number(cpu.thumb);
    cpu.r[m.IPSR] = PEND_SV;
    cpu.r[m.CONTROL] &= ~(m.FPCA | m.SFPA);
    cpu.thumb = true;
    cpu.itState = 0;
    if (!(cpu.r[LR] & frame.BASIC)) this.loseFp();
  }

  private loseFp(): void {
    const { latitude } = this.processor.cpu;
    for (let i = 0; i < 16; i++) latitude.unknown(VECTORS + i);
    latitude.unknown(FPSCR);
    latitude.unknown(VPR);
  }

  /** Where the next record has the EXC_RETURN for this context, that tells what is not known of CONTROL. */
  private guessStack({ next }: Step, isShown: boolean): void {
    const { cpu, unknown, memory } = this.processor;
    const { r } = cpu;
    const excReturn = next.words[LR];
    if (!isShown || !isExcReturn(excReturn)) return;
    if (unknown[m.CONTROL] & m.SPSEL && r[m.IPSR] === 0) {
      r[m.CONTROL] = m.withBits(r[m.CONTROL], m.SPSEL, (excReturn & frame.TO_PROCESS_STACK) !== 0);
    }
    const lacksAspen = (memory.peek(FPCCR_TOP, DOUBTED) & 0x80) === 0;
    if (cpu.profile.features.has('fp') && (lacksAspen || unknown[m.CONTROL] & m.FPCA)) {
      r[m.CONTROL] = m.withBits(
        r[m.CONTROL],
        m.controlBits(cpu.profile) & (m.FPCA | m.SFPA),
        !(excReturn & frame.BASIC),
      );
    }
  }

  private execute(step: Step, isVaried: boolean, isEntryShown: boolean): void {
    const { cpu } = this.processor;
    const { op, next } = step;
    this.guessStack(step, isEntryShown);
    if (op.isFp && this.processor.passes(op) && op.instruction.status !== 'undefined' && !(cpu.r[m.CONTROL] & m.FPCA)) {
      cpu.r[VPR] = 0;
      cpu.r[m.CONTROL] |= m.controlBits(cpu.profile) & (m.FPCA | m.SFPA);
      if (next.vectorWords > 0) {
        const flags = isVaried ? fpscrBits(cpu.profile) : 0;
        cpu.fpscr = (next.words[FPSCR] & FPSCR_MODES) | (flags & ~FPSCR_MODES) | resetFpscr(cpu.profile);
      }
      cpu.latitude.unknown(FPSCR);
    }
    this.processor.execute(op);
  }

  /** The instruction has raised an exception. Which handler that has depends on priorities, and on what is enabled. */
  private finishRaised({ next }: Step): undefined {
    const { cpu } = this.processor;
    const number = this.processor.contextOf(next);
    this.finishEntry();
    const isSure = cpu.exception === SVC && number !== HARD_FAULT;
    cpu.r[m.IPSR] = isSure ? SV_CALL : isFault(number) ? number : cpu.r[m.IPSR];
    cpu.pc = this.handlerOf(cpu.r[m.IPSR]) ?? next.words[PC];
  }

  /** `isNested`: it preempts a handler that no record has shown. */
  private enter(isNested: boolean): void {
    const { cpu, memory } = this.processor;
    memory.isPushing = true;
    m.parkSp(cpu.r);
    enter(cpu, exceptionOf(PEND_SV), cpu.pc, cpu.itState);
    m.resumeSp(cpu.r);
    this.finishEntry();
    if (isNested) cpu.latitude.unknownBytes(cpu.r[SP] + frame.AT_RETURN_ADDRESS, 8);
  }

  private finishEntry(): void {
    const { r, latitude } = this.processor.cpu;
    for (const word of this.loose) latitude.unknownBits[word] = 0;
    if (r[LR] & frame.BASIC) return;
    latitude.unknownBytes(r[r[LR] & frame.TO_PROCESS_STACK ? m.PSP : SP] + frame.BASIC_FRAME, FP_FRAME);
  }

  /** It is known if the vector table is. */
  private handlerOf(number: number): number | undefined {
    const { memory } = this.processor;
    const table = valueAt((at) => memory.peek(at, DOUBTED), VTOR) ?? this.resetTable;
    if (table === undefined) return undefined;
    const address = table + 4 * number;
    const isInFile = memory.storedAt(address) === 0 && !memory.ram.isEvident(address);
    const vector = isInFile ? this.inFile(address) : valueAt((at) => memory.peek(at, TRUSTED), address);
    return vector === undefined ? undefined : vector & ~1;
  }

  /** Where a handler may start whose first instruction leads to the record. */
  private handlersFor(number: number, { words }: LogRecord): number[] {
    const known = this.handlerOf(number);
    const inTables = this.program.areas.flatMap(({ address }) => this.inFile(address + 4 * number) ?? []);
    const all = known === undefined ? [words[PC] - 2, words[PC] - 4, ...inTables] : [known];
    return [...new Set(all.map((address) => address & ~1))].filter((address) => this.code.at(address, true, 0, 0));
  }

  private runHandler(next: LogRecord): void {
    const { cpu } = this.processor;
    const op = this.code.at(cpu.pc, true, 0, next.words[PC]);
    cpu.exception = OK;
    if (op) this.processor.execute(op);
  }
}
