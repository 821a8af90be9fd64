import { bitCount, signExtend } from '../bits.ts';
import type { Cpu } from '../cpu.ts';
import { splitsCalls } from '../profile.ts';
import { has } from '../quirks/registry.ts';
import { LR, PC, SP } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { blxWritePC, branchWritePC, bxWritePC } from './pc.ts';
import { anyBadReg, badReg, both, inITBlock, midITBlock, ONES, restrictsSp, wide } from './rows.ts';

function branch(offset: number): Operation {
  return (cpu) => branchWritePC(cpu, cpu.r[PC] + offset);
}

function branchIf(cond: number, offset: number): Operation {
  return (cpu) => {
    if (cpu.conditionHolds(cond)) branchWritePC(cpu, cpu.r[PC] + offset);
  };
}

function link(cpu: Cpu): void {
  cpu.r[LR] = cpu.nextPc | (cpu.thumb ? 1 : 0);
}

/** `base` is the PC, or for the second half of a BL the LR that the first half left. */
function call(offset: number, base: number = PC): Operation {
  return (cpu) => {
    const target = cpu.r[base] + offset;
    link(cpu);
    branchWritePC(cpu, target);
  };
}

function callOtherSet(offset: number, base: number = PC): Operation {
  return (cpu) => {
    const target = (cpu.r[base] & ~3) + offset;
    link(cpu);
    blxWritePC(cpu, cpu.thumb ? target : target | 1);
  };
}

function callPrefix(offset: number): Operation {
  return (cpu) => {
    cpu.r[LR] = cpu.r[PC] + offset;
  };
}

function exchange({ Rm: m }: Fields): Operation {
  return (cpu) => bxWritePC(cpu, cpu.r[m]);
}

const BX: Rules<Fields> = {
  unpredictable: (f, c) => midITBlock(f, c) || isBadTargetM(f, c),
  onChip({ Rm: m }, { profile }) {
    const run: Operation = (cpu) => {
      const target = cpu.r[m];
      if ((target & 3) === 2) cpu.latitude.restsOn('bx-keeps-bit-1');
      cpu.thumb = (target & 1) !== 0;
      cpu.nextPc = target & ~1;
    };
    return has(profile, 'bx-keeps-bit-1') ? { behaviours: [], run } : undefined;
  },
  decode: exchange,
};

/** Armv6-M does not branch to the PC's value, nor Armv8-M to that or the SP's. */
function isBadTargetM({ Rm }: Fields, { profile: { kind, version } }: Context): boolean {
  return kind === 'M' && (Rm === PC ? version !== 7 : Rm === SP && version === 8);
}

const BLX: Rules<Fields> = {
  feature: 'v5',
  unpredictable: (f, c) => f.Rm === PC || midITBlock(f, c) || isBadTargetM(f, c),
  decode:
    ({ Rm: m }) =>
    (cpu) => {
      const target = cpu.r[m];
      link(cpu);
      blxWritePC(cpu, target);
    },
};

function compareAndBranch(ifZero: boolean): Rules<Fields> {
  return {
    feature: 'thumb2',
    unpredictable: inITBlock,
    decode:
      ({ Rn: n, imm6 }) =>
      (cpu) => {
        if ((cpu.r[n] === 0) === ifZero) branchWritePC(cpu, cpu.r[PC] + imm6 * 2);
      },
  };
}

function tableBranch(size: 1 | 2): Rules<Fields> {
  return {
    unpredictable: (f, c) => (f.Rn === SP && restrictsSp(c)) || badReg(c, f.Rm) || midITBlock(f, c),
    decode:
      ({ Rn: n, Rm: m }) =>
      (cpu) => {
        const address = (cpu.r[n] + cpu.r[m] * size) | 0;
        if (!cpu.canLoad(address, size, 1)) return;
        branchWritePC(cpu, cpu.r[PC] + 2 * (size === 1 ? cpu.read8(address) : cpu.read16(address)));
      },
  };
}

function ifThen(itState: number): Operation {
  return (cpu) => {
    cpu.itState = itState;
  };
}

/** J1 and J2 are stored so that 1 repeats the sign, which is what they were before they extended the range. */
function longOffset({ S, J1, J2, imm10 }: Fields, low: number): number {
  return signExtend((S << 24) | ((J1 ^ S ^ 1) << 23) | ((J2 ^ S ^ 1) << 22) | (imm10 << 12) | low, 25);
}

/** Where the halves of a call are two instructions, only a true suffix makes them one word. */
function isNoPair(f: Fields, { profile }: Context): boolean {
  return splitsCalls(profile) && (f.J1 === 0 || f.J2 === 0 || f.H === 1);
}

const HALF = { feature: 'a32', without: 'thumb2' } as const;

