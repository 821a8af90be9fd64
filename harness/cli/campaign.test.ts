import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { execa, execaSync } from 'execa';
import { holdsRun, readCampaign } from '../../corpora/campaign/directory.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { packageFile } from '../../corpora/package.ts';
import { prepareResume } from '../campaign/resume.ts';
import { campaign, essence, FLAGS, SETUP } from '../campaign/testing/campaigns.ts';
import { descendants, launch, livingProcesses, until } from '../campaign/testing/processes.ts';
import { localWorkerPool } from '../campaign/worker-pool.ts';
import { folderWith } from '../testing/cli.ts';
import { command } from '../testing/command.ts';

process.env.FAULTS = 'ADC,SUB';
const workerPool = await localWorkerPool(SETUP, 1);
const unbroken = essence(await campaign(workerPool, { cases: 700 }));
test.after.always(() => workerPool.close());
const FUZZ = ['fuzz', '--json', '--jobs', '1'];

async function saysEverywhere(t, out, headline, logged) {
  const file = (name) => readFileSync(join(out, name), 'utf8');
  t.true(file('summary.md').startsWith(`## armdiff: ${headline}`));
  t.true(file('index.html').includes(`<h1>${headline}`));
  t.regex(file('junit.xml'), new RegExp(`errors="1".*<error message="${headline}`, 's'));
  t.like(JSON.parse(file('log.jsonl').trim().split('\n').at(-1)), logged);
  t.true((await command(['report', out])).stdout.split('\n').at(-1).startsWith(headline));
  t.is((await command(['report', out, '--min-cases', '1'])).status, 3);
}

const turnsOf = (out) => (holdsRun(out) && readCampaign(out).done.at(-1)?.[1]) || 0;

test.serial('a run that is killed, then interrupted, resumes to the totals of an unbroken one', async (t) => {
  const out = join(folderWith(t), 'run');
  const first = launch(t, [...FUZZ, ...FLAGS, '--cases', '1e9', '--resume', '--out', out]);
  await first.says(/^There is no run to resume in .*found (ADC|SUB)_r_T1-flags/s);
  first.kill('SIGKILL');
  const [announced] = /\w+-flags/.exec((await first.ended).stderr);
  t.true(readCampaign(out).findings.some(({ id }) => id === announced));
  t.true(existsSync(join(out, 'findings', `${announced}.json`)));
  t.regex((await command(['report', out])).stdout, /\nNot finished: it was killed, or is still running\. .*$/);

  const before = turnsOf(out);
  const second = command([...FUZZ, '--resume', '--out', out]);
  await until(() => turnsOf(out) > before);
  process.emit('SIGINT', 'SIGINT');
  const interrupted = await second;
  t.is(interrupted.status, 1);
  t.like(interrupted.json(), { seed: 7, finished: false, cases: readCampaign(out).totals.cases });

  const cases = turnsOf(out) * readCampaign(out).settings.batchCases + 17;
  const last = await command([...FUZZ, '--resume', '--out', out, '--cases', `${cases}`]);
  t.like(last.json(), { finished: true, gaps: [] });
  t.deepEqual(essence(readCampaign(out)), essence(await campaign(workerPool, { cases })));

  const other = await command([...FUZZ, '--resume', '--out', out], { env: { ADAPTER_VERSION: '2.0' } });
  t.is(other.status, 2);
  t.regex(other.stderr, /cannot be resumed: .* 1\.0, and this is .* 2\.0/);
});

test.serial('no worker process or QEMU outlives a SIGKILL, and no second run gets in before it', async (t) => {
  const out = folderWith(t);
  const { pid } = launch(t, ['fuzz', '--only', '^ADC_r_A1', '--jobs', '2', '--time', '1h', '--out', out]);
  const emulators = () => descendants(pid).filter((child) => /^[^\0]*qemu-arm.*\.elf/s.test(child.command));
  await until(() => new Set(emulators().map(({ parent }) => parent)).size === 2);
  const children = descendants(pid).map((child) => child.pid);
  // Stopped, it holds its lock and costs nothing.
  process.kill(pid, 'SIGSTOP');
  const rival = await command(['fuzz', '--resume', '--out', out]);
  t.is(rival.status, 2);
  t.regex(rival.stderr, /being written by another run/);
  process.kill(pid, 'SIGKILL');
  await until(() => !livingProcesses().some((each) => children.includes(each.pid)));
});

