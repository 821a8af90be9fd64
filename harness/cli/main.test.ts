import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { packageFile } from '../../corpora/package.ts';
import { armdiff, FAULTY_M0, folderWith } from '../testing/cli.ts';

/** The help of a command and of all below it. */
async function helps(words) {
  const { stdout } = await armdiff([...words, '--help']);
  const below = [...(stdout.split('\nCommands:\n')[1]?.split('\n\n')[0] ?? '').matchAll(/^ {2}(?!help)(\w+)/gm)];
  const found = [[words.join(' '), stdout]];
  for (const [, name] of below) found.push(...(await helps([...words, name])));
  return found;
}

test('every --help has an example, and the manual has every command and option', async (t) => {
  const manual = readFileSync(packageFile('docs/commands.md'), 'utf8');
  const all = await helps([]);
  t.true(all.some(([name]) => name === 'corpus export'));
  for (const [name, help] of all) {
    t.true(help.split('\nExamples:\n')[1]?.includes(`armdiff ${name}`), name);
    t.true(manual.includes(`| \`${name}`), name);
    for (const [option] of help.matchAll(/(?<=^ {2}(-\w, )?)--(?!version)[\w-]+/gm))
      t.true(manual.includes(option), option);
  }
});

test('every command that shows a finding has colour on a terminal, and none in a pipe or with NO_COLOR', async (t) => {
  const backends = ['--target', FAULTY_M0, '--oracle', 'core'];
  const campaign = [...backends, '--cases', '200', '--seed', '1', '--jobs', '1'];
  for (const [terminal, NO_COLOR, coloured] of [
    [true, '', true],
    [true, '1', false],
    [false, '', false],
  ]) {
    const options = { terminal, cwd: folderWith(t), env: { NO_COLOR, TERM: 'xterm' } };
    for (const words of [
      ['fuzz', '--only', '^LSR_i', '--out', 'run', ...campaign],
      ['sweep', 't16', '--range', '0808', ...campaign],
      ['report', 'run'],
      ...['replay', 'run', 'shrink'].map((command) => [command, 'run', ...backends]),
    ]) {
      const { status, stdout, stderr } = await armdiff(words, options);
      const output = stdout + stderr;
      t.is(status, 1, output);
      t.is(
        output
          .split('\x1b')
          .slice(1)
          .some((rest) => /^\[[\d;]+m/.test(rest)),
        coloured,
        words[0],
      );
      if (!terminal) t.false(output.includes('\x1b') || output.includes('\r'), words[0]);
    }
  }
});

// esbuild, which reads the TypeScript, needs a system library that Debian 12's Wine lacks.
const withEsbuild = process.platform === 'win32' && process.env.WINEPREFIX ? test.skip : test;

withEsbuild('a module in JavaScript may import TypeScript, unless ARMDIFF_PLAIN_JS is set', async (t) => {
  const cwd = folderWith(t, {
    'adapter.mjs': "export { default } from './core.ts';",
    'core.ts': `export { default } from ${JSON.stringify(pathToFileURL(FAULTY_M0.slice('module:'.length)))};\nexport enum Size { Word }`,
    'package.json': '{"type":"module"}',
    'case.jsonl': [{ cpu: 'cortex-m0', isa: 't32', code: ['2005'], expected: { r0: '0x5' } }],
  });
  const replay = (ARMDIFF_PLAIN_JS) =>
    armdiff(['replay', 'case.jsonl', '--target', 'module:adapter.mjs'], { cwd, env: { ARMDIFF_PLAIN_JS } });
  t.is((await replay('')).status, 0);
  // Node 22 reads types by itself, but no enum.
  t.regex((await replay('1')).stderr, /core\.ts|enum/);
});
