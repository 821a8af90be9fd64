/** Runs a batch on an adapter, in its host or in armdiff's own process. */
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import { CRASH } from '../../emulator/state.ts';
import type { ReceivedBatch } from '../protocol/binary/request.ts';
import type { Adapter } from './adapter.ts';
import type { Answers } from './answers.ts';
import { systemKeys, toAdapterCase } from './case.ts';

/** The longest that an answer is held back, so that a slow adapter does not seem to hang. */
const FLUSH_MS = 10;

/** The message, and the place that threw it. */
export function describe(error: unknown): string {
  const place = error instanceof Error ? /^\s+(at .*)$/m.exec(error.stack ?? '')?.[1] : undefined;
  return place && !place.includes('node:') ? `${error} ${place}` : String(error);
}

export async function answer(adapter: Adapter, batch: ReceivedBatch, answers: Answers): Promise<void> {
  const { profile, width, careful, cases } = batch;
  const keys = systemKeys(batch);
  let flushed = performance.now();
  for (const words of cases) {
    const given = toAdapterCase(words, profile, width, keys);
    const listed = given.memory.map(({ address, bytes }) => ({ address, size: bytes.length }));
    let returned = false;
    try {
      let result = adapter.run(given);
      if (typeof (result as Partial<Promise<unknown>> | undefined)?.then === 'function') result = await result;
      returned = true;
      answers.add(result, width, listed);
    } catch (error) {
      if (returned && error instanceof InputError) answers.refuse(error.message);
      else answers.addStateless(CRASH, returned ? messageOf(error) : describe(error));
    }
    if (!careful && performance.now() - flushed < FLUSH_MS) continue;
    answers.flush();
    flushed = performance.now();
  }
  answers.flush();
}
