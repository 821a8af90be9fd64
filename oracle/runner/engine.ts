import { inDataPage } from '../../corpora/case/memory-map.ts';
import { CRASH, OUTCOME, PC, SVC, TIMEOUT, UNDEFINED, UNSUPPORTED } from '../../emulator/state.ts';
import type { Batch } from '../batch.ts';
import { residentMegabytes } from '../process/memory-use.ts';
import { HUNG_EARLIER } from '../reasons.ts';
import { States } from '../states.ts';
import type { GuardedCode } from './guard.ts';
import { headerOf } from './image.ts';
import { Link } from './link.ts';
import { type Failure, type Job, MAX_UNSENT, type Platform, type RunnerConnection } from './platform.ts';

/** Sent in place of a pack that the runner has. */
const NO_CODE: GuardedCode = { address: 0, words: new Int32Array(0) };

/** As in protocol.h. */
const LOOK_ONCE = 1 << 31;
const FOLLOWS = 1 << 30;

/** qemu-arm keeps its translations of streams that never run again, 180 MB of them, and has no option to keep fewer. */
const MOST_GROWTH_MEGABYTES = 40;

/** Runs batches on one long-lived guest runner, and restarts it when it dies, hangs or has grown too much. */
export class Engine {
  private readonly platform: Platform;
  private readonly mostGrowth: number;
  private link: RunnerConnection | undefined;
  /** The size at which the link's process is replaced, set once it has run a batch. */
  private mostMegabytes: number | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private request = new Int32Array(0);

  constructor(platform: Platform, mostGrowth: number = MOST_GROWTH_MEGABYTES) {
    this.platform = platform;
    this.mostGrowth = mostGrowth;
  }

  get pid(): number | undefined {
    return this.link?.pid;
  }

  /** Whether its runner can put the data page where the batch has it. */
  maps({ ram }: Batch): boolean {
    return !ram || (this.platform.maps?.(ram) ?? false);
  }

  run(batch: Batch): Promise<States> {
    const result = this.queue.then(() => this.runNow(batch));
    this.queue = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    await this.queue;
    await this.disconnect();
  }

  private async disconnect(): Promise<void> {
    await this.link?.stop();
    this.link = undefined;
    this.mostMegabytes = undefined;
  }

  private async renewIfGrown(): Promise<void> {
    if (!this.link) return;
    const megabytes = residentMegabytes(this.pid);
    this.mostMegabytes ??= megabytes + this.mostGrowth;
    if (megabytes > this.mostMegabytes) await this.disconnect();
  }

  private async runNow(batch: Batch): Promise<States> {
    await this.renewIfGrown();
    const jobs = this.platform.plan(batch);
    let results = finish(jobs, await this.answer(batch, jobs), batch.count);
    for (const job of jobs) {
      if (job.looksOnce && results.hasLines(job.first, job.end))
        results = await this.placeStrayStores(batch, job, results);
    }
    const { declines } = this.platform;
    for (let index = 0; declines && index < results.count; index++) {
      if (results.outcome(index) === UNSUPPORTED && !results.remarks.has(index)) results.remarks.set(index, declines);
    }
    return withCodePageLines(batch, results);
  }

  /** Runs a job again to see which of its cases made a store that none should. One that does not repeat stays with the last. */
  private async placeStrayStores(batch: Batch, job: Job, results: States): Promise<States> {
    const careful = [{ ...job, pack: undefined, looksOnce: false }];
    const count = job.end - job.first;
    const again = finish(careful, await this.answer(batch, careful), count);
    if (!again.hasLines(0, count)) return results;
    const placed = results.with(
      Array.from({ length: count }, (_, i) => job.first + i),
      again,
    );
    results.recycle();
    return placed;
  }

  /** The answers to the jobs that can run. */
  private async answer(batch: Batch, jobs: readonly Job[]): Promise<States> {
    const runnable = jobs.filter((job) => job.image);
    const total = runnable.reduce((sum, job) => sum + job.end - job.first, 0);
    const answers = new States(batch.width, total);
    while (answers.count < total && (await this.attempt(batch, runnable, answers, total))) {
      // A case is guilty only if it fails again on its own: someone else may have killed the process.
      for (let tried = 0; tried < MAX_UNSENT && answers.count < total; tried++) {
        const failure = await this.attempt(batch, runnable, answers, answers.count + 1);
        if (!failure) continue;
        answers.addOutcome(failure === 'crash' ? CRASH : TIMEOUT);
        // Each hang costs seconds and a restart.
        if (failure === 'timeout' && batch.expendable)
          while (answers.count < total) answers.addUnsupported(HUNG_EARLIER);
        break;
      }
    }
    return answers;
  }

