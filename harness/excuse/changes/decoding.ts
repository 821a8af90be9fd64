/** The word runs as another: a bit or a field is misread, or another instruction, CPU or condition is taken for its own. */

import { encodingName } from '../../../corpora/case/instructions.ts';
import { emptyState } from '../../../corpora/case/state.ts';
import { holds } from '../../../corpora/known/condition.ts';
import { registerIn } from '../../../corpora/known/facts/encoding.ts';
import { fitsEncoding, fitsWord } from '../../../corpora/known/known.ts';
import { range } from '../../../corpora/range.ts';
import { NO_BEHAVIOURS } from '../../../emulator/latitude.ts';
import { CPU_NAMES, type CpuName, PROFILES, type Profile } from '../../../emulator/profile.ts';
import type { Behaviour } from '../../../emulator/quirks/registry.ts';
import {
  ALIGNMENT_FAULT,
  BREAKPOINT,
  OUTCOMES,
  PRIVILEGED_WORDS,
  SVC,
  UNDEFINED,
  USER_WORDS,
} from '../../../emulator/state.ts';
import { ALWAYS, decoderFor, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Encoding, Isa } from '../../../emulator/table/encoding.ts';
import { withField } from '../../../emulator/table/pattern.ts';
import { SHIPPED_QUIRKS } from '../../../oracle/quirks/shipped.ts';
import { type Change, DECODING, dryRun, family, operating, replacing } from './change.ts';

const CONDITIONS = 'EQ NE CS CC MI PL VS VC HI LS GE LT GT LE AL'.split(' ');

/** Another word in the instruction's place. What is UNPREDICTABLE runs as it is written. */
function decoded(
  { size, context }: Instruction,
  word: number,
  profile: Profile = context.profile,
  inITBlock: boolean = context.inITBlock,
): Instruction {
  const decoder = decoderFor(profile);
  const itState = inITBlock ? (context.lastInITBlock ? 8 : 4) : 0;
  const other = decoder.decode(word, decoder.context(context.isa === 't32', itState));
  return { ...other, size, status: other.status === 'undefined' ? 'undefined' : 'defined' };
}

function misreading(id: string, text: string, wordOf: (instruction: Instruction) => number | undefined): Change {
  return replacing(id, text, DECODING, (instruction) => {
    const word = wordOf(instruction) ?? instruction.word;
    return word === instruction.word ? undefined : decoded(instruction, word);
  });
}

const allWidths = new Map<Encoding, Map<string, number>>();

export function widthsOf(encoding: Encoding): ReadonlyMap<string, number> {
  const widths = allWidths.get(encoding) ?? new Map<string, number>();
  if (widths.size === 0)
    for (const { name, width } of encoding.slices) widths.set(name, (widths.get(name) ?? 0) + width);
  allWidths.set(encoding, widths);
  return widths;
}

/** The word with new values in some fields, if it has them all. */
function withValues({ encoding, word, fields }: Instruction, values: Record<string, number>): number | undefined {
  const all = Object.entries(values);
  if (!encoding || all.some(([name, value]) => fields[name] === undefined || Number.isNaN(value + 0))) return undefined;
  return all.reduce((changed, [name, value]) => withField(encoding, changed, name, value), word);
}

