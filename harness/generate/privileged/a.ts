/** What is special about generating and shrinking privileged A-profile cases. */

import { faultsEverywhere, inDataPage } from '../../../corpora/case/memory-map.ts';
import type { Ram } from '../../../corpora/case/ram.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { fixedPsrBits, setFixedPsrBits } from '../../../emulator/quirks/chips/state.ts';
import { APSR_BITS, E_BIT, EXECUTION, itStateBits, LR, SP, T_BIT, USER_WORDS } from '../../../emulator/state.ts';
import {
  A_BIT,
  bankedWord,
  CPACR,
  CPACR_BITS,
  CPSR,
  DIT_BIT,
  EXCEPTION_MODES,
  F_BIT,
  I_BIT,
  IL_BIT,
  MODE_BITS,
  MODES,
  mirror,
  PAN_BIT,
  psrBits,
  SSBS_BIT,
  spsrWord,
  VALID_MODES,
} from '../../../emulator/system/registers.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import type { Random } from '../random.ts';
import { drawRegister } from '../values/integers.ts';

const MASKS = A_BIT | I_BIT | F_BIT;
/** CP10 and CP11 denied to all, or to User mode. */
const CLOSED_CPACRS = [0, 0x00500000];

export function isPrivilegedA({ kind }: Profile, width: number): boolean {
  return kind === 'A' && width > USER_WORDS;
}

/** Whether an encoding does more with privileged state than without. */
function usesPrivilegeA({ rules, mnemonic }: Encoding): boolean {
  return rules.privileged === true || /^(MRS|MSR|CPS|SVC|BKPT|UDF)$/.test(mnemonic);
}

/** An encoding's share of the draws that go to privileged ones. The ALU returns are many and much alike. */
export function privilegedWeightA(encoding: Encoding): number {
  if (!usesPrivilegeA(encoding)) return 0;
  const isCall = /^(HVC|SMC|DCPS|UDF|SETPAN)_/.test(encoding.name);
  return isCall || /^(?!SUBS|MOVS).*_PC_/.test(encoding.name) ? 1 : 5;
}

/** For the `mode` field of CPS and SRS. CPS wants zero where it leaves the mode alone. */
export function drawModeField(random: Random): number {
  return random.percent(75) ? random.pick(VALID_MODES) : random.percent(70) ? 0 : random.below(32);
}

/** Draws the privileged part of one stream's states. */
export class PrivilegedSourceA {
  private readonly random: Random;
  private readonly profile: Profile;
  private readonly words: Int32Array;
  private readonly usesPrivilege: boolean;
  private readonly readsPsr: boolean;

  constructor(random: Random, profile: Profile, instructions: readonly Instruction[], words: Int32Array) {
    this.random = random;
    this.profile = profile;
    this.words = words;
    const encodings = instructions.flatMap(({ encoding }) => encoding ?? []);
    this.usesPrivilege = encodings.some(usesPrivilegeA);
    this.readsPsr = encodings.some(({ mnemonic }) => mnemonic === 'MSR' || mnemonic === 'RFE');
    for (const mode of VALID_MODES) for (let n = 8; n <= LR; n++) words[bankedWord(mode, n)] = drawRegister(random);
    this.drawSpsrs();
  }

  /** Whether the next value for a register or for memory should be a PSR. */
  wantsPsr(): boolean {
    return this.readsPsr && this.random.percent(70);
  }

  /** A PSR that is mostly one to which a return is defined. */
  drawPsr(): number {
    const { random } = this;
    let psr = (random.next() & (APSR_BITS | MASKS | T_BIT)) | random.pick(VALID_MODES);
    if (random.percent(25)) psr |= random.next() & (E_BIT | PAN_BIT | DIT_BIT | SSBS_BIT);
    if (psr & T_BIT && random.percent(40)) psr |= itStateBits((random.below(14) << 4) | (1 + random.below(15)));
    if (random.percent(6)) psr ^= 1 << random.below(24);
    const fixed = fixedPsrBits(this.profile);
    if (fixed !== 0 && random.percent(15)) psr &= ~fixed;
    return psr & psrBits(this.profile);
  }

  /** Comes before the operands are drawn. SRS takes its address from the SP of any mode. */
  draw(drawValue: () => number, drawAddress: () => number): void {
    const { random, words, profile } = this;
    const rare = random.percent(8) ? random.next() & (E_BIT | PAN_BIT | DIT_BIT | SSBS_BIT) : 0;
    const bits = ((random.next() & MASKS) | rare | (random.percent(0.5) ? IL_BIT : 0)) & psrBits(profile);
    words[CPSR] = bits | random.pick(VALID_MODES);
    words[EXECUTION] = (words[EXECUTION] & T_BIT) | (bits & E_BIT);
    if (profile.features.has('fp')) words[CPACR] = random.percent(10) ? random.pick(CLOSED_CPACRS) : CPACR_BITS;
    if (!this.usesPrivilege) return;
    this.drawSpsrs();
    for (const mode of VALID_MODES) words[bankedWord(mode, SP)] = drawAddress();
    words[SP] = drawAddress();
    words[LR] = drawValue();
  }

  private drawSpsrs(): void {
    for (const name of EXCEPTION_MODES) this.words[spsrWord(MODES[name])] = this.drawPsr();
    setFixedPsrBits(this.profile, this.words);
  }
}

/**
 * Whether a runner can stop where the run left its stream. A fetch that faults stops it in any state, even in an IT
 * block; a trap beside the stream does not, and without execute-never nothing does in the data page.
 */
export function leavesCleanlyA({ profile, pc, itState, r }: Cpu, ram: Ram | undefined): boolean {
  return !inDataPage(pc, ram) && (faultsEverywhere(profile, pc, ram) || (itState === 0 && !(r[CPSR] & IL_BIT)));
}

/** Makes an edited state whole again. False if its mode is no longer one, or if only a copy was edited. */
export function settleA(profile: Profile, words: Int32Array, original: Int32Array): boolean {
  if (!VALID_MODES.includes(words[CPSR] & MODE_BITS)) return false;
  const wordsEdited = words.some((word, i) => word !== original[i]);
  setFixedPsrBits(profile, words);
  mirror(words);
  return !wordsEdited || words.some((word, i) => word !== original[i]);
}
