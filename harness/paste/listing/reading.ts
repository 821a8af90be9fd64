/** One way to read a layout's digits as code, and how far the rest of each line bears it out. */
import type { WordKind } from '../../../corpora/case/stream.ts';
import { hexDigits } from '../../../corpora/text/hex.ts';
import { isWide } from '../../../emulator/bits.ts';
import type { Profile } from '../../../emulator/profile.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import { disassemble } from '../../../reports/disassemble.ts';
import { codeOf, defaultIsa } from '../machine-code.ts';
import { type ListingFormat, sizeOfRow } from './format.ts';
import { dataValue, isData, isInstruction, likeness } from './mnemonic.ts';
import { charactersOf, type Row } from './row.ts';

/** What the digits may be, with the words for each. The last two differ only in a wide T32 instruction. */
export const ORDERS = {
  memory: 'bytes in memory order',
  printed: 'instruction words',
  little: 'little-endian words of memory',
} as const;

export type ByteOrder = keyof typeof ORDERS;

export interface Reading {
  readonly layout: ListingFormat;
  readonly order: ByteOrder;
  readonly isa: Isa;
  readonly code: readonly string[];
  /** The weight of the mnemonics, characters and values that agree with it. */
  readonly evidence: number;
  /** The lines whose text is not what their digits are, with what those are. */
  readonly doubts: readonly { row: Row; disassembly: string }[];
}

function bytesOf({ groups }: Row, order: ByteOrder, kind: WordKind): Buffer | undefined {
  if (order === 'memory')
    return groups.some(({ length }) => length % 2) ? undefined : Buffer.from(groups.join(''), 'hex');
  const words = groups.every(({ length }) => length === 2) ? [groups.join('')] : groups;
  if (words.some(({ length }) => length !== 4 && length !== 8)) return undefined;
  const halves = order === 'printed' && kind === 't32';
  if (halves && words.some((word) => word.length === 8 && !isWide(Number.parseInt(word.slice(0, 4), 16))))
    return undefined;
  const units = halves ? (words.join('').match(/..../g) ?? []) : words;
  return Buffer.concat(units.map((unit) => Buffer.from(unit, 'hex').reverse()));
}

/** A row as one kind of word. */
interface Attempt {
  readonly kind: WordKind;
  readonly bytes: Buffer;
  readonly evidence: number;
  readonly disassembly?: string;
}

async function attempt(row: Row, order: ByteOrder, kind: WordKind, profile: Profile): Promise<Attempt | undefined> {
  const bytes = bytesOf(row, order, kind);
  if (!bytes) return undefined;
  if (row.characters !== undefined) {
    return charactersOf(bytes).trim() === row.characters ? { kind, bytes, evidence: 1 } : undefined;
  }
  if (kind === 'data') {
    return {
      kind,
      bytes,
      evidence: Number(bytes.length <= 4 && bytes.readUIntLE(0, bytes.length) === dataValue(row.text)),
    };
  }
  if (!isInstruction(row.text)) return { kind, bytes, evidence: 0 };
  if (bytes.length % (kind === 'a32' ? 4 : 2) !== 0) return undefined;
  const word = Number.parseInt(codeOf(bytes, kind)[0].replace(' ', ''), 16) | 0;
  const [disassembly] = await disassemble({ address: 0, isa: kind, words: [word] }, profile);
  // A line is one instruction, but for the few that a tool joins, such as MOVW and MOVT.
  const whole = codeOf(bytes, kind).length === 1 ? 1 : 0.5;
  return { kind, bytes, evidence: whole * likeness(row.text, disassembly), disassembly };
}

/** The set of a paste, where neither the user nor a mnemonic tells. */
function usualIsa({ rows, start = 0 }: ListingFormat, order: ByteOrder, profile: Profile): Isa {
  const size = rows.reduce((total, row) => total + sizeOfRow(row), 0);
  const hasHalfword = order !== 'memory' && rows.some(({ groups }) => groups.some(({ length }) => length === 4));
  return hasHalfword || size % 4 === 2 || start % 4 === 2 ? 't32' : defaultIsa(profile);
}

/** The words of a case, of which the first gives the set. Data that fills no whole word stays in its neighbour's. */
function wordsOf(pieces: readonly Attempt[], isa: Isa): string[] | undefined {
  const code: string[] = [];
  let last = isa;
  for (let first = 0, end = 1; first < pieces.length; first = end++) {
    const { kind } = pieces[first];
    while (pieces[end]?.kind === kind) end++;
    const bytes = Buffer.concat(pieces.slice(first, end).map((piece) => piece.bytes));
    if (kind !== 'data') last = kind;
    const dataWords = kind === 'data' && first > 0 ? bytes.length >> 2 : 0;
    const rest = bytes.length - 4 * dataWords;
    if (rest % (last === 'a32' ? 4 : 2) !== 0) return undefined;
    code.push(...codeOf(bytes.subarray(0, rest), last).map((word) => (last === isa ? word : `${last}:${word}`)));
    for (let at = rest; at < bytes.length; at += 4) code.push(`data:${hexDigits(bytes.readUInt32LE(at))}`);
  }
  return code;
}

/** Nothing where the digits cannot be read in this order. */
export async function readingOf(
  layout: ListingFormat,
  order: ByteOrder,
  profile: Profile,
  given?: Isa,
): Promise<Reading | undefined> {
  const isas: Isa[] = profile.features.has('a32') ? ['a32', 't32'] : ['t32'];
  const best: Attempt[][] = [];
  for (const row of layout.rows) {
    const attempts: Attempt[] = [];
    for (const kind of isData(row.text) ? (['data'] as const) : isas) {
      const made = await attempt(row, order, kind, profile);
      // No disassembler prints A32 in halfwords.
      const isHalved = order !== 'memory' && kind === 'a32' && row.groups[0].length === 4 && isInstruction(row.text);
      if (made && !isHalved) attempts.push(made);
    }
    const most = Math.max(...attempts.map(({ evidence }) => evidence));
    best.push(attempts.filter(({ evidence }) => evidence === most));
  }
  // A line that could be in either set is in that of the line before.
  const shown = (i: number): boolean => best[i].length === 1 && isInstruction(layout.rows[i].text);
  let isa = given ?? (best.find((_, i) => shown(i))?.[0].kind as Isa | undefined) ?? usualIsa(layout, order, profile);
  const pieces: Attempt[] = [];
  for (const [i, attempts] of best.entries()) {
    if (shown(i)) isa = attempts[0].kind as Isa;
    const piece = attempts.find(({ kind }) => kind === isa || kind === 'data');
    if (!piece) return undefined;
    pieces.push(piece);
  }
  const start = pieces[0].kind === 'data' ? isa : pieces[0].kind;
  const code = wordsOf(pieces, start);
  const doubts = pieces.flatMap(({ evidence, disassembly }, i) =>
    evidence === 0 && disassembly ? [{ row: layout.rows[i], disassembly }] : [],
  );
  const evidence = pieces.reduce((total, piece) => total + piece.evidence, layout.joins);
  return code && { layout, order, isa: start, code, evidence, doubts };
}
