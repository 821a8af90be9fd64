/** Which memory is plain RAM, and since when nothing but the program can have written to it. */
import { inRam, type Ram } from '../../../corpora/case/ram.ts';
import type { Profile } from '../../../emulator/profile.ts';

/** Memory is judged in regions of 64 KiB. */
const REGION_SHIFT = 16;
const UNSURE = 0;
const RAM = 1;
const DEVICE = 2;
/** A region is RAM once so many of its words have read back as they were stored, and none otherwise. */
const READ_BACKS = 16;

/** As first and last top byte, what an address is before anything has been seen of it. */
function usualMap({ kind, chip }: Profile): [first: number, last: number, sort: number][] {
  // The consoles' registers, video memory and cartridges. Even what holds data there changes a byte that is stored.
  if (chip) return [[0x04, 0x0f, DEVICE]];
  if (kind === 'A') return [];
  return [
    [0x20, 0x21, RAM],
    [0x22, 0x23, DEVICE],
    [0x40, 0x5f, DEVICE],
    [0xa0, 0xff, DEVICE],
  ];
}

export class PlainRam {
  /** The first moment after a host's call, or anything else that may have written anywhere. */
  sinceHost = 0;
  /** Likewise after anything that may start a device's transfer, or be how the program learns that one has ended. */
  sinceDevice = 0;
  /** Whether the program has done anything that another writer could come of. */
  hasCompany = false;
  private readonly regions = new Uint8Array(2 ** (32 - REGION_SHIFT));
  private readonly readBacks = new Map<number, Set<number>>();
  private readonly declared: readonly Ram[];

  /** A process has no devices in its memory. */
  constructor(profile: Profile, declared: readonly Ram[], isProcess: boolean) {
    this.declared = declared;
    if (isProcess) this.regions.fill(RAM);
    for (const [first, last, sort] of usualMap(profile)) this.regions.fill(sort, first << 8, (last + 1) << 8);
  }

  isDeclared(address: number): boolean {
    return this.declared.some((ram) => inRam(ram, address));
  }

  isEvident(address: number): boolean {
    return this.regions[address >>> REGION_SHIFT] === RAM;
  }

  holdsStack(address: number): void {
    if (this.regions[address >>> REGION_SHIFT] === UNSURE) this.regions[address >>> REGION_SHIFT] = RAM;
  }

  /** A load has met what was stored there, or something else. */
  readBack(address: number, agrees: boolean): void {
    const region = address >>> REGION_SHIFT;
    if (this.regions[region] !== UNSURE) return;
    const words = this.readBacks.get(region) ?? new Set();
    this.readBacks.set(region, words.add(address >>> 2));
    if (agrees && words.size < READ_BACKS) return;
    this.readBacks.delete(region);
    if (agrees) this.regions[region] = RAM;
  }
}
