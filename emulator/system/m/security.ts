/** The Security Extension's instructions. Without it SG does nothing, TT and TTT remain, and the rest are UNDEFINED. */
import type { Cpu } from '../../cpu.ts';
import { badReg, inITBlock, midITBlock, ZEROS } from '../../integer/rows.ts';
import { READ, WRITE } from '../../memory.ts';
import { LR, OK, PC, SP, UNDEFINED } from '../../state.ts';
import { type Encoding, encoding, type Operation, type Rules } from '../../table/encoding.ts';
import type { Fields } from '../../table/pattern.ts';
import { CheckedMemory } from './access.ts';
import { isCallable, isNonSecure } from './attribution.ts';
import { raiseFault, secureFault, usageFault } from './faults.ts';
import { deferFp, fpFrameReach, fpOwner, invalidateFp, loadFp, storeFp } from './fp-context.ts';
import { isBelowLimit, XPSR_SFPA } from './frame.ts';
import { requesterOf } from './mpu.ts';
import { SECURITY } from './needs.ts';
import { HARD_FAULT, NMI } from './priority.ts';
import * as m from './registers.ts';
import { FNC_RETURN, HIDDEN_EXCEPTION, returnsBy } from './return.ts';

function changeState({ r, privilegedState, latitude }: Cpu, toNonSecure: boolean, ipsr: number = r[m.IPSR]): void {
  // Such a case gives no Non-secure state, and has no way to show it.
  if (!privilegedState) latitude.implementationDefined();
  m.parkSp(r);
  r[m.NONSECURE] = toNonSecure ? 1 : 0;
  r[m.IPSR] = ipsr;
  r[m.CONTROL] &= ~m.SFPA;
  m.resumeSp(r);
}

function onlySecure(operation: Operation): Operation {
  return (cpu) => (cpu.r[m.NONSECURE] ? cpu.raise(UNDEFINED) : operation(cpu));
}

/** Non-secure state gets this far in Secure memory only where that is callable. */
const secureGateway: Operation = (cpu) => {
  if (!cpu.r[m.NONSECURE] || isNonSecure(cpu.pc)) return;
  // Armv8.1-M first reads the top of the Secure stack. A fault in that is not compared.
  const readsStack = cpu.profile.features.has('v8.1-m') && cpu.r[m.IPSR] === 0;
  const memory = cpu.memory instanceof CheckedMemory ? cpu.memory.memory : cpu.memory;
  const top = cpu.r[m.stackOf(cpu.r, 0, true)];
  const faults = (): boolean => !memory.allows(top, 4, READ) || cpu.mpu.rights(requesterOf(cpu.r, 0), top) === 0;
  if (readsStack && faults()) cpu.latitude.implementationDefined();
  cpu.r[LR] &= ~1;
  changeState(cpu, false);
};

function branchNonSecure({ Rm }: Fields): Operation {
  return onlySecure((cpu) => {
    const target = cpu.r[Rm];
    if (returnsBy(cpu, target)) return;
    if ((target & 1) === 0) changeState(cpu, true);
    cpu.nextPc = target & ~1;
  });
}

/** Keeps the return address and the exception number on the Secure stack. False after a fault. */
function pushCall(cpu: Cpu, returnAddress: number): boolean {
  const { r, latitude } = cpu;
  const frame = (r[SP] - 8) | 0;
  if (frame & 7) latitude.unpredictable();
  if (isBelowLimit(r, m.stackInUse(r), frame)) {
    raiseFault(cpu, usageFault(cpu, m.STKOF));
    return false;
  }
  if (!cpu.canStore(frame, 8, 4)) return false;
  // Only the IPSR says that these are active.
  if (r[m.IPSR] === NMI || r[m.IPSR] === HARD_FAULT) latitude.implementationDefined();
  cpu.write32(frame, returnAddress);
  cpu.write32(frame + 4, r[m.IPSR] | (r[m.CONTROL] & m.SFPA ? XPSR_SFPA : 0));
  r[SP] = frame;
  return true;
}

