import { closeSync, ftruncateSync, openSync } from 'node:fs';
import { BackendError } from '../../corpora/text/errors.ts';
import { fileProblem } from '../../corpora/text/text-file.ts';

/** Makes the file that an emulator maps as its RAM, and returns its descriptor. */
export function openRamFile(path: string, bytes: number): number {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'wx+', 0o600);
    ftruncateSync(descriptor, bytes);
    return descriptor;
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    throw new BackendError(`QEMU's RAM needs a temporary file of ${bytes >> 20} MiB, ${path}: ${fileProblem(error)}`);
  }
}
