/** An input is read wrongly: a register, the PC, a flag, a shifted operand, an immediate or an address. */

import { NAMED_BITS } from '../../../corpora/known/bits.ts';
import { registerIn, setsFlags } from '../../../corpora/known/facts/encoding.ts';
import { SHIFT_TYPES, shiftOf } from '../../../corpora/known/facts/operands.ts';
import { range } from '../../../corpora/range.ts';
import { rotateRight } from '../../../emulator/bits.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { ALU, type Alu, DISCARD, withRegister } from '../../../emulator/integer/alu.ts';
import { writing } from '../../../emulator/integer/pc.ts';
import { LSL, ROR, RRX, type Shift, shift, shiftCarry } from '../../../emulator/integer/shift.ts';
import { PROFILES } from '../../../emulator/profile.ts';
import { switchOn } from '../../../emulator/quirks/effects.ts';
import { OK, PC, SP } from '../../../emulator/state.ts';
import { decoderFor, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Operation } from '../../../emulator/table/encoding.ts';
import {
  type Change,
  dryRun,
  EXECUTING,
  family,
  OPERANDS,
  operating,
  runThrough,
  spareIn,
  withFields,
} from './change.ts';
import { DISTORTIONS, OFFSETS } from './values.ts';

const SOURCES = ['Rn', 'Rm', 'Rs', 'Ra'];

/** The operation with another value in one role. Any other role that has the same register keeps the true value. */
function reading(
  instruction: Instruction,
  role: string,
  of: (value: number, cpu: Cpu) => number,
): Operation | undefined {
  const { fields, run } = instruction;
  const [n, spare] = [registerIn(instruction, role), spareIn(instruction)];
  if (n === undefined || spare === undefined) return undefined;
  const isStored = role.startsWith('Rt') && !/^(LD|MR|SWP)/.test(instruction.encoding?.name ?? '');
  const isMoved = isStored || (SOURCES.includes(role) && role in fields);
  const moved = isMoved ? [role] : SOURCES.filter((other) => fields[other] === n);
  const second = registerIn(instruction, 'Rt2');
  const others = { ...(second !== undefined && { Rt2: second }), ...Object.fromEntries(moved.map((m) => [m, spare])) };
  const operation = withFields(instruction, others);
  return (cpu) => {
    const { r } = cpu;
    const [kept, right] = [r[spare], r[n]];
    const wrong = of(right, cpu) | 0;
    if (wrong === right) return run(cpu);
    r[spare] = right;
    r[isMoved ? spare : n] = wrong;
    operation(cpu);
    // A base may have been written back.
    if (isMoved && r[spare] !== wrong) r[n] = r[spare];
    if (!isMoved && cpu.exception !== OK) r[n] = right;
    r[spare] = kept;
  };
}

export const ofSource = family((role: string) => {
  const read = (id: string, words: string, of: (value: number) => number): Change =>
    operating(`${role}-read-${id}`, `${role} is read ${words}`, (i) => reading(i, role, of), OPERANDS);
  const late = (i: Instruction): Operation | undefined =>
    reading(i, role, (_, cpu) => dryRun(cpu, i.run).r[registerIn(i, role) ?? 0]);
  const amounts = [
    read('whole', 'whole, and not just its low byte', (value) => (value >>> 8 ? 0xe0 | (value & 31) : value)),
    ...range(1, 34).map((n) => read(`as-${n}`, `as ${n}`, () => n)),
  ];
  return [
    operating(`${role}-read-late`, `${role} is read after it has been written`, late, OPERANDS),
    ...DISTORTIONS.map(([id, words, of]) => read(id, words, of)),
    ...(role === 'Rs' ? amounts : []),
  ];
});

/** Two inputs are put together first, in too few bits or with the wrong extension. */
export const ofCombining = family(() => [
  ...['Rn', 'Rm'].map((role) =>
    operating(
      `carry-into-${role}`,
      `the carry is first added to ${role}, in 32 bits`,
      (instruction) => {
        const idle = ['ADC', 'SBC'].indexOf(instruction.encoding?.mnemonic.replace('RSC', 'SBC') ?? '');
        let carry = 0;
        const operation = idle < 0 ? undefined : reading(instruction, role, (value) => value + (carry ^ idle));
        return (
          operation &&
          ((cpu) => {
            [carry, cpu.c] = [cpu.c, idle];
            operation(cpu);
            if (!setsFlags(instruction)) cpu.c = carry;
          })
        );
      },
      OPERANDS,
    ),
  ),
  ...Object.entries({ added: (a: number, b: number) => a + b, ORed: (a: number, b: number) => a | b }).map(
    ([how, join]) =>
      operating(
        `RdLo-sign-${how}`,
        `RdLo is sign-extended as it is ${how} into the accumulator`,
        (i) => reading(i, 'RdHi', (high, { r }) => join(high, r[i.fields.RdLo] >> 31)),
        OPERANDS,
      ),
  ),
]);

