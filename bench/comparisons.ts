/** The default campaign beside that of release 0.5.0. It goes by CPU time, so it holds on a busy machine too. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { ARMDIFF, allowedCores, treeMegabytes } from './campaign.ts';
import { CpuTime, SAMPLE_MS } from './cpu-time.ts';
import { goalRow, row, whole } from './print.ts';
import { withReleased } from './released.ts';

/** About a minute's worth, of which V8 spends a tenth compiling. */
const CASES = 8_000_000;

async function measure(
  name: string,
  armdiff: readonly string[],
): Promise<{ cases: number; streams: number; megabytes: number }> {
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-bench-'));
  const options = `--jobs 1 --seed 1 --cases ${CASES} --json --out run`.split(' ');
  const subprocess = execa('taskset', ['-c', `${allowedCores()[0]}`, ...armdiff, 'fuzz', ...options], { cwd: folder });
  const { pid = 0 } = subprocess;
  const spent = new CpuTime(pid);
  let megabytes = 0;
  const timer = setInterval(() => {
    spent.read();
    megabytes = Math.max(megabytes, treeMegabytes(pid));
  }, SAMPLE_MS);
  // A campaign that fails leaves its findings behind.
  const summary = JSON.parse((await subprocess.finally(() => clearInterval(timer))).stdout);
  rmSync(folder, { recursive: true });
  const seconds = spent.total;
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
