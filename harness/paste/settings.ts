import type { StateText } from '../../corpora/case/case.ts';
import { formatMemory, formatValue } from '../../corpora/case/format.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import { canonicalKey, parseState } from '../../corpora/case/parse/state.ts';
import { readInteger } from '../../corpora/case/parse/value.ts';
import { rangesOf, readByte, writeByte } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME, keysOf } from '../../corpora/case/state-keys.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { hex, hexDigits } from '../../corpora/text/hex.ts';
import { KeyError, quote } from '../../corpora/text/key-error.ts';
import { lowestSetBit } from '../../emulator/bits.ts';
import { CONVERTED_HALF, DOUBLE, FPConvert } from '../../emulator/float/index.ts';
import type { Profile } from '../../emulator/profile.ts';
import { APSR_BITS, USER_WORDS } from '../../emulator/state.ts';
import { resetFpscr } from '../../emulator/vfp/fpscr.ts';
import { type Flag, flagsOf } from '../../reports/view/flags.ts';
import { xpsrSettings } from './registers.ts';

const FLOAT = /^[+-]?(inf(inity)?|[qs]?nan|(\d+\.\d*|\.\d+|\d+(?=[ef]))(e[+-]?\d+)?f?)$/i;
const FRACTION_BITS: Record<number, bigint> = { 16: 10n, 32: 23n, 64: 52n };

function refuse(reason: string): KeyError {
  return new KeyError([], reason);
}

function integerBits(text: string, width: number): bigint {
  const words = new Int32Array(4);
  readInteger(text, width, words, []);
  return words.reduceRight((bits, word) => (bits << 32n) | BigInt(word >>> 0), 0n);
}

/** The nearest float of the width, as its bits. */
function floatBits(text: string, width: number): bigint {
  const fraction = FRACTION_BITS[width];
  const sign = 1n << BigInt(width - 1);
  const infinity = sign - (1n << fraction);
  const magnitude = text.replace(/^[+-]/, '').toLowerCase();
  let bits = infinity;
  if (magnitude.endsWith('nan')) {
    bits |= magnitude === 'snan' ? 1n : 1n << (fraction - 1n);
  } else if (!magnitude.startsWith('inf')) {
    const view = new DataView(new ArrayBuffer(8));
    view[width === 32 ? 'setFloat32' : 'setFloat64'](0, Number.parseFloat(magnitude));
    const half = (): number => FPConvert({ fpscr: 0 }, DOUBLE, CONVERTED_HALF, view.getInt32(0), view.getInt32(4));
    bits = width === 64 ? view.getBigUint64(0) : BigInt(width === 32 ? view.getUint32(0) : half());
    if (bits === infinity) throw refuse(`${text} is too large for ${width} bits; write inf if that is meant`);
  }
  return text.startsWith('-') ? bits | sign : bits;
}

/** A vector register's bits: an integer, one float, or with a type such as `f32` its lanes from the lowest up. */
function vectorBits({ name, size }: StateKey, type: string | undefined, text: string): bigint {
  const width = size * 32;
  if (type === undefined) {
    if (!FLOAT.test(text)) return integerBits(text, width);
    if (width > 64) throw refuse(`give floats by lane, as ${name}.f32=1.5,2.0`);
    return floatBits(text, width);
  }
  const laneWidth = Number(/^(?:[isu](?=8)|[isuf](?!8))(8|16|32|64)$/.exec(type)?.[1]);
  if (!laneWidth) throw refuse(`${quote(type)} is not a lane type: i8, i16, i32, i64, f16, f32 or f64`);
  const lanes = text.split(',').map((lane) => lane.trim());
  if (lanes.length * laneWidth > width) throw refuse(`${name} has no room for ${lanes.length} ${type}`);
  return lanes.reduceRight((bits, lane) => {
    const isFloat = type[0] === 'f' && (FLOAT.test(lane) || /^[+-]?\d+$/.test(lane));
    return (bits << BigInt(laneWidth)) | (isFloat ? floatBits : integerBits)(lane, laneWidth);
  }, 0n);
}

/** S, D and Q registers overlap, so they are all kept as D registers. */
function withVector(initial: StateText, key: StateKey, bits: bigint, profile: Profile): StateText {
  const given = parseState({ [key.name]: `0x${bits.toString(16)}` }, 'initial', profile).state.words;
  const { words } = parseState(initial, 'initial').state;
  words.set(given.subarray(key.word, key.word + key.size), key.word);
  const overlapping = keysOf(profile, USER_WORDS).filter(
    ({ word, size }) => word < key.word + key.size && key.word < word + size,
  );
  return { ...initial, ...Object.fromEntries(overlapping.map((d) => [d.name, formatValue(d, words)])) };
}

