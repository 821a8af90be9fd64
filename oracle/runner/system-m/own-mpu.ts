/** Cases that run with the MPU as they have it: those that have regions, and those in which TT would show the runner's. */
import { inDataPage } from '../../../corpora/case/memory-map.ts';
import { EXECUTE } from '../../../emulator/memory.ts';
import { EXECUTION, itStateOf, MEMORY_FAULT, OK, PC } from '../../../emulator/state.ts';
import { isNonSecure } from '../../../emulator/system/m/attribution.ts';
import { Mpu, requesterOf } from '../../../emulator/system/m/mpu.ts';
import { MPU } from '../../../emulator/system/m/needs.ts';
import { BUS_FAULT } from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import type { Batch, ReferenceRun } from '../../batch.ts';
import { qemuReachesBoard } from '../../quirks/qemu-departs.ts';
import { NO_WAY_OUT } from '../../reasons.ts';
import { type BoardMap, overlaps } from './board-map.ts';
import { type Board, isEmpty, REGION_SIZE } from './boards.ts';
import { BY_PROBE, ON_SPARE_STACK, reachesBoard, rerun, started, survives } from './ending.ts';

export const HAS_MEMORY = 'the board has memory where the access should fault';
const SHOWS_RUNNER = "TT would show the runner's MPU";
const REACHES_BOARD = "the case's MPU does not keep QEMU from the board's own memory";

export function ownsMpu({ needs, faultAddress }: ReferenceRun, { testsTargets }: BoardMap): boolean {
  return (needs & MPU) !== 0 || (testsTargets && faultAddress === undefined);
}

/** The addresses that the run asks TT about, if need be with another SP. */
function testedTargets(batch: Batch, index: number, sp: number | undefined): number[] {
  const { steps } = batch.referenceRuns[index];
  const machine = started(batch, index, sp);
  const before = new Int32Array(PC);
  const targets: number[] = [];
  while (machine.running && machine.steps < steps) {
    for (let n = 0; n < PC; n++) before[n] = machine.cpu.r[n];
    machine.step();
    if (machine.last?.encoding?.mnemonic.startsWith('TT')) targets.push(before[machine.last.fields.Rn]);
  }
  return targets;
}

function whyNotEntered({ initial, profile, width, referenceRuns }: Batch, index: number, region: number) {
  const words = initial.words.subarray(initial.offsets[index], initial.offsets[index] + width);
  const mpu = new Mpu(words, profile);
  if (!m.BANKS.every((bank) => mpu.hasRoomFor(bank, region, REGION_SIZE))) {
    return "the case's MPU leaves no region for the runner";
  }
  const entry = referenceRuns[index].group.stream.address - 2;
  const isStopped = itStateOf(words[EXECUTION]) !== 0 && (mpu.rights(requesterOf(words), entry) & EXECUTE) === 0;
  return isStopped ? 'the runner cannot enter the initial state' : undefined;
}

/** Nothing if the MPU, whoever has it, keeps the run to what the board has in common with the case. */
export function whyUnprotected(batch: Batch, index: number, layout: BoardMap, board: Board, ending: number) {
  const referenceRun = batch.referenceRuns[index];
  const { region = 0 } = board;
  const sp = ending === ON_SPARE_STACK ? board.spareStack : undefined;
  const targets = layout.testsTargets ? testedTargets(batch, index, sp) : [];
  if (!ownsMpu(referenceRun, layout)) return targets.length > 0 ? SHOWS_RUNNER : undefined;
  if (targets.some((address) => (address - region) >>> 0 < REGION_SIZE)) return SHOWS_RUNNER;
  const unentered = referenceRun.needs & MPU ? whyNotEntered(batch, index, region) : undefined;
  if (unentered) return unentered;
  const { cpu } = rerun(batch, index);
  const { r, mpu, pc, exception, progress, faultAddress, privilegedState, profile } = cpu;
  if (referenceRun.needs & MPU && (reachesBoard(cpu) || qemuReachesBoard(batch, index))) return REACHES_BOARD;
  if (exception === MEMORY_FAULT) return progress.isOnlyDenied || isEmpty(board, faultAddress) ? undefined : HAS_MEMORY;
  if (exception !== OK) return undefined;
  const allows = (address: number, size: number, access: number): boolean =>
    mpu.firstDenied(requesterOf(r), address, size, access) === undefined;
  const { gate, pages } = layout;
  if (ending === BY_PROBE) {
    return allows(pc, 2, EXECUTE) && allows(gate.address, gate.size, EXECUTE) ? undefined : NO_WAY_OUT;
  }
  const crosses = privilegedState && m.hasSecurity(profile) && isNonSecure(pc) !== (r[m.NONSECURE] !== 0);
  // QEMU may keep the rights of an earlier access to the data page, and run what it finds there.
  if (inDataPage(pc) && (profile.version < 8 || allows(pc, 2, EXECUTE))) return NO_WAY_OUT;
  const meetsBusError = isEmpty(board, pc) && survives(r, BUS_FAULT);
  const traps = crosses || overlaps(pages, pc >>> 0, 2) || meetsBusError || !allows(pc, 2, EXECUTE);
  return traps ? undefined : NO_WAY_OUT;
}
