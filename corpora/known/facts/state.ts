/** Facts of the flags and modes before an instruction. */

import { activeBytes, isVptCompatible, P0, VPT_MASKS } from '../../../emulator/mve/predication.ts';
import { E_BIT, EXECUTION, FPSCR, LR, PC, SP, USER_WORDS, VPR } from '../../../emulator/state.ts';
import { CPSR, MODE_BITS, MODES } from '../../../emulator/system/registers.ts';
import { KEYS_BY_NAME } from '../../case/state-keys.ts';
import { NAMED_BITS } from '../bits.ts';
import { choice, type Fact, type Moment, named, quantity, truth } from './fact.ts';

function usesFpscr({ instruction: { encoding } }: Moment): boolean {
  return encoding?.features.some((feature) => feature === 'fp' || feature === 'simd') ?? false;
}

function bitsFact(name: string): Fact {
  const { word, bits } = NAMED_BITS[name];
  const lowest = bits & -bits;
  // The M profile has LTPSIZE in the place of Len.
  const applies = (moment: Moment): boolean =>
    usesFpscr(moment) && (name !== 'FPSCR.Len' || moment.instruction.context.profile.kind === 'A');
  const read = (moment: Moment): number | undefined =>
    word === FPSCR && !applies(moment) ? undefined : (moment.before.words[word] & bits) / lowest;
  if (bits !== lowest) return { ...quantity(name, name, read), number: 'code' };
  const subject = name.replace('APSR.', '');
  return truth(name, `${subject} is set`, `${subject} is clear`, (moment) => {
    const value = read(moment);
    return value === undefined ? undefined : value !== 0;
  });
}

/** The largest power of two that divides an address, up to 32. */
export function alignmentFact(name: string, subject: string, read: (moment: Moment) => number | undefined): Fact {
  const fact = quantity(name, `the alignment of ${subject}`, (moment) => {
    const address = read(moment);
    return address === undefined ? undefined : (address | 32) & -(address | 32);
  });
  const say: Fact['say'] = (test) => {
    const range = typeof test === 'number' ? { min: test, max: test } : (test as { min?: number; max?: number });
    const { min = 1, max = 32 } =
      typeof test === 'object' && 'not' in test && test.not === 1 ? { min: 2, max: 32 } : range;
    const words = [
      min > 1 && (min === 2 ? 'even' : `a multiple of ${min}`),
      max < 32 && (max === 1 ? 'odd' : `not a multiple of ${2 * max}`),
    ].filter(Boolean);
    return words.length > 0 ? `${subject} is ${words.join(' but ')}` : undefined;
  };
  return { ...fact, say };
}

function modeOf({ instruction, before: { words } }: Moment): string | undefined {
  if (words.length === USER_WORDS) return instruction.context.profile.kind === 'A' ? 'usr' : 'thread';
  if (instruction.context.profile.kind === 'A') {
    return Object.entries(MODES).find(([, mode]) => mode === (words[CPSR] & MODE_BITS))?.[0];
  }
  const ipsr = KEYS_BY_NAME.get('ipsr');
  return ipsr && words[ipsr.word] & ipsr.bits ? 'handler' : 'thread';
}

/** Reads a fact of an instruction that MVE's predicate applies to. */
function ofMve(read: (words: Int32Array) => boolean): (moment: Moment) => boolean | undefined {
  return ({ instruction, before }) => (isVptCompatible(instruction.encoding) ? read(before.words) : undefined);
}

const ROUNDINGS = { nearest: 'to nearest', up: 'towards +∞', down: 'towards -∞', zero: 'towards zero' };

export const STATE_FACTS: readonly Fact[] = [
  ...Object.keys(NAMED_BITS)
    .filter((name) => /^(APSR|FPSCR)\.(?!NZCV|RMode)/.test(name))
    .map(bitsFact),
  choice('FPSCR.RMode', 'rounding', ROUNDINGS, (moment) =>
    usesFpscr(moment) ? Object.keys(ROUNDINGS)[(moment.before.words[FPSCR] >>> 22) & 3] : undefined,
  ),
  truth('it', 'it is in an IT block', 'it is outside an IT block', ({ instruction }) => instruction.context.inITBlock),
  truth('it.last', 'it ends its IT block', 'its IT block goes on', ({ instruction: { context } }) =>
    context.inITBlock ? context.lastInITBlock : undefined,
  ),
  truth(
    'vpt',
    'it is in a VPT block',
    'it is outside a VPT block',
    ofMve((words) => (words[VPR] & VPT_MASKS) !== 0),
  ),
  truth(
    'tail',
    "a loop's last turn leaves lanes out",
    "no loop's last turn leaves lanes out",
    ofMve((words) => activeBytes(0, words[FPSCR], words[LR]) !== P0),
  ),
  truth(
    'predicated',
    'a lane is predicated off',
    'every lane is active',
    ofMve((words) => activeBytes(words[VPR], words[FPSCR], words[LR]) !== P0),
  ),
  choice('mode', 'the mode', named([...Object.keys(MODES), 'thread', 'handler']), modeOf),
  truth('bigEndian', 'data is big-endian', 'data is little-endian', (m) => (m.before.words[EXECUTION] & E_BIT) !== 0),
  truth('pc.aligned', 'it is at a multiple of 4', 'it is not at a multiple of 4', ({ instruction, before }) =>
    instruction.context.isa === 't32' ? (before.words[PC] & 3) === 0 : undefined,
  ),
  alignmentFact('sp.alignment', 'SP', ({ before }) => before.words[SP]),
  truth('lr.odd', 'LR is odd', 'LR is even', ({ instruction, before }) =>
    instruction.encoding?.mnemonic.startsWith('BL') ? (before.words[LR] & 1) === 1 : undefined,
  ),
];
