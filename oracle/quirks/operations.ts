/** What QEMU and Unicorn do, where that takes more than a line to say. */

import { bitCount } from '../../emulator/bits.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import { FixedToFP } from '../../emulator/float/convert.ts';
import { FPRoundingMode, SINGLE } from '../../emulator/float/format.ts';
import { ALU } from '../../emulator/integer/alu.ts';
import { dataProcessing } from '../../emulator/integer/data-processing.ts';
import { blxWritePC, loadWritePC, writing } from '../../emulator/integer/pc.ts';
import { EXECUTE, PAGE_SIZE, READ, WRITE } from '../../emulator/memory.ts';
import type { Effect } from '../../emulator/quirks/effects.ts';
import { afterwards, runs, switchOn } from '../../emulator/quirks/effects.ts';
import { ALIGNMENT_FAULT, APSR, LR, MEMORY_FAULT, OK, PC, SP, UNDEFINED } from '../../emulator/state.ts';
import { isInFpContext } from '../../emulator/system/m/fp-context.ts';
import { BASIC_FRAME } from '../../emulator/system/m/frame.ts';
import { CFSR, NS, SFSR, UNALIGNED } from '../../emulator/system/m/registers.ts';
import { canReturn } from '../../emulator/system/m/return.ts';
import { modeOf } from '../../emulator/system/psr.ts';
import { A_BIT, CPSR, DIT_BIT, MODES, registerWord, SSBS_BIT } from '../../emulator/system/registers.ts';
import type { Fields } from '../../emulator/table/pattern.ts';
import { formatOf } from '../../emulator/vfp/declare.ts';
import { LEN_AND_STRIDE } from '../../emulator/vfp/fpscr.ts';
import { registerOf, singleRegister } from '../../emulator/vfp/registers.ts';
import { advanceInBank, BANK } from '../../emulator/vfp/short-vector.ts';

/** LDRH into the PC. The runner is ready for a fault, or for a stack outside the data page, only if the core foresees it. */
export const loadHalfwordIntoPc = runs((cpu, { fields: { Rn, Rm, imm12, imm8, imm2 } }, step) => {
  // In a privileged case the runner has put a PLD in its place.
  if (cpu.privilegedState && cpu.profile.kind === 'M') return;
  const address = (cpu.r[Rn] + (Rm === undefined ? (imm12 ?? -imm8) : cpu.r[Rm] << imm2)) | 0;
  if (cpu.canLoad(address, 2, 1)) loadWritePC(cpu, cpu.read16(address));
  // A hint makes no use of SP, so the runner may have put its own in the place of the case's.
  if (cpu.exception !== OK || Rn === SP || !cpu.memory.allows(cpu.r[SP] - BASIC_FRAME, BASIC_FRAME, WRITE))
    step.giveUp();
});

export const interworkingSuffix = runs((cpu, { fields }) => {
  const target = cpu.r[LR] + 2 * fields.imm11 + 1;
  cpu.r[LR] = cpu.nextPc | 1;
  blxWritePC(cpu, target);
});

function isCallSuffix({ memory, profile }: Cpu, address: number): boolean {
  const halfword = memory.allows(address, 2, EXECUTE) ? memory.read16(address) : 0;
  return halfword >= 0xf800 || ((halfword & 0xf801) === 0xe800 && profile.features.has('v5'));
}

/** The last halfword of a page is not joined to the next. */
export const undefinedPrefix = runs((cpu, { run }) =>
  (cpu.pc + 2) % PAGE_SIZE === 0 || isCallSuffix(cpu, (cpu.pc + 2) | 0) ? run(cpu) : cpu.raise(UNDEFINED),
);

export const oddBlxSuffix = runs((cpu, { word }) => {
  const target = (cpu.r[LR] + 2 * (word & 0x7ff)) & ~3;
  cpu.r[LR] = cpu.nextPc | 1;
  blxWritePC(cpu, target);
});

export const maskAborts = afterwards((cpu) => {
  if (cpu.privilegedState && cpu.exception !== OK && modeOf(cpu) === MODES.abt) cpu.r[CPSR] |= A_BIT;
});

export const alsoSetsZ = runs((cpu, { run }) => {
  run(cpu);
  cpu.fpscr |= 1 << 30;
});

