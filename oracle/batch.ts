import type { BinaryCase } from '../corpora/case/case.ts';
import { decodeCase, decodeStream } from '../corpora/case/instructions.ts';
import type { Ram } from '../corpora/case/ram.ts';
import type { Range } from '../corpora/case/state.ts';
import { type Stream, sameStream } from '../corpora/case/stream.ts';
import type { Shape } from '../corpora/case/stream-shapes.ts';
import { stretchesOf } from '../corpora/range.ts';
import type { Latitude } from '../emulator/latitude.ts';
import type { Profile } from '../emulator/profile.ts';
import type { Behaviour } from '../emulator/quirks/registry.ts';
import { ALIGNMENT_FAULT, EXECUTION, itStateOf, MEMORY_FAULT, OUTCOME, PC } from '../emulator/state.ts';
import type { Instruction } from '../emulator/table/decoder.ts';
import { STEP_LIMIT } from './backend.ts';
import { copyLine, type LineSource } from './core/case-memory.ts';
import { type Machine, referenceMachine } from './core/machine.ts';
import { States } from './states.ts';

/** The cases `first` up to but not including `end` share a stream. */
export interface Group {
  readonly stream: Stream;
  readonly instructions: readonly Instruction[];
  /** For each of the first 32 instructions, what it showed in any of the cases: see core/events.ts. */
  readonly events: number[];
  /** Where the generator drew it. */
  shape: Shape | undefined;
  readonly first: number;
  end: number;
}

export interface Unknown {
  /** By word of the state record. */
  readonly bits: Int32Array;
  /** Address and size in turn. */
  readonly memory: readonly number[];
}

/** A stream's cases mostly leave the same bits UNKNOWN, and then share one object. */
let lastUnknown: Unknown = { bits: new Int32Array(0), memory: [] };

function isSame(a: Int32Array, b: Int32Array): boolean {
  let differing = a.length ^ b.length;
  for (let i = 0; i < a.length; i++) differing |= a[i] ^ b[i];
  return differing === 0;
}

export function unknownOf({ hasUnknown, unknownBits, unknownMemory }: Latitude): Unknown | undefined {
  if (!hasUnknown) return undefined;
  const bits = isSame(unknownBits, lastUnknown.bits) ? lastUnknown.bits : unknownBits.slice();
  if (bits !== lastUnknown.bits || String(unknownMemory) !== String(lastUnknown.memory))
    lastUnknown = { bits, memory: [...unknownMemory] };
  return lastUnknown;
}

/** What the reference core saw as it ran a case. */
export interface ReferenceRun {
  readonly group: Group;
  readonly steps: number;
  /** Bit n: the stream's instruction n ran with its condition passing. */
  readonly passed: number;
  /** The PC at its end, with T, IT and E and the outcome. */
  readonly exit: number;
  readonly exitExecution: number;
  readonly outcome: number;
  /** Why the architecture leaves the result open, if it does. */
  readonly unspecifiedReason: string | undefined;
  /** The chip's behaviours that the result rests on. An emulator of the architecture is no witness for those. */
  readonly behaviours: readonly Behaviour[];
  /** What it relies on of the M profile's system: a bit for each of NEEDS. */
  readonly needs: number;
  readonly unknown: Unknown | undefined;
  /** The address of the access that faulted. */
  readonly faultAddress: number | undefined;
  /** It read the stream's bytes as data, or ran them other than as the instructions that they are. */
  readonly seesCode: boolean;
  /** The second of those. */
  readonly strayed: boolean;
  /** What it read in the stream's pages, outside the stream. */
  readonly besideCode: Range | undefined;
  /** Where it lists memory outside the data page: only in the stream's pages, or elsewhere too. */
  readonly otherMemory: 'code-pages' | 'elsewhere' | undefined;
}

function referenceRunOf(machine: Machine, group: Group): ReferenceRun {
  const { cpu, memory } = machine;
  const { latitude } = cpu;
  const faulted = cpu.exception === MEMORY_FAULT || cpu.exception === ALIGNMENT_FAULT;
  return {
    group,
    steps: machine.steps,
    passed: machine.passed,
    exit: cpu.r[PC],
    exitExecution: cpu.r[EXECUTION],
    outcome: cpu.r[OUTCOME],
    unspecifiedReason: latitude.unspecifiedReason,
    needs: cpu.progress.needs,
    behaviours: latitude.behaviours,
    unknown: unknownOf(latitude),
    faultAddress: faulted ? cpu.faultAddress : undefined,
    seesCode: memory.readsCode || machine.strayed,
    strayed: machine.strayed,
    besideCode: memory.besideEnd
      ? { address: memory.besideStart, size: memory.besideEnd - memory.besideStart }
      : undefined,
    otherMemory: memory.usesOtherPages ? 'elsewhere' : memory.listsOtherLines ? 'code-pages' : undefined,
  };
}

/** Most cases of a stream run alike and show nothing special, and so share one reference run. */
function isAsBefore({ cpu, memory, steps, passed, strayed }: Machine, before: ReferenceRun): boolean {
  const { unspecifiedReason, behaviours } = cpu.latitude;
  if (steps !== before.steps || passed !== before.passed || behaviours !== before.behaviours) return false;
  if (cpu.progress.needs !== before.needs) return false;
  const { r } = cpu;
  if (r[PC] !== before.exit || r[EXECUTION] !== before.exitExecution || r[OUTCOME] !== before.outcome) return false;
  if (unspecifiedReason || strayed || memory.readsCode || memory.besideEnd || memory.listsOtherLines) return false;
  if (cpu.exception === MEMORY_FAULT || cpu.exception === ALIGNMENT_FAULT || before.faultAddress !== undefined)
    return false;
  if (unknownOf(cpu.latitude) !== before.unknown) return false;
  return !(before.unspecifiedReason || before.seesCode || before.besideCode || before.otherMemory);
}

