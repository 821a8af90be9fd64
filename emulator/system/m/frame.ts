/** Exception frames, which are always 8-byte aligned, and the EXC_RETURN that describes one. SP is parked here. */
import type { Cpu } from '../../cpu.ts';
import { READ, WRITE } from '../../memory.ts';
import { apsrBits, type Profile } from '../../profile.ts';
import { itStateBits, itStateOf, LR, SP } from '../../state.ts';
import { forgetBytes, frameFault, isAccessible } from './access.ts';
import { secureFault, usageFault } from './faults.ts';
import { deferFp, fpFrameReach, fpFrameSize, hasFpClash, invalidateFp, loadFp, storeFp } from './fp-context.ts';
import { type Requester, requesterOf } from './mpu.ts';
import type { Exception } from './priority.ts';
import * as m from './registers.ts';

export const BASIC_FRAME = 0x20;
/** The integrity signature, a reserved word and R4 to R11, below the frame of Secure code. */
export const CALLEE_FRAME = 0x28;
export const AT_RETURN_ADDRESS = 0x18;
export const AT_XPSR = 0x1c;

export const XPSR_T = 1 << 24;
/** In a stacked xPSR: a word of padding lies above the frame. */
export const XPSR_PADDED = 1 << 9;
export const XPSR_SFPA = 1 << 20;

/** The bits of EXC_RETURN. Before Armv8-M, ES, DCRS and S are ones. */
export const SECURE_HANDLER = 1;
export const TO_PROCESS_STACK = 4;
export const TO_THREAD = 8;
export const BASIC = 16;
export const DCRS = 32;
export const TO_SECURE = 64;
export const EXC_RETURN = 0xffffff80 | 0;

/** Armv8-M without the Security Extension has S and ES clear. The core sets them for as long as it reads EXC_RETURN. */
export function unusedSecureBits(profile: Profile): number {
  return profile.version >= 8 && !m.hasSecurity(profile) ? TO_SECURE | SECURE_HANDLER : 0;
}

/** The registers at the start of a frame. */
export const STACKED: readonly number[] = [0, 1, 2, 3, 12, LR];

export function signatureOf(excReturn: number): number {
  return 0xfefa125a | (excReturn & BASIC ? 1 : 0);
}

/** Where the frame of an exception taken in this state would start. */
export function frameAddress(r: Int32Array): number {
  return (r[SP] - BASIC_FRAME - (r[m.CONTROL] & m.FPCA ? fpFrameSize(r, m.bankOf(r)) : 0)) & ~7;
}

export function isBelowLimit(r: Int32Array, stack: number, value: number): boolean {
  return value >>> 0 < r[stack + m.TO_LIMIT] >>> 0;
}

export function backgroundBank(excReturn: number): number {
  return excReturn & TO_SECURE ? 0 : m.NS;
}

/** The word of the stack pointer that points at the frame, once CONTROL has its SPSEL back. */
export function frameStack(r: Int32Array, excReturn: number): number {
  return m.stackOf(r, backgroundBank(excReturn), (excReturn & TO_THREAD) !== 0);
}

/** A frame is accessed with the rights of the code that it belongs to. */
function frameOwner(r: Int32Array, excReturn: number): Requester {
  return requesterOf(r, backgroundBank(excReturn), (excReturn & TO_THREAD) !== 0);
}

export function hasCalleeFrame(excReturn: number): boolean {
  return (excReturn & TO_SECURE) !== 0 && (excReturn & (SECURE_HANDLER | DCRS)) !== (SECURE_HANDLER | DCRS);
}

function pushRegister({ r, memory, latitude }: Cpu, address: number, n: number): void {
  memory.write32(address, r[n]);
  if (latitude.unknownBits[n] !== 0) latitude.unknownBytes(address, 4);
}

