import type { Profile } from '../../emulator/profile.ts';
import { CRASH, FPSCR, LR, MEMORY_FAULT, OK, OUTCOME, PC, USER_WORDS } from '../../emulator/state.ts';
import { FPSCR_MODES, isInFpContext } from '../../emulator/system/m/fp-context.ts';
import { BASIC, BASIC_FRAME, EXTENDED_FRAME } from '../../emulator/system/m/frame.ts';
import { exceptionOf, HARD_FAULT, SECURE_FAULT } from '../../emulator/system/m/priority.ts';
import {
  AIRCR,
  CFSR,
  CONTROL,
  DIVBYZERO,
  FPCA,
  INVER,
  INVPC,
  IPSR,
  MSP,
  NOCP,
  NS,
  PSP,
  SFSR,
  SHCSR,
  STKERR,
  UNDEFINSTR,
} from '../../emulator/system/m/registers.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { decodeCase } from '../case/instructions.ts';
import { inDataPage } from '../case/memory-map.ts';
import { rangesOf, readByte, type State } from '../case/state.ts';
import { KEYS_BY_NAME, kindOf } from '../case/state-keys.ts';
import { offsetsOf } from '../case/stream.ts';
import type { Departure } from './departure.ts';

/** All the bits in which any words of memory differ. */
function differingMemoryBits(a: State, b: State): number {
  let bits = 0;
  for (const { address, size } of rangesOf(a, b)) {
    for (let at = address; at < address + size; at++) bits |= (readByte(a, at) ^ readByte(b, at)) << (8 * at);
  }
  return bits;
}

function usageFaults({ words }: State): number {
  return words[CFSR] | words[NS + CFSR];
}

/** Whether the instruction was undefined, though the outcome names the fault in stacking that followed. */
export function isUndefinedBeforeStacking({ kind }: Profile, state: State): boolean {
  const causes = UNDEFINSTR | NOCP | DIVBYZERO;
  return kind === 'M' && state.words[OUTCOME] === MEMORY_FAULT && (usageFaults(state) & causes) !== 0;
}

/** Whether the run ended with an FP context, or stacked one. */
function hadFpContext({ words }: State): boolean {
  const stacked = words[OUTCOME] !== OK && (words[LR] & BASIC) === 0;
  return words.length > USER_WORDS && ((words[CONTROL] & FPCA) !== 0 || stacked);
}

/**
 * The instruction has a context to start, to take over or to save, after one that an IT block could skip. What QEMU
 * then leaves undone can show anywhere.
 */
function fpContextNotStarted({ case: given, instruction, before }: Departure): boolean {
  const isFp = ({ encoding }: Instruction): boolean => encoding?.features.includes('fp') ?? false;
  if (before.words.length === USER_WORDS || !isFp(instruction) || isInFpContext(before.words, given.profile))
    return false;
  const at = offsetsOf(given.stream).indexOf((before.words[PC] >>> 0) - given.stream.address);
  return decodeCase(given).some((earlier, i) => i < at && isFp(earlier) && earlier.context.inITBlock);
}

function secureFaultEscalatesOtherwise({ before, core, backend, fields }: Departure): boolean {
  if (core.words[SFSR] === before.words[SFSR]) return false;
  const escalated = [core, backend].filter(({ words }) => words[IPSR] === HARD_FAULT).length;
  // Where a fault in stacking brings both to HardFault, a SecureFault that did not escalate is still pending.
  const onlyPending =
    fields.length === 1 && (core.words[SHCSR] ^ backend.words[SHCSR]) === exceptionOf(SECURE_FAULT).pendingBit;
  return backend.words[OUTCOME] === CRASH || escalated === 1 || (escalated === 2 && onlyPending);
}

/** The FPSCR may also have been read into a register, the APSR or a frame. */
function flagsLostWithNewFpContext({ case: { initial }, core, backend, fields }: Departure): boolean {
  if (initial.words.length === USER_WORDS || initial.words[CONTROL] & FPCA) return false;
  const flags = initial.words[FPSCR] & ~FPSCR_MODES;
  return (
    hadFpContext(core) &&
    fields.every((field) => {
      const key = KEYS_BY_NAME.get(field);
      if (!key) return (differingMemoryBits(core, backend) & ~flags) === 0;
      const lost = core.words[key.word] ^ backend.words[key.word];
      return ['fpscr', 'flags', 'register'].includes(key.kind) && (lost & ~(flags & core.words[key.word])) === 0;
    })
  );
}

function frameMovedToMainStack({ core: { words }, backend, fields }: Departure): boolean {
  const popped = words[PSP] + (words[LR] & BASIC ? BASIC_FRAME : EXTENDED_FRAME);
  // Pushing there faults if either end of the frame is outside the data page.
  const faults =
    inDataPage(backend.words[MSP]) && inDataPage(words[MSP] - 1) ? [] : ['ipsr', 'shcsr', 'cfsr', 'outcome'];
  return (
    (words[CFSR] & INVPC) !== 0 &&
    (words[LR] & 15) === 0b1101 &&
    (backend.words[PSP] - popped) >>> 0 <= 8 &&
    fields.every((field) => ['sp', 'msp', 'psp', 'memory', ...faults].includes(field))
  );
}

/** Where the result that is lost is the stack pointer, the frame goes elsewhere, and so may fault on one side alone. */
function resultsLostAtDivideTrap({ case: { stream }, core, backend, fields }: Departure): boolean {
  const isStack = (field: string): boolean => /^[mp]sp(_ns)?$/.test(field);
  const moved = fields.some(isStack) && (usageFaults(backend) & DIVBYZERO) !== 0;
  const stackedOtherwise = ((usageFaults(core) ^ usageFaults(backend)) & STKERR) !== 0;
  const following = !moved ? [] : stackedOtherwise ? ['outcome', 'pc', 'ipsr', 'cfsr', 'shcsr'] : ['fpcar'];
  return (
    (usageFaults(core) & DIVBYZERO) !== 0 &&
    stream.words.length > 1 &&
    fields.every(
      (field) => ['register', 'memory'].includes(kindOf(field)) || isStack(field) || following.includes(field),
    )
  );
}

/** The M profile's part of named.ts. */
export const M_CONDITIONS: Readonly<Record<string, (departure: Departure) => boolean>> = {
  'divide-trap-after-other-instructions': resultsLostAtDivideTrap,
  'secure-fault-escalates-otherwise': secureFaultEscalatesOtherwise,
  // Exception entry ends a run, so the final AIRCR is the one that it went by.
  'states-rank-differently-at-entry': ({ core: { words } }) => words[AIRCR] !== words[NS + AIRCR],
  'no-inver': ({ core, backend }) => (core.words[SFSR] & ~backend.words[SFSR] & INVER) !== 0,
  'frame-moved-to-main-stack': frameMovedToMainStack,
  'fp-context-not-started-after-conditional': fpContextNotStarted,
  'flags-lost-with-new-fp-context': flagsLostWithNewFpContext,
};
