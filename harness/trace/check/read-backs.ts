/** Loads of what the program has stored, and the evidence that they give of which of the two is wrong. */
import { hex } from '../../../corpora/text/hex.ts';
import { number } from '../../../reports/view/words.ts';
import type { Op, Tally } from './code.ts';
import type { History } from './history.ts';
import { DOUBTED, TRUSTED } from './memory.ts';
import type { Processor } from './processor.ts';
import type { Bytes, Dispute, Evidence } from './wrong-step.ts';

const MOST_OPEN = 1024;
/** By how much a wrong address is looked for. */
const SHIFTS = [4, -4, 8, -8, 2, -2, 1, -1];

/** A byte that a load has found other than it was stored. */
interface OpenDispute {
  readonly moment: number;
  readonly value: number;
  readonly load: Tally;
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

  /** The last run has read trusted bytes as `seen`, and not all as they were stored. `load` is its evidence. */
  dispute(op: Op, seen: Bytes, load: Evidence): Evidence | Dispute {
    const { processor, history, open } = this;
    const { memory } = processor;
    memory.restart();
    const [address, value] = [...seen].find(([at, byte]) => memory.peek(at, DOUBTED) !== byte) ?? [...seen][0];
    const own = memory.storedAt(address);
    if (own <= 1)
      return {
        ...load,
        note: `The program starts with other bytes at ${hex(address)}. A stray store may be at fault instead.`,
      };
    const word = [...seen].filter(([at]) => at >>> 2 === address >>> 2);
    const isStale = word.every(([at, byte]) => memory.formerAt(at) === byte);
    const shift = isStale ? 0 : this.shiftTo(word);
    const beside = shift === 0 ? 0 : memory.storedAt(address + shift);
    const stored = `step ${number(this.stepAt(own))} has stored at ${hex(address)}`;
    op.tally.disagreed++;
    if (memory.logged.hasWrites) return { ...load, note: `It does not give what ${stored}.` };
    if (beside < own && (beside > 0 || memory.wasReadBack(address))) {
      op.tally.proven++;
      const why = beside > 0 ? `It gives the bytes at ${hex(address + shift)}, not` : 'An earlier load has found';
      const rival = beside > 0 ? '' : ' A stray store since then may be at fault instead.';
      return { ...load, note: `${why} what ${stored}.${rival}` };
    }
    // A later store of these very bytes close by may have gone astray.
    const moment = Math.max(own, beside);
    const step = this.stepAt(moment);
    const store = history.opAt(step);
    if (!store?.accessesMemory || store.isSystem || (store.isFp && history.recordAt(step).vectorWords === 0)) {
      return {
        ...load,
        note: `Or else step ${number(step)} has stored other bytes at ${hex(address)} than it should.`,
      };
    }
    store.tally.disagreed++;
    const earlier = open.get(address);
    const isSeenTwice = earlier?.moment === own && earlier.value === value && earlier.load !== op.tally;
    if (isStale || isSeenTwice) store.tally.proven++;
    if (open.size > MOST_OPEN) open.clear();
    open.set(address, { moment: own, value, load: op.tally });
    const evidence = this.storeEvidence(step, store, seen, moment > own ? shift : 0);
    return evidence?.actual.written.has(address) ? { load, address, store: evidence } : load;
  }

  /** How far off the nearest place is that has these bytes, or 0. Bytes that are all alike may be anywhere by chance. */
  private shiftTo(word: readonly (readonly [number, number])[]): number {
    const { memory } = this.processor;
    if (word.every(([, byte]) => byte === word[0][1] && (byte === 0 || byte === 0xff))) return 0;
    return SHIFTS.find((shift) => word.every(([at, byte]) => memory.peek(at + shift, TRUSTED) === byte)) ?? 0;
  }

  /** Had it stored what has been `seen`, or else its own bytes `shift` too low. */
  private storeEvidence(step: number, store: Op, seen: Bytes, shift: number): Evidence | undefined {
    const { processor } = this;
    const { memory } = processor;
    processor.load(this.history.recordAt(step));
    const initial = processor.save();
    processor.execute(store);
    const [words, written, { reads }] = [processor.save(), memory.written(), memory];
    const found = memory.found();
    memory.restart();
    const isOwn = (at: number): boolean => this.stepAt(memory.storedAt(at)) === step;
    if (reads === 0) for (const at of written.keys()) found.set(at, 0);
    const wrong = new Map(
      [...written].map(([at, byte]) =>
        shift === 0 ? [at, (isOwn(at) ? seen.get(at) : undefined) ?? byte] : [(at - shift) >>> 0, byte],
      ),
    );
    if ([...wrong].every(([at, byte]) => (written.get(at) ?? 0) === byte)) return undefined;
    return { step, ops: [store], initial, found, expected: { words, written }, actual: { words, written: wrong } };
  }

  private stepAt(moment: number): number {
    return this.history.count - 1 - (this.processor.memory.now - moment);
  }
}
