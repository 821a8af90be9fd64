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

/**
 * V8 folds a module's own constants into compiled code, but reads an imported or exported one anew each time. So each
 * chunk works with copies. One that is part of a cycle cannot, since what it imports may not exist yet.
 */
const withOwnConstants = {
  name: 'with own constants',
  generateBundle(_, chunks) {
    for (const chunk of Object.values(chunks)) {
      const needed = new Set(chunk.imports);
      for (const name of needed) for (const further of chunks[name]?.imports ?? []) needed.add(further);
      if (needed.has(chunk.fileName)) continue;
      const namesIn = (list) => list.split(', ').map((item) => [item.split(' as ')[0], item.split(' as ').at(-1)]);
      chunk.code = chunk.code
        .replace(/^import \{ (.*) \} (from '\..*';)$/gm, (_, list, source) => {
          const imports = namesIn(list).map(([outer, own]) => `${outer} as ${own}$$`);
          const copies = namesIn(list).map(([, own]) => `${own} = ${own}$$`);
          return `import { ${imports.join(', ')} } ${source} const ${copies.join(', ')};`;
        })
        .replace(/^export \{ (.*) \};$/m, (_, list) => {
          const owns = [...new Set(namesIn(list).map(([own]) => own))];
          const exports = namesIn(list).map(([own, outer]) => `${own}$$$ as ${outer}`);
          return `const ${owns.map((own) => `${own}$$$ = ${own}`).join(', ')}; export { ${exports.join(', ')} };`;
        });
    }
  },
};

for (const folder of ['dist/bundle', 'dist/types']) rmSync(folder, { recursive: true, force: true });
const bundle = await rollup({
  input: Object.fromEntries(Object.entries(ENTRIES).map(([name, module]) => [name, `./dist/${module}.js`])),
  external: (id, _importer, isResolved) => !isResolved && !id.startsWith('.'),
  treeshake: false,
  context: 'globalThis',
  plugins: [asBuilt, withOwnConstants],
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
