import { isStateless } from '../../corpora/case/format.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import { inDataPage } from '../../corpora/case/memory-map.ts';
import { emptyState, type Range, readByte, type State, writeByte } from '../../corpora/case/state.ts';
import { REGISTER_NAMES, STATE_KEYS } from '../../corpora/case/state-keys.ts';
import type { Profile } from '../../emulator/profile.ts';
import {
  ALIGNMENT_FAULT,
  APSR,
  APSR_BITS,
  BREAKPOINT,
  CRASH,
  E_BIT,
  EXECUTION,
  IT_BITS,
  MEMORY_FAULT,
  OK,
  OUTCOME,
  PC,
  SP,
  SVC,
  T_BIT,
  TIMEOUT,
  UNDEFINED,
} from '../../emulator/state.ts';
import type { Batch } from '../batch.ts';
import { listedMemory } from '../listed-memory.ts';
import { MAY_CALL_HOST } from '../reasons.ts';
import { a32CallsHost, holdsHostCall, t32CallsHost } from '../runner/guard.ts';
import type { Image } from '../runner/image.ts';
import { Unavailable } from './registers.ts';
import type { Target } from './target.ts';

const SIGTRAP = 5;
/** By GDB's signal numbers. */
const SIGNAL_OUTCOMES: Record<number, number> = { 4: UNDEFINED, 10: ALIGNMENT_FAULT, 11: MEMORY_FAULT };
/** How many more instructions than the reference a target may run before it counts as endless. */
const STEP_MARGIN = 200;

/** The floating-point registers among the state's keys. Target descriptions use the same names. */
export const FLOAT_KEYS = STATE_KEYS.filter(({ name }) => /^(d\d+|fpscr)$/.test(name));

/** Runs cases on a target one instruction at a time. */
export class Stepper {
  private readonly target: Target;
  private image: Image | undefined;
  /** The code in the target's memory, to be wiped before other code comes. */
  private written: Range[] = [];

  private readonly floats: readonly StateKey[];

  /** `floats` are the floating-point registers that the stub gives. */
  constructor(target: Target, floats: readonly StateKey[] = []) {
    this.target = target;
    this.floats = floats;
  }

  /** The final state, or only an outcome. It throws `Unavailable` for a case that it cannot judge. */
  async run(batch: Batch, index: number, image: Image): Promise<State | number> {
    const { target } = this;
    const { profile } = batch;
    const referenceRun = batch.referenceRuns[index];
    const initial = batch.initial.get(index);
    const ranges = listedMemory(initial, referenceRun);
    const floats = this.floats.filter(({ exists }) => exists?.(profile));
    if (referenceRun.group.instructions.some(({ encoding }) => /^ST[RL]EX/.test(encoding?.mnemonic ?? '')))
      await target.clearExclusive();
    await this.loadMemory(image, initial, ranges, profile);
    await this.loadRegisters(initial.words, floats);
    const final = emptyState(batch.width);
    const outcome = await this.execute(image, profile, referenceRun.steps + STEP_MARGIN, final.words);
    if (isStateless(outcome)) return outcome;
    final.words[OUTCOME] = outcome === UNDEFINED && image.calls.includes(final.words[PC] >>> 0) ? SVC : outcome;
    for (const { name, word } of floats) final.words.set(await target.registers.read(name), word);
    for (const range of ranges) {
      for (const [i, byte] of (await target.read(range)).entries()) writeByte(final, range.address + i, byte);
    }
    if (outcome === ALIGNMENT_FAULT && profile.version >= 7 && !this.faultsAlike(batch, index, final)) {
      const hasVectors = referenceRun.group.instructions.some(({ encoding }) =>
        /^V(LD|ST)\d/.test(encoding?.mnemonic ?? ''),
      );
      if (await target.faultedAsDevice(hasVectors ? 8 : 4))
        throw new Unavailable('an unaligned access needs the MMU, which is off');
    }
    return final;
  }

  private faultsAlike({ reference }: Batch, index: number, { words }: State): boolean {
    return reference.outcome(index) === ALIGNMENT_FAULT && reference.get(index).words[PC] === words[PC];
  }

