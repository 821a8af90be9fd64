/** Puts a state that has been drawn and run under an MPU, whose regions have their edges where the run has been. */
import { dataPageOf, FAR } from '../../../corpora/case/memory-map.ts';
import { byteLength } from '../../../corpora/case/stream.ts';
import { EXECUTE, PAGE_SIZE } from '../../../emulator/memory.ts';
import { OK, SP } from '../../../emulator/state.ts';
import { GRANULE, PXN, RASR, RBAR, REGION_ENABLE, regionWord, requesterOf } from '../../../emulator/system/m/mpu.ts';
import { exceptionOf, MEM_MANAGE, USAGE_FAULT } from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { canReturn } from '../../../emulator/system/m/return.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Batch } from '../../../oracle/batch.ts';
import type { Machine } from '../../../oracle/core/machine.ts';
import { LINE_STRIDE } from '../../../oracle/states.ts';
import type { EncodingSet } from '../encoding-set.ts';
import { isFullySpecified } from '../fully-specified.ts';
import type { Random } from '../random.ts';
import { drawPriorities } from './m-interrupts.ts';

/** A region's two registers. */
type Region = readonly [number, number];

const TRIES = 3;
const V7_APS = [0, 1, 2, 3, 5, 6, 7];
const V7_FULL_ACCESS = 3;
const V7_READ_ONLY = 6;
const V8_FULL_ACCESS = 1;
const V8_READ_ONLY = 3;
/** TEX, S, C and B for some kinds of Normal memory that is not shared. */
const NORMAL = [1 << RASR.C, (1 << RASR.C) | (1 << RASR.B), 1 << RASR.TEX, (1 << RASR.TEX) | (3 << RASR.B)];

const isFar = (address: number): boolean => (address - FAR.start) >>> 0 < FAR.size;

function concernsMpu(instruction: Instruction): boolean {
  const mnemonic = instruction.encoding?.mnemonic ?? '';
  return /^[VF]?(LD|ST|PUSH|POP|LST|LLD)|^(T[BT]|SVC)/.test(mnemonic) || canReturn(instruction);
}

/** Nothing for a stream whose states are to have no MPU. Each change of regions is dear to QEMU, so it is all or none. */
export function mpuSourceFor(random: Random, encodingSet: EncodingSet, batch: Batch): MpuSource | undefined {
  const { privileged, unmodelled, underMpu, decoder } = encodingSet;
  if (!privileged || !decoder.profile.features.has('pmsa') || unmodelled.includes('mpu')) return undefined;
  const { instructions } = batch.groups[batch.groups.length - 1];
  return underMpu || random.percent(instructions.some(concernsMpu) ? 30 : 3) ? new MpuSource(random, batch) : undefined;
}

export class MpuSource {
  private readonly random: Random;
  private readonly batch: Batch;
  private readonly start: number;
  private readonly end: number;
  private readonly dataPage: number;
  /** The registers that hold an address which TT asks about. */
  private readonly tested: readonly number[];
  /** How often, in percent, a region has its edge in the code. */
  private readonly inCode: number;
  /** Addresses that the last run without an MPU has used, or that a fault in it would. */
  private places: number[] = [];

  constructor(random: Random, batch: Batch) {
    const { stream, instructions } = batch.groups[batch.groups.length - 1];
    this.random = random;
    this.batch = batch;
    this.start = stream.address;
    this.end = stream.address + byteLength(stream);
    this.dataPage = dataPageOf(stream.ram);
    this.inCode = instructions.some(concernsMpu) ? 7 : 60;
    this.tested = instructions.flatMap(({ encoding, fields }) =>
      encoding?.mnemonic.startsWith('TT') ? fields.Rn : [],
    );
  }

  /** `words` has just been run, and `run` runs it again. Returns whether the state that is left is fully specified. */
  protect(words: Int32Array, machine: Machine, run: () => void): boolean {
    const plain = words.slice();
    this.findPlaces(words);
    for (let tries = 0; tries < TRIES; tries++) {
      this.draw(words);
      run();
      if (isFullySpecified(machine) && this.keepsOffBoard(machine)) return true;
      words.set(plain);
    }
    run();
    return isFullySpecified(machine);
  }

