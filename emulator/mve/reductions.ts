/** From the active elements of vectors into one core register or two. */
import type { Cpu } from '../cpu.ts';
import * as fp from '../float/index.ts';
import { type Element, F16, integer, numberOf } from '../simd/elements.ts';
import { Pair } from '../simd/pair.ts';
import { PC, SP } from '../state.ts';
import type { Encoding, Operation } from '../table/encoding.ts';
import { family, type MveFields, type MveRules, sharedFamily } from './declare.ts';
import { elementOf, extended } from './lanes.ts';
import { advanceVpt, elementMask, writeCoreRegister } from './predication.ts';
import { type DataType, FLOAT, SIGNED_OR_NOT, typed, withSign } from './shapes.ts';

const [total, term, factor] = [new Pair(), new Pair(), new Pair()];

/** Takes an element into `total`. */
type Step = (cpu: Cpu, e: number) => void;

/** `start` gives the low word of the total from the register's value. */
function reducing(f: MveFields, type: Element, step: Step, start = (value: number): number => value): Operation {
  const { Rd, RdLo: low = Rd, RdHi: high } = f;
  const size = type.bits >> 3;
  const keeps = f.A !== 0;
  return (cpu) => {
    const mask = elementMask(cpu);
    total.set(keeps ? start(cpu.r[low]) : 0, keeps && high !== undefined ? cpu.r[high] : 0);
    for (let byte = 0, e = 0; byte < 16; byte += size, e++) if ((mask >> byte) & 1) step(cpu, e);
    writeCoreRegister(cpu, low, total.low);
    if (high !== undefined) writeCoreRegister(cpu, high, total.high);
    advanceVpt(cpu);
  };
}

function operandsOf(f: MveFields): string {
  return `${f.Rd === undefined ? 'RdLo, RdHi' : 'Rd'}, ${f.Vn === undefined ? '' : 'Qn, '}Qm`;
}

function sum(dataType: DataType): MveRules {
  return typed(dataType, operandsOf, (f, type) =>
    reducing(f, type, ({ s }, e) => {
      const value = elementOf(s, f.Vm, e, type);
      total.add(term.set(value, type.unsigned ? 0 : value >> 31));
    }),
  );
}

/** The odd products are added or subtracted, by `oddSign`. VRMLALDAVH and its kin round away the low byte of each. */
function products(dataType: DataType, oddSign: 1 | -1, roundedBits: number = 0): MveRules {
  const rules = typed(dataType, operandsOf, (f, type) =>
    reducing(f, type, ({ s }, e) => {
      term
        .set(elementOf(s, f.Vn, e ^ f.X, type), 0)
        .multiply(factor.set(elementOf(s, f.Vm, e, type), 0), type.unsigned);
      if (oddSign < 0 && e & 1) term.negate();
      total.add(term.roundingShift(0 - roundedBits, type.unsigned));
    }),
  );
  return { ...rules, undefined: (f) => f.U === 1 && f.X === 1 };
}

const VABAV = typed(SIGNED_OR_NOT, operandsOf, (f, type) =>
  reducing(f, type, ({ s }, e) => {
    const a = numberOf(elementOf(s, f.Vn, e, type), type.unsigned);
    total.low = (total.low + Math.abs(a - numberOf(elementOf(s, f.Vm, e, type), type.unsigned))) | 0;
  }),
);

/** Only as much of the register counts as an element has. Against magnitudes it is unsigned. */
function extreme(choose: (a: number, b: number) => number, ofMagnitudes: boolean): MveRules {
  return typed(SIGNED_OR_NOT, operandsOf, (f, type) => {
    const held = integer(type.bits, type.unsigned || ofMagnitudes);
    const step: Step = ({ s }, e) => {
      const value = numberOf(elementOf(s, f.Vm, e, type), type.unsigned);
      total.low = choose(numberOf(total.low, held.unsigned), ofMagnitudes ? Math.abs(value) : value) | 0;
    };
    return reducing(f, type, step, (value) => extended(value, held));
  });
}

