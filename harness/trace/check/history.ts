/** The last records of a log, by step. A step has the number of the record that it starts from, counting from 1. */
import { FPSCR, USER_WORDS } from '../../../emulator/state.ts';
import { LogRecord, SHOWN_SPSR } from '../record.ts';
import type { Op } from './code.ts';

/** A store further back cannot be shown when a load disagrees with it. */
const KEPT = 1 << 15;
/** A kept record has its words up to the SPSR, and then how many words of the FP registers it shows. */
const STRIDE = SHOWN_SPSR + 2;
const FP_STRIDE = USER_WORDS - FPSCR;

/** All but the last two lie in flat arrays, since a ring of objects would miss the cache at every step. */
export class History {
  /** How many records there have been. */
  count = 0;
  private readonly last = [new LogRecord(), new LogRecord()];
  /** The parts of those two that are kept. Copying from a view is quicker than a loop. */
  private readonly heads = this.last.map(({ words }) => words.subarray(0, SHOWN_SPSR + 1));
  private readonly tails = this.last.map(({ words }) => words.subarray(FPSCR));
  private readonly words = new Int32Array(KEPT * STRIDE);
  private readonly fpWords = new Int32Array(KEPT * FP_STRIDE);
  private readonly lines = new Float64Array(KEPT);
  private readonly ops = new Array<Op | undefined>(KEPT).fill(undefined);

  /** Returns its own copy, which lasts until two more have come. */
  add(record: LogRecord): LogRecord {
    const own = this.last[++this.count & 1];
    this.keep(own, (this.count - 2) & (KEPT - 1));
    this.ops[this.count & (KEPT - 1)] = undefined;
    return own.copy(record);
  }

  has(step: number): boolean {
    return step >= 1 && step <= this.count && step > this.count - KEPT;
  }

  recordAt(step: number): LogRecord {
    return step >= this.count - 1 ? this.last[step & 1] : this.keptAt(step & (KEPT - 1));
  }

  /** The step's instruction, if it is known and has run. */
  opAt(step: number): Op | undefined {
    return this.has(step) ? this.ops[step & (KEPT - 1)] : undefined;
  }

  setOp(step: number, op: Op | undefined): void {
    this.ops[step & (KEPT - 1)] = op;
  }

  private keep({ line, vectorWords }: LogRecord, slot: number): void {
    this.words.set(this.heads[slot & 1], slot * STRIDE);
    this.words[slot * STRIDE + STRIDE - 1] = vectorWords;
    this.lines[slot] = line;
    if (vectorWords > 0) this.fpWords.set(this.tails[slot & 1], slot * FP_STRIDE);
  }

  private keptAt(slot: number): LogRecord {
    const record = new LogRecord();
    record.words.set(this.words.subarray(slot * STRIDE, slot * STRIDE + SHOWN_SPSR + 1));
    record.words.set(this.fpWords.subarray(slot * FP_STRIDE, (slot + 1) * FP_STRIDE), FPSCR);
    record.vectorWords = this.words[slot * STRIDE + STRIDE - 1];
    record.line = this.lines[slot];
    return record;
  }
}
