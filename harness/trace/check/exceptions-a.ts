/** The A profile's exceptions between two records. */
import type { Cpu } from '../../../emulator/cpu.ts';
import * as state from '../../../emulator/state.ts';
import { enterHandler } from '../../../emulator/system/exception.ts';
import { modeOf, readCpsr, writeCpsr } from '../../../emulator/system/psr.ts';
import * as a from '../../../emulator/system/registers.ts';
import { type LogRecord, PSR } from '../record.ts';
import type { Code } from './code.ts';
import type { Exceptions, Step } from './exceptions.ts';
import { type Supply, TRUSTED } from './memory.ts';
import type { Processor } from './processor.ts';
import { ABORTED, HIDDEN_STATE, HOST_CALL, SIGNAL, UNMODELLED } from './reasons.ts';
import type { Account, Run } from './run.ts';

const { BREAKPOINT, E_BIT, INTERRUPT, LR, MEMORY_FAULT, OK, OUTCOME, PC, SP, SVC, T_BIT, UNDEFINED } = state;
const { MODES } = a;

/** `link` is how far past the instruction that is still to run the LR points. */
interface Entry {
  readonly mode: number;
  readonly vector: number;
  readonly link: number;
  readonly masks: number;
}

const IRQ: Entry = { mode: MODES.irq, vector: 0x18, link: 4, masks: a.I_BIT | a.A_BIT };
const FIQ: Entry = { mode: MODES.fiq, vector: 0x1c, link: 4, masks: a.I_BIT | a.A_BIT | a.F_BIT };
const PREFETCH_ABORT: Entry = { mode: MODES.abt, vector: 0x0c, link: 4, masks: a.I_BIT | a.A_BIT };
const DATA_ABORT: Entry = { ...PREFETCH_ABORT, vector: 0x10, link: 8 };

const HIGH_VECTORS = 0xffff0000 | 0;
const RESTORES_SPSR = /_PC_|^(ERET|LDM_e)/;
/** The least that Linux puts on the stack for a signal. */
const SIGNAL_FRAME = 0x200;

/** Whether `qemu-arm` has called a signal's handler, which gets the signal's number. */
export function isSignal({ words: from }: LogRecord, { words: to }: LogRecord): boolean {
  const isUser = (psr: number): boolean => (psr & a.MODE_BITS) === MODES.usr;
  const hasFrame = (from[SP] - to[SP]) >>> 0 >= SIGNAL_FRAME && (to[PC] - from[PC]) >>> 0 > 4;
  return isUser(from[PSR]) && isUser(to[PSR]) && hasFrame && (to[0] - 1) >>> 0 < 64;
}

/** What an RFE has loaded to give the record, for the bytes that are not trusted. */
function returnFrom({ words }: LogRecord, isBigEndian: boolean): Supply {
  return (index, trust) =>
    trust === TRUSTED ? -1 : (words[index < 4 ? PC : PSR] >>> (8 * (isBigEndian ? 3 - index : index))) & 0xff;
}

function enter(cpu: Cpu, { mode, vector, link, masks }: Entry): void {
  const saved = readCpsr(cpu);
  const cleared = a.MODE_BITS | a.EXECUTION_BITS | a.IL_BIT;
  writeCpsr(cpu, (saved & ~cleared) | (masks & a.psrBits(cpu.profile)) | mode);
  cpu.r[LR] = cpu.pc + link;
  cpu.r[a.spsrWord(mode)] = saved;
  cpu.r[a.VECTOR] = vector;
}

export class ExceptionsA implements Exceptions {
  readonly loose = [];
  private readonly processor: Processor;
  private readonly code: Code;
  private readonly isQemu: boolean;

  constructor(processor: Processor, code: Code, isQemu: boolean) {
    this.processor = processor;
    this.code = code;
    this.isQemu = isQemu;
  }

  plain(step: Step): Account | string {
    const { before, next, op } = step;
    const [from, to] = [before, next].map((record) => this.processor.contextOf(record));
    const changesBanks = op.isSystem || from !== to;
    if (changesBanks && ![from, to].every((mode) => a.VALID_MODES.includes(mode))) {
      // A mode that the CPU cannot have is a finding, unless the log is in it already.
      if (!a.VALID_MODES.includes(from) || this.processor.cpu.profile.version >= 6) return UNMODELLED;
    }
    const supply = op.name.startsWith('RFE') ? returnFrom(next, (before.words[PSR] & E_BIT) !== 0) : undefined;
    return { executes: true, supply, play: () => void this.execute(step) };
  }

