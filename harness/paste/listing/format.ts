/** Which of a paste's lines hold code, and whether their addresses join up. */
import { MAX_INSTRUCTIONS } from '../../../corpora/case/stream.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { quote } from '../../../corpora/text/key-error.ts';
import { errorAt, type Pasted } from '../pasted.ts';
import { type Row, rowOf } from './row.ts';

/** The lines that hold code, in order and with nothing missing between them. */
export interface ListingFormat {
  readonly rows: readonly Row[];
  /** The first one's address, where they have addresses. */
  readonly start: number | undefined;
  /** How many addresses were borne out by the line before. */
  readonly joins: number;
}

export function sizeOfRow({ groups }: Row): number {
  return groups.join('').length / 2;
}

export function rowsOf({ lines }: Pasted, bare: boolean): Row[] {
  return lines.map((line, i) => rowOf(line, i + 1, bare));
}

/** What stands for bytes that a tool left out: `*` repeats the line before, and objdump's `...` is zeros. */
function filler(mark: Row | undefined, before: Row, size: number): Row[] | undefined {
  if (size <= 0 || size > 4 * MAX_INSTRUCTIONS || !mark) return undefined;
  const repeats = size / sizeOfRow(before);
  if (mark.text === '*') return Number.isInteger(repeats) ? new Array<Row>(repeats).fill(before) : undefined;
  return [{ ...mark, groups: new Array<string>(size).fill('00'), text: '' }];
}

function joined(pasted: Pasted, all: readonly Row[], radix: number): ListingFormat {
  const rows: Row[] = [];
  let [start, end, joins] = [0, 0, 0];
  let mark: Row | undefined;
  for (const row of all) {
    const before = rows.at(-1);
    const hasCode = row.groups.length > 0;
    if (row.address === undefined) {
      if (/^(\*|\.\.\.)$/.test(row.text) && !hasCode) mark = row;
      // Bytes that did not fit in their column.
      if (!before || !hasCode || row.text || row.groups.some(({ length }) => length > 2)) continue;
      rows[rows.length - 1] = { ...before, groups: [...before.groups, ...row.groups] };
      end += sizeOfRow(row);
      continue;
    }
    const address = Number.parseInt(row.address, radix);
    // A dump's last line is its size alone.
    const isEnd = !hasCode && !row.marked && row.text === '' && before !== undefined;
    if (!hasCode && !isEnd) continue;
    if (!before) [start, end] = [address, address];
    else joins++;
    const missing = before && address !== end ? filler(mark, before, address - end) : [];
    if (!missing) {
      const problem = `is at ${hex(address)}, but the code before it ends at ${hex(end)}`;
      throw errorAt(pasted, row.line, `${problem}; paste one unbroken stretch of code`);
    }
    rows.push(...missing, ...(hasCode ? [row] : []));
    [end, mark] = [address + sizeOfRow(row), undefined];
  }
  return { rows, start, joins };
}

/** The paste as a listing with addresses, whose other lines are headings, labels and source text. */
export function withAddresses(pasted: Pasted, all: readonly Row[]): ListingFormat {
  const isOctal = all.every(({ address, marked }) => address === undefined || (!marked && /^[0-7]{7}$/.test(address)));
  try {
    return joined(pasted, all, 16);
  } catch (error) {
    if (isOctal) return joined(pasted, all, 8);
    throw error;
  }
}

/** The paste as code alone. With no address to show that nothing is missing, every line must be read. */
export function withoutAddresses(pasted: Pasted, all: readonly Row[]): ListingFormat {
  const stray = all.find(({ groups, text }) => groups.length === 0 && !/^($|[#;@]|\/\/|[\w.$]+:$)/.test(text));
  if (stray) {
    const [word] = stray.text.split(/[\s,;]+/);
    const advice = /^x[\da-f]{2}/i.test(word) ? "put \\x in 'quotes'" : 'for assembly use --asm';
    throw errorAt(pasted, stray.line, `${quote(word)} is not hex digits in pairs; ${advice}`);
  }
  return { rows: all.filter(({ groups }) => groups.length > 0), start: undefined, joins: 0 };
}
