import { setImmediate } from 'node:timers/promises';
import type { StateKey } from '../../corpora/case/key.ts';
import { TIMEOUT } from '../../emulator/state.ts';
import type { Batch } from '../batch.ts';
import { requestFor } from './line/wire.ts';
import type { Awaited, Wire } from './wire.ts';

/** Cases to ask a command about, each at a place. It keeps no object for a case, so a large batch is as cheap as a small. */
export class Requests {
  private readonly wire: Wire;
  private readonly batch: Batch;
  private readonly keys: readonly StateKey[];
  private readonly indices: readonly number[];
  private prepared: { pieces: Uint8Array[]; careful: boolean } | undefined;

  /** They name no state but the `keys`. By place, `indices` has the case of the batch. */
  constructor(wire: Wire, batch: Batch, keys: readonly StateKey[], indices: readonly number[]) {
    this.wire = wire;
    this.batch = batch;
    this.keys = keys;
    this.indices = indices;
  }

  get count(): number {
    return this.indices.length;
  }

  /** Packs them all ahead of their turn, and lets the batch before them flow through the pipes meanwhile. */
  async prepare(careful: boolean): Promise<void> {
    const pieces: Uint8Array[] = [];
    for (const piece of this.wire.pack(this.batch, this.keys, this.indices, careful)) {
      if (pieces.push(piece) > 1) await setImmediate();
    }
    this.prepared = { pieces, careful };
  }

  /** For when they are all settled. */
  recycle(): void {
    this.wire.recycle?.(this.prepared?.pieces ?? []);
    this.prepared = undefined;
  }

  /** What to write for the places `from` up to but not including `to`. */
  pack(from: number, to: number, careful: boolean): Iterable<Uint8Array> {
    if (from === 0 && to === this.count && this.prepared?.careful === careful) return this.prepared.pieces;
    return this.wire.pack(this.batch, this.keys, this.indices.slice(from, to), careful);
  }

  awaited(next: number, end: number): Awaited {
    return { batch: this.batch, indices: this.indices, next, end };
  }

  isEndless(place: number): boolean {
    return this.batch.referenceRuns[this.indices[place]].outcome === TIMEOUT;
  }

  /** How many instructions a case takes, if it ends. */
  steps(place: number): number {
    return this.isEndless(place) ? 0 : this.batch.referenceRuns[this.indices[place]].steps;
  }

  /** The most steps that any of those places takes. */
  mostSteps(from: number, to: number): number {
    let most = 0;
    for (let place = from; place < to; place++) most = Math.max(most, this.steps(place));
    return most;
  }

  /** A case, for messages. */
  text(place: number): string {
    return requestFor(this.batch, this.indices[place], this.keys);
  }

  /** One case, in a form that outlasts its batch. */
  copyOf(place: number): Requests {
    return new Requests(this.wire, this.batch.subset([this.indices[place]]), this.keys, [0]);
  }
}
