/** An output is dropped, merged with the old value or distorted, or is written though it should not be. */

import { NAMED_BITS } from '../../../corpora/known/bits.ts';
import { registerIn, setsFlags } from '../../../corpora/known/facts/encoding.ts';
import { range } from '../../../corpora/range.ts';
import { bitCount } from '../../../emulator/bits.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { aluWritePC, loadWritePC } from '../../../emulator/integer/pc.ts';
import { a32ExpandImm } from '../../../emulator/integer/shift.ts';
import { E_BIT, LR, OK, PC, SP, T_BIT } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { type Change, family, operating, runThrough } from './change.ts';
import { DISTORTIONS, OFFSETS, ofBit } from './values.ts';

/** What is written, given the right value and the one before. */
type Merge = (value: number, old: number) => number;

/** `words` follow the name of what is written. */
type Mistake = readonly [id: string, words: string, of: Merge];

const KEPT: Mistake = ['kept', 'is left as it was', (_, old) => old];

export const MISTAKES: readonly Mistake[] = [
  KEPT,
  ['ORed', 'is ORed into its old value', (value, old) => value | old],
  ['ANDed', 'is ANDed into its old value', (value, old) => value & old],
  ['XORed', 'is XORed into its old value', (value, old) => value ^ old],
  ['added', 'is added to its old value', (value, old) => value + old],
  ...[8, 16].map(
    (n): Mistake => [
      `top-${32 - n}-kept`,
      `keeps its old top ${32 - n} bits`,
      (value, old) => value ^ ((value ^ old) & (-1 << n)),
    ],
  ),
  ...DISTORTIONS.map(([id, words, of]): Mistake => [id, `is written ${words}`, of]),
];

/** Changes the state once the operation has completed. `before` is what `read` gave at its start. */
function afterwards(
  id: string,
  text: string,
  read: (cpu: Cpu, instruction: Instruction) => number,
  change: (cpu: Cpu, before: number, instruction: Instruction) => void,
): Change {
  return operating(id, text, (instruction) => (cpu) => {
    const before = read(cpu, instruction);
    instruction.run(cpu);
    if (cpu.exception === OK) change(cpu, before, instruction);
  });
}

const FIXED_ROLES: Readonly<Record<string, number>> = { SP, LR };

/** A wrong result takes N and Z with it, and is where a write to the PC branches to. */
export const ofDestination = family((role: string) =>
  MISTAKES.map(([id, words, of]) =>
    operating(`${role}-${id}`, `${role} ${words}`, (instruction) => {
      const d = FIXED_ROLES[role] ?? registerIn(instruction, role);
      const setsNZ = role.startsWith('Rd') && setsFlags(instruction);
      const writePc = instruction.encoding?.name.startsWith('LD') ? loadWritePC : aluWritePC;
      if (d === undefined || (d === PC && role === 'Rn')) return undefined;
      const [high, low] = [instruction.fields.RdHi ?? d, instruction.fields.RdLo ?? d];
      return (cpu) => {
        const { r, thumb } = cpu;
        const old = r[d];
        instruction.run(cpu);
        if (cpu.exception !== OK || r[d] === (of(r[d], old) | 0)) return;
        r[d] = of(r[d], old);
        if (setsNZ && d !== PC) [cpu.n, cpu.z] = [r[high] >>> 31, Number((r[high] | r[low]) === 0)];
        if (d !== PC) return;
        cpu.thumb = thumb;
        writePc(cpu, r[PC]);
      };
    }),
  ),
);

/** How many bits an instruction takes before it extends their sign, if it does. */
export function signedWidthOf({ encoding, fields }: Instruction): number | undefined {
  const [, size] = /^(?:SBFX|(?:SXT|LDRS)([BH])T?)$/.exec(encoding?.mnemonic ?? '') ?? [undefined, 'none'];
  return size === 'none' ? undefined : size === undefined ? fields.widthm1 + 1 : size === 'B' ? 8 : 16;
}

