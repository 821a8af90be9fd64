import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { execa } from 'execa';
import { RUNNER_WINDOW } from '../../corpora/case/memory-map.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { isWide } from '../../emulator/bits.ts';
import { Cpu } from '../../emulator/cpu.ts';
import { PagedMemory } from '../../emulator/memory.ts';
import { PROFILES } from '../../emulator/profile.ts';
import { PC } from '../../emulator/state.ts';
import { Random } from '../../harness/generate/random.ts';
import { Batch } from '../batch.ts';
import { openBackend } from '../open.ts';
import { seccompLauncher } from '../process/confine/confine.ts';
import { traceFlow } from './guard.ts';
import { FILLER } from './image.ts';
import { LINUX_RUNNER } from './linux/platform.ts';

const qemu = await openBackend('qemu');
test.after.always(() => qemu.close());

/** With r7 = 1, an SVC that got through would end QEMU, and the case would be a crash. */
const EXIT = { r7: '0x1' };

/** Runs a case as if the core had seen nothing worth telling in it. */
async function withBlindCore(isa, code, initial = {}) {
  const batch = Batch.of([parseCase({ format: 1, isa, code, initial: { ...EXIT, ...initial } })]);
  batch.referenceRuns[0] = { group: batch.groups[0], steps: 1, passed: 1, behaviours: [], exit: 0x20000100 };
  return (await qemu.run(batch)).get(0);
}

const attempts = [
  ['an A32 SVC', 'a32', ['ef000000'], {}, 'svc'],
  ['an old-ABI SVC', 'a32', ['ef900001'], {}, 'svc'],
  ['a conditional SVC', 'a32', ['1f000000'], {}, 'svc'],
  ['an SVC whose condition fails', 'a32', ['0f000000'], {}, 'ok'],
  ['a T32 SVC', 't32', ['df00'], {}, 'svc'],
  ['an SVC in an IT block', 't32', ['bf18', 'df00'], {}, 'svc'],
  ['semihosting by A32 SVC', 'a32', ['ef123456'], { r0: '0x18' }, 'svc'],
  ['semihosting by T32 SVC', 't32', ['dfab'], { r0: '0x18' }, 'svc'],
  ['semihosting by A32 HLT', 'a32', ['e10f0070'], { r0: '0x18' }, 'unsupported'],
  ['semihosting by T32 HLT', 't32', ['babc'], { r0: '0x18' }, 'unsupported'],
  ['a branch into a wide instruction', 't32', ['e000', 'f8d0 df00'], {}, 'unsupported'],
  ['a computed branch into one', 't32', ['4700', 'f8d0 df00'], { r0: '0x20000005' }, 'unsupported'],
  ['a BLX into T32', 'a32', ['faffffff', 'e1a0df00'], {}, 'unsupported'],
  ['a BX into A32', 't32', ['4778', '46c0', '0000', 'ef00 0000'], {}, 'unsupported'],
  ['a load to the PC in the other set', 'a32', ['e590f000', 'e1a0df00'], { r0: '0x20020000' }, 'unsupported'],
  ['an SVC behind a branch that an IT skips', 't32', ['bf08', 'e001', 'data:df00df00'], {}, 'unsupported'],
  ['one behind a branch that starts in an IT', 't32', ['e001', 'data:df00df00'], { itstate: '0x08' }, 'unsupported'],
  ['one behind a conditional branch', 'a32', ['0a000000', 'data:ef000000'], {}, 'unsupported'],
  ['one behind a call that returns', 'a32', ['eb000000', 'data:ef000000', 'e12fff1e'], {}, 'unsupported'],
  ['a branch into data', 'a32', ['e12fff10'], { r0: '0x20020000', memory: { '0x20020000': '000000ef' } }, 'ok'],
  ['a store of an SVC into the stream', 'a32', ['e50f0004', 'e1a00000'], { r0: '0xef000000' }, 'memory-fault'],
];
for (const [what, isa, code, initial, outcome] of attempts) {
  test(`${what} does not reach the host`, async (t) => {
    t.is(outcomeOf(await withBlindCore(isa, code, initial)), outcome);
  });
}

