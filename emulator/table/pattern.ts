/**
 * A pattern lists an encoding's bits from the top, separated by spaces: `0110` is fixed, `(0)(1)` should be so,
 * `Rn:4` is a field and `S` a one-bit field.  A name used twice is one field, with the first part on top.
 * `RdHi:3.1` is a field whose value has a lowest bit, here 1, that the word leaves out.
 */
type Token<P extends string> = P extends `${infer Head} ${infer Rest}` ? Head | Token<Rest> : P;
type FieldName<T extends string> = T extends '' | `${'0' | '1' | '('}${string}`
  ? never
  : T extends `${infer Name}:${string}`
    ? Name
    : T;

/** The fields that a pattern names. */
export type FieldsOf<P extends string> = { readonly [Name in FieldName<Token<P>>]: number };
export type Fields = Readonly<Record<string, number>>;

export interface Slice {
  readonly name: string;
  readonly shift: number;
  readonly width: number;
  /** The bit below it that the word leaves out. */
  readonly implied: number | undefined;
}

export interface Pattern {
  readonly width: number;
  readonly mask: number;
  readonly value: number;
  readonly shouldMask: number;
  readonly shouldValue: number;
  /** The parts of all fields, from the top bit down. */
  readonly slices: readonly Slice[];
}

export function parsePattern(text: string): Pattern {
  let [width, mask, value, shouldMask, shouldValue] = [0, 0, 0, 0, 0];
  const slices: Slice[] = [];
  for (const token of text.trim().split(/ +/).reverse()) {
    const field = /^([A-Za-z]\w*)(?::(\d+)(?:\.([01]))?)?$/.exec(token);
    if (field) {
      const implied = field[3] === undefined ? undefined : Number(field[3]);
      slices.unshift({ name: field[1], shift: width, width: Number(field[2] ?? 1), implied });
      width += slices[0].width;
      continue;
    }
    if (!/^([01]|\([01]\))+$/.test(token)) throw new Error(`bad token "${token}" in pattern "${text}"`);
    for (const digit of (token.match(/\(.\)|./g) ?? []).reverse()) {
      const bit = 1 << width++;
      if (digit.length === 1) mask |= bit;
      else shouldMask |= bit;
      if (digit === '1') value |= bit;
      if (digit === '(1)') shouldValue |= bit;
    }
  }
  return { width, mask, value, shouldMask, shouldValue, slices };
}

export type FieldReader = (word: number) => Fields;

const readers = new Map<string, FieldReader>();

/** Compiled, since an object literal is several times cheaper to make than an object built key by key. */
export function fieldReader({ slices }: Pattern): FieldReader {
  const terms = new Map<string, string>();
  for (const { name, shift, width, implied } of slices) {
    const term = `(${terms.get(name) ?? 0}) << ${width} | word >>> ${shift} & ${(1 << width) - 1}`;
    terms.set(name, implied === undefined ? term : `(${term}) << 1 | ${implied}`);
  }
  const source = `return { ${[...terms].map(([name, term]) => `${name}: ${term}`).join(', ')} };`;
  const reader = readers.get(source) ?? (new Function('word', source) as FieldReader);
  readers.set(source, reader);
  return reader;
}

/** Returns the word with one field replaced. */
export function withField(pattern: Pattern, word: number, name: string, value: number): number {
  let result = word;
  let rest = value;
  for (let i = pattern.slices.length - 1; i >= 0; i--) {
    const slice = pattern.slices[i];
    if (slice.name !== name) continue;
    if (slice.implied !== undefined) rest >>>= 1;
    const mask = ((1 << slice.width) - 1) << slice.shift;
    result = (result & ~mask) | ((rest << slice.shift) & mask);
    rest >>>= slice.width;
  }
  return result;
}
