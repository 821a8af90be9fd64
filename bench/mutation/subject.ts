/** The entry of the bundle that is mutated: a core with nothing in common with the one that generates the cases. */
import { PROFILES } from '../../emulator/profile.ts';
import { Decoder } from '../../emulator/table/decoder.ts';
import type { Batch } from '../../oracle/batch.ts';
import { Machine } from '../../oracle/core/machine.ts';
import { rerun } from '../../oracle/core/rerun.ts';
import type { States } from '../../oracle/states.ts';

let current: Machine | undefined;

export function run(batch: Batch): States {
  const profile = PROFILES[batch.profile.name];
  if (current?.cpu.profile !== profile) {
    current = new Machine(new Decoder(profile));
    // A chip's emulator may report accesses and cycles, which are then compared too.
    if (profile.chip) current.recordBus();
  }
  return rerun(current, batch);
}
