/** Draws the cases that pin an entry. They are stored whole, so no later generator can change them. */

import type { BinaryCase } from '../../../corpora/case/case.ts';
import { decodeCase, encodingName } from '../../../corpora/case/instructions.ts';
import { cloneState } from '../../../corpora/case/state.ts';
import { fitsEncoding, fitsWord, wordPatternOf } from '../../../corpora/known/known.ts';
import type { Predicate } from '../../../corpora/known/predicate.ts';
import { range } from '../../../corpora/range.ts';
import { isWide } from '../../../emulator/bits.ts';
import type { Outcome } from '../../../emulator/state.ts';
import { EXECUTION, FPSCR, OUTCOMES, SP, USER_WORDS, VECTORS, VPR } from '../../../emulator/state.ts';
import { usesMpu } from '../../../emulator/system/m/record.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { ALWAYS } from '../../../emulator/table/decoder.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import { resetFpscr } from '../../../emulator/vfp/fpscr.ts';
import { addCases, emptyBatch } from '../../generate/batches.ts';
import type { Selection } from '../../generate/encoding-set.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { drawBorder } from '../../generate/instructions.ts';
import { Random } from '../../generate/random.ts';
import { opensBlock, restarted } from '../../generate/smaller/edit.ts';
import { ROLES, spanOf } from '../../generate/smaller/operand-words.ts';
import { fullySpecifiedForm } from '../../generate/smaller/simplifications.ts';
import { drawInstructions } from '../../generate/streams.ts';
import type { EncodingEntry } from '../../generate/words/entries.ts';

/** The cases that share a word. A JIT pays for each word, and a store of pins for each state. */
const STATES = 2;
const IN_IT_PERCENT = 12;
/** How many of the cases keep close to a finding's, where there is one. */
const NEAR_PERCENT = 20;
/** Instructions that read a list of vector registers. */
const LISTS = /^(VST|VPUSH|FST|VTB)/;

/** Where the pins of one encoding come from. */
export interface PinSource {
  readonly encoding: string;
  /** Cases in which the fault is known to show. */
  readonly examples: readonly BinaryCase[];
  /** A few cases, or none if this try led nowhere. */
  draw(): BinaryCase[];
}

/** The state with a fixed value in each register that no instruction names, which then takes no room in the store. */
function withPlainBystanders(given: BinaryCase, instructions: readonly Instruction[]): BinaryCase {
  const named = new Uint8Array(USER_WORDS).fill(1, SP, VECTORS);
  for (const instruction of instructions) {
    const { encoding, fields } = instruction;
    if (encoding?.features.includes('mve')) named[VPR] = 1;
    for (let n = 0; n < SP; n++) if ((fields.register_list >>> n) & 1) named[n] = 1;
    for (const role of ROLES) {
      const span = spanOf(instruction, role);
      if (span)
        named.fill(1, span.start, span.start + (role[0] === 'V' && LISTS.test(encoding?.name ?? '') ? 8 : span.size));
    }
  }
  const state = cloneState(given.initial);
  for (let word = 0; word < USER_WORDS; word++)
    if (!named[word]) state.words[word] = word < SP ? Math.imul(word + 1, 0x13579bdf) : 0;
  if (
    !instructions.some(({ encoding }) => encoding?.features.some((feature) => feature === 'fp' || feature === 'simd'))
  )
    state.words[FPSCR] = resetFpscr(given.profile);
  return restarted(given, given.stream, state);
}

class PinDrawer {
  readonly encodingSet: EncodingSet;
  private readonly when: Predicate;
  private readonly random: Random;

  constructor(when: Predicate, selection: Selection, seed: number) {
    this.when = when;
    this.encodingSet = new EncodingSet(selection);
    this.random = new Random(seed);
  }

  /** Cases of an encoding, or where the scope is of UNDEFINED words, of such a word beside it. */
  fresh(entry: EncodingEntry): BinaryCase[] {
    const { random, encodingSet, when } = this;
    const instructions = drawInstructions(random, encodingSet, entry, when.between ? 2 + random.below(3) : 1);
    const lead = instructions?.findLast(({ encoding }) => encoding === entry.encoding);
    if (!instructions || !lead) return [];
    if (this.wantsUndefined && lead.status === 'defined') {
      const border = drawBorder(random, encodingSet.decoder, lead);
      return border ? this.casesOf([border], border) : [];
    }
    return instructions.length > 1 ? this.casesOf(instructions, lead) : this.ofWord(lead.word, lead.context.isa);
  }

  /** Cases of a word with some bits drawn: any word of a set, or one that fits a pattern. */
  anyWord(isa: Isa, [width, mask, value]: readonly number[]): BinaryCase[] {
    const word = ((this.random.next() & ~mask) | value) & (width === 16 ? 0xffff : -1);
    const fitsSet = isa === 'a32' ? width === 32 : isWide(word >>> (width - 16)) === (width === 32);
    return fitsSet ? this.ofWord(word, isa) : [];
  }

