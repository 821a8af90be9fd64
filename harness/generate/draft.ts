import type { Instruction } from '../../emulator/table/decoder.ts';

/** A stream before it has states. */
export interface Draft {
  /** With `dataWord` for its data. The first one's context says whether it starts inside an IT block. */
  readonly instructions: readonly Instruction[];
  /** Without this the generator places it, and moves it if its literals need that. */
  readonly address?: number;
  /** Where the generator places it: how far past a multiple of 4. By default that is drawn. */
  readonly phase?: number;
  readonly writable?: boolean;
  /** Where more states would show little, or cost much. It grows with the usual number, but 0 always means one. */
  readonly mostStates?: number;
  /** It is one instruction, which after those states gets more with its operands at their boundaries. */
  readonly atBoundaries?: boolean;
  /** The most instructions that a run may take, where that is more than usual. */
  readonly steps?: number;
  /** What lines of the data page hold, by their number in it. The others are drawn. */
  readonly lines?: ReadonlyMap<number, Int32Array>;
  /** Has the last word on each state that is drawn. */
  readonly prepare?: (words: Int32Array) => void;
}
