/** A load takes what it loads from the next record. Where each byte shows there is found by loading marked bytes. */
import { PC, USER_WORDS, VECTORS } from '../../../emulator/state.ts';
import { LogRecord } from '../record.ts';
import type { Op } from './code.ts';
import { type Supply, TRUSTED } from './memory.ts';
import type { Processor } from './processor.ts';

/** The mark of the first byte. Each word's is then a multiple of four, which the PC and the SP keep. */
const FIRST_MARK = 4;

const zeros: Supply = () => 0;
const marks: Supply = (index) => (index + FIRST_MARK) & 0xff;

/** What was loaded, given where a branch went. */
function branchValue({ isTableBranch }: Op, from: number, to: number): number {
  return isTableBranch ? (to - from - 4) >> 1 : to;
}

export class Loads {
  private readonly processor: Processor;
  private op: Op | undefined = undefined;
  private from = 0;
  private next = new LogRecord();
  private takesTrusted = false;

  constructor(processor: Processor) {
    this.processor = processor;
  }

  /** For memory that is not trusted, or with `takesTrusted` for all. */
  supplyFor(op: Op, from: number, next: LogRecord, takesTrusted: boolean): Supply {
    this.op = op;
    this.from = from;
    this.next = next;
    this.takesTrusted = takesTrusted;
    return this.supply;
  }

  /** Finds the op's routes, which may depend on the address. */
  findRoutes(op: Op, before: LogRecord): void {
    const { processor } = this;
    const { cpu, memory } = processor;
    const [plain, marked] = [zeros, marks].map((supply) => {
      memory.restart();
      memory.supply = supply;
      processor.load(before);
      processor.execute(op);
      const words = cpu.r.slice(0, USER_WORDS).fill(0, PC + 1, VECTORS);
      words[PC] = branchValue(op, before.words[PC], cpu.pc);
      return new Uint8Array(words.buffer);
    });
    op.routes = new Int16Array(memory.reads).fill(-1);
    for (let at = marked.length - 1; at >= 0; at--) {
      if (plain[at] === 0 && marked[at] >= FIRST_MARK) op.routes[marked[at] - FIRST_MARK] = at;
    }
  }

  private readonly supply: Supply = (index, trust, _, known) => {
    const { op, next } = this;
    const routes = op?.routes;
    if (!routes || index >= routes.length || (trust === TRUSTED && !this.takesTrusted)) return -1;
    const at = routes[index];
    if (at < 0) return -1;
    if (at >> 2 !== PC) return (next.words[at >> 2] >>> (at << 3)) & 0xff;
    const value = (branchValue(op, this.from, next.words[PC]) >>> (at << 3)) & 0xff;
    if (at & 3 || op.isTableBranch) return value;
    // Without interworking, the PC does not show bit 0.
    if (this.processor.cpu.profile.version < 5 && known >= 0) return value | (known & 1);
    return value | Number(this.processor.isThumb(next));
  };
}
