import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import test from 'ava';
import { FPSCR } from '../../emulator/state.ts';
import { decoderFor } from '../../emulator/table/decoder.ts';
import { decodeStream } from '../case/instructions.ts';
import { parseCase } from '../case/parse/case.ts';
import { cloneState } from '../case/state.ts';
import { readConfig } from '../config/config.ts';
import { concerns, covers, explaining, readKnown, shows } from './known.ts';
import { withEntries } from './write.ts';

test('an entry holds from the version that introduced it up to the one that fixed it, for each product', (t) => {
  const entry = { backend: ['qemu', 'unicorn'], introducedIn: { qemu: '7.2' }, fixedIn: { qemu: '10.0.2' } };
  const versions = ['7.1.9', '7.2.0', '9.2.4', '10.0', '10.0.2', '10.1.0', 'v11', 'unknown', undefined];
  const holding = (product) => versions.filter((version) => concerns(entry, product, false, version));
  t.deepEqual(holding('qemu'), ['7.2.0', '9.2.4', '10.0', 'unknown', undefined]);
  t.deepEqual(holding('unicorn'), versions);
  t.false(concerns({ backend: 'mine', fixedIn: '1.4' }, 'mine', false, '1.10.0-dev'));
});

const ENTRY = {
  id: 'no-setend',
  backend: 'mine',
  versions: ['1'],
  rule: 'Café.',
  when: { encodings: ['SETEND'] },
  witness: { isa: 'a32', code: ['f1010200'] },
};

/** What a reader makes of a file: its value, or its error without the folder. */
function reading(t, read, content) {
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'f.json'), content);
  try {
    return read(join(folder, 'f.json'));
  } catch (error) {
    return error.message.replaceAll(folder + sep, '');
  }
}

test('a known-divergence file is read in any Unicode form, and each problem is named by line and key', (t) => {
  const text = (entry) => JSON.stringify([entry], null, 2);
  const read = (content) => reading(t, readKnown, content);
  t.deepEqual(read(Buffer.from(`\ufeff${text(ENTRY).replaceAll('\n', '\r\n')}`, 'utf16le')), [ENTRY]);
  t.is(
    read(Buffer.from(text(ENTRY), 'latin1')),
    'f.json:8: has bytes that are not UTF-8; save the file as UTF-8 or UTF-16',
  );
  t.is(read(text(ENTRY).replace('"1"', '"1",')), 'f.json:6: not JSON: remove the comma before "]"');
  t.is(read(text(ENTRY).replace('"rule"', '"id"')), 'f.json:8: [0].id: is given twice');
  t.is(
    read(text({ ...ENTRY, rule: undefined, witness: undefined })),
    'f.json:2: [0].rule: is missing\nf.json:2: [0].witness: is missing',
  );
  t.is(read(text({ ...ENTRY, backend: undefined })), 'f.json:2: [0].backend: is missing');
  t.regex(
    read(text({ ...ENTRY, when: { encoding: [] } })),
    /^f.json:10: \[0\].when.encoding: unknown key; did you mean encodings\?/,
  );
  t.regex(
    read(text({ ...ENTRY, when: { if: { flaot: 'nan' } } })),
    /^f.json:11: \[0\].when.if.flaot: .*did you mean float/,
  );
  t.regex(read(text({ ...ENTRY, witness: { isa: 'a32', code: ['f10'] } })), /^f.json:17: \[0\].witness.code\[0\]: /);
  t.is(read(text({ ...ENTRY, fixedIn: 10 })), 'f.json:20: [0].fixedIn: must be text in double quotes, not 10');
  t.is(read(text({ ...ENTRY, rule: 'Caf\ufffd' }))[0].rule, 'Caf\ufffd', 'as 0.1.0 wrote it back');
  t.is(read('{}'), 'f.json:1: must be a list in [ ], not an object');
  t.is(read(' \n'), 'f.json:1: is empty');
});

test('so is a config file, whose paths start from its folder', (t) => {
  const read = (value) => reading(t, readConfig, JSON.stringify(value, null, 2));
  const config = read({
    target: 'cmd:./emu -x a/b',
    ignore: 'fpscr.idc, APSR.Q',
    known: 'k.json',
    ram: '0x2000000:256k',
  });
  t.like(config, { ignore: ['APSR.Q', 'FPSCR.IDC'], ram: '0x02000000:256K' });
  t.is(config.target.replaceAll("'", ''), `cmd:${dirname(config.known[0])}/./emu -x a/b`);
  t.is(read({ target: 'cmd:python3 a/b.py' }).target, 'cmd:python3 a/b.py');
  t.is(read({ taget: 'core' }), 'f.json:2: taget: unknown key; did you mean target?');
  t.regex(read({ target: 'core', cpu: 'armv7a' }), /^f.json:3: cpu: "armv7a" is not one of .*did you mean armv7-a\?$/);
  t.regex(read({ ignore: ['d16', 'IDC'] }), /^f.json:4: ignore\[1\]: "IDC" is no register/);
  t.regex(read({ ram: '0x02000000' }), /^f.json:2: ram: .* must be ADDRESS:SIZE/);
});

