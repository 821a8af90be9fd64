/** What Armv8.1-M adds for handing a context over: clearing registers, and moving the FP system registers. */
import type { Cpu } from '../cpu.ts';
import { QC } from '../float/index.ts';
import { type Access, immediateOffset } from '../integer/access.ts';
import { anyBadReg, wide } from '../integer/rows.ts';
import type { Feature } from '../profile.ts';
import { FPSCR, LR, PC, UNDEFINED, VPR } from '../state.ts';
import { enterFpContext, fpOwner, preserveFp } from '../system/m/fp-context.ts';
import * as m from '../system/m/registers.ts';
import type { Encoding, Operation, Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { loadFpscr, NO_TAIL } from '../vfp/fpscr.ts';
import { spelled } from './declare.ts';
import { loadVpr, P0, setP0 } from './predication.ts';

const NZCV = 0xf0000000 | 0;

interface SystemRegister {
  readonly name: string;
  readonly number: string;
  readonly feature?: Feature;
  /** Nothing where a read makes no access. */
  read(cpu: Cpu): number | undefined;
  /** What a read changes, once its value is stored. */
  afterRead?(cpu: Cpu): void;
  isWritable?(cpu: Cpu): boolean;
  write(cpu: Cpu, value: number): void;
  /** For a register of Secure state, what takes the place of the manual's ExecuteFPCheck(). False after a fault. */
  check?(cpu: Cpu): boolean;
}

/** An UNKNOWN value can be masked where it lies, but not where it goes. */
function known(cpu: Cpu, word: number, value: number): number {
  if (cpu.latitude.unknownBits[word] !== 0) cpu.latitude.implementationDefined();
  return value;
}

const hasContext = ({ r }: Cpu): boolean => (r[m.CONTROL] & m.FPCA) !== 0;
const isSecureContext = ({ r }: Cpu): boolean => (r[m.CONTROL] & m.SFPA) !== 0;

/** CONTROL.SFPA in the place of the flags, and the rest of the FPSCR. */
function readPayload(cpu: Cpu): number {
  return known(cpu, FPSCR, cpu.fpscr & ~NZCV) | (isSecureContext(cpu) ? 1 << 31 : 0);
}

function writePayload(cpu: Cpu, value: number): void {
  cpu.r[m.CONTROL] = m.withBits(cpu.r[m.CONTROL], m.SFPA, value < 0);
  loadFpscr(cpu, value & ~NZCV);
}

const WHOLE_FPSCR: SystemRegister = {
  name: 'FPSCR',
  number: '0001',
  read: (cpu) => known(cpu, FPSCR, cpu.fpscr),
  write: loadFpscr,
};

/** FPDSCR_NS is as after a reset. */
const REGISTERS: readonly SystemRegister[] = [
  {
    name: 'FPSCR_nzcvqc',
    number: '0010',
    read: (cpu) => known(cpu, FPSCR, cpu.fpscr & (NZCV | QC)),
    write: (cpu, value) => loadFpscr(cpu, (cpu.fpscr & ~(NZCV | QC)) | (value & (NZCV | QC))),
  },
  {
    name: 'VPR',
    number: '1100',
    feature: 'mve',
    read: (cpu) => (m.isPrivileged(cpu.r) ? known(cpu, VPR, cpu.r[VPR]) : undefined),
    isWritable: ({ r }) => m.isPrivileged(r),
    write: loadVpr,
  },
  { name: 'P0', number: '1101', feature: 'mve', read: (cpu) => known(cpu, VPR, cpu.r[VPR] & P0), write: setP0 },
  {
    name: 'FPCXTNS',
    number: '1110',
    feature: 'security',
    // It starts no context, and without one it needs no FPU.
    check: (cpu) => !hasContext(cpu) || !(cpu.r[fpOwner(cpu) + m.FPCCR] & m.LSPACT) || preserveFp(cpu, fpOwner(cpu)),
    read: (cpu) => (hasContext(cpu) ? readPayload(cpu) : NO_TAIL),
    afterRead(cpu) {
      if (hasContext(cpu) && !isSecureContext(cpu)) loadFpscr(cpu, NO_TAIL);
    },
    isWritable: hasContext,
    write: writePayload,
  },
  {
    name: 'FPCXTS',
    number: '1111',
    feature: 'security',
    check: (cpu) => enterFpContext(cpu),
    read: readPayload,
    afterRead: (cpu) => writePayload(cpu, NO_TAIL),
    write: writePayload,
  },
];

/** Non-secure state is refused before anything else happens. */
function onlySecure(check: (cpu: Cpu) => boolean): (cpu: Cpu) => boolean {
  return (cpu) => {
    if (!cpu.r[m.NONSECURE]) return check(cpu);
    cpu.raise(UNDEFINED);
    return false;
  };
}

/** A case without privileged keys does not say whose context is active. */
function onKnownContext(operation: Operation): Operation {
  return (cpu) => {
    if (!cpu.privilegedState) cpu.latitude.implementationDefined();
    operation(cpu);
  };
}

function declare(
  register: SystemRegister,
  mnemonic: string,
  pattern: string,
  operands: (f: Fields) => string,
  rules: Rules<Fields>,
): Encoding {
  const { check } = register;
  return wide<string>(`${mnemonic}_${register.name.toLowerCase()}_T1`, pattern, {
    ...rules,
    feature: ['fp' as const, 'v8.1-m' as const, register.feature ?? []].flat(),
    privileged: check !== undefined,
    fpCheck: check && onlySecure(check),
    syntax: (f: Fields) => spelled(`${mnemonic.toLowerCase()}% ${operands(f)}`, f),
    decode: check ? (f: Fields, c) => onKnownContext(rules.decode(f, c)) : rules.decode,
  });
}

function moves(register: SystemRegister): Encoding[] {
  const { name, number, read, afterRead, isWritable, write } = register;
  const pattern = (L: number): string => `1110 1110 111 ${L} ${number} Rt:4 1010 (0)(0)(0)1 (0)(0)(0)(0)`;
  return [
    declare(register, 'VMSR', pattern(0), () => `${name}, Rt`, {
      unpredictable: anyBadReg,
      decode: (f) => (cpu) => {
        if (isWritable?.(cpu) ?? true) write(cpu, cpu.r[f.Rt]);
      },
    }),
    declare(register, 'VMRS', pattern(1), () => `Rt, ${name}`, {
      unpredictable: anyBadReg,
      decode: (f) => (cpu) => {
        cpu.r[f.Rt] = read(cpu) ?? cpu.r[f.Rt];
        afterRead?.(cpu);
      },
    }),
  ];
}

/** The FPSCR's rows also hold the numbers of no register, which are UNPREDICTABLE. */
function transfers(register: SystemRegister): Encoding[] {
  const { name, number, read, afterRead, isWritable, write } = register;
  const load: Access = (cpu, address) => {
    if (!(isWritable?.(cpu) ?? true)) return true;
    if (!cpu.canLoad(address, 4, 4)) return false;
    write(cpu, cpu.read32(address));
    return true;
  };
  const store: Access = (cpu, address) => {
    const value = read(cpu);
    if (value === undefined) return true;
    if (!cpu.canStore(address, 4, 4)) return false;
    cpu.write32(address, value);
    afterRead?.(cpu);
    return true;
  };
  const operands = ({ P, U, W, imm7 }: Fields): string => {
    const offset = `#${U ? '' : '-'}${4 * imm7}`;
    return `${name}, ${P ? `[Rn, ${offset}]${W ? '!' : ''}` : `[Rn], ${offset}`}`;
  };
  const [high, low] = register === WHOLE_FPSCR ? ['regh', 'regl:3'] : [number[0], number.slice(1)];
  return [store, load].map((access, L) =>
    declare(register, L ? 'VLDR' : 'VSTR', `1110 110 P U ${high} W ${L} Rn:4 ${low} 0 11111 imm7:7`, operands, {
      except: (f) => f.P === 0 && f.W === 0,
      unpredictable: (f) => f.Rn === PC || (register === WHOLE_FPSCR && (f.regh !== 0 || f.regl !== 1)),
      decode: (f) =>
        immediateOffset(access, { n: f.Rn, add: f.U === 1, index: f.P === 1, wback: f.W === 1 }, 4 * f.imm7),
    }),
  );
}

/** It may name D16 to D31, which are not there. Without an active Secure context it does nothing. */
function vscclrm(label: string, bits: string, wordsEach: 1 | 2): Encoding {
  const firstOf = (f: Fields): number => (wordsEach === 2 ? (f.D << 5) | (f.Vd << 1) : (f.Vd << 1) | f.D);
  const endOf = (f: Fields): number => firstOf(f) + f.regs * wordsEach;
  const nameOf = (word: number): string => (wordsEach === 2 || word >= 32 ? `d${word >> 1}` : `s${word}`);
  const list = (f: Fields): string => [...new Set([nameOf(firstOf(f)), nameOf(endOf(f) - 1)])].join('-');
  return wide<string>(`VSCCLRM_${label}`, `1110 1100 1 D 01 1111 Vd:4 ${bits}`, {
    feature: ['fp', 'v8.1-m'],
    overrides: true,
    fpCheck: onlySecure((cpu) => !isSecureContext(cpu) || enterFpContext(cpu)),
    undefined: (_, c) => !c.profile.features.has('security'),
    unpredictable: (f: Fields) => endOf(f) > 64 || (endOf(f) > 32 && endOf(f) % 2 === 1),
    syntax: (f: Fields) => `vscclrm% {${f.regs === 0 ? '' : `${list(f)}, `}VPR}`,
    decode: (f: Fields) => (cpu) => {
      if (cpu.privilegedState && !isSecureContext(cpu)) return;
      cpu.s.fill(0, firstOf(f), Math.min(32, endOf(f)));
      cpu.r[VPR] = 0;
    },
  });
}

const CLRM = wide('CLRM_T1', '1110 1000 1001 1111 A M (0) register_list:13', {
  feature: 'v8.1-m',
  unpredictable: (f) => (f.A | f.M | f.register_list) === 0,
  syntax({ A, M, register_list }) {
    const names = Array.from({ length: 13 }, (_, n) => `r${n}`).filter((_, n) => (register_list >> n) & 1);
    return `clrm% {${[...names, ...(M ? ['lr'] : []), ...(A ? ['APSR'] : [])].join(', ')}}`;
  },
  decode:
    ({ A, M, register_list }) =>
    (cpu) => {
      for (let n = 0; n < 13; n++) if ((register_list >> n) & 1) cpu.r[n] = 0;
      if (M) cpu.r[LR] = 0;
      if (A) cpu.apsr = 0;
    },
});

export const CONTEXT: readonly Encoding[] = [
  CLRM,
  vscclrm('T1', '1011 regs:7 (0)', 2),
  vscclrm('T2', '1010 regs:8', 1),
  ...REGISTERS.flatMap(moves),
  ...[WHOLE_FPSCR, ...REGISTERS].flatMap(transfers),
];
