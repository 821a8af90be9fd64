// Fails if a folder of harness/ imports one that comes after it. Biome sees only circles of files.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';

const ORDER = 'generate compare excuse shrink diagnose campaign replay corpus trace paste exec doctor init cli'.split(
  ' ',
);
const root = process.argv[2] ?? 'harness';

for (const file of readdirSync(root, { recursive: true })) {
  const [folder, ...rest] = file.split(sep);
  if (rest.length === 0 || !file.endsWith('.ts') || /\.test\.ts$|(^|[\\/])testing[\\/]/.test(file)) continue;
  const fail = (problem) => {
    console.error(`${join(root, file)}: ${problem}`);
    process.exitCode = 1;
  };
  if (!ORDER.includes(folder)) fail(`${folder}/ has no place in the order of folders`);
  for (const [, path] of readFileSync(join(root, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']*)'/g)) {
    const [imported] = join(dirname(file), path).split(sep);
    if (ORDER.indexOf(imported) > ORDER.indexOf(folder)) fail(`${folder}/ may not import ${imported}/`);
  }
}
