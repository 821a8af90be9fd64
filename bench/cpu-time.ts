import { readFileSync } from 'node:fs';
import { childrenOf } from './children.ts';

const TICKS_A_SECOND = 100;
export const SAMPLE_MS = 100;

/**
 * The CPU time of a process and all below it, in seconds. Backends come and go, and the time of one that is killed with
 * its parent is added to no one's. So each keeps its last reading.
 */
export class CpuTime {
  /** Without its children's. */
  own = 0;
  /** That of the children which it has waited for. */
  private reaped = 0;
  private readonly pid: number;
  private readonly all = new Map<number, CpuTime>();
  private living: readonly number[] = [];

  constructor(pid: number) {
    this.pid = pid;
  }

  get children(): number {
    let [living, ended] = [0, 0];
    for (const [pid, { total }] of this.all) {
      if (this.living.includes(pid)) living += total;
      else ended += total;
    }
    return living + Math.max(ended, this.reaped);
  }

  get total(): number {
    return this.own + this.children;
  }

  read(): void {
    try {
      const fields = readFileSync(`/proc/${this.pid}/stat`, 'utf8')
        .replace(/^.*\) /s, '')
        .split(' ');
      const [user, system, reapedUser, reapedSystem] = fields
        .slice(11, 15)
        .map((ticks) => Number(ticks) / TICKS_A_SECOND);
      this.living = childrenOf(this.pid);
      [this.own, this.reaped] = [user + system, reapedUser + reapedSystem];
    } catch {
      // It has ended.
      return;
    }
    for (const pid of this.living) {
      const child = this.all.get(pid) ?? new CpuTime(pid);
      this.all.set(pid, child);
      child.read();
    }
  }
}
