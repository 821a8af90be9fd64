import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../corpora/text/errors.ts';
import { scaledTimeout } from '../process/timeouts.ts';
import { type Command, START_SECONDS } from './command.ts';
import type { Connection, Failure } from './connection.ts';
import { excerpt } from './lines.ts';
import type { Requests } from './requests.ts';
import type { Message, Reply, Wire } from './wire.ts';

const ANSWER_SECONDS = 2;
/** Once a command has been seen to hang, waiting is most of a campaign's cost. */
const HASTY_SECONDS = 0.3;
/** The slowest emulator that is still waited for on a long run. */
const STEPS_PER_SECOND = 200_000;
/** Time for a second answer to the first request to show. */
const SETTLE_MS = 20;
/** After a hang, this many requests go one at a time: then a further hang costs one wait and restart, and not two. */
const WARY_REQUESTS = 1000;

/** Requests, and what becomes of each by its place. */
export interface Asking {
  readonly requests: Requests;
  /** One case that any emulator should survive. */
  trivial(): Requests;
  /** Whether, after the failures so far, the rest is no longer worth asking. */
  waived(): boolean;
  /** Takes an answer, perhaps in place of an earlier one. An InputError says what is wrong with it. */
  accept(place: number, answer: Message): void;
  /** Likewise, for so many answers from that place on that are the core's results. */
  acceptRight(place: number, count: number): void;
  /** The case killed or hung the command, which `ending` tells of. */
  fail(place: number, failure: Failure, ending: string | undefined): void;
}

function isLong(milliseconds: number): boolean {
  return milliseconds / 1000 > scaledTimeout(ANSWER_SECONDS) / 2;
}

/** Gets a command to answer requests, and starts it again when one of them kills or hangs it. */
export class Conversation {
  /** Once it has, each answer is to be flushed at once. */
  hasFailed = false;
  private readonly command: Command;
  private readonly wire: Wire;
  private connection: Connection | undefined;
  /** One request that it has answered. Sent again, it shows that the command is alive. */
  private ping: Requests | undefined;
  private hasHung = false;
  private wary = 0;
  /** How long the last restart took, which tells how busy the machine is. */
  private restartSeconds = 0;

  constructor(command: Command, wire: Wire, connection: Connection | undefined) {
    this.command = command;
    this.wire = wire;
    this.connection = connection;
  }

  get greeting(): string | undefined {
    return this.connection?.greeting;
  }

  /** Settles every request that is not waived. Calls must not overlap. */
  async ask(asking: Asking): Promise<void> {
    const { count } = asking.requests;
    let next = 0;
    if (this.ping === undefined && count > 0) {
      await this.askAlone(asking, next++);
      await sleep(SETTLE_MS);
    }
    while (next < count) {
      if (this.wary > 0 || asking.waived()) {
        if (await this.askAlone(asking, next++)) this.wary--;
        continue;
      }
      const from = next;
      const { answered, failure } = await this.exchange(asking, from, count);
      const wasPatient = !this.hasHung;
      next += answered;
      if (!failure) break;
      const suspect = next;
      const { ending } = this.connect();
      await this.disconnect();
      // Answers that it had not yet flushed are lost, so the guilty case may come later.
      const askedAgain = performance.now();
      let innocent = true;
      while (innocent && next < count) innocent = await this.askAlone(asking, next++);
      // A death that no case repeats is still a death, and the first case without an answer is the one that met it.
      if (
        failure === 'crash' &&
        (innocent || (next - 1 > suspect && (await this.answersAgain(asking, next - 1, next))))
      )
        asking.fail(suspect, 'crash', ending);
      // A hang that no later case explains may be an earlier answer left out, which shifted all after it.
      if (innocent && failure === 'timeout') {
        // A command that is slow, and flushes seldom, takes as long again. On a busy machine, so does one at a time.
        const wasSlow =
          isLong(performance.now() - askedAgain - 1000 * this.restartSeconds) &&
          isLong(await this.millisecondsFor(asking, suspect));
        for (let place = from; place < from + answered; place++) await this.askAlone(asking, place);
        if (wasPatient && !wasSlow) asking.fail(suspect, 'timeout', undefined);
      }
      // Guilty cases come in runs, and one at a time each costs one restart and not two.
      while (!innocent && next < count) innocent = await this.askAlone(asking, next++);
    }
    this.checkSurplus();
  }

  async close(): Promise<void> {
    await this.connection?.close();
    this.checkSurplus();
  }

  /** The next request starts the command again. */
  async end(): Promise<void> {
    const { connection } = this;
    this.connection = undefined;
    await connection?.stop();
  }

  /** As `end`, after a failure. */
  disconnect(): Promise<void> {
    this.hasFailed = true;
    return this.end();
  }

  private connect(): Connection {
    this.connection ??= this.command.start(this.wire);
    return this.connection;
  }

  private send(requests: Requests, from: number = 0, to: number = 1): Connection {
    const connection = this.connect();
    connection.send(requests.pack(from, to, this.hasFailed), to - from, requests.awaited(from, to));
    return connection;
  }

  private secondsFor(steps: number, connection: Connection): number {
    if (!connection.started) return scaledTimeout(START_SECONDS);
    const hasty = Math.min(ANSWER_SECONDS, Math.max(HASTY_SECONDS, this.restartSeconds));
    return scaledTimeout(this.hasHung ? hasty : ANSWER_SECONDS) + steps / STEPS_PER_SECOND;
  }

