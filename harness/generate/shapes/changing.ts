/** Streams that store to themselves, after which nothing that was translated or folded before may be used. */
import { drawRegister } from '../values/integers.ts';
import { repeat } from './loops.ts';
import type { Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';
import { newLabel } from './writer.ts';

/** Every case makes an emulator translate again. */
const STATES = 2;
/** The first turn is part of the block that enters the loop, so only the third runs a block that ran before. */
const TURNS = 3;
const FULL_SYSTEM = 15;

/** Makes sure that a changed instruction is fetched: by barriers, or on a CPU without them, by a branch. */
function synchronise(writer: ShapeWriter): void {
  if (writer.has('barriers')) {
    for (const barrier of ['DSB', 'ISB'])
      writer.emit(`${barrier}_${writer.thumb ? 'T' : 'A'}1`, { option: FULL_SYSTEM });
    return;
  }
  const next = newLabel();
  writer.branch(next);
  writer.nop();
  writer.place(next);
}

function begin(writer: ShapeWriter): void {
  writer.writable = true;
  writer.mostStates = STATES;
}

function writeChangedLiteral(writer: ShapeWriter): void {
  const { random, data } = writer;
  const pointer = writer.reserve();
  const literal = writer.literal(drawRegister(random));
  const load = (): void => {
    writer.loadLiteral(data[0], literal);
    writer.fold(data[0]);
  };
  const store = (): void => writer.transfer(random.pick(['STR', 'STR', 'STRH', 'STRB']), data[1], pointer, 0);
  begin(writer);
  writer.addressOf(pointer, literal);
  if (random.percent(40)) {
    repeat(writer, TURNS, () => {
      load();
      store();
      writer.addByte(data[1], 1);
    });
  } else {
    if (random.percent(50)) load();
    store();
    load();
  }
  writer.pool();
  writer.foldedWork();
}

/** The new instruction comes from the state. It is stored ahead in the same block, or over one that has run already. */
function writeChangedCode(writer: ShapeWriter): void {
  const { random, sum } = writer;
  const [pointer, value] = [writer.reserve(), writer.reserve()];
  const target = newLabel();
  // The two differ in their lowest byte alone, so storing that will do too.
  const add = (amount: number): number => (writer.thumb ? 0x3000 | (sum << 8) : 0xe2800000 | (sum * 0x11000)) | amount;
  const original = writer.between(1, 127);
  const victim = (): void => {
    writer.place(target);
    writer.put(writer.encodingSet.decoder.decode(add(original), writer.context));
  };
  const patch = (): void => {
    writer.transfer(random.percent(20) ? 'STRB' : writer.thumb ? 'STRH' : 'STR', value, pointer, 0);
    synchronise(writer);
  };
  begin(writer);
  writer.plan((words) => {
    words[pointer] = target.address;
    words[value] = add(writer.between(128, 255 - TURNS));
  });
  writer.work(random.below(2));
  if (random.percent(40)) {
    patch();
    victim();
    return;
  }
  repeat(writer, TURNS, () => {
    victim();
    patch();
    writer.addByte(value, 1);
  });
}

export const CHANGING = {
  'changed-literal': { weight: 1, write: writeChangedLiteral },
  'changed-code': { weight: 2, write: writeChangedCode },
} satisfies Record<string, Recipe>;
