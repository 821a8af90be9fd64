/** VFPv2's short vectors: FPSCR.Len and Stride repeat an operation around a bank of eight words. */
import type { Cpu } from '../cpu.ts';
import type { Format } from '../float/index.ts';
import { UNDEFINED } from '../state.ts';
import type { Operation } from '../table/encoding.ts';
import { LEN_AND_STRIDE } from './fpscr.ts';

/** An operation on one element. A source that it does not have is given as the destination. */
export type Element = (cpu: Cpu, format: Format, d: number, n: number, m: number) => void;

export const BANK = 8;

export function advanceInBank(register: number, words: number): number {
  return (register & -BANK) | ((register + words) & (BANK - 1));
}

/** Whether two vectors share a register without being the same. */
function overlapInPart(a: number, b: number, step: number, length: number): boolean {
  for (let i = 1; i < length; i++) {
    if (advanceInBank(a, i * step) === b || advanceInBank(b, i * step) === a) return true;
  }
  return false;
}

function repeat(cpu: Cpu, element: Element, format: Format, d: number, n: number, m: number): void {
  const length = ((cpu.fpscr >>> 16) & 7) + 1;
  const stride = (cpu.fpscr >>> 20) & 3;
  const step = (stride === 0 ? 1 : 2) * (format.width >> 5);
  if (stride === 1 || stride === 2 || length === 1 || length * step > BANK) cpu.latitude.unpredictable();
  // The first bank holds scalars.
  const count = d < BANK ? 1 : length;
  const mStep = m < BANK ? 0 : step;
  if (overlapInPart(d, n, step, count) || overlapInPart(d, m, step, count)) cpu.latitude.unpredictable();
  for (let i = 0; i < count; i++) {
    element(cpu, format, advanceInBank(d, i * step), advanceInBank(n, i * step), advanceInBank(m, i * mStep));
  }
}

/** From Armv7 the core has no short vectors, though an implementation may, or may hold Len and Stride at zero. */
export function shortVector(element: Element, format: Format, d: number, n: number, m: number): Operation {
  return (cpu) => {
    if ((cpu.fpscr & LEN_AND_STRIDE) === 0 || cpu.profile.kind === 'M') {
      element(cpu, format, d, n, m);
    } else if (cpu.profile.version < 7) {
      repeat(cpu, element, format, d, n, m);
    } else {
      cpu.latitude.implementationDefined();
      cpu.raise(UNDEFINED);
    }
  };
}
