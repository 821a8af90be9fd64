import type { CpuName } from '../../emulator/profile.ts';

/** Values of uc_cpu_arm: the same models that QEMU runs. */
export const MODELS: Readonly<Partial<Record<CpuName, number>>> = {
  'armv8-a': 33,
  'armv7-a': 17,
  armv6: 5,
  armv5te: 1,
  armv4t: 18,
  'cortex-m0': 7,
  'cortex-m3': 8,
  'cortex-m4': 9,
  'cortex-m7': 10,
  'cortex-m33': 11,
};
