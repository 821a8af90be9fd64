import { Cpu } from '../../emulator/cpu.ts';
import { advanceItState, OK, SP, SVC } from '../../emulator/state.ts';
import { AddressSpace } from '../../oracle/core/linux/address-space.ts';
import type { Program } from '../../oracle/core/linux/elf.ts';
import { Kernel } from '../../oracle/core/linux/kernel.ts';
import { buildStack } from '../../oracle/core/linux/stack.ts';
import type { StandardStreams } from '../../oracle/core/linux/streams.ts';

/** Runs in slices keep the instruction count a small integer. */
const SLICE = 1 << 20;

/** A program either exits, or leaves the CPU at the instruction that faulted. */
export type Ending = { readonly exitStatus: number } | { readonly faulted: Cpu };

/** Runs a program to its end. `argv` starts with the program's name. */
export function runProgram(program: Program, argv: readonly string[], streams: StandardStreams): Ending {
  const space = new AddressSpace();
  for (const { address, size, bytes, permissions } of program.segments) space.load(address, size, bytes, permissions);
  const cpu = new Cpu(space.memory);
  cpu.r[SP] = buildStack(space.memory, program, argv);
  cpu.thumb = (program.entry & 1) === 1;
  cpu.pc = program.entry & ~1;

  const kernel = new Kernel(cpu, space, streams);
  while (kernel.exitStatus === undefined) {
    cpu.run(SLICE);
    if (cpu.exception === OK) continue;
    if (cpu.exception !== SVC) return { faulted: cpu };
    kernel.systemCall();
    cpu.pc = cpu.nextPc;
    cpu.itState = advanceItState(cpu.itState);
  }
  return { exitStatus: kernel.exitStatus };
}
