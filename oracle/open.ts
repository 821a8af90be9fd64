import { InputError } from '../corpora/text/errors.ts';
import { suggestion } from '../corpora/text/suggest.ts';
import type { Backend } from './backend.ts';
import { CoreBackend } from './core/backend.ts';

/** By name. A name that ends in a colon takes the rest of the text as its argument. Each loads on demand. */
const OPENERS: Record<string, (argument: string, name: string) => Promise<Backend>> = {
  core: async () => new CoreBackend(),
  qemu: async () => (await import('./qemu/backend.ts')).openQemu(),
  unicorn: async () => (await import('./unicorn/backend.ts')).openUnicorn(),
  'module:': async (...words) => (await import('./module/backend.ts')).openModule(...words),
  'cmd:': async (...words) => (await import('./protocol/backend.ts')).openCommand(...words),
  'gdb:': async (...words) => (await import('./gdb/backend.ts')).openGdb(...words),
  'runner:': async (...words) => (await import('./runner/linux/command.ts')).openRunner(...words),
};

/** Stands for an oracle that the user did not name: QEMU, or where that is missing the core. */
export const DEFAULT_ORACLE = 'the default oracle';

/** Opens a backend by its name on the command line, such as `qemu` or `cmd:./emulator --serve`. */
export async function openBackend(name: string): Promise<Backend> {
  if (name === DEFAULT_ORACLE) return (await import('./qemu/or-core.ts')).openQemuOrCore();
  const kind = /^[^:]*:?/.exec(name)?.[0] ?? '';
  if (!Object.hasOwn(OPENERS, kind)) {
    const kinds = Object.keys(OPENERS);
    throw new InputError(`unknown backend "${name}" (there are ${kinds.join(', ')})${suggestion(kind, kinds)}`);
  }
  const argument = name.slice(kind.length);
  if (kind.endsWith(':') && argument.trim() === '')
    throw new InputError(`backend "${name}" needs more after the colon`);
  return OPENERS[kind](argument, name);
}

/** Splits `qemu,unicorn`. A comma that no backend's name follows is part of a command. */
export function splitBackends(list: string): string[] {
  const starts = Object.keys(OPENERS).map((kind) => (kind.endsWith(':') ? kind : `${kind}(?:,|$)`));
  return list.split(list.includes(':') ? new RegExp(`,(?=${starts.join('|')})`) : ',');
}