/** How a backend departs on `vcmp.f32 s0, s1` if it has these bits of FPSCR flipped, and perhaps r0. */
function departure(flipped, wrongRegister = false) {
  const given = parseCase({ isa: 'a32', code: ['eeb40a60'], initial: { fpscr: '0x90' } });
  const [instruction] = decodeStream(decoderFor(given.profile), given.stream);
  const backend = cloneState(given.initial);
  backend.words[FPSCR] ^= flipped;
  backend.words[0] ^= Number(wrongRegister);
  const fields = wrongRegister ? ['r0', 'fpscr'] : ['fpscr'];
  return {
    case: given,
    instruction,
    encoding: 'VCMP_A1',
    before: () => given.initial,
    core: given.initial,
    backend,
    fields,
  };
}

test('entries with bits cover those alone, and add up', (t) => {
  const entries = [
    { id: 'idc', when: { bits: ['FPSCR.IDC', 'FPSCR.IOC'], stuck: 'clear' } },
    { id: 'ixc', when: { encodings: ['VCMP'], bits: ['FPSCR.IXC'] } },
    { id: 'optimiser', when: { between: true, bits: ['FPSCR.IOC'] } },
    { id: 'elsewhere', when: { encodings: ['VCMPE'], bits: ['FPSCR.NZCV'] } },
    { id: 'register', when: { if: { type: 'f32' }, kinds: ['register'] } },
  ];
  const ids = (...how) =>
    explaining(entries, departure(...how))
      .map(({ id }) => id)
      .join();
  t.is(ids(0x80), 'idc');
  t.is(ids(0x90), 'idc,ixc');
  t.is(ids(0x80, true), 'idc,register');
  t.is(ids(0x01), '', 'IOC is set here, not clear');
  t.is(ids(0x20000080), '');
  t.like(explaining(entries, { ...departure(0x01), between: true }), [{ id: 'optimiser' }]);
});

test('bits that come along are not covered by themselves, and a witness may show other faults too', (t) => {
  const entry = { when: { if: {}, kinds: ['register'], along: ['FPSCR.IXC'] } };
  t.deepEqual(
    [departure(0x10, true), departure(0x10), departure(0x80, true)].map((each) => covers(entry, each)),
    [true, false, false],
  );
  const idc = { when: { bits: ['FPSCR.IDC'] } };
  t.deepEqual([shows(idc, departure(0x90, true)), shows(idc, departure(0x10))], [true, false]);
});

test('every named condition of 0.1.0 is still read', (t) => {
  const names = `only-base-lost abort-sets-bit-8 only-il-set unaligned-address base-overwritten-by-first-word odd-lr
    divide-trap-after-other-instructions frame-moved-to-main-stack fp-context-not-started-after-conditional
    flags-lost-with-new-fp-context only-it-state-left-over user-write-to-dit-or-ssbs short-vector-with-stride-2
    short-vector-source z-set-for-flushed-denormal base-is-16-mod-32 directed-rounding exclusive not-exclusive
    fails-after-change-of-endianness passes-after-exception-return all-halves-most-negative only-low-sp-bits
    only-endianness`.split(/\s+/);
  const file = JSON.stringify(names.map((condition) => ({ ...ENTRY, id: condition, when: { condition } })));
  const holding = reading(t, readKnown, file).filter((entry) => covers(entry, departure(0x80)));
  t.deepEqual(
    holding.map(({ id }) => id),
    ['not-exclusive'],
  );
});

test("new entries leave the user's text as it is, and are short", (t) => {
  const own = `[ ${JSON.stringify(ENTRY)} ]`;
  const text = withEntries(own, [ENTRY, ENTRY]);
  t.true(text.startsWith(own.slice(0, -2)));
  t.is(text.split('\n').length, 19);
  t.deepEqual(JSON.parse(text), [ENTRY, ENTRY, ENTRY]);
  t.deepEqual(JSON.parse(withEntries('[\n]\n', [ENTRY])), [ENTRY]);
});
