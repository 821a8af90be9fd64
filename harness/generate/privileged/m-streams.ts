/** Streams that chance would seldom make: those that pend and unmask interrupts, and those of Non-secure state. */
import { decodeStream } from '../../../corpora/case/instructions.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { APSR, PC } from '../../../emulator/state.ts';
import { NON_SECURE } from '../../../emulator/system/m/attribution.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { SCS } from '../../../emulator/system/m/scs.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Draft } from '../draft.ts';
import type { EncodingSet } from '../encoding-set.ts';
import type { Random } from '../random.ts';
import { drawInstructions } from '../streams.ts';
import { drawInterrupts, drawSystemValue } from './m-interrupts.ts';

const DSB = 0xf3bf8f4f;
const ISB = 0xf3bf8f6f;
const CPSIE_I = 0xb662;
const BX = 0x4700;
const BLX = 0x4780;
const SG = 0xe97fe97f;
/** The SYSm of PRIMASK, BASEPRI and FAULTMASK. */
const MASKS = [0x10, 0x11, 0x13];
/** For the conditions EQ, CS, MI and VS, the flag that they test. */
const FLAGS = [1 << 30, 1 << 29, 1 << 31, 1 << 28];

const V6_REGISTERS = [
  SCS.ISER,
  SCS.ICER,
  SCS.ISPR,
  SCS.ISPR,
  SCS.ICPR,
  SCS.ICSR,
  SCS.ICSR,
  SCS.IPR,
  SCS.SHPR2,
  SCS.SHPR3,
];
const WRITABLE = [...V6_REGISTERS, SCS.AIRCR, SCS.STIR];
const READABLE = [...V6_REGISTERS, SCS.AIRCR, SCS.IABR];
const PRIORITY_BYTES = [0, 1, 2, 3].map((n) => SCS.IPR + n).concat(SCS.SHPR2 + 3, SCS.SHPR3 + 2, SCS.SHPR3 + 3);

interface Sketch {
  readonly words: readonly number[];
  readonly prepare?: Draft['prepare'];
}

const msr = (SYSm: number, n: number): number => 0xf3808800 | (n << 16) | SYSm;

/** CPS or MSR, and the ISB by which the interrupt must have been taken. */
function unmask(random: Random, { decoder: { profile } }: EncodingSet): Sketch {
  const SYSm = profile.version < 7 ? MASKS[0] : random.pick(MASKS);
  return { words: [random.percent(40) ? CPSIE_I : msr(SYSm, random.below(13)), ISB] };
}

/** The stream ends with an MSR that has more of its IT block to come, which is then the only moment left. */
function unmaskInsideIt(random: Random): Sketch {
  const condition = random.below(8);
  const mask = random.pick([1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 13, 14, 15]);
  const n = random.below(13);
  const prepare = (words: Int32Array): void => {
    words[APSR] = m.withBits(words[APSR], FLAGS[condition >> 1], (condition & 1) === 0);
    words[n] = 0;
  };
  return { words: [0xbf00 | (condition << 4) | mask, msr(random.pick(MASKS), n)], prepare };
}

/** A return with an IT block after it to come back into. Its instructions each add to a register of their own. */
function returnIntoIt(random: Random): Sketch {
  const it = 0xbf00 | (random.below(14) << 4) | (random.below(8) << 1) | 1;
  return { words: [BX | (14 << 3), it, 0x3001, 0x3101, 0x3201, 0x3301] };
}

