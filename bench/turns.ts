import { childrenOf } from './children.ts';

const TURN_MS = 500;

function signalTree(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
    for (const child of childrenOf(pid)) signalTree(child, signal);
  } catch {
    // It has ended.
  }
}

/**
 * Lets some sides run in turn, half a second each. A shared host's speed changes by a quarter from one minute to the
 * next, and this way all meet the same, without crowding each other's caches.
 */
export class Turns {
  private readonly sides: number[][];
  private running = 0;
  private readonly timer = setInterval(() => this.change(), TURN_MS);

  constructor(sides: number) {
    this.sides = Array.from({ length: sides }, () => []);
  }

  join(side: number, pid: number): void {
    this.sides[side].push(pid);
    if (side !== this.running) signalTree(pid, 'SIGSTOP');
  }

  leave(side: number, pid: number): void {
    this.sides[side] = this.sides[side].filter((other) => other !== pid);
  }

  end(): void {
    clearInterval(this.timer);
    for (const pid of this.sides.flat()) signalTree(pid, 'SIGCONT');
  }

  private change(): void {
    for (const pid of this.sides[this.running]) signalTree(pid, 'SIGSTOP');
    this.running = (this.running + 1) % this.sides.length;
    for (const pid of this.sides[this.running]) signalTree(pid, 'SIGCONT');
  }
}

export async function inTurns<T>(sides: number, work: (turns: Turns) => Promise<T>): Promise<T> {
  const turns = new Turns(sides);
  // A stopped process would not hear the terminal's interrupt.
  const interrupt = (): never => {
    turns.end();
    process.exit(130);
  };
  process.once('SIGINT', interrupt);
  try {
    return await work(turns);
  } finally {
    process.off('SIGINT', interrupt);
    turns.end();
  }
}
