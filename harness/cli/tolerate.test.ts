import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { caseFileOf } from '../../corpora/campaign/directory.ts';
import { packageFile } from '../../corpora/package.ts';
import { splitWords } from '../../oracle/process/words.ts';
import { ARMDIFF, quoted } from '../../oracle/testing/backends.ts';
import { requireTool } from '../../oracle/tools/tools.ts';
import { reproduceCommand } from '../../reports/view/finding.ts';
import { armdiff, folderWith } from '../testing/cli.ts';
import { dynarmic, mgba } from '../testing/emulators.ts';

const ONLY = ['--oracle', 'core', '--only', '^(ADC_r|SUB_r|MOV_i)_T1$', '--cases', '600', '--jobs', '1'];

/** A folder with builds of the test adapter: `old.js` has a wrong carry in ADC, `worse.js` in SUB too, `good.js` none. */
function project(t, more = {}) {
  const example = pathToFileURL(packageFile('examples/tiny-thumb.js'));
  const build = (body) => `import example from '${example}';
export default { ...example, run(given) {
  const state = example.run(given);
  const has = (mask, value) => given.code.some((low, i) => i % 2 === 0 && ((low | (given.code[i + 1] << 8)) & mask) === value);
  const [adc, sub] = [has(0xffc0, 0x4140), has(0xfe00, 0x1a00)];
  ${body}
  return state;
} };`;
  const bodies = {
    good: '',
    old: 'if (adc) state.apsr ^= 1 << 29;',
    worse: 'if (adc || sub) state.apsr ^= 1 << 29;',
    ...more,
  };
  const files = Object.fromEntries(Object.entries(bodies).map(([name, body]) => [`${name}.js`, build(body)]));
  const cwd = folderWith(t, { ...files, 'package.json': '{"type":"module"}' });
  return { cwd, run: (...words) => armdiff(words, { cwd }) };
}

test('--previous fails only on a regression, in fuzz, sweep, run and replay', async (t) => {
  const { cwd, run } = project(t);
  const against = (target, previous) => ['--target', `module:${target}.js`, '--previous', `module:${previous}.js`];
  const fuzzed = await run('fuzz', ...against('worse', 'old'), ...ONLY, '--out', 'night');
  t.is(fuzzed.status, 1);
  t.regex(fuzzed.stdout, /^Regressions since the previous build\n.*SUB: APSR.C is inverted/);
  t.notRegex(fuzzed.stdout, /ADC:|in ADC|ADC and/);
  t.regex(
    readFileSync(join(cwd, 'night/findings/SUB_r_T1-flags.md'), 'utf8'),
    /A regression.*--previous module:old.js/s,
  );
  const fixed = await run('fuzz', ...against('old', 'worse'), ...ONLY, '--json');
  t.like({ ...fixed, ...fixed.json() }, { status: 0, findings: [], fixed: [{ id: 'SUB_r_T1-flags' }] });
  const sweep = ['sweep', 't16', '--range', '4140-414f', '--oracle', 'core', '--jobs', '1'];
  t.deepEqual(
    [(await run(...sweep, ...against('old', 'old'))).status, (await run(...sweep, ...against('old', 'good'))).status],
    [0, 1],
  );

  const changeOf = async (...builds) => {
    const { status, json } = await run(
      'run',
      '--cpu',
      'cortex-m0',
      '--hex',
      '4140',
      '--oracle',
      'core',
      '--json',
      ...against(...builds),
    );
    return `${status} ${json().previous.change}`;
  };
  t.deepEqual(
    [await changeOf('old', 'old'), await changeOf('old', 'good'), await changeOf('good', 'old')],
    ['0 unchanged', '1 regression', '0 fixed'],
  );

  writeFileSync(join(cwd, 'armdiff.config.json'), JSON.stringify({ previous: 'module:worse.js' }));
  t.like((await run('replay', 'night', '--target', 'module:worse.js', '--json')).json(), { failed: 0, unchanged: 1 });
  t.like((await run('replay', 'night', '--target', 'module:old.js', '--json')).json(), {
    passed: 1,
    fixed: [{ name: 'SUB_r_T1-flags' }],
  });
  t.is((await run('replay', 'night', ...against('worse', 'old'))).status, 1);
});