export const ofPc = family(() =>
  [...OFFSETS, ...DISTORTIONS.filter(([id]) => id === 'aligned')].map(([id, words, of]) =>
    operating(`PC-read-${id}`, `the PC is read ${words}`, ({ run }) => (cpu) => {
      cpu.r[PC] = of(cpu.r[PC]);
      run(cpu);
    }),
  ),
);

/** A flag or a control has one value for the length of the operation. */
function fixing(name: string, id: string, words: string, of: (bits: number) => number): Change {
  const { bits } = NAMED_BITS[name];
  const register = name.startsWith('APSR') ? 'apsr' : 'fpscr';
  return operating(`${name.replace('APSR.', '')}-read-${id}`, `${name} is taken ${words}`, (instruction) => {
    const isWritten = register === 'apsr' && bits >>> 28 !== 0 && setsFlags(instruction);
    return (cpu) => {
      const right = cpu[register] & bits;
      const wrong = of(right) & bits;
      cpu[register] ^= right ^ wrong;
      instruction.run(cpu);
      if (!isWritten && (cpu[register] & bits) === wrong) cpu[register] ^= right ^ wrong;
    };
  });
}

function ofFlag(name: string): Change[] {
  return [
    fixing(name, 'clear', 'as clear', () => 0),
    fixing(name, 'set', 'as set', () => -1),
    fixing(name, 'inverted', 'inverted', (bits) => ~bits),
  ];
}

export const ofFlagsRead = family(() => ['C', 'V', 'Z', 'N', 'GE'].flatMap((flag) => ofFlag(`APSR.${flag}`)));

export const ofControls = family(() => [
  ...['FZ', 'DN', 'AHP', 'FZ16'].flatMap((control) => ofFlag(`FPSCR.${control}`)),
  ...['Len', 'Stride'].map((control) => fixing(`FPSCR.${control}`, 'clear', 'as 0', () => 0)),
  ...['to nearest', 'towards plus infinity', 'towards minus infinity', 'towards zero'].map((words, mode) =>
    fixing('FPSCR.RMode', `as-${mode}`, `as ${words}`, () => mode << 22),
  ),
  fixing('FPSCR.RMode', 'swapped', 'with its two bits swapped', (bits) => (bits << 1) | (bits >> 1)),
]);

const ALU_OF: Readonly<Record<string, Alu | undefined>> = {
  ...ALU,
  ...Object.fromEntries(SHIFT_TYPES.map((name) => [name, ALU.MOV])),
  TST: ALU.AND,
  TEQ: ALU.EOR,
  CMP: ALU.SUB,
  CMN: ALU.ADD,
};

/** The operation with a last operand, and a carry out of it, of the caller's making. */
function withOperand(
  instruction: Instruction,
  operandOf: (cpu: Cpu) => readonly [value: number, carry: number] | undefined,
): Operation | undefined {
  const { encoding, context, run } = instruction;
  const spare = spareIn(instruction);
  if (!encoding || spare === undefined) return undefined;
  const alu = ALU_OF[encoding.mnemonic];
  const sets = setsFlags(instruction) === true;
  const d = registerIn(instruction, 'Rd') ?? DISCARD;
  const n = registerIn(instruction, 'Rn') ?? (encoding.name.includes('_SP_') ? SP : 0);
  const plain = { ['Rm' in instruction.fields ? 'Rm' : 'Rn']: spare, stype: LSL, sh: 0, imm5: 0, imm2: 0 };
  const operation = alu ? writing(d, context, withRegister(alu, sets, d, n, spare)) : withFields(instruction, plain);
  return (cpu) => {
    const operand = operandOf(cpu);
    if (!operand) return run(cpu);
    const kept = cpu.r[spare];
    cpu.r[spare] = operand[0];
    operation(cpu);
    cpu.r[spare] = kept;
    if (sets && alu?.logical) cpu.c = operand[1];
  };
}

function shifting(id: string, text: string, of: (right: Shift) => Partial<Shift> | false): Change {
  const operationOf = (instruction: Instruction): Operation | undefined => {
    const m = registerIn(instruction, 'Rm') ?? instruction.fields.Rn;
    return withOperand(instruction, ({ r, c }) => {
      const right = shiftOf(instruction, r);
      const { type, amount } = { type: LSL, amount: 0, ...right, ...(right && of(right)) };
      if (!right || (type === right.type && amount === right.amount)) return undefined;
      // Only a chip lets the PC meet a shift by a register, and then it is one instruction further on.
      if ('Rs' in instruction.fields) r[PC] += 4;
      return [shift(r[m], type, amount, c), shiftCarry(r[m], type, amount, c)];
    });
  };
  return operating(id, text, operationOf, OPERANDS);
}

