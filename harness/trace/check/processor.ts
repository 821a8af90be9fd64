/** The core, with the state that a log shows, and what is known of the state that it does not. */
import { Cpu } from '../../../emulator/cpu.ts';
import { apsrBits, type Profile } from '../../../emulator/profile.ts';
import * as state from '../../../emulator/state.ts';
import { XPSR_T } from '../../../emulator/system/m/frame.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import * as a from '../../../emulator/system/registers.ts';
import { decoderFor } from '../../../emulator/table/decoder.ts';
import { fpscrBits } from '../../../emulator/vfp/fpscr.ts';
import { type LogRecord, PSR, SHOWN_SPSR } from '../record.ts';
import type { Op } from './code.ts';
import type { TraceMemory } from './memory.ts';

const { APSR, APSR_BITS, E_BIT, EXECUTION, FPSCR, IT_BITS, OK, PC, PRIVILEGED_WORDS, T_BIT, VECTORS } = state;

/** After a state record come the things that the core keeps outside one. */
const THREAD_ID = PRIVILEGED_WORDS;
const READ_ONLY_THREAD_ID = THREAD_ID + 1;
const EXCLUSIVE_ADDRESS = THREAD_ID + 2;
export const EXCLUSIVE_SIZE = THREAD_ID + 3;
export const WIDTH = THREAD_ID + 4;
export const IPSR_BITS = 0x1ff;

const SLAB_BYTES = 64 * 4 * WIDTH;
let slab = new ArrayBuffer(0);
let slabUsed = SLAB_BYTES;

/** A state of zeros, or a copy. Each exception takes dozens, and a buffer of its own for each would cost the most. */
export function newWords(from?: Int32Array): Int32Array {
  if (slabUsed === SLAB_BYTES) [slab, slabUsed] = [new ArrayBuffer(SLAB_BYTES), 0];
  const words = new Int32Array(slab, slabUsed, WIDTH);
  slabUsed += 4 * WIDTH;
  if (from) words.set(from);
  return words;
}

function maskOf(entries: Iterable<readonly [word: number, bits: number]>): Int32Array {
  const mask = new Int32Array(WIDTH);
  for (const [word, bits] of entries) mask[word] = bits;
  return mask;
}

/** The bits that are followed from step to step, though no log shows them. */
function followedBits(profile: Profile): Int32Array {
  const monitor = maskOf([EXCLUSIVE_ADDRESS, EXCLUSIVE_SIZE].map((word) => [word, -1]));
  if (profile.kind === 'M') {
    const masks =
      profile.version < 7
        ? []
        : ([
            [m.BASEPRI, 0xff],
            [m.FAULTMASK, 1],
          ] as const);
    const own = maskOf([
      [m.CONTROL, m.controlBits(profile) & ~m.SFPA],
      [m.MSP, ~3],
      [m.PSP, ~3],
      [m.PRIMASK, 1],
      ...masks,
    ]);
    return own.map((bits, word) => bits | monitor[word]);
  }
  for (const mode of a.VALID_MODES) {
    for (let n = 8; n < PC; n++) monitor[a.bankedWord(mode, n)] = -1;
    if (a.hasSpsr(mode)) monitor[a.spsrWord(mode)] = -1;
  }
  return monitor.fill(-1, THREAD_ID, EXCLUSIVE_ADDRESS);
}

function comparedBits(profile: Profile): Int32Array {
  const { kind, version, features } = profile;
  const mask = new Int32Array(WIDTH).fill(-1, 0, state.USER_WORDS);
  mask[APSR] = apsrBits(profile);
  mask[EXECUTION] = T_BIT | (features.has('thumb2') ? IT_BITS : 0) | (kind === 'A' && version >= 6 ? E_BIT : 0);
  if (kind === 'M') mask[m.IPSR] = IPSR_BITS;
  else mask.set([a.psrBits(profile) & a.CONTROL_BITS, a.psrBits(profile)], a.CPSR);
  return mask;
}

