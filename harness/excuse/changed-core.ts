/** The core with changes to some of its instructions. */

import type { Cpu } from '../../emulator/cpu.ts';
import type { Memory } from '../../emulator/memory.ts';
import type { Profile } from '../../emulator/profile.ts';
import type { QuirkStep } from '../../emulator/quirks/effects.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { type Batch, unknownOf } from '../../oracle/batch.ts';
import { InterceptedMachine } from '../../oracle/quirks/intercepted.ts';
import type { QuirkRun } from '../../oracle/quirks/machine.ts';
import { type Change, Detour } from './changes/change.ts';

/** A run that takes this many more steps than the right one is taken to be endless. */
const STEP_MARGIN = 256;

/**
 * The memory of a backend that cannot fault. A changed instruction that strays from the case's memory loads zeros, and
 * its store stays only in a line of which this is true: one that the backend has reported.
 */
export type FlatMemory = (line: number) => boolean;

/** It is good until the next run. */
export interface ChangedRun extends Pick<QuirkRun, 'final' | 'unknown' | 'unspecifiedReason'> {
  /** A change said that nothing predicts the rest. */
  readonly gaveUp: boolean;
}

/** Says what is changed. */
export interface ChangeSource {
  /** Those of an instruction that is about to run, in the order in which they apply. */
  changesOf(instruction: Instruction, cpu: Cpu): readonly Change[];
}

type Step = { -readonly [Key in keyof QuirkStep]: QuirkStep[Key] };

class ChangedCore {
  private readonly core: InterceptedMachine;
  private readonly boundless: Memory;
  /** What the first, the second and each further change of an instruction is handed. Millions of runs share them. */
  private readonly steps: Step[] = [];
  private source: ChangeSource = { changesOf: () => [] };
  private changes: readonly Change[] = [];
  private gaveUp = false;

  constructor({ profile, width }: Batch) {
    this.core = new InterceptedMachine(profile, width, (instruction) => this.execute(instruction));
    this.boundless = new Detour(this.core.machine.memory, { isBoundless: true });
  }

  run(batch: Batch, index: number, source: ChangeSource, flat: FlatMemory | undefined): ChangedRun {
    const { machine, final, cpu } = this.core;
    this.source = source;
    this.gaveUp = false;
    machine.memory.keepsLine = flat;
    this.core.run(batch, index, STEP_MARGIN);
    const { unspecifiedReason } = cpu.latitude;
    return { final, unknown: unknownOf(cpu.latitude), unspecifiedReason, gaveUp: this.gaveUp };
  }

  private execute(instruction: Instruction): void {
    const { cpu, machine } = this.core;
    const { memory } = cpu;
    this.changes = this.source.changesOf(instruction, cpu);
    if (this.changes.length > 0 && machine.memory.keepsLine) cpu.memory = this.boundless;
    this.executeFrom(0, instruction);
    cpu.memory = memory;
  }

  private executeFrom(place: number, instruction: Instruction): void {
    if (place === this.changes.length) {
      this.core.cpu.execute(instruction);
      return;
    }
    this.steps[place] ??= this.stepFor(place, instruction);
    this.steps[place].instruction = instruction;
    this.changes[place].does(this.steps[place]);
  }

  private stepFor(place: number, instruction: Instruction): Step {
    const { cpu, start, memo } = this.core;
    const execute = (other: Instruction): void => this.executeFrom(place + 1, other);
    const giveUp = (): void => {
      this.gaveUp = true;
    };
    return { cpu, instruction, start, memo, execute, giveUp, hasLapsed: () => false };
  }
}

/** By CPU and width. */
const cores = new Map<Profile, Map<number, ChangedCore>>();

/** Nothing where a change made the core throw. */
export function runChanged(
  batch: Batch,
  index: number,
  source: ChangeSource,
  flat?: FlatMemory,
): ChangedRun | undefined {
  const { profile, width } = batch;
  let core = cores.get(profile)?.get(width);
  if (!core) {
    core = new ChangedCore(batch);
    cores.set(profile, (cores.get(profile) ?? new Map()).set(width, core));
  }
  try {
    return core.run(batch, index, source, flat);
  } catch {
    // A word that is UNPREDICTABLE may name a register that does not exist. The core is then in no known state.
    cores.delete(profile);
    return undefined;
  }
}
