/** The bins that a word fills by itself: each legal value of a small field, and SP, LR and the PC in each position. */
import { bitCount, lowestSetBit } from '../../../emulator/bits.ts';
import { LR, PC, SP } from '../../../emulator/state.ts';
import { ALWAYS, type Decoder, type Instruction } from '../../../emulator/table/decoder.ts';
import type { Encoding } from '../../../emulator/table/encoding.ts';
import { withField } from '../../../emulator/table/pattern.ts';
import { Random } from '../random.ts';
import type { EncodingEntry } from '../words/entries.ts';
import { isCoreRegister } from '../words/slots.ts';

export interface WordBin {
  /** Such as "Rd is SP" or "stype 3". */
  readonly name: string;
  /** A word is in the bin if it has these `bits` under the `mask`. */
  readonly mask: number;
  readonly bits: number;
}

export interface LegalBin extends WordBin {
  /** A defined word in it. */
  readonly witness: number;
}

const SMALL_BITS = 4;
const SPECIAL = Object.entries({ SP, LR, PC });
/** Only a few narrow encodings reach these, and their decoders tell them apart by few bits. */
const HIGH = [...Object.entries({ R8: 8, R9: 9, R10: 10, R11: 11, R12: 12 }), ...SPECIAL];
const FIRST_TRIES = 2000;
const TRIES = 48;

/** Every bin that the pattern allows, whether or not the encoding's rules do. */
export function candidateBins(encoding: Encoding): WordBin[] {
  const widths = new Map<string, number>();
  for (const { name, width } of encoding.slices) widths.set(name, (widths.get(name) ?? 0) + width);
  const hasVectors = encoding.slices.some(({ name }) => name[0] === 'V');
  return [...widths].flatMap(([field, width]): WordBin[] => {
    const place = (value: number): number => withField(encoding, 0, field, value);
    if (field === 'register_list') {
      const listed = SPECIAL.filter(([, n]) => n < width);
      return listed.map(([name, n]) => ({ name: `${name} in list`, mask: place(1 << n), bits: place(1 << n) }));
    }
    const bin = (name: string, value: number): WordBin => ({ name, mask: place(-1), bits: place(value) });
    const registers = encoding.width === 16 ? HIGH : SPECIAL;
    if (isCoreRegister(field)) return width < 4 ? [] : registers.map(([name, n]) => bin(`${field} is ${name}`, n));
    const isVector = field[0] === 'V' || (hasVectors && /^[DNM]$/.test(field));
    if (isVector || width > SMALL_BITS || (field === 'cond' && encoding.conditional)) return [];
    return Array.from({ length: 1 << width }, (_, value) => bin(`${field} ${value}`, value));
  });
}

/** Looks for defined words of one encoding, mostly by changing those that it has found. */
class Search {
  readonly found: number[] = [];
  private readonly decoder: Decoder;
  private readonly encoding: Encoding;
  private readonly index: number;
  private readonly random: Random;
  private readonly base: number;
  private readonly free: number;

  constructor(decoder: Decoder, { encoding, index }: EncodingEntry) {
    const { mask, value, shouldMask, shouldValue, conditional, width } = encoding;
    this.decoder = decoder;
    this.encoding = encoding;
    this.index = index;
    this.random = new Random(value);
    this.base = value | shouldValue | (conditional ? ALWAYS << 28 : 0);
    this.free = ~(mask | shouldMask | (conditional ? 15 << 28 : 0)) & (-1 >>> (32 - width));
    for (let i = 0; i < FIRST_TRIES && this.found.length === 0; i++) this.try(this.anyWord());
  }

  witnessOf({ mask, bits }: WordBin): number | undefined {
    return this.found.find((word) => (word & mask) === bits);
  }

  /** A value may need others in the fields in `forms`, or vector registers with even numbers. */
  seekValue({ mask, bits }: WordBin, forms: number, tries: number): void {
    const { random, found } = this;
    const odd = this.encoding.slices.reduce((all, { name, shift }) => (name[0] === 'V' ? all | (1 << shift) : all), 0);
    for (let i = 0; i < tries; i++) {
      const word = i & 1 ? this.anyWord() : random.pick(found) & ~odd;
      if (this.try(((word ^ (i > 1 ? random.next() & forms : 0)) & ~mask) | bits)) return;
    }
  }

  /** A register may be allowed in one form only, or with no shift, or be named twice. */
  seekRegister(bin: WordBin, forms: number): void {
    const { mask, bits } = bin;
    const fields = this.encoding.slices.filter(({ name, width }) => isCoreRegister(name) && width === 4);
    const register = bits >>> lowestSetBit(mask);
    const twice = fields.reduce((word, { shift }) => (word & ~(15 << shift)) | (register << shift), this.found[0]);
    if ([...this.found, twice, this.base].some((word) => this.try((word & ~mask) | bits))) return;
    this.seekValue(bin, forms, Math.min(TRIES, 8 << bitCount(forms)));
  }

  private anyWord(): number {
    const { random } = this;
    return this.base | (random.next() & (random.percent(50) ? random.next() & random.next() : -1) & this.free);
  }

  private try(word: number): boolean {
    const { encoding, decoder } = this;
    const instruction = decoder.decodeAs(this.index, word, decoder.context(encoding.isa === 't32'), false);
    return instruction?.status === 'defined' && this.found.push(word) > 0;
  }
}

function referenceRun(decoder: Decoder, entry: EncodingEntry): LegalBin[] {
  const candidates = candidateBins(entry.encoding);
  const search = candidates.length > 0 ? new Search(decoder, entry) : undefined;
  if (!search?.found.length) return [];
  const namesRegister = ({ name }: WordBin): boolean => name.includes(' is ');
  const values = candidates.filter((bin) => !namesRegister(bin));
  const forms = values.reduce((all, { mask }) => all | mask, 0);
  for (const bin of values) if (search.witnessOf(bin) === undefined) search.seekValue(bin, forms, TRIES);
  for (const bin of candidates.filter(namesRegister))
    if (search.witnessOf(bin) === undefined) search.seekRegister(bin, forms);
  return candidates.flatMap((bin) => {
    const witness = search.witnessOf(bin);
    return witness === undefined ? [] : { name: bin.name, mask: bin.mask, bits: bin.bits, witness };
  });
}

const legalBinCache = new Map<Decoder, (readonly LegalBin[] | undefined)[]>();

/** The bins in which the encoding has a defined word. */
export function legalBins(decoder: Decoder, entry: EncodingEntry): readonly LegalBin[] {
  const { index, defined } = entry;
  if (!defined) return [];
  let byIndex = legalBinCache.get(decoder);
  if (!byIndex) {
    byIndex = new Array(decoder.encodings.length).fill(undefined);
    legalBinCache.set(decoder, byIndex);
  }
  byIndex[index] ??= referenceRun(decoder, entry);
  return byIndex[index];
}

/** Only a last instruction fills these bins, since nothing overwrites what it does; and an IT, which is never last. */
export function fillsWordBins(instructions: readonly Instruction[], at: number): boolean {
  const { status, encoding } = instructions[at];
  return status === 'defined' && (at === instructions.length - 1 || encoding?.mnemonic === 'IT');
}
