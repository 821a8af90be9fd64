/** What is special about generating M-profile states: stacks that can take a frame, and the privileged words. */
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { PC, SP, USER_WORDS } from '../../../emulator/state.ts';
import { CALLABLE, isCallable, isNonSecure, NON_SECURE } from '../../../emulator/system/m/attribution.ts';
import { onlyFillsFp } from '../../../emulator/system/m/fp-context.ts';
import { BASIC, BASIC_FRAME, backgroundBank } from '../../../emulator/system/m/frame.ts';
import { HARD_FAULT, NMI } from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { canReturn, HIDDEN_EXCEPTION } from '../../../emulator/system/m/return.ts';
import { stackStep, writesSp } from '../../../emulator/system/m/stack-limit.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import type { Operands } from '../operands.ts';
import type { Random } from '../random.ts';
import { drawInterrupts } from './m-interrupts.ts';
import { drawFarCode, ReturnSource } from './m-return.ts';
import { activateSome, drawControls, drawFpContext, drawLazyFp, drawSetup, SETUP_WORDS } from './m-system.ts';

const TARGETS = [CALLABLE.start, NON_SECURE.start, NON_SECURE.start + NON_SECURE.size - PAGE_SIZE];

/** Whether an encoding does more with privileged state than without. */
export function usesPrivilegeM({ rules, mnemonic }: Encoding): boolean {
  return rules.privileged === true || /^(MRS|SVC|BX|POP|[SU]DIV|BKPT|UDF)$/.test(mnemonic);
}

/** The mask that an instruction may lower, as its Secure word if it goes by the security state. */
function maskOf({ encoding, fields }: Instruction): number | undefined {
  if (encoding?.mnemonic === 'CPS') return fields.im ? undefined : fields.I ? m.PRIMASK : m.FAULTMASK;
  const [, name, ns] = /^MSR_(primask|basepri|faultmask)(_ns)?_T1$/.exec(encoding?.name ?? '') ?? [];
  if (!name) return undefined;
  return (ns ? m.NS : 0) + (name === 'primask' ? m.PRIMASK : name === 'basepri' ? m.BASEPRI : m.FAULTMASK);
}

/** What a stream has that its states should make use of. */
function traitsOf(instructions: readonly Instruction[]) {
  const named = (pattern: RegExp): Instruction[] =>
    instructions.filter(({ encoding, status }) => status !== 'undefined' && pattern.test(encoding?.name ?? ''));
  const last = instructions.findLast(({ encoding }) => !/^[DI]SB$/.test(encoding?.mnemonic ?? ''));
  return {
    special: named(/^(MSR_(?!xpsr)|BL?XNS|TT|VL(ST|LD)M_)/),
    mask: last && maskOf(last),
    namesFaultmask: named(/^CPS|faultmask/).length > 0,
    raises: instructions.some(({ encoding }) => /^(SVC|BKPT|UDF)_/.test(encoding?.name ?? '')),
    firstFp: instructions.find(({ encoding }) => encoding?.features.includes('fp')),
    startsWithSg: instructions[0].encoding?.mnemonic === 'SG',
  };
}

/** Draws the M profile's part of one stream's states. */
export class StateSourceM {
  private readonly random: Random;
  private readonly profile: Profile;
  private readonly words: Int32Array;
  private readonly dataPage: number;
  private readonly operands: Operands;
  private readonly traits: ReturnType<typeof traitsOf>;
  private readonly returns: ReturnSource | undefined;
  private readonly movesSp: boolean;
  private readonly setup = new Int32Array(SETUP_WORDS);
  /** An SP where there is no memory, or 0. It stays there, though the state is repaired. */
  private lostStack = 0;
  private sparesSecurity: boolean;
  /** How far the stack limit lies below SP, if it is near. */
  private room: number | undefined;

  constructor(
    random: Random,
    profile: Profile,
    instructions: readonly Instruction[],
    operands: Operands,
    words: Int32Array,
    dataPage: number,
  ) {
    const returner = words.length > USER_WORDS ? instructions.findIndex(canReturn) : -1;
    this.dataPage = dataPage | 0;
    this.random = random;
    this.profile = profile;
    this.words = words;
    this.operands = operands;
    this.sparesSecurity = words.length > USER_WORDS && m.hasSecurity(profile) && random.percent(50);
    this.traits = traitsOf(instructions);
    this.returns = returner < 0 ? undefined : new ReturnSource(random, profile, words, instructions, returner);
    this.movesSp =
      profile.version >= 8 &&
      instructions.some((one) => stackStep(one) !== undefined || writesSp(one) || one.encoding?.mnemonic === 'BLXNS');
  }