export const ofField = family((name: string, width: number) => {
  const as = (id: string, text: string, of: (value: number) => number): Change =>
    misreading(`${name}-${id}`, text, (i) => withValues(i, { [name]: of(i.fields[name]) }));
  const taken = (id: string, words: string, of: (value: number) => number): Change =>
    as(id, `${name} is taken ${words}`, of);
  const [zero, inverted] = [taken('as-0', 'as 0', () => 0), taken('flipped', 'inverted', (value) => ~value)];
  if (width === 1) return [zero, taken('as-1', 'as 1', () => 1), inverted];
  const bits = range(0, width).flatMap((bit) => {
    const part = name === 'register_list' ? `r${bit} of the list` : `bit ${bit} of the ${name} field`;
    const [clear, set] = name === 'register_list' ? ['left out', 'always taken'] : ['taken as 0', 'taken as 1'];
    return [
      as(`${bit}-clear`, `${part} is ${clear}`, (value) => value & ~(1 << bit)),
      as(`${bit}-set`, `${part} is ${set}`, (value) => value | (1 << bit)),
      as(`${bit}-flipped`, `${part} is inverted`, (value) => value ^ (1 << bit)),
    ];
  });
  const values = range(0, width <= 3 && !/^[RV]/.test(name) ? 1 << width : 0);
  const pairs = values.flatMap((a) => values.filter((b) => b !== a).map((b) => [a, b]));
  const field = (id: string, words: string, of: (value: number) => number): Change =>
    as(id, `the ${name} field is taken ${words}`, of);
  return [
    field('as-0', 'as 0', () => 0),
    ...pairs.map(([a, b]) =>
      as(`${a}-as-${b}`, `${name} = ${a} is taken as ${b}`, (value) => (value === a ? b : value)),
    ),
    ...bits,
    field('1-more', '1 too high', (value) => value + 1),
    field('1-less', '1 too low', (value) => value - 1),
    field('twice', 'doubled', (value) => value << 1),
    field('half', 'halved', (value) => value >> 1),
    field('quarter', 'divided by 4', (value) => value >> 2),
    field('flipped', 'inverted', (value) => ~value),
  ];
});

/** A vector register's number has its top bit in a field of its own. */
function copied({ fields }: Instruction, to: string, from: string): Record<string, number> {
  const [a, b] = [to, from].map((name) => (name[0] === 'V' ? name[1].toUpperCase() : ''));
  return { [to]: fields[from], ...(a in fields && b in fields && { [a]: fields[b] }) };
}

export const ofFields = family((a: string, b: string) => [
  misreading(`${a}-${b}-swapped`, `${a} and ${b} are swapped`, (i) =>
    withValues(i, { ...copied(i, a, b), ...copied(i, b, a) }),
  ),
  ...[
    [a, b],
    [b, a],
  ].map(([to, from]) =>
    misreading(`${from}-for-${to}`, `${from} is used in place of ${to}`, (i) => withValues(i, copied(i, to, from))),
  ),
]);

export const ofWord = family((isa: Isa, width: number) =>
  [1, 2].flatMap((count) =>
    range(0, width - count + 1).flatMap((low) => {
      const mask = ((1 << count) - 1) << low;
      const [id, bits] =
        count === 1
          ? [low, `bit ${low} of the word is`]
          : [`${low + 1}-${low}`, `bits ${low + 1}:${low} of the word are`];
      const as = (how: string, of: (word: number) => number): Change =>
        misreading(`${width === 16 ? 't16' : isa}-bit-${id}-${how}`, `${bits} taken as ${how}`, (i) =>
          i.context.isa === isa && i.size * 8 === width ? of(i.word) : undefined,
        );
      return [as('clear', (word) => word & ~mask), as('set', (word) => word | mask)];
    }),
  ),
);

const roleOf = (name: string): string => name.replace(/^Rd[nm]$/, 'Rd');

/** How well another encoding's fields can be filled from this one's. */
function likeness(own: Encoding, other: Encoding): number {
  const names = new Set(own.slices.map(({ name }) => roleOf(name)));
  const shared = [...widthsOf(other).keys()].reduce((sum, name) => sum + (names.has(roleOf(name)) ? 2 : -1), 0);
  return shared + Number(other.width === own.width);
}

/** The word of another encoding with the instruction's operands. A field that it lacks comes from the same bits. */
function transcribed(instruction: Instruction, other: Encoding): number {
  const { word, fields, size, encoding } = instruction;
  const free = size * 8 === other.width ? word & ~other.mask & ~other.shouldMask : 0;
  let result = other.value | other.shouldValue | free;
  for (const name of widthsOf(other).keys()) {
    const value = fields[name] ?? registerIn(instruction, roleOf(name)) ?? (name === 'cond' ? ALWAYS : undefined);
    const isOpcode = !/^[RV]/.test(name) && (withField(other, 0, name, -1) & (encoding?.mask ?? 0)) !== 0;
    if (value !== undefined || isOpcode) result = withField(other, result, name, value ?? 0);
  }
  return result;
}

const byMnemonic = new Map<string, Map<string, Encoding[]>>();

