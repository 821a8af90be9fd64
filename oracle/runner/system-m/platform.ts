/** The bare-metal runner on QEMU's Cortex-M boards, and which cases it can run just as they are given. */
import { CODE_ADDRESS, DATA_PAGE, inDataPage, isReserved } from '../../../corpora/case/memory-map.ts';
import type { Ram } from '../../../corpora/case/ram.ts';
import { packageFile } from '../../../corpora/package.ts';
import { needsStandIn, qemuBoardOf } from '../../../corpora/qemu-models.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { EXECUTION, itStateOf, MEMORY_FAULT, PC, T_BIT, USER_WORDS } from '../../../emulator/state.ts';
import { isNonSecure } from '../../../emulator/system/m/attribution.ts';
import { isInFpContext } from '../../../emulator/system/m/fp-context.ts';
import { MPU, SECURITY } from '../../../emulator/system/m/needs.ts';
import { FIRST_IRQ } from '../../../emulator/system/m/priority.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import type { Batch, Group } from '../../batch.ts';
import type { Child } from '../../process/child.ts';
import { ELSEWHERE, NO_WAY_OUT, READS_STAND_IN } from '../../reasons.ts';
import { SYSTEM_PAGE_SIZE } from '../image.ts';
import { featureBits } from '../linux/platform.ts';
import { type Job, jobsOf, type Platform, type Wire } from '../platform.ts';
import { AFRESH, BoardMap, OWN_MPU, overlaps, WRITABLE } from './board-map.ts';
import { type Board, boardOf } from './boards.ts';
import { BY_PROBE, endingOf, LOSES_STATE } from './ending.ts';
import { HAS_MEMORY, ownsMpu, whyUnprotected } from './own-mpu.ts';
import { whyNoStandIn } from './stand-in.ts';
import { RUNS_ON, runsOnUnsafely } from './unaligned.ts';
import { TestWire } from './wire.ts';

/** As in runner.h. */
const HAS_DSP = 16;
const TRAPS_UNALIGNED = 32;

/** No semihosting, and no device with a host side. */
const OPTIONS =
  '-accel tcg,thread=single,tb-size=32 -nodefaults -no-user-config -display none -qtest stdio -qtest-log none';

export class CortexMPlatform implements Platform {
  readonly command: readonly string[];
  readonly hello: Int32Array;
  readonly takesChanges = true;
  readonly declines = "the board's Security Extension, which the part lacks, took an exception";
  private readonly board: Board;
  private readonly loadsPcOnHint: boolean;

  private readonly host: Profile;

  /** `loadsPcOnHint` is for a QEMU that takes the write hints for loads into the PC. `host` is the CPU that runs. */
  constructor(qemu: string, profile: Profile, width: number, loadsPcOnHint: boolean = false, host: Profile = profile) {
    this.loadsPcOnHint = loadsPcOnHint;
    this.host = host;
    this.board = boardOf(host);
    const runner = packageFile(`oracle/runner/build/${this.board.runner}.elf`);
    this.command = [qemu, ...qemuBoardOf(host), ...OPTIONS.split(' '), '-kernel', runner];
    const more = (profile.features.has('dsp') ? HAS_DSP : 0) | (profile.version < 7 ? TRAPS_UNALIGNED : 0);
    this.hello = Int32Array.of(featureBits(profile) | more, width);
  }

  wire(child: Child, receive: (chunk: Uint8Array) => void): Wire {
    return new TestWire(child, this.board, receive);
  }

  plan(batch: Batch): Job[] {
    let group: Group | undefined;
    let layout: BoardMap;
    return jobsOf(batch, (index) => {
      const referenceRun = batch.referenceRuns[index];
      if (referenceRun.group !== group) {
        group = referenceRun.group;
        layout = new BoardMap(group, batch.width > USER_WORDS, this.loadsPcOnHint);
      }
      const { holdsCode, spareStack } = this.board;
      const ending = layout.fits(holdsCode)
        ? (whyUnfit(batch, index, layout, this.host) ?? endingOf(batch, index, spareStack))
        : ELSEWHERE;
      if (typeof ending === 'string') return ending;
      const { writable } = group.stream;
      // A run that has changed its code cannot be repeated, as a probe and an SVC require.
      if (writable && (layout.calls.length > 0 || ending === BY_PROBE))
        return 'the case changes its code, and would have to run twice';
      if (ending === BY_PROBE && !layout.takesProbe) return LOSES_STATE;
      const unprotected = whyUnprotected(batch, index, layout, this.board, ending);
      if (unprotected) return unprotected;
      const { words, offsets } = batch.initial;
      const itState = itStateOf(words[offsets[index] + EXECUTION]);
      const mayMisjudgeFp =
        layout.maySkipFp && (layout.writesSpecial || !isInFpContext(words, batch.profile, offsets[index]));
      // QEMU links to a block that ends in the next page without asking the MPU about that page again.
      const { address } = group.stream;
      const mayKeepRights =
        (referenceRun.needs & MPU) !== 0 && (address % SYSTEM_PAGE_SIZE) + layout.size > SYSTEM_PAGE_SIZE;
      const flags =
        ending |
        (writable ? WRITABLE | AFRESH : mayMisjudgeFp || mayKeepRights ? AFRESH : 0) |
        (ownsMpu(referenceRun, layout) ? OWN_MPU : 0);
      const read = referenceRun.besideCode;
      const image = read
        ? layout.imageWith(flags, itState, read, batch.initial.get(index))
        : layout.image(flags, itState);
      // Cases that share an image share one loading of it. A case's own MPU may let QEMU store over the code.
      return flags & AFRESH || referenceRun.needs & MPU ? { ...image } : image;
    });
  }

