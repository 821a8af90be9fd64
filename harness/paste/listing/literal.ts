/** Code as source text of C, Python or Rust: a string or an array. */
import { InputError } from '../../../corpora/text/errors.ts';
import { hexDigits } from '../../../corpora/text/hex.ts';
import { quote } from '../../../corpora/text/key-error.ts';

/** A literal's contents as groups of hex digits: bytes, or for an array of wider numbers its elements. */
export interface Literal {
  readonly groups: readonly string[];
  readonly what: string;
}

const STRING = String.raw`\b[bB]?[rR]?(?=["'])|(?=["'])`;
const TOKEN = new RegExp(
  String.raw`(${STRING})(["'])((?:\\[\s\S]|(?!\2)[^\\\n])*)\2|/\*[\s\S]*?\*/|(?://|#)[^\n]*`,
  'g',
);
const ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };
/** A list of numbers, and not the size of an array. */
const LIST = /\{[\s,]*\d[^{}]*\}|\[\s*\d\w*\s*,[^[\]]*\]/;
const HEX_PAIRS = /^\s*([\da-f]{2}[\s,:]*)+$/i;

function pairsOf(text: string): string[] {
  return text.match(/[\da-f]{2}/gi) ?? [];
}

function unescaped(body: string, isBytes: boolean): string[] {
  // C takes every hex digit that follows, and the others take two.
  const long = isBytes ? undefined : /\\x0+[\da-f]{2}/i.exec(body)?.[0];
  if (long) throw new InputError(`${long} is one byte in C and more in Python; write each byte as \\xNN`);
  const pieces = body.replace(/\\\n/g, '').match(/\\x[\da-f]{1,2}|\\[0-7]{1,3}|\\.|./gisu) ?? [];
  return pieces.map((piece) => {
    const [first, second] = piece;
    let value = piece.codePointAt(0) ?? 0;
    if (first === '\\' && /[xX0-7]/.test(second) && piece !== '\\x') {
      value = /x/i.test(second) ? Number.parseInt(piece.slice(2), 16) : Number.parseInt(piece.slice(1), 8);
    } else if (first === '\\') value = ESCAPES[second] ?? (/[\\'"?]/.test(second) ? second.charCodeAt(0) : 256);
    if (value > (first === '\\' ? 255 : 127)) throw new InputError(`${quote(piece)} in the string is not one byte`);
    return hexDigits(value, 2);
  });
}

function fromStrings(strings: readonly RegExpExecArray[], rest: string): Literal {
  if (rest.includes('*')) throw new InputError('a repeated string is not read; write it out');
  const bodies = strings.map((match) => match[3]);
  const [asHex, isBytes] = [bodies.every((body) => HEX_PAIRS.test(body)), strings.some((match) => /b/i.test(match[1]))];
  if (asHex && (!isBytes || /hex/i.test(rest)))
    return { groups: pairsOf(bodies.join('')), what: 'a string of hex digits' };
  const groups = bodies.flatMap((body) => unescaped(body, isBytes));
  if (!asHex) return { groups, what: 'a byte string' };
  const digits = pairsOf(bodies.join('')).join(' ');
  throw new InputError(`this is either the bytes ${groups.join(' ')} or the hex digits ${digits}; give one of those`);
}

function fromArray(declaration: string, elements: string): Literal {
  const typed = elements.split(/[\s,]+/).filter(Boolean);
  const items = typed.map((item) => item.replace(/_?[ui](8|16|32)$|u?l*$/i, '').replaceAll('_', ''));
  // As Rust's {:02x?} prints it.
  const isBareHex = items.every((item) => /^[\da-f]{2}$/i.test(item)) && items.some((item) => /^0|[a-f]/i.test(item));
  if (isBareHex) return { groups: items, what: 'a list of hex bytes' };
  const bad = items.findIndex(
    (item) => !/^(0x[\da-f]{1,8}|0b[01]{1,32}|[1-9]\d{0,9}|0)$/i.test(item) || +item >= 2 ** 32,
  );
  if (bad >= 0) throw new InputError(`${quote(typed[bad])} in the list is not a byte, a halfword or a word`);
  const bits = /(?:\b[ui]|int|\d_?[ui])(16|32)/.exec(`${declaration} ${elements}`)?.[1];
  const widest = Math.max(Number(bits ?? 0) / 4, ...items.map((item) => Number(item).toString(16).length));
  const digits = widest <= 2 ? 2 : widest <= 4 ? 4 : 8;
  const base = items.some((item) => /^0[xb]/i.test(item)) ? '' : 'decimal ';
  return { groups: items.map((item) => hexDigits(Number(item), digits)), what: `a list of ${base}numbers` };
}

/** Nothing if the text is neither a string nor an array. */
export function readLiteral(text: string): Literal | undefined {
  const strings = [...text.matchAll(TOKEN)].filter((match) => match[2]);
  const rest = text.replace(TOKEN, ' ').trim();
  // What the shell leaves of a string in single quotes.
  if (/^(\\x[\da-f]{2}[\s,]*)+$/i.test(rest)) return { groups: pairsOf(rest), what: 'escaped bytes' };
  if (strings.length > 0 && LIST.test(rest))
    throw new InputError('there is both a string and a list; give the one that holds the code');
  if (strings.length > 0) return fromStrings(strings, rest);
  const [, declaration, elements] = /^([\s\S]*)[[{]([^[\]{}]*)[\]}][\s);]*(?:[\w\s]+=\s*\d+;)?$/.exec(rest) ?? [];
  if (elements === undefined) return undefined;
  if (LIST.test(declaration))
    throw new InputError('there is more than one list; join them, or give the one that holds the code');
  return fromArray(declaration, elements);
}
