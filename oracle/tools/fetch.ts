import { existsSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { makeFolder } from '../../corpora/text/folder.ts';
import { tryLock } from '../../corpora/text/lock.ts';
import { Apt } from './apt.ts';
import { CATALOGUE, type Tool } from './catalogue.ts';
import { cacheFolder, inCache } from './find.ts';

const PARTIAL = 'partial-';

function say(text: string): void {
  process.stderr.write(`armdiff: ${text}\n`);
}

function remove(path: string): void {
  rmSync(path, { recursive: true, force: true, maxRetries: 3 });
}

async function withLock(file: string, work: () => Promise<void>): Promise<void> {
  let unlock = tryLock(file);
  for (let tries = 1; !unlock; tries++) {
    if (tries === 8) say('waiting for another process that is fetching tools');
    await sleep(250);
    unlock = tryLock(file);
  }
  await work().finally(unlock);
}

/** The folders of shared libraries in an unpacked tree, relative to it. */
function libraryFolders(root: string): string[] {
  return ['usr/lib', 'lib']
    .filter((folder) => existsSync(join(root, folder)))
    .flatMap((folder) => {
      const triplets = readdirSync(join(root, folder)).filter((name) => name.includes('-linux-'));
      return [...triplets.map((name) => `${folder}/${name}`), folder];
    });
}

/** Puts the tool's entries at the top of its unpacked tree, and checks that it is whole. */
async function finish(tool: Tool, root: string): Promise<void> {
  const { kind, names, companions = [], packages } = CATALOGUE[tool];
  const [name] = names;
  const libraries = libraryFolders(root);
  const home = (kind === 'program' ? ['usr/bin'] : libraries).find((folder) => existsSync(join(root, folder, name)));
  if (!home) throw new Error(`the package ${packages.debian} holds no ${name}`);
  if (kind === 'library') return symlinkSync(`${home}/${name}`, join(root, name));
  const programs = [name, ...companions];
  // Most of these packages' size is programs for other CPUs. `ld` is a link to `ld.bfd`.
  for (const other of readdirSync(join(root, home)))
    if (!programs.includes(other.replace(/\.bfd$/, ''))) remove(join(root, home, other));
  const path = libraries.map((folder) => `$root/${folder}`).join(':');
  for (const program of programs) {
    const script = [
      '#!/bin/sh',
      `root=\${0%/*}`,
      ...(path ? [`export LD_LIBRARY_PATH="${path}\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"`] : []),
      `exec "$root/${home}/${program}" "$@"\n`,
    ];
    writeFileSync(join(root, program), script.join('\n'), { mode: 0o755 });
    await execa(join(root, program), ['--version']);
  }
}

/** Fetches a tool from the system's Debian or Ubuntu sources into the cache. It appears there whole or not at all. */
export async function fetchTool(tool: Tool): Promise<string> {
  const cache = cacheFolder();
  const { packages, names } = CATALOGUE[tool];
  makeFolder(cache);
  await withLock(join(cache, 'lock'), async () => {
    if (inCache(tool)) return;
    say(`${tool} is not installed: fetching the package ${packages.debian} into ${cache}`);
    for (const name of readdirSync(cache)) if (name.startsWith(PARTIAL)) remove(join(cache, name));
    const work = mkdtempSync(join(cache, PARTIAL));
    try {
      const root = join(work, 'root');
      await new Apt(work).unpack(packages.debian, root);
      await finish(tool, root);
      remove(join(cache, tool));
      renameSync(root, join(cache, tool));
    } finally {
      remove(work);
    }
  });
  return join(cache, tool, names[0]);
}
