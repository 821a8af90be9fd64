import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { addTotals, emptyTotals, sum } from '../../../corpora/campaign/campaign.ts';
import { PROFILES } from '../../../emulator/profile.ts';
import { decoderFor } from '../../../emulator/table/decoder.ts';
import { ENCODINGS } from '../../../emulator/table/table.ts';
import { Batch } from '../../../oracle/batch.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { openQemu } from '../../../oracle/qemu/backend.ts';
import { LinuxPlatform } from '../../../oracle/runner/linux/platform.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { Random } from '../../generate/random.ts';
import { command } from '../../testing/command.ts';
import { fuzz, sweep } from '../../testing/planted.ts';
import { SweptBatch } from './batch.ts';
import { Walk } from './walk.ts';

/** In this file, this CPU's table lacks REVSH_T1, and its SEL_A1 ignores a bit. */
const PLANTED_CPU = 'armv7-a';
const right = [...ENCODINGS];
const planted = right
  .filter(({ name }) => name !== 'REVSH_T1')
  .map((encoding) => (encoding.name === 'SEL_A1' ? { ...encoding, mask: encoding.mask & ~0x40 } : encoding));
ENCODINGS.splice(0, right.length, ...planted);
decoderFor(PROFILES[PLANTED_CPU]);
ENCODINGS.splice(0, planted.length, ...right);

const qemu = await openQemu();
test.after.always(() => qemu.close());

const core = new CoreBackend();
const encodingSet = new EncodingSet({});
const ids = (run) => run.findings.filter(({ known }) => !known).map(({ id }) => id);
/** REV, REV16, HLT and REVSH. */
const REVERSALS = { sweep: { space: 't16', mask: [0xba00, 0xffffff00] }, only: '^REV', statesPerStream: 1 };

function sweptBatch(selection) {
  const settings = { seed: 1, cpu: 'armv8-a', statesPerStream: 1, batchCases: 4096 };
  const random = new Random(1);
  return new SweptBatch(random, encodingSet, new Walk(selection, settings).stops(0, random), 1);
}

test('every word gets one verdict, and UNPREDICTABLE ones are not compared', async (t) => {
  const run = await sweep([core, qemu], REVERSALS);
  t.deepEqual(ids(run), []);
  t.is(run.plannedWords, 3 * 256);
  t.is(sum(run.totals.swept), 3 * 256);
  t.is(run.totals.swept.defined, 3 * 192);
  t.is(run.totals.cases + sum(run.totals.skipped), 3 * 256);
  // In an IT block, an IT is UNPREDICTABLE.
  const { totals } = await sweep([core, qemu], { sweep: { space: 't16', range: [0xbf01, 0xbf0f] }, only: '^IT' });
  t.deepEqual(totals.swept, { unpredictable: 30, defined: 15 });
});

test('an encoding that the table lacks is found by sweep, and not by fuzz', async (t) => {
  const settings = { cpu: PLANTED_CPU, only: '^REV' };
  t.deepEqual(ids(await fuzz([core, qemu], settings, 2000, [])), []);
  t.deepEqual(ids(await sweep([core, qemu], { ...REVERSALS, ...settings }, [])), ['UNALLOCATED_ba_T32-outcome']);
});

test('an encoding that is too wide is found', async (t) => {
  const selection = { space: 'a32', mask: [0xe6800f00, 0xfffeef0e] };
  const run = await sweep([core, qemu], { cpu: PLANTED_CPU, only: '^SEL', sweep: selection }, []);
  t.deepEqual(ids(run), ['SEL_A1-outcome']);
  t.regex(run.findings[0].case.code[0], /^e68..ff.$/);
});

test('conditions pass and accesses hit memory', (t) => {
  const { batch } = sweptBatch({ space: 'a32', mask: [0x04000000, 0x8c000010], sample: 2000 });
  const clean = batch.referenceRuns.filter(({ passed, faultAddress }) => passed === 1 && faultAddress === undefined);
  t.true(batch.count > 1500);
  t.true(clean.length > 0.97 * batch.count);
});

test('packed streams end as they do alone, and none that may branch anywhere is packed', async (t) => {
  const { batch } = sweptBatch({ space: 'all', sample: 1200 });
  const jobs = new LinuxPlatform([], PROFILES['armv8-a']).plan(batch);
  t.true(jobs.filter(({ pack }) => pack).length > jobs.length / 2);
  const returns = sweptBatch({ space: 't16', range: [0x4700, 0x477f] }).batch;
  t.false(new LinuxPlatform([], PROFILES['armv8-a']).plan(returns).some(({ pack }) => pack));
  const together = await qemu.run(batch);
  // Backwards, no stream lies above the one before it, but where the page starts again.
  const indices = [...batch.referenceRuns.keys()].reverse();
  const apart = await qemu.run(Batch.of(indices.map((index) => batch.case(index))));
  const hasFpaState = (index) => /^[ef][c-f]...[12]/.test((batch.case(index).stream.words[0] >>> 0).toString(16));
  for (const [i, index] of indices.entries()) if (!hasFpaState(index)) t.deepEqual(together.get(index), apart.get(i));
});

test.serial('shards and a resumed run add up to the whole', async (t) => {
  const settings = { sweep: { space: 'all', sample: 1000 }, only: '^LDR', batchCases: 128 };
  const whole = await sweep([core, core], settings);
  const totals = emptyTotals();
  for (const index of [1, 2, 3]) {
    addTotals(totals, (await sweep([core, core], settings, [], { index, count: 3 })).totals);
  }
  t.is(sum(whole.totals.swept), 1000);
  t.deepEqual(totals, whole.totals);

  const out = mkdtempSync(join(tmpdir(), 'armdiff-'));
  t.teardown(() => rmSync(out, { recursive: true }));
  const cli = async (...words) => {
    const { status, stderr, json } = await command(['sweep', '--jobs', '1', '--json', '--out', out, ...words]);
    t.is(status, 0, stderr);
    return json();
  };
  const begun = await cli('--sample', '5000', '--seed', '1', '--oracle', 'core', '--cases', '3000');
  t.like(begun.sweep, { planned: 5000, walked: 3000 });
  const resumed = await cli('--resume', '--time', '1h');
  const unbroken = await sweep([core, core], { sweep: { space: 'all', sample: 5000 } });
  t.like(resumed, { finished: true, cases: unbroken.totals.cases, instructions: unbroken.totals.instructions });
  t.deepEqual(resumed.sweep.verdicts, unbroken.totals.swept);
});
