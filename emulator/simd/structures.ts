import type { Cpu } from '../cpu.ts';
import { PC, SP, VECTORS } from '../state.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import { loadStore, type Row, regD, type SimdFields, type SimdRules } from './declare.ts';
import { integer } from './elements.ts';
import { maskOf } from './lanes.ts';

/** Which lanes a structure load or store moves. */
interface Transfer {
  /** The bytes in an element. */
  readonly bytes: number;
  /** The elements in a structure, and how many registers apart they lie. */
  readonly members: number;
  readonly spacing: number;
  /** The registers that each member fills. */
  readonly registers: number;
  readonly lane: number | 'each' | 'all';
  readonly alignment: number;
}

/** Nothing where the fields are UNDEFINED. */
type TransferOf = (f: SimdFields) => Transfer | undefined;

function multiple(members: number, registers: number): TransferOf {
  const total = members * registers;
  const widestAlign = total === 4 ? 3 : total === 2 ? 2 : 1;
  return ({ size, align, T }) => {
    if (align > widestAlign || (size === 3 && members > 1)) return undefined;
    const spacing = T === 1 ? 2 : registers;
    return { bytes: 1 << size, members, spacing, registers, lane: 'each', alignment: align ? 4 << align : 1 };
  };
}

/** By members, size and the lowest bits of index_align. Zeros and gaps are UNDEFINED. */
// biome-ignore format: a table
const LANE_ALIGNMENTS = [
  [[1],    [1, 2], [1, 0, 0, 4]],
  [[1, 2], [1, 4], [1, 8]],
  [[1],    [1],    [1]],
  [[1, 4], [1, 8], [1, 8, 16]],
];

function oneLane(members: number, size: number): TransferOf {
  const bytes = 1 << size;
  const alignments = LANE_ALIGNMENTS[members - 1][size];
  return ({ index_align }) => {
    const spacing = size > 0 && index_align & bytes ? 2 : 1;
    const alignment = alignments[index_align & (size === 2 ? 3 : 1)];
    if (!alignment || (members === 1 && spacing === 2)) return undefined;
    return { bytes, members, spacing, registers: 1, lane: index_align >> (size + 1), alignment };
  };
}

function allLanes(members: number): TransferOf {
  return ({ size, T, a }) => {
    if (size === 3 && !(members === 4 && a)) return undefined;
    if (a && (members === 3 || (members === 1 && size === 0))) return undefined;
    const bytes = 1 << Math.min(size, 2);
    const alignment = !a ? 1 : size === 3 ? 16 : Math.min(8, bytes * members);
    return { bytes, members, spacing: T + 1, registers: members === 1 ? T + 1 : 1, lane: 'all', alignment };
  };
}

/** The place in the register file of each element, in memory order. Lists that run past D31 wrap. */
function placesOf(first: number, { bytes, members, spacing, registers, lane }: Transfer): number[] {
  const places: number[] = [];
  const [from, to] = lane === 'each' ? [0, 8 / bytes] : lane === 'all' ? [0, 1] : [lane, lane + 1];
  for (let register = 0; register < registers; register++) {
    for (let e = from; e < to; e++) {
      for (let member = 0; member < members; member++) {
        places.push(((first + register + member * spacing) & 31) * 64 + e * bytes * 8);
      }
    }
  }
  return places;
}

function readElement(cpu: Cpu, address: number, bytes: number): number {
  return bytes === 1 ? cpu.read8(address) : bytes === 2 ? cpu.read16(address) : cpu.read32(address);
}

/** Moves one element between an address and a place in the register file. */
type Move = (cpu: Cpu, address: number, place: number) => void;

function loadLane(bytes: number): Move {
  if (bytes === 8) {
    return (cpu, address, place) => {
      const swap = cpu.bigEndian ? 1 : 0;
      cpu.s[(place >> 5) ^ swap] = cpu.read32(address);
      cpu.s[(place >> 5) ^ swap ^ 1] = cpu.read32((address + 4) | 0);
    };
  }
  const mask = maskOf(bytes * 8);
  return (cpu, address, place) => {
    cpu.s[place >> 5] = (cpu.s[place >> 5] & ~(mask << place)) | (readElement(cpu, address, bytes) << place);
  };
}

/** VLD1 reads its one element once, and may fill two registers with it. */
function loadAllLanes(bytes: number, registers: number): Move {
  const repeat = bytes === 1 ? 0x01010101 : bytes === 2 ? 0x00010001 : 1;
  return (cpu, address, place) => {
    const word = Math.imul(readElement(cpu, address, bytes), repeat);
    for (let i = 0; i < 2 * registers; i++) cpu.s[((place >> 5) + i) & 63] = word;
  };
}

