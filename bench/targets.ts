import { join } from 'node:path';
import { execa } from 'execa';
import { moduleArguments, packageFile } from '../corpora/package.ts';
import { type CampaignFigures, measureCampaign, measureInTurns } from './campaign.ts';
import { campaignRow, goalRow, row } from './print.ts';
import { withReleased } from './released.ts';

const SECONDS = 20;
/** Where the first ten seconds go on shrinking each finding, or known divergence, for the first time. */
const LONG_SECONDS = 60;
/** An error in shrinking ends a whole campaign of 0.1.0 on mGBA, so the two are compared where nothing differs. */
const FAULTLESS = ['--only', '^(AND|ORR|EOR|BIC|MVN)_'];
const ONE_JOB = ['--jobs', '1', '--seed', '1'];

async function oneJob(name: string, options: string[], seconds: number = SECONDS): Promise<CampaignFigures> {
  const figures = await measureCampaign({ seconds }, ...ONE_JOB, ...options);
  campaignRow(name, figures);
  return figures;
}

async function showMgba(released: readonly string[], folder: string): Promise<void> {
  const program = join(folder, 'mgba-adapter');
  const build = ['-O2', '-I', packageFile('include'), '-o', program, packageFile('examples/mgba/adapter.c'), '-lmgba'];
  if ((await execa('cc', build, { reject: false })).failed)
    return row('mGBA', 'not measured: it needs a C compiler and libmgba-dev');
  const on = (path: string): string[] => ['--cpu', 'armv4t', '--target', `cmd:${JSON.stringify(path)}`];
  const whole = await oneJob('mGBA through armdiff.h', on(program), LONG_SECONDS);
  goalRow('cases', whole.cases, 40_000, 'a second');
  const old = process.env.ARMDIFF_BENCH_OLD_MGBA;
  if (!old)
    return row('mGBA by lines, 0.1.0', 'not measured: set ARMDIFF_BENCH_OLD_MGBA to the full path of such an adapter');
  const [[before], [now]] = await measureInTurns(
    [[{ seconds: SECONDS, armdiff: released }, ...ONE_JOB, ...on(old), ...FAULTLESS]],
    [[{ seconds: SECONDS }, ...ONE_JOB, ...on(program), ...FAULTLESS]],
  );
  campaignRow('nothing to shrink: by lines, 0.1.0', before);
  campaignRow('nothing to shrink: through armdiff.h', now);
  goalRow('cases', now.cases / before.cases, 4, 'times');
}

/** What users' emulators get: mGBA through the C header, and a `module:` adapter that costs next to nothing. */
export async function showAdapters(): Promise<void> {
  await withReleased(showMgba);
  const target = `module:${moduleArguments('bench/idle-adapter').at(-1)}`;
  const idle = await oneJob('module: adapter that does little', ['--target', target, '--only', '^(NOP|PLD|PLI)_']);
  goalRow('cases', idle.cases, 40_000, 'a second');
}

/** With a job on each core, as by default. */
export async function showMicrocontrollers(): Promise<void> {
  for (const cpu of ['cortex-m7', 'cortex-m33', 'cortex-m55']) {
    for (const privileged of [[], ['--privileged']]) {
      const name = [cpu, ...privileged].join(' ');
      const options = ['--cpu', cpu, ...privileged];
      if (privileged.length > 0) await oneJob(`${name}, one job`, options);
      const figures = await measureCampaign(
        { seconds: privileged.length > 0 ? LONG_SECONDS : SECONDS },
        '--seed',
        '1',
        ...options,
      );
      campaignRow(name, figures);
      goalRow('cases', figures.cases, 20_000, 'a second');
      goalRow('skipped', 100 * figures.skippedShare, 3, '%', true);
    }
  }
}
