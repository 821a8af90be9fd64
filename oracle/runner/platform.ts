import type { Ram } from '../../corpora/case/ram.ts';
import type { Batch } from '../batch.ts';
import type { Child } from '../process/child.ts';
import { NO_WITNESS } from '../reasons.ts';
import type { States } from '../states.ts';
import type { GuardedCode } from './guard.ts';
import type { Image } from './image.ts';

/** A runner's first word. */
export const READY = 0x66696461;
/** More answers than a runner holds back, so after a failure the guilty case is among this many. */
export const MAX_UNSENT = 640;

/** The consecutive cases `first` up to but not including `end`, and how they run. Without an image they cannot. */
export interface Job {
  readonly image: Image | undefined;
  /** Why it has none. */
  readonly refusal: string | undefined;
  readonly first: number;
  end: number;
  /** Stands in for the image's words, and holds the streams of neighbouring jobs too. */
  pack?: GuardedCode;
  /** No case lists memory, and the runner is to look for a stray store only after the last. */
  looksOnce?: boolean;
}

/** Takes bytes to a runner. */
export interface Wire {
  send(bytes: Uint8Array): void;
}

export type Failure = 'crash' | 'timeout';

/** One running guest runner. */
export interface RunnerConnection {
  readonly pid: number | undefined;
  /** Sends the words and appends the answers to `into` until it holds `count`, or the runner fails. */
  exchange(request: Int32Array, into: States, count: number): Promise<Failure | undefined>;
  stop(): Promise<void>;
}

/** One way to start a guest runner for one profile, and what it can safely run. */
export interface Platform {
  readonly command: readonly string[];
  /** Goes before the command to confine it, on a host where that works. */
  readonly launcher?: readonly string[];
  /** The words that the runner reads first. It answers with READY. */
  readonly hello: Int32Array;
  /** What it answers instead, to show that it has understood. */
  readonly ready?: number;
  /** It takes the state words of each case of a request but the first as their exclusive OR with those before. */
  readonly takesChanges?: boolean;
  /** For a runner that does not have the process's standard input and output to itself. */
  wire?(child: Child, receive: (chunk: Uint8Array) => void): Wire;
  /** Starts a runner that does not talk over its standard streams. */
  readonly connect?: () => Promise<RunnerConnection>;
  /** Why its runner answers `unsupported`, if it ever does. */
  readonly declines?: string;
  /** Whether it can give cases this range. By default it has the usual map alone. */
  maps?(ram: Ram): boolean;
  /** Splits all of a batch into jobs, in order. */
  plan(batch: Batch): Job[];
}

/** Joins neighbouring cases that share an image, or a reason to have none. */
export function jobsOf(batch: Batch, imageFor: (index: number) => Image | string): Job[] {
  const jobs: Job[] = [];
  let last: Image | string | undefined;
  for (let index = 0; index < batch.count; index++) {
    const planned = imageFor(index);
    const next = batch.referenceRuns[index].behaviours.length > 0 ? NO_WITNESS : planned;
    if (next === last) jobs[jobs.length - 1].end++;
    else {
      const [image, refusal] = typeof next === 'string' ? [undefined, next] : [next, undefined];
      jobs.push({ image, refusal, first: index, end: index + 1, pack: undefined, looksOnce: false });
    }
    last = next;
  }
  return jobs;
}
