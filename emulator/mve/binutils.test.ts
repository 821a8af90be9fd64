/** GNU as and objdump are a second witness, beside QEMU, of every encoding that Armv8.1-M adds. llvm-mc is a third. */
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { disassemble } from '../../reports/disassemble.ts';
import { scratch } from '../../reports/testing/findings.ts';
import { PROFILES } from '../profile.ts';
import { decoderFor } from '../table/decoder.ts';
import { wellFormedWords } from '../table/testing/words.ts';
import { ARMV8_1_M, MVE } from './index.ts';
import { sidesOf } from './predication.ts';

const TOOLS = 'arm-linux-gnueabihf-';
const needing = (program) => (spawnSync(program, ['--version']).status === 0 ? test : test.skip);
const check = needing(`${TOOLS}as`);
const checkByLlvm = needing('llvm-mc');
const LLVM = ['-triple=thumbv8.1m.main-none-eabi', '-mattr=+8msecext,+mve.fp,+fp64'];
const PROFILE = PROFILES['cortex-m55'];
const decoder = decoderFor(PROFILE);
const decode = (word) => decoder.decode(word, decoder.context(true));
const hex = (word) => `0x${(word >>> 0).toString(16)}`;
const VPNOT = 0xfe310f4d | 0;
const PRELUDE = ['.syntax unified', '.arch armv8.1-m.main', '.arch_extension mve.fp', '.thumb', 'start:'];
/** Far enough in for any branch to go back. */
const START = 0x40000;

/** Each word, with a VPNOT in every place of a block that it starts. */
const withBlocks = (instructions) =>
  instructions.flatMap(({ word, fields }) => [
    word,
    ...[...(fields.mask ? sidesOf(fields.mask) : '')].map(() => VPNOT),
  ]);

/** The tools have no text for an offset of minus zero, or for a VSCCLRM that names D16 or more, or no register. */
function isBeyondTools({ encoding, fields: { D, Vd, regs, imm7, U, A = U } }) {
  if (imm7 === 0 && A === 0) return true;
  const end = encoding.name === 'VSCCLRM_T1' ? 2 * (16 * D + Vd + regs) : 2 * Vd + D + regs;
  return encoding.mnemonic === 'VSCCLRM' && (regs === 0 || end > 32);
}

const WORDS = [...ARMV8_1_M, ...MVE].flatMap((row) =>
  withBlocks(
    wellFormedWords(row, 600)
      .map(decode)
      .filter((one) => one.encoding === row && one.status === 'defined' && !isBeyondTools(one))
      .slice(0, 24),
  ),
);

/** Gives the numbers of the lines that it refuses. */
function assemble(folder, lines) {
  const start = [...PRELUDE, `.space ${START}`];
  writeFileSync(
    join(folder, 'code.s'),
    [
      ...start,
      ...lines.map((line, i) => `.org ${START + 4 * i}; ${line}`),
      `.org ${START + 4 * lines.length}`,
      '',
    ].join('\n'),
  );
  const options = { cwd: folder, encoding: 'utf8', maxBuffer: 1 << 28 };
  const { stderr } = spawnSync(`${TOOLS}as`, ['-W', '-o', 'code.o', 'code.s'], options);
  return new Set([...stderr.matchAll(/^code\.s:(\d+): Error/gm)].map(([, line]) => line - start.length - 1));
}

/** A line that is refused gives zero. */
function assembled(folder, lines) {
  const refused = assemble(folder, lines);
  if (refused.size > 0)
    return assembled(
      folder,
      lines.map((line, i) => (refused.has(i) ? '.word 0' : line)),
    );
  execFileSync(`${TOOLS}objcopy`, ['-O', 'binary', '-j', '.text', 'code.o', 'code.bin'], { cwd: folder });
  const bytes = readFileSync(join(folder, 'code.bin')).subarray(START);
  return lines.map((_, i) => (bytes.readUInt16LE(4 * i) << 16) | bytes.readUInt16LE(4 * i + 2));
}

