/** Draws a return from an exception, or from a call to Non-secure code, and the frame that it finds. */

import { itStateAfter } from '../../../corpora/case/instructions.ts';
import { FAR, LINE_WORDS } from '../../../corpora/case/memory-map.ts';
import { apsrBits, type Profile } from '../../../emulator/profile.ts';
import { itStateBits, PC, SP } from '../../../emulator/state.ts';
import { fpFrameSize } from '../../../emulator/system/m/fp-context.ts';
import * as f from '../../../emulator/system/m/frame.ts';
import { PEND_SV } from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { FNC_RETURN } from '../../../emulator/system/m/return.ts';
import { stackStep } from '../../../emulator/system/m/stack-limit.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Random } from '../random.ts';

/** Beyond the reach of any instruction from the stream, and of a board's devices. */
export function drawFarCode(random: Random): number {
  return FAR.start | (random.next() & (FAR.size - 2));
}

/** An instruction after the return, and the IT state that it has in program order. */
interface Place {
  readonly offset: number;
  readonly itState: number;
}

export class ReturnSource {
  /** What goes to the PC, with S and ES set where the CPU has no use for them; or 0 while the state being drawn is not meant to return. */
  value = 0;
  /** Whether nothing that comes before the instruction can keep it from returning. */
  readonly isSure: boolean;
  private readonly random: Random;
  private readonly profile: Profile;
  private readonly words: Int32Array;
  private readonly returner: Instruction;
  private readonly popped: number;
  private readonly places: Place[] = [];
  private returnedTo = 0;
  /** Whether the frame must be 8-byte aligned. */
  private isAligned = false;

  constructor(random: Random, profile: Profile, words: Int32Array, instructions: readonly Instruction[], at: number) {
    this.random = random;
    this.profile = profile;
    this.words = words;
    this.returner = instructions[at];
    this.isSure = at === 0;
    this.popped = stackStep(this.returner) ?? 0;
    let [offset, itState] = [0, 0];
    for (const [i, instruction] of instructions.entries()) {
      if (i > at) this.places.push({ offset, itState });
      offset += instruction.size;
      itState = itStateAfter(instruction, itState);
    }
  }

  private get written(): number {
    return this.value & ~f.unusedSecureBits(this.profile);
  }

  /** The word of the stack pointer that the frame lies at. */
  get stack(): number {
    const { words, value } = this;
    if (value === FNC_RETURN) return m.stackOf(words, 0, words[m.IPSR] === 0);
    const bank = f.backgroundBank(value);
    if (bank !== m.bankOf(words) || !(value & f.TO_THREAD)) return f.frameStack(words, value);
    return bank + (value & f.TO_PROCESS_STACK ? m.PSP : m.MSP);
  }

  /** Where the registers that every frame has begin. */
  get frame(): number {
    const { words, stack, value } = this;
    const start = stack === m.stackInUse(words) ? words[SP] + this.popped : words[stack];
    return start + (value !== FNC_RETURN && f.hasCalleeFrame(value) ? f.CALLEE_FRAME : 0);
  }

  /** Mostly a return that passes the integrity checks. `outer` is the exception below, if any, in `outerBank`. */
  drawExceptionReturn(outer: number, outerBank: number, mayChain: boolean): void {
    const { random, profile, words } = this;
    const toThread = random.percent(outer === 0 ? 95 : 25);
    const basic = profile.features.has('fp') && random.percent(50) ? 0 : f.BASIC;
    let value = 0xffffffe1 | basic | (toThread ? f.TO_THREAD | (random.next() & f.TO_PROCESS_STACK) : 0);
    if (m.hasSecurity(profile)) {
      if (words[m.NONSECURE]) value &= ~f.SECURE_HANDLER;
      else if (random.percent(20)) value &= ~f.DCRS;
      if (toThread ? random.percent(35) : outerBank) value &= ~f.TO_SECURE;
    }
    const loose = m.hasSecurity(profile) ? 0x7d : f.TO_THREAD | f.TO_PROCESS_STACK;
    if (random.percent(4)) value ^= profile.version < 8 ? random.below(16) : random.next() & random.next() & loose;
    this.returnedTo = toThread === random.percent(95) ? 0 : outer || PEND_SV;
    this.aim(value, mayChain);
  }

  /** `outer` is the Secure exception whose handler has made the call, if any. */
  drawFunctionReturn(outer: number): void {
    this.returnedTo = outer;
    this.aim(FNC_RETURN, false);
  }

  /** Comes before each run, since SP may have been moved. */
  align(): void {
    if (this.value === 0 || !this.isAligned || (this.frame & 4) === 0) return;
    this.words[this.stack === m.stackInUse(this.words) ? SP : this.stack] ^= 4;
  }

  /** Puts the value and a frame into a line, whose words start at `offset` of the page at `address`. */
  amendLine(page: Int32Array, offset: number, address: number): void {
    const { random, value, frame, words } = this;
    if (value === 0) return;
    const isCall = value === FNC_RETURN;
    const bank = f.backgroundBank(value);
    const start = !isCall && f.hasCalleeFrame(value) ? -f.CALLEE_FRAME : 0;
    const end = isCall ? 8 : f.BASIC_FRAME + (value & f.BASIC ? 0 : fpFrameSize(words, bank));
    // By the state's noise, so that both words agree even where they lie in different lines.
    const place = bank === m.bankOf(words) ? this.places[(words[12] >>> 0) % (this.places.length + 1)] : undefined;
    for (let i = offset; i < offset + LINE_WORDS; i++) {
      const at = (address + 4 * i - frame) | 0;
      if (at < start || at >= end) page[i] = this.written;
      else if (isCall)
        page[i] = at === 0 ? drawFarCode(random) | +random.percent(95) : this.returnedTo | this.drawSfpa(0);
      else if (at === f.AT_RETURN_ADDRESS) page[i] = place ? words[PC] + place.offset : drawFarCode(random);
      else if (at === f.AT_XPSR) page[i] = this.drawXpsr(place?.itState ?? 0) | this.drawSfpa(bank);
      else if (at === start && at < 0) page[i] = f.signatureOf(value) ^ (random.percent(6) ? 1 << random.below(8) : 0);
    }
  }

  private aim(value: number, mayChain: boolean): void {
    const { encoding, fields } = this.returner;
    this.value = value;
    this.isAligned = mayChain || this.profile.version >= 8;
    if (encoding?.mnemonic.startsWith('BX') && fields.Rm !== SP && fields.Rm !== PC)
      this.words[fields.Rm] = this.written;
  }

  private drawSfpa(bank: number): number {
    return m.controlBits(this.profile) & m.SFPA && bank === 0 ? this.random.next() & f.XPSR_SFPA : 0;
  }

  private drawXpsr(itState: number): number {
    const { random } = this;
    const flags = random.next() & (apsrBits(this.profile) | f.XPSR_PADDED);
    return flags | (random.percent(95) ? f.XPSR_T : 0) | itStateBits(itState) | this.returnedTo;
  }
}
