/** Checks a log whose records are one instruction apart. */
import { hex } from '../../../corpora/text/hex.ts';
import * as state from '../../../emulator/state.ts';
import { hasSpsr, VECTOR } from '../../../emulator/system/registers.ts';
import { type LogRecord, PSR, SHOWN_SPSR } from '../record.ts';
import type { Code, Op } from './code.ts';
import type { Exceptions, Step } from './exceptions.ts';
import { ExceptionsM } from './exceptions-m.ts';
import type { History } from './history.ts';
import { Loads } from './loads.ts';
import { TRUSTED } from './memory.ts';
import { EXCLUSIVE_SIZE, type Processor } from './processor.ts';
import { ReadBacks } from './read-backs.ts';
import { DOUBTED_CODE, HIDDEN_FP, LOST_RESULT, NO_CODE, REPEATED } from './reasons.ts';
import { type Account, merge, type Run, raises, runOf } from './run.ts';
import type { Dispute, Evidence, Result } from './wrong-step.ts';

const { APSR, FPSCR, INTERRUPT, LR, OK, OUTCOME, PC, USER_WORDS } = state;

/** Nothing for a step that is right, and a reason for one that is not checked. */
export type Verdict = undefined | string | Evidence | Dispute;

export interface Judge {
  /** How many exceptions have had their entry checked. */
  readonly entries: number;
  judge(before: LogRecord, next: LogRecord): Verdict;
}

function isRepeat(before: LogRecord, next: LogRecord): boolean {
  const end = before.vectorWords > 0 ? USER_WORDS : PSR + 1;
  for (let word = 0; word < end; word++) if (before.words[word] !== next.words[word]) return false;
  return true;
}

export class StepJudge implements Judge {
  entries = 0;

  private readonly processor: Processor;
  private readonly code: Code;
  private readonly history: History;
  private readonly exceptions: Exceptions;
  private readonly loads: Loads;
  private readonly readBacks: ReadBacks;
  /** Whether the core has the state of the last record. */
  private isLoaded = false;
  /** That of the last step. */
  private op: Op | undefined = undefined;
  /** An entry has been seen to keep what the architecture lets it lose. */
  private keepsLoose = false;

  constructor(processor: Processor, code: Code, history: History, exceptions: Exceptions) {
    this.processor = processor;
    this.code = code;
    this.history = history;
    this.exceptions = exceptions;
    this.loads = new Loads(processor);
    this.readBacks = new ReadBacks(processor, history);
  }

  judge(before: LogRecord, next: LogRecord): Verdict {
    const { processor, code } = this;
    const { cpu, memory } = processor;
    if (!this.isLoaded) processor.load(before);
    const { pc } = cpu;
    const op = code.of(before, cpu, next.words[PC]);
    this.history.setOp(this.history.count - 1, op);
    this.op = op;
    this.isLoaded = false;
    if (op === undefined) return isRepeat(before, next) ? REPEATED : this.skip(NO_CODE);
    const { isDoubted } = code;
    if (!this.restsOnHidden(op, before)) {
      memory.restart();
      if (op.routes) memory.supply = this.loads.supplyFor(op, pc, next, false);
      processor.execute(op);
      if (this.isRight(op, before, next)) {
        if (memory.reads > 0) this.readBacks.settle(op);
        this.isLoaded = true;
        return isDoubted ? DOUBTED_CODE : undefined;
      }
    }
    const verdict = this.examine({ before, next, op });
    return isDoubted && verdict !== REPEATED ? this.skip(DOUBTED_CODE) : verdict;
  }

  /** The evidence against a step after which nothing has changed, unless its instruction may wait. */
  hangAt(before: LogRecord, next: LogRecord): Evidence | undefined {
    const { op } = this;
    const account = op && !/^(WF|SVC|BKPT|UDF)/.test(op.name) && this.exceptions.plain({ before, next, op });
    if (!account || typeof account === 'string') return undefined;
    const plain = this.run({ before, next, op }, account, false);
    const evidence = raises(plain) || plain.open ? undefined : this.evidence({ before, next, op }, plain);
    this.processor.memory.restart();
    return evidence && { ...evidence, note: 'The log repeats this record until it ends.' };
  }

  private restsOnHidden(op: Op, { vectorWords }: LogRecord): boolean {
    if (op.isSystem) return true;
    if (!op.isFp) return false;
    const { exceptions, processor } = this;
    return vectorWords < processor.vectorWords || (exceptions instanceof ExceptionsM && exceptions.opensFpContext());
  }

