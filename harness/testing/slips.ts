/** Slips of real emulators, planted in the core's table. They share no code with the changes that diagnose them. */

import { BASEPRI } from '../../emulator/system/m/registers.ts';
import { modeOf } from '../../emulator/system/psr.ts';
import { spsrWord } from '../../emulator/system/registers.ts';
import { decoderFor } from '../../emulator/table/decoder.ts';
import { withField } from '../../emulator/table/pattern.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';

/** A core in which `slip(right, fields, context, encoding)` gives the operation of each encoding that matches. */
export function slipped(pattern, slip) {
  const table = ENCODINGS.map((encoding) => {
    if (!new RegExp(pattern).test(encoding.name)) return encoding;
    const { rules } = encoding;
    const wrap = (right, f, c) => slip(right, f, c, encoding) ?? right;
    const onChip = (f, c) => {
      const form = rules.onChip?.(f, c);
      return form && { ...form, run: wrap(form.run, f, c) };
    };
    return { ...encoding, rules: { ...rules, decode: (f, c) => wrap(rules.decode(f, c), f, c), onChip } };
  });
  return Object.assign(new CoreBackend(table), { name: 'mine', product: 'mine' });
}

export const runAs = (name, f, c) => ENCODINGS.find((encoding) => encoding.name === name).rules.decode(f, c);

export const withFields = (change) => (_, f, c, encoding) => encoding.rules.decode({ ...f, ...change(f) }, c);

export const withBits = (change) => (_, f, c, encoding) => {
  const start = encoding.value | encoding.shouldValue;
  const word = Object.entries(f).reduce((all, [name, value]) => withField(encoding, all, name, value), start);
  return decoderFor(c.profile).decode(change(word), c).run;
};

/** `change(cpu, fields, before)` follows an operation that completes. */
export const after = (change) => (right, f) => (cpu) => {
  const before = { r: cpu.r.slice(), s: cpu.s.slice(), c: cpu.c, apsr: cpu.apsr, fpscr: cpu.fpscr };
  right(cpu);
  if (cpu.exception === 0) change(cpu, f, before);
};

/** The register in a role is read as `wrong(value)`, through a register that the instruction does not name. */
export const reading = (role, wrong) => (_, f, c, encoding) => {
  const spare = [8, 9, 10, 11, 12].find((n) => !Object.values(f).includes(n)) ?? 7;
  const operation = encoding.rules.decode({ ...f, [role]: spare }, c);
  return (cpu) => {
    const kept = cpu.r[spare];
    cpu.r[spare] = wrong(cpu.r[f[role]]);
    operation(cpu);
    cpu.r[spare] = kept;
  };
};

const CMP_FOR = { TST_i_T1: 'CMP_i_T2', TST_r_T2: 'CMP_r_T3' };

function fusedStep(right, f) {
  const floats = new Float32Array(1);
  const [bits, toFloat] = [new Int32Array(floats.buffer), (word) => new Float32Array(Int32Array.of(word).buffer)[0]];
  const isNormal = (x) => Math.abs(x) >= 2 ** -126 && Number.isFinite(x);
  return (cpu) => {
    const before = cpu.s.slice();
    right(cpu);
    for (let i = 0; i < 2 << f.Q && f.sz === 0; i++) {
      const [a, b] = [16 * f.N + f.Vn, 16 * f.M + f.Vm].map((d) => toFloat(before[2 * d + i]));
      const sum = 2 - a * b;
      // What the double has lost decides a tie.
      const lost = Math.abs(a * b) > 2 ? 2 - (sum + a * b) : 2 - sum - a * b;
      floats[0] = sum + Math.sign(lost) * Math.abs(sum) * 2 ** -52;
      if (isNormal(a) && isNormal(b)) cpu.s[2 * (16 * f.D + f.Vd) + i] = bits[0];
    }
  };
}

function quieten(cpu, f) {
  const [word, exponent] =
    f.size === 3 ? [2 * (16 * f.D + f.Vd) + 1, 0x7ff00000] : [2 * f.Vd + f.D, f.size === 2 ? 0x7f800000 : -1];
  const top = cpu.s[word];
  const hasFraction = (top & ~exponent) << 1 !== 0 || (f.size === 3 && cpu.s[word - 1] !== 0);
  if (exponent !== -1 && (top & exponent) === exponent && hasFraction) cpu.s[word] |= (exponent & -exponent) >> 1;
}

/** A core whose exceptions pay no heed to BASEPRI. */
function unmasked() {
  const core = new CoreBackend([...ENCODINGS]);
  const run = async (batch) => {
    const { words, offsets } = batch.initial;
    const kept = Array.from({ length: batch.count }, (_, i) => words[offsets[i] + BASEPRI]);
    for (const i of kept.keys()) words[offsets[i] + BASEPRI] = 0;
    const results = await core.run(batch);
    for (const [i, value] of kept.entries()) {
      words[offsets[i] + BASEPRI] = value;
      results.words[results.offsets[i] + BASEPRI] = value;
    }
    return results;
  };
  return { name: 'mine', product: 'mine', version: '1', statesPerStream: 4, run };
}