test.serial('SIGTERM prints the summary, and a run with no findings exits with 0', async (t) => {
  const out = folderWith(t);
  const run = launch(
    t,
    ['fuzz', ...FLAGS, '--jobs', '1', '--time', '1h', '--out', out, '--junit', join(out, 'junit.xml')],
    { env: { FAULTS: '' } },
  );
  await until(() => turnsOf(out) > 0);
  run.kill('SIGTERM');
  const { status, stdout } = await run.ended;
  t.is(status, 0);
  t.regex(stdout, /has not finished.*--resume.*\nInterrupted by SIGTERM\. Nothing new in what was compared$/s);
  await saysEverywhere(t, out, 'Interrupted by SIGTERM', { msg: 'interrupted', cause: 'SIGTERM' });
});

test.serial('a run whose backend breaks says so everywhere, with the cause', async (t) => {
  const out = folderWith(t);
  const words = ['fuzz', ...FLAGS, '--jobs', '1', '--cases', '1e9', '--out', out, '--junit', join(out, 'junit.xml')];
  const { status, stdout } = await command(words, { env: { FAULTS: '', BREAKS_AFTER: '1500' } });
  t.is(status, 3);
  const { cause } = readCampaign(out).stopped;
  t.regex(cause, /gave a bad answer/);
  t.regex(stdout, /\nAborted: module:.*\. Nothing new in what was compared$/);
  await saysEverywhere(t, out, 'Aborted: module:', { msg: 'aborted', cause });
});

test.serial('a run below a minimum exits with 3, and so does a report that lacks a shard', async (t) => {
  const options = { cwd: folderWith(t), env: { FAULTS: '' } };
  const fuzzed = await command(
    ['fuzz', ...FLAGS, ...'--jobs 1 --cases 100 --shard 1/2 --out a --min-cases 101'.split(' ')],
    options,
  );
  t.is(fuzzed.status, 3);
  t.regex(fuzzed.stdout, /\nToo little was tested: .*--min-cases is 101\. Nothing new/);
  const report = (...words) => command(['report', 'a', ...words], options);
  t.is((await report()).status, 0);
  t.like(await report('--min-cases', '1'), { status: 3, stderr: 'armdiff: Missing shards: 2/2' });
  t.regex((await report('--min-encodings', '4')).stderr, /3 encodings executed, and --min-encodings is 4/);
  const sweep = 'sweep t16 --range 2000-2003 --oracle core --jobs 1 --min-cases'.split(' ');
  t.deepEqual(
    [(await command([...sweep, '4'], options)).status, (await command([...sweep, '400'], options)).status],
    [0, 3],
  );
});

test.serial('a directory that 0.1.0 spoiled opens whole, and goes on', async (t) => {
  const out = folderWith(t);
  cpSync(packageFile('corpora/campaign/fixtures/spoiled-0.1.0'), out, { recursive: true });
  const { status, json } = await command(['report', out, '--json']);
  t.is(status, 1);
  t.like(json(), { cases: 7168, findings: { length: 7 }, gaps: [{ kind: 'unfinished' }] });
  t.regex(json().findings[0].note, /memory under its code/);
  t.notThrows(() => parseCase(JSON.parse(readFileSync(join(out, 'findings/LDR_l_A1-register.json'), 'utf8'))));
  const run = readCampaign(out);
  prepareResume(run, out, { settings: {} });
  t.regex(run.notes.at(-1), /began with armdiff 0\.1\.0/);
});

const CAN_MOUNT = !execaSync('unshare', ['-rm', 'sh', '-c', 'mount -t tmpfs none /mnt'], { reject: false }).failed;

/** A tmpfs with room for the run but not for its findings, or where mounting is not allowed, a limit on files. */
function smallDisk() {
  const mount = 'mount -t tmpfs -o size=20k none';
  if (!CAN_MOUNT) {
    // tsx must not leave files that were cut short in its cache.
    return ['env', 'TSX_DISABLE_CACHE=1', 'sh', '-c', 'prlimit --fsize=2048 "$0" "$@"; s=$?; mv disk/run .; exit $s'];
  }
  return ['unshare', '-rm', 'sh', '-c', `mkdir disk; ${mount} disk; "$0" "$@"; s=$?; cp -r disk/run .; exit $s`];
}

