/** Multiplies of whole words, and divides. */

import type { Cpu } from '../cpu.ts';
import { formWith, shown } from '../quirks/chips/form.ts';
import { carryAfterMultiply } from '../quirks/chips/multiplier.ts';
import { APSR } from '../state.ts';
import { trappingZeroDivisor } from '../system/m/effects.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { setNZ } from './alu.ts';
import { anyBadReg, both, unknownResult, wide } from './rows.ts';

const C_BIT = 1 << 29;
const V_BIT = 1 << 28;

/** Bits 63:32 of the unsigned product, by halves: a double cannot hold all of it. */
function unsignedHigh(x: number, y: number): number {
  const lower = (x >>> 16) * (y & 0xffff) + (Math.imul(x & 0xffff, y & 0xffff) >>> 16);
  const upper = (x & 0xffff) * (y >>> 16) + (lower & 0xffff);
  return (Math.imul(x >>> 16, y >>> 16) + (lower >>> 16) + (upper >>> 16)) | 0;
}

export function signedHigh(x: number, y: number): number {
  return (unsignedHigh(x, y) - (y & (x >> 31)) - (x & (y >> 31))) | 0;
}

/** The carry out of the 32-bit sum. */
export function carryOf(x: number, y: number): number {
  return (x + y) >>> 0 < x >>> 0 ? 1 : 0;
}

/** Adds a 64-bit value to a pair of registers. */
export function accumulate(cpu: Cpu, dHi: number, dLo: number, high: number, low: number): void {
  const { r } = cpu;
  r[dHi] += high + carryOf(r[dLo], low);
  r[dLo] += low;
}

/** `sign` is what the product counts for: -1 in MLS. */
function multiply(d: number, n: number, m: number, a: number | undefined, sign: number): Operation {
  return (cpu) => {
    const { r } = cpu;
    const product = Math.imul(r[n], r[m]);
    r[d] = a === undefined ? product : r[a] + Math.imul(sign, product);
  };
}

function settingFlags(operation: Operation, d: number, dLo: number | undefined, c: Context): Operation {
  const lost = c.profile.version > 4 ? 0 : dLo === undefined ? C_BIT : C_BIT | V_BIT;
  return (cpu) => {
    operation(cpu);
    setNZ(cpu, cpu.r[d]);
    if (dLo !== undefined && cpu.r[dLo] !== 0) cpu.z = 0;
    if (lost !== 0) cpu.latitude.unknown(APSR, lost);
  };
}

function multiplyOnChip({ Rd: d, Rn: n, Rm: m, Ra: a, S }: Fields): Operation {
  const operation = multiply(d, n, m, a, 1);
  if (!S) return operation;
  return (cpu) => {
    const { r } = cpu;
    cpu.c = carryAfterMultiply(r[n], r[m], a === undefined ? 0 : r[a], 0, true, false);
    operation(cpu);
    setNZ(cpu, r[d]);
  };
}

function short(sign: number): Rules<Fields> {
  const decode = (f: Fields, c: Context): Operation => {
    const operation = multiply(f.Rd, f.Rn, f.Rm, f.Ra, sign);
    return f.S ? settingFlags(operation, f.Rd, undefined, c) : operation;
  };
  return {
    unpredictable: (f, c) => anyBadReg(f, c) || (f.Rd === f.Rn && c.profile.version < 6),
    onChip(f, c) {
      const behaviours = shown({ 'multiply-into-operand': f.Rd === f.Rn, 'multiply-carry': f.S === 1 });
      return anyBadReg(f, c) ? undefined : formWith(c.profile, behaviours, multiplyOnChip(f));
    },
    decode,
  };
}

const MUL = short(1);
const MLA = short(1);
const MLS: Rules<Fields> = { ...short(-1), feature: 'thumb2' };
const ALIAS: Rules<Fields> = { ...MUL, only: 'multiply-alias' };

/** The 16-bit MUL as the fields of a wide one. */
const widened = (f: Fields, c: Context): Fields => ({ Rd: f.Rdm, Rn: f.Rn, Rm: f.Rdm, S: c.inITBlock ? 0 : 1 });

export function badLong(f: Fields, c: Context): boolean {
  return anyBadReg(f, c) || f.RdHi === f.RdLo;
}

function multiplyLong({ RdHi: dHi, RdLo: dLo, Rn: n, Rm: m }: Fields, signed: boolean, adds: boolean): Operation {
  return (cpu) => {
    const { r } = cpu;
    const high = signed ? signedHigh(r[n], r[m]) : unsignedHigh(r[n], r[m]);
    const low = Math.imul(r[n], r[m]);
    if (adds) return accumulate(cpu, dHi, dLo, high, low);
    r[dHi] = high;
    r[dLo] = low;
  };
}

/** The ARM7TDMI forms the whole result, then writes the low word and the high word in turn. */
function multiplyLongOnChip(f: Fields, signed: boolean, adds: boolean): Operation {
  const { RdHi: dHi, RdLo: dLo, Rn: n, Rm: m, S } = f;
  return (cpu) => {
    const { r } = cpu;
    const product = Math.imul(r[n], r[m]);
    const low = adds ? (product + r[dLo]) | 0 : product;
    const addend = adds ? r[dHi] + carryOf(product, r[dLo]) : 0;
    const high = ((signed ? signedHigh(r[n], r[m]) : unsignedHigh(r[n], r[m])) + addend) | 0;
    if (S) cpu.c = carryAfterMultiply(r[n], r[m], adds ? r[dLo] : 0, adds ? r[dHi] : 0, signed, true);
    r[dLo] = low;
    r[dHi] = high;
    if (!S) return;
    setNZ(cpu, high);
    if (low !== 0) cpu.z = 0;
  };
}

