/** What must hold on every system, with none of the outside tools. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { execa } from 'execa';
import { readConfig } from '../../corpora/config/config.ts';
import { packageFile } from '../../corpora/package.ts';
import { tryLock } from '../../corpora/text/lock.ts';
import { splitWords } from '../../oracle/process/words.ts';
import { describeHost, installAdvice } from '../../oracle/tools/host.ts';
import { shellWord } from '../../reports/escape.ts';
import { armdiff, FAULTY_M0, folderWith } from '../testing/cli.ts';

const WINDOWS = process.platform === 'win32';
const FALLBACK = /^The oracle is armdiff's own core, since qemu-system-arm was not found.* Install it with .*$/gm;
const SHORT = ['--only', '^LSR_i', '--cases', '600', '--seed', '1', '--jobs', '1'];

/** It can be neither required nor imported. */
const NO_KOFFI = {
  'no-koffi.cjs': `const Module = require('node:module');
const load = Module._load;
Module._load = (name, ...rest) => load(name === 'koffi' ? 'no-koffi' : name, ...rest);
if (require('node:worker_threads').isMainThread) Module.register('./no-koffi.mjs', require('node:url').pathToFileURL(__filename));`,
  'no-koffi.mjs':
    "export const resolve = (name, context, next) => next(name === 'koffi' ? 'no-koffi' : name, context);",
};

/** Runs commands in a folder of their own, where no tool is found or fetched and koffi does not load. */
function bare(t, files = {}) {
  const cwd = folderWith(t, { ...NO_KOFFI, ...files });
  const env = { PATH: cwd, ProgramFiles: cwd, ARMDIFF_CACHE: cwd, ARMDIFF_OFFLINE: '1' };
  const unset = { ARMDIFF_QEMU: '', ARMDIFF_QEMU_SYSTEM: '' };
  const node = ['--require', './no-koffi.cjs'];
  return { cwd, run: (...words) => armdiff(words, { cwd, node, env: { ...env, ...unset } }) };
}

test.serial('an oracle that is not named falls back to the core, and says so in one line', async (t) => {
  const { run } = bare(t, { 'armdiff.config.json': JSON.stringify({ target: FAULTY_M0 }) });
  const fuzzed = await run('fuzz', ...SHORT, '--out', 'run', '--json');
  t.is(fuzzed.status, 1, fuzzed.stderr);
  t.is(fuzzed.json().backends[1].name, 'core');
  const ran = await run('run', 'run/findings/LSR_i_T1-register.json');
  t.is(ran.status, 1, ran.stderr);
  for (const { stderr } of [fuzzed, ran]) t.is(stderr.match(FALLBACK).length, 1);
  const doctor = await run('doctor');
  t.is(doctor.status, 0, doctor.stdout);
  t.regex(doctor.stdout, /There is no QEMU.*The adapter works/s);
  if (process.platform !== 'linux') t.notRegex(doctor.stdout, /apt-get|armdiff setup/);
});

test.serial('an oracle that is named never falls back, and the core is not left alone with itself', async (t) => {
  const { run } = bare(t);
  for (const words of [['--target', FAULTY_M0, '--oracle', 'qemu'], []]) {
    const { status, stderr } = await run('fuzz', ...SHORT, ...words);
    t.is(status, 3);
    t.regex(stderr, /^armdiff: qemu-(system-)?arm was not found/);
  }
  t.regex((await run('fuzz', ...SHORT, '--oracle', 'core')).stdout, /core was compared only with itself/);
});

test.serial('each system is told how it gets QEMU, whatever files of Linux it sees', (t) => {
  const windows = describeHost('win32', 'ID=debian');
  t.is(windows.system, 'win32');
  t.regex(installAdvice('qemu-system-arm', windows), /winget install/);
  t.regex(installAdvice('qemu-arm', windows), /WSL/);
  t.notRegex(installAdvice('assembler', windows), /Debian/);
});

(WINDOWS ? test.serial : test.serial.skip)('privileged A-profile cases are refused with the reason', async (t) => {
  const { status, stderr } = await bare(t).run('fuzz', '--privileged', '--oracle', 'qemu', '--jobs', '1');
  t.is(status, 3);
  t.regex(stderr, /cannot share its RAM as a file.*WSL/);
});

test.serial("a quoted word reaches a program unchanged through this system's shell", async (t) => {
  const words = ['C:\\my dir\\', 'runs\\a.json', 'cmd:"C:/Program Files/x.exe" -v', 'qemu,unicorn', "it's", '^A|B&(c)'];
  const cwd = folderWith(t, { 'echo.js': 'console.log(JSON.stringify(process.argv.slice(2)))' });
  const line = [process.execPath, 'echo.js', ...words].map(shellWord).join(' ');
  t.deepEqual(JSON.parse((await execa(line, { shell: true, cwd })).stdout), words);
});

test.serial("a config file's paths start from its folder, and a backslash gone wrong is explained", (t) => {
  const program = join('build', 'adapter');
  const folder = folderWith(t, {
    'good.json': JSON.stringify({ target: `cmd:${program} -v` }),
    'tab.json': '{"target": "cmd:build\\test.exe"}',
    'bad.json': '{"target": "cmd:.\\adapter.exe"}',
  });
  const [found, option] = splitWords(readConfig(join(folder, 'good.json')).target.slice('cmd:'.length));
  t.deepEqual([join(found), option], [join(folder, program), '-v']);
  for (const name of ['tab.json', 'bad.json'])
    t.throws(() => readConfig(join(folder, name)), { message: /json:1.*two backslashes/ });
});

test.serial('a lock keeps others out, and a corpus add that was killed blocks nobody', async (t) => {
  const cwd = folderWith(t, { 'case.jsonl': [{ isa: 't32', code: ['2005'], expected: { r0: '0x5' } }] });
  const module = pathToFileURL(packageFile('dist/harness/corpus/write-files.js'));
  const script = `import('${module}').then((m) => m.whileLocked('mine.jsonl', () => new Promise(() => {
    console.log('locked'); setInterval(() => {}, 1000); })))`;
  const holder = spawn(process.execPath, ['-e', script], { cwd });
  t.teardown(() => holder.kill('SIGKILL'));
  await once(holder.stdout, 'data');
  t.is(tryLock(join(cwd, 'mine.jsonl.lock')), undefined);
  holder.kill('SIGKILL');
  await once(holder, 'exit');
  const { status, stderr } = await armdiff(['corpus', 'add', 'case.jsonl', '--to', 'mine.jsonl'], { cwd, node: [] });
  t.is(status, 0, stderr);
  t.deepEqual(readdirSync(cwd).sort(), ['case.jsonl', 'mine.jsonl']);
});
