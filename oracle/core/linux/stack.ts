import { randomBytes } from 'node:crypto';
import { InputError } from '../../../corpora/text/errors.ts';
import { PAGE_SIZE, type PagedMemory } from '../../../emulator/memory.ts';
import { MIB, STACK_SIZE, STACK_TOP } from './address-space.ts';
import { PROGRAM_HEADER_SIZE, type Program } from './elf.ts';

const ARGUMENT_LIMIT = STACK_SIZE / 4;

/** Halfwords, Thumb, long multiplies, VFP, DSP, NEON, VFPv3, TLS, VFPv4, both divides and 32 D registers. */
const HWCAP = 0x000fb0d6;
/** AES, PMULL, SHA1, SHA2 and CRC32. */
const HWCAP2 = 0x1f;

/** Lays out argc, argv, an empty environment and the auxiliary vector as Linux does, and returns the SP. */
export function buildStack(memory: PagedMemory, program: Program, argv: readonly string[]): number {
  if (argv.reduce((size, text) => size + Buffer.byteLength(text) + 5, 0) > ARGUMENT_LIMIT) {
    throw new InputError(`the program's arguments exceed the limit of ${ARGUMENT_LIMIT / MIB} MiB`);
  }
  let top = STACK_TOP;
  const push = (bytes: Uint8Array, alignment: number = 1): number => {
    top -= bytes.length;
    top -= top % alignment;
    memory.writeBytes(top, bytes);
    return top;
  };
  const pointers = argv.map((text) => push(Buffer.from(`${text}\0`)));
  const auxiliary = [
    [3, program.headerAddress], // AT_PHDR
    [4, PROGRAM_HEADER_SIZE], // AT_PHENT
    [5, program.headerCount], // AT_PHNUM
    [6, PAGE_SIZE], // AT_PAGESZ
    [9, program.entry], // AT_ENTRY
    [16, HWCAP], // AT_HWCAP
    [23, 0], // AT_SECURE
    [25, push(randomBytes(16))], // AT_RANDOM
    [26, HWCAP2], // AT_HWCAP2
    [0, 0], // AT_NULL
  ];
  return push(new Uint8Array(Uint32Array.from([argv.length, ...pointers, 0, 0, ...auxiliary.flat()]).buffer), 16);
}
