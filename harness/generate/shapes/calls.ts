/** Calls and returns, which emulators predict with a stack of their own; and returns that defeat the prediction. */
import { LR, PC, SP } from '../../../emulator/state.ts';
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import type { Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';
import { type Label, newLabel } from './writer.ts';

const STATES = 6;

/** Starts a function where narrow T32 can take its address. */
export function placeAligned(writer: ShapeWriter, label: Label): void {
  if (writer.narrow) writer.alignToWord();
  writer.place(label);
}

function callSomehow(writer: ShapeWriter, callee: Label, scratch: number): void {
  const roll = writer.random.below(10);
  if (roll < 3 && writer.has('v5')) {
    writer.addressOf(scratch, callee, +writer.thumb);
    writer.exchange('BLX_r', scratch);
  } else if (roll < 4 && !writer.thumb) {
    writer.move(LR, PC);
    writer.branch(callee);
  } else writer.call(callee);
}

/** Returns to the address in a register, in a way that keeps the set. */
function returnThrough(writer: ShapeWriter, register: number): void {
  if (writer.random.percent(30)) writer.move(PC, register);
  else writer.exchange('BX', register);
}

function writeLeaf(writer: ShapeWriter): void {
  writer.foldedWork(writer.random.below(2));
  if (!writer.narrow && writer.random.percent(25)) {
    writer.when(writer.random.below(ALWAYS));
    returnThrough(writer, LR);
  }
  writer.mark();
  returnThrough(writer, LR);
}

/** A function that calls another, and so keeps LR on the stack. It may end by a branch to it. */
function writeCaller(writer: ShapeWriter, callee: Label, scratch: number): void {
  const { random } = writer;
  const saved = random.percent(60) ? 1 << random.pick(writer.data) : 0;
  writer.push(saved | (1 << LR));
  callSomehow(writer, callee, scratch);
  writer.mark();
  if (random.percent(70)) {
    writer.pop(saved | (1 << PC));
    return;
  }
  if (saved) writer.pop(saved);
  writer.pop(1 << scratch);
  if (random.percent(50)) {
    returnThrough(writer, scratch);
  } else {
    writer.move(LR, scratch);
    writer.branch(callee);
  }
}

function writeCalls(writer: ShapeWriter): void {
  const { random } = writer;
  const scratch = writer.reserve();
  const functions = Array.from({ length: writer.between(1, 3) }, newLabel);
  const end = newLabel();
  writer.mostStates = STATES;
  writer.planStack();
  // From two places, so that one return has two destinations.
  for (let calls = writer.between(1, 2); calls > 0; calls--) {
    callSomehow(writer, random.percent(70) ? functions[0] : random.pick(functions), scratch);
    writer.mark();
  }
  writer.branch(end);
  for (const [i, label] of functions.entries()) {
    placeAligned(writer, label);
    if (i + 1 < functions.length) writeCaller(writer, functions[i + 1], scratch);
    else writeLeaf(writer);
  }
  writer.place(end);
  writer.work();
}

type Detour = (writer: ShapeWriter, elsewhere: Label, scratch: number) => void;

/** The bodies of functions that go on at `elsewhere`, or return for their caller. */
const DETOURS: readonly Detour[] = [
  (writer, elsewhere, scratch) => {
    writer.addressOf(scratch, elsewhere, +writer.thumb);
    writer.move(LR, scratch);
    returnThrough(writer, LR);
  },
  // The saved LR is overwritten.
  (writer, elsewhere, scratch) => {
    writer.push(1 << LR);
    writer.addressOf(scratch, elsewhere, +writer.thumb);
    if (writer.thumb) writer.emit('STR_i_T2', { Rt: scratch });
    else writer.transfer('STR', scratch, SP, 0);
    writer.pop(1 << PC);
  },
  // As longjmp does, it returns from two calls at once. A call that only reads the PC looks the same.
  (writer) => {
    const inner = newLabel();
    writer.push(1 << LR);
    writer.call(inner);
    if (writer.random.percent(50)) writer.mark();
    writer.place(inner);
    writer.pop(1 << PC);
  },
  // It returns past the instruction after the call, as one does that takes data from there.
  (writer, _, scratch) => {
    writer.move(scratch, LR);
    writer.addByte(scratch, writer.thumb ? 2 : 4);
    writer.move(LR, scratch);
    returnThrough(writer, LR);
  },
];

function writeStrayReturn(writer: ShapeWriter): void {
  const scratch = writer.reserve();
  const [callee, elsewhere] = [newLabel(), newLabel()];
  writer.mostStates = STATES;
  writer.planStack();
  callSomehow(writer, callee, scratch);
  writer.moveByte(writer.data[0], writer.between(1, 255));
  writer.mark();
  writer.branch(elsewhere);
  placeAligned(writer, callee);
  writer.foldedWork(writer.random.below(2));
  writer.random.pick(DETOURS)(writer, elsewhere, scratch);
  // Keeps the label ahead of an A32 ADR's PC.
  writer.nop();
  placeAligned(writer, elsewhere);
  writer.work();
}

export const CALLS = {
  call: { weight: 5, write: writeCalls },
  'stray-return': { weight: 3, write: writeStrayReturn },
} satisfies Record<string, Recipe>;
