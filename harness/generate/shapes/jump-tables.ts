/** A switch statement, as compilers write it. In a loop, one indirect branch goes to each of its arms in turn. */
import { PC } from '../../../emulator/state.ts';
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import { NE } from './assembler.ts';
import type { Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';
import { type Label, newLabel } from './writer.ts';

const ARMS = 4;

type Dispatch = (writer: ShapeWriter, index: number, arms: readonly Label[]) => void;

/** The PC is added to, and lands on one of a row of branches. */
const byBranches: Dispatch = (writer, index, arms) => {
  if (writer.thumb) {
    const offset = writer.reserve();
    writer.shiftLeft(offset, index, 1);
    writer.emit('ADD_r_T2', { Rdn: PC, Rm: offset });
  } else writer.emit('ADD_r_A1', { Rd: PC, Rn: PC, Rm: index, imm5: 2 });
  writer.nop();
  for (const arm of arms) writer.branch(arm, ALWAYS, false);
};

const byAddresses: Dispatch = (writer, index, arms) => {
  const table = newLabel();
  if (writer.thumb) {
    const [base, offset] = [writer.reserve(), writer.reserve()];
    writer.addressOf(base, table);
    writer.shiftLeft(offset, index, 2);
    writer.emit('LDR_r_T1', { Rt: base, Rn: base, Rm: offset });
    writer.move(PC, base);
    writer.alignToWord();
  } else {
    writer.emit('LDR_r_A1', { P: 1, U: 1, Rt: PC, Rn: PC, Rm: index, imm5: 2 });
    writer.nop();
  }
  writer.place(table);
  for (const arm of arms) writer.word(() => arm.address + +arm.thumb);
};

const byOffsets: Dispatch = (writer, index, arms) => {
  const bits = writer.random.pick([8, 16]);
  writer.emit(bits === 8 ? 'TBB_T1' : 'TBH_T1', { Rn: PC, Rm: index });
  const table = writer.here;
  for (let first = 0; first < ARMS; first += 32 / bits) {
    const entries = arms.slice(first, first + 32 / bits);
    writer.word(() => entries.reduce((word, arm, i) => word | (((arm.address - table) / 2) << (i * bits)), 0));
  }
};

function writeJumpTable(writer: ShapeWriter): void {
  const { random } = writer;
  const index = writer.reserve();
  const arms = Array.from({ length: ARMS }, newLabel);
  const end = newLabel();
  const loops = random.percent(50);
  writer.mostStates = 8;
  writer.plan((words) => {
    words[index] = loops ? writer.between(2, ARMS - 1) : random.below(ARMS);
  });
  const top = writer.place();
  random.pick(writer.thumb2 ? [byOffsets, byOffsets, byBranches, byAddresses] : [byBranches, byAddresses])(
    writer,
    index,
    arms,
  );
  for (const arm of arms) {
    writer.place(arm);
    writer.mark();
    if (arm !== arms[ARMS - 1] && random.percent(70)) writer.branch(end);
  }
  writer.place(end);
  writer.foldedWork();
  if (!loops) return;
  writer.addByte(index, -1, 1);
  writer.branch(top, NE);
}

export const JUMP_TABLES = { 'jump-table': { weight: 3, write: writeJumpTable } } satisfies Record<string, Recipe>;
