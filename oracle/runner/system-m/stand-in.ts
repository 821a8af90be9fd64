/** QEMU has no Cortex-M0+. Its Cortex-M0 runs what the two have in common, and its Cortex-M3 the rest. */
import { isData } from '../../../corpora/case/instructions.ts';
import { USER_WORDS } from '../../../emulator/state.ts';
import { CPUID, MPU } from '../../../emulator/system/m/needs.ts';
import { CONTROL, NPRIV } from '../../../emulator/system/m/registers.ts';
import type { Batch } from '../../batch.ts';

/** Whether the case has an MPU, or may be unprivileged at some point. */
export function runsOnArmv7M({ initial, width, referenceRuns }: Batch, index: number): boolean {
  const { needs, group } = referenceRuns[index];
  if (needs & MPU || (width > USER_WORDS && initial.words[initial.offsets[index] + CONTROL] & NPRIV)) return true;
  return group.instructions.some(({ encoding }) => encoding?.name === 'MSR_control_T1');
}

/** Nothing if the stand-in that is `version` of the architecture is a witness of the case. */
export function whyNoStandIn(batch: Batch, index: number, version: number): string | undefined {
  const { needs, group } = batch.referenceRuns[index];
  if (needs & CPUID) return 'another part stands in for this one';
  if (runsOnArmv7M(batch, index) !== version >= 7) return 'the other stand-in runs it';
  const isOnlyLater = group.instructions.some((one) => !isData(one) && one.status === 'undefined' && !one.encoding);
  return version >= 7 && isOnlyLater ? 'Armv7-M stands in, and may have the instruction' : undefined;
}
