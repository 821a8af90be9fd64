import { setImmediate } from 'node:timers/promises';
import type { Batch } from '../../../oracle/batch.ts';
import { type Drawing, finished } from '../../generate/batches.ts';

const SLICE_MS = 0.3;

/**
 * Draws a job's batches, one at a time. A backend holds only a small part of a batch, and stands still until it is
 * given the next. So where it has a core to run on, drawing stops often to let the pipes be served.
 */
export class DrawQueue {
  private readonly spareCore: boolean;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(spareCore: boolean) {
    this.spareCore = spareCore;
  }

  finish(drawing: Drawing): Batch | Promise<Batch> {
    if (!this.spareCore) return finished(drawing);
    const batch = this.turn.then(() => inSlices(drawing));
    this.turn = batch.catch(() => {});
    return batch;
  }
}

async function inSlices(drawing: Drawing): Promise<Batch> {
  for (let until = 0; ; ) {
    if (performance.now() >= until) {
      await setImmediate();
      until = performance.now() + SLICE_MS;
    }
    const { done, value } = drawing.next();
    if (done) return value;
  }
}
