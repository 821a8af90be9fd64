import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { execa, execaSync } from 'execa';
import { moduleArguments, packageFile } from '../../corpora/package.ts';
import { readProgram } from '../../oracle/core/linux/elf.ts';
import { cacheFolder } from '../../oracle/tools/find.ts';
import { requireTool } from '../../oracle/tools/tools.ts';
import { CODE_ADDRESS, tinyElf } from './testing/elf.ts';
import { runCaptured } from './testing/run.ts';

const GCC = 'arm-linux-gnueabihf-gcc';
const beside = (path) => packageFile('harness/exec', path);
const directory = mkdtempSync(join(tmpdir(), 'armdiff-'));
test.after.always(() => rmSync(directory, { recursive: true }));

// In CI a missing compiler fails these tests, so that they cannot go unrun unnoticed.
const compiler = execaSync(GCC, ['--version'], { reject: false });
const compiled = !compiler.failed || process.env.CI === 'true' ? test.serial : test.serial.skip;

/** A build is kept for later runs, under a hash of all that goes into it. */
async function build(name, ...flags) {
  const source = beside(`testing/programs/${name}.c`);
  const options = ['-static', '-mfpu=neon-vfpv4', ...flags];
  const hash = createHash('sha256').update(`${compiler.stdout}${options}`).update(readFileSync(source));
  const folder = join(cacheFolder(), 'test-programs');
  const path = join(folder, `${name}-${hash.digest('hex').slice(0, 16)}`);
  if (existsSync(path)) return path;
  mkdirSync(folder, { recursive: true });
  await execa(GCC, [...options, source, '-lm', '-o', `${path}.${process.pid}`]);
  renameSync(`${path}.${process.pid}`, path);
  return path;
}

function exec(args, options = {}) {
  const command = [...moduleArguments('harness/cli/main'), 'exec', ...args];
  return execa(process.execPath, command, { reject: false, input: '', ...options });
}

for (const name of ['printf', 'libm', 'qsort', 'vectors', 'setjmp']) {
  for (const flags of ['-O0 -marm', '-O0 -mthumb', '-O3 -marm', '-O3 -mthumb']) {
    compiled(`${name}.c with ${flags} prints the same as under qemu-arm`, async (t) => {
      const path = await build(name, ...flags.split(' '));
      const { stdout, exitCode } = await execa(await requireTool('qemu-arm'), [path], {
        reject: false,
        stripFinalNewline: false,
      });
      t.true(stdout.length > 40);
      t.deepEqual(runCaptured(readProgram(path)), { output: stdout, exitStatus: exitCode });
    });
  }
}

compiled('arguments, streams and the exit status pass through', async (t) => {
  const result = await exec([await build('host'), 'echo', '--help', '-V', '--', '', 'é b'], { input: 'typed' });
  t.like(result, { stdout: '[--help][-V][--][][é b]', stderr: 'typed', exitCode: 7 });
});

compiled('the guest reaches neither files nor the environment', async (t) => {
  const file = join(directory, 'kept');
  writeFileSync(file, '');
  t.deepEqual((await exec([await build('host'), 'files', file])).stdout.split('\n'), [
    'open: Function not implemented',
    'stat: Function not implemented',
    'unlink: Function not implemented',
    'write to 3: Bad file descriptor',
    'write from null: Bad address',
    'environment: empty',
  ]);
  t.true(existsSync(file));
});

compiled('the guest has the time and a bounded heap and stack', async (t) => {
  const program = readProgram(await build('host'));
  const before = Math.floor(Date.now() / 1000);
  const time = Number(runCaptured(program, 'time').output);
  t.true(before <= time && time <= Date.now() / 1000);
  t.is(runCaptured(program, 'heap').output, '10');
  t.is(runCaptured(program, 'recurse').faulted.faultAddress >>> 16, 0xbe7f);
});

compiled('a program ends when its reader has gone', async (t) => {
  const running = exec([await build('host'), 'yes'], { buffer: false });
  running.stdout.once('data', () => running.stdout.destroy());
  t.is((await running).exitCode, 141);
});

test('a fault prints the PC, the instruction and the registers', async (t) => {
  const path = join(directory, 'fault');
  // mov r3, #16; str r3, [r3]
  writeFileSync(path, tinyElf([0xe3a03010, 0xe5833000]));
  const { stderr, exitCode } = await exec([path]);
  t.is(exitCode, 139);
  t.regex(stderr, new RegExp(`memory-fault at pc 0x000${(CODE_ADDRESS + 4).toString(16)} .a32., address 0x00000010`));
  t.regex(stderr, /e5833000 {2}str r3, \[r3\].* r3 0x00000010/s);
});

test('a bad file is one line and exit status 2', async (t) => {
  const path = beside('process.ts');
  t.like(await exec([path]), { stderr: `armdiff: ${path}: not an ELF file`, exitCode: 2 });
});
