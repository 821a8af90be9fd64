import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../corpora/text/errors.ts';
import { scaledTimeout } from '../process/timeouts.ts';
import { type Command, START_SECONDS } from './command.ts';
import type { Connection, Failure } from './connection.ts';
import { excerpt } from './lines.ts';
import type { Message, Question, Wire } from './wire.ts';

const ANSWER_SECONDS = 2;
/** Once a command has been seen to hang, waiting is most of a campaign's cost. */
const HASTY_SECONDS = 0.3;
/** The slowest emulator that is still waited for on a long run. */
const STEPS_PER_SECOND = 200_000;
/** Time for a second answer to the first request to show. */
const SETTLE_MS = 20;
/** After a hang, this many requests go one at a time: then a further hang costs one wait and restart, and not two. */
const WARY_REQUESTS = 1000;

/** A case whose answer is of no interest, but for showing that the command is alive. */
export interface Ping {
  readonly question: Question;
  /** How many instructions it takes. */
  readonly steps: number;
  /** The case, for messages. */
  text(): string;
}

export interface Request extends Ping {
  /** Whether, after the failures so far, it is no longer worth asking. */
  waived(): boolean;
  /** Takes the answer, perhaps in place of an earlier one. An InputError says what is wrong with it. */
  accept(answer: Message): void;
  /** The case killed or hung the command, which `ending` tells of. */
  fail(failure: Failure, ending: string | undefined): void;
}

function isLong(milliseconds: number): boolean {
  return milliseconds / 1000 > scaledTimeout(ANSWER_SECONDS) / 2;
}

/** Gets a command to answer requests, and starts it again when one of them kills or hangs it. */
export class Conversation {
  private readonly command: Command;
  private readonly wire: Wire;
  private connection: Connection | undefined;
  /** A request that it has answered. */
  private ping: Ping | undefined;
  private hasFailed = false;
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

