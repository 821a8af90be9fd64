/** QEMU's `-d in_asm,cpu,nochain`, with or without `fpu`. It lists code only when it translates it. */
import { isWide } from '../../../emulator/bits.ts';
import { FPSCR, VECTORS } from '../../../emulator/state.ts';
import { FETCHES, type LogFormat } from '../record.ts';
import { DIGITS } from './lines.ts';
import { NamedReader, SHOWN_VPR } from './named.ts';

export const QEMU_LINES = /^R00=[\da-f]{8} R01=[\s\S]*?^X?PSR=/m;

const LISTED = /^0x([\da-f]+):(?: +([\da-f]{8}|[\da-f]{4}(?: [\da-f]{4})?)(?!\S))?/;
const [R, P, X, F, V, S, I, O, ZERO, SPACE] = Buffer.from('RPXFVsIO0 ');

export class QemuReader extends NamedReader {
  override readonly format: LogFormat = {
    name: 'qemu',
    product: 'qemu',
    unit: 'line',
    cpu: 'armv8-a',
    pcLeads: [0],
    notes: [],
  };
  /** How many instructions the present block has listed, and where the last was. */
  private listed = 0;
  private listedAt = 0;
  private hasBegun = false;
  /** Once the log has ended: the word that its whole records end with, if they have FP registers. */
  private lastShown: number | undefined;

  override end(): void {
    const { vectorWords } = this.record;
    if (vectorWords > 0) this.lastShown = vectorWords === 33 ? SHOWN_VPR : FPSCR;
    super.end();
  }

  protected override read(bytes: Buffer, start: number, end: number): void {
    const first = bytes[start];
    // A log that is cut out of another may start in the middle of a record.
    this.hasBegun ||= /^(R00=|IN:|0x)/.test(bytes.toString('latin1', start, start + 4));
    if (!this.hasBegun) return;
    if (first === S && DIGITS[bytes[start + 1]] >= 0 && end - start >= 25) this.readSingles(bytes, start);
    else if (first === R ? DIGITS[bytes[start + 1]] >= 0 : first === P || first === X || first === F || first === V) {
      super.read(bytes, start, end);
      if (first === X) this.readSecurity(bytes, start, end);
    } else if (first === I && bytes[start + 2] === 58) {
      this.close();
      this.listed = 0;
    } else if (first === ZERO || first === O) this.readCode(bytes.toString('latin1', start, end));
  }

  protected override close(): void {
    if (this.lastShown && !this.given[this.lastShown] && this.given[0]) this.noteCut(this.record.line);
    else super.close();
  }

  /** "s00=… s01=… d00=…", which makes up most of a log with `fpu`. */
  private readSingles(bytes: Buffer, start: number): void {
    const word = VECTORS + ((10 * DIGITS[bytes[start + 1]] + DIGITS[bytes[start + 2]]) & 62);
    for (let i = 0; i < 2; i++) {
      const at = start + 4 + 13 * i;
      if (this.hexAt(bytes, at, at + 8) !== at + 8) return;
      this.record.words[word + i] = this.value;
      this.given[word + i] = this.line;
    }
  }

  /** "XPSR=41000000 -Z-- T S priv-thread", where only a CPU with the Security Extension has the S or an NS. */
  private readSecurity(bytes: Buffer, start: number, end: number): void {
    const hasState = bytes[start + 21] < 97;
    if (hasState && end > start + 23 && this.format.cpu !== 'cortex-m55') this.format.cpu = 'cortex-m33';
    const mode = bytes[start + (!hasState ? 21 : bytes[start + 22] === SPACE ? 23 : 24)];
    this.record.isPrivileged = mode === 112 ? true : mode === 117 ? false : undefined;
  }

  /** Without a disassembler, QEMU gives an address and then bytes on lines that start with OBJD-T. */
  private readCode(text: string): void {
    const { accesses } = this.record;
    for (const byte of /^OBJD-T: ([\da-f]+)/.exec(text)?.[1].match(/../g) ?? []) {
      accesses.push(this.listedAt++ | 0, FETCHES | 1, Number.parseInt(byte, 16));
    }
    const [, address, word] = LISTED.exec(text) ?? [];
    if (address === undefined) return;
    this.listedAt = Number.parseInt(address, 16);
    if (word === undefined) return;
    for (const [i, part] of word.split(' ').entries()) {
      accesses.push((this.listedAt + 2 * i) | 0, FETCHES | (part.length / 2), Number.parseInt(part, 16) | 0);
    }
    // A wide instruction that the disassembler lacks is listed as two.
    const isHalf = word.length === 4 && isWide(Number.parseInt(word, 16));
    if (!isHalf && ++this.listed > 1) this.format.blocks = true;
    else this.format.blocks ??= false;
  }
}
