import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { emptyTotals } from '../../corpora/campaign/campaign.ts';
import { RunDirectory, readCampaign } from '../../corpora/campaign/directory.ts';
import { mergeCampaigns } from '../../corpora/campaign/merge.ts';
import { isFinished } from '../../corpora/campaign/shards.ts';
import { settleFindings } from '../../corpora/campaign/verdict/baseline-marks.ts';
import { warningsOf } from '../../corpora/campaign/verdict/gaps.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { apart, made, missing, runOf } from '../../reports/testing/findings.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { folderWith } from '../testing/cli.ts';
import { recheck } from './baseline.ts';
import { Deadline } from './deadline.ts';
import { Worker } from './job/worker.ts';
import { WorkerProcess } from './job/worker-process.ts';
import { runCampaign } from './loop.ts';
import { prepareResume } from './resume.ts';
import { newCampaign } from './start.ts';
import { campaign as campaignOf, essence, SMALL as SETTINGS, SETUP, workerPoolFor } from './testing/campaigns.ts';
import { descendants } from './testing/processes.ts';
import { localWorkerPool } from './worker-pool.ts';

process.env.FAULTS = 'ADC,SUB';
const workerPool = await localWorkerPool(SETUP, 1);

const LIMIT = { cases: 600 };
const campaign = (workerPool, limit, options) => campaignOf(workerPool, limit, { settings: SETTINGS, ...options });
const whole = await campaign(workerPool, LIMIT);
const shard = (index, count) => campaign(workerPool, LIMIT, { shard: { index, count } });
test.after.always(() => workerPool.close());

test.serial('the planted faults are found in a campaign of many batches', (t) => {
  t.deepEqual(
    whole.findings.map(({ id }) => id),
    ['ADC_r_T1-flags', 'SUB_r_T1-flags'],
  );
  t.true(whole.done[0][1] >= 6);
  t.true(isFinished(whole));
});

test.serial('a worker process that is killed has its batches run again, and jobs change nothing', async (t) => {
  let killed = null;
  const onProgress = () => {
    if (killed) return;
    killed = descendants(process.pid).find(({ command }) => command.includes('worker-main'));
    if (killed) process.kill(killed.pid, 'SIGKILL');
  };
  const run = await campaign(await workerPoolFor(t, 2), LIMIT, { observer: { onProgress } });
  t.truthy(killed);
  t.deepEqual(essence(run), essence(whole));
});

test.serial('a batch that kills every worker process ends the campaign', async (t) => {
  t.teardown(() => delete process.env.NODE_OPTIONS);
  process.env.NODE_OPTIONS = '--import=data:text/javascript,process.exit(9)';
  await t.throwsAsync(campaign({ ...workerPool, executors: [new WorkerProcess(SETUP)] }, LIMIT), {
    message: /3 worker processes died on batch \d, the last by status 9/,
  });
});

test.serial('the lowest batch gives a finding its case, though it is the last to be run', async (t) => {
  const [worker] = (await workerPoolFor(t)).executors;
  let release = () => {};
  const others = new Promise((resolve) => {
    release = resolve;
  });
  const run = async (task) => {
    if (task.index === 0) await others;
    if (task.index === 4) release();
    return worker.run(task);
  };
  t.deepEqual(essence(await campaign({ ...workerPool, executors: [{ slots: 2, run }] }, LIMIT)), essence(whole));
});

test.serial('an interrupt does not wait for a batch that never ends, and resuming fills the gap', async (t) => {
  const controller = new AbortController();
  const stuck = async (task) => {
    if (task.index === 3) controller.abort();
    return task.index === 1 ? new Promise(() => {}) : workerPool.executors[0].run(task);
  };
  const run = { ...(await workerPool.begin(SETTINGS)), limit: LIMIT };
  await runCampaign(run, [{ slots: 2, run: stuck }], { ...LIMIT, signal: controller.signal });
  t.is(run.done.join(' '), '0,1 2,4');
  t.false(isFinished(run));
  await runCampaign(run, workerPool.executors, LIMIT);
  t.deepEqual(essence(run), essence(whole));
});

