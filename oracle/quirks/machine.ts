import { encodingName } from '../../corpora/case/instructions.ts';
import { faultsEverywhere, inDataPage, isReserved } from '../../corpora/case/memory-map.ts';
import type { State } from '../../corpora/case/state.ts';
import { emptyState } from '../../corpora/case/state.ts';
import { holds } from '../../corpora/known/condition.ts';
import { fitsEncoding, fitsWord } from '../../corpora/known/known.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import type { Profile } from '../../emulator/profile.ts';
import { isAmong, splitsCalls } from '../../emulator/profile.ts';
import { IT_BITS, MEMORY_FAULT, OK, SP, TIMEOUT } from '../../emulator/state.ts';
import { frameAddress, isBelowLimit } from '../../emulator/system/m/frame.ts';
import { executionPriority } from '../../emulator/system/m/priority.ts';
import { stackInUse } from '../../emulator/system/m/registers.ts';
import { readCpsr } from '../../emulator/system/psr.ts';
import { IL_BIT } from '../../emulator/system/registers.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import type { ReferenceRun, Unknown } from '../batch.ts';
import { type Batch, unknownOf } from '../batch.ts';
import type { Machine } from '../core/machine.ts';
import { SYSTEM_PAGE_SIZE } from '../runner/image.ts';
import { mayHaveStandIn } from '../runner/stand-ins.ts';
import { missesEnding, reachesBoard, storesUnderFrame } from '../runner/system-m/ending.ts';
import type { States } from '../states.ts';
import { InterceptedMachine } from './intercepted.ts';
import type { Quirk } from './quirk.ts';

/** How a run of the core under some quirks ended. It is good until the next run. */
export interface QuirkRun {
  /** Its one final state. */
  readonly final: States;
  readonly unknown: Unknown | undefined;
  /** The quirks whose `when` held at some step. */
  readonly applied: readonly Quirk[];
  /** The first that said that nothing predicts the rest. */
  readonly gaveUp: Quirk | undefined;
  /** How often a quirk asked whether it had lapsed. */
  readonly lapsePoints: number;
  /** It met a result that is open, or memory that a backend need not have as the core has it. */
  readonly isOpen: boolean;
  readonly unspecifiedReason: string | undefined;
}

/** How many more instructions than the reference the run may take before it counts as endless. */
const STEP_MARGIN = 10_000;

/**
 * An unforeseen end on the M profile is a fault, which needs a stack and a priority to run at. A lone plain instruction
 * has the runner's stack.
 */
function cannotFault({ cpu, ram, steps }: Machine, { exit, outcome }: ReferenceRun): boolean {
  const { pc, profile, r, exception, privilegedState } = cpu;
  if (profile.kind !== 'M' || (pc === exit && exception === outcome)) return false;
  if (privilegedState ? exception !== OK : steps === 1) return false;
  const frame = frameAddress(r);
  if (!inDataPage(frame, ram) || !inDataPage(r[SP] - 1, ram) || isBelowLimit(r, stackInUse(r), frame)) return true;
  return !privilegedState && executionPriority(r) < 0;
}

/** A runner refuses a case that the core ends in such a place, but cannot know that a quirk will lead there. */
function hasNoTrap({ cpu, memory: { code }, ram }: Machine): boolean {
  const { pc, profile, thumb } = cpu;
  if (inDataPage(pc, ram)) return true;
  if (Math.abs((pc - code.start) | 0) > 2 * PAGE_SIZE) return false;
  if (pc === ((code.start - 2) | 0)) return !thumb || splitsCalls(profile);
  if (splitsCalls(profile) && (pc + 2) % SYSTEM_PAGE_SIZE === 0) return true;
  return cpu.privilegedState && profile.kind === 'A' && (readCpsr(cpu) & (IL_BIT | IT_BITS)) !== 0;
}

