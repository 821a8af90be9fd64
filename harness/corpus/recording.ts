import type { CpuName } from '../../emulator/profile.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import type { ExportSettings } from './export.ts';

/** Instructions that need no privilege, but enter or leave an exception or touch system state where there is some. */
const SENSITIVE = /^(SVC|UDF|BKPT|MRS|MSR|CPS|BX|POP|WFE|WFI|SEV|SDIV|UDIV|VMRS|VMSR|MCR|MRC|SETEND)$/;

/** How a file of the shipped corpus is recorded. The privileged one has only what privilege changes. */
export function recordingSettings(cpu: CpuName, privileged: boolean): ExportSettings {
  const common = { cpu, count: 2, seed: 1, compact: true, keepUnknown: true };
  if (!privileged) return common;
  const names = ENCODINGS.filter(({ mnemonic, rules }) => rules.privileged || SENSITIVE.test(mnemonic));
  const only = `^(${names.map(({ name }) => name).join('|')})$`;
  // An adapter without an MPU is to meet every encoding too.
  return { ...common, privileged, only, unmodelled: ['mpu'] };
}
