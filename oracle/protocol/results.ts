/** Puts a command's answers together as the results of a batch. */
import { BUS_KEYS, unlikeKeys } from '../../corpora/case/bus.ts';
import type { Batch } from '../batch.ts';
import { States } from '../states.ts';
import { markUnknown } from './unknown.ts';
import type { Answer } from './wire.ts';

/** The backend that answered, which learns here what its summary must say. */
interface Answerer {
  readonly product: string;
  readonly notes: string[];
  readonly reports: Set<string>;
}

function resultsOfRun({ reports }: Answerer, batch: Batch, answerTo: (index: number) => Answer): States {
  const results = new States(batch.width, batch.count);
  for (let index = 0; index < batch.count; index++) {
    const { result, error, bus, unknown } = answerTo(index);
    if (error) results.remarks.set(index, error);
    if (typeof result === 'number') {
      results.addOutcome(result);
      continue;
    }
    if (result instanceof Int32Array) results.addRecords(result, 1);
    else results.addFinal(result);
    if (bus) results.setBus(index, bus);
    if (bus) for (const key of BUS_KEYS) if (bus[key]) reports.add(key);
    if (unknown) markUnknown(batch, results, unknown);
  }
  return results;
}

function areAlike(a: States, b: States): boolean {
  if (!a.equalRange(b, 0, a.count)) return false;
  return !a.buses?.some((bus, index) => unlikeKeys(bus, b.buses?.[index]).length > 0);
}

/** The results of each case's last run, with those of any earlier runs that are not the same. */
export function resultsOfRuns(
  backend: Answerer,
  batch: Batch,
  runs: number,
  answerTo: (index: number, run: number) => Answer,
): States {
  const last = resultsOfRun(backend, batch, (index) => answerTo(index, runs - 1));
  const earlier: States[] = [];
  for (let run = 0; run < runs - 1 && batch.count > 0; run++) {
    const results = resultsOfRun(backend, batch, (index) => answerTo(index, run));
    if ([last, ...earlier].some((other) => areAlike(results, other))) results.recycle();
    else earlier.push(results);
  }
  if (earlier.length === 0) return last;
  last.earlierRuns = earlier;
  const note = `The ${runs} runs of a case on ${backend.product} are not always alike. The worst of them is shown.`;
  if (!backend.notes.includes(note)) backend.notes.push(note);
  return last;
}