test.serial('raising a limit that cut a batch short gives the totals of an unbroken run', async (t) => {
  const run = await campaign(workerPool, { cases: 333 });
  t.truthy(run.short);
  await runCampaign(run, workerPool.executors, LIMIT);
  t.deepEqual(essence(run), essence(whole));
});

test.serial('a limit may be a number of batches, and a time limit counts the time spent', async (t) => {
  const run = await campaign(workerPool, { batches: 3 });
  t.deepEqual(run.done, [[0, 3]]);
  run.seconds = 60;
  await runCampaign(run, workerPool.executors, { seconds: 60 });
  t.deepEqual(run.done, [[0, 3]]);
  await runCampaign(run, workerPool.executors, { seconds: 60.05 });
  t.true(run.done[0][1] > 3 && run.seconds >= 60.05);
});

test.serial('shards merge to the whole, in any order and however split', async (t) => {
  const parts = [await shard(4, 4), await shard(2, 4), await shard(1, 2)];
  const merged = mergeCampaigns(parts);
  t.deepEqual(essence(merged), essence(whole));
  t.deepEqual(merged.notes, whole.notes);
  t.is(merged.timeline.at(-1).cases, whole.totals.cases);
  t.deepEqual(merged.gaps, []);
  t.like(mergeCampaigns(parts.slice(0, 2)).gaps, [{ text: 'Missing shards: 1/4, 3/4' }]);
  t.like(mergeCampaigns(parts.slice(1)).gaps, [{ text: 'Missing shards: 4/4' }]);
  t.throws(() => mergeCampaigns([parts[1], whole], ['a', 'b']), { message: /a and b both hold batch 1 / });
  t.throws(() => mergeCampaigns([merged, parts[0]]), { instanceOf: InputError });
  t.regex(mergeCampaigns([{ ...parts[2], done: [[0, 1]] }, parts[0]], ['a', 'b']).gaps[0].text, /^a has not finished/);
});

test.serial('batches that grow give the same cases whole, resumed and in shards', async (t) => {
  const [settings, limit] = [{ ...SETTINGS, largeFrom: 2 }, { cases: 700 }];
  const unbroken = await campaign(workerPool, limit, { settings });
  // 64, 64, 256, 256 and the rest.
  t.like(unbroken, { done: [[0, 5]], short: { turn: 4, cases: 60 }, totals: { cases: 700 } });
  const resumed = await campaign(workerPool, { cases: 228 }, { settings });
  t.like(resumed.short, { turn: 2, cases: 100 });
  await runCampaign(resumed, workerPool.executors, limit);
  t.deepEqual(essence(resumed), essence(unbroken));
  const parts = [];
  for (const index of [1, 2]) parts.push(await campaign(workerPool, limit, { settings, shard: { index, count: 2 } }));
  t.deepEqual(essence(mergeCampaigns(parts)), essence(unbroken));
  const shorter = await campaign(workerPool, { batches: 3 }, { settings });
  t.throws(() => prepareResume(shorter, 'run', { settings: {}, limit: { cases: 300 } }), {
    message: /beyond that limit/,
  });
});

test.serial(
  'a campaign grows its batches unless they are large already, are a sweep or go to an adapter',
  async (t) => {
    const largeFrom = async (given, backendSet = new BackendSet(new CoreBackend(), new CoreBackend())) =>
      (await newCampaign(backendSet, [], { cpu: 'cortex-m0', ...given })).settings.largeFrom;
    t.is(await largeFrom({}, workerPool.backendSet), undefined);
    t.deepEqual([await largeFrom({}), await largeFrom({ cpu: 'armv8-a' })], [32, 128]);
    t.is(await largeFrom({ statesPerStream: 16_384 }), undefined);
    t.is(await largeFrom({ sweep: { space: 'all' } }), undefined);
  },
);

