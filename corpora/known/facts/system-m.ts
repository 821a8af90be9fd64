/** Facts of the M profile's privileged state before an instruction. */
import { USER_WORDS } from '../../../emulator/state.ts';
import { executionPriority, firstPending } from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { HIDDEN_EXCEPTION } from '../../../emulator/system/m/return.ts';
import { type Fact, truth } from './fact.ts';

/** It applies from this version of the M profile on. */
function fact(name: string, since: number, yes: string, no: string, read: (words: Int32Array) => unknown): Fact {
  return truth(name, yes, no, ({ instruction, before: { words } }) => {
    const { kind, version } = instruction.context.profile;
    return kind === 'M' && version >= since && words.length > USER_WORDS ? Boolean(read(words)) : undefined;
  });
}

// biome-ignore format: a table
export const M_FACTS: readonly Fact[] = [
  fact('interrupt.pending', 6, 'an interrupt is pending', 'no interrupt is pending', firstPending),
  fact('priority.negative', 6, 'the execution priority is negative', 'the execution priority is not negative', (w) => executionPriority(w) < 0),
  fact('priority.alike',    8, 'both security states rank priorities alike', 'the security states rank priorities differently', (w) => w[m.AIRCR] === w[m.NS + m.AIRCR]),
  fact('FPCCR.LSPEN',       7, 'lazy FP stacking is on', 'lazy FP stacking is off', (w) => w[m.FPCCR] & m.LSPEN),
  fact('FPCCR.LSPACT',      7, 'an FP context is still to be saved', 'no FP context is still to be saved', (w) => (w[m.FPCCR] | w[m.NS + m.FPCCR]) & m.LSPACT),
  fact('secure',            8, 'the state is Secure', 'the state is Non-secure', (w) => !w[m.NONSECURE]),
  fact('ipsr.hidden',       8, 'a Secure handler has called it', 'no Secure handler has called it', (w) => w[m.IPSR] === HIDDEN_EXCEPTION),
  fact('mpu',               6, 'the MPU is on', 'the MPU is off', (w) => w[m.bankOf(w) + m.MPU_CTRL] & m.MPU_ENABLE),
  fact('MPU_CTRL.PRIVDEFENA', 6, 'PRIVDEFENA is set', 'PRIVDEFENA is clear', (w) => w[m.bankOf(w) + m.MPU_CTRL] & m.PRIVDEFENA),
  fact('stack.limited',     8, 'the stack has a limit', 'the stack has no limit', (w) => w[m.stackInUse(w) + m.TO_LIMIT]),
];
