import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { execa } from 'execa';
import fc from 'fast-check';
import { formatCase } from '../../../corpora/case/format.ts';
import { readCases } from '../../../corpora/case/read.ts';
import { bytesOf, formatWord, offsetsOf } from '../../../corpora/case/stream.ts';
import { packageFile } from '../../../corpora/package.ts';
import { recordedFile } from '../../../corpora/regression/shipped.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { hexDigits } from '../../../corpora/text/hex.ts';
import { PROFILES } from '../../../emulator/profile.ts';
import { OK, OUTCOME } from '../../../emulator/state.ts';
import { disassemble } from '../../../reports/disassemble.ts';
import { armdiff, folderWith } from '../../testing/cli.ts';
import { isMnemonic } from '../assemble/statements.ts';
import { casesFrom } from '../source.ts';

const { failed: noObjdump } = await execa('arm-linux-gnueabihf-objdump', ['--version'], { reject: false });

async function read(option, text, more = {}) {
  const notes = [];
  const given = option === '--asm' ? { asm: text } : { [option.slice(2)]: [text] };
  const source = { files: [], settings: [], ...given, ...more };
  const [parsed] = await casesFrom(source, undefined, (note) => notes.push(note));
  return { ...formatCase(parsed), notes: notes.join('\n') };
}

test.serial('pastes from bug reports and tools give the code that they stand for', async (t) => {
  for (const line of readFileSync(packageFile('harness/paste/fixtures/pastes.jsonl'), 'utf8').trim().split('\n')) {
    const { name, option, isa, text, code } = JSON.parse(line);
    t.deepEqual((await read(option, text, { isa }).catch((error) => ({ code: error.message }))).code, code, name);
  }
});

test.serial('every mnemonic that a disassembler prints is known as one', async (t) => {
  const unknown = new Set();
  for (const { stream, profile } of readCases(['armv8-a', 'cortex-m33'].map((cpu) => recordedFile(cpu, false)))) {
    const mnemonics = (await disassemble(stream, profile)).map((text) => text.split(' ')[0]);
    for (const word of mnemonics) if (!word.startsWith('.') && !isMnemonic(word)) unknown.add(word);
  }
  t.deepEqual([...unknown], []);
});