for (const how of [
  ['--all', '--run', 'first'],
  ['first', '--reason', 'Later.'],
]) {
  test(`accept ${how[0]} pins the fault, so that another in its place fails fuzz and run`, async (t) => {
    const { run } = project(t, { other: 'if (adc) state.apsr ^= 1 << 28;' });
    await run('fuzz', '--target', 'module:old.js', ...ONLY, '--out', 'first');
    t.regex((await run('corpus', 'accept', ...how)).stdout, /with [\d,]{3,} pins/);
    const statuses = async (build) => [
      (await run('fuzz', '--target', `module:${build}.js`, ...ONLY)).status,
      (await run('run', '--hex', '4140', '--isa', 't32', '--oracle', 'core', '--target', `module:${build}.js`)).status,
    ];
    t.deepEqual(
      [await statuses('old'), await statuses('other')],
      [
        [0, 0],
        [1, 1],
      ],
    );
    t.regex(
      (await run('fuzz', '--target', 'module:good.js', ...ONLY)).stdout,
      /Fixed +no pin shows these accepted entries/,
    );
    t.is((await run('fuzz', '--target', 'module:old.js', ...ONLY, '--no-known')).status, 1);
    t.is((await run('corpus', 'pin', '--target', 'module:other.js', '--oracle', 'core')).status, 0);
    t.deepEqual(
      [await statuses('other'), await statuses('old')],
      [
        [0, 0],
        [1, 1],
      ],
    );
  });
}

test('entries and runs of an earlier release work as before, and say how to pin them', async (t) => {
  const { cwd, run } = project(t, { other: 'if (adc) state.apsr ^= 1 << 28;' });
  cpSync(packageFile('harness/cli/fixtures/0.5.0/run'), join(cwd, 'run'), { recursive: true });
  const night = (build, ...words) => run('fuzz', '--target', `module:${build}.js`, ...ONLY, ...words);
  const before = await night('old', '--baseline', 'run');
  t.is(before.status, 0);
  t.regex(before.stdout, /baseline is unpinned.*armdiff corpus pin .*run/s);
  await run('corpus', 'pin', 'run', '--target', 'module:old.js', '--oracle', 'core');
  t.notRegex((await night('old', '--baseline', 'run')).stdout, /unpinned/);
  t.is((await night('other', '--baseline', 'run')).status, 1);

  const entry = {
    id: 'adc',
    backend: 'tiny-thumb',
    versions: [],
    rule: 'Later.',
    when: { encodings: ['ADC'] },
    witness: { cpu: 'cortex-m0', code: ['4140'] },
  };
  writeFileSync(join(cwd, 'armdiff-known.json'), JSON.stringify([entry]));
  const unpinned = await night('other');
  t.is(unpinned.status, 0);
  t.regex(unpinned.stdout, /adc is unpinned.*armdiff corpus pin --target module:other.js/s);
  const damaged = { ...entry, pins: { cases: 1, wrong: 1, data: 'AAAA' } };
  writeFileSync(join(cwd, 'armdiff-known.json'), JSON.stringify([damaged], null, 1));
  t.regex((await night('old')).stderr, /armdiff-known.json:\d+: \[0\].pins: the pins are damaged/);
});

test('a crash or a hang that does not repeat is a finding, and in a baseline excuses nothing', async (t) => {
  const once = (what) => `const fs = process.getBuiltinModule('fs');
  if ((globalThis.n = (globalThis.n ?? 0) + 1) === 300 && !fs.existsSync('done')) { fs.writeFileSync('done', ''); ${what} }`;
  const { cwd, run } = project(t, { dies: once('process.abort();'), hangs: once('for (;;);') });
  const night = async (build, ...words) => {
    rmSync(join(cwd, 'done'), { force: true });
    const { status, json } = await run('fuzz', '--target', `module:${build}.js`, ...ONLY, '--json', ...words);
    return [status, ...json().findings.map(({ id }) => id)];
  };
  t.deepEqual(await night('hangs'), [1, 'UNREPEATABLE-hang']);
  t.deepEqual(await night('dies', '--out', 'first'), [1, 'UNREPEATABLE-crash']);
  t.deepEqual(await night('dies', '--baseline', 'first'), [1, 'UNREPEATABLE-crash']);
});