/** objdump's text, in a form that GNU as reads. */
function dumped(folder, words) {
  assemble(
    folder,
    words.map((word) => `.inst.w ${hex(word)}`),
  );
  const options = ['-d', '-marmv8.1-m.main', `--start-address=${START}`, 'code.o'];
  const text = execFileSync(`${TOOLS}objdump`, options, { cwd: folder, encoding: 'utf8', maxBuffer: 1 << 28 });
  return [...text.matchAll(/^ +[\da-f]+:\t[\da-f]{4} [\da-f]{4} \t(.*)$/gm)].map(([, line]) =>
    line
      .replace(/^(bf\w*\t)(\w+)/, '$1. + 4 + 0x$2')
      .replace(/(bfcsel.*>, )(\w+)/, '$1. + 4 + 0x$2')
      .replace(/^(vmov\.f32.*#-?\d+)\t/, '$1.0\t')
      .replace(/\w+ <(start.*?)>/, '$1'),
  );
}

const ourLines = (words) => disassemble({ address: START, isa: 't32', words }, PROFILE);

/** By encoding, a word that the lines do not give. One that only has another spelling of an immediate counts as given. */
async function notGivenBy(folder, lines) {
  const [ours, theirs] = [await ourLines(WORDS), await ourLines(assembled(folder, lines).map((word) => word || VPNOT))];
  const wrong = WORDS.flatMap((word, i) =>
    ours[i] === theirs[i] ? [] : [[word, `${ours[i]} | ${lines[i]} | ${theirs[i]}`]],
  );
  return Object.fromEntries(wrong.map(([word, text]) => [decode(word).encoding.name, `${hex(word)} ${text}`]));
}

test('the sample has every row', (t) => {
  t.is(new Set(WORDS.map((word) => decode(word).encoding)).size, ARMV8_1_M.length + MVE.length);
});

/** Binutils 2.40 has these wrong, as its other tool or llvm-mc shows. */
const AS_IS_WRONG = /^(VCVT_mve_(hs|sh)|VQSHRU?N_mve)_T1$/;
const OBJDUMP_IS_WRONG = /^((VQABS|VQNEG|VQR?SHRU?N)_mve|BFL?X)_T/;
const besides = (found, ...wrong) => Object.entries(found).filter(([name]) => !wrong.some((names) => names.test(name)));

check("GNU as makes each word of the table's text for it", async (t) => {
  const lines = (await ourLines(WORDS)).map((line) => line.replace(/(?<=^(bf|le|wls).*)#0x/g, 'start + 0x'));
  t.deepEqual(besides(await notGivenBy(scratch(t), lines), AS_IS_WRONG), []);
});

check('objdump reads each word as the same instruction', async (t) => {
  const folder = scratch(t);
  const [ours, theirs] = [await ourLines(WORDS), dumped(folder, WORDS)];
  // Where GNU as is wrong it cannot read the text back, which must then be the same.
  const isSame = (word, i) =>
    !/^VCVT_mve_(hs|sh)/.test(decode(word).encoding.name) || theirs[i].replace('\t', ' ') === ours[i];
  t.true(WORDS.every(isSame));
  t.deepEqual(besides(await notGivenBy(folder, theirs), AS_IS_WRONG, OBJDUMP_IS_WRONG), []);
});

const bytesOf = (word) =>
  `[${[16, 24, 0, 8].map((shift) => `0x${((word >>> shift) & 255).toString(16).padStart(2, '0')}`)}]`;

function llvm(options, lines) {
  const input = lines.join('\n');
  return spawnSync('llvm-mc', [...LLVM, '-show-encoding', ...options], { input, encoding: 'utf8', maxBuffer: 1 << 28 });
}

checkByLlvm('llvm-mc settles the encodings that GNU as has wrong', async (t) => {
  const words = WORDS.filter((word) => AS_IS_WRONG.test(decode(word).encoding.name));
  t.deepEqual(llvm([], await ourLines(words)).stdout.match(/\[0x.*\]/g), words.map(bytesOf));
});

// objdump aborts on some such words.
checkByLlvm('llvm-mc knows no instruction in a word one bit from these that is UNDEFINED here', (t) => {
  const near = WORDS.flatMap((word, i) => [0, 7, 14, 21].map((step) => word ^ (1 << ((i + step) % 29))));
  const words = [...new Set(near)].filter((word) => word >>> 27 >= 29 && decode(word).status === 'undefined');
  const known = llvm(['-disassemble'], words.map(bytesOf))
    .stdout.split('\n')
    .filter((line) => /^\tv/.test(line));
  t.true(words.length > 3000);
  t.deepEqual(Object.values(Object.fromEntries(known.map((line) => [line.split('\t')[1], line]))), []);
});
