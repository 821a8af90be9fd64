/** Facts of the instruction word alone. */
import { bitCount } from '../../../emulator/bits.ts';
import { LR, PC, SP } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { ENCODINGS } from '../../../emulator/table/table.ts';
import { bitsOfValue, choice, type Fact, named, quantity, truth } from './fact.ts';

export const CORE_ROLES = ['Rd', 'RdLo', 'RdHi', 'Rt', 'Rt2', 'Rn', 'Rm', 'Rs', 'Ra'] as const;

/** The register in a role, also where a narrow encoding has one field for two roles or A32 implies the second. */
export function registerIn({ fields: f, encoding }: Instruction, role: string): number | undefined {
  if (f[role] !== undefined) return f[role];
  if (role === 'Rd') return f.Rdn ?? f.Rdm;
  if (role === 'Rn') return f.Rdn;
  if (role === 'Rm') return f.Rdm;
  const isPair = role === 'Rt2' && /^(LD|ST)(R|REX|AEX|LEX)D$/.test(encoding?.mnemonic ?? '');
  return isPair ? (f.Rt + 1) & 15 : undefined;
}

const SPECIAL: Readonly<Record<number, string>> = { [SP]: 'SP', [LR]: 'LR', [PC]: 'PC' };

function fieldFact(field: string): Fact {
  const name = `field.${field}`;
  if (!CORE_ROLES.some((role) => role === field)) {
    const fact = quantity(name, field, ({ instruction }) => instruction.fields[field]);
    return /^(imm|lsb|msb|width|sat_imm|regs|len)/.test(field) ? fact : { ...fact, number: 'code' };
  }
  return {
    name,
    subject: field,
    number: 'code',
    show: (n) => SPECIAL[n] ?? `r${n}`,
    classes: { high: 'one of r8 to PC' },
    read: ({ instruction }) => {
      const n = registerIn(instruction, field);
      return n === undefined ? undefined : n < 8 ? [n] : [n, 'high'];
    },
  };
}

/** Rdn and Rdm go by their two roles. */
const FIELD_NAMES = new Set(
  ENCODINGS.flatMap(({ slices }) => slices.map(({ name }) => name)).filter((name) => !/^Rd[nm]$/.test(name)),
);

function overlap(a: string, b: string, find: (instruction: Instruction, role: string) => number | undefined): Fact {
  return truth(`${a}=${b}`, `${a} and ${b} are the same register`, `${a} and ${b} differ`, ({ instruction }) => {
    const [x, y] = [find(instruction, a), find(instruction, b)];
    return x === undefined || y === undefined ? undefined : x === y;
  });
}

function vectorIn({ fields }: Instruction, role: string): number | undefined {
  return fields[role] === undefined ? undefined : ((fields[role[1].toUpperCase()] ?? 0) << 4) | fields[role];
}

function pairsOf(roles: readonly string[]): [string, string][] {
  return roles.flatMap((a, i) => roles.slice(i + 1).map((b): [string, string] => [a, b]));
}

/** The core registers that a load or store multiple transfers, a bit each. */
function listOf({ fields: f, context }: Instruction): number | undefined {
  if (f.register_list === undefined) return undefined;
  return context.isa === 'a32' ? f.register_list : f.register_list | ((f.M ?? 0) << LR) | ((f.P ?? 0) << PC);
}

function listHas(name: string, what: string, find: (instruction: Instruction) => number | undefined): Fact {
  return truth(`list.${name}`, `${what} is in the list`, `${what} is not in the list`, ({ instruction }) => {
    const [list, n] = [listOf(instruction), find(instruction)];
    return list === undefined || n === undefined ? undefined : ((list >>> n) & 1) === 1;
  });
}

function isSingleTransfer({ encoding }: Instruction): boolean {
  return /^((LD|ST)R(S?[BH]|D)?T?|PL[DI]W?)$/.test(encoding?.mnemonic ?? '');
}