/** A signalling NaN is made quiet first, so that it loses to a number too. */
function quietened(cpu: Cpu, format: fp.Format, value: number): number {
  const infinity = format.exponentOnes << format.exponentShift;
  const quietBit = 1 << (format.exponentShift - 1);
  if (fp.FPAbs(format, value) <= infinity) return value;
  if ((value & quietBit) === 0) cpu.fpscr |= fp.IOC;
  return value | quietBit;
}

function floatExtreme(choose: typeof fp.FPMaxNum, ofMagnitudes: boolean): MveRules {
  const rules = typed(FLOAT, operandsOf, (f, type) => {
    const format = type === F16 ? fp.STANDARD_HALF : fp.STANDARD_SINGLE;
    const step: Step = (cpu, e) => {
      const value = quietened(cpu, format, elementOf(cpu.s, f.Vm, e, type));
      total.low = choose(
        cpu,
        format,
        quietened(cpu, format, total.low),
        ofMagnitudes ? fp.FPAbs(format, value) : value,
      );
    };
    return reducing(f, type, step, (value) => extended(value, type));
  });
  return { ...rules, feature: 'mve-fp' };
}

const BYTES = withSign((f) => integer(8, f.U === 1));
const WORDS = withSign((f) => integer(32, f.U === 1));
const HALF_OR_WORD = withSign((f) => integer(16 << f.sz, f.U === 1));

// biome-ignore format: a table
export const REDUCTIONS: readonly Encoding[] = [
  ...family('111 _ 1110 1111 _ Rd:3.0 _ 111 _ 00 A 0 Qm _', [
    ['VMLADAV_T1', 'U Qn,sz     X 0 0', products(HALF_OR_WORD, 1)],
    ['VMLADAV_T2', 'U Qn,0      X 1 0', products(BYTES, 1)],
    ['VMLSDAV_T1', '0 Qn,sz     X 0 1', products(HALF_OR_WORD, -1)],
    ['VMLSDAV_T2', '1 Qn,0      X 0 1', products(BYTES, -1)],
    ['VADDV_T1',   'U size:2,01 0 1 0', sum(SIGNED_OR_NOT)],
  ]),
  ...family('111 _ 1110 1 RdHi:3.1 _ RdLo:3.0 _ 111 _ 00 A 0 Qm _', [
    ['VMLALDAV_T1',   'U Qn,sz X 0 0', products(HALF_OR_WORD, 1)],
    ['VMLSLDAV_T1',   '0 Qn,sz X 0 1', products(HALF_OR_WORD, -1)],
    ['VRMLALDAVH_T1', 'U Qn,0  X 1 0', { ...products(WORDS, 1, 8), except: (f) => f.RdHi >= SP }],
    ['VRMLSLDAVH_T1', '1 Qn,0  X 0 1', products(WORDS, -1, 8)],
    ['VADDLV_T1',     'U 1001  0 1 0', sum(WORDS)],
  ], { except: (f) => f.RdHi === PC }),
  ...sharedFamily('111 _ 1110 1110 _ _ 0 Rd:4 1111 _ 000 Qm 0', [
    ['VMAXV_T1',      'U  size:2 1 0', extreme(Math.max, false)],
    ['VMINV_T1',      'U  size:2 1 1', extreme(Math.min, false)],
    ['VMAXAV_T2',     '0  size:2 0 0', extreme(Math.max, true)],
    ['VMINAV_T2',     '0  size:2 0 1', extreme(Math.min, true)],
    ['VMAXNMV_f_T1',  'sz 11     1 0', floatExtreme(fp.FPMaxNum, false)],
    ['VMINNMV_f_T1',  'sz 11     1 1', floatExtreme(fp.FPMinNum, false)],
    ['VMAXNMAV_f_T2', 'sz 11     0 0', floatExtreme(fp.FPMaxNum, true)],
    ['VMINNMAV_f_T2', 'sz 11     0 1', floatExtreme(fp.FPMinNum, true)],
  ]),
  ...family('111 U 1110 10 size:2 Qn 0 Rd:4 1111 _ Qm 1', [['VABAV_T1', '0000', VABAV]]),
];
