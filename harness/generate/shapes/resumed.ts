/** Short streams that start as after an interrupt or a debugger's step: in state that no instruction of theirs set. */
import { lowestSetBit } from '../../../emulator/bits.ts';
import { E_BIT, EXECUTION, IT_BITS, itStateBits } from '../../../emulator/state.ts';
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import { drawInstructions, drawIt } from '../streams.ts';
import type { EncodingEntry } from '../words/entries.ts';
import { hasIt, type Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';

const STATES = 8;

function writeShort(writer: ShapeWriter, leads: readonly EncodingEntry[], length: number, itState: number): void {
  const { random, encodingSet } = writer;
  const lead = leads.length > 0 ? random.pick(leads) : undefined;
  const drawn = lead?.defined ? drawInstructions(random, encodingSet, lead, length, { itState }) : undefined;
  for (const instruction of drawn ?? []) writer.put(instruction);
  writer.movable = true;
  writer.mostStates = STATES;
}

function writeInsideIt(writer: ShapeWriter): void {
  const { random } = writer;
  const itState = drawIt(random, 4) & 0xff;
  writeShort(writer, writer.encodingSet.byIsa.t32, 4 - lowestSetBit(itState & 15) + random.below(2), itState);
  // The same code under other conditions must not be taken for what was translated before.
  writer.plan((words) => {
    const cond = random.percent(50) ? itState >> 4 : random.below(ALWAYS);
    words[EXECUTION] = (words[EXECUTION] & ~IT_BITS) | itStateBits((cond << 4) | (itState & 15));
  });
}

function writeBigEndian(writer: ShapeWriter): void {
  let isFirst = true;
  writeShort(writer, writer.encodingSet.byRole[writer.isa].memory, writer.between(1, 3), 0);
  writer.plan((words) => {
    words[EXECUTION] = (words[EXECUTION] & ~E_BIT) | (isFirst || writer.random.percent(75) ? E_BIT : 0);
    isFirst = false;
  });
}

export const RESUMED = {
  'inside-it': { weight: 3, exists: hasIt, write: writeInsideIt },
  'big-endian': { weight: 3, exists: ({ kind, version }) => kind === 'A' && version >= 6, write: writeBigEndian },
} satisfies Record<string, Recipe>;
