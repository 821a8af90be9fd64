import { signExtend } from '../../../emulator/bits.ts';
import { loopFields, loopOffset } from '../../../emulator/mve/loops.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { withField } from '../../../emulator/table/pattern.ts';

interface Offset {
  readonly names: RegExp;
  /** The field with the offset's low bits, which are all that a distance inside a stream needs. */
  readonly field: string;
  readonly width: number;
  readonly scale: number;
  readonly signed?: boolean;
  /** It counts from the PC rounded down to a word. */
  readonly aligned?: boolean;
}

// biome-ignore format: a table
const OFFSETS: readonly Offset[] = [
  { names: /^(B_A1|BL_i_A1|BLX_i_A2)$/,               field: 'imm24',  width: 24, scale: 4, signed: true },
  { names: /^B_T1$/,                                  field: 'imm8',   width: 8,  scale: 2, signed: true },
  { names: /^(B_T[234]|BL_i_T1)$/,                    field: 'imm11',  width: 11, scale: 2, signed: true },
  { names: /^BLX_i_T2$/,                              field: 'imm10L', width: 10, scale: 4, signed: true, aligned: true },
  { names: /^CBN?Z_/,                                 field: 'imm6',   width: 6,  scale: 2 },
  { names: /^(LDR_l_T1|LDRD_l_T1|ADR_T1|VLDR_l_..)$/, field: 'imm8',   width: 8,  scale: 4, aligned: true },
  { names: /^LDR(H|S.|D)_l_A1$/,                      field: 'imm8',   width: 8,  scale: 1, aligned: true },
  { names: /^(LDR.*_l_|ADR_)/,                        field: 'imm12',  width: 12, scale: 1, aligned: true },
];

/**
 * The word of an instruction that goes from one address to another, with its PC-relative offset following its target
 * to where that has `moved`. Any other word stays as it is, and so does one whose new offset does not fit.
 */
export function reaimed(instruction: Instruction, from: number, to: number, moved: (target: number) => number): number {
  const { word, encoding, fields, context } = instruction;
  const loop = loopOffset(instruction);
  if (encoding && loop !== undefined) {
    const distance = (moved((from + 4 + loop) | 0) - to - 4) | 0;
    const { immh, imml } = loopFields(fields.Rn === undefined ? -distance : distance) ?? fields;
    return withField(encoding, withField(encoding, word, 'immh', immh), 'imml', imml);
  }
  const offset = encoding && OFFSETS.find(({ names }) => names.test(encoding.name));
  if (!offset) return word;
  const { field, width, signed, aligned } = offset;
  const scale = fields.U === 0 || /^ADR_.2/.test(encoding.name) ? -offset.scale : offset.scale;
  const base = (address: number): number => (address + (context.isa === 'a32' ? 8 : 4)) & (aligned ? ~3 : -1);
  const target = (base(from) + scale * (signed ? signExtend(fields[field], width) : fields[field])) | 0;
  const value = ((moved(target) - base(to)) | 0) / scale;
  const least = signed ? -(2 ** (width - 1)) : 0;
  const fits = Number.isInteger(value) && value >= least && value < least + 2 ** width;
  return fits ? withField(encoding, word, field, value) : word;
}
