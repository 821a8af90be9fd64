import { ARMDIFF, allowedCores, type CampaignFigures, type Contender, measureInTurns } from './campaign.ts';
import { campaignRow, goalRow, row, whole } from './print.ts';
import { withReleased } from './released.ts';

/** V8 takes about ten seconds to compile what a campaign runs. */
const SECONDS = 60;
/** The same for all, so that two rows differ only in what their names say. */
const SEED = ['--seed', '1'];

type Row = readonly [name: string, options: string[], armdiff?: readonly string[]];

function pinned(core: number, options: string[] = [], armdiff = ARMDIFF): Contender {
  return [{ seconds: SECONDS, core, armdiff }, '--jobs', '1', ...SEED, ...options];
}

async function pair(...rows: [Row, Row]): Promise<CampaignFigures[]> {
  const [first, second] = rows.map(([, options, armdiff]) => pinned(allowedCores()[0], options, armdiff));
  const figures = (await measureInTurns([first], [second])).flat();
  for (const [i, [name]] of rows.entries()) campaignRow(name, figures[i]);
  return figures;
}

async function againstRelease(released: readonly string[]): Promise<void> {
  const [fewBefore, few] = await pair(
    ['--states 2, 0.1.0', ['--states', '2'], released],
    ['--states 2 --shape short', ['--states', '2', '--shape', 'short']],
  );
  goalRow('streams', few.streams / fewBefore.streams, 2.5, 'times');
}

async function oldestAgainstNewer(): Promise<void> {
  const [newer, oldest] = await pair(['armv7-a', ['--cpu', 'armv7-a']], ['armv4t', ['--cpu', 'armv4t']]);
  goalRow('cases', oldest.cases / newer.cases, 0.75, 'times');
}

async function twoJobs(): Promise<void> {
  const cores = allowedCores().slice(0, 2);
  if (cores.length < 2) return row('two jobs', 'not measured: there is only one core');
  // Cores of a shared host may not be equal or independent, and this is the most that any two jobs could get.
  const [separate, [two]] = await measureInTurns(
    cores.map((core) => pinned(core)),
    [[{ seconds: SECONDS }, '--jobs', '2', ...SEED]],
  );
  const ceiling = separate[0].cases + separate[1].cases;
  row('two separate pinned campaigns', `${separate.map(({ cases }) => whole(cases)).join(' and ')} cases/s`);
  campaignRow('--jobs 2', two);
  goalRow('cases', two.cases / ceiling, 0.9, 'times');
  goalRow('the larger job', two.largestJob, 400, 'MB', true);
}

/** Pairs of campaigns on one pinned core; then two jobs. */
export async function showSpeed(): Promise<void> {
  await withReleased(againstRelease);
  await oldestAgainstNewer();
  await twoJobs();
}
