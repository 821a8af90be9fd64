/** One case as the tables of a cartridge have it. */
import type { BinaryCase, PartialState } from '../../../corpora/case/case.ts';
import type { StateKey } from '../../../corpora/case/key.ts';
import { readByte, type State } from '../../../corpora/case/state.ts';
import { byteLength } from '../../../corpora/case/stream.ts';
import { hexDigits } from '../../../corpora/text/hex.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import * as record from '../../../emulator/state.ts';
import * as a from '../../../emulator/system/registers.ts';
import type { Obstacle } from '../platform.ts';
import { CaseImage, type Exit, GBA_RAM } from './memory.ts';

const { APSR, EXECUTION, LR, OK, OUTCOME, OUTCOMES, PC, SP, T_BIT, USER_WORDS } = record;

export const OUTSIDE = `it lies outside ${GBA_RAM.text}`;

/** These are runtime.s's. */
const FINAL = 0x03001000;
const STRAYED = 0x03001108;
const AT_CPSR = 15;
const AT_BANKS = 17;
const NZCV = 0xf0000000 | 0;
/** Where the BIOS has its stacks. It pushes a few words in a soft reset, and in an interrupt. */
const BIOS_STACKS = { svc: 0x03007fe0, irq: 0x03007fa0 };
/** The slowest instruction takes an eighth of a tick in that RAM. */
const TICKS = { spare: 64, perStep: 1 / 8 };

/** The words of the state record that the runtime loads and saves for the modes, in its order. */
const BANKED: readonly number[] = (['usr', ...a.EXCEPTION_MODES] as const).flatMap((name) => {
  const mode = a.MODES[name];
  const registers = name === 'usr' || name === 'fiq' ? [8, 9, 10, 11, 12, SP, LR] : [SP, LR];
  return [...registers.map((n) => a.bankedWord(mode, n)), ...(a.hasSpsr(mode) ? [a.spsrWord(mode)] : [])];
});

export interface Check {
  readonly name: string;
  readonly address: number;
  readonly mask: number;
  readonly value: number;
}

export interface CartridgeCase {
  readonly name: string;
  /** R0 to R14, the CPSR, the address to enter at, and the banks. */
  readonly state: readonly number[];
  readonly pages: readonly number[];
  /** Address and word in turn. */
  readonly contents: readonly number[];
  readonly checks: readonly Check[];
  /** After so many times 1,024 cycles an interrupt ends it. */
  readonly ticks: number;
  /** It masks that interrupt, or an emulator has left it in another instruction set or by an exception. */
  readonly mayHang: boolean;
  /** The expected keys that it cannot see. */
  readonly unseen: readonly string[];
}

function exitOf({ words }: State): Exit {
  return { address: words[PC] >>> 0, thumb: (words[EXECUTION] & T_BIT) !== 0 };
}

function stateWords({ words }: State, entry: number): number[] {
  const whole = new Int32Array(record.PRIVILEGED_WORDS);
  whole.set(words);
  if (words.length === USER_WORDS) {
    whole[a.CPSR] = a.MODES.usr;
    for (const name of ['svc', 'irq'] as const) whole[a.bankedWord(a.MODES[name], SP)] = BIOS_STACKS[name];
    a.mirror(whole);
  }
  return [...whole.subarray(0, PC), whole[a.CPSR] & ~T_BIT, entry, ...BANKED.map((word) => whole[word])];
}

/** The place of a key among the words that the runtime saves in a mode, and the bits of it that are saved. */
function savedAt({ word, bits }: StateKey, mode: number): [place: number, mask: number] | undefined {
  if (word < PC) return [word, -1];
  if (word === APSR) return [AT_CPSR, NZCV];
  if (word === a.CPSR) return [AT_CPSR, bits & ~T_BIT];
  const current = [8, 9, 10, 11, 12, SP, LR].find((n) => a.bankedWord(mode, n) === word);
  if (current !== undefined) return [current, -1];
  const banked = BANKED.indexOf(word === a.SPSR && a.hasSpsr(mode) ? a.spsrWord(mode) : word);
  return banked < 0 || mode === a.MODES.usr ? undefined : [AT_BANKS + banked, -1];
}