  /** Sends the requests `from` up to but not including `to`, all at once. */
  private async exchange(asking: Asking, from: number, to: number): Promise<{ answered: number; failure?: Failure }> {
    this.checkSurplus();
    const connection = this.send(asking.requests, from, to);
    // It may work through many before it flushes.
    const longest = asking.requests.mostSteps(from, to);
    let next = from;
    while (next < to) {
      const failure = await connection.answered(this.secondsFor(longest, connection));
      if (failure) return { answered: next - from, failure };
      for (const answer of connection.take()) next += this.accept(asking, next, answer);
    }
    return { answered: next - from };
  }

  /** Settles one request with no other under way. Returns whether the command answered it. */
  private async askAlone(asking: Asking, place: number): Promise<boolean> {
    if (asking.waived()) return false;
    const stumbled = this.connection ? undefined : await this.restart();
    if (stumbled) {
      asking.fail(place, 'crash', stumbled);
      return false;
    }
    const { failure } = await this.exchange(asking, place, place + 1);
    if (!failure) return true;
    const connection = this.connect();
    const other = failure === 'timeout' && !this.hasHung && this.ping;
    if (other && (await this.wasOnlyLate(asking, place, other))) return true;
    const { ending } = connection;
    const silent = this.command.noAnswer(asking.requests.text(place), connection);
    await this.disconnect();
    if (this.ping === undefined) {
      // A command that answers nothing at all is broken, not the case.
      if (await this.failsOn(asking.trivial(), failure === 'timeout' ? START_SECONDS / 2 : START_SECONDS)) throw silent;
      if (failure === 'timeout') return this.askAlone(asking, place);
    }
    this.hasHung ||= failure === 'timeout';
    if (failure === 'timeout') this.wary = WARY_REQUESTS;
    asking.fail(place, failure, ending);
    return false;
  }

  /** Starts it again, and sees that it answers. One that dies at random gets a second try: returns how it died. */
  private async restart(): Promise<string | undefined> {
    const { ping } = this;
    if (!ping || !(await this.failsOn(ping))) return undefined;
    const { ending } = this.connect();
    if (ending !== undefined) await this.disconnect();
    if (ending !== undefined && !(await this.failsOn(ping))) return ending;
    throw this.command.noAnswer(ping.text(0), this.connect());
  }

  /** Whether it answers some requests a second time. What it says is dropped. */
  private async answersAgain(asking: Asking, from: number, to: number): Promise<boolean> {
    const { failure } = await this.exchange({ ...asking, accept: () => {}, acceptRight: () => {} }, from, to);
    if (failure) await this.disconnect();
    return !failure;
  }

  /** How long it takes over the requests from a place on, which it has answered before. */
  private async millisecondsFor(asking: Asking, from: number): Promise<number> {
    const started = performance.now();
    await this.answersAgain(asking, from, asking.requests.count);
    return performance.now() - started;
  }

  /** Sends another request after one that met silence. A command that hangs answers neither. */
  private async wasOnlyLate(asking: Asking, place: number, other: Requests): Promise<boolean> {
    const { requests } = asking;
    const connection = this.send(other);
    const answers: Reply[] = [];
    while (answers.length < 2 && !(await connection.answered(this.secondsFor(requests.steps(place), connection))))
      answers.push(...connection.take());
    if (answers.length === 1)
      throw this.command.broken('left a request out, and answered the next', requests.text(place));
    if (answers.length === 2) this.accept(asking, place, answers[0]);
    return answers.length === 2;
  }

  private async failsOn(ping: Requests, seconds: number = START_SECONDS): Promise<boolean> {
    const started = performance.now();
    const connection = this.send(ping);
    if (await connection.answered(scaledTimeout(seconds))) return true;
    connection.take();
    this.restartSeconds = (performance.now() - started) / 1000;
    this.remember(ping, 0);
    return false;
  }

  /** Returns how many requests that settles. */
  private accept(asking: Asking, place: number, reply: Reply): number {
    const count = typeof reply === 'number' ? reply : 1;
    if (typeof reply === 'number') asking.acceptRight(place, count);
    else this.read(asking, place, reply);
    for (let i = 0; i < count && this.ping?.steps(0) !== 1; i++) this.remember(asking.requests, place + i);
    return count;
  }

  private read(asking: Asking, place: number, answer: Message): void {
    try {
      asking.accept(place, answer);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const hint = typeof answer === 'string' && !answer.startsWith('{') ? ' (logs belong on standard error)' : '';
      const request = asking.requests.text(place);
      throw this.command.broken(`gave a bad answer: ${excerpt(error.message)}${hint}`, request, answer);
    }
  }

  /** Keeps a request of one instruction, or else the first. */
  private remember(requests: Requests, place: number): void {
    if (!this.ping || (this.ping.steps(0) !== 1 && requests.steps(place) === 1)) this.ping = requests.copyOf(place);
  }

  private checkSurplus(): void {
    const surplus = this.connection?.surplus;
    if (surplus === undefined) return;
    const request = this.ping === undefined ? '(none)' : `(all answered, among them) ${this.ping.text(0)}`;
    const what = typeof surplus === 'string' ? 'lines' : 'answers';
    throw this.command.broken(`wrote more ${what} than it got requests`, request, surplus);
  }
}
