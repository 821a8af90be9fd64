/** Accesses that an optimiser may forward, merge or reorder wrongly, and code and data that lie across two pages. */
import { codeAddressOf, dataPageOf, isReserved } from '../../../corpora/case/memory-map.ts';
import { inRam } from '../../../corpora/case/ram.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import { repeat } from './loops.ts';
import type { Recipe } from './recipe.ts';
import type { ShapeWriter } from './shape-writer.ts';

/** The smallest page of any Arm MMU, and so of some emulators. */
const TINY_PAGE = 1024;
const LOADS = ['LDR', 'LDR', 'LDR', 'LDRH', 'LDRB', 'LDRSH', 'LDRSB'];
const STORES = ['STR', 'STR', 'STR', 'STRH', 'STRB'];

function allowsUnaligned(writer: ShapeWriter): boolean {
  return writer.has('thumb2');
}

/** Two words at `base`, or for the stores of narrow T32, which write back, one. */
function transferPair(writer: ShapeWriter, isLoad: boolean, Rn: number, offset: number): void {
  const { random, data } = writer;
  const set = writer.thumb ? 'T' : 'A';
  const register_list = (1 << data[0]) | (1 << data[1]);
  const roll = random.below(3);
  if (roll === 0 && writer.has('fp') && !writer.narrow) {
    writer.emit(`${isLoad ? 'VLDR' : 'VSTR'}_${set}1`, { U: 1, Rn, Vd: random.below(16), size: 3, imm8: offset >> 2 });
  } else if (roll === 1 && writer.thumb2) {
    writer.emit(isLoad ? 'LDRD_i_T1' : 'STRD_i_T1', { P: 1, U: 1, Rn, Rt: data[0], Rt2: data[1], imm8: offset >> 2 });
  } else {
    writer.emit(`${isLoad ? 'LDM' : 'STM'}_${writer.thumb2 ? 'T2' : `${set}1`}`, { Rn, register_list });
    if (writer.narrow) writer.addByte(Rn, -8);
  }
  if (isLoad) for (const register of data.slice(0, 2)) writer.fold(register);
}

/** One access within the 8 bytes at `ahead` past the base. */
function access(writer: ShapeWriter, isLoad: boolean, base: number, ahead: number): void {
  const { random } = writer;
  const mnemonic = random.pick(isLoad ? LOADS : STORES);
  const size = mnemonic.endsWith('B') ? 1 : mnemonic.endsWith('H') ? 2 : 4;
  const register = random.pick(writer.data);
  const offset = random.below(random.percent(75) ? 4 : 8);
  writer.transfer(
    mnemonic,
    register,
    base,
    ahead + (allowsUnaligned(writer) && random.percent(15) ? offset : offset & -size),
  );
  if (isLoad) writer.fold(register);
}

function writeOverlap(writer: ShapeWriter): void {
  const { random } = writer;
  const bases = [writer.reserve(), writer.reserve()];
  const lag = random.pick([0, 0, 4, 8]);
  const constant = random.percent(15) ? writer.drawAddress() : undefined;
  writer.mostStates = 8;
  writer.plan((words) => {
    words[bases[0]] = constant ?? writer.drawAddress();
    // What was compiled while the two were apart must hold when they meet, and the other way round.
    words[bases[1]] = random.percent(80) ? words[bases[0]] - lag : writer.drawAddress();
  });
  if (constant !== undefined) writer.moveWord(bases[0], constant);
  for (let left = writer.between(4, 9); left > 0; left--) {
    const isLoad = left === 1 || random.percent(45);
    const which = Number(random.percent(30));
    if (random.percent(15)) transferPair(writer, isLoad, bases[which], which * lag);
    else access(writer, isLoad, bases[which], which * lag);
  }
}

/** Where two pages that can hold code meet. In 8 KiB of RAM, only tiny ones do. */
function codeBoundary({ encodingSet: { ram }, profile }: ShapeWriter): number {
  const dataPage = dataPageOf(ram);
  const isFree = (page: number): boolean =>
    page !== dataPage && inRam(ram, page, PAGE_SIZE) && !isReserved(profile, page + PAGE_SIZE / 2, ram);
  const boundaries = [codeAddressOf(ram) + PAGE_SIZE, dataPage + 2 * PAGE_SIZE];
  return boundaries.find((at) => isFree(at - PAGE_SIZE) && isFree(at)) ?? codeAddressOf(ram) + 3 * TINY_PAGE;
}

function writeSplitCode(writer: ShapeWriter): void {
  const { random } = writer;
  const boundary = codeBoundary(writer);
  const cross = (): void => {
    while (writer.here <= boundary && !writer.failed) {
      if (random.percent(25)) writer.when(random.below(ALWAYS));
      writer.work();
    }
  };
  writer.start = boundary - (writer.thumb ? 2 : 4) * writer.between(1, 4);
  writer.mostStates = 8;
  if (writer.narrow && random.percent(30)) {
    // The halves of a call, on a page each.
    writer.start = boundary - 2;
    writer.emit('BL_i_T1', { J1: 1, J2: 1 });
    writer.work();
  } else if (random.percent(20)) {
    writer.start -= 4;
    repeat(writer, 3, cross);
  } else cross();
}

/** Loads that start in the data page and end in the code, which lies just above it; or any access over a tiny page's end. */
function writeSplitData(writer: ShapeWriter): void {
  const { random } = writer;
  const { ram } = writer.encodingSet;
  const above = dataPageOf(ram) + PAGE_SIZE;
  const intoCode = inRam(ram, above, PAGE_SIZE) && random.percent(40);
  const base = writer.reserve();
  if (intoCode) writer.start = above;
  writer.mostStates = 8;
  writer.plan((words) => {
    words[base] = (intoCode ? above : above - TINY_PAGE * writer.between(1, 3)) - 4;
  });
  for (let left = writer.between(2, 3); left > 0; left--) {
    const isLoad = intoCode || left === 1 || random.percent(30);
    if (!allowsUnaligned(writer) || random.percent(40)) transferPair(writer, isLoad, base, 0);
    else {
      const [register, offset] = [random.pick(writer.data), writer.between(1, 3)];
      const mnemonic = `${isLoad ? 'LDR' : 'STR'}${offset === 3 && random.percent(50) ? 'H' : ''}`;
      writer.transfer(mnemonic, register, base, offset);
      if (isLoad) writer.fold(register);
    }
  }
}

export const MEMORY = {
  overlap: { weight: 8, write: writeOverlap },
  'split-code': { weight: 2, write: writeSplitCode },
  'split-data': { weight: 2, write: writeSplitData },
} satisfies Record<string, Recipe>;
