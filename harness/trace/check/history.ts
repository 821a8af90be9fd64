/** The last records of a log, by step. A step has the number of the record that it starts from, counting from 1. */
import { LogRecord } from '../record.ts';
import type { Op } from './code.ts';

const KEPT = 1 << 12;

export class History {
  /** How many records there have been. */
  count = 0;
  private readonly records = Array.from({ length: KEPT }, () => new LogRecord());
  private readonly ops = new Array<Op | undefined>(KEPT).fill(undefined);

  /** Returns its own copy. */
  add(record: LogRecord): LogRecord {
    const slot = ++this.count & (KEPT - 1);
    this.ops[slot] = undefined;
    return this.records[slot].copy(record);
  }

  has(step: number): boolean {
    return step >= 1 && step <= this.count && step > this.count - KEPT;
  }

  recordAt(step: number): LogRecord {
    return this.records[step & (KEPT - 1)];
  }

  /** The step's instruction, if it is known and has run. */
  opAt(step: number): Op | undefined {
    return this.has(step) ? this.ops[step & (KEPT - 1)] : undefined;
  }

  setOp(step: number, op: Op | undefined): void {
    this.ops[step & (KEPT - 1)] = op;
  }
}