function long(signed: boolean, adds: boolean): Rules<Fields> {
  return {
    unpredictable: (f, c) => badLong(f, c) || ((f.RdHi === f.Rn || f.RdLo === f.Rn) && c.profile.version < 6),
    constrained: unknownResult,
    onChip(f, c) {
      const behaviours = shown({
        'multiply-high-wins': f.RdHi === f.RdLo,
        'multiply-into-operand': f.RdHi === f.Rn || f.RdLo === f.Rn,
        'multiply-keeps-v': f.S === 1,
        'multiply-carry': f.S === 1,
      });
      return anyBadReg(f, c) ? undefined : formWith(c.profile, behaviours, multiplyLongOnChip(f, signed, adds));
    },
    decode(f, c) {
      const operation = multiplyLong(f, signed, adds);
      return f.S ? settingFlags(operation, f.RdHi, f.RdLo, c) : operation;
    },
  };
}

function multiplyAccumulateTwice({ RdHi: dHi, RdLo: dLo, Rn: n, Rm: m }: Fields): Operation {
  return (cpu) => {
    const { r } = cpu;
    const high = unsignedHigh(r[n], r[m]);
    const low = Math.imul(r[n], r[m]);
    const addend = r[dHi];
    r[dHi] = 0;
    accumulate(cpu, dHi, dLo, high, low);
    accumulate(cpu, dHi, dLo, 0, addend);
  };
}

/** Division by zero gives zero, and the one quotient that overflows wraps: both fall out of the 32-bit store. */
function divide(signed: boolean): Rules<Fields> {
  return {
    feature: 'divide',
    unpredictable: anyBadReg,
    decode({ Rd: d, Rn: n, Rm: m }, c) {
      const operation: Operation = ({ r }) => {
        r[d] = signed ? r[n] / r[m] : (r[n] >>> 0) / (r[m] >>> 0);
      };
      return c.profile.kind === 'M' ? trappingZeroDivisor(m, operation) : operation;
    },
  };
}

const LONG_A32 = 'RdHi:4 RdLo:4 Rm:4 1001 Rn:4';
const LONG_T32 = 'Rn:4 RdLo:4 RdHi:4';

// biome-ignore format: one encoding a line
export const MULTIPLIES: readonly Encoding[] = [
  encoding('MUL_A1', 'cond:4 0000 000 S Rd:4 (0)(0)(0)(0) Rm:4 1001 Rn:4', MUL),
  wide('MUL_T2', '111110110 000 Rn:4 1111 Rd:4 0000 Rm:4', MUL),
  encoding('MUL_T1', '010000 1101 Rn:3 Rdm:3', {
    unpredictable: (f, c) => f.Rdm === f.Rn && c.profile.version < 6,
    onChip: (f, c) => MUL.onChip?.(widened(f, c), c),
    decode: (f, c) => MUL.decode(widened(f, c), c),
  }),
  ...both('MLA',   'cond:4 0000 001 S Rd:4 Ra:4 Rm:4 1001 Rn:4', '111110110 000 Rn:4 Ra:4 Rd:4 0000 Rm:4', MLA),
  ...both('MLS',   'cond:4 0000 011 0 Rd:4 Ra:4 Rm:4 1001 Rn:4', '111110110 000 Rn:4 Ra:4 Rd:4 0001 Rm:4', MLS),
  encoding('MUL_alias_A1', 'cond:4 0000 010 S Rd:4 (0)(0)(0)(0) Rm:4 1001 Rn:4', ALIAS),
  encoding('MLA_alias_A1', 'cond:4 0000 011 S Rd:4 Ra:4 Rm:4 1001 Rn:4',         ALIAS),
  ...both('UMAAL', `cond:4 0000 010 0 ${LONG_A32}`, `111110111 110 ${LONG_T32} 0110 Rm:4`, {
    feature: ['v6', 'dsp'],
    unpredictable: badLong,
    constrained: unknownResult,
    decode: multiplyAccumulateTwice,
  }),
  ...both('UMULL', `cond:4 0000 100 S ${LONG_A32}`, `111110111 010 ${LONG_T32} 0000 Rm:4`, long(false, false)),
  ...both('UMLAL', `cond:4 0000 101 S ${LONG_A32}`, `111110111 110 ${LONG_T32} 0000 Rm:4`, long(false, true)),
  ...both('SMULL', `cond:4 0000 110 S ${LONG_A32}`, `111110111 000 ${LONG_T32} 0000 Rm:4`, long(true, false)),
  ...both('SMLAL', `cond:4 0000 111 S ${LONG_A32}`, `111110111 100 ${LONG_T32} 0000 Rm:4`, long(true, true)),
  ...both('SDIV', 'cond:4 01110 001 Rd:4 (1)(1)(1)(1) Rm:4 0001 Rn:4', '111110111 001 Rn:4 (1)(1)(1)(1) Rd:4 1111 Rm:4', divide(true)),
  ...both('UDIV', 'cond:4 01110 011 Rd:4 (1)(1)(1)(1) Rm:4 0001 Rn:4', '111110111 011 Rn:4 (1)(1)(1)(1) Rd:4 1111 Rm:4', divide(false)),
];
