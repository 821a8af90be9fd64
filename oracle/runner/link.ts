import { BackendError, messageOf } from '../../corpora/text/errors.ts';
import { Child } from '../process/child.ts';
import type { States } from '../states.ts';
import { type Failure, type Platform, READY, type RunnerConnection, type Wire } from './platform.ts';

const START_SECONDS = 30;
/** The runner ends endless cases itself, so this is only for an emulator that has stopped altogether. */
const SILENCE_SECONDS = 10;

/** QEMU's own variables would change the CPU, or open a debugger port. */
export function qemuEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('QEMU_')));
}

function pipeWire({ input, output }: Child, receive: (chunk: Uint8Array) => void): Wire {
  output.on('data', receive);
  return { send: (bytes) => input.write(bytes) };
}

/** A guest runner that talks over its standard streams. */
export class Link implements RunnerConnection {
  private readonly child: Child;
  private readonly wire: Wire;
  private buffer = new Uint8Array(1 << 18);
  private filled = 0;
  private ending: string | undefined;
  private wake: () => void = () => {};

  private constructor(command: readonly string[], platform: Platform) {
    this.child = new Child(command, qemuEnvironment());
    const receive = (chunk: Uint8Array): void => this.receive(chunk);
    this.wire = platform.wire?.(this.child, receive) ?? pipeWire(this.child, receive);
    void this.child.ended.then((ending) => {
      this.ending = ending;
      this.wake();
    });
  }

  static async start(platform: Platform): Promise<Link> {
    const { command, launcher } = platform;
    if (!launcher) return Link.greet(command, platform);
    try {
      return await Link.greet([...launcher, ...command], platform);
    } catch (error) {
      const link = await Link.greet(command, platform);
      console.error(`armdiff: running ${command[0]} without seccomp, since with it ${messageOf(error)}`);
      return link;
    }
  }

  private static async greet(command: readonly string[], platform: Platform): Promise<Link> {
    const link = new Link(command, platform);
    link.wire.send(new Uint8Array(platform.hello.buffer));
    const failure = await link.until(() => link.filled >= 4, START_SECONDS);
    if (!failure && link.words()[0] === (platform.ready ?? READY)) {
      link.consume(1);
      return link;
    }
    const said = JSON.stringify(Buffer.from(link.buffer.subarray(0, Math.min(link.filled, 80))).toString('latin1'));
    const why = failure ? (link.ending ?? `no answer in ${START_SECONDS} s`) : `it wrote ${said}`;
    await link.stop();
    throw new BackendError(`the guest runner did not start: ${why}`);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  exchange(request: Int32Array, into: States, count: number): Promise<Failure | undefined> {
    this.wire.send(new Uint8Array(request.buffer, request.byteOffset, request.byteLength));
    return this.until(() => {
      this.consume(into.addRecords(this.words(), count - into.count));
      return into.count === count;
    }, SILENCE_SECONDS);
  }

  stop(): Promise<void> {
    return this.child.stop();
  }

  private until(done: () => boolean, seconds: number): Promise<Failure | undefined> {
    return new Promise((resolve) => {
      // Counted in ticks, so that time in which this process was itself busy or suspended does not count.
      let silent = 0;
      const timer = setInterval(() => ++silent > seconds && finish('timeout'), 1000);
      const finish = (failure?: Failure): void => {
        clearInterval(timer);
        this.wake = () => {};
        resolve(failure);
      };
      this.wake = () => {
        silent = 0;
        if (done()) finish();
        else if (this.ending !== undefined) finish('crash');
      };
      this.wake();
    });
  }

  private words(): Int32Array {
    return new Int32Array(this.buffer.buffer, 0, this.filled >> 2);
  }

  private consume(words: number): void {
    this.buffer.copyWithin(0, words * 4, this.filled);
    this.filled -= words * 4;
  }

  private receive(chunk: Uint8Array): void {
    if (this.filled + chunk.length > this.buffer.length) {
      const grown = new Uint8Array((this.filled + chunk.length) * 2);
      grown.set(this.buffer);
      this.buffer = grown;
    }
    this.buffer.set(chunk, this.filled);
    this.filled += chunk.length;
    this.wake();
  }
}
