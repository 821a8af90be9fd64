/** A32 and T32 in one stream, with each way of going from one to the other. */
import { LR, PC } from '../../../emulator/state.ts';
import type { Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';
import { type Label, newLabel } from './writer.ts';

/** Goes on in the other set, at a place that both can address. */
function switchAt(writer: ShapeWriter, label: Label): void {
  writer.alignToWord();
  writer.thumb = !writer.thumb;
  writer.place(label);
}

/** Branches to the address in a register, in a way that takes the set from its lowest bit. */
function exchangeThrough(writer: ShapeWriter, register: number): void {
  const roll = writer.random.below(10);
  if (roll < 2 && writer.has('v5')) {
    writer.push(1 << register);
    writer.pop(1 << PC);
  } else if (roll < 4 && !writer.thumb && writer.profile.version >= 7) writer.move(PC, register);
  else writer.exchange(roll < 6 && writer.has('v5') && register !== LR ? 'BLX_r' : 'BX', register);
}

function jump(writer: ShapeWriter, scratch: number): void {
  const there = newLabel();
  const roll = writer.random.below(10);
  if (roll < 3 && writer.has('v5')) {
    writer.callOtherSet(there);
  } else if (roll < 5 && writer.thumb) {
    writer.alignToWord();
    writer.exchange('BX', PC);
  } else {
    writer.addressOf(scratch, there, +!writer.thumb);
    exchangeThrough(writer, scratch);
  }
  switchAt(writer, there);
}

/** Calls a function in the other set, which returns. */
function callAcross(writer: ShapeWriter, scratch: number): void {
  const [callee, end] = [newLabel(), newLabel()];
  if (writer.has('v5')) writer.callOtherSet(callee);
  else {
    // Armv4T calls through a veneer.
    const veneer = newLabel();
    writer.call(veneer);
    writer.branch(end);
    writer.place(veneer);
    writer.addressOf(scratch, callee, +!writer.thumb);
    writer.exchange('BX', scratch);
  }
  if (writer.has('v5')) writer.branch(end);
  switchAt(writer, callee);
  writer.foldedWork();
  exchangeThrough(writer, LR);
  switchAt(writer, end);
}

function writeInterworking(writer: ShapeWriter): void {
  const { random } = writer;
  const scratch = writer.reserve();
  writer.mostStates = 8;
  writer.planStack();
  writer.work(random.below(2));
  for (let switches = writer.between(1, 3); switches > 0; switches--) {
    (random.percent(35) ? callAcross : jump)(writer, scratch);
    writer.foldedWork();
  }
  writer.alignToWord();
}

export const INTERWORKING = {
  interworking: { weight: 5, exists: ({ kind }) => kind === 'A', write: writeInterworking },
} satisfies Record<string, Recipe>;
