import { closeSync, openSync, readSync } from 'node:fs';
import { moduleArguments } from '../../../corpora/package.ts';
import { cacheFolder } from '../../tools/find.ts';
import { CAN_CONFINE } from './filter.ts';

function isElf(path: string): boolean {
  const magic = Buffer.alloc(4);
  const file = openSync(path, 'r');
  readSync(file, magic);
  closeSync(file);
  return magic.toString('latin1') === '\x7fELF';
}

/** What to put before a program's command to run it under seccomp, or nothing where that cannot be done. */
export function seccompLauncher(path: string): string[] | undefined {
  // A user's wrapper script may need what the filter forbids. The one around a fetched QEMU does not.
  const fits = isElf(path) || path.startsWith(cacheFolder());
  return CAN_CONFINE && fits ? [process.execPath, ...moduleArguments('bundle/confine')] : undefined;
}
