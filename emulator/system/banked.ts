/** The instructions that reach the registers of another mode. */
import { lowestSetBit } from '../bits.ts';
import type { Cpu } from '../cpu.ts';
import { storedPc } from '../integer/access.ts';
import { blockOf, DB, IA } from '../integer/load-store-multiple.ts';
import { anyBadReg, both, ONES, wide, ZEROS } from '../integer/rows.ts';
import { formWith } from '../quirks/chips/form.ts';
import { LR, PC, SP } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { isOptionalMode, isPrivileged, modeOf, needsSpsr, refuse } from './psr.ts';
import { MODES, psrBits, registerWord, spsrWord, VALID_MODES } from './registers.ts';

/** `storingPc` runs just before a PC is stored. */
function transferUserBank(isLoad: boolean, f: Fields, c: Context, storingPc: Operation): Operation {
  const { n, registers, size, start, addressMask } = blockOf(2 * f.P + f.U, f.Rn, f.register_list, false, c);
  return (cpu) => {
    if (!needsSpsr(cpu)) return;
    const { r, latitude } = cpu;
    let address = (r[n] + start) & addressMask;
    const allowed = isLoad ? cpu.canLoad(address, size || 4, 4) : cpu.canStore(address, size || 4, 4);
    if (!allowed && !(isLoad && cpu.faultedInPart(size))) return;
    if (registers >>> PC) storingPc(cpu);
    for (let rest = registers; rest !== 0; rest &= rest - 1) {
      const word = registerWord(MODES.usr, lowestSetBit(rest), modeOf(cpu));
      if (!isLoad) cpu.write32(address, r[word]);
      else if (allowed) r[word] = cpu.read32(address);
      else if (word !== n) latitude.unknown(word);
      address = (address + 4) | 0;
    }
    // Before Armv6 the next instruction may still see the wrong bank: no bit is open unless one follows.
    if (c.profile.version < 6) latitude.unknown(n, 0);
  };
}

function userBank(isLoad: boolean): Rules<Fields> {
  return {
    privileged: true,
    unpredictable: (f) => f.Rn === PC || f.register_list === 0,
    onChip(f, c) {
      if (f.Rn === PC || f.register_list >>> PC === 0) return undefined;
      const run = transferUserBank(isLoad, f, c, ({ r }) => {
        r[PC] += 4;
      });
      return formWith(c.profile, ['stored-pc'], run);
    },
    decode: (f, c) => transferUserBank(isLoad, f, c, storedPc),
  };
}

function storeReturnState(order?: number): Rules<Fields> {
  return {
    feature: ['a32', 'v6'],
    privileged: true,
    decode(f, c) {
      const { mode } = f;
      const { wback, start, step } = blockOf(order ?? 2 * f.P + f.U, SP, 0b11, f.W === 1, c);
      return (cpu) => {
        if (!needsSpsr(cpu)) return;
        if (isOptionalMode(cpu, mode)) cpu.latitude.implementationDefined();
        if (!VALID_MODES.includes(mode)) return refuse(cpu);
        const base = registerWord(mode, SP, modeOf(cpu));
        const address = (cpu.r[base] + start) | 0;
        if (!cpu.canStore(address, 8, 4)) return;
        cpu.write32(address, cpu.r[LR]);
        cpu.write32((address + 4) | 0, cpu.r[spsrWord(modeOf(cpu))]);
        if (wback) cpu.r[base] += step;
      };
    },
  };
}

/** The mode and register that SYSm names, or nothing for a reserved value or one of Monitor or Hyp mode. */
function bankedOperand({ M, M1, spsr }: Fields): { mode: number; n: number } | undefined {
  const mode = M ? [MODES.irq, MODES.svc, MODES.abt, MODES.und][M1 >> 1] : M1 & 8 ? MODES.fiq : MODES.usr;
  const n = M ? LR - (M1 & 1) : 8 + (M1 & 7);
  // An SPSR has the number of its mode's LR.
  return mode === undefined || n === PC || (spsr && (n !== LR || mode === MODES.usr)) ? undefined : { mode, n };
}

const namesOptionalMode = (f: Fields): boolean => f.M === 1 && f.M1 >= 12 && !(f.spsr & f.M1);

function bankedMove(move: (cpu: Cpu, word: number, f: Fields) => void): Rules<Fields> {
  return {
    feature: ['a32', 'v7'],
    privileged: true,
    unpredictable: (f, c) => anyBadReg(f, c) || !(bankedOperand(f) || namesOptionalMode(f)),
    decode(f) {
      const operand = bankedOperand(f);
      return (cpu) => {
        if (!operand && isPrivileged(cpu)) cpu.latitude.implementationDefined();
        if (!operand || !isPrivileged(cpu)) return refuse(cpu);
        const word = registerWord(operand.mode, operand.n, modeOf(cpu));
        // These may not name what the current mode reaches by itself.
        if (word === operand.n) refuse(cpu);
        else move(cpu, f.spsr ? spsrWord(operand.mode) : word, f);
      };
    },
  };
}

const MRS = bankedMove((cpu, word, f) => {
  cpu.r[f.Rd] = cpu.r[word];
});

const MSR = bankedMove((cpu, word, f) => {
  const reserved = f.spsr ? cpu.r[f.Rn] & ~psrBits(cpu.profile) : 0;
  cpu.r[word] = cpu.r[f.Rn] & ~reserved;
  // The whole register is assigned, so a reserved bit may or may not keep what is written to it.
  if (reserved !== 0) cpu.latitude.unknown(word, reserved);
});

const SRS_T32 = `(1)(1)(0)(1) (1)(1)(0)(0) ${ZEROS} (0)(0)(0) mode:5`;

// biome-ignore format: one encoding a line
export const BANKED: readonly Encoding[] = [
  encoding('STM_u_A1', 'cond:4 100 P U 1 (0) 0 Rn:4 register_list:16',   userBank(false)),
  encoding('LDM_u_A1', 'cond:4 100 P U 1 (0) 1 Rn:4 0 register_list:15', userBank(true)),
  encoding('SRS_A1', `1111 100 P U 1 W 0 (1)(1)(0)(1) ${ZEROS} (0)(1)(0)(1) (0)(0)(0) mode:5`, storeReturnState()),
  wide('SRS_T1', `1110100 00 0 W 0 ${SRS_T32}`, storeReturnState(DB)),
  wide('SRS_T2', `1110100 11 0 W 0 ${SRS_T32}`, storeReturnState(IA)),
  ...both('MRS_br', `cond:4 00010 spsr 00 M1:4 Rd:4 (0)(0) 1 M 0000 ${ZEROS}`, `11110011111 spsr M1:4 10(0)0 Rd:4 (0)(0) 1 M ${ZEROS}`, MRS),
  ...both('MSR_br', `cond:4 00010 spsr 10 M1:4 ${ONES} (0)(0) 1 M 0000 Rn:4`,  `11110011100 spsr Rn:4 10(0)0 M1:4 (0)(0) 1 M ${ZEROS}`, MSR),
];
