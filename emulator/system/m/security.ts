/** The Security Extension's instructions. */
import type { Cpu } from '../../cpu.ts';
import { badReg, inITBlock, midITBlock, ZEROS } from '../../integer/rows.ts';
import { READ } from '../../memory.ts';
import { LR, OK, PC, SP, UNDEFINED } from '../../state.ts';
import { type Encoding, encoding, type Operation, type Rules } from '../../table/encoding.ts';
import type { Fields } from '../../table/pattern.ts';
import { isCallable, isNonSecure, NonSecureView } from './attribution.ts';
import { raiseFault, secureFault, usageFault } from './faults.ts';
import { deferFp, fpFrameReach, fpOwner, invalidateFp, loadFp, storeFp } from './fp-context.ts';
import { isBelowLimit, XPSR_SFPA } from './frame.ts';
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
  const memory = cpu.memory instanceof NonSecureView ? cpu.memory.memory : cpu.memory;
  if (readsStack && !memory.allows(cpu.r[m.stackOf(cpu.r, 0, true)], 4, READ)) cpu.latitude.implementationDefined();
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

/** The fields of TT's result. With no MPU, all memory may be read and written. */
const SREGION_SHIFT = 8;
const SRVALID = 1 << 17;
const READ_WRITE = 3 << 18;
const NS_READ_WRITE = 3 << 20;
const SECURE = 1 << 22;
const IDAU_REGION = 0xff800000 | 0;

function testTarget({ Rd, Rn, A }: Fields): Operation {
  const operation: Operation = ({ r, latitude, privilegedState }) => {
    const address = r[Rn];
    const permissions = A || m.isPrivileged(r) ? READ_WRITE : 0;
    // The implementation's own attribution unit exempts some of the system's addresses.
    if (address >>> 29 === 7) latitude.implementationDefined();
    if (r[m.NONSECURE]) r[Rd] = permissions;
    else if (!privilegedState || !isNonSecure(address)) {
      r[Rd] = permissions | SECURE | (privilegedState && isCallable(address) ? SRVALID : 0);
    } else r[Rd] = permissions | SRVALID | (1 << SREGION_SHIFT) | (permissions ? NS_READ_WRITE : 0);
    if (!r[m.NONSECURE]) latitude.unknown(Rd, IDAU_REGION);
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
        if (cpu.memory.allows(address, reach, READ) && !cpu.memory.allows(address, 0x108, READ)) {
          cpu.latitude.implementationDefined();
        }
        if (!L && !(cpu.r[m.FPCCR] & m.LSPEN)) cpu.latitude.unknownBytes(address + 0x88, 0x80);
        operation(cpu, address, reach);
      }),
    ),
    feature: ['security', 'v8.1-m'],
    syntax: (f) => `${name.toLowerCase()}% r${f.Rn}, {d0-d31}`,
  });
}

function rules(unpredictable: Rules<Fields>['unpredictable'], decode: Rules<Fields>['decode']): Rules<Fields> {
  return { feature: 'security', privileged: true, unpredictable, decode };
}

const isBadBranch: Rules<Fields>['unpredictable'] = (f, c) => badReg(c, f.Rm) || midITBlock(f, c);
const isFromPc = (f: Fields): boolean => f.Rn === PC;
const tt = (name: string, A: number, T: number): Encoding =>
  encoding<string>(`${name}_T1`, `111010000100 Rn:4 1111 Rd:4 ${A} ${T} ${ZEROS} (0)(0)`, {
    feature: 'security',
    unpredictable: (f, c) => isFromPc(f) || badReg(c, f.Rd),
    decode: (f) => testTarget({ ...f, A }),
  });
const lazy = (L: number): string => `1110110 00 (0) 1 ${L} Rn:4 ${ZEROS} 1010 ${ZEROS} ${ZEROS}`;

// biome-ignore format: one encoding a line
export const SECURITY_EXTENSION: readonly Encoding[] = [
  encoding<string>('SG_T1',    '1110100101111111 1110100101111111', rules(inITBlock, () => secureGateway)),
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
