/** What the two profiles' exceptions have in common. */
import type { LogRecord } from '../record.ts';
import type { Op } from './code.ts';
import type { Account, Run } from './run.ts';

export interface Step {
  readonly before: LogRecord;
  readonly next: LogRecord;
  readonly op: Op;
}

export interface Exceptions {
  /** The account in which the instruction runs, and nothing else happens. Or else why the step cannot be checked. */
  plain(step: Step): Account | string;
  /** The accounts in which an exception comes from outside the instruction, if the next record could be in one. */
  others(step: Step): Account[];
  /** For a step that no account fits: why it is still no finding, if so. */
  excuse(step: Step, plain: Run): string | undefined;
  /** The words that an entry leaves UNKNOWN, though every CPU is seen to keep them. */
  readonly loose: readonly number[];
  /** Told of the account that a step has turned out to have. */
  learn(step: Step, run: Run): void;
}