  private findPlaces(words: Int32Array): void {
    const { initial, count } = this.batch;
    const places = this.tested.map((n) => words[n] >>> 0);
    for (let at = initial.offsets[count] + initial.width + 1; at < initial.endOf(count); at += LINE_STRIDE) {
      places.push(initial.words[at] >>> 0);
    }
    if (places.length === 0 || this.random.percent(15)) places.push((words[SP] - 1 - this.random.below(32)) >>> 0);
    this.places = places;
  }

  /** What an MPU lets through must be the case's memory or none, since a board has more than the case does. */
  private keepsOffBoard({ cpu }: Machine): boolean {
    const { progress, exception, faultAddress, pc, mpu, r } = cpu;
    if (exception !== OK) return !progress.missed || isFar(faultAddress);
    const inCodePages = pc >>> 12 >= this.start >>> 12 && pc >>> 12 <= (this.end - 1) >>> 12;
    return inCodePages || isFar(pc) || (mpu.rights(requesterOf(r), pc) & EXECUTE) === 0;
  }

  private draw(words: Int32Array): void {
    const { random } = this;
    const { profile } = this.batch;
    const own = m.bankOf(words);
    if (random.percent(25)) words[own + m.CONTROL] |= m.NPRIV;
    const mayMask = profile.version >= 7 && own === 0 && m.isPrivileged(words);
    if (mayMask && random.percent(8)) words[m.FAULTMASK] = 1;
    for (const bank of m.banksOf(profile)) {
      if (bank !== own && random.percent(this.tested.length > 0 ? 20 : 70)) continue;
      if (profile.version >= 7) this.drawMemManage(words, bank);
      const background = random.percent(50) ? m.PRIVDEFENA : 0;
      words[bank + m.MPU_CTRL] = background | (random.percent(4) ? 0 : m.MPU_ENABLE | (random.next() & m.HFNMIENA));
      const coversCode = !background || !m.isPrivileged(words) || random.percent(40);
      const regions = profile.version >= 8 ? this.drawV8(coversCode) : this.drawV7(coversCode);
      this.number(words, bank, regions);
    }
  }

  private drawMemManage(words: Int32Array, bank: number): void {
    const { random } = this;
    if (random.percent(75)) words[bank + m.SHCSR] |= m.MEMFAULTENA;
    words[bank + m.SHPR] |= drawPriorities(random, this.batch.profile) & (random.percent(40) ? 0 : 0xff);
    words[bank + m.MMFAR] = random.percent(50) ? random.next() : 0;
    if (words[bank + m.FPCCR] & m.LSPACT && words[bank + m.SHCSR] & m.MEMFAULTENA) {
      words[bank + m.FPCCR] |= random.next() & m.MMRDY;
    }
    if (words[m.IPSR] !== USAGE_FAULT || bank !== m.bankOf(words) || random.percent(50)) return;
    words[m.IPSR] = MEM_MANAGE;
    words[bank + m.SHCSR] = (words[bank + m.SHCSR] & ~exceptionOf(USAGE_FAULT).activeBit) | m.MEMFAULTACT;
  }

  /** Gives the regions ascending numbers, with gaps. One is always left over, which a runner needs for itself. */
  private number(words: Int32Array, bank: number, regions: readonly Region[]): void {
    let taken = 0;
    for (let n = 0; n < m.REGION_COUNT; n++) {
      if (this.random.below(m.REGION_COUNT - n) < regions.length - taken)
        words.set(regions[taken++], regionWord(bank, n));
    }
  }

  private shuffle(regions: Region[]): void {
    for (let i = regions.length - 1; i > 0; i--) {
      const other = this.random.below(i + 1);
      [regions[i], regions[other]] = [regions[other], regions[i]];
    }
  }

  private drawPlace(): number {
    const { random, start, end } = this;
    return random.percent(this.inCode) ? start + random.below(end - start) : random.pick(this.places);
  }

