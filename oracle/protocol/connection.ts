import { Child, type ChildOptions } from '../process/child.ts';
import { Waiter } from '../process/timeouts.ts';
import { isGreeting } from './description.ts';
import type { Awaited, Message, Reply, Splitter, Wire } from './wire.ts';

/** Time to write out a profile or coverage data after its input has ended. */
const PARTING_SECONDS = 0.5;

export type Failure = 'crash' | 'timeout';

/** One running command, as requests in and answers out. */
export class Connection {
  /** Its first line, if that is a greeting. */
  greeting: string | undefined;
  /** The first that it wrote when no request was open. */
  surplus: Message | undefined;
  /** How it ended, once it has. */
  ending: string | undefined;
  /** Whether it has written a line, and so is past starting up. */
  started = false;
  private readonly child: Child;
  private splitter: Splitter;
  private readonly waiter = new Waiter();
  private readonly answers: Reply[] = [];
  private awaited: Awaited | undefined;
  private open = 0;

  constructor(command: readonly string[], options: ChildOptions, wire: Wire) {
    this.child = new Child(command, process.env, options);
    this.splitter = this.switchTo(wire.open());
    this.child.output.on('data', (chunk: Buffer) => this.receive(chunk));
    void this.child.ended.then((ending) => {
      this.ending = ending;
      this.waiter.wake();
    });
  }

  /** What it has written of an answer that it has not ended. */
  get partial(): string {
    return this.splitter.partial;
  }

  /** Goes on with another wire. No request may be open. */
  switchTo({ opening, splitter }: ReturnType<Wire['open']>): Splitter {
    if (opening) this.child.input.write(opening);
    this.splitter = splitter;
    return splitter;
  }

  /** Writes what amounts to `count` requests. Their right answers may come as counts only if they are `awaited`. */
  send(writes: Iterable<Uint8Array>, count: number, awaited?: Awaited): void {
    this.awaited = this.open === 0 ? awaited : undefined;
    this.open += count;
    for (const bytes of writes) this.child.input.write(bytes);
  }

  /** Waits until there are answers to `take`. */
  answered(seconds: number): Promise<Failure | undefined> {
    return this.until(() => this.answers.length > 0, seconds);
  }

  take(): Reply[] {
    return this.answers.splice(0);
  }

  async until(done: () => boolean, seconds: number): Promise<Failure | undefined> {
    const inTime = await this.waiter.until(() => done() || this.ending !== undefined, seconds);
    return done() ? undefined : inTime ? 'crash' : 'timeout';
  }

  /** Ends its input, and gives it a moment to leave. */
  async close(): Promise<void> {
    this.child.input.end();
    await this.until(() => this.surplus !== undefined, PARTING_SECONDS);
    await this.stop();
  }

  stop(): Promise<void> {
    return this.child.stop();
  }

  private receive(chunk: Buffer): void {
    if (this.surplus !== undefined) return;
    const messages = this.splitter.push(chunk, this.awaited);
    for (const message of messages) {
      if (!this.started && typeof message === 'string' && isGreeting(message)) this.greeting = message;
      else if (this.open === 0 && typeof message !== 'number') this.surplus ??= message;
      else {
        this.open -= typeof message === 'number' ? message : 1;
        this.answers.push(message);
      }
      this.started = true;
    }
    if (this.open === 0) this.awaited = undefined;
    if (messages.length > 0) this.waiter.wake();
  }
}
