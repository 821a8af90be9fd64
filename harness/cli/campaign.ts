import { once } from 'node:events';
import type { Campaign, Limit, Settings, Stop } from '../../corpora/campaign/campaign.ts';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import { holdsRun } from '../../corpora/campaign/directory.ts';
import { type Finding, isNew } from '../../corpora/campaign/finding.ts';
import { isFinished, secondsLeft } from '../../corpora/campaign/shards.ts';
import { settleFindings } from '../../corpora/campaign/verdict/baseline-marks.ts';
import { summaryOf } from '../../corpora/campaign/verdict/summary.ts';
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import { printable, shellWord } from '../../reports/escape.ts';
import { progressText, summaryText } from '../../reports/summary.ts';
import { runCampaign } from '../campaign/loop.ts';
import { UNPINNED_RUN } from '../campaign/pins.ts';
import { Recorder } from '../campaign/recorder.ts';
import { type CampaignOptions, requestedOf } from './campaign-options.ts';
import { Preparation, type Prepared } from './campaign-prepare.ts';
import { heldTo, verdictOf, withJunit } from './campaign-verdict.ts';
import { interruptible } from './interrupt.ts';
import { print, printJson } from './options.ts';
import { Progress } from './progress.ts';

export { type CampaignOptions, withCampaignOptions } from './campaign-options.ts';

/** Replaying a baseline and pins may take half of the time, and this many seconds more. */
const REPLAY_SECONDS = 3;
/** Pinning takes at most so long, and leaves so much of the overtime for the reports. */
const PINNING_SECONDS = { most: 20, spare: 3 };

/** The first few show that there is something to read. The status line counts the rest. */
const CAUSES_ANNOUNCED = 3;

/** A run that cannot be pinned is still a whole run. */
async function pin(
  { campaign, workerPool, deadline }: Prepared,
  recorder: Recorder,
  signal: AbortSignal,
): Promise<void> {
  const seconds = Math.min(PINNING_SECONDS.most, deadline.left - PINNING_SECONDS.spare);
  const interrupted = once(signal, 'abort').then(() => undefined);
  const taken =
    seconds > 0 &&
    (await Promise.race([deadline.cap(workerPool.pin(campaign, seconds)), interrupted]).catch(() => undefined));
  if (taken) recorder.savePins(taken.result);
  else if (campaign.findings.some(({ known }) => !known)) campaign.notes.push(UNPINNED_RUN);
}

/** Replays the baseline and the pins, runs the batches, and pins what they found. */
async function runUntilDone(
  prepared: Prepared,
  recorder: Recorder,
  progress: Progress,
  signal: AbortSignal,
  verbose: boolean = false,
): Promise<void> {
  const { campaign, workerPool, baseline, deadline, hasPins } = prepared;
  const announced = new Set<string>();
  const isFirstOfCause = ({ id }: Finding): boolean => {
    const cause = causesOf(campaign.findings).find(({ findings }) => findings.some((each) => each.id === id));
    if (cause?.findings.some((each) => announced.has(each.id))) return false;
    announced.add(id);
    return true;
  };
  const onFinding = async (finding: Finding, fresh: boolean): Promise<void> => {
    const saved = await recorder.saveFinding(finding);
    const most = verbose ? Number.POSITIVE_INFINITY : CAUSES_ANNOUNCED;
    if (fresh && announced.size <= most && isNew(finding) && isFirstOfCause(finding))
      progress.say(announced.size <= most ? `found ${finding.id}` : 'and more, which the summary will list');
    if (!saved) progress.say(`${finding.id} could not be saved. Its case:\n${printable(JSON.stringify(finding.case))}`);
  };
  const onProgress = (): void => {
    recorder.saveRunIfDue();
    progress.show(() => progressText(campaign));
  };
  const { settings, backends, shard, limit } = campaign;
  recorder.log.info({ settings, backends, shard, limit }, campaign.done.length > 0 ? 'resume' : 'start');
  if ((baseline || (hasPins && !campaign.fixedEntries)) && !signal.aborted) {
    const seconds = limit.seconds === undefined ? undefined : Math.max(0, secondsLeft(campaign)) / 2 + REPLAY_SECONDS;
    const replayed = deadline.bound(
      workerPool.recheck(baseline?.findings ?? [], { ignore: settings.ignore, seconds, pins: baseline?.pins }),
      `${baseline ? 'the baseline was' : 'the pins were'} not replayed`,
    );
    const outcome = await Promise.race([replayed, once(signal, 'abort').then(() => undefined)]);
    if (!outcome) return;
    const { findings, fixed, notes, fixedEntries, scopes } = outcome;
    const others = campaign.findings.filter(({ id }) => !findings.some((each) => each.id === id));
    Object.assign(campaign, { findings: [...others, ...findings], fixedEntries, baselineScopes: scopes });
    if (baseline) campaign.fixed = fixed;
    campaign.notes.push(...(baseline?.notes ?? []), ...notes);
    settleFindings(campaign);
    for (const finding of findings) await onFinding(finding, true);
  }
  recorder.saveRun();
  await runCampaign(campaign, workerPool.executors, { ...limit, signal, deadline }, { onFinding, onProgress });
  if (!signal.aborted && campaign.totals.cases > 0) await pin(prepared, recorder, signal);
}

