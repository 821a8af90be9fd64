import fc from 'fast-check';
import { type Counts, type Settings, sum } from '../../corpora/campaign/campaign.ts';
import { isNew } from '../../corpora/campaign/finding.ts';
import { problemOf } from '../../corpora/campaign/schema.ts';
import { partialSettingsSchema, settingsIn } from '../../corpora/campaign/settings.ts';
import { casesBefore } from '../../corpora/campaign/shards.ts';
import type { Case } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { shapesNamed } from '../../corpora/case/stream-shapes.ts';
import { parseBits } from '../../corpora/known/bits.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { BackendError, InputError } from '../../corpora/text/errors.ts';
import { suggestion } from '../../corpora/text/suggest.ts';
import { plain } from '../../reports/terminal.ts';
import { caseText, findingText } from '../../reports/text.ts';
import { countsText } from '../../reports/view/campaign.ts';
import { newCampaign } from '../campaign/start.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { Triage } from '../diagnose/triage.ts';
import { loadKnown } from '../excuse/load.ts';
import type { StreamOptions } from '../generate/arbitraries.ts';
import { type CheckerOptions, failureLine } from './checker.ts';
import { ConformanceProperty, type Failure } from './conformance-property.ts';
import { type BackendChoice, GivenBackends } from './given-backends.ts';

export interface ConformanceOptions extends StreamOptions, Pick<CheckerOptions, 'previous' | 'known' | 'ignore'> {
  /** What the adapter is compared with (default: `core`, which needs nothing installed). */
  readonly oracle?: BackendChoice;
  /** At least so many cases are drawn (default: 20,000). */
  readonly cases?: number;
  /** By default it is drawn. */
  readonly seed?: number;
  /** With the seed and the other options of a failure, it replays that. */
  readonly path?: string;
}

export interface ConformanceSummary {
  seed: number;
  passed: number;
  /** The cases that differed as a quirk, a known divergence or the previous build does. */
  excused: number;
  /** The cases that were not compared, by reason. */
  skipped: Counts;
  notes: string[];
}

/** What `assertConforms` fails with. */
export class ConformanceError extends Error {
  override name = 'ConformanceError';
  readonly seed: number;
  readonly path: string;
  /** The shrunk case, as a case file has it. */
  readonly case: Case;

  constructor(text: string, seed: number, path: string, shrunk: Case) {
    super(`${text}\n\nTo replay it, add { seed: ${seed}, path: "${path}" } to the options.`);
    this.seed = seed;
    this.path = path;
    this.case = shrunk;
  }
}

const CASES = 20_000;
const OPTIONS = 'cpu isa only privileged ram without shapes oracle previous known ignore cases seed path'.split(' ');
const ONLY_AMONG_OTHERS =
  'It passes by itself, so the adapter keeps something from one case to the next, or is not repeatable.';

/** A misspelt option would test something else in silence. */
function settingsOf(options: ConformanceOptions): Partial<Settings> {
  const { cases = CASES, seed, path, shapes, ignore = [] } = options;
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown) throw new InputError(`there is no option "${unknown}"${suggestion(unknown, OPTIONS)}`);
  if (!(cases >= 1 && Number.isFinite(cases))) throw new InputError('cases: must be a positive number');
  if (path !== undefined && (seed === undefined || !/^\d+(:\d+)*$/.test(path)))
    throw new InputError('path: must be that of a failure, and come with its seed');
  const parsed = partialSettingsSchema.safeParse(settingsIn({ ...options, shapes: shapes && shapesNamed(shapes) }));
  if (!parsed.success) throw new InputError(problemOf(parsed.error));
  parseBits(ignore);
  return parsed.data;
}

/** What a campaign would report of the case. */
async function describe(
  backendSet: BackendSet,
  known: readonly KnownDivergence[],
  { comparison, index, verdict }: Failure,
): Promise<{ text: string; shrunk: Case }> {
  const isAlone = comparison.batch.count === 1;
  const examined = isAlone ? await new Triage(backendSet, known).examine(comparison, [index]) : undefined;
  const finding = examined?.findings.find(isNew);
  if (finding) return { text: await findingText(finding, plain), shrunk: finding.case };
  const shrunk = formatCase(comparison.batch.case(index));
  const lines = [failureLine('a case', verdict), await caseText(shrunk, verdict.results, verdict.fields, plain)];
  return { text: [...lines, ...(isAlone ? [] : [ONLY_AMONG_OTHERS])].join('\n'), shrunk };
}

async function check(
  backendSet: BackendSet,
  known: readonly KnownDivergence[],
  given: Partial<Settings>,
  { cases = CASES, path = '' }: ConformanceOptions,
): Promise<ConformanceSummary> {
  const { settings, notes } = await newCampaign(backendSet, known, given);
  const { seed } = settings;
  const property = new ConformanceProperty(settings, backendSet, known);
  let numRuns = 1;
  while (casesBefore(settings, numRuns) < cases) numRuns++;
  // These hold whatever the program has configured for its own properties.
  const fixed = { examples: [], unbiased: false, skipEqualValues: false, ignoreEqualValues: false, verbose: false };
  const { failed, counterexamplePath, errorInstance } = await fc.check(property, { ...fixed, seed, path, numRuns });
  const { failure, totals, excused } = property;
  if (failure) {
    const { text, shrunk } = await describe(backendSet, known, failure);
    throw new ConformanceError(text, seed, counterexamplePath ?? path, shrunk);
  }
  if (failed) throw errorInstance ?? new BackendError('fast-check was interrupted');
  if (totals.cases === excused) {
    const why = sum(totals.skipped) > 0 ? `; skipped: ${countsText(totals.skipped)}` : '';
    throw new BackendError(`no case passed, and ${excused} were excused${why}`);
  }
  return {
    seed,
    passed: totals.cases - excused,
    excused,
    skipped: totals.skipped,
    notes: [...notes, ...property.notes],
  };
}

/** Fuzzes an adapter in this process. It fails with the first difference that nothing excuses, shrunk and diagnosed. */
export async function assertConforms(
  adapter: BackendChoice,
  options: ConformanceOptions = {},
): Promise<ConformanceSummary> {
  const { oracle = 'core', previous, ignore } = options;
  const settings = settingsOf(options);
  const known = loadKnown(options.known);
  const backends = new GivenBackends();
  try {
    const backendSet = new BackendSet(await backends.open(adapter, 'target'), ...(await backends.openOracles(oracle)));
    backendSet.after(previous === undefined ? undefined : await backends.open(previous, 'previous'));
    return await check(backendSet.ignoring(ignore), known, settings, options);
  } finally {
    await backends.close();
  }
}
