import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Settings, Shard } from '../../corpora/campaign/campaign.ts';
import { settingsIn } from '../../corpora/campaign/settings.ts';
import type { RequestedRun } from '../campaign/resume.ts';
import { type VerdictOptions, withVerdictOptions } from './campaign-verdict.ts';
import {
  type BackendSetOptions,
  backendNames,
  duration,
  previousOption,
  wholeNumber,
  withBackendSetOptions,
} from './options.ts';

const MAX_SHARDS = 4096;

export interface CampaignOptions extends BackendSetOptions, VerdictOptions {
  seed?: number;
  time?: number;
  cases?: number;
  jobs?: number;
  shard?: Shard;
  resume?: boolean;
  out?: string;
  baseline?: string[];
  queue?: string;
  queueTimeout?: number;
  /** The options that have their default, since the command line did not give them. */
  defaulted?: string[];
}

function shard(text: string): Shard {
  const [index, count] = (/^(\d+)\/(\d+)$/.exec(text)?.slice(1) ?? []).map(Number);
  if (index >= 1 && index <= count && count <= MAX_SHARDS) return { index, count };
  throw new InvalidArgumentError(`It must be I/N, such as 1/4, with I from 1 to N and N at most ${MAX_SHARDS}.`);
}

export function jobsOption(): Option {
  return new Option('--jobs <n>', 'how many processes run batches (default: all cores)').argParser(
    wholeNumber(1, 1024),
  );
}

export function withCampaignOptions(command: Command): Command {
  return withVerdictOptions(withBackendSetOptions(command))
    .addOption(previousOption())
    .option('--seed <n>', 'the same seed gives the same cases (default: random)', wholeNumber(0))
    .addOption(
      new Option('--time <time>', 'how long to run, such as 10s, 5m or 8h').argParser(duration).conflicts('cases'),
    )
    .option('--cases <n>', 'how many cases to generate, in all shards together', wholeNumber(1))
    .addOption(jobsOption().conflicts('queue'))
    .option('--shard <i/n>', 'run one part of a campaign, from 1/n to n/n; needs --seed', shard)
    .option('--out <dir>', 'the run directory (default: a new one in armdiff-runs)')
    .option('--resume', 'go on with the run in --out, or start one there if it has none')
    .option('--baseline <dirs...>', 'earlier runs, whose findings are replayed and do not fail this one')
    .option('--queue <url>', 'hand the batches to "armdiff worker" processes through redis://HOST:PORT')
    .option(
      '--queue-timeout <time>',
      'how long to wait for Redis or a worker (default: 5m, or a shorter --time)',
      duration,
    )
    .hook('preAction', () => {
      const defaulted = Object.keys(command.opts()).filter((key) => command.getOptionValueSource(key) === 'default');
      command.setOptionValue('defaulted', defaulted);
    });
}

export function requestedOf(options: CampaignOptions, settings: Partial<Settings>): RequestedRun {
  const { shard, cases, time, defaulted } = options;
  const [target, ...oracle] = backendNames(options);
  return {
    settings: { ...settingsIn(options), ...settingsIn(settings) },
    target: defaulted?.includes('target') ? undefined : target,
    oracle: defaulted?.includes('oracle') ? undefined : oracle,
    previous: options.previous,
    known: options.known ? options.known.map((path) => resolve(path)) : undefined,
    noKnown: options.known === false || undefined,
    baseline: options.baseline?.map((path) => resolve(path)),
    shard,
    limit: cases === undefined && time === undefined ? undefined : { cases, seconds: time },
  };
}