function memoryChecks({ state, ranges }: PartialState, image: CaseImage, { latitude }: Cpu): Check[] {
  const unknown = latitude.unknownMemory;
  const isUnknown = (at: number): boolean =>
    unknown.some((start, i) => i % 2 === 0 && (at - start) >>> 0 < unknown[i + 1]);
  const checks = new Map<number, Check>();
  for (const { address: start, size } of ranges) {
    for (let at = start; at < start + size; at++) {
      if (!image.holdsData(at) || isUnknown(at)) continue;
      const address = at & ~3;
      const { mask = 0, value = 0 } = checks.get(address) ?? {};
      const shift = 8 * (at & 3);
      const name = hexDigits(address);
      checks.set(address, {
        name,
        address,
        mask: mask | (0xff << shift),
        value: value | (readByte(state, at) << shift),
      });
    }
  }
  return [...checks.values()];
}

/** The core's final state, but for the exit that is expected, which an oracle may have given otherwise. */
function finalWords(cpu: Cpu, width: number, { state, keys }: PartialState): State {
  const words = new Int32Array(width);
  cpu.save(words, 0, width);
  for (const { word, bits } of keys) {
    if (word === PC || word === EXECUTION) words[word] ^= (words[word] ^ state.words[word]) & bits;
  }
  return { words, memory: state.memory };
}

/** `others` are wrong final states that some emulator has given. Their exits get traps too, so that it is caught at once. */
export function cartridgeCase(
  given: BinaryCase,
  name: string,
  expected: PartialState,
  others: readonly State[] = [],
): CartridgeCase | Obstacle {
  const { profile, stream, initial } = given;
  if (profile.architecture !== 'armv4t') return { obstacle: `it is for ${profile.name}` };
  const image = new CaseImage(given);
  if (!image.fits) return { obstacle: OUTSIDE };
  const outcome = expected.state.words[OUTCOME];
  if (outcome !== OK) return { obstacle: `it ends in an exception (${OUTCOMES[outcome]}), which the BIOS takes` };
  const cpu = image.run();
  if ('obstacle' in cpu) return cpu;
  const final = finalWords(cpu, initial.words.length, expected);
  const mode = cpu.privilegedState ? final.words[a.CPSR] & a.MODE_BITS : a.MODES.usr;
  const stack = cpu.privilegedState ? final.words[a.bankedWord(a.MODES.svc, SP)] : 0;
  if (mode === a.MODES.usr && stack >>> 24 > 2 && stack >>> 28 === 0)
    return { obstacle: 'it ends in User mode, where the BIOS would push onto its sp_svc' };

  const obstacle = image.trap(exitOf(final), 'right');
  if (obstacle) return { obstacle };
  // Any emulator may fall off the end, or an instruction or two beyond it.
  const ends = [0, 4, 8].map((past) => ({
    address: stream.address + byteLength(stream) + past,
    thumb: stream.isa === 't32',
  }));
  for (const exit of [...others.filter(({ words }) => words[OUTCOME] === OK).map(exitOf), ...ends])
    image.trap(exit, 'wrong');
  const entry = image.entry();
  if (entry === undefined) return { obstacle: 'there is no room to enter it' };

  const checks: Check[] = [
    { name: 'it did not come back', address: STRAYED, mask: 1, value: 0 },
    { name: 'it ended in the wrong place', address: STRAYED, mask: -1, value: 0 },
  ];
  const unseen: string[] = [];
  for (const key of expected.keys) {
    const [place, bits = 0] = savedAt(key, mode) ?? [];
    const mask = bits & ~cpu.latitude.unknownBits[key.word];
    const value = expected.state.words[key.word] & mask;
    if (place === undefined && !['pc', 'isa', 'outcome'].includes(key.name)) unseen.push(key.name);
    else if (place !== undefined && mask !== 0)
      checks.push({ name: key.name, address: FINAL + 4 * place, mask, value });
  }
  return {
    name,
    state: stateWords(initial, entry),
    pages: image.pages,
    contents: [STRAYED, 0, ...image.words()],
    checks: [...checks, ...memoryChecks(expected, image, cpu)],
    ticks: TICKS.spare + Math.ceil(image.steps * TICKS.perStep),
    mayHang:
      ((initial.words[a.CPSR] | final.words[a.CPSR]) & a.I_BIT) !== 0 ||
      others.some((other) => other.words[OUTCOME] !== OK || exitOf(other).thumb !== exitOf(final).thumb),
    unseen,
  };
}
