import type { StateKey } from '../../corpora/case/key.ts';
import type { State } from '../../corpora/case/state.ts';

/** What a reproducer needs that depends on where it runs. */
export interface ReproducerMachine {
  /** What kind of program it is. */
  readonly description: string;
  /** The files of assembly that set the case up and run it. */
  readonly runtime: readonly string[];
  readonly linkerOptions: string;
  /** The command that runs a program on QEMU. */
  readonly emulator: (program: string) => string;
  /** The state record to start from. */
  readonly words: Int32Array;
  readonly symbols: Record<string, number | boolean>;
  /** What follows the code, in place of a trap. */
  readonly ending?: readonly string[];
  /** Further entries of the `contents` table. */
  readonly contents?: readonly string[];
  /** The word of the record in which a run that ends in `final` leaves a key. None if it cannot be seen. */
  readonly wordOf: (key: StateKey, final: State) => number | undefined;
}

/** Why a finding cannot be shown on a platform. */
export interface Obstacle {
  readonly obstacle: string;
}
