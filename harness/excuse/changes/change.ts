/** A small change to the core, of the kind that an emulator's author makes by mistake, and the tools to build one. */

import { copyInSlab } from '../../../corpora/case/slab.ts';
import { CORE_ROLES, registerIn } from '../../../corpora/known/facts/encoding.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import type { Memory } from '../../../emulator/memory.ts';
import { type Effect, withSwitch } from '../../../emulator/quirks/effects.ts';
import type { Switch } from '../../../emulator/quirks/registry.ts';
import { SP } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Operation } from '../../../emulator/table/encoding.ts';
import type { Fields } from '../../../emulator/table/pattern.ts';

/** The order in which changes to one instruction apply. Each of the first two throws away the operation before it. */
export const DECODING = 0;
export const OPERANDS = 1;
export const EXECUTING = 2;

/** It belongs to no one encoding, and leaves alone an instruction that lacks what it is about. */
export interface Change {
  /** Files of known divergences hold it, so it must keep its meaning. */
  readonly id: string;
  /** What the emulator does, as a clause. */
  readonly text: string;
  readonly stage: number;
  readonly does: Effect;
  /** It changes only accesses or cycles. */
  readonly isOfBus?: boolean;
}

/** A stream's cases run one after another, so a change keeps what it has made of this many instructions. */
const REMEMBERED = 8;

/** A change that puts another instruction in each one's place. */
export function replacing(
  id: string,
  text: string,
  stage: number,
  replace: (instruction: Instruction) => Instruction | undefined,
): Change {
  const [given, others]: Instruction[][] = [[], []];
  let next = 0;
  const does: Effect = ({ instruction, execute }) => {
    let at = given.indexOf(instruction);
    if (at < 0) {
      at = next++ % REMEMBERED;
      [others[at], given[at]] = [replace(instruction) ?? instruction, instruction];
    }
    execute(others[at]);
  };
  return { id, text, stage, does };
}

/** A change to what an instruction does once its condition has passed. */
export function operating(
  id: string,
  text: string,
  operationOf: (instruction: Instruction) => Operation | undefined,
  stage: number = EXECUTING,
): Change {
  return replacing(id, text, stage, (instruction) => {
    const run = operationOf(instruction);
    return run && { ...instruction, run };
  });
}

/** The operation under one of the core's switches. */
export function switched(name: Switch, run: Operation): Operation {
  return (cpu) => withSwitch(cpu, name, run, cpu);
}

/** Makes each family of changes once for each key. */
export function family<T extends unknown[]>(make: (...key: T) => Change[]): (...key: T) => readonly Change[] {
  const made = new Map<string, Change[]>();
  return (...key) => {
    const changes = made.get(key.join()) ?? make(...key);
    made.set(key.join(), changes);
    return changes;
  };
}

/** The instruction's operation, had it these fields. */
export function withFields({ encoding, fields, context, status, run }: Instruction, others: Fields): Operation {
  if (!encoding || status === 'undefined') return run;
  const all = { ...fields, ...others };
  return (context.profile.chip && encoding.rules.onChip?.(all, context)?.run) || encoding.rules.decode(all, context);
}

/** A register that the instruction does not use, to hold an operand for it. */
export function spareIn(instruction: Instruction): number | undefined {
  const used = CORE_ROLES.map((role) => registerIn(instruction, role));
  for (let n = SP - 1; n > 0; n--) if (!used.includes(n) && !((instruction.fields.register_list >>> n) & 1)) return n;
  return undefined;
}

/** What a detour does to each access. */
export interface Route {
  /** No address is refused. */
  readonly isBoundless?: boolean;
  address?(address: number, size: number): number;
  loaded?(value: number, address: number, size: number): number;
  /** Nothing, for a store that is lost. */
  stored?(value: number, size: number): number | undefined;
}

/** Memory as it is seen through a route. */
export class Detour implements Memory {
  private readonly memory: Memory;
  private readonly route: Route;

  constructor(memory: Memory, route: Route) {
    this.memory = memory;
    this.route = route;
  }

  allows(address: number, size: number, access: number): boolean {
    return this.memory.allows(this.at(address, Math.min(size, 4)), size, access) || this.route.isBoundless === true;
  }

  read8(address: number): number {
    return this.loaded(this.memory.read8(this.at(address, 1)), address, 1) & 0xff;
  }

  read16(address: number): number {
    return this.loaded(this.memory.read16(this.at(address, 2)), address, 2) & 0xffff;
  }

  read32(address: number): number {
    return this.loaded(this.memory.read32(this.at(address, 4)), address, 4) | 0;
  }

  write8(address: number, value: number): void {
    const stored = this.stored(value, 1);
    if (stored !== undefined) this.memory.write8(this.at(address, 1), stored);
  }

  write16(address: number, value: number): void {
    const stored = this.stored(value, 2);
    if (stored !== undefined) this.memory.write16(this.at(address, 2), stored);
  }

  write32(address: number, value: number): void {
    const stored = this.stored(value, 4);
    if (stored !== undefined) this.memory.write32(this.at(address, 4), stored);
  }

  private at(address: number, size: number): number {
    return (this.route.address?.(address, size) ?? address) | 0;
  }

  private loaded(value: number, address: number, size: number): number {
    return this.route.loaded?.(value, address, size) ?? value;
  }

  private stored(value: number, size: number): number | undefined {
    return this.route.stored ? this.route.stored(value, size) : value;
  }
}

export function runThrough(cpu: Cpu, route: Route, run: Operation): void {
  const { memory } = cpu;
  cpu.memory = new Detour(memory, route);
  run(cpu);
  cpu.memory = memory;
}

/** What an operation leaves in the processor. */
export type Trace = Pick<Cpu, 'r' | 'apsr' | 'fpscr' | 'executionState' | 'nextPc' | 'exception' | 'exclusiveSize'>;

export function traceOf({ r, apsr, fpscr, executionState, nextPc, exception, exclusiveSize }: Cpu): Trace {
  return { r: copyInSlab(r), apsr, fpscr, executionState, nextPc, exception, exclusiveSize };
}

const NO_STORES: Route = { stored: () => undefined };

/** What an operation would leave. It changes nothing, and only its reads are seen on the bus. */
export function runAside(cpu: Cpu, run: Operation): Trace {
  const before = traceOf(cpu);
  runThrough(cpu, NO_STORES, run);
  const after = traceOf(cpu);
  cpu.r.set(before.r);
  cpu.apsr = before.apsr;
  cpu.fpscr = before.fpscr;
  cpu.executionState = before.executionState;
  cpu.nextPc = before.nextPc;
  cpu.exception = before.exception;
  cpu.exclusiveSize = before.exclusiveSize;
  return after;
}

/** Likewise, but with nothing seen on the bus. */
export function dryRun(cpu: Cpu, run: Operation): Trace {
  const { isWatched } = cpu;
  cpu.isWatched = false;
  const after = runAside(cpu, run);
  cpu.isWatched = isWatched;
  return after;
}
