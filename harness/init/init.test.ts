import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import test from 'ava';
import { execa } from 'execa';
import { readConfig } from '../../corpora/config/config.ts';
import { packageFile } from '../../corpora/package.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { ARMDIFF, opened, quoted } from '../../oracle/testing/backends.ts';
import { checkAdapter } from '../doctor/adapter.ts';
import { armdiff, folderWith } from '../testing/cli.ts';
import { built } from '../testing/emulators.ts';
import { fuzz } from '../testing/planted.ts';
import { init } from './init.ts';

test('from init c to a first finding goes as the manual says', async (t) => {
  const manual = readFileSync(packageFile('docs/header.md'), 'utf8');
  const commands = /```sh\n(.*?)\n```/s.exec(manual)[1].split('\n');
  const bin = folderWith(t, { armdiff: `#!/bin/sh\nexec ${quoted(ARMDIFF)} "$@"\n` });
  chmodSync(join(bin, 'armdiff'), 0o755);
  const options = { cwd: folderWith(t), env: { PATH: bin + delimiter + process.env.PATH }, shell: true, reject: false };
  const results = [];
  // A count of cases, unlike a time, gives the same on any machine.
  const cutShort = (command) => command.replace('--time 10s', '--cases 40000 --seed 1 --jobs 1');
  for (const command of commands) results.push(await execa(cutShort(command), options));
  t.deepEqual(
    results.map(({ exitCode }) => exitCode),
    [0, 0, 0, 1],
  );
  t.true(results[0].stdout.includes(commands[1]));
  t.regex(results[2].stdout, /The default oracle.*The adapter works/s);
  const found = readdirSync(join(options.cwd, 'first-run/findings')).filter((name) => name.endsWith('.json'));
  t.deepEqual(found, [`${/This finds `(.*?)`/.exec(manual)[1]}.json`]);
});

const TARGETS = {
  rust: (folder, { adapter, next: [build] }) => {
    const [rustc, ...words] = build.split(' ').slice(0, -2);
    const source = join(folder, adapter);
    const command = (output) => ['env', '-C', folder, rustc, ...words, output, adapter];
    return `cmd:${quoted([built('skeleton', readFileSync(source, 'utf8'), command, folder)])}`;
  },
  python: (folder, { target }) => target.replace('cmd:', `cmd:env -C ${quoted([folder])} `),
  ts: (folder) => readConfig(join(folder, 'armdiff.config.json')).target,
};

for (const [language, targetIn] of Object.entries(TARGETS)) {
  test(`the ${language} skeleton passes doctor, and has its one bug`, async (t) => {
    const folder = folderWith(t);
    const backend = await opened(t, targetIn(folder, init(language, folder, { cpu: 'armv7-a' })));
    t.deepEqual(backend.cpus, ['armv7-a']);
    const statuses = new Set((await checkAdapter(backend)).map(({ status }) => status));
    t.deepEqual([...statuses].sort(), ['passed', 'skipped']);
    const { findings } = await fuzz(
      [backend, new CoreBackend()],
      { isa: 't32', only: '^(MOV_i|ADD_r|SUB_r)_T1' },
      2000,
    );
    t.deepEqual([...new Set(findings.map(({ id }) => id))], ['SUB_r_T1-flags']);
  });
}

test('init overwrites nothing, and says what it kept', async (t) => {
  const folder = join(folderWith(t), 'new');
  init('c', folder, { ram: '0x02000000:256K' });
  t.is(readConfig(join(folder, 'armdiff.config.json')).ram, '0x02000000:256K');
  writeFileSync(join(folder, 'armdiff-adapter.c'), 'mine');
  const { stdout, status } = await armdiff(['init', 'c', folder]);
  t.is(status, 0);
  t.regex(stdout, /kept +armdiff-adapter.c\s+unchanged +armdiff.h\s+kept +armdiff.config.json .*"target"/);
  t.is(readFileSync(join(folder, 'armdiff-adapter.c'), 'utf8'), 'mine');
  t.throws(() => init('c', join(folder, 'armdiff.h'), {}), { name: 'InputError', message: /armdiff\.h/ });
});
