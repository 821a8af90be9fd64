/**
 * How a run ends on the M-profile runner. The only way out of a stream is an exception, and that loses LR and the PC
 * unless it has a stack, and locks the processor up if FAULTMASK is set.
 */
import { isDeepStrictEqual } from 'node:util';
import { inDataPage, isReserved, LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import { readByte } from '../../../corpora/case/state.ts';
import { byteLength } from '../../../corpora/case/stream.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { EXECUTE, type Memory, PAGE_SIZE, WRITE } from '../../../emulator/memory.ts';
import { PROFILES } from '../../../emulator/profile.ts';
import {
  EXECUTION,
  LR,
  MEMORY_FAULT,
  OK,
  PC,
  PRIVILEGED_WORDS,
  SP,
  T_BIT,
  TIMEOUT,
  USER_WORDS,
} from '../../../emulator/state.ts';
import { isNonSecure } from '../../../emulator/system/m/attribution.ts';
import { frameAddress, isBelowLimit } from '../../../emulator/system/m/frame.ts';
import { Mpu, requesterOf } from '../../../emulator/system/m/mpu.ts';
import { MPU } from '../../../emulator/system/m/needs.ts';
import {
  canPreempt,
  dueException,
  exceptionOf,
  executionPriority,
  isEnabled,
  SECURE_FAULT,
} from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { canReturn } from '../../../emulator/system/m/return.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Batch } from '../../batch.ts';
import { type Machine, referenceMachine } from '../../core/machine.ts';
import { LINE_STRIDE, States } from '../../states.ts';
import { boardOf, isEmpty, REGION_SIZE } from './boards.ts';

/** A trap stacks its frame below the case's own SP, and the runner then erases the frame. */
const OWN_STACK = 0;
/** For a case that makes no use of its SP: it runs with the runner's spare stack instead. */
export const ON_SPARE_STACK = 1;
/** For any case that runs off the end of its stream: code there saves SP and FAULTMASK before it traps. */
export const BY_PROBE = 2;

export const LOSES_STATE = 'the exception that ends the run would lose part of its state';

const SPARE_BYTES = 0x200;
/** The runner's RAM, with room for a frame above it, is at most this large and ends just above the spare stack. */
const RUNNER_BYTES = 0x41000;
const STORES = /ST|PUSH/;

/** The reference machine, ready to run the case. */
export function started({ profile, initial, referenceRuns }: Batch, index: number, sp: number | undefined): Machine {
  const { group } = referenceRuns[index];
  const machine = referenceMachine(profile);
  machine.setStream(group.stream, group.instructions);
  machine.load(initial, index);
  if (sp !== undefined) machine.cpu.r[SP] = sp;
  return machine;
}

/** Runs the case on the core again, if need be with another SP. */
export function rerun(batch: Batch, index: number, sp?: number): Machine {
  const machine = started(batch, index, sp);
  machine.run(batch.referenceRuns[index].steps + 1);
  return machine;
}

/** The flags and the core registers but SP, after each step of the case's run with this SP. */
function stepsWith(batch: Batch, index: number, sp: number): number[] {
  const machine = started(batch, index, sp);
  const { cpu } = machine;
  const values: number[] = [];
  while (machine.running && machine.steps < batch.referenceRuns[index].steps) {
    machine.step();
    values.push(cpu.apsr, cpu.r[LR], ...cpu.r.subarray(0, SP));
  }
  return values;
}

/** A value that comes of SP can set off one of QEMU's quirks, even if it is overwritten before the end. */
function passesSpOn(batch: Batch, index: number, spare: number): boolean {
  const { instructions } = batch.referenceRuns[index].group;
  const namesSp = ({ encoding, fields }: Instruction): boolean =>
    encoding?.name.includes('_SP_') || fields.Rn === SP || fields.Rm === SP;
  if (instructions.length === 1 || !instructions.some(namesSp)) return false;
  const own = batch.initial.words[batch.initial.offsets[index] + SP] & ~3;
  return !isDeepStrictEqual(stepsWith(batch, index, own), stepsWith(batch, index, spare));
}

function ignoresSp(batch: Batch, index: number, spare: number): boolean {
  const { initial, reference, width } = batch;
  const machine = rerun(batch, index, spare);
  const { r, faultAddress } = machine.cpu;
  const { besideCode, seesCode } = batch.referenceRuns[index];
  const { besideStart, besideEnd, readsCode } = machine.memory;
  if ((batch.referenceRuns[index].faultAddress ?? faultAddress) !== faultAddress) return false;
  // The code's pages are as the core has them only where the case itself reads them.
  const readsAsBefore = besideStart === besideCode?.address && besideEnd === besideStart + besideCode.size;
  if ((besideEnd !== 0 && !readsAsBefore) || (readsCode && !seesCode)) return false;
  if (
    r[SP] !== spare ||
    (width > USER_WORDS && m.stackInUse(r) !== m.stackInUse(initial.words, initial.offsets[index]))
  )
    return false;
  r[SP] = initial.words[initial.offsets[index] + SP] & ~3;
  const result = new States(width);
  machine.save(result);
  const expected = reference.slice(index, index + 1);
  const isSame = result.end === expected.length && expected.every((word, i) => word === result.words[i]);
  return isSame && !passesSpOn(batch, index, spare);
}

function hasRoomForFrame({ profile }: Batch, final: Int32Array): boolean {
  const frame = frameAddress(final);
  if (!inDataPage(frame) || !inDataPage(final[SP] - 1) || isBelowLimit(final, m.stackInUse(final), frame)) return false;
  return new Mpu(final, profile).firstDenied(requesterOf(final), frame, final[SP] - frame, WRITE) === undefined;
}

/** The runner erases its frame, and with it what the run has stored there. `memory` is another run's than the core's. */
export function storesUnderFrame(batch: Batch, index: number, final: Int32Array, memory?: Memory): boolean {
  const { initial, reference, referenceRuns } = batch;
  const frame = frameAddress(final);
  // A case lists the lines that the core touches, but another run may store in more.
  if (!memory && !touches(initial, index, frame, final[SP])) return false;
  const { needs, group } = referenceRuns[index];
  // Lazy stacking and BLXNS store too.
  if (needs === 0 && !group.instructions.some(({ encoding }) => STORES.test(encoding?.mnemonic ?? ''))) return false;
  const [before, after] = [initial.get(index), reference.get(index)];
  for (let at = frame; at < final[SP]; at++) {
    if (readByte(before, at) !== (memory?.read8(at) ?? readByte(after, at))) return true;
  }
  return false;
}

/** Whether the state lists a line between the two addresses. */
function touches(states: States, index: number, start: number, end: number): boolean {
  for (let at = states.offsets[index] + states.width + 1; at < states.endOf(index); at += LINE_STRIDE) {
    if (states.words[at] > start - LINE_BYTES && states.words[at] < end) return true;
  }
  return false;
}

const final = new Int32Array(PRIVILEGED_WORDS);

/** Leaves the state at the end in `final`, with the privileged words that its record may lack. */
function loadFinalState(batch: Batch, index: number): void {
  const { reference, width, referenceRuns } = batch;
  const offset = reference.offsets[index];
  const hidden =
    width === USER_WORDS && referenceRuns[index].group.instructions.some(({ encoding }) => encoding?.rules.privileged);
  if (hidden) final.set(rerun(batch, index).cpu.r);
  else final.fill(0, width);
  for (let i = 0; i < width; i++) final[i] = reference.words[offset + i];
}

/** Whether the runner can tell, after its trap, what FP context there was: see `undo_lazy_stacking` in result.h. */
function keepsFpContext({ initial, profile }: Batch, index: number): boolean {
  const from = m.bankOf(final);
  if (from && final[m.CONTROL] & m.SFPA) return false;
  if ((final[m.CONTROL] & m.FPCA) === 0) return true;
  const before = (word: number): number => initial.words[initial.offsets[index] + word];
  const owner = final[m.FPCCR] & m.FP_SECURE;
  if (m.BANKS.some((bank) => final[bank + m.FPCCR] & m.LSPACT && (bank === from || !bank === !!owner))) return false;
  if ((final[m.FPCCR] & m.LSPEN) === 0) return true;
  const isStill = !from === !before(m.NONSECURE);
  if (m.hasSecurity(profile) && isStill && !from === !owner) return false;
  const changed = (word: number): number => final[word] ^ before(word);
  const seen = m.LSPACT | (isStill ? m.FP_SECURE : 0);
  return ((changed(m.FPCCR) | changed(m.NS + m.FPCCR)) & ~seen) === 0 && changed(from + m.FPCAR) === 0;
}

/** QEMU groups a SecureFault's or a BusFault's priority as Non-secure, and aborts if that makes it seem high enough. */
export function survives(r: Int32Array, number: number): boolean {
  const isCoarser = (r[m.NS + m.AIRCR] & m.PRIGROUP) > (r[m.AIRCR] & m.PRIGROUP) || r[m.AIRCR] & m.PRIS;
  const fault = exceptionOf(number);
  return !isCoarser || !isEnabled(r, fault) || canPreempt(r, fault);
}

/** Where QEMU departs, it may take an exception that the core does not, and so push a frame wherever SP is. */
function mayStackOverRunner({ profile, initial, reference }: Batch, index: number, spare: number): boolean {
  return [initial, reference].some(({ words, offsets }) => {
    const sp = words[offsets[index] + SP];
    // What is reserved in the SRAM region is the runner's, or the address at which it writes code.
    return (spare + 0x1000 - sp) >>> 0 < RUNNER_BYTES || (sp >>> 29 === 1 && isReserved(profile, sp));
  });
}

/**
 * The cheapest way in which the case can end with all of its state intact, or why there is none. `spare` is
 * SPARE_STACK of runner.h, and must be the very value: a comparison with SP depends on it.
 */
export function endingOf(batch: Batch, index: number, spare: number): number | string {
  const ending = cheapestEnding(batch, index, spare) ?? LOSES_STATE;
  // A stored case is worth the risk, as real firmware has its stack there.
  const isRisky = batch.expendable && ending !== ON_SPARE_STACK && mayStackOverRunner(batch, index, spare);
  return isRisky ? "SP points into the runner's memory" : ending;
}

/** Whether a trap in the state of `final` finds a stack, and does not lock the processor up. */
function trapsUnaided(batch: Batch): boolean {
  return executionPriority(final) >= 0 && hasRoomForFrame(batch, final);
}

/** More than the largest exception frame. */
const FRAME_REACH = 0x100;

/**
 * Whether a run under a case's own MPU has faulted where the board would let it through. That MPU hides none of the
 * board's memory, and the runner's region overrules it: for an access, and for a frame on any stack.
 */
export function reachesBoard({ r, exception, progress, profile, faultAddress }: Cpu): boolean {
  if ((progress.needs & MPU) === 0 || exception === OK) return false;
  // A Cortex-M3 stands in for an Armv6-M part that has an MPU.
  const board = boardOf(profile.version < 7 ? PROFILES['cortex-m3'] : profile);
  if (progress.missed && !isEmpty(board, faultAddress)) return true;
  const reached = m.BANKS.flatMap((bank) => [r[bank + m.MSP], r[bank + m.PSP]]);
  if (exception === MEMORY_FAULT) reached.push(faultAddress);
  const { region = 0 } = board;
  return reached.some((address) => (address + FRAME_REACH - region) >>> 0 < REGION_SIZE + 2 * FRAME_REACH);
}

/**
 * A runner plans a privileged case's ending by the core's result. `cpu` has run it under an oracle's quirks.
 * Whether the runner, with that plan, fails to report such a run as it ended.
 */
export function missesEnding(batch: Batch, index: number, cpu: Cpu): boolean {
  const { r, pc, exception, mpu } = cpu;
  const { outcome, exit, group } = batch.referenceRuns[index];
  loadFinalState(batch, index);
  const isSameStack = r[SP] === final[SP] && m.stackInUse(r) === m.stackInUse(final);
  const isForeseen = exception === outcome && pc === exit && isSameStack;
  // The runner's spare stack or its probe would show.
  if (!isForeseen && outcome === OK && (!trapsUnaided(batch) || storesUnderFrame(batch, index, final))) return true;
  if (reachesBoard(cpu)) return true;
  const failsReturn = ((r[m.CFSR] | r[m.NS + m.CFSR]) & m.INVPC) !== 0;
  if (exception !== OK) return failsReturn && group.instructions.filter(canReturn).length !== 1;
  final.set(r);
  if (!keepsFpContext(batch, index)) return true;
  if (isForeseen) return false;
  const isOnBoard = mpu.isEnabled(m.bankOf(r)) && (pc ^ group.stream.address) >>> 0 >= PAGE_SIZE;
  return !trapsUnaided(batch) || (isOnBoard && (mpu.rights(requesterOf(r), pc) & EXECUTE) !== 0);
}

function cheapestEnding(batch: Batch, index: number, spare: number): number | undefined {
  const outcome = batch.reference.outcome(index);
  // Here the exception's frame is part of the result, and an endless run ends by a reset.
  if (outcome === TIMEOUT || (outcome !== OK && batch.width > USER_WORDS)) return OWN_STACK;
  loadFinalState(batch, index);
  // The next fetch would be from the other security state's memory.
  const crosses =
    m.hasSecurity(batch.profile) && batch.width > USER_WORDS && isNonSecure(final[PC]) !== !!final[m.NONSECURE];
  if (batch.width > USER_WORDS && !keepsFpContext(batch, index)) return undefined;
  if (crosses && !survives(final, SECURE_FAULT)) return undefined;
  const fitsSpare = !isBelowLimit(final, m.stackInUse(final), spare - SPARE_BYTES);
  if (executionPriority(final) >= 0) {
    if (hasRoomForFrame(batch, final) && !storesUnderFrame(batch, index, final)) return OWN_STACK;
    if (fitsSpare && ignoresSp(batch, index, spare)) return ON_SPARE_STACK;
  }
  const { stream } = batch.referenceRuns[index].group;
  const ranOff = outcome === OK && final[PC] === stream.address + byteLength(stream) && final[EXECUTION] === T_BIT;
  if (m.isPrivileged(final)) final[m.bankOf(final) + m.FAULTMASK] = 0;
  return ranOff && !crosses && fitsSpare && executionPriority(final) >= 0 && !dueException(final)
    ? BY_PROBE
    : undefined;
}
