/** Counted loops, in which a block is linked to itself and, if it is hot enough, compiled again. */
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import { EQ, LT, NE } from './assembler.ts';
import { writeLowOverheadLoop } from './low-overhead-loops.ts';
import type { Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';
import { newLabel } from './writer.ts';

/** Tiering compilers start at some hundreds of turns, and a few wait for ten thousand. */
const HOT_TURNS = [300, 300, 600, 600, 1100, 1100, 2100];
const HOTTEST_TURNS = 11_000;
/** Many adapters call a run endless after 100,000 instructions. */
const MOST_STEPS = 60_000;

/** Repeats `body` as often as the counter says, which is at least once. */
export function countDown(writer: ShapeWriter, counter: number, body: () => void): void {
  const top = writer.place();
  if (writer.thumb2 && writer.random.percent(20)) {
    const out = newLabel();
    body();
    writer.addByte(counter, -1);
    writer.refer('CBZ_T1', (pc) => ({ Rn: counter, imm6: writer.within((out.address - pc) / 2, 0, 63) }));
    writer.branch(top);
    writer.place(out);
    writer.mark();
    return;
  }
  body();
  writer.addByte(counter, -1, 1);
  writer.branch(top, NE);
}

/** Repeats `body` a number of times that the code itself gives. */
export function repeat(writer: ShapeWriter, turns: number, body: () => void): void {
  const counter = writer.reserve();
  if (writer.random.percent(50)) {
    writer.moveByte(counter, turns);
    countDown(writer, counter, body);
    return;
  }
  writer.moveByte(counter, 0);
  const top = writer.place();
  body();
  writer.addByte(counter, 1);
  writer.compareByte(counter, turns);
  writer.branch(top, writer.random.pick([NE, LT]));
}

/** A part that only some turns run. */
function diamond(writer: ShapeWriter): void {
  const over = newLabel();
  writer.compare(writer.sum, writer.random.pick(writer.data));
  writer.branch(over, writer.random.pick([EQ, LT, writer.random.below(ALWAYS)]));
  writer.mark();
  writer.place(over);
}

/** A load that looks the same on every turn, and a store that may change what it gives. */
function walk(writer: ShapeWriter, pointer: number): void {
  const { random, data, sum } = writer;
  const loaded = random.pick(data);
  writer.transfer('LDR', loaded, pointer, 4 * random.below(2));
  writer.fold(loaded);
  writer.transfer('STR', sum, pointer, 4);
  if (random.percent(60)) writer.addByte(pointer, 4);
}

function writeLoop(writer: ShapeWriter): void {
  const { random } = writer;
  if (writer.has('lob') && !writer.encodingSet.without.has('LE_T1') && random.percent(65)) {
    writeLowOverheadLoop(writer);
    return;
  }
  const [counter, pointer] = [writer.reserve(), writer.reserve()];
  const roll = random.below(10);
  const body = (): void => {
    writer.foldedWork(writer.between(1, 2));
    if (roll < 3) walk(writer, pointer);
    else if (roll < 5) diamond(writer);
    else if (roll < 6) repeat(writer, writer.between(2, 3), () => writer.foldedWork());
  };
  writer.steps = 1000;
  writer.mostStates = 12;
  writer.plan((words) => {
    words[counter] = writer.between(3, 6);
    words[pointer] = writer.drawAddress();
  });
  writer.work(random.below(2));
  if (random.percent(50)) countDown(writer, counter, body);
  else repeat(writer, writer.between(3, 6), body);
}

/** The count is in the state, where the shrinker can lower it. */
function writeHotLoop(writer: ShapeWriter): void {
  const { random } = writer;
  const counter = writer.reserve();
  const turns = random.percent(4) ? HOTTEST_TURNS : random.pick(HOT_TURNS);
  writer.steps = MOST_STEPS;
  writer.mostStates = 2;
  writer.plan((words) => {
    words[counter] = turns;
  });
  countDown(writer, counter, () => {
    writer.foldedWork();
    if (turns === HOTTEST_TURNS) return;
    writer.foldedWork(random.below(2));
    if (random.percent(25)) diamond(writer);
  });
}

export const LOOPS = {
  loop: { weight: 6, write: writeLoop },
  'hot-loop': { weight: 3, write: writeHotLoop },
} satisfies Record<string, Recipe>;
