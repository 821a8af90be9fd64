import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { execa } from 'execa';
import { parseRam } from '../../corpora/case/ram.ts';
import { cloneState } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { packageFile } from '../../corpora/package.ts';
import { reverseBytes, reverseHalfword } from '../../emulator/bits.ts';
import { CPU_NAMES } from '../../emulator/profile.ts';
import { APSR, EXECUTION, MEMORY_FAULT, OK, OUTCOME, PC, SVC, UNDEFINED, USER_WORDS } from '../../emulator/state.ts';
import { PRIMASK } from '../../emulator/system/m/registers.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { States } from '../../oracle/states.ts';
import { ARMDIFF, opened, quoted } from '../../oracle/testing/backends.ts';
import { faultyCore } from '../../oracle/testing/faulty-core.ts';
import { armdiff, folderWith } from '../testing/cli.ts';
import { built, dynarmic, mgba } from '../testing/emulators.ts';
import { checkAdapter } from './adapter.ts';

/** The core behind an adapter that spoils the case `before` the run or the state `after` it. */
function mistaken({ before, after }) {
  let last = null;
  return Object.assign(new CoreBackend(), {
    async run(batch) {
      const { profile, stream, initial } = batch.case(0);
      const given = { profile, stream: { ...stream }, initial, last };
      before?.(given);
      const final = cloneState(Batch.of([given]).reference.get(0));
      last = { stream: given.stream, ...cloneState(final) };
      after?.(final, batch.case(0));
      const results = new States(batch.width);
      results.addFinal(final);
      return results;
    },
  });
}

const reverseLines = ({ memory }) => {
  for (const line of memory.values()) line.set(line.map(reverseBytes));
};

const zeroing =
  (...names) =>
  ({ words }) => {
    for (const { word, size, bits } of names.map((name) => KEYS_BY_NAME.get(name))) {
      for (let i = word; i < Math.min(word + size, words.length); i++) words[i] &= ~bits;
    }
  };
const notLoaded = (...names) => ({ before: (c) => zeroing(...names)(c.initial) });
const notReported = (...names) => ({ after: zeroing(...names) });
const kept = (name) => {
  const { word } = KEYS_BY_NAME.get(name);
  return { before: (c) => c.initial.words.set([c.initial.words[word] || c.last?.words[word]], word) };
};
/** The state is passed through, but the emulator never gets it. */
const passedBy = (...names) => ({
  ...notLoaded(...names),
  after: ({ words }, { initial }) => {
    for (const { word } of names.map((name) => KEYS_BY_NAME.get(name))) words[word] ||= initial.words[word];
  },
});
const onM = (mistake) => ({ ...mistake, cpu: 'cortex-m3' });
/** Runs a case without privileged state in that of the last case. */
const keptPrivilege = {
  before: (given) => {
    const { initial, last } = given;
    if (initial.words.length > USER_WORDS || !(last?.words.length > USER_WORDS)) return;
    given.initial = { ...initial, words: Int32Array.of(...initial.words, ...last.words.subarray(USER_WORDS)) };
  },
};

