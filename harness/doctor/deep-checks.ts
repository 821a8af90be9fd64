/** The mistakes that leave the simplest cases right, and show only deep in a campaign. */
import { hex } from '../../corpora/text/hex.ts';
import { inBothSets, type KnownCase, type MistakeCheck, MOVS_5, type Places, type Topic } from './known-case.ts';

const Z = { apsr: '0x40000000' };
const IT_BLOCK: KnownCase = { text: 'it eq; moveq r0, #1', code: { t32: 'bf08,2001' } };

function endOfCode({ code }: Places): MistakeCheck[] {
  const advice = 'End of the code: stop as soon as the PC is outside it, and report that PC with the outcome ok.';
  return [
    {
      name: 'runs code at another address',
      ...MOVS_5,
      initial: { pc: hex(code + 0x7f8) },
      advice: 'Code goes at the pc that the case gives, which is not always the same.',
    },
    {
      name: 'stops at the end of shorter code',
      before: { text: 'movs r0, #5; movs r1, #6', code: { a32: 'e3b00005,e3b01006', t32: '2005,2106' } },
      ...MOVS_5,
      advice: `${advice} What an earlier case left behind the code must not run.`,
    },
    {
      name: 'stops after a branch out of the code',
      text: 'b .+0x100',
      code: { a32: 'ea00003e', t32: 'e07e' },
      control: { text: 'b .+8; movs r0, #5', code: { a32: 'ea000000,e3b00005', t32: 'e000,2005' } },
      advice,
    },
    {
      name: 'stops inside an IT block',
      text: 'itt eq; moveq r0, #1',
      code: { t32: 'bf04,2001' },
      spoils: ['pc', 'outcome'],
      control: IT_BLOCK,
      advice:
        'End-of-code padding: an IT block skips UDF and SVC where its condition fails. Pad with BKPT, which always runs, or fault on the fetch.',
    },
  ];
}

function exceptions(): MistakeCheck[] {
  const raising = (text: string, code: KnownCase['code'], outcome: KnownCase['outcome']): MistakeCheck => ({
    name: `stops at ${text}`,
    text,
    code,
    outcome,
    advice: `Exceptions: report ${outcome} with pc at the instruction itself, or add "${outcome}" to lacks.`,
  });
  return [
    raising('svc', { a32: 'ef000000', t32: 'df00' }, 'svc'),
    raising('bkpt', { a32: 'e1200070', t32: 'be00' }, 'breakpoint'),
  ];
}

function itState(): MistakeCheck[] {
  const advice =
    'IT state at an exception: report it as the instruction that raised the exception saw it, not as advanced past it.';
  const raising = (text: string, word: string, outcome: KnownCase['outcome']): MistakeCheck => ({
    name: `keeps the IT state at ${text}`,
    text: `itt eq; ${text}; moveq r0, #1`,
    code: { t32: `bf04,${word},2001` },
    initial: Z,
    outcome,
    spoils: ['itstate'],
    control: IT_BLOCK,
    advice,
  });
  return [
    {
      name: 'loads the IT state',
      text: 'moveq r0, #1, started inside an IT block',
      code: { t32: '2001' },
      initial: { itstate: '0x08' },
      shape: 'inside-it',
      control: IT_BLOCK,
      advice: 'IT state not loaded: set it from itstate, or decline such cases with "shapes": {"inside-it": false}.',
    },
    raising('svc', 'df00', 'svc'),
    raising('udf', 'de00', 'undefined'),
    raising('bkpt', 'be00', 'breakpoint'),
  ];
}

function memory({ code, data }: Places): MistakeCheck[] {
  const literal = (pc: number): KnownCase => ({
    text: 'ldr r0, [pc, #64]',
    code: { a32: 'e59f0040', t32: '4810' },
    initial: { pc: hex(pc), memory: { [hex(pc + 0x44)]: '1122334455667788' } },
  });
  const control = literal(data - 4);
  return [
    {
      name: 'loads a literal outside the data page',
      ...literal(code),
      control,
      advice: 'Literals: a case may list memory beside its code. Load every range, not only the data page.',
    },
    {
      name: 'loads its own code as data',
      text: 'ldr r0, [pc, #0], of the code that follows',
      code: { a32: 'e59f0000,e3b01005,e3b02006', t32: '4800,2105,2206,2307' },
      control,
      advice: 'Literals: a stream may load its own bytes, so the code must be in the memory that loads see.',
    },
    {
      name: 'faults where there is no memory',
      text: 'ldr r0, [r1]',
      code: { a32: 'e5910000', t32: '6808' },
      initial: { r1: '0x90000000' },
      outcome: 'memory-fault',
      advice:
        'Memory faults: report memory-fault for an access outside the case\'s pages, or add "memory-fault" to lacks.',
    },
  ];
}

