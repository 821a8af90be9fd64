import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { execaSync } from 'execa';
import { sum } from '../../../../corpora/campaign/campaign.ts';
import { CoreBackend } from '../../../../oracle/core/backend.ts';
import { opened } from '../../../../oracle/testing/backends.ts';
import { faultyCore } from '../../../../oracle/testing/faulty-core.ts';
import { reachRemarks } from '../../../../reports/view/code-places.ts';
import { folderWith } from '../../../testing/cli.ts';
import { fuzz } from '../../../testing/planted.ts';
import { Random } from '../../random.ts';
import { parseImage } from '../image.ts';
import { programFileOf } from '../program.ts';

const hasTools = !execaSync('arm-linux-gnueabihf-ar', ['--version'], { reject: false }).failed;
const withTools = hasTools || process.env.CI === 'true' ? test.serial : test.serial.skip;

const source = (name, body) => `.syntax unified; .thumb; .global ${name}; .type ${name}, %function; ${name}: ${body}\n`;

/** Builds an archive of two functions, and of the first a linked file, a flat binary and Intel HEX. */
function built(t) {
  const cwd = folderWith(t, {
    'scale.s': source('scale', 'push {r4-r7, lr}; muls r0, r1; adds r4, r0, r2; pop {r4-r7, pc}; .space 40'),
    'a-member-with-a-long-name.s': source('swap', 'rev r0, r0; bl elsewhere; b.w elsewhere'),
  });
  for (const command of [
    'as -o scale.o scale.s',
    'as -march=armv7-m -o a-member-with-a-long-name.o a-member-with-a-long-name.s',
    'ar rcs lib.a scale.o a-member-with-a-long-name.o',
    'ld -Ttext=0x0800fff0 -e scale -o scale.elf scale.o',
    'objcopy -O ihex scale.elf scale.hex',
    'objcopy -O srec scale.elf scale.srec',
    'objcopy -O binary scale.elf scale.bin',
  ]) {
    const [tool, ...words] = command.split(' ');
    execaSync(`arm-linux-gnueabihf-${tool}`, words, { cwd });
  }
  return { path: (name) => join(cwd, name), read: (name) => readFileSync(join(cwd, name)) };
}

function uf2Block(address, bytes, flags = 0x2000) {
  const header = Buffer.from(Uint32Array.of(0x0a324655, 0x9e5d5157, flags, address, bytes.length, 0, 1, 0).buffer);
  const block = Buffer.concat([header, bytes], 512);
  block.writeUInt32LE(0x0ab16f30, 508);
  return block;
}

const uf2Of = (flat) =>
  Buffer.concat([
    uf2Block(0x08010000, flat.subarray(16)),
    uf2Block(0x0800fff0, Buffer.from('not for flash'), 1),
    uf2Block(0x0800fff0, flat.subarray(0, 16)),
  ]);

withTools('Intel HEX and UF2 give the bytes of the flat binary, at their address', (t) => {
  const { read } = built(t);
  const [flat, text] = [read('scale.bin'), read('scale.hex').toString()];
  for (const file of [text, Buffer.from(`\ufeff${text}`, 'utf16le'), text.toLowerCase(), uf2Of(flat)])
    t.deepEqual(parseImage(Buffer.from(file)).areas, [{ address: 0x0800fff0, bytes: flat, executable: true }]);
  t.is(parseImage(read('scale.hex')).entry, 0x0800fff1);
  for (const [file, message, address] of [
    [text.replace('F0B5', 'F1B5'), /^line 2: the checksum is wrong/],
    [text.replace(/:00000001FF\s*$/, ''), /cut off/],
    [text + text, /bytes at 0x0800fff0 twice/],
    [text, /Intel HEX file says where it lies/, 0],
    [read('scale.srec'), /it is text/, 0],
    [uf2Of(flat).subarray(0, 700), /cut off/],
  ])
    t.throws(() => parseImage(Buffer.from(file), address), { name: 'InputError', message });
});

withTools('a fault is found in each member of an archive, and placed by its function', async (t) => {
  const target = faultyCore({ MUL_T1: () => {}, REV_T1: () => {} });
  const from = programFileOf(built(t).path('lib.a'));
  const { findings, totals } = await fuzz([target, new CoreBackend()], { cpu: 'cortex-m3', from }, 300);
  t.regex(findings.flatMap((finding) => reachRemarks(totals, [finding])).join(), /scale\+0x2.*swap/);
  t.true(totals.executed.BL_i_T1 > 0 && totals.executed.B_T4 > 0, 'calls that are not linked end');
});

withTools('on a Cortex-M0, QEMU runs a function that pushes, computes and returns in one block', async (t) => {
  const from = programFileOf(built(t).path('scale.hex'));
  const { totals } = await fuzz([new CoreBackend(), await opened(t, 'qemu')], { cpu: 'cortex-m0', from }, 200);
  t.true(sum(totals.skipped) < 20);
  t.true(totals.executed.MUL_T1 > 20 && totals.executed.POP_T1 > 20);
});

withTools('a damaged file of any format is read or refused, and nothing else', (t) => {
  const { read } = built(t);
  const random = new Random(1);
  for (const whole of [read('lib.a'), read('scale.o'), read('scale.hex'), uf2Of(read('scale.bin'))]) {
    for (let i = 0; i < 500; i++) {
      const file = Buffer.from(whole.subarray(0, i % 10 ? undefined : random.below(whole.length)));
      for (let k = 0; k < 3; k++) file[random.below(whole.length)] = random.pick([0, 1, 9, 48, 57, 255]);
      try {
        t.true(parseImage(file).areas.length > 0);
      } catch (error) {
        t.is(error.name, 'InputError', error.stack);
      }
    }
  }
});