  /** Settles every request that is not waived. `trivial` is one that any emulator should survive. Calls must not overlap. */
  async ask(requests: readonly Request[], trivial: () => Ping): Promise<void> {
    let next = 0;
    if (this.ping === undefined && requests.length > 0) {
      await this.askAlone(requests[next++], trivial);
      await sleep(SETTLE_MS);
    }
    while (next < requests.length) {
      if (this.wary > 0 || requests[next].waived()) {
        if (await this.askAlone(requests[next++], trivial)) this.wary--;
        continue;
      }
      const from = next;
      const { answered, failure } = await this.exchange(requests.slice(from));
      const wasPatient = !this.hasHung;
      next += answered;
      if (!failure) break;
      const suspect = next;
      const { ending } = this.connect();
      await this.disconnect();
      // Answers that it had not yet flushed are lost, so the guilty case may come later.
      const askedAgain = performance.now();
      let innocent = true;
      while (innocent && next < requests.length) innocent = await this.askAlone(requests[next++], trivial);
      // A death that no case repeats is still a death, and the first case without an answer is the one that met it.
      if (failure === 'crash' && (innocent || (next - 1 > suspect && (await this.survives(requests[next - 1])))))
        requests[suspect].fail('crash', ending);
      // A hang that no later case explains may be an earlier answer left out, which shifted all after it.
      if (innocent && failure === 'timeout') {
        // A command that is slow, and flushes seldom, takes as long again. On a busy machine, so does one at a time.
        const wasSlow =
          isLong(performance.now() - askedAgain - 1000 * this.restartSeconds) &&
          isLong(await this.millisecondsFor(requests.slice(suspect)));
        for (const request of requests.slice(from, from + answered)) await this.askAlone(request, trivial);
        if (wasPatient && !wasSlow) requests[suspect].fail('timeout', undefined);
      }
      // Guilty cases come in runs, and one at a time each costs one restart and not two.
      while (!innocent && next < requests.length) innocent = await this.askAlone(requests[next++], trivial);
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

  private send(requests: readonly Ping[]): Connection {
    const connection = this.connect();
    const questions = requests.map(({ question }) => question);
    connection.send(this.wire.pack(questions, this.hasFailed), requests.length);
    return connection;
  }

  private secondsFor({ steps }: Ping, connection: Connection): number {
    if (!connection.started) return scaledTimeout(START_SECONDS);
    const hasty = Math.min(ANSWER_SECONDS, Math.max(HASTY_SECONDS, this.restartSeconds));
    return scaledTimeout(this.hasHung ? hasty : ANSWER_SECONDS) + steps / STEPS_PER_SECOND;
  }

  /** Sends the requests all at once. */
  private async exchange(requests: readonly Request[]): Promise<{ answered: number; failure?: Failure }> {
    this.checkSurplus();
    const connection = this.send(requests);
    // It may work through many before it flushes.
    const longest = requests.reduce((a, b) => (b.steps > a.steps ? b : a));
    let answered = 0;
    while (answered < requests.length) {
      const failure = await connection.answered(this.secondsFor(longest, connection));
      if (failure) return { answered, failure };
      for (const answer of connection.take()) this.accept(requests[answered++], answer);
    }
    return { answered };
  }

  /** Settles one request with no other under way. Returns whether the command answered it. */
  private async askAlone(request: Request, trivial: () => Ping): Promise<boolean> {
    if (request.waived()) return false;
    const stumbled = this.connection ? undefined : await this.restart();
    if (stumbled) {
      request.fail('crash', stumbled);
      return false;
    }
    const { failure } = await this.exchange([request]);
    if (!failure) return true;
    const connection = this.connect();
    const other = failure === 'timeout' && !this.hasHung && this.ping;
    if (other && (await this.wasOnlyLate(request, other))) return true;
    const { ending } = connection;
    const silent = this.command.noAnswer(request.text(), connection);
    await this.disconnect();
    if (this.ping === undefined) {
      // A command that answers nothing at all is broken, not the case.
      if (await this.failsOn(trivial(), failure === 'timeout' ? START_SECONDS / 2 : START_SECONDS)) throw silent;
      if (failure === 'timeout') return this.askAlone(request, trivial);
    }
    this.hasHung ||= failure === 'timeout';
    if (failure === 'timeout') this.wary = WARY_REQUESTS;
    request.fail(failure, ending);
    return false;
  }

  /** Starts it again, and sees that it answers. One that dies at random gets a second try: returns how it died. */
  private async restart(): Promise<string | undefined> {
    const { ping } = this;
    if (!ping || !(await this.failsOn(ping))) return undefined;
    const { ending } = this.connect();
    if (ending !== undefined) await this.disconnect();
    if (ending !== undefined && !(await this.failsOn(ping))) return ending;
    throw this.command.noAnswer(ping.text(), this.connect());
  }

  /** Whether a request that has failed is answered when asked again. Then it does not explain an earlier death. */
  private async survives(request: Request): Promise<boolean> {
    const { failure } = await this.exchange([{ ...request, accept: () => {} }]);
    if (failure) await this.disconnect();
    return !failure;
  }

  /** How long it takes over requests that it has answered before. */
  private async millisecondsFor(requests: readonly Request[]): Promise<number> {
    const started = performance.now();
    const { failure } = await this.exchange(requests.map((request) => ({ ...request, accept: () => {} })));
    if (failure) await this.disconnect();
    return performance.now() - started;
  }

  /** Sends another request after one that met silence. A command that hangs answers neither. */
  private async wasOnlyLate(request: Request, other: Ping): Promise<boolean> {
    const connection = this.send([other]);
    const answers: Message[] = [];
    while (answers.length < 2 && !(await connection.answered(this.secondsFor(request, connection))))
      answers.push(...connection.take());
    if (answers.length === 1) throw this.command.broken('left a request out, and answered the next', request.text());
    if (answers.length === 2) this.accept(request, answers[0]);
    return answers.length === 2;
  }

  private async failsOn(ping: Ping, seconds: number = START_SECONDS): Promise<boolean> {
    const started = performance.now();
    const connection = this.send([ping]);
    if (await connection.answered(scaledTimeout(seconds))) return true;
    connection.take();
    this.restartSeconds = (performance.now() - started) / 1000;
    this.remember(ping);
    return false;
  }

  private accept(request: Request, answer: Message): void {
    try {
      request.accept(answer);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const hint = typeof answer === 'string' && !answer.startsWith('{') ? ' (logs belong on standard error)' : '';
      throw this.command.broken(`gave a bad answer: ${excerpt(error.message)}${hint}`, request.text(), answer);
    }
    this.remember(request);
  }

  /** Keeps a request of one instruction, or else the first, in a form that outlasts its batch. */
  private remember(request: Ping): void {
    if (this.ping && (this.ping.steps === 1 || request.steps !== 1)) return;
    const text = request.text();
    this.ping = { question: request.question, steps: request.steps, text: () => text };
  }

  private checkSurplus(): void {
    const surplus = this.connection?.surplus;
    if (surplus === undefined) return;
    const request = this.ping === undefined ? '(none)' : `(all answered, among them) ${this.ping.text()}`;
    const what = typeof surplus === 'string' ? 'lines' : 'answers';
    throw this.command.broken(`wrote more ${what} than it got requests`, request, surplus);
  }
}
