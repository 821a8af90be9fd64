import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { InputError } from '../../corpora/text/errors.ts';
import { AddressSpace } from '../../oracle/core/linux/address-space.ts';
import { FILE_LIMIT, parseElf, readProgram } from '../../oracle/core/linux/elf.ts';
import { tinyElf } from './testing/elf.ts';
import { runCaptured } from './testing/run.ts';

// mov r0, #42; mov r7, #1; svc 0
const EXIT_42 = [0xe3a0002a, 0xe3a07001, 0xef000000];

function patched(offset, value, size = 4) {
  const file = tinyElf(EXIT_42);
  file.writeUIntLE(value, offset, size);
  return file;
}

test('an executable runs, and so does a position-independent one', (t) => {
  t.like(runCaptured(parseElf(tinyElf(EXIT_42))), { exitStatus: 42 });
  t.like(runCaptured(parseElf(patched(16, 3, 2))), { exitStatus: 42 });
});

test('what cannot run is refused with its cause', (t) => {
  for (const [file, message] of [
    [Buffer.from('#!/bin/sh\n'), /not an ELF file/],
    [tinyElf([]).subarray(0, 40), /cut short/],
    [patched(4, 2, 1), /32-bit/],
    [patched(5, 2, 1), /little-endian/],
    [patched(16, 1, 2), /not an executable/],
    [patched(18, 62, 2), /not an Arm/],
    [patched(24, 0x5000), /entry point 0x00005000/],
    [patched(36, 0), /EABI/],
    [patched(44, 0xffff, 2), /headers run past/],
    [patched(52, 3), /dynamically linked/],
    [patched(56, 0xfffffff0), /segment 0 runs past/],
    [patched(60, 0xfffff000), /lies outside/],
    [patched(72, 8), /larger in the file/],
    [patched(72, 0x40000001), /limit of 1024 MiB/],
  ]) {
    t.throws(() => parseElf(file), { instanceOf: InputError, message });
  }
});

test('a path is refused, by name, before anything is read', (t) => {
  const directory = mkdtempSync(join(tmpdir(), 'armdiff-'));
  t.teardown(() => rmSync(directory, { recursive: true }));
  const huge = join(directory, 'huge');
  writeFileSync(huge, '');
  truncateSync(huge, FILE_LIMIT + 1);
  for (const [path, cause] of [
    [huge, 'larger than the limit of 256 MiB'],
    [directory, 'not a regular file'],
    [join(directory, 'missing'), 'no such file'],
  ]) {
    t.throws(() => readProgram(path), { instanceOf: InputError, message: `${path}: ${cause}` });
  }
});

test('a damaged file either loads or is an InputError', (t) => {
  const value = fc.oneof(fc.nat(300), fc.nat(2 ** 32 - 1), fc.constantFrom(2 ** 30, 2 ** 31, 2 ** 32 - 1));
  const damage = fc.array(fc.tuple(fc.nat(83), fc.constantFrom(1, 2, 4), value), { minLength: 1, maxLength: 3 });
  const seen = { loaded: 0, refused: 0 };
  fc.assert(
    fc.property(damage, fc.option(fc.nat(96), { freq: 2, nil: undefined }), (patches, length) => {
      const file = tinyElf(EXIT_42);
      for (const [at, size, bits] of patches) file.writeUIntLE(bits % 256 ** size, at - (at % size), size);
      try {
        const { segments } = parseElf(file.subarray(0, length));
        const space = new AddressSpace();
        for (const { address, size, bytes, permissions } of segments) space.load(address, size, bytes, permissions);
        seen.loaded++;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        seen.refused++;
      }
    }),
    { seed: 1, numRuns: 5000 },
  );
  t.true(seen.loaded > 100 && seen.refused > 100, JSON.stringify(seen));
});