export class Processor {
  readonly cpu: Cpu;
  readonly memory: TraceMemory;
  readonly isM: boolean;
  /** The values that no record shows, and which bits of them are only guesses. */
  readonly hidden = new Int32Array(WIDTH);
  readonly unknown = new Int32Array(WIDTH);
  readonly compared: Int32Array;
  /** How many words the CPU's FP registers have, with the VPR after them. */
  readonly vectorWords: number;
  private readonly followed: Int32Array;

  constructor(profile: Profile, memory: TraceMemory, ignored: Int32Array) {
    const { features } = profile;
    this.cpu = new Cpu(memory, decoderFor(profile));
    this.cpu.privilegedState = true;
    this.memory = memory;
    this.isM = profile.kind === 'M';
    this.followed = followedBits(profile);
    this.compared = comparedBits(profile).map((bits, word) => bits & ~(ignored[word] ?? 0));
    this.vectorWords = !features.has('fp') ? 0 : features.has('d32') ? 64 : 32 + Number(features.has('mve'));
    if (!this.isM && features.has('fp')) this.hidden[a.CPACR] = a.CPACR_BITS;
    this.forget();
  }

  /** A coprocessor changes no banked register. */
  forget(keepsBanks: boolean = false): void {
    const first = keepsBanks ? THREAD_ID : 0;
    this.unknown.set(this.followed.subarray(first), first);
  }

  /** Keeps the hidden part of a run's result. */
  keep(words: Int32Array, unknown: Int32Array): void {
    const { followed, hidden } = this;
    for (let word = state.USER_WORDS; word < WIDTH; word++) {
      hidden[word] ^= (hidden[word] ^ words[word]) & followed[word];
      const isWhole = unknown[word] !== 0 && !(this.isM && word === m.CONTROL);
      this.unknown[word] = (isWhole ? -1 : unknown[word]) & followed[word];
    }
    // Unprivileged code would hide what the other guesses do.
    if (this.isM) hidden[m.CONTROL] &= ~(this.unknown[m.CONTROL] & m.NPRIV);
  }

  /** The bits of a state that are only guesses when it starts from this record. */
  unknownIn({ vectorWords }: LogRecord): Int32Array {
    const unknown = newWords(this.unknown).fill(-1, VECTORS + vectorWords, VECTORS + this.vectorWords);
    if (vectorWords === 0) unknown[FPSCR] = fpscrBits(this.cpu.profile);
    return unknown;
  }

  /** Writes what a record shows over a state. */
  put(into: Int32Array, record: LogRecord): void {
    const { words, vectorWords } = record;
    const psr = words[PSR];
    for (let n = 0; n <= PC; n++) into[n] = words[n];
    into[APSR] = psr & APSR_BITS;
    if (this.isM) {
      into[EXECUTION] = (psr & IT_BITS) | (psr & XPSR_T ? T_BIT : 0);
      into[m.IPSR] = psr & IPSR_BITS;
    } else {
      const mode = psr & a.MODE_BITS;
      into[EXECUTION] = psr & a.EXECUTION_BITS;
      into[a.CPSR] = psr;
      if (record.hasSpsr && a.hasSpsr(mode)) into[a.SPSR] = into[a.spsrWord(mode)] = words[SHOWN_SPSR];
    }
    if (vectorWords === 0) return;
    into[FPSCR] = words[FPSCR];
    into.set(words.subarray(VECTORS, VECTORS + Math.min(vectorWords, this.vectorWords)), VECTORS);
  }

