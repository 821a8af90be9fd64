/** Contiguous, gathering, scattering and interleaving loads and stores. */
import type { Cpu } from '../cpu.ts';
import { read, write } from '../integer/access.ts';
import { WRITE } from '../memory.ts';
import { type Element, I32, integer } from '../simd/elements.ts';
import { OK, PC, SP, VECTORS } from '../state.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import { family, type MveFields, type MveRules, type Row } from './declare.ts';
import { elementOf, extended, type Source, setElement } from './lanes.ts';
import { advanceVpt, elementMask, outsideVptBlock, P0, writeCoreRegister } from './predication.ts';

/** Sixteen bytes of registers, element by element. */
interface Transfer {
  readonly isLoad: boolean;
  /** An element in memory, which must be aligned. */
  readonly stored: Element;
  /** The width of an element in a register. */
  readonly bits: number;
  readonly address: Source;
  /** The bit of the register file at which an element starts. */
  readonly place: (e: number) => number;
}

/** They are all worked out first, since a load may overwrite what they come from. */
const addresses = new Int32Array(16);

/** After a fault at element `failed`. One past the first beat may be resumed through EPSR.ECI, which the core lacks. */
function abandon({ memory, latitude }: Cpu, { isLoad, stored, bits, place }: Transfer, failed: number): void {
  if (failed * bits >= 32) latitude.implementationDefined();
  for (let e = 0; e * bits < 128; e++) {
    if (isLoad) latitude.unknown(VECTORS + (place(e) >> 5));
    else if (memory.allows(addresses[e], stored.bits >> 3, WRITE))
      latitude.unknownBytes(addresses[e], stored.bits >> 3);
  }
}

/** An element that is predicated off makes no access, and loads zero. False after a fault. */
function move(cpu: Cpu, transfer: Transfer, mask: number): boolean {
  const { isLoad, stored, bits, address, place } = transfer;
  const [size, step, count] = [stored.bits >> 3, bits >> 3, 128 / bits];
  for (let e = 0; e < count; e++) addresses[e] = address(cpu, e);
  for (let e = 0; e < count; e++) {
    const active = (mask >> (e * step)) & 1;
    if (active && !(isLoad ? cpu.canLoad(addresses[e], size, size) : cpu.canStore(addresses[e], size, size))) {
      abandon(cpu, transfer, e);
      return false;
    }
    const at = place(e);
    if (isLoad) setElement(cpu.s, at, bits, active ? extended(read(cpu, addresses[e], size), stored) : 0);
    else if (active) write(cpu, addresses[e], size, cpu.s[at >> 5] >> at);
  }
  return true;
}

/** To or from one register. A base is written back whatever the predicate. */
function ofVector(f: MveFields, how: Omit<Transfer, 'place'>, writeBack?: Operation): Operation {
  const transfer = { ...how, place: (e: number) => 64 * f.Vd + e * how.bits };
  return (cpu) => {
    if (!move(cpu, transfer, elementMask(cpu))) return;
    if (f.W) writeBack?.(cpu);
    advanceVpt(cpu);
  };
}

const isBadBase = (f: MveFields): boolean => f.Rn === PC || (f.Rn === SP && f.W === 1);
const offsetOf = (f: MveFields, bytes: number): number => ((f.A ? f.imm7 : -f.imm7) * bytes) | 0;
const offsetText = (f: MveFields, bytes: number): string => `#${f.A ? '' : '-'}${f.imm7 * bytes}`;
const suffixOf = (isLoad: boolean, f: MveFields, bits: number): string =>
  `%.${!isLoad ? '' : f.U === 0 ? 's' : 'u'}${bits}`;

/** The elements have `storedBits` bits in memory, and in the register too unless a `size` field widens them. */
function contiguous(isLoad: boolean, storedBits: number): MveRules {
  const bytes = storedBits >> 3;
  const bitsOf = (f: MveFields): number => (f.size === undefined ? storedBits : 8 << f.size);
  return {
    anyRegister: true,
    except: (f) => (f.P === 0 && f.W === 0) || f.size === 3,
    undefined: (f) => f.size !== undefined && bitsOf(f) <= storedBits,
    unpredictable: isBadBase,
    lanes: (f) => integer(bitsOf(f)).name,
    text(f) {
      const address = f.P ? `[Rn, ${offsetText(f, bytes)}]${f.W ? '!' : ''}` : `[Rn], ${offsetText(f, bytes)}`;
      return `${suffixOf(isLoad, f, bitsOf(f))} Qd, ${address}`;
    },
    decode(f) {
      const { Rn } = f;
      const offset = offsetOf(f, bytes);
      const start = f.P ? offset : 0;
      const address: Source = ({ r }, e) => (r[Rn] + start + e * bytes) | 0;
      const how = { isLoad, stored: integer(storedBits, f.U === 1), bits: bitsOf(f), address };
      return ofVector(f, how, (cpu) => writeCoreRegister(cpu, Rn, cpu.r[Rn] + offset));
    },
  };
}

/** Each doubleword moves as two words, with the offset or the base of the lower. */
function inWords(storedBits: number, address: Source): Source {
  return storedBits === 64 ? (cpu, e) => (address(cpu, e & ~1) + 4 * (e & 1)) | 0 : address;
}

