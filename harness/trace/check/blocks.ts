/** Checks a log whose records are a block apart, or several: the core runs from each record until it has the next. */
import { hex } from '../../../corpora/text/hex.ts';
import * as state from '../../../emulator/state.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import type { LogRecord } from '../record.ts';
import type { Code, Op } from './code.ts';
import { isSignal } from './exceptions-a.ts';
import type { History } from './history.ts';
import { differingWords, type Processor, WIDTH } from './processor.ts';
import {
  BLOCK_CONTEXT,
  BLOCK_END,
  DOUBTED_CODE,
  HIDDEN_STATE,
  HOST_CALL,
  NO_CODE,
  PARTLY,
  REPEATED,
  SIGNAL,
} from './reasons.ts';
import type { Judge, Verdict } from './steps.ts';
import { flowOf, Taint } from './taint.ts';
import type { Evidence } from './wrong-step.ts';

const { BREAKPOINT, LR, OK, OUTCOME, PC, SVC } = state;

/** How many instructions the core runs in search of the next record, where blocks may be linked and where not. */
const LIMITS = { linked: 1 << 16, single: 1 << 10 };
/** So many records must have lain beyond a branch before the log is taken to link its blocks. */
const LINKS = 3;

/** What the records so far have shown of the JIT. */
export interface BlockHabits {
  /** How many records were reached, how many of them beyond a branch, and after how many instructions at most. */
  reached: number;
  links: number;
  longest: number;
}

/** A place at which the run could have ended, and how many words are wrong there. */
interface End {
  readonly count: number;
  readonly wrong: number;
  isUnique: boolean;
}

export class BlockJudge implements Judge {
  readonly entries = 0;
  readonly habits: BlockHabits;
  private readonly processor: Processor;
  private readonly code: Code;
  private readonly history: History;
  private readonly isQemu: boolean;
  private readonly taint = new Taint();
  /** Whether the run cannot go on: why it is not checked, or '' where the core itself can go no further. */
  private stop: string | undefined;
  private op: Op | undefined;
  /** By address, the bytes stored as a guess whose register has not been written since, and their place in it. */
  private readonly guesses = new Map<number, { register: number; shift: number }>();

  constructor(processor: Processor, code: Code, history: History, isQemu: boolean, habits?: BlockHabits) {
    this.isQemu = isQemu;
    this.processor = processor;
    this.code = code;
    this.history = history;
    this.habits = { reached: 0, links: 0, longest: 0, ...habits };
  }

  judge(before: LogRecord, next: LogRecord): Verdict {
    const { processor, habits, taint } = this;
    const { cpu, memory } = processor;
    if (processor.contextOf(before) !== processor.contextOf(next)) return this.skip(BLOCK_CONTEXT);
    const isLinked = habits.links >= LINKS && habits.links * 50 >= habits.reached;
    const limit = isLinked || habits.reached < 100 ? LIMITS.linked : LIMITS.single;
    let best: End | undefined;
    let branches = 0;
    let count = 0;
    this.start(before);
    while (count < limit && this.stop === undefined && this.advance(before, next)) {
      if (count++ === 0) this.history.setOp(this.history.count - 1, this.op);
      const isBranch = flowOf(this.op as Op).isBranch;
      const isLast = (isBranch && branches === 0 && !isLinked) || this.stop === '';
      if (cpu.pc === next.words[PC] || isLast || taint.hasPc) {
        const wrong = this.wrongWords(next);
        if (wrong === 0) return this.accept(next, count, branches, isLinked);
        const isCandidate = this.stop !== HOST_CALL && (isLinked ? !taint.hasPc : branches === 0);
        if (isCandidate && (!best || wrong < best.wrong)) best = { count, wrong, isUnique: true };
        else if (isCandidate && wrong === best?.wrong) best.isUnique = false;
      }
      if (isBranch) branches++;
      if (taint.hasPc) this.stop ??= PARTLY;
    }
    const { stop } = this;
    if (before.words.every((word, i) => word === next.words[i])) {
      memory.restart();
      return REPEATED;
    }
    if (this.isQemu && !processor.isM && isSignal(before, next)) return this.skip(SIGNAL);
    // Where blocks are linked, the JIT may have gone further than the core could.
    const hasOverrun = count > 2 * habits.longest || memory.logged.missedReads + memory.logged.missedWrites > 0;
    if (!best || (isLinked && !(hasOverrun && best.isUnique))) return this.skip(stop || BLOCK_END);
    const evidence = this.evidence(before, next, best.count);
    this.skip('');
    return evidence;
  }

