import test from 'ava';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { InProcessBackend } from '../../oracle/module/in-process.ts';
import core from '../../oracle/module/testing/core-adapter.ts';
import { ARMDIFF, batchOf, opened, quoted } from '../../oracle/testing/backends.ts';
import { replay } from '../replay/replay.ts';
import { armdiff, folderWith } from '../testing/cli.ts';
import { fuzz } from '../testing/planted.ts';
import { BackendSet } from './backend-set.ts';

const MOVS = { cpu: 'cortex-m0', isa: 't32', code: ['2005'], initial: {}, expected: { r0: 5 } };

/** An adapter for `movs r0, #5`, as a module's text, that is wrong in one run of each three. */
const wrongInRun = (wrong, runs) => `let run = 0;
export default { runs: ${runs}, run({ registers, apsr, end }) {
  registers.set([run++ % 3 === ${wrong} ? 4 : 5]);
  registers[15] = end;
  return { registers, apsr };
} };`;

test('replay fails a case that is wrong in any one of its runs', async (t) => {
  const modules = { 'once.mjs': wrongInRun(1, 1), 'bad.mjs': wrongInRun(1, 0) };
  for (const wrong of [0, 1, 2, 3]) modules[`${wrong}.mjs`] = wrongInRun(wrong, 3);
  const cwd = folderWith(t, { 'case.jsonl': [MOVS], ...modules });
  const replayed = (name) => armdiff(['replay', 'case.jsonl', '--target', `module:${name}.mjs`], { cwd });
  t.is((await replayed('once')).status, 0);
  for (const wrong of [0, 1, 2]) {
    const { status, stdout } = await replayed(wrong);
    t.is(status, 1);
    t.regex(stdout, /0x00000004 .*0x00000005.*The 3 runs of a case .* are not always alike/s);
  }
  t.is((await replayed(3)).status, 0);
  t.regex((await replayed('bad')).stderr, /runs: must be a whole number from 1 to 1000/);
  const served = await opened(t, `cmd:${quoted([...ARMDIFF, 'serve', '--target', `module:${cwd}/1.mjs`])}`);
  t.is((await served.run(batchOf(MOVS))).get(0).words[0], 4);
});

/** It interprets code that is new to it, and its compiled MULS loses N. */
function jit(runs) {
  let last = '';
  return new InProcessBackend(
    {
      ...core,
      runs,
      run(given) {
        const key = String([given.code, given.registers]);
        const [isCompiled, result] = [key === last, core.run(given)];
        last = key;
        if (isCompiled && given.code.at(-1) === 0x43 && given.code.at(-2) >> 6 === 1) result.apsr &= 0x7fffffff;
        return result;
      },
    },
    'target',
  );
}

test('a campaign finds and shrinks a fault that only the second run has', async (t) => {
  const settings = { cpu: 'cortex-m0', only: '^(MUL|EOR)_' };
  const { findings } = await fuzz([jit(2), new CoreBackend()], settings, 500);
  t.like(findings, [{ id: 'MUL_T1-flags', confirmed: true }]);
  t.is(findings[0].case.code.length, 1);
});

const answering = (change) => ({ ...core, name: 'lifter', run: (given) => change(core.run(given)) });
const withoutC = (result) => ({ ...result, apsr: result.apsr ^ 0x20000000, unknown: ['APSR.C'] });

test('what an adapter does not know is counted, and the rest is compared', async (t) => {
  const fieldsOn = async (change) => {
    const backends = new BackendSet(new InProcessBackend(answering(change), 'target'), new CoreBackend());
    return (await backends.run(batchOf(MOVS))).fields(0);
  };
  t.deepEqual(await fieldsOn(withoutC), []);
  t.deepEqual(await fieldsOn((result) => withoutC({ ...result, apsr: 0x10000000 })), ['apsr']);
  t.deepEqual(await fieldsOn((result) => ({ ...result, registers: result.registers.with(0, 9), unknown: ['r0'] })), []);
  t.deepEqual(await fieldsOn((result) => ({ ...result, registers: result.registers.with(1, 9), unknown: ['r0'] })), [
    'r1',
  ]);
  await t.throwsAsync(
    fieldsOn((result) => ({ ...result, unknown: ['r16'] })),
    { message: /unknown: .*r16/ },
  );
  await t.throwsAsync(
    fieldsOn((result) => ({ ...result, unknown: ['memory'] })),
    { message: /takes registers and flags/ },
  );

  const target = new InProcessBackend(answering(withoutC), 'target');
  const { totals, findings } = await fuzz([target, new CoreBackend()], { cpu: 'cortex-m0', only: '^ADC' }, 200);
  t.deepEqual([findings, totals.unknown], [[], { 'APSR.C on lifter': 200 }]);
});

test('a case of which only unknown state is expected is skipped, not passed', async (t) => {
  const folder = folderWith(t, { 'cases.jsonl': [MOVS, { ...MOVS, expected: { r0: 5, r1: 0 } }] });
  const target = answering((result) => ({ ...result, unknown: ['r0', 'pc'] }));
  const summary = await replay({ target, paths: [folder] });
  t.like(summary, { passed: 1, skipped: 1, unknown: { r0: 1, pc: 1 } });
});

test('a line of the protocol carries accesses, cycles and what is unknown', async (t) => {
  const program = `require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
    const { r0, memory, ...rest } = JSON.parse(line).initial;
    console.log(JSON.stringify({ ...rest, pc: '0x20000002', outcome: 'ok', unknown: ['r0'], accesses: ['read 1 0x20020000'], cycles: '2S + 1N' }));
  });`;
  const folder = folderWith(t, { 'adapter.cjs': program });
  const backend = await opened(t, `cmd:${quoted([process.execPath, `${folder}/adapter.cjs`])}`);
  const comparison = await new BackendSet(backend, new CoreBackend()).run(batchOf(MOVS));
  t.deepEqual(comparison.fields(0), ['accesses']);
  t.deepEqual(comparison.bus.of(0, 0), { accesses: [0x20020000, 1], cycles: [3, 1, 2, 0] });
});
