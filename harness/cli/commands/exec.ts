import type { Command } from 'commander';
import { readProgram } from '../../../oracle/core/linux/elf.ts';
import { HOST_STREAMS } from '../../../oracle/core/linux/streams.ts';
import { faultStatus, faultText } from '../../exec/fault.ts';
import { runProgram } from '../../exec/process.ts';
import { withExamples } from '../options.ts';

async function exec(path: string, args: readonly string[]): Promise<void> {
  const ending = runProgram(readProgram(path), [path, ...args], HOST_STREAMS);
  if ('exitStatus' in ending) {
    process.exitCode = ending.exitStatus;
    return;
  }
  process.exitCode = faultStatus(ending.faulted);
  console.error(`armdiff: ${path}: ${await faultText(ending.faulted)}`);
}

export function addExec(program: Command): void {
  const command = program
    .command('exec')
    .description('run a static Linux program on the core, with no access to host files')
    .argument('<program>', 'a 32-bit Arm EABI executable, linked with -static')
    .argument('[args...]', "the program's arguments, passed as they are")
    .passThroughOptions()
    .action(exec);
  withExamples(command, 'armdiff exec hello.elf', 'armdiff exec sort.elf -r < words.txt');
}
