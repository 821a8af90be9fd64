// Brings a clone's node_modules and dist up to date. Plain JavaScript, since it runs before anything is installed.
// All its output goes to standard error, so that the command after it owns standard output.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, lstatSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

function readJson(file) {
  return JSON.parse(readFileSync(file, 'utf8'));
}

function run(what, command, args, options) {
  console.error(`armdiff: ${what}`);
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (status === 0) return;
  console.error(`armdiff: ${what} failed${error ? `: ${error.message}` : ''}`);
  process.exit(3);
}

function isInstalled() {
  return Object.entries(readJson('package-lock.json').packages).every(([folder, { version, optional }]) => {
    const file = join(folder, 'package.json');
    return folder === '' || optional || (existsSync(file) && readJson(file).version === version);
  });
}

function install() {
  // npm hands its own options down to this script, and those of `npm pack` or `npm install -g` must not apply here.
  const options = ['--include=dev', '--include=optional', '--global=false', '--dry-run=false', '--json=false'];
  run('installing dependencies', 'npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund', ...options], {
    shell: process.platform === 'win32',
  });
}

function hashOf(project, wanted) {
  const sources = readJson(project)
    .include.filter(existsSync)
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((file) => file.endsWith('.ts') && wanted(file));
  const hash = createHash('sha256');
  for (const file of ['package-lock.json', project, ...sources.sort()]) {
    hash.update(`${file}\0`).update(readFileSync(file));
  }
  return hash.digest('hex');
}

function isTest(file) {
  return /\.test\.ts$|[\\/]testing[\\/]/.test(file);
}

/** Compiles a project unless its stamp shows that nothing has changed. Returns whether it did. */
function compile(what, project, stamp, wanted, { before, after }) {
  const hash = hashOf(project, wanted);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === hash) return false;
  before?.();
  // Checking types takes most of tsc's time, and is the job of `npm run check`.
  run(what, process.execPath, ['node_modules/typescript/bin/tsc', '--project', project, '--noCheck']);
  after?.();
  writeFileSync(stamp, hash);
  return true;
}

function build() {
  // tsc would leave the output of deleted sources behind.
  const clear = () => rmSync('dist', { recursive: true, force: true });
  const built = compile('building', 'tsconfig.json', 'dist/.sources', (file) => !isTest(file), { before: clear });
  // Tests run from the build: loading TypeScript would cost each test file more than most of them take.
  const after = () => run('bundling the tests', process.execPath, ['scripts/bundle-tests.js']);
  const builtTests =
    process.argv.includes('--tests') &&
    compile('building the tests', 'tsconfig.test.json', 'dist/.tests', isTest, { after });
  // Either build writes the programs as plain modules again.
  if (built || builtTests) run('bundling the programs', process.execPath, ['scripts/bundle-programs.js']);
  // `npm link` marks it only once, and a rebuild replaces the file.
  chmodSync(readJson('package.json').bin.armdiff, 0o755);
}

/** The package ships the corpus compressed. */
function compressCorpus() {
  const folder = 'corpora/regression';
  const modified = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  for (const file of readdirSync(folder).map((name) => join(folder, name))) {
    if (file.endsWith('.gz') && !existsSync(file.slice(0, -3))) rmSync(file);
    if (file.endsWith('.jsonl') && modified(file) > modified(`${file}.gz`))
      writeFileSync(`${file}.gz`, gzipSync(readFileSync(file)));
  }
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// A linked node_modules belongs to another checkout, and `npm ci` would empty it.
const linked = lstatSync('node_modules', { throwIfNoEntry: false })?.isSymbolicLink();
if (!linked && !isInstalled()) install();
build();
compressCorpus();
if (process.argv.includes('--tools')) {
  // Where a tool cannot be had, what does not need it can still run.
  spawnSync(process.execPath, ['dist/harness/cli/main.js', 'setup'], { stdio: ['ignore', 2, 2] });
}
