import { dataPageOf, LINE_WORDS } from '../../corpora/case/memory-map.ts';
import { apsrBits } from '../../corpora/case/state-keys.ts';
import { byteLength, offsetsOf, type Stream } from '../../corpora/case/stream.ts';
import { FZ16 } from '../../emulator/float/index.ts';
import {
  ALIGNMENT_FAULT,
  APSR,
  EXECUTION,
  FPSCR,
  MEMORY_FAULT,
  OK,
  PC,
  PRIVILEGED_WORDS,
  T_BIT,
  USER_WORDS,
  VECTORS,
} from '../../emulator/state.ts';
import { mirror } from '../../emulator/system/registers.ts';
import { fpscrBits, resetFpscr } from '../../emulator/vfp/fpscr.ts';
import type { Batch } from '../../oracle/batch.ts';
import type { Machine } from '../../oracle/core/machine.ts';
import { AddressPlan } from './addresses.ts';
import { type Aim, aimsFor, STICKY_APSR, STICKY_FPSCR } from './boundaries.ts';
import type { Draft } from './draft.ts';
import type { EncodingSet } from './encoding-set.ts';
import { isFullySpecified } from './fully-specified.ts';
import { type MveSource, mveSourceFor } from './mve.ts';
import { type Operands, operandsOf } from './operands.ts';
import { isPrivilegedA, PrivilegedSourceA } from './privileged/a.ts';
import { StateSourceM } from './privileged/m.ts';
import { type MpuSource, mpuSourceFor } from './privileged/m-mpu.ts';
import type { Random } from './random.ts';
import { drawRelated } from './values/integers.ts';
import { fillDoubleword, LANES } from './values/lanes.ts';
import { ValuePool } from './values/pool.ts';

/** The loops of short streams come about by chance, and are endless if they go on longer than this. */
export const GENERATED_STEP_LIMIT = 200;
/** Sources follow one another, so one buffer serves them all. */
const SCRATCH = new Int32Array(PRIVILEGED_WORDS);
const USER_SCRATCH = SCRATCH.subarray(0, USER_WORDS);
const DRAWS = 4;
const REPAIRS = 5;
const FPSCR_MODES = 0x07c80000;

const pools = new WeakMap<Batch, ValuePool>();

function poolOf(batch: Batch, { narrowed }: EncodingSet): ValuePool {
  let pool = pools.get(batch);
  if (!pool) {
    pool = new ValuePool(!narrowed);
    pools.set(batch, pool);
  }
  return pool;
}

/**
 * Draws the initial states of one stream into a batch. The reference core runs each as it is drawn: memory gets its
 * contents when first touched, and a base register is moved until its access hits the data page.
 */
export class StateSource {
  readonly machine: Machine;
  /** The last run's address of a PC-relative access that missed both the stream and the data page. */
  strayLiteral: number | undefined;
  private readonly random: Random;
  private readonly batch: Batch;
  private readonly pool: ValuePool;
  private readonly prepare: Draft['prepare'];
  private readonly lines: Draft['lines'];
  private readonly steps: number;
  private readonly operands: Operands;
  /** The state being drawn. What the stream does not name keeps the noise that it starts with. */
  private readonly words: Int32Array;
  private readonly addresses: AddressPlan;
  private readonly stream: Stream;
  private branchTargets: readonly number[] | undefined;
  private readonly apsrBits: number;
  private readonly fpscrBits: number;
  private readonly resetFpscr: number;
  /** Set once a run has left other than at the end, which makes addresses in the stream worth drawing. */
  private branches = false;
  /** Whether the last run ended in an exception. */
  private raised = true;
  private readonly end: number;
  /** Whether FPSCR.Len and Stride mean something, as they do only in VFPv2. */
  private readonly shortVectors: boolean;
  private readonly mProfile: StateSourceM | undefined;
  private readonly mpu: MpuSource | undefined;
  private readonly mve: MveSource | undefined;
  private readonly privilegedA: PrivilegedSourceA | undefined;

