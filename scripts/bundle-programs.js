// Joins each program that runs campaigns into one file. It starts sooner, and V8 folds constants only within a module.
import { dirname, relative } from 'node:path';
import { rollup } from 'rollup';

for (const file of ['dist/harness/cli/main.js', 'dist/harness/campaign/job/worker-main.js']) {
  const asBuilt = {
    name: 'as built',
    // Modules find data files by their own place.
    resolveImportMeta(property, { moduleId }) {
      const path = relative(dirname(file), moduleId).replaceAll('\\', '/');
      return property === 'url' ? `new URL(${JSON.stringify(path)}, import.meta.url).href` : null;
    },
  };
  const bundle = await rollup({
    input: file,
    external: (id, _importer, isResolved) => !isResolved && id !== file && !id.startsWith('.'),
    treeshake: false,
    plugins: [asBuilt],
  });
  await bundle.write({ file, format: 'es', inlineDynamicImports: true });
}
