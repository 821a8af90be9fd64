import { faultsEverywhere, inDataPage, isReserved } from '../../corpora/case/memory-map.ts';
import { ALIGNMENT_FAULT, MEMORY_FAULT, OK, TIMEOUT } from '../../emulator/state.ts';
import type { Machine } from '../../oracle/core/machine.ts';
import { leavesCleanlyA } from './privileged/a.ts';

/** With T clear an M-profile CPU takes a UsageFault whatever the word is, so it has run nothing that it should not. */
function endsForClearT({ cpu, last }: Machine): boolean {
  return cpu.profile.kind === 'M' && cpu.privilegedState && last?.context.isa === 'a32';
}

/**
 * Whether the run that the machine has just made must come out the same on every right emulator: the architecture
 * fixes its result, it ends outside an IT block, and it relies on no memory but the stream and the data page.
 */
export function isFullySpecified(machine: Machine): boolean {
  const { cpu, memory, ram } = machine;
  const { exception, profile } = cpu;
  const strayed = machine.strayed && !endsForClearT(machine);
  if (cpu.latitude.unspecifiedReason !== undefined || exception === TIMEOUT || strayed || memory.besideEnd !== 0)
    return false;
  if (exception === MEMORY_FAULT && cpu.progress.isOnlyDenied) return !isReserved(profile, cpu.faultAddress, ram);
  if (exception === MEMORY_FAULT) return faultsEverywhere(profile, cpu.faultAddress, ram);
  // Before the Virtualization Extensions either of two faults may come first, so a case has only one.
  if (exception === ALIGNMENT_FAULT) return inDataPage(cpu.faultAddress, ram) && (cpu.faultAddress & 0xfff) < 0xf00;
  if (exception === OK && cpu.privilegedState && profile.kind === 'A')
    return !isReserved(profile, cpu.pc, ram) && leavesCleanlyA(cpu, ram);
  return !isReserved(profile, cpu.pc, ram) && (exception !== OK || cpu.itState === 0);
}
