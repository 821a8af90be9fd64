// Makes what the package ships: a few large modules, which start sooner and which V8 optimises better, and the types.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { rollup } from 'rollup';

/** Each is written to dist/ under its key. */
const ENTRIES = {
  'harness/cli/main': 'harness/cli/main',
  'bundle/index': 'harness/index',
  'bundle/emulator': 'emulator/index',
  'bundle/worker-main': 'harness/campaign/job/worker-main',
  'bundle/module-host': 'oracle/module/host',
  'bundle/unicorn': 'oracle/unicorn/main',
  'bundle/confine': 'oracle/process/confine/main',
};

const asBuilt = {
  name: 'as built',
  // Modules find data files by their own place.
  resolveImportMeta(property, { chunkId, moduleId }) {
    const path = relative(dirname(join('dist', chunkId)), moduleId).replaceAll('\\', '/');
    return property === 'url' ? `new URL(${JSON.stringify(path)}, import.meta.url).href` : null;
  },
};

for (const folder of ['dist/bundle', 'dist/types']) rmSync(folder, { recursive: true, force: true });
const bundle = await rollup({
  input: Object.fromEntries(Object.entries(ENTRIES).map(([name, module]) => [name, `./dist/${module}.js`])),
  external: (id, _importer, isResolved) => !isResolved && !id.startsWith('.'),
  treeshake: false,
  context: 'globalThis',
  plugins: [asBuilt],
});
await bundle.write({
  dir: 'dist',
  format: 'es',
  chunkFileNames: 'bundle/shared-[name].js',
  minifyInternalExports: false,
});

// A set's loop also visits what is added to it on the way.
const declarations = new Set(['harness/index.d.ts', 'emulator/index.d.ts']);
for (const file of declarations) {
  cpSync(join('dist', file), join('dist/types', file));
  for (const [, path] of readFileSync(join('dist', file), 'utf8').matchAll(/['"](\.[^'"]*)\.[jt]s['"]/g)) {
    declarations.add(join(dirname(file), `${path}.d.ts`));
  }
}