test.serial('a full disk is explained, and loses no finding', async (t) => {
  const folder = folderWith(t);
  const words = [...FUZZ, ...FLAGS, '--cases', '700', '--out', 'disk/run'];
  const { status, stderr, json } = await launch(t, words, { wrapper: smallDisk(), cwd: folder }).ended;
  t.is(status, 2);
  t.regex(stderr, /armdiff: cannot write disk.*(no space left on device|file too large).*--resume/);
  const out = join(folder, 'run');
  const saved = readCampaign(out).findings.map(({ id }) => id);
  const unsaved = json().findings.filter(({ id }) => !saved.includes(id));
  t.true(unsaved.length > 0);
  for (const finding of unsaved) t.true(stderr.includes(JSON.stringify(finding.case)));
  await command([...FUZZ, '--resume', '--out', out]);
  t.deepEqual(essence(readCampaign(out)), unbroken);
});

test.serial('shards merge in report, and a baseline of them tells fixed and new faults from old ones', async (t) => {
  const cwd = folderWith(t);
  const fuzz = (FAULTS, ...words) => command([...FUZZ, ...FLAGS, '--cases', '700', ...words], { cwd, env: { FAULTS } });
  const marks = (findings) => findings.map(({ encoding, baseline }) => `${encoding} ${baseline}`);
  for (const index of [1, 2]) await fuzz('ADC,SUB', '--shard', `${index}/2`, '--out', `shard-${index}`);
  const report = await command(['report', 'shard-1', 'shard-2', '--out', 'merged', '--json'], { cwd });
  const { totals, findings } = unbroken;
  t.is(report.status, 1);
  t.like(report.json(), { seed: 7, cases: totals.cases, streams: totals.streams, instructions: totals.instructions });
  t.deepEqual(report.json().findings, findings);

  const second = await fuzz('SUB,MOV', '--baseline', 'shard-1', 'shard-2', '--out', 'second');
  t.is(second.status, 1);
  t.deepEqual(marks(second.json().findings), ['MOV_i_T1 new', 'SUB_r_T1 still-there']);
  t.like(readCampaign(join(cwd, 'second')).fixed, [{ encoding: 'ADC_r_T1' }]);

  const third = await fuzz('SUB,MOV', '--baseline', 'second', '--only', '^MOV_i_T1', '--out', 'third');
  t.is(third.status, 0);
  t.deepEqual(marks(readCampaign(join(cwd, 'third')).findings), ['MOV_i_T1 still-there', 'SUB_r_T1 still-there']);
  t.is(third.json().findings[1].hits, 0);
});

test.serial('a run that compared nothing exits with 3', async (t) => {
  const words = [...FUZZ, ...FLAGS, '--cases', '100'];
  const { status, json } = await command(words, { cwd: folderWith(t), env: { MISSING: 'ADC,SUB,MOV' } });
  t.is(status, 3);
  t.like(json(), { cases: 0, skipped: 100, findings: [], encodings: { total: 3, executed: 0 } });
});

test.serial('a shard without a seed is bad usage', async (t) => {
  const { status, stderr } = await command(['fuzz', '--shard', '1/2'], { cwd: folderWith(t) });
  t.is(status, 2);
  t.regex(stderr, /--shard needs --seed/);
});

test.serial('a CPU that the target does not emulate is refused at once', async (t) => {
  const target = `module:${packageFile('examples/tiny-thumb.js')}`;
  const words = ['--target', target, '--oracle', 'core', '--cpu', 'cortex-m3', '--time', '1h'];
  const { status, stderr } = await command(['fuzz', ...words], { cwd: folderWith(t) });
  t.is(status, 3);
  t.regex(stderr, /does not emulate cortex-m3; give --cpu cortex-m0/);
});

