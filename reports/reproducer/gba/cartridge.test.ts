import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { execaSync } from 'execa';
import { packageFile } from '../../../corpora/package.ts';
import { armdiff, folderWith } from '../../../harness/testing/cli.ts';
import { built, mgba } from '../../../harness/testing/emulators.ts';
import { findingOf } from '../../../harness/testing/findings.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { opened } from '../../../oracle/testing/backends.ts';
import { findingView } from '../../view/finding.ts';
import { reproducerOf } from '../reproducer.ts';
import { findingCartridge } from './finding.ts';
import { screenText } from './font.ts';

const source = readFileSync(packageFile('reports/reproducer/gba/testing/console.c'), 'utf8');
const CONSOLE = built('console', source, (out) => ['cc', '-O1', '-o', out, '-xc', '-', '-lmgba']);

/** The colour of the screen on libmgba, and then its rows that have text. */
function screenOf(rom, presses = 0) {
  const rows = execaSync(CONSOLE, [rom, String(presses)]).stdout.split('\n');
  return rows.map((row) => row.trim().replace(/ +/g, ' ')).filter(Boolean);
}

const GBA = { cpu: 'arm7tdmi', ram: '0x02000000:256K', isa: 'a32' };
const RSBS = { ...GBA, isa: 't32', code: ['4249'], initial: { r1: '0x80000000' } };
const STM = { ...GBA, code: ['e8a10003'], initial: { r1: '0x02020000' } };

test("the cartridge of each kind of mGBA's findings shows FAIL on libmgba, and what is wrong", async (t) => {
  const backends = [await opened(t, mgba()), new CoreBackend()];
  const rom = join(folderWith(t), 'finding.gba');
  const findings = [
    [RSBS, 'APSR 80000000 NOT 90000000'],
    [STM, '02020004 02020000 NOT 02020008'],
    [{ ...GBA, code: ['e14f5000'] }, 'R5 00000000 NOT 00000010'],
    [{ ...GBA, code: ['e03a8895'], initial: { r8: '0x80000000' } }, 'APSR 80000000 NOT A0000000'],
    [{ ...GBA, code: ['e373f000'] }, 'IT ENDED IN THE WRONG PLACE'],
    [{ ...GBA, code: ['e0400291'] }, 'IT DID NOT COME BACK'],
  ];
  for (const [given, wrong] of findings) {
    const finding = await findingOf(backends, given);
    writeFileSync(rom, findingCartridge(await findingView(finding)));
    const [colour, verdict, counts, name, shown] = screenOf(rom);
    t.deepEqual([colour, verdict, counts, name], ['red', 'FAIL', '0 PASSED, 1 FAILED', finding.id.toUpperCase()]);
    t.is(shown, wrong);
  }
});

async function cartridge(t, cases) {
  const cwd = folderWith(t, { 'cases.jsonl': cases });
  return { rom: join(cwd, 'all.gba'), ...(await armdiff(['cartridge', 'cases.jsonl', '--out', 'all.gba'], { cwd })) };
}

test('cases that mGBA has right show PASS, and the header lacks only its logo', async (t) => {
  const { rom, stdout } = await cartridge(t, [
    { ...RSBS, initial: { r1: 5 } },
    { cpu: 'armv4t', isa: 'a32', code: ['e8a1000c'], initial: { r1: '0x20020000', r3: 9 } },
    { ...GBA, code: ['e321f0d2', 'e1a0e008'], initial: { mode: 'fiq', r8: 1, r8_usr: 2 } },
    { ...GBA, code: ['ef000000'] },
  ]);
  t.regex(stdout, /^1 left out: it ends in an exception \(svc\).*\n.*has 3 cases/);
  t.deepEqual(screenOf(rom), ['green', 'PASS', '3 PASSED, 0 FAILED']);
  const bytes = readFileSync(rom);
  t.true(bytes.subarray(4, 0xa0).every((byte) => byte === 0));
  t.is(bytes.subarray(0xa0, 0xbe).reduce((sum, byte) => sum + byte, 0x19) & 0xff, 0);
});

test('a cartridge holds a case to each thing that it expects, and pages through the failures', async (t) => {
  const given = { ...GBA, code: ['e5810000'], initial: { mode: 'svc', r0: 7, r1: '0x02020000' } };
  const wrong = [{ r0: 6 }, { r12: 1 }, { lr: 1 }, { apsr: 1 << 28 }, { r9_fiq: 1 }, { sp_und: 1 }, { spsr_irq: 0x1f }];
  wrong.push({ memory: { '0x02020003': '01' } });
  const { rom } = await cartridge(
    t,
    wrong.map((expected, i) => ({ ...given, name: `case ${i}`, expected })),
  );
  t.like(screenOf(rom), ['red', 'FAIL', '0 PASSED, 8 FAILED', 'CASE 0', 'R0 00000007 NOT 00000006']);
  t.deepEqual(screenOf(rom, 1).slice(3), ['CASE 7', '02020000 00000000 NOT 01000000', 'PRESS A FOR MORE']);
  t.like(await cartridge(t, [{ cpu: 'armv7-a', isa: 'a32', code: ['e1a00000'] }]), { status: 2 });
});

test('the cartridge of the shipped corpus fails no case that the adapter for mGBA passes', async (t) => {
  const cwd = folderWith(t);
  const { cases } = (await armdiff(['cartridge', '--out', 'all.gba', '--json'], { cwd })).json();
  const { failures } = (
    await armdiff(['replay', '--target', mgba(), '--cpu', 'arm7tdmi', '--privileged', '--json'])
  ).json();
  const [, , counts] = screenOf(join(cwd, 'all.gba'));
  const [passed, failed] = counts.match(/\d+/g).map(Number);
  t.true(passed + failed === cases && passed > 350 && failed > 50, counts);
  const pages = Array.from({ length: Math.ceil(failed / 7) }, (_, page) => screenOf(join(cwd, 'all.gba'), page));
  const names = pages.flatMap((rows) => rows.slice(3, -1).filter((_, row) => row % 2 === 0));
  const expected = failures.map(({ name }) => screenText(name));
  t.deepEqual(
    names.filter((name) => !expected.includes(name)),
    [],
  );
});

test('a reproducer names QEMU only where that has the expected result', async (t) => {
  const backends = [await opened(t, mgba()), await opened(t, 'qemu')];
  const [plain, ofChip] = [await findingOf(backends, RSBS), await findingOf(backends, STM)];
  t.regex(reproducerOf(await findingView(plain)).commands.at(-1), /^qemu-/);
  const { commands, own } = reproducerOf(await findingView(ofChip));
  t.notRegex(commands.join(), /qemu/);
  t.regex(own.replaceAll('\n@', ''), /QEMU is no witness for this case, since the result rests on the arm7tdmi's own/);
});