// biome-ignore format: one encoding a line
export const BRANCHES: readonly Encoding[] = [
  encoding('B_A1',     'cond:4 1010 imm24:24', { decode: (f) => branch(signExtend(f.imm24, 24) * 4) }),
  encoding('BL_i_A1',  'cond:4 1011 imm24:24', { decode: (f) => call(signExtend(f.imm24, 24) * 4) }),
  encoding('BLX_i_A2', '1111 101 H imm24:24', {
    feature: 'v5',
    decode: (f) => callOtherSet(signExtend(f.imm24, 24) * 4 + f.H * 2),
  }),
  encoding('BX_A1',    `cond:4 00010010 ${ONES.repeat(3)} 0001 Rm:4`, BX),
  encoding('BLX_r_A1', `cond:4 00010010 ${ONES.repeat(3)} 0011 Rm:4`, BLX),
  // With Jazelle absent or switched off, BXJ is BX.
  ...both('BXJ', `cond:4 00010010 ${ONES.repeat(3)} 0010 Rm:4`, '111100111100 Rm:4 10(0)0 (1)(1)(1)(1) (0)(0)(0)(0)(0)(0)(0)(0)', {
    feature: ['a32', 'v6'],
    unpredictable: (f, c) => anyBadReg(f, c) || midITBlock(f, c),
    decode: exchange,
  }),

  encoding('BX_T1',       '01000111 0 Rm:4 (0)(0)(0)', BX),
  encoding('BX_alias_T1', '01000111 1 Rm:4 (0)(0)(0)', { ...BX, only: 'bx-alias' }),
  encoding('BLX_r_T1',    '01000111 1 Rm:4 (0)(0)(0)', BLX),
  encoding('CBZ_T1',   '1011 0 0 imm6 1 imm6:5 Rn:3', compareAndBranch(true)),
  encoding('CBNZ_T1',  '1011 1 0 imm6 1 imm6:5 Rn:3', compareAndBranch(false)),
  encoding('IT_T1', '10111111 firstcond:4 mask:4', {
    feature: 'thumb2',
    except: (f) => f.mask === 0,
    unpredictable: (f, c) => c.inITBlock || f.firstcond === 15 || (f.firstcond === 14 && bitCount(f.mask) !== 1),
    decode: (f) => ifThen((f.firstcond << 4) | f.mask),
  }),
  encoding('B_T1', '1101 cond:4 imm8:8', {
    unpredictable: inITBlock,
    decode: (f) => branchIf(f.cond, signExtend(f.imm8, 8) * 2),
  }),
  encoding('B_T2', '11100 imm11:11', { unpredictable: midITBlock, decode: (f) => branch(signExtend(f.imm11, 11) * 2) }),
  encoding('BL_prefix_T1', '11110 imm11:11', { ...HALF, decode: (f) => callPrefix(signExtend(f.imm11, 11) << 12) }),
  encoding('BL_suffix_T1', '11111 imm11:11', { ...HALF, decode: (f) => call(f.imm11 * 2, LR) }),
  encoding('BLX_suffix_T1', '11101 imm10:10 0', {
    ...HALF,
    feature: ['a32', 'v5'],
    decode: (f) => callOtherSet(f.imm10 * 4, LR),
  }),

  wide('TBB_T1', '111010001101 Rn:4 (1)(1)(1)(1) (0)(0)(0)(0) 000 0 Rm:4', tableBranch(1)),
  wide('TBH_T1', '111010001101 Rn:4 (1)(1)(1)(1) (0)(0)(0)(0) 000 1 Rm:4', tableBranch(2)),
  wide('B_T3', '11110 S cond:4 imm6:6 10 J1 0 J2 imm11:11', {
    except: (f) => f.cond >= 14,
    unpredictable: inITBlock,
    decode: (f) =>
      branchIf(f.cond, signExtend((f.S << 20) | (f.J2 << 19) | (f.J1 << 18) | (f.imm6 << 12) | (f.imm11 << 1), 21)),
  }),
  wide('B_T4', '11110 S imm10:10 10 J1 1 J2 imm11:11', {
    unpredictable: midITBlock,
    decode: (f) => branch(longOffset(f, f.imm11 * 2)),
  }),
  encoding('BL_i_T1', '11110 S imm10:10 11 J1 1 J2 imm11:11', {
    except: isNoPair,
    unpredictable: midITBlock,
    decode: (f) => call(longOffset(f, f.imm11 * 2)),
  }),
  encoding('BLX_i_T2', '11110 S imm10:10 11 J1 0 J2 imm10L:10 H', {
    feature: ['a32', 'v5'],
    except: isNoPair,
    undefined: (f) => f.H === 1,
    unpredictable: midITBlock,
    decode: (f) => callOtherSet(longOffset(f, f.imm10L * 4)),
  }),
];
