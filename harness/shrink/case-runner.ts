import type { BinaryCase } from '../../corpora/case/case.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { TIMEOUT } from '../../emulator/state.ts';
import { Batch, batchKey } from '../../oracle/batch.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import type { Trial } from '../compare/trial.ts';
import { STEP_LIMIT } from '../generate/smaller/steps.ts';

const MOST_CASES = 4096;

interface RunRequest {
  readonly cases: readonly BinaryCase[];
  readonly resolve: (trials: Trial[]) => void;
  readonly reject: (error: unknown) => void;
}

function hangs({ comparison: { batch, results }, index }: Trial): boolean {
  return batch.reference.outcome(index) !== TIMEOUT && results.some((states) => states.outcome(index) === TIMEOUT);
}

function byStream({ stream: a }: BinaryCase, { stream: b }: BinaryCase): number {
  return a.address - b.address || a.words.length - b.words.length || a.words[0] - b.words[0];
}

/** Runs triage's cases. What several pieces of work ask for at once goes to the backends as one batch. */
export class CaseRunner {
  private readonly backendSet: BackendSet;
  private waiting: RunRequest[] = [];
  private busy = false;
  private isClosed = false;
  private restarts: Promise<unknown> = Promise.resolve();

  constructor(backendSet: BackendSet) {
    this.backendSet = backendSet;
  }

  /** The cases share a `batchKey`. After one that hangs a backend, the others may come back as unsupported. */
  run(cases: readonly BinaryCase[]): Promise<Trial[]> {
    if (cases.length === 0) return Promise.resolve([]);
    return new Promise((resolve, reject) => {
      this.waiting.push({ cases, resolve, reject });
      if (!this.busy) void this.drain();
    });
  }

  /** A case in a batch of its own, where no other can have left anything behind. */
  async alone(given: BinaryCase): Promise<Trial> {
    return (await this.together([given]))[0];
  }

  /** A case on a target and a previous build that have both just started. */
  afresh(given: BinaryCase): Promise<Trial> {
    const { backends, previous } = this.backendSet;
    const trial = this.restarts.then(async () => {
      await Promise.all([backends[0], previous].map((backend) => backend?.restart?.()));
      return (await this.together([given], true))[0];
    });
    this.restarts = trial.catch(() => {});
    return trial;
  }

  /** Work that a campaign has given up must not start its backends again. */
  close(): void {
    this.isClosed = true;
  }

  private async drain(): Promise<void> {
    this.busy = true;
    for (await new Promise(setImmediate); this.waiting.length > 0; await new Promise(setImmediate)) {
      const key = batchKey(this.waiting[0].cases[0]);
      const [now, later]: RunRequest[][] = [[], []];
      let size = 0;
      for (const request of this.waiting) {
        const joins = size < MOST_CASES && batchKey(request.cases[0]) === key;
        (joins ? now : later).push(request);
        if (joins) size += request.cases.length;
      }
      this.waiting = later;
      await this.serve(now);
    }
    this.busy = false;
  }

  /** One request's hang or error must not spoil the answers to the others. */
  private async serve(requests: readonly RunRequest[]): Promise<void> {
    let spoiled = requests;
    try {
      const trials = await this.together(requests.flatMap(({ cases }) => cases));
      const hung = trials.some(hangs);
      const answers = requests.map((request) => ({ request, own: trials.splice(0, request.cases.length) }));
      spoiled = answers.filter(({ own }) => hung && !own.some(hangs)).map(({ request }) => request);
      for (const { request, own } of answers) if (!spoiled.includes(request)) request.resolve(own);
      if (spoiled.length > 0) await this.serve(spoiled);
    } catch (error) {
      if (requests.length === 1) return requests[0].reject(error);
      for (const request of spoiled) await this.serve([request]);
    }
  }

  private async together(cases: readonly BinaryCase[], needsNewProcess: boolean = false): Promise<Trial[]> {
    if (this.isClosed) throw new BackendError('the campaign has ended');
    // Equal streams side by side are translated once.
    const order = [...cases.keys()].sort((a, b) => byStream(cases[a], cases[b]));
    const batch = Batch.of(
      order.map((i) => cases[i]),
      STEP_LIMIT,
    );
    batch.expendable = true;
    batch.needsNewProcess = needsNewProcess;

    const comparison = await this.backendSet.run(batch);

    const trials = new Array<Trial>(cases.length);
    for (const [index, i] of order.entries()) trials[i] = { comparison, index };
    return trials;
  }
}
