/** QEMU does not check the alignment of MVE's accesses, so it runs on where the core has stopped. */
import { readByte } from '../../../corpora/case/state.ts';
import { byteLength } from '../../../corpora/case/stream.ts';
import { ALIGNMENT_FAULT, MEMORY_FAULT, OK, SP, USER_WORDS } from '../../../emulator/state.ts';
import { frameAddress } from '../../../emulator/system/m/frame.ts';
import { CFSR, NS, UNALIGNED } from '../../../emulator/system/m/registers.ts';
import type { Batch } from '../../batch.ts';
import { States } from '../../states.ts';
import { rerun } from './ending.ts';

export const RUNS_ON = 'QEMU would run on after an unaligned MVE access, and could harm the runner';

/** It may run on only to the end of that instruction, inside the case's memory and clear of the trap's frame. */
export function runsOnUnsafely(batch: Batch, index: number): boolean {
  const { outcome, exit, group } = batch.referenceRuns[index];
  const { words, offsets, width } = batch.reference;
  // A fault in stacking hides the outcome.
  const cfsr = width > USER_WORDS ? words[offsets[index] + CFSR] | words[offsets[index] + NS + CFSR] : 0;
  const isUnaligned = outcome === ALIGNMENT_FAULT || (outcome === MEMORY_FAULT && (cfsr & UNALIGNED) !== 0);
  if (!isUnaligned || !batch.profile.features.has('mve')) return false;
  const machine = rerun(batch, index);
  if (!machine.last?.encoding?.name.includes('_mve_')) return false;
  if (exit + 4 !== ((group.stream.address + byteLength(group.stream)) | 0)) return true;
  const { cpu, memory } = machine;
  cpu.switches.add('unchecked-alignment');
  rerun(batch, index);
  cpu.switches.delete('unchecked-alignment');
  if (cpu.exception !== OK || cpu.latitude.unspecifiedReason !== undefined || memory.besideEnd !== 0) return true;
  const final = new States(batch.width);
  machine.save(final);
  const [before, after] = [batch.initial.get(index), final.get(0)];
  for (let at = frameAddress(cpu.r); at < cpu.r[SP]; at++)
    if (readByte(before, at) !== readByte(after, at)) return true;
  return false;
}
