/** Finds a program's code, and cuts it into pieces that can run as streams. */
import { itStateAfter } from '../../../corpora/case/instructions.ts';
import { isWide, signExtend } from '../../../emulator/bits.ts';
import { loopOffset } from '../../../emulator/mve/loops.ts';
import { splitsCalls } from '../../../emulator/profile.ts';
import { LR, PC, SP } from '../../../emulator/state.ts';
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import type { EncodingSet } from '../encoding-set.ts';
import { baseRegister } from '../operands.ts';
import { MAX_GENERATED } from '../streams.ts';
import { BASE, OPERAND, RESULT, registersIn } from '../words/slots.ts';
import { halfwordAt, type ProgramImage } from './image.ts';

/** A basic block, or a part of one in which every address comes from a register of the initial state. */
export interface Block {
  /** Bit 0 is set for T32. */
  readonly start: number;
  readonly instructions: readonly Instruction[];
}

const MOST_BLOCKS = 200_000;

/** Where a direct branch or call goes, with bit 0 set for T32. */
function targetOf(instruction: Instruction, address: number): number | undefined {
  const { encoding, fields, context } = instruction;
  const { imm24, imm11, imm10, imm10L, imm8, imm6, S, J1, J2, H } = fields;
  const long = (low: number): number =>
    signExtend((S << 24) | ((J1 ^ S ^ 1) << 23) | ((J2 ^ S ^ 1) << 22) | (imm10 << 12) | low, 25);
  const pc = address + (context.isa === 't32' ? 4 : 8);
  const loop = loopOffset(instruction);
  if (loop !== undefined) return pc + loop + 1;
  switch (encoding?.name) {
    case 'B_A1':
    case 'BL_i_A1':
      return pc + 4 * signExtend(imm24, 24);
    case 'BLX_i_A2':
      return pc + 4 * signExtend(imm24, 24) + 2 * H + 1;
    case 'B_T1':
      return pc + 2 * signExtend(imm8, 8) + 1;
    case 'B_T2':
      return pc + 2 * signExtend(imm11, 11) + 1;
    case 'B_T3':
      return pc + signExtend((S << 20) | (J2 << 19) | (J1 << 18) | (imm6 << 12) | (imm11 << 1), 21) + 1;
    case 'B_T4':
    case 'BL_i_T1':
      return pc + long(2 * imm11) + 1;
    case 'BLX_i_T2':
      return pc - (pc % 4) + long(4 * imm10L);
    case 'CBZ_T1':
    case 'CBNZ_T1':
      return pc + 2 * imm6 + 1;
    default:
      return undefined;
  }
}

/** Whether it may leave its block, and if so, whether the next instruction may run afterwards. */
function flowOf({ encoding, fields, cond, context, size }: Instruction): 'on' | 'either' | 'away' {
  const mnemonic = encoding?.mnemonic ?? '';
  if (
    /^(BLX?|CBN?Z|(WLS|LE)(TP)?|SVC|BKPT)$/.test(mnemonic) ||
    (mnemonic === 'B' && context.isa === 't32' && 'cond' in fields)
  )
    return 'either';
  const pops =
    /^(LDM|POP)/.test(mnemonic) && (fields.register_list >> PC === 1 || (context.isa === 't32' && fields.P === 1));
  const loadsPc = mnemonic === 'LDR' && fields.Rt === PC;
  const movesToPc = (fields.Rd ?? (size === 2 ? fields.Rdn : undefined)) === PC;
  if (!/^(B|BXJ?|TB[BH]|UDF|ERET|RFE.*)$/.test(mnemonic) && !pops && !loadsPc && !movesToPc) return 'on';
  return cond !== ALWAYS || context.inITBlock ? 'either' : 'away';
}

export class Blocks {
  /** By start. An address at which nothing decodes has null. */
  private readonly found = new Map<number, Block | null>();
  private readonly image: ProgramImage;
  private readonly encodingSet: EncodingSet;

  constructor(image: ProgramImage, encodingSet: EncodingSet) {
    this.image = image;
    this.encodingSet = encodingSet;
  }

  /** In order of address. */
  get all(): Block[] {
    return [...this.found.values()].filter((block) => block !== null).sort((a, b) => a.start - b.start);
  }