function indexingOf(instruction: Instruction): string | undefined {
  if (!isSingleTransfer(instruction)) return undefined;
  const { fields: f, encoding, context } = instruction;
  if (f.P === 0 || (context.isa === 'a32' && encoding?.mnemonic.endsWith('T'))) return 'post-indexed';
  return f.W === 1 ? 'pre-indexed' : 'offset';
}

function writesBack(instruction: Instruction): boolean | undefined {
  const { fields: f, encoding } = instruction;
  if (isSingleTransfer(instruction)) return indexingOf(instruction) !== 'offset';
  if (f.W !== undefined) return f.W === 1;
  if (/^V(LD|ST)\d/.test(encoding?.name ?? '')) return f.Rm !== PC;
  if (encoding?.name === 'LDM_T1') return ((f.register_list >>> f.Rn) & 1) === 0;
  return /^(STM_T1|V?PUSH|V?POP)/.test(encoding?.name ?? '') ? true : undefined;
}

export function setsFlags({ encoding, fields, size, word, context }: Instruction): boolean | undefined {
  if (!encoding) return undefined;
  if (/^(CMP|CMN|TST|TEQ)$/.test(encoding.mnemonic)) return true;
  // Narrow data processing on low registers.
  if (size === 2) return word < 0x4400 ? !context.inITBlock : undefined;
  return fields.S !== undefined && (fields.Rd ?? fields.RdLo) !== undefined ? fields.S === 1 : undefined;
}

const INDEXINGS = { offset: 'a plain offset', ...named(['pre-indexed', 'post-indexed']) };

export const ENCODING_FACTS: readonly Fact[] = [
  choice('isa', 'the instruction set', { a32: 'A32', t32: 'T32' }, ({ instruction }) => instruction.context.isa),
  truth('setsFlags', 'it sets the flags', 'it does not set the flags', ({ instruction }) => setsFlags(instruction)),
  choice('offset', 'the offset', { register: 'a register', immediate: 'an immediate' }, ({ instruction }) => {
    if (!isSingleTransfer(instruction)) return undefined;
    return instruction.fields.Rm === undefined ? 'immediate' : 'register';
  }),
  choice('indexing', 'the addressing', INDEXINGS, ({ instruction }) => indexingOf(instruction)),
  truth('writeback', 'the base is written back', 'the base is not written back', (m) => writesBack(m.instruction)),
  truth('exclusive', 'the access is exclusive', 'it is no exclusive access', ({ instruction: { encoding } }) =>
    /^(LD|ST)[RAL]EX/.test(encoding?.name ?? ''),
  ),
  listHas('base', 'the base', ({ fields }) => fields.Rn),
  ...[SP, LR, PC].map((n) => listHas(SPECIAL[n], SPECIAL[n], () => n)),
  ...Array.from({ length: SP }, (_, n) => listHas(`r${n}`, `r${n}`, () => n)),
  truth('list.baseFirst', 'the base is first in the list', 'the base is not first in the list', ({ instruction }) => {
    const [list, n] = [listOf(instruction), instruction.fields.Rn];
    return list === undefined || n === undefined ? undefined : (list & -list) === 1 << n;
  }),
  truth('list.empty', 'the list is empty', 'the list is not empty', ({ instruction }) => {
    const list = listOf(instruction);
    return list === undefined ? undefined : list === 0;
  }),
  quantity('list.length', 'the length of the list', ({ instruction }) => {
    const list = listOf(instruction);
    return list === undefined ? undefined : bitCount(list);
  }),
  ...pairsOf(CORE_ROLES).map(([a, b]) => overlap(a, b, registerIn)),
  ...pairsOf(['Vd', 'Vn', 'Vm']).map(([a, b]) => overlap(a, b, vectorIn)),
  ...[...FIELD_NAMES].map(fieldFact),
  bitsOfValue('word', 'the word', ({ instruction }) => instruction.word),
];
