import { Readable, Writable } from 'node:stream';
import test from 'ava';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { SHAPES } from '../../corpora/case/stream-shapes.ts';
import { moduleArguments, packageFile } from '../../corpora/package.ts';
import { CPU_NAMES } from '../../emulator/profile.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { sampleBatch } from '../../harness/generate/arbitraries.ts';
import { EncodingSet } from '../../harness/generate/encoding-set.ts';
import { fuzz } from '../../harness/testing/planted.ts';
import { replayReference } from '../../harness/testing/reference.ts';
import { Batch } from '../batch.ts';
import { CoreBackend } from '../core/backend.ts';
import { openBackend } from '../open.ts';
import { ARMDIFF, batchOf, opened, outcomes, quoted, scratchFile } from '../testing/backends.ts';
import { parseGreeting } from './greeting.ts';
import { serve } from './serve.ts';

/** A correct emulator behind each kind of adapter. */
const CORRECT = {
  'module:': `module:${moduleArguments('oracle/module/testing/core-adapter')[0]}`,
  'cmd:': `cmd:${quoted(ARMDIFF)} serve --target core`,
};

test.before(async (t) => {
  t.context.backends = {};
  for (const [kind, name] of Object.entries(CORRECT)) t.context.backends[kind] = await openBackend(name);
});
test.after.always((t) => Promise.all(Object.values(t.context.backends).map((backend) => backend.close())));

/** For each kind of adapter, the cases that it did not run, or ended otherwise than the core. */
async function departures({ context }, batch) {
  const comparison = await new BackendSet(...Object.values(context.backends)).run(batch);
  return Object.keys(CORRECT).flatMap((kind, b) =>
    batch.referenceRuns.flatMap(({ unspecifiedReason }, i) => {
      const fields = unspecifiedReason ? [] : comparison.departure(b, i);
      return fields.length > 0 ? [`${kind} case ${i}: ${fields} ${comparison.results[b].remarks.get(i) ?? ''}`] : [];
    }),
  );
}

const SELECTIONS = [
  ...CPU_NAMES.flatMap((cpu) => [{ cpu }, { cpu, privileged: true }]),
  { cpu: 'armv7-a', ram: '0x02000000:8K' },
  { cpu: 'cortex-m3', ram: '0xc0000000:64K', privileged: true },
];

for (const selection of SELECTIONS) {
  test(`a correct emulator agrees through module: and cmd: on ${JSON.stringify(selection)}`, async (t) => {
    const settings = { ...selection, seed: 1, statesPerStream: 4, shapes: SHAPES };
    const batch = sampleBatch(settings, new EncodingSet(settings), 0, 200);
    t.true(batch.count >= 200);
    t.deepEqual(await departures(t, batch), []);
  });
}

test('memory that overlaps the code is no difference', async (t) => {
  const nop = (initial) => parseCase({ cpu: 'armv4t', isa: 'a32', code: ['e1a00000'], initial });
  const cases = [
    nop({ memory: { '0x20000000': '0000a0e1' } }),
    nop({ memory: { '0x20000000': '00000000' } }),
    nop({ pc: '0x20000004', memory: { '0x20000000': '111111110000a0e122222222' } }),
    nop({ pc: '0x20020004', memory: { '0x20020000': '111111110000a0e122222222' } }),
  ];
  t.deepEqual(await departures(t, Batch.of(cases)), []);
});

test('an adapter is handed only what it has said that it takes', async (t) => {
  const source = `export default { ram: '0x02000000:256K', ignore: ['FPSCR.IDC'], run: ({ ram, dataPage, writable }) =>
    ({ outcome: 'unsupported', error: JSON.stringify({ ram, dataPage, writable }) }) };`;
  const backend = await opened(t, `module:${scratchFile(t, 'adapter.mjs', source)}`);
  t.like(backend, { ram: { text: '0x02000000:256K' }, ignore: ['FPSCR.IDC'] });
  const remark = async (given) => (await backend.run(batchOf({ code: ['bf00'], ...given }))).remarks.get(0);
  const ram = '0x02000000:8K';
  t.deepEqual(JSON.parse(await remark({ ram })), {
    ram: { address: 0x02000000, size: 8192 },
    dataPage: 0x02001000,
    writable: false,
  });
  t.regex(await remark({}), /outside its RAM/);
  t.regex(await remark({ initial: { pc: '0x02000000', memory: { '0x20020000': '01' } } }), /outside its RAM/);
  t.regex(await remark({ ram, writable: true }), /code is writable/);
  t.deepEqual(
    [await backend.maps(batchOf({ code: ['bf00'], ram })), await backend.maps(batchOf({ code: ['bf00'] }))],
    [true, false],
  );
  t.deepEqual(await outcomes(t.context.backends['module:'], { code: ['bf00'], writable: true }), ['ok']);
});