export function mnemonicsOf(profile: Profile, isa: Isa): ReadonlyMap<string, readonly Encoding[]> {
  let groups = byMnemonic.get(profile.name + isa);
  if (!groups) {
    groups = new Map();
    for (const encoding of decoderFor(profile).encodings.filter((each) => each.isa === isa))
      groups.set(encoding.mnemonic, [...(groups.get(encoding.mnemonic) ?? []), encoding]);
    byMnemonic.set(profile.name + isa, groups);
  }
  return groups;
}

const likest = new Map<readonly Encoding[], Map<Encoding, Encoding>>();

/** The one of some encodings that has the most of another's operands. */
function likestOf(others: readonly Encoding[], own: Encoding): Encoding {
  const known = likest.get(others) ?? new Map<Encoding, Encoding>();
  const best = known.get(own) ?? others.reduce((a, b) => (likeness(own, b) > likeness(own, a) ? b : a));
  likest.set(others, known.set(own, best));
  return best;
}

/** The instruction of that mnemonic which has the most of this one's operands. */
export function asMnemonic(instruction: Instruction, mnemonic: string): Instruction | undefined {
  const { encoding: own, context } = instruction;
  const others = mnemonicsOf(context.profile, context.isa).get(mnemonic);
  if (!own || !others) return undefined;
  const other = decoded(instruction, transcribed(instruction, likestOf(others, own)));
  return other.encoding?.mnemonic === mnemonic ? other : undefined;
}

const runningAs = family((own: string, other: string) => [
  replacing(`${own}-as-${other}`, `${own} runs as ${other}`, DECODING, (i) =>
    i.encoding?.mnemonic === own ? asMnemonic(i, other) : undefined,
  ),
]);

const registerRoles = new Map<Encoding, string>();

function registerRolesOf(encoding: Encoding): string {
  const names = (): string[] => encoding.slices.flatMap(({ name }) => (/^[RV]/.test(name) ? roleOf(name) : []));
  const roles = registerRoles.get(encoding) ?? String([...new Set(names())].sort());
  registerRoles.set(encoding, roles);
  return roles;
}

/** It runs as another instruction: a `near` one, which takes the same two or more registers, or any other. */
export function ofNeighbours(own: Encoding, profile: Profile, near: boolean): readonly Change[] {
  return neighbours(own.mnemonic, own.isa, registerRolesOf(own), profile.name, near);
}

const neighbours = family((own: string, isa: Isa, roles: string, cpu: CpuName, near: boolean) => {
  const isNear = (other: Encoding): boolean => roles.includes(',') && registerRolesOf(other) === roles;
  return [...mnemonicsOf(PROFILES[cpu], isa)].flatMap(([other, encodings]) =>
    other !== own && encodings.some(isNear) === near ? runningAs(own, other) : [],
  );
});

/** A stack's two namings are mixed up, so that DA runs as IB, and DB as IA. */
export const ofDirection = family(() => [
  misreading('list-upwards', 'a list is transferred upwards in place of downwards', ({ word, size, fields }) =>
    size === 4 && 'register_list' in fields && (word & (1 << 23)) === 0 ? word ^ (3 << 23) : undefined,
  ),
]);

function ending(id: string, text: string, outcome: number): Change {
  return replacing(id, text, DECODING, (i) => ({ ...i, run: (cpu) => cpu.raise(outcome) }));
}

export const ofOutcome = family(() => [
  ending('missing', 'it is UNDEFINED', UNDEFINED),
  replacing('missing-always', 'it is UNDEFINED, even where its condition fails', DECODING, (i) => ({
    ...i,
    cond: ALWAYS,
    run: (cpu) => cpu.raise(UNDEFINED),
  })),
  operating('no-effect', 'it does nothing', () => () => {}, DECODING),
  ...[BREAKPOINT, SVC, ALIGNMENT_FAULT].map((outcome) =>
    ending(`raises-${OUTCOMES[outcome]}`, `its outcome is ${OUTCOMES[outcome]}`, outcome),
  ),
]);

export const ofItBlocks = family(() =>
  [false, true].map((inside) => {
    const place = inside ? 'inside' : 'outside';
    return replacing(`as-${place}-it`, `it runs as it would ${place} an IT block`, DECODING, (i) =>
      i.context.isa === 't32' && i.context.inITBlock !== inside ? decoded(i, i.word, undefined, inside) : undefined,
    );
  }),
);