function stopOf(campaign: Campaign, failure: unknown, interrupted: AbortSignal): Stop | undefined {
  if (failure !== undefined) return { how: 'aborted', cause: messageOf(failure) };
  if (interrupted.aborted && !isFinished(campaign)) return { how: 'interrupted', cause: String(interrupted.reason) };
  return undefined;
}

async function printSummary(campaign: Campaign, path: string, { json, verbose }: CampaignOptions): Promise<void> {
  const finished = isFinished(campaign);
  const advice = `The run has not finished. To go on with it: --resume --out ${shellWord(path)}`;
  const shown =
    finished || campaign.totals.cases === 0 ? campaign : { ...campaign, notes: [...campaign.notes, advice] };
  if (json) printJson({ ...summaryOf(shown), finished: finished && !campaign.stopped, directory: path });
  else print(await summaryText(shown, path, undefined, verbose));
}

/** However the campaign ends, what it found is reported, with how it ended. */
async function conductAndReport(
  prepared: Prepared,
  options: CampaignOptions,
  progress: Progress,
  interrupted: AbortSignal,
  tell: (campaign: Campaign) => Promise<void>,
): Promise<number> {
  const { campaign, directory } = prepared;
  const recorder = new Recorder(directory, campaign);
  const signal = AbortSignal.any([interrupted, recorder.failed]);
  const failure = await runUntilDone(prepared, recorder, progress, signal, options.verbose).catch(
    (error: unknown) => error,
  );
  const judged = (): Campaign => {
    campaign.stopped = stopOf(campaign, failure ?? recorder.failed.reason, interrupted);
    return heldTo(campaign, options);
  };
  progress.clear();
  await recorder.finish(judged());
  // Writing the reports may have failed too.
  const shown = judged();
  await printSummary(shown, directory.path, options);
  await tell(shown);
  if (failure !== undefined) throw failure;
  if (recorder.failed.aborted) {
    throw new InputError(`${recorder.failed.reason.message}. Put that right, then go on with --resume.`);
  }
  return verdictOf(shown, ({ kind }) => kind === 'minimum');
}

/**
 * Runs a campaign into a run directory and prints its summary. Returns the exit status. The `usual` limit holds
 * where the command line sets none, and its `batches` hold in any case.
 */
export function campaignCommand(
  options: CampaignOptions,
  settings: Partial<Settings>,
  usual: Limit = {},
): Promise<number> {
  return withJunit(options.junit, async (tell) => {
    const { out, resume } = options;
    if (resume && out === undefined) throw new InputError('--resume needs --out, the run directory');
    const progress = new Progress();
    const goesOn = resume && out !== undefined && holdsRun(out);
    if (resume && !goesOn) progress.say(printable(`There is no run to resume in ${out}; starting a new one.`));
    const preparation = new Preparation(options, requestedOf(options, settings), progress);
    try {
      const prepared = await (goesOn ? preparation.resume(out) : preparation.start(usual));
      return await interruptible((interrupted) => conductAndReport(prepared, options, progress, interrupted, tell));
    } finally {
      await preparation.close();
    }
  });
}