test.serial('campaigns of other seeds add up, with each finding once', async (t) => {
  const other = await campaign(workerPool, { cases: 300 }, { settings: { ...SETTINGS, seed: 8 } });
  const { totals, findings, notes } = mergeCampaigns([whole, other]);
  t.is(totals.cases, whole.totals.cases + other.totals.cases);
  t.deepEqual(
    findings.map(({ hits }) => hits),
    whole.findings.map(({ id, hits }) => hits + other.totals.hits[id]),
  );
  t.regex(notes.at(-1), /several campaigns: .*seed 7; .*seed 8/);
});

test.serial('resuming refuses what contradicts the run', (t) => {
  const resume = (requested, run = whole) => prepareResume(structuredClone(run), 'dir', { settings: {}, ...requested });
  t.notThrows(() => resume({ settings: SETTINGS, oracle: ['core'], limit: { cases: 9999 } }));
  t.throws(() => resume({ settings: { seed: 8 } }), { message: /began with seed 7, not 8/ });
  t.throws(() => resume({ oracle: ['qemu'] }), { message: /oracle \["core"\], not \["qemu"\]/ });
  t.throws(() => resume({ shard: { index: 1, count: 2 } }), { message: /shard none/ });
  t.throws(() => resume({ limit: { cases: 599 } }), { message: /beyond that limit/ });
  t.throws(() => resume({ limit: { seconds: 0.001 } }), { message: /beyond that limit/ });
  t.throws(() => resume({}, { ...whole, armdiff: '99.0.1' }), { message: /armdiff 99\.0\.1/ });
});

test.serial('a finding that cannot be replayed is not fixed', async (t) => {
  Object.assign(process.env, { FAULTS: '', MISSING: 'ADC' });
  t.teardown(() => Object.assign(process.env, { FAULTS: 'ADC,SUB', MISSING: '' }));
  const { backendSet } = await workerPoolFor(t);
  const [adc, sub] = whole.findings;
  const { findings, fixed, notes } = await recheck(backendSet, [], [adc, sub]);
  t.deepEqual(fixed, [sub]);
  t.deepEqual(
    findings.map(({ id, baseline }) => `${id} ${baseline}`),
    [`${adc.id} still-there`],
  );
  t.regex(notes[0], /could not be replayed \(unsupported by/);
});

function stored(t) {
  const path = folderWith(t, { 'notes.txt': 'mine' });
  const directory = RunDirectory.create(path, whole);
  for (const finding of whole.findings) directory.saveFinding(finding);
  return { path, directory };
}

test("a run directory is never overwritten, nor are a user's files, and has one writer", (t) => {
  const { path, directory } = stored(t);
  t.deepEqual(essence(readCampaign(path)), essence(whole));
  t.is(readFileSync(join(path, 'notes.txt'), 'utf8'), 'mine');
  t.throws(() => RunDirectory.reopen(path), { message: /being written by another run/ });
  directory.close();
  t.throws(() => RunDirectory.create(path, whole), { message: /already holds a run/ });
  RunDirectory.reopen(path).close();
  t.throws(() => RunDirectory.create(folderWith(t, { 'index.html': 'mine' }), whole), { message: /"index.html"/ });
  t.throws(() => RunDirectory.create(join(path, 'notes.txt'), whole), { instanceOf: InputError });
});

const RECORD = join('records', 'ADC_r_T1-flags.json');
const changed = (change) => (file) =>
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file)), ...change }));

