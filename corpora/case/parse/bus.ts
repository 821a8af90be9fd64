import { KeyError, type KeyPath, quote } from '../../text/key-error.ts';
import { type Bus, type BusKey, type Cycles, MARK_NAMES, MAX_ACCESSES, marksClash, SIZE, WRITES } from '../bus.ts';
import { readInteger, readPlainHex } from './value.ts';

const MARKS_BY_NAME = new Map(Object.entries(MARK_NAMES).map(([name, mark]) => [name.toLowerCase(), mark]));
const scratch = new Int32Array(1);

function parseAccess(text: unknown, path: KeyPath): [address: number, flags: number] {
  const [direction, size, address, ...marks] = typeof text === 'string' ? text.trim().toLowerCase().split(/\s+/) : [];
  if ((direction !== 'read' && direction !== 'write') || !/^\d+$/.test(size) || address === undefined) {
    throw new KeyError(path, `${quote(text)} is not an access; write one such as "read 4 0x20020000"`);
  }
  if (+size < 1 || +size > SIZE) throw new KeyError(path, `${quote(text)}: the size must be 1 to ${SIZE} bytes`);
  if (!readPlainHex(address, 1, scratch)) readInteger(address, 32, scratch, path);
  let flags = +size | (direction === 'write' ? WRITES : 0);
  for (const name of marks) {
    const mark = MARKS_BY_NAME.get(name);
    if (!mark || marksClash(flags, mark)) {
      throw new KeyError(path, `${quote(text)}: after the address may come N or S, and locked or unlocked`);
    }
    flags |= mark;
  }
  return [scratch[0], flags];
}

/** A list of accesses, or one text with commas between them. */
export function parseAccesses(value: unknown, path: KeyPath): number[] {
  if (typeof value === 'string' && /^\s*(none)?\s*$/i.test(value)) return [];
  const texts = typeof value === 'string' ? value.split(',') : value;
  if (!Array.isArray(texts)) throw new KeyError(path, `must be a list such as ["read 4 0x20020000"]`);
  return texts.slice(0, MAX_ACCESSES).flatMap((text) => parseAccess(text, path));
}

/** A total, or a text such as "2S + 1N". */
export function parseCycles(value: unknown, path: KeyPath): Cycles {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim().toUpperCase() : '';
  if (/^(\d{1,9}|0X[\dA-F]{1,7})$/.test(text)) return [Number(text)];
  const terms = text.split(/\s*\+\s*|\s+/).map((term) => /^(\d{1,8})([NSI])$/.exec(term));
  const amounts = new Map(terms.map((term) => [term?.[2], Number(term?.[1])]));
  if (amounts.has(undefined) || amounts.size < terms.length) {
    throw new KeyError(path, `${quote(value)} is not a count of cycles; write one such as 3 or "1N 1S 1I"`);
  }
  const [n, s, i] = [...'NSI'].map((type) => amounts.get(type) ?? 0);
  return [n + s + i, n, s, i];
}

/** The bus with one more of its keys. */
export function withBusKey(bus: Bus | undefined, key: BusKey, value: unknown, path: KeyPath): Bus {
  if (path[0] === 'initial') throw new KeyError(path, 'belongs in "expected"');
  if (bus?.[key]) throw new KeyError(path, 'is given twice');
  return { ...bus, [key]: key === 'accesses' ? parseAccesses(value, path) : parseCycles(value, path) };
}