  constructor(
    random: Random,
    encodingSet: EncodingSet,
    batch: Batch,
    stream: Stream,
    { instructions, prepare, lines, steps = GENERATED_STEP_LIMIT }: Draft,
  ) {
    const { profile } = batch;
    const thumb = stream.isa === 't32' ? 1 : 0;
    this.random = random;
    this.batch = batch;
    this.pool = poolOf(batch, encodingSet);
    this.prepare = prepare;
    this.lines = lines;
    this.steps = steps;
    this.operands = operandsOf(instructions, encodingSet);
    this.machine = batch.open(stream, instructions, (words, offset) => this.fillLine(words, offset));
    this.stream = stream;
    this.end = stream.address + byteLength(stream);
    const dataPage = dataPageOf(stream.ram);
    this.addresses = new AddressPlan(random, this.operands, dataPage);
    this.apsrBits = apsrBits(profile);
    // A backend without half-precision arithmetic must skip a case that sets FZ16, so few streams set it needlessly.
    const halves = this.operands.vectors.some(({ lanes }) => lanes === LANES.f16) || random.percent(3);
    this.fpscrBits = fpscrBits(profile) & ~(halves && !encodingSet.lacks?.includes('fp16') ? 0 : FZ16);
    this.resetFpscr = resetFpscr(profile);
    this.shortVectors = profile.kind === 'A' && profile.version === 6 && this.operands.vectors.length > 0;
    this.words = (batch.width === USER_WORDS ? USER_SCRATCH : SCRATCH).fill(0);
    const vectorWords = profile.features.has('d32') ? 64 : profile.features.has('fp') ? 32 : 0;
    for (let i = 0; i < PC; i++) this.words[i] = random.corners ? random.next() : this.pool.register(random);
    for (let i = 0; i < vectorWords; i++) this.words[VECTORS + i] = random.next();
    this.words[PC] = stream.address;
    this.words[EXECUTION] = thumb * T_BIT;
    if (profile.kind === 'M')
      this.mProfile = new StateSourceM(random, profile, instructions, this.operands, this.words, dataPage);
    this.mpu = mpuSourceFor(random, encodingSet, batch);
    this.mve = mveSourceFor(random, encodingSet, instructions, this.operands, this.addresses);
    if (isPrivilegedA(profile, batch.width))
      this.privilegedA = new PrivilegedSourceA(random, profile, instructions, this.words);
  }

  /** Whether the last run went off the end of the stream. */
  get completed(): boolean {
    return this.machine.cpu.exception === OK && this.machine.cpu.pc >>> 0 === this.end;
  }

  /** Whether the last run left by an exception return, which depends on more of a state than most instructions do. */
  get returned(): boolean {
    const { cpu, last } = this.machine;
    return this.privilegedA !== undefined && cpu.exception === OK && last?.encoding?.rules.privileged === true;
  }

  /** Leaves a fully specified state and its run in the batch and the machine, for the caller to keep; or fails. */
  draw(aim?: Aim): boolean {
    for (let draws = 0; draws < DRAWS; draws++) {
      const wild = this.random.percent(4);
      this.drawWords(wild);
      this.mProfile?.draw(this.raised);
      this.mve?.draw(this.words);
      this.prepare?.(this.words);
      aim?.(this.words);
      for (let repairs = 0; ; repairs++) {
        this.run();
        const { exception } = this.machine.cpu;
        const faulted = exception === MEMORY_FAULT || exception === ALIGNMENT_FAULT;
        const fullySpecified = isFullySpecified(this.machine);
        if (fullySpecified && (!faulted || wild || repairs === REPAIRS || this.keepsFault(exception))) {
          if (!this.mpu || this.mpu.protect(this.words, this.machine, () => this.run())) return true;
          break;
        }
        if (!faulted || repairs === REPAIRS || !this.repair(repairs)) break;
      }
      if (this.strayLiteral !== undefined) break;
    }
    this.batch.initial.truncate(this.batch.count);
    return false;
  }

  /** What to draw further states with, once a lone instruction has had one. Finding them runs the machine. */
  aims(): Iterable<Aim> {
    return aimsFor(this.random, this.operands, this.words, () => {
      this.run();
      this.batch.initial.truncate(this.batch.count);
      return this.machine.events[0];
    });
  }

  /** QEMU would run on after an unaligned MVE access, so it can take one only at the end of a stream. */
  private keepsFault(exception: number): boolean {
    const { cpu, last } = this.machine;
    const isEarly = exception === ALIGNMENT_FAULT && (cpu.pc + 4) >>> 0 !== this.end;
    return !(isEarly && last?.encoding?.name.includes('_mve_')) && this.addresses.keepsFault(exception);
  }