export const ofSignExtension = family(() => {
  const from = (id: string, words: string, signOf: (width: number, value: number, source: number) => number): Change =>
    afterwards(
      `sign-${id}`,
      `the sign is taken from ${words}`,
      ({ r }, { fields }) => r[fields.Rm ?? fields.Rn],
      ({ r }, source, instruction) => {
        const [d, width = 32] = [instruction.fields.Rd ?? instruction.fields.Rt, signedWidthOf(instruction)];
        if (width < 32) r[d] = (r[d] & ~(-1 << width)) | (-(signOf(width, r[d], source) & 1) << width);
      },
    );
  return [
    from('bit-below', 'the bit below the top one', (width, value) => value >> (width - 2)),
    from('unshifted', 'the source before it is shifted', (width, _, source) => source >> (width - 1)),
    from('bit-31', 'bit 31 of the source', (_, __, source) => source >> 31),
    ...[7, 15].map((bit) => from(`bit-${bit}`, `bit ${bit}`, (_, value) => value >> bit)),
  ];
});

export const ofBranches = family(() => [
  afterwards(
    'no-branch',
    'it does not branch',
    (cpu) => cpu.nextPc,
    (cpu, next) => {
      cpu.nextPc = next;
    },
  ),
  ...OFFSETS.map(([id, words, of]) =>
    afterwards(
      `target-${id}`,
      `the branch target is ${words}`,
      (cpu) => cpu.nextPc,
      (cpu, next) => {
        if (cpu.nextPc !== next) cpu.nextPc = of(cpu.nextPc) | 0;
      },
    ),
  ),
  ...[...OFFSETS, ...ofBit(1)].map(([id, words, of]) =>
    afterwards(
      `PC-${id}`,
      `the PC is left ${words}`,
      () => 0,
      (cpu) => {
        cpu.nextPc = of(cpu.nextPc) | 0;
      },
    ),
  ),
]);

type Register = 'apsr' | 'fpscr' | 'executionState';

function ofBits(
  register: Register,
  name: string,
  bits: number,
  mistakes: readonly Mistake[],
  applies = (_: Instruction) => true,
): Change[] {
  return mistakes.map(([id, words, of]) =>
    afterwards(
      `${name.replace('APSR.', '')}-${id}`,
      `${name} ${words}`,
      (cpu) => cpu[register],
      (cpu, old, instruction) => {
        if (applies(instruction)) cpu[register] ^= (cpu[register] ^ of(cpu[register], old)) & bits;
      },
    ),
  );
}

const OF_FLAGS: readonly Mistake[] = [
  KEPT,
  ['cleared', 'is cleared', () => 0],
  ['set', 'is set', () => -1],
  ['inverted', 'is inverted', (value) => ~value],
  ['sticky', 'is never cleared', (value, old) => value | old],
];

const NZCV = ['N', 'Z', 'C', 'V'];

function ofNzcv(register: 'apsr' | 'fpscr'): Change[] {
  const prefix = register.toUpperCase();
  const bitsOf = (flag: string): number => NAMED_BITS[`${prefix}.${flag}`].bits;
  const copies = (flag: string): Mistake[] =>
    NZCV.filter((other) => other !== flag).map((other) => [
      `from-${other}`,
      `is given the value of ${other}`,
      (value) => (value & bitsOf(other) ? -1 : 0),
    ]);
  const writes = (instruction: Instruction): boolean => register === 'fpscr' || setsFlags(instruction) !== false;
  const of = (flags: string, mistakes: readonly Mistake[], applies = writes): Change[] => {
    const bits = [...flags].reduce((all, flag) => all | bitsOf(flag), 0);
    return ofBits(register, `${prefix}.${flags}`, bits, mistakes, applies);
  };
  const always = OF_FLAGS.slice(1, 4).map(([id, , merge]): Mistake => [`always-${id}`, `is always ${id}`, merge]);
  return [
    ...NZCV.flatMap((flag) => of(flag, OF_FLAGS)),
    ...['NZCV', 'NZ', 'CV'].flatMap((flags) => of(flags, OF_FLAGS.slice(0, 2))),
    ...NZCV.flatMap((flag) => of(flag, copies(flag))),
    ...(register === 'apsr' ? NZCV : []).flatMap((flag) => of(flag, always, () => true)),
  ];
}

