import type { Batch } from '../batch.ts';
import { QuirkMachine } from './machine.ts';
import { SHIPPED_QUIRKS } from './shipped.ts';

const QEMU_QUIRKS = SHIPPED_QUIRKS.filter(({ backend }) => [backend].flat().includes('qemu'));
const machines = new Map<string, QuirkMachine>();

function machineFor({ profile, width }: Batch): QuirkMachine {
  const key = `${profile.name}/${width}`;
  const machine = machines.get(key) ?? new QuirkMachine(profile, width, QEMU_QUIRKS);
  machines.set(key, machine);
  return machine;
}

/** Whether the quirks of QEMU's releases change a case's result, or leave it open. */
export function qemuDeparts(batch: Batch, index: number): boolean {
  const { gaveUp, final } = machineFor(batch).run(batch, index);
  return gaveUp !== undefined || !final.equalRecord(0, batch.reference, index);
}

/** Whether those quirks lead a case under its own MPU into the board's memory, where a store could harm later cases. */
export function qemuReachesBoard(batch: Batch, index: number): boolean {
  const machine = machineFor(batch);
  machine.run(batch, index);
  return machine.reachesBoard;
}
