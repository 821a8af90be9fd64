/** Recording a fault's cause, and noting which exception it asks for. */
import type { Cpu } from '../../cpu.ts';
import { UNDEFINED } from '../../state.ts';
import { BUS_FAULT, type Exception, exceptionOf, MEM_MANAGE, SECURE_FAULT, USAGE_FAULT } from './priority.ts';
import { bankOf, CFSR, SFSR } from './registers.ts';

/** How far the last write to a system control register is from being sure to have its effect. */
export const SETTLED = 0;
export const NEEDS_ISB = 1;
export const NEEDS_DSB = 2;

/** What the M profile keeps track of outside the state record. */
export class Progress {
  /** The exception that the present instruction has raised, where its outcome does not say which. */
  fault: Exception | undefined = undefined;
  /** The present instruction has entered an exception itself, as a return may. */
  entered = false;
  unsettled = SETTLED;
  /** What the run has relied on: see needs.ts. */
  needs = 0;
  /** The MPU has refused an access. */
  denied = false;
  /** An access has failed for another reason, which is the memory map's. */
  missed = false;

  /** Whether the run's memory fault would be one wherever memory lay. */
  get isOnlyDenied(): boolean {
    return this.denied && !this.missed;
  }
}

export function usageFault({ r }: Cpu, cause: number, bank: number = bankOf(r)): Exception {
  r[bank + CFSR] |= cause;
  return exceptionOf(USAGE_FAULT, bank);
}

export function memManageFault({ r, progress }: Cpu, cause: number, bank: number): Exception {
  r[bank + CFSR] |= cause;
  progress.denied = true;
  return exceptionOf(MEM_MANAGE, bank);
}

export function busFault({ r }: Cpu, cause: number): Exception {
  r[CFSR] |= cause;
  return exceptionOf(BUS_FAULT);
}

export function secureFault({ r }: Cpu, cause: number): Exception {
  r[SFSR] |= cause;
  return exceptionOf(SECURE_FAULT);
}

/** Ends the instruction with this fault. */
export function raiseFault(cpu: Cpu, fault: Exception, outcome: number = UNDEFINED): void {
  cpu.progress.fault = fault;
  cpu.raise(outcome);
}