  others(step: Step): Account[] {
    const { processor } = this;
    const { cpu } = processor;
    const { before, next, op } = step;
    const mode = processor.contextOf(next);
    if (!a.VALID_MODES.includes(processor.contextOf(before))) return [];
    const account = (
      entry: Entry,
      enters: number,
      executes: boolean,
      more: Partial<Account> = {},
      goesOn = false,
    ): Account => ({
      executes,
      enters,
      ...more,
      play: () => {
        if (executes) this.execute(step);
        // The ARM7TDMI may still take an interrupt just after the instruction that masks it.
        const masked = readCpsr(cpu) & (executes && cpu.profile.version < 6 ? before.words[PSR] : -1);
        enter(cpu, entry);
        this.goToVector(step, goesOn);
        if (goesOn) this.runVector(step);
        if (entry === DATA_ABORT) this.abandon(step);
        if (enters !== INTERRUPT || !(masked & (entry === FIQ ? a.F_BIT : a.I_BIT))) return undefined;
        return `The log enters ${entry === FIQ ? 'an FIQ' : 'an IRQ'} while the CPSR masks it.`;
      },
    });
    if (mode === MODES.irq || mode === MODES.fiq) {
      const entry = mode === MODES.irq ? IRQ : FIQ;
      // Many emulators enter an interrupt and run the instruction at its vector in one step.
      return (this.isQemu ? [false] : [false, true]).flatMap((goesOn) =>
        [false, true].map((executes) => account(entry, INTERRUPT, executes, {}, goesOn)),
      );
    }
    const unchecked = { unchecked: ABORTED };
    if (mode === MODES.abt) {
      const entries = op.accessesMemory || op.name.startsWith('MCR') ? [DATA_ABORT, PREFETCH_ABORT] : [PREFETCH_ABORT];
      return [
        ...entries.map((entry) => account(entry, MEMORY_FAULT, false, unchecked)),
        account(PREFETCH_ABORT, MEMORY_FAULT, true),
      ];
    }
    if (mode !== MODES.und) return [];
    const trap = account(
      { mode, vector: 4, link: processor.isThumb(before) ? 2 : 4, masks: a.I_BIT },
      UNDEFINED,
      false,
      unchecked,
    );
    const mayBeDisabled = op.isFp || /^(M[CR]+_|WF[IE]|SWP|SETEND)/.test(op.name);
    return [mayBeDisabled ? trap : { ...trap, play: (isVaried) => trap.play(isVaried) ?? '' }];
  }

  excuse({ before, next, op }: Step, plain: Run): string | undefined {
    const { processor } = this;
    const [from, to] = [before, next].map((record) => processor.contextOf(record));
    const outcome = plain.words[OUTCOME];
    const isInterrupted = to === MODES.irq || to === MODES.fiq;
    if (outcome === SVC || outcome === BREAKPOINT || op.name.startsWith('HLT')) {
      const isNext = next.words[PC] === ((before.words[PC] + op.instruction.size) | 0);
      const staysOut = from === to && next.words[PC] >>> 5 !== 0 && to !== (plain.words[a.CPSR] & a.MODE_BITS);
      // A console's emulator may do the work of the BIOS, and then enter it to pass the time.
      const hasResults = processor.cpu.profile.chip && plain.differing.every((word) => word <= 3);
      if ((isNext && from === to) || staysOut || isInterrupted || hasResults) return HOST_CALL;
    }
    if (this.isQemu && isSignal(before, next)) return SIGNAL;
    const guessesSpsr = RESTORES_SPSR.test(op.name) && !before.hasSpsr && processor.unknown[a.spsrWord(from)] !== 0;
    return (guessesSpsr || op.name.startsWith('RFE')) && (isInterrupted || to === MODES.abt) ? HIDDEN_STATE : undefined;
  }

  learn(): void {}

  private execute(step: Step): void {
    const { processor } = this;
    const { cpu } = processor;
    const { before, next, op } = step;
    const spsr = a.spsrWord(modeOf(cpu));
    const isGuess = !before.hasSpsr && a.hasSpsr(modeOf(cpu)) && processor.unknown[spsr] !== 0;
    const passes = processor.passes(op);
    if (isGuess && passes && RESTORES_SPSR.test(op.name)) cpu.r[spsr] = next.words[PSR];
    processor.execute(op);
    if (cpu.exception !== OK) this.goToVector(step, false);
  }

  /** Where the vectors lie, and how handlers start, is in registers of CP15 that the core lacks. */
  private goToVector({ next }: Step, goesOn: boolean): void {
    const { cpu } = this.processor;
    const { version, chip } = cpu.profile;
    const target = next.words[PC];
    const fixed = target >>> 16 === 0xffff && chip !== 'arm7tdmi' ? HIGH_VECTORS : 0;
    enterHandler(cpu, version >= 6 && !goesOn ? target & ~0x1f : fixed);
    if (version >= 6) cpu.bigEndian = (next.words[PSR] & E_BIT) !== 0;
    if (version >= 7 && !goesOn) cpu.thumb = (next.words[PSR] & T_BIT) !== 0;
    if (version >= 8) cpu.r[a.CPSR] ^= (cpu.r[a.CPSR] ^ next.words[PSR]) & (a.PAN_BIT | a.SSBS_BIT);
  }

  /** An instruction at a vector that the log has never shown is taken to branch out of the table. */
  private runVector({ next }: Step): void {
    const { cpu } = this.processor;
    const target = next.words[PC];
    const op = this.code.at(cpu.pc, false, 0, target);
    cpu.exception = OK;
    if (op && !op.isSystem && cpu.profile.version < 6) this.processor.execute(op);
    else if ((target ^ cpu.pc) >>> 5 !== 0 && (target & 0x1f) !== (cpu.pc & 0x1f)) cpu.pc = target;
    else if (!op && target >>> 5 !== cpu.pc >>> 5) cpu.pc = target;
  }

  /** An aborted transfer may have been made in part. */
  private abandon({ op: { instruction } }: Step): void {
    const { Rn = SP, Rt, Rt2 = Rt + 1, register_list: list = 0 } = instruction.fields;
    const { latitude, profile } = this.processor.cpu;
    const isPair = /^LD\w*D_/.test(instruction.encoding?.name ?? '');
    const registers = list | (isPair ? (1 << Rt) | (1 << Rt2) : 0) | (profile.version < 6 ? 1 << Rn : 0);
    for (let n = 0; n < SP; n++) if ((registers >>> n) & 1) latitude.unknown(n);
    for (let word = state.VECTORS; word < state.USER_WORDS; word++) latitude.unknown(word);
  }
}
