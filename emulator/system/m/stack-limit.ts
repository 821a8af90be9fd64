/** Armv8-M's check of each instruction that moves the stack pointer. */
import { bitCount } from '../../bits.ts';
import type { Cpu } from '../../cpu.ts';
import { WRITE } from '../../memory.ts';
import { OK, SP } from '../../state.ts';
import type { Instruction } from '../../table/decoder.ts';
import { raiseFault, usageFault } from './faults.ts';
import { isBelowLimit } from './frame.ts';
import { STKOF, stackInUse, TO_LIMIT } from './registers.ts';

/** What a load or store adds to SP as its base; nothing if it is no such instruction. */
export function stackStep({ encoding, fields: f, word, status }: Instruction): number | undefined {
  const mnemonic = encoding?.mnemonic ?? '';
  const isImplicit = /^V?(PUSH|POP)$/.test(mnemonic) && f.Rn === undefined;
  if (status === 'undefined' || !(isImplicit || (f.Rn === SP && f.W === 1))) return undefined;
  const down = f.U === 0 || /PUSH|DB$/.test(mnemonic);
  const bytes =
    f.register_list === undefined
      ? (f.imm7 ?? word & 0xff) * ((f.regs ?? f.Rt2 ?? f.imm7) !== undefined ? 4 : 1)
      : 4 * (bitCount(f.register_list) + (f.M ?? 0) + (f.P ?? 0));
  return down ? -bytes : bytes;
}

/** Its accesses at and above the limit may be made or not. */
function refuseTransfer(cpu: Cpu, { encoding, fields }: Instruction, limit: number, step: number): void {
  const { r, latitude } = cpu;
  // A post-indexed access lies at the old SP, and rising ones lie above it even where SP wraps round.
  const reach = Math.max(step, fields.P === 0 && (fields.Rt ?? fields.imm7) !== undefined ? 8 : 0);
  const above = (r[SP] >>> 0) - (limit >>> 0) + reach;
  raiseFault(cpu, usageFault(cpu, STKOF));
  if (above <= 0) return;
  if (/ST|PUSH/.test(encoding?.mnemonic ?? '') && cpu.memory.allows(limit, above, WRITE)) {
    latitude.unknownBytes(limit, above);
  } else latitude.implementationDefined();
}

/** An instruction that computes SP can be taken back, as it changes nothing else. */
function runComputing(cpu: Cpu, instruction: Instruction, stack: number): void {
  const { r, latitude, apsr } = cpu;
  const sp = r[SP];
  instruction.run(cpu);
  if (cpu.exception !== OK || !isBelowLimit(r, stack, r[SP])) return;
  // Whether a load into SP is checked is up to the implementation.
  if (instruction.encoding?.mnemonic === 'LDR' && instruction.fields.Rt === SP) latitude.implementationDefined();
  if (!writesSp(instruction)) return;
  r[SP] = sp;
  // But for the flags, which may have been set first.
  if (cpu.apsr !== apsr) latitude.implementationDefined();
  raiseFault(cpu, usageFault(cpu, STKOF));
}

/** Runs an instruction, unless it would leave SP below its limit. */
export function runWithinLimit(cpu: Cpu, instruction: Instruction): void {
  const { r } = cpu;
  const stack = stackInUse(r);
  const step = stackStep(instruction);
  if (step === undefined) runComputing(cpu, instruction, stack);
  else if (isBelowLimit(r, stack, r[SP] + step)) refuseTransfer(cpu, instruction, r[stack + TO_LIMIT], step);
  else {
    // SP ends above the limit, but there may be accesses below it.
    if (isBelowLimit(r, stack, r[SP])) cpu.latitude.implementationDefined();
    instruction.run(cpu);
  }
}

/** Whether it is an ADD, a SUB or a MOV into SP. The narrow ones that can only be that have no field for it. */
export function writesSp({ encoding, fields }: Instruction): boolean {
  if (!/^(ADD|SUB|MOV)/.test(encoding?.mnemonic ?? '')) return false;
  return (fields.Rd ?? fields.Rdn ?? fields.Rdm ?? SP) === SP;
}