  private start(before: LogRecord): void {
    this.processor.memory.restart();
    this.processor.load(before);
    this.taint.clear(before.vectorWords < this.processor.vectorWords);
    this.stop = undefined;
    if (this.guesses.size > 0) this.guesses.clear();
  }

  private skip(reason: string): string {
    this.processor.memory.restart();
    this.processor.memory.doubtAll();
    return reason;
  }

  private accept(next: LogRecord, count: number, branches: number, isLinked: boolean): Verdict {
    const { habits, taint } = this;
    const { memory } = this.processor;
    if (this.stop === HOST_CALL) memory.doubtAll();
    // Where the guess has given the whole record, nothing is left unchecked.
    const isPartial = taint.hasMatter && !this.processor.matches(next);
    // The JIT may then have gone further, in what was not compared.
    if (isPartial && isLinked) memory.doubtAll();
    for (const [address, { register, shift }] of this.guesses) memory.amend(address, next.words[register] >>> shift);
    if (isPartial) return PARTLY;
    if (!taint.hasMatter) memory.settle();
    habits.reached++;
    habits.links += Number(branches > 0);
    habits.longest = Math.max(habits.longest, count);
    return undefined;
  }

  /** Runs one instruction. Returns whether it has. */
  private advance(before: LogRecord, next: LogRecord): boolean {
    const { processor, code, taint } = this;
    const { cpu, memory } = processor;
    const { pc, thumb, itState, latitude } = cpu;
    const op = code.at(pc, thumb, itState, next.words[PC]);
    this.op = op;
    if (!op || code.isDoubted) this.stop = op ? DOUBTED_CODE : NO_CODE;
    else if (op.instruction.encoding?.rules.privileged && !/^(MRS|CPS_m)/.test(op.name)) this.stop = HIDDEN_STATE;
    if (!op || this.stop !== undefined) return false;
    const [untrusted, writes] = [memory.untrusted, memory.writes];
    const isCall = /^(SVC|BKPT)/.test(op.name);
    if (processor.isM) cpu.r[m.CONTROL] |= m.controlBits(cpu.profile) & (m.FPCA | m.SFPA);
    if (op.isSystem) cpu.exclusiveSize = 0;
    // Without privileged state, the core stays where it is after an exception.
    cpu.privilegedState = !isCall;
    processor.execute(op);
    cpu.privilegedState = true;
    if (cpu.exception === SVC || cpu.exception === BREAKPOINT) {
      Object.assign(cpu, { pc: cpu.nextPc, itState: state.advanceItState(itState), exception: OK });
      this.stop = HOST_CALL;
    }
    const isGuess = memory.untrusted > untrusted || latitude.hasUnknown || op.isSystem || (op.isFp && processor.isM);
    const stores = taint.pass(op, isGuess, itState !== 0, cpu.passed);
    if (stores === 'anywhere' || /^ST[RL]EX/.test(op.name)) memory.doubtAll();
    if (stores) memory.doubtWrites(writes);
    if (stores || this.guesses.size > 0) this.followGuesses(op, writes, stores === 'value');
    const isReturn =
      processor.isM && op.canReturn && (cpu.exception !== OK || cpu.r[m.IPSR] !== processor.contextOf(before));
    if (isReturn || latitude.unspecifiedReason || taint.hasSp || (cpu.exception !== OK && taint.hasMatter)) {
      this.stop = isReturn ? BLOCK_CONTEXT : (latitude.unspecifiedReason ?? PARTLY);
      return false;
    }
    if (cpu.exception !== OK) this.stop = '';
    if (latitude.hasUnknown) latitude.clear();
    return true;
  }

