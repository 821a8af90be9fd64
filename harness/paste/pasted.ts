import { statSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { InputError } from '../../corpora/text/errors.ts';
import { readText, STANDARD_INPUT } from '../../corpora/text/text-file.ts';
import { list } from '../../reports/view/words.ts';

/** Text that came with an option: its value, or the file that it names. */
export interface Pasted {
  /** The file's name, or the option's. */
  readonly name: string;
  readonly lines: readonly string[];
  readonly isFile: boolean;
}

const MAX_CHARACTERS = 1 << 20;
const MAX_LINE = 20_000;
const LINES_NAMED = 8;

/** Undoes what web pages, word processors and terminals do to text. */
function plain(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/\p{Zs}/gu, ' ')
    .replace(/\p{Cf}/gu, '')
    .replace(/[‘’]/g, "'")
    .replace(/[“”]/g, '"')
    .replace(/[−–]/g, '-')
    .replace(/^ *```\w*$/gm, '');
}

function namesFile(value: string): boolean {
  if (value === STANDARD_INPUT || /^\S*\w\.(s|asm|txt|lst|log)$/i.test(value)) return true;
  try {
    return !statSync(value).isDirectory();
  } catch {
    return false;
  }
}

export function errorAt({ name, lines }: Pasted, line: number, message: string): InputError {
  return new InputError(`${name}:${line}: ${message}\n    ${lines[line - 1].trim().slice(0, 200)}`);
}

/** Such as "lines 1 and 5 passed over", for those that hold text and are not `used`. */
export function passedOver({ lines }: Pasted, used: readonly { readonly line: number }[]): string[] {
  const taken = new Set(used.map(({ line }) => line));
  const passed = lines.flatMap((text, i) => (text.trim() === '' || taken.has(i + 1) ? [] : `${i + 1}`));
  return passed.length === 0
    ? []
    : [`${passed.length > 1 ? 'lines' : 'line'} ${list(passed, LINES_NAMED)} passed over`];
}

/** It can be read only once, and is looked at twice. */
let standardInput: string | undefined;

function textOf(file: string): string {
  if (file !== STANDARD_INPUT) return readText(file, MAX_CHARACTERS);
  standardInput ??= readText(file, MAX_CHARACTERS);
  return standardInput;
}

export function readPasted(option: string, value: string): Pasted {
  const isFile = namesFile(value);
  const lines = plain(isFile ? textOf(value) : value).split(/\r\n?|\n/);
  const pasted = { name: isFile ? value : option, lines, isFile };
  const long = lines.findIndex((line) => line.length > MAX_LINE);
  if (long >= 0) throw errorAt(pasted, long + 1, `longer than the limit of ${MAX_LINE} characters`);
  return pasted;
}