export const ofShifter = family(() => {
  const by = (id: string, text: string, of: (amount: number) => number): Change =>
    shifting(`shift-${id}`, text, ({ type, amount }) => type !== RRX && { amount: of(amount) });
  const isOver = (of: (amount: number) => number) => (amount: number) => (amount > 32 ? of(amount) : amount);
  return [
    shifting('no-shift', 'the shift is left out', () => ({ type: LSL, amount: 0 })),
    ...SHIFT_TYPES.flatMap((name, a) =>
      SHIFT_TYPES.slice(0, ROR + 1).flatMap((other, b) =>
        a === b
          ? []
          : shifting(
              `shift-${name}-as-${other}`,
              `the shift ${name} runs as ${other}`,
              ({ type }) => type === a && { type: b },
            ),
      ),
    ),
    shifting('no-RRX', 'RRX is left out', ({ type }) => type === RRX && { type: LSL, amount: 0 }),
    by('0-as-32', 'a shift by 0 counts as one by 32', (amount) => amount || 32),
    ...[0, 31, 33].map((n) =>
      by(`32-as-${n}`, `a shift by 32 counts as one by ${n}`, (amount) => (amount === 32 ? n : amount)),
    ),
    by('mod-32', 'the shift amount is taken modulo 32', (amount) => amount & 31),
    by(
      'over-32-wraps',
      'a shift by over 32 counts as one by 32 less',
      isOver((amount) => amount & 31 || 32),
    ),
    by(
      'over-32-as-32',
      'a shift by over 32 counts as one by 32',
      isOver(() => 32),
    ),
    by('over-31-as-31', 'a shift by over 31 counts as one by 31', (amount) => Math.min(amount, 31)),
    by('1-more', 'the shift is 1 too long', (amount) => amount && amount + 1),
    by('1-less', 'the shift is 1 too short', (amount) => amount && amount - 1),
  ];
});

/** A32's modified immediates. */
export const ofImmediates = family(() =>
  (
    [
      ['unrotated', 'is not rotated', 0],
      ['half-rotated', 'is rotated half as far', 1],
      ['rotated-left', 'is rotated left', -2],
    ] as const
  ).map(([id, words, step]) => {
    const operationOf = (instruction: Instruction): Operation | undefined => {
      const { imm12 } = instruction.fields;
      const value = rotateRight(imm12 & 0xff, (step * (imm12 >>> 8)) & 31);
      const applies = imm12 > 0xff && instruction.context.isa === 'a32' && ALU_OF[instruction.encoding?.mnemonic ?? ''];
      return applies ? withOperand(instruction, () => [value, value >>> 31]) : undefined;
    };
    return operating(`immediate-${id}`, `the immediate ${words}`, operationOf, OPERANDS);
  }),
);

/** Armv6 hands memory the address as it is, so a policy for unaligned words starts from there. */
function unalignedWords(id: string, words: string, step: number): Change {
  const address = (at: number, size: number): number => (size === 4 ? at & ~3 : at);
  const loaded = (value: number, at: number, size: number): number =>
    size === 4 ? rotateRight(value, (step * (at & 3)) & 31) : value;
  const operationOf = ({ word, context, run }: Instruction): Operation => {
    const decoder = decoderFor(PROFILES.armv6);
    const later = context.profile.version < 6 ? decoder.decode(word, decoder.context(context.isa === 't32')).run : run;
    return (cpu) => {
      let isUnaligned = false;
      const note = (at: number, size: number): number => {
        isUnaligned ||= size === 4 && (at & 3) !== 0;
        return at;
      };
      dryRun(cpu, (tried) => runThrough(tried, { address: note }, later));
      return isUnaligned ? runThrough(cpu, { address, loaded }, later) : run(cpu);
    };
  };
  return operating(
    `unaligned-${id}`,
    `an unaligned word is taken from the aligned address, ${words}`,
    operationOf,
    OPERANDS,
  );
}

export const ofAccesses = family((): Change[] => [
  unalignedWords('unrotated', 'and not rotated', 0),
  unalignedWords('rotated-right', 'and rotated right', 8),
  unalignedWords('rotated-left', 'and rotated left', -8),
  {
    id: 'unchecked-alignment',
    text: 'alignment is not checked',
    stage: EXECUTING,
    does: switchOn('unchecked-alignment'),
  },
  operating('little-endian', 'big-endian data is taken as little-endian', ({ run }) => (cpu) => {
    const { bigEndian } = cpu;
    cpu.bigEndian = false;
    run(cpu);
    cpu.bigEndian ||= bigEndian;
  }),
  ...DISTORTIONS.filter(([id]) => /^(plus|minus|aligned|bit-[01]-)/.test(id)).map(([id, words, address]) =>
    operating(
      `address-${id}`,
      `the address is taken ${words}`,
      ({ run }) =>
        (cpu) =>
          runThrough(cpu, { address }, run),
    ),
  ),
]);