function otherState({ data }: Places): MistakeCheck[] {
  const word = { r1: hex(data), memory: { [hex(data)]: '11223344' } };
  return [
    {
      name: 'loads the Q flag',
      ...MOVS_5,
      initial: { apsr: '0x08000000' },
      advice: 'Flags not loaded, or not reported: Q is bit 27 of apsr, both ways. Without it, add "APSR.Q" to ignore.',
    },
    {
      name: 'loads the GE flags',
      ...MOVS_5,
      initial: { apsr: '0x00050000' },
      advice:
        'Flags not loaded, or not reported: GE is bits 19 to 16 of apsr, both ways. Without them, add "APSR.GE" to ignore.',
    },
    {
      name: 'loads the endianness',
      text: 'ldr r0, [r1], started with CPSR.E set',
      code: { a32: 'e5910000', t32: '6808' },
      initial: { ...word, endianstate: '1' },
      shape: 'big-endian',
      control: { text: 'setend be; ldr r0, [r1]', code: { a32: 'f1010200,e5910000', t32: 'b658,6808' }, initial: word },
      advice: 'CPSR.E not loaded: set it from endianstate, or decline such cases with "shapes": {"big-endian": false}.',
    },
  ];
}

/** A register that an instruction reads and another writes. `read` leaves it in r0, and `write` takes it from r2. */
function vectorProbes(
  what: string,
  key: string,
  value: string,
  read: string,
  write: string,
  text: string,
): MistakeCheck[] {
  const initial = { r2: hex(Number.parseInt(value.slice(-8), 16)) };
  const reading = { text, code: inBothSets(read) };
  const writing = { text: `a move to ${key}`, code: inBothSets(write), initial };
  const control = { text: `a move to ${key}; ${text}`, code: inBothSets(`${write},${read}`), initial };
  return [
    {
      name: `loads ${what}`,
      ...reading,
      initial: { [key]: value },
      spoils: ['r0', 'r1', 'outcome'],
      control: { ...control, only: ['r0'] },
      advice: `Floating point not loaded: enable it, and set ${what} from each case. Without it, add "fp" to lacks.`,
    },
    {
      name: `reports ${what}`,
      ...writing,
      spoils: [key],
      control: { ...control, only: ['r0'] },
      advice: `Floating point not reported: read ${what} back after the run. Dn is S2n below S2n+1.`,
    },
    {
      name: `clears ${what}`,
      before: writing,
      ...reading,
      spoils: ['r0'],
      control: { ...control, only: ['r0'] },
      advice: `State kept between cases: set ${what} for each case. What a case does not list is zero.`,
    },
  ];
}

function floatingPoint(): MistakeCheck[] {
  return [
    ...vectorProbes('the D registers', 'd2', '0x1122334455667788', 'ee120a10', 'ee022a10', 'vmov r0, s4'),
    ...vectorProbes('D16 to D31', 'd17', '0x1122334455667788', 'ec510b31', 'ec432b31', 'vmov r0, r1, d17'),
    ...vectorProbes('the FPSCR', 'fpscr', '0x60c00000', 'eef10a10', 'eee12a10', 'vmrs r0, fpscr'),
  ];
}

function exclusives({ data }: Places): MistakeCheck[] {
  const initial = { r1: hex(data) };
  const load = { a32: 'e1910f9f', t32: 'e851 0f00' };
  const store = { a32: 'e1812f90', t32: 'e841 0200' };
  const twice = { a32: [load.a32, store.a32, store.a32].join(), t32: [load.t32, store.t32, store.t32].join() };
  return [
    {
      name: 'clears the exclusive monitor',
      before: { text: 'ldrex r0, [r1]', code: load, initial },
      text: 'strex r2, r0, [r1], after a case with ldrex',
      code: store,
      initial,
      control: { text: 'ldrex r0, [r1], then strex r2, r0, [r1] twice', code: twice, initial },
      advice: 'State kept between cases: clear the exclusive monitor before each case, as CLREX does.',
    },
  ];
}

function coprocessors({ data }: Places): MistakeCheck[] {
  const words = { 'mrc p7': 'ee100710', 'cdp p7': 'ee000700', 'ldc p7': 'ed910700', 'mrc p15': 'ee110f10' };
  return Object.entries(words).map(([text, word]) => ({
    name: `survives ${text}`,
    text,
    code: inBothSets(word),
    initial: { r1: hex(data) },
    outcome: 'undefined',
    survival: true,
    advice:
      'A missing coprocessor: the emulator expects its user to supply one. Give it one that reports undefined or unsupported.',
  }));
}

export function topics(places: Places): Topic[] {
  return [
    { name: 'end of the code', probes: endOfCode(places), isFoundation: true },
    { name: 'exceptions', probes: exceptions(), isLoose: true },
    { name: 'IT state', probes: itState() },
    { name: 'memory', probes: memory(places), isLoose: true },
    { name: 'Q, GE and E', probes: otherState(places), isLoose: true },
    { name: 'floating point', probes: floatingPoint() },
    { name: 'exclusives', probes: exclusives(places) },
    { name: 'coprocessors', probes: coprocessors(places) },
  ];
}
