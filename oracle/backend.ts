import type { Ram } from '../corpora/case/ram.ts';
import type { CpuName } from '../emulator/profile.ts';
import type { Batch } from './batch.ts';
import type { States } from './states.ts';

/** The instructions after which a run counts as endless. */
export const STEP_LIMIT = 10_000_000;

/** Anything that can run cases, as target or as oracle. */
export interface Backend {
  /** As given on the command line. */
  readonly name: string;
  /** What known divergences call it: `qemu`, `unicorn`, `core`, or else its name. */
  readonly product: string;
  readonly version: string;
  /** How many states a stream should get: many where translating it is the cost, few where each case is. */
  readonly statesPerStream: number;
  /** A case costs it so little that a batch's own cost shows. */
  readonly suitsLargeBatches?: boolean;
  /** The CPUs that it emulates, if it says. A campaign defaults to its target's first. */
  readonly cpus?: readonly CpuName[];
  /** What it says that it lacks: see lacks.ts. It answers `unsupported` to cases that need any of it. */
  readonly lacking?: readonly string[];
  /** For an adapter, the optional parts of a Cortex-M that it says it has. Any other backend is offered them all. */
  readonly has?: readonly string[];
  /** State that it asks to have left out of comparisons, spelled as for `--ignore`. */
  readonly ignore?: readonly string[];
  /** The only memory that it has. */
  readonly ram?: Ram;
  /**
   * The shapes of stream that it declines (false) or opts in to (true). Every adapter has this, perhaps empty. A
   * backend without it takes all shapes, and answers `unsupported` where it must.
   */
  readonly shapes?: Readonly<Record<string, boolean>>;
  /** It knows architectures but no chip: a case that rests on a chip's behaviour is `unsupported`. */
  readonly architectureOnly?: boolean;
  /** It cannot be opened twice, so a campaign with it has one job. */
  readonly exclusive?: boolean;
  /** It runs even User-mode cases on a bare machine. Privileged ones always are. */
  readonly bareMetal?: boolean;
  /** The keys (and `memory`) that it has never reported. They are not compared. */
  readonly unreported?: ReadonlySet<string>;
  /** Which of `accesses` and `cycles` it has reported. */
  readonly reports?: ReadonlySet<string>;
  /** What users should be told about it, such as that its version is untested. */
  readonly notes?: readonly string[];
  /** Whether it can give a batch the memory that its `ram` asks for; by default it can. */
  maps?(batch: Batch): Promise<boolean>;
  /**
   * One final state for each case, in order. A case that cannot run is `unsupported`; one that kills or hangs the
   * backend is `crash` or `timeout`, even if that does not repeat. `remarks` says why. Only a broken backend rejects,
   * with a BackendError. Calls may overlap.
   */
  run(batch: Batch): Promise<States>;
  /** Has the next case run by a new process, in which no earlier case can have left anything. */
  restart?(): Promise<void>;
  close(): Promise<void>;
}