/** Moves a stack pointer down to `frame`, of which `size` bytes are to be written. After a fault they are UNKNOWN. */
function allocate(cpu: Cpu, who: Requester, stack: number, frame: number, size: number): Exception | undefined {
  const { r, latitude } = cpu;
  const top = r[stack];
  if (!isBelowLimit(r, stack, frame)) {
    r[stack] = frame;
    const fault = frameFault(cpu, who, frame, size, WRITE, m.MSTKERR);
    if (fault) forgetBytes(cpu, who, frame, size);
    if (frame >>> 0 > top >>> 0 && r[stack + m.TO_LIMIT] !== 0) latitude.implementationDefined();
    return fault;
  }
  r[stack] = r[stack + m.TO_LIMIT];
  // The words above the limit may be written or not, and so may fault or not.
  const room = (top >>> 0) - (r[stack] >>> 0);
  if (room > 0 && frameFault(cpu, who, r[stack], room, WRITE, m.MSTKERR)) latitude.implementationDefined();
  if (room > 0) latitude.unknownBytes(r[stack], room);
  return usageFault(cpu, m.STKOF, who.bank);
}

/** The manual's PushStack(), which leaves EXC_RETURN in LR. Returns the exception that it derives, if any. */
export function pushStack(cpu: Cpu, returnAddress: number, itState: number): Exception | undefined {
  const { r, memory, latitude } = cpu;
  const bank = m.bankOf(r);
  const stack = m.stackInUse(r);
  const frame = frameAddress(r);
  const extended = (r[m.CONTROL] & m.FPCA) !== 0;
  const clashes = hasFpClash(cpu);
  const eager = extended && !clashes && (r[m.FPCCR] & m.LSPEN) === 0;
  let fault = allocate(cpu, requesterOf(r), stack, frame, BASIC_FRAME + (eager ? fpFrameReach(cpu, bank) : 0));
  if (!fault) {
    const context = (r[SP] & 4 ? XPSR_PADDED : 0) | (bank === 0 && r[m.CONTROL] & m.SFPA ? XPSR_SFPA : 0) | r[m.IPSR];
    for (let i = 0; i < STACKED.length; i++) pushRegister(cpu, frame + 4 * i, STACKED[i]);
    memory.write32(frame + AT_RETURN_ADDRESS, returnAddress);
    memory.write32(frame + AT_XPSR, cpu.apsr | (cpu.thumb ? XPSR_T : 0) | itStateBits(itState) | context);
    if (eager) storeFp(cpu, frame + BASIC_FRAME, bank);
  }
  if (clashes) {
    // Of two derived exceptions, one may be dropped.
    if (fault) latitude.implementationDefined();
    fault = secureFault(cpu, m.LSERR);
  } else if (eager) {
    invalidateFp(cpu, bank);
  } else if (extended) {
    const area = (frame + BASIC_FRAME) | 0;
    deferFp(cpu, area);
    r[bank + m.FPCCR] = m.withBits(r[bank + m.FPCCR], m.SPLIMVIOL, isBelowLimit(r, stack, area));
  }
  const from = (bank ? 0 : TO_SECURE) | (r[m.IPSR] ? 0 : TO_THREAD) | (stack === bank + m.PSP ? TO_PROCESS_STACK : 0);
  r[LR] = EXC_RETURN | DCRS | SECURE_HANDLER | (extended ? 0 : BASIC) | from;
  latitude.unknownBits[LR] = 0;
  return fault;
}

/** The manual's PushCalleeStack(), with EXC_RETURN in LR. */
export function pushCalleeStack(cpu: Cpu): Exception | undefined {
  const { r } = cpu;
  const stack = frameStack(r, r[LR]);
  const frame = (r[stack] - CALLEE_FRAME) | 0;
  const fault = allocate(cpu, frameOwner(r, r[LR]), stack, frame, CALLEE_FRAME);
  if (fault) return fault;
  cpu.memory.write32(frame, signatureOf(r[LR]));
  for (let n = 4; n < 12; n++) pushRegister(cpu, frame + 4 * (n - 2), n);
  return undefined;
}

