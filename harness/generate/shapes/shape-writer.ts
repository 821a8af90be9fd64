import { dataPageOf } from '../../../corpora/case/memory-map.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { SP } from '../../../emulator/state.ts';
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import type { EncodingSet } from '../encoding-set.ts';
import { drawLowRegisters, drawRegisters, InstructionSource } from '../instructions.ts';
import { membersOf } from '../operands.ts';
import type { Random } from '../random.ts';
import type { EncodingEntry } from '../words/entries.ts';
import { RESULT, registersIn } from '../words/slots.ts';
import { Assembler, type Operation } from './assembler.ts';
import { type Label, newLabel } from './writer.ts';

/** Each keeps all of what both registers held, so that no wrong bit is lost. */
const FOLDS: readonly Operation[] = ['ADD', 'EOR', 'ADC', 'SUB', 'ADD', 'EOR'];
/** Most of the table is rare in programs, and optimisers have rules for the rest. */
const COMMON =
  /^(AND|EOR|SUB|RSB|AD[DC]|[SR]SC|SBC|TST|TEQ|CM[PN]|ORR|ORN|BIC|MVN|MOV|LS[LR]|ASR|ROR|RRX|MUL|[SU]XT[BH])$/;
const ARITHMETIC: readonly Operation[] = ['ADD', 'SUB', 'ADC', 'SBC', 'AND', 'ORR', 'EOR', 'BIC'];

/** Writes a stream of some shape: an assembler that also draws the work between the parts of the shape. */
export class ShapeWriter extends Assembler {
  readonly source: InstructionSource;
  /** Low registers that the work may read and write. */
  readonly data: readonly number[];
  /** Gathers what the work gives, and is left alone by it. */
  readonly sum: number;
  /** Low registers that nothing uses yet. */
  private readonly spare: number[];
  private literals: [Label, number][] = [];

  constructor(random: Random, encodingSet: EncodingSet, isa: Isa, start: number) {
    super(random, encodingSet, isa, start);
    this.spare = drawLowRegisters(random);
    this.data = this.spare.splice(0, 3);
    this.sum = this.reserve();
    const data = [...this.data, 8 + random.below(5)];
    const registers = { ...drawRegisters(random), data, results: data, strict: true };
    this.source = new InstructionSource(random, encodingSet, registers);
  }

  /** One of four further low registers, which the work leaves alone. */
  reserve(): number {
    const register = this.spare.pop();
    if (register === undefined) throw new Error('a shape has used up the low registers');
    return register;
  }

  /** Which registers the work reads and writes from now on. */
  use(data: readonly number[], results: readonly number[] = data): void {
    this.source.registers = { ...this.source.registers, data, results };
  }

  between(least: number, most: number): number {
    return least + this.random.below(most - least + 1);
  }

  /** An address well inside the data page, at a multiple of 8. */
  drawAddress(): number {
    return dataPageOf(this.encodingSet.ram) + 256 + 8 * this.random.below((PAGE_SIZE - 512) / 8);
  }

  planStack(): void {
    this.plan((words) => {
      words[SP] = this.drawAddress();
    });
  }

  /** An instruction for the next place, with the condition that is due. It is not added. */
  drawWork(role: 'integer' | 'vector' = this.random.percent(88) ? 'integer' : 'vector'): Instruction | undefined {
    const { integer, [role]: wanted } = this.encodingSet.byRole[this.isa];
    const pool = wanted.length > 0 ? wanted : integer;
    for (let tries = 0; tries < 8 && pool.length > 0; tries++) {
      let entry = this.random.pick(pool);
      if (pool === integer && !COMMON.test(entry.encoding.mnemonic)) entry = this.random.pick(pool);
      const instruction = this.drawOf(entry);
      if (instruction) return instruction;
    }
    return undefined;
  }

  /** Instructions that only compute. Where `--only` leaves none, plain arithmetic stands in. */
  work(count: number = 1): void {
    for (let i = 0; i < count; i++) this.putWork(this.drawWork());
  }

  putWork(instruction: Instruction | undefined): void {
    const { random } = this;
    const { data, results } = this.source.registers;
    if (instruction) this.put(instruction);
    else this.combine(random.pick(ARITHMETIC), random.pick(results), random.pick(data), random.below(2));
  }

  /** Work whose result goes into the sum, so that it shows however often the registers are written again. */
  foldedWork(count: number = 1): void {
    for (let i = 0; i < count; i++) {
      const instruction = this.drawWork();
      this.putWork(instruction);
      for (const register of this.resultsOf(instruction)) this.fold(register);
    }
  }

  fold(register: number, into: number = this.sum): void {
    this.combine(this.random.pick(FOLDS), into, register);
  }

  /** Changes the sum in a way that depends on the order, so that it tells which way a run went. */
  mark(): void {
    if (this.random.percent(50)) this.combine('ADD', this.sum, this.sum);
    this.addByte(this.sum, this.between(1, 255));
  }

  /** The registers that an instruction names in slots of these kinds: see slots.ts. */
  registersOf(instruction: Instruction | undefined, kinds: number): number[] {
    const entry = instruction?.encoding && this.encodingSet.byEncoding.get(instruction.encoding);
    return entry ? membersOf(registersIn(entry.slots, instruction.word, kinds)) : [];
  }

  resultsOf(instruction: Instruction | undefined): number[] {
    return this.registersOf(instruction, 1 << RESULT);
  }

  /** A word for the next pool. */
  literal(value: number): Label {
    const label = newLabel();
    this.literals.push([label, value]);
    return label;
  }

  /** The literals so far, with a branch over them. */
  pool(): void {
    if (this.literals.length === 0) return;
    const after = newLabel();
    this.branch(after);
    this.alignToWord();
    for (const [label, value] of this.literals) {
      this.place(label);
      this.word(() => value);
    }
    this.literals = [];
    this.place(after);
  }

  /** As `drawWork`, of one encoding. */
  drawOf(entry: EncodingEntry): Instruction | undefined {
    const { encoding } = entry;
    const conditional = !this.thumb && this.cond !== ALWAYS;
    if (conditional && !encoding.conditional) return undefined;
    // Before Armv5 a multiply that sets flags leaves C UNKNOWN, and nothing may follow that.
    if (this.profile.version < 5 && /MUL|MLA/.test(encoding.mnemonic)) {
      if (this.thumb) return undefined;
      return this.source.drawWith(entry, this.context, 0xf0100000, this.cond << 28);
    }
    return this.source.drawWith(entry, this.context, conditional ? 15 << 28 : 0, conditional ? this.cond << 28 : 0);
  }
}