function storeLane(bytes: number): Move {
  if (bytes === 1) return (cpu, address, place) => cpu.write8(address, (cpu.s[place >> 5] >> place) & 0xff);
  if (bytes === 2) return (cpu, address, place) => cpu.write16(address, (cpu.s[place >> 5] >> place) & 0xffff);
  if (bytes === 4) return (cpu, address, place) => cpu.write32(address, cpu.s[place >> 5]);
  return (cpu, address, place) => {
    const swap = cpu.bigEndian ? 1 : 0;
    cpu.write32(address, cpu.s[(place >> 5) ^ swap]);
    cpu.write32((address + 4) | 0, cpu.s[(place >> 5) ^ swap ^ 1]);
  };
}

/** A load that faults part of the way through may have changed any of its registers. */
function forgetRegisters(cpu: Cpu, places: readonly number[]): void {
  for (const place of places) {
    cpu.latitude.unknown(VECTORS + (place >> 6) * 2);
    cpu.latitude.unknown(VECTORS + (place >> 6) * 2 + 1);
  }
}

function transferring(load: boolean, f: SimdFields, transfer: Transfer): Operation {
  const { Rn, Rm } = f;
  const { bytes, members, registers, lane, alignment } = transfer;
  const places = placesOf(regD(f), transfer);
  const moved = lane === 'all' ? places.slice(0, members) : places;
  const size = bytes * moved.length;
  const move = !load ? storeLane(bytes) : lane === 'all' ? loadAllLanes(bytes, registers) : loadLane(bytes);
  // Without interleaving, little-endian elements of any size move as doublewords do.
  const plain = lane === 'each' && members === 1;
  const quickPlaces = plain ? placesOf(regD(f), { ...transfer, bytes: 8 }) : moved;
  const quickMove = !plain ? move : load ? loadLane(8) : storeLane(8);
  const quickStride = plain ? 8 : bytes;
  return (cpu) => {
    const address = cpu.r[Rn];
    if (!(load ? cpu.canLoad(address, size, alignment) : cpu.canStore(address, size, alignment))) {
      if (load && cpu.faultedInPart(size)) forgetRegisters(cpu, places);
      return;
    }
    if (cpu.bigEndian || cpu.isWatched) moveAll(cpu, move, address, bytes, moved);
    else moveAll(cpu, quickMove, address, quickStride, quickPlaces);
    if (Rm !== PC) cpu.r[Rn] = address + (Rm === SP ? size : cpu.r[Rm]);
  };
}

function moveAll(cpu: Cpu, move: Move, address: number, stride: number, places: readonly number[]): void {
  for (let i = 0; i < places.length; i++) move(cpu, (address + i * stride) | 0, places[i]);
}

function structure(load: boolean, transferOf: TransferOf): SimdRules {
  return {
    undefined: (f) => !transferOf(f),
    unpredictable: (f) => {
      const { members, spacing, registers } = transferOf(f) as Transfer;
      return f.Rn === PC || regD(f) + (members - 1) * spacing + registers > 32;
    },
    lanes: (f) => integer((transferOf(f)?.bytes ?? 1) * 8).name,
    decode: (f) => transferring(load, f, transferOf(f) as Transfer),
  };
}

/** The load and the store of a form. The L bit fills the layout's first place. */
function loadAndStore(form: string, bits: string, transferOf: TransferOf): Row[] {
  return [
    [`VLD${form}`, `1 ${bits}`, structure(true, transferOf)],
    [`VST${form}`, `0 ${bits}`, structure(false, transferOf)],
  ];
}

const MEMBERS = [1, 2, 3, 4];
const twoBits = (value: number): string => value.toString(2).padStart(2, '0');

export const STRUCTURES: readonly Encoding[] = [
  ...loadStore('0 D _ 0 Rn:4 Vd:4 _ size:2 align:2 Rm:4', [
    ...loadAndStore('1_m_1', '0111', multiple(1, 1)),
    ...loadAndStore('1_m_2', '1010', multiple(1, 2)),
    ...loadAndStore('1_m_3', '0110', multiple(1, 3)),
    ...loadAndStore('1_m_4', '0010', multiple(1, 4)),
    ...loadAndStore('2_m_1', '100,T', multiple(2, 1)),
    ...loadAndStore('2_m_2', '0011', multiple(2, 2)),
    ...loadAndStore('3_m_1', '010,T', multiple(3, 1)),
    ...loadAndStore('4_m_1', '000,T', multiple(4, 1)),
  ]),
  ...loadStore(
    '1 D _ 0 Rn:4 Vd:4 _ _ index_align:4 Rm:4',
    MEMBERS.flatMap((n) =>
      [0, 1, 2].flatMap((size) =>
        loadAndStore(`${n}_1_${size + 1}`, `${twoBits(size)} ${twoBits(n - 1)}`, oneLane(n, size)),
      ),
    ),
  ),
  ...loadStore(
    '1 D 1 0 Rn:4 Vd:4 11 _ size:2 T a Rm:4',
    MEMBERS.map((n) => [`VLD${n}_a_1`, twoBits(n - 1), structure(true, allLanes(n))]),
  ),
];
