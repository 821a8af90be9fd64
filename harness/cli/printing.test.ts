import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { execa } from 'execa';
import { packageFile } from '../../corpora/package.ts';
import { ARMDIFF } from '../../oracle/testing/backends.ts';
import { thisHost } from '../../oracle/tools/host.ts';
import { requireTool } from '../../oracle/tools/tools.ts';
import { armdiff, folderWith } from '../testing/cli.ts';

const SHORT = ['--cases', '600', '--seed', '1', '--jobs', '1'];

/** Stands for apt and dpkg: the package that they unpack holds a script that runs the real QEMU. */
function fetcherIn(folder, qemu) {
  const scripts = {
    'apt-get': 'case "$*" in *simulate*) echo "Inst qemu-user (1)" ;; *download*) : >qemu-user.deb ;; esac',
    'dpkg-deb': `mkdir -p "$3/usr/bin"; cp "${folder}/bin/packed" "$3/usr/bin/qemu-arm"`,
    packed: `exec "${qemu}" "$@"`,
  };
  mkdirSync(join(folder, 'bin'));
  for (const [name, text] of Object.entries(scripts))
    writeFileSync(join(folder, 'bin', name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  return {
    PATH: join(folder, 'bin'),
    ARMDIFF_CACHE: folder,
    ARMDIFF_QEMU: '',
    ARMDIFF_QEMU_SYSTEM: '',
    ARMDIFF_OFFLINE: '',
  };
}

const debian = thisHost().system === 'debian' ? test.serial : test.serial.skip;

debian("a first run that fetches QEMU is short, and calls no other version's divergence stale", async (t) => {
  const cwd = folderWith(t);
  const env = fetcherIn(cwd, await requireTool('qemu-arm'));
  const { status, stdout, stderr } = await armdiff(['fuzz', ...SHORT], { cwd, env });
  t.is(status, 0, stderr);
  t.regex(stderr, /fetching the package qemu-user/);
  t.notRegex(stdout, /stale/);
  t.true(stdout.split('\n').length <= 8, stdout);
});

test.serial('many causes are not announced one by one, unless --verbose asks for it', async (t) => {
  const cwd = folderWith(t);
  const target = `module:${packageFile('examples/rp2040js/1.3.3.js')}`;
  const words = [
    'fuzz',
    '--target',
    target,
    '--oracle',
    'core',
    '--only',
    '^(STM|MRS|MSR|LS[LR]_r)',
    '--states',
    '2',
    ...SHORT,
  ];
  const found = async (...more) => (await armdiff([...words, ...more], { cwd })).stderr.match(/^(found|and more)/gm);
  t.deepEqual(await found(), ['found', 'found', 'found', 'and more']);
  t.true((await found('--verbose')).length > 4);
});

test.serial("a limit on file sizes that is too low for QEMU's RAM is named", async (t) => {
  const words = ['-c', 'ulimit -f 4096; exec "$0" "$@"', ...ARMDIFF, 'fuzz', '--privileged', ...SHORT];
  const { exitCode, stderr } = await execa('sh', words, { cwd: folderWith(t), reject: false });
  t.is(exitCode, 3);
  t.regex(stderr, /QEMU's RAM needs a temporary file of 16 MiB.*ulimit -f/);
});
