/** Leaves ignored bits out of a comparison, and whatever a stream makes of them. */
import { type BusKey, unlikeKeys } from '../../corpora/case/bus.ts';
import type { BinaryCase } from '../../corpora/case/case.ts';
import { isStateless } from '../../corpora/case/format.ts';
import { LINE_BYTES, LINE_WORDS } from '../../corpora/case/memory-map.ts';
import { cloneState, type State } from '../../corpora/case/state.ts';
import { type Bits, FPSCR_CONTROLS, parseBits } from '../../corpora/known/bits.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import { APSR, EXECUTION, FPSCR, OUTCOME, PC, TIMEOUT } from '../../emulator/state.ts';
import { CPSR, MODE_BITS } from '../../emulator/system/registers.ts';
import type { Backend } from '../../oracle/backend.ts';
import type { Batch } from '../../oracle/batch.ts';
import { recordingMachine } from '../../oracle/core/reference-bus.ts';
import { machineAt, presentState } from '../../oracle/core/trace.ts';
import { Random } from '../generate/random.ts';

/** The same backend, which also asks for these names to be ignored. */
export function alsoIgnoring(backend: Backend, names: readonly string[] = []): Backend {
  if (names.length === 0) return backend;
  return new Proxy(backend, {
    get(target, key): unknown {
      if (key === 'ignore') return [...(target.ignore ?? []), ...names];
      const value: unknown = Reflect.get(target, key);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
}

const parsed = new Map<string, Bits>();

/** What any of the backends asks to have ignored, if anything. */
export function ignoredBy(backends: readonly Backend[]): Bits | undefined {
  const names = backends.flatMap(({ ignore = [] }) => ignore);
  if (names.length === 0) return undefined;
  const bits = parsed.get(names.join()) ?? parseBits(names);
  parsed.set(names.join(), bits);
  return bits;
}

/** What every report must say of that. */
export function ignoredNotes(backends: readonly Backend[]): string[] {
  const names = ignoredBy(backends)?.names;
  return names ? [`Ignored, also where a stream copies them: ${names.join(', ')}.`] : [];
}

/** Gives the value that an ignored word is to have for one step. */
type Filler = (word: number) => number;

/** Where the run goes on, and in which mode, is not data that it could copy. */
const KEPT: Readonly<Record<number, number>> = {
  [PC]: -1,
  [EXECUTION]: -1,
  [CPSR]: MODE_BITS,
  [FPSCR]: FPSCR_CONTROLS,
};

function blend(value: number, other: number, mask: number): number {
  return value ^ ((value ^ other) & mask);
}

function scramble(cpu: Cpu, { mask }: Bits, width: number, fill: Filler): void {
  for (let word = 0; word < width; word++) {
    if (mask[word] === 0) continue;
    const bits = mask[word] & ~(KEPT[word] ?? 0);
    if (word === APSR) cpu.apsr = blend(cpu.apsr, fill(word), bits);
    else if (word === FPSCR) cpu.fpscr = blend(cpu.fpscr, fill(word), bits);
    else cpu.r[word] = blend(cpu.r[word], fill(word), bits);
  }
}

/** The core's result where the ignored bits hold other values at every step; nothing if that result is open. */
function runScrambled(
  given: BinaryCase,
  ignored: Bits,
  limit: number,
  unknown: boolean,
  fill: Filler,
  withBus: boolean,
): State | undefined {
  const machine = machineAt(given, withBus ? recordingMachine(given.profile) : undefined);
  const { cpu } = machine;
  const width = given.initial.words.length;
  const controls = ignored.mask[FPSCR] & FPSCR_CONTROLS;
  while (machine.running && machine.steps < limit) {
    scramble(cpu, ignored, width, fill);
    // Only a copy of the controls is excused. Else `--ignore fpscr` would excuse all arithmetic.
    const shown = controls !== 0 && cpu.fetch()?.encoding?.mnemonic === 'VMRS' ? controls : 0;
    const { fpscr } = cpu;
    cpu.fpscr = blend(fpscr, fill(FPSCR), shown);
    machine.step();
    cpu.fpscr = blend(cpu.fpscr, fpscr, shown);
  }
  if (machine.running || cpu.latitude.unspecifiedReason || cpu.latitude.hasUnknown !== unknown) return undefined;
  // Privileged state holds some words twice.
  scramble(cpu, ignored, width, fill);
  return presentState(machine, width);
}

/** A word of a state: an address in memory, or the complement of an index into the record. */
type Spot = number;

function wordAt({ words, memory }: State, spot: Spot): number {
  return spot < 0 ? words[~spot] : (memory.get(spot - (spot % LINE_BYTES))?.[(spot % LINE_BYTES) / 4] ?? 0);
}

function setWordAt({ words, memory }: State, spot: Spot, value: number): void {
  const start = spot - (spot % LINE_BYTES);
  if (spot >= 0 && !memory.has(start)) memory.set(start, new Int32Array(LINE_WORDS));
  (spot < 0 ? words : (memory.get(start) as Int32Array))[spot < 0 ? ~spot : (spot % LINE_BYTES) / 4] = value;
}

function* spotsOf(a: State, b: State): Generator<Spot> {
  for (let word = 0; word < a.words.length; word++) yield ~word;
  for (const line of new Set([...a.memory.keys(), ...b.memory.keys()])) {
    for (let at = line; at < line + LINE_BYTES; at += 4) yield at;
  }
}

/** After `quick` runs that change nothing, the case is taken not to read the ignored bits. */
const RUNS = { quick: 8, all: 40 };
const MOST_STEPS = 100_000;

/** What a case's result may be, given that the ignored bits may hold anything at any step. */
export class IgnoredEffects {
  /** Some value of the ignored bits leaves the whole result open. */
  readonly open: boolean = false;
  private readonly ignored: Bits;
  private readonly core: State;
  /** For each word that depends on the ignored bits, the ways in which it was seen to differ from the core's. */
  private readonly changes = new Map<Spot, Set<number>>();

  /** The keys of the bus that depend on the ignored bits. */
  private readonly busChanges = new Set<BusKey>();

  constructor(batch: Batch, index: number, ignored: Bits) {
    this.ignored = ignored;
    this.core = batch.reference.get(index);
    const { steps, unknown, unspecifiedReason } = batch.referenceRuns[index];
    if (unspecifiedReason !== undefined || this.core.words[OUTCOME] === TIMEOUT) return;
    const given = batch.case(index);
    const random = new Random(1);
    const fillers: Filler[] = [() => 0, () => -1, (word) => given.initial.words[word]];
    for (let run = 0; run < (this.changes.size === 0 ? RUNS.quick : RUNS.all); run++) {
      const fill = fillers[run] ?? (() => random.next());
      const other = runScrambled(
        given,
        ignored,
        steps + MOST_STEPS,
        unknown !== undefined,
        fill,
        this.core.bus !== undefined,
      );
      this.open = other === undefined;
      if (!other) return;
      this.noteBus(other);
      for (const spot of spotsOf(this.core, other)) {
        const change = this.changeAt(other, spot);
        if (change !== 0) this.changes.set(spot, (this.changes.get(spot) ?? new Set()).add(change));
      }
    }
  }

  /** The state with the core's values wherever the ignored bits account for a difference. */
  forgive(state: State): State {
    if (isStateless(state.words[OUTCOME])) return state;
    const { core, ignored } = this;
    const forgiven = cloneState({ words: state.words, memory: ignored.memory ? core.memory : state.memory });
    for (const [word, value] of core.words.entries()) {
      forgiven.words[word] = blend(state.words[word], value, ignored.mask[word]);
    }
    for (const [spot, changes] of this.changes) {
      const change = this.changeAt(forgiven, spot);
      const varying = [...changes].reduce((all, bits) => all | bits);
      // With one alternative, such as a sum with the other carry, a word must be one or the other.
      const exact = changes.size === 1 || spot === ~OUTCOME;
      if (exact && !changes.has(change & varying)) continue;
      setWordAt(forgiven, spot, wordAt(core, spot) ^ (change & ~varying));
    }
    return forgiven;
  }

  /** Of some keys of the bus, those that are neither ignored nor steered by what is. */
  heeded(keys: readonly BusKey[]): BusKey[] {
    return keys.filter((key) => !this.ignored.names.includes(key) && !this.busChanges.has(key));
  }

  private noteBus({ bus, words }: State): void {
    for (const key of unlikeKeys(this.core.bus, bus)) this.busChanges.add(key);
    // Where the core counts no cycles, any sign of another path may mean another count.
    if (!bus?.cycles && (this.busChanges.size > 0 || this.changes.size > 0 || words[PC] !== this.core.words[PC]))
      this.busChanges.add('cycles');
  }

  private changeAt(state: State, spot: Spot): number {
    return (wordAt(state, spot) ^ wordAt(this.core, spot)) & ~(spot < 0 ? this.ignored.mask[~spot] : 0);
  }
}
