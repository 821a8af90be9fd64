import { randomUUID } from 'node:crypto';
import type { Queue, QueueEvents } from 'bullmq';
import { BackendError } from '../../../corpora/text/errors.ts';
import { briefly, QUEUE_NAME, type RedisConnection, type Say } from './connection.ts';
import { PULSE_MS, pulseSchema } from './messages.ts';

const CHECK_MS = 500;
const NOTICE_MS = 2000;
/** A worker that has been silent for this long does not count. */
const SILENT_MS = 4 * PULSE_MS;
/** Each event holds a batch's result, and Redis keeps them in memory. */
const EVENTS_KEPT = 1000;

/** How a job ended: with what a worker returned, with why BullMQ failed it, or taken back unanswered. */
export type Ending = { returned: unknown } | { failed: string } | undefined;

interface Posted {
  readonly data: unknown;
  readonly stopping: AbortSignal | undefined;
  readonly onDiffering: (() => void) | undefined;
  /** When a worker last said that it was at it, or was first seen to be. */
  heardAt?: number;
  /** As of the last check. */
  state?: string;
  resolve(ending: Ending): void;
  reject(error: Error): void;
}

/**
 * The jobs that one campaign has on the queue. This list is the truth and Redis a copy: a job that Redis has lost is
 * added again, and only the first answer to a job is heard. Workers count by what they say, as Redis's list of
 * clients spans all its databases, and may be forbidden.
 */
export class JobQueue {
  private readonly connection: RedisConnection;
  private readonly timeout: number;
  private readonly say: Say;
  private readonly queue: Queue;
  private readonly events: QueueEvents;
  private readonly timer: NodeJS.Timeout;
  private readonly posted = new Map<string, Posted>();
  /** When each worker was last heard. */
  private readonly heard = new Map<string, number>();
  /** Why Redis refused a command, since work was last done. */
  private refusal: string | undefined;
  private lastWork = performance.now();
  private noticed = false;
  private checking = false;

  /** It gives up after `timeout` seconds in which no work was done. */
  constructor(connection: RedisConnection, timeout: number, say: Say) {
    const { bullmq, redis } = connection;
    this.connection = connection;
    this.timeout = timeout;
    this.say = say;
    this.queue = new bullmq.Queue(QUEUE_NAME, { connection: redis, streams: { events: { maxLen: EVENTS_KEPT } } });
    // From the start of the stream, or an answer that came before the first read would be missed.
    this.events = new bullmq.QueueEvents(QUEUE_NAME, { connection: redis, lastEventId: '0' });
    this.queue.on('error', (error) => this.complain(error));
    this.events.on('error', (error) => this.complain(error));
    this.events.on('progress', ({ jobId, data }) => {
      if (this.hear(jobId, data)) this.noteWork();
    });
    this.events.on('completed', ({ jobId, returnvalue }) => {
      this.hear(jobId, returnvalue);
      this.end(jobId, { returned: returnvalue });
    });
    this.events.on('failed', ({ jobId, failedReason }) => this.end(jobId, { failed: failedReason }));
    this.events.on('stalled', ({ jobId }) => {
      if (this.posted.has(jobId)) say('a worker was lost; its batch goes to another');
    });
    this.timer = setInterval(() => this.watch(), CHECK_MS);
  }

  /** How many processes take this campaign's jobs. */
  get workers(): number {
    return this.heard.size;
  }

  /** Once the campaign is `stopping`, the job is taken back unless a worker is at it. */
  post(data: unknown, stopping?: AbortSignal, onDiffering?: () => void): Promise<Ending> {
    const id = randomUUID();
    this.add(id, data);
    return new Promise((resolve, reject) => this.posted.set(id, { data, stopping, onDiffering, resolve, reject }));
  }

  noteWork(): void {
    this.lastWork = performance.now();
    this.noticed = false;
    this.refusal = undefined;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await briefly(Promise.allSettled([...this.posted.keys()].map((id) => this.queue.remove(id))));
    await briefly(Promise.allSettled([this.events.close(), this.queue.close()]));
    this.connection.redis.disconnect();
  }

  private add(jobId: string, data: unknown): void {
    // If this fails, a check finds the job missing.
    this.queue
      .add(QUEUE_NAME, data, { jobId, removeOnComplete: true, removeOnFail: true })
      .catch((error) => this.complain(error));
  }

  private complain(error: unknown): void {
    this.refusal = this.connection.complain(error) ?? this.refusal;
  }

  /** Returns whether it was a worker's word on one of these jobs. */
  private hear(id: string, message: unknown): boolean {
    const posted = this.posted.get(id);
    const pulse = pulseSchema.safeParse(message).data;
    if (!posted || !pulse) return false;
    posted.heardAt = performance.now();
    this.heard.set(pulse.worker, posted.heardAt);
    if (pulse.differs) posted.onDiffering?.();
    return true;
  }

  private whyIdle(): string {
    const { redis, address } = this.connection;
    const time = `for ${this.timeout} s`;
    if (redis.status !== 'ready') return `Redis at ${address} has been away ${time}`;
    if (this.refusal) return `Redis at ${address} has refused commands ${time}: ${this.refusal}`;
    const taken = [...this.posted.values()].some(({ state }) => state === 'active');
    return taken
      ? `the workers at ${address} have been silent ${time}`
      : `no worker took a batch from ${address} ${time}`;
  }

  private end(id: string, ending: Ending): void {
    this.posted.get(id)?.resolve(ending);
    this.posted.delete(id);
  }

  private watch(): void {
    const { redis, address } = this.connection;
    const connected = redis.status === 'ready';
    if (this.posted.size === 0) this.noteWork();
    for (const [worker, at] of this.heard) if (performance.now() - at > SILENT_MS) this.heard.delete(worker);
    const idle = performance.now() - this.lastWork;
    if (idle > this.timeout * 1000) {
      const error = new BackendError(this.whyIdle());
      for (const { reject } of this.posted.values()) reject(error);
      return;
    }
    if (connected && idle > NOTICE_MS && this.workers === 0 && !this.noticed && !this.refusal) {
      this.say(`no worker is there; waiting for "armdiff worker --queue ${address}"`);
      this.noticed = true;
    }
    if (!connected) {
      for (const [id, { stopping }] of this.posted) if (stopping?.aborted) this.end(id, undefined);
    } else if (!this.checking) {
      this.checking = true;
      const checked = (): void => {
        this.checking = false;
      };
      this.check()
        .catch((error) => this.complain(error))
        .then(checked);
    }
  }

  private async check(): Promise<void> {
    await Promise.all([...this.posted].map(([id, posted]) => this.checkJob(id, posted)));
    // Redis forgets the stream's limit when it loses its data.
    await this.queue.trimEvents(EVENTS_KEPT);
  }

  private async checkJob(id: string, posted: Posted): Promise<void> {
    const state = await this.queue.getJobState(id);
    if (!this.posted.has(id)) return;
    // A job that has just ended is unknown too, with its answer on the way. So only what is seen twice counts.
    const steady = state === posted.state;
    posted.state = state;
    posted.heardAt = state === 'active' ? (posted.heardAt ?? performance.now()) : undefined;
    if (posted.heardAt !== undefined && performance.now() - posted.heardAt < SILENT_MS) return;
    if (posted.stopping?.aborted) {
      if (state === 'unknown' && !steady) return;
      await this.queue.remove(id).catch((error) => this.complain(error));
      this.end(id, undefined);
    } else if (state === 'unknown' && steady) {
      posted.state = undefined;
      this.add(id, posted.data);
    }
  }
}
