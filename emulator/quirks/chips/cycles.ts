/** The ARM7TDMI's cycles for each instruction, as its data sheet gives them for memory without wait states. */
import type { Cpu } from '../../cpu.ts';
import { LR, OK, PC, SVC, UNDEFINED } from '../../state.ts';
import type { Instruction } from '../../table/decoder.ts';
import { multiplierCycles } from './multiplier.ts';

export type CycleCounts = readonly [n: number, s: number, i: number];

/** What an instruction's time depends on, besides its word. */
export interface Executed {
  readonly instruction: Instruction;
  /** From `multiplierOf`. */
  readonly multiplier: number;
  readonly reads: number;
  readonly writes: number;
}

const ONE_FETCH: CycleCounts = [0, 1, 0];
const BRANCH: CycleCounts = [1, 2, 0];
const COMPARISONS = /^(TST|TEQ|CMP|CMN)/;

/** Ask before the instruction runs. The data sheet calls this register Rs. */
export function multiplierOf({ r }: Cpu, { fields }: Instruction): number {
  return r[fields.Rm ?? fields.Rdm ?? 0];
}

/** The registers that a load or store names, a bit for each. */
function transferred({ word, fields, context }: Instruction): number {
  const { register_list: list, M = 0, P = 0, Rt } = fields;
  if (list === undefined) return 1 << Rt;
  // An exception return's field leaves the PC out. In Thumb's PUSH and POP, M stands for LR and P for the PC.
  return context.isa === 'a32' ? word & 0xffff : list | (M << LR) | (P << PC);
}

function transferCycles({ instruction, reads, writes }: Executed): CycleCounts | undefined {
  const registers = transferred(instruction);
  if (registers === 0) return undefined;
  if (reads === 0) return [2, writes - 1, 0];
  if (writes > 0) return [2, 1, 1];
  const refill = (registers >>> PC) & 1;
  return [1 + refill, reads + refill, 1];
}

/** By mnemonic, the I cycles that a multiply takes besides its multiplier's. */
const MULTIPLIES: Readonly<Record<string, number>> = { MUL: 0, MLA: 1, SMULL: 1, UMULL: 1, SMLAL: 2, UMLAL: 2 };

/** Whether leading ones end a multiply early. Nothing for any other instruction. */
export function isSignedMultiply({ encoding }: Instruction): boolean | undefined {
  return encoding && encoding.mnemonic in MULTIPLIES ? !encoding.mnemonic.startsWith('U') : undefined;
}

function dataProcessingCycles({ word, context, encoding }: Instruction): CycleCounts {
  const isA32 = context.isa === 'a32';
  const name = encoding?.name ?? '';
  const shifts = isA32 ? (word & 0x0e000090) === 0x10 : /^(LSL|LSR|ASR|ROR)_r/.test(name);
  const isHighPc = (word & 0xfc87) === 0x4487;
  const writesPc = !COMPARISONS.test(name) && (isA32 ? ((word >>> 12) & 15) === PC : isHighPc);
  return writesPc && !name.startsWith('MSR') ? [1, 2, Number(shifts)] : [0, 1, Number(shifts)];
}

/**
 * The cycles of the instruction that the CPU has just run. Nothing where the data sheet does not give them, or for an
 * exception that the run does not enter.
 */
export function cyclesOf(cpu: Cpu, executed: Executed): CycleCounts | undefined {
  const { instruction, multiplier, reads, writes } = executed;
  const { encoding, fields, size } = instruction;
  if (!cpu.passed) return ONE_FETCH;
  if (cpu.exception !== OK) {
    if (!cpu.privilegedState) return undefined;
    return cpu.exception === SVC ? BRANCH : cpu.exception === UNDEFINED ? [1, 2, 1] : undefined;
  }
  if (reads + writes > 0) return transferCycles(executed);
  const signed = isSignedMultiply(instruction);
  if (encoding && signed !== undefined)
    return [0, 1, multiplierCycles(multiplier, signed) + MULTIPLIES[encoding.mnemonic]];
  switch (encoding?.mnemonic) {
    case 'B':
      return cpu.conditionHolds(fields.cond ?? 14) ? BRANCH : ONE_FETCH;
    case 'BX':
      return BRANCH;
    case 'BL':
      if (encoding.name === 'BL_prefix_T1') return ONE_FETCH;
      return encoding.isa === 't32' && size === 4 ? [1, 3, 0] : BRANCH;
    default:
      return dataProcessingCycles(instruction);
  }
}
