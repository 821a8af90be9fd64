import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { readCampaign } from '../../../corpora/campaign/directory.ts';
import { BackendError, InputError } from '../../../corpora/text/errors.ts';
import { folderWith } from '../../testing/cli.ts';
import { runCampaign } from '../loop.ts';
import {
  ADAPTER,
  BACKEND_FLAGS,
  campaign,
  essence,
  SETTINGS as FLAGGED,
  FLAGS,
  SMALL as SETTINGS,
  SETUP,
} from '../testing/campaigns.ts';
import { launch, until } from '../testing/processes.ts';
import { localWorkerPool } from '../worker-pool.ts';
import { connect, QUEUE_NAME } from './connection.ts';
import { Coordinator } from './coordinator.ts';
import { JobQueue } from './job-queue.ts';
import { requirementsOf, resultSchema } from './messages.ts';
import { behindTls, HAS_REDIS, PASSWORD, startRedis } from './testing/redis.ts';
import { workOnQueue } from './worker.ts';

process.env.FAULTS = 'ADC';
/** Where the results do not matter: these start no process. */
const CORES = { ...SETUP, backends: ['core', 'core'] };
const withRedis = HAS_REDIS || process.env.CI === 'true' ? test.serial : test.skip;
const quiet = () => {};

async function coordinatorFor(t, url, timeout = 180, setup = SETUP) {
  const said = [];
  const coordinator = await Coordinator.open(url, setup, timeout, (text) => said.push(text));
  t.teardown(() => coordinator.close());
  return { coordinator, said };
}

/** A worker in this process. */
function workerFor(t, url, setup = SETUP, say = quiet) {
  const controller = new AbortController();
  const working = workOnQueue({ url, setup, jobs: 1, signal: controller.signal, say });
  t.teardown(() => {
    controller.abort();
    return working;
  });
}

/** Calls `mishap` once, when the campaign is well under way. */
async function campaignWith(coordinator, limit, mishap) {
  const run = await coordinator.begin(SETTINGS);
  let happened = null;
  const onProgress = () => {
    if (run.totals.cases > 0) happened ??= mishap();
  };
  await runCampaign(run, [coordinator], limit, { onProgress });
  await happened;
  return run;
}

const LIMIT = { cases: 700 };
const workerPool = await localWorkerPool(SETUP, 1);
test.after.always(() => workerPool.close());
let unbroken = null;
const expected = async () => (unbroken ??= essence(await campaign(workerPool, LIMIT, { settings: SETTINGS })));

