/** Straight code for an optimiser's analyses: register allocation, dead results and flags, and merged conditions. */
import { LR } from '../../../emulator/state.ts';
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import type { EncodingEntry } from '../words/entries.ts';
import type { Operation } from './assembler.ts';
import { hasIt, hasThumb2, type Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';

import { newLabel } from './writer.ts';

const LONGEST = 200;
/** A long block draws this many instructions, and then mostly repeats them on what the folds have changed. */
const DISTINCT = 12;
const ALL_REGISTERS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, LR];
const SETS_ALL_FLAGS: readonly Operation[] = ['ADD', 'SUB'];
const SETS_SOME_FLAGS: readonly Operation[] = ['AND', 'ORR', 'EOR', 'BIC'];
const READS_CARRY: readonly Operation[] = ['ADC', 'SBC'];

/** Two registers take results. All others are read by the work and changed only by folds, so each lives to the end. */
function writeLive(writer: ShapeWriter): void {
  const { random } = writer;
  const length = random.percent(60) ? writer.between(24, 80) : writer.between(80, LONGEST - 2);
  const results = writer.data.slice(0, 2);
  const sums = ALL_REGISTERS.filter((register) => !results.includes(register));
  const drawn: [Instruction | undefined, number[]][] = [];
  writer.mostStates = 8;
  writer.use([...results, ...sums], results);
  for (let next = random.below(sums.length); writer.count < length && !writer.failed; ) {
    const fresh = drawn.length < DISTINCT || random.percent(10);
    const work = fresh ? writer.drawWork() : undefined;
    if (fresh) drawn.push([work, work ? writer.resultsOf(work) : results]);
    const [instruction, written] = fresh ? drawn[drawn.length - 1] : random.pick(drawn);
    writer.putWork(instruction);
    for (const register of written) writer.fold(register, sums[next++ % sums.length]);
  }
}

/** One step of a stream in which most results and flags are written again, wholly, in part or only perhaps. */
function overwrite(writer: ShapeWriter, [a, b, c]: readonly number[]): void {
  const { random } = writer;
  const [result, operand] = [random.percent(70) ? a : b, random.percent(70) ? c : b];
  if (random.percent(22)) writer.when(random.below(ALWAYS));
  const roll = random.below(12);
  if (roll < 2) writer.combine(random.pick(SETS_ALL_FLAGS), result, operand, 1);
  else if (roll < 3) writer.compare(result, operand);
  else if (roll < 5) writer.combine(random.pick(SETS_SOME_FLAGS), result, operand, 1);
  else if (roll < 6) writer.combine(random.pick(READS_CARRY), writer.sum, operand, random.below(2));
  else if (roll < 7) writer.move(result, operand);
  else if (roll < 8) writer.moveByte(result, random.below(3));
  // By a register that may hold zero, which leaves C as it was.
  else if (roll < 9 && writer.thumb) writer.emit('LSL_r_T1', { Rdm: result, Rs: operand });
  else if (roll < 9) writer.emit('LSL_r_A1', { S: 1, Rd: result, Rm: result, Rs: operand });
  else writer.work();
}

function writeDead(writer: ShapeWriter): void {
  writer.use(writer.data, writer.data.slice(0, 2));
  for (let left = writer.between(3, 9); left > 0; left--) overwrite(writer, writer.data);
}

/** In T32, the mask of an IT whose `length` instructions have its condition, or where `elses` has a bit, the other. */
function itMask(cond: number, length: number, elses: number): number {
  const end = 1 << (4 - length);
  return ((cond & 1 ? ~elses : elses) & -end & 15 & ~end) | end;
}

function writeOneCondition(writer: ShapeWriter): void {
  const { random, data } = writer;
  const cond = random.below(ALWAYS);
  for (let blocks = writer.between(1, 3); blocks > 0; blocks--) {
    const length = writer.between(3, 4);
    const elses = random.percent(30) ? random.next() : 0;
    const changeAt = random.below(length - 1);
    if (writer.thumb) writer.emit('IT_T1', { firstcond: cond, mask: itMask(cond, length, elses) });
    for (let i = 0; i < length; i++) {
      writer.cond = cond ^ ((elses >> i) & 1);
      if (i === changeAt) writer.compare(random.pick(data), random.pick(data));
      else if (random.percent(30)) writer.addByte(writer.sum, writer.between(1, 255));
      else writer.work();
    }
  }
}

/** A block's last place may hold any instruction, and it is the only one for a branch. */
function endBlock(writer: ShapeWriter): void {
  const { random, encodingSet } = writer;
  const over = newLabel();
  const roll = random.below(8);
  if (roll < 2) writer.branch(over);
  else if (roll < 3) writer.call(over);
  else {
    const entry = random.pick(roll < 6 ? encodingSet.byIsa.t32.filter(mayBranch) : encodingSet.byIsa.t32);
    writer.put(entry?.defined ? writer.source.draw(entry, writer.context, false) : undefined);
  }
  writer.mark();
  writer.place(over);
}

function mayBranch({ encoding }: EncodingEntry): boolean {
  return /^(B|BL|BL?X|TB[BH]|POP)$/.test(encoding.mnemonic);
}

/** Compilers use IT AL to keep a narrow instruction from setting flags. */
function writeItAlways(writer: ShapeWriter): void {
  const { random, data } = writer;
  const length = writer.between(1, 4);
  const endsInAny = random.percent(60);
  writer.mostStates = 6;
  writer.work(random.below(2));
  writer.emit('IT_T1', { firstcond: ALWAYS, mask: itMask(ALWAYS, length, 0) });
  for (let i = Number(endsInAny); i < length; i++) {
    if (random.percent(50)) writer.work();
    else writer.combine(random.pick([...SETS_ALL_FLAGS, ...SETS_SOME_FLAGS]), random.pick(data), random.pick(data), 1);
  }
  if (endsInAny) endBlock(writer);
  writer.work(random.below(2));
}

export const LONG = {
  live: { weight: 4, write: writeLive },
  dead: { weight: 12, write: writeDead },
  'one-condition': {
    weight: 6,
    exists: (profile, isa) => isa === 'a32' || hasThumb2(profile),
    write: writeOneCondition,
  },
  'it-always': { weight: 4, exists: hasIt, write: writeItAlways },
} satisfies Record<string, Recipe>;
