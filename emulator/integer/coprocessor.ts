/** The generic coprocessor instructions. Only the A profile has any coprocessor to answer them: CP14 and CP15. */

import type { Feature, Profile } from '../profile.ts';
import { PC, UNDEFINED } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { anyBadReg, badReg, both, isArmv8A, raising, wide } from './rows.ts';

type Condition = (f: Fields, c: Context) => boolean;

interface Kind {
  /** Whether CP14 or CP15 could accept the instruction in some mode. */
  readonly exists: Condition;
  /** Whether some configuration lets User mode run it. */
  readonly reachable: Condition;
  readonly unpredictable?: Condition;
  readonly except?: Condition;
}

const never: Condition = () => false;
const isSystem: Condition = (f) => f.coproc >= 14;
const isEarly: Condition = (f, c) => isSystem(f, c) && c.profile.version < 7;
const isEarlyDebug: Condition = (f, c) => f.coproc === 14 && c.profile.version < 7;

/**
 * The CP15 registers of cache maintenance and barriers (c7), the monitors (c9, c13), the timers (c14), and those
 * left to the implementation (c9 to c11, c15).
 */
function isUserRegister({ CRn, CRm }: Fields, c: Context): boolean {
  if (CRn === 13) return CRm >= 2 && c.profile.version >= 8;
  return CRn === 7 || (CRn >= 9 && CRn !== 12);
}

function isDebugChannel(f: Fields): boolean {
  return f.coproc === 14 && f.CRd === 5 && f.D === 0;
}

const DATA: Kind = { exists: isEarly, reachable: isEarlyDebug };

const MOVE: Kind = {
  exists: isSystem,
  // CP14 holds the debug (0), trace (1), ThumbEE (6) and Jazelle (7) registers.
  reachable: (f, c) => (f.coproc === 15 ? isUserRegister(f, c) : isEarly(f, c) || f.opc1 < 2 || f.opc1 > 5),
  unpredictable: anyBadReg,
};

/** In Armv8-A, DBGDSCRint is the only register that can be read into the flags. */
function canSetFlags(f: Fields, c: Context): boolean {
  return !isArmv8A(c) || (f.coproc === 14 && f.opc1 === 0 && f.CRn === 0 && f.CRm === 1 && f.opc2 === 0);
}
const MRC: Kind = { ...MOVE, unpredictable: (f, c) => (f.Rt === PC ? !canSetFlags(f, c) : badReg(c, f.Rt)) };

const MCRR: Kind = {
  exists: isSystem,
  reachable: (f, c) => isEarly(f, c) || (f.coproc === 14 ? f.opc1 === 0 : f.CRm === 9 || f.CRm >= 14 || f.CRm < 2),
  unpredictable: anyBadReg,
};

const MRRC: Kind = { ...MCRR, unpredictable: (f, c) => anyBadReg(f, c) || f.Rt === f.Rt2 };

const MEMORY: Kind = {
  exists: (f, c) => isEarly(f, c) || isDebugChannel(f),
  reachable: (f, c) => isEarlyDebug(f, c) || isDebugChannel(f),
  except: (f) => f.P === 0 && f.U === 0 && f.W === 0,
};

const STC: Kind = { ...MEMORY, unpredictable: (f, c) => f.Rn === PC && (f.W === 1 || c.isa === 't32') };
const LDC: Kind = { ...MEMORY, unpredictable: (f, c) => f.Rn === PC && (f.W === 1 || (f.P === 0 && c.isa === 't32')) };

/** CP10 and CP11 are floating point. Armv8.1-M adds CP8, CP9, CP14 and CP15, for half precision and MVE. */
export function isFpCoprocessor(coproc: number, { features }: Profile): boolean {
  return coproc >> 1 === 5 || ((coproc >> 1 === 4 || coproc >= 14) && features.has('v8.1-m'));
}

