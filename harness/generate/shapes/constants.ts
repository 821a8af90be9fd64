/** Corner values that the stream builds and then uses, where an optimiser can see them and fold the instruction. */
import { ALWAYS, type Instruction } from '../../../emulator/table/decoder.ts';
import { vectorOperands } from '../operands.ts';
import type { Random } from '../random.ts';
import { drawRegister, drawRelated } from '../values/integers.ts';
import { fillDoubleword } from '../values/lanes.ts';
import { OPERAND, RESULT } from '../words/slots.ts';
import { hasThumb2, type Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';

/** The state adds little to constants. */
const STATES = 6;
/** Optimisers have most of their rules for these. */
const IDENTITIES = [0, 0, 1, -1, 1 << 31];
const BYTES = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 7, 8, 15, 16, 31, 32, 32, 33, 63, 64, 127, 128, 254, 255, 255];
/** Modified immediates for 0x80000000, 0xff000000, 0x100, 0x8000, 0x10000, 0xff00, and two that only one set has. */
const A32_IMMEDIATES = [0x102, 0x4ff, 0xc01, 0x902, 0x801, 0xcff, 0x2ff, 0x106];
const T32_IMMEDIATES = [0x400, 0x47f, 0xf80, 0xc00, 0xb80, 0xc7f, 0x3ff, 0x380];

/** Sets a low register to `value`, or to another corner where this way cannot give that one. */
type Builder = (writer: ShapeWriter, register: number, value: number) => void;

const byImmediate: Builder = (writer, Rd) => {
  const { random } = writer;
  const inverted = random.percent(35);
  if (writer.narrow || random.percent(15)) {
    writer.moveByte(Rd, random.pick(BYTES));
    if (random.percent(40)) writer.shiftLeft(Rd, Rd, random.pick([8, 15, 16, 24, 30, 31, 31]));
    if (inverted) writer.emit(writer.thumb ? 'MVN_r_T1' : 'MVN_r_A1', { Rd, Rm: Rd });
    return;
  }
  const imm12 = random.pick(random.percent(50) ? BYTES : writer.thumb ? T32_IMMEDIATES : A32_IMMEDIATES);
  const name = writer.thumb ? (inverted ? 'MVN_i_T1' : 'MOV_i_T2') : inverted ? 'MVN_i_A1' : 'MOV_i_A1';
  writer.emit(name, { S: +random.percent(15), Rd, imm12 });
};

/** Zero, one, all ones, and the sign bit. */
const IDENTITY_BUILDERS: readonly ((writer: ShapeWriter, Rd: number) => void)[] = [
  (writer, Rd) => writer.moveByte(Rd, 0),
  (writer, Rd) => writer.moveByte(Rd, 1),
  (writer, Rd) => {
    writer.moveByte(Rd, 0);
    writer.addByte(Rd, -1);
  },
  (writer, Rd) => {
    writer.moveByte(Rd, 1);
    writer.shiftLeft(Rd, Rd, 31);
  },
];

/** Optimisers fuse the pair, so at times it is not quite one. */
const byHalves: Builder = (writer, register, value) => {
  const { random } = writer;
  const roll = random.below(20);
  if (roll > 0) writer.moveHalf('MOVW', register, value & 0xffff);
  if (roll === 1) writer.work();
  if (roll === 2) writer.when(random.below(ALWAYS));
  if (roll < 17) writer.moveHalf('MOVT', roll === 3 ? random.pick(writer.data) : register, value >>> 16);
};

const byLiteral: Builder = (writer, register, value) => writer.loadLiteral(register, writer.literal(value));

function drawConstant(random: Random): number {
  return random.percent(35) ? random.pick(IDENTITIES) : drawRegister(random);
}

/** Gives most of an instruction's operands constants, and at times the flags too. */
function feed(writer: ShapeWriter, user: Instruction | undefined, build: Builder): void {
  const { random } = writer;
  const operands = writer.registersOf(user, 1 << OPERAND);
  // A result that is read too, as in ADDS Rdn or UMLAL, looks like any other.
  for (const result of writer.registersOf(user, 1 << RESULT)) {
    if (!operands.includes(result) && (writer.thumb || random.percent(25))) operands.push(result);
  }
  if (operands.length === 0) operands.push(writer.data[0]);
  const unknown = operands.length > 1 && random.percent(35) ? random.pick(operands) : -1;
  let value = drawConstant(random);
  for (const register of operands) {
    if (register !== unknown) build(writer, register, value);
    value = random.percent(20) ? drawRelated(random, value, 32) : drawConstant(random);
  }
  if (random.percent(25)) writer.compare(random.pick(operands), random.pick(operands));
}

