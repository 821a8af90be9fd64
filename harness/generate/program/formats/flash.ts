/** Intel HEX and UF2, which are pieces of memory with their addresses. */
import { hex } from '../../../../corpora/text/hex.ts';
import type { Area, ProgramImage } from '../image.ts';
import { check } from './checks.ts';

type Piece = Pick<Area, 'address' | 'bytes'>;

const MOST_AREAS = 4096;
const [DATA, END, SEGMENT, START_SEGMENT, LINEAR, START_LINEAR] = [0, 1, 2, 3, 4, 5];
const UF2 = { size: 512, header: 32, start: [0x0a324655, 0x9e5d5157], end: 0x0ab16f30, payload: 476 };
/** The flags of a UF2 block that is not meant for flash, or is part of a file. */
const NOT_FLASH = 0x1001;

/** Joins the pieces that touch. Nothing says which of them are code, so all may be. */
function imageOf(file: Buffer, pieces: readonly Piece[], entry?: number): ProgramImage {
  const runs: { address: number; end: number; parts: Buffer[] }[] = [];
  for (const { address, bytes } of pieces
    .filter((piece) => piece.bytes.length > 0)
    .sort((a, b) => a.address - b.address)) {
    const last = runs.at(-1);
    check(address + bytes.length <= 2 ** 32, 'it runs past the end of the address space');
    check(address >= (last?.end ?? 0), `it gives the bytes at ${hex(address)} twice; does it hold two programs?`);
    if (last?.end === address) {
      last.parts.push(bytes);
      last.end += bytes.length;
    } else runs.push({ address, end: address + bytes.length, parts: [bytes] });
  }
  check(runs.length > 0, 'it holds no data');
  check(runs.length <= MOST_AREAS, `its data lies in more than ${MOST_AREAS} separate pieces`);
  const areas = runs.map(({ address, parts }) => ({ address, bytes: Buffer.concat(parts), executable: true }));
  return { file, areas, entry, marks: [], dataStarts: new Set() };
}

/** The text of a file, which an editor may have given a byte-order mark or PowerShell made UTF-16. */
function textOf(file: Buffer): string {
  return file.toString(file[0] === 0xff && file[1] === 0xfe ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');
}

export function isIntelHex(file: Buffer): boolean {
  return /^\s*:[\da-f]{8}/i.test(textOf(file.subarray(0, 256)));
}

export function parseIntelHex(file: Buffer): ProgramImage {
  const pieces: Piece[] = [];
  let [base, isEnded] = [0, false];
  let entry: number | undefined;
  const lines = textOf(file).split(/\r\n?|\n/);
  for (const [i, line] of lines.entries()) {
    // DOS ends a text file with Ctrl-Z.
    const text = line.replace('\x1a', '').trim();
    if (text === '') continue;
    const require = (holds: boolean, problem: string): void => check(holds, `line ${i + 1}: ${problem}`);
    require(text.length % 2 === 1 && /^:[\da-f]{10,520}$/i.test(text), 'this is no record of Intel HEX');
    const record = Buffer.from(text.slice(1), 'hex');
    const [size, type, bytes] = [record[0], record[3], record.subarray(4, -1)];
    require(bytes.length === size, `the record says ${size} bytes, and has ${bytes.length}`);
    require(record.reduce((sum, byte) => sum + byte, 0) % 256 === 0, 'the checksum is wrong');
    require(type <= START_LINEAR, `Intel HEX has no record of type ${type}`);
    isEnded = type === END;
    if (type === DATA) pieces.push({ address: base + record.readUInt16BE(1), bytes });
    // Files are often joined as they are, so more may follow an end.
    else if (type === END) base = 0;
    else if (type === SEGMENT || type === LINEAR) {
      require(size === 2, 'an address record has 2 bytes');
      base = bytes.readUInt16BE() * (type === SEGMENT ? 0x10 : 0x10000);
    } else {
      require(size === 4, 'a start record has 4 bytes');
      entry = type === START_SEGMENT ? bytes.readUInt16BE() * 0x10 + bytes.readUInt16BE(2) : bytes.readUInt32BE();
    }
  }
  check(isEnded, 'it is cut off: its last record is not the end record');
  return imageOf(file, pieces, entry);
}

export function isUf2(file: Buffer): boolean {
  return file.length >= 8 && UF2.start.every((magic, i) => file.readUInt32LE(4 * i) === magic);
}

export function parseUf2(file: Buffer): ProgramImage {
  check(file.length % UF2.size === 0, `it is cut off: a UF2 file is whole blocks of ${UF2.size} bytes`);
  const pieces: Piece[] = [];
  for (let at = 0; at < file.length; at += UF2.size) {
    const block = file.subarray(at, at + UF2.size);
    const [flags, address, size, end] = [8, 12, 16, UF2.size - 4].map((offset) => block.readUInt32LE(offset));
    check(isUf2(block) && end === UF2.end && size <= UF2.payload, `the UF2 block at byte ${at} is damaged`);
    if (!(flags & NOT_FLASH)) pieces.push({ address, bytes: block.subarray(UF2.header, UF2.header + size) });
  }
  return imageOf(file, pieces);
}