withRedis('a worker on the command line serves, over TLS, a coordinator that has no backend', async (t) => {
  const redis = await startRedis(t);
  const { url } = redis;
  const tls = await behindTls(t, redis);
  const cwd = folderWith(t);
  // Only from the worker's folder does this name the adapter.
  const target = ['--target', 'module:adapter.js'];
  const fuzz = launch(t, ['fuzz', ...FLAGS, ...target, '--cases', '700', '--queue', url, '--out', 'run'], { cwd });
  await fuzz.says(/no worker is there/);
  const worker = launch(
    t,
    ['worker', ...BACKEND_FLAGS, ...target, '--jobs', '1', '--queue', `REDISS://:${PASSWORD}@${tls.place}`, '--json'],
    {
      env: { NODE_EXTRA_CA_CERTS: tls.cert },
      cwd: dirname(ADAPTER.replace('module:', '')),
    },
  );
  const coordinated = await fuzz.ended;
  worker.kill('SIGTERM');
  const worked = await worker.ended;
  const run = readCampaign(join(cwd, 'run'));
  t.deepEqual([coordinated.status, worked.status], [1, 0]);
  t.deepEqual([...new Set(tls.names)], ['localhost']);
  t.deepEqual(run.totals, essence(await campaign(workerPool, LIMIT, { settings: FLAGGED })).totals);
  t.deepEqual(worked.json(), { batches: run.done[0][1] });
  const files = readdirSync(cwd, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const written = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'));
  t.false([...written, coordinated.stdout, coordinated.stderr, worked.stderr].join().includes(PASSWORD));
});

withRedis("a killed worker's batches are run again and counted once", async (t) => {
  const { url } = await startRedis(t);
  const { coordinator, said } = await coordinatorFor(t, url);
  const doomed = launch(t, ['worker', ...BACKEND_FLAGS, '--jobs', '1', '--queue', url]);
  const run = await campaignWith(coordinator, LIMIT, async () => {
    doomed.kill('SIGKILL');
    workerFor(t, url);
  });
  t.regex(said.join(), /a worker was lost/);
  t.deepEqual(essence(run), await expected());
});

withRedis('a campaign outlasts a Redis that restarts empty', async (t) => {
  const redis = await startRedis(t);
  const { coordinator, said } = await coordinatorFor(t, redis.url);
  workerFor(t, redis.url);
  const run = await campaignWith(coordinator, LIMIT, () => redis.stop().then(redis.start));
  t.regex(said.join(), /lost Redis.*is back/);
  t.deepEqual(essence(run), await expected());
  t.like(await coordinator.recheck(run.findings), { findings: [{ baseline: 'still-there' }], fixed: [] });
  await t.throwsAsync(coordinator.begin({ only: '(' }), { instanceOf: InputError, message: /--only/ });
});

withRedis("a pinned baseline's diagnoses cross the queue", async (t) => {
  const { url } = await startRedis(t);
  const { coordinator } = await coordinatorFor(t, url);
  workerFor(t, url);
  const run = await campaignWith(coordinator, LIMIT, quiet);
  const pins = await coordinator.pin(run, 60);
  t.truthy(pins.entries[0].diagnosis);
  const { scopes } = await coordinator.recheck(run.findings, { pins: [pins] });
  t.deepEqual(scopes[0].diagnosis, pins.entries[0].diagnosis);
});

withRedis('a time limit ends a campaign whose Redis has gone', async (t) => {
  const redis = await startRedis(t);
  const { coordinator } = await coordinatorFor(t, redis.url, 180, CORES);
  workerFor(t, redis.url, CORES);
  const limit = { seconds: 3600 };
  const run = await campaignWith(coordinator, limit, async () => {
    await redis.stop();
    limit.seconds = 0;
  });
  t.true(run.totals.cases > 0);
});

withRedis('a worker refuses what is not its own, and runs no command from the queue', async (t) => {
  const { url } = await startRedis(t);
  const jobQueue = new JobQueue(await connect(url, quiet), 180, quiet);
  t.teardown(() => jobQueue.close());
  workerFor(t, url, CORES);
  const marker = join(folderWith(t), 'ran');
  const terms = requirementsOf(CORES);
  const order = { kind: 'begin', settings: SETTINGS };
  const older = [{ name: 'core', product: 'core', version: '0.0.1', role: 'target' }];
  const task = { settings: { ...SETTINGS, batchCases: 64 }, index: 0, cases: 2 ** 40, seen: [] };
  const refusals = [
    [{ terms: { ...terms, names: [`cmd:touch "${marker}"`, 'core'] }, order }, /needs the backends/],
    [{ terms: { ...terms, armdiff: '0.0.1' }, order }, /needs armdiff 0\.0\.1/],
    [{ terms: { ...terms, known: 'other' }, order }, /--known/],
    [{ terms: { ...terms, backends: older }, order }, /began with core 0\.0\.1/],
    [{ terms, order: { kind: 'batch', task } }, /not valid \(task\.cases/],
    ['text', /not valid/],
  ];
  const endings = await Promise.all(refusals.map(([data]) => jobQueue.post(data)));
  for (const [i, { returned }] of endings.entries()) t.regex(returned.refusal, refusals[i][1]);
  t.false(existsSync(marker));
  t.like(await jobQueue.post({ terms, order }), { returned: { value: { settings: SETTINGS } } });
});

withRedis('the coordinator counts no result that is not valid', async (t) => {
  const { url } = await startRedis(t);
  const { coordinator } = await coordinatorFor(t, url);
  const { totals, findings } = await expected();
  const value = { totals, findings: findings.map((finding) => ({ ...finding, id: '../x' })), notes: [] };
  const { bullmq, redis } = await connect(url, quiet);
  const impostor = new bullmq.Worker(QUEUE_NAME, async () => ({ value }), { connection: redis });
  t.teardown(() => impostor.close().then(() => redis.disconnect()));
  await t.throwsAsync(coordinator.run({ settings: SETTINGS, index: 0, cases: 1, seen: [] }), {
    instanceOf: BackendError,
    message: /failed 3 times: .*findings\[0\]\.id/,
  });
  const isValid = (coverage) => resultSchema.safeParse({ totals, coverage, findings: [], notes: [] }).success;
  t.true(isValid([5, -1, 1, 0, 0, 0]));
  t.false([[5], [99_999, 0, 1, 0, 0, 0], [5, 0, -1, 0, 0, 0], [5, 0, 1, 0, 1 << 30, 0]].some(isValid));
});

withRedis('a coordinator gives up without a worker, and errors keep the password out', async (t) => {
  const { url } = await startRedis(t);
  const { coordinator } = await coordinatorFor(t, url, 0.5);
  await t.throwsAsync(coordinator.begin(SETTINGS), { instanceOf: BackendError, message: /no worker took a batch/ });
  const wrong = await t.throwsAsync(connect(url.replace('@', 'x@'), quiet), { message: /WRONGPASS/ });
  const malformed = await t.throwsAsync(connect(url.replace('redis:', 'http:'), quiet), { instanceOf: InputError });
  t.false(`${wrong.message}${malformed.message}`.includes(PASSWORD));
});

/** Takes a job and is never heard of again, as when its machine goes down. */
async function vanishingWorker(url) {
  const { bullmq, redis } = await connect(url, quiet);
  const taker = new bullmq.Worker(QUEUE_NAME, null, { connection: redis }).on('error', quiet);
  await until(() => taker.getNextJob('token', { block: false }));
  await taker.close(true);
  redis.disconnect();
}

for (const [where, prepare] of [
  ['another idles on a different database', (t, { url }) => new Promise((say) => workerFor(t, `${url}/1`, CORES, say))],
  ['CLIENT LIST is forbidden', (_, { command }) => command('acl', 'setuser', 'default', '-client|list')],
]) {
  withRedis(`a campaign gives up when its only worker dies, though ${where}`, async (t) => {
    const redis = await startRedis(t);
    await prepare(t, redis);
    const { coordinator } = await coordinatorFor(t, redis.url, 3);
    const failure = t.throwsAsync(coordinator.begin(SETTINGS), { message: /workers at .* have been silent for 3 s/ });
    await vanishingWorker(redis.url);
    await failure;
  });
}

withRedis('a Redis that is out of memory is named at once, and work goes on once it has room', async (t) => {
  const redis = await startRedis(t);
  const patient = await coordinatorFor(t, redis.url, 180, CORES);
  const hasty = await coordinatorFor(t, redis.url, 2);
  await redis.command('config', 'set', 'maxmemory', '1');
  const begun = patient.coordinator.begin(SETTINGS);
  await t.throwsAsync(hasty.coordinator.begin(SETTINGS), { message: /has refused commands for 2 s: .*OOM/ });
  t.is(patient.said.filter((text) => /refused a command: .*OOM/.test(text)).length, 1);
  await redis.command('config', 'set', 'maxmemory', '0');
  workerFor(t, redis.url, CORES);
  t.like(await begun, { settings: SETTINGS });
});

withRedis("an error of BullMQ's own is told once, and a lost connection is not told twice", async (t) => {
  const said = [];
  const { redis, complain } = await connect((await startRedis(t)).url, (text) => said.push(text));
  t.teardown(() => redis.disconnect());
  for (const _ of [1, 2]) complain(new Error(`could not renew lock for job ${crypto.randomUUID()}`));
  complain(Object.assign(new Error(''), { code: 'ECONNREFUSED' }));
  t.is(said.length, 1);
  t.regex(said[0], /^the queue at redis:.* failed: could not renew lock/);
});

withRedis('a password may hold a bare % or an escaped one, and a certificate is checked', async (t) => {
  const redis = await startRedis(t);
  await redis.command('acl', 'setuser', 'default', '>100%', '>a%cd^', '>a/b%');
  for (const password of ['100%', '100%25', 'a%cd^', 'a%2Fb%25']) {
    const connection = await connect(redis.url.replace(PASSWORD, password), quiet);
    t.is(await connection.redis.ping(), 'PONG');
    connection.redis.disconnect();
  }
  const { place } = await behindTls(t, redis);
  await t.throwsAsync(connect(`Rediss://:${PASSWORD}@${place}`, quiet), { message: /at rediss:.*self.signed/ });
});