function writeConstants(writer: ShapeWriter, build: Builder): void {
  writer.mostStates = STATES;
  writer.use(writer.data);
  for (let rounds = writer.between(2, 5); rounds > 0; rounds--) {
    const user = writer.drawWork('integer');
    feed(writer, user, build);
    writer.putWork(user);
    // What was folded is a constant for the next instruction, and so are its flags.
    if (writer.random.percent(30)) {
      writer.when(writer.random.below(ALWAYS));
      writer.putWork(writer.drawWork('integer'));
    }
    if (rounds > 1) for (const register of writer.resultsOf(user)) writer.fold(register);
  }
}

/** One instruction of any kind, again and again, until each of its operands has been each identity. */
function writeIdentities(writer: ShapeWriter): void {
  const { random } = writer;
  const entries = writer.encodingSet.byRole[writer.isa].integer;
  writer.mostStates = 2;
  writer.use(writer.data);
  for (let users = 0; users < 2; users++) {
    const user = entries.length > 0 ? writer.drawOf(random.pick(entries)) : undefined;
    const named = writer.registersOf(user, (1 << OPERAND) | (1 << RESULT));
    const starts = named.map(() => random.below(IDENTITY_BUILDERS.length));
    for (let turn = 0; turn < IDENTITY_BUILDERS.length; turn++) {
      for (const [i, Rd] of named.entries())
        IDENTITY_BUILDERS[(starts[i] + turn) % IDENTITY_BUILDERS.length](writer, Rd);
      writer.putWork(user);
      for (const register of writer.resultsOf(user)) writer.fold(register);
    }
  }
}

const LANE_WORDS = new Int32Array(2);

/** By VMOV of an immediate, in any of its forms, or from two core registers. */
function buildDoubleword(writer: ShapeWriter, doubleword: number): void {
  const { random, data } = writer;
  const set = writer.thumb ? 'T' : 'A';
  const [D, Vd] = [doubleword >> 4, doubleword & 15];
  const imm8 = random.percent(60) ? random.pick([0, 0, 1, 0x70, 0x7f, 0x80, 0xf0, 0xff]) : random.next();
  const roll = random.below(10);
  if (roll < 3 && writer.has('simd')) {
    const form = random.pick([1, 3, 4, 5]);
    writer.emit(`VMOV_i_${set}${form}`, { D, Vd, imm8, cmode: imm8 & 0xff ? random.next() : form === 4 ? 2 : 0 });
  } else if (roll < 5 && writer.has('vfp3') && D === 0) {
    const single = !writer.has('fp64') || random.percent(50);
    for (let i = 0; i < (single ? 2 : 1); i++) writer.emit(`VMOV_i_${set}2`, { D: i, Vd, size: single ? 2 : 3, imm8 });
  } else {
    for (let i = 0; i < 2; i++) writer.moveWord(data[i], LANE_WORDS[i]);
    writer.emit(`VMOV_d_${set}1`, { Rt: data[0], Rt2: data[1], M: D, Vm: Vd });
  }
}

function writeVectorConstants(writer: ShapeWriter): void {
  writer.mostStates = STATES;
  const user = writer.drawWork('vector');
  const operands = user && vectorOperands(user, writer.has('d32') ? -1 : 0xffff);
  writer.failed = !operands;
  for (const doubleword of operands?.doublewords ?? []) {
    if (!operands || (writer.count > 0 && writer.random.percent(15))) continue;
    fillDoubleword(writer.random, operands.lanes, LANE_WORDS, 0, -1);
    buildDoubleword(writer, doubleword);
  }
  writer.put(user);
}

export const CONSTANTS = {
  immediate: {
    weight: 16,
    write: (writer) => (writer.random.percent(35) ? writeIdentities(writer) : writeConstants(writer, byImmediate)),
  },
  'movw-movt': { weight: 10, exists: hasThumb2, write: (writer) => writeConstants(writer, byHalves) },
  literal: {
    weight: 5,
    write(writer) {
      writeConstants(writer, byLiteral);
      writer.pool();
      writer.foldedWork();
    },
  },
  vmov: {
    weight: 6,
    exists: (profile, isa) => profile.features.has('fp') && (isa === 'a32' || hasThumb2(profile)),
    write: writeVectorConstants,
  },
} satisfies Record<string, Recipe>;
