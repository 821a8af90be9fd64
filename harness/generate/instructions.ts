import { isWide } from '../../emulator/bits.ts';
import { PC, SP } from '../../emulator/state.ts';
import { ALWAYS, type Decoder, type Instruction } from '../../emulator/table/decoder.ts';
import type { Context, Encoding } from '../../emulator/table/encoding.ts';
import { withField } from '../../emulator/table/pattern.ts';
import { REG_FPSCR } from '../../emulator/vfp/fpscr.ts';
import type { Lacks } from '../../oracle/lacks.ts';
import { towardsChip } from './chips.ts';
import { drawModeField } from './privileged/a.ts';
import type { Random } from './random.ts';
import { type EncodingEntry, freeBits } from './words/entries.ts';
import {
  BASE,
  bitsOfFields,
  CONDITION,
  FP_SYSTEM_REGISTER,
  HALVED,
  HIGH_REGISTER,
  isOperand,
  MODE,
  OPERAND,
  REGISTER_LIST,
  RESULT,
  VECTOR,
  VECTOR_BANK,
} from './words/slots.ts';

const ATTEMPTS = 40;
const DIRECTED_ATTEMPTS = 16;

const forms = new Map<Encoding, number>();

function formBits(encoding: Encoding): number {
  const bits = forms.get(encoding) ?? bitsOfFields(encoding, ({ name }) => !isOperand(name));
  forms.set(encoding, bits);
  return bits;
}

/**
 * An UNDEFINED word one bit from an instruction, if one turns up: the border of what a decoder may accept. A random
 * word is mostly UNDEFINED for several reasons, any of which would hide a missing check of another.
 */
export function drawBorder(
  random: Random,
  decoder: Decoder,
  { word, size, context, encoding }: Instruction,
): Instruction | undefined {
  if (!encoding) return undefined;
  const reserved = encoding.rules.undefined !== undefined && random.percent(80);
  // Most reserved words have an odd register, which would crowd out the reserved values of other fields.
  let bits = !reserved ? encoding.mask : random.percent(70) ? formBits(encoding) : ~encoding.mask;
  for (let attempt = reserved || size === 2 ? 48 : 2; attempt > 0; attempt--) {
    const bit = 1 << random.below(size * 8);
    const flipped = word ^ bit;
    if (!(bits & bit) || (context.isa === 't32' && isWide(size === 2 ? flipped : flipped >>> 16) !== (size === 4)))
      continue;
    const instruction = decoder.inspect(flipped, context);
    if (instruction.status === 'undefined') return instruction;
    bits &= ~bit;
  }
  return undefined;
}

/** The few registers that a stream's instructions share, which is what makes them depend on each other. */
export interface Registers {
  /** Each list starts with a low register, which every encoding can name. */
  readonly data: readonly number[];
  readonly results: readonly number[];
  /** Kept apart from the data registers, so that an address usually survives until it is used. */
  readonly pointers: readonly number[];
  readonly vectors: readonly number[];
  readonly vectorBank: number;
  /** No other core register may be named, and no instruction gets a condition unless that is asked for. */
  readonly strict: boolean;
}

/** The low registers, in an order that varies. */
export function drawLowRegisters(random: Random): number[] {
  const start = random.below(8);
  const stride = random.below(4) * 2 + 1;
  return [0, 1, 2, 3, 4, 5, 6, 7].map((i) => (start + i * stride) & 7);
}

export function drawRegisters(random: Random): Registers {
  const low = drawLowRegisters(random);
  const data = [low[0], low[1], low[2], low[3], 8 + random.below(5)];
  const vectors = [random.below(8) * 2, random.below(8) * 2, random.below(8) * 2, random.below(16)];
  return { data, results: data, pointers: [low[4], low[5]], vectors, vectorBank: random.below(2), strict: false };
}

/** Draws the instructions of one stream. */
export class InstructionSource {
  registers: Registers;
  private readonly random: Random;
  private readonly decoder: Decoder;
  private readonly lacks: Lacks | undefined;

  constructor(
    random: Random,
    { decoder, lacks }: { decoder: Decoder; lacks?: Lacks },
    registers: Registers = drawRegisters(random),
  ) {
    this.lacks = lacks;
    this.random = random;
    this.decoder = decoder;
    this.registers = registers;
  }

