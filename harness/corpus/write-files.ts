import { existsSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { InputError } from '../../corpora/text/errors.ts';
import { makeFolder } from '../../corpora/text/folder.ts';
import { tryLock } from '../../corpora/text/lock.ts';
import { fileProblem } from '../../corpora/text/text-file.ts';

type Pieces = Iterable<string> | AsyncIterable<string>;

function isFileError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error;
}

/** Replaces a file by text that comes piece by piece. If anything fails, the old file stays. Links and modes last. */
export async function replaceFile(file: string, pieces: Pieces): Promise<void> {
  let temporary: string | undefined;
  try {
    const old = statSync(file, { throwIfNoEntry: false });
    // A device or a pipe is written to, not replaced.
    if (old && !old.isFile()) return await writeFile(file, pieces);
    const real = old ? realpathSync(file) : file;
    makeFolder(dirname(real));
    temporary = `${real}.${process.pid}.tmp`;
    await writeFile(temporary, pieces, { mode: old?.mode, flush: true });
    renameSync(temporary, real);
  } catch (error) {
    if (temporary && existsSync(temporary)) rmSync(temporary);
    throw isFileError(error) ? new InputError(`${file}: ${fileProblem(error)}`) : error;
  }
}

async function* laidOut(cases: Pieces, asArray: boolean): AsyncGenerator<string> {
  let before = '[\n';
  for await (const text of cases) {
    const line = text.includes('\n') ? JSON.stringify(JSON.parse(text)) : text;
    yield asArray ? `${before}${line}` : `${line}\n`;
    before = ',\n';
  }
  if (asArray) yield before === '[\n' ? '[]\n' : '\n]\n';
}

/** Writes cases, given as JSON text, one a line: to a file, as an array if it is a `.json`, or to standard output. */
export async function writeCases(file: string | undefined, cases: Pieces): Promise<void> {
  if (file !== undefined) return replaceFile(file, laidOut(cases, /\.json$/i.test(file)));
  for await (const line of laidOut(cases, false)) process.stdout.write(line);
}

const LOCK = { tries: 200, waitMs: 50 };

/** Reads and rewrites a file while no other armdiff does, so that neither loses the other's change. */
export async function whileLocked<T>(file: string, work: () => Promise<T>): Promise<T> {
  let unlock: (() => void) | undefined;
  for (let tries = 0; ; tries++) {
    try {
      makeFolder(dirname(file));
      unlock = tryLock(`${file}.lock`, { temporary: true });
    } catch (error) {
      throw new InputError(`${file}: ${fileProblem(error)}`);
    }
    if (unlock) break;
    if (tries === LOCK.tries)
      throw new InputError(`${file} is being changed by another armdiff, which is still running`);
    await setTimeout(LOCK.waitMs);
  }
  try {
    return await work();
  } finally {
    unlock();
  }
}