  /** Runs the cases that have no answer yet, until there are `count` answers. */
  private async attempt(
    batch: Batch,
    jobs: readonly Job[],
    answers: States,
    count: number,
  ): Promise<Failure | undefined> {
    this.link ??= await (this.platform.connect?.() ?? Link.start(this.platform));
    const failure = await this.link.exchange(this.encode(batch, jobs, answers.count, count), answers, count);
    if (failure) await this.disconnect();
    return failure;
  }

  /** The request for the jobs' cases `from` up to but not including `to`, counting through the jobs. */
  private encode(batch: Batch, jobs: readonly Job[], from: number, to: number): Int32Array {
    const parts: ArrayLike<number>[] = [];
    let before = 0;
    let loaded: GuardedCode | undefined;
    let sent: number | undefined;
    for (const { image, pack, first, end, looksOnce } of jobs) {
      const start = first + Math.max(0, from - before);
      const stop = Math.min(end, first + to - before);
      before += end - first;
      if (!image || start >= stop) continue;
      const code = pack && pack === loaded ? NO_CODE : (pack ?? image);
      const { takesChanges } = this.platform;
      const records = takesChanges ? changesIn(batch.initial, start, stop, sent) : batch.initial.slice(start, stop);
      const flags = (looksOnce ? LOOK_ONCE : 0) | (takesChanges && sent !== undefined ? FOLLOWS : 0);
      sent = stop - 1;
      parts.push(headerOf(image, code, (stop - start) | flags), code.words, records);
      loaded = pack;
    }
    const size = parts.reduce((sum, part) => sum + part.length, 0);
    if (size > this.request.length) this.request = new Int32Array(size * 2);
    let at = 0;
    for (const part of parts) {
      this.request.set(part, at);
      at += part.length;
    }
    return this.request.subarray(0, size);
  }
}

/** `sent` is the case that goes before the first, if one does. */
function changesIn(states: States, first: number, end: number, sent: number | undefined): Int32Array {
  const { words, offsets, width } = states;
  const changes = states.slice(first, end).slice();
  for (let index = first, before = sent; index < end; before = index++) {
    if (before === undefined) continue;
    const [at, from] = [offsets[index] - offsets[first], offsets[before]];
    for (let i = 0; i < width; i++) changes[at + i] ^= words[from + i];
  }
  return changes;
}

/** Turns the stand-ins for SVC back, and fills in the cases that did not run. */
function finish(jobs: readonly Job[], answers: States, count: number): States {
  const results = answers.count === count ? answers : new States(answers.width, count);
  let taken = 0;
  for (const { image, refusal, first, end } of jobs) {
    if (!image) {
      for (let i = first; i < end; i++) results.addUnsupported(refusal);
      continue;
    }
    const next = taken + end - first;
    for (let i = taken; i < next && image.calls.length > 0; i++) {
      const at = answers.offsets[i];
      const isCall = answers.outcome(i) === UNDEFINED && image.calls.includes(answers.words[at + PC] >>> 0);
      if (isCall) answers.words[at + OUTCOME] = SVC;
    }
    if (results !== answers) results.addRange(answers, taken, next);
    taken = next;
  }
  if (results !== answers) answers.recycle();
  return results;
}

/** A runner answers with the data page alone. What a case lists beside its code is read-only, so it is still there. */
function withCodePageLines({ referenceRuns, initial, ram }: Batch, results: States): States {
  if (!referenceRuns.some(({ otherMemory }) => otherMemory === 'code-pages')) return results;
  const completed = new States(results.width, results.count);
  for (let index = 0; index < results.count; index++) {
    const final = results.get(index);
    for (const [address, line] of initial.get(index).memory)
      if (!inDataPage(address, ram)) final.memory.set(address, line);
    completed.addFinal(final);
  }
  for (const [index, remark] of results.remarks) completed.remarks.set(index, remark);
  return completed;
}