function restoresFp(r: Int32Array, excReturn: number): boolean {
  return (excReturn & BASIC) === 0 && (r[backgroundBank(excReturn) + m.FPCCR] & m.LSPACT) === 0;
}

/** Where the registers that every frame has begin. */
export function basicFrame(r: Int32Array, excReturn: number): number {
  return (r[frameStack(r, excReturn)] + (hasCalleeFrame(excReturn) ? CALLEE_FRAME : 0)) | 0;
}

/** The fault in reading a frame, if there is one. */
export function unstackingFault(cpu: Cpu, excReturn: number): Exception | undefined {
  const { r } = cpu;
  const bank = backgroundBank(excReturn);
  const start = r[frameStack(r, excReturn)];
  const size =
    (hasCalleeFrame(excReturn) ? CALLEE_FRAME : 0) +
    BASIC_FRAME +
    (restoresFp(r, excReturn) ? fpFrameReach(cpu, bank) : 0);
  const who = frameOwner(r, excReturn);
  const fault = frameFault(cpu, who, start, size, READ, m.MUNSTKERR);
  // The order of the reads is open, and with it what a frame that is partly there has done.
  const isPartial = fault && (isAccessible(cpu, who, start, READ) || isAccessible(cpu, who, start + size - 1, READ));
  if (isPartial) cpu.latitude.implementationDefined();
  return fault;
}

/** The manual's PopStack(), for a frame that can be read. */
export function popStack(cpu: Cpu, excReturn: number): void {
  const { r, memory, profile, latitude } = cpu;
  const bank = backgroundBank(excReturn);
  const frame = basicFrame(r, excReturn);
  const extended = (excReturn & BASIC) === 0;
  if (hasCalleeFrame(excReturn)) for (let n = 4; n < 12; n++) r[n] = memory.read32(frame + 4 * (n - 12));
  for (let i = 0; i < STACKED.length; i++) r[STACKED[i]] = memory.read32(frame + 4 * i);
  const target = memory.read32(frame + AT_RETURN_ADDRESS);
  const xpsr = memory.read32(frame + AT_XPSR);
  if (restoresFp(r, excReturn)) loadFp(cpu, frame + BASIC_FRAME, bank);
  else if (extended) r[bank + m.FPCCR] &= ~m.LSPACT;
  const size = BASIC_FRAME + (extended ? fpFrameSize(r, bank) : 0);
  r[frameStack(r, excReturn)] = (frame + size) | (xpsr & XPSR_PADDED ? 4 : 0);
  r[m.CONTROL] = m.withBits(r[m.CONTROL], m.FPCA, extended);
  const sfpa = m.controlBits(profile) & m.SFPA && bank === 0 ? XPSR_SFPA : 0;
  if (sfpa) r[m.CONTROL] = m.withBits(r[m.CONTROL], m.SFPA, (xpsr & sfpa) !== 0);
  r[m.NONSECURE] = bank ? 1 : 0;
  r[m.IPSR] = xpsr & (profile.version < 7 ? 0x3f : 0x1ff);
  cpu.nextPc = target & ~1;
  cpu.apsr = xpsr & apsrBits(profile);
  cpu.thumb = (xpsr & XPSR_T) !== 0;
  cpu.itState = profile.version < 7 ? 0 : itStateOf(xpsr);
  if (target & 1 && profile.version < 8) latitude.unpredictable();
  const used = apsrBits(profile) | XPSR_T | XPSR_PADDED | sfpa | r[m.IPSR] | itStateBits(cpu.itState);
  // Reserved bits may be kept or not, and these IT bits would tell how far an interrupted load or store had come.
  if (xpsr & ~used || (cpu.itState !== 0 && (cpu.itState & 15) === 0)) latitude.implementationDefined();
}