/** The registers of one element of a short vector, as words of the register file. */
interface Operands {
  readonly d: number;
  readonly n: number;
  readonly m: number;
}

/** A short vector whose elements after the first use the registers that `next` gives. */
function shortVectorBy(next: (first: Operands, element: number) => Operands): Effect {
  return runs((cpu, { word, fields: f, context }) => {
    const format = formatOf(f.size);
    const first = {
      d: registerOf(format, f.Vd, f.D),
      n: registerOf(format, f.Vn ?? 0, f.N ?? 0),
      m: registerOf(format, f.Vm, f.M),
    };
    const field = (register: number, shift: number, extra: number): number =>
      ((register >> 1) << shift) | ((register & 1) << extra);
    const vector = cpu.fpscr & LEN_AND_STRIDE;
    cpu.fpscr ^= vector;
    for (let element = 0; element <= ((vector >>> 16) & 7); element++) {
      const { d, n, m } = element === 0 ? first : next(first, element);
      const named = (word & ~0x0040f02f) | field(d, 12, 22) | field(m, 0, 5);
      cpu.decoder.decode(f.Vn === undefined ? named : (named & ~0x000f0080) | field(n, 16, 7), context).run(cpu);
    }
    cpu.fpscr |= vector;
  });
}

export const everyFourthRegister = shortVectorBy(({ d, n, m }, element) => ({
  d: advanceInBank(d, 4 * element),
  n: advanceInBank(n, 4 * element),
  m: m < BANK ? m : advanceInBank(m, 4 * element),
}));

export const intoSourceBank: Effect = (step) => {
  const words = (step.cpu.fpscr >>> 20) & 3 ? 4 : 2;
  shortVectorBy(({ n, m }) => ({ d: advanceInBank(m, words), n, m }))(step);
};

/** The store passes only if memory, as it reads now, holds what the load gave. */
export const comparesLoadedValue = runs((cpu, { encoding, run }, { memo }) => {
  const { exclusiveAddress: address, exclusiveSize: size } = cpu;
  const isSymmetric = (): boolean =>
    Array.from({ length: size }).every((_, i) => cpu.read8(address + i) === cpu.read8(address + size - 1 - i));
  if (encoding?.name.startsWith('LD')) memo.set('bigEndian', Number(cpu.bigEndian));
  else if (memo.get('bigEndian') !== Number(cpu.bigEndian) && !isSymmetric()) cpu.exclusiveSize = 0;
  run(cpu);
});

export const keepsExclusive = runs((cpu, { run }) => {
  const { exclusiveSize } = cpu;
  run(cpu);
  cpu.exclusiveSize = exclusiveSize;
});

export const readsUnknown = runs(({ latitude }, { fields: { Rt } }) => latitude.unknown(Rt));

/** A load that aborts after its `place`th word has left that word in its base register. */
function losingBase(placeOf: (fields: Fields, cpu: Cpu) => number | undefined): Effect {
  return runs((cpu, { fields, run }) => {
    run(cpu);
    const place = placeOf(fields, cpu);
    if (cpu.exception !== MEMORY_FAULT || place === undefined) return;
    if (cpu.memory.allows(cpu.faultAddress, 4 * place + 4, READ))
      cpu.r[fields.Rn] = cpu.read32(cpu.faultAddress + 4 * place);
  });
}

export const pairLosesBase = losingBase(({ Rt, Rn }) => (Rt === Rn ? 0 : undefined));

export const userBankLosesBase = losingBase(({ Rn, register_list }, cpu) =>
  (register_list >>> Rn) & 1 && registerWord(MODES.usr, Rn, modeOf(cpu)) === Rn
    ? bitCount(register_list & ((1 << Rn) - 1))
    : undefined,
);

export const setsFlagsAndBranches = runs((cpu, { encoding, fields, context }) => {
  const alu = ALU[encoding?.name.slice(0, 3) as keyof typeof ALU];
  writing(PC, context, dataProcessing(alu, { ...fields, S: 1, Rd: PC }, context))(cpu);
});

/** What QEMU makes of the instructions after such a return depends on its translator. */
export const restoresReservedIt = switchOn(
  'reserved-it-restored',
  afterwards((cpu, step) => {
    const isReserved = cpu.itState !== 0 && (!cpu.thumb || (cpu.itState & 15) === 0);
    if (isReserved && cpu.memory.allows(cpu.pc, 2, EXECUTE)) step.giveUp();
  }),
);