test('interrupts and their keys go only to an adapter that has them', async (t) => {
  const source = "export const run = ({ system }) => ({ outcome: 'unsupported', error: Object.keys(system).join() });";
  const old = await opened(t, `module:${scratchFile(t, 'adapter.mjs', source)}`);
  const cases = [{ primask: 1 }, { iser: 1, ispr: 1, msp: '0x20020100' }].map((initial) => ({
    cpu: 'cortex-m4',
    code: ['bf00'],
    initial,
  }));
  const { remarks } = await old.run(batchOf(...cases));
  t.is(remarks.get(0), 'control,ipsr,msp,psp,primask,basepri,faultmask,ccr,shcsr,cfsr,shpr1,shpr2,shpr3,event');
  t.regex(remarks.get(1), /lacks interrupts/);
  for (const backend of Object.values(t.context.backends))
    t.deepEqual(await outcomes(backend, ...cases), ['ok', 'interrupt']);
});

test('a greeting with a wrong field is refused by name', (t) => {
  for (const [backend, message] of [
    [{ ram: '0x02000000' }, /^ram: .*ADDRESS:SIZE/],
    [{ ignore: ['FPSCR.ICD'] }, /^ignore: /],
    [{ ignore: 'd16' }, /^ignore: must be a list/],
    [{ lacks: ['smid'] }, /"smid"/],
    [{ shapes: { changeing: true } }, /^shapes: "changeing".*changing/],
    [{ shapes: ['changing'] }, /^shapes: must map/],
  ]) {
    t.throws(() => parseGreeting(JSON.stringify({ backend })), { name: 'InputError', message });
  }
});

test('serve answers a bad request with an error and goes on', async (t) => {
  const good = '{"isa":"t32","code":["6008"],"initial":{"r0":5,"r1":"0x20020000","memory":{"0x20020000":"ffff"}}}';
  let text = '';
  const output = new Writable({
    write(chunk, _, done) {
      text += chunk;
      done();
    },
  });
  await serve(new CoreBackend(), Readable.from([`nonsense\n{"isa":"t32"}\n\n${good}`], { objectMode: false }), output);
  const answers = text.trim().split('\n').map(JSON.parse);
  t.is(answers.length, 3);
  t.regex(answers[0].error, /not JSON/);
  t.regex(answers[1].error, /code/);
  t.like(answers[2], { r0: '0x00000005', pc: '0x20000002', outcome: 'ok' });
  t.deepEqual(answers[2].memory, { '0x20020000': '0500' });
});

test('serve passes on the reference cases, and says that it is QEMU', async (t) => {
  const backend = await opened(t, `cmd:${quoted(ARMDIFF)} serve --target qemu`);
  t.is(backend.product, 'qemu');
  t.like(await replayReference(backend), { passed: 53 });
  t.like(await replayReference(backend, 'float-simd'), { passed: 23 });
});

test('five planted faults give findings of one instruction, and one for each flag that is lost', async (t) => {
  const server = [process.execPath, ...moduleArguments('oracle/protocol/testing/faulty-server')];
  // Each encoding gets fewer cases than in 30 seconds at 10,000 a second over the whole table.
  const settings = { only: '^(EOR|CLZ|QADD|STRH|VSQRT|MOV|VADD|CMP)_' };
  const { findings } = await fuzz([await opened(t, `cmd:${quoted(server)}`), new CoreBackend()], settings, 12_000);
  t.deepEqual(
    findings.map(({ id }) => id),
    [
      'CLZ_T1-register',
      'EOR_r_A1-register',
      'QADD_A1-flags',
      'STRH_i_T1-memory',
      'VSQRT_A1-fpscr',
      'VSQRT_A1-fpscr-2',
      'VSQRT_A1-fpscr-3',
    ],
  );
  for (const finding of findings) t.is(finding.case.code.length, 1, finding.id);
});

test('the Python example has its one bug', async (t) => {
  const backend = await opened(t, `cmd:python3 ${quoted([packageFile('examples/tiny_arm.py')])}`);
  const settings = { cpu: 'armv4t', isa: 'a32', only: '^(AND|EOR|SUB|RSB|ADD|ORR|MOV)_[ir]_' };
  const { findings } = await fuzz([backend, new CoreBackend()], settings, 5000);
  t.deepEqual([...new Set(findings.map(({ encoding, kind }) => `${encoding.slice(0, 3)} ${kind}`))], ['RSB flags']);
});

test('a module that is no adapter is refused with the reason', async (t) => {
  const open = (source) => openBackend(`module:${scratchFile(t, 'adapter.mjs', source)}`);
  await t.throwsAsync(open(undefined), { name: 'InputError', message: /no such file/ });
  await t.throwsAsync(open('export default 1'), { name: 'BackendError', message: /a run function/ });
  await t.throwsAsync(open("export default { run() {}, cpus: ['cortex-m2'] }"), { message: /cpus: "cortex-m2"/ });
});

test('the core as an adapter passes the reference cases', async (t) => {
  const backend = t.context.backends['module:'];
  t.like(await replayReference(backend), { passed: 53 });
  t.like(await replayReference(backend, 'float-simd'), { passed: 23 });
});

test('the JavaScript example has its one bug', async (t) => {
  const backend = await opened(t, `module:${packageFile('examples/tiny-thumb.js')}`);
  const run = await fuzz(
    [backend, new CoreBackend()],
    { only: '^(ADC|SUB_r|LSR_i|LDRB_i|STRB_i)', statesPerStream: 2 },
    1500,
  );
  t.is(run.settings.cpu, 'cortex-m0');
  t.deepEqual([...new Set(run.findings.map(({ encoding }) => encoding))], ['LSR_i_T1']);
});
