/**
 * The encodings that a target is known to get wrong often. In a long stream they would hide what follows them, and
 * cost a search for the step that is to blame, so a campaign mostly tests them alone.
 */

import { type Counts, count } from '../../corpora/campaign/campaign.ts';
import { concerns, type KnownDivergence } from '../../corpora/known/known.ts';
import { unpackPins } from '../../corpora/known/pins.ts';
import { range } from '../../corpora/range.ts';
import type { Backend } from '../../oracle/backend.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { alsoIgnoring } from '../compare/ignore.ts';
import { addCases, emptyBatch } from '../generate/batches.ts';
import type { EncodingSet } from '../generate/encoding-set.ts';
import { Random } from '../generate/random.ts';
import { drawInstructions } from '../generate/streams.ts';

/** The share of an encoding's cases that counts as often. */
const OFTEN = 1 / 12;
/** How many words of the previous build's are tried: in all, and at least and at most for one encoding. */
const WORDS = { all: 4096, least: 3, most: 24 };
const STATES = 2;

/** A case of an encoding, and the keys that were wrong in it. */
type Result = readonly [encoding: string, wrong: readonly string[]];

/** Wrong FPSCR flags hide nothing, and are shared by so much arithmetic that long streams would be left with none. */
function oftenWrong(results: readonly Result[]): string[] {
  const [all, wrong]: Counts[] = [{}, {}];
  for (const [encoding, keys] of results) {
    count(all, encoding);
    if (keys.some((key) => key !== 'fpscr')) count(wrong, encoding);
  }
  return Object.keys(wrong).filter((encoding) => wrong[encoding] >= OFTEN * all[encoding]);
}

export function oftenWrongIn(entries: readonly KnownDivergence[]): string[] {
  const pins = entries.flatMap((entry) => (entry.pins?.wrong ? unpackPins(entry.pins) : []));
  return oftenWrong(pins.map(({ encoding, wrong = {} }) => [encoding, Object.keys(wrong)]));
}

/** The cases are the same on any seed, so that shards agree. */
async function oftenWrongOn(backend: Backend, encodingSet: EncodingSet): Promise<string[]> {
  const entries = encodingSet.entries.filter(({ defined }) => defined);
  const words = Math.max(WORDS.least, Math.min(WORDS.most, Math.floor(WORDS.all / entries.length)));
  const [random, batch] = [new Random(1), emptyBatch(encodingSet, entries.length * words * STATES)];
  const names: string[] = [];
  for (const entry of range(0, words).flatMap(() => entries)) {
    const instructions = drawInstructions(random, encodingSet, entry, 1);
    if (instructions) addCases(random, encodingSet, batch, instructions, STATES);
    while (names.length < batch.count) names.push(entry.encoding.name);
  }
  batch.expendable = true;
  const comparison = await new BackendSet(backend, new CoreBackend()).run(batch);
  return oftenWrong(names.map((name, index) => [name, comparison.comparedDeparture(0, index)]));
}

/** Those that the accepted entries' pins or the previous build show, with any that are `given`. */
export async function encodingsToTestAlone(
  { backends: [target], previous }: BackendSet,
  known: readonly KnownDivergence[],
  encodingSet: EncodingSet,
  given: readonly string[] = [],
): Promise<string[]> {
  const accepted = known.filter((entry) => concerns(entry, target.product, false, target.version));
  const before = previous ? await oftenWrongOn(alsoIgnoring(previous, target.ignore), encodingSet) : [];
  const wrong = new Set([...given, ...oftenWrongIn(accepted), ...before]);
  return encodingSet.entries.map(({ encoding }) => encoding.name).filter((name) => wrong.has(name));
}
