/** The A profile's MRS, MSR and CPS. */

import type { Cpu } from '../cpu.ts';
import { anyBadReg, both, inITBlock, ONES, wide, ZEROS } from '../integer/rows.ts';
import { a32ExpandImm } from '../integer/shift.ts';
import type { Profile } from '../profile.ts';
import { fixedPsrBits } from '../quirks/chips/state.ts';
import { has } from '../quirks/registry.ts';
import { APSR_BITS, E_BIT, IT_BITS, T_BIT } from '../state.ts';
import { type Context, type Encoding, encoding, type Operation, type Rules } from '../table/encoding.ts';
import type { Fields } from '../table/pattern.ts';
import { changeCpsr, earlyIl, isOptionalMode, isPrivileged, modeOf, needsSpsr, readCpsr } from './psr.ts';
import {
  CPSR,
  DIT_BIT,
  hasSpsr,
  IL_BIT,
  J_BIT,
  MODE_BITS,
  PAN_BIT,
  psrBits,
  SSBS_BIT,
  spsrWord,
  VALID_MODES,
} from './registers.ts';

/** What only an exception return can write. */
const STATE_BITS = T_BIT | IT_BITS | J_BIT | IL_BIT;
/** By version: the bits that MRS may read as anything in User mode. Before Armv7 these are just the masks. */
const UNKNOWN_BITS = { 4: 0xc0, 5: 0xc0, 6: 0x1c0, 7: 0x3df, 8: 0x4003df };

function readStatus({ Rd: d }: Fields, { profile }: Context): Operation {
  const unknown = UNKNOWN_BITS[profile.version];
  return (cpu) => {
    cpu.r[d] = readCpsr(cpu) & ~STATE_BITS;
    if (profile.version < 7 ? !cpu.privilegedState : !isPrivileged(cpu)) cpu.latitude.unknown(d, unknown);
  };
}

type Writer = (cpu: Cpu, value: number) => void;

/** The manual's CPSRWriteByInstr(), for the bits of the selected bytes. */
function cpsrWriter(bytes: number, profile: Profile): Writer {
  const writable = psrBits(profile) & ~STATE_BITS & bytes;
  const userWritable = writable & (APSR_BITS | E_BIT | DIT_BIT | SSBS_BIT);
  const reserved = profile.version < 7 ? ~psrBits(profile) & bytes : 0;
  const stateBits = profile.version < 7 ? STATE_BITS & bytes : 0;
  return (cpu, value) => {
    const privileged = isPrivileged(cpu);
    if (value & (privileged ? reserved | stateBits : reserved)) cpu.latitude.unpredictable();
    const bits = privileged ? writable : userWritable;
    const written = (readCpsr(cpu) & ~bits) | (value & bits);
    if (cpu.privilegedState) {
      changeCpsr(cpu, written);
    } else {
      cpu.apsr = written;
      cpu.executionState = written;
    }
  };
}

/** The manual's SPSRWriteByInstr(). */
function spsrWriter(bytes: number, profile: Profile): Writer {
  const { version } = profile;
  const open = has(profile, 'spsr-bit-4-open') ? bytes & (1 << 4) : 0;
  return (cpu, value) => {
    if (!needsSpsr(cpu)) return;
    const bits = (psrBits(profile) | earlyIl(cpu)) & bytes;
    const { latitude, r } = cpu;
    const word = spsrWord(modeOf(cpu));
    const reserved = value & bytes & ~bits;
    const mode = value & MODE_BITS;
    r[word] = (r[word] & ~bits) | (value & bits);
    if (~value & open) latitude.unknown(word, open);
    if (reserved !== 0 && version < 7) latitude.unpredictable();
    // A RES0 bit may or may not keep what is written to it.
    if (reserved !== 0 && version === 8) latitude.unknown(word, reserved);
    if (version !== 7 || !(bytes & MODE_BITS) || VALID_MODES.includes(mode)) return;
    if (isOptionalMode(cpu, mode)) latitude.implementationDefined();
    else latitude.unpredictable();
  };
}

type WriterSource = (bytes: number, profile: Profile) => Writer;

/** The ARM7TDMI has no 26-bit modes, and sets bit 4 whatever is written. */
function settingFixedBits(writerFor: WriterSource): WriterSource {
  return (bytes, profile) => {
    const write = writerFor(bytes, profile);
    const fixed = fixedPsrBits(profile) & bytes;
    return (cpu, value) => {
      if (~value & fixed && isPrivileged(cpu)) cpu.latitude.restsOn('mode-bit-4');
      write(cpu, value | fixed);
    };
  };
}

function unlessMissing(writerFor: WriterSource): WriterSource {
  return (bytes, profile) => {
    const write = writerFor(bytes, profile);
    return (cpu, value) => (hasSpsr(modeOf(cpu)) ? write(cpu, value) : cpu.latitude.restsOn('missing-spsr-unwritten'));
  };
}

function writeStatus(writerFor: WriterSource, { mask, Rn: n, imm12 }: Fields, c: Context): Operation {
  const bytes = [0, 1, 2, 3].reduce((bits, i) => ((mask >>> i) & 1 ? bits | (0xff << (8 * i)) : bits), 0);
  const write = writerFor(bytes, c.profile);
  if (n !== undefined) return (cpu) => write(cpu, cpu.r[n]);
  const { value } = a32ExpandImm(imm12);
  return (cpu) => write(cpu, value);
}

