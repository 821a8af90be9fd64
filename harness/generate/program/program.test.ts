import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { faultyCore } from '../../../oracle/testing/faulty-core.ts';
import { scratch } from '../../../reports/testing/findings.ts';
import { reachRemarks } from '../../../reports/view/code-places.ts';
import { tinyElf } from '../../exec/testing/elf.ts';
import { fuzz } from '../../testing/planted.ts';
import { EncodingSet } from '../encoding-set.ts';
import { Random } from '../random.ts';
import { parseImage, placeText } from './image.ts';
import { ProgramSource, programFileOf } from './program.ts';

// biome-ignore format: a listing
const FIRMWARE = [
  0x1000, 0x2000, 0x0009, 0x0800, // the stack and the reset vector
  0x4903, //         08: ldr r1, =0x20000400
  0x2063, //         0a: movs r0, #99
  0x6008, //         0c: str r0, [r1]
  0xe7ff, //         0e: b 10
  0x680a, //         10: ldr r2, [r1]
  0x4342, //         12: muls r2, r0
  0xbe00, //         14: bkpt
  0xde00, //         16: udf
  0x0400, 0x2000, // 18: the literal
  0xb500, //         1c: push {lr}, in a function that nothing calls
  0xba00, //         1e: rev r0, r0
  0xbd00, //         20: pop {pc}
  0x0000,
];

function saved(t, bytes) {
  const path = join(scratch(t), 'program');
  writeFileSync(path, bytes);
  return path;
}

const firmware = (t) => programFileOf(`${saved(t, new Uint8Array(Uint16Array.from(FIRMWARE).buffer))}@0x0800_0000`);

test('a flat binary: a fault that needs its real values is found and placed, and so is one in code that never ran', async (t) => {
  const target = faultyCore({
    MUL_T1: (cpu, right) => {
      right(cpu);
      if (cpu.r[2] === 99 * 99) cpu.r[2] = 0;
    },
    REV_T1: () => {},
    EOR_r_T1: () => {},
  });
  const { findings, totals, encodings } = await fuzz(
    [target, new CoreBackend()],
    { cpu: 'cortex-m0', from: firmware(t) },
    600,
  );
  t.deepEqual(
    findings.map((finding) => [finding.encoding, ...reachRemarks(totals, [finding])]),
    [
      ['MUL_T1', 'The program reaches it as it runs, at 0x08000012.'],
      ['REV_T1', 'The program can reach it with other values, at 0x0800001e.'],
    ],
  );
  t.false(encodings.includes('EOR_r_T1'));
});

test('a Linux program gives the same states every time, though it reads the clock', (t) => {
  // gettimeofday into the stack, a load of its microseconds, and exit.
  const code = [0xe1a0000d, 0xe3a0704e, 0xef000000, 0xe59d2004, 0xe3a07001, 0xef000000, 0xe7f000f0];
  const from = programFileOf(saved(t, tinyElf(code)));
  const settings = { seed: 1, cpu: 'armv7-a', statesPerStream: 2, batchCases: 40 };
  const [one, other] = [0, 1].map(() => new ProgramSource(from, new EncodingSet(settings)));
  const states = (source) => source.batch(new Random(1), settings, 0, 40).batch.initial.slice(0, 40);
  t.deepEqual(states(one), states(other));
  t.regex(one.note, /2 blocks\. The core ran 2 /);
});

test('a place is named after the function that it lies in', (t) => {
  const marks = [{ address: 0x101, name: 'main' }, { address: 0x111 }, { address: 0x200, name: 'next' }];
  t.deepEqual(
    [0x80, 0x100, 0x11c].map((address) => placeText({ marks }, address)),
    ['0x00000080', '0x00000100 main', '0x0000011c main+0x1c'],
  );
});

test('a bad program is refused with its name and the cause', (t) => {
  const elf = tinyElf([0xe1a00000]);
  const refused = (bytes, suffix, message) =>
    t.throws(() => programFileOf(saved(t, bytes) + suffix), { name: 'InputError', message });
  refused('text', '', /program: not an ELF file; .* add its address/);
  refused('', '@0', /is empty/);
  refused('text', '@08000000', /did you mean 0x08000000/);
  refused('text', '@0x2', /multiple of 4/);
  refused('text', '@0x100000000', /end of the address space/);
  refused(elf, '@0', /give no address/);
  refused(elf.subarray(0, 60), '', /segment table runs past the end/);
  t.throws(() => programFileOf('no-such-file'), { message: 'no-such-file: no such file' });
  const from = firmware(t);
  writeFileSync(from.path, 'else');
  t.throws(() => new ProgramSource(from, new EncodingSet({ cpu: 'cortex-m0' })), { message: /has changed/ });
});

test('a damaged ELF file is read or refused, and nothing else', (t) => {
  const random = new Random(1);
  for (let i = 0; i < 2000; i++) {
    const file = tinyElf(Array.from({ length: 40 }, () => random.below(4)));
    for (let k = 0; k < 3; k++) file[4 + random.below(80)] = random.pick([1, 2, 84, 255]);
    try {
      t.true(parseImage(file).areas.length > 0);
    } catch (error) {
      t.is(error.name, 'InputError', error.message);
    }
  }
});
