import { messageOf } from '../../corpora/text/errors.ts';
import { CRASH } from '../../emulator/state.ts';
import type { Batch } from '../batch.ts';
import { States } from '../states.ts';
import type { Machine } from './machine.ts';

/** How many more instructions than the reference another core may run before it counts as endless. */
const STEP_MARGIN = 10_000;

/** Runs a batch on a machine other than the reference, such as one with a planted fault. Where it throws, it crashed. */
export function rerun(machine: Machine, batch: Batch): States {
  const results = new States(batch.width, batch.count);
  for (const { stream, first, end } of batch.groups) {
    // Given nothing decoded, it fetches from memory as any emulator does, so that faults in fetching show too.
    machine.setStream(stream, []);
    for (let i = first; i < end; i++) {
      machine.load(batch.initial, i);
      try {
        machine.run(batch.referenceRuns[i].steps + STEP_MARGIN);
        machine.save(results);
      } catch (error) {
        results.truncate(i);
        results.addOutcome(CRASH);
        results.remarks.set(i, messageOf(error));
      }
    }
  }
  return results;
}
