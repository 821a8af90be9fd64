/** Logs that real emulators write of compiled programs. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ava from 'ava';
import { packageFile } from '../../corpora/package.ts';
import { armdiff, folderWith } from '../testing/cli.ts';
import { mgba } from '../testing/emulators.ts';
import {
  bareProgram,
  canCompile,
  dynarmicLog,
  linuxProgram,
  mgbaLog,
  qemuLog,
  rp2040jsLog,
} from './testing/programs.ts';

const test = canCompile ? ava.serial : ava.serial.skip;
const logIn = (t) => join(folderWith(t), 'log');
const traced = async (...words) => (await armdiff(['trace', ...words, '--json'])).json();

function assertClean(t, { findings, checked, steps }, share = 0.95) {
  t.deepEqual(
    findings.map(({ id, step }) => `${id} in step ${step}`),
    [],
  );
  t.true(checked >= share * steps && steps > 1000, `${checked} of ${steps}`);
}

for (const flags of ['-marm -mfpu=neon -ftree-vectorize -ffast-math', '-mthumb']) {
  test(`qemu-arm's log of a Linux program with ${flags} has no finding`, async (t) => {
    const result = await traced(await qemuLog(logIn(t), 'qemu-arm', linuxProgram(flags)));
    assertClean(t, result);
    t.is(result.unchecked['a signal'], 2);
  });
}

test("qemu-arm's log by blocks has no finding", async (t) => {
  const elf = linuxProgram('-mthumb');
  const result = await traced(await qemuLog(logIn(t), 'qemu-arm', elf, { blocks: true }), '--from', elf);
  assertClean(t, result, 0.6);
  t.true(result.blocks);
});

const firmware = (flags, place) => bareProgram('firmware.c', `-mthumb -DPERIOD=700 -DROUNDS=2 ${flags}`, place);

for (const [board, flags, cpu] of [
  ['microbit', '-mcpu=cortex-m0 -mfloat-abi=soft', 'cortex-m7'],
  ['mps2-an386', '-mcpu=cortex-m4 -mfpu=fpv4-sp-d16', 'cortex-m7'],
  ['mps3-an547', '-mcpu=cortex-m33 -mfpu=fpv5-sp-d16 -DWIDE_FRAMES', 'cortex-m55'],
  ['mps3-an547', '-mcpu=cortex-m55 -mfpu=auto -O3', 'cortex-m55'],
]) {
  test(`QEMU's log of firmware with interrupts, built with ${flags}, has no finding`, async (t) => {
    const elf = firmware(flags, { rom: 0, ram: 0x20000000 });
    const log = await qemuLog(logIn(t), board, elf);
    const result = await traced(log);
    assertClean(t, result);
    // Without its start, it does not show how the firmware has set the CPU up.
    writeFileSync(log, readFileSync(log).subarray(100_000));
    assertClean(t, await traced(log, '--from', elf));
    t.like(result, { cpu, blocks: false });
    // Frames with S16 to S31 are not checked.
    t.is(result.exceptions > 10, !flags.includes('WIDE'));
  });
}

test("QEMU's log of privileged A-profile code has no finding", async (t) => {
  const elf = bareProgram('kernel.c', '-marm -mcpu=cortex-a15 -mfloat-abi=soft', { rom: 0x40010000, ram: 0x40080000 });
  const result = await traced(await qemuLog(logIn(t), 'virt', elf, { fpu: false }));
  assertClean(t, result);
  t.true(result.exceptions > 10);
});

const cartridge = () =>
  bareProgram('cartridge.c', '-mthumb -mcpu=arm7tdmi -mfloat-abi=soft', { rom: 0x08000000, ram: 0x03000000 });

for (const [form, format, share] of [
  ['text', 'mgba', 0.99],
  ['compact', 'compact', 0.99],
  // This one has no instructions, and the BIOS is not in the cartridge.
  ['binary', 'nanoboyadvance', 0.9],
]) {
  test(`mGBA's ${form} log, with IRQs, DMA and devices, has only its carry after a multiply`, async (t) => {
    const result = await traced(mgbaLog(logIn(t), cartridge(), 12_000, form), '--from', cartridge());
    const [first, ...others] = result.findings;
    t.like(first, { id: 'MUL_T1-flags', fields: ['apsr'] });
    t.regex(first.text, /^muls/);
    assertClean(t, { ...result, findings: others }, share);
    t.is(result.format, format);
    t.true(result.exceptions > 10);
  });
}

test('a fault of mGBA is diagnosed, and once accepted excuses just what that predicts', async (t) => {
  const cwd = folderWith(t);
  const log = mgbaLog(join(cwd, 'log'), cartridge(), 1000, 'text');
  const { status, stdout } = await armdiff(['trace', log, '--target', mgba(), '--out', 'run'], { cwd });
  t.is(status, 1);
  t.regex(stdout, /multiply-carry is left out.*\n +the core with this change gives the same/);
  t.regex(stdout, /Shrunk on the target, as MUL_T1-flags/);
  await armdiff(['corpus', 'accept', '--all', '--run', 'run', '--reason', 'old'], { cwd });
  const accepted = await armdiff(['trace', log, '--json'], { cwd });
  t.is(accepted.status, 0);

  const [{ line }] = accepted.json().findings;
  const lines = readFileSync(log, 'utf8').split('\n');
  writeFileSync(log, [...lines.slice(0, line), lines[line].replace('cpsr: 2', 'cpsr: 3'), ''].join('\n'));
  t.is((await armdiff(['trace', log], { cwd })).status, 1);
});

test('rp2040js 1.3.3 is caught at its ADCS, and the latest release is not', async (t) => {
  const trip = 'movs r0, #1; lsls r0, #31; subs r0, #1; movs r1, #0; cmp r1, r1; adcs r0, r1';
  const elf = firmware('-mcpu=cortex-m0 -mfloat-abi=soft', { rom: 0x10000000, ram: 0x20000000, trip });
  const target = `module:${packageFile('examples/rp2040js/1.3.3.js')}`;
  const old = await traced(
    await rp2040jsLog(logIn(t), 'rp2040js-1.3.3', elf, 10_000),
    '--from',
    elf,
    '--target',
    target,
  );
  t.like(old.findings, [{ id: 'ADC_r_T1-flags', text: 'adcs r0, r1' }]);
  t.is(old.findings.length, 1);
  t.regex(old.findings[0].symbol, /^thread\+0x/);
  t.regex(old.findings[0].diagnosis.text, /carry/);
  assertClean(t, await traced(await rp2040jsLog(logIn(t), 'rp2040js', elf, 10_000), '--from', elf));
});

for (const [how, ticks, hasAccesses] of [
  ['a block at a time', 1, false],
  ['with linked blocks and accesses', 100, true],
]) {
  test(`dynarmic is caught in the block of its VADD, ${how}`, async (t) => {
    // It never sets IDC, whatever the host's CPU.
    const trip = 'mov r0, #1; vmov d0, r0, r0; vadd.f32 d1, d0, d0';
    const elf = bareProgram('bare.c', '-marm -mfpu=neon', { trip });
    const log = dynarmicLog(logIn(t), elf, hasAccesses ? 100 : 2000, 'a32', ticks, hasAccesses);
    const { findings, checked, steps } = await traced(log, ...(hasAccesses ? [] : ['--from', elf]));
    t.is(findings.length, 1);
    t.like(findings[0], { fields: ['fpscr'] });
    t.regex(findings[0].id, /^BLOCK_/);
    if (!hasAccesses) t.true(findings[0].case.code.includes('f2001d00'));
    t.true(checked > 0.95 * steps);
  });
}
