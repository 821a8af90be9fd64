/** The A profile's exception returns. */

import { writingBack } from '../integer/access.ts';
import { ALU, type Alu } from '../integer/alu.ts';
import { dataProcessing } from '../integer/data-processing.ts';
import { type Block, blockOf, DB, IA, loadMultiple } from '../integer/load-store-multiple.ts';
import { both, midITBlock, ONES, wide, ZEROS } from '../integer/rows.ts';
import { loadMultipleOnChip } from '../quirks/chips/multiple.ts';
import { APSR, LR, OK, PC, T_BIT } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { changeCpsr, exceptionReturn, isPrivileged, modeOf, needsSpsr, refuse } from './psr.ts';
import { hasSpsr, psrBits, spsrWord } from './registers.ts';

/** Completes an operation that leaves the return address in `r[15]`. */
function restoringSpsr(operation: Operation): Operation {
  return (cpu) => {
    if (!needsSpsr(cpu)) return;
    operation(cpu);
    if (cpu.exception === OK) exceptionReturn(cpu, cpu.r[PC], cpu.r[spsrWord(modeOf(cpu))]);
  };
}

/** A flag-setting data-processing instruction with the PC as its destination. */
function returning(name: keyof typeof ALU, opcode: string, n = 'Rn:4'): Encoding[] {
  const alu: Alu = ALU[name];
  const rules: Rules<Fields> = {
    privileged: true,
    decode: (f, c) => restoringSpsr(dataProcessing(alu, { ...f, S: 0, Rd: PC }, c)),
  };
  return [
    encoding(`${name}S_PC_i_A1`, `cond:4 001 ${opcode} 1 ${n} 1111 imm12:12`, rules),
    encoding(`${name}S_PC_r_A1`, `cond:4 000 ${opcode} 1 ${n} 1111 imm5:5 stype:2 0 Rm:4`, rules),
  ];
}

/** What is left of the 26-bit architecture's TEQP and its kin. */
function comparing(name: string, opcode: string, alu: Alu): Encoding[] {
  const rules: Rules<Fields> = {
    only: 'compare-restores-cpsr',
    privileged: true,
    decode(f, c) {
      const compare = dataProcessing(alu, f, c);
      return (cpu) => {
        const mode = modeOf(cpu);
        if (!hasSpsr(mode)) {
          // The data sheet says that the flags stay; hardware-tested emulators set them.
          compare(cpu);
          return cpu.latitude.unknown(APSR, 0xf0000000 | 0);
        }
        const psr = cpu.r[spsrWord(mode)];
        const kept = psrBits(c.profile) & ~T_BIT;
        // With no branch, a change of instruction set would meet a pipeline full of A32 words.
        if (psr & ~kept) cpu.latitude.unpredictable();
        changeCpsr(cpu, psr & kept);
      };
    },
  };
  return [
    encoding(`${name}_PC_i_A1`, `cond:4 001 ${opcode} 1 Rn:4 1111 imm12:12`, rules),
    encoding(`${name}_PC_r_A1`, `cond:4 000 ${opcode} 1 Rn:4 1111 imm5:5 stype:2 0 Rm:4`, rules),
  ];
}

const SUBS_PC_LR: Rules<Fields> = {
  feature: 'a32',
  privileged: true,
  unpredictable: midITBlock,
  decode: ({ imm8 = 0 }) =>
    restoringSpsr((cpu) => {
      cpu.r[PC] = cpu.r[LR] - imm8;
    }),
};

/** Outside Hyp mode, ERET is SUBS PC, LR, #0. */
const ERET: Rules<Fields> = { ...SUBS_PC_LR, feature: ['a32', 'v7'] };

const returnBlock = (f: Fields, c: Context): Block =>
  blockOf(2 * f.P + f.U, f.Rn, f.register_list | (1 << PC), f.W === 1, c);

const LDM: Rules<Fields> = {
  privileged: true,
  unpredictable: (f, c) =>
    f.Rn === PC || (f.W === 1 && ((f.register_list >>> f.Rn) & 1) === 1 && c.profile.version >= 7),
  onChip(f, c) {
    const form = f.Rn === PC ? undefined : loadMultipleOnChip(returnBlock(f, c), c);
    return form && { ...form, run: restoringSpsr(form.run) };
  },
  decode(f, c) {
    const load = loadMultiple(returnBlock(f, c));
    return restoringSpsr(f.W === 1 ? writingBack(f.Rn, c, load) : load);
  },
};

/** T32 has an encoding for each of two orders; A32 has the P and U bits. */
function returnFromMemory(order?: number): Rules<Fields> {
  return {
    feature: ['a32', 'v6'],
    privileged: true,
    unpredictable: (f, c) => f.Rn === PC || midITBlock(f, c),
    decode(f, c) {
      const { n, wback, start, step } = blockOf(order ?? 2 * f.P + f.U, f.Rn, 0b11, f.W === 1, c);
      return (cpu) => {
        const address = (cpu.r[n] + start) | 0;
        if (!isPrivileged(cpu)) return refuse(cpu);
        if (!cpu.canLoad(address, 8, 4)) return;
        if (wback) cpu.r[n] += step;
        exceptionReturn(cpu, cpu.read32(address), cpu.read32((address + 4) | 0));
      };
    },
  };
}

const RFE_T32 = `Rn:4 (1)(1)(0)(0) ${ZEROS} ${ZEROS} ${ZEROS}`;
const SUBS_T32 = `111100111101 (1)(1)(1)(0) 10(0)0 ${ONES}`;

// biome-ignore format: one encoding a line
export const RETURNS: readonly Encoding[] = [
  ...returning('AND', '0000'),
  ...returning('EOR', '0001'),
  ...returning('SUB', '0010'),
  ...returning('RSB', '0011'),
  ...returning('ADD', '0100'),
  ...returning('ADC', '0101'),
  ...returning('SBC', '0110'),
  ...returning('RSC', '0111'),
  ...comparing('TST', '1000', ALU.AND),
  ...comparing('TEQ', '1001', ALU.EOR),
  ...comparing('CMP', '1010', ALU.SUB),
  ...comparing('CMN', '1011', ALU.ADD),
  ...returning('ORR', '1100'),
  ...returning('MOV', '1101', ZEROS),
  ...returning('BIC', '1110'),
  ...returning('MVN', '1111', ZEROS),
  wide('SUBS_PC_T1', `${SUBS_T32} imm8:8`, SUBS_PC_LR),
  ...both('ERET', `cond:4 00010110 ${ZEROS} ${ZEROS} ${ZEROS} 0110 (1)(1)(1)(0)`, `${SUBS_T32} 00000000`, ERET),
  encoding('LDM_e_A1', 'cond:4 100 P U 1 W 1 Rn:4 1 register_list:15', LDM),
  encoding('RFE_A1', `1111 100 P U 0 W 1 Rn:4 ${ZEROS} (1)(0)(1)(0) ${ZEROS} ${ZEROS}`, returnFromMemory()),
  wide('RFE_T1', `1110100 00 0 W 1 ${RFE_T32}`, returnFromMemory(DB)),
  wide('RFE_T2', `1110100 11 0 W 1 ${RFE_T32}`, returnFromMemory(IA)),
];
