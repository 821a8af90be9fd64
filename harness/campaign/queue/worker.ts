import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { Worker as Taker } from 'bullmq';
import { z } from 'zod';
import type { BackendInfo } from '../../../corpora/campaign/finding.ts';
import { problemOf } from '../../../corpora/campaign/schema.ts';
import { BackendError } from '../../../corpora/text/errors.ts';
import type { BackendSetup } from '../job/worker-process.ts';
import { ATTEMPTS, type Executor, failureOf } from '../task.ts';
import { localWorkerPool, versionMismatch, type WorkerPool } from '../worker-pool.ts';
import { briefly, connect, QUEUE_NAME, type RedisConnection, type Say } from './connection.ts';
import {
  type Heartbeat,
  orderSchema,
  PULSE_MS,
  type QueueAnswer,
  type QueueRequest,
  requirementsOf,
  termsSchema,
  type WorkerRequirements,
} from './messages.ts';

/** A batch goes to another worker when its own has been silent for about this long. */
const LOCK_MS = 10_000;
const STALL_CHECK_MS = 1000;
/** Refusing is quick, so a worker that did not rest after it would keep every batch from those that can run it. */
const REST_MS = 2000;
const FINISH_MS = 5000;

const jobSchema = z.object({ terms: termsSchema, order: z.unknown() });

function objection(
  wanted: WorkerRequirements,
  own: WorkerRequirements,
  backends: readonly BackendInfo[],
): string | undefined {
  const [theirs, ours] = [wanted, own].map(({ names }) => JSON.stringify(names));
  if (wanted.armdiff !== own.armdiff) return `it needs armdiff ${wanted.armdiff}, and the worker is ${own.armdiff}`;
  if (theirs !== ours) return `it needs the backends ${theirs}, and the worker was started with ${ours}`;
  if (wanted.previous !== own.previous)
    return `its --previous is ${wanted.previous ?? 'not given'}, and the worker's is ${own.previous ?? 'not given'}`;
  if (wanted.known !== own.known) return "its known divergences are not the worker's; give both the same --known";
  return wanted.backends && versionMismatch(wanted.backends, backends);
}

function carryOut(
  order: QueueRequest,
  workerPool: WorkerPool,
  executor: Executor,
  onDiffering: () => void,
): Promise<unknown> {
  if (order.kind === 'begin') return workerPool.begin(order.settings);
  if (order.kind === 'pin') return workerPool.pin(order.campaign, order.seconds);
  return order.kind === 'recheck'
    ? workerPool.recheck(order.baseline, order)
    : executor.run(order.task, undefined, onDiffering);
}

/** Takes jobs for one executor. */
function take(
  connection: RedisConnection,
  executor: Executor,
  answer: (data: unknown, onDiffering: () => void) => Promise<QueueAnswer>,
): Taker {
  const worker = randomUUID();
  const taker: Taker = new connection.bullmq.Worker(
    QUEUE_NAME,
    async (job) => {
      const pulse: Heartbeat = { worker };
      const timer = setInterval(() => job.updateProgress(pulse).catch(connection.complain), PULSE_MS);
      const onDiffering = (): void => {
        pulse.differs = true;
      };
      const given = await answer(job.data, onDiffering).finally(() => clearInterval(timer));
      if ('refusal' in given && !taker.isPaused()) {
        await taker.pause(true);
        setTimeout(() => taker.closing ?? taker.resume(), REST_MS).unref();
      }
      return { ...given, worker };
    },
    {
      connection: connection.redis,
      // One batch runs while the next is fetched.
      concurrency: Math.max(2, executor.slots),
      lockDuration: LOCK_MS,
      lockRenewTime: LOCK_MS / 4,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: ATTEMPTS - 1,
      runRetryDelay: STALL_CHECK_MS,
    },
  );
  // An answer that cannot be delivered is for a job that the coordinator adds again.
  return taker.on('error', connection.complain);
}

export interface WorkerOptions {
  readonly url: string;
  /** The only backends that this worker ever opens. */
  readonly setup: BackendSetup;
  readonly jobs?: number;
  readonly signal: AbortSignal;
  readonly say: Say;
}

/** Works for any campaigns on a queue until the signal comes or a backend breaks. Returns how many batches it ran. */
export async function workOnQueue({ url, setup, jobs, signal, say }: WorkerOptions): Promise<number> {
  const connection = await connect(url, say);
  const workerPool = await localWorkerPool(setup, jobs).catch((error: unknown) => {
    connection.redis.disconnect();
    throw error;
  });
  const own = requirementsOf(setup);
  const broken = new AbortController();
  let lastRefusal: string | undefined;
  let batches = 0;

  const refuse = (refusal: string): QueueAnswer => {
    if (refusal !== lastRefusal) say(`refused a campaign: ${refusal}`);
    lastRefusal = refusal;
    return { refusal };
  };

  const answer = async (executor: Executor, data: unknown, onDiffering: () => void): Promise<QueueAnswer> => {
    const job = jobSchema.safeParse(data);
    if (!job.success) return refuse(`its task is not valid (${problemOf(job.error)})`);
    const refusal = objection(job.data.terms, own, workerPool.backendSet.info);
    if (refusal) return refuse(refusal);
    const order = orderSchema.safeParse(job.data.order);
    if (!order.success) return refuse(`its task is not valid (${problemOf(order.error)})`);
    if (broken.signal.aborted) return refuse('the worker has a broken backend');
    try {
      const value = await carryOut(order.data, workerPool, executor, onDiffering);
      if (order.data.kind === 'batch') batches++;
      return { value };
    } catch (error) {
      if (error instanceof BackendError) broken.abort(error);
      return { failure: failureOf(error) };
    }
  };

  const takers = workerPool.executors.map((executor) =>
    take(connection, executor, (...given) => answer(executor, ...given)),
  );
  say(`taking batches from ${connection.address} for ${own.names.join(' against ')}`);
  const ended = AbortSignal.any([signal, broken.signal]);
  if (!ended.aborted) await once(ended, 'abort');
  await briefly(Promise.all(takers.map((taker) => taker.close())), FINISH_MS);
  const failure = broken.signal.reason;
  connection.redis.disconnect();
  await workerPool.close();
  if (failure) throw failure;
  return batches;
}
