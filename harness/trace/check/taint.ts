/** What a block makes of values that the log does not show. It goes by the registers that each instruction names. */
import { range } from '../../../corpora/range.ts';
import { APSR, FPSCR, LR, PC, SP, USER_WORDS } from '../../../emulator/state.ts';
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import type { Op } from './code.ts';

/** After a bit for each core register. */
const FLAGS = 1 << 16;
const FP = 1 << 17;

/** Each is a mask, and may have more in it than the instruction uses. */
interface Flow {
  readonly inputs: number;
  readonly outputs: number;
  /** The outputs that keep nothing of their former value. */
  readonly replaced: number;
  /** What an address is made of. The base may be written back. */
  readonly address: number;
  readonly base: number;
  /** The core registers that a plain store writes to memory, in that order. */
  readonly stored: readonly number[];
  readonly isStore: boolean;
  readonly isBranch: boolean;
}

const flows = new WeakMap<Op, Flow>();

function storedBy({ Rt, Rt2 }: Op['instruction']['fields'], second: number, list: number): number[] {
  if (Rt !== undefined) return Rt2 === undefined && second === 0 ? [Rt] : [Rt, Rt2 ?? Rt + 1];
  return range(0, 16).filter((n) => (list >>> n) & 1);
}

function newFlow({ instruction: { fields: f }, name, isFp, accessesMemory }: Op): Flow {
  const named = (...names: string[]): number =>
    names.reduce((mask, n) => (f[n] === undefined ? mask : mask | (1 << f[n])), 0);
  const isStore = accessesMemory && /^([VF]?(ST|PUSH)|SWP)/.test(name);
  const isLoad = accessesMemory && (!isStore || name.startsWith('SWP'));
  const second = /^(LD|ST)\w*D_/.test(name) && f.Rt2 === undefined ? 2 << f.Rt : 0;
  const list =
    f.register_list === undefined
      ? 0
      : f.register_list | ((f.M ?? 0) << LR) | (/^(POP|LDM)_T/.test(name) ? (f.P ?? 0) << PC : 0);
  const moved = named('Rt', 'Rt2') | second | list;
  const results = named('Rd', 'RdLo', 'RdHi');
  const updated = named('Rdn', 'Rdm');
  const isPartial = /^(MOVT|BF[IC]|[SU]M(LAL|LSLD|AAL))/.test(name);
  const usesFlags = /^(ADC|SBC|RSC|RRX|SEL|MRS|VSEL|B_T[13]|CS)/.test(name) || f.stype === 3;
  const isJump = /^(B|BL|BLX|BXJ?|CBN?Z|TB[BH])_/.test(name);
  const setsFlags = !accessesMemory && !isJump && f.S !== 0 && (!isFp || name.startsWith('VMRS'));
  // VMRS names the PC where it means the flags.
  const written = (results | updated | (isStore && !isLoad ? 0 : moved)) & ~(isFp ? 1 << PC : 0);
  return {
    inputs:
      named('Rn', 'Rm', 'Rs', 'Ra') |
      updated |
      (isPartial ? results : 0) |
      (isLoad && !isStore ? 0 : moved) |
      (usesFlags ? FLAGS : 0) |
      (isFp ? FP : 0),
    outputs: written | (setsFlags ? FLAGS : 0) | (isFp && !isStore ? FP : 0) | (isJump ? 1 << PC : 0),
    replaced: isFp || isStore ? 0 : written,
    address: accessesMemory ? named('Rn', 'Rm') | (f.stype === 3 ? FLAGS : 0) : 0,
    base: accessesMemory ? (f.Rn === undefined ? 1 << SP : named('Rn')) & ~(1 << PC) : 0,
    stored: /^(STR[BHD]?|STM\w*|PUSH)_/.test(name) ? storedBy(f, second, list) : [],
    isStore,
    isBranch: isJump || (written & (1 << PC)) !== 0,
  };
}

export function flowOf(op: Op): Flow {
  const flow = flows.get(op) ?? newFlow(op);
  flows.set(op, flow);
  return flow;
}

export class Taint {
  /** Whether anything has rested on a guess. */
  hasMatter = false;
  private bits = 0;

  get hasPc(): boolean {
    return (this.bits & (1 << PC)) !== 0;
  }

  get hasSp(): boolean {
    return (this.bits & (1 << SP)) !== 0;
  }

  clear(hidesFp: boolean): void {
    this.bits = hidesFp ? FP : 0;
    this.hasMatter = false;
  }

  /** Follows an instruction that has run. Returns how far what it has stored is a guess, if it is. */
  pass(op: Op, isGuess: boolean, inItBlock: boolean, passed: boolean): 'value' | 'anywhere' | undefined {
    const { bits } = this;
    if (bits === 0 && !isGuess) return undefined;
    const flow = flowOf(op);
    const { fields, cond } = op.instruction;
    const isUnsure = (bits & FLAGS) !== 0 && (inItBlock || cond !== ALWAYS);
    if (!passed && !isUnsure) return undefined;
    if (!isGuess && !isUnsure && (bits & flow.inputs) === 0) {
      this.bits &= ~flow.replaced;
      return undefined;
    }
    const isAnywhere = isUnsure || (bits & flow.address) !== 0;
    const writesBack =
      fields.W === 1 || fields.P === 0 || fields.register_list !== undefined || (op.isFp && fields.Rm !== undefined);
    this.hasMatter = true;
    this.bits |=
      flow.outputs | (isAnywhere && writesBack ? flow.base : 0) | (isUnsure && /^BL/.test(op.name) ? 1 << LR : 0);
    return !flow.isStore ? undefined : isAnywhere ? 'anywhere' : 'value';
  }

  /** The words of a state that are not to be compared. */
  mask(width: number): Int32Array {
    const { bits } = this;
    const mask = new Int32Array(width);
    for (let n = 0; n <= PC; n++) mask[n] = -((bits >>> n) & 1);
    if (bits & FLAGS) mask[APSR] = -1;
    if (this.hasPc) mask[APSR + 1] = -1;
    return bits & FP ? mask.fill(-1, FPSCR, USER_WORDS) : mask;
  }
}
