import type { Batch } from '../batch.ts';
import { QuirkMachine } from './machine.ts';
import { SHIPPED_QUIRKS } from './shipped.ts';

const QEMU_QUIRKS = SHIPPED_QUIRKS.filter(({ backend }) => [backend].flat().includes('qemu'));
const machines = new Map<string, QuirkMachine>();

/** Whether the quirks of QEMU's releases change a case's result, or leave it open. */
export function qemuDeparts(batch: Batch, index: number): boolean {
  const key = `${batch.profile.name}/${batch.width}`;
  const machine = machines.get(key) ?? new QuirkMachine(batch.profile, batch.width, QEMU_QUIRKS);
  machines.set(key, machine);
  const { gaveUp, final } = machine.run(batch, index);
  return gaveUp !== undefined || !final.equalRecord(0, batch.reference, index);
}