  /** The quick test. A return from an M-profile exception never passes it, since it changes hidden state. */
  private isRight(op: Op, before: LogRecord, next: LogRecord): boolean {
    const { processor } = this;
    const { cpu, memory } = processor;
    const { latitude } = cpu;
    if (cpu.exception !== OK || latitude.unspecifiedReason !== undefined || latitude.hasUnknown) return false;
    if (!processor.matches(next) || memory.disputed >= 0 || !memory.logged.areMatched) return false;
    if (op.canReturn && processor.contextOf(before) !== processor.contextOf(next)) return false;
    return !next.hasSpsr || next.words[SHOWN_SPSR] === before.words[SHOWN_SPSR] || !hasSpsr(processor.contextOf(next));
  }

  /** The step may have done anything. */
  private skip(reason: string, keepsBanks: boolean = false): string {
    this.processor.memory.restart();
    this.processor.memory.doubtAll();
    this.processor.forget(keepsBanks);
    return reason;
  }

  private examine(step: Step): Verdict {
    const { processor, exceptions } = this;
    const { memory } = processor;
    const { before, next, op } = step;
    const account = exceptions.plain(step);
    if (typeof account === 'string') return this.skip(account);
    const plain = this.plainRun(step, account);
    const isPlain = plain.differing.length === 0;
    if (isPlain && plain.open === undefined) return this.judgeAccesses(step, plain) ?? this.accept(step, [plain]);
    // The emulator is waiting, or has begun the instruction anew.
    if (!isPlain && isRepeat(before, next)) {
      memory.restart();
      this.history.setOp(this.history.count - 1, undefined);
      return REPEATED;
    }
    const others = exceptions.others(step).map((other) => this.run(step, other, true));
    const allowed = others.filter(({ forbidden, open }) => forbidden === undefined && open === undefined);
    const fitting = allowed.filter(({ differing }) => differing.length === 0);
    if (fitting.length > 0) {
      this.keepsLoose ||= fitting.every((run) => run.account.enters === INTERRUPT);
      return this.accept(step, fitting);
    }
    const reason = plain.open ?? exceptions.excuse(step, plain);
    const isSameContext = processor.contextOf(before) === processor.contextOf(next);
    if (reason !== undefined) return this.skip(reason, isSameContext && /^M(CR|RC|CRR|RRC)_/.test(op.name));
    const isLoose = ({ differing }: Run): boolean => differing.every((word) => exceptions.loose.includes(word));
    const loose = [...(raises(plain) ? [plain] : []), ...allowed].filter(isLoose);
    const near = allowed.find((run) => run.account.executes && this.isInstructionsOwn(run, plain));
    if (loose.length > 0 && !(near && this.keepsLoose)) {
      for (const address of loose[0].written.keys()) loose[0].written.set(address, -1);
      const verdict = this.accept(step, loose);
      return loose[0] === plain ? verdict : LOST_RESULT;
    }
    const verdict = this.blame(step, plain, others);
    memory.restart();
    // The emulator may have stored other bytes, and elsewhere.
    const isLocal = !op.isSystem && !raises(plain) && isSameContext;
    if (!isLocal) this.skip('');
    else if (plain.written.size > 0) memory.doubtAll();
    return verdict;
  }

  private run({ before, next }: Step, account: Account, varied: boolean): Run {
    return runOf(this.processor, account, before, next, varied);
  }

  private plainRun(step: Step, account: Account): Run {
    const { processor, loads } = this;
    const { before, next, op } = step;
    if (/^ST[RL]EX/.test(op.name) && next.words[op.instruction.fields.Rd] === 1) {
      // The architecture lets any of them fail.
      processor.hidden[EXCLUSIVE_SIZE] = processor.unknown[EXCLUSIVE_SIZE] = 0;
    }
    if (account.supply || this.restsOnHidden(op, before)) return this.run(step, account, true);
    const first = this.run(step, account, false);
    if (raises(first)) return this.run(step, account, true);
    if (processor.memory.reads === 0) return first;
    loads.findRoutes(op, before);
    return this.run(step, { ...account, supply: loads.supplyFor(op, before.words[PC], next, false) }, false);
  }