export const keepsDitAndSsbs = runs((cpu, { run }) => {
  const kept = cpu.r[CPSR];
  run(cpu);
  cpu.r[CPSR] ^= (cpu.r[CPSR] ^ kept) & (DIT_BIT | SSBS_BIT);
});

export const keepsEndianness = runs((cpu, { run }) => {
  const { bigEndian } = cpu;
  run(cpu);
  cpu.bigEndian = bigEndian;
});

export const roundsByFpscr = runs((cpu, { fields: f }) => {
  const d = singleRegister(f.Vd, f.D);
  cpu.s[d] = FixedToFP(cpu, SINGLE, cpu.s[d], 32 - 2 * f.imm4 - f.i, f.U === 1, FPRoundingMode(cpu, SINGLE));
});

/** The same operation again on the next destination and first source, with the element as it was at the start. */
export const overrunsDoubleword = runs((cpu, { word, fields: f, context, run }, step) => {
  const [d, n, m] = [(f.D << 4) | f.Vd, (f.N << 4) | f.Vn, f.S ? (f.M << 4) | f.Vm : f.Vm];
  const element = cpu.s.slice(2 * m, 2 * m + 2);
  run(cpu);
  if (d === 31 || n === 31 || (d === m && d === n + 1)) return step.giveUp();
  const result = cpu.s.slice(2 * d, 2 * d + 2);
  cpu.s.set(element, 2 * m);
  const field = (register: number, shift: number, extra: number): number =>
    ((register & 15) << shift) | ((register >> 4) << extra);
  cpu.decoder.decode((word & ~0x004ff080) | field(d + 1, 12, 22) | field(n + 1, 16, 7), context).run(cpu);
  cpu.s.set(result, 2 * d);
});

export const alsoSaturates = runs((cpu, { run }) => {
  run(cpu);
  cpu.q = 1;
});

export const unmappedFirst = runs((cpu, { run }) => {
  run(cpu);
  if (cpu.exception === ALIGNMENT_FAULT && !cpu.memory.allows(cpu.faultAddress, 1, READ)) cpu.raise(MEMORY_FAULT);
});

export const branchesInSecureState = runs((cpu, { fields }) => blxWritePC(cpu, cpu.r[fields.Rm]));

/** No witness at a divide-by-zero trap, if the run has at any step changed a register or a flag that could be lost. */
export const afterDivideTrap: Effect = (step) => {
  const { cpu, instruction, memo } = step;
  const start = cpu.privilegedState && !memo.has('has-results') && step.start();
  if (start && (cpu.apsr !== start[APSR] || cpu.r.subarray(0, PC).some((value, n) => value !== start[n])))
    memo.set('has-results', 1);
  if (!memo.has('has-results') || !instruction.encoding?.mnemonic.endsWith('DIV')) step.execute(instruction);
  else unwitnessedTrap(step);
};

const unwitnessedTrap = runs((cpu, { run }, step) => {
  run(cpu);
  if (cpu.exception !== OK) step.giveUp();
});

/** No witness once an FP instruction has been skipped while there is a context to start, take over or save. */
export const afterSkippedFp = afterwards((cpu, step) => {
  const isFp = step.instruction.encoding?.features.includes('fp');
  if (isFp && cpu.privilegedState && !cpu.passed && !isInFpContext(cpu.r, cpu.profile)) step.giveUp();
});

/** No witness once a write to the PC has turned out to be an exception return. */
export const afterReturn = afterwards((cpu, step) => {
  if (canReturn(step.instruction) && cpu.exception !== OK) step.giveUp();
});

/** Beside a second fault, as in the fetch or in stacking, a runner cannot tell this from an unaligned access. */
export const faultsAsUnaligned: Effect = ({ cpu, instruction, execute, giveUp }) => {
  if (!cpu.privilegedState || cpu.pc % 4 === 0) return execute(instruction);
  const { r } = cpu;
  [cpu.usageFault, cpu.itState] = [UNALIGNED, 0];
  execute(instruction);
  cpu.usageFault = 0;
  if ((r[CFSR] | r[NS + CFSR]) !== UNALIGNED || r[SFSR] !== 0) giveUp();
};