  /** The boards' RAM cannot move, so a range must have the usual data page. */
  maps({ address, dataPage }: Ram): boolean {
    return dataPage === DATA_PAGE && this.board.holdsCode(address);
  }
}

/** Whether the runner can bring the processor into the case's first state. */
function canStart(
  { initial: { words, offsets }, width, referenceRuns }: Batch,
  index: number,
  layout: BoardMap,
): boolean {
  const word = (n: number): number => words[offsets[index] + n];
  const { address } = referenceRuns[index].group.stream;
  const itState = itStateOf(word(EXECUTION));
  if ((word(EXECUTION) & T_BIT) === 0) return false;
  if (itState !== 0 && ((itState & 15) === 0 || address === layout.pages.address)) return false;
  if (width === USER_WORDS) return true;
  if (word(m.IPSR) >= FIRST_IRQ + m.IRQ_COUNT || (word(m.IPSR) === 0 && word(m.IABR) !== 0)) return false;
  if (word(m.NONSECURE) && word(m.CONTROL) & m.SFPA) return false;
  if (itState !== 0 && referenceRuns[index].needs & SECURITY && isNonSecure(address) !== !!word(m.NONSECURE))
    return false;
  // A fault that is taken late would look like one that the stream has raised.
  return ((word(m.SHCSR) | word(m.NS + m.SHCSR)) & m.PENDED_BITS) === 0;
}

/** Nothing if the runner can start the case, and it keeps to what the board has in common with the case format. */
function whyUnfit(batch: Batch, index: number, layout: BoardMap, host: Profile): string | undefined {
  const { profile, initial, reference, referenceRuns, width } = batch;
  const { unspecifiedReason, otherMemory, seesCode, besideCode, faultAddress, group } = referenceRuns[index];
  const after = reference.offsets[index];
  const exit = reference.words[after + PC] >>> 0;
  const hasMpu = host.version >= 7;
  // Where the architecture leaves the run open, it could do anything to the runner.
  if (unspecifiedReason !== undefined) return 'the architecture leaves the result open';
  if (layout.abortsQemu) return 'QEMU aborts on a VSCCLRM that names none of its registers';
  if (otherMemory === 'elsewhere') return ELSEWHERE;
  if (runsOnUnsafely(batch, index)) return RUNS_ON;
  if (seesCode && layout.altered) return READS_STAND_IN;
  if (!canStart(batch, index, layout)) return 'the runner cannot enter the initial state';
  const unwitnessed = needsStandIn(profile) && whyNoStandIn(batch, index, host.version);
  if (unwitnessed) return unwitnessed;
  const cfsr = width > USER_WORDS ? reference.words[after + m.CFSR] | reference.words[after + m.NS + m.CFSR] : 0;
  if (cfsr & m.INVPC && layout.returner === 0) return 'no frame says which exception return failed';
  if (faultAddress !== undefined) {
    if (isReserved(host, faultAddress)) return ELSEWHERE;
    const [start, end] = hasMpu ? [DATA_PAGE - PAGE_SIZE, DATA_PAGE] : [CODE_ADDRESS, DATA_PAGE];
    // Armv6-M's RAM is open to all, and so is the page of Non-secure code to the Secure state that writes it.
    const isOpen = !hasMpu || (m.hasSecurity(profile) && width > USER_WORDS);
    const inRam = (faultAddress + 0xc0 - start) >>> 0 < end - start + 0xc0;
    const isAbsent = reference.outcome(index) === MEMORY_FAULT && !ownsMpu(referenceRuns[index], layout);
    if (isOpen && inRam && isAbsent) return HAS_MEMORY;
  }
  const resumes = itStateOf(initial.words[initial.offsets[index] + EXECUTION]) !== 0;
  const taken = resumes ? [layout.gate, { address: group.stream.address - 2, size: 2 }] : [layout.gate];
  if (besideCode && (overlaps(besideCode, exit, 2) || taken.some((t) => overlaps(besideCode, t.address, t.size)))) {
    return READS_STAND_IN;
  }
  // With T clear the next instruction faults, whatever it is.
  if ((reference.words[after + EXECUTION] & T_BIT) === 0)
    return exit >>> 28 === 0xe && isReserved(host, exit) ? ELSEWHERE : undefined;
  if (isReserved(host, exit)) return ELSEWHERE;
  return taken.some((t) => overlaps(t, exit, 2)) || (!hasMpu && inDataPage(exit)) ? NO_WAY_OUT : undefined;
}
