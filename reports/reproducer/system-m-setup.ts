/** The tables by which a Cortex-M reproducer sets the system up, and reads it afterwards. */
import { DATA_PAGE } from '../../corpora/case/memory-map.ts';
import { needsStandIn } from '../../corpora/qemu-models.ts';
import { range } from '../../corpora/range.ts';
import { hex } from '../../corpora/text/hex.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import type { Profile } from '../../emulator/profile.ts';
import { CALLABLE, NON_SECURE } from '../../emulator/system/m/attribution.ts';
import { GRANULE, Mpu, REGION_ENABLE, regionWord } from '../../emulator/system/m/mpu.ts';
import * as p from '../../emulator/system/m/priority.ts';
import * as m from '../../emulator/system/m/registers.ts';
import { HIDDEN_EXCEPTION } from '../../emulator/system/m/return.ts';
import { VECTKEY } from '../../emulator/system/m/scs.ts';
import { line } from './tables.ts';

// biome-ignore format: a table
const OFFSETS = {
  ISER: 0x100, ICER: 0x180, ISPR: 0x200, IABR: 0x300, ITNS: 0x380, IPR: 0x400,
  ICSR: 0xd04, VTOR: 0xd08, AIRCR: 0xd0c, CCR: 0xd14, SHPR1: 0xd18, SHPR2: 0xd1c, SHPR3: 0xd20, SHCSR: 0xd24, MMFAR: 0xd34,
  CPACR: 0xd88, NSACR: 0xd8c, MPU_CTRL: 0xd94, MPU_RNR: 0xd98, MPU_RBAR: 0xd9c, MPU_RASR: 0xda0, MPU_RLAR: 0xda0,
  MPU_MAIR0: 0xdc0, MPU_MAIR1: 0xdc4,
  SAU_CTRL: 0xdd0, SAU_RNR: 0xdd8, SAU_RBAR: 0xddc, SAU_RLAR: 0xde0, FPCCR: 0xf34, FPCAR: 0xf38,
} as const;

type Register = keyof typeof OFFSETS;

const NORMAL_MEMORY = 0x44444444;
const ASPEN = 1 << 31;
const STKALIGN = 1 << 9;
const UNALIGN_TRP = 1 << 3;
export const PROGRAM_SIZE = 0x40000;
/** By what a region allows: its attributes for Armv7-M and for Armv8-M. */
const ACCESS = { code: [0x06000001, 6], data: [0x13000001, 3], any: [0x03000001, 2] } as const;

/** Where a program has its parts. */
export interface Places {
  /** 256 KiB that start with its code. */
  readonly program: number;
  /** 2 KiB in them that are Non-secure on Armv8-M. */
  readonly shared: number;
  /** The pages of the case's code. */
  readonly code: readonly number[];
  readonly writable: boolean;
  /** The MPU stands in for absent memory, holds the case's own regions, or is left off. */
  readonly mpu: 'stand-in' | 'own' | 'off';
}

function write(register: Register, value: number | string, bank: number = 0): string {
  const text = typeof value === 'string' ? value : hex(value);
  return line('.word', `${addressOf(register, bank)}, ${text}`, bank ? `${register}_NS` : register);
}

function addressOf(register: Register, bank: number): string {
  return hex(0xe000e000 + (bank ? 0x20000 : 0) + OFFSETS[register]);
}

const call = (name: string, value = 0): string => line('.word', `${name}, ${value}`);

/** A region's MPU_RBAR and its other register. */
type Region = readonly [number, number];

function regionOf({ version }: Profile, address: number, size: number, access: keyof typeof ACCESS): Region {
  if (version >= 8) return [address | ACCESS[access][1], (address + size - 32) | 1];
  return [address, ACCESS[access][0] | ((Math.log2(size) - 1) << 1)];
}

function protection({ version }: Profile, regions: readonly Region[], control: number, bank: number): string[] {
  const lines = regions.flatMap(([base, other], number) =>
    other & REGION_ENABLE
      ? [
          write('MPU_RNR', number, bank),
          write('MPU_RBAR', version < 8 ? base & -GRANULE : base, bank),
          write(version < 8 ? 'MPU_RASR' : 'MPU_RLAR', other, bank),
        ]
      : [],
  );
  const normal = version < 8 ? [] : [write('MPU_MAIR0', NORMAL_MEMORY, bank), write('MPU_MAIR1', NORMAL_MEMORY, bank)];
  return [...normal, ...lines, write('MPU_CTRL', control, bank)];
}

