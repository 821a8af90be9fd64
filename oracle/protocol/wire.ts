import type { Bus } from '../../corpora/case/bus.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import type { State } from '../../corpora/case/state.ts';
import type { Bits } from '../../corpora/known/bits.ts';
import type { Batch } from '../batch.ts';

/** An answer as it came: a line, or the words of a binary message. */
export type Message = string | Int32Array;

/** A message, or a count of answers in a row that are word for word the core's results, as nearly all are. */
export type Reply = Message | number;

/** The cases whose answers are awaited: those that `indices` has from `next` up to but not including `end`. */
export interface Awaited {
  readonly batch: Batch;
  readonly indices: readonly number[];
  next: number;
  readonly end: number;
}

/** Cuts what a command writes into messages. */
export interface Splitter {
  /** One that can tell a right answer where it lies only counts it, and moves `awaited` on with each answer. */
  push(chunk: Buffer, awaited?: Awaited): Reply[];
  /** What has come of the next message, as text. */
  readonly partial: string;
}

export interface Answer {
  /** The final state, perhaps as a record that States can take as it is, or an outcome that has none. */
  readonly result: State | Int32Array | number;
  readonly bus?: Bus;
  /** What the emulator does not know in this case. */
  readonly unknown?: Bits;
  /** Why there is no final state, if the command said. */
  readonly error?: string;
  /** That of the program which ran the case, where it is not the greeting's. */
  readonly version?: string;
}

/** One way to spell cases and answers on a command's pipes. */
export interface Wire {
  /** The keys (and `memory`) that the command has never reported. */
  readonly unreported: ReadonlySet<string>;
  /** For a command that is started anew: what it is sent first, and how its output is read. */
  open(): { opening?: string; splitter: Splitter };
  /**
   * What to write for a batch's cases of these indices, piece by piece. It names no state but the `keys`. `careful` asks
   * for each answer to be flushed at once.
   */
  pack(batch: Batch, keys: readonly StateKey[], indices: readonly number[], careful: boolean): Iterable<Uint8Array>;
  /** Takes back pieces that the command has read, or never will. */
  recycle?(pieces: readonly Uint8Array[]): void;
  /** An InputError says what is wrong with the answer. */
  read(answer: Message, batch: Batch, index: number): Answer;
}