  /** Starts a run from a record. `hidden` has the rest of the state. */
  load(record: LogRecord, hidden: Int32Array = this.hidden): void {
    const { cpu } = this;
    const { r } = cpu;
    r.set(hidden.subarray(0, PRIVILEGED_WORDS));
    this.put(r, record);
    cpu.pc = r[PC];
    cpu.apsr = r[APSR];
    cpu.executionState = r[EXECUTION];
    cpu.fpscr = r[FPSCR];
    cpu.threadId = hidden[THREAD_ID];
    cpu.readOnlyThreadId = hidden[READ_ONLY_THREAD_ID];
    cpu.exclusiveAddress = hidden[EXCLUSIVE_ADDRESS];
    cpu.exclusiveSize = hidden[EXCLUSIVE_SIZE];
    cpu.storedSinceExclusive = false;
    cpu.exception = OK;
    cpu.latitude.clear();
    if (!this.isM) return;
    if (r[m.IPSR] !== 0) r[m.CONTROL] &= ~m.SPSEL;
    if (record.isPrivileged !== undefined) r[m.CONTROL] = m.withBits(r[m.CONTROL], m.NPRIV, !record.isPrivileged);
    // All code is taken to be Secure, so the two bits tell the same.
    if (cpu.profile.features.has('security')) {
      r[m.CONTROL] = m.withBits(r[m.CONTROL], m.SFPA, (r[m.CONTROL] & m.FPCA) !== 0);
      r[m.FPCCR] = m.FP_SECURE;
    }
  }

  /** Whether the instruction that is about to run passes its condition. */
  passes({ instruction }: Op): boolean {
    const { cpu } = this;
    return cpu.conditionHolds(cpu.itState === 0 ? instruction.cond : cpu.itState >>> 4);
  }

  execute({ instruction, isPush }: Op): void {
    const { cpu, memory } = this;
    memory.pc = cpu.pc;
    memory.isPushing = isPush;
    cpu.execute(instruction);
  }

  save(): Int32Array {
    const { cpu } = this;
    const words = newWords();
    cpu.save(words, 0, PRIVILEGED_WORDS);
    words[THREAD_ID] = cpu.threadId;
    words[READ_ONLY_THREAD_ID] = cpu.readOnlyThreadId;
    words[EXCLUSIVE_ADDRESS] = cpu.exclusiveAddress;
    words[EXCLUSIVE_SIZE] = cpu.exclusiveSize;
    return words;
  }

  /** The quick test, which nearly every step passes: the core has every bit that the record shows. */
  matches({ words, vectorWords }: LogRecord): boolean {
    const { cpu } = this;
    const { r } = cpu;
    const psr = this.isM
      ? state.itStateBits(cpu.itState) | (cpu.thumb ? XPSR_T : 0) | r[m.IPSR]
      : cpu.executionState | (r[a.CPSR] & a.CONTROL_BITS);
    let differing = (cpu.pc ^ words[PC]) | ((psr | cpu.apsr) ^ words[PSR]);
    for (let n = 0; n < 15; n += 3)
      differing |= (r[n] ^ words[n]) | (r[n + 1] ^ words[n + 1]) | (r[n + 2] ^ words[n + 2]);
    if (vectorWords === 0) return differing === 0;
    const end = VECTORS + Math.min(vectorWords, this.vectorWords);
    for (let word = VECTORS; word < end; word++) differing |= r[word] ^ words[word];
    return differing === 0 && cpu.fpscr === words[FPSCR];
  }

  /** A state with the record's values wherever they are compared and not `unknown`. */
  asShown(words: Int32Array, unknown: Int32Array, record: LogRecord): Int32Array {
    const shown = newWords(words);
    this.put(shown, record);
    // The SPSR of another mode is another register.
    const keepsSpsr = !this.isM && ((shown[a.CPSR] ^ words[a.CPSR]) & a.MODE_BITS) !== 0;
    if (keepsSpsr) shown[a.SPSR] = words[a.SPSR];
    for (let i = 0; i < WIDTH; i++) shown[i] = words[i] ^ ((words[i] ^ shown[i]) & this.compared[i] & ~unknown[i]);
    return shown;
  }

  /** The mode, or on the M profile the exception, that a record is in. */
  contextOf({ words }: LogRecord): number {
    return words[PSR] & (this.isM ? IPSR_BITS : a.MODE_BITS);
  }

  isThumb({ words }: LogRecord): boolean {
    return (words[PSR] & (this.isM ? XPSR_T : T_BIT)) !== 0;
  }
}

/** The words in which two states differ. */
export function differingWords(one: Int32Array, other: Int32Array): number[] {
  const words: number[] = [];
  for (let word = 0; word < WIDTH; word++) if (one[word] !== other[word]) words.push(word);
  return words;
}
