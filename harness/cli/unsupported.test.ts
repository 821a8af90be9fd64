import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { addTotals, emptyTotals, sum } from '../../corpora/campaign/campaign.ts';
import { reasonName } from '../../corpora/campaign/unsupported.ts';
import { system } from '../../oracle/gdb/testing/stubs.ts';
import { armdiff, folderWith } from '../testing/cli.ts';

test.serial('fuzz, run and replay say why a GDB stub does not run a case', async (t) => {
  const target = `gdb:127.0.0.1:${await system(t, '-M microbit')}`;
  const code = [['bf30'], ['de00'], ['de01'], ['6808']];
  const cwd = folderWith(t, {
    'cases.jsonl': code.map((words) => ({ cpu: 'cortex-m0', isa: 't32', code: words, initial: { r1: '0x20020010' } })),
  });
  const on = ['--target', target, '--oracle', 'core', '--ram', '0x20000000:16K'];

  const fuzzed = await armdiff(
    ['fuzz', ...on, '--only', '^(WFI|MOV_i)', '--cases', '40', '--seed', '1', '--out', 'run', '--verbose'],
    { cwd },
  );
  t.regex(fuzzed.stdout, /Unsupported +WFI cannot be stepped \(\d+\)/);
  for (const file of ['index.html', 'summary.md'])
    t.regex(readFileSync(join(cwd, 'run', file), 'utf8'), /WFI cannot be stepped/, file);
  const { unsupported, skippedBy } = (await armdiff(['report', 'run', '--json'], { cwd })).json();
  t.is(sum(unsupported), skippedBy[`unsupported by ${target}`]);

  const ran = await armdiff(['run', 'cases.jsonl', ...on], { cwd });
  t.regex(ran.stdout, /Skipped: unsupported by gdb:\S+ WFI cannot be stepped\./);
  t.regex(ran.stderr, /was moved into RAM at 0x20000000:16K/);
  t.regex(ran.stdout, /Same on gdb:\S+ and core\.$/);

  const replayed = await armdiff(['replay', 'cases.jsonl', ...on, '--junit', 'out.xml'], { cwd });
  t.regex(replayed.stdout, /^Moved 1 case .*1 passed, 0 failed, 3 skipped$/s);
  t.true(replayed.stdout.includes(`2 by ${target}: the case should raise an exception\n  1 by ${target}: WFI cannot`));
  t.regex(readFileSync(join(cwd, 'out.xml'), 'utf8'), /skipped message=".*WFI cannot be stepped"/);
});

test.serial("QEMU's runners and Unicorn give a reason for every case that they decline", async (t) => {
  const campaigns = ['qemu arm7tdmi', 'qemu arm7tdmi --privileged', 'qemu cortex-m33 --privileged', 'unicorn armv8-a'];
  for (const [target, cpu, ...more] of campaigns.map((text) => text.split(' '))) {
    const words = ['--target', target, '--oracle', 'core', '--cpu', cpu, ...more, '--seed', '1', '--cases', '4000'];
    const { unsupported, skippedBy } = (
      await armdiff(['fuzz', ...words, '--jobs', '1', '--json', '--out', folderWith(t)])
    ).json();
    t.true(sum(unsupported) > 0, cpu);
    t.is(sum(unsupported), skippedBy[`unsupported by ${target}`], cpu);
    t.notRegex(Object.keys(unsupported).join(), /no reason given/, cpu);
  }
});

test.serial("replay against what cases expect gives an adapter's own reason", async (t) => {
  const adapter = `export default { run: ({ code }) => ({ outcome: 'unsupported', error: 'no opcode 0x' + code[0].toString(16) }) };`;
  const cases = ['2001', '2002'].map((word) => ({ isa: 't32', code: [word], initial: {}, expected: { r1: '0x0' } }));
  const cwd = folderWith(t, { 'mine.mjs': adapter, 'cases.jsonl': cases });
  const { json } = await armdiff(['replay', 'cases.jsonl', '--target', 'module:mine.mjs', '--json'], { cwd });
  t.deepEqual(
    Object.entries(json().unsupported).map(([why, amount]) => [why.split(': ')[1], amount]),
    [['no opcode …', 2]],
  );
});

test('reasons stay few and add up, however an adapter words them', (t) => {
  t.is(
    reasonName({ backend: 'a', why: 'no 0xe1a0 at 20001f00 in 0x02000000:256K' }),
    'a: no … at … in 0x02000000:256K',
  );
  const batch = (i) => ({ ...emptyTotals(), unsupported: { [`a: reason ${i}`]: 2 } });
  const totals = emptyTotals();
  for (let i = 0; i < 500; i++) addTotals(totals, batch(i));
  for (const i of [3, 400]) addTotals(totals, batch(i), -1);
  t.deepEqual([Object.keys(totals.unsupported).length, sum(totals.unsupported)], [100, 996]);
  t.is(totals.unsupported['other reasons'], 798);
});
