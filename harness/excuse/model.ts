/** The core under a backend's diagnoses, which says exactly what that backend will do. */

import { encodingName } from '../../corpora/case/instructions.ts';
import { emptyState } from '../../corpora/case/state.ts';
import { type Condition, holds } from '../../corpora/known/condition.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import { FPSCR, PC } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import type { Batch, Group, Unknown } from '../../oracle/batch.ts';
import type { States } from '../../oracle/states.ts';
import type { Trial } from '../compare/trial.ts';
import { type ChangedRun, type ChangeSource, type FlatMemory, runChanged } from './changed-core.ts';
import type { Change } from './changes/change.ts';
import { changeNamed } from './changes/space.ts';

/** A change that a backend has in some encodings. */
export interface Rule<Owner = unknown> {
  /** The entry or the finding that it comes from. */
  readonly owner: Owner;
  readonly change: Change | string;
  readonly encodings: readonly string[];
  readonly if?: Condition;
}

/**
 * What a changed run leaves UNKNOWN must not excuse whatever the backend has there. Only two things may be: what goes
 * with an exception that the right run does not take, and the low bits of a branch target that the change has made
 * UNPREDICTABLE.
 */
export function unknownIn(run: ChangedRun, { reference, referenceRuns }: Batch, index: number): Unknown | undefined {
  const right = referenceRuns[index].unknown;
  const own = run.final.outcome(0) === reference.outcome(index) ? undefined : run.unknown;
  const isOpen = run.unspecifiedReason === 'unpredictable';
  if (!own && !isOpen) return right;
  const bits = new Int32Array(reference.width).map((_, word) => (right?.bits[word] ?? 0) | (own?.bits[word] ?? 0));
  if (isOpen) bits[PC] |= 3;
  return { bits, memory: [...(right?.memory ?? []), ...(own?.memory ?? [])] };
}

export function flatMemoryOf({ comparison, index }: Trial, backend: number): FlatMemory | undefined {
  if (!comparison.backends[backend].lacking?.includes('memory-fault')) return undefined;
  return (line) => comparison.results[backend].view(index).memory.has(line);
}

/** The rules of one encoding and their changes, in the order in which they apply. */
interface Resolved<Owner> {
  readonly rules: readonly Rule<Owner>[];
  readonly changes: readonly Change[];
}

export class Model<Owner> implements ChangeSource {
  readonly rules: readonly Rule<Owner>[];
  /** By the name of an encoding. */
  private readonly resolved = new Map<string, Resolved<Owner>>();
  /** Those that had a say in the last run. */
  private applied: Owner[] = [];
  /** Those of them that had it in one instruction with another. */
  private sharing: Owner[] = [];
  /** The case that is being run, and whose rules it is run under. */
  private running: { batch: Batch; index: number; only: readonly Owner[] | undefined } | undefined;
  /** In one batch, the owners that accounted for the last hit of each kind. */
  private lastIn: { batch: Batch; owners: Map<Group | number, readonly Owner[]> } | undefined;

  /** Whether no rule concerns the last stream. */
  private idleIn: { group: Group; isIdle: boolean } | undefined;

  constructor(rules: readonly Rule<Owner>[]) {
    this.rules = rules;
  }

  /** Runs a case, under all the rules or `only` those of some owners. Nothing where a change made the core throw. */
  run(batch: Batch, index: number, flat?: FlatMemory, only?: readonly Owner[]): ChangedRun | undefined {
    this.applied = [];
    this.sharing = [];
    this.running = { batch, index, only };
    const run = runChanged(batch, index, this, flat);
    this.running = undefined;
    return run;
  }

  changesOf(instruction: Instruction, cpu: Cpu): readonly Change[] {
    const { rules, changes } = this.rulesFor(instruction);
    if (rules.length === 0 || !this.running) return changes;
    const { batch, index, only } = this.running;
    const met = rules.filter(
      (rule) => (only?.includes(rule.owner) ?? true) && isMet(rule, instruction, cpu, batch, index),
    );
    for (const { owner } of met) {
      if (!this.applied.includes(owner)) this.applied.push(owner);
      if (met.length > 1 && !this.sharing.includes(owner)) this.sharing.push(owner);
    }
    return met.length === rules.length ? changes : changes.filter((_, i) => met.includes(rules[i]));
  }

  /** The fewest owners under whose rules the core gives just the backend's result, if it does. */
  predicts({ comparison, index }: Trial, backend: number): readonly Owner[] | undefined {
    if (this.rules.length === 0 || !comparison.takesQuirks || !comparison.ran(backend, index)) return undefined;
    const { batch } = comparison;
    const { group, strayed } = batch.referenceRuns[index];
    if (this.idleIn?.group !== group)
      this.idleIn = { group, isIdle: group.instructions.every((each) => this.rulesFor(each).rules.length === 0) };
    // A run that leaves the stream's own instructions may still meet a rule.
    if (this.idleIn.isIdle && !strayed && !group.stream.writable) return undefined;
    const flat = flatMemoryOf({ comparison, index }, backend);
    const isExact = (only?: readonly Owner[]): boolean => {
      const run = only?.length === 0 ? undefined : this.run(batch, index, flat, only);
      return run !== undefined && comparison.hasResult(backend, index, run.final, unknownIn(run, batch, index));
    };
    if (this.lastIn?.batch !== batch) this.lastIn = { batch, owners: new Map() };
    const last = this.lastIn.owners;
    // A flag is mostly wrong for the same reason in every stream, and all else for the same reason in one stream.
    const kind = wrongFpscr(comparison.results[backend], batch.reference, index) || group;
    const likely = last.get(kind);
    if (likely?.length === 1 && isExact(likely)) return likely;
    last.delete(kind);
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
    last.set(kind, owners);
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
      const pairs = this.rules
        .filter(({ encodings }) => encodings.includes(name))
        .flatMap((rule) => {
          const change = typeof rule.change === 'string' ? changeNamed(rule.change, instruction) : rule.change;
          return change ? [[rule, change] as const] : [];
        })
        .sort(([, a], [, b]) => a.stage - b.stage);
      own = { rules: pairs.map(([rule]) => rule), changes: pairs.map(([, change]) => change) };
      this.resolved.set(name, own);
    }
    return own;
  }
}

function wrongFpscr(results: States, reference: States, index: number): number {
  return results.words[results.offsets[index] + FPSCR] ^ reference.words[reference.offsets[index] + FPSCR];
}

function isMet(rule: Rule, instruction: Instruction, cpu: Cpu, batch: Batch, index: number): boolean {
  if (!rule.if) return true;
  const { words } = emptyState(batch.width);
  cpu.save(words, 0, words.length);
  return holds(rule.if, { instruction, before: { words, memory: batch.initial.view(index).memory }, ram: batch.ram });
}
