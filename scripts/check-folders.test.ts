import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { execa } from 'execa';
import { packageFile } from '../corpora/package.ts';

test('a folder may import an earlier one, and no later one', async (t) => {
  const root = mkdtempSync(join(tmpdir(), 'armdiff-'));
  t.teardown(() => rmSync(root, { recursive: true }));
  const check = () => execa(process.execPath, [packageFile('scripts/check-folders.js'), root], { reject: false });
  mkdirSync(join(root, 'compare'));
  writeFileSync(join(root, 'compare/a.ts'), "import { b } from '../generate/b.ts';");
  t.is((await check()).exitCode, 0);
  writeFileSync(join(root, 'compare/a.ts'), "import type { b } from '../replay/b.ts';");
  const { exitCode, stderr } = await check();
  t.is(exitCode, 1);
  t.regex(stderr, /a\.ts: compare\/ may not import replay/);
});
