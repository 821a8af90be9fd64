import type { Profile } from '../../emulator/profile.ts';
import { inRam, type Ram } from './ram.ts';

/** Where a case without `ram` has its code, unless it says. */
export const CODE_ADDRESS = 0x20000000;
/** One page, readable and writable on every backend, in a case without `ram`. */
export const DATA_PAGE = 0x20020000;

/** Memory travels in aligned lines. */
export const LINE_BYTES = 32;
export const LINE_WORDS = LINE_BYTES / 4;

/** The Linux guest runner lies somewhere in this window. */
export const RUNNER_WINDOW = { start: 0x60000000, size: 0x10000000 } as const;
/** Where a generated Cortex-M case branches to, or has a stack, that is meant to have no memory. */
export const FAR = { start: 0x80000000, size: 0x10000000 } as const;
/** Linux keeps its user helpers here, and no program can unmap them. */
const KERNEL_HELPERS = 0xffff0000;
/** More than any one instruction transfers. */
const REACH = 256;

/** As start and end in turn: what QEMU's boards have besides the case's memory. The Cortex-M0 has no MPU to hide it. */
// biome-ignore format: a table
const CORTEX_M_BOARDS: Readonly<Record<number, readonly number[]>> = {
  6: [0, 0x40000,   0x10000000, 0x10002000,   0x20001000, 0x2001f000,   0x40000000, 0x60000000,   0xe0000000, 2 ** 32],
  7: [0x20400000, 0x20800000,   0x21a00000, 0x21a40000,   0x40004000, 0x40005000,   0xe0000000, 0xe0100000],
  8: [0x20040000, 0x20080000,   0x30000000, 0x30040000,   0x50003000, 0x50004000,   0x59303000, 0x59304000,   0xe0000000, 0xe0100000,   0xf0000000, 0xf0100000],
};

/** QEMU stands in for Armv8-M without Security in Non-secure state, to which its boards refuse every other 256 MiB. */
const ALWAYS_SECURE = [1, 3, 5, 7, 9, 11, 13, 15].flatMap((nibble) => [nibble * 2 ** 28, (nibble + 1) * 2 ** 28]);

function isOnBoard(bounds: readonly number[], address: number): boolean {
  for (let i = 0; i < bounds.length; i += 2) {
    if ((address + REACH - bounds[i]) >>> 0 < bounds[i + 1] - bounds[i] + REACH) return true;
  }
  return false;
}

export function codeAddressOf(ram: Ram | undefined): number {
  return ram ? ram.address : CODE_ADDRESS;
}

export function dataPageOf(ram: Ram | undefined): number {
  return ram ? ram.dataPage : DATA_PAGE;
}

export function inDataPage(address: number, ram?: Ram): boolean {
  return (address & ~0xfff) === (dataPageOf(ram) | 0);
}

/** Whether an access or a branch to this address could meet something that a guest runner needs. */
export function isReserved({ kind, version, features }: Profile, address: number, ram?: Ram): boolean {
  if (ram && inRam(ram, address)) return false;
  if (kind === 'M' && isOnBoard(CORTEX_M_BOARDS[version], address)) return true;
  if (kind === 'M' && version >= 8 && !features.has('security') && isOnBoard(ALWAYS_SECURE, address)) return true;
  const inWindow = (address + REACH - RUNNER_WINDOW.start) >>> 0 < RUNNER_WINDOW.size + REACH;
  return inWindow || address >>> 0 >= KERNEL_HELPERS - REACH;
}

/**
 * Whether every backend can be expected to fault on an access that starts here. Emulators tend to map one block
 * around the code and the data page, so inside that megabyte only an overrun of the data page counts. A target with
 * RAM of its own has who knows what around it, so there nothing does.
 */
export function faultsEverywhere(profile: Profile, address: number, ram?: Ram): boolean {
  return !ram && !isReserved(profile, address) && (inDataPage(address) || address >>> 20 !== CODE_ADDRESS >>> 20);
}
