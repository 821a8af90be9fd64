/** What MVE needs of a state: a predicate, a loop's last turn, and vectors and counters that make sense. */
import { alternate, setElement } from '../../emulator/mve/lanes.ts';
import { P0, vptMasks } from '../../emulator/mve/predication.ts';
import { FPSCR, LR, VECTORS, VPR } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { LTPSIZE, LTPSIZE_SHIFT } from '../../emulator/vfp/fpscr.ts';

import type { AddressPlan } from './addresses.ts';
import type { EncodingSet } from './encoding-set.ts';
import type { Operands } from './operands.ts';
import type { Random } from './random.ts';

const CONCERNED = /_(mve|vpr|p0)_|^(LE|LCTP|[DW]LS|VSCCLRM)/;
/** These are UNPREDICTABLE in a VPT block. */
const NOT_IN_BLOCK = /^(VPS?T_|V(LD|ST)[24]_|VMOV_(rs|sr|mve_to)_)/;

/** Mostly what a comparison of some size leaves, but each byte has a bit of its own. */
function drawPredicate(random: Random): number {
  const bits = random.next();
  const roll = random.below(10);
  if (roll < 3) return (bits & 0x1111) * 15;
  if (roll < 5) return (bits & alternate(8, 0)) * 3;
  return roll < 9 ? bits & P0 : random.pick([0, P0, (1 << (bits & 15)) - 1]);
}

/** Draws that part of one stream's states. */
export class MveSource {
  private readonly random: Random;
  private readonly addresses: AddressPlan;
  private readonly gathers: readonly Instruction[];
  private readonly wrapping: readonly Instruction[];
  /** Registers that count elements or turns. */
  private readonly counts: readonly number[];
  private readonly blockPercent: number;
  private readonly tailPercent: number;

  constructor(random: Random, instructions: readonly Instruction[], { bases }: Operands, addresses: AddressPlan) {
    const named = (pattern: RegExp): Instruction[] =>
      instructions.filter(({ encoding, status }) => status === 'defined' && pattern.test(encoding?.name ?? ''));
    const loopEnds = named(/^LE(TP)?_/);
    this.random = random;
    this.addresses = addresses;
    this.gathers = named(/_mve_v_/);
    this.wrapping = named(/^V[ID]WDUP_/);
    this.counts = [...named(/^(VCTP|WLS)/).map(({ fields }) => fields.Rn), ...loopEnds.map(() => LR)];
    this.blockPercent = named(NOT_IN_BLOCK).length > 0 ? 0 : 45;
    this.tailPercent = bases.includes(LR) ? 0 : loopEnds.length > 0 ? 50 : 20;
  }

  draw(words: Int32Array): void {
    const { random } = this;
    words[VPR] = drawPredicate(random);
    if (random.percent(this.blockPercent)) words[VPR] |= vptMasks(1 + random.below(15));
    for (const n of this.counts) if (random.percent(75)) words[n] = random.below(random.percent(50) ? 3 : 19);
    if (random.percent(this.tailPercent)) {
      const size = random.below(4);
      words[FPSCR] = (words[FPSCR] & ~LTPSIZE) | (size << LTPSIZE_SHIFT);
      if (random.percent(90)) words[LR] = random.below((16 >> size) + 2);
    }
    for (const { fields } of this.wrapping) {
      const steps = 1 + random.below(random.percent(80) ? 20 : 1 << 28);
      words[fields.Rm] = steps << fields.imm;
      words[fields.Rn] =
        (random.percent(50) ? random.below(steps) : (steps + 2 - random.below(5)) % steps) << fields.imm;
    }
    // Where several share a vector, the first must find what it needs.
    for (let i = this.gathers.length - 1; i >= 0; i--) this.drawGather(this.gathers[i], words);
  }

  /** The base is repaired as any other is, so offsets need only lie close together. */
  private drawGather({ fields: f, encoding }: Instruction, words: Int32Array): void {
    const { random } = this;
    const bytes = 1 << 'BHWD'.indexOf(encoding?.mnemonic.at(-1) ?? '');
    const bits = f.Rn === undefined ? 32 : Math.min(32, 8 << f.size);
    const unit = f.os || random.percent(3) ? 1 : Math.min(bytes, 4);
    const far = random.percent(30) ? random.next() & -256 : 0;
    const start = f.Rn === undefined ? (this.addresses.draw() & -4) - (f.A ? f.imm7 : -f.imm7) * bytes : far;
    const spread = random.pick([3, 32, bytes === 1 ? 256 : 32]);
    for (let at = 0; at < 128; at += bytes === 8 ? 64 : bits)
      setElement(words, 32 * VECTORS + 64 * f.Vm + at, bits, start + unit * random.below(spread));
  }
}

/** Nothing for a stream without MVE or a loop's instruction, but that some privileged ones stack a predicate. */
export function mveSourceFor(
  random: Random,
  { decoder, privileged, without }: EncodingSet,
  instructions: readonly Instruction[],
  operands: Operands,
  addresses: AddressPlan,
): MveSource | undefined {
  // A target without MVE has no predicate.
  if (!decoder.profile.features.has('mve') || without.has('VPST_mve_T1')) return undefined;
  const isConcerned = instructions.some(({ encoding }) => CONCERNED.test(encoding?.name ?? ''));
  if (!isConcerned && !(privileged && random.percent(20))) return undefined;
  return new MveSource(random, instructions, operands, addresses);
}
