import { type ChildProcess, spawn } from 'node:child_process';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { moduleArguments } from '../../../corpora/package.ts';
import { BackendError } from '../../../corpora/text/errors.ts';
import { adoptGroup, HAS_PROCESS_GROUPS } from '../../../oracle/process/reaper.ts';
import { ATTEMPTS, type Executor, errorFrom, type Failure, type Task, type TaskResult } from '../task.ts';

export interface BackendSetup {
  readonly backends: readonly string[];
  readonly previous?: string;
  readonly known: readonly KnownDivergence[];
}

interface Opening {
  readonly setup: BackendSetup;
  readonly spareCore: boolean;
}

/** A task is sent as its `changes` from the one before: the settings and a long list of findings seldom change. */
export type WorkerRequest = Opening | { id: number; changes: Partial<Task> } | { stopping: true };
export type Reply = { id: number } & ({ result?: TaskResult } | { failure: Failure });
/** A task has something to shrink. */
export type Notice = { differs: number };

/** Slower tasks get no backlog, which would leave the other jobs idle at the campaign's end. */
const QUICK_MS = 1000;

/** How a process ended before it could reply. */
type Death = { death: string };

/** One life of a worker process. It has a process group of its own, which Ctrl-C does not reach. */
class ChildWorker {
  readonly ended: Promise<void>;
  readonly kill: () => void;
  over = false;
  private readonly child: ChildProcess;
  private readonly waiting = new Map<number, { settle: (reply: Reply | Death) => void; onDiffering?: () => void }>();
  private requests = 0;
  private last: Partial<Task> = {};

  constructor(opening: Opening) {
    const child = spawn(process.execPath, moduleArguments('bundle/worker-main'), {
      stdio: ['ignore', 2, 2, 'ipc'],
      detached: HAS_PROCESS_GROUPS,
    });
    this.child = child;
    this.kill = HAS_PROCESS_GROUPS && child.pid !== undefined ? adoptGroup(child.pid) : () => child.kill('SIGKILL');
    this.ended = new Promise<string>((resolve) => {
      child.on('exit', (status, signal) => resolve(signal ?? `status ${status}`));
      child.on('error', (error) => resolve(error.message));
    }).then((death) => {
      this.over = true;
      this.kill();
      for (const { settle } of this.waiting.values()) settle({ death });
    });
    child.on('message', (reply: Reply | Notice) => {
      if ('differs' in reply) return this.waiting.get(reply.differs)?.onDiffering?.();
      this.waiting.get(reply.id)?.settle(reply);
      this.waiting.delete(reply.id);
    });
    this.send(opening);
  }

  ask(task: Task, onDiffering?: () => void): Promise<Reply | Death> {
    const id = this.requests++;
    const changes = Object.entries(task).filter(([key, value]) => value !== this.last[key as keyof Task]);
    this.last = task;
    this.send({ id, changes: Object.fromEntries(changes) });
    return new Promise((settle) => this.waiting.set(id, { settle, onDiffering }));
  }

  send(request: WorkerRequest): void {
    // A send to a dead process fails; `ended` is what reports that.
    if (this.child.connected) this.child.send(request, () => {});
  }
}

/** Runs tasks in a process of its own, which is started again if it dies, and ends when this one does. */
export class WorkerProcess implements Executor {
  /** A backlog while tasks are quick: the campaign's process cannot hand any out while it runs one itself. */
  slots = 2;
  private readonly opening: Opening;
  private life: ChildWorker;
  private closed = false;

  constructor(setup: BackendSetup, spareCore: boolean = false) {
    // Only the campaign's own process replays pins.
    const known = setup.known.map(({ pins: _, ...entry }) => entry);
    this.opening = { setup: { ...setup, known }, spareCore };
    // At once, so that it loads while the campaign is being set up.
    this.life = new ChildWorker(this.opening);
  }

  async run(task: Task, stopping?: AbortSignal, onDiffering?: () => void): Promise<TaskResult | undefined> {
    for (let attempt = 1; ; attempt++) {
      if (this.life.over) this.life = new ChildWorker(this.opening);
      const { life } = this;
      const warn = (): void => life.send({ stopping: true });
      stopping?.addEventListener('abort', warn);
      const asked = performance.now();
      const reply = await life.ask(task, onDiffering);
      this.slots = performance.now() - asked < QUICK_MS ? 6 : 2;
      stopping?.removeEventListener('abort', warn);
      if ('failure' in reply) throw errorFrom(reply.failure);
      if (!('death' in reply)) return reply.result;
      if (this.closed || stopping?.aborted) return undefined;
      if (attempt === ATTEMPTS) {
        throw new BackendError(`${ATTEMPTS} worker processes died on batch ${task.index}, the last by ${reply.death}`);
      }
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    this.life.kill();
    await this.life.ended;
  }
}
