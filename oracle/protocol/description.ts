import type { CpuName } from '../../emulator/profile.ts';
import type { Need } from '../../emulator/system/m/needs.ts';
import type { Lack } from '../lacks.ts';

/** What an emulator may say about itself. */
export interface Description {
  /** What reports and known divergences call it. */
  readonly name?: string;
  readonly version?: string;
  /** The CPUs that it emulates; by default all. A campaign defaults to the first. */
  readonly cpus?: readonly CpuName[];
  /** Cases that need one of these features, or end in one of these outcomes, are skipped. */
  readonly lacks?: readonly Lack[];
  /** What it models of the M profile beyond plain exceptions. Only then does it get such cases, and their keys. */
  readonly has?: readonly Need[];
  /** State to leave out of comparisons, such as `FPSCR.IDC` or `d16`. */
  readonly ignore?: readonly string[];
  /** Where code and data must lie, as `ADDRESS:SIZE`, such as `0x02000000:256K`. */
  readonly ram?: string;
  /** Shapes of stream that it declines (false) or opts in to (true). */
  readonly shapes?: Readonly<Record<string, boolean>>;
  /** How often to run each case, for a JIT that interprets code at first. Every run is compared. */
  readonly runs?: number;
}

export interface Greeting extends Description {
  /** The version of binary batches that it offers to speak. */
  readonly binary?: number;
  /** It takes batches that leave out the vector registers, which are three quarters of a state. */
  readonly omitsVectors?: boolean;
}

export function greetingLine(
  { name, version, cpus, lacks, has, ignore, ram, shapes, runs }: Description,
  binary?: number,
): string {
  return JSON.stringify({ backend: { name, version, cpus, lacks, has, ignore, ram, shapes, runs, binary } });
}

export function isGreeting(line: string): boolean {
  return /^\{\s*"backend"\s*:/.test(line);
}
