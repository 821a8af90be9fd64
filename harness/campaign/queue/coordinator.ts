import type { z } from 'zod';
import { type Campaign, emptyTotals, type Settings } from '../../../corpora/campaign/campaign.ts';
import type { Finding } from '../../../corpora/campaign/finding.ts';
import type { RunPins } from '../../../corpora/campaign/run-pins.ts';
import { runPinsSchema } from '../../../corpora/campaign/run-pins.ts';
import { problemOf, recordSchema } from '../../../corpora/campaign/schema.ts';
import { BackendError } from '../../../corpora/text/errors.ts';
import { printable } from '../../../reports/escape.ts';
import type { Recheck, RecheckOptions } from '../baseline.ts';
import type { BackendSetup } from '../job/worker-process.ts';
import type { Pinnable } from '../pins.ts';
import { ATTEMPTS, type Executor, errorFrom, type Task, type TaskResult } from '../task.ts';
import type { WorkerPool } from '../worker-pool.ts';
import { connect, type Say } from './connection.ts';
import { JobQueue } from './job-queue.ts';
import {
  answerSchema,
  type QueueRequest,
  recheckSchema,
  requirementsOf,
  resultSchema,
  type WorkerRequirements,
} from './messages.ts';

/** For each worker process, two under way and two waiting. */
const TASKS_PER_WORKER = 4;

/** Runs a campaign on whichever workers a queue has. It needs no backend itself. */
export class Coordinator implements WorkerPool, Executor {
  readonly executors: readonly Executor[] = [this];
  private readonly jobQueue: JobQueue;
  private readonly terms: WorkerRequirements;
  private readonly say: Say;
  private readonly said = new Set<string>();

  private constructor(jobQueue: JobQueue, terms: WorkerRequirements, say: Say) {
    this.jobQueue = jobQueue;
    this.terms = terms;
    this.say = say;
  }

  /** The campaign fails after `timeout` seconds without Redis or without a worker. */
  static async open(url: string, setup: BackendSetup, timeout: number, say: Say): Promise<Coordinator> {
    return new Coordinator(new JobQueue(await connect(url, say), timeout, say), requirementsOf(setup), say);
  }

  get slots(): number {
    return TASKS_PER_WORKER * Math.max(2, this.jobQueue.workers);
  }

  async begin(given: Partial<Settings>): Promise<Campaign> {
    const { names } = this.terms;
    const fitting = recordSchema.refine(
      (campaign) =>
        JSON.stringify(campaign.backends.map(({ name }) => name)) === JSON.stringify(names) &&
        Object.entries(given).every(
          ([key, value]) =>
            value === undefined || JSON.stringify(value) === JSON.stringify(campaign.settings[key as keyof Settings]),
        ),
      'not the campaign that was asked for',
    );
    const { format, armdiff, settings, backends, previous, limit, encodings, plannedWords, notes } = await this.demand(
      { kind: 'begin', settings: given },
      fitting,
    );
    this.terms.backends = backends;
    const nothing = { done: [], seconds: 0, totals: emptyTotals(), timeline: [], findings: [] };
    return { format, armdiff, settings, backends, previous, limit, encodings, plannedWords, notes, ...nothing };
  }

  recheck(baseline: readonly Finding[], terms?: RecheckOptions): Promise<Recheck> {
    return this.demand({ kind: 'recheck', baseline, ...terms }, recheckSchema);
  }

  pin({ settings, findings, totals }: Pinnable, seconds: number): Promise<RunPins> {
    return this.demand({ kind: 'pin', campaign: { settings, findings, totals }, seconds }, runPinsSchema);
  }

  run(task: Task, stopping?: AbortSignal, onDiffering?: () => void): Promise<TaskResult | undefined> {
    const whole = resultSchema.refine(
      ({ totals, findings }) =>
        Object.keys(totals.hits).every((id) => task.seen.includes(id) || findings.some((each) => each.id === id)),
      'hits of a finding that was not sent',
    );
    return this.ask({ kind: 'batch', task }, whole, stopping, onDiffering);
  }

  close(): Promise<void> {
    return this.jobQueue.close();
  }

  /** An order that cannot be taken back always has an answer. */
  private demand<T>(order: QueueRequest, schema: z.ZodType<T>): Promise<T> {
    return this.ask(order, schema) as Promise<T>;
  }

  private async ask<T>(
    order: QueueRequest,
    schema: z.ZodType<T>,
    stopping?: AbortSignal,
    onDiffering?: () => void,
  ): Promise<T | undefined> {
    for (let failures = 0; !stopping?.aborted; ) {
      const ending = await this.jobQueue.post({ terms: this.terms, order }, stopping, onDiffering);
      if (!ending) break;
      const answer = 'returned' in ending ? answerSchema.safeParse(ending.returned).data : undefined;
      if (answer && 'refusal' in answer) {
        this.sayOnce(`a worker refused the campaign: ${answer.refusal}`);
        continue;
      }
      let problem = 'failed' in ending ? ending.failed : 'its answer is not valid';
      if (answer && 'failure' in answer) {
        const failure = { ...answer.failure, message: printable(answer.failure.message) };
        if (failure.badInput || order.kind !== 'batch') throw errorFrom(failure);
        problem = failure.message;
      } else if (answer) {
        const checked = schema.safeParse(answer.value);
        if (checked.success) {
          this.jobQueue.noteWork();
          return checked.data;
        }
        problem += ` (${problemOf(checked.error)})`;
      }
      if (++failures === ATTEMPTS) throw new BackendError(`workers failed ${ATTEMPTS} times: ${printable(problem)}`);
      this.sayOnce(`a worker failed: ${problem}`);
    }
    return undefined;
  }

  private sayOnce(text: string): void {
    if (!this.said.has(text)) this.say(text);
    this.said.add(text);
  }
}
