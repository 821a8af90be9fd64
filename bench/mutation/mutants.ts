import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { context, type Plugin } from 'esbuild';
import { Random } from '../../harness/generate/random.ts';
import type { Batch } from '../../oracle/batch.ts';
import type { States } from '../../oracle/states.ts';
import { allSites, type Site } from './sites.ts';

/** Far more than a batch takes: past it, a mutant is in an endless loop. */
const HANG_MILLISECONDS = 5000;

export interface Mutant {
  readonly file: string;
  readonly line: number;
  readonly kind: Site['kind'];
  /** Its line, with the change as `«old→new»`. This and the file name a mutant whatever moves around it. */
  readonly change: string;
  readonly code: string;
  /** Where its bundle first differs from the intact one. */
  readonly offset: number;
}

export type Core = (batch: Batch) => States;

const CALL = new Script('globalThis.mutantCall()');

/** Runs code that may never return. On a busy machine time runs out with little work done, and then it starts again. */
function bounded<T>(work: () => T): T {
  Object.assign(globalThis, { mutantCall: work });
  for (let timeout = HANG_MILLISECONDS; ; timeout *= 4) {
    const before = process.cpuUsage();
    try {
      return CALL.runInThisContext({ timeout });
    } catch (error) {
      const isLate = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
      if (!isLate || process.cpuUsage(before).user / 1000 > HANG_MILLISECONDS / 2) throw error;
    }
  }
}

export function load(code: string): Core {
  const script = new Script(`${code}; subject`);
  const { run } = bounded((): { run: Core } => script.runInThisContext());
  return (batch) => bounded(() => run(batch));
}

/** Bundles the core of a checkout again and again, with one file replaced. */
export interface Bundler {
  readonly root: string;
  readonly intact: string;
  with(file: string, contents: string): Promise<string>;
  close(): Promise<void>;
}

export async function openBundler(root: string): Promise<Bundler> {
  let replaced = { path: '', contents: '' };
  const mutant: Plugin = {
    name: 'mutant',
    setup: (builder) =>
      builder.onLoad({ filter: /emulator/ }, ({ path }) =>
        path === replaced.path ? { contents: replaced.contents, loader: 'ts' } : undefined,
      ),
  };
  const builder = await context({
    entryPoints: [join(root, 'bench/mutation/subject.ts')],
    bundle: true,
    write: false,
    format: 'iife',
    globalName: 'subject',
    logLevel: 'silent',
    plugins: [mutant],
  });
  const build = async (): Promise<string> => (await builder.rebuild()).outputFiles[0].text;
  return {
    root,
    intact: await build(),
    with(file, contents) {
      replaced = { path: realpathSync(join(root, file)), contents };
      return build();
    },
    close: () => builder.dispose(),
  };
}

function firstDifference(a: string, b: string): number {
  let offset = 0;
  while (a[offset] === b[offset]) offset++;
  return offset;
}

export function nameOf({ file, line, change }: Pick<Mutant, 'file' | 'line' | 'change'>): string {
  return `${file}:${line}\t${change}`;
}

/** Mutants drawn evenly from all sites, or those of them whose names are `wanted`. A change to a type is none. */
export async function* sampleMutants(
  bundler: Bundler,
  seed: number,
  only: RegExp,
  wanted?: ReadonlySet<string>,
): AsyncGenerator<Mutant> {
  const { root, intact } = bundler;
  const random = new Random(seed);
  const sites = allSites(root).filter(({ file }) => only.test(file));
  while (sites.length > 0) {
    const [{ file, offset, token, kind, replacements }] = sites.splice(random.below(sites.length), 1);
    const replacement = random.pick(replacements);
    const source = readFileSync(join(root, file), 'utf8');
    const [before, after] = [source.slice(0, offset), source.slice(offset + token.length)];
    const lines = before.split('\n');
    const change = `${lines.at(-1)}«${token}→${replacement}»${after.split('\n', 1)[0]}`.trim().replace(/ +/g, ' ');
    if (wanted && !wanted.has(nameOf({ file, line: lines.length, change }))) continue;
    const code = await bundler.with(file, before + replacement + after).catch(() => intact);
    if (code === intact) continue;
    yield { file, line: lines.length, kind, change, code, offset: firstDifference(code, intact) };
  }
}
