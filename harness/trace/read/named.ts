/** Logs of names and values in hex, as people print them. A record may take several lines, and other text is passed over. */
import { REGISTER_NAMES } from '../../../corpora/case/state-keys.ts';
import { range } from '../../../corpora/range.ts';
import { FPSCR, PC, SP, USER_WORDS, VECTORS, VPR } from '../../../emulator/state.ts';
import { list } from '../../../reports/view/words.ts';
import { LogError, type LogFormat, type LogRecord, PSR, SHOWN_SPSR } from '../record.ts';
import { DIGITS, isBlank, LineReader } from './lines.ts';

/** Where a value goes: a word of the record, or one of these. */
const WORD = USER_WORDS;
/** Where a log has both `pc` and `r15`, the first is the instruction's own address. */
const ADDRESS = WORD + 1;
const XPSR = WORD + 2;
export const SHOWN_VPR = WORD + 3;
const DOUBLES = WORD + 4;

const [COLON, EQUALS, BAR, OPEN, CLOSE, QUOTE, DOLLAR, BRACKET, ZERO, X] = Buffer.from(':=|()"$[0x');

/** By character, its place among those that names are made of, or 0. */
const LETTERS = Uint8Array.from(
  { length: 256 },
  (_, code) => '0123456789abcdefghijklmnopqrstuvwxyz_'.indexOf(String.fromCharCode(code).toLowerCase()) + 1,
);

/** Names are looked up letter by letter, in rows that each stand for the start of a name. */
const ROW = 64;
/** No name starts so. Its row leads nowhere else. */
const NO_NAME = 0;
const ROOT = ROW;

/** A row has the next row for each letter. Before those it has the place of the name that ends there, or -1. */
function rowsOf(names: readonly [string, number][]): Int16Array {
  const newRow = (): number[] => [-1, ...new Array(ROW - 1).fill(NO_NAME)];
  const rows = [...newRow(), ...newRow()];
  for (const [name, place] of names) {
    let row = ROOT;
    for (const code of Buffer.from(name)) {
      rows[row + LETTERS[code]] ||= rows.push(...newRow()) - ROW;
      row = rows[row + LETTERS[code]];
    }
    rows[row] = place;
  }
  return Int16Array.from(rows);
}

function numbered(prefix: string, count: number, first: number): [string, number][] {
  return range(0, count).flatMap((n): [string, number][] => [
    [`${prefix}${n}`, first + n],
    [`${prefix}${String(n).padStart(2, '0')}`, first + n],
  ]);
}

const OTHER_NAMES = { sb: 9, sl: 10, fp: 11, ip: 12, sp: 13, lr: 14, pc: ADDRESS, cpsr: PSR, psr: PSR, xpsr: XPSR };
const WORD_NAMES = ['op', 'opc', 'opcode', 'instr', 'insn', 'inst', 'ins', 'instruction', 'word', 'code'];
const NAMES = rowsOf([
  ...numbered('r', 16, 0),
  ...numbered('s', 64, VECTORS),
  ...numbered('d', 32, DOUBLES),
  ...Object.entries({ ...OTHER_NAMES, spsr: SHOWN_SPSR, fpscr: FPSCR, vpr: SHOWN_VPR }),
  ...WORD_NAMES.map((name): [string, number] => [name, WORD]),
]);

/** A Game Boy Advance keeps its stacks in the 32 KiB at 0x03000000. */
function isOnGba({ words }: LogRecord): boolean {
  return words[SP] > 0x03000000 && words[SP] <= 0x03008000;
}

export class NamedReader extends LineReader {
  readonly format: LogFormat = {
    name: 'named',
    product: 'log',
    unit: 'line',
    cpu: 'armv8-a',
    pcLeads: [0, 2, 1],
    notes: [],
  };
  /** By place, the line on which the present record has given it, or 0. */
  protected readonly given = new Int32Array(DOUBLES + 32);
  private isOpen = false;
  private records = 0;
  private address = 0;
  /** The last value runs into the end of the log, and is shorter than a word. */
  private mayBeCut = false;
  private padsValues = true;

