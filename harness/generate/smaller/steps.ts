import type { BinaryCase } from '../../../corpora/case/case.ts';
import { inDataPage, LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import { inRam } from '../../../corpora/case/ram.ts';
import { readByte, type State } from '../../../corpora/case/state.ts';
import { bytesOf, kindAt, offsetsOf, type Stream } from '../../../corpora/case/stream.ts';
import { OK, OUTCOME, TIMEOUT } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { machineAt, presentState } from '../../../oracle/core/trace.ts';
import { isFullySpecified } from '../fully-specified.ts';

/** The longest run that triage makes. */
export const STEP_LIMIT = 100_000;

/** One executed instruction, and the state just before it. */
export interface Step {
  readonly instruction: Instruction;
  /** Its place in the stream, or -1 where the run has strayed from the stream's words. */
  readonly index: number;
  readonly address: number;
  readonly itState: number;
  readonly passed: boolean;
  readonly before: State;
}

/** Of a loop's turns, the first so many are kept, and the last. */
const TURNS = 8;

/** The reference core's way through a case, in order. */
export function stepsOf(given: BinaryCase): Step[] {
  const { stream, initial } = given;
  const offsets = offsetsOf(stream);
  const machine = machineAt(given);
  const { cpu } = machine;
  const turns = new Map<number, { order: number; step: Step }[]>();
  for (let order = 0; machine.running && order < STEP_LIMIT / 10; order++) {
    const { itState, thumb } = cpu;
    const address = cpu.pc >>> 0;
    const before = presentState(machine, initial.words.length);
    machine.step();
    if (!machine.last) break;
    before.words[OUTCOME] = 0;
    const place = offsets.indexOf(address - stream.address);
    const index = place >= 0 && kindAt(stream, place) === (thumb ? 't32' : 'a32') ? place : -1;
    const kept = turns.get(address) ?? [];
    const step = { instruction: machine.last, index, address, itState, passed: cpu.passed, before };
    kept[Math.min(kept.length, TURNS)] = { order, step };
    turns.set(address, kept);
  }
  const all = [...turns.values()].flat();
  return all.sort((a, b) => a.order - b.order).map(({ step }) => step);
}

/** The core's state just before an instruction last ran. */
export function stateBefore(given: BinaryCase, index: number): State {
  const address = (given.stream.address + offsetsOf(given.stream)[index]) | 0;
  const machine = machineAt(given);
  let before = given.initial;
  while (machine.running && machine.steps < STEP_LIMIT) {
    if ((machine.cpu.pc | 0) === address) before = presentState(machine, given.initial.words.length);
    machine.step();
  }
  return before;
}

/** What a case may do that gives backends another reason to differ. A smaller case may do so only if it did. */
const UNPORTABLE = 1;
const ENDS_IN_BLOCK = 2;
const READS_BESIDE_CODE = 4;
const STRAYS = 8;
const ENDLESS = 16;
const MISPLACED = 32;
const READS_CODE = 64;
const LOOPS = 128;

function contradictsCode({ stream, initial }: BinaryCase): boolean {
  const lists = (address: number): boolean => initial.memory.has((address & -LINE_BYTES) >>> 0);
  if ([...initial.memory.keys()].every((line) => inDataPage(line, stream.ram))) return false;
  return bytesOf(stream).some((byte, i) => lists(stream.address + i) && readByte(initial, stream.address + i) !== byte);
}

function isWellPlaced(stream: Stream): boolean {
  const { address, ram, words } = stream;
  const offsets = offsetsOf(stream);
  const size = offsets[words.length];
  if (inDataPage(address, ram) || inDataPage(address + size - 1, ram) || !inRam(ram, address, size)) return false;
  return words.every((_, i) => kindAt(stream, i) !== 'a32' || (address + offsets[i]) % 4 === 0);
}

function licencesOf(given: BinaryCase, limit: number = STEP_LIMIT): number {
  const machine = machineAt(given);
  machine.run(limit);
  const { cpu, memory } = machine;
  return (
    (isFullySpecified(machine) ? 0 : UNPORTABLE) |
    (cpu.exception === OK && cpu.itState !== 0 ? ENDS_IN_BLOCK : 0) |
    (memory.besideEnd === 0 ? 0 : READS_BESIDE_CODE) |
    (machine.strayed ? STRAYS : 0) |
    (cpu.exception === TIMEOUT ? ENDLESS : 0) |
    (isWellPlaced(given.stream) && !contradictsCode(given) ? 0 : MISPLACED) |
    (memory.readsCode ? READS_CODE : 0) |
    (machine.steps > given.stream.words.length ? LOOPS : 0)
  );
}

/** Whether the generator could have made the case. */
export function isOrderly(given: BinaryCase, limit?: number): boolean {
  return (licencesOf(given, limit) & ~(READS_CODE | LOOPS)) === 0;
}

/** A test of whether a case keeps every rule of the generator's that the original keeps. `steps` is what that took. */
export function rulesKeptBy(original: BinaryCase, steps: number): (candidate: BinaryCase) => boolean {
  // Fewer words may take as many steps as before.
  const allowed = licencesOf(original) | (steps > 1 ? LOOPS : 0);
  const limit = Math.min(STEP_LIMIT, 2 * steps + 16);
  return (candidate) => (licencesOf(candidate, limit) & ~allowed) === 0;
}
