/** The M profile's MRS, MSR and CPS. The rows with more fixed bits take their registers out of the general ones. */
import type { Cpu } from '../../cpu.ts';
import { anyBadReg, ONES } from '../../integer/rows.ts';
import { apsrBits, type Feature, type Profile } from '../../profile.ts';
import { APSR, SP } from '../../state.ts';
import { type Encoding, encoding, type Operation, type Rules } from '../../table/encoding.ts';
import type { Fields } from '../../table/pattern.ts';
import { isBelowLimit } from './frame.ts';
import { executionPriority, firstPending } from './priority.ts';
import * as m from './registers.ts';

const Q = 1 << 27;
const GE = 0xf0000;
/** MSR's mask field. */
const MASK_GE = 1;
const MASK_NZCVQ = 2;

/** A special register of one security state's bank. `d` is the register that it is read into. */
interface Special {
  read(cpu: Cpu, bank: number, d: number): number;
  write(cpu: Cpu, bank: number, value: number): void;
  /** Unprivileged code is let through. For any other it reads as zero and ignores writes. */
  readonly isOpen?: boolean;
}

function plain(word: number, bits: number): Special {
  return {
    read: ({ r }, bank) => r[bank + word],
    write({ r }, bank, value) {
      r[bank + word] = value & bits;
    },
  };
}

function stack(word: number): Special {
  return {
    read({ r, privilegedState, latitude }, bank, d) {
      if (bank + word === m.stackInUse(r)) return r[SP];
      // The process stack pointer is UNKNOWN after reset.
      if (!privilegedState) latitude.unknown(d);
      return r[bank + word];
    },
    write({ r, switches }, bank, value) {
      r[bank + word === m.stackInUse(r) ? SP : bank + word] = switches.has('unaligned-sp') ? value : value & ~3;
    },
  };
}

/** The one that Non-secure code would use in this mode. */
const NON_SECURE_SP: Special = {
  read: ({ r }, bank) => r[m.stackOf(r, bank, r[m.IPSR] === 0)],
  write({ r, latitude }, bank, value) {
    const word = m.stackOf(r, bank, r[m.IPSR] === 0);
    // The fault may go to either security state.
    if (isBelowLimit(r, word, value & ~3)) latitude.implementationDefined();
    r[word] = value & ~3;
  },
};

const PRIMASK = plain(m.PRIMASK, 1);

const FAULTMASK: Special = {
  ...plain(m.FAULTMASK, 1),
  write({ r, switches }, bank, value) {
    if ((value & 1) === 0 || executionPriority(r) > -1 || switches.has('faultmask-always-set'))
      r[bank + m.FAULTMASK] = value & 1;
  },
};

/** Armv7-M's pseudocode ignores every MSR to it at a negative priority, and its prose only one that sets it. */
const FAULTMASK_BY_MSR: Special = {
  ...FAULTMASK,
  write(cpu, bank, value) {
    if (cpu.profile.version < 8 && cpu.r[m.FAULTMASK] && (value & 1) === 0) cpu.latitude.implementationDefined();
    FAULTMASK.write(cpu, bank, value);
  },
};

const BASEPRI: Special = {
  ...plain(m.BASEPRI, 0xff),
  write({ r, latitude, profile }, bank, value) {
    r[bank + m.BASEPRI] = value & 0xff;
    const optional = value & 0xff & ~m.priorityBits(profile);
    if (optional !== 0) latitude.unknown(bank + m.BASEPRI, optional);
    // Whether this masks anything depends on how many bits are implemented.
    if (optional !== 0 && firstPending(r)) latitude.implementationDefined();
  },
};

const BASEPRI_MAX: Special = {
  ...BASEPRI,
  write(cpu, bank, value) {
    const [priority, present] = [value & 0xff, cpu.r[bank + m.BASEPRI]];
    if (priority === 0) return;
    // Whether this counts as zero depends on how many bits are implemented.
    if ((priority & m.priorityBits(cpu.profile)) === 0) cpu.latitude.implementationDefined();
    if (present === 0 || priority < present) BASEPRI.write(cpu, bank, priority);
  },
};

