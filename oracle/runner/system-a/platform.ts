import { inDataPage } from '../../../corpora/case/memory-map.ts';
import type { Ram } from '../../../corpora/case/ram.ts';
import { kindAt, type Stream, type WordKind, writeStream } from '../../../corpora/case/stream.ts';
import { packageFile } from '../../../corpora/package.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { EXECUTION, IT_BITS, OK, PC, SVC, USER_WORDS } from '../../../emulator/state.ts';
import { CPSR, IL_BIT } from '../../../emulator/system/registers.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { STEP_LIMIT } from '../../backend.ts';
import type { Batch, Group } from '../../batch.ts';
import { ELSEWHERE, NO_WAY_OUT, READS_STAND_IN } from '../../reasons.ts';
import { traceFlow } from '../guard.ts';
import { entryOf, type Image, runsFiller, SYSTEM_PAGE_SIZE, trappedImageOf, wholePagesOf } from '../image.ts';
import { canMap, canMapRange, featureBits, whyAstray } from '../linux/platform.ts';
import { type Job, jobsOf, type Platform } from '../platform.ts';
import { escapeOption, SharedRamLink } from './link.ts';

export const SYSTEM_A_RUNNER = packageFile('oracle/runner/build/system-a.elf');

/** The bytes of SVCs that an IT block can skip. */
const IT_REACH = 8;
/** What the last word of an image tells the runner. */
const [SHUT_OUT, TRUSTED, WRITABLE] = [0, 1, 2];
const CHANGES_SYSTEM = 'the code is writable, or could write a system register';
/** Among the feature bits of runner.h. */
const IN_USER_MODE = 0x800;

/** The hint that stands in for an instruction: nothing on this machine could end a WFI. */
function awake(word: number, isa: WordKind): number {
  if (isa === 'data') return word;
  if (isa === 'a32') return (word & 0x0fff00ff) === 0x03200003 && word >>> 28 !== 15 ? word & ~3 : word;
  return word === 0xbf30 ? 0xbf00 : (word & 0xfff0d7ff) === (0xf3a08003 | 0) ? word & ~3 : word;
}

/** MCR or MCRR to CP14 or CP15, but for TPIDRURW. What they change would outlast the case. */
function writesSystemRegister(word: number, isa: WordKind): boolean {
  if (isa === 'data') return false;
  const isWrite = (word & 0x0f100e10) === 0x0e000e10 || (word & 0x0ff00e00) === 0x0c400e00;
  return isWrite && (word & 0x0fff0fff) !== 0x0e0d0f50 && (isa === 'a32' ? word >>> 28 !== 15 : word >>> 28 === 14);
}

/** Like the host guard, this owes nothing to the core: QEMU may go where the core does not. */
function mayWriteSystemRegister(image: Image, profile: Profile): boolean {
  const { stream, words } = image;
  const hasWide = profile.features.has('thumb2');
  const inT32 = (word: number): boolean => hasWide && writesSystemRegister(word, 't32');
  const holdsOne = words.some(
    (word, i) =>
      writesSystemRegister(word, 'a32') ||
      inT32((word << 16) | (word >>> 16)) ||
      inT32((word & 0xffff0000) | (words[i + 1] & 0xffff)),
  );
  if (!holdsOne) return false;
  const { indirect, changesState, targets } = traceFlow(image, entryOf(stream), profile);
  const mayStray = indirect || changesState || targets.some((target) => (target - stream.address) >>> 0 < image.size);
  return mayStray || stream.words.some((word, i) => writesSystemRegister(word, kindAt(stream, i)));
}

/**
 * Puts the stream's SVCs back, since here they are plain exceptions. Code that can never leave User mode can do the
 * runner no harm, whatever it stores over itself.
 */
function forSystem(image: Image | undefined, profile: Profile, inUserMode: boolean = false): Image | undefined {
  if (!image) return undefined;
  const { stream, address, words } = image;
  const running: Stream = { ...stream, words: stream.words.map((word, i) => awake(word, kindAt(stream, i))) };
  writeStream(running, new DataView(words.buffer), stream.address - address);
  if (!inUserMode && (stream.writable || mayWriteSystemRegister(image, profile))) return undefined;
  const planned = new Int32Array(words.length + 1).fill(
    inUserMode ? TRUSTED | (stream.writable ? WRITABLE : 0) : SHUT_OUT,
  );
  planned.set(words);
  return { ...image, words: planned, calls: [] };
}

/** Nothing if the stream could change the system under the runner. */
export function systemImageOf(stream: Stream, profile: Profile): Image | undefined {
  return forSystem(trappedImageOf(stream, profile), profile);
}

