import type { Instruction } from '../../emulator/table/decoder.ts';

/** Whether some runner puts another instruction in this one's place, so that a load from there reads other bytes. */
export function mayHaveStandIn({ encoding }: Instruction): boolean {
  return /^(SVC|WFI|HINT_write)/.test(encoding?.name ?? '');
}