function standIn(profile: Profile, { code, writable, program }: Places, bank: number): string[] {
  const regions = [
    ...code.map((page) => regionOf(profile, page, PAGE_SIZE, writable ? 'any' : 'code')),
    regionOf(profile, DATA_PAGE, PAGE_SIZE, 'data'),
    regionOf(profile, program, PROGRAM_SIZE, 'any'),
  ];
  return protection(profile, regions, m.MPU_ENABLE | m.HFNMIENA, bank);
}

/** The program takes the highest region that the case has not enabled. Before Armv8-M it must win, so those above move down. */
function ownRegions(profile: Profile, { program }: Places, words: Int32Array, bank: number): string[] {
  const mpu = new Mpu(words, profile);
  const regions = range(0, m.REGION_COUNT).map(
    (n): Region => [words[regionWord(bank, n)], words[regionWord(bank, n) + 1]],
  );
  const [spare, own] = [mpu.spareRegion(bank), regionOf(profile, program, PROGRAM_SIZE, 'any')];
  const all = profile.version < 8 ? [...regions.toSpliced(spare, 1), own] : regions.with(spare, own);
  return [
    ...(profile.version < 7 ? [] : [write('MMFAR', words[bank + m.MMFAR], bank)]),
    ...(mpu.isEnabled(bank) ? protection(profile, all, words[bank + m.MPU_CTRL], bank) : []),
  ];
}

/** On musca-b1 each 128 KiB of RAM has a controller, with a bit for each KiB that takes Non-secure accesses. */
function openOnBoard(address: number, size: number): string[] {
  const controller = 0x50083000 + ((address >>> 17) & 3) * 0x1000;
  const block = (address & 0x1ffff) >>> 10;
  return [
    line('.word', `${hex(controller + 0x18)}, ${block >> 5}`, "the board's memory protection controller"),
    line('.word', `${hex(controller + 0x1c)}, ${hex(((1 << (size >> 10)) - 1) << (block & 31))}`),
  ];
}

function attribution({ features }: Profile, { shared }: Places): string[] {
  const regions = [
    [CALLABLE.start, (CALLABLE.start + CALLABLE.size - 32) | 3],
    [NON_SECURE.start, (NON_SECURE.start + NON_SECURE.size - 32) | 1],
    [shared, (shared + 0x800 - 32) | 1],
    ['gateway', 'gateway + 3'],
  ];
  const opened = [
    openOnBoard(NON_SECURE.start, PAGE_SIZE),
    openOnBoard(DATA_PAGE, PAGE_SIZE),
    openOnBoard(shared, 0x800),
  ];
  return [
    // The RAM of mps3-an547 has no such controller.
    ...(features.has('v8.1-m') ? [] : opened.flat()),
    ...regions.flatMap(([base, limit], n) => [write('SAU_RNR', n), write('SAU_RBAR', base), write('SAU_RLAR', limit)]),
    write('SAU_CTRL', 1),
    write('VTOR', shared, m.NS),
    write('NSACR', 0xc00),
    write('CPACR', 0xf00000, m.NS),
  ];
}

function taking(number: number): string[] {
  if (number === p.SV_CALL) return [call('take_svc')];
  if (number === HIDDEN_EXCEPTION) return [call('take_svc'), call('return_with_ipsr', HIDDEN_EXCEPTION)];
  if (number === p.HARD_FAULT) return [call('take_hard_fault')];
  const { pendingWord, pendingBit, enableBit } = p.exceptionOf(number);
  if (pendingWord === m.ICSR) return [write('ICSR', pendingBit)];
  if (pendingWord === m.SHCSR) return [write('SHCSR', enableBit | pendingBit)];
  return [write('ISER', enableBit), write('ISPR', pendingBit), write('ICER', enableBit)];
}

/** A case in Handler mode starts by taking its active interrupts, each above the last, and then its own exception. */
function nesting(words: Int32Array): string[] {
  const own = words[m.IPSR];
  const outer = [0, 1, 2, 3].filter((irq) => (words[m.IABR] >> irq) & 1 && p.FIRST_IRQ + irq !== own);
  const priorities = outer.reduce((all, irq) => all | ((0xe0 - 0x20 * irq) << (8 * irq)), 0);
  const numbers = [...outer.map((irq) => p.FIRST_IRQ + irq), ...(own ? [own] : [])];
  return [...(priorities ? [write('IPR', priorities)] : []), ...numbers.flatMap(taking)];
}

/** Without the Security Extension, QEMU overlooks an LSPACT that software has set until it has set one itself. */
const PRIMING = [write('FPCCR', m.LSPEN), call('take_svc_with_fp'), call('return_with_ipsr')];

