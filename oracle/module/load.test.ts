import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { folderWith } from '../../harness/testing/cli.ts';
import { openBackend } from '../open.ts';

const adapter = (name) => `export default { name: ${name}, run: () => ({ outcome: 'unsupported' }) };`;

const PROJECTS = {
  'awaits at its top, beside code that needs CommonJS': {
    'package.json': '{}',
    'emulator.ts': "export const name: string = typeof __dirname === 'string' ? 'loaded' : 'wrongly';",
    'test/adapter.ts': `import { name } from '../emulator';\nconst awaited: string = await name;\n${adapter('awaited')}`,
  },
  'imports a file that awaits at its top': {
    'package.json': '{}',
    'emulator.ts': "export const name: string = await Promise.resolve('loaded');",
    'test/adapter.ts': `import { name } from '../emulator.js';\n${adapter('name')}`,
  },
  'has paths in its own tsconfig.json': {
    'package.json': '{"type": "module"}',
    'tsconfig.json': '{"compilerOptions": {"baseUrl": ".", "paths": {"@emulator/*": ["src/*"]}}}',
    'src/cpu.ts': "export const name: string = 'loaded';",
    'test/adapter.ts': `import { name } from '@emulator/cpu';\n${adapter('name')}`,
  },
};

for (const [title, files] of Object.entries(PROJECTS)) {
  test.serial(`module: loads an adapter that ${title}`, async (t) => {
    const folder = folderWith(t);
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    const backend = await openBackend(`module:${join(folder, 'test/adapter.ts')}`);
    await backend.close();
    t.is(backend.product, 'loaded');
  });
}
