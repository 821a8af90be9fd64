import test from 'ava';
import { execa } from 'execa';
import { findingMarkdown } from '../entry.ts';
import { apart, HOSTILE, hostileFinding, made, runOf } from '../testing/findings.ts';
import { reproduceCommand } from '../view/finding.ts';
import { summaryMarkdown } from './summary.ts';

const WINDOWS = process.platform === 'win32';

const markdownOf = (finding) => findingMarkdown(finding, runOf([finding]), 'my run/case.json');

test("a finding's Markdown has all that an upstream tracker needs", async (t) => {
  const text = await markdownOf(made());
  for (const part of [
    '# `adcs r0, r1, r2`: APSR.C differs',
    'mine 1.0 (target) and qemu 1.0 (oracle)',
    '| `r1` | `0xffffffff` |',
    '| **`APSR.C`** differs | **`0`** | **`1`** |',
    `armdiff run ${WINDOWS ? '"my run/case.json"' : "'my run/case.json'"} --target mine --oracle qemu`,
    '"code":["e0b10002"]',
    'qemu-arm -cpu max ADC_r_A1-flags.elf',
    'seed 7',
  ]) {
    t.true(text.includes(part), part);
  }
  t.notRegex(text, /Unconfirmed/);
});

test('it gives the rule, what unconfirmed means, and why there is no reproducer', async (t) => {
  const explanations = [{ id: 'some-rule', rule: 'C is the carry.' }];
  t.regex(await markdownOf(made({ known: true, explanations })), /^> `some-rule`: C is the carry\.$/m);
  t.regex(await markdownOf(made({ confirmed: false })), /Unconfirmed: the case differed in a batch/);
  const semihosting = made({ case: { ...made().case, code: ['ef123456'] } });
  t.regex(await markdownOf(semihosting), /no stand-alone reproducer: .*semihosting/);
});

test('a summary leads with the verdict, and stays small with many findings', async (t) => {
  const text = await summaryMarkdown(runOf(Array.from({ length: 130 }, (_, i) => apart(i))));
  t.true(text.startsWith('## armdiff: 130 new findings\n'));
  t.is(text.match(/^\| \*\*new\*\* \|/gm).length, 100);
  t.regex(text, /30 more causes/);
});

test("users' text opens no tag, code or table cell", async (t) => {
  const finding = { ...hostileFinding(), known: false, alone: HOSTILE };
  for (const text of [await markdownOf(finding), await summaryMarkdown(runOf([finding], { notes: [HOSTILE] }))]) {
    t.notRegex(text.replaceAll('\n', ''), /[\p{Cc}\u202e]/u);
    const prose = text.replace(/^(`{3,})\w+\n[\s\S]*?\n\1$/gm, '').replace(/\\.|(`+)[^`].*?(?<!`)\1(?!`)/g, '');
    t.notRegex(prose.replace(/<\/?(details|summary)>/g, ''), /[<`]/);
    for (const table of text.match(/(^\|.*\n)+/gm)) {
      const cells = table.match(/.+/g).map((row) => row.replace(/\\./g, '').split('|').length);
      t.is(new Set(cells).size, 1, table);
    }
  }
});

(WINDOWS ? test.skip : test)('a POSIX shell reads the command as the words that it was made from', async (t) => {
  for (const name of [HOSTILE, 'cmd:./emu --name "it\'s" $HOME `id` *']) {
    const [target, oracle] = made().results;
    const command = reproduceCommand(made({ results: [{ ...target, name }, oracle] }), '-a b.json');
    const { stdout } = await execa('bash', ['-c', `armdiff() { printf '%s\\0' "$@"; }; ${command}`]);
    t.deepEqual(stdout.split('\0'), ['run', './-a b.json', '--target', name, '--oracle', 'qemu', '']);
  }
});