const MISTAKES = [
  [
    'Q not loaded',
    /Q is bit 27/,
    { before: ({ initial }) => initial.words.set([initial.words[APSR] & ~(1 << 27)], APSR) },
  ],
  [
    'GE not loaded',
    /GE is bits/,
    { before: ({ initial }) => initial.words.set([initial.words[APSR] & ~0xf0000], APSR) },
  ],
  [
    'an SVC that is not caught',
    /add "svc" to lacks/,
    { after: ({ words }) => words[OUTCOME] === SVC && words.set([OK], OUTCOME) },
  ],
  ['E not loaded', /^CPSR.E not loaded/, notLoaded('endianstate')],
  ['IT state not loaded', /^IT state not loaded/, notLoaded('itstate')],
  ['D registers only passed by', /^Floating point not loaded.*the D reg/, passedBy('d2')],
  ['D registers not reported', /^Floating point not reported.*the D reg/, notReported('d2')],
  ['D registers kept', /^State kept.*the D reg/, kept('d2')],
  ['D16 up not loaded', /^Floating point not loaded.*D16/, notLoaded('d17')],
  ['D16 up not reported', /^Floating point not reported.*D16/, notReported('d17')],
  ['D16 up kept', /^State kept.*D16/, kept('d17')],
  ['FPSCR not loaded', /^Floating point not loaded.*FPSCR/, notLoaded('fpscr')],
  ['FPSCR not reported', /^Floating point not reported.*FPSCR/, notReported('fpscr')],
  ['FPSCR kept', /^State kept.*FPSCR/, kept('fpscr')],
  [
    'code always at one address',
    /^Code goes at the pc/,
    {
      before: ({ stream, initial }) => {
        if (stream.address === 0x200007f8) stream.address = initial.words[PC] = 0x20000000;
      },
    },
  ],
  [
    'a run into the last case’s code',
    /earlier case left behind/,
    {
      before: ({ stream, last }) => {
        if (last?.stream.words[1] === (0xe3b01006 | 0)) stream.words = [...stream.words, last.stream.words[1]];
      },
    },
  ],
  [
    'a fault after a branch out',
    /^End of the code/,
    { after: ({ words }) => words[PC] === 0x20000100 && words.set([MEMORY_FAULT], OUTCOME) },
  ],
  [
    'code that loads do not see',
    /its own bytes/,
    { after: ({ words }) => words[0] === (0xe3b02006 | 0) && words.set([0], 0) },
  ],
  [
    'a flat memory, undeclared',
    /add "memory-fault" to lacks/,
    { after: ({ words }) => words[OUTCOME] === MEMORY_FAULT && words.set([OK], OUTCOME) },
  ],
  [
    'the mode not loaded',
    /^Privileged state not loaded/,
    { before: (c) => Object.assign(c.initial, { words: c.initial.words.slice(0, USER_WORDS) }) },
  ],
  ['the SPSR only passed by', /^Banked registers/, passedBy('spsr', 'spsr_irq')],
  ['a bank not reported', /^Banked registers/, notReported('sp_abt')],
  ['a bank only passed by', /^Banked registers/, passedBy('r8_fiq')],
  ['no vector', /offset in vector/, notReported('vector')],
  ['the mode kept', /runs in User mode/, keptPrivilege],
  ['PRIMASK not loaded', /^Privileged state not loaded/, onM(notLoaded('primask'))],
  [
    'PRIMASK not read back',
    /^Privileged state not reported/,
    onM({ after: ({ words }, { initial }) => Object.assign(words, { [PRIMASK]: initial.words[PRIMASK] }) }),
  ],
  ['PRIMASK kept', /as after a reset/, onM(keptPrivilege)],
  ['PSP only passed by', /^Stack pointers/, onM(passedBy('psp'))],
  ['CONTROL not loaded', /^Stack pointers/, onM(notLoaded('control'))],
  ['no exception entry', /number in ipsr/, onM(notReported('ipsr'))],
  ['a PC that is ahead', /^PC offset/, { after: ({ words }) => words.set([words[PC] + 8], PC) }],
  [
    'a PC read without its offset',
    /^PC offset/,
    {
      before: (c) => {
        if ([0xe1a0000f, 0xe28f0000].includes(c.stream.words[0] >>> 0)) c.stream.words = [0xe24f0008 | 0];
      },
    },
  ],
  [
    'a PC with its Thumb bit',
    /^Thumb bit/,
    { after: ({ words }) => words.set([words[PC] | (words[EXECUTION] >> 5)], PC) },
  ],
  [
    'T32 run as A32',
    /^Thumb bit/,
    {
      before: (c) => {
        c.stream.isa = 'a32';
        c.initial.words[EXECUTION] = 0;
      },
    },
  ],
  [
    'big-endian code',
    /^Byte order: code/,
    { before: (c) => Object.assign(c.stream, { words: c.stream.words.map(reverseBytes) }) },
  ],
  [
    'big-endian T32 code',
    /^Byte order: code/,
    { cpu: 'cortex-m3', before: (c) => Object.assign(c.stream, { words: c.stream.words.map(reverseHalfword) }) },
  ],
  [
    'swapped halfwords',
    /two little-endian halfwords/,
    {
      before: (c) => {
        if (c.stream.isa === 't32') c.stream.words = c.stream.words.map((w) => (w >>> 16 ? (w << 16) | (w >>> 16) : w));
      },
    },
  ],
  ['big-endian memory', /^Byte order: a register/, { before: (c) => reverseLines(c.initial), after: reverseLines }],
  ['flags not loaded', /^Flags not loaded/, { before: (c) => c.initial.words.set([0], APSR) }],
  ['LR not loaded', /^Registers not loaded/, { before: (c) => c.initial.words.set([0], 14) }],
  [
    'kept registers',
    /^State kept.*every register/,
    { before: (c) => c.initial.words.set([c.initial.words[3] || c.last?.words[3]], 3) },
  ],
  [
    'kept translations',
    /^State kept.*old code/,
    { before: (c) => Object.assign(c, { stream: c.last?.stream ?? c.stream }) },
  ],
  ['a PC past an exception', /^Exceptions/, { after: ({ words }) => words.set([words[PC] + 4 * words[OUTCOME]], PC) }],
];

