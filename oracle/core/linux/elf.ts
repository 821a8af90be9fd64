import { readFileSync, statSync } from 'node:fs';
import { InputError, messageOf } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { EXECUTE, PAGE_SIZE, READ, WRITE } from '../../../emulator/memory.ts';
import { MAPPINGS_END, MEMORY_LIMIT, MIB } from './address-space.ts';

export const FILE_LIMIT = 256 * MIB;
export const PROGRAM_HEADER_SIZE = 32;

const HEADER_SIZE = 52;
const MAGIC = 0x464c457f;
const ET_EXEC = 2;
const ET_DYN = 3;
const EM_ARM = 40;
const PT_LOAD = 1;
const PT_INTERP = 3;
/** Where a position-independent program is put. */
const PIE_BASE = 0x400000;

export interface Segment {
  readonly address: number;
  /** The size in memory. What lies past `bytes` is zero. */
  readonly size: number;
  readonly bytes: Uint8Array;
  readonly permissions: number;
}

export interface Program {
  /** Bit 0 is set for T32. */
  readonly entry: number;
  readonly segments: readonly Segment[];
  /** Where the program headers lie once loaded, or 0. The C library finds its TLS image through them. */
  readonly headerAddress: number;
  readonly headerCount: number;
}

function check(holds: boolean, problem: string): void {
  if (!holds) throw new InputError(problem);
}

/** Returns what is added to every address in the file. */
function checkHeader(view: DataView): number {
  check(view.byteLength >= 4 && view.getUint32(0, true) === MAGIC, 'not an ELF file');
  check(view.byteLength >= HEADER_SIZE, 'the ELF header is cut short');
  check(view.getUint8(4) === 1, 'not a 32-bit program');
  check(view.getUint8(5) === 1, 'not a little-endian program');
  check(view.getUint16(18, true) === EM_ARM, 'not an Arm program');
  const type = view.getUint16(16, true);
  check(type === ET_EXEC || type === ET_DYN, 'not an executable; link it with -static');
  check(view.getUint8(39) !== 0, 'not an EABI program');
  check(view.getUint16(42, true) === PROGRAM_HEADER_SIZE, `program headers are not ${PROGRAM_HEADER_SIZE} bytes long`);
  return type === ET_DYN ? PIE_BASE : 0;
}

/** Reads a static 32-bit Arm executable. Anything else is an InputError. */
export function parseElf(file: Uint8Array): Program {
  const view = new DataView(file.buffer, file.byteOffset, file.byteLength);
  const base = checkHeader(view);
  const headers = view.getUint32(28, true);
  const headerCount = view.getUint16(44, true);
  check(headers + headerCount * PROGRAM_HEADER_SIZE <= file.length, 'the program headers run past the end of the file');

  const segments: Segment[] = [];
  let headerAddress = 0;
  let total = 0;
  for (let i = 0; i < headerCount; i++) {
    const [type, offset, linkedAt, , fileSize, size, flags] = Array.from({ length: 7 }, (_, word) =>
      view.getUint32(headers + i * PROGRAM_HEADER_SIZE + 4 * word, true),
    );
    check(type !== PT_INTERP, 'dynamically linked; link it with -static');
    if (type !== PT_LOAD || size === 0) continue;
    const address = base + linkedAt;
    total += size;
    check(total <= MEMORY_LIMIT, `needs more than the limit of ${MEMORY_LIMIT / MIB} MiB of memory`);
    check(fileSize <= size, `segment ${i} is larger in the file than in memory`);
    check(fileSize === 0 || offset + fileSize <= file.length, `segment ${i} runs past the end of the file`);
    check(
      address >= PAGE_SIZE && address + size <= MAPPINGS_END,
      `segment ${i} lies outside ${hex(PAGE_SIZE)} to ${hex(MAPPINGS_END)}`,
    );
    if (headers >= offset && headers < offset + fileSize) headerAddress = address + headers - offset;
    const permissions = (flags & 4 ? READ : 0) | (flags & 2 ? WRITE : 0) | (flags & 1 ? EXECUTE : 0);
    segments.push({ address, size, bytes: file.subarray(offset, offset + fileSize), permissions });
  }
  const entry = base + view.getUint32(24, true);
  check(
    segments.some(
      ({ address, size, permissions }) => permissions & EXECUTE && entry >= address && entry < address + size,
    ),
    `the entry point ${hex(entry)} is in no executable segment`,
  );
  return { entry, segments, headerAddress, headerCount };
}

function readLimited(path: string): Uint8Array {
  try {
    const stats = statSync(path);
    check(stats.isFile(), 'not a regular file');
    check(stats.size <= FILE_LIMIT, `larger than the limit of ${FILE_LIMIT / MIB} MiB`);
    return readFileSync(path);
  } catch (error) {
    throw new InputError((error as NodeJS.ErrnoException).code === 'ENOENT' ? 'no such file' : messageOf(error));
  }
}

export function readProgram(path: string): Program {
  try {
    return parseElf(readLimited(path));
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}
