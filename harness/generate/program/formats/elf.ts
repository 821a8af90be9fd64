/** Linked ELF files, object files, and archives of those. */
import { InputError, messageOf } from '../../../../corpora/text/errors.ts';
import { quote } from '../../../../corpora/text/key-error.ts';
import type { Area, CodeSymbol, ProgramImage } from '../image.ts';
import { check, LARGEST_FILE, part } from './checks.ts';

const ELF_MAGIC = 0x464c457f;
const ET_REL = 1;
const EM_ARM = 40;
const PT_LOAD = 1;
const [SHT_PROGBITS, SHT_REL] = [1, 9];
const SHF_EXECINSTR = 4;
const SYMBOL_TABLES = [2, 11];
const STT_FUNC = 2;
const LONGEST_NAME = 80;
/** Where the code of objects is laid out. */
const OBJECTS_ADDRESS = 0x10000;
const MEMBER_HEADER = 60;

export function isElf(file: Buffer): boolean {
  return file.length >= 4 && file.readUInt32LE(0) === ELF_MAGIC;
}

export function isArchive(file: Buffer): boolean {
  return /^!<(arch|thin)>\n/.test(file.toString('latin1', 0, 8));
}

/** The entries of a table, each as its first `count` words. */
function rows(table: Buffer, size: number, count: number): number[][] {
  const word = (row: number, i: number): number => table.readUInt32LE(row * size + 4 * i);
  return Array.from({ length: table.length / size }, (_, row) => Array.from({ length: count }, (_, i) => word(row, i)));
}

function sectionsOf(file: Buffer): number[][] {
  return rows(part(file, file.readUInt32LE(32), 40 * file.readUInt16LE(48), 'the section table'), 40, 8);
}

/** `baseOf` gives the address from which a section's symbols count, or nothing to leave them out. */
function symbolsOf(
  file: Buffer,
  baseOf: (section: number) => number | undefined,
): Pick<ProgramImage, 'marks' | 'dataStarts'> {
  const sections = sectionsOf(file);
  const contents = (section: number[] = []): Buffer => part(file, section[4] ?? 0, section[5] ?? 0, 'a symbol table');
  const marks: CodeSymbol[] = [];
  const dataStarts = new Set<number>();
  for (const type of SYMBOL_TABLES) {
    const table = sections.find((section) => section[1] === type);
    const names = contents(table && sections[table[6]]);
    for (const [at, value, , info] of rows(contents(table), 16, 4)) {
      const [name] = names.toString('utf8', at, at + LONGEST_NAME).split('\0', 1);
      const kind = /^\$([atd])(\.|$)/.exec(name)?.[1];
      const base = baseOf(info >>> 16);
      if (base === undefined) continue;
      const address = base + value;
      if (kind === 'd') dataStarts.add(address);
      else if (kind) marks.push({ address: address + Number(kind === 't') });
      else if ((info & 15) === STT_FUNC) marks.push({ address, name });
    }
  }
  return { marks: marks.sort((a, b) => a.address - b.address), dataStarts };
}

function checkHeader(file: Buffer): void {
  part(file, 0, 52, 'the ELF header');
  check(file[4] === 1 && file.readUInt16LE(18) === EM_ARM && file[5] === 1, 'not a little-endian 32-bit Arm program');
}

export function parseElf(file: Buffer): ProgramImage {
  checkHeader(file);
  if (file.readUInt16LE(16) === ET_REL) return layOut(file, [['', file]]);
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
    'it has no executable segment',
  );
  check(areas.reduce((sum, { bytes }) => sum + bytes.length, 0) <= 2 * LARGEST_FILE, 'its segments are too large');
  return {
    file,
    areas,
    entry: file.readUInt32LE(24),
    ...symbolsOf(file, (section) => (section === 0 ? undefined : 0)),
  };
}

/**
 * A call that is not linked yet leads to itself, and would never end. By the type of its relocation, these make it
 * lead to the next instruction.
 */
