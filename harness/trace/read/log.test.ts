import { gzipSync } from 'node:zlib';
import test from 'ava';
import { hexDigits } from '../../../corpora/text/hex.ts';
import { armdiff } from '../../testing/cli.ts';
import { namedLog, recordsOf, traceOf } from '../testing/logs.ts';

const ADD = 0xe2800001;
/** The third step is wrong. The branch tells how far the PC is ahead. */
const RECORDS = recordsOf({}, [
  [ADD, { r0: 1 }],
  [0xeb000002, { pc: 0x8014, lr: 0x8008 }],
  [ADD, { r0: 3 }],
  [ADD, { r0: 4 }],
]);
const NAMED = namedLog(RECORDS);

const ahead = (bytes) => RECORDS.map((record) => ({ ...record, r: record.r.with(15, record.r[15] + bytes) }));
const each = (records, text) => records.map((record) => text({ word: ADD, ...record })).join('');
const digits = (value) => hexDigits(value).toUpperCase();

const MGBA = each(
  ahead(4),
  ({ r, psr, word }) => `${r.map(digits).join(' ')} cpsr: ${digits(psr)} | ${digits(word)}: add\n`,
);
const QEMU = each(RECORDS, ({ r, psr, word }) => {
  const registers = r.map((value, n) => `R${`${n}`.padStart(2, '0')}=${hexDigits(value)}${n % 4 === 3 ? '\n' : ' '}`);
  return `----------------\nIN: \n0x${hexDigits(r[15])}:  ${hexDigits(word)}  add\n\n${registers.join('')}PSR=${hexDigits(psr)} ---- A usr32\n`;
});

const FORMS = {
  'names and values': NAMED,
  'the PC ahead by 8': namedLog(ahead(8)),
  'the PC ahead by 4': namedLog(ahead(4)),
  'capitals, 0x and no padding': NAMED.replace(
    /(\w+): 0*(\w+)/g,
    (_, name, value) => `${name.toUpperCase()}=0x${value},`,
  ),
  'a line for each register': NAMED.replace(/(: \w+) /g, '$1\n'),
  'sp, lr and pc': NAMED.replaceAll('r13', 'sp').replaceAll('r14', 'lr').replaceAll('r15', 'pc'),
  JSON: NAMED.replace(/(\w+): (\w+)/g, '"$1": "0x$2",'),
  'colours and CRLF': NAMED.replace(/r\d+/g, '\x1b[32m$&\x1b[0m').replaceAll('\n', '\r\n'),
  'UTF-16': Buffer.from(`\ufeff${NAMED}`, 'utf16le'),
  gzip: gzipSync(NAMED),
  mGBA: MGBA,
  "mGBA with its debugger's prompt": `> trace 5\n${MGBA}> `,
  QEMU,
  'QEMU from the middle of a record': `PSR=f0000010 NZCV A usr32\n${QEMU}`,
};

for (const [name, log] of Object.entries(FORMS)) {
  test(`it reads ${name}`, async (t) => {
    const result = (await traceOf(t, log, '--json')).json();
    t.like(result, { steps: 4, checked: 4, wrong: 1, findings: [{ step: 3, address: '0x00008014' }] });
  });
}

test('it reads standard input', async (t) => {
  t.like((await armdiff(['trace', '-', '--json'], { input: gzipSync(MGBA) })).json(), { format: 'mgba', wrong: 1 });
});

test('a last line that is cut off is a note', async (t) => {
  for (const log of [NAMED.slice(0, -4), NAMED.slice(0, -60), MGBA.slice(0, -60), QEMU.slice(0, -60)]) {
    const { steps, wrong, notes } = (await traceOf(t, log, '--json')).json();
    t.deepEqual([steps, wrong], [3, 1]);
    t.regex(notes[0], /cut off in its last record/);
  }
});

const withLine = (log, line, change) =>
  log
    .split('\n')
    .map((text, i) => (i + 1 === line ? change(text) : text))
    .join('\n');

const REFUSED = [
  [withLine(NAMED, 2, (text) => text.replace(/r5: \w+/, '')), /log:2: the record that starts here lacks r5/],
  [NAMED.replace(/cpsr: \w+/g, ''), /log:1: .* lacks cpsr/],
  [NAMED.replace('00008000', '4294967295'), /log:1: "r15: 4294967295" is too long.*hex/],
  [withLine(MGBA, 3, (text) => text.slice(9)), /log:3: a register is missing/],
  ['   500: system.cpu: T0 : 0x8150 @_start : mov r0, #1 : IntAlu : D=0x01\n', /log:1: gem5's Exec trace has neither/],
  ['hello\n', /log: it has no record with r0 to r15/],
  [NAMED.split('\n')[0], /only one record/],
  [Buffer.alloc(300), /log: it is not text/],
  ['booting\nARMDIFFT', /other output comes before the compact trace/],
];

test('a log that cannot be read names its line and what is missing', async (t) => {
  for (const [log, message] of REFUSED) {
    const { status, stderr } = await traceOf(t, log);
    t.regex(stderr, message);
    t.is(status, 2);
  }
});
