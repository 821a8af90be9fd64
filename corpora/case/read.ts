import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from '../text/errors.ts';
import { JsonError, JsonScanner } from '../text/json-scanner.ts';
import { KeyError, type KeyPath } from '../text/key-error.ts';
import { MAX_DOCUMENT_CHARACTERS, MAX_LINE_CHARACTERS } from '../text/limits.ts';
import { fileProblem, joinChunks, readChunks, STANDARD_INPUT, storedAs } from '../text/text-file.ts';
import type { ParsedCase } from './case.ts';
import { parseCase } from './parse/case.ts';
import { canonicalKey } from './parse/state.ts';
import { isObject } from './parse/value.ts';
import { BINARY_VECTORS, binaryVectorEntries, jsonVectorEntries, startsVectors } from './vectors/read.ts';

/** A case with its JSON text. `where` is `file:line`. */
export interface CaseEntry {
  where: string;
  parsed: ParsedCase;
  text: string;
}

/** A case, or the reason why a line holds none. */
export type CaseOrError = CaseEntry | { where: string; error: string };

/** The user's own known divergences, which may lie beside their cases. */
export const OWN_KNOWN_FILE = 'armdiff-known.json';

/** And their settings. */
export const CONFIG_FILE = 'armdiff.config.json';

const TOO_LONG = `is longer than the limit of ${MAX_LINE_CHARACTERS >> 20} MiB for one case`;
/** Past this many, more errors say nothing new. */
export const MOST_ERRORS = 100;