  /** The block that starts here. All that can be seen to follow from it is found too. */
  at(start: number): Block | undefined {
    if (!this.found.has(start)) {
      const pending = [start];
      for (let next = pending.pop(); next !== undefined && this.found.size < MOST_BLOCKS; next = pending.pop()) {
        if (!this.found.has(next)) this.found.set(next, this.read(next, pending));
      }
    }
    return this.found.get(start) ?? undefined;
  }

  /** From the symbols; without any, from what looks like a function's first instruction: a push of LR. */
  explore(): void {
    const { marks, areas, entry } = this.image;
    for (const address of [...(entry === undefined ? [] : [entry]), ...marks.map((mark) => mark.address)])
      this.at(address);
    if (marks.length > 0) return;
    for (const { address, bytes } of areas.filter((area) => area.executable)) {
      for (let at = 0; at + 6 <= bytes.length; at += 2) {
        const [before, first, second] = [-2, 0, 2].map((i) => (at + i < 0 ? 0 : bytes.readUInt16LE(at + i)));
        if (second === 0xe92d && first >> LR === 1 && at % 4 === 0) this.at(address + at);
        else if ((first >> 8 === 0xb5 && !isWide(before)) || (first === 0xe92d && second >> 13 === 2))
          this.at(address + at + 1);
      }
    }
  }

  private fetch(address: number, thumb: boolean, itState: number): Instruction | undefined {
    const { decoder } = this.encodingSet;
    const [first, second] = [halfwordAt(this.image, address), halfwordAt(this.image, address + 2)];
    if (first === undefined || this.image.dataStarts.has(address)) return undefined;
    if (!thumb && (address % 4 !== 0 || decoder.profile.kind === 'M')) return undefined;
    const context = decoder.context(thumb, itState);
    if (thumb && !isWide(first)) return decoder.decode(first, context);
    if (second === undefined) return undefined;
    const whole = decoder.decode(thumb ? (first << 16) | second : first | (second << 16), context);
    return thumb && !whole.encoding && splitsCalls(decoder.profile) ? decoder.decode(first, context) : whole;
  }

  /** Reads one block, and adds where a run may go on to `pending`. */
  private read(start: number, pending: number[]): Block | null {
    const thumb = start % 2;
    const instructions: Instruction[] = [];
    // The registers that hold what the block loaded or built: as an address, that would miss the data page.
    let absolute = 1 << PC;
    let hasPushed = false;
    for (let address = start - thumb, itState = 0; ; ) {
      const instruction = this.fetch(address, thumb === 1, itState);
      if (instruction?.status !== 'defined' || !instruction.encoding) break;
      const entry = this.encodingSet.byEncoding.get(instruction.encoding);
      const base = entry?.accessesMemory ? baseRegister(instruction) : PC;
      const isFull = instructions.length >= MAX_GENERATED - 4 || (base !== PC && (absolute >> base) & 1);
      // A Cortex-M leaves a stream by an exception, whose frame would cover what the block has pushed and popped.
      const coversStack = hasPushed && this.encodingSet.decoder.profile.kind === 'M' && flowOf(instruction) !== 'on';
      if ((isFull || coversStack) && itState === 0) {
        pending.push(address + thumb);
        break;
      }
      instructions.push(instruction);
      hasPushed ||= (base === SP ? /^(PUSH|V?ST)/ : /^PUSH/).test(instruction.encoding.mnemonic);
      const named = (kinds: number): number => registersIn(entry?.slots ?? [], instruction.word, kinds);
      const inputs = named((1 << OPERAND) | (1 << BASE));
      const builds = /^(LD|MOV[WT]|MOV_i|MVN_i|ADR)/.test(instruction.encoding.name) || inputs & absolute;
      if (builds) absolute |= named(1 << RESULT);
      const [flow, target] = [flowOf(instruction), targetOf(instruction, address)];
      if (target !== undefined) pending.push(target >>> 0);
      address += instruction.size;
      itState = itStateAfter(instruction, itState);
      if (flow === 'either') pending.push(address + thumb);
      if (flow !== 'on' && itState === 0) break;
    }
    // Code that ends inside an IT block was no code.
    const last = instructions.at(-1);
    const isCut = last?.encoding?.mnemonic === 'IT' || (last?.context.inITBlock && !last.context.lastInITBlock);
    return last && !isCut ? { start, instructions } : null;
  }
}
