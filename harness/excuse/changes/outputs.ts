/** An output is dropped, merged with the old value or distorted, or is written though it should not be. */

import { CUMULATIVE_FLAG, NAMED_BITS } from '../../../corpora/known/bits.ts';
import { registerIn, setsFlags } from '../../../corpora/known/facts/encoding.ts';
import { laneTypes, placeOf } from '../../../corpora/known/facts/operands.ts';
import { range } from '../../../corpora/range.ts';
import { bitCount } from '../../../emulator/bits.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { aluWritePC, loadWritePC } from '../../../emulator/integer/pc.ts';
import { a32ExpandImm } from '../../../emulator/integer/shift.ts';
import { E_BIT, LR, OK, PC, SP, T_BIT, VECTOR_WORDS, VECTORS } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { type Change, dryRun, family, operating, runThrough } from './change.ts';
import { DISTORTIONS, OFFSETS, ofBit } from './values.ts';

/** What is written, given the right value and the one before. */
type Merge = (value: number, old: number) => number;

/** `words` follow the name of what is written. */
type Mistake = readonly [id: string, words: string, of: Merge];

const KEPT: Mistake = ['kept', 'is left as it was', (_, old) => old];

const MISTAKES: readonly Mistake[] = [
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

export const ofBranches = family(() => [
  afterwards(
    'no-branch',
    'it does not branch',
    (cpu) => cpu.nextPc,
    (cpu, next) => {
      cpu.nextPc = next;
    },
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

function ofBits(register: Register, name: string, bits: number, mistakes: readonly Mistake[]): Change[] {
  return mistakes.map(([id, words, of]) =>
    afterwards(
      `${name.replace('APSR.', '')}-${id}`,
      `${name} ${words}`,
      (cpu) => cpu[register],
      (cpu, old) => {
        cpu[register] ^= (cpu[register] ^ of(cpu[register], old)) & bits;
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
  return [
    ...NZCV.flatMap((flag) => ofBits(register, `${prefix}.${flag}`, bitsOf(flag), OF_FLAGS)),
    ...['NZCV', 'NZ', 'CV'].flatMap((flags) =>
      ofBits(
        register,
        `${prefix}.${flags}`,
        [...flags].reduce((all, flag) => all | bitsOf(flag), 0),
        OF_FLAGS.slice(0, 2),
      ),
    ),
    ...NZCV.flatMap((flag) => ofBits(register, `${prefix}.${flag}`, bitsOf(flag), copies(flag))),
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

const CUMULATIVE = Object.keys(NAMED_BITS).filter((name) => CUMULATIVE_FLAG.test(name));
export const CUMULATIVE_BITS: number = CUMULATIVE.reduce((all, name) => all | NAMED_BITS[name].bits, 0);

/** Changes which cumulative flags the operation raises. */
function raising(id: string, text: string, of: (raised: number) => number): Change {
  return operating(id, text, ({ run, encoding }) =>
    encoding?.mnemonic === 'VMSR'
      ? undefined
      : (cpu) => {
          const before = cpu.fpscr & CUMULATIVE_BITS;
          cpu.fpscr ^= before;
          run(cpu);
          const raised = cpu.fpscr & CUMULATIVE_BITS;
          cpu.fpscr = (cpu.fpscr ^ raised) | before | (cpu.exception === OK ? of(raised) : raised);
        },
  );
}

export const ofFpscr = family(() => [
  ...CUMULATIVE.flatMap((name) => {
    const { bits } = NAMED_BITS[name];
    const own = name.replace('FPSCR.', '');
    return [
      raising(`${own}-never-set`, `${name} is never set`, (raised) => raised & ~bits),
      raising(`${own}-always-set`, `${name} is set`, (raised) => raised | bits),
      ...CUMULATIVE.filter((other) => other !== name).flatMap((other) => {
        const [by, short] = [NAMED_BITS[other].bits, other.replace('FPSCR.', '')];
        return [
          raising(`${own}-with-${short}`, `${name} is set along with ${short}`, (raised) =>
            raised & by ? raised | bits : raised,
          ),
          raising(`${own}-for-${short}`, `${name} is set in place of ${short}`, (raised) =>
            raised & by ? (raised ^ by) | bits : raised,
          ),
        ];
      }),
    ];
  }),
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

/** The words of the state record that a vector instruction writes, other than a base. */
function writtenBy(cpu: Cpu, instruction: Instruction): number[] {
  const { Rt, Rt2 } = instruction.fields;
  const place = /^V(CMP|ST|PUSH)/.test(instruction.encoding?.name ?? '') ? undefined : placeOf(instruction, 'Vd', true);
  // A word may be given the value that it has, but hardly one that is drawn apart from all others.
  const marks = Int32Array.from(range(0, VECTOR_WORDS), (i) => Math.imul(i + 1, 0x9e3779b1));
  const { r } = dryRun(cpu, (tried) => {
    tried.s.set(marks);
    instruction.run(tried);
  });
  const written = range(0, VECTOR_WORDS).filter((i) => r[VECTORS + i] !== marks[i]);
  const named = place ? range(place.start >> 5, (place.start + place.size + 31) >> 5) : [];
  const words = (named.every((i) => written.includes(i)) || written.length > named.length ? written : named).map(
    (i) => VECTORS + i,
  );
  return words.length > 0 ? words : [Rt, Rt2].filter((n) => n < PC && r[n] !== cpu.r[n]);
}

/** Changes each word that a vector instruction writes, given its place among them and how wide its lanes are. */
function byWords(
  id: string,
  text: string,
  of: (value: number, old: number, place: number, words: readonly number[], bits: number) => number,
): Change {
  return operating(id, text, (instruction) => {
    const bits = Number(laneTypes(instruction)?.[1].replace(/\D/g, '') ?? 32);
    return (cpu) => {
      const written = writtenBy(cpu, instruction);
      const old = written.map((word) => cpu.r[word]);
      instruction.run(cpu);
      const values = written.map((word) => cpu.r[word]);
      if (cpu.exception === OK)
        for (const [i, word] of written.entries()) cpu.r[word] = of(values[i], old[i], i, values, bits);
    };
  });
}

/** Changes each floating-point lane, given its top word, the bits of its exponent there, and whether any fraction is set. */
function byFloats(
  id: string,
  text: string,
  of: (top: number, exponent: number, hasFraction: boolean) => number,
): Change {
  return byWords(id, text, (value, _, place, words, bits) => {
    if (bits < 32 || (bits === 64 && place % 2 === 0)) return value;
    const exponent = bits === 64 ? 0x7ff00000 : 0x7f800000;
    return of(value, exponent, (value & ~exponent) << 1 !== 0 || (bits === 64 && words[place - 1] !== 0));
  });
}

function ofNaNs(id: string, text: string, of: (top: number, quiet: number) => number): Change {
  return byFloats(id, text, (top, exponent, hasFraction) =>
    hasFraction && (top & exponent) === exponent ? of(top, (exponent & -exponent) >> 1) : top,
  );
}

const SIGN = 1 << 31;

export const ofVectors = family(() => [
  ...MISTAKES.map(([id, words, of]) =>
    byWords(`Vd-${id}`, `${/bit|high|low|top/.test(id) ? 'each word of ' : ''}Vd ${words}`, (value, old) =>
      of(value, old),
    ),
  ),
  ...MISTAKES.filter(([id]) => id === 'kept' || id === 'zero').flatMap(([id, words, of]) => [
    ...['lower', 'upper'].map((half, upper) =>
      byWords(`Vd-${half}-${id}`, `the ${half} half of Vd ${words}`, (value, old, place, all) =>
        Number(2 * place >= all.length) === upper && all.length > 1 ? of(value, old) : value,
      ),
    ),
    ...range(-1, 16).map((lane) =>
      byWords(
        `lane-${lane < 0 ? 'last' : lane}-${id}`,
        `${lane < 0 ? 'the last lane' : `lane ${lane}`} ${words}`,
        (value, old, place, all, bits) => {
          const start = (lane < 0 ? 32 * all.length - bits : lane * bits) - 32 * place;
          const mask = start >= 32 || start + bits <= 0 ? 0 : bits >= 32 ? -1 : ((1 << bits) - 1) << start;
          return value ^ ((value ^ of(value, old)) & mask);
        },
      ),
    ),
  ]),
  byWords(
    'Vd-words-swapped',
    'the two words of each doubleword are swapped',
    (value, _, place, all) => all[place ^ 1] ?? value,
  ),
  ofNaNs('quietens-NaN', 'a signalling NaN is quietened', (top, quiet) => top | quiet),
  ofNaNs('NaN-negative', 'a NaN result is negative', (top) => top | SIGN),
  ofNaNs('NaN-positive', 'a NaN result is positive', (top) => top & ~SIGN),
  byFloats('result-negated', 'the sign of the result is inverted', (top) => top ^ SIGN),
  byFloats('zero-positive', 'a zero result is positive', (top, _, hasFraction) =>
    top === SIGN && !hasFraction ? 0 : top,
  ),
]);