for (const [name, advice, mistake] of MISTAKES) {
  test(`explains ${name}`, async (t) => {
    const failed = (await checkAdapter(mistaken(mistake), mistake.cpu)).filter(({ status }) => status === 'failed');
    t.is(failed.length, 1);
    t.regex(failed[0].advice, advice);
  });
}

const having = (checks, wanted) => checks.filter(({ status }) => status === wanted);

test('a right adapter passes every check, on every CPU and in a small RAM', async (t) => {
  for (const [cpu, ram] of [...CPU_NAMES.map((name) => [name]), ['armv7-a', parseRam('0x02000000:8K')]]) {
    const checks = await checkAdapter(mistaken({}), cpu, ram);
    t.deepEqual(checks, having(checks, 'passed'), cpu);
    t.true(checks.filter(({ topic }) => topic === 'privileged state').length >= 6, cpu);
  }
});

const flipping = (word, bit) => (cpu, right) => {
  right(cpu);
  cpu.r[word] ^= bit;
};
const FAULTS = {
  ADD_r_A1: flipping(0, 4),
  LDR_i_T1: flipping(0, 4),
  LDR_l_A1: flipping(0, 4),
  MRS_A1: flipping(0, 0x80),
  VMRS_A1: flipping(0, 1 << 22),
  STREX_A1: flipping(2, 1),
};

for (const [encoding, fault] of Object.entries(FAULTS)) {
  test(`a wrong ${encoding} is laid to the emulator`, async (t) => {
    const checks = await checkAdapter(faultyCore({ [encoding]: fault }));
    t.deepEqual(having(checks, 'failed'), []);
    t.not(having(checks, 'emulator').length, 0);
  });
}

const LACKING = {
  'BKPT, as UNDEFINED': [/^BKPT/, (cpu) => cpu.raise(UNDEFINED)],
  'BKPT, as a NOP': [/^BKPT/, () => {}],
  'SVC, as a NOP': [/^SVC/, () => {}],
  BL: [/^BL_/, (cpu) => cpu.raise(UNDEFINED)],
  'every load and store': [/^(LDR|STR)/, (cpu) => cpu.raise(UNDEFINED)],
  'MRS, MSR and floating point': [/^(MRS|MSR|V)/, (cpu) => cpu.raise(UNDEFINED)],
};

for (const [what, [pattern, fault]] of Object.entries(LACKING)) {
  test(`an emulator that lacks ${what} does not get its adapter blamed`, async (t) => {
    const names = ENCODINGS.map(({ name }) => name).filter((name) => pattern.test(name));
    const checks = await checkAdapter(faultyCore(Object.fromEntries(names.map((name) => [name, fault]))));
    t.deepEqual(having(checks, 'failed'), []);
    t.not([...having(checks, 'unclear'), ...having(checks, 'emulator')].length, 0);
    t.is(checks.at(-1).topic, 'privileged state');
  });
}

test('mistakes that do not follow from one another are all explained at once', async (t) => {
  const checks = await checkAdapter(mistaken(notLoaded('lr', 'itstate', 'endianstate', 'fpscr')));
  t.deepEqual(
    having(checks, 'failed').map(({ name }) => name),
    ['a32: loads the registers', 't32: loads the IT state', 'a32: loads the endianness', 'a32: loads the FPSCR'],
  );
});

