/** Takes a log's records one by one, and has each step judged. */
import { type Counts, count } from '../../../corpora/campaign/campaign.ts';
import type { Ram } from '../../../corpora/case/ram.ts';
import type { Bits } from '../../../corpora/known/bits.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { advanceItState, EXECUTION, IT_BITS, itStateBits, itStateOf, PC } from '../../../emulator/state.ts';
import { XPSR_T } from '../../../emulator/system/m/frame.ts';
import { MODE_BITS, MODES } from '../../../emulator/system/registers.ts';
import { parseElf } from '../../../oracle/core/linux/elf.ts';
import { type LogRecord, PSR } from '../record.ts';
import { LoggedAccesses } from './accesses.ts';
import { type BlockHabits, BlockJudge } from './blocks.ts';
import { Code } from './code.ts';
import { ExceptionsA } from './exceptions-a.ts';
import { ExceptionsM } from './exceptions-m.ts';
import { History } from './history.ts';
import { TraceMemory } from './memory.ts';
import { Processor } from './processor.ts';
import type { Program } from './program.ts';
import { PlainRam } from './ram.ts';
import { REPEATED } from './reasons.ts';
import { type Judge, StepJudge, type Verdict } from './steps.ts';
import type { Dispute, Evidence } from './wrong-step.ts';

export interface CheckSettings {
  readonly profile: Profile;
  readonly program: Program;
  /** Memory that only the program writes. */
  readonly ram: readonly Ram[];
  readonly ignored: Bits;
  readonly isQemu: boolean;
  /** Those that the first records list. */
  readonly accesses?: readonly number[];
}

/** How a log's records are to be understood. */
export interface Convention {
  /** By how many instructions its PC is ahead. */
  readonly pcLead: number;
  readonly blocks: boolean;
  readonly habits?: BlockHabits;
}

/** A log that ends with so many of one record has hung there, unless it is waiting for something. */
const HUNG = 3;
const MOST_PRESET_BYTES = 1 << 22;

export class TraceChecker {
  checked = 0;
  wrong = 0;
  readonly unchecked: Counts = {};
  readonly history = new History();
  readonly processor: Processor;
  readonly code: Code;
  readonly judge: Judge;
  private readonly memory: TraceMemory;
  private readonly convention: Convention;
  private readonly onWrong: (wrong: Evidence | Dispute) => void;
  /** PSR bits that the log leaves clear, though no CPU does. */
  private readonly psrFill: number;
  /** The log's IT state is ignored, so the checker has to keep its own. */
  private readonly keepsIt: boolean;
  private repeats = 0;
  private hung: Verdict;
  private readonly mayHang: boolean;

  constructor(settings: CheckSettings, convention: Convention, first: LogRecord, onWrong: TraceChecker['onWrong']) {
    const { profile, program, ignored, isQemu } = settings;
    const isM = profile.kind === 'M';
    const mode = first.words[PSR] & MODE_BITS;
    const isProcess = !isM && profile.version >= 6 && (mode === MODES.usr || mode === 0);
    this.convention = convention;
    this.onWrong = onWrong;
    this.psrFill = isM ? XPSR_T & ~first.words[PSR] : MODES.usr;
    this.keepsIt = (ignored.mask[EXECUTION] & IT_BITS) !== 0;
    this.mayHang = !isQemu && !convention.blocks;
    const ram = new PlainRam(profile, settings.ram, isProcess);
    this.memory = new TraceMemory(
      ram,
      program,
      new LoggedAccesses(profile, !ignored.memory, settings.accesses ?? []),
      !ignored.memory,
    );
    this.processor = new Processor(profile, this.memory, ignored.mask);
    this.code = new Code(this.processor.cpu.decoder, this.memory, program);
    const { processor, code, history } = this;
    const start = this.normalise(first.clone());
    if (isProcess) this.presetProcess(program, start);
    const exceptions = isM
      ? new ExceptionsM(processor, code, program, isQemu, start)
      : new ExceptionsA(processor, code, isQemu);
    this.judge = convention.blocks
      ? new BlockJudge(processor, code, history, isQemu, convention.habits)
      : new StepJudge(processor, code, history, exceptions);
  }

