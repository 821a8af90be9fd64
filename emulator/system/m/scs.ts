/** The registers of the System Control Space that say what the part is, and that pend, enable and rank interrupts. */
import type { Cpu } from '../../cpu.ts';
import type { Memory } from '../../memory.ts';
import { OK, SP } from '../../state.ts';
import type { Instruction } from '../../table/decoder.ts';
import { NEEDS_DSB } from './faults.ts';
import { CPUID, INTERRUPTS } from './needs.ts';
import { EXCEPTIONS, firstPending, isActive } from './priority.ts';
import * as m from './registers.ts';

export const SCS = {
  ISER: 0xe000e100 | 0,
  ICER: 0xe000e180 | 0,
  ISPR: 0xe000e200 | 0,
  ICPR: 0xe000e280 | 0,
  IABR: 0xe000e300 | 0,
  IPR: 0xe000e400 | 0,
  CPUID: 0xe000ed00 | 0,
  ICSR: 0xe000ed04 | 0,
  AIRCR: 0xe000ed0c | 0,
  SHPR2: 0xe000ed1c | 0,
  SHPR3: 0xe000ed20 | 0,
  MPU_TYPE: 0xe000ed90 | 0,
  STIR: 0xe000ef00 | 0,
} as const;

export const VECTKEY = 0x05fa0000;
const VECTKEYSTAT = 0xfa050000 | 0;
const BFHFNMINS = 1 << 13;
const RETTOBASE = 1 << 11;
const VECTPENDING = 0x1ff000;
const ISRPENDING = 1 << 22;
const PENDS = m.PENDSVSET | m.PENDSTSET;

/** `t` is the register that is loaded or stored. `lanes` has ones in the bytes that are written. */
interface Register {
  readonly since: number;
  readonly hasBytes?: boolean;
  /** It says what the part is, and so can be read without privileged state too. */
  readonly isConstant?: boolean;
  read?(cpu: Cpu, t: number): number;
  write?(cpu: Cpu, value: number, lanes: number): void;
}

/** Non-secure code sees only its own interrupts. */
function visibleIrqs(r: Int32Array): number {
  return r[m.NONSECURE] ? r[m.ITNS] : m.IRQ_BITS;
}

/** Any other bit is one that implementations differ in, or that the state has no word for. */
function expectOnly({ latitude }: Cpu, value: number, bits: number): void {
  if (value & ~bits) latitude.implementationDefined();
}

function flags(word: number, sets: boolean): Register {
  return {
    since: 6,
    read: ({ r }) => r[word] & visibleIrqs(r),
    write(cpu, value) {
      if (sets) expectOnly(cpu, value, m.IRQ_BITS);
      cpu.r[word] = m.withBits(cpu.r[word], value & visibleIrqs(cpu.r), sets);
    },
  };
}

/** `bytes` gives the priorities that the state holds and the present security state may see. */
function priorities(wordOf: (r: Int32Array) => number, known: number, bytes = (_: Int32Array) => known): Register {
  return {
    since: 6,
    hasBytes: true,
    read: ({ r }) => r[wordOf(r)] & bytes(r),
    write(cpu, value, lanes) {
      const { r, profile } = cpu;
      const word = wordOf(r);
      const changed = (r[word] ^ value) & lanes & bytes(r);
      expectOnly(cpu, value & lanes, known & m.priorityBits(profile));
      r[word] ^= changed;
      if (profile.version >= 7) return;
      // Armv6-M does not let a priority change while it is in use.
      for (const exception of EXCEPTIONS) {
        const inUse = isActive(r, exception) || (r[m.ISER] & exception.enableBit) !== 0;
        const isChanged = exception.priorityWord === word && (changed >>> (8 * (exception.number & 3))) & 0xff;
        if (inUse && isChanged) cpu.latitude.unpredictable();
      }
    },
  };
}

function visibleIrqBytes(r: Int32Array): number {
  const irqs = visibleIrqs(r);
  return Math.imul((irqs & 1) | ((irqs & 2) << 7) | ((irqs & 4) << 14) | ((irqs & 8) << 21), 0xff);
}

const ICSR: Register = {
  since: 6,
  read({ r, latitude, profile }, t) {
    const others = EXCEPTIONS.filter((exception) => isActive(r, exception)).length - 1;
    const isMasked = m.BANKS.some((bank) => r[bank + m.BASEPRI] | r[bank + m.FAULTMASK]);
    // Armv6-M keeps these for the debugger. Chips differ in whether a masked exception shows as pending.
    if (profile.version < 7) latitude.unknown(t, RETTOBASE | ISRPENDING);
    if (r[m.IPSR] <= 3) latitude.unknown(t, RETTOBASE);
    if (isMasked || r[m.NONSECURE]) latitude.unknown(t, VECTPENDING);
    const pending = ((firstPending(r)?.number ?? 0) << 12) | (r[m.ISPR] ? ISRPENDING : 0);
    return r[m.bankOf(r) + m.ICSR] | pending | (others === 0 ? RETTOBASE : 0) | r[m.IPSR];
  },
  write(cpu, value) {
    const { r } = cpu;
    const word = m.bankOf(r) + m.ICSR;
    const cleared = (value << 1) & PENDS;
    expectOnly(cpu, value, m.NMIPENDSET | PENDS | (PENDS >> 1));
    if (value & cleared) cpu.latitude.unpredictable();
    r[word] = (r[word] & ~cleared) | (value & (r[m.NONSECURE] ? PENDS : PENDS | m.NMIPENDSET));
  },
};

