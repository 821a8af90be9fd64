/** Lets an oracle's CPU stand in for one that it does not have. */
import type { Profile } from '../emulator/profile.ts';
import type { Batch } from './batch.ts';
import { referenceMachine } from './core/machine.ts';
import { States } from './states.ts';

/** For each case, whether the other CPU is a witness: the core gives the very same result on it, and nothing is open. */
export function runsAlikeOn(other: Profile, batch: Batch): boolean[] {
  const machine = referenceMachine(other);
  const result = new States(batch.width);
  return batch.groups.flatMap(({ stream, first, end }) => {
    machine.setStream(stream, []);
    return Array.from({ length: end - first }, (_, i) => {
      machine.load(batch.initial, first + i);
      machine.run(batch.referenceRuns[first + i].steps);
      result.truncate(0);
      machine.save(result);
      const isAsOpen = machine.cpu.latitude.unspecifiedReason === batch.referenceRuns[first + i].unspecifiedReason;
      return isAsOpen && result.equalRecord(0, batch.reference, first + i);
    });
  });
}

export function differsOn({ name }: Profile): string {
  return `it has only a ${name}, on which the case runs otherwise`;
}