  /** Comes after the operands are drawn. `tookException` is of the stream's last run, and true before the first. */
  draw(tookException: boolean): void {
    const { random, words } = this;
    const { data, bases } = this.operands;
    if (!bases.includes(SP) && !(data.includes(SP) && random.percent(30))) words[SP] = this.drawStack();
    for (const instruction of this.traits.special) this.drawOperand(instruction);
    if (words.length > USER_WORDS) this.drawPrivileged(tookException);
  }

  /** Comes before each run, since SP may have been moved. */
  settle(): void {
    const { words, room } = this;
    words[SP] = this.lostStack || words[SP] & ~3;
    if (words.length === USER_WORDS) return;
    this.returns?.align();
    m.parkSp(words);
    if (room !== undefined) words[m.stackInUse(words) + m.TO_LIMIT] = (words[SP] - room) & ~7;
  }

  /** Puts what a return needs into a line of the data page, whose words start at `offset`. */
  amendLine(page: Int32Array, offset: number): void {
    this.returns?.amendLine(page, offset, this.dataPage);
  }

  /** With room for the largest frame. Armv8-M demands more alignment of some. */
  private drawStack(): number {
    const { random } = this;
    const stack = this.dataPage + 256 + 4 * random.below((PAGE_SIZE - 512) / 4);
    return this.profile.version >= 8 && random.percent(60) ? stack & ~7 : stack;
  }

  private drawOperand({ encoding, fields: { Rn, Rm } }: Instruction): void {
    const { random, words } = this;
    const name = encoding?.name ?? '';
    if (name.includes('lim')) words[Rn] = this.dataPage + random.below(random.percent(90) ? 64 : PAGE_SIZE);
    else if (random.percent(10)) return;
    else if (name.includes('sp_')) words[Rn] = this.drawStack() | random.below(4);
    else if (name.includes('faultmask') && random.percent(50)) words[Rn] &= ~1;
    else if (name.includes('basepri')) words[Rn] &= ~0x1f;
    else if (name.startsWith('B')) words[Rm] = drawFarCode(random) | +random.percent(25);
    else if (name.startsWith('VL')) words[Rn] = this.drawStack() & (random.percent(90) ? ~7 : -1);
    else if (name.startsWith('TT')) words[Rn] = random.pick(TARGETS) + random.pick([-1, 0, 0x800, 0xfff, 0x1000]);
  }

