/** Arithmetic is done the host's way. */

import { laneTypes } from '../../../corpora/known/facts/operands.ts';
import { type Format, FPAbs, FPMulAdd, FPNeg, type Status } from '../../../emulator/float/index.ts';
import { setNZ } from '../../../emulator/integer/alu.ts';
import { F16, F32 } from '../../../emulator/simd/elements.ts';
import { floating } from '../../../emulator/simd/float-lanes.ts';
import { into, lanewise, vector } from '../../../emulator/simd/lanes.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Operation } from '../../../emulator/table/encoding.ts';
import { type Change, DECODING, family, operating, replacing, switched } from './change.ts';
import { asMnemonic } from './decoding.ts';

const FUSED: Readonly<Record<string, string>> = { VMLA: 'VFMA', VMLS: 'VFMS', VNMLA: 'VFNMA', VNMLS: 'VFNMS' };

/** 2 - a × b, or with `halves` (3 - a × b) / 2, rounded once. */
function fusedStep(status: Status, format: Format, a: number, b: number, halves: boolean): number {
  const unit = 1 << format.exponentShift;
  const [small, large] = FPAbs(format, a) < FPAbs(format, b) ? [a, b] : [b, a];
  const [low, high] = [small, large].map((value) => (value >>> format.exponentShift) & format.exponentOnes);
  const addend = halves ? format.bias * unit + unit / 2 : (format.bias + 1) * unit;
  const isInfinite = FPAbs(format, large) === format.exponentOnes * unit;
  if (
    isInfinite &&
    FPMulAdd({ fpscr: status.fpscr }, format, 0, small, format.bias * unit) << (32 - format.signShift) === 0 &&
    low === 0
  )
    return FPMulAdd(status, format, addend, small, 0);
  // Halving the larger factor is exact, unless the product is too small to matter.
  const factor = halves && high > 1 && high < format.exponentOnes ? large - unit : large;
  return FPMulAdd(status, format, addend, FPNeg(format, small), factor);
}

function fusedSteps(instruction: Instruction): Operation {
  const { fields: f, encoding } = instruction;
  const type = laneTypes(instruction)?.[0] === 'f16' ? F16 : F32;
  const halves = encoding?.mnemonic === 'VRSQRTS';
  const kernel = floating((format) => (a, b, _, cpu) => fusedStep(cpu, format, a, b, halves));
  const [d, n, m] = [16 * f.D + f.Vd, 16 * f.N + f.Vn, 16 * f.M + f.Vm];
  return lanewise([into(d, f.Q, type), vector(n, type), vector(m, type)], kernel(type, type, f as never));
}

function isFloat(instruction: Instruction): boolean {
  return laneTypes(instruction)?.[0][0] === 'f';
}

export const ofRounding = family((): Change[] => [
  replacing('fused', 'the product is not rounded before it is added', DECODING, (instruction) => {
    const mnemonic = isFloat(instruction) ? (instruction.encoding?.mnemonic ?? '') : '';
    if (/^VR(ECP|SQRT)S$/.test(mnemonic)) return { ...instruction, run: fusedSteps(instruction) };
    return asMnemonic(instruction, FUSED[mnemonic]);
  }),
  replacing('unfused', 'the product is rounded before it is added', DECODING, (instruction) =>
    asMnemonic(instruction, Object.keys(FUSED).find((name) => FUSED[name] === instruction.encoding?.mnemonic) ?? ''),
  ),
  operating('tiny-after-rounding', 'underflow is detected after rounding', ({ run }) =>
    switched('tiny-after-rounding', run),
  ),
]);

/** A product of two words has up to 64 bits, and a double keeps 53 of them. */
export const ofDoubles = family(() =>
  ['signed', 'unsigned'].map((kind) =>
    operating(
      `${kind}-product-in-double`,
      `the ${kind} product is rounded to a double`,
      ({ fields: f, run, encoding, size, context }) => {
        const [d, m] = [f.Rd ?? f.RdLo ?? f.Rdm, f.Rm ?? f.Rdm];
        const sign = encoding?.mnemonic === 'MLS' ? -1n : 1n;
        return (cpu) => {
          const { r } = cpu;
          const [a, b] = [r[f.Rn], r[m]].map((value) => (kind === 'signed' ? value : value >>> 0));
          run(cpu);
          const error = sign * (BigInt(a * b) - BigInt(a) * BigInt(b));
          if (error === 0n) return;
          const sum = (BigInt(r[f.RdHi] ?? 0) << 32n) + BigInt(r[d] >>> 0) + error;
          r[d] = Number(BigInt.asIntN(32, sum));
          if ('RdHi' in f) r[f.RdHi] = Number(BigInt.asIntN(32, sum >> 32n));
          if (f.S !== 1 && (size === 4 || context.inITBlock)) return;
          setNZ(cpu, r[f.RdHi ?? d]);
          if (r[d] !== 0) cpu.z = 0;
        };
      },
    ),
  ),
);
