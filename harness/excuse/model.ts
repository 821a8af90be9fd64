/** The core under a backend's diagnoses, which says exactly what that backend will do. */

import { encodingName } from '../../corpora/case/instructions.ts';
import { emptyState } from '../../corpora/case/state.ts';
import { type Condition, holds } from '../../corpora/known/condition.ts';
import type { Profile } from '../../emulator/profile.ts';
import type { QuirkStep } from '../../emulator/quirks/effects.ts';

import { PC } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';

import type { Batch, Group, Unknown } from '../../oracle/batch.ts';
import { QuirkMachine, type QuirkRun } from '../../oracle/quirks/machine.ts';
import type { Trial } from '../compare/trial.ts';
import { type Change, Detour, type Route } from './changes/change.ts';
import { changeNamed } from './changes/space.ts';

/** A change that a backend has in some encodings. */
export interface Rule<Owner = unknown> {
  /** The entry or the finding that it comes from. */
  readonly owner: Owner;
  readonly change: Change | string;
  readonly encodings: readonly string[];
  readonly if?: Condition;
}

/** A run that takes this many more steps than the right one is taken to be endless. */
const STEP_MARGIN = 256;

/** All models of a CPU share a machine, whose one quirk is that of the model in hand. */
const machines = new Map<Profile, Map<number, QuirkMachine>>();
let inHand: (step: QuirkStep) => void;

function machineFor({ profile, width }: Batch): QuirkMachine {
  const byWidth = machines.get(profile) ?? new Map<number, QuirkMachine>();
  const machine =
    byWidth.get(width) ??
    new QuirkMachine(profile, width, [{ id: '', backend: '', rule: '', when: {}, does: (step) => inHand(step) }]);
  machines.set(profile, byWidth.set(width, machine));
  return machine;
}

/**
 * What a changed run leaves UNKNOWN must not excuse whatever the backend has there. Only two things may be: what goes
 * with an exception that the right run does not take, and the low bits of a branch target that the change has made
 * UNPREDICTABLE.
 */
export function unknownIn(run: QuirkRun, { reference, referenceRuns }: Batch, index: number): Unknown | undefined {
  const right = referenceRuns[index].unknown;
  const own = run.final.outcome(0) === reference.outcome(index) ? undefined : run.unknown;
  const isOpen = run.unspecifiedReason === 'unpredictable';
  if (!own && !isOpen) return right;
  const bits = new Int32Array(reference.width).map((_, word) => (right?.bits[word] ?? 0) | (own?.bits[word] ?? 0));
  if (isOpen) bits[PC] |= 3;
  return { bits, memory: [...(right?.memory ?? []), ...(own?.memory ?? [])] };
}

/**
 * The memory of a backend that cannot fault. A changed instruction that strays from the case's memory loads zeros, and
 * its store stays only in a line of which this is true: one that the backend has reported.
 */
export type FlatMemory = (line: number) => boolean;

export function flatMemoryOf({ comparison, index }: Trial, backend: number): FlatMemory | undefined {
  if (!comparison.backends[backend].lacking?.includes('memory-fault')) return undefined;
  return (line) => comparison.results[backend].view(index).memory.has(line);
}

const ANYWHERE: Route = { isBoundless: true };

type Resolved<Owner> = readonly (readonly [Rule<Owner>, Change])[];

export class Model<Owner> {
  readonly rules: readonly Rule<Owner>[];
  /** By the name of an encoding, in the order in which they apply. */
  private readonly resolved = new Map<string, Resolved<Owner>>();
  /** Those that had a say in the last run. */
  private applied: Owner[] = [];
  /** Those of them that had it in one instruction with another. */
  private sharing: Owner[] = [];
  /** A stream's cases mostly differ for the same reasons. */
  private last: { group: Group; owners: readonly Owner[] } | undefined;

  /** Whether no rule concerns the last stream. */
  private idleIn: { group: Group; isIdle: boolean } | undefined;

  constructor(rules: readonly Rule<Owner>[]) {
    this.rules = rules;
  }

