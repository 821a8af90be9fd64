/** The other end of WorkerProcess. */
import { BackendSet } from '../../compare/backend-set.ts';
import { failureOf, type Task } from '../task.ts';
import { Worker } from './worker.ts';
import type { Notice, Reply, WorkerRequest } from './worker-process.ts';

let opened: Promise<Worker>;
let last: Partial<Task> = {};
let running = 0;
const backlog: { id: number; task: Task }[] = [];
let stopping = new AbortController();

function reply(message: Reply | Notice): void {
  process.send?.(message, () => {});
}

/** Only as many tasks run as the worker has slots: more would only hold more batches in memory. */
async function work(): Promise<void> {
  const worker = await opened.catch(() => undefined);
  if (running >= (worker?.slots ?? 1)) return;
  running++;
  for (let next = backlog.shift(); next; next = backlog.shift()) {
    const { id, task } = next;
    try {
      const result = stopping.signal.aborted
        ? undefined
        : await (await opened).run(task, stopping.signal, () => reply({ differs: id }));
      reply({ id, result });
    } catch (error) {
      reply({ id, failure: failureOf(error) });
    }
  }
  running--;
}

process.on('message', (request: WorkerRequest) => {
  if ('stopping' in request) return stopping.abort();
  if ('setup' in request) {
    const { backends, known, previous } = request.setup;
    opened = BackendSet.open(backends, previous).then((backendSet) => new Worker(backendSet, known, request.spareCore));
    // The first task reports it.
    opened.catch(() => {});
    return;
  }
  // A campaign that is stopping hands out no task, so this one is another's.
  if (stopping.signal.aborted) stopping = new AbortController();
  last = { ...last, ...request.changes };
  backlog.push({ id: request.id, task: last as Task });
  void work();
});

// The channel closes even when the parent is killed outright. Exiting ends the backends' processes.
process.on('disconnect', () => process.exit());