const AIRCR: Register = {
  since: 7,
  read({ r, latitude, profile }, t) {
    if (r[m.NONSECURE]) latitude.unknown(t, m.PRIS);
    // Where everything is Non-secure, this may read as one.
    if (profile.version >= 8 && !m.hasSecurity(profile)) latitude.unknown(t, BFHFNMINS);
    return VECTKEYSTAT | r[m.bankOf(r) + m.AIRCR];
  },
  write(cpu, value) {
    const { r } = cpu;
    if ((value & 0xffff0000) !== VECTKEY) return;
    const writable = m.PRIGROUP | (cpu.profile.version >= 8 && !r[m.NONSECURE] ? m.PRIS : 0);
    expectOnly(cpu, value, VECTKEY | writable);
    r[m.bankOf(r) + m.AIRCR] = value & writable;
  },
};

const STIR: Register = {
  since: 7,
  write(cpu, value) {
    expectOnly(cpu, value, m.IRQ_COUNT - 1);
    cpu.r[m.ISPR] |= (1 << value) & (cpu.switches.has('stir-ignores-security') ? m.IRQ_BITS : visibleIrqs(cpu.r));
  },
};

const IMPLEMENTER_ARM = 0x41 << 24;
const VARIANT_AND_REVISION = 0x00f0000f;

const PART: Register = {
  since: 6,
  isConstant: true,
  read({ profile, latitude }, t) {
    latitude.unknown(t, VARIANT_AND_REVISION);
    return IMPLEMENTER_ARM | ((profile.version < 7 ? 0xc : 0xf) << 16) | ((profile.part?.number ?? 0) << 4);
  },
};

/** DREGION is compared in the bits that are the same however the part is built. */
const MPU_TYPE: Register = {
  since: 6,
  isConstant: true,
  read({ profile, latitude }, t) {
    const choices = (profile.part?.regions ?? []).reduce((bits, count) => bits | count, 0);
    if (choices === 0) return 0;
    latitude.unknown(t, choices << 8);
    return m.REGION_COUNT << 8;
  },
};

const REGISTERS: ReadonlyMap<number, Register> = new Map([
  [SCS.ISER, flags(m.ISER, true)],
  [SCS.ICER, flags(m.ISER, false)],
  [SCS.ISPR, flags(m.ISPR, true)],
  [SCS.ICPR, flags(m.ISPR, false)],
  [SCS.IABR, { since: 7, read: flags(m.IABR, true).read }],
  [SCS.IPR, priorities(() => m.IPR, -1, visibleIrqBytes)],
  [SCS.CPUID, PART],
  [SCS.MPU_TYPE, MPU_TYPE],
  [SCS.ICSR, ICSR],
  [SCS.AIRCR, AIRCR],
  [SCS.SHPR2, priorities((r) => m.bankOf(r) + m.SHPR + 1, 0xff000000 | 0)],
  [SCS.SHPR3, priorities((r) => m.bankOf(r) + m.SHPR + 2, 0xffff0000 | 0)],
  [SCS.STIR, STIR],
]);

/** The register as the only memory there is. */
function memoryOf(cpu: Cpu, { read, write }: Register, t: number): Memory {
  const load = (address: number): number => (read?.(cpu, t) ?? 0) >> (8 * (address & 3));
  const store = (lanes: number) => (address: number, value: number) => {
    write?.(cpu, value << (8 * (address & 3)), lanes << (8 * (address & 3)));
    cpu.progress.unsettled = NEEDS_DSB;
  };
  return {
    allows: () => true,
    read8: (address) => load(address) & 0xff,
    read16: (address) => load(address) & 0xffff,
    read32: load,
    write8: store(0xff),
    write16: store(0xffff),
    write32: store(-1),
  };
}

/** Runs an instruction that has just found no memory again, if what it asks for is one of these registers. */
export function retryOnSystemRegister(cpu: Cpu, instruction: Instruction): void {
  const { memory, faultAddress, profile } = cpu;
  const register = REGISTERS.get(faultAddress & ~3);
  if (!register || register.since > profile.version || !m.isPrivileged(cpu.r)) return;
  if (!register.isConstant && !cpu.privilegedState) return;
  const [, direction, byte] = /^(LD|ST)R(B?)$/.exec(instruction.encoding?.mnemonic ?? '') ?? [];
  const fits = byte ? register.hasBytes && profile.version >= 7 : (faultAddress & 3) === 0;
  if (!direction || !fits || instruction.fields.Rt >= SP || !(direction === 'LD' ? register.read : register.write))
    return;
  cpu.progress.needs |= register.isConstant ? CPUID : INTERRUPTS;
  cpu.exception = OK;
  cpu.memory = memoryOf(cpu, register, instruction.fields.Rt);
  instruction.run(cpu);
  cpu.memory = memory;
}