function filesAt(path: string): string[] {
  if (path === STANDARD_INPUT) return [path];
  try {
    if (!statSync(storedAs(path)).isDirectory()) return [path];
    if (existsSync(join(path, 'run.json'))) {
      // A known finding expects what the oracle gives, which is known to be wrong.
      return filesAt(join(path, 'findings')).filter((file) => !basename(file).startsWith('known-'));
    }
    return readdirSync(path, { withFileTypes: true })
      .filter(({ name }) => !name.startsWith('.') && !['node_modules', OWN_KNOWN_FILE, CONFIG_FILE].includes(name))
      .filter((entry) => entry.isDirectory() || /\.(jsonl?|ndjson|json\.bin)(\.gz)?$/i.test(entry.name))
      .filter(({ name }) => !name.endsWith('.gz') || !existsSync(join(path, name.slice(0, -3))))
      .map(({ name }) => join(path, name))
      .sort()
      .flatMap(filesAt);
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${path}: ${fileProblem(error)}`);
  }
}

/** The case files that the paths name. A folder gives all below it; a run directory gives its findings, but for known ones. */
export function caseFiles(paths: readonly string[]): string[] {
  return paths.flatMap(filesAt);
}

function occurrences(text: string, character: string, end: number = text.length): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && at < end; at = text.indexOf(character, at + 1)) count++;
  return count;
}

/** How many colons the value's text has if no key came twice; NaN where it has a number that may have been a float. */
function colonsOf(value: Record<string, unknown>, depth: number = 0): number {
  let count = depth === 0 && typeof value.name === 'string' ? occurrences(value.name, ':') : 0;
  for (const key in value) {
    const member = value[key];
    if (typeof member === 'number' && depth > 0) return Number.NaN;
    count += 1 + (depth < 2 && isObject(member) ? colonsOf(member, depth + 1) : 0);
  }
  return count;
}

/** Refuses, with its place, all that JSON.parse refuses or lets by: a repeated key, and `1.0` where bits are meant. */
function scrutinise(text: string): void {
  const scanner = new JsonScanner(text);
  scanner.value((path, _, number) => {
    if (number && /[.e]/i.test(number) && /^[sdq]\d+$/.test(canonicalKey(String(path[1])))) {
      throw new KeyError(path, `${number.slice(0, 40)} is a float; give its bits in hex`);
    }
  });
  if (scanner.peek() !== '') throw scanner.unexpected('the end of the line');
}

/** No real case is as long. Longer text is scanned before it is parsed, since deep nesting is costly to build. */
const SUSPECT_LENGTH = 1 << 16;

function parseJson(text: string): unknown {
  // The decoder's mark for bytes that it could not read. Guessing a code page would garble names for good.
  const garbled = text.indexOf('\ufffd');
  if (garbled >= 0) throw new JsonError(garbled, 'has bytes that are not UTF-8; save the file as UTF-8 or UTF-16');
  if (text.length > SUSPECT_LENGTH) scrutinise(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    value = undefined;
  }
  if (!isObject(value) || colonsOf(value) !== occurrences(text, ':')) scrutinise(text);
  return value;
}

/** Where a key stands in the text, or else the nearest that encloses it. */
function offsetOf(text: string, wanted: KeyPath): number {
  let best = { score: 0, offset: 0 };
  const visit = (path: KeyPath, offset: number): void => {
    if (!path.every((key, i) => canonicalKey(String(key)) === canonicalKey(String(wanted[i])))) return;
    const score = path.length * 2 + (path.at(-1) === wanted[path.length - 1] ? 1 : 0);
    if (score > best.score) best = { score, offset };
  };
  try {
    new JsonScanner(text).value(visit);
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
  }
  return best.offset;
}

function entryOf(file: string, line: number, text: string): CaseOrError {
  if (text.length > MAX_LINE_CHARACTERS) return { where: `${file}:${line}`, error: TOO_LONG };
  try {
    return { where: `${file}:${line}`, parsed: parseCase(parseJson(text)), text };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    let offset = error instanceof JsonError ? error.offset : 0;
    if (error instanceof KeyError && text.includes('\n')) offset = offsetOf(text, error.path);
    return { where: `${file}:${line + occurrences(text, '\n', offset)}`, error: error.message };
  }
}

/** Cases laid out freely: one, an array, or one after another. Broken JSON ends the file, as it has no next line. */
function* documentEntries(file: string, text: string): Generator<CaseOrError> {
  const scanner = new JsonScanner(text);
  let line = 1;
  let counted = 0;
  const lineAt = (offset: number): number => {
    line += occurrences(text.slice(counted, offset), '\n');
    counted = offset;
    return line;
  };
  try {
    while (scanner.peek() !== '') {
      const inArray = scanner.take('[');
      if (inArray && scanner.take(']')) continue;
      do {
        scanner.peek();
        const start = scanner.offset;
        scanner.value();
        yield entryOf(file, lineAt(start), text.slice(start, scanner.offset));
      } while (inArray && scanner.more(']'));
    }
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    yield { where: `${file}:${lineAt(error.offset)}`, error: error.message };
  }
}

/** One case a line, in memory that does not grow with the file. */
function* lineEntries(file: string, chunks: Iterable<string>): Generator<CaseOrError> {
  let line = 1;
  let pending = '';
  let length = 0;
  for (const chunk of chunks) {
    for (const [i, piece] of chunk.split('\n').entries()) {
      if (i > 0) {
        const text = pending.trim();
        if (text !== '') yield entryOf(file, line, text);
        line++;
        pending = '';
        length = 0;
      }
      const wasShort = length <= MAX_LINE_CHARACTERS;
      length += piece.length;
      pending = length > MAX_LINE_CHARACTERS ? '' : pending + piece;
      if (wasShort && length > MAX_LINE_CHARACTERS) yield { where: `${file}:${line}`, error: TOO_LONG };
      if (length > MAX_DOCUMENT_CHARACTERS) throw new InputError(`line ${line} does not end; the rest was not read`);
    }
  }
  if (pending.trim() !== '') yield entryOf(file, line, pending.trim());
}

function* fileEntries(file: string): Generator<CaseOrError> {
  const rest = readChunks(file);
  try {
    if (BINARY_VECTORS.test(file)) return yield* binaryVectorEntries(file);
    const head: string = rest.next().value ?? '';
    const chunks = (function* (): Generator<string> {
      yield head;
      yield* rest;
    })();
    if (startsVectors(head)) return yield* jsonVectorEntries(file, chunks);
    // Whatever a file is called, an array or a brace alone on its line is not one case a line.
    if (/\.json(\.gz)?$/i.test(file) || /^\s*(\[|\{ *\n)/.test(head)) {
      yield* documentEntries(file, joinChunks(chunks, MAX_DOCUMENT_CHARACTERS, '; use .jsonl, one case a line'));
    } else {
      yield* lineEntries(file, chunks);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    yield { where: file, error: error.message };
  } finally {
    rest.return(undefined);
  }
}

/** Every entry of the files in turn. One bad line does not hide the others. */
export function* readEntries(paths: readonly string[]): Generator<CaseOrError> {
  for (const file of caseFiles(paths)) yield* fileEntries(file);
}

export function noCases(paths: readonly string[], cpu?: string): InputError {
  return new InputError(`no cases ${cpu ? `for ${cpu} ` : ''}in ${paths.join(', ')}`);
}

/** All entries of the files, which may be none, or an InputError that lists the bad lines. */
export function readGoodEntries(paths: readonly string[]): CaseEntry[] {
  const entries: CaseEntry[] = [];
  const errors: string[] = [];
  for (const entry of readEntries(paths)) {
    if ('parsed' in entry) entries.push(entry);
    else if (errors.push(`${entry.where}: ${entry.error}`) === MOST_ERRORS) break;
  }
  if (errors.length === MOST_ERRORS) errors.push(`stopped after ${MOST_ERRORS} errors`);
  if (errors.length > 0) throw new InputError(errors.join('\n'));
  return entries;
}

/** At least one entry, or an InputError that lists the bad lines or says that there are no cases. */
export function readCaseEntries(paths: readonly string[]): CaseEntry[] {
  const entries = readGoodEntries(paths);
  if (entries.length === 0) throw noCases(paths);
  return entries;
}

export function readCases(paths: readonly string[]): ParsedCase[] {
  return readCaseEntries(paths).map(({ parsed }) => parsed);
}
