import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { moduleArguments } from '../../corpora/package.ts';
import { InputError } from '../../corpora/text/errors.ts';
import type { Backend } from '../backend.ts';
import { CommandBackend } from '../protocol/backend.ts';
import { Command } from '../protocol/command.ts';

/** `module:PATH`: an adapter in a process of its own, so that it can exit, hang or print without harm. */
export async function openModule(path: string, name: string): Promise<Backend> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new InputError(`${name}: there is no such file`);
  const command = [process.execPath, ...moduleArguments('bundle/module-host'), resolve(path)];
  return CommandBackend.open(new Command(name, command, true), true);
}
