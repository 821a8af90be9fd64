import { stripVTControlCharacters } from 'node:util';

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, marked: '1;31' } as const;

/** One screen. */
export const SCREEN = { lines: 60, columns: 120 };

export type Paint = (style: keyof typeof CODES, text: string) => string;

export const plain: Paint = (_, text) => text;

/** Colour is for a terminal only, and NO_COLOR turns it off. */
export function paintFor(output: { isTTY?: boolean }, environment: NodeJS.ProcessEnv = process.env): Paint {
  if (!output.isTTY || environment.NO_COLOR || environment.TERM === 'dumb') return plain;
  return (style, text) => text && `\x1b[${CODES[style]}m${text}\x1b[0m`;
}

/** Lines in which the cells of each column start at the same place. */
export function align(rows: readonly (readonly string[])[], indent: string = '  '): string[] {
  const lengths = rows.map((row) => row.map((cell) => stripVTControlCharacters(cell).length));
  const widths: number[] = [];
  for (const row of lengths) for (const [i, length] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, length);
  return rows.map((row, r) =>
    (indent + row.map((cell, i) => cell + ' '.repeat(widths[i] - lengths[r][i])).join('  ')).trimEnd(),
  );
}

/** As `align`, with the last cell of each row wrapped in its column. */
export function alignWrapped(rows: readonly (readonly string[])[], width: number): string[] {
  const starts = align(rows.map((row) => [...row.slice(0, -1), '|'])).map((line) => line.slice(0, -1));
  return starts.flatMap((start, r) => {
    const [first = '', ...rest] = wrap(rows[r].at(-1) ?? '', ' '.repeat(stripVTControlCharacters(start).length), width);
    return [(start + first.trimStart()).trimEnd(), ...rest];
  });
}

/** Breaks text between words. A command that ends it, after a colon, stays in one piece so that it can be copied. */
export function wrap(text: string, indent: string = '  ', width: number = 100): string[] {
  const room = Math.max(1, width - indent.length);
  const at = text.search(/(?<=: )(armdiff [a-z]+ |--[a-z])/);
  const prose = at < 0 ? text : text.slice(0, at).trimEnd();
  const lines: string[] = prose.match(new RegExp(`\\S(.{0,${room - 1}}(?= |$)|\\S*)`, 'g')) ?? [];
  if (at >= 0) {
    const joined = `${lines.at(-1)} ${text.slice(at)}`;
    lines.splice(-1, 1, ...(joined.length <= room ? [joined] : [lines[lines.length - 1], text.slice(at)]));
  }
  return lines.map((line) => indent + line);
}