function moveToStatus(writerFor: WriterSource, onArm7tdmi: WriterSource): Rules<Fields> {
  const unpredictable = (f: Fields, c: Context): boolean => f.mask === 0 || anyBadReg(f, c);
  return {
    feature: 'a32',
    unpredictable,
    onChip: (f, c) =>
      has(c.profile, 'mode-bit-4') && !unpredictable(f, c)
        ? { behaviours: [], run: writeStatus(onArm7tdmi, f, c) }
        : undefined,
    decode: (f, c) => writeStatus(writerFor, f, c),
  };
}

function readSpsr({ Rd: d }: Fields): Operation {
  return (cpu) => {
    if (needsSpsr(cpu)) cpu.r[d] = cpu.r[spsrWord(modeOf(cpu))];
  };
}

const MRS: Rules<Fields> = { feature: 'a32', unpredictable: anyBadReg, decode: readStatus };
const MSR = moveToStatus(cpsrWriter, settingFixedBits(cpsrWriter));
const MSR_SPSR: Rules<Fields> = {
  ...moveToStatus(spsrWriter, unlessMissing(settingFixedBits(spsrWriter))),
  privileged: true,
};

const MRS_SPSR: Rules<Fields> = {
  ...MRS,
  privileged: true,
  onChip(f, c) {
    if (!has(c.profile, 'missing-spsr-reads-cpsr') || anyBadReg(f, c)) return undefined;
    const [fromSpsr, fromCpsr] = [readSpsr(f), readStatus(f, c)];
    const run: Operation = (cpu) => {
      if (hasSpsr(modeOf(cpu))) return fromSpsr(cpu);
      cpu.latitude.restsOn('missing-spsr-reads-cpsr');
      fromCpsr(cpu);
    };
    return { behaviours: [], run };
  },
  decode: readSpsr,
};

/** User mode cannot change the masks or the mode, and CPS does nothing there. */
const CPS: Rules<Fields> = {
  feature: ['a32', 'v6'],
  unpredictable({ imod = 2, M = 0, mode = 0, A, I, F }, c) {
    const changesMasks = imod >= 2;
    if (c.inITBlock || imod === 1 || changesMasks !== ((A | I | F) !== 0)) return true;
    return M === 0 && (mode !== 0 || !changesMasks);
  },
  decode({ im = 0, imod = 2 + im, M = 0, mode = 0, A, I, F }) {
    const masks = imod >= 2 ? (A << 8) | (I << 7) | (F << 6) : 0;
    const changed = masks | (M ? MODE_BITS : 0);
    const value = (imod === 3 ? masks : 0) | (M ? mode : 0);
    return (cpu) => {
      if (isPrivileged(cpu)) changeCpsr(cpu, (readCpsr(cpu) & ~changed) | value);
    };
  },
};

const SETPAN: Rules<Fields> = {
  feature: ['a32', 'v8'],
  privileged: true,
  unpredictable: inITBlock,
  decode: (f) => (cpu) => {
    if (isPrivileged(cpu)) cpu.r[CPSR] = (cpu.r[CPSR] & ~PAN_BIT) | (f.imm1 * PAN_BIT);
  },
};

// biome-ignore format: one encoding a line
export const STATUS: readonly Encoding[] = [
  ...both('MRS',        `cond:4 00010 0 00 ${ONES} Rd:4 (0)(0) 0 (0) 0000 ${ZEROS}`, `11110011111 0 ${ONES} 10(0)0 Rd:4 (0)(0) 0 (0) ${ZEROS}`, MRS),
  ...both('MRS_spsr',   `cond:4 00010 1 00 ${ONES} Rd:4 (0)(0) 0 (0) 0000 ${ZEROS}`, `11110011111 1 ${ONES} 10(0)0 Rd:4 (0)(0) 0 (0) ${ZEROS}`, MRS_SPSR),
  ...both('MSR_r',      `cond:4 00010 0 10 mask:4 ${ONES} (0)(0) 0 (0) 0000 Rn:4`,   `11110011100 0 Rn:4 10(0)0 mask:4 (0)(0) 0 (0) ${ZEROS}`,  MSR),
  ...both('MSR_spsr_r', `cond:4 00010 1 10 mask:4 ${ONES} (0)(0) 0 (0) 0000 Rn:4`,   `11110011100 1 Rn:4 10(0)0 mask:4 (0)(0) 0 (0) ${ZEROS}`,  MSR_SPSR),
  encoding('MSR_i_A1',      `cond:4 00110 0 10 mask:4 ${ONES} imm12:12`, MSR),
  encoding('MSR_spsr_i_A1', `cond:4 00110 1 10 mask:4 ${ONES} imm12:12`, MSR_SPSR),
  encoding('CPS_A1', `1111 00010000 imod:2 M 0 ${ZEROS} (0)(0)(0) A I F 0 mode:5`, CPS),
  encoding('CPS_T1', '10110110011 im (0) A I F', CPS),
  wide('CPS_T2', `111100111010 ${ONES} 10(0)0 (0) imod:2 M A I F mode:5`, { ...CPS, except: (f) => f.imod === 0 && f.M === 0 }),
  encoding('SETPAN_A1', `1111 00010001 ${ZEROS} ${ZEROS} (0)(0) imm1 (0) 0000 ${ZEROS}`, SETPAN),
  encoding('SETPAN_T1', '10110110000 (1) imm1 (0)(0)(0)', SETPAN),
];