/**
 * Shutting a case out of the runner's memory costs QEMU two TLB flushes. It is spared for a stream that neither stores
 * nor branches, and holds no word that QEMU might take for an instruction that does.
 */
function trusted(image: Image | undefined, { instructions }: Group, profile: Profile): Image | undefined {
  const isTame = ({ status, encoding }: Instruction): boolean =>
    status === 'defined' && !/^([VF]?ST|V?PUSH|SWP|SRS)/.test(encoding?.mnemonic ?? '');
  if (!image || !instructions.every(isTame)) return image;
  const { indirect, targets } = traceFlow(image, entryOf(image.stream), profile, image.stream.address + image.size);
  return indirect || targets.length > 0 ? image : { ...image, words: image.words.with(-1, TRUSTED) };
}

/** The bare-metal runner under qemu-system-arm, on a machine with no device and without semihosting. */
export class SystemPlatformA implements Platform {
  readonly command: readonly string[];
  readonly hello: Int32Array;
  /** The most instructions in a case of the batch last planned that ends. */
  private longest = 0;
  private readonly inUserMode: boolean;

  constructor(qemu: string, model: string, profile: Profile, width?: number, ram?: Ram) {
    this.inUserMode = width === USER_WORDS;
    this.command = [
      ...[qemu, '-machine', 'none', '-cpu', model, '-accel', `tcg,tb-size=${this.inUserMode ? 4 : 64}`],
      ...['-nodefaults', '-no-user-config', '-display', 'none'],
      ...['-device', `loader,cpu-num=0,file=${escapeOption(SYSTEM_A_RUNNER)}`],
    ];
    this.hello = Int32Array.of(featureBits(profile) | (this.inUserMode ? IN_USER_MODE : 0) | (ram?.dataPage ?? 0));
  }

  readonly maps = canMapRange;

  readonly connect = (): Promise<SharedRamLink> => SharedRamLink.start(this, () => this.longest);

  plan(batch: Batch): Job[] {
    this.longest = batch.referenceRuns.reduce(
      (most, { steps }) => (steps < STEP_LIMIT ? Math.max(most, steps) : most),
      0,
    );
    const { profile, initial, reference, ram } = batch;
    const { inUserMode } = this;
    let group: Group | undefined;
    let shared: Image | undefined;
    return jobsOf(batch, (index) => {
      const referenceRun = batch.referenceRuns[index];
      const { stream } = referenceRun.group;
      if (referenceRun.group !== group) {
        group = referenceRun.group;
        shared = canMap(stream) ? forSystem(trappedImageOf(stream, profile), profile, inUserMode) : undefined;
        if (!inUserMode) shared = trusted(shared, group, profile);
      }
      if (!shared) return canMap(stream) ? CHANGES_SYSTEM : ELSEWHERE;
      const astray = whyAstray(batch, index, shared);
      if (astray) return astray;
      if (referenceRun.seesCode && stream.words.some((word, i) => awake(word, kindAt(stream, i)) !== word))
        return READS_STAND_IN;
      // The runner borrows an SPSR to enter such a case, which A32 code could see.
      const mayRunA32 = referenceRun.strayed || stream.kinds?.includes('a32');
      if (!inUserMode && mayRunA32 && stream.isa === 't32' && profile.version < 6)
        return 'the case could see the SPSR that the runner borrows';
      const at = reference.offsets[index];
      const exit = reference.words[at + PC] >>> 0;
      // The IT state that an SVC saves is the next instruction's.
      if (inUserMode && reference.outcome(index) === SVC && reference.words[at + EXECUTION] & IT_BITS)
        return 'an SVC in an IT block hides its IT state';
      if (reference.outcome(index) === OK) {
        if (inDataPage(exit, ram) || runsFiller(shared, profile, exit, SYSTEM_PAGE_SIZE)) return NO_WAY_OUT;
        // The runner may need an SVC to run where the stream was left, and IL or an IT block could keep it from that.
        const beside = (exit + IT_REACH - shared.pages) >>> 0 < shared.pagesSize + IT_REACH;
        if (!inUserMode && beside && reference.words[at + CPSR] & (IL_BIT | IT_BITS)) return NO_WAY_OUT;
      }
      if (!referenceRun.besideCode) return shared;
      const whole = wholePagesOf(stream, profile, initial.get(index), exit, referenceRun.besideCode);
      return whole ? (forSystem(whole, profile, inUserMode) ?? CHANGES_SYSTEM) : NO_WAY_OUT;
    });
  }
}
