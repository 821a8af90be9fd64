import { bitCount } from '../bits.ts';
import type { Profile } from '../profile.ts';
import type { Behaviour } from '../quirks/registry.ts';
import { UNDEFINED } from '../state.ts';
import { type Context, type Encoding, existsIn, type Isa, type Operation, type Rules, sizeOf } from './encoding.ts';
import { isUnpredictableGap } from './gaps.ts';
import { type FieldReader, type Fields, fieldReader } from './pattern.ts';
import { ENCODINGS } from './table.ts';

export const ALWAYS = 14;

export interface Instruction {
  /** A wide T32 word has its first halfword on top. */
  readonly word: number;
  readonly size: number;
  readonly context: Context;
  /** Missing where the word is unallocated in this profile. */
  readonly encoding: Encoding | undefined;
  readonly fields: Fields;
  readonly status: 'defined' | 'undefined' | 'unpredictable';
  /** Where only the chip makes the word defined, even if its condition fails: the behaviour that does. */
  readonly settledBy?: Behaviour;
  /** The A32 condition; T32 conditions come from the IT state or belong to the operation. */
  readonly cond: number;
  readonly run: Operation;
}

/** An encoding with all that decoding needs of it in one object, of one shape. */
interface Row
  extends Pick<Encoding, 'mask' | 'value' | 'shouldMask' | 'shouldValue' | 'conditional'>,
    Pick<Rules<Fields>, 'except' | 'undefined' | 'unpredictable' | 'unpredictableFirst' | 'decode'> {
  readonly encoding: Encoding;
  /** Of two rows that fit a word, the one of higher rank has it. */
  readonly rank: number;
  read: FieldReader | undefined;
  /** The rows that could take a word of its pattern first, and then itself. */
  rivals: readonly Row[] | undefined;
}

function rowOf(encoding: Encoding): Row {
  const { mask, value, shouldMask, shouldValue, conditional, rules } = encoding;
  const { except, unpredictable, unpredictableFirst, decode } = rules;
  return {
    mask,
    value,
    shouldMask,
    shouldValue,
    conditional,
    encoding,
    rank: bitCount(mask) + (rules.overrides ? 32 : 0),
    read: undefined,
    rivals: undefined,
    except,
    undefined: rules.undefined,
    unpredictable,
    unpredictableFirst,
    decode,
  };
}

/** Most UNPREDICTABLE words are decoded only to be passed over. */
function onDemand(row: Row, fields: Fields, context: Context): Operation {
  return (cpu) => row.decode(fields, context)(cpu);
}

/** The instruction as the chip runs it. */
function onChip(instruction: Instruction, { rules }: Encoding): Instruction {
  const { word, size, context, encoding, fields, status, cond } = instruction;
  const own = rules.only && status === 'defined' ? { behaviours: [], run: instruction.run } : undefined;
  const form = rules.onChip?.(fields, context) ?? own;
  if (!form) return instruction;
  const behaviours = rules.only ? [rules.only, ...form.behaviours] : form.behaviours;
  const settledBy = rules.only || status === 'unpredictable' ? behaviours[0] : undefined;
  const resting: Operation = (cpu) => {
    for (const behaviour of behaviours) cpu.latitude.restsOn(behaviour);
    form.run(cpu);
  };
  const run = behaviours.length === 0 ? form.run : resting;
  return { word, size, context, encoding, fields, status: 'defined', settledBy, cond, run };
}

const raiseUndefined: Operation = (cpu) => cpu.raise(UNDEFINED);

/** Bits 27:20 and 7:4 tell most 32-bit encodings apart; bit 28 is the U of T32's Advanced SIMD. */
const WIDE_KEY = 0x1ff000f0;
const NARROW_KEY = 0xffc0;
const COARSE_KEY = 0x0f80f000;
const KEY_BITS = 13;

/** A word's key bits side by side, after 0 for A32, 1 for narrow T32 and 2 for wide T32. */
function bucketOf(word: number, isa: Isa, size: number): number {
  const key = size === 2 ? (word & NARROW_KEY) >>> 6 : ((word & WIDE_KEY) >>> 16) | ((word >>> 4) & 15);
  return ((isa === 'a32' ? 0 : size >> 1) << KEY_BITS) | key;
}

/** Decodes words for one profile. */
export class Decoder {
  readonly profile: Profile;
  /** The encodings that exist in the profile, in table order. */
  readonly encodings: readonly Encoding[];
  private readonly contexts: readonly Context[];
  private readonly rows: readonly Row[];
  private readonly mostSpecificFirst: readonly Row[];
  /** By `bucketOf`, and the coarser ones that those are made from. */
  private readonly buckets = new Array<readonly Row[] | undefined>(3 << KEY_BITS).fill(undefined);
  private readonly coarseBuckets = new Map<number, readonly Row[]>();

