/** The memory protection unit: PMSAv6 and PMSAv7, whose regions are powers of two, and PMSAv8. */
import { EXECUTE, READ, WRITE } from '../../memory.ts';
import type { Profile } from '../../profile.ts';
import { HARD_FAULT, NMI } from './priority.ts';
import * as m from './registers.ts';

/** No region has an edge within so many aligned bytes. */
export const GRANULE = 32;

/** In MPU_RASR and MPU_RLAR alike. */
export const REGION_ENABLE = 1;
/** Where the fields of MPU_RASR start. */
export const RASR = { SIZE: 1, SRD: 8, B: 16, C: 17, TEX: 19, AP: 24, XN: 28 } as const;
/** Likewise for Armv8-M's MPU_RBAR. */
export const RBAR = { XN: 0, AP: 1, SH: 3 } as const;

/** In Armv8.1-M's MPU_RLAR: privileged code may not run there. */
export const PXN = 1 << 4;

/** In place of a region's number. */
export const NO_REGION = -1;
const SEVERAL_REGIONS = -2;

const RW = READ | WRITE;
/** By a region's AP field: what privileged code may do, and what other code may. */
// biome-ignore format: a table
const V7_RIGHTS = [[0, 0], [RW, 0], [RW, READ], [RW, RW], [0, 0], [READ, 0], [READ, READ], [READ, READ]];
// biome-ignore format: a table
const V8_RIGHTS = [[RW, 0], [RW, RW], [READ, 0], [READ, READ]];
const RESERVED_AP = 4;
const RESERVED_SH = 1;
/** A bit for each eighth of the address space that the default map lets code run in. */
const EXECUTABLE_EIGHTHS = 0b00011011;
const SYSTEM_EIGHTH = 7;
/** A smaller region has no subregions, and Armv6-M has none smaller. */
const DIVIDED_LOG_SIZE = 8;

/** Whose rights an access has. */
export interface Requester {
  /** The security state, whose MPU applies. */
  readonly bank: number;
  readonly privileged: boolean;
  /** The manual's IsReqExcPriNeg(). The MPU then applies only with HFNMIENA. */
  readonly atNegativePriority: boolean;
}

/** Code of a security state in Thread mode or else in Handler mode; by default, the code that is running. */
export function requesterOf(r: Int32Array, bank: number = m.bankOf(r), thread: boolean = r[m.IPSR] === 0): Requester {
  const isFixed = bank === 0 && (r[m.IPSR] === NMI || r[m.IPSR] === HARD_FAULT);
  return {
    bank,
    privileged: !thread || (r[bank + m.CONTROL] & m.NPRIV) === 0,
    atNegativePriority: isFixed || r[bank + m.FAULTMASK] !== 0,
  };
}

/** The word of a region's MPU_RBAR. Its other register follows. */
export function regionWord(bank: number, region: number): number {
  return bank + m.MPU_REGIONS + 2 * region;
}

export function logSizeOf(rasr: number): number {
  return ((rasr >> RASR.SIZE) & 31) + 1;
}

/** The first of some bytes that may not be accessed, if any. */
export type AccessCheck = (requester: Requester, address: number, size: number, access: number) => number | undefined;

/** The MPUs of a state record. */
export class Mpu {
  /** For an instruction's own fetch, loads and stores. A quirk may put another here. */
  check: AccessCheck = (requester, address, size, access) => this.firstDenied(requester, address, size, access);
  /** Likewise for an exception's frame. */
  checkFrame: AccessCheck = this.check;
  private readonly r: Int32Array;
  private readonly profile: Profile;

  constructor(r: Int32Array, profile: Profile) {
    this.r = r;
    this.profile = profile;
  }

  isEnabled(bank: number): boolean {
    return (this.r[bank + m.MPU_CTRL] & m.MPU_ENABLE) !== 0;
  }

  /** Whether the architecture says what every access does under these registers. */
  isPredictable(bank: number): boolean {
    const { r, profile } = this;
    if (!this.isEnabled(bank)) return (r[bank + m.MPU_CTRL] & m.HFNMIENA) === 0;
    for (let at = regionWord(bank, 0); at < bank + m.MPU_END; at += 2) {
      const [rbar, second] = [r[at], r[at + 1]];
      if ((second & REGION_ENABLE) === 0) continue;
      if (profile.version >= 8) {
        if (((rbar >> RBAR.SH) & 3) === RESERVED_SH) return false;
        continue;
      }
      const logSize = logSizeOf(second);
      const needsRoom = profile.version < 7 || ((second >> RASR.SRD) & 0xff) !== 0;
      if (2 ** logSize < (needsRoom ? 1 << DIVIDED_LOG_SIZE : GRANULE)) return false;
      if (((rbar & -GRANULE) >>> 0) % 2 ** logSize !== 0 || ((second >> RASR.AP) & 7) === RESERVED_AP) return false;
    }
    return true;
  }

