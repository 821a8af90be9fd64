import { InputError } from '../../../../corpora/text/errors.ts';

export const LARGEST_FILE = 64 << 20;

export function check(holds: boolean, problem: string): void {
  if (!holds) throw new InputError(problem);
}

export function part(file: Buffer, offset: number, size: number, what: string): Buffer {
  check(size === 0 || offset + size <= file.length, `${what} runs past the end of the file`);
  return file.subarray(offset, offset + size);
}
