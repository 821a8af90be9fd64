/** Armv8.1-M's loops, as compilers write them: over arrays, with VPT blocks, and with the last turn predicated. */
import { lowestSetBit } from '../../../emulator/bits.ts';
import { loopFields } from '../../../emulator/mve/loops.ts';
import { isVptCompatible, P0 } from '../../../emulator/mve/predication.ts';
import { FPSCR, VPR } from '../../../emulator/state.ts';
import type { Fields } from '../../../emulator/table/pattern.ts';
import { LTPSIZE, resetFpscr } from '../../../emulator/vfp/fpscr.ts';
import type { ShapeWriter } from './shape-writer.ts';
import { newLabel } from './writer.ts';

const TRANSFERS = ['RB_mve_T5', 'RH_mve_T6', 'RW_mve_T7'];

function offsetFields(writer: ShapeWriter, bytes: number): Fields {
  const fields = loopFields(bytes);
  writer.failed ||= fields === undefined;
  return fields ?? {};
}

/** One instruction that a VPT block counts. */
function vectorWork(writer: ShapeWriter): void {
  for (let tries = 0; tries < 8; tries++) {
    const instruction = writer.drawWork('vector');
    if (!isVptCompatible(instruction?.encoding)) continue;
    writer.put(instruction);
    return;
  }
  writer.emit('VPNOT_mve_T1');
}

function vptBlock(writer: ShapeWriter, counter: number, size: number): void {
  const { random } = writer;
  const [Vn, Vm] = [0, 1].map(() => random.pick(writer.source.registers.vectors));
  const mask = writer.between(1, 15);
  if (random.percent(60)) writer.emit('VPT_mve_T3', { mask, size, Vn, Vm, fcB: random.below(2), fcC: random.below(2) });
  else {
    writer.emit('VCTP_mve_T1', { size, Rn: counter });
    writer.emit('VPST_mve_T1', { mask });
  }
  for (let i = lowestSetBit(mask); i < 4; i++) vectorWork(writer);
}

function vectorBody(writer: ShapeWriter, counter: number, size: number): void {
  const { random } = writer;
  const [from, to] = [writer.reserve(), writer.reserve()];
  const transfer = (direction: string, Rn: number): void => {
    const Vd = random.pick(writer.source.registers.vectors);
    writer.emit(`V${direction}${TRANSFERS[size]}`, { Vd, Rn, A: 1, W: 1, imm7: 16 >> size });
  };
  writer.plan((words) => {
    words[from] = writer.drawAddress();
    words[to] = writer.drawAddress();
  });
  transfer('LD', from);
  if (random.percent(40)) vptBlock(writer, counter, size);
  else for (let i = writer.between(1, 2); i > 0; i--) vectorWork(writer);
  transfer('ST', to);
}

export function writeLowOverheadLoop(writer: ShapeWriter): void {
  const { random } = writer;
  const hasVectors = writer.has('mve') && !writer.encodingSet.without.has('LETP_T3') && random.percent(75);
  const isPredicated = hasVectors && random.percent(75);
  const size = random.below(3);
  const counter = writer.reserve();
  const out = newLabel();
  const start: Fields = isPredicated ? { Rn: counter, size } : { Rn: counter };
  const mayBeSkipped = random.percent(50);
  writer.steps = 1000;
  writer.mostStates = 12;
  writer.plan((words) => {
    words[counter] = writer.between(mayBeSkipped ? 0 : 1, isPredicated ? 64 >> size : 4);
    words[VPR] &= P0;
    words[FPSCR] = (words[FPSCR] & ~LTPSIZE) | resetFpscr(writer.profile);
  });
  if (!mayBeSkipped) writer.emit(isPredicated ? 'DLSTP_T4' : 'DLS_T2', start);
  else
    writer.refer(isPredicated ? 'WLSTP_T3' : 'WLS_T1', (pc) => ({
      ...start,
      ...offsetFields(writer, out.address - pc),
    }));
  const top = writer.place();
  if (hasVectors) vectorBody(writer, counter, size);
  else writer.foldedWork(writer.between(1, 2));
  writer.refer(isPredicated ? 'LETP_T3' : 'LE_T1', (pc) => offsetFields(writer, pc - top.address));
  writer.place(out);
  // All its lanes are active again.
  if (hasVectors) vectorWork(writer);
  else writer.mark();
}
