/**
 * A Game Boy Advance ROM: the header, runtime.s, the font, and then each case. That is five addresses (of the next case,
 * its name, its state, its memory and its checks) and its time, after what those point to.
 */
import { readFileSync } from 'node:fs';
import { packageFile } from '../../../corpora/package.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import type { CartridgeCase } from './case.ts';
import { fontTiles, screenText } from './font.ts';

const ROM = 0x08000000;
const MOST_BYTES = 32 << 20;
const HEADER_BYTES = 0xc0;
/** The runtime starts with the addresses of the first case and of the font, and the font's size. It is entered here. */
const ENTRY = HEADER_BYTES + 20;

/** The logo, which is Nintendo's, is left to `gbafix`. The checksum does not cover it. */
function header(): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  bytes.writeUInt32LE(0xea000000 + (ENTRY - 8) / 4);
  bytes.write('ARMDIFF', 0xa0, 'latin1');
  bytes[0xb2] = 0x96;
  bytes[0xbd] = -bytes.subarray(0xa0, 0xbd).reduce((sum, byte) => sum + byte, 0x19);
  return bytes;
}

class Rom {
  readonly parts: Uint8Array[] = [];
  size = 0;
  private readonly texts = new Map<string, number>();

  /** These return the address of what they add. */
  bytes(bytes: Uint8Array): number {
    this.parts.push(bytes);
    this.size += bytes.length;
    return ROM + this.size - bytes.length;
  }

  words(values: readonly number[]): number {
    return this.bytes(new Uint8Array(Int32Array.from(values).buffer));
  }

  text(text: string): number {
    const shown = screenText(text);
    const address = this.texts.get(shown) ?? this.bytes(Buffer.from(shown.padEnd((shown.length + 4) & ~3, '\0')));
    this.texts.set(shown, address);
    return address;
  }
}

/** It runs the cases in order, but last those from which it cannot recover if they go astray. */
export function cartridgeOf(cases: readonly CartridgeCase[]): Buffer {
  const rom = new Rom();
  rom.bytes(header());
  rom.bytes(readFileSync(packageFile('reports/reproducer/gba/runtime.bin')));
  const tiles = fontTiles();
  const font = rom.words(tiles);
  const ordered = cases.toSorted((a, b) => Number(a.mayHang) - Number(b.mayHang));
  let next = 0;
  for (const { name, state, pages, contents, checks, ticks } of ordered.toReversed()) {
    const listed = checks.flatMap((check) => [check.address, check.mask, check.value, rom.text(check.name)]);
    const memory = [...pages.flatMap((page) => [page, PAGE_SIZE]), 0, 0, ...contents, 0, 0];
    next = rom.words([
      next,
      rom.text(name),
      rom.words(state),
      rom.words(memory),
      rom.words([...listed, 0, 0, 0]),
      ticks,
    ]);
    if (rom.size > MOST_BYTES) throw new InputError(`${cases.length} cases do not fit the 32 MiB of a cartridge`);
  }
  const bytes = Buffer.concat(rom.parts);
  for (const [i, word] of [next, font, 4 * tiles.length].entries()) bytes.writeUInt32LE(word, HEADER_BYTES + 4 * i);
  return bytes;
}
