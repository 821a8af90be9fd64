import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { VECTORS } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import type { LaneType } from '../../emulator/table/encoding.ts';

/** How an instruction sees a vector register. */
export interface LaneFormat {
  readonly bank: 's' | 'd' | 'q';
  readonly type: LaneType;
}

export interface Lane {
  /** Such as `s3`, `d1[2]` or `q0[7]`. */
  readonly name: string;
  readonly bits: string;
  readonly number: string;
}

const BANK_BITS = { s: 32, d: 64, q: 128 } as const;
const FRACTION_BITS: Partial<Record<LaneType, number>> = { f16: 10, bf16: 7, f32: 23, f64: 52 };

function widthOf(type: LaneType): number {
  return Number(type.replace(/\D+/, ''));
}

/** The fewest digits that still tell the value from its neighbours. */
function shortest(value: number, unit: number): string {
  for (let digits = 1; digits < 17; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.abs(rounded - value) < unit / 4) return String(rounded);
  }
  return String(value);
}

function floatText(bits: bigint, width: number, fractionBits: number): string {
  const top = 2 ** (width - fractionBits - 1) - 1;
  const exponent = Number(bits >> BigInt(fractionBits)) & top;
  const fraction = Number(BigInt.asUintN(fractionBits, bits));
  const sign = bits >> BigInt(width - 1) ? '-' : '';
  if (exponent === top) return sign + (fraction === 0 ? 'inf' : fraction >= 2 ** (fractionBits - 1) ? 'qNaN' : 'sNaN');
  if (exponent === 0 && fraction === 0) return `${sign}0.0`;
  const unit = 2 ** (Math.max(exponent, 1) - (top >> 1) - fractionBits);
  const text = shortest((fraction + (exponent ? 2 ** fractionBits : 0)) * unit, unit).replace(/^\d+$/, '$&.0');
  return `${sign}${text}${exponent ? '' : ' (denormal)'}`;
}

/** A lane's value. The table does not say whether an integer is signed, so one with its top bit set shows both ways. */
export function numberText(bits: bigint, type: LaneType): string {
  const width = widthOf(type);
  const fractionBits = FRACTION_BITS[type];
  if (fractionBits) return floatText(bits, width, fractionBits);
  const signed = BigInt.asIntN(width, bits);
  return signed < 0 && width < 64 ? `${signed} or ${bits}` : String(signed);
}

/** The first bit of an S, D or Q register in the register file, and the one after its last. */
function spanOf(register: string): [start: number, end: number] {
  const { word, size } = KEYS_BY_NAME.get(register) ?? { word: 0, size: 0 };
  return [(word - VECTORS) * 32, (word + size - VECTORS) * 32];
}

export function overlap(a: string, b: string): boolean {
  const [[aStart, aEnd], [bStart, bEnd]] = [spanOf(a), spanOf(b)];
  return aStart < bEnd && bStart < aEnd;
}

/** Where the disassembly does not name a register. Scalar instructions lie in the space of coprocessors 9 to 11. */
function bankOf({ word, fields }: Instruction, type: LaneType): LaneFormat['bank'] {
  if ('Q' in fields) return fields.Q ? 'q' : 'd';
  const scalar = ((word >>> 24) & 15) === 14 && ((word >>> 10) & 3) === 2 && type.includes('f');
  return scalar && type !== 'f64' ? 's' : 'd';
}

/** The shape of a register as an input or a result of an instruction with these operands, the destination first. */
export function shapeOf(
  key: string,
  role: 'input' | 'result',
  instruction: Instruction,
  operands: readonly string[],
): LaneFormat | undefined {
  const hint = instruction.encoding?.rules.lanes?.(instruction.fields);
  if (!hint) return undefined;
  const [source, result] = typeof hint === 'string' ? [hint, hint] : hint;
  const covers = (operand: string): boolean => overlap(operand, key);
  const at = role === 'input' ? operands.findLastIndex(covers) : operands.findIndex(covers);
  const type = role === 'result' || (at === 0 && operands.length > 1) ? result : source;
  return { type, bank: at < 0 ? bankOf(instruction, type) : (operands[at][0] as LaneFormat['bank']) };
}

/** The lanes of a key's value, the lowest first. */
export function lanesOf(key: string, value: string, { bank, type }: LaneFormat): Lane[] {
  const [start, end] = spanOf(key);
  const width = widthOf(type);
  const size = Math.max(BANK_BITS[bank], width);
  const prefix = size === BANK_BITS[bank] ? bank : 'd';
  return Array.from({ length: Math.floor((end - start) / width) }, (_, i) => {
    const at = start + i * width;
    const bits = BigInt.asUintN(width, BigInt(value) >> BigInt(i * width));
    return {
      name: `${prefix}${Math.floor(at / size)}${size === width ? '' : `[${(at % size) / width}]`}`,
      bits: `0x${bits.toString(16).padStart(width / 4, '0')}`,
      number: numberText(bits, type),
    };
  });
}