export const ofFlagsWritten = family(() => [
  ...ofNzcv('apsr'),
  ...['Q', 'GE'].flatMap((flag) => ofBits('apsr', `APSR.${flag}`, NAMED_BITS[`APSR.${flag}`].bits, OF_FLAGS)),
  ...range(0, 4).flatMap((n) => ofBits('apsr', `APSR.GE${n}`, 0x10000 << n, OF_FLAGS)),
  ...ofBits('executionState', 'T', T_BIT, OF_FLAGS),
  ...ofBits('executionState', 'E', E_BIT, OF_FLAGS),
  afterwards(
    'ends-it-block',
    'it ends its IT block',
    () => 0,
    (cpu) => {
      cpu.itState = 0;
    },
  ),
]);

/** N or Z is worked out from the wrong register, or from too little of it. */
export const ofFlagsFrom = family((role: string) =>
  (['n', 'z'] as const).map((flag) =>
    afterwards(
      `${flag.toUpperCase()}-from-${role}`,
      `APSR.${flag.toUpperCase()} is worked out from ${role} alone`,
      () => 0,
      (cpu, _, instruction) => {
        const n = registerIn(instruction, role);
        if (n !== undefined && setsFlags(instruction))
          cpu[flag] = flag === 'n' ? cpu.r[n] >>> 31 : Number(cpu.r[n] === 0);
      },
    ),
  ),
);

export const ofFpscr = family(() => [
  ...ofNzcv('fpscr'),
  ...range(0, 28).flatMap((bit) => ofBits('fpscr', `FPSCR.bit-${bit}`, 1 << bit, OF_FLAGS.slice(0, 2))),
]);

/** A move to or from a status register lets through a bit of the execution state. */
export const ofStatusMoves = family(() =>
  Object.entries({ T: T_BIT, E: E_BIT })
    .flatMap(([name, bit]) => [
      afterwards(
        `writes-${name}`,
        `it writes the ${name} bit`,
        () => 0,
        (cpu, _, { fields: { mask, Rn, imm12 } }) => {
          const value = Rn === undefined ? a32ExpandImm(imm12).value : cpu.r[Rn];
          if (mask & (bit >> 8 ? 2 : 1)) cpu.executionState ^= (cpu.executionState ^ value) & bit;
        },
      ),
    ])
    .concat(
      afterwards(
        'reads-state-bits',
        'it reads the T and IT bits too',
        (cpu) => cpu.executionState,
        (cpu, state, { fields }) => {
          cpu.r[fields.Rd] |= state;
        },
      ),
    ),
);

/** Loses those of an operation's stores that `isLost` picks by their place. */
function losingStores(id: string, text: string, isLost: (place: number, instruction: Instruction) => boolean): Change {
  return operating(id, text, (instruction) => (cpu) => {
    let place = 0;
    runThrough(cpu, { stored: (value) => (isLost(place++, instruction) ? undefined : value) }, instruction.run);
  });
}

export const ofStores = family(() => [
  losingStores('no-store', 'nothing is stored', () => true),
  losingStores('one-store', 'only the first word is stored', (place) => place > 0),
  ...DISTORTIONS.map(([id, words, stored]) =>
    operating(
      `stored-${id}`,
      `data is stored ${words}`,
      ({ run }) =>
        (cpu) =>
          runThrough(cpu, { stored }, run),
    ),
  ),
  ...DISTORTIONS.filter(([id]) => /swapped|reversed|zero/.test(id)).map(([id, words, loaded]) =>
    operating(
      `loaded-${id}`,
      `data is loaded ${words}`,
      ({ run }) =>
        (cpu) =>
          runThrough(cpu, { loaded }, run),
    ),
  ),
]);

export const ofList = family(() =>
  range(0, PC).flatMap((n) => [
    losingStores(`r${n}-not-stored`, `r${n} of the list is not stored`, (place, { fields }) => {
      const list = fields.register_list | ((fields.M ?? 0) << LR);
      return ((list >>> n) & 1) === 1 && place === bitCount(list & ((1 << n) - 1));
    }),
    afterwards(
      `r${n}-not-loaded`,
      `r${n} of the list is not loaded`,
      ({ r }) => r[n],
      ({ r }, old, { fields }) => {
        if (((fields.register_list | ((fields.M ?? 0) << LR)) >>> n) & 1) r[n] = old;
      },
    ),
  ]),
);