/** The condition of an A32 instruction, of a T32 branch or of an IT block. */
function conditionTaken(id: string, text: string, of: (cond: number) => number): Change {
  const does: Change['does'] = ({ cpu, instruction, execute }) => {
    const { encoding, context, fields } = instruction;
    const own = cpu.itState === 0 ? (fields.cond ?? ALWAYS) : cpu.itState >>> 4;
    const cond = of(own);
    if (cond === own || !encoding) return execute(instruction);
    if (cpu.itState !== 0) {
      const rules = { ...encoding.rules, unconditional: true };
      return execute({ ...instruction, encoding: { ...encoding, rules }, cond });
    }
    if (context.isa === 'a32') return execute({ ...instruction, cond });
    execute({ ...instruction, run: encoding.rules.decode({ ...fields, cond }, context) });
  };
  return { id, text, stage: DECODING, does };
}

export const ofConditions = family(() => [
  ...CONDITIONS.slice(0, ALWAYS).flatMap((name, a) =>
    CONDITIONS.flatMap((other, b) =>
      a === b
        ? []
        : conditionTaken(`${name}-as-${other}`, `the condition ${name} is taken as ${other}`, (c) => (c === a ? b : c)),
    ),
  ),
  conditionTaken('unconditional', 'its condition is ignored', () => ALWAYS),
  conditionTaken('condition-inverted', 'its condition is inverted', (cond) => (cond < ALWAYS ? cond ^ 1 : cond)),
]);

/** Where the instruction rests on the behaviour, it runs as another CPU would run it. */
function without(behaviour: Behaviour, other: CpuName, id: string, text: string): Change {
  return operating(
    id,
    text,
    (instruction) => {
      const { run } = decoded(instruction, instruction.word, PROFILES[other]);
      return (cpu) => {
        const { behaviours } = cpu.latitude;
        cpu.latitude.behaviours = NO_BEHAVIOURS;
        dryRun(cpu, instruction.run);
        const rests = cpu.latitude.behaviours.includes(behaviour);
        cpu.latitude.behaviours = behaviours;
        (rests ? run : instruction.run)(cpu);
      };
    },
    DECODING,
  );
}

/**
 * Without a behaviour, another CPU decides, and the id says which after an `@`. The other chips come first, since they
 * share more of the behaviours that are still there.
 */
export const ofBehaviour = family((cpu: CpuName, behaviour: Behaviour) => {
  const chips = CPU_NAMES.filter((name) => name !== cpu && PROFILES[name].chip);
  return [...chips, PROFILES[cpu].architecture, 'armv6' as const].map((other) =>
    without(behaviour, other, `no-${behaviour}@${other}`, `the chip's behaviour ${behaviour} is left out`),
  );
});

/** Another CPU lacks all of several behaviours, and so cannot tell which of them is missing. */
export function ofChip(cpu: CpuName, behaviours: readonly Behaviour[]): readonly Change[] {
  return behaviours.length === 1 ? ofBehaviour(cpu, behaviours[0]) : [];
}

/** The nearest versions of the architecture come first. */
export const ofOtherCpus = family((cpu: CpuName) => {
  const distance = (name: CpuName): number =>
    Math.abs(PROFILES[name].version - PROFILES[cpu].version) + (PROFILES[name].kind === PROFILES[cpu].kind ? 0 : 9);
  return CPU_NAMES.filter((name) => name !== cpu && name !== PROFILES[cpu].architecture)
    .sort((a, b) => distance(a) - distance(b))
    .map((name) =>
      replacing(`as-on-${name}`, `it runs as on ${name}`, DECODING, (i) => decoded(i, i.word, PROFILES[name])),
    );
});

export const ofShippedQuirks = family(() =>
  SHIPPED_QUIRKS.map(({ id, when, does }): Change => {
    const own: Change['does'] = (step) => {
      const { cpu, instruction } = step;
      const isMet = (): boolean => {
        const before = emptyState(cpu.privilegedState ? PRIVILEGED_WORDS : USER_WORDS);
        cpu.save(before.words, 0, before.words.length);
        return holds(when.if ?? {}, { instruction, before });
      };
      const fits =
        fitsWord(when, instruction) && fitsEncoding(when, encodingName(instruction)) && (!when.if || isMet());
      return fits ? does(step) : step.execute(instruction);
    };
    return { id: `like-${id}`, text: `it has the oracles' quirk ${id}`, stage: DECODING, does: own };
  }),
);
