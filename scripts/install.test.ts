import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { execa } from 'execa';
import { packageFile } from '../corpora/package.ts';
import { isOffline } from '../oracle/tools/tools.ts';
import { Stranger } from './testing/stranger.ts';

const online = isOffline() ? test.serial.skip : test.serial;
const stranger = new Stranger();
const SHORT = '--cases 2000 --jobs 1 --only ^(ADD|SUB)_ --json';
const LIBRARY_USER = `import { type Case, InputError, PROFILES } from 'armdiff';
import { Cpu } from 'armdiff/emulator';
// @ts-expect-error: there is no such instruction set
export const isa: Case['isa'] = 'x86';
const version: number = PROFILES.armv6.version;
console.log(version, typeof Cpu, new InputError('').name);
`;

const CONFORMS_USER = `import { assertConforms } from 'armdiff';
import adapter from './node_modules/armdiff/examples/rp2040js/1.3.3.js';
const error = await assertConforms(adapter, { seed: 1 }).catch((thrown) => thrown);
const again = await assertConforms(adapter, { seed: 1, path: error.path }).catch((thrown) => thrown);
console.log(error.name, again.message === error.message);
`;

test.before(() => stranger.arrive());
test.after.always(() => stranger.leave());

online('npm start works in a fresh clone, and builds again only after a change', async (t) => {
  await stranger.run('.', 'git clone origin clone');
  const start = () => stranger.run('clone', `npm start --silent -- ${SHORT}`);
  const first = await start();
  t.true(JSON.parse(first.stdout).cases > 1000);
  t.regex(first.stderr, /installing dependencies.*armdiff: building/s);
  t.is(first.stderr.includes('fetching the package qemu-user'), stranger.fetches);
  t.is((await stranger.run('clone', 'git status --porcelain')).stdout, '');
  t.notRegex((await start()).stderr, /installing|building|fetching/);
  appendFileSync(join(stranger.home, 'clone/corpora/text/hex.ts'), '// A change.\n');
  t.is(
    (await stranger.run('clone', 'npm run --silent prepare')).stderr,
    'armdiff: building\narmdiff: bundling the programs',
  );
  t.regex((await stranger.run('clone', 'dist/harness/cli/main.js --version')).stdout, /^\d+\.\d+/);
});

async function checkInstallation(t, name, source) {
  const folder = await stranger.makeFolder(name);
  await stranger.run(name, 'npm install --prefer-offline --no-audit', source);
  const { stdout } = await stranger.run(name, `npx --no armdiff fuzz ${SHORT} --out run`);
  t.true(JSON.parse(stdout).cases > 1000);
  await stranger.run(name, 'npx --no armdiff report run');
  t.true(existsSync(join(folder, 'run/index.html')));

  writeFileSync(join(folder, 'user.mts'), LIBRARY_USER);
  await stranger.run(name, 'node ../clone/node_modules/typescript/bin/tsc --strict --module nodenext user.mts');
  t.is((await stranger.run(name, 'node user.mjs')).stdout, '6 function InputError');

  const files = readdirSync(join(folder, 'node_modules/armdiff'), { recursive: true });
  for (const part of ['oracle/runner/build', 'docs', 'examples', 'include']) {
    const all = readdirSync(join(stranger.origin, part), { recursive: true });
    const wanted = all.filter((file) => !/\.test\.|^testing/.test(file));
    const missing = wanted.filter((file) => !files.includes(`${part}/${file}`));
    t.deepEqual(missing, []);
  }
  const size = (file) => statSync(join(folder, 'node_modules/armdiff', file)).size;
  t.true(files.reduce((sum, file) => sum + size(file), 0) < 5e6);
  const replayed = await stranger.run(name, 'npx --no armdiff replay --cpu cortex-m0 --json');
  t.true(JSON.parse(replayed.stdout).passed > 100);
  const unwanted = files.filter((file) => /\.test\.|(^|\/)(testing|bench|scripts)\//.test(file));
  t.deepEqual(unwanted, []);
  t.false(['bullmq', 'ioredis'].some((optional) => existsSync(join(folder, 'node_modules', optional))));
}

online('the tarball installs in an empty folder', async (t) => {
  const { stdout } = await stranger.run('clone', 'npm pack --silent');
  await checkInstallation(t, 'from tarball', join(stranger.home, 'clone', stdout));
  const unicorn = await stranger.run('from tarball', `npx --no armdiff fuzz ${SHORT} --oracle unicorn`);
  t.true(JSON.parse(unicorn.stdout).cases > 1000);
});

online('assertConforms finds a fault of rp2040js and replays it, in the installed package', async (t) => {
  const folder = join(stranger.home, 'from tarball');
  symlinkSync(join(stranger.home, 'clone/node_modules/rp2040js-1.3.3'), join(folder, 'node_modules/rp2040js-1.3.3'));
  writeFileSync(join(folder, 'conforms.mjs'), CONFORMS_USER);
  t.is((await stranger.run('from tarball', 'node conforms.mjs')).stdout, 'ConformanceError true');
});

online('from "armdiff init c" to a first finding, in the installed package', async (t) => {
  const inFolder = (...words) =>
    execa(words[0], words.slice(1), { cwd: join(stranger.home, 'from tarball'), reject: false });
  const armdiff = 'node_modules/.bin/armdiff';
  const steps = [
    [armdiff, 'init', 'c'],
    ['cc', '-O2', '-o', 'armdiff-adapter', 'armdiff-adapter.c'],
    [armdiff, 'fuzz', '--cases', '20000', '--seed', '1', '--jobs', '1', '--out', 'first-run'],
  ];
  const statuses = [];
  for (const step of steps) statuses.push((await inFolder(...step)).exitCode);
  t.deepEqual(statuses, [0, 0, 1]);
  t.true(existsSync(join(stranger.home, 'from tarball/first-run/findings/SUB_r_T1-flags.json')));
});

online('a git URL installs in an empty folder', async (t) => {
  await checkInstallation(t, 'from git', `git+${pathToFileURL(stranger.origin)}`);
});

test('the lock file is in step with package.json and names no registry', (t) => {
  const text = readFileSync(packageFile('package-lock.json'), 'utf8');
  const manifest = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  for (const key of ['dependencies', 'devDependencies', 'peerDependencies']) {
    t.deepEqual(JSON.parse(text).packages[''][key], manifest[key]);
  }
  t.false(text.includes('"resolved"'));
});
