/** From a command line to a campaign that is ready to run, new or resumed. */

import { join } from 'node:path';
import type { Campaign, Limit } from '../../corpora/campaign/campaign.ts';
import { checkVacant, freshFolder, RunDirectory, readCampaign } from '../../corpora/campaign/directory.ts';
import type { BackendInfo } from '../../corpora/campaign/finding.ts';
import { secondsLeft } from '../../corpora/campaign/shards.ts';
import { BackendError, InputError } from '../../corpora/text/errors.ts';
import { DEFAULT_ORACLE } from '../../oracle/open.ts';
import { MissingTool } from '../../oracle/tools/tools.ts';
import { printable } from '../../reports/escape.ts';
import { oftenWrongIn } from '../campaign/alone.ts';
import { type Baseline, readBaseline } from '../campaign/baseline.ts';
import { Deadline } from '../campaign/deadline.ts';
import type { BackendSetup } from '../campaign/job/worker-process.ts';
import { prepareResume, type RequestedRun } from '../campaign/resume.ts';
import { localWorkerPool, versionMismatch, type WorkerPool } from '../campaign/worker-pool.ts';
import { loadKnown } from '../excuse/load.ts';
import type { CampaignOptions } from './campaign-options.ts';
import { backendNames } from './options.ts';
import type { Progress } from './progress.ts';

const QUEUE_PATIENCE = { least: 10, most: 300 };

export interface Prepared {
  readonly campaign: Campaign;
  readonly directory: RunDirectory;
  readonly workerPool: WorkerPool;
  readonly deadline: Deadline;
  /** Whether any accepted entry has pins. */
  readonly hasPins: boolean;
  /** Where its findings are still to be replayed. */
  readonly baseline: Baseline | undefined;
}

type Started = Pick<Prepared, 'workerPool' | 'deadline' | 'hasPins'> & { begun: Campaign };

function withPrevious({ backends, previous }: Campaign): BackendInfo[] {
  return previous ? [...backends, previous] : backends;
}

function defaultPath({ settings, shard }: Campaign): string {
  const stamp = new Date().toISOString().replace(/[-:]|\..*/g, '');
  return freshFolder(join('armdiff-runs', `${stamp}-${settings.seed}${shard ? `-shard-${shard.index}` : ''}`));
}

/** It holds the directory and the worker pool until it is closed. */
export class Preparation {
  private readonly options: CampaignOptions;
  private readonly requested: RequestedRun;
  private readonly progress: Progress;
  private directory: RunDirectory | undefined;
  private workerPool: WorkerPool | undefined;
  private deadline = new Deadline();

  constructor(options: CampaignOptions, requested: RequestedRun, progress: Progress) {
    this.options = options;
    this.requested = requested;
    this.progress = progress;
  }

  async start(usual: Limit): Promise<Prepared> {
    const { options, requested } = this;
    if (requested.shard && requested.settings.seed === undefined) {
      throw new InputError('--shard needs --seed, and the same one in every shard');
    }
    if (options.out !== undefined) checkVacant(options.out);
    const baseline = options.baseline && readBaseline(options.baseline);
    const alone = baseline?.pins && oftenWrongIn(baseline.pins.flatMap(({ entries }) => entries));
    const limit = requested.limit ?? usual;
    const { begun: campaign, ...started } = await this.startWithOracle(
      { backends: backendNames(options), previous: options.previous, known: loadKnown(options.known) },
      { ...requested.settings, ...(alone && { alone }) },
      limit.seconds,
    );
    campaign.limit = { ...limit, batches: usual.batches ?? campaign.limit.batches };
    campaign.shard = requested.shard;
    campaign.knownFiles = requested.known;
    campaign.noKnown = requested.noKnown;
    campaign.baseline = requested.baseline;
    campaign.baselineTotals = baseline?.totals;
    this.directory = RunDirectory.create(options.out ?? defaultPath(campaign), campaign);
    return { ...started, campaign, baseline, directory: this.directory };
  }

  async resume(path: string): Promise<Prepared> {
    this.directory = RunDirectory.reopen(path);
    const campaign = readCampaign(path);
    prepareResume(campaign, path, this.requested);
    const baseline = campaign.baseline && !campaign.fixed ? readBaseline(campaign.baseline) : undefined;
    const names = campaign.backends.map(({ name }) => name);
    const { begun, ...started } = await this.startWorkers(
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
    return { ...started, campaign, baseline, directory: this.directory };
  }

  async close(): Promise<void> {
    this.directory?.close();
    if (this.workerPool) await this.deadline.cap(this.workerPool.close());
  }

  /** A campaign has one oracle from start to end, so the choice between QEMU and the core is made here. */
  private async startWithOracle(
    setup: BackendSetup,
    settings: RequestedRun['settings'],
    seconds: number | undefined,
  ): Promise<Started> {
    const [target, oracle] = setup.backends;
    const mayFallBack = oracle === DEFAULT_ORACLE;
    try {
      return await this.startWorkers(mayFallBack ? { ...setup, backends: [target, 'qemu'] } : setup, settings, seconds);
    } catch (error) {
      if (!(error instanceof MissingTool)) throw error;
      if (target === 'core' && this.options.defaulted?.includes('oracle'))
        throw new BackendError(`${error.message}\nYour own emulator, named with --target, can be tested without it.`);
      if (!mayFallBack) throw error;
      await this.workerPool?.close();
      // If it is the target that needs the tool, this fails in the same way.
      const started = await this.startWorkers({ ...setup, backends: [target, 'core'] }, settings, seconds);
      this.progress.say((await import('../../oracle/qemu/or-core.ts')).fallbackText(error));
      return started;
    }
  }

  private async startWorkers(
    setup: BackendSetup,
    settings: RequestedRun['settings'],
    seconds: number | undefined,
  ): Promise<Started> {
    const { queue, queueTimeout, jobs } = this.options;
    const { backends, known } = setup;
    const hasPins = known.some(({ pins }) => pins);
    if (queue === undefined) {
      const deadline = new Deadline(seconds);
      this.deadline = deadline;
      const what = `${backends.filter((name) => name !== 'core').join(' or ') || 'core'} did not start`;
      this.workerPool = await deadline.bound(localWorkerPool(setup, jobs), what);
      return {
        workerPool: this.workerPool,
        deadline,
        hasPins,
        begun: await deadline.bound(this.workerPool.begin(settings), what),
      };
    }
    const { least, most } = QUEUE_PATIENCE;
    const timeout = queueTimeout ?? Math.min(most, Math.max(least, seconds ?? most));
    const { Coordinator } = await import('../campaign/queue/coordinator.ts');
    this.workerPool = await Coordinator.open(queue, setup, timeout, (text) => this.progress.say(printable(text)));
    // The wait for a first worker has its own limit.
    const begun = await this.workerPool.begin(settings);
    return { workerPool: this.workerPool, deadline: new Deadline(seconds), hasPins, begun };
  }
}
