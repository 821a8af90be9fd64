import test from 'ava';
import { findingMarkdown } from './entry.ts';
import { summaryMarkdown } from './markdown/summary.ts';
import { progressText, SCREEN, summaryText } from './summary.ts';
import { paintFor, plain } from './terminal.ts';
import { apart, HOSTILE, hostileFinding, made, missing, result, runOf } from './testing/findings.ts';
import { caseText, findingText } from './text.ts';
import { campaignView } from './view/campaign.ts';
import { caseView } from './view/case.ts';
import { checklistOf } from './view/checklist.ts';
import { judge } from './view/judgement.ts';
import { numberText } from './view/lanes.ts';

const a32 = (code, initial = {}) => ({ format: 1, isa: 'a32', code: [code], initial });

async function differing(shown, a, b, fields = Object.keys(a)) {
  const { rows } = await caseView(shown, [result('a', a), result('b', b)], fields);
  const text = ({ text, meaning }) => `${text} ${meaning}`.trim();
  return rows.filter(({ differs }) => differs).map(({ label, cells }) => [label, ...cells.map(text)]);
}

test('a case shows its inputs, what changed, and a star at each flag that differs', async (t) => {
  const finding = made();
  t.deepEqual((await caseText(finding.case, finding.results, finding.fields, plain)).split('\n'), [
    '  armv8-a, A32',
    '    20000000  e0b10002  adcs r0, r1, r2',
    '  given (all else is zero)',
    '    r0    0x00000000',
    '    r1    0xffffffff',
    '    r2    0x00000000',
    '    apsr  0x20000000 C',
    '  result      mine          qemu',
    '    outcome   ok            ok',
    '    pc        0x20000004    0x20000004',
    '  * apsr      0x40000000 Z  0x60000000 Z C',
    '  *   APSR.C  0             1',
  ]);
  t.false(
    (await caseText(finding.case, finding.results, [], plain)).includes('*'),
    'an UNKNOWN value is no difference',
  );
});

test('vector differences are named by the lanes of the instruction', async (t) => {
  // vaddw.u8 q5, q0, d10 has 16-bit results.
  t.deepEqual(
    (await differing(a32('f380a10a'), { d11: '0x8000000000000001' }, { d11: '0x0005000000000001' })).slice(1),
    [['q5[7]', '0x8000 -32768 or 32768', '0x0005 5']],
  );
  // vadd.f32 s1, s2, s3
  t.deepEqual((await differing(a32('ee710a21'), { d0: '0x3f80000100000000' }, { d0: '0x7f80000100000000' })).slice(1), [
    ['s1', '0x3f800001 1.0000001', '0x7f800001 sNaN'],
  ]);
  // vadd.f64 d0, d1, d2
  t.deepEqual(await differing(a32('ee310b02'), { d0: '0x8000000000000000' }, { d0: '0x3fb999999999999a' }), [
    ['d0', '0x8000000000000000 -0.0', '0x3fb999999999999a 0.1'],
  ]);
});

test('numbers read right at the edges of each format', (t) => {
  t.is(numberText(0x7bffn, 'f16'), '65500.0');
  t.is(numberText(0xfc00n, 'f16'), '-inf');
  t.is(numberText(0x3fc0n, 'bf16'), '1.5');
  t.is(numberText(0x7fc00000n, 'f32'), 'qNaN');
  t.is(numberText(0x00000001n, 'f32'), '1.4e-45 (denormal)');
  t.is(numberText(0x1n, 'f64'), '5e-324 (denormal)');
  t.is(numberText(0x7fefffffffffffffn, 'f64'), '1.7976931348623157e+308');
});

test('FPSCR, PSRs and memory differ by flag and by byte', async (t) => {
  const nop = a32('e320f000');
  t.deepEqual((await differing(nop, { fpscr: '0x00c00010' }, { fpscr: '0x00000012' })).slice(1), [
    ['FPSCR.RMode', 'RZ', 'RN'],
    ['FPSCR.DZC', '0', '1'],
  ]);
  t.deepEqual((await differing(nop, { spsr_irq: '0x00000093' }, { spsr_irq: '0x00000010' })).slice(1), [
    ['SPSR_IRQ.I', '1', '0'],
    ['SPSR_IRQ.M', 'svc', 'usr'],
  ]);
  const memory = (bytes) => ({ memory: { '0x20020000': bytes } });
  t.deepEqual(await differing(nop, memory('00003412'), memory('00003400')), [['[0x20020002]', '34 12', '34 00']]);
});

test('the right side is the architecture where that is known, and otherwise the oracle', (t) => {
  const [wrong, right] = made().results.map(({ state }) => state);
  const suspects = (changes) => judge(made(changes)).suspects.map(({ name }) => name);
  t.deepEqual(suspects({ reference: right }), ['mine']);
  t.deepEqual(suspects({ reference: wrong }), ['qemu'], 'two independent emulators outvote QEMU');
  const results = [result('core', wrong), result('qemu', right), result('unicorn', right)];
  t.deepEqual(suspects({ reference: wrong, results, known: true }), ['qemu', 'unicorn']);
  const open = judge(made({ reference: wrong, results, alone: 'core' }));
  t.like(open, { settled: false, source: 'qemu and unicorn' });
  t.regex(open.remarks.join(' '), /^core stands alone.*share ancestry.*check the Arm manual/);
  results[2] = result('unicorn', { apsr: '0x00000000' });
  t.is(judge(made({ results })).remarks[0], 'All 3 backends differ.');
});

