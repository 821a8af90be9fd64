/** Imports an adapter as its author would expect: TypeScript or not, with its own tsconfig.json, and with top-level await. */
import { existsSync, realpathSync } from 'node:fs';
import { register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import type { Adapter } from './adapter.ts';

/** What tsx and Node say of an `await` at the top of a file that they take for CommonJS. */
const NEEDS_MODULE = /top-level await|await is only valid in async|ERR_REQUIRE_ASYNC_MODULE/i;

/**
 * A hook by which a file whose URL ends in `?module` is an ES module, whatever its package says. With `?modules`, so are
 * the files that it imports and that are written as such, other than dependencies.
 */
const AS_MODULE = String.raw`
import { readFileSync } from 'node:fs';
export async function resolve(specifier, context, next) {
  const found = await next(specifier, context);
  if (/\?modules?$/.test(specifier)) return { ...found, url: specifier, format: 'module' };
  const url = found.url.replace(/(\?|%3F).*/, '');
  const isOwn = /^file:.*\.[jt]sx?$/.test(url) && !url.includes('/node_modules/');
  if (!context.parentURL?.endsWith('?modules') || !isOwn) return found;
  if (!/^\s*(import[\s{*'"]|export\s)/m.test(readFileSync(new URL(url), 'utf8'))) return found;
  return { ...found, url: url + '?modules', format: 'module' };
}`;

function nearestConfig(folder: string): string | undefined {
  const path = join(folder, 'tsconfig.json');
  return existsSync(path) ? path : dirname(folder) === folder ? undefined : nearestConfig(dirname(folder));
}

/** A package without `"type": "module"` has its files run as CommonJS, which their code may rely on. So that comes first. */
async function importAnyhow(url: string): Promise<{ default?: { default?: unknown } }> {
  for (const query of ['', '?module']) {
    try {
      return await import(url + query);
    } catch (error) {
      if (!NEEDS_MODULE.test(messageOf(error))) throw error;
      if (!query) register(`data:text/javascript,${encodeURIComponent(AS_MODULE)}`);
    }
  }
  return import(`${url}?modules`);
}

function isAdapter(value: unknown): value is Adapter {
  return typeof (value as Partial<Adapter> | null | undefined)?.run === 'function';
}

export async function loadAdapter(given: string): Promise<Adapter> {
  const path = realpathSync(given);
  // Also for JavaScript, which may import an emulator's TypeScript source. That takes most of a start.
  if (process.env.ARMDIFF_PLAIN_JS !== '1' || !/\.[cm]?js$/.test(path)) {
    // By itself tsx looks for one in the working folder.
    const config = nearestConfig(dirname(path));
    if (config) process.env.TSX_TSCONFIG_PATH ??= config;
    await import(import.meta.resolve('tsx'));
  }
  const exported = await importAnyhow(pathToFileURL(path).href);
  // The export may be a promise, which is how CommonJS waits for something.
  for (const candidate of [exported.default?.default, exported.default, exported]) {
    const adapter = await candidate;
    if (isAdapter(adapter)) return adapter;
  }
  throw new InputError('its default export must be an object with a run function');
}
