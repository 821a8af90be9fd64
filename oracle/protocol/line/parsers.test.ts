import test from 'ava';
import fc from 'fast-check';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { keysOf } from '../../../corpora/case/state-keys.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { CPU_NAMES } from '../../../emulator/profile.ts';
import { sampleBatch } from '../../../harness/generate/arbitraries.ts';
import { EncodingSet } from '../../../harness/generate/encoding-set.ts';
import { Batch } from '../../batch.ts';
import { listedMemory } from '../../listed-memory.ts';
import { splitWords } from '../../process/words.ts';
import { batchOf } from '../../testing/backends.ts';
import { LineSplitter, MAX_LINE } from '../lines.ts';
import { AnswerReader } from './answer.ts';

import { answerLine, requestLine } from './write.ts';

const ranges = [{ address: 0x20020000, size: 4 }];
const batch = batchOf({ code: ['6008'], initial: { r0: '0x89abcdef', r1: '0x20020000', d3: '0x1122334455667788' } });
const keys = keysOf(batch.profile, batch.width);
const ANSWER = answerLine(batch.reference.get(0), keys, ranges);

const SEEDED = { seed: 1, numRuns: 800 };

const piece = fc.oneof(fc.constantFrom(...'01af8",:{}', '', '"r0":', '"isa":"a32",', '[[', 'null'), fc.string());
function damaged(line) {
  const edit = fc.tuple(fc.nat(line.length), fc.constantFrom(0, 1, 1, 1, 18, 2000), piece);
  return fc
    .array(edit, { minLength: 1, maxLength: 2 })
    .map((edits) => edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), line));
}

test('a damaged answer gives a state or a message', (t) => {
  let refused = 0;
  const property = fc.property(fc.oneof(damaged(ANSWER), fc.json(), fc.string({ unit: 'binary' })), (line) => {
    try {
      new AnswerReader().read(line, ranges);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refused++;
    }
  });
  fc.assert(property, SEEDED);
  t.true(refused > 300);
  t.throws(() => new AnswerReader().read(`{"r0":${'['.repeat(1e5)}${']'.repeat(1e5)}}`, []), { name: 'InputError' });
});

test('state counts as reported once any of its views covers it', (t) => {
  const reader = new AnswerReader();
  const core = Object.entries(JSON.parse(ANSWER)).filter(([key]) => /^(r\d+|sp|lr|pc|apsr|outcome)$/.test(key));
  reader.read(JSON.stringify({ ...Object.fromEntries(core), s0: 1, s1: 2, s2: 3 }), ranges);
  const unreported = ['r0', 'd0', 'd1', 'q0', 'fpscr', 'memory'].filter((name) => reader.unreported.has(name));
  t.deepEqual(unreported, ['d1', 'q0', 'fpscr', 'memory']);
  t.throws(() => reader.read(ANSWER, [{ address: 0x20020000, size: 8 }]), { message: /memory lacks 0x20020004/ });
});

test('an endless line is refused without being kept', (t) => {
  const splitter = new LineSplitter();
  const lines = Array.from({ length: 40 }, () => splitter.push('x'.repeat(100_000))).flat();
  t.is(lines.length, 1);
  t.is(splitter.partial, '');
  t.throws(() => new AnswerReader().read(lines[0], []), { message: new RegExp(`longer than ${MAX_LINE}`) });
  t.deepEqual(splitter.push('x\r\n\n{}\r\n{'), ['{}']);
});

test('commands split into words without a shell', (t) => {
  t.deepEqual(splitWords(` a 'b c'"d \\" e" "" f\\ g $HOME;*`, false), ['a', 'b cd " e', '', 'f g', '$HOME;*']);
  const windows = splitWords(String.raw`C:\emu\emu.exe "\\server\my roms\" --in=a\b`, true);
  t.deepEqual(windows, ['C:\\emu\\emu.exe', '\\\\server\\my roms\\', '--in=a\\b']);
  t.throws(() => splitWords('a "b'), { message: /unmatched "/ });
});

test('generated cases come through a request unchanged, on every CPU and with privileged state', (t) => {
  for (const settings of CPU_NAMES.flatMap((cpu) => [{ cpu }, { cpu, privileged: true }])) {
    const sent = sampleBatch({ ...settings, seed: 1, statesPerStream: 2 }, new EncodingSet(settings), 0, 100);

    const lines = sent.referenceRuns.map((referenceRun, i) =>
      requestLine(sent.case(i), keysOf(sent.profile, sent.width), listedMemory(sent.initial.get(i), referenceRun)),
    );
    const received = Batch.of(lines.map((line) => parseCase(JSON.parse(line))));
    t.true(sent.count > 0);
    t.deepEqual(received.reference.slice(0, sent.count), sent.reference.slice(0, sent.count), JSON.stringify(settings));
  }
});
