import { randomInt } from 'node:crypto';
import { dataPageOf, isReserved, RUNNER_WINDOW } from '../../../corpora/case/memory-map.ts';
import type { Ram } from '../../../corpora/case/ram.ts';
import { byteLength, type Stream } from '../../../corpora/case/stream.ts';
import { packageFile } from '../../../corpora/package.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { EXECUTION, T_BIT, UNDEFINED, USER_WORDS } from '../../../emulator/state.ts';
import type { Batch, Group } from '../../batch.ts';
import { ELSEWHERE, MAY_CALL_HOST, NO_WAY_OUT, READS_STAND_IN } from '../../reasons.ts';
import { exactImageOf, type Image, imageOf, runsFiller } from '../image.ts';
import { packed } from '../pack.ts';
import { type Job, jobsOf, type Platform, READY } from '../platform.ts';

export const LINUX_RUNNER = packageFile('oracle/runner/build/linux.elf');

/** More than the runner takes on either side of its image. */
const RUNNER_MARGIN = 0x80000;
/** More than any direct branch covers. */
const BRANCH_REACH = 0x4000000;
/** Linux maps nothing lower, and on some boards nothing higher. */
const CODE_LIMITS = [0x10000, 0xbe000000];

/** The feature bits of protocol.h. */
export function featureBits({ features }: Profile): number {
  return (['fp', 'd32', 'v6k', 'v5'] as const).reduce(
    (bits, name, i) => (features.has(name) ? bits | (1 << i) : bits),
    0,
  );
}

function isUsable(address: number, end: number): boolean {
  const { start, size } = RUNNER_WINDOW;
  const isClear = end < start - BRANCH_REACH || address > start + size + BRANCH_REACH;
  return isClear && address >= CODE_LIMITS[0] && end <= CODE_LIMITS[1];
}

export function canMap(stream: Stream): boolean {
  const end = stream.address + byteLength(stream);
  const dataPage = dataPageOf(stream.ram);
  return isUsable(stream.address, end) && (end <= dataPage || stream.address >= dataPage + PAGE_SIZE);
}

/** Generated cases use a range only as far as the page after the data page. */
export function canMapRange({ address, dataPage }: Ram): boolean {
  return isUsable(address, dataPage + 2 * PAGE_SIZE);
}

/** Nothing if a case keeps to the memory that a runner gives it, and ends where the runner can stop it. */
export function whyAstray({ profile, referenceRuns }: Batch, index: number, image: Image): string | undefined {
  const { otherMemory, exitExecution, faultAddress = 0 } = referenceRuns[index];
  const exit = referenceRuns[index].exit >>> 0;
  if (otherMemory === 'elsewhere' || isReserved(profile, exit) || isReserved(profile, faultAddress)) return ELSEWHERE;
  // An A32 word that is half the stream's first instruction cannot be made a trap.
  const exitsToA32 = (exitExecution & T_BIT) === 0;
  if (exitsToA32 && exit === image.stream.address - 2) return NO_WAY_OUT;
  return runsFiller(image, profile, exit, PAGE_SIZE) ? NO_WAY_OUT : undefined;
}

/** qemu-arm emulates the FPA's stores, which the core takes as UNDEFINED, so nothing else has checked their address. */
function mayStoreOverRunner({ profile, reference, referenceRuns }: Batch, index: number): boolean {
  const { isa, kinds, words } = referenceRuns[index].group.stream;
  if (isa !== 'a32' && !kinds) return false;
  const base = (word: number): number => reference.words[reference.offsets[index] + ((word >>> 16) & 15)];
  return words.some((word) => (word & 0x0e100c00) === 0x0c000000 && isReserved(profile, base(word)));
}

/** The Linux runner, under a command that takes the program as its last argument or has it already. */
export class LinuxPlatform implements Platform {
  readonly command: readonly string[];
  readonly launcher: readonly string[] | undefined;
  readonly hello: Int32Array;
  readonly ready: number;
  private readonly address =
    RUNNER_WINDOW.start + RUNNER_MARGIN + randomInt((RUNNER_WINDOW.size - 2 * RUNNER_MARGIN) / PAGE_SIZE) * PAGE_SIZE;

  constructor(command: readonly string[], profile: Profile, launcher?: readonly string[], ram?: Ram) {
    this.command = command;
    this.launcher = launcher;
    this.hello = Int32Array.of(this.address, featureBits(profile) | (ram?.dataPage ?? 0));
    this.ready = (READY + (ram?.dataPage ?? 0)) | 0;
  }

  readonly maps = canMapRange;

  plan(batch: Batch): Job[] {
    const { profile, initial } = batch;
    let group: Group | undefined;
    let shared: Image | string = '';
    let trapped: Image | undefined;
    const imageFor = (index: number, execution: number): Image | string => {
      const referenceRun = batch.referenceRuns[index];
      const { stream } = referenceRun.group;
      if (referenceRun.group !== group) {
        group = referenceRun.group;
        trapped = undefined;
        shared =
          batch.width === USER_WORDS && canMap(stream)
            ? (imageOf(stream, profile, this.address) ?? MAY_CALL_HOST)
            : ELSEWHERE;
      }
      const exit = referenceRun.exit >>> 0;
      if (typeof shared === 'string') return shared;
      const astray = whyAstray(batch, index, shared);
      if (astray) return astray;
      if (referenceRun.seesCode && shared.calls.length > 0) return READS_STAND_IN;
      if (referenceRun.besideCode)
        return exactImageOf(stream, profile, initial.get(index), exit, referenceRun.besideCode);
      // Before Armv6 QEMU reads on past an unaligned word, and must not find the jump there, which differs each run.
      const readsJump = referenceRun.seesCode && profile.version < 6;
      // In an IT block the jump would be conditional, and with E set it would load its target reversed.
      if (!readsJump && (execution & ~T_BIT) === 0) return shared;
      trapped ??= imageOf(stream, profile);
      return trapped ?? MAY_CALL_HOST;
    };
    let last: Image | string = '';
    let lastExecution = 0;
    const jobs = jobsOf(batch, (index) => {
      // The guard goes by this, so it comes from the case itself and not from the core.
      const execution = initial.words[initial.offsets[index] + EXECUTION];
      const isAlike =
        index > 0 && batch.referenceRuns[index] === batch.referenceRuns[index - 1] && execution === lastExecution;
      if (!isAlike) last = imageFor(index, execution);
      lastExecution = execution;
      // The outcome is tested here, since the call allocates even where it returns at once.
      const isRisky = batch.referenceRuns[index].outcome === UNDEFINED && mayStoreOverRunner(batch, index);
      return isRisky ? 'qemu-arm might store over the runner' : last;
    });
    // Reading the data page costs QEMU more than most cases do.
    for (const job of jobs) job.looksOnce = job.end - job.first > 1 && !initial.hasLines(job.first, job.end);
    return packed(jobs);
  }
}
