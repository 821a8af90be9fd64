/** What a backlog of old faults costs. Time is that of the CPU, with one job on one core. */

import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { type Cause, causesOf } from '../corpora/campaign/cause/cause.ts';
import { readCampaign } from '../corpora/campaign/directory.ts';
import { packageFile } from '../corpora/package.ts';
import { ARMDIFF, allowedCores, type Setup } from './campaign.ts';
import { CpuTime, SAMPLE_MS } from './cpu-time.ts';
import { goalRow, row, whole } from './print.ts';
import { inTurns } from './turns.ts';

const SECONDS = 30;
/** Replaying pins and compiling take a fifth of the shorter time, and next to none of a night. */
const LONGER = 90;
/** Replaying pins and compiling take a quarter of armdiff's time in the first minute, and next to none of a night. */
const DYNARMIC = { early: 60, late: 300 };
const FIRST = { early: 15, late: 120 };

interface Measured {
  /** CPU seconds. */
  readonly own: number;
  readonly children: number;
  readonly path: string;
  readonly rate: number;
  /** By id, the CPU seconds after which each finding was there. */
  readonly foundAfter: ReadonlyMap<string, number>;
  /** By whole seconds of CPU time, the emulator's percentage of them. */
  readonly shareAfter: readonly number[];
}

/** Interrupts a campaign once it and its backends have had so many seconds. Its start is part of them. */
async function campaignFor(folder: string, { seconds, sharing }: Setup, ...options: string[]): Promise<Measured> {
  const path = join(mkdtempSync(join(folder, 'run-')), 'out');
  const [file, ...args] = [...ARMDIFF, 'fuzz', '--jobs', '1', '--oracle', 'core', '--time', '2h', '--out', path];
  const subprocess = execa('taskset', ['-c', String(allowedCores()[0]), file, ...args, ...options], {
    cwd: folder,
    reject: false,
  });
  const { pid = 0 } = subprocess;
  sharing?.turns.join(sharing.side, pid);
  const foundAfter = new Map<string, number>();
  const shareAfter: number[] = [];
  const spent = new CpuTime(pid);
  let isOver = false;
  const timer = setInterval(() => {
    spent.read();
    while (shareAfter.length <= spent.total) shareAfter.push((100 * spent.children) / spent.total);
    const findings = join(path, 'findings');
    for (const name of !isOver && existsSync(findings) ? readdirSync(findings) : []) {
      const id = name.replace(/\.\w+$/, '');
      if (!foundAfter.has(id)) foundAfter.set(id, spent.total);
    }
    if (!isOver && spent.total >= seconds) isOver = subprocess.kill('SIGINT');
  }, SAMPLE_MS);
  const { stderr } = await subprocess;
  clearInterval(timer);
  sharing?.turns.leave(sharing.side, pid);
  if (!isOver) throw new Error(`armdiff fuzz ${options.join(' ')} failed: ${stderr}`);
  const { own, children, total } = spent;
  return { own, children, path, foundAfter, shareAfter, rate: readCampaign(path).totals.cases / total };
}

/** Runs in `folder`, so that later campaigns there have the entries. */
async function acceptAll(folder: string, { path }: Measured): Promise<void> {
  const [file, ...args] = [...ARMDIFF, 'corpus'];
  await execa(file, [...args, 'pin', path], { cwd: folder });
  await execa(file, [...args, 'accept', '--all', '--run', path], { cwd: folder });
}

function rateRow(name: string, { rate, own, children }: Measured): void {
  row(name, `${whole(rate)} cases/s; ${whole((100 * children) / (own + children))}% of the CPU is the emulator's`);
}

async function showMgba(folder: string, target: string): Promise<void> {
  const cpu = ['--cpu', 'arm7tdmi'];
  const first = await campaignFor(folder, { seconds: SECONDS }, ...cpu, '--target', target, '--seed', '1');
  rateRow('mGBA, first campaign', first);
  await acceptAll(folder, first);
  const sides = [
    ['--no-known', '--target', 'core'],
    ['--target', target],
    ['--no-known', '--target', target, '--previous', target],
  ];
  for (const seconds of [SECONDS, LONGER]) {
    const [core, ...others] = await inTurns(sides.length, (turns) =>
      Promise.all(
        sides.map((options, side) =>
          campaignFor(folder, { seconds, sharing: { turns, side } }, ...cpu, '--seed', '2', ...options),
        ),
      ),
    );
    row(`the core as arm7tdmi, ${seconds} s`, `${whole(core.rate)} cases/s`);
    for (const [i, name] of ['mGBA, backlog accepted', 'mGBA, --previous'].entries()) {
      rateRow(name, others[i]);
      goalRow('rate', others[i].rate / core.rate, 0.5, "of the core's");
    }
  }
}

async function showDynarmic(folder: string, target: string): Promise<void> {
  const first = await campaignFor(folder, { seconds: FIRST.late }, '--target', target, '--seed', '1');
  rateRow('dynarmic, first campaign', first);
  const causes = causesOf(readCampaign(first.path).findings).filter(({ known }) => !known);
  const foundAfter = ({ findings }: Cause): number =>
    Math.min(...findings.map(({ id }) => first.foundAfter.get(id) ?? FIRST.late));
  const late = causes.filter((cause) => foundAfter(cause) > FIRST.early);
  const times = causes.map(foundAfter).sort((a, b) => a - b);
  row(`  ${causes.length} causes; after ${FIRST.early} s it lacked`, late.map(({ id }) => id).join(', ') || 'none');
  goalRow(`causes after ${FIRST.early} s`, 1 - late.length / causes.length, 0.9, 'of them');
  row('  nine in ten of them after', `${times[Math.ceil(0.9 * times.length) - 1].toFixed(1)} s`);
  await acceptAll(folder, first);
  const accepted = await campaignFor(folder, { seconds: DYNARMIC.late }, '--target', target, '--seed', '2');
  rateRow('dynarmic, backlog accepted', accepted);
  row(`  its share of the first ${DYNARMIC.early} s`, `${whole(accepted.shareAfter[DYNARMIC.early])}%`);
  goalRow(`its share of ${DYNARMIC.late} s`, accepted.shareAfter[DYNARMIC.late], 75, '%');
}

const EMULATORS = {
  mgba: { build: ['cc', 'examples/mgba/adapter.c'], show: showMgba },
  dynarmic: { build: ['c++', 'examples/dynarmic/adapter.cpp', '-std=c++20'], show: showDynarmic },
};

/** With ARMDIFF_BENCH_KEEP set, the runs stay. */
export async function showBacklog(name: keyof typeof EMULATORS): Promise<void> {
  const { build, show } = EMULATORS[name];
  const [compiler, source, ...flags] = build;
  const folder = mkdtempSync(join(tmpdir(), 'armdiff-bench-'));
  const program = join(folder, name);
  const args = [...flags, '-O2', '-I', packageFile('include'), '-o', program, packageFile(source), `-l${name}`];
  try {
    if ((await execa(compiler, args, { reject: false })).failed)
      row(name, `not measured: it needs ${compiler} and lib${name}-dev`);
    else await show(folder, `cmd:${JSON.stringify(program)}`);
  } finally {
    if (process.env.ARMDIFF_BENCH_KEEP) row('the runs are in', folder);
    else rmSync(folder, { recursive: true });
  }
}
