import type { Bus } from '../../corpora/case/bus.ts';
import type { Profile } from '../../emulator/profile.ts';
import { TIMEOUT } from '../../emulator/state.ts';
import { decoderFor } from '../../emulator/table/decoder.ts';
import type { Batch } from '../batch.ts';
import { Machine } from './machine.ts';

const machines = new Map<Profile, Machine>();

/** A shared reference core that records its bus. Use it without an `await` between `setStream` and the last run. */
export function recordingMachine(profile: Profile): Machine {
  const machine = machines.get(profile) ?? new Machine(decoderFor(profile)).recordBus();
  machines.set(profile, machine);
  return machine;
}

/** Gives the reference core's results their accesses and cycles, by running the batch a second time. */
export function referenceBuses(batch: Batch): readonly (Bus | undefined)[] {
  const { reference, referenceRuns } = batch;
  if (reference.buses?.length === batch.count) return reference.buses;
  const machine = recordingMachine(batch.profile);
  const buses = new Array<Bus | undefined>(batch.count).fill(undefined);
  for (const { stream, instructions, first, end } of batch.groups) {
    machine.setStream(stream, instructions);
    for (let index = first; index < end; index++) {
      if (reference.outcome(index) === TIMEOUT) continue;
      machine.load(batch.initial, index);
      machine.run(referenceRuns[index].steps + 1);
      buses[index] = machine.bus;
    }
  }
  reference.buses = buses;
  return buses;
}
