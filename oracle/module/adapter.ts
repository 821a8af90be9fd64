import type { CpuName } from '../../emulator/profile.ts';
import type { Outcome } from '../../emulator/state.ts';
import type { Isa } from '../../emulator/table/encoding.ts';
import type { Description } from '../protocol/description.ts';

export interface Region {
  address: number;
  bytes: Uint8Array;
}

/** A case as an adapter gets it. All numbers are unsigned, and the arrays are the adapter's to change and return. */
export interface AdapterCase {
  cpu: CpuName;
  /** The instruction set at the start. */
  isa: Isa;
  /** The stream in memory order. It goes at `start`. */
  code: Uint8Array;
  /** Run while `start <= pc && pc < end`, or until the first exception. */
  start: number;
  end: number;
  /** Stores to the code succeed. Only an adapter whose `shapes` has `changing: true` gets such a case. */
  writable?: boolean;
  /** After this many instructions the run counts as endless, and its outcome is `timeout`. */
  limit?: number;
  /** R0 to R15. R15 is `start`: the address of the instruction, with no offset and no Thumb bit. */
  registers: Uint32Array;
  /** NZCVQ and GE, in their places. */
  apsr: number;
  fpscr: number;
  /** 64 words: Sn is `vectors[n]`, and Dn is `vectors[2n]` below `vectors[2n + 1]`. */
  vectors: Uint32Array;
  /** All that the stream may touch, with its contents. */
  memory: Region[];
  /** The address of the 4 KiB page that holds the data. */
  dataPage?: number;
  /** The range that code and data lie in, if the adapter or `--ram` names one. */
  ram?: { address: number; size: number };
  /** Other state by its key in the case format: all privileged keys, and `itstate` or `endianstate` unless zero. */
  system: Record<string, number>;
}

/** One load or store of data. Instruction fetches are left out. */
export interface AdapterAccess {
  write: boolean;
  address: number;
  /** In bytes. */
  size: number;
  /** These two are compared on the ARM7TDMI, where they are given. */
  sequential?: boolean;
  locked?: boolean;
}

/** The state in which a run ended. What an adapter never returns is not compared. */
export interface AdapterState {
  /** By default `ok`: the PC left the stream. After an exception, R15 is the instruction that raised it. */
  outcome?: Outcome;
  /** R0 to R15, signed or unsigned. */
  registers: ArrayLike<number>;
  /** Bits other than the flags are ignored, so a whole CPSR or xPSR will do. */
  apsr: number;
  isa?: Isa;
  fpscr?: number;
  /** 32 words for D0 to D15, or 64. */
  vectors?: ArrayLike<number>;
  /** At least the regions that the case listed. */
  memory?: readonly { address: number; bytes: ArrayLike<number> }[];
  system?: Readonly<Record<string, number>>;
  /** The run's data accesses, in order. */
  accesses?: readonly AdapterAccess[];
  /** The run's cycles with no wait states: their total, or the ARM7TDMI's N, S and I cycles. */
  cycles?: number | { n: number; s: number; i: number };
  /** Registers and flags that the emulator does not know in this case, such as `r1` or `APSR.C`. */
  unknown?: readonly string[];
}

/** Where there is no final state, `error` may say why. */
export type AdapterResult = AdapterState | { outcome: 'unsupported' | 'timeout' | 'crash'; error?: string };

/** The default export of the file that `module:PATH` names. */
export interface Adapter extends Description {
  /** Runs one case. A throw is a `crash`, and an endless loop a `timeout`, of that case alone. */
  run(testCase: AdapterCase): AdapterResult | Promise<AdapterResult>;
}
