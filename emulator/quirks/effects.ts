/** What a quirk can make the core do in place of an instruction. */

import type { Cpu } from '../cpu.ts';
import type { Feature, Profile } from '../profile.ts';
import type { Instruction } from '../table/decoder.ts';
import { Decoder } from '../table/decoder.ts';
import type { Switch } from './registry.ts';

/** One instruction that a quirk concerns, about to run. */
export interface QuirkStep {
  readonly cpu: Cpu;
  readonly instruction: Instruction;
  /** The state record that the run began with. */
  start(): Int32Array;
  /** What quirks keep from one instruction of a run to the next. */
  readonly memo: Map<string, number>;
  /** Executes an instruction in its place, under the quirks that are declared after this one. */
  execute(instruction: Instruction): void;
  /** Says that nothing predicts the rest of the run. */
  giveUp(): void;
  /** For what a backend may stop doing at any point of a run: whether it has. Each point that asks is tried in turn. */
  hasLapsed(): boolean;
}

export type Effect = (step: QuirkStep) => void;

export interface Decoding {
  /** The version of the architecture whose rules apply, if not the CPU's own. */
  readonly version?: Profile['version'];
  /** Features that the CPU lacks. */
  readonly features?: readonly Feature[];
  readonly word?: (word: number) => number;
}

/** Another decoding: of another word, or by another CPU's rules. */
export function decodedAs({ version, features = [], word = (same) => same }: Decoding): Effect {
  const decoders = new Map<Profile, Decoder>();
  const decoded = new WeakMap<Instruction, Instruction>();
  const decode = (instruction: Instruction): Instruction => {
    const { profile } = instruction.context;
    const decoder =
      decoders.get(profile) ??
      new Decoder({
        ...profile,
        chip: undefined,
        version: version ?? profile.version,
        features: new Set([...profile.features, ...features]),
      });
    decoders.set(profile, decoder);
    return decoder.decode(word(instruction.word), { ...instruction.context, profile: decoder.profile });
  };
  return (step) => {
    const other = decoded.get(step.instruction) ?? decode(step.instruction);
    decoded.set(step.instruction, other);
    step.execute(other);
  };
}

/** Another operation, for when the instruction's condition passes. It may call the instruction's own. */
export function runs(operation: (cpu: Cpu, instruction: Instruction, step: QuirkStep) => void): Effect {
  return (step) =>
    step.execute({ ...step.instruction, status: 'defined', run: (cpu) => operation(cpu, step.instruction, step) });
}

export function raises(outcome: number): Effect {
  return runs((cpu) => cpu.raise(outcome));
}

/** Changes the state once the instruction is over and any exception has been entered. */
export function afterwards(change: (cpu: Cpu, step: QuirkStep) => void): Effect {
  return (step) => {
    step.execute(step.instruction);
    change(step.cpu, step);
  };
}

/** Does some work with one of the core's own switches on. It may be on already, for work around this. */
export function withSwitch<T>(cpu: Cpu, name: Switch, work: (given: T) => void, given: T): void {
  const wasOn = cpu.switches.has(name);
  cpu.switches.add(name);
  work(given);
  if (!wasOn) cpu.switches.delete(name);
}

/** Turns a switch on, for the instruction as it is or for what another effect makes of it. */
export function switchOn(name: Switch, effect: Effect = (step) => step.execute(step.instruction)): Effect {
  return (step) => withSwitch(step.cpu, name, effect, step);
}

/** For a departure that is not worth an exact model. */
export const noWitness: Effect = afterwards((_, step) => step.giveUp());