/** A row is the encodings, the slip, what a diagnosis that names it says, and any settings of the campaign. */
// biome-ignore format: a table
export const REPORTED = {
  'TST as CMP': ['^TST_', (_, f, c, { name }) => runAs(CMP_FOR[name] ?? name.replace('TST', 'CMP'), f, c), /^TST runs as CMP$/],
  'SMULL as UMULL': ['^SMULL_', (_, f, c, { name }) => runAs(`U${name.slice(1)}`, f, c), /^SMULL runs as UMULL$/],
  'UADD16 as REV16': ['^UADD16_', (_, f, c) => runAs('REV16_A1', f, c), /^UADD16 runs as REV16$/],
  'EORS with an odd LSR as ROR': ['^EOR_r_(A1|T2)', withFields((f) => f.S && f.stype === 1 && f.imm5 & 1 ? { stype: 3 } : {}), /LSR runs as ROR when .*odd/, {}, 4000],
  'PLD as a load into the PC': ['^PLD_i_T1', (_, f, c) => runAs('LDR_i_T3', { ...f, Rt: 15 }, c), /PLD runs as LDR/],
  'unconditional FP with bits 9:8 clear': ['^(VSEL_|VM(AX|IN)NM_.2)', withBits((word) => word & ~0x300), /9:8 .* clear|size field is taken as 0/, { cpu: 'armv8-a' }],
  'B.W with J1 and J2 swapped': ['^B_T3', withFields((f) => ({ J1: f.J2, J2: f.J1 })), /J1 and J2 are swapped/],
  'LSL by a whole register': ['^LSL_r_', reading('Rs', (value) => (value >>> 8 ? 255 : value)), /Rs is read whole/],
  'shifts by a constant': ['_rr_A1|^(LSL|LSR|ASR|ROR)_r_', reading('Rs', () => 3), /Rs is read as 3$/],
  'SMLALxy sign-extends RdLo': ['^SMLALBB_', after(({ r }, f, old) => { r[f.RdHi] += old.r[f.RdLo] >> 31; }), /RdLo is sign-extended/],
  'SBFX takes the wrong sign': ['^SBFX_', after(({ r }, f, old) => {
    const high = f.widthm1 === 31 ? 0 : -2 << f.widthm1;
    r[f.Rd] = (r[f.Rd] & ~high) | ((old.r[f.Rn] >>> f.widthm1) & 1 ? high : 0);
  }), /sign/],
  'an unaligned LDR rotates left': ['^LDR_i_A1', after(({ r }, f, old) => {
    const isHalfOdd = (old.r[f.Rn] + (f.P ? f.imm12 : 0)) & 1;
    if (isHalfOdd) r[f.Rt] = (r[f.Rt] << 16) | (r[f.Rt] >>> 16);
  }), /rotated left/, { cpu: 'armv4t' }],
  'CMP leaves C': ['^CMP_', after((cpu, _, old) => { cpu.c = old.c; }), /APSR.C is left as it was$/],
  'a rotated immediate never sets C': ['^(AND|EOR|ORR|BIC|MOV|MVN|TST|TEQ)_i_A1', after((cpu, _, old) => { cpu.c = old.c; }), /APSR.C is left as it was$/],
  'MOVT ORs': ['^MOVT_', after(({ r }, f, old) => { r[f.Rd] |= old.r[f.Rd]; }), /Rd is ORed into its old value$/],
  'BL clears bit 0 of LR': ['^BL_i_T1', after(({ r }) => { r[14] &= ~1; }), /LR is written (with bit 0 clear|1 too low)$/],
  'STM leaves out r7': ['^STM_T1', withFields((f) => ({ register_list: f.register_list & 0x7f })), /r7 of the list is left out$/],
  'a 64-bit VLDR loads 32 bits': ['^VLDR_', after(({ s }, f, old) => {
    const high = 2 * (16 * f.D + f.Vd) + 1;
    if (f.size === 3) s[high] = old.s[high];
  }), /upper half of Vd is left as it was$/],
  'MSR writes the T bit': ['^MSR_r_A1', after((cpu, f, old) => { if (f.mask & 1) cpu.thumb = (old.r[f.Rn] & 0x20) !== 0; }), /writes the T bit$/, { cpu: 'armv5te' }],
  'loads and moves quieten a NaN': ['^(VLDR_|VMOV_r_.2)', after(quieten), /signalling NaN is quietened$/, {}, 3000],
  'VRECPS is fused': ['^VRECPS_', fusedStep, /not rounded before it is added/],
  'BASEPRI masks nothing': ['^(ADD|SUB|MOV|SVC)_(i_)?T1', unmasked, /BASEPRI (has no effect|is taken as clear)/, { cpu: 'cortex-m3', privileged: true }, 3000],
  'bit 4 of an SPSR can be cleared': ['^MSR_spsr_r', after((cpu, f, old) => {
    const word = spsrWord(modeOf(cpu));
    if (f.mask & 1 && word >= 0 && ![0x10, 0x1f].includes(modeOf(cpu))) cpu.r[word] &= old.r[f.Rn] | ~0x10;
  }), /mode-bit-4 is left out$/, { cpu: 'arm7tdmi', privileged: true }],
};

/** The target and the campaign of a row. A slip without parameters makes its own target. */
export function plantedSlip([only, slip, says, settings = {}, cases = 800]) {
  const target = slip.length === 0 ? slip() : slipped(only, slip);
  return {
    target,
    says,
    cases,
    settings: { cpu: 'armv7-a', only, shapes: ['short'], statesPerStream: 4, ...settings },
  };
}