/** Armv8-A gave floating point and Advanced SIMD more of the space. */
function isVectorSpace(coproc: number, isSecond: boolean, c: Context): boolean {
  if (isFpCoprocessor(coproc, c.profile)) return true;
  return isArmv8A(c) && (isSecond ? coproc >= 8 && coproc <= 13 : coproc === 9);
}

function dependsOnSystem(reachable: boolean): Operation {
  return (cpu) => {
    if (reachable || cpu.privilegedState) cpu.latitude.implementationDefined();
    cpu.raise(UNDEFINED);
  };
}

function rules(kind: Kind, isSecond: boolean, feature: readonly Feature[]): Rules<Fields> {
  const { unpredictable = never, except = never } = kind;
  const exists: Condition = (f, c) => c.profile.kind === 'A' && (isSecond ? isEarly(f, c) : kind.exists(f, c));
  return {
    feature,
    except: (f, c) => isVectorSpace(f.coproc, isSecond, c) || except(f, c),
    // But for Armv8-A, the operands are decoded before any coprocessor is asked.
    undefined: (f, c) => !exists(f, c) && (isArmv8A(c) || !unpredictable(f, c)),
    unpredictable,
    mayBeUndefined: (_, c) => c.profile.kind === 'A',
    decode: (f, c) => (exists(f, c) ? dependsOnSystem(kind.reachable(f, c)) : raising(UNDEFINED)),
  };
}

/** Both instruction sets use the same bits 27:0. `features` are those of A32's first and second forms. */
function instruction(name: string, bits: string, kind: Kind, features: Feature[][] = [[], ['v5']]): Encoding[] {
  return [
    encoding(`${name}_A1`, `cond:4 ${bits}`, rules(kind, false, features[0])),
    encoding(`${name}2_A2`, `1111 ${bits}`, rules(kind, true, features[1])),
    wide(`${name}_T1`, `1110 ${bits}`, rules(kind, false, [])),
    wide(`${name}2_T2`, `1111 ${bits}`, rules(kind, true, [])),
  ];
}

function threadRegister(name: string, L: string, opc2: string, operation: (t: number) => Operation): Encoding[] {
  const bits = `1110 000 ${L} 1101 Rt:4 1111 ${opc2} 1 0000`;
  const decode = (f: Fields): Operation => operation(f.Rt);
  return both(name, `cond:4 ${bits}`, `1110 ${bits}`, { feature: ['a32', 'v6k'], unpredictable: anyBadReg, decode });
}

// biome-ignore format: one instruction a line
export const COPROCESSOR: readonly Encoding[] = [
  ...instruction('MCRR', '1100010 0 Rt2:4 Rt:4 coproc:4 opc1:4 CRm:4',       MCRR, [['dsp'], ['v6']]),
  ...instruction('MRRC', '1100010 1 Rt2:4 Rt:4 coproc:4 opc1:4 CRm:4',       MRRC, [['dsp'], ['v6']]),
  ...instruction('STC',  '110 P U D W 0 Rn:4 CRd:4 coproc:4 imm8:8',         STC),
  ...instruction('LDC',  '110 P U D W 1 Rn:4 CRd:4 coproc:4 imm8:8',         LDC),
  ...instruction('CDP',  '1110 opc1:4 CRn:4 CRd:4 coproc:4 opc2:3 0 CRm:4',  DATA),
  ...instruction('MCR',  '1110 opc1:3 0 CRn:4 Rt:4 coproc:4 opc2:3 1 CRm:4', MOVE),
  ...instruction('MRC',  '1110 opc1:3 1 CRn:4 Rt:4 coproc:4 opc2:3 1 CRm:4', MRC),
  ...threadRegister('MCR_TPIDRURW', '0', '010', (t) => (cpu) => { cpu.threadId = cpu.r[t]; }),
  ...threadRegister('MRC_TPIDRURW', '1', '010', (t) => (cpu) => { cpu.r[t] = cpu.threadId; }),
  ...threadRegister('MRC_TPIDRURO', '1', '011', (t) => (cpu) => { cpu.r[t] = cpu.readOnlyThreadId; }),
];
