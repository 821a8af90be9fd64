/** Lets an oracle's CPU stand in for one that it does not have. */

import { decodeStream } from '../corpora/case/instructions.ts';
import type { Profile } from '../emulator/profile.ts';
import type { Instruction } from '../emulator/table/decoder.ts';
import type { Batch } from './batch.ts';
import { referenceMachine } from './core/machine.ts';
import { States } from './states.ts';

const SHOWS_OPTIONS = /^(TT|MRS_control)/;

/** For each case, whether the other CPU is a witness: the core gives the very same result on it, and nothing is open. */
export function runsAlikeOn(other: Profile, batch: Batch): boolean[] {
  const machine = referenceMachine(other);
  const result = new States(batch.width);
  return batch.groups.flatMap(({ stream, instructions, first, end }) => {
    // An oracle's quirk may lead it on to an instruction that the core does not reach.
    const others = decodeStream(machine.cpu.decoder, stream);
    const tells = ({ encoding, status }: Instruction, i: number): boolean =>
      encoding !== others[i].encoding || status !== others[i].status || SHOWS_OPTIONS.test(encoding?.name ?? '');
    if (instructions.some(tells)) return new Array<boolean>(end - first).fill(false);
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
