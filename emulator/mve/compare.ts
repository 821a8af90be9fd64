/** What makes predicates and uses them: comparisons, the starts of VPT blocks, VCTP, VPNOT and VPSEL. */

import type { Cpu } from '../cpu.ts';
import * as fp from '../float/index.ts';
import { type Element, F16, integer, isFloat, numberOf } from '../simd/elements.ts';
import { byteMask } from '../simd/immediate.ts';
import { PC, SP, VPR } from '../state.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import { type MveFields, type MveRules, mve } from './declare.ts';
import { predicated, scalar, vector } from './lanes.ts';
import { advanceVpt, elementMask, outsideVptBlock, setP0, sidesOf, tailMask, vptMasks } from './predication.ts';
import { BITS, type DataType, FLOAT, INTEGER, lettered, NOTHING, SAME, typed, withSign } from './shapes.ts';

/** By fcA:fcB:fcC. */
const CONDITIONS = ['eq', 'ne', 'cs', 'hi', 'ge', 'lt', 'gt', 'le'] as const;
const [LESS, EQUAL, GREATER, UNORDERED] = [1, 2, 4, 8];
/** The orders under which each condition holds. */
const HOLDS = [EQUAL, ~EQUAL, ~LESS, GREATER, EQUAL | GREATER, LESS | UNORDERED, GREATER, ~GREATER];

function orderOf(cpu: Cpu, type: Element, a: number, b: number): number {
  if (isFloat(type)) {
    const nzcv = fp.FPCompare(cpu, type === F16 ? fp.STANDARD_HALF : fp.STANDARD_SINGLE, a, b, true);
    return nzcv & 1 ? UNORDERED : nzcv & 4 ? EQUAL : nzcv & 8 ? LESS : GREATER;
  }
  return a === b ? EQUAL : numberOf(a, type.unsigned) < numberOf(b, type.unsigned) ? LESS : GREATER;
}

/** Sets VPR.P0. What is predicated off counts as false. */
function settingP0(predicate: (cpu: Cpu, mask: number) => number): Operation {
  return (cpu) => {
    const mask = elementMask(cpu);
    setP0(cpu, predicate(cpu, mask) & mask);
    advanceVpt(cpu);
  };
}

function comparing(f: MveFields, type: Element, condition: number): Operation {
  const a = vector(f.Vn, type);
  const b = f.Rm === undefined ? vector(f.Vm, type) : f.Rm === PC ? NOTHING : scalar(f.Rm, type);
  const size = type.bits >> 3;
  return settingP0((cpu, mask) => {
    let bytes = 0;
    for (let byte = 0, e = 0; byte < 16; byte += size, e++) {
      const { fpscr } = cpu;
      if (orderOf(cpu, type, a(cpu, e), b(cpu, e)) & HOLDS[condition]) bytes |= ((1 << size) - 1) << byte;
      if (((mask >> byte) & 1) === 0) cpu.fpscr = fpscr;
    }
    return bytes;
  });
}

function startingBlock(mask: number, first?: Operation): Operation {
  return outsideVptBlock((cpu) => {
    first?.(cpu);
    cpu.r[VPR] |= vptMasks(mask);
  });
}

/** The bits of a condition that an encoding fixes; it leaves the others to fields. */
type Fixed = readonly [fcA?: number, fcB?: number];

/** VCMP and VPT, each with a vector and with a scalar. Only FP ones have a field at bit 28. */
function comparisons(labels: readonly [string, string], dataType: DataType, [fixedA, fixedB]: Fixed): Encoding[] {
  const floats = dataType === FLOAT;
  const [fcA, fcB] = [fixedA ?? 'fcA', fixedB ?? 'fcB'];
  const conditionOf = (f: MveFields): number => ((fixedA ?? f.fcA) << 2) | ((fixedB ?? f.fcB) << 1) | f.fcC;
  const operands = (f: MveFields): string =>
    `${CONDITIONS[conditionOf(f)]}, Qn, ${f.Rm === undefined ? 'Qm' : f.Rm === PC ? 'zr' : 'Rm'}`;
  const vcmp: MveRules = {
    ...typed(dataType, operands, (f, type) => comparing(f, type, conditionOf(f))),
    feature: floats ? 'mve-fp' : [],
    undefined: undefined,
    except: (f) => f.mask === 0 || (floats ? conditionOf(f) >> 1 === 1 || (f.sz === 1 && f.Rm === SP) : f.size === 3),
    anyRegister: true,
    unpredictable: (f) => f.Rm === SP,
  };
  const vpt: MveRules = {
    ...vcmp,
    text: (f) => vcmp.text(f).replace('%', sidesOf(f.mask).slice(1)),
    decode: (f, c) => startingBlock(f.mask, vcmp.decode(f, c)),
  };
  return [`000 Qm ${fcB}`, `1 ${fcB} 0 Rm:4`].flatMap((second, i) => {
    const pattern = (high: string, low: string): string =>
      `111 ${floats ? 'sz' : 1} 1110 0 ${high} ${floats ? 11 : 'size:2'} Qn 1 ${low} ${fcA} 1111 fcC ${second}`;
    return [
      mve(`VCMP_${labels[i]}`, pattern('0', '000'), vcmp),
      mve(`VPT_${labels[i]}`, pattern('mask', 'mask:3'), vpt),
    ];
  });
}

const ordered = (unsigned: boolean): DataType => withSign((f) => integer(8 << f.size, unsigned));

const VPSEL = typed(BITS, SAME.text, ({ Vd, Vn, Vm }) =>
  predicated(Vd, 32, ({ r, s }, e) => {
    const chosen = byteMask(r[VPR] >> (4 * e));
    return (s[2 * Vn + e] & chosen) | (s[2 * Vm + e] & ~chosen);
  }),
);

const VCTP: MveRules = {
  ...typed(
    lettered('', (f) => integer(8 << f.size)),
    'Rn',
    ({ Rn, size }) => settingP0(({ r }) => tailMask(r[Rn], size)),
  ),
  undefined: undefined,
  except: (f) => f.Rn === PC,
};

const blockPattern = (high: string, low: string): string =>
  `1111 1110 0 ${high} 11 (0)(0)(0)1 ${low} (0) 1111 (0)1(0)0 1101`;

export const PREDICATES: readonly Encoding[] = [
  ...comparisons(['T1', 'T4'], INTEGER, [0, 0]),
  ...comparisons(['T2', 'T5'], ordered(true), [0, 1]),
  ...comparisons(['T3', 'T6'], ordered(false), [1]),
  ...comparisons(['f_T1', 'f_T2'], FLOAT, []),
  mve('VPST_T1', blockPattern('mask', 'mask:3'), {
    text: (f) => sidesOf(f.mask).slice(1),
    decode: (f) => startingBlock(f.mask),
  }),
  mve('VPNOT_T1', blockPattern('0', '000'), { text: () => '%', decode: () => settingP0(({ r }) => ~r[VPR]) }),
  mve('VPSEL_T1', '1111 1110 0011 Qn 1 Qd 0 1111 0000 Qm 1', VPSEL),
  mve('VCTP_T1', '1111 0000 00 size:2 Rn:4 1110 1(0)(0)(0) (0)(0)(0)(0) (0)(0)(0)(1)', VCTP),
];
