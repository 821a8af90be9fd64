/** MVE's predicate is ignored, or applied in another way. */

import type { Cpu } from '../../../emulator/cpu.ts';
import { activeBytes, advanceVpt, isVptCompatible, P0, VPT_MASKS } from '../../../emulator/mve/predication.ts';
import { byteMask } from '../../../emulator/simd/immediate.ts';
import { LR, OK, VECTORS, VPR } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Operation } from '../../../emulator/table/encoding.ts';
import { LTPSIZE, NO_TAIL } from '../../../emulator/vfp/fpscr.ts';
import { type Change, dryRun, family, operating, switched } from './change.ts';

/** A VPT is in no block, but a loop's last turn applies to its comparison. */
export function isPredicated({ encoding }: Instruction): boolean {
  return isVptCompatible(encoding) || encoding?.mnemonic === 'VPT';
}

/** The block still goes on to its next instruction. */
function ignoringVpt(run: Operation): Operation {
  return (cpu) => {
    const masks = cpu.r[VPR] & VPT_MASKS;
    cpu.r[VPR] ^= masks;
    run(cpu);
    cpu.r[VPR] |= masks;
    if (masks !== 0 && cpu.exception === OK) advanceVpt(cpu);
  };
}

function ignoringTail(run: Operation): Operation {
  return (cpu) => {
    const error = (cpu.fpscr ^ NO_TAIL) & LTPSIZE;
    cpu.fpscr ^= error;
    run(cpu);
    cpu.fpscr ^= error;
  };
}

/** A carry, and the flags, still go by the predicate. */
function writingAll(run: Operation): Operation {
  return switched('masked-lanes-written', run);
}

/** The vectors are as with every lane active, and all else is right. */
function computingAll(run: Operation): Operation {
  const unpredicated = ignoringVpt(ignoringTail(run));
  return (cpu) => {
    const other = dryRun(cpu, unpredicated);
    run(cpu);
    if (cpu.exception === OK && other.exception === OK) cpu.s.set(other.r.subarray(VECTORS, VPR));
  };
}

/** Gives the bytes of Qd that are predicated off what `value` makes of a word's old contents. */
function inMaskedLanes(value: (old: number) => number): (run: Operation, instruction: Instruction) => Operation {
  return (run, { fields: { Vd }, encoding }) => {
    if (Vd === undefined || encoding?.name.startsWith('VST')) return run;
    return (cpu: Cpu) => {
      const masked = P0 ^ activeBytes(cpu.r[VPR], cpu.fpscr, cpu.r[LR]);
      const old = cpu.s.slice(2 * Vd, 2 * Vd + 4);
      run(cpu);
      for (let i = 0; i < 4 && cpu.exception === OK; i++)
        cpu.s[2 * Vd + i] ^= (cpu.s[2 * Vd + i] ^ value(old[i])) & byteMask(masked >> (4 * i));
    };
  };
}

/** Puts back some bits of the VPR, after a block's instruction has moved on. */
function keeping(bits: number): (run: Operation) => Operation {
  return (run) => (cpu) => {
    const old = cpu.r[VPR];
    run(cpu);
    if (old & VPT_MASKS) cpu.r[VPR] ^= (cpu.r[VPR] ^ old) & bits;
  };
}

// biome-ignore format: a table
const CHANGES: readonly [id: string, text: string, (run: Operation, instruction: Instruction) => Operation][] = [
  ['predicate-ignored',    'lanes that are predicated off count as active',                  (run) => ignoringVpt(ignoringTail(run))],
  ['vpt-ignored',          'lanes that a VPT block predicates off count as active',          ignoringVpt],
  ['tail-ignored',         'the last turn of a tail-predicated loop runs all lanes',         ignoringTail],
  ['masked-lanes-written', 'lanes that are predicated off are written',                      writingAll],
  ['vector-unpredicated',  'the vector is written as if every lane were active',             computingAll],
  ['masked-lanes-zeroed',  'lanes that are predicated off are zeroed',                       inMaskedLanes(() => 0)],
  ['masked-lanes-kept',    'lanes that are predicated off are left as they were',            inMaskedLanes((old) => old)],
  ['vpt-not-advanced',     'a VPT block does not move on to its next instruction',           keeping(-1)],
  ['vpt-else-ignored',     "P0 is not inverted between a VPT block's Then and Else",         keeping(P0)],
];

export const ofPredication = family((): Change[] =>
  CHANGES.map(([id, text, wrap]) =>
    operating(id, text, (instruction) => (isPredicated(instruction) ? wrap(instruction.run, instruction) : undefined)),
  ),
);