/** The bits that both banks show in the Secure word. */
function sharedControlBits(bank: number): number {
  return bank ? m.FPCA : m.FPCA | m.SFPA;
}

const CONTROL: Special = {
  isOpen: true,
  read({ r, privilegedState, profile, latitude }, bank, d) {
    if (!privilegedState && profile.features.has('fp')) latitude.unknown(d, m.controlBits(profile) & (m.FPCA | m.SFPA));
    return r[bank + m.CONTROL] | (r[m.CONTROL] & sharedControlBits(bank));
  },
  write({ r, profile, privilegedState, latitude }, bank, value) {
    // Only Armv8-M keeps SPSEL in Handler mode, and its SFPA is open to unprivileged code.
    const ignored = m.isPrivileged(r) ? (r[m.IPSR] && profile.version < 8 ? m.SPSEL : 0) : ~m.SFPA;
    const writable = m.controlBits(profile) & ~ignored;
    // Armv6-M leaves open what becomes of the bit on a part without unprivileged execution.
    if (value & m.NPRIV & ~m.controlBits(profile)) latitude.implementationDefined();
    // Without privileged state, a case gives neither the process stack pointer nor the FP context.
    if (!privilegedState && (value & m.SPSEL || profile.features.has('fp'))) latitude.implementationDefined();
    m.parkSp(r);
    r[bank + m.CONTROL] ^= (r[bank + m.CONTROL] ^ value) & writable & (m.NPRIV | m.SPSEL);
    r[m.CONTROL] ^= (r[m.CONTROL] ^ value) & writable & sharedControlBits(bank);
    m.resumeSp(r);
  },
};

/** SYSm's bit 0 adds the IPSR and its bit 2 leaves out the APSR. The EPSR reads as zero. */
function readProgramStatus(d: number, SYSm: number): Operation {
  return (cpu) => {
    cpu.r[d] = (SYSm & 4 ? 0 : cpu.apsr) | (SYSm & 1 ? cpu.r[m.IPSR] : 0);
  };
}

function writeProgramStatus(n: number, SYSm: number, mask: number, profile: Profile): Operation {
  const named = SYSm & 4 ? 0 : (mask & MASK_NZCVQ ? ~GE : 0) | (mask & MASK_GE ? GE : 0);
  const writable = named & apsrBits(profile);
  const reserved = named & ~writable & Q;
  return (cpu) => {
    cpu.apsr = (cpu.apsr & ~writable) | (cpu.r[n] & writable);
    if (cpu.r[n] & reserved) cpu.latitude.unknown(APSR, reserved);
  };
}

const isProgramStatus = ({ SYSm }: Fields): boolean => SYSm < 8 && SYSm !== 4;
const mrs = (SYSm: string): string => `11110011111 (0) ${ONES} 10(0)0 Rd:4 ${SYSm}`;
const msr = (SYSm: string, mask = '(1)(0)'): string => `11110011100 (0) Rn:4 10(0)0 ${mask} (0)(0) ${SYSm}`;

/** The bank that an instruction reaches, or -1. Only Secure code has a use for the names that end in _NS. */
function reachedBank({ r, privilegedState, latitude }: Cpu, register: Special, feature: Feature): number {
  // What Armv8-M has added is not part of a case without privileged state, nor need an adapter reset it for one.
  if (!privilegedState && (feature === 'v8' || feature === 'security')) latitude.implementationDefined();
  if (feature !== 'security') return register.isOpen || m.isPrivileged(r) ? m.bankOf(r) : -1;
  return r[m.NONSECURE] || !(register.isOpen || m.isPrivileged(r)) ? -1 : m.NS;
}

