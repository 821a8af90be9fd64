/** For each of a chip's behaviours, the mistakes that an emulator might make in it. */
import { lowestSetBit } from '../../../bits.ts';
import { LR, PC, SP, UNDEFINED } from '../../../state.ts';
import { modeOf } from '../../../system/psr.ts';
import { CPSR, hasSpsr, MODES, spsrWord } from '../../../system/registers.ts';
import { ENCODINGS } from '../../../table/table.ts';

const base = (f) => f.Rn ?? SP;

/** Spoils the result once the instruction has run. `old` is the registers from before it. */
const after =
  (spoil) =>
  ({ cpu, f, old }) =>
    spoil(cpu, f, old);
/** Takes back the registers, and runs the word as the architecture's pseudocode has it. */
const asWritten = ({ cpu, old, architectural }) => {
  cpu.r.set(old);
  architectural(cpu);
};
const traps = ({ cpu }) => cpu.raise(UNDEFINED);
const baseStays = after((cpu, f, old) => {
  cpu.r[base(f)] = old[base(f)];
});

/** Replaces the stored base, in an incrementing list. */
const storesBase = (value) =>
  after((cpu, f, old) => {
    let address = old[f.Rn] & ~3;
    for (let rest = f.register_list; lowestSetBit(rest) < f.Rn; rest &= rest - 1) address += 4;
    cpu.write32(address, value(cpu, f, old));
  });

const ORDERS = ['DA_A1', '_A1', 'DB_A1', 'IB_A1', '_T1'].flatMap((order) => [`LDM${order}`, `STM${order}`]);

// biome-ignore format: a table of behaviour, encodings, mistake, and whether it needs privilege
export const FAULTS = [
  ...[...ORDERS, 'PUSH_T1', 'POP_T1'].map((name) => ['empty-list-pc', name, baseStays]),
  ...ORDERS.map((name) => ['empty-list-nothing', name, baseStays]),
  ['ldm-keeps-base', 'LDM.*', baseStays],
  ['ldm-keeps-base', 'LDM_e_A1', baseStays, true],
  ['ldm-keeps-last-base', 'LDM.*', asWritten],
  ['stm-new-base', 'STM_A1', storesBase((_, f, old) => old[f.Rn])],
  ['stm-new-base', 'STM_T1', storesBase((_, f, old) => old[f.Rn])],
  ['stm-old-base', 'STM_A1', storesBase((cpu, f) => cpu.r[f.Rn])],
  ['stm-old-base', 'STM_T1', storesBase((cpu, f) => cpu.r[f.Rn])],
  ['stored-pc', 'STR_.*', asWritten],
  ['stored-pc', 'STM.*', asWritten],
  ['stored-pc', 'STM_u_A1', asWritten, true],
  ['odd-ldrh-rotates', '.*A1', asWritten],
  ['odd-ldrh-rotates', '.*T1', asWritten],
  ['odd-ldrsh-byte', '.*A1', asWritten],
  ['odd-ldrsh-byte', '.*T1', asWritten],
  ['odd-load-aligns', 'LDRH.*', after((cpu, f) => { cpu.r[f.Rt] = (cpu.r[f.Rt] >>> 8) | (cpu.r[f.Rt] << 24); })],
  ['odd-load-aligns', 'LDRSH.*', after((cpu, f) => { cpu.r[f.Rt] >>= 8; })],
  ['odd-strh-aligns', 'STRH_i_T1', after((cpu, f, old) => cpu.write16(old[f.Rn] + 2 * f.imm5, old[f.Rt]))],
  ['unaligned-thumb-word', 'LDR.*', asWritten],
  ['unaligned-thumb-word', 'STR_i_T1', after((cpu, f, old) => cpu.write32(old[f.Rn] + 4 * f.imm5, old[f.Rt]))],
  ['word-aligned-pair', 'LDRD.*', asWritten],
  ['word-aligned-pair', 'STRD.*', asWritten],
  ['load-into-base', '.*', asWritten],
  ['store-of-base', 'STR_i_A1', after((cpu, f, old) => cpu.write32((f.P ? cpu.r : old)[f.Rn] & ~3, cpu.r[f.Rn]))],
  ['offset-is-base', '.*', baseStays],
  ['shifted-pc', '.*', asWritten],
  ['compare-restores-cpsr', '.*', after((cpu, _, old) => cpu.r.set(old)), true],
  ['compare-restores-cpsr', '.*', after((cpu, _, old) => { cpu.nextPc = old[PC]; })],
  ['two-low-registers', 'ADD.*', traps],
  ['two-low-registers', 'CMP.*', traps],
  ['two-low-registers', 'MOV.*', traps],
  ['multiply-into-operand', 'MUL_A1', after((cpu, f) => { cpu.r[f.Rd] = 0; })],
  ['multiply-high-wins', '.*', asWritten],
  ['multiply-keeps-v', '.*', after((cpu) => { cpu.v = 0; })],
  ...['MUL_A1', 'MUL_T1', 'MLA_A1', 'UMULL_A1', 'SMLAL_A1'].map((name) => ['multiply-carry', name, after((cpu) => { cpu.c = 0; })]),
  ['bx-keeps-bit-1', '.*', after((cpu) => { cpu.nextPc += 2; })],
  ['missing-spsr-reads-cpsr', '.*', after((cpu, f) => { cpu.r[f.Rd] = 0; })],
  ['missing-spsr-unwritten', '.*', traps],
  ['missing-spsr-unwritten', '.*', after((cpu, f) => { cpu.r[spsrWord(MODES.svc)] = cpu.r[f.Rn ?? 0]; }), true],
  ['mode-bit-4', 'MSR_[ri].*', after((cpu) => { cpu.r[CPSR] &= ~0x10; }), true],
  ['mode-bit-4', 'MSR_spsr.*', after((cpu) => { if (hasSpsr(modeOf(cpu))) cpu.r[spsrWord(modeOf(cpu))] &= ~0x10; }), true],
  ['multiply-alias', '.*', traps],
  ['swap-alias', '.*', traps],
  ['bx-alias', '.*', after((cpu) => { cpu.r[LR] = cpu.pc + 3; })],
].map(([behaviour, names, mistake, privileged = false]) => ({ behaviour, names, mistake, privileged }));

/** The table with one fault, which shows only where an instruction rests on the fault's behaviour. */
export function tableWith({ behaviour, names, mistake }) {
  const pattern = new RegExp(`^${names}$`);
  return ENCODINGS.map((encoding) => {
    const { decode, onChip, only } = encoding.rules;
    if (!pattern.test(encoding.name)) return encoding;
    const spoiled = (f, c) => {
      const form =
        onChip?.(f, c) ?? (only && !encoding.rules.unpredictable?.(f, c) && { behaviours: [], run: decode(f, c) });
      if (!form) return undefined;
      const run = (cpu) => {
        const old = cpu.r.slice();
        cpu.latitude.behaviours = [only, ...form.behaviours];
        form.run(cpu);
        if (cpu.exception || !cpu.latitude.behaviours.includes(behaviour)) return;
        mistake({ cpu, f, old, architectural: decode(f, c) });
      };
      return { ...form, run };
    };
    return { ...encoding, rules: { ...encoding.rules, onChip: spoiled } };
  });
}