function toNextInstruction(type: number, word: number): number {
  if ([1, 28, 29].includes(type)) return word | 0xffffff;
  if ([10, 30].includes(type)) return (word & 0xd000f800) | 0x28000000;
  return type === 51 ? word & 0xd000fbc0 : word;
}

/** The code sections of object files, one after another with a word of data between them. */
function layOut(file: Buffer, objects: readonly (readonly [name: string, bytes: Buffer])[]): ProgramImage {
  const pieces: Buffer[] = [];
  const marks: CodeSymbol[][] = [];
  const dataStarts = new Set<number>();
  let end = OBJECTS_ADDRESS;
  const add = (object: Buffer): void => {
    checkHeader(object);
    const sections = sectionsOf(object);
    const placed = new Map<number, { address: number; bytes: Buffer }>();
    for (const [index, [, type, flags, , offset, size]] of sections.entries()) {
      if (type !== SHT_PROGBITS || !(flags & SHF_EXECINSTR) || size === 0) continue;
      const code = part(object, offset, size, 'a section');
      const bytes = Buffer.concat([code], size + (-size & 3) + 4);
      placed.set(index, { address: end, bytes });
      pieces.push(bytes);
      dataStarts.add(end + size);
      end += bytes.length;
      check(end <= 2 * LARGEST_FILE, 'its sections are too large');
    }
    for (const [, type, , , offset, size, , target] of sections) {
      const bytes = type === SHT_REL ? placed.get(target)?.bytes : undefined;
      if (!bytes) continue;
      for (const [at, info] of rows(part(object, offset, size, 'a table of relocations'), 8, 2))
        if (at + 4 <= bytes.length) bytes.writeInt32LE(toNextInstruction(info & 0xff, bytes.readInt32LE(at)), at);
    }
    const symbols = symbolsOf(object, (section) => placed.get(section)?.address);
    marks.push([...symbols.marks]);
    for (const address of symbols.dataStarts) dataStarts.add(address);
  };
  for (const [name, object] of objects) {
    try {
      add(object);
    } catch (error) {
      throw name && error instanceof InputError ? new InputError(`its member ${name}: ${messageOf(error)}`) : error;
    }
  }
  check(pieces.length > 0, 'it holds no machine code; objects built with -flto have none');
  const areas = [{ address: OBJECTS_ADDRESS, bytes: Buffer.concat(pieces), executable: true }];
  return { file, areas, marks: marks.flat(), dataStarts, isUnlinked: true };
}

/** A static library. Members that are no ELF files, such as its index, are passed over. */
export function parseArchive(file: Buffer): ProgramImage {
  check(
    file.toString('latin1', 2, 6) === 'arch',
    'a thin archive holds only the names of its objects; give one of those',
  );
  const objects: [string, Buffer][] = [];
  let longNames = '';
  for (let at = 8; at < file.length; ) {
    const header = part(file, at, MEMBER_HEADER, "a member's header").toString('latin1');
    const [title, size] = [header.slice(0, 16).trim(), Number(/^(\d+) *`\n$/.exec(header.slice(48))?.[1])];
    check(size >= 0, `the member's header at byte ${at} is damaged`);
    const body = part(file, at + MEMBER_HEADER, size, 'a member');
    if (title === '//') longNames = body.toString('latin1');
    // BSD puts a long name before the contents, and GNU into a member of its own.
    const skip = Number(/^#1\/(\d+)$/.exec(title)?.[1] ?? 0);
    const start = Number(/^\/(\d+)$/.exec(title)?.[1]);
    const name = start >= 0 ? longNames.slice(start, start + LONGEST_NAME) : body.toString('latin1', 0, skip) || title;
    if (isElf(body.subarray(skip))) objects.push([quote(name.split(/[/\0]/, 1)[0]), body.subarray(skip)]);
    at += MEMBER_HEADER + size + (size % 2);
  }
  return layOut(file, objects);
}
