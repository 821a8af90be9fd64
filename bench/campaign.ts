import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { moduleArguments } from '../corpora/package.ts';
import { residentMegabytes } from '../oracle/process/memory-use.ts';
import { childrenOf } from './children.ts';
import { inTurns, type Turns } from './turns.ts';

export const ARMDIFF: readonly string[] = [process.execPath, ...moduleArguments('harness/cli/main')];

export interface CampaignFigures {
  /** Each a second, over the whole campaign. */
  readonly cases: number;
  readonly streams: number;
  readonly instructions: number;
  readonly words: number;
  /** Resident megabytes of armdiff and all its children, once a second. */
  readonly memory: readonly number[];
  /** The most that one job took, with its backends. */
  readonly largestJob: number;
  readonly skippedShare: number;
  readonly newFindings: number;
  readonly seed: number;
  readonly encodings: { readonly total: number; readonly executed: number };
}

export function treeMegabytes(pid: number): number {
  try {
    return childrenOf(pid).reduce((total, child) => total + treeMegabytes(child), residentMegabytes(pid));
  } catch {
    return 0;
  }
}

/** The megabytes of each job: the campaign's own process is the first, and each worker process another. */
function jobMegabytes(pid: number): number[] {
  try {
    const isWorker = (child: number): boolean => readFileSync(`/proc/${child}/cmdline`, 'utf8').includes('worker-main');
    const workers = childrenOf(pid).filter(isWorker).map(treeMegabytes);
    return [workers.reduce((rest, worker) => rest - worker, treeMegabytes(pid)), ...workers];
  } catch {
    return [];
  }
}

/** The cores that this process may use. */
export function allowedCores(): number[] {
  const list = /Cpus_allowed_list:\s+(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '0';
  return list.split(',').flatMap((span) => {
    const [first, last = first] = span.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
}

export interface Setup {
  readonly seconds: number;
  /** The one core that armdiff and its backends share. */
  readonly core?: number;
  /** The command, where it is not this build's. */
  readonly armdiff?: readonly string[];
  /** Where it has only every other turn. `seconds` and the figures count its own time. */
  readonly sharing?: { readonly turns: Turns; readonly side: number };
}

/** Runs `armdiff fuzz` as a user would. */
export async function measureCampaign(
  { seconds, core, armdiff = ARMDIFF, sharing }: Setup,
  ...options: string[]
): Promise<CampaignFigures> {
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-bench-'));
  const [file, ...args] = [...(core === undefined ? [] : ['taskset', '-c', `${core}`]), ...armdiff, 'fuzz', ...options];
  const share = sharing ? 0.5 : 1;
  const subprocess = execa(file, [...args, '--time', `${seconds / share}s`, '--json', '--out', folder], {
    cwd: folder,
    reject: false,
  });
  const { pid } = subprocess;
  if (pid !== undefined) sharing?.turns.join(sharing.side, pid);
  const memory: number[] = [];
  let largestJob = 0;
  const timer = setInterval(() => {
    const jobs = jobMegabytes(pid ?? 0);
    memory.push(jobs.reduce((total, job) => total + job, 0));
    largestJob = Math.max(largestJob, ...jobs);
  }, 1000);
  const { exitCode, stdout, stderr } = await subprocess;
  clearInterval(timer);
  if (pid !== undefined) sharing?.turns.leave(sharing.side, pid);
  if (exitCode === 1) console.error(`new findings are in ${folder}`);
  else rmSync(folder, { recursive: true });
  if (exitCode !== 0 && exitCode !== 1) throw new Error(`armdiff fuzz ${options.join(' ')} failed: ${stderr}`);
  const summary = JSON.parse(stdout);
  const spent = summary.seconds * share;
  return {
    cases: summary.cases / spent,
    streams: summary.streams / spent,
    instructions: summary.instructions / spent,
    words: summary.words / spent,
    memory,
    largestJob,
    skippedShare: summary.skipped / (summary.cases + summary.skipped),
    seed: summary.seed,
    encodings: summary.encodings,
    newFindings: summary.findings.filter(({ known }: { known: boolean }) => !known).length,
  };
}

export type Contender = readonly [setup: Setup, ...options: string[]];

/** Two sets of campaigns that are to be compared, run in turns. Those of one set run together. */
export function measureInTurns(...sides: [readonly Contender[], readonly Contender[]]): Promise<CampaignFigures[][]> {
  const measure = (turns: Turns, side: number): Promise<CampaignFigures[]> =>
    Promise.all(
      sides[side].map(([setup, ...options]) => measureCampaign({ ...setup, sharing: { turns, side } }, ...options)),
    );
  return inTurns(2, (turns) => Promise.all([measure(turns, 0), measure(turns, 1)]));
}