/** Bare hex digits are bytes in address order, as in a case file; a number with `0x` is one little-endian word. */
function withMemory(initial: StateText, address: string, text: string): StateText {
  const bytes = /^0x[\da-f_]+$/i.test(text)
    ? Buffer.from(hexDigits(Number(integerBits(text, 32))), 'hex')
        .reverse()
        .toString('hex')
    : text;
  const given = parseState({ memory: { [address]: bytes } }, 'initial');
  const { state } = parseState(initial, 'initial');
  for (const { address: start, size } of given.ranges) {
    for (let at = start; at < start + size; at++) writeByte(state, at, readByte(given.state, at));
  }
  return { ...initial, memory: formatMemory(state, rangesOf(state)) };
}

const NZCV: Flag = { name: 'NZCV', mask: 0xf0000000 | 0, show: (value) => (value >>> 28).toString(2).padStart(4, '0') };

/** `C` is the APSR's; `FZ` and `fpscr.C` are the FPSCR's. */
function flagNamed(name: string, profile: Profile): { register: string; flag: Flag } | undefined {
  const [bare, qualifier] = name.split('.').reverse();
  for (const register of qualifier === undefined ? ['apsr', 'fpscr'] : [qualifier]) {
    if (!KEYS_BY_NAME.has(register)) continue;
    const flags = [...flagsOf(register, profile), ...(/^(apsr|fpscr)$/.test(register) ? [NZCV] : [])];
    const flag = flags.find((candidate) => candidate.name.toLowerCase() === bare);
    if (flag) return { register, flag };
  }
  return undefined;
}

/** A value may be spelled as results show it, such as `0011` for GE or `RZ` for RMode. */
function withFlag(old: number, { mask, show }: Flag, text: string): number {
  const shift = lowestSetBit(mask);
  const width = 32 - Math.clz32(mask) - shift;
  const values = Array.from({ length: 2 ** Math.min(width, 5) }, (_, value) => value);
  const value = values.find((v) => show(v << shift).toLowerCase() === text.toLowerCase()) ?? integerBits(text, width);
  return (old & ~mask) | ((Number(value) << shift) & mask);
}

function applied(initial: StateText, name: string, text: string, profile: Profile): StateText {
  if (name === 'xpsr') {
    if (profile.kind !== 'M') throw refuse(`${profile.name} has no xPSR; give a Cortex-M as --cpu`);
    return applySettings(initial, xpsrSettings(Number(integerBits(text, 32))), profile);
  }
  const address = /^(?:mem(?:ory)?)?\[(.+)\]$|^(0x.+)$/.exec(name);
  if (address) return withMemory(initial, address[1] ?? address[2], text);
  const [register, type] = name.split('.');
  const vector = KEYS_BY_NAME.get(register);
  if (vector?.kind === 'vector') return withVector(initial, vector, vectorBits(vector, type, text), profile);
  const named = KEYS_BY_NAME.has(name) ? undefined : flagNamed(name, profile);
  // A whole CPSR has the flags too.
  if (named?.register === 'apsr' && initial.cpsr) {
    const cpsr = withFlag(Number(initial.cpsr), named.flag, text);
    return { ...initial, cpsr: hex(cpsr), apsr: hex(cpsr & APSR_BITS) };
  }
  const fallback = named?.register === 'fpscr' ? resetFpscr(profile) : 0;
  const value = named ? hex(withFlag(Number(initial[named.register] ?? fallback), named.flag, text)) : text;
  const { keys, state } = parseState({ [named?.register ?? name]: value }, 'initial', profile);
  return { ...initial, [keys[0].name]: formatValue(keys[0], state.words) };
}

function split(settings: readonly string[]): string[] {
  return settings.flatMap((setting) =>
    setting
      .trim()
      .replace(/\s*=\s*/g, '=')
      .split(/[\s,;]+(?=[^\s,;=]+=)/),
  );
}

/** A note for each number that has the length of a word in hex, but is decimal. */
export function decimalNotes(settings: readonly string[]): string[] {
  return split(settings).flatMap((setting) => {
    const [, name, digits] = /^([^[=]+)=([1-9]\d{7})$/.exec(setting) ?? [];
    return name && !/^(0x|mem)/i.test(name)
      ? `Read ${setting} as decimal, which is ${hex(Number(digits))}. For hex write 0x${digits}.`
      : [];
  });
}

/** Applies `--set` to a state in the form that armdiff writes. A later setting goes over an earlier one. */
export function applySettings(initial: StateText, settings: readonly string[], profile: Profile): StateText {
  return split(settings).reduce((state, setting) => {
    try {
      const [, name, text] = /^([^=]+)=(.+)$/s.exec(setting) ?? [];
      if (!name) throw refuse('must be KEY=VALUE, such as r1=0x5, C=1, s0=1.5 or [0x20020000]=78563412');
      if (canonicalKey(name) === 'memory') throw refuse('name the address, as in [0x20020000]=78563412');
      return applied(state, canonicalKey(name.replace(/^\s*\$/, '')), text.trim(), profile);
    } catch (error) {
      throw error instanceof KeyError ? new InputError(`--set ${quote(setting)}: ${error.reason}`) : error;
    }
  }, initial);
}
