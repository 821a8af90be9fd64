/** A stream's words as decoded instructions. */

import { DEFAULT_CPU, PROFILES, type Profile } from '../../emulator/profile.ts';
import { advanceItState, EXECUTION, itStateOf, UNDEFINED } from '../../emulator/state.ts';
import { type Decoder, decoderFor, type Instruction } from '../../emulator/table/decoder.ts';
import type { Context, Operation } from '../../emulator/table/encoding.ts';
import { hexDigits } from '../text/hex.ts';
import { kindAt, type Stream } from './stream.ts';

/** The IT state that follows an instruction in program order. */
export function itStateAfter(instruction: Instruction, itState: number): number {
  return instruction.encoding?.mnemonic === 'IT' ? instruction.word & 0xff : advanceItState(itState);
}

/** No instruction is ever fetched in this context, so a run that enters data has strayed. */
const DATA_CONTEXT: Context = { profile: PROFILES[DEFAULT_CPU], isa: 'a32', inITBlock: false, lastInITBlock: false };
const NO_FIELDS = {};
const notRun: Operation = (cpu) => cpu.raise(UNDEFINED);

/** What stands for a word of data among a stream's instructions. */
export function dataWord(word: number): Instruction {
  const context = DATA_CONTEXT;
  return { word, size: 4, context, encoding: undefined, fields: NO_FIELDS, status: 'undefined', cond: 14, run: notRun };
}

export function isData({ context }: Instruction): boolean {
  return context === DATA_CONTEXT;
}

/** Decodes each instruction in its own set, and in the IT context that it has in program order from `itState`. */
export function decodeStream(decoder: Decoder, stream: Stream, itState: number = 0): Instruction[] {
  let state = itState;
  return stream.words.map((word, i) => {
    const kind = kindAt(stream, i);
    const instruction = kind === 'data' ? dataWord(word) : decoder.decode(word, decoder.context(kind === 't32', state));
    state = kind === 't32' ? itStateAfter(instruction, state) : 0;
    return instruction;
  });
}

/** Triage runs one stream on the core again and again. */
const decoded = new WeakMap<Stream, { profile: Profile; itState: number; instructions: readonly Instruction[] }>();

/** The instructions of a case, which may start inside an IT block. */
export function decodeCase({
  profile,
  stream,
  initial,
}: {
  profile: Profile;
  stream: Stream;
  initial: { words: Int32Array };
}): readonly Instruction[] {
  const itState = itStateOf(initial.words[EXECUTION]);
  const last = decoded.get(stream);
  if (last?.profile === profile && last.itState === itState) return last.instructions;
  const instructions = decodeStream(decoderFor(profile), stream, itState);
  decoded.set(stream, { profile, itState, instructions });
  return instructions;
}

/** Unallocated words are named for their top opcode bits, so that one gap in a decoder is one finding. */
export function encodingName({ encoding, word, size, context }: Instruction): string {
  if (encoding) return encoding.name;
  const opcode = size === 2 ? hexDigits(word >>> 8, 2) : hexDigits(word >>> 20, 3);
  return `UNALLOCATED_${context.isa === 'a32' && word >>> 28 !== 15 ? `x${opcode.slice(1)}` : opcode}_${context.isa.toUpperCase()}`;
}
