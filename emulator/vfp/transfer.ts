/** Moves between the core registers and the vector registers. */
import { signExtend } from '../bits.ts';
import { anyBadReg, badReg } from '../integer/rows.ts';
import { outsideVptBlock } from '../mve/predication.ts';
import type { Context, Encoding, LaneType, Operation } from '../table/encoding.ts';
import { isConditional, lacksRegister, vfp } from './declare.ts';
import { doubleRegister, insertBits, singleRegister } from './registers.ts';

type Pair = Readonly<Record<'op' | 'Rt' | 'Rt2', number>>;

function moveWord(toCore: boolean, t: number, word: number, mask: number): Operation {
  if (toCore) {
    return (cpu) => {
      cpu.r[t] = cpu.s[word] & mask;
    };
  }
  return (cpu) => {
    cpu.s[word] = cpu.r[t] & mask;
  };
}

function movePair(f: Pair, word: number): Operation {
  const low = moveWord(f.op === 1, f.Rt, word, -1);
  const high = moveWord(f.op === 1, f.Rt2, word + 1, -1);
  return (cpu) => {
    low(cpu);
    high(cpu);
  };
}

function isBadPair(f: Pair, c: Context): boolean {
  return badReg(c, f.Rt, f.Rt2) || (f.op === 1 && f.Rt === f.Rt2);
}

/** The four bits opc1:opc2 give a scalar's width and its place in the D register. */
function scalarOf(opc: number): { width: number; word: number; shift: number } {
  const width = opc & 8 ? 8 : opc & 1 ? 16 : 32;
  return { width, word: (opc >> 2) & 1, shift: (opc * 8) & 31 & -width };
}

function isUndefinedScalar(opc: number, topBit: number, c: Context): boolean {
  const { features } = c.profile;
  if (lacksRegister(topBit, c)) return true;
  return scalarOf(opc).width === 32 ? (opc & 2) !== 0 : !features.has('simd') && !features.has('mve');
}

function integerLane(width: number): LaneType {
  return width === 8 ? 'i8' : width === 16 ? 'i16' : 'i32';
}

function moveToScalar(t: number, d: number, opc: number): Operation {
  const { width, word, shift } = scalarOf(opc);
  return (cpu) => insertBits(cpu, d + word, shift, width, cpu.r[t]);
}

function moveFromScalar(t: number, n: number, opc: number, unsigned: boolean): Operation {
  const { width, word, shift } = scalarOf(opc);
  const mask = unsigned ? (1 << width) - 1 : -1;
  return (cpu) => {
    cpu.r[t] = signExtend(cpu.s[n + word] >> shift, width) & mask;
  };
}

/** With MVE, the move of a lane is one of its instructions. */
function ofLane({ profile }: Context, move: Operation): Operation {
  return profile.features.has('mve') ? outsideVptBlock(move) : move;
}

function duplicate(t: number, d: number, words: number, width: number): Operation {
  const mask = (-1 >>> (32 - width)) | 0;
  const copies = width === 8 ? 0x01010101 : width === 16 ? 0x00010001 : 1;
  return (cpu) => {
    const value = Math.imul(cpu.r[t] & mask, copies);
    for (let i = 0; i < words; i++) cpu.s[d + i] = value;
  };
}

export const TRANSFERS: readonly Encoding[] = [
  vfp('VMOV_ss_1', '1100010 op Rt2:4 Rt:4 1010 00 M 1 Vm:4', {
    unpredictable: (f, c) => isBadPair(f, c) || singleRegister(f.Vm, f.M) === 31,
    lanes: () => 'f32',
    decode: (f) => movePair(f, singleRegister(f.Vm, f.M)),
  }),
  vfp('VMOV_d_1', '1100010 op Rt2:4 Rt:4 1011 00 M 1 Vm:4', {
    undefined: (f, c) => lacksRegister(f.M, c),
    unpredictable: isBadPair,
    lanes: () => 'f64',
    decode: (f) => movePair(f, doubleRegister(f.Vm, f.M)),
  }),
  vfp('VMOV_h_1', '1110000 op Vn:4 Rt:4 1001 N (0)(0)1 (0)(0)(0)(0)', {
    feature: 'fp16',
    unpredictable: (f, c) => badReg(c, f.Rt) || isConditional(f, c),
    lanes: () => 'f16',
    decode: (f) => moveWord(f.op === 1, f.Rt, singleRegister(f.Vn, f.N), 0xffff),
  }),
  vfp('VMOV_s_1', '1110000 op Vn:4 Rt:4 1010 N (0)(0)1 (0)(0)(0)(0)', {
    unpredictable: anyBadReg,
    lanes: () => 'f32',
    decode: (f) => moveWord(f.op === 1, f.Rt, singleRegister(f.Vn, f.N), -1),
  }),
  vfp('VMOV_rs_1', '11100 opc:2 0 Vd:4 Rt:4 1011 D opc:2 1 (0)(0)(0)(0)', {
    undefined: (f, c) => isUndefinedScalar(f.opc, f.D, c),
    unpredictable: anyBadReg,
    lanes: (f) => integerLane(scalarOf(f.opc).width),
    decode: (f, c) => ofLane(c, moveToScalar(f.Rt, doubleRegister(f.Vd, f.D), f.opc)),
  }),
  vfp('VMOV_sr_1', '1110 U opc:2 1 Vn:4 Rt:4 1011 N opc:2 1 (0)(0)(0)(0)', {
    undefined: (f, c) => isUndefinedScalar(f.opc, f.N, c) || (f.U === 1 && scalarOf(f.opc).width === 32),
    unpredictable: anyBadReg,
    lanes: (f) => integerLane(scalarOf(f.opc).width),
    decode: (f, c) => ofLane(c, moveFromScalar(f.Rt, doubleRegister(f.Vn, f.N), f.opc, f.U === 1)),
  }),
  vfp('VDUP_r_1', '11101 size Q 0 Vd:4 Rt:4 1011 D 0 size 1 (0)(0)(0)(0)', {
    feature: 'simd',
    undefined: (f) => f.size === 3 || (f.Q & f.Vd) === 1,
    unpredictable: anyBadReg,
    lanes: (f) => integerLane(32 >> f.size),
    decode: (f) => duplicate(f.Rt, doubleRegister(f.Vd, f.D), 2 << f.Q, 32 >> f.size),
  }),
].flat();