  private drawPrivileged(tookException: boolean): void {
    const { random, words, profile, returns, traits } = this;
    const mayEnter = traits.raises || traits.mask !== undefined || returns !== undefined;
    const hasInterrupts = random.percent(traits.mask === undefined ? (returns ? 35 : 4) : 70);
    words.fill(0, USER_WORDS);
    if (m.hasSecurity(profile)) {
      const entersGateway = traits.startsWithSg && isCallable(words[PC]) && random.percent(80);
      words[m.NONSECURE] = +((entersGateway || isNonSecure(words[PC])) !== (random.below(200) === 0));
    }
    this.drawMode(hasInterrupts);
    // Half of the plain streams' states suit an emulator that lacks the Security Extension.
    const isPlain =
      !mayEnter && !hasInterrupts && !traits.firstFp && traits.special.length === 0 && !words[m.NONSECURE];
    // Each change of that costs QEMU as much as one of the setup does, so such states come in runs.
    if (isPlain && m.hasSecurity(profile) && random.percent(20)) this.sparesSecurity = !this.sparesSecurity;
    const security = m.hasSecurity(profile) && !(isPlain && this.sparesSecurity);
    // A change costs QEMU much, so it is rare while the states of a stream take no exception.
    if (mayEnter || hasInterrupts || tookException || random.percent(10)) drawSetup(random, profile, this.setup);
    drawControls(random, profile, words, security, this.setup);
    // Rare, since a fault would then be a lock-up, and a runner can leave only a privileged state that has it set.
    if (profile.version >= 7 && !words[m.NONSECURE] && m.isPrivileged(words) && !hasInterrupts) {
      words[m.FAULTMASK] = +random.percent(traits.namesFaultmask || returns?.isSure ? 20 : 2);
    }
    for (const bank of security ? m.BANKS : [0]) {
      for (const stack of [bank + m.MSP, bank + m.PSP]) {
        words[stack] = returns && random.percent(3) ? drawFarCode(random) & ~7 : this.drawStack();
        if (profile.version >= 8 && random.percent(30)) words[stack + m.TO_LIMIT] = this.dataPage + 8 * random.below(4);
      }
    }
    if (profile.features.has('fp') && (security || !m.hasSecurity(profile))) this.drawFp(mayEnter);
    const { mask } = traits;
    if (hasInterrupts)
      drawInterrupts(random, profile, words, mask && (mask < m.NS + m.CONTROL ? mask + m.bankOf(words) : mask));
    this.lostStack = mayEnter && random.percent(3) ? drawFarCode(random) & ~3 : 0;
    const isTight = profile.version >= 8 && random.percent(this.movesSp ? 35 : mayEnter ? 10 : 0);
    this.room = isTight ? 4 * random.below(random.percent(60) ? 12 : 64) : undefined;
    // A stack pointer that is just data would be below most limits.
    if (!isTight && this.operands.data.includes(SP)) words[m.stackInUse(words) + m.TO_LIMIT] = 0;
  }

  /** Thread mode or a handler, what else is active, and the way back. */
  private drawMode(hasInterrupts: boolean): void {
    const { random, words, profile, returns } = this;
    const bank = m.bankOf(words);
    if (returns) returns.value = 0;
    if (returns && bank && random.percent(30)) {
      const caller = random.percent(40) ? activateSome(random, profile, words, 0, false) : 0;
      words[m.IPSR] = caller && HIDDEN_EXCEPTION;
      returns.drawFunctionReturn(caller);
      return;
    }
    if (!random.percent(returns ? 80 : 35)) return;
    const willReturn = returns !== undefined && random.percent(90);
    // Nothing but a return gets a run out of these.
    const isFixed = willReturn && returns.isSure && hasInterrupts && !bank && random.percent(15);
    words[m.IPSR] = isFixed
      ? random.pick([NMI, HARD_FAULT])
      : activateSome(random, profile, words, bank, hasInterrupts);
    const outerBank = m.hasSecurity(profile) && random.percent(35) ? m.NS : 0;
    const isNested = profile.version >= 7 && random.percent(35);
    const outer = isNested ? activateSome(random, profile, words, outerBank, hasInterrupts) : 0;
    if (willReturn) returns.drawExceptionReturn(outer, outerBank, hasInterrupts);
  }

  private drawFp(mayEnter: boolean): void {
    const { random, words, profile, returns } = this;
    const { firstFp, special } = this.traits;
    const isUsed = firstFp !== undefined || special.some(({ encoding }) => encoding?.mnemonic.startsWith('VL'));
    drawFpContext(random, profile, words);
    // A runner cannot see SFPA in Non-secure state.
    if (returns?.value && backgroundBank(returns.value) && random.percent(90)) words[m.CONTROL] &= ~m.SFPA;
    if (!random.percent(mayEnter ? 35 : isUsed ? 20 : 2)) return;
    if (returns && returns.value !== 0 && (returns.value & BASIC) === 0 && random.percent(60)) {
      drawLazyFp(random, profile, words, backgroundBank(returns.value), (returns.frame + BASIC_FRAME) | 0);
    } else if (isUsed && random.percent(70)) {
      const area = random.percent(4) ? drawFarCode(random) : this.drawStack();
      const bank = m.hasSecurity(profile) && random.percent(35) && !(firstFp && !onlyFillsFp(firstFp)) ? m.NS : 0;
      drawLazyFp(random, profile, words, bank, area);
      // Otherwise Armv8-M leaves UNKNOWN values for the instruction to read.
      if (m.hasSecurity(profile) && firstFp && !onlyFillsFp(firstFp)) words[m.FPCCR] |= m.TS;
    } else drawLazyFp(random, profile, words, 0);
  }
}