  get steps(): number {
    return Math.max(0, this.history.count - 1);
  }

  add(record: LogRecord): void {
    const { history, memory } = this;
    const next = this.normalise(history.add(record));
    const step = history.count - 1;
    if (record.accesses.length > 0) this.code.learn(record.accesses);
    if (step === 0) return;
    const before = history.recordAt(step);
    if (this.keepsIt) this.followIt(before, next);
    memory.advance();
    memory.logged.set(record.accesses);
    const verdict = this.judge.judge(before, next);
    if (verdict === REPEATED) this.noteRepeat(before, next);
    else this.repeats = 0;
    if (typeof verdict === 'string') {
      count(this.unchecked, verdict);
      return;
    }
    this.checked++;
    const op = history.opAt(step);
    if (op) op.tally.checked++;
    if (verdict !== undefined) this.report(verdict);
  }

  end(): void {
    if (this.repeats >= HUNG && typeof this.hung === 'object') this.report(this.hung);
  }

  private report(wrong: Evidence | Dispute): void {
    this.wrong++;
    this.onWrong(wrong);
  }

  /** Changes a record to what it stands for under the log's convention. */
  normalise(record: LogRecord): LogRecord {
    const { processor, convention } = this;
    const { words } = record;
    words[PSR] |= this.psrFill;
    // An interrupted LDM or STM keeps its progress in the IT bits.
    if (processor.isM && (itStateOf(words[PSR]) & 15) === 0) words[PSR] &= ~IT_BITS;
    const thumb = (words[PSR] & (processor.isM ? XPSR_T : 0x20)) !== 0;
    words[PC] -= convention.pcLead * (thumb ? 2 : 4);
    if (thumb) words[PC] &= ~1;
    return record;
  }

  private followIt(before: LogRecord, next: LogRecord): void {
    const itState = itStateOf(before.words[PSR]);
    const { words, hasWord, word } = before;
    const op = hasWord || !this.processor.isThumb(before) ? undefined : this.code.at(words[PC], true, itState, 0);
    const half = op ? op.instruction.word : hasWord && this.processor.isThumb(before) ? word : 0;
    const own = half >>> 8 === 0xbf && half & 15 ? half & 0xff : advanceItState(itState);
    next.words[PSR] = (next.words[PSR] & ~IT_BITS) | itStateBits(own);
  }

  /** Keeps the first of some equal records as a finding, in case the log never goes on. */
  private noteRepeat(before: LogRecord, next: LogRecord): void {
    const { judge, history, memory } = this;
    if (this.repeats++ === 0) this.hung = undefined;
    if (this.repeats !== 1 || !this.mayHang || !(judge instanceof StepJudge)) return;
    const { sinceDevice, sinceHost } = memory.ram;
    const isWaiting =
      Math.max(sinceDevice, sinceHost) >= memory.now - 1 || /^WF/.test(history.opAt(history.count - 2)?.name ?? '');
    if (!isWaiting) this.hung = judge.hangAt(before, next);
  }

  /** A process that starts at its entry point has the data of its file, and zeros after that. */
  private presetProcess({ images }: Program, first: LogRecord): void {
    for (const { file, entry } of images) {
      if (entry === undefined || (entry & ~1) !== first.words[PC]) continue;
      for (const { address, size, bytes, permissions } of segmentsOf(file)) {
        const isData = (permissions & 2) !== 0;
        for (let i = 0; isData && i < Math.min(size, MOST_PRESET_BYTES); i++)
          this.memory.preset(address + i, bytes[i] ?? 0);
      }
    }
  }
}

/** None for a program that is not static, whose loader changes its data. */
function segmentsOf(file: Buffer): ReturnType<typeof parseElf>['segments'] {
  try {
    return parseElf(file).segments;
  } catch {
    return [];
  }
}