/** A scalar base and a vector of unsigned offsets, which `os` scales. */
function byOffsets(isLoad: boolean, storedBits: number): MveRules {
  const scale = 28 - Math.clz32(storedBits);
  return {
    anyRegister: true,
    undefined: (f) => f.size < scale || (f.size === 3) !== (scale === 3) || (isLoad && f.size === scale && f.U === 0),
    unpredictable: (f) => f.Rn === PC || (scale === 0 && f.os === 1) || (isLoad && f.Vd === f.Vm),
    lanes: (f) => integer(8 << f.size).name,
    text: (f) => `${suffixOf(isLoad, f, 8 << f.size)} Qd, [Rn, Qm${f.os ? `, uxtw #${scale}` : ''}]`,
    decode(f) {
      const bits = Math.min(32, 8 << f.size);
      const offsets = integer(bits, true);
      const shift = f.os * scale;
      const address = inWords(storedBits, ({ r, s }, e) => (r[f.Rn] + (elementOf(s, f.Vm, e, offsets) << shift)) | 0);
      return ofVector(f, { isLoad, stored: integer(Math.min(32, storedBits), f.U === 1), bits, address });
    },
  };
}

/** A vector of bases and an immediate offset. */
function byBases(isLoad: boolean, storedBits: 32 | 64): MveRules {
  const bytes = storedBits >> 3;
  return {
    unpredictable: (f) => isLoad && f.Vd === f.Vm,
    lanes: () => integer(storedBits).name,
    text: (f) => `${suffixOf(isLoad, f, storedBits)} Qd, [Qm, ${offsetText(f, bytes)}]${f.W ? '!' : ''}`,
    decode(f) {
      const offset = offsetOf(f, bytes);
      const address = inWords(storedBits, ({ s }, e) => (s[2 * f.Vm + e] + offset) | 0);
      return ofVector(f, { isLoad, stored: I32, bits: 32, address }, ({ s }) => {
        for (let e = 0; e < 4; e += bytes >> 2) s[2 * f.Vm + e] += offset;
      });
    },
  };
}

/**
 * One of the `registers` instructions that together move a block of structures. Each takes two words from the lower
 * half of the block and the two after those from the upper. Nothing predicates it.
 */
function interleaving(isLoad: boolean, registers: 2 | 4): MveRules {
  const list = (f: MveFields): string => Array.from({ length: registers }, (_, i) => `q${(f.Vd >> 1) + i}`).join(', ');
  return {
    anyRegister: true,
    undefined: (f) => f.size === 3,
    unpredictable: (f) => isBadBase(f) || (f.Vd >> 1) + registers > 8,
    lanes: (f) => integer(8 << f.size).name,
    text: (f) => `${f.pat}.${8 << f.size} {${list(f)}}, [Rn]${f.W ? '!' : ''}`,
    decode({ Vd, Rn, W, size, pat }) {
      const bits = 8 << size;
      const upper = 8 * (registers + ((pat + 1) % registers));
      const byteOf = (e: number): number => (e << size < 8 ? 8 * pat : upper) + ((e << size) & 7);
      const transfer: Transfer = {
        isLoad,
        stored: integer(bits),
        bits,
        address: ({ r }, e) => (r[Rn] + byteOf(e)) | 0,
        place(e) {
          const index = byteOf(e) >> size;
          // An UNPREDICTABLE list wraps round.
          return (64 * Vd + 128 * (index % registers) + Math.floor(index / registers) * bits) & 1023;
        },
      };
      return outsideVptBlock((cpu) => {
        move(cpu, transfer, P0);
        if (W && cpu.exception === OK) writeCoreRegister(cpu, Rn, cpu.r[Rn] + 16 * registers);
      });
    },
  };
}

/** A load and a store. In the bits, L is their difference, and a store has no U. */
function both(name: string, bits: string, rules: (isLoad: boolean) => MveRules): Row[] {
  return [
    [`VLD${name}`, bits.replace('L', '1'), rules(true)],
    [`VST${name}`, bits.replace('L', '0').replace('U', '(0)'), rules(false)],
  ];
}

// biome-ignore format: a table
export const LOADS_AND_STORES: readonly Encoding[] = [
  ...family('111 _ 110 P A 0 W _ _ Qd _ imm7:7', [
    ...both('RB_T1', 'U L 0,Rn:3 0111,size:2', (isLoad) => contiguous(isLoad, 8)),
    ...both('RH_T2', 'U L 1,Rn:3 0111,size:2', (isLoad) => contiguous(isLoad, 16)),
    ...both('RB_T5', '0 L Rn:4   111100',      (isLoad) => contiguous(isLoad, 8)),
    ...both('RH_T6', '0 L Rn:4   111101',      (isLoad) => contiguous(isLoad, 16)),
    ...both('RW_T7', '0 L Rn:4   111110',      (isLoad) => contiguous(isLoad, 32)),
  ]),
  ...family('111 _ 1100 100 _ Rn:4 Qd 0111 size:2 _ 0 _ Qm os', [
    ...both('RB_v_T1', 'U L 0 0', (isLoad) => byOffsets(isLoad, 8)),
    ...both('RH_v_T2', 'U L 0 1', (isLoad) => byOffsets(isLoad, 16)),
    ...both('RW_v_T3', 'U L 1 0', (isLoad) => byOffsets(isLoad, 32)),
    ...both('RD_v_T4', 'U L 1 1', (isLoad) => byOffsets(isLoad, 64)),
  ]),
  ...family('1111 1101 A 0 W _ Qm (0) Qd 1111 _ 0 imm7:7', [
    ...both('RW_v_T5', 'L 0', (isLoad) => byBases(isLoad, 32)),
    ...both('RD_v_T6', 'L 1', (isLoad) => byBases(isLoad, 64)),
  ]),
  ...family('1111 1100 10 W _ Rn:4 Qd 1111 size:2 _ (0)(0)(0)(0) _', [
    ...both('2_T1', 'L (0),pat 0', (isLoad) => interleaving(isLoad, 2)),
    ...both('4_T1', 'L pat:2   1', (isLoad) => interleaving(isLoad, 4)),
  ]),
];
