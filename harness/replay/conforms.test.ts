import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { packageFile } from '../../corpora/package.ts';
import core from '../../oracle/module/testing/core-adapter.ts';
import { assertConforms, Checker, ConformanceError } from '../index.ts';
import { folderWith } from '../testing/cli.ts';

const rp2040js = async (release) =>
  (await import(pathToFileURL(packageFile(`examples/rp2040js/${release}.js`)))).default;
/** What rp2040js 1.4.3 still has wrong. */
const STILL_WRONG = ['BLX_r_T1', 'MRS_xpsr_T1', 'MSR_xpsr_T1', 'STM_T1'];
const FEW = { cpu: 'cortex-m0', only: '^(MUL|EOR)_', cases: 1000, seed: 1 };

/** The core, with something done to the result of each case whose last instruction is a narrow MULS. */
const spoiling = (spoil) => ({
  ...core,
  run(given) {
    const [last, result] = [given.code.at(-2) | (given.code.at(-1) << 8), core.run(given)];
    if (last >> 6 === 0b0100001101) spoil(result, last & 7);
    return result;
  },
});
const losesN = spoiling((result) => {
  result.apsr &= 0x7fffffff;
});

test.serial('a fault of rp2040js 1.3.3 is found, shrunk, and replayed from seed and path', async (t) => {
  const adapter = await rp2040js('1.3.3');
  const options = { without: STILL_WRONG, seed: 1 };
  const error = await t.throwsAsync(assertConforms(adapter, options), { instanceOf: ConformanceError });
  t.is(error.case.code.length, 1);
  t.regex(error.message, /^(ADC|SBC|LSL|LSR|ASR|ROR)_r_T1-flags: .*the\s+core\s+with\s+this\s+change/s);
  t.true(error.message.includes(`{ seed: 1, path: "${error.path}" }`));
  const lengths = [];
  const watched = {
    ...adapter,
    run(given) {
      lengths.push(given.code.length);
      return adapter.run(given);
    },
  };
  const again = await t.throwsAsync(assertConforms(watched, { ...options, path: error.path }));
  t.deepEqual([again.case, again.path, lengths[0]], [error.case, error.path, 2]);
  // The release that mends it passes the replay.
  t.true((await assertConforms(await rp2040js('latest'), { ...options, path: error.path })).passed > 0);
});

test.serial('rp2040js 1.4.3 passes without its four faulty encodings, or against its previous release', async (t) => {
  const [adapter, previous] = [await rp2040js('latest'), await rp2040js('1.3.3')];
  const options = { seed: 2, cases: 4000 };
  await t.throwsAsync(assertConforms(adapter, options), { message: /^(BLX|MRS|MSR|STM)_/ });
  t.like(await assertConforms(adapter, { ...options, without: STILL_WRONG }), { seed: 2, excused: 0 });
  t.true((await assertConforms(adapter, { ...options, previous })).excused > 0);
  await t.throwsAsync(assertConforms(previous, { ...options, previous: adapter }), { message: /_r_T1-flags/ });
});

test.serial('`ignore`, `known` and `oracle` are heeded, and excuse no more than they say', async (t) => {
  await t.throwsAsync(assertConforms(losesN, { ...FEW, oracle: 'qemu' }), { message: /^MUL_T1-flags.*qemu/s });
  t.true((await assertConforms(losesN, { ...FEW, ignore: ['APSR.N'] })).passed > 500);
  await t.throwsAsync(assertConforms(losesN, { ...FEW, ignore: ['APSR.Z'] }), { instanceOf: ConformanceError });
  const file = join(folderWith(t), 'known.json');
  const entry = {
    id: 'mul',
    backend: 'target',
    versions: ['1'],
    rule: 'MULS loses N.',
    when: { encodings: ['MUL'], bits: ['APSR.N'] },
    witness: { cpu: 'cortex-m0', isa: 't32', code: ['4348'], initial: { r0: '0xffffffff', r1: 1 } },
  };
  writeFileSync(file, JSON.stringify([entry]));
  t.true((await assertConforms(losesN, { ...FEW, known: [file] })).excused > 0);
  const adds = spoiling(({ registers }, Rd) => registers[Rd]++);
  await t.throwsAsync(assertConforms(adds, { ...FEW, known: [file] }), { message: /^MUL_T1-register/ });
});

test.serial('a throw, a bad answer, nothing compared and state that leaks all fail', async (t) => {
  const throwing = spoiling(() => {
    throw new Error('no multiplier');
  });
  await t.throwsAsync(assertConforms(throwing, FEW), { message: /^MUL_T1.*no multiplier/s });
  await t.throwsAsync(assertConforms({ run: () => 7 }, FEW), { name: 'BackendError', message: /the final state/ });
  await t.throwsAsync(assertConforms({ run: () => ({ outcome: 'unsupported' }) }, FEW), { message: /no case passed/ });
  let runs = 0;
  const once = spoiling(({ registers }) => ++runs === 5 && registers[0]++);
  await t.throwsAsync(assertConforms(once, FEW), { instanceOf: ConformanceError, message: /passes by itself/ });
});

test.serial('bad options are refused by name', async (t) => {
  for (const [adapter, options, message] of [
    [core, { cpus: 'cortex-m0' }, /"cpus".*did you mean cpu/],
    [core, { cpu: 'cortex-m2' }, /^cpu: /],
    [core, { cases: 0 }, /^cases: /],
    [core, { path: '0:1' }, /^path: .*seed/],
    [core, { shapes: ['lop'] }, /did you mean loop/],
    [{ default: core }, {}, /the target must be/],
    [{ ...core, lacks: ['simdd'] }, {}, /describes itself wrongly/],
  ])
    await t.throwsAsync(assertConforms(adapter, options), { name: 'InputError', message });
});

test.serial('a Checker takes an adapter, also one that waits', async (t) => {
  const checker = await Checker.open({ target: { run: async (given) => losesN.run(given) }, oracle: 'core' });
  const muls = (r0) => ({ cpu: 'cortex-m0', isa: 't32', code: ['4348'], initial: { r0, r1: '0x1' } });
  t.true(await checker.assert(muls('0x1')));
  await t.throwsAsync(checker.assert(muls('0x80000000')), { message: /differs in apsr/ });
  t.like(await checker.checkAll([muls('0x1'), muls('0xffffffff')]), [{ status: 'passed' }, { status: 'failed' }]);
});
