import type { BinaryCase } from '../../corpora/case/case.ts';
import { decodeCase } from '../../corpora/case/instructions.ts';
import type { State } from '../../corpora/case/state.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { States } from '../states.ts';
import { type Machine, referenceMachine } from './machine.ts';

export interface Traced {
  /** Missing where it runs over the end of the stream. */
  readonly instruction: Instruction | undefined;
  readonly address: number;
  /** Just after the instruction. */
  readonly cpu: Cpu;
}

/** By width. Triage starts the core so often that a fresh buffer would cost more than the run. */
const scratch = new Map<number, States>();

function emptyScratch(width: number): States {
  const states = scratch.get(width) ?? new States(width);
  scratch.set(width, states);
  states.truncate(0);
  return states;
}

export function presentState(machine: Machine, width: number): State {
  const states = emptyScratch(width);
  machine.save(states);
  return states.get(0);
}

/** The reference core at the start of a case. Run nothing else on the core until it is done with. */
export function machineAt(given: BinaryCase, machine: Machine = referenceMachine(given.profile)): Machine {
  const { stream, initial } = given;
  const states = emptyScratch(initial.words.length);
  states.addInitial(initial);
  machine.setStream(stream, decodeCase(given));
  machine.load(states, 0);
  return machine;
}

/** Steps the reference core through a case. */
export function* trace(given: BinaryCase, limit: number): Generator<Traced> {
  const machine = machineAt(given);
  const { cpu } = machine;
  while (machine.running && machine.steps < limit) {
    const address = cpu.pc >>> 0;
    machine.step();
    yield { instruction: machine.last, address, cpu };
  }
}
