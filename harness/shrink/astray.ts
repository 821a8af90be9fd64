/** Tells a death that is only where an earlier fault has led from one that is a fault of its own. */

import type { BinaryCase } from '../../corpora/case/case.ts';
import { rangesOf, readByte, type State } from '../../corpora/case/state.ts';
import { OUTCOME } from '../../emulator/state.ts';
import type { Machine } from '../../oracle/core/machine.ts';
import { machineAt, presentState } from '../../oracle/core/trace.ts';
import { caseOf, type Trial } from '../compare/trial.ts';
import { STEP_LIMIT } from '../generate/smaller/steps.ts';

/** Flips the bits that the suspect has wrong after a lone step. */
function addError(machine: Machine, wrong: State, right: State): void {
  const { cpu, memory } = machine;
  const { length } = right.words;
  const words = presentState(machine, length).words.map((word, i) => word ^ wrong.words[i] ^ right.words[i]);
  cpu.load(words, 0, length);
  cpu.raise(words[OUTCOME]);
  for (const { address, size } of rangesOf(wrong, right)) {
    for (let at = address; at < address + size; at++)
      memory.write8(at, memory.read8(at) ^ readByte(wrong, at) ^ readByte(right, at));
  }
}

/** How a run goes and ends, where something may be done after each step. */
function pathOf(original: BinaryCase, afterStep?: (machine: Machine) => void): string {
  const machine = machineAt(original);
  const { cpu } = machine;
  while (machine.running && machine.steps < STEP_LIMIT) {
    machine.step();
    afterStep?.(machine);
  }
  return [machine.steps, machine.passed, cpu.pc, cpu.exception, cpu.latitude.unspecifiedReason].join();
}

/** Whether the core too would take another path through a case, if it got one of its steps as wrong as the suspect does. */
export function leadsAstray(original: BinaryCase, step: Trial, suspect: number): boolean {
  const { comparison, index } = step;
  const [word] = caseOf(step).stream.words;
  // These may run the core, which must do nothing else once it is on a path.
  const [wrong, right] = [comparison.stateOf(suspect, index), comparison.rightResult(index)];
  const withError = pathOf(original, (machine) => {
    if (machine.last?.word === word) addError(machine, wrong, right);
  });
  return withError !== pathOf(original);
}
