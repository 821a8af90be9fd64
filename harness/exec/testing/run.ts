import type { Program } from '../../../oracle/core/linux/elf.ts';
import { type Ending, runProgram } from '../process.ts';

/** Runs a program with nothing on standard input, and gathers both of its outputs. */
export function runCaptured(program: Program, ...args: string[]): Ending & { output: string } {
  const chunks: Uint8Array[] = [];
  const ending = runProgram(program, ['program', ...args], {
    read: () => 0,
    write: (_, bytes) => chunks.push(bytes),
    isTerminal: () => false,
  });
  return { ...ending, output: Buffer.concat(chunks).toString() };
}