test('an SVC listed as memory beside the stream is refused', async (t) => {
  const initial = { ...EXIT, memory: { '0x20000004': '000000ef', '0x2000000c': '01000000' } };
  const code = ['e59f0004'];
  const batch = Batch.of([parseCase({ format: 1, isa: 'a32', code, initial })]);
  t.is((await qemu.run(batch)).get(0).words[0], 1);
  batch.referenceRuns[0] = { ...batch.referenceRuns[0], exit: 0x20000100 };
  t.is(outcomeOf((await qemu.run(batch)).get(0)), 'unsupported');
});

test("nothing is left where the runner was loaded, or where the system's trampolines were", async (t) => {
  const elf = readFileSync(LINUX_RUNNER);
  const calls = [];
  for (let at = 0; at + 4 <= elf.length; at += 4) if (elf.readUInt32LE(at) === 0xef000000) calls.push(0x10000 + at);
  t.true(calls.length > 0);
  const pages = Array.from({ length: 24 }, (_, i) => [0x3fff0000, 0x407f8000][i % 2] + (i >> 1) * 0x2000);
  for (const address of [...calls, ...pages]) {
    const r0 = `0x${address.toString(16)}`;
    t.is((await withBlindCore('a32', ['e12fff10'], { r0 })).words[PC], address);
    t.is(outcomeOf(await withBlindCore('a32', ['e5901000'], { r0 })), 'memory-fault');
  }
});

test('a stream that can branch anywhere finds no address of the runner to read', async (t) => {
  const { words } = await withBlindCore('a32', ['e28f0004', 'e890001e', 'e12fff15'], { r5: '0x100' });
  t.deepEqual([...words.subarray(1, 5)], [FILLER, FILLER, FILLER, FILLER]);
});

test("a case that goes into the runner's window or the kernel's page is unsupported", async (t) => {
  for (const address of [RUNNER_WINDOW.start + 0x1000, 0xffff0fe0]) {
    for (const word of ['e12fff10', 'e5801000']) {
      const batch = Batch.of([
        parseCase({ format: 1, isa: 'a32', code: [word], initial: { r0: `0x${address.toString(16)}` } }),
      ]);
      t.is(outcomeOf((await qemu.run(batch)).get(0)), 'unsupported');
    }
  }
});

test('the guard foresees every branch that the core takes, on random words', (t) => {
  const random = new Random(7);
  const memory = new PagedMemory();
  memory.map(0, 2 ** 32);
  let branches = 0;
  const missed = [];
  for (const profile of [PROFILES['armv8-a'], PROFILES.armv5te]) {
    const cpu = new Cpu(memory, profile.name);
    for (let i = 0; i < 150_000; i++) {
      const thumb = i & 1;
      // Fields of all ones are where the PC is.
      const bits = random.next() | (15 << (4 * random.below(8)));
      const word = thumb && !isWide(bits & 0xffff) ? (FILLER & ~0xffff) | (bits & 0xffff) : bits;
      memory.write32(0x8000, word);
      cpu.load(new Int32Array(84).fill(0x4440, 0, 15), 0, 84);
      Object.assign(cpu, { pc: 0x8000, thumb: thumb === 1, apsr: random.next() });
      const instruction = cpu.fetch();
      if (instruction.status !== 'defined' || cpu.step() !== 'ok' || cpu.pc === 0x8000 + instruction.size) continue;
      const flow = traceFlow({ address: 0x8000, words: Int32Array.of(word, FILLER) }, 0x8000 + thumb, profile);
      branches++;
      if (!flow.indirect && !flow.targets.includes(cpu.pc)) missed.push(instruction.encoding.name);
    }
  }
  t.true(branches > 10_000);
  t.deepEqual([...new Set(missed)], []);
});

test('QEMU runs under a filter that refuses to write files, start processes or signal them', async (t) => {
  const batch = Batch.of([parseCase({ format: 1, isa: 'a32', code: ['e1a00000'], initial: {} })]);
  await qemu.run(batch);
  t.regex(readFileSync(`/proc/${(await qemu.engineFor(batch)).pid}/status`, 'utf8'), /NoNewPrivs:\s+1\nSeccomp:\s+2/);
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  const [launcher, ...args] = seccompLauncher('/bin/sh');
  const under = (script) => execa(launcher, [...args, '/bin/sh', '-c', script], { reject: false, cwd: folder });
  t.is((await under('echo alive')).stdout, 'alive');
  for (const script of ['echo > made', '/bin/true && /bin/true', `kill -0 ${process.pid}`]) {
    t.not((await under(script)).exitCode, 0, script);
  }
  t.false(existsSync(join(folder, 'made')));
});
