/** The default campaign beside that of release 0.5.0. It goes by CPU time, so it holds on a busy machine too. */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { ARMDIFF, allowedCores, treeMegabytes } from './campaign.ts';
import { childrenOf } from './children.ts';
import { goalRow, row, whole } from './print.ts';
import { withReleased } from './released.ts';

/** About a minute's worth, of which V8 spends a tenth compiling. */
const CASES = 8_000_000;
const TICKS_A_SECOND = 100;
const SAMPLE_MS = 100;

/** Notes the CPU time so far of a process and all below it. Backends come and go, so each keeps its last reading. */
function noteTicks(pid: number, ticks: Map<number, number>): void {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [user, system] = stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .slice(11, 13);
    ticks.set(pid, Number(user) + Number(system));
    for (const child of childrenOf(pid)) noteTicks(child, ticks);
  } catch {
    // It has ended.
  }
}

async function measure(
  name: string,
  armdiff: readonly string[],
): Promise<{ cases: number; streams: number; megabytes: number }> {
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-bench-'));
  const options = `--jobs 1 --seed 1 --cases ${CASES} --json --out run`.split(' ');
  const subprocess = execa('taskset', ['-c', `${allowedCores()[0]}`, ...armdiff, 'fuzz', ...options], { cwd: folder });
  const { pid = 0 } = subprocess;
  const ticks = new Map<number, number>();
  let megabytes = 0;
  const timer = setInterval(() => {
    noteTicks(pid, ticks);
    megabytes = Math.max(megabytes, treeMegabytes(pid));
  }, SAMPLE_MS);
  // A campaign that fails leaves its findings behind.
  const summary = JSON.parse((await subprocess.finally(() => clearInterval(timer))).stdout);
  rmSync(folder, { recursive: true });
  const seconds = [...ticks.values()].reduce((sum, each) => sum + each) / TICKS_A_SECOND;
  const rates = ['cases', 'streams', 'instructions'].map((key) => `${whole(summary[key] / seconds)} ${key}`);
  row(name, `${rates.join(', ')} a second of CPU time; ${whole(megabytes)} MB`);
  return { cases: summary.cases / seconds, streams: summary.streams / seconds, megabytes };
}

/** The two share one core, so that both meet the same load. */
export function showComparisons(): Promise<void> {
  return withReleased(async (released) => {
    const [before, now] = await Promise.all([
      measure('default campaign, 0.5.0', released),
      measure('default campaign', ARMDIFF),
    ]);
    goalRow('cases', now.cases / before.cases, 1.4, 'times');
    row('  streams', `${(now.streams / before.streams).toFixed(2)} times`);
    goalRow('the job with its oracle', now.megabytes, 400, 'MB', true);
  }, '0.5.0');
}