  private async write(address: number, bytes: Uint8Array): Promise<void> {
    if (!(await this.target.write(address, bytes)))
      throw new Unavailable('the target has no memory where the case lies');
  }

  private async loadMemory(image: Image, initial: State, ranges: readonly Range[], profile: Profile): Promise<void> {
    const { target } = this;
    // What lies beside the code could run if the connection were lost.
    for (const [address, words] of initial.memory) {
      if (!inDataPage(address, target.ram) && holdsHostCall({ address, words }, profile))
        throw new Unavailable(MAY_CALL_HOST);
    }
    if (this.image !== image) {
      for (const { address, size } of this.written) await target.write(address, new Uint8Array(size));
      this.image = undefined;
      this.written = [{ address: image.address, size: image.words.byteLength }];
      await this.write(image.address, new Uint8Array(image.words.buffer));
      this.image = image;
    }
    for (const range of ranges) {
      const { address, size } = range;
      if (!inDataPage(address, target.ram) || !inDataPage(address + size - 1, target.ram)) {
        this.written.push(range);
        this.image = undefined;
      }
      const bytes = new Uint8Array(size).map((_, i) => readByte(initial, address + i));
      await this.write(address, bytes);
    }
  }

  private async loadRegisters(words: Int32Array, floats: readonly StateKey[]): Promise<void> {
    const { registers } = this.target;
    await this.target.setStatus(words[APSR] | words[EXECUTION]);
    for (const [n, name] of REGISTER_NAMES.entries()) await registers.set(name, words[n]);
    for (const { name, word, size } of floats) await registers.set(name, ...words.subarray(word, word + size));
    // So that the first instruction is checked in the state that the target really has.
    registers.forget();
  }

  private async readCore(words: Int32Array): Promise<void> {
    for (const [n, name] of REGISTER_NAMES.entries()) words[n] = await this.target.registers.get(name);
    const status = await this.target.status();
    words[APSR] = status & APSR_BITS;
    words[EXECUTION] = status & (T_BIT | E_BIT | IT_BITS);
  }

  /** Steps until the PC leaves the stream, and leaves the core registers in `words`. */
  private async execute(image: Image, profile: Profile, limit: number, words: Int32Array): Promise<number> {
    const { target } = this;
    const { stream, size } = image;
    for (let steps = 0; ; steps++) {
      await this.readCore(words);
      const pc = words[PC] >>> 0;
      if (pc < stream.address || pc >= stream.address + size) return OK;
      if (steps === limit) return TIMEOUT;
      // What is checked is what the target holds, whatever the core expects.
      const thumb = (words[EXECUTION] & T_BIT) !== 0;
      const word = (await target.remote.read(pc, thumb ? 2 : 4))?.readUIntLE(0, thumb ? 2 : 4);
      // Zeros may be a read that failed, and then nothing has been checked.
      const written = Buffer.from(image.words.buffer).readUIntLE(pc - image.address, thumb ? 2 : 4);
      if (word === undefined || (word === 0 && written !== 0))
        throw new Unavailable('the stub could not read the code back');
      if (thumb ? t32CallsHost(word, profile) : a32CallsHost(word)) throw new Unavailable(MAY_CALL_HOST);
      const signal = await target.step();
      if (signal === undefined) return TIMEOUT;
      if (await target.tookException()) return this.leaveException(words);
      const isBkpt = thumb ? word >>> 8 === 0xbe : (word & 0x0ff000f0) === 0x01200070;
      if (signal === SIGTRAP && !(isBkpt && (await target.registers.get('pc')) === words[PC])) continue;
      await this.readCore(words);
      return signal === SIGTRAP ? BREAKPOINT : (SIGNAL_OUTCOMES[signal] ?? CRASH);
    }
  }

  /** `words` is the state before the instruction. Its PC and status stay, as exception entry has replaced them. */
  private async leaveException(words: Int32Array): Promise<number> {
    const { target } = this;
    if (target.isM) return target.exceptionOutcome();
    for (let n = 0; n < SP; n++) words[n] = await target.registers.get(REGISTER_NAMES[n]);
    const outcome = await target.exceptionOutcome();
    await target.setStatus(0);
    for (let n = SP; n < PC; n++) words[n] = await target.registers.get(REGISTER_NAMES[n]);
    return outcome;
  }
}
