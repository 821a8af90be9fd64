/** Names for parts of a state, down to single bits: what `--ignore` and a known divergence's `bits` take. */
import { z } from 'zod';
import { AHP, DN, DZC, FZ, FZ16, IDC, IOC, IXC, OFC, QC, RMODE, UFC } from '../../emulator/float/index.ts';
import { APSR, FPSCR, PRIVILEGED_WORDS } from '../../emulator/state.ts';
import { A_BIT, CPSR, DIT_BIT, F_BIT, I_BIT, IL_BIT, PAN_BIT, SSBS_BIT } from '../../emulator/system/registers.ts';
import { isBusKey } from '../case/bus.ts';
import { canonicalKey } from '../case/parse/state.ts';
import { KEYS_BY_NAME } from '../case/state-keys.ts';
import { InputError } from '../text/errors.ts';
import { parsedBy } from '../text/json-file.ts';
import { quote } from '../text/key-error.ts';
import { suggestion } from '../text/suggest.ts';

interface Place {
  readonly word: number;
  readonly bits: number;
  readonly size?: number;
}

function register(name: string, word: number, fields: Record<string, number>): [string, Place][] {
  return Object.entries(fields).map(([field, bits]) => [`${name}.${field}`, { word, bits }]);
}

const NZCV = { NZCV: 15 << 28, N: 1 << 31, Z: 1 << 30, C: 1 << 29, V: 1 << 28 };
const CONTROLS = { AHP, DN, FZ, RMode: RMODE, Stride: 3 << 20, FZ16, Len: 7 << 16 };

/** The names of the FPSCR flags that stay set once they are. */
export const CUMULATIVE_FLAG = /^FPSCR\.(QC|I[DXO]C|[UO]FC|DZC)$/;

/** The FPSCR bits that steer arithmetic. */
export const FPSCR_CONTROLS: number = Object.values(CONTROLS).reduce((all, bits) => all | bits);

/** The fields of the status registers, by the manual's names. A field comes before its parts. */
export const NAMED_BITS: Readonly<Record<string, Place>> = Object.fromEntries([
  ...register('APSR', APSR, { ...NZCV, Q: 1 << 27, GE: 15 << 16 }),
  ...register('FPSCR', FPSCR, { ...NZCV, QC, ...CONTROLS, IDC, IXC, UFC, OFC, DZC, IOC }),
  ...register('CPSR', CPSR, { SSBS: SSBS_BIT, PAN: PAN_BIT, DIT: DIT_BIT, IL: IL_BIT, A: A_BIT, I: I_BIT, F: F_BIT }),
]);

export interface Bits {
  /** Each spelled one way, and once. */
  readonly names: readonly string[];
  /** By word of the state record. */
  readonly mask: Int32Array;
  readonly memory: boolean;
}

/** The flags also go by the registers that hold them. */
function fieldName(typed: string): string | undefined {
  const wanted = [typed, typed.replace(/^[cx]psr\./, 'apsr.')];
  return Object.keys(NAMED_BITS).find((name) => wanted.includes(name.toLowerCase()));
}

function keyPlace(typed: string, whole: string): Place {
  const key = KEYS_BY_NAME.get(canonicalKey(typed));
  if (key?.name === 'outcome')
    throw new InputError('the outcome is always compared; an adapter names outcomes in "lacks"');
  if (key) return key;
  const fields = Object.keys(NAMED_BITS);
  const bare = fields.filter((name) => name.toLowerCase().endsWith(`.${typed}`));
  const near =
    bare.length > 0
      ? `; did you mean ${bare.join(', ')}?`
      : suggestion(typed, [...fields, ...KEYS_BY_NAME.keys(), 'memory']);
  throw new InputError(`${quote(whole)} is no register or field${near}`);
}

function placesOf(text: string): [name: string, places: Place[]] {
  const typed = text.trim().toLowerCase();
  if (typed === 'memory' || isBusKey(typed)) return [typed, []];
  const field = fieldName(typed);
  if (field) return [field, [NAMED_BITS[field]]];
  const [, prefix, first, last] = /^([rsdq])(\d{1,2})-\1?(\d{1,2})$/.exec(typed) ?? [];
  if (prefix) {
    if (+first > +last) throw new InputError(`${quote(text)} runs backwards`);
    const places = Array.from({ length: +last - +first + 1 }, (_, i) => keyPlace(`${prefix}${+first + i}`, text));
    return [`${prefix}${first}-${prefix}${last}`, places];
  }
  const [, name = typed, digits] = /^(\w+):0x([\da-f]{1,8})$/.exec(typed) ?? [];
  const { word, bits, size } = keyPlace(name, text);
  if (digits === undefined) return [canonicalKey(name), [{ word, bits, size }]];
  const mask = Number.parseInt(digits, 16) | 0;
  if (size !== 1) throw new InputError(`${quote(text)}: only a 32-bit register takes a mask`);
  if (mask === 0 || mask & ~bits) throw new InputError(`${quote(text)}: the mask must name bits that ${name} has`);
  return [`${canonicalKey(name)}:0x${(mask >>> 0).toString(16)}`, [{ word, bits: mask }]];
}

/** Reads names such as `FPSCR.IDC`, `d16`, `d16-d31`, `cpsr:0x100` and `memory`. */
export function parseBits(texts: readonly string[]): Bits {
  const mask = new Int32Array(PRIVILEGED_WORDS);
  const names = new Set<string>();
  for (const [name, places] of texts.map(placesOf)) {
    names.add(name);
    for (const { word, bits, size = 1 } of places) for (let i = word; i < word + size; i++) mask[i] |= bits;
  }
  return { names: [...names], mask, memory: names.has('memory') };
}

/** The shortest names for some bits of a 32-bit key. */
export function namesOfBits(key: string, bits: number): string[] {
  const names: string[] = [];
  let rest = bits | 0;
  for (const [name, field] of Object.entries(NAMED_BITS)) {
    if (!name.toLowerCase().startsWith(`${key}.`) || (rest & field.bits) !== field.bits) continue;
    names.push(name);
    rest &= ~field.bits;
  }
  return rest === 0 ? names : [...names, `${key}:0x${(rest >>> 0).toString(16)}`];
}

export const bitsSchema: z.ZodType<string[]> = z.array(z.string().superRefine(parsedBy(placesOf)));
