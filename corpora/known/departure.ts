import type { Instruction } from '../../emulator/table/decoder.ts';
import type { BinaryCase } from '../case/case.ts';
import type { State } from '../case/state.ts';
import type { Moment } from './facts/index.ts';

/** How one backend departs from the core, narrowed down to the instruction at fault. */
export interface Departure {
  readonly case: BinaryCase;
  readonly instruction: Instruction;
  /** The name under which a finding would list the instruction. */
  readonly encoding: string;
  /** The core's state just before the instruction last ran. Few entries ask, and it takes a run. */
  before(): State;
  readonly core: State;
  readonly backend: State;
  /** The keys in which the two differ. */
  readonly fields: readonly string[];
  /** The case has other instructions too, besides an IT. Once it is reduced, the departure needs them. */
  readonly between?: boolean;
  /** What the backend said as it died. */
  readonly lastWords?: string;
}

export function momentOf({ instruction, before, case: { stream } }: Departure): Moment {
  return { instruction, before: before(), ram: stream.ram };
}