  /** An instruction of the encoding that is not UNPREDICTABLE here, or nothing if none turns up. */
  draw(entry: EncodingEntry, context: Context, isLead: boolean): Instruction | undefined {
    const { random, decoder } = this;
    const { slots } = entry;
    const allowUndefined = (isLead && random.percent(2)) || !entry.defined;
    // Decoders give SP and the PC rows of their own, which few words would otherwise come near.
    const special = isLead && slots.length > 0 && random.percent(40) ? random.pick(slots) : 0;
    const isRegister = special >> 16 >= BASE && special >> 16 <= OPERAND && (special & 31) === 4;
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      let word = this.word(entry, attempt);
      const shift = (special >> 8) & 31;
      if (attempt < 2 && isRegister) word = (word & ~(15 << shift)) | ((random.percent(50) ? SP : PC) << shift);
      const instruction = decoder.decodeAs(entry.index, word, context);
      if (instruction === undefined || instruction.status === 'unpredictable') continue;
      if (attempt < ATTEMPTS / 2 && this.isLacked(entry, instruction)) continue;
      if (instruction.status === 'defined') return isLead ? towardsChip(random, decoder, instruction) : instruction;
      if (allowUndefined) return instruction;
    }
    return undefined;
  }

  /** A defined instruction that has these `bits` under the `mask`. If none turns up, the witness is tried. */
  drawWith(
    entry: EncodingEntry,
    context: Context,
    mask: number,
    bits: number,
    witness?: number,
  ): Instruction | undefined {
    for (let attempt = 0; attempt <= DIRECTED_ATTEMPTS; attempt++) {
      const drawn = attempt === DIRECTED_ATTEMPTS && witness !== undefined ? witness : this.word(entry, attempt);
      const instruction = this.decoder.decodeAs(entry.index, (drawn & ~mask) | bits, context);
      if (instruction?.status === 'defined') return instruction;
    }
    return undefined;
  }

  /** A defined instruction in which every bit is as likely set as clear, whatever field it belongs to. */
  drawEvenly(entry: EncodingEntry, context: Context): Instruction | undefined {
    const { encoding, index } = entry;
    const free = freeBits(encoding);
    for (let attempt = 0; attempt < DIRECTED_ATTEMPTS; attempt++) {
      const word = encoding.value | encoding.shouldValue | (this.random.next() & free);
      const instruction = this.decoder.decodeAs(index, word, context);
      if (instruction?.status === 'defined' && !this.isLacked(entry, instruction)) return instruction;
    }
    return this.draw(entry, context, true);
  }

  /** The instruction with the address fields of another, if it is still as well defined. */
  atAddressOf(instruction: Instruction, other: Instruction): Instruction | undefined {
    const { encoding, context } = instruction;
    if (!encoding) return undefined;
    const copy = (word: number, name: string): number => withField(encoding, word, name, other.fields[name] ?? 0);
    const moved = this.decoder.decode(['Rn', 'imm8'].reduce(copy, instruction.word), context);
    return moved.encoding === encoding && moved.status === 'defined' ? moved : undefined;
  }

  /** One such word would have the target skip all of its stream. */
  private isLacked({ role }: EncodingEntry, instruction: Instruction): boolean {
    return this.lacks !== undefined && role !== 'integer' && this.lacks.needsFeature(instruction);
  }

  private word({ encoding, slots }: EncodingEntry, attempt: number): number {
    let word = encoding.value | encoding.shouldValue;
    for (let i = 0; i < slots.length; i++) {
      const width = slots[i] & 31;
      const halved = slots[i] & HALVED ? 1 : 0;
      const value = this.field(slots[i] >> 16, width + halved, attempt) >> halved;
      word |= (value & ((1 << width) - 1)) << ((slots[i] >> 8) & 31);
    }
    return word;
  }

  private field(kind: number, width: number, attempt: number): number {
    const { random, registers } = this;
    switch (kind) {
      case CONDITION:
        return registers.strict || random.percent(80) ? ALWAYS : random.below(ALWAYS);
      case BASE:
        return this.register(registers.pointers, width, attempt);
      case RESULT:
        return this.register(registers.results, width, attempt);
      case OPERAND:
        return this.register(registers.data, width, attempt);
      case HIGH_REGISTER:
        return registers.strict ? 0 : random.next();
      case VECTOR:
        return this.shares(attempt) ? random.pick(registers.vectors) : random.next();
      case VECTOR_BANK:
        return this.shares(attempt) ? registers.vectorBank : random.next();
      case MODE:
        return drawModeField(random);
      case REGISTER_LIST:
        return this.registerList();
      default:
        if (kind === FP_SYSTEM_REGISTER && random.percent(50)) return REG_FPSCR;
        return width > 2 && random.percent(random.corners ? 90 : width > 5 ? 45 : 25)
          ? this.extreme(width)
          : random.next();
    }
  }

  /** Where the shared registers do not fit the encoding, any will do. */
  private shares(attempt: number): boolean {
    return attempt < 6 && this.random.percent(80);
  }

  private register(shared: readonly number[], width: number, attempt: number): number {
    const { random } = this;
    if (this.registers.strict) {
      const register = random.pick(shared);
      return register >> width === 0 ? register : shared[0];
    }
    if (this.shares(attempt)) return random.pick(shared);
    return random.percent(25) ? SP + random.below(3) : random.next();
  }

  private extreme(width: number): number {
    const { random } = this;
    switch (random.below(6)) {
      case 0:
      case 1:
        return 0;
      case 2:
        return -1;
      case 3:
        return (1 << (width - 1)) - random.below(2);
      case 4:
        return random.below(9) - 2;
      default:
        return 1 << random.below(width);
    }
  }

  private registerList(): number {
    const { random } = this;
    const list = random.percent(50)
      ? random.next() & random.next()
      : this.extreme(16) ^ (1 << random.pick(this.registers.data));
    return random.percent(75) ? list & 0x5fff : list;
  }
}