function callNonSecure({ Rm }: Fields): Operation {
  return onlySecure((cpu) => {
    const { r } = cpu;
    const target = r[Rm];
    const returnAddress = cpu.nextPc | 1;
    if ((target & 1) === 0) {
      if (!pushCall(cpu, returnAddress)) return;
      changeState(cpu, true, r[m.IPSR] && HIDDEN_EXCEPTION);
    }
    r[LR] = target & 1 ? returnAddress : FNC_RETURN;
    cpu.nextPc = target & ~1;
  });
}

/** The fields of TT's result. The number of the MPU's region is its low byte. */
const SREGION_SHIFT = 8;
const MRVALID = 1 << 16;
const SRVALID = 1 << 17;
const R = 1 << 18;
const RW = 1 << 19;
/** From R and RW to NSR and NSRW. */
const TO_NON_SECURE = 2;
const SECURE = 1 << 22;
const IDAU_REGION = 0xff800000 | 0;

/** What TT says of the MPU, which is nothing to unprivileged code that asks about its own. */
function protectionOf({ r, mpu }: Cpu, address: number, A: number, T: number): number {
  if (!A && !m.isPrivileged(r)) return 0;
  const own = requesterOf(r, A ? m.NS : m.bankOf(r));
  const who = T ? { ...own, privileged: false } : own;
  const [region, rights] = [mpu.regionAt(who, address), mpu.rights(who, address)];
  return (region < 0 ? 0 : MRVALID | region) | (rights & READ ? R : 0) | (rights & WRITE ? RW : 0);
}

function testTarget({ Rd, Rn, A, T }: Fields): Operation {
  const operation: Operation = (cpu) => {
    const { r, latitude, privilegedState } = cpu;
    const address = r[Rn];
    // The implementation's own attribution unit exempts some of the system's addresses.
    if (address >>> 29 === 7) latitude.implementationDefined();
    r[Rd] = protectionOf(cpu, address, A, T);
    if (r[m.NONSECURE] || !m.hasSecurity(cpu.profile)) return;
    if (!privilegedState || !isNonSecure(address))
      r[Rd] |= SECURE | (privilegedState && isCallable(address) ? SRVALID : 0);
    else r[Rd] |= SRVALID | (1 << SREGION_SHIFT) | ((r[Rd] & (R | RW)) << TO_NON_SECURE);
    latitude.unknown(Rd, IDAU_REGION);
  };
  return A ? onlySecure(operation) : operation;
}

/** VLSTM and VLLDM do nothing unless the FP context is Secure. */
function onSecureContext(n: number, operation: (cpu: Cpu, address: number, reach: number) => void): Operation {
  return onlySecure((cpu) => {
    if (!cpu.privilegedState) cpu.latitude.implementationDefined();
    if (cpu.r[m.CONTROL] & m.SFPA) operation(cpu, cpu.r[n], fpFrameReach(cpu, 0));
  });
}

function lazyStore(cpu: Cpu, address: number, reach: number): void {
  const { r } = cpu;
  if (r[fpOwner(cpu) + m.FPCCR] & m.LSPACT) raiseFault(cpu, secureFault(cpu, m.LSERR));
  else if (r[m.FPCCR] & m.LSPEN && (address & 7) === 0) deferFp(cpu, address);
  else if (cpu.canStore(address, reach, 8)) {
    storeFp(cpu, address, 0);
    invalidateFp(cpu, 0);
  }
  if (cpu.exception === OK) r[m.CONTROL] &= ~m.FPCA;
}

function lazyLoad(cpu: Cpu, address: number, reach: number): void {
  const { r } = cpu;
  if (r[m.FPCCR] & m.LSPACT) r[m.FPCCR] &= ~m.LSPACT;
  else if (cpu.canLoad(address, reach, 8)) loadFp(cpu, address, 0);
  else {
    if (cpu.faultedInPart(reach)) cpu.latitude.implementationDefined();
    return;
  }
  r[m.CONTROL] |= m.FPCA;
}

