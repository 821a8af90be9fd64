import { createRequire } from 'node:module';
import { decodeStream } from '../corpora/case/instructions.ts';
import { bytesOf, kindAt, offsetsOf, type Stream, sizeOf } from '../corpora/case/stream.ts';
import { hex } from '../corpora/text/hex.ts';
import { isVptCompatible, MASK01, sidesOf } from '../emulator/mve/predication.ts';
import type { Profile } from '../emulator/profile.ts';
import { decoderFor } from '../emulator/table/decoder.ts';

interface Decoded {
  size: number;
  mnemonic: string;
  op_str: string;
}

/** The part of Capstone.js that is used here; the package has no types. */
interface Capstone {
  ARCH_ARM: number;
  MODE_THUMB: number;
  MODE_MCLASS: number;
  MODE_V8: number;
  Capstone: new (
    arch: number,
    mode: number,
  ) => { disasm(bytes: Uint8Array, address: number): Decoded[]; close(): void };
}

let loading: Promise<Capstone> | undefined;

/** A stream of one set. What Capstone cannot read is an `.inst`. */
function linesOf(cs: Capstone, stream: Stream, profile: Profile): string[] {
  const thumb = stream.isa === 't32' ? cs.MODE_THUMB : 0;
  const mode = thumb | (profile.kind === 'M' ? cs.MODE_MCLASS : 0) | (profile.version >= 8 ? cs.MODE_V8 : 0);
  const bytes = bytesOf(stream);
  const offsets = offsetsOf(stream);
  const lines: string[] = [];
  while (lines.length < stream.words.length) {
    // As many as possible in one go, so that Capstone follows IT blocks.
    const start = offsets[lines.length];
    const engine = new cs.Capstone(cs.ARCH_ARM, mode);
    try {
      for (const { size, mnemonic, op_str } of engine.disasm(bytes.subarray(start), stream.address + start)) {
        if (size !== sizeOf(stream.isa, stream.words[lines.length])) break;
        lines.push(`${mnemonic} ${op_str}`.trim());
      }
    } catch {
      // It throws where it can read nothing at all.
    } finally {
      engine.close();
    }
    const word = stream.words[lines.length];
    if (word === undefined) break;
    const size = sizeOf(stream.isa, word);
    lines.push(`.inst${thumb ? (size === 2 ? '.n' : '.w') : ''} ${hex(word, size * 2)}`);
  }
  return lines;
}

/** Capstone learns of an IT block only from its instruction, so one that has begun already gets a stand-in. */
function resumedLinesOf(cs: Capstone, { address, words }: Stream, profile: Profile, itState: number): string[] {
  return linesOf(cs, { address: address - 2, isa: 't32', words: [0xbf00 | itState, ...words] }, profile).slice(1);
}

function capstoneLines(cs: Capstone, stream: Stream, profile: Profile, itState: number): string[] {
  const offsets = offsetsOf(stream);
  const lines: string[] = [];
  for (let first = 0, end = 1; first < stream.words.length; first = end++) {
    const isa = kindAt(stream, first);
    while (end < stream.words.length && kindAt(stream, end) === isa) end++;
    const [address, words] = [stream.address + offsets[first], stream.words.slice(first, end)];
    if (isa === 'data') lines.push(...words.map((word) => `.word ${hex(word)}`));
    else if (first === 0 && itState & 15) lines.push(...resumedLinesOf(cs, { address, isa, words }, profile, itState));
    else lines.push(...linesOf(cs, { address, isa, words }, profile));
  }
  return lines;
}

const WIDE_NOP = 0xf3af8000 | 0;

/**
 * One line a word, each in its own set, by Capstone, which owes nothing to our decoder. It does not know Armv8.1-M, so
 * those instructions have the table's text. `vpr` says what is left of a VPT block at the start.
 */
export async function disassemble(
  stream: Stream,
  profile: Profile,
  itState: number = 0,
  vpr: number = 0,
): Promise<string[]> {
  loading ??= (createRequire(import.meta.url)('@alexaltea/capstone-js') as () => Promise<Capstone>)();
  const cs = await loading;
  if (!profile.features.has('v8.1-m')) return capstoneLines(cs, stream, profile, itState);
  const instructions = decodeStream(decoderFor(profile), stream, itState);
  // A NOP stands in for each, which keeps Capstone in step with an IT block and shows the condition.
  const words = instructions.map(({ encoding, word }) => (encoding?.rules.syntax ? WIDE_NOP : word));
  const lines = capstoneLines(cs, { ...stream, words }, profile, itState);
  const offsets = offsetsOf(stream);
  let sides = vpr & MASK01 ? [...sidesOf((vpr & MASK01) >> 16)] : [];
  return instructions.map(({ encoding, fields, status, word }, i) => {
    const syntax = encoding?.rules.syntax;
    if (!syntax) return lines[i];
    if (status === 'undefined') return `.inst.w ${hex(word)}`;
    const text = syntax(fields, stream.address + offsets[i]);
    const side = isVptCompatible(encoding) ? sides.shift() : undefined;
    if (/^VPS?T$/.test(encoding.mnemonic)) sides = [...sidesOf(fields.mask)];
    return text.replace('%', side ?? lines[i].replace(/^nop|\.w$/g, ''));
  });
}
