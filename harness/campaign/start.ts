import { randomInt } from 'node:crypto';
import { type Campaign, emptyTotals, RUN_FORMAT, type Settings } from '../../corpora/campaign/campaign.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { VERSION } from '../../corpora/package.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { type CpuName, DEFAULT_CPU, isAmong, PROFILES } from '../../emulator/profile.ts';
import { USER_WORDS } from '../../emulator/state.ts';
import { decoderFor } from '../../emulator/table/decoder.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Lacks } from '../../oracle/lacks.ts';
import { partFor, unmodelledBy } from '../../oracle/part.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import { infoOf } from '../compare/comparison.ts';
import { staleNotes, strayNotes, unpinnedNotes } from '../excuse/notes.ts';
import { drawBatch } from '../generate/batches.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import { programSourceFor } from '../generate/program/program.ts';
import { Random } from '../generate/random.ts';
import { shapesFor } from '../generate/shapes/select.ts';
import { encodingsToTestAlone } from './alone.ts';
import { statesPerWord, Walk } from './sweep/walk.ts';

/** With fewer states than suit the backends a batch has more streams, or its own cost would be most of the work. */
const STREAMS_PER_BATCH = 64;
/** Small batches report and learn sooner, and large ones run a tenth faster. So batches grow, once each encoding has had its share. */
const SMALL_BATCHES = { least: 32, most: 128, perEncoding: 1 / 8 };
const MOST_SMALL_CASES = 4096;
/** By then every encoding has run with many words, and a stream costs as much as twenty more states of one. */
const LARGE_STATES = 64;

function smallBatchesOf(cpu: CpuName): number {
  const { least, most, perEncoding } = SMALL_BATCHES;
  return Math.max(least, Math.min(most, Math.ceil(decoderFor(PROFILES[cpu]).encodings.length * perEncoding)));
}

/** A campaign that has not begun, with the settings left open filled in. */
export async function newCampaign(
  backendSet: BackendSet,
  known: readonly KnownDivergence[],
  given: Partial<Settings>,
): Promise<Campaign> {
  const { sweep } = given;
  const suited = Math.min(...backendSet.backends.map((backend) => backend.statesPerStream));
  const statesPerStream = given.statesPerStream ?? (sweep ? statesPerWord(sweep) : suited);
  const [target, ...oracles] = backendSet.backends;
  const settings: Settings = {
    ...given,
    seed: given.seed ?? randomInt(2 ** 31),
    cpu: partFor(given.cpu ?? target.cpus?.[0] ?? DEFAULT_CPU, target, ...oracles, backendSet.previous),
    ram: given.ram ?? backendSet.backends[0].ram?.text,
    statesPerStream,
    batchCases: given.batchCases ?? (sweep ? suited : Math.max(suited, statesPerStream)) * STREAMS_PER_BATCH,
  };
  const grows =
    !sweep && !given.from && !given.batchCases && backendSet.backends.every((each) => each.suitsLargeBatches);
  if (grows && settings.batchCases <= MOST_SMALL_CASES) settings.largeFrom ??= smallBatchesOf(settings.cpu);
  if (settings.largeFrom && !given.statesPerStream) settings.largeStates ??= LARGE_STATES;
  const refuses = ({ cpus }: Backend): boolean => cpus !== undefined && !cpus.includes(settings.cpu);
  const unfit = refuses(target)
    ? target
    : backendSet.previous && refuses(backendSet.previous)
      ? backendSet.previous
      : oracles.every(refuses)
        ? oracles[0]
        : undefined;
  if (unfit)
    throw new BackendError(`${unfit.name} does not emulate ${settings.cpu}; give --cpu ${unfit.cpus?.join(' or ')}`);
  const missingBy = (list: (lacks: Lacks) => string[]): string[] => {
    const [now = [], before] = [target, backendSet.previous].map((build) => build && list(new Lacks(build.lacking)));
    // What the previous build had is drawn all the same, so that its loss shows.
    return sweep ? [] : now.filter((name) => before?.includes(name) ?? true);
  };
  const missing = missingBy((lacks) => lacks.missingIn(PROFILES[settings.cpu]));
  if (missing.length > 0) settings.without ??= missing;
  const features = missingBy((lacks) => lacks.featuresOf(PROFILES[settings.cpu]));
  if (features.length > 0) settings.withoutFeatures ??= features;
  const unmodelled = settings.privileged && unmodelledBy(settings.cpu, target, backendSet.previous);
  if (unmodelled) settings.unmodelled ??= unmodelled;
  const walk = sweep && new Walk(sweep, settings);
  const encodingSet = new EncodingSet(settings);
  const { names, entries } = encodingSet;
  const alone =
    sweep || settings.from
      ? []
      : await encodingsToTestAlone(backendSet.ignoring(settings.ignore), known, encodingSet, given.alone);
  if (alone.length > 0 || given.alone) settings.alone = alone;
  const program = settings.from && programSourceFor(settings.from, settings, encodingSet);
  if (!sweep && !program) settings.shapes = shapesFor(encodingSet, backendSet.backends, given.shapes);
  const met =
    walk && new Set(entries.filter(({ encoding }) => walk.meets(encoding)).map(({ encoding }) => encoding.name));
  const held = met ?? program?.encodings;
  const encodings = names.filter((name) => held?.has(name) ?? true);
  // A backend with several programs knows its version only once a case has chosen one.
  const probe = drawBatch(new Random(1), encodingSet, 1, 1);
  for (const backend of [...backendSet.backends, ...(backendSet.previous ? [backendSet.previous] : [])])
    if (backend.product === 'qemu') await backend.run(probe);
  const notes = await staleNotes(
    // The witnesses lie in the usual map, which a target with RAM of its own may lack.
    settings.ram ? oracles : backendSet.backends,
    known,
    ({ profile, initial }) =>
      isAmong(PROFILES[settings.cpu], [profile.name]) &&
      initial.words.length > USER_WORDS === Boolean(settings.privileged),
    false,
  );
  return {
    format: RUN_FORMAT,
    armdiff: VERSION,
    settings,
    backends: backendSet.info,
    ...(backendSet.previous && { previous: infoOf([backendSet.previous])[0] }),
    limit: walk ? { batches: walk.batches } : {},
    done: [],
    encodings,
    plannedWords: walk?.taken,
    seconds: 0,
    totals: emptyTotals(),
    timeline: [],
    notes: [
      ...strayNotes(backendSet.backends, known),
      ...unpinnedNotes(backendSet.backends, known),
      ...notes,
      ...(program ? [program.note] : []),
    ],
    findings: [],
  };
}