  /** Goes on from the first of the runs. What the others have otherwise is unknown from here on. */
  private accept(step: Step, [run, ...others]: readonly Run[]): Verdict {
    const { processor } = this;
    const { memory } = processor;
    const { account, unknown, written } = run;
    for (const other of others) {
      merge(run, other.words, other.written);
      for (let word = 0; word < unknown.length; word++) unknown[word] |= other.unknown[word];
    }
    this.run(step, account, false);
    if (account.enters === undefined && !step.op.isSystem && !raises(run) && memory.reads > 0)
      this.readBacks.settle(step.op);
    for (const [address, byte] of written) if (byte < 0) memory.forget(address);
    if (raises(run) || processor.contextOf(step.before) !== processor.contextOf(step.next))
      unknown[EXCLUSIVE_SIZE] = -1;
    processor.keep(run.words, unknown);
    this.exceptions.learn(step, run);
    if (!account.executes) this.history.setOp(this.history.count - 1, undefined);
    if (raises(run)) {
      this.entries++;
      memory.doubtForDevices();
    }
    if (account.unchecked) memory.doubtAll();
    return (
      account.unchecked ?? (step.op.isFp && step.before.vectorWords === 0 && account.executes ? HIDDEN_FP : undefined)
    );
  }

  private evidence(step: Step, run: Run, actual: Result = { words: run.shown, written: run.written }): Evidence {
    const { memory } = this.processor;
    this.run(step, run.account, false);
    const [expected, seen] = [{ words: run.words, written: run.written }, actual].map((result) =>
      this.atInstruction(step, result, run),
    );
    return {
      step: this.history.count - 1,
      ops: [step.op],
      initial: run.initial,
      found: memory.found(),
      expected,
      actual: seen,
    };
  }

  /** In a case, the PC stays at the instruction when an exception is entered. A wrong vector shows as that key. */
  private atInstruction({ before }: Step, result: Result, run: Run): Result {
    if (result.words[OUTCOME] === OK) return result;
    const words = result.words.slice();
    const isElsewhere = words[PC] !== run.words[PC] && words[OUTCOME] === run.words[OUTCOME];
    const isAnotherVector = isElsewhere && !this.processor.isM && (words[PC] ^ run.words[PC]) >>> 5 === 0;
    if (isAnotherVector) words[VECTOR] = words[PC] & 0x1f;
    if (run.account.enters === undefined && (!isElsewhere || isAnotherVector)) words[PC] = before.words[PC];
    return { ...result, words };
  }

  /** For a run whose registers are right: whether the accesses that the log lists are too. */
  private judgeAccesses(step: Step, run: Run): Verdict {
    const { memory } = this.processor;
    const { logged } = memory;
    if (raises(run) || (step.op.canReturn && run.account.supply && !step.op.routes)) return undefined;
    const stray = logged.missedReads > 0 ? logged.strayRead() : undefined;
    if (stray) {
      const { address } = memory.readOf(0);
      const expected = this.withOtherBytes(step, run);
      return {
        ...expected,
        note: `The log reads ${stray}, and not at ${hex(address)}. The case has other bytes there.`,
      };
    }
    if (memory.disputed >= 0) return this.dispute(step, run);
    if (logged.areMatched || !logged.hasWrites) return undefined;
    const listed = logged.written();
    const isRight = ([address, byte]: [number, number]): boolean => byte < 0 || listed.get(address) === byte;
    // A store to a device may have started a transfer, which the emulator lists too.
    const hasNoOthers = memory.hasStoredToDevice || [...listed.keys()].every((address) => run.written.has(address));
    if ([...run.written].every(isRight) && hasNoOthers) {
      for (const address of listed.keys()) if (!run.written.has(address)) memory.forget(address);
      return undefined;
    }
    const written = new Map([...listed].filter(([address]) => run.written.get(address) !== -1));
    const evidence = this.evidence(step, run, { words: run.shown, written });
    // What neither has written must differ from what either has, or a missing byte would not show.
    const found = new Map(evidence.found);
    for (const [address, byte] of [...written, ...run.written]) {
      if (!written.has(address) || !run.written.has(address)) found.set(address, byte === 0 ? 0xff : 0);
    }
    memory.restart();
    for (const address of [...listed.keys(), ...run.written.keys()]) memory.forget(address);
    return { ...evidence, found };
  }

