import type { Readable, Writable } from 'node:stream';
import { execa } from 'execa';
import { adoptGroup, HAS_PROCESS_GROUPS } from './reaper.ts';

const ERROR_TAIL = 2000;

// Node lets a write beyond the limit on file sizes fail with EFBIG, but execa's clean-up makes the signal fatal again.
if (HAS_PROCESS_GROUPS) process.on('SIGXFSZ', () => {});

export interface ChildOptions {
  /** It answers on descriptor 3, and its standard output counts as standard error. */
  readonly sideChannel?: boolean;
  /** Told of all that it writes to standard error. */
  readonly onLog?: (chunk: Buffer) => void;
}

/** A process that a backend talks to over its standard streams. Neither it nor its children outlive this one. */
export class Child {
  readonly input: Writable;
  readonly output: Readable;
  readonly pid: number | undefined;
  /** Settles when it has ended, with how it did and the last it wrote to standard error. */
  readonly ended: Promise<string>;
  private readonly kill: () => void;

  constructor([file, ...args]: readonly string[], env: NodeJS.ProcessEnv = process.env, options: ChildOptions = {}) {
    const subprocess = execa(file, args, {
      buffer: false,
      reject: false,
      env,
      extendEnv: false,
      detached: HAS_PROCESS_GROUPS,
      stdio: ['pipe', 'pipe', 'pipe', options.sideChannel ? 'pipe' : 'ignore'],
    });
    const { pid, stdin, stdout, stderr, stdio } = subprocess;
    let tail = '';
    for (const log of options.sideChannel ? [stdout, stderr] : [stderr]) {
      log.on('data', (chunk: Buffer) => {
        tail = (tail + chunk).slice(-ERROR_TAIL);
        options.onLog?.(chunk);
      });
    }
    // A write to a dead child fails; `ended` is what reports that.
    stdin.on('error', () => {});
    this.input = stdin;
    this.output = (options.sideChannel && (stdio[3] as Readable | null)) || stdout;
    this.pid = pid;
    this.kill = HAS_PROCESS_GROUPS && pid !== undefined ? adoptGroup(pid) : () => subprocess.kill('SIGKILL');
    // What it leaves behind would hold the pipes open.
    subprocess.once('exit', this.kill);
    this.ended = subprocess.then(({ exitCode, signal, code }) => {
      const how = signal
        ? `was ended by ${signal}`
        : exitCode === undefined
          ? `could not start (${code})`
          : `exited with status ${exitCode}`;
      return `${file} ${how}${tail.trim() ? `: ${tail.trim()}` : ''}`;
    });
  }

  async stop(): Promise<void> {
    this.kill();
    // A grandchild that left the process group may hold the pipes open.
    this.output.destroy();
    await this.ended;
  }
}
