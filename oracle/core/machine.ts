import type { Bus } from '../../corpora/case/bus.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { kindAt, offsetsOf, type Stream } from '../../corpora/case/stream.ts';
import { Cpu } from '../../emulator/cpu.ts';
import { type Profile, splitsCalls } from '../../emulator/profile.ts';
import { OK, TIMEOUT } from '../../emulator/state.ts';
import { type Decoder, decoderFor, type Instruction } from '../../emulator/table/decoder.ts';
import type { States } from '../states.ts';
import { BusRecorder } from './bus-recorder.ts';
import { CaseMemory } from './case-memory.ts';
import { CONDITION_FAILED, eventsOf } from './events.ts';

/** Runs cases on the core, one after another. */
export class Machine {
  readonly memory = new CaseMemory();
  readonly cpu: Cpu;
  /** What the last run did. It counts an instruction that raised an exception. */
  steps = 0;
  /** Bit n is set if the stream's instruction n (of the first 32) ran with its condition passing. */
  passed = 0;
  /** For each of those instructions, what it showed: see events.ts. */
  readonly events = new Int32Array(32);
  last: Instruction | undefined;
  /** Whether it ran anything but the stream's instructions as they stand in program order. */
  strayed = false;
  /** That of the stream. */
  ram: Ram | undefined;
  /** Executes each instruction in the core's place, where quirks have a say. */
  intercept: ((instruction: Instruction) => void) | undefined = undefined;
  private recorder: BusRecorder | undefined = undefined;
  private start = 0;
  private size = 0;
  /** By halfword, the index of the instruction that starts there, or -1. */
  private readonly indexAt = new Int16Array(2048);
  private instructions: readonly Instruction[] = [];

  constructor(decoder: Decoder) {
    this.cpu = new Cpu(this.memory, decoder);
  }

  /** Whether to save each run's accesses and cycles too. Once it has, it is a little slower for good. */
  recordBus(isWanted: boolean = true): this {
    if (isWanted) this.recorder ??= new BusRecorder(this.cpu, (address) => this.memory.code.holds(address, 1));
    this.cpu.isWatched = isWanted;
    return this;
  }

  /** `instructions` is the stream as this machine's decoder sees it. What it leaves out is fetched from memory. */
  setStream(stream: Stream, instructions: readonly Instruction[]): void {
    const offsets = offsetsOf(stream);
    this.memory.setStream(stream);
    this.ram = stream.ram;
    this.start = stream.address | 0;
    this.size = offsets[stream.words.length];
    this.instructions = instructions;
    const splits = splitsCalls(this.cpu.profile);
    for (let i = 0; i < stream.words.length; i++) {
      // Before Thumb-2, a wide word that is not a call is two instructions, which have to be fetched.
      const isTwo = splits && kindAt(stream, i) === 't32' && instructions[i]?.size === 4 && !instructions[i].encoding;
      this.indexAt[(offsets[i] >> 1) + 1] = -1;
      this.indexAt[offsets[i] >> 1] = isTwo ? -1 : i;
    }
  }

  /** `words`, where the caller has them, are the record's state words by themselves, which load faster. */
  load(states: States, index: number, words?: Int32Array): void {
    this.cpu.load(words ?? states.words, words ? 0 : states.offsets[index], states.width);
    this.memory.load(states, index);
    this.recorder?.clear();
    for (let i = Math.min(32, this.instructions.length); i-- > 0; ) this.events[i] = 0;
    this.steps = 0;
    this.passed = 0;
    this.strayed = false;
  }

  /** The accesses and cycles of the last run, if it records them. */
  get bus(): Bus | undefined {
    return this.cpu.isWatched ? this.recorder?.result() : undefined;
  }

  get running(): boolean {
    return this.cpu.exception === OK && (this.cpu.pc - this.start) >>> 0 < this.size;
  }

  step(): void {
    const { cpu } = this;
    // An UNKNOWN value can be masked in the result, but not once it may have been used.
    if (cpu.latitude.hasUnknown) cpu.latitude.implementationDefined();
    const index = this.indexAt[(cpu.pc - this.start) >> 1];
    let instruction: Instruction | undefined = index < 0 ? undefined : this.instructions[index];
    if (instruction === undefined || instruction.context !== cpu.decoder.context(cpu.thumb, cpu.itState)) {
      this.strayed = true;
      instruction = cpu.fetch();
    } else if (this.memory.code.changed && this.memory.code.isChanged(cpu.pc, instruction.size)) {
      instruction = cpu.fetch();
    }
    this.steps++;
    this.last = instruction;
    if (instruction === undefined) {
      // The instruction runs over the end of the stream, into bytes that the case does not give.
      cpu.latitude.implementationDefined();
      return;
    }
    const { apsr, fpscr, pc } = cpu;
    if (this.memory.code.changed) this.executeChanged(instruction, pc);
    else this.execute(instruction);
    if (index >= 32 || this.strayed || instruction !== this.instructions[index]) return;
    if (cpu.passed) this.passed |= 1 << index;
    this.events[index] |= cpu.passed ? eventsOf(apsr, cpu.apsr, fpscr, cpu.fpscr, cpu.exception) : CONDITION_FAILED;
  }

  private execute(instruction: Instruction): void {
    if (this.cpu.isWatched) this.recorder?.step(instruction, this.intercept ?? ((own) => this.cpu.execute(own)));
    else if (this.intercept) this.intercept(instruction);
    else this.cpu.execute(instruction);
  }

  /** A changed instruction is sure to be fetched after a DSB and an ISB, or on a CPU without them, after a branch. */
  private executeChanged(instruction: Instruction, pc: number): void {
    const { cpu } = this;
    const { code } = this.memory;
    if (code.isStale(pc, instruction.size)) cpu.latitude.unpredictable();
    this.execute(instruction);
    const mnemonic = cpu.passed ? instruction.encoding?.mnemonic : undefined;
    const branched = cpu.exception === OK && cpu.pc !== ((pc + instruction.size) | 0);
    const drains = branched && !cpu.profile.features.has('barriers');
    if (drains || mnemonic === 'DSB') code.completeStores();
    if (drains || mnemonic === 'ISB') code.synchronise();
  }

  run(limit: number): void {
    while (this.running) {
      if (this.steps === limit) this.cpu.raise(TIMEOUT);
      else this.step();
    }
    // The PC has left the stream but the word to fetch has not, so a backend may stop or go on.
    const { exception, fetchAddress, latitude } = this.cpu;
    if (exception === OK && (fetchAddress - this.start) >>> 0 < this.size) latitude.implementationDefined();
  }

  /** Appends the present state. */
  save(states: States): void {
    const offset = states.add();
    this.cpu.save(states.words, offset, states.width);
    this.memory.save(states);
    if (this.cpu.isWatched) states.setBus(states.count - 1, this.bus);
  }
}

const machines = new Map<Profile, Machine>();

/** The shared machine of the reference core. Use it without an `await` between `setStream` and the last run. */
export function referenceMachine(profile: Profile): Machine {
  const machine = machines.get(profile) ?? new Machine(decoderFor(profile));
  machines.set(profile, machine);
  machine.memory.onNewLine = undefined;
  machine.memory.lineSource = undefined;
  return machine;
}
