import type { Cpu } from '../../emulator/cpu.ts';
import type { Profile } from '../../emulator/profile.ts';
import { decoderFor, type Instruction } from '../../emulator/table/decoder.ts';
import type { Batch, Group } from '../batch.ts';
import { Machine } from '../core/machine.ts';
import { States } from '../states.ts';

/** Runs a batch's cases again, with a function that executes each instruction in the core's place. */
export class InterceptedMachine {
  readonly machine: Machine;
  readonly cpu: Cpu;
  /** The one final state of the last run. */
  readonly final: States;
  /** What quirks keep from one instruction of a run to the next. */
  readonly memo = new Map<string, number>();
  private group: Group | undefined = undefined;
  private initial: States;
  private index = 0;

  constructor(profile: Profile, width: number, intercept: (instruction: Instruction) => void) {
    this.machine = new Machine(decoderFor(profile));
    this.machine.intercept = intercept;
    this.cpu = this.machine.cpu;
    this.final = new States(width);
    this.initial = this.final;
  }

  /** The state record that the present run began with. */
  readonly start = (): Int32Array => this.initial.slice(this.index, this.index + 1);

  /** The run counts as endless after `margin` more instructions than the reference took. */
  run(batch: Batch, index: number, margin: number): void {
    const { machine, final } = this;
    const { group, steps } = batch.referenceRuns[index];
    if (group !== this.group) machine.setStream(group.stream, group.instructions);
    this.group = group;
    this.initial = batch.initial;
    this.index = index;
    if (this.memo.size > 0) this.memo.clear();
    machine.recordBus(batch.reference.buses !== undefined);
    machine.load(batch.initial, index);
    machine.run(steps + margin);
    final.truncate(0);
    machine.save(final);
  }
}
