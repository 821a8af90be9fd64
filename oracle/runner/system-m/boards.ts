/** QEMU's boards as the M-profile runner uses them. */
import { CODE_ADDRESS, DATA_PAGE, FAR } from '../../../corpora/case/memory-map.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import type { CpuName, Profile } from '../../../emulator/profile.ts';
import { hasSecurity } from '../../../emulator/system/m/registers.ts';
import type { Terminals } from './wire.ts';

export interface Board extends Terminals {
  readonly runner: string;
  /** RUNNER_REGION of the build, on a board that has an MPU. */
  readonly region?: number;
  /** SPARE_STACK of runner.h. */
  readonly spareStack: number;
  readonly holdsCode: (page: number) => boolean;
  /** Whether it has memory where the others have none. */
  readonly fillsFar?: boolean;
}

export const REGION_SIZE = 0x40000;

/** The board's RAM for code is `1 << logSize` bytes. */
function withMpu(runner: string, region: number, logSize: number): Omit<Board, 'processor' | 'doorbell'> {
  const holdsCode = (page: number): boolean => page >>> logSize === CODE_ADDRESS >>> logSize && page !== DATA_PAGE;
  return { runner, region, mailbox: region + 0x4000, spareStack: region + 0x3f400, holdsCode };
}

const MPS2 = { processor: '/machine/armv7m', doorbell: 1 };

const BOARDS: Partial<Record<CpuName, Board>> = {
  'cortex-m0': {
    processor: '/machine/nrf51/armv6m',
    runner: 'system-v6m',
    doorbell: 2,
    mailbox: 0x20001000,
    spareStack: 0x2001e400,
    holdsCode: (page) => page === CODE_ADDRESS || page === DATA_PAGE - PAGE_SIZE,
  },
  'cortex-m3': { ...MPS2, ...withMpu('system-v7m', 0x21a00000, 22) },
  'cortex-m4': { ...MPS2, ...withMpu('system-v7m', 0x21a00000, 22) },
  'cortex-m7': { ...MPS2, ...withMpu('system-v7m-an500', 0x60000000, 22) },
  'cortex-m33': {
    processor: '/machine/sse-200/cluster0/armv7m0',
    doorbell: 6,
    ...withMpu('system-v8m', 0x20040000, 18),
  },
  'cortex-m55': {
    processor: '/machine/iotkit/cluster0/armv7m0',
    doorbell: 34,
    fillsFar: true,
    ...withMpu('system-v81m', 0x20040000, 18),
  },
};

/** QEMU has no Armv8-M without the Security Extension, so a runner that stays in Non-secure state stands in for it. */
export function boardOf(profile: Profile): Board {
  const board = BOARDS[profile.architecture] as Board;
  return profile.version >= 8 && !hasSecurity(profile) ? { ...board, runner: `${board.runner}-ns` } : board;
}

/** Whether an access that starts here gets a bus error from the board itself. */
export function isEmpty({ fillsFar }: Board, address: number): boolean {
  return !fillsFar && (address - FAR.start) >>> 0 < FAR.size;
}
