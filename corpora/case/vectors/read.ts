/** Files of SingleStepTests/ARM7TDMI as entries. A vector is named for its file and its place there. */
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { InputError, messageOf } from '../../text/errors.ts';
import { fileProblem, storedAs } from '../../text/text-file.ts';
import type { CaseOrError } from '../read.ts';
import { vectorsIn } from './binary.ts';
import { objectsIn } from './json.ts';
import { parseVector } from './vector.ts';

export { startsVectors } from './json.ts';

export const BINARY_VECTORS = /\.json\.bin(\.gz)?$/i;
const MOST_BYTES = 1 << 30;

function entryOf(file: string, line: number, place: number, read: () => unknown): CaseOrError {
  const where = `${file}:${line}`;
  try {
    return { where, ...parseVector(read(), `${basename(file).replace(/\.json.*/i, '')} #${place}`) };
  } catch (error) {
    if (!(error instanceof InputError || error instanceof SyntaxError)) throw error;
    return {
      where,
      error: `vector ${place} ${error instanceof SyntaxError ? 'is not JSON: ' : ''}${messageOf(error)}`,
    };
  }
}

export function* jsonVectorEntries(file: string, chunks: Iterable<string>): Generator<CaseOrError> {
  let place = 0;
  for (const { text, line } of objectsIn(chunks)) yield entryOf(file, line, ++place, () => JSON.parse(text));
}

function bytesOf(file: string): Buffer {
  try {
    const bytes = readFileSync(storedAs(file));
    return bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzipSync(bytes, { maxOutputLength: MOST_BYTES }) : bytes;
  } catch (error) {
    throw new InputError(fileProblem(error));
  }
}

/** The place of a vector stands for its line. */
export function* binaryVectorEntries(file: string): Generator<CaseOrError> {
  let place = 0;
  for (const vector of vectorsIn(bytesOf(file))) yield entryOf(file, ++place, place, () => vector);
}