  /** Wide regions that let the run go on, and mostly above them, small ones that may stop it. */
  private drawV7(coversCode: boolean): Region[] {
    const { random, start, end } = this;
    const regions: Region[] = [];
    if (coversCode) {
      const logSize = Math.max(12 + random.below(5), 32 - Math.clz32(start ^ (end - 1)));
      regions.push(this.regionV7(start, logSize, random.pick([V7_FULL_ACCESS, V7_READ_ONLY]), 0));
    }
    if (random.percent(65)) {
      const logSize = random.percent(70) ? 12 : 12 + random.below(21);
      regions.unshift(this.regionV7(this.dataPage, logSize, V7_FULL_ACCESS, random.below(2)));
    }
    for (let left = 1 + random.below(3); left > 0; left--) regions.push(this.drawNearV7(this.drawPlace()));
    if (random.percent(15)) this.shuffle(regions);
    return regions;
  }

  /** A region or a subregion that the place lies in or next to, as near to its edge as alignment allows. */
  private drawNearV7(place: number): Region {
    const { random } = this;
    const edge = (place & -GRANULE) + (random.percent(50) ? GRANULE : 0);
    const inside = edge - (random.percent(75) === edge > (place | 0) ? 1 : 0);
    const most = Math.min(12, 31 - Math.clz32((edge & -edge) | 0 || PAGE_SIZE));
    const logPart = random.percent(85) ? 5 + random.below(most - 4) : 5 + random.below(16);
    const isDivided = random.percent(50) || (this.batch.profile.version < 7 && logPart < 8);
    const [base, rasr] = this.regionV7(inside, isDivided ? logPart + 3 : logPart, random.pick(V7_APS), random.below(2));
    const disabled = isDivided ? random.next() & (random.percent(50) ? random.next() : -1) & 0xff : 0;
    return [base, (rasr | (disabled << RASR.SRD)) & ~(random.percent(6) ? REGION_ENABLE : 0)];
  }

  private regionV7(address: number, logSize: number, ap: number, never: number): Region {
    const access = (ap << RASR.AP) | (never << RASR.XN) | this.random.pick(NORMAL);
    return [logSize < 32 ? address & (-1 << logSize) : 0, access | ((logSize - 1) << RASR.SIZE) | REGION_ENABLE];
  }

  /** Regions may not overlap, so the data page is cut into pieces. Some are left out, and some reach into the next. */
  private drawV8(coversCode: boolean): Region[] {
    const { random, start, end, dataPage } = this;
    const regions: Region[] = [];
    if (coversCode) {
      const [first, last] = [start - (start % PAGE_SIZE), Math.ceil(end / PAGE_SIZE) * PAGE_SIZE];
      const cut = random.percent(this.inCode) ? start + random.below(end - start + GRANULE) : last;
      const ap = random.pick([V8_FULL_ACCESS, V8_READ_ONLY]);
      if (cut - first >= GRANULE) regions.push(this.regionV8(first, cut - (cut % GRANULE), ap << RBAR.AP));
      if (cut < last) regions.push(this.regionV8(cut, last, random.below(8)));
    }
    const cuts = [dataPage, dataPage + PAGE_SIZE];
    for (let left = 1 + random.below(3); left > 0; left--) {
      const cut = ((random.pick(this.places) & -GRANULE) >>> 0) + GRANULE * random.below(2);
      if (Math.abs(cut - dataPage) <= PAGE_SIZE && cut > dataPage && !cuts.includes(cut)) cuts.push(cut);
    }
    cuts.sort((a, b) => a - b);
    for (let i = 1; i < cuts.length; i++) {
      if (random.percent(20)) continue;
      const access = random.percent(45) ? (V8_FULL_ACCESS << RBAR.AP) | random.below(2) : random.below(8);
      const [base, limit] = this.regionV8(cuts[i - 1], cuts[i] + (random.percent(15) ? GRANULE : 0), access);
      regions.push([base, limit & ~(random.percent(6) ? REGION_ENABLE : 0)]);
    }
    this.shuffle(regions);
    return regions;
  }

  /** `access` is AP and XN. */
  private regionV8(first: number, end: number, access: number): Region {
    const { random } = this;
    const never = this.batch.profile.features.has('v8.1-m') && random.percent(10) ? PXN : 0;
    return [(first & -GRANULE) | access, (end - GRANULE) | never | (random.below(8) << 1) | REGION_ENABLE];
  }
}
