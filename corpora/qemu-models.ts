import { type CpuName, PROFILES, type Profile } from '../emulator/profile.ts';

/** QEMU's CPU model for each A profile. */
export const QEMU_MODELS: Partial<Record<CpuName, string>> = {
  'armv8-a': 'max',
  'armv7-a': 'cortex-a15',
  armv6: 'arm1176',
  // The profile has no floating point.
  armv5te: 'arm926,vfp=off',
  armv4t: 'ti925t',
  // These only witness the architecture. QEMU has no ARM7TDMI, and its ARM946 lacks the MMU that a runner needs.
  arm7tdmi: 'ti925t',
  'arm946e-s': 'arm926,vfp=off',
};

/** The options that give QEMU a board for each M profile. */
const QEMU_BOARDS: Partial<Record<CpuName, readonly string[]>> = {
  // RAM ends with the data page, so that an access which overruns it faults.
  'cortex-m0': ['-machine', 'microbit', '-global', 'nrf51-soc.sram-size=0x21000'],
  'cortex-m3': ['-machine', 'mps2-an385'],
  'cortex-m4': ['-machine', 'mps2-an386'],
  'cortex-m7': ['-machine', 'mps2-an500'],
  // The Cortex-M33 of mps2-an505 has no RAM at the data page.
  'cortex-m33': ['-machine', 'musca-b1'],
  'cortex-m55': ['-machine', 'mps3-an547'],
};

/** The options that give QEMU a board with the CPU. It can leave out the FPU and DSP, but not the Security Extension. */
export function qemuBoardOf({ architecture, features }: Profile): string[] {
  const without = (feature: 'fp' | 'dsp', property: string): string[] =>
    PROFILES[architecture].features.has(feature) && !features.has(feature) ? ['-global', `armv7m.${property}=off`] : [];
  return [...(QEMU_BOARDS[architecture] ?? []), ...without('fp', 'vfp'), ...without('dsp', 'dsp')];
}

export const ARMV7_M: Profile = PROFILES['cortex-m3'];

/** Whether it is Armv6-M with options that QEMU has only on Armv7-M. */
export function needsStandIn({ kind, version, features }: Profile): boolean {
  return kind === 'M' && version < 7 && features.has('unprivileged');
}
