/** Low-overhead loops and branch futures. The core keeps no LO_BRANCH_INFO, which a processor may drop at any time. */
import { signExtend } from '../bits.ts';
import type { Cpu } from '../cpu.ts';
import { anyBadReg, nothing, wide } from '../integer/rows.ts';
import { FPSCR, LR, PC, UNDEFINED } from '../state.ts';
import { enterFpContext, fpOwner } from '../system/m/fp-context.ts';
import { CONTROL, FPCA, FPCCR, hasSecurity, INVSTATE, LSPACT, NONSECURE, SFPA } from '../system/m/registers.ts';
import type { Instruction } from '../table/decoder.ts';
import type { Encoding, Operation, Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { LTPSIZE, LTPSIZE_SHIFT } from '../vfp/fpscr.ts';
import { spelled } from './declare.ts';
import { ltpsizeOf } from './predication.ts';
import { CONDITION_NAMES } from './select.ts';

const NOT_PREDICATED = 4;

function setLtpsize(cpu: Cpu, size: number): void {
  cpu.fpscr = (cpu.fpscr & ~LTPSIZE) | (size << LTPSIZE_SHIFT);
}

/** The manual's LTPSIZE(). The FPSCR counts only while a context is active. */
function activeLtpsize(cpu: Cpu): number {
  const { r, privilegedState, profile } = cpu;
  const needed = hasSecurity(profile) && !r[NONSECURE] ? FPCA | SFPA : FPCA;
  const isActive = (r[CONTROL] & needed) === needed && (r[fpOwner(cpu) + FPCCR] & LSPACT) === 0;
  if (privilegedState && !isActive) return NOT_PREDICATED;
  if (cpu.latitude.unknownBits[FPSCR] !== 0) cpu.latitude.implementationDefined();
  return ltpsizeOf(cpu.fpscr);
}

/** The low bits of an offset lie below its high ones in the word. */
const offsetOf = (f: Fields): number => (f.immh << 2) | (f.imml << 1);

/** How far from the PC the start or the end of a loop may branch. Nothing for any other instruction. */
export function loopOffset({ encoding, fields }: Instruction): number | undefined {
  if (!/^(WLS|LE)(TP)?$/.test(encoding?.mnemonic ?? '')) return undefined;
  return fields.Rn === undefined ? -offsetOf(fields) : offsetOf(fields);
}

/** The fields for a distance in bytes, if it fits. */
export function loopFields(distance: number): Fields | undefined {
  return (distance & ~0xffe) === 0 ? { immh: distance >> 2, imml: (distance >> 1) & 1 } : undefined;
}

const label = (address: number, offset: number): string => `#0x${((address + 4 + offset) >>> 0).toString(16)}`;

function loopStart(f: Fields): Operation {
  const { Rn, size, immh } = f;
  const offset = offsetOf(f);
  return (cpu) => {
    const count = cpu.r[Rn];
    if (immh !== undefined && count === 0) cpu.nextPc = (cpu.r[PC] + offset) | 0;
    else {
      if (size !== undefined) setLtpsize(cpu, size);
      cpu.r[LR] = count;
    }
  };
}

/** The last turn leaves LR as it is. Only LETP may end a loop that is tail-predicated. */
function loopEnd(kind: 'counted' | 'forever' | 'predicated'): (f: Fields) => Operation {
  return (f) => {
    const offset = offsetOf(f);
    return (cpu) => {
      const { r } = cpu;
      const size = kind === 'predicated' ? ltpsizeOf(cpu.fpscr) : activeLtpsize(cpu);
      if (size > NOT_PREDICATED) cpu.latitude.unpredictable();
      if (kind !== 'predicated' && size !== NOT_PREDICATED) {
        if (cpu.privilegedState) cpu.usageFault = INVSTATE;
        cpu.raise(UNDEFINED);
        return;
      }
      const elements = kind === 'forever' ? 0 : 16 >> size;
      if (kind === 'forever' || r[LR] >>> 0 > elements) {
        r[LR] -= elements;
        cpu.nextPc = (r[PC] - offset) | 0;
      } else if (kind === 'predicated') setLtpsize(cpu, NOT_PREDICATED);
    };
  };
}

type Text = (f: Fields, address: number) => string;

function row(name: string, bits: string, text: Text, rules: Rules<Fields>): Encoding {
  return wide<string>(name, `11110 ${bits}`, {
    feature: 'lob',
    unpredictable: (f: Fields, c) => c.inITBlock || anyBadReg(f, c) || f.bcond >= 14,
    syntax: (f: Fields, address) => spelled(name.split('_')[0].toLowerCase() + text(f, address), f),
    ...rules,
  });
}

const TAIL = ['lob', 'fp', 'mve'] as const;
const START: Rules<Fields> = { decode: loopStart };
const TAIL_START: Rules<Fields> = {
  ...START,
  feature: TAIL,
  except: (f) => f.Rn === PC,
  // A loop that is skipped starts no context.
  fpCheck: (cpu, f) => (f.immh !== undefined && cpu.r[f.Rn] === 0) || enterFpContext(cpu),
};
/** The Cortex-M55 executes these as NOP, and so takes the branch that they announce when it gets there. */
const FUTURE: Rules<Fields> = { except: (f) => f.boff === 0, decode: () => nothing };

const start: Text = (f, address) =>
  `${f.size === undefined ? '' : `.${8 << f.size}`} lr, Rn${f.immh === undefined ? '' : `, ${label(address, offsetOf(f))}`}`;
const end: Text = (f, address) => ` lr, ${label(address, -offsetOf(f))}`;
const toRegister: Text = (f, address) => ` ${label(address, 2 * f.boff)}, Rn`;

function toLabel(width: number): Text {
  return (f, address) =>
    ` ${label(address, 2 * f.boff)}, ${label(address, signExtend((f.immA << 12) | offsetOf(f), 12 + width))}`;
}

const toEither: Text = (f, address) =>
  `${toLabel(1)(f, address)}, ${label(address, 2 * f.boff + (f.T ? 4 : 2))}, ${CONDITION_NAMES[f.bcond]}`;

const OFFSET = 'imml immh:10 1';
const NO_OFFSET = '(0)(0)(0) (0)(0)(0)(0) (0)(0)(0)1';

// biome-ignore format: a table
export const LOOPS: readonly Encoding[] = [
  row('WLS_T1',    `0000 100 Rn:4 1100 ${OFFSET}`,           start, START),
  row('DLS_T2',    `0000 100 Rn:4 1110 0 ${NO_OFFSET}`,      start, START),
  row('WLSTP_T3',  `0000 0 size:2 Rn:4 1100 ${OFFSET}`,      start, TAIL_START),
  row('DLSTP_T4',  `0000 0 size:2 Rn:4 1110 0 ${NO_OFFSET}`, start, TAIL_START),
  row('LE_T1',     `0000 000 1111 1100 ${OFFSET}`,           end, { decode: loopEnd('counted') }),
  row('LE_T2',     `0000 010 1111 1100 ${OFFSET}`,           (f, address) => end(f, address).replace(' lr,', ''), { decode: loopEnd('forever') }),
  row('LETP_T3',   `0000 001 1111 1100 ${OFFSET}`,           end, { feature: TAIL, decode: loopEnd('predicated') }),
  row('LCTP_T1',   `0000 0(0)(0) 1111 1110 (0) ${NO_OFFSET}`, () => '%', {
    feature: TAIL,
    unpredictable: undefined,
    decode: () => (cpu) => setLtpsize(cpu, NOT_PREDICATED),
  }),
  row('BF_T1',     `boff:4 10 immA:5 1110 ${OFFSET}`,        toLabel(5), FUTURE),
  row('BFCSEL_T2', `boff:4 0 bcond:4 T immA 1110 ${OFFSET}`, toEither, FUTURE),
  row('BFX_T3',    `boff:4 110 Rn:4 1110 (0) ${NO_OFFSET}`,  toRegister, FUTURE),
  row('BFL_T4',    `boff:4 immA:7 1100 ${OFFSET}`,           toLabel(7), FUTURE),
  row('BFLX_T5',   `boff:4 111 Rn:4 1110 (0) ${NO_OFFSET}`,  toRegister, FUTURE),
];
