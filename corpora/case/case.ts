import type { CpuName, Profile } from '../../emulator/profile.ts';
import type { Isa } from '../../emulator/table/encoding.ts';
import type { StateKey } from './key.ts';
import type { Range, State } from './state.ts';
import type { Stream } from './stream.ts';

export const CASE_FORMAT = 1;

/** Hex bytes in address order, by hex address. */
export type MemoryText = Record<string, string>;

/** A state as files and the line protocol spell it: hex strings by key, `isa`, `outcome` and `memory`. */
export interface StateText {
  memory?: MemoryText;
  [key: string]: string | MemoryText | undefined;
}

/** A case as it stands in a file. */
export interface Case {
  format: typeof CASE_FORMAT;
  name?: string;
  cpu?: CpuName;
  /** `ADDRESS:SIZE`: the range that holds the code and the data page. */
  ram?: string;
  isa: Isa;
  code: string[];
  /** The stream may store to its own bytes. */
  writable?: boolean;
  initial: StateText;
  expected?: StateText;
}

/** A state of which only some keys and memory ranges were given. */
export interface PartialState {
  readonly state: State;
  readonly keys: readonly StateKey[];
  readonly ranges: readonly Range[];
}

/** A case in the form that backends run. The initial PC and T bit are the stream's. */
export interface BinaryCase {
  readonly profile: Profile;
  readonly stream: Stream;
  readonly initial: State;
}

/** A case as read from text. */
export interface ParsedCase extends BinaryCase {
  readonly name: string | undefined;
  /** The memory ranges that `initial` listed. */
  readonly ranges: readonly Range[];
  readonly expected: PartialState | undefined;
  /** It was a vector of SingleStepTests. With an `obstacle`, it has nothing of that but the instruction. */
  readonly vector?: { readonly obstacle?: string };
}
