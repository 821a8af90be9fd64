import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** Where there is no /proc a program has to be asked, so its answer is kept for this long. */
const FRESH_MS = 10_000;

const answers = new Map<number, { at: number; kilobytes: number }>();

/** What the system's own list of processes says, or 0. */
function listedKilobytes(pid: number): number {
  const [file, ...words] =
    process.platform === 'win32'
      ? ['tasklist', '/fi', `PID eq ${pid}`, '/fo', 'csv', '/nh']
      : ['ps', '-o', 'rss=', '-p', `${pid}`];
  const { stdout } = spawnSync(file, words, { encoding: 'utf8', windowsHide: true });
  // The size is the last field. Windows groups its digits as the locale does.
  return Number(stdout?.split('","').at(-1)?.replace(/\D/g, '') ?? 0);
}

/** A process's resident memory, or 0 where the system does not tell. */
export function residentMegabytes(pid: number | undefined): number {
  if (pid === undefined) return 0;
  if (process.platform !== 'linux') {
    const now = performance.now();
    for (const [other, { at }] of answers) if (now - at > FRESH_MS) answers.delete(other);
    const answer = answers.get(pid) ?? { at: now, kilobytes: listedKilobytes(pid) };
    answers.set(pid, answer);
    return answer.kilobytes / 1024;
  }
  try {
    return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) / 1024;
  } catch {
    return 0;
  }
}