test.serial('an adapter that hangs on many cases gets a timeout finding, and the run ends', async (t) => {
  const target = `module:${packageFile('harness/campaign/testing/adapter.js')}`;
  const words = ['--target', target, '--oracle', 'core', '--only', '^(ADC|MOV)_', '--seed', '1', '--cases', '500'];
  const env = { HANGS: 'ADC', FAULTS: '' };
  const { status, json } = await command([...FUZZ, ...words, '--out', folderWith(t)], { env });
  const { findings, skippedBy, finished } = json();
  t.deepEqual([status, finished, findings.length], [1, true, 1]);
  t.like(findings[0], { id: 'ADC_r_T1-outcome', confirmed: true });
  t.is(findings[0].results[0].state.outcome, 'timeout');
  t.true(skippedBy[`unsupported by ${target}`] > 100);
});

/** An emulator on which every instruction is UNDEFINED. */
const BROKEN = `
require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const zeros = [...Array(13).keys()].map((n) => 'r' + n).concat('sp', 'lr', 'apsr').map((key) => [key, '0x0']);
  const state = { ...Object.fromEntries(zeros), pc: '0x20000000', ...JSON.parse(line).initial };
  console.log(JSON.stringify({ ...state, outcome: 'undefined' }));
});`;

test.serial(
  'a campaign leaves its reports, and `report` writes them again elsewhere with the same verdict',
  async (t) => {
    const cwd = folderWith(t, { 'broken.cjs': BROKEN });
    const cli = (...words) => command(words, { cwd });
    const options = '--only ^CLZ_A1 --cases 40 --seed 1 --jobs 1 --oracle core --out run --json'.split(' ');
    const fuzzed = await cli('fuzz', '--target', 'cmd:node broken.cjs', ...options);
    t.is(fuzzed.status, 1, fuzzed.stderr);
    const reported = await cli('report', 'run', '--out', 'new folder', '--json');
    t.is(reported.status, 1, reported.stderr);
    const { cases, causes, findings } = JSON.parse(fuzzed.stdout);
    t.like(JSON.parse(reported.stdout), { cases, causes, findings });
    t.like(causes, [{ severity: 'missing', findings: findings.map(({ id }) => id) }]);
    for (const folder of ['run', 'new folder']) {
      const files = ['json', 'md', 's'].map((extension) => `findings/CLZ_A1-outcome.${extension}`);
      for (const name of ['index.html', ...files]) t.true(existsSync(join(cwd, folder, name)), `${folder}/${name}`);
      t.regex(readFileSync(join(cwd, folder, 'summary.md'), 'utf8'), /^## armdiff: .*\d+ new finding/);
    }
    t.like(await cli('report', 'nowhere'), { status: 2, stdout: '' });
  },
);

test.serial('output that cannot be written is one line, and a read-only disk is named', async (t) => {
  const full = await launch(t, ['report', '--help'], { wrapper: ['sh', '-c', '"$0" "$@" >/dev/full'] }).ended;
  t.is(full.status, 2);
  t.regex(full.stderr, /^armdiff: cannot write to standard output: ENOSPC.*$/);
  if (!CAN_MOUNT) return t.log('not checked: mounting a read-only file system is not allowed here');
  const wrapper = ['unshare', '-rm', 'sh', '-c', 'mount -t tmpfs -o ro none disk; "$0" "$@"'];
  const words = ['fuzz', '--oracle', 'core', '--only', '^CLZ', '--jobs', '1', '--out', 'disk/new/run'];
  const { status, stderr } = await launch(t, words, { wrapper, cwd: folderWith(t, { 'disk/x': '' }) }).ended;
  t.is(status, 2);
  t.regex(stderr, /cannot write disk.new.run: .*read-only file system/);
});

test("the nightly workflow's step passes a finding on, and no crash", async (t) => {
  const workflow = readFileSync(packageFile('.github/workflows/nightly.yml'), 'utf8');
  const step = /run: \|\n((?: {10}.*\n)+)/.exec(workflow)[1].replace(/\$\{\{.*?\}\}/g, '1');
  const fails = async (status, output) => {
    const cwd = folderWith(t, { armdiff: `echo '${JSON.stringify(output)}'; exit ${status}` });
    return (await execa('sh', ['-ec', step], { cwd, env: { ARMDIFF: 'sh armdiff' }, reject: false })).failed;
  };
  const [whole, cut] = [{ finished: true }, { finished: false }];
  const endings = [
    [0, whole],
    [1, whole],
    [1, 'crash'],
    [0, cut],
    [3, whole],
  ];
  t.deepEqual(await Promise.all(endings.map((ending) => fails(...ending))), [false, false, true, true, true]);
});
