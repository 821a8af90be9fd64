import { InputError } from './errors.ts';
import { KeyError, type KeyPath, quote } from './key-error.ts';
import { MAX_NESTING } from './limits.ts';

/** Text that is not JSON, with the offset at which it stops being so. */
export class JsonError extends InputError {
  readonly offset: number;

  constructor(offset: number, message: string) {
    super(message);
    this.offset = offset;
  }
}

/** Called for each value with where its key, or else the value itself, starts. `number` is a number's own text. */
export type Visitor = (path: KeyPath, offset: number, number: string | undefined) => void;

const SPACE = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])/y;
const WORD = /true|false|null/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them in strings
const PLAIN = /[^"\\\x00-\x1f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

const ADVICE: readonly [RegExp, string][] = [
  [/^['‘’“”]/, 'JSON strings take straight double quotes'],
  [/^(\/[/*]|#)/, 'JSON has no comments'],
  [/^\\/, 'in a path, write / or two backslashes for each backslash'],
  [/^-?0[xb\d]/i, 'put it in double quotes'],
];

/** Walks JSON text for what JSON.parse does not tell: where each value is, and which keys come twice. */
export class JsonScanner {
  offset = 0;
  private readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  /** The next character that is not white space, or '' at the end. */
  peek(): string {
    this.match(SPACE);
    return this.text.charAt(this.offset);
  }

  take(character: string): boolean {
    const found = this.peek() === character;
    if (found) this.offset++;
    return found;
  }

  /** After a member: whether another follows before `close`. */
  more(close: string): boolean {
    if (this.take(close)) return false;
    const comma = this.offset;
    if (!this.take(',')) throw this.unexpected(`"," or "${close}"`);
    if (this.peek() === close) throw new JsonError(comma, `not JSON: remove the comma before "${close}"`);
    return true;
  }

  unexpected(wanted: string): JsonError {
    const rest = this.text.slice(this.offset, this.offset + 20).split('\n')[0];
    if (this.offset >= this.text.length) {
      return new JsonError(this.text.trimEnd().length, `not JSON: it ends where ${wanted} should follow`);
    }
    const advice = ADVICE.find(([pattern]) => pattern.test(rest))?.[1];
    return new JsonError(this.offset, `not JSON: expected ${wanted} at ${quote(rest)}${advice ? `; ${advice}` : ''}`);
  }

  /** Passes one value. With a visitor it also refuses a key that comes twice. */
  value(visit?: Visitor, path: KeyPath = [], keyOffset?: number): void {
    const first = this.peek();
    const start = this.offset;
    if (path.length > MAX_NESTING) throw new JsonError(start, `nested deeper than the limit of ${MAX_NESTING}`);
    const number = this.match(NUMBER) ? this.text.slice(start, this.offset) : undefined;
    visit?.(path, keyOffset ?? start, number);
    if (number !== undefined || this.match(WORD)) return;
    if (first === '"') this.string();
    else if (this.take('{')) this.members(visit, path);
    else if (!this.take('[')) throw this.unexpected('a value');
    else for (let i = 0; i === 0 ? !this.take(']') : this.more(']'); i++) this.value(visit, [...path, i]);
  }

  private members(visit: Visitor | undefined, path: KeyPath): void {
    const seen = new Set<string>();
    for (let i = 0; i === 0 ? !this.take('}') : this.more('}'); i++) {
      if (this.peek() !== '"') throw this.unexpected('a key in double quotes');
      const start = this.offset;
      this.string();
      const key: string = visit ? JSON.parse(this.text.slice(start, this.offset)) : '';
      if (visit && seen.has(key)) throw new JsonError(start, new KeyError([...path, key], 'is given twice').message);
      seen.add(key);
      if (!this.take(':')) throw this.unexpected('":"');
      this.value(visit, [...path, key], start);
    }
  }

  private string(): void {
    this.offset++;
    do this.match(PLAIN);
    while (this.match(ESCAPE));
    if (this.text[this.offset] !== '"') throw this.unexpected('a closing quote');
    this.offset++;
  }

  private match(pattern: RegExp): boolean {
    pattern.lastIndex = this.offset;
    const found = pattern.test(this.text);
    if (found) this.offset = pattern.lastIndex;
    return found;
  }
}
