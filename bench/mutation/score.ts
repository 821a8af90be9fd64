/** The mutation score: how many one-token faults in emulator/ the ordinary campaigns find, and how soon. */
import { readFileSync } from 'node:fs';
import { packageFile } from '../../corpora/package.ts';
import { CPU_NAMES, type CpuName, DEFAULT_CPU, PROFILES } from '../../emulator/profile.ts';
import { type Bundler, type Core, load, type Mutant, nameOf, openBundler, sampleMutants } from './mutants.ts';
import { isReached } from './reach.ts';
import { type Kill, record, timeToKill } from './recording.ts';

/** A mutant of one profile's rules shows only in that profile's campaign, so those that survive go on to the next. */
export const ALL_CPUS = [DEFAULT_CPU, ...CPU_NAMES.filter((name) => name !== DEFAULT_CPU).reverse()];

export interface Plan {
  /** The checkout whose core is mutated. An earlier release's gives the mutants that it was scored on. */
  readonly root: string;
  readonly seed: number;
  readonly mutants: number;
  readonly files: RegExp;
  /** The output of a run with the same seed and files. Only its survivors are tried, as with larger limits. */
  readonly again: string | undefined;
  readonly cpus: readonly CpuName[];
  /** A chip's is always the core, since QEMU is no witness of what only a chip does. */
  readonly oracle: string;
  /** The limits of the default campaign, and of each of the others. Without those, only the default one runs. */
  readonly first: Kill;
  readonly others: Kill | undefined;
}

/** A model-labelled mutant that no case with a result fixed by the architecture can expose. */
interface Equivalent extends Pick<Mutant, 'file' | 'change'> {
  /** It behaves the same; or differs only in what is left open; or only in what the library shows outside a case. */
  readonly kind: 'same' | 'open' | 'library';
  readonly reason: string;
}

const equivalents: Equivalent[] = JSON.parse(readFileSync(packageFile('bench/mutation/equivalent.json'), 'utf8'));

function labelOf({ file, change }: Pick<Mutant, 'file' | 'change'>): Equivalent | undefined {
  return equivalents.find((equivalent) => equivalent.file === file && equivalent.change === change);
}

interface MutantRun extends Omit<Mutant, 'code'> {
  core?: Core;
  /** Whether any campaign has run its code. */
  ran?: boolean;
  kill?: Kill & { campaign: string };
}

async function attackAll(
  bundler: Bundler,
  { seed, mutants, files, again, cpus, oracle, first, others }: Plan,
): Promise<{ trials: MutantRun[]; stillborn: number }> {
  const campaigns = cpus.flatMap((cpu) => [[cpu, false] as const, [cpu, true] as const]);
  const trials: MutantRun[] = [];
  const survivors = again === undefined ? undefined : new Set(again.match(/^.*(?=\tSURVIVED)/gm));
  let stillborn = 0;
  for (const [i, [cpu, privileged]] of campaigns.entries()) {
    const campaign = `${cpu}${privileged ? ' --privileged' : ''}`;
    const limit = i === 0 ? first : others;
    if (!limit) break;
    const recording = await record(
      { seed, cpu, privileged },
      PROFILES[cpu].chip ? 'core' : oracle,
      limit,
      bundler.intact,
    );
    const attack = (trial: MutantRun): void => {
      // Survivors take most of the time, so a quick run believes the labels.
      if ((!others || survivors) && labelOf(trial)) return;
      if (!isReached(recording.reached, trial.offset)) return;
      trial.ran = true;
      const kill = trial.core && timeToKill(trial.core, recording, limit.seconds);
      if (kill) Object.assign(trial, { kill: { ...kill, campaign }, core: undefined });
    };
    trials.forEach(attack);
    for await (const { code, ...mutant } of i === 0 ? sampleMutants(bundler, seed, files, survivors) : []) {
      try {
        trials.push({ ...mutant, core: load(code) });
      } catch {
        stillborn++;
        continue;
      }
      attack(trials[trials.length - 1]);
      if (trials.length === (survivors?.size ?? mutants)) break;
    }
    const alive = trials.filter(({ kill }) => !kill).length;
    console.error(
      `${campaign}: ${recording.takes.at(-1)?.cases} cases recorded, ${alive} of ${trials.length} mutants alive`,
    );
  }
  return { trials, stillborn };
}

/** Prints each mutant's fate, and returns the labels of those that are equivalent. */
function listFates(trials: readonly MutantRun[]): Equivalent['kind'][] {
  const labels: Equivalent['kind'][] = [];
  for (const { file, line, change, kill, ran } of trials) {
    const label = labelOf({ file, change });
    let fate = ran ? 'SURVIVED' : 'SURVIVED, never run';
    if (kill) {
      fate = `killed by ${kill.campaign} in ${kill.cases} cases, ${kill.seconds.toFixed(2)} s`;
      if (label) fate += ', THOUGH LABELLED EQUIVALENT';
    } else if (label) {
      fate = `equivalent (${label.kind}): ${label.reason}`;
      labels.push(label.kind);
    }
    console.log(`${nameOf({ file, line, change })}\t${fate}`);
  }
  return labels;
}

export async function scoreMutants(plan: Plan): Promise<void> {
  const { seed } = plan;
  const bundler = await openBundler(plan.root);
  const { trials, stillborn } = await attackAll(bundler, plan).finally(() => bundler.close());
  const labels = listFates(trials);
  const kills = trials.flatMap(({ kill }) => kill ?? []);
  const byDefault = kills.filter(({ campaign }) => campaign === DEFAULT_CPU).length;
  const labelled = (kind: Equivalent['kind']): number => labels.filter((label) => label === kind).length;
  const exposable = trials.length - labels.length;
  const percent = (part: number, whole: number): string => `${((100 * part) / whole).toFixed(1)}%`;
  const quantile = (key: keyof Kill, share: number): number =>
    kills.map((kill) => kill[key]).sort((a, b) => a - b)[Math.floor((kills.length - 1) * share)];
  const families = new Map<string, number>();
  for (const { file } of trials) {
    const family = /^emulator\/(\w+)\//.exec(file)?.[1] ?? 'cpu';
    families.set(family, (families.get(family) ?? 0) + 1);
  }
  console.log(`
seed ${seed}: ${trials.length} mutants (${[...families].map(([name, n]) => `${name} ${n}`).join(', ')}); ${stillborn} more did not load
${kills.length} killed, ${exposable - kills.length} survived, ${labels.length} equivalent (same ${labelled('same')}, open ${labelled('open')}, library ${labelled('library')})
score ${percent(kills.length, exposable)} of the non-equivalent mutants; ${percent(byDefault, exposable)} (${byDefault}) by the default campaign alone
${percent(kills.length, trials.length - labelled('same'))} if only those that behave the same are left out
to the kill: median ${quantile('cases', 0.5)} cases, ${quantile('seconds', 0.5).toFixed(2)} s; 95th percentile ${quantile('cases', 0.95)} cases, ${quantile('seconds', 0.95).toFixed(2)} s`);
}
