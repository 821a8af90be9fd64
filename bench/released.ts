import { existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { packageFile } from '../corpora/package.ts';

const COMMITS = { '0.1.0': 'df9c0a0', '0.5.0': 'c1923dc' };

/** Builds a release from this clone's history, with this clone's dependencies, and gives `work` its command. */
export async function withReleased(
  work: (armdiff: readonly string[], folder: string) => Promise<void>,
  release: keyof typeof COMMITS = '0.1.0',
): Promise<void> {
  const commit = COMMITS[release];
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-released-'));
  try {
    const archive = join(folder, 'source.tar');
    const { failed, stderr } = await execa('git', ['archive', '-o', archive, commit], {
      cwd: packageFile(),
      reject: false,
    });
    if (failed) throw new Error(`this section needs a clone whose history has the commit ${commit}: ${stderr}`);
    await execa('tar', ['-xf', archive], { cwd: folder });
    symlinkSync(packageFile('node_modules'), join(folder, 'node_modules'));
    await execa(process.execPath, ['node_modules/typescript/bin/tsc'], { cwd: folder });
    const bundler = 'scripts/bundle-programs.js';
    if (existsSync(join(folder, bundler))) await execa(process.execPath, [bundler], { cwd: folder });
    await work([process.execPath, join(folder, 'dist/harness/cli/main.js')], folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