/** A store to a register of the NVIC or the SCB with its barriers, a load from one, or both. */
function accessSystem(random: Random, { decoder: { profile } }: EncodingSet): Sketch {
  const n = random.below(5);
  const [t, other, loaded] = [n + 1, n + 2, n + 3];
  const isByte = profile.version >= 7 && random.percent(15);
  const stored = random.pick(isByte ? PRIORITY_BYTES : profile.version < 7 ? V6_REGISTERS : WRITABLE);
  const read = random.pick(profile.version < 7 ? V6_REGISTERS : READABLE);
  const store = [(isByte ? 0x7000 : 0x6000) | (n << 3) | t, DSB, ISB];
  const load = 0x6800 | (other << 3) | loaded;
  const prepare = (words: Int32Array): void => {
    words[m.bankOf(words) + m.CONTROL] &= ~m.NPRIV;
    drawInterrupts(random, profile, words, random.percent(25) ? m.bankOf(words) + m.PRIMASK : undefined);
    words[n] = stored;
    words[t] = drawSystemValue(random, profile, words, stored);
    words[other] = read;
  };
  return { words: random.pick([store, store, store, [...store, CPSIE_I], [...store, load], [load]]), prepare };
}

/** A branch to an even address, where the next instruction faults since T is clear. */
function clearT(random: Random): Sketch {
  const Rm = random.below(8);
  const prepare = (words: Int32Array): void => {
    words[Rm] = (words[PC] + 4) & ~3;
  };
  return { words: [random.pick([BX, BLX]) | (Rm << 3), 0x3001, 0x3101, 0x3201], prepare };
}

/** A load of CPUID or MPU_TYPE. */
function identify(random: Random): Sketch {
  const [n, t] = [random.below(8), random.below(8)];
  const prepare = (words: Int32Array): void => {
    words[m.bankOf(words) + m.CONTROL] &= ~m.NPRIV;
    words[n] = random.pick([SCS.CPUID, SCS.MPU_TYPE]);
  };
  return { words: [0x6800 | (n << 3) | t], prepare };
}

function decoded({ decoder, byEncoding }: EncodingSet, words: readonly number[]): Instruction[] | undefined {
  const instructions = decodeStream(decoder, { address: 0, isa: 't32', words: words.map((word) => word | 0) });
  // The encoding set may leave some out.
  return instructions.every(({ encoding }) => encoding && byEncoding.has(encoding)) ? instructions : undefined;
}

const V6_SKETCHES = [unmask, clearT, accessSystem, accessSystem, accessSystem];
const V7_SKETCHES = [...V6_SKETCHES, unmaskInsideIt, unmaskInsideIt, returnIntoIt];

function drawSketched(random: Random, encodingSet: EncodingSet): Draft | undefined {
  const sketches = encodingSet.decoder.profile.version < 7 ? V6_SKETCHES : V7_SKETCHES;
  const identifies = random.percent(3) && !encodingSet.unmodelled.includes('cpuid');
  const { words, prepare }: Sketch = (identifies ? identify : random.pick(sketches))(random, encodingSet);
  const instructions = decoded(encodingSet, words);
  return instructions && { instructions, prepare };
}

function drawOrdinary(random: Random, encodingSet: EncodingSet): Draft | undefined {
  const instructions = drawInstructions(random, encodingSet, random.pick(encodingSet.weighted));
  return instructions && { instructions };
}

/** A stream for a privileged Cortex-M campaign to add to those that it draws by weight, or mostly none. */
export function drawDraftM(random: Random, encodingSet: EncodingSet): Draft | undefined {
  const { kind, features } = encodingSet.decoder.profile;
  if (kind !== 'M' || !encodingSet.privileged) return undefined;
  const hasSecurity = features.has('security') && !encodingSet.ram;
  if (!hasSecurity || random.percent(70)) return random.percent(25) ? drawSketched(random, encodingSet) : undefined;
  const draft = random.percent(25) ? drawSketched(random, encodingSet) : drawOrdinary(random, encodingSet);
  if (!draft) return undefined;
  const gateway = random.percent(8) ? decoded(encodingSet, [SG]) : undefined;
  if (gateway) return { ...draft, instructions: [...gateway, ...draft.instructions] };
  return { ...draft, address: NON_SECURE.start + 2 * random.below(PAGE_SIZE / 4) };
}