  /** The evidence against a load from the wrong address, had the right one held other bytes. */
  private withOtherBytes(step: Step, run: Run): Evidence {
    const { memory } = this.processor;
    this.run(step, run.account, false);
    const loaded = Array.from({ length: memory.reads }, (_, i) => memory.readOf(i));
    const isKnown = loaded.some(({ trust, known, value }) => trust === TRUSTED && known !== value);
    const account: Account = { ...run.account, supply: (i) => (isKnown ? -1 : (loaded[i]?.value ?? 0) ^ 0x55) };
    return this.withoutAccesses(() => this.evidence(step, this.run(step, account, false)));
  }

  private withoutAccesses<T>(work: () => T): T {
    const { logged } = this.processor.memory;
    const { hasReads } = logged;
    const list = logged.list;
    logged.set([]);
    logged.hasReads = false;
    const result = work();
    logged.set(list);
    logged.hasReads = hasReads;
    return result;
  }

  /** The run, which is the last, is right but for bytes that it loads other than they were stored. */
  private dispute(step: Step, run: Run): Evidence | Dispute {
    const { memory } = this.processor;
    const reads = Array.from({ length: memory.reads }, (_, i) => memory.readOf(i));
    const seen = new Map(reads.flatMap(({ trust, address, value }) => (trust === TRUSTED ? [[address, value]] : [])));
    const asStored: Account = {
      ...run.account,
      supply: (i, trust) => (trust === TRUSTED ? -1 : (reads[i]?.value ?? -1)),
    };
    const load = this.withoutAccesses(() => this.evidence(step, this.run(step, asStored, false)));
    const verdict = this.readBacks.dispute(step.op, seen, load);
    for (const address of run.written.keys()) memory.forget(address);
    return verdict;
  }

  /** Whether all that is wrong after an interrupt is in what the instruction before it gives, and the entry keeps. */
  private isInstructionsOwn({ differing, words, initial }: Run, plain: Run): boolean {
    const isKept = (word: number): boolean => word < LR - 1 || word === APSR || (word >= FPSCR && word < USER_WORDS);
    const isWritten = (word: number): boolean => words[word] !== initial[word] || word === APSR;
    return !raises(plain) && differing.length > 0 && differing.every((word) => isKept(word) && isWritten(word));
  }

  private blame(step: Step, plain: Run, others: readonly Run[]): Evidence | Dispute {
    const { processor, loads } = this;
    const { before, next, op } = step;
    const forbidden = others.find((run) => run.forbidden !== undefined && run.differing.length === 0);
    if (forbidden) {
      const evidence = this.evidence(step, plain, { words: forbidden.words, written: forbidden.written });
      const actual = { ...evidence.actual, words: forbidden.words.with(PC, before.words[PC]) };
      return { ...evidence, actual, ...(forbidden.forbidden && { subject: 'INTERRUPT', note: forbidden.forbidden }) };
    }
    const nearest = [plain, ...others.filter((run) => run.forbidden === undefined)].reduce((best, run) =>
      run.differing.length < best.differing.length ? run : best,
    );
    if (nearest !== plain && nearest.account.executes && this.isInstructionsOwn(nearest, plain)) {
      const words = plain.words.map((word, i) => (nearest.differing.includes(i) ? nearest.shown[i] : word));
      return { ...this.evidence(step, plain, { words, written: plain.written }), note: 'An interrupt follows it.' };
    }
    if (nearest !== plain) {
      const when = nearest.account.executes ? 'after' : 'before';
      const note = `An exception is entered ${when} this instruction, and it is the entry that is wrong.`;
      return { ...this.evidence(step, nearest), subject: 'INTERRUPT', note };
    }
    if (plain.account.supply && op.routes && !raises(plain) && !op.isSystem) {
      const supply = loads.supplyFor(op, before.words[PC], next, true);
      const freed = this.run(step, { ...plain.account, supply }, false);
      if (freed.differing.length === 0 && processor.memory.disputed >= 0) return this.dispute(step, freed);
      loads.supplyFor(op, before.words[PC], next, false);
    }
    const isEntered = processor.contextOf(before) !== processor.contextOf(next) || !plain.differing.includes(PC);
    if (!raises(plain) || (isEntered && next.words[PC] !== before.words[PC] + op.instruction.size))
      return this.evidence(step, plain);
    // The log runs an instruction that should have raised an exception.
    const words = plain.initial.slice();
    processor.put(words, next);
    return this.evidence(step, plain, { words, written: new Map() });
  }
}