  /** Cases that keep most of an example's words or state, so that a rare fault has wrong pins too. */
  near(example: BinaryCase): BinaryCase[] {
    const { random } = this;
    const instructions = decodeCase(example);
    const [first] = instructions;
    if (instructions.length === 1 && random.percent(50)) {
      const word = first.word ^ (1 << random.below(8 * first.size)) ^ (1 << random.below(8 * first.size));
      return this.anyWord(first.context.isa, [8 * first.size, -1, word]);
    }
    return this.drawn(instructions).flatMap((fresh) => {
      const words = example.initial.words.map((word, i) =>
        i < USER_WORDS && i !== EXECUTION && random.percent(35) ? fresh.initial.words[i] : word,
      );
      const mixed = restarted(example, example.stream, {
        words,
        memory: new Map([...fresh.initial.memory, ...example.initial.memory]),
      });
      return fullySpecifiedForm(withPlainBystanders(mixed, instructions)) ?? [];
    });
  }

  percent(chance: number): boolean {
    return this.random.percent(chance);
  }

  get wantsUndefined(): boolean {
    return this.when.coreOutcome?.includes('undefined') === true && !this.when.coreOutcome.includes('ok');
  }

  private ofWord(word: number, isa: Isa): BinaryCase[] {
    const { decoder } = this.encodingSet;
    const hasIt = isa === 't32' && decoder.profile.features.has('thumb2');
    const it =
      hasIt && (this.when.inITBlock ?? this.random.percent(IN_IT_PERCENT)) ? (this.random.below(ALWAYS) << 4) | 8 : 0;
    const lead = decoder.decode(word, decoder.context(isa === 't32', it));
    if (lead.status === 'unpredictable' || opensBlock(lead)) return [];
    return this.casesOf(it === 0 ? [lead] : [decoder.decode(0xbf00 | it, decoder.context(true)), lead], lead);
  }

  private casesOf(instructions: readonly Instruction[], lead: Instruction): BinaryCase[] {
    const { when } = this;
    if (!fitsEncoding(when, encodingName(lead)) || !fitsWord(when, lead)) return [];
    return this.drawn(instructions, when.coreOutcome).map(
      (given) => fullySpecifiedForm(withPlainBystanders(given, instructions)) ?? given,
    );
  }

  private drawn(instructions: readonly Instruction[], outcomes?: readonly Outcome[]): BinaryCase[] {
    const batch = emptyBatch(this.encodingSet, STATES);
    addCases(this.random, this.encodingSet, batch, instructions, instructions[0].status === 'undefined' ? 1 : STATES);
    const fits = (index: number): boolean => outcomes?.includes(OUTCOMES[batch.reference.outcome(index)]) ?? true;
    return range(0, batch.count)
      .filter(fits)
      .map((index) => batch.case(index));
  }
}

/** The CPU, privilege and RAM of a case. */
export function selectionOf({ profile, stream, initial }: BinaryCase): Selection {
  const privileged = initial.words.length > USER_WORDS;
  const underMpu = privileged && profile.kind === 'M' && usesMpu(initial.words);
  return { cpu: profile.name, privileged, ram: stream.ram?.text, ...(underMpu && { underMpu }) };
}

/** A source for each encoding in a scope. `examples` has the cases of its findings by their encodings. */
export function pinSources(
  when: Predicate,
  selection: Selection,
  examples: ReadonlyMap<string, readonly BinaryCase[]>,
  seed: number,
): PinSource[] {
  const drawer = new PinDrawer(when, selection, seed);
  const { entries, decoder } = drawer.encodingSet;
  const sets = (['a32', 't32'] as const).filter(
    (isa) => (isa === 't32' || decoder.profile.kind === 'A') && (when.isa ?? isa) === isa,
  );
  const sourceOf = (encoding: string, fresh: () => BinaryCase[], own = examples.get(encoding) ?? []): PinSource => {
    let turn = 0;
    const draw = (): BinaryCase[] =>
      own.length > 0 && drawer.percent(NEAR_PERCENT) ? drawer.near(own[turn++ % own.length]) : fresh();
    return { encoding, examples: own, draw };
  };
  const onlyFpscr = when.bits?.every((name) => /^fpscr/i.test(name)) === true && !when.kinds;
  const inScope = entries.filter(({ encoding: { name, features } }) =>
    when.encodings
      ? fitsEncoding(when, name)
      : !when.words && (!onlyFpscr || features.includes('fp') || features.includes('simd')),
  );
  const sources = inScope.map((entry) => sourceOf(entry.encoding.name, () => drawer.fresh(entry)));
  // Words that no encoding of the CPU claims, and those that only an entry's bit patterns name.
  const others = [...examples]
    .filter(([name]) => !inScope.some(({ encoding }) => encoding.name === name))
    .flatMap(([, cases]) => cases);
  if (others.length === 0 && !when.words && !(drawer.wantsUndefined && fitsEncoding(when, 'UNALLOCATED')))
    return sources;
  const patterns = when.words?.map(wordPatternOf) ?? [
    [32, 0, 0],
    [16, 0, 0],
  ];
  let turn = 0;
  const anyWord = (): BinaryCase[] => {
    for (let tries = 0; tries < 16; tries++, turn++) {
      const cases = drawer.anyWord(
        sets[turn % sets.length],
        patterns[Math.floor(turn / sets.length) % patterns.length],
      );
      if (cases.length > 0 && turn++ >= 0) return cases;
    }
    return [];
  };
  return [...sources, sourceOf(OTHER_WORDS, anyWord, others)];
}

/** What stands for an encoding in the pins of words that have none in the scope. */
export const OTHER_WORDS = 'UNALLOCATED';
