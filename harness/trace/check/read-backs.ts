/** Loads of what the program has stored, and the evidence that they give of which of the two is wrong. */
import { hex } from '../../../corpora/text/hex.ts';
import { number } from '../../../reports/view/words.ts';
import type { Op, Tally } from './code.ts';
import type { History } from './history.ts';
import type { Processor } from './processor.ts';
import type { Dispute, Evidence } from './wrong-step.ts';

const MOST_OPEN = 1024;

/** A byte that a load has found other than it was stored. */
interface OpenDispute {
  readonly moment: number;
  readonly value: number;
  readonly load: Tally;
  readonly store: Tally;
}

/** Whether the store is the likelier culprit, by all that the log has shown of the two encodings. */
export function blamesStore(store: Tally, load: Tally): boolean {
  const share = ({ agreed, disagreed }: Tally): number => disagreed / (agreed + disagreed);
  return store.proven === load.proven ? share(store) > share(load) : store.proven > load.proven;
}

export class ReadBacks {
  private readonly processor: Processor;
  private readonly history: History;
  private readonly open = new Map<number, OpenDispute>();

  constructor(processor: Processor, history: History) {
    this.processor = processor;
    this.history = history;
  }

  /** After a run that is right, of the last step. */
  settle(op: Op): void {
    const { memory } = this.processor;
    memory.settle();
    if (memory.confirmed === 0) return;
    op.tally.agreed++;
    const store = memory.confirmed > 0 ? this.history.opAt(this.stepAt(memory.confirmed)) : undefined;
    if (store) store.tally.agreed++;
    for (let i = 0; this.open.size > 0 && i < memory.reads; i++) {
      const { address, value, known } = memory.readOf(i);
      const dispute = this.open.get(address);
      // Memory has the right value after all.
      if (dispute?.moment === memory.storedAt(address) && value === known) dispute.load.proven++;
      this.open.delete(address);
    }
  }

  /** The last run has read a trusted byte as something else. `load` is its evidence with the trusted bytes. */
  dispute(op: Op, seen: ReadonlyMap<number, number>, load: Evidence): Evidence | Dispute {
    const { processor, history, open } = this;
    const { memory } = processor;
    memory.restart();
    const [[address, value]] = seen;
    const moment = memory.storedAt(address);
    if (moment <= 1) return { ...load, note: `The program's file has other bytes at ${hex(address)}.` };
    const step = this.stepAt(moment);
    const store = history.opAt(step);
    op.tally.disagreed++;
    if (!store?.accessesMemory || store.isSystem || (store.isFp && history.recordAt(step).vectorWords === 0)) {
      return {
        ...load,
        note: `Or else step ${number(step)} has stored other bytes at ${hex(address)} than it should.`,
      };
    }
    store.tally.disagreed++;
    const earlier = open.get(address);
    if (earlier?.moment === moment && earlier.value === value && earlier.load !== op.tally) store.tally.proven++;
    if (open.size > MOST_OPEN) open.clear();
    open.set(address, { moment, value, load: op.tally, store: store.tally });

    processor.load(history.recordAt(step));
    const initial = processor.save();
    processor.execute(store);
    const [words, written, found] = [processor.save(), memory.written(), memory.found()];
    memory.restart();
    for (const at of written.keys()) if (memory.storedAt(at) !== 0 && memory.reads === 0) found.set(at, 0);
    const wrong = new Map(
      [...written].map(([at, byte]) => [at, (memory.storedAt(at) === moment ? seen.get(at) : undefined) ?? byte]),
    );
    if (!written.has(address)) return load;
    return {
      load,
      address,
      store: { step, ops: [store], initial, found, expected: { words, written }, actual: { words, written: wrong } },
    };
  }

  private stepAt(moment: number): number {
    return this.history.count - 1 - (this.processor.memory.now - moment);
  }
}