for (const [title, name, damage, message] of [
  ['no run.json', 'run.json', rmSync, /not a run directory/],
  ['a file cut short', 'run.json', (file) => writeFileSync(file, '{"format":'), /run\.json is damaged/],
  ['a newer format', 'run.json', changed({ format: 2 }), /format 2, which needs a newer armdiff/],
  ['wrong totals', 'run.json', changed({ totals: { streams: 'many' } }), /damaged: totals\.streams/],
  ['a path as an id', RECORD, changed({ id: '../../x' }), /id: not a finding's id/],
  ["another finding's id", RECORD, changed({ id: 'other' }), /its id is other/],
  ['a bad case', RECORD, changed({ case: null }), /damaged: case/],
  ['a lost finding', RECORD, rmSync, /records has no "ADC_r_T1-flags.json"/],
  ['a folder for a file', join('records', 'x.json'), mkdirSync, /x\.json: EISDIR/],
]) {
  test(`a run directory with ${title} is bad input`, (t) => {
    const { path, directory } = stored(t);
    directory.close();
    damage(join(path, name));
    t.throws(() => readCampaign(path), { instanceOf: InputError, message });
  });
}

test('a campaign whose cases are all refused gives up, and one with a single comparison does not', async (t) => {
  const refusedBy = async (compared) => {
    const run = await newCampaign(new BackendSet(new CoreBackend(), new CoreBackend()), [], {
      only: '^CLZ',
      batchCases: 1e5,
    });
    const totals = { ...emptyTotals(), cases: compared, skipped: { 'unsupported by core': 1e5 - compared } };
    const executor = { slots: 1, run: async () => ({ totals, findings: [], notes: [] }) };
    const error = await runCampaign(run, [executor], { cases: 1e6 }).catch(({ message }) => message);
    return [run.totals.skipped['unsupported by core'], error];
  };
  t.deepEqual(await refusedBy(0), [500_000, 'nothing was compared: every case was unsupported by core']);
  t.deepEqual(await refusedBy(1), [999_990, undefined]);
});

const NEVER = new Promise(() => {});
const RESULT = { totals: { ...emptyTotals(), cases: 1 }, findings: [], notes: [] };
const blank = (limit) => ({
  ...structuredClone(whole),
  limit,
  done: [],
  seconds: 0,
  totals: emptyTotals(),
  findings: [],
  notes: [],
  timeline: [],
});

/** Runs with an hour's limit, on a deadline that comes once the second batch has been handed out. */
async function outOfTime(first, second) {
  const deadline = { left: 60 };
  const run = blank({ seconds: 3600 });
  const executor = {
    slots: 2,
    run: ({ index }, _, onDiffering) => {
      if (index === 1) setTimeout(() => Object.assign(deadline, { left: -1 }));
      return index > 1 ? NEVER : [first, second][index](onDiffering, deadline);
    },
  };
  await runCampaign(run, [executor], { ...run.limit, deadline });
  return run;
}

test('a backend that never answers holds no campaign beyond its deadline', async (t) => {
  const run = await outOfTime(
    async () => RESULT,
    () => NEVER,
  );
  t.true(isFinished(run));
  t.regex(run.notes.join(), /given up: .* finished no batch in the last \d+ s/);
  await t.throwsAsync(
    outOfTime(
      () => NEVER,
      () => NEVER,
    ),
    { message: /finished no batch.*longer --time/ },
  );
  const spent = Object.assign(new Deadline(1), { end: 0 });
  await t.throwsAsync(spent.bound(NEVER, 'x did not start'), { message: /^x did not start within --time/ });
  const stuck = { ignoring: () => stuck, run: () => NEVER, backends: workerPool.backendSet.backends };
  const { findings, notes } = await recheck(stuck, [], whole.findings, { seconds: 0.01 });
  t.like(findings, [{ baseline: 'still-there' }, { baseline: 'still-there' }]);
  t.regex(notes[0], /Time ran out with 2 of the baseline's findings/);
});

test('a batch that differs is waited for beyond the deadline, and never given up in silence', async (t) => {
  const shrinking = (onDiffering) => {
    onDiffering();
    return sleep(500, { ...RESULT, findings: [made()] });
  };
  t.like((await outOfTime(async () => RESULT, shrinking)).findings, [{ id: 'ADC_r_A1-flags' }]);
  const endless = (onDiffering, deadline) => {
    onDiffering();
    setTimeout(() => Object.assign(deadline, { left: -1000 }), 50);
    return NEVER;
  };
  await t.throwsAsync(
    outOfTime(async () => RESULT, endless),
    { message: /a batch differed, but was not shrunk/ },
  );
});

test('a faulty finding is stored with a note, and a version that comes late is taken', async (t) => {
  const unreadable = made({ id: 'unreadable', case: { ...made().case, initial: { r99: '0x1' } } });
  const findings = [unreadable, made({ id: 'wrong', guilty: 5, trigger: { verdict: 'maybe' } })];
  const run = blank({ batches: 1 });
  run.backends[0].version = 'unknown';
  const backends = whole.backends.map((backend) => ({ ...backend, product: 'late', version: '3.1' }));
  const directory = RunDirectory.create(folderWith(t), run);
  t.teardown(directory.close);
  const executor = { slots: 1, run: async () => ({ ...RESULT, findings, backends }) };
  await runCampaign(run, [executor], run.limit, { onFinding: (finding) => directory.saveFinding(finding) });
  const [first, second] = readCampaign(directory.path).findings;
  t.deepEqual(first.case, unreadable.case);
  t.regex(first.note, /^Its case is kept as it was, but does not read: initial.r99.*\.$/);
  t.like(second, { guilty: 0, trigger: undefined });
  t.regex(second.note, /could not be stored/);
  t.like(run.backends, [{ product: 'late', version: '3.1' }, whole.backends[1]]);
});

test('a baseline goes by causes, but hides no regression', (t) => {
  const findings = [
    missing('ADC_r_A1', { batch: undefined, baseline: 'still-there' }),
    missing('ADD_r_A1'),
    missing('AND_r_A1'),
    missing('BIC_r_A1'),
    apart(1, { batch: 0 }),
  ];
  const run = runOf(findings, {
    fixed: [missing('BIC_r_A1')],
    baselineTotals: { cases: 9000, executed: { AND_r_A1: 900 } },
  });
  settleFindings(run);
  t.deepEqual(
    run.findings.map(({ encoding, baseline }) => `${encoding} ${baseline}`),
    ['ADC_r_A1 still-there', 'ADD_r_A1 still-there', 'AND_r_A1 new', 'BIC_r_A1 new', 'N1_A1 new'],
  );
  t.like(run.fixed, [{ encoding: 'BIC_r_A1' }], 'an id that passed and came back is one fixed and one new');
});

test('coverage that falls against the baseline is warned of', (t) => {
  const warnings = (cases, executed, shard) =>
    warningsOf(runOf([], { shard, baselineTotals: { cases, executed } })).join();
  t.is(warnings(9000, { ADC_r_A1: 1, ADD_r_A1: 1 }), '');
  t.regex(
    warnings(10, { ADC_r_A1: 1, ADD_r_A1: 1, VADDW_A1: 1 }),
    /from 3 encodings in the baseline to 2.*: VADDW_A1\.$/,
  );
  t.regex(warnings(20_000, {}), /under half of the baseline's 20,000 cases/);
  t.is(warnings(20_000, {}, { index: 1, count: 4 }), '');
});

test.serial('a finding that is only ignored now is not fixed', async (t) => {
  const { findings, fixed, notes } = await recheck(workerPool.backendSet, [], whole.findings, { ignore: ['APSR.C'] });
  t.deepEqual([findings, fixed], [[], []]);
  t.regex(notes[0], /^2 of the baseline's findings differ only in what is now ignored/);
});

test.serial('a spare core, for which batches are drawn in slices, changes nothing', async (t) => {
  for (const spareCore of [false, true]) {
    const executors = [new Worker(workerPool.backendSet, SETUP.known, spareCore)];
    t.deepEqual(essence(await campaign({ ...workerPool, executors }, LIMIT)), essence(whole));
  }
});
