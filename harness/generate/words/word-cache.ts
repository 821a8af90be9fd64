import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import type { EncodingSet } from '../encoding-set.ts';
import { drawRegisters, InstructionSource, type Registers } from '../instructions.ts';
import type { Random } from '../random.ts';

export const REGISTER_SETS = 4;
/** For each set of registers and instruction set. A full batch then uses each about five times. */
const ITEMS = 24;

/**
 * One batch's instructions to put before a stream's lead, since decoding is most of what a stream costs. They are few
 * enough to stay in the processor's cache, with the code that runs them.
 */
export class WordCache {
  private readonly random: Random;
  private readonly encodingSet: EncodingSet;
  private readonly sources: readonly InstructionSource[];
  private readonly items = new Array<Instruction | undefined>(2 * REGISTER_SETS * ITEMS).fill(undefined);

  constructor(random: Random, encodingSet: EncodingSet) {
    this.random = random;
    this.encodingSet = encodingSet;
    this.sources = Array.from(
      { length: REGISTER_SETS },
      () => new InstructionSource(random, encodingSet, drawRegisters(random)),
    );
  }

  registers(set: number): Registers {
    return this.sources[set].registers;
  }

  /** Any instruction that others can follow, for a place outside an IT block. */
  take(set: number, isa: Isa): Instruction | undefined {
    const at = (2 * set + Number(isa === 't32')) * ITEMS + this.random.below(ITEMS);
    this.items[at] ??= this.draw(set, isa);
    return this.items[at];
  }

  private draw(set: number, isa: Isa): Instruction | undefined {
    const { decoder, byIsa } = this.encodingSet;
    const entry = this.random.pick(byIsa[isa]);
    if (!entry.defined || entry.mustBeLast) return undefined;
    return this.sources[set].draw(entry, decoder.context(isa === 't32'), false);
  }
}
