import { PROFILES } from '../../emulator/profile.ts';
import { Decoder } from '../../emulator/table/decoder.ts';
import { Machine } from '../../oracle/core/machine.ts';
import { rerun } from '../../oracle/core/rerun.ts';

/** A core in which `fault(cpu, right, instruction)` runs in place of each whole step, with its exception entry. */
export function faultySystem(cpuName, fault) {
  const machine = new Machine(new Decoder(PROFILES[cpuName]));
  const { cpu } = machine;
  const execute = cpu.execute.bind(cpu);
  cpu.execute = (instruction) => fault(cpu, () => execute(instruction), instruction);
  const run = async (batch) => rerun(machine, batch);
  return { name: 'faulty', product: 'faulty', version: '1', statesPerStream: 8, run, async close() {} };
}

/** Runs the step as if these words were zero. */
export function without({ r }, words, right) {
  const kept = words.map((word) => r[word]);
  for (const word of words) r[word] = 0;
  right();
  for (const [i, word] of words.entries()) r[word] |= kept[i];
}