  override end(): void {
    super.end();
    if (!this.isOpen) return;
    const isCut = !this.isWhole() || (this.mayBeCut && this.padsValues);
    if (isCut && this.records > 0) this.noteCut(this.record.line);
    else this.close();
  }

  protected read(bytes: Buffer, start: number, end: number): void {
    let followsBar = false;
    for (let at = start; at < end; ) {
      const first = at;
      let row = ROOT;
      for (; at < end && LETTERS[bytes[at]] > 0; at++) {
        row = NAMES[row + LETTERS[bytes[at]]];
        // As in r[0].
        if (at === first && bytes[at + 1] === BRACKET) at++;
      }
      if (at === first) {
        if (!isBlank(bytes[at])) followsBar = bytes[at] === BAR;
        at++;
        continue;
      }
      const place = NAMES[row];
      if (place >= 0) at = this.readUsual(place, bytes, at, end) || this.readValue(place, bytes, first, at, end);
      else if (bytes[at] === COLON) at = this.readListing(bytes, first, at, end, followsBar);
      followsBar = false;
    }
  }

  /** Hands the record over, if one has begun. */
  protected close(): void {
    const { record, given } = this;
    if (!this.isOpen) return;
    if (!this.isWhole())
      throw new LogError(record.line, `the record that starts here lacks ${list(this.missing(), 6)}`);
    if (given[ADDRESS]) record.words[PC] = this.address;
    if (given[XPSR] && this.format.cpu === 'armv8-a') this.format.cpu = 'cortex-m7';
    else if (this.records === 0 && !given[XPSR] && isOnGba(record)) this.format.cpu = 'arm7tdmi';
    record.hasWord = given[WORD] > 0;
    record.hasSpsr = given[SHOWN_SPSR] > 0;
    let count = 0;
    while (given[FPSCR] && count < 64 && (given[VECTORS + count] || given[DOUBLES + (count >> 1)])) count++;
    if (given[SHOWN_VPR]) this.format.cpu = 'cortex-m55';
    record.vectorWords = count + Number(count === 32 && given[SHOWN_VPR] > 0);
    this.records++;
    this.sink(record);
    if (record.accesses.length > 0) record.accesses = [];
    this.drop();
  }

  private drop(): void {
    this.given.fill(0);
    this.isOpen = false;
  }

  private has(word: number): boolean {
    const { given } = this;
    return given[word] > 0 || (word === PC && given[ADDRESS] > 0) || (word === PSR && given[XPSR] > 0);
  }

  private isWhole(): boolean {
    for (let word = 0; word <= PSR; word++) if (!this.has(word)) return false;
    return true;
  }

  private missing(): string[] {
    return [...REGISTER_NAMES, 'cpsr (or xpsr)'].filter((_, word) => !this.has(word));
  }

  /** A name that comes again starts the next record. Returns whether its value is to be taken. */
  private claim(place: number): boolean {
    const { given, line } = this;
    if (given[place] > 0) {
      const isWhole = this.isWhole();
      if (given[place] === line || (!isWhole && place === ADDRESS && !given[0])) return false;
      // What comes before the first whole record may be a banner.
      if (!isWhole && this.records === 0 && !given[0]) this.drop();
      else this.close();
    } else if (
      place === 0 &&
      this.records === 0 &&
      !given[1] &&
      [12, FPSCR].some((n) => given[n] > 0 && given[n] < line)
    ) {
      // The log starts in the middle of a record.
      this.drop();
    }
    if (!this.isOpen) this.record.line = line;
    this.isOpen = true;
    given[place] = line;
    return true;
  }