/** The T2 forms keep room for D16 to D31, which a processor without them may access or not. */
function withUpperRoom(name: string, L: number, operation: typeof lazyStore): Encoding {
  return encoding(`${name}_T2`, `1110110 00 (0) 1 ${L} Rn:4 ${ZEROS} 1010 1(0)(0)(0) ${ZEROS}`, {
    ...rules(isFromPc, (f) =>
      onSecureContext(f.Rn, (cpu, address, reach) => {
        const memory = cpu.memory instanceof CheckedMemory ? cpu.memory.memory : cpu.memory;
        const reaches = (size: number): boolean =>
          memory.allows(address, size, READ) &&
          cpu.mpu.firstDenied(requesterOf(cpu.r), address, size, L ? READ : WRITE) === undefined;
        if (reaches(reach) && !reaches(0x108)) cpu.latitude.implementationDefined();
        if (!L && !(cpu.r[m.FPCCR] & m.LSPEN)) cpu.latitude.unknownBytes(address + 0x88, 0x80);
        operation(cpu, address, reach);
      }),
    ),
    feature: 'v8.1-m',
    syntax: (f) => `${name.toLowerCase()}% r${f.Rn}, {d0-d31}`,
  });
}

/** The rules of an instruction that Non-secure state has too. */
function shared(unpredictable: Rules<Fields>['unpredictable'], decode: Rules<Fields>['decode']): Rules<Fields> {
  return {
    feature: ['m', 'v8'],
    privileged: true,
    unpredictable,
    decode(f, c) {
      const operation = decode(f, c);
      if (!m.hasSecurity(c.profile)) return operation;
      return (cpu) => {
        cpu.progress.needs |= SECURITY;
        operation(cpu);
      };
    },
  };
}

function rules(unpredictable: Rules<Fields>['unpredictable'], decode: Rules<Fields>['decode']): Rules<Fields> {
  return { ...shared(unpredictable, decode), undefined: (_, c) => !m.hasSecurity(c.profile) };
}

const isBadBranch: Rules<Fields>['unpredictable'] = (f, c) => badReg(c, f.Rm) || midITBlock(f, c);
const isFromPc = (f: Fields): boolean => f.Rn === PC;
const tt = (name: string, A: number, T: number): Encoding =>
  encoding<string>(`${name}_T1`, `111010000100 Rn:4 1111 Rd:4 ${A} ${T} ${ZEROS} (0)(0)`, {
    ...(A ? rules : shared)(
      (f, c) => isFromPc(f) || badReg(c, f.Rd),
      (f) => testTarget({ ...f, A, T }),
    ),
    privileged: false,
  });
const lazy = (L: number): string => `1110110 00 (0) 1 ${L} Rn:4 ${ZEROS} 1010 ${ZEROS} ${ZEROS}`;

// biome-ignore format: one encoding a line
export const SECURITY_EXTENSION: readonly Encoding[] = [
  encoding<string>('SG_T1',    '1110100101111111 1110100101111111', shared(inITBlock, () => secureGateway)),
  encoding<string>('BXNS_T1',  '01000111 0 Rm:4 1 (0)(0)',          rules(isBadBranch, branchNonSecure)),
  encoding<string>('BLXNS_T1', '01000111 1 Rm:4 1 (0)(0)',          rules(isBadBranch, callNonSecure)),
  encoding<string>('VLSTM_T1', lazy(0),                             rules(isFromPc, (f) => onSecureContext(f.Rn, lazyStore))),
  encoding<string>('VLLDM_T1', lazy(1),                             rules(isFromPc, (f) => onSecureContext(f.Rn, lazyLoad))),
  withUpperRoom('VLSTM', 0, lazyStore),
  withUpperRoom('VLLDM', 1, lazyLoad),
  tt('TT',   0, 0),
  tt('TTT',  0, 1),
  tt('TTA',  1, 0),
  tt('TTAT', 1, 1),
];
