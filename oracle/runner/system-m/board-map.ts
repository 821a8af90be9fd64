/** A stream as the M-profile runner gets it. */
import { type Range, readByte, type State } from '../../../corpora/case/state.ts';
import { byteLength, offsetsOf, type Stream, writeStream } from '../../../corpora/case/stream.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { canReturn } from '../../../emulator/system/m/return.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Group } from '../../batch.ts';
import type { Image } from '../image.ts';

/** Two BKPTs, which no IT block can skip. */
const TRAPS = 0xbeffbeff | 0;
/** The gate and the probe lie this far from the stream's start, well within reach of a narrow branch. */
const GATE_DISTANCE = 0x600;
const GATE_BYTES = 24;
const MAX_PROBED_BYTES = 0x1e0;

/** Flags of a plan, besides its ending. The first has QEMU translate the stream again. */
export const AFRESH = 4;
/** The MPU is as the case has it, and so hides none of the board. */
export const OWN_MPU = 8;
export const WRITABLE = 16;

export function overlaps({ address, size }: Range, start: number, length: number): boolean {
  return start < address + size && address < start + length;
}

/** A VSCCLRM that starts above D16, or at an odd S register with nothing to clear. */
function abortsQemu({ encoding, fields: { D, Vd, regs }, status }: Instruction): boolean {
  if (encoding?.mnemonic !== 'VSCCLRM' || status === 'undefined') return false;
  return D === 1 && (encoding.name === 'VSCCLRM_T1' ? Vd > 0 : regs === 0);
}

export class BoardMap {
  readonly pages: Range;
  readonly gate: Range;
  /** The address of the only instruction that can return from an exception, or 0. */
  readonly returner: number;
  /** Whether other instructions stand in for some, which a case must then not see. */
  readonly altered: boolean;
  readonly size: number;
  /**
   * Whether an IT block or the state may decide which instruction starts the FP context. QEMU links blocks of code as the first
   * case ran them, so the next would find a context, or none, that was not its own.
   */
  readonly maySkipFp: boolean;
  /** Whether the stream could end the FP context. */
  readonly writesSpecial: boolean;
  /** Whether it has a TT, which would show the runner's MPU. */
  readonly testsTargets: boolean;
  /** Whether QEMU would fail an assertion in translating it. */
  readonly abortsQemu: boolean;
  private readonly stream: Stream;
  readonly calls: readonly number[];
  private readonly privileged: boolean;
  private readonly images = new Map<number, Image>();

  constructor({ stream, instructions }: Group, privileged: boolean, loadsPcOnHint: boolean) {
    const { address } = stream;
    const offsets = offsetsOf(stream);
    const addressesOf = (test: (instruction: Instruction) => boolean): number[] =>
      instructions.flatMap((instruction, i) => (test(instruction) ? address + offsets[i] : []));
    this.testsTargets = instructions.some(({ encoding }) => encoding?.mnemonic.startsWith('TT'));
    // That load would lock QEMU up with privileged state, and run the board's own memory where TT has the MPU off.
    const replacesHints = loadsPcOnHint && (privileged || this.testsTargets);
    const words = instructions.map(({ encoding, word, size }) => {
      // QEMU would wait for an interrupt, and could not be given one without taking it. YIELD stands in.
      if (encoding?.mnemonic === 'WFI') return word ^ (size === 2 ? 0x20 : 2);
      // PLD stands in. Other cases still run and count the hint.
      if (replacesHints && encoding?.name.startsWith('HINT_write')) return word & ~0x00200000;
      // Without privileged state the result is the state before the SVC, which a UDF leaves as it is.
      return encoding?.mnemonic === 'SVC' && !privileged ? 0xde00 : word;
    });
    const returners = addressesOf(canReturn);
    const first = address - (address % PAGE_SIZE);
    this.stream = { ...stream, words };
    this.size = byteLength(stream);
    this.privileged = privileged;
    this.calls = addressesOf(({ encoding }) => encoding?.mnemonic === 'SVC');
    // The runner replaces an SVC too, when it has to tell whether that escalated.
    this.altered = this.calls.length > 0 || words.some((word, i) => word !== stream.words[i]);
    const fp = instructions.filter(({ encoding }) => encoding?.features.includes('fp'));
    this.maySkipFp = privileged && fp.some(({ context, encoding }) => context.inITBlock || encoding?.rules.fpCheck);
    this.writesSpecial = instructions.some(({ encoding }) => encoding?.rules.privileged);

    this.abortsQemu = instructions.some(abortsQemu);
    this.returner = returners.length === 1 ? returners[0] : 0;
    this.pages = { address: first, size: Math.ceil((address + this.size - first) / PAGE_SIZE) * PAGE_SIZE };
    const distance = address - first < GATE_DISTANCE ? GATE_DISTANCE : -GATE_DISTANCE;
    this.gate = { address: (address + distance) & ~3, size: GATE_BYTES };
  }

  fits(holdsCode: (page: number) => boolean): boolean {
    const { pages, gate, stream, size } = this;
    const last = pages.address + pages.size - PAGE_SIZE;
    return holdsCode(pages.address) && holdsCode(last) && !overlaps(gate, stream.address, size + 2);
  }

  /** Whether a probe can follow the stream. */
  get takesProbe(): boolean {
    return this.size <= MAX_PROBED_BYTES && overlaps(this.pages, this.stream.address + this.size, 2);
  }

  image(flags: number, itState: number): Image {
    const key = (flags << 8) | itState;
    const image = this.images.get(key) ?? this.imageWith(flags, itState, { address: this.stream.address, size: 0 });
    this.images.set(key, image);
    return image;
  }

  /** An image that also has the bytes which the case reads beside its stream. An IT before it gives its IT state. */
  imageWith(flags: number, itState: number, read: Range, initial?: State): Image {
    const { stream, size, pages, privileged, calls } = this;
    const entry = stream.address - (itState ? 2 : 0);
    const address = Math.min(entry, read.address) & ~3;
    const count = Math.ceil((Math.max(stream.address + size, read.address + read.size) - address) / 4);
    const words = new Int32Array(count + 5).fill(TRAPS);
    const view = new DataView(words.buffer);
    for (let at = read.address; initial && at < read.address + read.size; at++) {
      view.setUint8(at - address, readByte(initial, at));
    }
    writeStream(stream, view, stream.address - address);
    if (itState) view.setUint16(entry - address, 0xbf00 | itState, true);
    // `struct plan` of state.h.
    words.set([flags, this.gate.address, entry, privileged ? calls.length : 0, this.returner], count);
    const where = { address, pages: pages.address, pagesSize: pages.size };
    return { stream, size, words, ...where, filler: TRAPS, calls: privileged ? [] : calls };
  }
}
