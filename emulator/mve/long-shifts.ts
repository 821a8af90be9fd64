/** The scalar shifts that come with MVE, of one core register or of a pair. They have taken forms of ORRS. */
import type { Cpu } from '../cpu.ts';
import { QC } from '../float/index.ts';
import { anyBadReg, wide } from '../integer/rows.ts';
import { Pair } from '../simd/pair.ts';
import { PC } from '../state.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { spelled } from './declare.ts';

interface Shift {
  readonly direction: 1 | -1;
  readonly unsigned: boolean;
  /** Whether it rounds what goes right and saturates what goes left. */
  readonly exact: boolean;
}

const value = new Pair();

/** Shifts `value` left, or right by a negative amount, and saturates it to a width. That sets Q, and not QC. */
function shiftExactly(cpu: Cpu, amount: number, width: number, unsigned: boolean): void {
  const { fpscr } = cpu;
  cpu.fpscr = 0;
  if (amount < 0) value.roundingShift(amount, unsigned);
  else value.saturatingShiftLeft(cpu, amount, unsigned);
  value.saturatingShiftLeft(cpu, 64 - width, unsigned).shift(width - 64, unsigned);
  if (cpu.fpscr & QC) cpu.q = 1;
  cpu.fpscr = fpscr;
}

function shifting(f: Fields, { direction, unsigned, exact }: Shift): Operation {
  const { Rd, RdLo: low = Rd, RdHi: high, Rm, imm, sat } = f;
  const width = high === undefined ? 32 : sat ? 48 : 64;
  return (cpu) => {
    const { r } = cpu;
    const amount = Math.imul(direction, Rm === undefined ? imm || 32 : (r[Rm] << 24) >> 24);
    value.set(r[low], high !== undefined ? r[high] : unsigned ? 0 : r[low] >> 31);
    if (exact) shiftExactly(cpu, amount, width, unsigned);
    else value.shift(amount, unsigned);
    r[low] = value.low;
    if (high !== undefined) r[high] = value.high;
  };
}

function shift(name: string, bits: string, direction: 1 | -1): Encoding {
  const how = { direction, unsigned: /^[UL]/.test(name), exact: /^[SU]/.test(name) };
  const operands = (f: Fields): string[] => [
    f.Rd === undefined ? 'RdLo, RdHi' : 'Rd',
    ...(f.sat === undefined ? [] : [f.sat ? '#48' : '#64']),
    f.Rm === undefined ? `#${f.imm || 32}` : 'Rm',
  ];
  return wide<string>(name, `1110 1010 0101 ${bits}`, {
    feature: 'mve',
    overrides: true,
    except: (f: Fields) => f.RdHi === PC,
    unpredictable: (f: Fields, c) => anyBadReg(f, c) || (f.Rm !== undefined && [f.Rd, f.RdLo, f.RdHi].includes(f.Rm)),
    syntax: (f: Fields) => spelled(`${name.split('_')[0].toLowerCase()}% ${operands(f).join(', ')}`, f),
    decode: (f: Fields) => shifting(f, how),
  });
}

// biome-ignore format: a table
export const LONG_SHIFTS: readonly Encoding[] = [
  shift('LSLL_i_T1',  'RdLo:3.0 0 0 imm:3 RdHi:3.1 1 imm:2 00 1111', 1),
  shift('LSRL_T1',    'RdLo:3.0 0 0 imm:3 RdHi:3.1 1 imm:2 01 1111', -1),
  shift('ASRL_i_T1',  'RdLo:3.0 0 0 imm:3 RdHi:3.1 1 imm:2 10 1111', -1),
  shift('UQSHLL_T1',  'RdLo:3.0 1 0 imm:3 RdHi:3.1 1 imm:2 00 1111', 1),
  shift('URSHRL_T1',  'RdLo:3.0 1 0 imm:3 RdHi:3.1 1 imm:2 01 1111', -1),
  shift('SRSHRL_T1',  'RdLo:3.0 1 0 imm:3 RdHi:3.1 1 imm:2 10 1111', -1),
  shift('SQSHLL_T1',  'RdLo:3.0 1 0 imm:3 RdHi:3.1 1 imm:2 11 1111', 1),
  shift('UQSHL_T1',   'Rd:4       0 imm:3 111      1 imm:2 00 1111', 1),
  shift('URSHR_T1',   'Rd:4       0 imm:3 111      1 imm:2 01 1111', -1),
  shift('SRSHR_T1',   'Rd:4       0 imm:3 111      1 imm:2 10 1111', -1),
  shift('SQSHL_T1',   'Rd:4       0 imm:3 111      1 imm:2 11 1111', 1),
  shift('LSLL_r_T1',  'RdLo:3.0 0 Rm:4    RdHi:3.1 1 0   0 00 1101', 1),
  shift('ASRL_r_T1',  'RdLo:3.0 0 Rm:4    RdHi:3.1 1 0   0 10 1101', -1),
  shift('UQRSHLL_T1', 'RdLo:3.0 1 Rm:4    RdHi:3.1 1 sat 0 00 1101', 1),
  shift('SQRSHRL_T1', 'RdLo:3.0 1 Rm:4    RdHi:3.1 1 sat 0 10 1101', -1),
  shift('UQRSHL_T1',  'Rd:4       Rm:4    111      1 0   0 00 1101', 1),
  shift('SQRSHR_T1',  'Rd:4       Rm:4    111      1 0   0 10 1101', -1),
];