/** `mirrored` has ones where the MPU stands in for absent memory, so that MemManage is set up like BusFault. */
function bankWrites({ version }: Profile, words: Int32Array, bank: number, mirrored: number): string[] {
  const word = (n: number): number => words[bank + n];
  const lines = [write('SHPR2', word(m.SHPR + 1), bank), write('SHPR3', word(m.SHPR + 2), bank)];
  if (version < 7) return lines;
  return [
    ...lines,
    write('SHPR1', word(m.SHPR) | ((word(m.SHPR) >> 8) & 0xff & mirrored), bank),
    write('CCR', word(m.CCR) | STKALIGN, bank),
    ...(word(m.AIRCR) ? [write('AIRCR', VECTKEY | word(m.AIRCR), bank)] : []),
  ];
}

/** Nothing is due in a case's first state, so what is pending goes last. */
function privilegedWrites(profile: Profile, words: Int32Array, mirrored: number): string[] {
  const banks = m.banksOf(profile);
  const given = (register: Register, word: number, bank = 0): string[] =>
    words[bank + word] ? [write(register, words[bank + word], bank)] : [];
  const fp = (bank: number): string[] => [
    write('FPCCR', ASPEN | words[bank + m.FPCCR] | ((words[bank + m.FPCCR] & m.BFRDY & mirrored) >> 1), bank),
    ...given('FPCAR', m.FPCAR, bank),
  ];
  const shcsr = (bank: number): string =>
    write('SHCSR', words[bank + m.SHCSR] | ((words[bank + m.SHCSR] & m.BUSFAULTENA & mirrored) >> 1), bank);
  return [
    ...(profile.version < 8 && words[m.FPCCR] & m.LSPACT ? PRIMING : []),
    ...nesting(words),
    ...banks.flatMap((bank) => bankWrites(profile, words, bank, mirrored)),
    ...(words[m.IPR] | words[m.IABR] ? [write('IPR', words[m.IPR])] : []),
    ...given('ITNS', m.ITNS),
    ...(profile.features.has('fp') ? banks.toReversed().flatMap(fp) : []),
    call('load_masks'),
    ...(profile.version < 7 ? [] : banks.map(shcsr)),
    ...given('ISER', m.ISER),
    ...given('ISPR', m.ISPR),
    ...banks.flatMap((bank) => given('ICSR', m.ICSR, bank)),
  ];
}

/** Pairs of an address and what to write there, or of a function and its argument. `words` is missing without privileged state. */
export function setUpTable(profile: Profile, places: Places, words: Int32Array | undefined): string[] {
  const hasSecurity = words !== undefined && m.hasSecurity(profile);
  const banks = hasSecurity ? m.BANKS : [0];
  const isOwn = places.mpu === 'own';
  return [
    ...(hasSecurity ? attribution(profile, places) : []),
    ...(places.mpu === 'stand-in' ? banks.flatMap((bank) => standIn(profile, places, bank)) : []),
    // Armv6-M has these fixed, but not the Armv7-M that may stand in for it.
    ...(needsStandIn(profile) && places.mpu !== 'off' ? [write('CCR', STKALIGN | UNALIGN_TRP)] : []),
    ...(profile.features.has('fp') ? [write('CPACR', 0xf00000), write('FPCCR', 0), call('load_vectors')] : []),
    ...(words ? privilegedWrites(profile, words, isOwn ? 0 : -1) : []),
    ...(words && isOwn ? banks.flatMap((bank) => ownRegions(profile, places, words, bank)) : []),
    call('enter'),
  ];
}

/** Pairs of a register's address and its place in the state. */
export function readingTable(profile: Profile): string[] {
  const read = (register: Register, word: number, bank = 0): string =>
    line('.word', `${addressOf(register, bank)}, state + 4 * ${bank + word}`, bank ? `${register}_NS` : register);
  const v7 = profile.version >= 7;
  const banked = m
    .banksOf(profile)
    .flatMap((bank) => [
      read('ICSR', m.ICSR, bank),
      read('SHPR2', m.SHPR + 1, bank),
      read('SHPR3', m.SHPR + 2, bank),
      ...(v7 ? [read('SHCSR', m.SHCSR, bank), read('AIRCR', m.AIRCR, bank), read('MMFAR', m.MMFAR, bank)] : []),
      ...(profile.features.has('fp') ? [read('FPCCR', m.FPCCR, bank), read('FPCAR', m.FPCAR, bank)] : []),
    ]);
  const nvic = [read('ISER', m.ISER), read('ISPR', m.ISPR), read('IPR', m.IPR), ...(v7 ? [read('IABR', m.IABR)] : [])];
  return [...banked, ...nvic, line('.word', '0, 0')];
}
