import type { Settings, Totals } from '../../corpora/campaign/campaign.ts';
import type { BackendInfo, Fault, Finding } from '../../corpora/campaign/finding.ts';
import { BackendError, InputError, messageOf } from '../../corpora/text/errors.ts';
import type { CoverageRecords } from './coverage-records.ts';

/** One batch of a campaign, as plain data that can cross to another process or machine. */
export interface Task {
  readonly settings: Settings;
  readonly index: number;
  readonly cases: number;
  /** The ids of the findings that the campaign has, which need no shrinking. */
  readonly seen: readonly string[];
  /** What those that are not known come to, which tells a further fault in an encoding from the first. */
  readonly faults?: readonly Fault[];
  /** The ids of the accepted entries that excuse nothing, since they are fixed. */
  readonly fixedEntries?: readonly string[];
  /** The campaign has time to meet each encoding again, and no baseline that a finding could be mistaken for. */
  readonly mayPostpone?: boolean;
  /** The findings of the previous build that the campaign has. */
  readonly fixed?: readonly Fault[];
}

export interface TaskResult {
  readonly totals: Totals;
  /** Coverage that the totals do not have yet. */
  readonly coverage?: CoverageRecords;
  readonly findings: Finding[];
  /** What only the previous build gets wrong. */
  readonly fixed?: Finding[];
  readonly notes: string[];
  /** As they are known by now: a command need not give its version before its first answer. */
  readonly backends?: readonly BackendInfo[];
}

/** Somewhere that tasks run. */
export interface Executor {
  /** How many tasks to keep under way. It may change as the campaign goes. */
  readonly slots: number;
  /**
   * Once the campaign is `stopping`, it may give a task back with no result. It calls `onDiffering` where the batch has
   * something to shrink, which the campaign then waits for beyond its time.
   */
  run(task: Task, stopping?: AbortSignal, onDiffering?: () => void): Promise<TaskResult | undefined>;
  close(): Promise<void>;
}

/** How many workers a task may lose before the campaign gives up. */
export const ATTEMPTS = 3;

/** An error as plain data. */
export interface Failure {
  readonly badInput: boolean;
  readonly message: string;
}

export function failureOf(error: unknown): Failure {
  return { badInput: error instanceof InputError, message: messageOf(error) };
}

export function errorFrom({ badInput, message }: Failure): Error {
  return badInput ? new InputError(message) : new BackendError(message);
}
