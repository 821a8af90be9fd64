/** The lines of mGBA's `trace`: sixteen registers, the CPSR, and the instruction. */
import { LogError, type LogFormat, PSR } from '../record.ts';
import { isBlank, LineReader } from './lines.ts';

export const MGBA_LINE = /(?:[\da-f]{8}[ \t]+){16}cpsr:/i;
/** A line that has lost its end, or some of its registers. */
const DAMAGED = /(?:\b[\da-f]{8}[ \t]+){4}|^[\da-f]{8}[ \t]+[\da-f]{8}|[\da-f]{8}[ \t]+cpsr:/i;
const COLON = 58;
const BAR = 124;

export class MgbaReader extends LineReader {
  readonly format: LogFormat = {
    name: 'mgba',
    product: 'mgba',
    unit: 'line',
    cpu: 'arm7tdmi',
    pcLeads: [1],
    blocks: false,
    notes: [],
  };

  protected read(bytes: Buffer, start: number, end: number): void {
    let missing = this.missingFrom(bytes, start, end);
    if (missing !== undefined) {
      const text = bytes.toString('latin1', start, end);
      const at = text.search(MGBA_LINE);
      if (at >= 0) missing = this.missingFrom(bytes, start + at, end);
      else if (!DAMAGED.test(text) && !(this.isUnfinished && /^[\da-f ]+$/i.test(text))) return;
    }
    this.record.line = this.line;
    if (missing === undefined) this.sink(this.record);
    else if (this.isUnfinished) this.noteCut(this.line);
    else throw new LogError(this.line, `${missing} is missing from this line of mGBA's trace`);
  }

  /** Fills the record, and returns the first thing that the line lacks. */
  private missingFrom(bytes: Buffer, start: number, end: number): string | undefined {
    const { record } = this;
    let at = start;
    for (let n = 0; n <= PSR; n++) {
      while (isBlank(bytes[at])) at++;
      if (n === PSR && bytes[at + 4] !== COLON) return 'the CPSR';
      if (n === PSR) for (at += 5; isBlank(bytes[at]); ) at++;
      if (this.hexAt(bytes, at, end) !== at + 8) return n === PSR ? 'the CPSR' : 'a register';
      record.words[n] = this.value;
      at += 8;
    }
    while (at < end && (isBlank(bytes[at]) || bytes[at] === BAR)) at++;
    const digits = this.hexAt(bytes, at, end) - at;
    record.word = this.value;
    record.hasWord = (digits === 4 || digits === 8) && at + digits < end;
    return undefined;
  }
}