test('doctor passes once its own advice is followed', async (t) => {
  const core = pathToFileURL(packageFile('dist/oracle/module/testing/core-adapter.js'));
  const adapter = (description) => `import core from '${core}';
    export default { ...${JSON.stringify(description)}, run(given) {
      const state = core.run({ ...given, apsr: given.apsr & 0xf0000000, system: { ...given.system, itstate: 0, endianstate: 0 } });
      return /svc|memory-fault/.test(state.outcome) ? { ...state, outcome: 'ok' } : state;
    } };`;
  const description = { shapes: {}, lacks: [], ignore: [] };
  const statuses = [];
  while (statuses.at(-1) !== 0 && statuses.length < 4) {
    const cwd = folderWith(t, { 'a.mjs': adapter(description) });
    const { status, json } = await armdiff(['doctor', '--target', 'module:a.mjs', '--json'], { cwd });
    statuses.push(status);
    const advice = json().checks.map((check) => check.advice);
    for (const [, shape] of advice.join().matchAll(/"shapes": \{"(.*?)": false/g)) description.shapes[shape] = false;
    for (const [, word, key] of advice.join().matchAll(/add "(.*?)" to (\w+)/g)) description[key].push(word);
  }
  t.deepEqual([statuses[0], statuses.at(-1)], [3, 0]);
  t.deepEqual(description.shapes, { 'inside-it': false, 'big-endian': false });
});

test('the examples for real emulators pass', async (t) => {
  for (const name of [mgba(), dynarmic()]) {
    const checks = await checkAdapter(await opened(t, name));
    t.deepEqual([...having(checks, 'failed'), ...having(checks, 'emulator')], []);
    t.true(having(checks, 'passed').length > 40);
  }
});

/** Mistakes that a first adapter for dynarmic made, each as an edit of the example and the advice that it must get. */
const REAL_MISTAKES = [
  ['std::copy_n(c->s, 64,', 'std::copy_n(c->s, $ ? 0 : 64,', /^Floating point not loaded/],
  ['jit.ClearExclusiveState();\n  monitor', 'if (!$) jit.ClearExclusiveState(), monitor', /exclusive monitor/],
  ['config.coprocessors.fill', 'if (!$) config.coprocessors.fill', /^A missing coprocessor/],
  ['  c->psr = (jit', '  c->psr = $ ? jit.Cpsr() : (jit', /^IT state at an exception/],
  [
    '  jit.SetCpsr',
    '  if ($ && c->pages[0].address == c->start) memset(c->pages[0].bytes + 64, 0, 64);\n  jit.SetCpsr',
    /^Literals/,
  ],
  [
    '    if (!InCode(address) &&',
    '    if ($ && address >= c->end && c->thumb) return 0xde00de00;\n    if (!InCode(address) &&',
    /^End-of-code padding/,
  ],
];

test('explains each mistake that is planted in the dynarmic example', async (t) => {
  const source = REAL_MISTAKES.reduce(
    (text, [right, wrong], n) => text.replace(right, () => wrong.replace('$', `(*getenv("MISTAKE") == '${n}')`)),
    readFileSync(packageFile('examples/dynarmic/adapter.cpp'), 'utf8'),
  );
  const compile = (output) => [
    'c++',
    '-std=c++20',
    '-I',
    packageFile('include'),
    '-o',
    output,
    '-xc++',
    '-',
    '-ldynarmic',
  ];
  const program = built('mistaken-dynarmic', source, compile);
  for (const [n, [, , advice]] of REAL_MISTAKES.entries()) {
    const checks = await checkAdapter(await opened(t, `cmd:env MISTAKE=${n} ${quoted([program])}`));
    // A crash at a coprocessor instruction could as well be the emulator's own.
    const failed = having(checks, /coprocessor/.test(advice.source) ? 'unclear' : 'failed');
    t.is(failed.length, 1, String(advice));
    t.regex(failed[0].advice, advice);
  }
});

test('doctor --target fails where nothing could be checked', async (t) => {
  const target = `module:${packageFile('examples/tiny-thumb.js')}`;
  const doctor = (...more) =>
    execa(ARMDIFF[0], [...ARMDIFF.slice(1), 'doctor', '--target', target, ...more], { reject: false });
  t.regex((await doctor()).stdout, /The adapter works/);
  t.like(await doctor('--cpu', 'armv6'), { exitCode: 3 });
});