test('a summary shows each cause with its trigger and example, and ends in the verdict', async (t) => {
  const fresh = Array.from({ length: 9 }, (_, i) => apart(i));
  const others = [apart(20, { baseline: 'still-there' }), made({ id: 'known-x', known: true })];
  const run = runOf([...fresh, ...others], { fixed: [apart(21)], notes: ['A note.'] });
  run.totals.behaviours = { MUL_A1: { 'qemu: undefined': 2 } };
  const text = await summaryText(run, 'out', plain, true);
  const brief = await summaryText(run, 'out', plain);
  t.is(brief.match(/^ {4}when imm5 is \d: 40 of 40 differ, and 0 of 120 otherwise$/gm).length, 9);
  t.true(brief.includes('    e.g. adcs r0, r1, r2 (r1=0xffffffff apsr=0x20000000): APSR.C is 0, not 1\n'));
  t.regex(await summaryText(runOf(fresh.slice(0, 2)), 'out', plain), /(\* {3}APSR\.C +0 +1.*){2}/s);
  for (const part of [
    '5,000 cases in 2 s, 2,500 a second',
    'too long (4)',
    '2 of 3 encodings',
    'VADDW_A1',
    'A note.',
  ]) {
    t.true(text.includes(part), part);
  }
  t.regex(text, /Still there.*\n.*N20[\s\S]*known-x[\s\S]*Fixed.*\n.*N21[\s\S]*MUL_A1 +qemu: undefined \(2\)/);
  t.true(text.endsWith('\n9 new findings (1 still there, 1 known, 1 fixed)'));
  t.is(progressText(run), '2 s, 5,000 cases (2,500/s), 2/3 encodings, 9 new findings');
  t.regex(await summaryText(runOf(others), 'out', plain), /\nNo new findings/);
  t.regex(await summaryText(runOf([], { totals: { ...run.totals, cases: 0 } }), 'out', plain), /Nothing was compared$/);
});

test('colour is for a terminal without NO_COLOR', (t) => {
  t.is(paintFor({ isTTY: true }, {})('red', 'x'), '\x1b[31mx\x1b[0m');
  t.is(paintFor({ isTTY: true }, { NO_COLOR: '1' }), plain);
  t.is(paintFor({}, {}), plain);
});

test("users' text cannot steer the terminal", async (t) => {
  const run = runOf([hostileFinding(), { ...hostileFinding(), known: false, alone: HOSTILE }], { notes: [HOSTILE] });
  const text = await summaryText(run, HOSTILE, plain);
  t.notRegex(text.replaceAll('\n', ''), /[\p{Cc}\u202e]/u);
  t.notRegex(text, /^\.error/m);
  t.true(text.includes('\\x1b[31m\\u202e\\x0a'));
});

test('the subject of merged runs names every CPU and seed', (t) => {
  const run = runOf([]);
  const share = (cpu, seed) => ({ settings: { cpu, seed }, done: [] });
  const scope = (...merged) => campaignView({ ...run, merged }).subject.replace(/.*: /, '');
  t.is(scope(share('armv6', 1), share('armv6', 1)), 'armv6, seed 1');
  t.is(scope(share('armv6', 1), share('cortex-m0', 2)), 'armv6; cortex-m0; seeds 1 and 2');
});

test('bins have a total only once every encoding has run', (t) => {
  const run = runOf([]);
  const totals = { ...run.totals, executed: { A: 1 }, bins: { A: { carry: 1, zero: 1, overflow: 0 } } };
  const coverage = (...encodings) => new Map(campaignView({ ...run, encodings, totals }).facts).get('Coverage');
  t.is(coverage('A'), '1 of 1 encoding executed, 2 of 3 bins reached');
  t.is(coverage('A', 'B'), '1 of 2 encodings executed, 2 bins reached');
});

test('hundreds of causes fit one screen', async (t) => {
  const findings = Array.from({ length: 300 }, (_, i) => apart(i, i % 3 ? {} : { baseline: 'still-there' }));
  const lines = (await summaryText(runOf(findings, { notes: ['Ignored: FPSCR.IDC.'] }), 'out', plain)).split('\n');
  t.true(lines.length <= SCREEN.lines);
  t.true(lines.every(({ length }) => length <= SCREEN.columns));
  t.regex(lines.join('\n'), /\n {2}\d+ more in index.html.*\n {2}100 in index.html.*Ignored: FPSCR.IDC/s);
});