function isOpen(machine: Machine, batch: Batch, index: number): boolean {
  const { cpu, memory, ram } = machine;
  const { exception, latitude, profile } = cpu;
  if (latitude.unspecifiedReason !== undefined || latitude.behaviours.length > 0 || exception === TIMEOUT) return true;
  const referenceRun = batch.referenceRuns[index];
  if (memory.besideEnd !== 0 || cannotFault(machine, referenceRun)) return true;
  // Only a privileged case's own exception leaves its frame in the result.
  const erasesFrame = profile.kind === 'M' && (exception === OK || !cpu.privilegedState);
  if (erasesFrame && inDataPage(frameAddress(cpu.r), ram) && storesUnderFrame(batch, index, cpu.r, memory)) return true;
  // A runner refuses a case in which the core reads a stand-in, but cannot know that a quirk will.
  if (memory.readsCode && !referenceRun.seesCode && referenceRun.group.instructions.some(mayHaveStandIn)) return true;
  if (profile.kind === 'M' && cpu.privilegedState && missesEnding(batch, index, cpu)) return true;
  if (exception === MEMORY_FAULT)
    return !cpu.progress.isOnlyDenied && !faultsEverywhere(profile, cpu.faultAddress, ram);
  return isReserved(profile, cpu.pc, ram) || (exception === OK && hasNoTrap(machine));
}

/** The core with a backend's quirks. */
export class QuirkMachine {
  private readonly core: InterceptedMachine;
  private readonly quirks: readonly Quirk[];
  /** Those that an encoding's name leaves possible. */
  private readonly byEncoding = new Map<Encoding | string, readonly Quirk[]>();
  private readonly before: State;
  private only: readonly Quirk[] | undefined;
  private applied: Quirk[] = [];
  private gaveUp: Quirk | undefined;
  private lapsePoints = 0;
  private lapseAt = 0;
  private readonly hasLapsed = (): boolean => this.lapsePoints++ >= this.lapseAt;

  constructor(profile: Profile, width: number, quirks: readonly Quirk[]) {
    this.quirks = quirks.filter(({ when }) => !when.cpu || isAmong(profile, when.cpu));
    this.core = new InterceptedMachine(profile, width, (instruction) => this.execute(instruction, -1));
    this.before = emptyState(width);
  }

  /** Runs a case of a batch, under all its quirks or `only` some. Those that can lapse do so at the point `lapseAt`. */
  run(batch: Batch, index: number, only?: readonly Quirk[], lapseAt: number = Number.POSITIVE_INFINITY): QuirkRun {
    const { machine, final } = this.core;
    this.only = only;
    this.applied = [];
    this.gaveUp = undefined;
    this.lapsePoints = 0;
    this.lapseAt = lapseAt;
    this.core.run(batch, index, STEP_MARGIN);
    const { applied, gaveUp, lapsePoints } = this;
    return {
      final,
      unknown: unknownOf(machine.cpu.latitude),
      applied,
      gaveUp,
      lapsePoints,
      isOpen: isOpen(machine, batch, index),
      unspecifiedReason: machine.cpu.latitude.unspecifiedReason,
    };
  }

  /** Whether the last run went on into memory that only QEMU's board has. */
  get reachesBoard(): boolean {
    return reachesBoard(this.core.cpu);
  }

  /** Executes an instruction under the first quirk that concerns it, of those `after` that place in the list. */
  private execute(instruction: Instruction, after: number): void {
    const { cpu, start, memo } = this.core;
    for (const quirk of this.candidates(instruction)) {
      const place = this.quirks.indexOf(quirk);
      if (place <= after || this.only?.includes(quirk) === false || !this.concerns(quirk, instruction)) continue;
      if (!this.applied.includes(quirk)) this.applied.push(quirk);
      const execute = (other: Instruction): void => this.execute(other, place);
      const giveUp = (): void => {
        this.gaveUp ??= quirk;
      };
      quirk.does({ cpu, instruction, start, memo, execute, giveUp, hasLapsed: this.hasLapsed });
      return;
    }
    cpu.execute(instruction);
  }

  private candidates(instruction: Instruction): readonly Quirk[] {
    const key = instruction.encoding ?? encodingName(instruction);
    let found = this.byEncoding.get(key);
    if (!found) {
      found = this.quirks.filter(({ when }) => fitsEncoding(when, encodingName(instruction)));
      this.byEncoding.set(key, found);
    }
    return found;
  }

  private concerns({ when }: Quirk, instruction: Instruction): boolean {
    if (!fitsWord(when, instruction)) return false;
    if (!when.if) return true;
    const { before } = this;
    const { machine } = this.core;
    machine.cpu.save(before.words, 0, before.words.length);
    return holds(when.if, { instruction, before, ram: machine.ram });
  }
}
