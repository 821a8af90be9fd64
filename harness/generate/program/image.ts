/** A user's program as it lies in memory. Unlike `exec`, this takes firmware and shared libraries too. */
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { InputError, messageOf } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { check, LARGEST_FILE } from './formats/checks.ts';
import { isArchive, isElf, parseArchive, parseElf } from './formats/elf.ts';
import { isIntelHex, isUf2, parseIntelHex, parseUf2 } from './formats/flash.ts';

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
  /** It is made of object files, and so cannot run. */
  readonly isUnlinked?: boolean;
}

/** The formats that say where their contents lie. */
const FORMATS = [
  { name: 'an ELF file', matches: isElf, parse: parseElf },
  { name: 'an archive', matches: isArchive, parse: parseArchive },
  { name: 'an Intel HEX file', matches: isIntelHex, parse: parseIntelHex },
  { name: 'a UF2 file', matches: isUf2, parse: parseUf2 },
];

/** Code is never all printable for this many bytes. */
const TEXT_BYTES = 32;

function isText(file: Buffer): boolean {
  return file.length >= TEXT_BYTES && /^[\t\n\r -~]*$/.test(file.toString('latin1', 0, 4096));
}

/** A file in one of those formats, or with `address` a flat binary. */
export function parseImage(file: Buffer, address?: number): ProgramImage {
  check(file.length > 0, 'it is empty');
  const format = FORMATS.find(({ matches }) => matches(file));
  if (format) {
    check(address === undefined, `${format.name} says where it lies, so give no address`);
    return format.parse(file);
  }
  check(!isText(file), 'it is text, but no Intel HEX; convert it with objcopy -O ihex, or give the ELF file');
  if (address === undefined)
    throw new InputError(
      'not an ELF file; nor an archive, Intel HEX or UF2. For a flat binary add its address, as in @0x08000000',
    );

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