  /** Runs a case, under all the rules or `only` those of some owners. Nothing where a change made the core throw. */
  run(batch: Batch, index: number, flat?: FlatMemory, only?: readonly Owner[]): QuirkRun | undefined {
    this.applied = [];
    this.sharing = [];
    inHand = (step) => {
      const own = this.rulesFor(step.instruction);
      if (own.length === 0) return step.execute(step.instruction);
      const met = own.filter(([rule]) => (only?.includes(rule.owner) ?? true) && isMet(rule, step, batch, index));
      if (met.length === 0) return step.execute(step.instruction);
      for (const [{ owner }] of met) {
        if (!this.applied.includes(owner)) this.applied.push(owner);
        if (met.length > 1 && !this.sharing.includes(owner)) this.sharing.push(owner);
      }
      const { cpu, start, memo, giveUp, hasLapsed } = step;
      const from = (place: number, instruction: Instruction): void =>
        place === met.length
          ? step.execute(instruction)
          : met[place][1].does({
              cpu,
              instruction,
              start,
              memo,
              execute: (other) => from(place + 1, other),
              giveUp,
              hasLapsed,
            });
      const { memory } = cpu;
      if (flat) cpu.memory = new Detour(memory, ANYWHERE);
      from(0, step.instruction);
      cpu.memory = memory;
    };
    try {
      const machine = machineFor(batch);
      machine.memory.keepsLine = flat;
      return machine.run(batch, index, undefined, STEP_MARGIN);
    } catch {
      // A word that is UNPREDICTABLE may name a register that does not exist. The machine is then in no known state.
      machines.delete(batch.profile);
      return undefined;
    }
  }

  /** The fewest owners under whose rules the core gives just the backend's result, if it does. */
  predicts({ comparison, index }: Trial, backend: number): readonly Owner[] | undefined {
    if (this.rules.length === 0 || !comparison.takesQuirks || !comparison.ran(backend, index)) return undefined;
    const { batch } = comparison;
    const { group, strayed } = batch.referenceRuns[index];
    if (this.idleIn?.group !== group)
      this.idleIn = { group, isIdle: group.instructions.every((each) => this.rulesFor(each).length === 0) };
    // A run that leaves the stream's own instructions may still meet a rule.
    if (this.idleIn.isIdle && !strayed && !group.stream.writable) return undefined;
    const flat = flatMemoryOf({ comparison, index }, backend);
    const isExact = (only?: readonly Owner[]): boolean => {
      const run = only?.length === 0 ? undefined : this.run(batch, index, flat, only);
      return run !== undefined && comparison.hasResult(backend, index, run.final, unknownIn(run, batch, index));
    };
    const likely = this.last?.group === group ? this.last.owners : undefined;
    if (likely?.length === 1 && isExact(likely)) return likely;
    const isWhole = isExact();
    const all = this.applied;
    // Two diagnoses of one encoding may each hold where the other does not.
    let owners: readonly Owner[] | undefined = isWhole ? all : this.rivalsAmong(all).find(isExact);
    if (!owners || all.length === 0) return undefined;
    if (likely && likely.length > 1 && likely.every((owner) => all.includes(owner)) && isExact(likely)) owners = likely;
    for (const owner of [...owners]) {
      const others: readonly Owner[] = owners.filter((other) => other !== owner);
      if (isExact(others)) owners = others;
    }
    this.last = { group, owners };
    return owners;
  }

  /** The owners less one, for each that shared an instruction with another in the last run. */
  private rivalsAmong(owners: readonly Owner[]): Owner[][] {
    return this.sharing.map((rival) => owners.filter((owner) => owner !== rival));
  }

  private rulesFor(instruction: Instruction): Resolved<Owner> {
    const name = encodingName(instruction);
    let own = this.resolved.get(name);
    if (!own) {
      own = this.rules
        .filter(({ encodings }) => encodings.includes(name))
        .flatMap((rule) => {
          const change = typeof rule.change === 'string' ? changeNamed(rule.change, instruction) : rule.change;
          return change ? [[rule, change] as const] : [];
        })
        .sort(([, a], [, b]) => a.stage - b.stage);
      this.resolved.set(name, own);
    }
    return own;
  }
}

function isMet(rule: Rule, { cpu, instruction }: QuirkStep, batch: Batch, index: number): boolean {
  if (!rule.if) return true;
  const { words } = emptyState(batch.width);
  cpu.save(words, 0, words.length);
  return holds(rule.if, { instruction, before: { words, memory: batch.initial.view(index).memory }, ram: batch.ram });
}