/**
 * Cases of one profile, state width and memory map. Each is run on the reference core as it is added, which tells
 * backends what it needs and adds every memory line that it touches to its initial state.
 */
export class Batch {
  readonly profile: Profile;
  readonly groups: Group[] = [];
  readonly initial: States;
  /** The reference core's final states. */
  readonly reference: States;
  readonly referenceRuns: ReferenceRun[] = [];
  /** A backend may skip a case that could spoil the others, and all the rest once it has hung on one. */
  expendable = false;
  /** A backend that has been restarted for it must let no other batch run in between, or else restart again. */
  needsNewProcess = false;

  constructor(profile: Profile, width: number, expectedCount: number) {
    this.profile = profile;
    this.initial = new States(width, expectedCount);
    this.reference = new States(width, expectedCount);
  }

  /** The cases must share a `batchKey`. */
  static of(cases: readonly BinaryCase[], stepLimit: number = STEP_LIMIT): Batch {
    const batch = new Batch(cases[0].profile, cases[0].initial.words.length, cases.length);
    let machine: Machine | undefined;
    let before: BinaryCase | undefined;
    for (const given of cases) {
      const { stream, initial } = given;
      if (!machine || !before || !decodeAlike(given, before)) machine = batch.open(stream, decodeCase(given));
      before = given;
      batch.initial.addInitial(initial);
      machine.load(batch.initial, batch.count);
      machine.run(stepLimit);
      batch.keep(machine);
    }
    return batch;
  }

  get count(): number {
    return this.referenceRuns.length;
  }

  get width(): number {
    return this.initial.width;
  }

  /** The range that all its cases lie in, where that is not the usual map. */
  get ram(): Ram | undefined {
    return this.groups[0]?.stream.ram;
  }

  case(index: number): BinaryCase {
    return { profile: this.profile, stream: this.referenceRuns[index].group.stream, initial: this.initial.get(index) };
  }

  /** As `case`, without a copy: it must not be changed, nor kept once the batch is recycled. */
  view(index: number): BinaryCase {
    return { profile: this.profile, stream: this.referenceRuns[index].group.stream, initial: this.initial.view(index) };
  }

  /** Some of its cases, without running the core again. The indices must ascend. */
  subset(indices: readonly number[]): Batch {
    const part = new Batch(this.profile, this.width, indices.length);
    part.needsNewProcess = this.needsNewProcess;
    let [original, copy]: (ReferenceRun | undefined)[] = [];
    for (let i = 0; i < indices.length; i++) {
      const referenceRun = this.referenceRuns[indices[i]];
      if (original?.group !== referenceRun.group) part.groups.push({ ...referenceRun.group, first: i, end: i });
      const group = part.groups[part.groups.length - 1];
      group.end++;
      if (!copy || original !== referenceRun) [original, copy] = [referenceRun, { ...referenceRun, group }];
      part.referenceRuns.push(copy);
    }
    for (const [first, end] of stretchesOf(indices)) {
      part.initial.addRange(this.initial, first, end);
      part.reference.addRange(this.reference, first, end);
    }
    return part;
  }

  /** Starts a group. For each case: add to `initial`, load and run the machine that this returns, then `keep`. */
  open(stream: Stream, decoded?: readonly Instruction[], lineSource?: LineSource): Machine {
    const machine = referenceMachine(this.profile);
    const instructions = decoded ?? decodeStream(machine.cpu.decoder, stream);
    this.groups.push({
      stream,
      instructions,
      events: new Array(Math.min(32, instructions.length)).fill(0),
      shape: undefined,
      first: this.count,
      end: this.count,
    });
    machine.setStream(stream, instructions);
    machine.memory.lineSource = lineSource;
    machine.memory.onNewLine = (address, words, offset) => copyLine(this.initial, address, words, offset);
    return machine;
  }

  /** Returns whether the case showed an event that none of its group had. */
  keep(machine: Machine): boolean {
    const group = this.groups[this.groups.length - 1];
    machine.save(this.reference);
    group.end++;
    let fresh = 0;
    for (let i = 0; i < group.events.length; i++) {
      fresh |= machine.events[i] & ~group.events[i];
      group.events[i] |= machine.events[i];
    }
    const before = group.end - group.first > 1 ? this.referenceRuns[this.referenceRuns.length - 1] : undefined;
    this.referenceRuns.push(before && isAsBefore(machine, before) ? before : referenceRunOf(machine, group));
    return fresh !== 0;
  }

  /** Lets later batches have its buffers. It must not be used again. */
  recycle(): void {
    this.initial.recycle();
    this.reference.recycle();
    // Caches of the last case would keep every stream alive for long enough to reach the old generation.
    this.groups.length = 0;
    this.referenceRuns.length = 0;
  }

  /** Takes back the last group with its cases. */
  dropGroup(): void {
    const first = this.groups.pop()?.first ?? 0;
    this.referenceRuns.length = first;
    this.initial.truncate(first);
    this.reference.truncate(first);
  }
}

/** The same stream, started with as much of an IT block to go. */
function decodeAlike(a: BinaryCase, b: BinaryCase): boolean {
  const lastBit = ({ initial }: BinaryCase): number => {
    const mask = itStateOf(initial.words[EXECUTION]) & 15;
    return mask & -mask;
  };
  return sameStream(a.stream, b.stream) && lastBit(a) === lastBit(b);
}

/** Cases with equal keys can share a batch. */
export function batchKey({ profile, stream, initial }: BinaryCase): string {
  return `${profile.name}/${initial.words.length}/${stream.ram?.text}`;
}
