/** A user's program as it lies in memory. Unlike `exec`, this takes firmware and shared libraries too. */
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { InputError, messageOf } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';

export interface Area {
  readonly address: number;
  readonly bytes: Buffer;
  readonly executable: boolean;
}

/** Bit 0 of the address is set for T32. Only a function has a name. */
export interface CodeSymbol {
  readonly address: number;
  readonly name?: string;
}

export interface ProgramImage {
  readonly file: Buffer;
  readonly areas: readonly Area[];
  /** As a mark's address. A flat binary has none. */
  readonly entry?: number;
  /** Where its symbols say that code starts, in order. */
  readonly marks: readonly CodeSymbol[];
  /** Where they say that data starts. */
  readonly dataStarts: ReadonlySet<number>;
}

const LARGEST_FILE = 64 << 20;
const ELF_MAGIC = 0x464c457f;
const EM_ARM = 40;
const PT_LOAD = 1;
const SYMBOL_TABLES = [2, 11];
const STT_FUNC = 2;
const LONGEST_NAME = 80;

function check(holds: boolean, problem: string): void {
  if (!holds) throw new InputError(problem);
}

function part(file: Buffer, offset: number, size: number, what: string): Buffer {
  check(size === 0 || offset + size <= file.length, `${what} runs past the end of the file`);
  return file.subarray(offset, offset + size);
}

/** The entries of a table, each as its first `count` words. */
function rows(table: Buffer, size: number, count: number): number[][] {
  const word = (row: number, i: number): number => table.readUInt32LE(row * size + 4 * i);
  return Array.from({ length: table.length / size }, (_, row) => Array.from({ length: count }, (_, i) => word(row, i)));
}

function symbolsOf(file: Buffer): Pick<ProgramImage, 'marks' | 'dataStarts'> {
  const sections = rows(part(file, file.readUInt32LE(32), 40 * file.readUInt16LE(48), 'the section table'), 40, 7);
  const contents = (section: number[] = []): Buffer => part(file, section[4] ?? 0, section[5] ?? 0, 'a symbol table');
  const marks: CodeSymbol[] = [];
  const dataStarts = new Set<number>();
  for (const type of SYMBOL_TABLES) {
    const table = sections.find((section) => section[1] === type);
    const names = contents(table && sections[table[6]]);
    for (const [at, address, , info] of rows(contents(table), 16, 4)) {
      const [name] = names.toString('utf8', at, at + LONGEST_NAME).split('\0', 1);
      const kind = /^\$([atd])(\.|$)/.exec(name)?.[1];
      if (info >>> 16 === 0) continue;
      if (kind === 'd') dataStarts.add(address);
      else if (kind) marks.push({ address: address + Number(kind === 't') });
      else if ((info & 15) === STT_FUNC) marks.push({ address, name });
    }
  }
  return { marks: marks.sort((a, b) => a.address - b.address), dataStarts };
}

function parseElf(file: Buffer): ProgramImage {
  part(file, 0, 52, 'the ELF header');
  check(file[4] === 1 && file.readUInt16LE(18) === EM_ARM && file[5] === 1, 'not a little-endian 32-bit Arm program');
  const headers = rows(part(file, file.readUInt32LE(28), 32 * file.readUInt16LE(44), 'the segment table'), 32, 7);
  const areas = headers.flatMap(([type, offset, address, stored, size, , flags]): Area[] => {
    if (type !== PT_LOAD || size === 0) return [];
    check(Math.max(address, stored) + size <= 2 ** 32, 'a segment runs past the end of the address space');
    const bytes = part(file, offset, size, 'a segment');
    // Firmware copies its data from where that is stored.
    const copy = stored === address ? [] : [{ address: stored, bytes, executable: false }];
    return [...copy, { address, bytes, executable: (flags & 1) === 1 }];
  });
  check(
    areas.some((area) => area.executable),
    'it has no executable segment; link it first',
  );
  check(areas.reduce((sum, { bytes }) => sum + bytes.length, 0) <= 2 * LARGEST_FILE, 'its segments are too large');
  return { file, areas, entry: file.readUInt32LE(24), ...symbolsOf(file) };
}

/** An ELF file, or with `address` a flat binary. */
export function parseImage(file: Buffer, address?: number): ProgramImage {
  if (file.length >= 4 && file.readUInt32LE(0) === ELF_MAGIC) {
    check(address === undefined, 'an ELF file says where it lies, so give no address');
    return parseElf(file);
  }
  if (address === undefined)
    throw new InputError('not an ELF file; for a flat binary add its address, as in @0x08000000');
  check(file.length > 0, 'it is empty');
  check(address % 4 === 0, `${hex(address)} is not a multiple of 4`);
  check(address + file.length <= 2 ** 32, 'it runs past the end of the address space');
  return { file, areas: [{ address, bytes: file, executable: true }], marks: [], dataStarts: new Set() };
}

export function readImage(path: string, address?: number): ProgramImage {
  try {
    const stats = statSync(path);
    check(stats.isFile(), 'not a regular file');
    check(stats.size <= LARGEST_FILE, `larger than the limit of ${LARGEST_FILE >> 20} MiB`);
    return parseImage(readFileSync(path), address);
  } catch (error) {
    throw new InputError(
      `${path}: ${(error as NodeJS.ErrnoException).code === 'ENOENT' ? 'no such file' : messageOf(error)}`,
    );
  }
}

export function digestOf({ file }: ProgramImage): string {
  return createHash('sha256').update(file).digest('hex');
}

/** The halfword of code at an address, if there is one. */
export function halfwordAt({ areas }: ProgramImage, address: number): number | undefined {
  const area = areas.find((a) => a.executable && address >= a.address && address + 2 <= a.address + a.bytes.length);
  return area?.bytes.readUInt16LE(address - area.address);
}

/** Such as "0x00010a3c main+0x1c". */
export function placeText({ marks }: ProgramImage, address: number): string {
  const owner = marks.findLast((mark) => mark.name && mark.address - (mark.address % 2) <= address);
  const offset = owner ? address - (owner.address - (owner.address % 2)) : 0;
  return `${hex(address)}${owner ? ` ${owner.name}${offset ? `+${hex(offset, 1)}` : ''}` : ''}`;
}