  /** Whether an enabled region has the address, though perhaps in a subregion that is disabled. */
  spans(bank: number, region: number, address: number): boolean {
    const at = regionWord(bank, region);
    const base = (this.r[at] & -GRANULE) >>> 0;
    const second = this.r[at + 1];
    if ((second & REGION_ENABLE) === 0 || address >>> 0 < base) return false;
    if (this.profile.version >= 8) return address >>> 0 <= (second | (GRANULE - 1)) >>> 0;
    return (address >>> 0) - base < 2 ** logSizeOf(second);
  }

  /** For an address that the region spans. */
  isInDisabledSubregion(bank: number, region: number, address: number): boolean {
    const rasr = this.r[regionWord(bank, region) + 1];
    return this.profile.version < 8 && ((rasr >> (RASR.SRD + ((address >>> (logSizeOf(rasr) - 3)) & 7))) & 1) !== 0;
  }

  matches(bank: number, region: number, address: number): boolean {
    return this.spans(bank, region, address) && !this.isInDisabledSubregion(bank, region, address);
  }

  /** Whether the regions have a say. They have none over the Private Peripheral Bus. */
  applies({ bank, atNegativePriority }: Requester, address: number): boolean {
    const isBypassed = atNegativePriority && (this.r[bank + m.MPU_CTRL] & m.HFNMIENA) === 0;
    return this.isEnabled(bank) && !isBypassed && address >>> 20 !== 0xe00;
  }

  /** The region that decides an access, or a negative number. The highest wins, but on Armv8-M none of several does. */
  regionAt(requester: Requester, address: number): number {
    const { bank } = requester;
    let found = NO_REGION;
    if (!this.applies(requester, address)) return found;
    for (let region = 0; region < m.REGION_COUNT; region++) {
      if (!this.matches(bank, region, address)) continue;
      if (found !== NO_REGION && this.profile.version >= 8) return SEVERAL_REGIONS;
      found = region;
    }
    return found;
  }

  /** The manual's MPUCheck() and CheckPermission(): which of READ, WRITE and EXECUTE are allowed. */
  rights(requester: Requester, address: number): number {
    const { r } = this;
    const { bank, privileged } = requester;
    const region = this.regionAt(requester, address);
    if (region === SEVERAL_REGIONS) return 0;
    if (region === NO_REGION) {
      const hasBackground = privileged && (r[bank + m.MPU_CTRL] & m.PRIVDEFENA) !== 0;
      if (!hasBackground && this.applies(requester, address)) return 0;
      return RW | ((EXECUTABLE_EIGHTHS >> (address >>> 29)) & 1 ? EXECUTE : 0);
    }
    const at = regionWord(bank, region);
    const v8 = this.profile.version >= 8;
    const rights = (v8 ? V8_RIGHTS[(r[at] >> RBAR.AP) & 3] : V7_RIGHTS[(r[at + 1] >> RASR.AP) & 7])[privileged ? 0 : 1];
    const never = (v8 ? r[at] >> RBAR.XN : r[at + 1] >> RASR.XN) & 1;
    const notPrivileged = privileged && this.profile.features.has('v8.1-m') && r[at + 1] & PXN;
    return rights === 0 || never || notPrivileged || address >>> 29 === SYSTEM_EIGHTH ? rights : rights | EXECUTE;
  }

  /** The first of some bytes that may not be accessed, if any. */
  firstDenied(requester: Requester, address: number, size: number, access: number): number | undefined {
    if (access !== EXECUTE && !this.isEnabled(requester.bank)) return undefined;
    for (let offset = 0; offset < size; offset += GRANULE - ((address + offset) & (GRANULE - 1))) {
      if ((this.rights(requester, (address + offset) | 0) & access) === 0) return (address + offset) | 0;
    }
    return undefined;
  }

  /** The highest region that is not enabled, or NO_REGION. */
  spareRegion(bank: number): number {
    let region = m.REGION_COUNT - 1;
    while (region !== NO_REGION && this.r[regionWord(bank, region) + 1] & REGION_ENABLE) region--;
    return region;
  }

  /** Whether a program that runs the case can add a region for its own memory, which lies there. */
  hasRoomFor(bank: number, address: number, size: number): boolean {
    const { r } = this;
    if (!this.isEnabled(bank)) return true;
    for (let region = 0; this.profile.version >= 8 && region < m.REGION_COUNT; region++) {
      const base = r[regionWord(bank, region)] & -GRANULE;
      if (this.spans(bank, region, (base - address) >>> 0 < size ? base : address)) return false;
    }
    return this.spareRegion(bank) !== NO_REGION;
  }

  /** Whether a region makes it Device or Strongly-ordered memory. On Armv8-M all of MAIR says Normal. */
  isDevice(requester: Requester, address: number): boolean {
    const region = this.profile.version < 8 ? this.regionAt(requester, address) : NO_REGION;
    if (region < 0) return false;
    const rasr = this.r[regionWord(requester.bank, region) + 1];
    const tex = (rasr >> RASR.TEX) & 7;
    return tex === 0 ? ((rasr >> RASR.C) & 1) === 0 : tex === 2 || tex === 3;
  }
}
