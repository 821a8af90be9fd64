/** From a command line to a campaign that is ready to run, new or resumed. */

import { join } from 'node:path';
import type { Campaign, Limit } from '../../corpora/campaign/campaign.ts';
import { checkVacant, freshFolder, RunDirectory, readCampaign } from '../../corpora/campaign/directory.ts';
import type { BackendInfo } from '../../corpora/campaign/finding.ts';
import { secondsLeft } from '../../corpora/campaign/share.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { printable } from '../../reports/escape.ts';
import { type Baseline, readBaseline } from '../campaign/baseline.ts';
import { type Crew, localCrew, versionMismatch } from '../campaign/crew.ts';
import { Deadline } from '../campaign/deadline.ts';
import type { Assignment } from '../campaign/job/pool.ts';
import { prepareResume, type Wishes } from '../campaign/resume.ts';
import { loadKnown } from '../excuse/load.ts';
import type { CampaignOptions } from './campaign-options.ts';
import { backendNames } from './options.ts';
import type { Progress } from './progress.ts';

const QUEUE_PATIENCE = { least: 10, most: 300 };

export interface Prepared {
  readonly campaign: Campaign;
  readonly directory: RunDirectory;
  readonly crew: Crew;
  readonly deadline: Deadline;
  /** Whether any accepted entry has pins. */
  readonly hasPins: boolean;
  /** Where its findings are still to be replayed. */
  readonly baseline: Baseline | undefined;
}

function withPrevious({ backends, previous }: Campaign): BackendInfo[] {
  return previous ? [...backends, previous] : backends;
}

function defaultPath({ settings, shard }: Campaign): string {
  const stamp = new Date().toISOString().replace(/[-:]|\..*/g, '');
  return freshFolder(join('armdiff-runs', `${stamp}-${settings.seed}${shard ? `-shard-${shard.index}` : ''}`));
}

/** It holds the directory and the crew until it is closed. */
export class Preparation {
  private readonly options: CampaignOptions;
  private readonly wishes: Wishes;
  private readonly progress: Progress;
  private directory: RunDirectory | undefined;
  private crew: Crew | undefined;
  private deadline = new Deadline();

  constructor(options: CampaignOptions, wishes: Wishes, progress: Progress) {
    this.options = options;
    this.wishes = wishes;
    this.progress = progress;
  }

  async start(usual: Limit): Promise<Prepared> {
    const { options, wishes } = this;
    if (wishes.shard && wishes.settings.seed === undefined) {
      throw new InputError('--shard needs --seed, and the same one in every shard');
    }
    if (options.out !== undefined) checkVacant(options.out);
    const baseline = options.baseline && readBaseline(options.baseline);
    const limit = wishes.limit ?? usual;
    const { begun: campaign, ...hired } = await this.hire(
      { backends: backendNames(options), previous: options.previous, known: loadKnown(options.known) },
      wishes.settings,
      limit.seconds,
    );
    campaign.limit = { ...limit, batches: usual.batches ?? campaign.limit.batches };
    campaign.shard = wishes.shard;
    campaign.knownFiles = wishes.known;
    campaign.noKnown = wishes.noKnown;
    campaign.baseline = wishes.baseline;
    campaign.baselineTotals = baseline?.totals;
    this.directory = RunDirectory.create(options.out ?? defaultPath(campaign), campaign);
    return { ...hired, campaign, baseline, directory: this.directory };
  }

  async resume(path: string): Promise<Prepared> {
    this.directory = RunDirectory.reopen(path);
    const campaign = readCampaign(path);
    prepareResume(campaign, path, this.wishes);
    const baseline = campaign.baseline && !campaign.fixed ? readBaseline(campaign.baseline) : undefined;
    const names = campaign.backends.map(({ name }) => name);
    const { begun, ...hired } = await this.hire(
      {
        backends: names,
        previous: campaign.previous?.name,
        known: loadKnown(!campaign.noKnown && campaign.knownFiles),
      },
      campaign.settings,
      secondsLeft(campaign),
    );
    const mismatch = versionMismatch(withPrevious(campaign), withPrevious(begun));
    if (mismatch) throw new InputError(`${path} cannot be resumed: ${mismatch}`);
    return { ...hired, campaign, baseline, directory: this.directory };
  }

  async close(): Promise<void> {
    this.directory?.close();
    if (this.crew) await this.deadline.cap(this.crew.close());
  }

  private async hire(
    assignment: Assignment,
    settings: Wishes['settings'],
    seconds: number | undefined,
  ): Promise<Pick<Prepared, 'crew' | 'deadline' | 'hasPins'> & { begun: Campaign }> {
    const { queue, queueTimeout, jobs } = this.options;
    const { backends, known } = assignment;
    const hasPins = known.some(({ pins }) => pins);
    if (queue === undefined) {
      const deadline = new Deadline(seconds);
      this.deadline = deadline;
      const what = `${backends.filter((name) => name !== 'core').join(' or ') || 'core'} did not start`;
      this.crew = await deadline.bound(localCrew(assignment, jobs), what);
      return { crew: this.crew, deadline, hasPins, begun: await deadline.bound(this.crew.begin(settings), what) };
    }
    const { least, most } = QUEUE_PATIENCE;
    const patience = queueTimeout ?? Math.min(most, Math.max(least, seconds ?? most));
    const { Coordinator } = await import('../campaign/queue/coordinator.ts');
    this.crew = await Coordinator.open(queue, assignment, patience, (text) => this.progress.say(printable(text)));
    // The wait for a first worker has its own limit.
    const begun = await this.crew.begin(settings);
    return { crew: this.crew, deadline: new Deadline(seconds), hasPins, begun };
  }
}