test('missing instructions are a checklist by family', async (t) => {
  const encodings = ['ADC_r_A1', 'SDIV_A1', 'SDIV_T1', 'MUL_A1', 'MUL_T1', 'UDIV_A1', 'AESD_A1', 'LDR_i_A1'];
  const run = runOf(
    ['SDIV_A1', 'SDIV_T1', 'MUL_T1'].map((name) => missing(name)),
    { encodings },
  );
  run.settings.without = ['CRC32_A1'];
  run.totals.executed = { ADC_r_A1: 1, MUL_A1: 1, UDIV_A1: 1 };
  t.like(checklistOf(run), [
    { family: 'Multiply and divide', tally: '3 of 5 missing', missing: ['SDIV', 'MUL_T1'] },
    { family: 'CRC32', tally: '1 of 1 missing, 1 declared so' },
    { family: 'Cryptography', done: false, tally: '0 of 1 missing, 1 not tried' },
    { family: 'Loads and stores', done: false },
    { family: 'Data processing', done: true },
  ]);
  t.regex(await summaryText(run, 'out', plain), /\n {4}\[ \] Multiply and divide, 3 of 5 missing: SDIV, MUL_T1\n/);
  t.regex(await summaryMarkdown(run), /\n- \[ \] \*\*Multiply and divide.*\n- \[x\] Data processing\n/s);
});

test('where nearly everything differs in one way, the adapter is named', async (t) => {
  const names = Array.from({ length: 60 }, (_, i) => `N_A${i}`);
  const symptom = { severity: 'value', bits: { pc: '0xc' } };
  const offBy4 = (encoding) => ({
    ...missing(encoding),
    id: `${encoding}-control`,
    kind: 'control',
    fields: ['pc'],
    symptom,
  });
  const run = runOf(names.map(offBy4), { encodings: names });
  run.totals.executed = Object.fromEntries(names.map((name) => [name, 9]));
  for (const text of [await summaryText(run, 'out', plain), await summaryMarkdown(run)]) {
    t.regex(text, /probably the adapter\. Run:\s+armdiff doctor --target mine/);
  }
});

test('a finding marks all its instructions, and gives last words and notes', async (t) => {
  const code = ['e1a00000', 'e1a01001', 'e0b10002'];
  const several = made({ case: { ...made().case, code }, guilty: 2, needed: [0, 2], note: 'Not shrunk.' });
  t.regex(
    await findingText(several, plain),
    /r0, r0 +<- at fault\n.*r1, r1\n.*r2 +<- at fault\n[\s\S]*all 2 marked.*Not shrunk\./,
  );
  const results = [{ ...made().results[0], state: { outcome: 'crash' } }, made().results[1]];
  const death = { signal: 'SIGABRT', message: 'assertion\nfailed' };
  const crash = made({ fields: ['outcome'], results, death, confirmed: false, hits: 12 });
  t.regex(await findingText(crash, plain), /mine ended with SIGABRT: assertion failed\. Unconfirmed: it died 12 times/);
  t.regex(
    await summaryText(runOf([crash, ...Array.from({ length: 15 }, (_, i) => apart(i))]), 'out', plain),
    /e\.g\. adcs r0, r1, r2: SIGABRT: assertion failed/,
  );
});

test('an oracle that is known to be wrong gives way to the core, and a chip is named', async (t) => {
  const [mine, qemu] = made().results;
  const results = [mine, result('qemu', { apsr: '0xf0000000' })];
  const text = await findingText(
    made({ results, reference: qemu.state, excused: [{ name: 'qemu', ids: ['q-1'] }] }),
    plain,
  );
  t.regex(text, /result +mine +reference core\n.*APSR\.C +0 +1\n.*qemu is left out.*\(q-1\)/s);
  t.false(text.includes('0xf0000000'));
  const onChip = made({ reference: qemu.state, chip: [{ id: 'carry', rule: 'C is kept.' }] });
  const many = Array.from({ length: 9 }, (_, i) => apart(i));
  t.regex(await summaryText(runOf([onChip, ...many]), 'out', plain), /documented chip behaviour carry/);
});

test('a finding that cannot be laid out is shown as stored', async (t) => {
  const run = runOf([made({ case: { ...made().case, initial: { r99: '0x1' } } })]);
  for (const text of [
    await summaryText(run, 'out', plain),
    await summaryMarkdown(run),
    await findingMarkdown(run.findings[0], run, 'x.json'),
  ]) {
    t.regex(text, /"r99":"0x1".*shown as stored/s);
  }
});

test('a backend goes by what it calls itself, and shapes are counted', (t) => {
  const [target, oracle] = made().results;
  const backends = [
    { ...target, name: 'cmd:./a', product: 'mGBA' },
    { ...oracle, version: 'unknown' },
  ];
  const run = runOf([], { backends });
  run.totals.shapes = { short: 9, loop: 2, call: 0 };
  t.regex(campaignView(run).subject, /^mGBA 1\.0 \(cmd:\.\/a\) against qemu: /);
  t.regex(new Map(campaignView(run).facts).get('Coverage'), /, 2 of 3 shapes$/);
});
