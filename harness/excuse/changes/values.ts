/** The ways in which a 32-bit value comes out wrong, wherever it is read or written. */

import { range } from '../../../corpora/range.ts';
import { reverseBytes, rotateRight, signExtend } from '../../../emulator/bits.ts';

/** `words` follow "is read" or "is written". */
export type Distortion = readonly [id: string, words: string, of: (value: number) => number];

export const OFFSETS: readonly Distortion[] = [1, 2, 4, 8].flatMap((n): Distortion[] => [
  [`plus-${n}`, `${n} too high`, (value) => value + n],
  [`minus-${n}`, `${n} too low`, (value) => value - n],
]);

export function ofBit(bit: number): Distortion[] {
  return [
    [`bit-${bit}-clear`, `with bit ${bit} clear`, (value) => value & ~(1 << bit)],
    [`bit-${bit}-set`, `with bit ${bit} set`, (value) => value | (1 << bit)],
    [`bit-${bit}-inverted`, `with bit ${bit} inverted`, (value) => value ^ (1 << bit)],
  ];
}

function ofWidth(bits: number): Distortion[] {
  return [
    [`low-${bits}`, `with only its low ${bits} bits`, (value) => value & ((1 << bits) - 1)],
    [`signed-${bits}`, `sign-extended from bit ${bits - 1}`, (value) => signExtend(value & ((1 << bits) - 1), bits)],
  ];
}

/** The likelier come first. */
export const DISTORTIONS: readonly Distortion[] = [
  ['zero', 'as zero', () => 0],
  ['ones', 'as all ones', () => -1],
  ['inverted', 'inverted', (value) => ~value],
  ['negated', 'negated', (value) => -value],
  ...OFFSETS,
  ...[8, 16].flatMap(ofWidth),
  ['aligned', 'with bits 1:0 clear', (value) => value & ~3],
  ...range(0, 32).flatMap(ofBit),

  ['doubled', 'doubled', (value) => value << 1],
  ['halved', 'halved', (value) => value >>> 1],
  ['halved-signed', 'halved as a signed number', (value) => value >> 1],
  ['bytes-reversed', 'with its bytes reversed', reverseBytes],
  ['halves-swapped', 'with its halves swapped', (value) => rotateRight(value, 16)],
  ['high-16', 'with only its high 16 bits', (value) => value & 0xffff0000],
  ...[4, 5, 6, 7, 12, 15, 24, 31].flatMap(ofWidth),
];
