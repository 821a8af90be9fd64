import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { BackendError, InputError, messageOf } from '../../../corpora/text/errors.ts';

export const QUEUE_NAME = 'armdiff';

const CONNECT_MS = 5000;
const CLOSE_MS = 2000;
const MOST_COMPLAINTS = 50;
const LOST = /ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|Connection is closed/;

export type Say = (text: string) => void;

export interface RedisConnection {
  readonly bullmq: typeof import('bullmq');
  readonly redis: Redis;
  /** The URL without its credentials: the only form that is ever shown. */
  readonly address: string;
  /** Takes any error of BullMQ's. It tells of each once. Where Redis refused a command, it returns why. */
  complain(error: unknown): string | undefined;
}

/** A user name or password with a `%` that starts no escape is meant as typed. */
function escaped(credential: string): string {
  try {
    decodeURIComponent(credential);
    return credential;
  } catch {
    return credential.replaceAll('%', '%25');
  }
}

/** ioredis is given only what comes out of here: it reads a scheme in capitals as one without TLS. */
function parseUrl(text: string): URL {
  const whole = text.replace(/(?<=\/\/)[^/?#]*(?=@)/, (both) => both.replace(/^[^:]*|(?<=:).*/g, escaped));
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (url?.hostname && /^rediss?:$/.test(url.protocol) && /^(\/\d*)?$/.test(url.pathname) && !url.hash) return url;
  throw new InputError(
    '--queue must be redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS. In a password, write / as %2F, ? as %3F and # as %23',
  );
}

/** Hosted servers share an address, and pick their certificate by name. */
function tlsOf({ protocol, hostname }: URL): { tls?: { servername?: string } } {
  if (protocol !== 'rediss:') return {};
  return { tls: hostname.startsWith('[') || isIP(hostname) ? {} : { servername: hostname } };
}

async function loadLibraries(): Promise<[typeof import('bullmq'), { Redis: typeof Redis }]> {
  try {
    return await Promise.all([import('bullmq'), import('ioredis')]);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new BackendError('--queue needs two optional packages beside armdiff: npm install bullmq@6 ioredis@6');
  }
}

/** Waits for something that never settles while Redis is away. */
export async function briefly(work: Promise<unknown>, milliseconds: number = CLOSE_MS): Promise<void> {
  await Promise.race([work.catch(() => {}), sleep(milliseconds, undefined, { ref: false })]);
}

/** Connects to Redis. Once that has worked, it connects again whenever it has to, for ever. */
export async function connect(text: string, say: Say): Promise<RedisConnection> {
  const url = parseUrl(text);
  const address = `${url.protocol}//${url.host}${url.pathname}`;
  const [bullmq, { Redis }] = await loadLibraries();
  // As an ES module, BullMQ cannot load ioredis itself and must be given a client.
  const redis = new Redis(url.href, {
    ...tlsOf(url),
    maxRetriesPerRequest: null,
    retryStrategy: (times) => Math.min(times * 100, 1000),
  });
  let problem = 'no answer';
  await briefly(
    new Promise<void>((resolve) => {
      redis.on('ready', resolve);
      redis.on('error', (error) => {
        // Only the message: the error itself holds the command that failed, which may be AUTH.
        problem = messageOf(error) || String((error as NodeJS.ErrnoException).code);
        if (error.name === 'ReplyError' || /CERT/.test(String((error as NodeJS.ErrnoException).code))) resolve();
      });
    }),
    CONNECT_MS,
  );
  if (redis.status !== 'ready') {
    redis.disconnect();
    throw new BackendError(`cannot use Redis at ${address}: ${problem}`);
  }
  let away = false;
  redis.on('reconnecting', () => {
    if (!away) say(`lost Redis at ${address}; trying again`);
    away = true;
  });
  redis.on('ready', () => {
    if (away) say(`Redis at ${address} is back`);
    away = false;
  });
  const said = new Set<string>();
  const complain = (error: unknown): string | undefined => {
    const message = messageOf(error).replace(/,? script: .*/s, '');
    const isRefusal = error instanceof Error && error.name === 'ReplyError';
    // A lost connection has been told of above.
    if (!isRefusal && (away || LOST.test(`${(error as NodeJS.ErrnoException)?.code} ${message}`))) return undefined;
    // Messages that differ only in a job's id are one.
    const gist = message.replace(/[\da-f]{8}-[\da-f-]{27}/g, '');
    if (!said.has(gist) && said.size < MOST_COMPLAINTS) {
      say(
        isRefusal ? `Redis at ${address} refused a command: ${message}` : `the queue at ${address} failed: ${message}`,
      );
      said.add(gist);
    }
    return isRefusal ? message : undefined;
  };
  return { bullmq, redis, address, complain };
}