  private drawWords(wild: boolean): void {
    const { random, words } = this;
    const { data, vectors } = this.operands;
    this.privilegedA?.draw(
      () => this.drawValue(),
      () => this.addresses.draw(),
    );
    for (let i = 0; i < data.length; i++) {
      const related = i > 0 && random.percent(20);
      words[data[i]] = related ? drawRelated(random, words[data[random.below(i)]], 32) : this.drawValue();
    }
    if (!wild) this.addresses.fill(words);
    const bits = random.next();
    // A sticky flag that starts set hides whether the stream sets it.
    words[APSR] = bits & this.apsrBits & ~(bits & 0x60 ? STICKY_APSR : 0);
    words[FPSCR] = random.next() & this.fpscrBits & ~(bits & 7 ? STICKY_FPSCR : 0) & ~(bits & 0x18 ? 0 : FPSCR_MODES);
    words[FPSCR] |= this.resetFpscr;
    if (this.shortVectors && random.percent(15)) words[FPSCR] |= (random.below(4) << 16) | (bits & 0x100 ? 3 << 20 : 0);
    // Where instructions share a register the last fill wins, so start at a different one each time.
    const start = random.below(vectors.length);
    let filled = 0;
    for (let i = 0; i < vectors.length; i++) {
      const { lanes, doublewords } = vectors[(start + i) % vectors.length];
      for (let k = 0; k < doublewords.length; k++) {
        if (filled & (1 << doublewords[k])) continue;
        filled |= 1 << doublewords[k];
        const at = VECTORS + 2 * doublewords[k];
        if (k > 0 && random.percent(30))
          fillDoubleword(random, lanes, words, at, VECTORS + 2 * doublewords[random.below(k)]);
        else this.pool.fillDoubleword(random, lanes, words, at);
      }
    }
  }

  private drawValue(): number {
    if (this.privilegedA?.wantsPsr()) return this.privilegedA.drawPsr();
    return this.branches && this.random.percent(30) ? this.drawBranchTarget() : this.pool.register(this.random);
  }

  private drawBranchTarget(): number {
    const { address, isa } = this.stream;
    this.branchTargets ??= offsetsOf(this.stream)
      .slice(1)
      .map((offset) => address + offset + (isa === 't32' ? 1 : 0));
    return this.random.pick(this.branchTargets);
  }

  private fillLine(words: Int32Array, offset: number): void {
    if (this.branches) for (let i = offset; i < offset + LINE_WORDS; i++) words[i] = this.drawValue();
    else this.pool.fillLine(this.random, words, offset);
    this.mProfile?.amendLine(words, offset);
    const given = this.lines?.get(offset / LINE_WORDS);
    if (given) words.set(given, offset);
  }

  private run(): void {
    const { batch, machine, words } = this;
    this.mProfile?.settle();
    if (this.privilegedA) mirror(words);
    batch.initial.truncate(batch.count);
    const offset = batch.initial.add();
    batch.initial.words.set(words, offset);
    machine.load(batch.initial, batch.count, words);
    machine.run(this.steps);
    this.raised = machine.cpu.exception !== OK;
    this.branches ||= machine.cpu.exception === OK && !this.completed;
    this.strayLiteral = machine.memory.besideEnd === 0 ? undefined : machine.memory.besideStart;
  }

  /** Returns whether any register could move the faulting access. */
  private repair(earlier: number): boolean {
    const { cpu, last } = this.machine;
    if (!last) return false;
    const { Rm } = last.fields;
    // Its bases are a vector, which was drawn to fit.
    if (last.fields.Rn === undefined && last.fields.Vm !== undefined) return false;
    const fromPc =
      last.fields.Rn === PC || (last.fields.Rn === undefined && Math.abs(cpu.faultAddress - cpu.pc) < 4200);
    if (fromPc && (Rm === undefined || Rm === PC)) {
      if (cpu.exception === MEMORY_FAULT) this.strayLiteral = cpu.faultAddress;
      return false;
    }
    this.addresses.repair(this.words, cpu, last, fromPc, earlier);
    return true;
  }
}