  /** A register that is stored, and then left alone, shows in the next record what has been stored. */
  private followGuesses(op: Op, first: number, isGuess: boolean): void {
    const { guesses } = this;
    const { cpu, memory } = this.processor;
    const { stored, outputs, base } = flowOf(op);
    const size = (memory.writes - first) / stored.length;
    for (let i = 0; first + i < memory.writes; i++) {
      const [address, register] = [memory.addressOfWrite(first + i), stored[Math.floor(i / size)]];
      if (isGuess && register < LR && !cpu.bigEndian) guesses.set(address, { register, shift: 8 * (i % size) });
      else guesses.delete(address);
    }
    for (const [address, { register }] of guesses) if (((outputs | base) >>> register) & 1) guesses.delete(address);
  }

  /** The bytes that the log lists as written, if they are not those that the run has written. */
  private wrongWrites(): Map<number, number> | undefined {
    const { memory } = this.processor;
    if (!memory.logged.hasWrites || memory.logged.areMatched || this.taint.hasMatter) return undefined;
    const [own, listed] = [memory.written(), memory.logged.written()];
    const isRight = [...own].every(([address, byte]) => listed.get(address) === byte);
    return isRight && (listed.size === own.size || memory.hasStoredToDevice) ? undefined : listed;
  }

  private wrongWords(next: LogRecord): number {
    const { processor } = this;
    const inMemory = Number(this.wrongWrites() !== undefined);
    if (processor.matches(next)) return inMemory;
    const words = processor.save();
    return inMemory + differingWords(words, processor.asShown(words, this.taint.mask(WIDTH), next)).length;
  }

  private evidence(before: LogRecord, next: LogRecord, count: number): Evidence {
    const { processor, taint } = this;
    const { cpu, memory } = processor;
    this.start(before);
    const initial = processor.save();
    const ops: Op[] = [];
    /** By word of the state, the last of `ops` that has changed it. */
    const writers = new Map<number, number>();
    let [words, isStraight, lastStore] = [initial, true, 0];
    for (let i = 0; i < count; i++) {
      const [{ pc }, { writes }] = [cpu, memory];
      this.advance(before, next);
      if (!isStraight || !this.op) continue;
      const now = processor.save();
      for (const word of differingWords(words, now)) writers.set(word, i);
      if (memory.writes > writes) lastStore = i;
      ops.push(this.op);
      words = now;
      isStraight = cpu.pc === ((pc + this.op.instruction.size) | 0) && ops.length < 1024;
    }
    words = processor.save();
    const written = memory.written();
    const hasRaised = words[OUTCOME] !== OK;
    const shown = processor.asShown(hasRaised ? initial : words, taint.mask(WIDTH), next);
    const [first] = differingWords(words, shown);
    const writer = writers.get(first);
    const offset = ops.slice(0, writer).reduce((sum, { instruction }) => sum + instruction.size, 0);
    const notes = [
      writer !== undefined &&
        count > 1 &&
        ops.length === count &&
        first !== PC &&
        `The last instruction to change what is wrong is at ${hex(initial[PC] + offset)}.`,
      ops.length < count &&
        `It takes ${count} instructions to reach ${hex(next.words[PC])}; the case has the first block.`,
      memory.reads > 0 &&
        !memory.logged.hasReads &&
        'It loads from memory, so an earlier store may be at fault instead.',
    ];
    return {
      step: this.history.count - 1,
      ops,
      initial,
      found: memory.found(),
      expected: { words, written },
      actual: { words: shown, written: this.wrongWrites() ?? written },
      subject: count > 1 ? 'BLOCK' : undefined,
      guilty: hasRaised ? ops.length - 1 : (writer ?? lastStore),
      note: notes.filter(Boolean).join(' ') || undefined,
    };
  }
}
