import type { ParsedCase } from '../../corpora/case/case.ts';
import { decodeCase } from '../../corpora/case/instructions.ts';
import { KEYS_BY_NAME, kindOf } from '../../corpora/case/state-keys.ts';
import { formatWord, kindAt, offsetsOf } from '../../corpora/case/stream.ts';
import { hexDigits } from '../../corpora/text/hex.ts';
import { EXECUTION, itStateOf, VPR } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { disassemble } from '../disassemble.ts';

export interface CodeLine {
  readonly address: string;
  readonly word: string;
  readonly text: string;
  /** Whether it is the one at fault among several. */
  readonly guilty: boolean;
  readonly instruction: Instruction;
  /** The registers that the disassembly names, by key, in order. */
  readonly operands: readonly string[];
}

const ALIASES: Record<string, string> = { sb: 'r9', sl: 'r10', fp: 'r11', ip: 'r12' };
const ALIAS = /(?<= .*)\b(sb|sl|fp|ip)\b/g;

export async function codeLines(given: ParsedCase, guilty?: number): Promise<CodeLine[]> {
  const { stream, profile, initial } = given;
  const texts = await disassemble(stream, profile, itStateOf(initial.words[EXECUTION]), initial.words[VPR]);
  const offsets = offsetsOf(stream);
  return decodeCase(given).map((instruction, i) => {
    // Registers go by the names that they have in a state.
    const text = texts[i].replace(ALIAS, (alias) => ALIASES[alias]);
    const words = text.split(/[^\w.]+/).slice(1);
    return {
      address: hexDigits(stream.address + offsets[i]),
      word: formatWord(kindAt(stream, i), instruction.word),
      text: text.startsWith('.inst') && instruction.encoding ? `${text}  @ ${instruction.encoding.name}` : text,
      guilty: i === guilty && texts.length > 1,
      instruction,
      operands: words.filter((word) => KEYS_BY_NAME.has(word) && ['register', 'vector'].includes(kindOf(word))),
    };
  });
}

/** Neighbouring bits of an instruction: a field of its encoding, or without a name, opcode bits. */
export interface BitField {
  name: string;
  high: number;
  bits: string;
}

export function bitFields({ word, size, encoding }: Instruction): BitField[] {
  const fields: BitField[] = [];
  for (let bit = size * 8 - 1; bit >= 0; bit--) {
    const slice = encoding?.slices.find(({ shift, width }) => bit >= shift && bit < shift + width);
    const name = slice?.name ?? '';
    if (fields.at(-1)?.name !== name || (!encoding && bit % 4 === 3)) fields.push({ name, high: bit, bits: '' });
    fields[fields.length - 1].bits += (word >>> bit) & 1;
  }
  return fields;
}
