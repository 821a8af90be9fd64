import { dataPageOf } from '../../../corpora/case/memory-map.ts';
import type { State } from '../../../corpora/case/state.ts';
import { Cpu } from '../../../emulator/cpu.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import {
  ALIGNMENT_FAULT,
  APSR,
  EXECUTION,
  FPSCR,
  MEMORY_FAULT,
  OK,
  OUTCOME,
  PC,
  TIMEOUT,
  USER_WORDS,
  VECTORS,
} from '../../../emulator/state.ts';
import { constraintOf } from '../../../emulator/table/constraints.ts';
import type { Decoder, Instruction } from '../../../emulator/table/decoder.ts';
import type { Constraint } from '../../../emulator/table/encoding.ts';
import type { Batch, Unknown } from '../../../oracle/batch.ts';
import { Machine } from '../../../oracle/core/machine.ts';
import { States } from '../../../oracle/states.ts';
import { isFullySpecified } from '../../generate/fully-specified.ts';
import { GENERATED_STEP_LIMIT } from '../../generate/states.ts';
import { asNop, asUndefined, asWritten, unconditional } from './variants.ts';

/** One thing that a CPU might do with a case. */
export interface PossibleResult {
  readonly name: string;
  readonly state: State;
  readonly unknown: Unknown;
  readonly permitted: boolean;
}

export interface PossibleResults {
  readonly instruction: Instruction;
  /** Missing where the case is only for information. */
  readonly constraint: Constraint | undefined;
  /** A result goes by the first of these that it fits. */
  readonly behaviours: readonly PossibleResult[];
}

interface Played {
  readonly state: State;
  readonly unknown: Unknown;
  /** Address and size in turn. */
  readonly stores: readonly number[];
  /** Whether the architecture fixes this run, and it has no abort. */
  readonly clean: boolean;
}

const NZ = 0xc0000000;

/** Errs on the wide side: whatever the instruction changed or could name as a destination, and all flags. */
function markDestinations(bits: Int32Array, { fields }: Instruction, written: State, untouched: State): void {
  for (const [i, word] of written.words.entries()) if (word !== untouched.words[i] && i !== OUTCOME) bits[i] = -1;
  for (const name in fields) if (/^R[dt]/.test(name) && fields[name] !== PC) bits[fields[name]] = -1;
  if (fields.Rt !== undefined && fields.Rt < PC - 1 && fields.Rt2 === undefined) bits[fields.Rt | 1] = -1;
  bits.fill(-1, APSR, APSR + 1).fill(-1, FPSCR, FPSCR + 1);
  if ((fields.Vd ?? fields.Vn ?? fields.Vm) !== undefined) bits.fill(-1, VECTORS, USER_WORDS);
}

function unknownUnder(
  constraint: Constraint,
  instruction: Instruction,
  written: Played,
  nop: Played,
  dataPage: number,
): Unknown {
  const { registers = 0, flags, destinations, stored } = constraint;
  const bits = written.unknown.bits.slice();
  for (let i = 0; i <= PC; i++) if ((registers >>> i) & 1) bits[i] = -1;
  if (flags) bits[APSR] |= NZ;
  if (destinations) markDestinations(bits, instruction, written.state, nop.state);
  // Once the PC is open, so is the way in which the run ends.
  if (bits[PC]) bits.fill(-1, EXECUTION, OUTCOME + 1);
  // Privileged state repeats the current registers among the banked ones, and an abort is entered there.
  if (registers >>> 8 || destinations || constraint.aborts) bits.fill(-1, USER_WORDS);
  const memory = stored === 'anywhere' ? [dataPage, PAGE_SIZE] : stored ? written.stores : [];
  return { bits, memory: [...written.unknown.memory, ...memory] };
}

/** Words for what a constraint leaves open. */
function nameOf({ stored, registers }: Constraint): string {
  if (stored) return stored === 'value' ? 'stored value UNKNOWN' : 'stores UNKNOWN';
  return registers === 0xffff ? 'loads UNKNOWN' : 'destination UNKNOWN';
}

/** Whether a constraint's UNKNOWN accesses explain an ending that leaves too little to check. */
export function excuses({ aborts, registers = 0 }: Constraint, outcome: number): boolean {
  if (outcome === TIMEOUT) return registers >>> PC === 1;
  return aborts === true && (outcome === MEMORY_FAULT || outcome === ALIGNMENT_FAULT);
}

/** Works out what a CPU might do, and may do, with cases that have one UNPREDICTABLE instruction. */
export class PermittedResults {
  private readonly machine: Machine;
  private stores: number[] = [];

  constructor(decoder: Decoder) {
    this.machine = new Machine(decoder);
    const { cpu } = this.machine;
    cpu.canStore = (address, size, alignment) => {
      this.stores.push(address, size);
      return Cpu.prototype.canStore.call(cpu, address, size, alignment);
    };
  }

  /** Nothing where the case is not UNPREDICTABLE. */
  rule(batch: Batch, index: number): PossibleResults | undefined {
    const { unspecifiedReason, group } = batch.referenceRuns[index];
    if (unspecifiedReason !== 'unpredictable') return undefined;
    const { instructions } = group;
    const found = instructions.findIndex(({ status }) => status === 'unpredictable');
    // Some words are UNPREDICTABLE only as they run. They stand alone or after an IT.
    const at = found < 0 ? Math.min(1, instructions.length - 1) : found;
    const instruction = instructions[at];
    const play = (variant: Instruction): Played => this.play(batch, index, instructions.with(at, variant));
    const [trap, nop, written, forced] = [asUndefined, asNop, asWritten, unconditional].map((as) =>
      play(as(instruction)),
    );
    const judged = nop.clean && forced.clean;
    const constraint = judged ? constraintOf(this.machine.cpu.decoder, instruction) : undefined;
    const loosely = (rule: Constraint, { state }: Played, permitted: boolean): PossibleResult => ({
      name: nameOf(rule),
      state,
      unknown: unknownUnder(rule, instruction, forced, nop, dataPageOf(batch.ram)),
      permitted,
    });
    const behaviours = [
      { ...trap, name: 'undefined', permitted: true },
      { ...written, name: 'executed as written', permitted: true },
      { ...nop, name: 'NOP', permitted: true },
      { ...forced, name: 'executed unconditionally', permitted: true },
    ] as PossibleResult[];
    if (constraint && !constraint.ofCondition) behaviours.push(loosely(constraint, forced, true));
    // A load or store whose destinations are UNKNOWN need not have made its access.
    if (constraint?.destinations) behaviours.push(loosely(constraint, nop, true));
    else if (forced.state.words[OUTCOME] === OK) behaviours.push(loosely({ destinations: true }, forced, false));
    return { instruction, constraint, behaviours };
  }

  private play(batch: Batch, index: number, instructions: readonly Instruction[]): Played {
    const { machine } = this;
    const { cpu } = machine;
    const states = new States(batch.width);
    this.stores = [];
    machine.setStream(batch.referenceRuns[index].group.stream, instructions);
    machine.load(batch.initial, index);
    machine.run(GENERATED_STEP_LIMIT);
    machine.save(states);
    return {
      state: states.get(0),
      unknown: { bits: cpu.latitude.unknownBits.slice(), memory: [...cpu.latitude.unknownMemory] },
      stores: this.stores,
      clean: isFullySpecified(machine) && cpu.exception !== MEMORY_FAULT && cpu.exception !== ALIGNMENT_FAULT,
    };
  }
}