  /** The quick way for "=0000002a" or ": 0000002a" within a record. Returns where to go on, or 0 for any other text. */
  private readUsual(place: number, bytes: Buffer, after: number, end: number): number {
    if (place === 0 || place > PSR || !this.isOpen || this.given[place] > 0) return 0;
    if (bytes[after] !== COLON && bytes[after] !== EQUALS) return 0;
    const start = after + (isBlank(bytes[after + 1]) ? 2 : 1);
    const last = this.hexAt(bytes, start, end);
    if (last !== start + 8 || last >= end || LETTERS[bytes[last]] > 0) return 0;
    this.given[place] = this.line;
    this.record.words[place] = this.value;
    return last;
  }

  /** Reads what follows a name, if that is a value. Returns where to go on. */
  private readValue(place: number, bytes: Buffer, name: number, after: number, end: number): number {
    let at = after;
    let isAssigned = false;
    for (; at < end; at++) {
      const code = bytes[at];
      if (code === COLON || code === EQUALS) isAssigned = true;
      else if (code === OPEN) while (at < end && bytes[at] !== CLOSE) at++;
      else if (!isBlank(code) && code !== QUOTE && code !== DOLLAR && code !== BRACKET + 2) break;
    }
    const isMarked = bytes[at] === ZERO && (bytes[at + 1] | 32) === X;
    if (isMarked) at += 2;
    const last = this.hexAt(bytes, at, end);
    const { value, record } = this;
    const digits = last - at;
    if (digits <= 0 || (last < end && LETTERS[bytes[last]] > 0) || !(isAssigned || isMarked || digits >= 8))
      return after;
    // As in "opcode: add r0, r1".
    if (place === WORD && digits < 4 && !isMarked && DIGITS[bytes[at]] > 9) return after;
    if (digits > (place >= DOUBLES ? 16 : 8)) {
      const text = bytes.toString('latin1', name, last).slice(0, 60);
      throw new LogError(this.line, `"${text}" is too long for the register; values must be in hex`);
    }
    if (!this.claim(place)) return last;
    if (this.isUnfinished && last === end) this.mayBeCut = digits < (place === WORD ? 4 : place >= DOUBLES ? 16 : 8);
    else if (digits < 8 && place !== WORD) this.padsValues = false;
    if (place === WORD) return this.readWord(bytes, at, end);
    if (place === ADDRESS) this.address = value;
    else if (place < DOUBLES) record.words[place === XPSR ? PSR : place === SHOWN_VPR ? VPR : place] = value;
    else {
      this.hexAt(bytes, at, last - 8);
      record.words.set([value, this.value], VECTORS + 2 * (place - DOUBLES));
    }
    return last;
  }

  /** A wide T32 instruction may be given as two halfwords. */
  private readWord(bytes: Buffer, start: number, end: number): number {
    const last = this.hexAt(bytes, start, end);
    const first = this.value;
    const isHalf = last === start + 4 && first >= 0xe800 && bytes[last] === 32;
    const hasSecond = isHalf && this.hexAt(bytes, last + 1, end) === last + 5;
    this.record.word = hasSecond ? (first << 16) | this.value : first;
    return hasSecond ? last + 5 : last;
  }

  /** "ADDRESS: WORD" as in a listing, or "| WORD:" as mGBA has it. */
  private readListing(bytes: Buffer, start: number, colon: number, end: number, followsBar: boolean): number {
    const first = (bytes[start + 1] | 32) === X ? start + 2 : start;
    if (this.hexAt(bytes, first, colon) !== colon) return colon;
    const address = this.value;
    let at = colon + 1;
    while (isBlank(bytes[at])) at++;
    if (bytes[at] === ZERO && (bytes[at + 1] | 32) === X) at += 2;
    const last = this.hexAt(bytes, at, end);
    const isWord = (last === at + 4 || last === at + 8) && !(last < end && LETTERS[bytes[last]] > 0);
    if (isWord && colon === first + 8 && this.claim(WORD)) {
      if (this.claim(ADDRESS)) this.address = address;
      return this.readWord(bytes, at, end);
    }
    if (followsBar && (colon === first + 4 || colon === first + 8) && this.claim(WORD)) this.record.word = address;
    return colon;
  }
}