function special(name: string, SYSm: string, register: Special, feature: Feature = 'm'): Encoding[] {
  const rules: Omit<Rules<Fields>, 'decode'> = { feature: ['m', feature], privileged: true, unpredictable: anyBadReg };
  return [
    encoding<string>(`MRS_${name}_T1`, mrs(SYSm), {
      ...rules,
      decode:
        ({ Rd: d }) =>
        (cpu) => {
          const bank = reachedBank(cpu, register, feature);
          cpu.r[d] = bank < 0 ? 0 : register.read(cpu, bank, d);
        },
    }),
    encoding<string>(`MSR_${name}_T1`, msr(SYSm), {
      ...rules,
      decode:
        ({ Rn: n }) =>
        (cpu) => {
          const bank = reachedBank(cpu, register, feature);
          if (bank >= 0) register.write(cpu, bank, cpu.r[n]);
        },
    }),
  ];
}

function changeProcessorState({ im, I, F }: Fields): Operation {
  return (cpu) => {
    if (!m.isPrivileged(cpu.r)) return;
    if (I) PRIMASK.write(cpu, m.bankOf(cpu.r), im);
    if (F) FAULTMASK.write(cpu, m.bankOf(cpu.r), im);
  };
}

// biome-ignore format: one encoding a line
export const SPECIAL_REGISTERS: readonly Encoding[] = [
  encoding<string>('MRS_xpsr_T1', mrs('SYSm:8'), {
    feature: 'm',
    unpredictable: (f, c) => anyBadReg(f, c) || !isProgramStatus(f),
    decode: (f) => readProgramStatus(f.Rd, f.SYSm),
  }),
  encoding<string>('MSR_xpsr_T1', msr('SYSm:8', 'mask:2'), {
    feature: 'm',
    unpredictable: (f, c) =>
      anyBadReg(f, c) || !isProgramStatus(f) ||
      (f.mask !== MASK_NZCVQ && (f.mask === 0 || f.SYSm > 3 || !c.profile.features.has('dsp'))),
    decode: (f, c) => writeProgramStatus(f.Rn, f.SYSm, f.mask, c.profile),
  }),
  ...special('msp',          '00001 000', stack(m.MSP)),
  ...special('psp',          '00001 001', stack(m.PSP)),
  ...special('msplim',       '00001 010', plain(m.MSPLIM, ~7), 'v8'),
  ...special('psplim',       '00001 011', plain(m.PSPLIM, ~7), 'v8'),
  ...special('primask',      '00010 000', PRIMASK),
  ...special('basepri',      '00010 001', BASEPRI,             'v7'),
  ...special('basepri_max',  '00010 010', BASEPRI_MAX,         'v7'),
  ...special('faultmask',    '00010 011', FAULTMASK_BY_MSR,    'v7'),
  ...special('control',      '00010 100', CONTROL),
  ...special('msp_ns',       '10001 000', stack(m.MSP),        'security'),
  ...special('psp_ns',       '10001 001', stack(m.PSP),        'security'),
  ...special('msplim_ns',    '10001 010', plain(m.MSPLIM, ~7), 'security'),
  ...special('psplim_ns',    '10001 011', plain(m.PSPLIM, ~7), 'security'),
  ...special('primask_ns',   '10010 000', PRIMASK,             'security'),
  ...special('basepri_ns',   '10010 001', BASEPRI,             'security'),
  ...special('faultmask_ns', '10010 011', FAULTMASK,           'security'),
  ...special('control_ns',   '10010 100', CONTROL,             'security'),
  ...special('sp_ns',        '10011 000', NON_SECURE_SP,       'security'),
  encoding('CPS_m_T1', '10110110011 im (0)(0) I F', {
    feature: 'm',
    privileged: true,
    unpredictable: (f, c) => c.inITBlock || (f.I | f.F) === 0 || (f.F === 1 && c.profile.version < 7),
    decode: changeProcessorState,
  }),
];