test.serial('it says how it read, and keeps the place in a word', async (t) => {
  const { notes, initial } = await read('--hex', 'IN: main\n0x00008102:  88 41  sbcs r0, r1');
  t.regex(
    notes,
    /^Read t32 from bytes in memory order after an address: 4188 \(1 mnemonic checked; line 1 passed over/,
  );
  t.regex(notes, /runs at 0x20000002. .* --set pc=0x00008102/);
  t.is(initial.pc, '0x20000002');
  t.regex((await read('--bytes', '[73, 32]')).notes, /a list of decimal numbers/);
  const doubted = await read('--hex', '0: e3a01007 mov r1, #7\n4: e2811002 mul r5, r6, r7');
  t.regex(doubted.notes, /Line 2 says "mul r5, r6, r7", but its digits, which run, are "add r1, r1, #2"/);
});

test.serial('what is ambiguous, broken or contradicts itself is refused', async (t) => {
  for (const [option, text, message, isa] of [
    ['--hex', '00000000: 0710 a0e3  ....', /two ways.*\n.*memory order.*e3a01007\n.*little-endian.*0710/],
    ['--hex', '00008000  e3a01007 e2811002', /two ways.*\n.*00008000, e3a01007.*\n.*after an address: e3a01007/],
    ['--hex', '8000: f240f001', /two ways.*\n.*f240 f001\n.*f001 f240/, 't32'],
    ['--bytes', "b'1F'", /either the bytes 31 46 or the hex digits 1F/],
    ['--bytes', String.raw`"\x07F\x20"`, /one byte in C and more in Python/],
    ['--bytes', String.raw`b"\x00\xbf" * 4`, /repeated string/],
    [
      '--hex',
      '0: e3a01007 mov r1, #7\n8: e2811002 add r1, r1, #2',
      /^--hex:2: is at 0x00000008, .* ends at 0x00000004/,
    ],
    ['--hex', '0: e3a01007 push {r4}', /^--hex:1: the digits are "mov r1, #7", but the text is "push/],
    ['--hex', 'e3a01007\ne28l1002', /^--hex:2: "e28l1002" is not hex/],
    ['--hex', 'e3a01007 e281100g', /^--hex:1: .*e281100g/],
    ['--hex', '0: 2007 movs r0, #7', /starts in t32, but --isa is a32/, 'a32'],
    ['--asm', '0x8000: frob r0, #1\n0x8004: nop', /^--asm:1: .*(bad|invalid) instruction/],
    ['--asm', '0x8000: nop\n0x8004: ???', /^--asm:2: /],
    ['--asm', 'asm("nop\\n" BARRIER "nop");', /the macro BARRIER/],
    ['--bytes', 'a = b"\\x00\\xbf"\nb = [0x01, 0x20]', /both a string and a list/],
    ['--asm', 'asm("mov %0, #1" : "=r"(x));', /chooses a register for %0/],
    ['--bytes', '#define A "\\x00\\xbf"\n#define B "\\x01\\x20"', /^--bytes:2: this is a second macro/],
    ['--bytes', 'a = [0x00, 0xbf]\nb = [0x01, 0x20]', /more than one list/],
    ['--hex', 'e0810002 = sub r5, r6, r7', /the digits are "add r0, r1, r2"/],
    ['--asm', '0x8000: adds r0, #1\n0x8004: nop\n0x8006: nop', /^--asm:2: is at 0x00008004, .*disassemble \/r/],
  ]) {
    await t.throwsAsync(read(option, text, { isa }), { instanceOf: InputError, message }, text);
  }
});

test.serial('a listing comes from a file or standard input too', async (t) => {
  const listing = '8000:\te3a01007 \tmov\tr1, #7\r\n';
  const file = join(folderWith(t, { paste: Buffer.from(`\ufeff${listing}`, 'utf16le') }), 'paste');
  t.deepEqual((await read('--bytes', file)).code, ['e3a01007']);
  const words = ['run', '--hex', '-', '--isa', 'arm', '--oracle', 'core', '--json'];
  const { json, stderr } = await armdiff(words, { input: listing });
  t.is(json().results[0].state.r1, '0x00000007');
  t.regex(stderr, /^Read a32 from instruction words/);
});

/** One defined word for nearly every encoding, but for IT, which would change how the next is spelled. */
const WORDS = { a32: [], t32: [] };
for (const { stream, expected } of readCases([recordedFile('armv7-a', false)])) {
  if (stream.words.length === 1 && expected.state.words[OUTCOME] === OK) WORDS[stream.isa].push(stream.words[0]);
}

const pairs = (bytes, between) => Array.from(bytes, (byte) => hexDigits(byte, 2)).join(between);
const shown = (bytes) =>
  Array.from(bytes, (byte) => (byte > 31 && byte < 127 ? String.fromCharCode(byte) : '.')).join('');

/** By tool, a line from its address, instruction word, bytes and text. */
const DISASSEMBLERS = {
  objdump: (at, word, _, text) => `${at.toString(16).padStart(8)}:\t${word.padEnd(9)} \t${text}`,
  llvm: (at, _, bytes, text) => `${at.toString(16).padStart(8)}: ${pairs(bytes, ' ').padEnd(12)} \t${text}`,
  gdb: (at, _, bytes, text) => `   0x${hexDigits(at)} <f+${at & 63}>:\t${pairs(bytes, ' ')}\t${text}`,
  qemu: (at, word, _, text) => `0x${hexDigits(at)}:  ${word.padEnd(9)}  ${text}`,
  ida: (at, _, bytes, text) => `ROM:${hexDigits(at)} ${pairs(bytes, ' ').padEnd(12)}    ${text}`.toUpperCase(),
  ghidra: (at, _, bytes, text) => `        ${hexDigits(at)} ${pairs(bytes, ' ').padEnd(15)} ${text}`,
  keil: (at, word, _, text) => `0x${`${hexDigits(at)} ${word.replace(' ', '').padEnd(9)} ${text}`.toUpperCase()}`,
  openocd: (at, word, _, text) => `0x${hexDigits(at)}  0x${word.replace(' ', '').padEnd(8)}\t${text}`,
  radare2: (at, _, bytes, text) => `            0x${hexDigits(at)}      ${pairs(bytes, '').padEnd(14)} ${text}`,
};

/** By tool, a line from its address and up to 16 bytes. */
const DUMPS = {
  hexdump: (at, bytes) => `${hexDigits(at)}  ${pairs(bytes, ' ').padEnd(48)}  |${shown(bytes)}|`,
  xxd: (at, bytes) => `${hexDigits(at)}: ${pairs(bytes, '').replace(/..../g, '$& ').padEnd(40)} ${shown(bytes)}`,
  gdb: (at, bytes) => `0x${at.toString(16)} <f>:\t0x${pairs(bytes, '\t0x')}`,
  openocd: (at, bytes) => `0x${hexDigits(at)}: ${pairs(bytes, ' ')} `,
};

const LITERALS = {
  c: (bytes) => `const char code[] = "\\x${pairs(bytes, '\\x')}"; /* it's code */`,
  array: (bytes) => `uint8_t code[${bytes.length}] = {0x${pairs(bytes, ', 0x')},};`,
  python: (bytes) => `CODE = ${pythonRepr(bytes)}  # isn't long`,
  list: (bytes) => `bytes([${bytes.join(', ')}])`,
  rust: (bytes) => `let code: &[u8] = &[0x${pairs(bytes, '_u8, 0x')}];`,
};

function pythonRepr(bytes) {
  const named = { 9: '\\t', 10: '\\n', 13: '\\r', 39: "\\'", 92: '\\\\' };
  const one = (byte) =>
    named[byte] ?? (byte > 31 && byte < 127 ? String.fromCharCode(byte) : `\\x${hexDigits(byte, 2)}`);
  return `b'${Array.from(bytes, one).join('')}'`;
}

test.serial('random code printed in each style reads back', async (t) => {
  const streams = fc.constantFrom('a32', 't32').chain((isa) =>
    fc.record({
      isa: fc.constant(isa),
      address: fc.nat(0x3fffff).map((n) => n * 16),
      words: fc.array(fc.constantFrom(...WORDS[isa]), { minLength: 1, maxLength: 9 }),
    }),
  );
  const property = fc.asyncProperty(streams, fc.constantFrom('--hex', '--bytes', '--asm'), async (stream, option) => {
    const { isa, address, words } = stream;
    const code = words.map((word) => formatWord(isa, word));
    const [bytes, offsets] = [bytesOf(stream), offsetsOf(stream)];
    const texts = await disassemble(stream, PROFILES['armv7-a']);
    const readsBack = async (how, text, given) => {
      const got = await read(how, text, { cpu: 'armv7-a', isa: given }).catch((error) => ({ code: error.message }));
      if (`${got.code}` !== `${code}`) throw new Error(`${how}\n${text}\n${got.code}`);
    };
    for (const line of Object.values(DISASSEMBLERS)) {
      const lines = code.map((word, i) =>
        line(address + offsets[i], word, bytes.subarray(offsets[i], offsets[i + 1]), texts[i]),
      );
      await readsBack(option, lines.join('\n'), isa);
    }
    for (const line of Object.values(DUMPS)) {
      const starts = Array.from({ length: Math.ceil(bytes.length / 16) }, (_, i) => 16 * i);
      await readsBack('--bytes', starts.map((at) => line(address + at, bytes.subarray(at, at + 16))).join('\n'), isa);
    }
    for (const literal of Object.values(LITERALS)) await readsBack('--bytes', literal(bytes), isa);
  });
  await t.notThrowsAsync(fc.assert(property, { seed: 1, numRuns: 25, endOnFailure: true }));
});

(noObjdump ? test.skip : test.serial)(
  "the real tools' listings of every encoding read back, with no set given",
  async (t) => {
    const cwd = folderWith(t);
    for (const isa of ['a32', 't32']) {
      const stream = { isa, address: 0, words: WORDS[isa].filter((_, i) => i % 2 === 0) };
      const code = stream.words.map((word) => formatWord(isa, word));
      writeFileSync(join(cwd, 'code'), bytesOf(stream));
      const thumb = isa === 't32' ? ['-Mforce-thumb'] : [];
      const { stdout } = await execa('arm-linux-gnueabihf-objdump', ['-D', '-bbinary', '-marm', ...thumb, 'code'], {
        cwd,
      });
      const listed = await read('--asm', stdout, { cpu: 'armv7-a' });
      t.deepEqual(listed.code, code);
      t.notRegex(listed.notes, /says/);
      for (const [option, ...command] of [
        ['--hex', 'arm-linux-gnueabihf-objdump', '-s', '-bbinary'],
        ['--bytes', 'od', '-tx1'],
        ['--hex', 'od', '-Ax', '-tx2z'],
      ]) {
        t.deepEqual(
          (await read(option, (await execa(command[0], [...command.slice(1), 'code'], { cwd })).stdout, { isa })).code,
          code,
        );
      }
    }
  },
);

const GDB_DUMP = `r0             0x10                16
r1             0x7efff000          2130702336
sp             0x40800000          0x40800000
pc             0x10076             0x10076 <main+2>
cpsr           0x60000030          1610612784
fpsid          0x410430f0          1090793712
d1             1.5                 (raw 0x3ff8000000000000)`;

test.serial('--set takes register dumps, and says what it left out', async (t) => {
  const gdb = await read('--bytes', '08 68 00 bf', { settings: [GDB_DUMP] });
  t.like(gdb, {
    isa: 't32',
    initial: { r0: '0x00000010', apsr: '0x60000000', d1: '0x3ff8000000000000', cpsr: undefined },
  });
  t.regex(gdb.notes, /Read 5 registers from a dump, in hex; left out fpsid/);
  t.regex(gdb.notes, /--set pc=0x00010076/);
  t.regex(gdb.notes, /0x7efff000 faults.* --set r1=0x20020800/);
  const qemu =
    'R00=00000010 R01=80000000 R02=00000000\nR12=12345678 R13=0000fff0 R15=00008000\nPSR=400001d3 -Z-- A svc32';
  t.like((await read('--hex', 'e1a00000', { settings: [qemu, 'r2=7'] })).initial, {
    r0: '0x00000010',
    r1: '0x80000000',
    r2: '0x00000007',
    r12: '0x12345678',
    cpsr: '0x400001d3',
  });
  const openocd = (xpsr) =>
    `===== arm v7m registers\n(0) r0 (/32): 0x00000005 (dirty)\n(13) sp (/32): 0x20020100\n(16) xPSR (/32): ${xpsr}\n(17) msp (/32): 0x20020100`;
  const onM3 = async (...settings) => (await read('--hex', 'bf00', { cpu: 'cortex-m3', settings })).initial;
  t.deepEqual(await onM3(openocd('0x21000000')), { r0: '0x00000005', sp: '0x20020100', apsr: '0x20000000' });
  t.like(await onM3(openocd('0x0100000b')), { ipsr: '0x0000000b', msp: '0x20020100' });
  t.deepEqual(await onM3('$r0 = 5', 'xpsr=0x81000000'), { r0: '0x00000005', apsr: '0x80000000' });
  await t.throwsAsync(read('--hex', 'bf00', { settings: [openocd('0x01000000')] }), { message: /Cortex-M as --cpu/ });
});

test.serial('a bare number stays decimal, with a note', async (t) => {
  const { initial, notes } = await read('--hex', 'e1a00000', { settings: ['r1=80000000\nr10=10000000'] });
  t.like(initial, { r1: '0x04c4b400', r10: '0x00989680' });
  t.regex(notes, /Read r1=80000000 as decimal, which is 0x04c4b400. For hex write 0x80000000/);
});
