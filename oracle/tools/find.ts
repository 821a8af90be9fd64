import { accessSync, constants, statSync } from 'node:fs';
import { homedir, machine } from 'node:os';
import { basename, delimiter, isAbsolute, join, resolve } from 'node:path';
import { execaSync } from 'execa';
import { BackendError } from '../../corpora/text/errors.ts';
import { CATALOGUE, type Tool, type ToolEntry } from './catalogue.ts';
import { thisHost } from './host.ts';

export interface Found {
  readonly path: string;
  readonly source: 'setting' | 'system' | 'cache';
}

/** Where fetched tools are kept, one folder each. */
export function cacheFolder(): string {
  const { ARMDIFF_CACHE, XDG_CACHE_HOME = '' } = process.env;
  const root =
    ARMDIFF_CACHE || join(isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), '.cache'), 'armdiff');
  return resolve(root, thisHost().release);
}

function isUsable(path: string, kind: ToolEntry['kind']): boolean {
  try {
    accessSync(path, kind === 'program' ? constants.X_OK : constants.R_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function foldersIn(variable: string): string[] {
  return (process.env[variable] ?? '').split(delimiter).filter(Boolean);
}

/** The files by this name that the system would look at, in its order. */
function* candidates(name: string, kind: ToolEntry['kind']): Generator<string> {
  const windows = process.platform === 'win32';
  if (kind === 'program' || windows) {
    // QEMU's installer for Windows leaves PATH alone.
    const installed = windows ? foldersIn('ProgramFiles').map((folder) => join(folder, 'qemu')) : [];
    for (const folder of [...foldersIn('PATH'), ...installed]) {
      if (windows) yield resolve(folder, `${name}.exe`);
      yield resolve(folder, name);
    }
    return;
  }
  const usual = ['/usr/local/lib', '/opt/homebrew/lib', `/usr/lib/${machine()}-linux-gnu`, '/usr/lib64', '/usr/lib'];
  for (const folder of [...foldersIn('LD_LIBRARY_PATH'), ...foldersIn('DYLD_LIBRARY_PATH'), ...usual]) {
    yield resolve(folder, name);
  }
  for (const line of (execaSync('/sbin/ldconfig', ['-p'], { reject: false }).stdout ?? '').split('\n')) {
    if (line.trimStart().startsWith(`${name} `)) yield line.slice(line.indexOf('=> ') + 3);
  }
}

function onSystem(names: readonly string[], kind: ToolEntry['kind']): string | undefined {
  for (const name of names) {
    for (const path of candidates(name, kind)) if (isUsable(path, kind)) return path;
  }
  return undefined;
}

export function inCache(tool: Tool): string | undefined {
  const { names, kind } = CATALOGUE[tool];
  const path = join(cacheFolder(), tool, names[0]);
  return isUsable(path, kind) ? path : undefined;
}

/** Looks at the tool's setting, then on the system, then in the cache. A setting that names nothing is an error. */
export function findTool(tool: Tool): Found | undefined {
  const { setting, names, kind } = CATALOGUE[tool];
  const given = process.env[setting];
  if (given) {
    const path = (basename(given) === given && onSystem([given], kind)) || resolve(given);
    if (isUsable(path, kind)) return { path, source: 'setting' };
    const wanted = kind === 'program' ? 'an executable file' : 'a readable file';
    throw new BackendError(`${setting} is "${given}", which is not ${wanted}. Point it at ${names[0]}, or unset it.`);
  }
  const installed = onSystem(names, kind);
  if (installed) return { path: installed, source: 'system' };
  const cached = inCache(tool);
  return cached ? { path: cached, source: 'cache' } : undefined;
}
