import { A_KEYS } from '../../corpora/case/keys-a.ts';
import { hex } from '../../corpora/text/hex.ts';
import type { Profile } from '../../emulator/profile.ts';
import { DISTINCT } from './basic-checks.ts';
import { type KnownCase, type MistakeCheck, MOVS_5, type Places, type Topic } from './known-case.ts';

const OR_LACK = 'Without privileged state, add "privileged" to lacks.';
const ENTRY = 'Exceptions with privileged state: enter the exception, stop before its handler runs, and report pc at';

function probesA(): MistakeCheck[] {
  const banked = A_KEYS.filter(({ name, kind }) => kind === 'register' && !name.endsWith('_irq'));
  const banks = Object.fromEntries(banked.map(({ name }, n) => [name, hex(0x55660000 + n * 4)]));
  const irq = { mode: 'irq', sp: '0x1000', lr: '0x2000', spsr: '0x60000013' };
  const toFiq: KnownCase = { text: 'msr cpsr_c, #0xd1; mov r0, r8', code: { a32: 'e321f0d1,e1a00008' } };
  const spsr: KnownCase = { text: 'mrs r0, spsr', code: { a32: 'e14f0000' } };
  const banking =
    'Banked registers: load and report those of every mode, each SPSR too, not only those of the current one.';
  return [
    {
      name: 'loads the mode',
      text: 'mrs r0, cpsr, in IRQ mode',
      code: { a32: 'e10f0000' },
      initial: irq,
      second: { ...spsr, initial: irq },
      advice: `Privileged state not loaded: set the whole CPSR first, then the registers of its mode. ${OR_LACK}`,
    },
    {
      name: 'loads the SPSR',
      ...spsr,
      initial: irq,
      control: {
        text: 'msr spsr_fc, r1; mrs r0, spsr',
        code: { a32: 'e169f001,e14f0000' },
        initial: { ...irq, r1: irq.spsr },
        only: ['r0'],
      },
      advice: banking,
    },
    {
      name: 'keeps the banked registers',
      ...MOVS_5,
      initial: { ...irq, ...banks, spsr_und: '0x80000010' },
      advice: banking,
    },
    {
      name: 'loads the banked registers',
      ...toFiq,
      initial: { ...irq, ...banks },
      control: { ...toFiq, initial: { mode: 'irq', r8: '0x1' }, only: ['r0', 'cpsr'] },
      advice: banking,
    },
    {
      name: 'enters an exception',
      text: 'svc #0, in IRQ mode',
      code: { a32: 'ef000000', t32: 'df00' },
      initial: irq,
      outcome: 'svc',
      spoils: ['pc', 'outcome', 'vector', 'sp'],
      advice: `${ENTRY} the instruction that raised it, and the vector's offset in vector.`,
    },
    {
      name: 'goes back to User mode',
      before: { ...MOVS_5, initial: irq },
      text: 'msr cpsr_c, #0xd1, in User mode',
      code: { a32: 'e321f0d1' },
      initial: DISTINCT,
      control: { text: 'the same with mode usr', code: { a32: 'e321f0d1' }, initial: { ...DISTINCT, mode: 'usr' } },
      advice: 'State kept between cases: a case without privileged state runs in User mode.',
    },
  ];
}

function probesM({ data }: Places): MistakeCheck[] {
  const stacks = { msp: hex(data + 0x800), psp: hex(data + 0x400) };
  const primask: KnownCase = { text: 'mrs r0, primask', code: { t32: 'f3ef 8010' } };
  const masking: KnownCase = {
    text: 'cpsid i; mrs r0, primask',
    code: { t32: 'b672,f3ef 8010' },
    initial: stacks,
    only: ['r0'],
  };
  const stacking = 'Stack pointers: load and report both msp and psp. sp is the one that CONTROL selects.';
  return [
    {
      name: 'loads PRIMASK',
      ...primask,
      initial: { ...stacks, primask: '1' },
      spoils: ['r0', 'primask'],
      control: masking,
      advice: `Privileged state not loaded: set each special register from the case. ${OR_LACK}`,
    },
    {
      name: 'reports PRIMASK',
      text: 'cpsid i',
      code: { t32: 'b672' },
      initial: stacks,
      spoils: ['primask'],
      control: masking,
      advice: 'Privileged state not reported: read each special register back after the run.',
    },
    {
      name: 'clears PRIMASK',
      before: masking,
      ...primask,
      control: masking,
      advice: 'State kept between cases: a case without privileged state starts as after a reset.',
    },
    {
      name: 'loads the other stack pointer',
      text: 'mrs r0, psp',
      code: { t32: 'f3ef 8009' },
      initial: stacks,
      control: {
        text: 'msr psp, r1; mrs r0, psp',
        code: { t32: 'f381 8809,f3ef 8009' },
        initial: { ...stacks, r1: '0x40' },
        only: ['r0'],
      },
      advice: stacking,
    },
    {
      name: 'runs on the process stack',
      text: 'add sp, #8',
      code: { t32: 'b002' },
      initial: { ...stacks, control: '2' },
      advice: stacking,
    },
    {
      name: 'enters an exception',
      text: 'svc #0',
      code: { t32: 'df00' },
      initial: stacks,
      outcome: 'svc',
      spoils: ['pc', 'outcome', 'ipsr'],
      advice: `${ENTRY} the instruction that raised it, and the exception's number in ipsr.`,
    },
  ];
}

export function privileged({ kind }: Profile, places: Places): Topic {
  return { name: 'privileged state', probes: kind === 'A' ? probesA() : probesM(places) };
}
