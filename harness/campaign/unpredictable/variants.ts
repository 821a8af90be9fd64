/** Stand-ins for an UNPREDICTABLE instruction, with which the core plays out each thing that a CPU might do. */
import { nothing, raising } from '../../../emulator/integer/rows.ts';
import { UNDEFINED } from '../../../emulator/state.ts';
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Operation } from '../../../emulator/table/encoding.ts';

export function asWritten(instruction: Instruction, run: Operation = instruction.run): Instruction {
  return { ...instruction, status: 'defined', run };
}

/** Lets the generator keep a state in which the values leave the result open. */
export function withoutUnspecifiedReason(instruction: Instruction): Instruction {
  return asWritten(instruction, (cpu) => {
    instruction.run(cpu);
    cpu.latitude.unspecifiedReason = undefined;
  });
}

export function unconditional(instruction: Instruction, run: Operation = instruction.run): Instruction {
  const { encoding } = instruction;
  return {
    ...asWritten(instruction, run),
    cond: ALWAYS,
    encoding: encoding && { ...encoding, rules: { ...encoding.rules, unconditional: true } },
  };
}

export function asNop(instruction: Instruction): Instruction {
  return asWritten(instruction, nothing);
}

export function asUndefined(instruction: Instruction): Instruction {
  return unconditional(instruction, raising(UNDEFINED));
}