test('the verdict says when most cases were skipped', async (t) => {
  const { run } = project(t, { shy: "if (adc || sub) return { outcome: 'unsupported' };" });
  t.regex(
    (await run('fuzz', '--target', 'module:shy.js', ...ONLY)).stdout,
    /\nNo new findings. Most cases were skipped: only \d+ of 600 were compared$/,
  );
});

test("under --trust-oracle an entry excuses only its own bits, and a finding's command fails", async (t) => {
  const entry = {
    id: 'q',
    backend: 'mgba',
    versions: [],
    rule: 'None.',
    when: { bits: ['APSR.Q'] },
    witness: { isa: 'a32', code: ['e1a00000'] },
  };
  const cwd = folderWith(t, { 'armdiff-known.json': JSON.stringify([entry]) });
  const words = [
    '--cpu',
    'arm7tdmi',
    '--trust-oracle',
    '--only',
    '^MUL_',
    '--target',
    mgba(),
    '--oracle',
    'core',
    '--cases',
    '4000',
  ];
  const { findings } = (
    await armdiff(['fuzz', ...words, '--jobs', '1', '--seed', '1', '--out', 'run', '--json'], { cwd })
  ).json();
  const open = findings.find((finding) => finding.open && !finding.known);
  const [, ...command] = splitWords(reproduceCommand(open, caseFileOf('run', open)));
  const { status, stdout } = await armdiff(command, { cwd });
  t.is(status, 1);
  t.regex(stdout, /APSR\.[NZCV]/);
});

test('a target that is wrong as QEMU is fails against QEMU, unless it is QEMU', async (t) => {
  const swp = ['run', '--cpu', 'armv8-a', '--hex', 'e1010092', '--set', 'r1=0x20020000', '--json'];
  t.like((await armdiff([...swp, '--target', dynarmic()])).json(), {
    verdict: 'differs',
    reference: { outcome: 'undefined' },
  });
  t.like((await armdiff([...swp, '--target', 'qemu'])).json(), { verdict: 'known' });
  t.like((await armdiff([...swp, '--target', 'qemu', '--no-known'])).json(), { verdict: 'differs' });
  const sweep = [
    'sweep',
    't16',
    '--cpu',
    'armv6',
    '--range',
    'b100-b10f',
    '--jobs',
    '1',
    '--out',
    folderWith(t),
    '--json',
  ];
  t.like((await armdiff([...sweep, '--target', dynarmic()])).json().causes[0], { id: 'as-on-armv7-a', new: true });
});

test('serve gives the version of the program that ran a case, and a summary says which QEMU has which quirk', async (t) => {
  const real = await requireTool('qemu-system-arm');
  const cwd = folderWith(t, {
    'qemu-system-arm': `#!/bin/sh\n[ "$1" = --version ] && echo "QEMU emulator version 8.1.5" && exit\nexec "${real}" "$@"\n`,
  });
  chmodSync(join(cwd, 'qemu-system-arm'), 0o755);
  const other = `cmd:env ${quoted([`ARMDIFF_QEMU_SYSTEM=${join(cwd, 'qemu-system-arm')}`, ...ARMDIFF])} serve --target qemu`;
  const sweep = ['sweep', 't16', '--cpu', 'cortex-m0', '--range', 'b100-b107', '--jobs', '1', '--target', other];
  const { status, stdout } = await armdiff([...sweep, '--verbose'], { cwd });
  t.is(status, 0);
  t.regex(stdout, /Quirks +qemu 8\.1\.5 .*: qemu-v6m-cbz\n +Quirks +qemu \S+: qemu-v6m-cbz/s);
});