  constructor(profile: Profile, table: readonly Encoding[] = ENCODINGS) {
    this.profile = profile;
    this.encodings = table.filter((encoding) => existsIn(encoding, profile));
    this.rows = this.encodings.map(rowOf);
    this.mostSpecificFirst = this.rows.toSorted((a, b) => b.rank - a.rank);
    this.contexts = [
      { profile, isa: 'a32', inITBlock: false, lastInITBlock: false },
      { profile, isa: 't32', inITBlock: false, lastInITBlock: false },
      { profile, isa: 't32', inITBlock: true, lastInITBlock: false },
      { profile, isa: 't32', inITBlock: true, lastInITBlock: true },
    ];
  }

  /** Equal contexts are the same object, so that a cache can compare them by identity. */
  context(thumb: boolean, itState: number = 0): Context {
    if (!thumb) return this.contexts[0];
    return this.contexts[(itState & 15) === 0 ? 1 : (itState & 15) === 8 ? 3 : 2];
  }

  /** A T32 word above 0xffff is a wide instruction. */
  decode(bits: number, context: Context): Instruction {
    return this.match(bits | 0, context, true, this.candidates(bits | 0, context.isa));
  }

  /** As `decode`, for a word that will hardly be run: making its operation is most of the work. */
  inspect(bits: number, context: Context): Instruction {
    return this.match(bits | 0, context, false, this.candidates(bits | 0, context.isa));
  }

  /**
   * For a word with the fixed bits of `encodings[index]`: as `decode` if it is of that encoding, and else nothing. This
   * is far quicker for words that are tried in turn, since it looks only at the rows that overlap that one.
   */
  decodeAs(index: number, bits: number, context: Context, willRun: boolean = true): Instruction | undefined {
    const row = this.rows[index];
    row.rivals ??= this.rivalsOf(row);
    const instruction = this.match(bits | 0, context, willRun, row.rivals);
    return instruction.encoding === row.encoding ? instruction : undefined;
  }

  private rivalsOf(row: Row): Row[] {
    const { isa, width } = row.encoding;
    return this.mostSpecificFirst
      .slice(0, this.mostSpecificFirst.indexOf(row) + 1)
      .filter(
        ({ mask, value, encoding: e }) =>
          ((value ^ row.value) & mask & row.mask) === 0 && e.isa === isa && e.width === width,
      );
  }

  private match(word: number, context: Context, willRun: boolean, rows: readonly Row[]): Instruction {
    const size = sizeOf(context.isa, word);
    // With T clear, an M-profile CPU faults whatever the word is.
    const unconditional = context.isa === 't32' || word >>> 28 === 15 || this.profile.kind === 'M';
    const cond = unconditional ? ALWAYS : word >>> 28;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if ((word & row.mask) !== row.value || (row.conditional && unconditional)) continue;
      const { encoding } = row;
      row.read ??= fieldReader(encoding);
      const fields = row.read(word);
      if (row.except?.(fields, context)) continue;
      const wrongShouldBe = (word & row.shouldMask) !== row.shouldValue;
      const isUndefined = row.undefined?.(fields, context) ?? false;
      const unpredictable =
        wrongShouldBe ||
        row.unpredictableFirst?.(fields, context) ||
        (!isUndefined && row.unpredictable?.(fields, context));
      const status = unpredictable ? 'unpredictable' : isUndefined ? 'undefined' : 'defined';
      const run = isUndefined
        ? raiseUndefined
        : unpredictable || !willRun
          ? onDemand(row, fields, context)
          : row.decode(fields, context);
      const instruction: Instruction = { word, size, context, encoding, fields, status, cond, run };
      return this.profile.chip && !wrongShouldBe && !isUndefined ? onChip(instruction, encoding) : instruction;
    }
    const status = isUnpredictableGap(word, size, context) ? 'unpredictable' : 'undefined';
    return { word, size, context, encoding: undefined, fields: {}, status, cond, run: raiseUndefined };
  }

  private candidates(word: number, isa: Isa): readonly Row[] {
    const size = sizeOf(isa, word);
    const at = bucketOf(word, isa, size);
    this.buckets[at] ??= this.rowsFor(word, isa, size);
    return this.buckets[at];
  }

  /** Buckets are made when first needed, from a coarser one, so that starting up costs little. */
  private rowsFor(word: number, isa: Isa, size: number): readonly Row[] {
    const keyMask = size === 2 ? NARROW_KEY : WIDE_KEY;
    const narrow = (rows: readonly Row[], bits: number): Row[] =>
      rows.filter(
        ({ encoding: e }) => ((word ^ e.value) & e.mask & bits) === 0 && e.isa === isa && e.width === size * 8,
      );
    const coarseMask = keyMask & COARSE_KEY;
    const coarseKey = bucketOf(word & coarseMask, isa, size);
    const coarse = this.coarseBuckets.get(coarseKey) ?? narrow(this.mostSpecificFirst, coarseMask);
    this.coarseBuckets.set(coarseKey, coarse);
    return narrow(coarse, keyMask);
  }
}

const decoders = new Map<Profile, Decoder>();

/** The shared decoder of the whole table for a profile. */
export function decoderFor(profile: Profile): Decoder {
  const decoder = decoders.get(profile) ?? new Decoder(profile);
  decoders.set(profile, decoder);
  return decoder;
}
