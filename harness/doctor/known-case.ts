import type { StateText } from '../../corpora/case/case.ts';
import type { Shape } from '../../corpora/case/stream-shapes.ts';
import type { Outcome } from '../../emulator/state.ts';
import type { Isa } from '../../emulator/table/encoding.ts';

/** Where the target has memory. */
export interface Places {
  readonly code: number;
  readonly data: number;
}

/** A known case. It is left out where the CPU lacks its instructions or its state. */
export interface KnownCase {
  readonly text: string;
  /** By instruction set, the instructions with commas between them. */
  readonly code: Readonly<Partial<Record<Isa, string>>>;
  readonly initial?: StateText;
  /** How the core ends it; by default `ok`. */
  readonly outcome?: Outcome;
  /** The keys that count, besides the outcome; by default all. */
  readonly only?: readonly string[];
}

/** A case that fails if the adapter makes one mistake, with the means to tell that from a fault of the emulator. */
export interface MistakeCheck extends KnownCase {
  readonly name: string;
  /** What a failure means, given that the probes before it passed. */
  readonly advice: string;
  /** Runs first, to leave state behind. */
  readonly before?: KnownCase;
  /** The keys that the mistake would spoil; by default any. A difference in others alone is the emulator's. */
  readonly spoils?: readonly string[];
  /** The same instructions, where the mistake cannot show. If this fails too, the fault is the emulator's. */
  readonly control?: KnownCase;
  /** Another instruction that the mistake would spoil. If this passes, the fault is the emulator's. */
  readonly second?: KnownCase;
  /** The shape of stream that has such cases. An adapter that declines it gets none. */
  readonly shape?: Shape;
  /** The code as an adapter with the mistake would need it. If that runs right, the mistake is certain. */
  readonly asMistaken?: KnownCase['code'];
  /** Only a crash or a hang counts, and `unsupported` is a fine answer. */
  readonly survival?: boolean;
}

/** Probes in an order in which each leans only on those before it, and on the foundations. */
export interface Topic {
  readonly name: string;
  readonly probes: readonly MistakeCheck[];
  /** Whether every later topic leans on it. */
  readonly isFoundation?: boolean;
  /** Whether none of its probes leans on another. */
  readonly isLoose?: boolean;
}

export const MOVS_5: KnownCase = { text: 'movs r0, #5', code: { a32: 'e3b00005', t32: '2005' } };

/** Code that is the same words in both instruction sets, as that of coprocessors is. */
export function inBothSets(words: string): KnownCase['code'] {
  return { a32: words, t32: words.replace(/(\w{4})(\w{4})/g, '$1 $2') };
}
