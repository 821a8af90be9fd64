import { isObject } from '../../corpora/case/parse/state.ts';
import { parseRam } from '../../corpora/case/ram.ts';
import { SHAPE_NAMES } from '../../corpora/case/stream-shapes.ts';
import { parseBits } from '../../corpora/known/bits.ts';
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import { suggestion } from '../../corpora/text/suggest.ts';
import { ALL_CPU_NAMES } from '../../emulator/profile.ts';
import { NEEDS } from '../../emulator/system/m/needs.ts';
import { checkLacks } from '../lacks.ts';
import type { Greeting } from './description.ts';
import { parseLine } from './lines.ts';

const MOST_RUNS = 1000;

function checkList(value: unknown, path: string, allowed?: readonly string[]): void {
  if (value === undefined) return;
  if (!Array.isArray(value)) throw new InputError(`${path}: must be a list`);
  for (const item of value) {
    if (typeof item !== 'string') throw new InputError(`${path}: must be a list of strings`);
    if (!allowed || allowed.includes(item)) continue;
    throw new InputError(`${path}: "${item}" is not one of ${allowed.join(', ')}${suggestion(item, allowed)}`);
  }
}

function within(path: string, read: () => unknown): void {
  try {
    read();
  } catch (error) {
    throw new InputError(`${path}: ${messageOf(error)}`);
  }
}

export function parseGreeting(line: string): Greeting {
  const { backend } = parseLine(line) as { backend: unknown };
  if (!isObject(backend)) throw new InputError('backend: must be an object');
  for (const key of ['name', 'version']) {
    if (typeof (backend[key] ?? '') !== 'string') throw new InputError(`${key}: must be a string`);
  }
  checkList(backend.cpus, 'cpus', ALL_CPU_NAMES);
  checkList(backend.lacks, 'lacks');
  checkList(backend.has, 'has', NEEDS);
  checkList(backend.ignore, 'ignore');
  const { shapes = {} } = backend;
  if (!isObject(shapes) || Object.values(shapes).some((wanted) => typeof wanted !== 'boolean'))
    throw new InputError('shapes: must map names to true or false');
  checkList(Object.keys(shapes), 'shapes', SHAPE_NAMES);
  const { lacks = [], ignore = [], ram, runs = 1 } = backend as Greeting;
  if (!Number.isInteger(runs) || runs < 1 || runs > MOST_RUNS)
    throw new InputError(`runs: must be a whole number from 1 to ${MOST_RUNS}`);
  checkLacks(lacks);
  within('ignore', () => parseBits(ignore));
  if (ram !== undefined) within('ram', () => parseRam(ram));
  return backend;
}
