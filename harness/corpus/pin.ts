/** Gives pins to entries and runs that have none, or new ones after a change that is meant. */

import { RunDirectory, readCampaign, readRunPins } from '../../corpora/campaign/directory.ts';
import { decodeCase, encodingName } from '../../corpora/case/instructions.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { concerns, fitsEncoding, quirkIdOf, readKnown } from '../../corpora/known/known.ts';
import type { Pins } from '../../corpora/known/pins.ts';
import { packPins, unpackPins } from '../../corpora/known/pins.ts';
import { isDiagnosedIn, type KnownDivergence } from '../../corpora/known/schema.ts';
import { withEntries } from '../../corpora/known/write.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { quote } from '../../corpora/text/key-error.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { list } from '../../reports/view/words.ts';
import { pinRun } from '../campaign/pins.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { departureOf } from '../compare/trial.ts';
import { showsEntry } from '../excuse/explain.ts';
import { OTHER_WORDS } from '../excuse/pins/draw.ts';
import { requestFor, runOnCore, takePins } from '../excuse/pins/take.ts';
import { replaceFile, whileLocked } from './write-files.ts';

/** A slow backend gets fewer pins. */
const SECONDS = 120;

/** The pins that a run took of an entry's encodings. Nothing if it has none of them. */
export function pinsFromRun(run: string, { when, backend }: KnownDivergence): Pins | undefined {
  const all = readRunPins(run)?.entries.flatMap((entry) =>
    entry.backend === backend && entry.pins ? unpackPins(entry.pins) : [],
  );
  const isUnallocated = when.encodings?.some((name) => name.startsWith(OTHER_WORDS));
  const own = all?.filter(({ encoding }) => (encoding === OTHER_WORDS ? isUnallocated : fitsEncoding(when, encoding)));
  return own?.length ? packPins(own) : undefined;
}

/** Pins for each entry that is about one of the backends. */
export async function pinsOn(
  { backends }: BackendSet,
  entries: readonly KnownDivergence[],
): Promise<Map<KnownDivergence, Pins>> {
  const taken = new Map<KnownDivergence, Pins>();
  for (const backend of backends) {
    const own = entries.filter(
      (entry) => !taken.has(entry) && !quirkIdOf(entry) && concerns(entry, backend.product, false, backend.version),
    );
    const pins = await takePins(
      backend,
      own.map((entry) => requestFor(entry)),
      SECONDS,
    );
    for (const [i, entry] of own.entries()) if (pins[i].cases > 0) taken.set(entry, pins[i]);
  }
  return taken;
}

/** What one entry now has. */
export interface PinCount {
  readonly id: string;
  readonly cases: number;
  readonly wrong: number;
}

function countsOf(entries: readonly KnownDivergence[]): PinCount[] {
  return entries.map(({ id, pins }) => ({ id, cases: pins?.cases ?? 0, wrong: pins?.wrong ?? 0 }));
}

/** An entry loses its diagnosis once its witness is wrong in another way. */
async function withTrueDiagnosis({ backends }: BackendSet, entry: KnownDivergence): Promise<KnownDivergence> {
  const backend = backends.find(({ product, version }) => concerns(entry, product, false, version));
  const witness = parseCase(entry.witness);
  if (!backend || !decodeCase(witness).some((each) => isDiagnosedIn(entry, encodingName(each)))) return entry;
  const [trial] = await runOnCore(new BackendSet(backend, new CoreBackend()), [witness]);
  const isStale = departureOf(trial, 0).length > 0 && !showsEntry(trial, 0, entry);
  return isStale ? { ...entry, diagnosis: undefined, undiagnosed: undefined } : entry;
}

/** Rewrites a file of known divergences, with today's results as the pins of the entries about these backends. */
export function pinFile(backendSet: BackendSet, file: string): Promise<PinCount[]> {
  return whileLocked(file, async () => {
    const entries = readKnown(file);
    const taken = await pinsOn(backendSet, entries);
    if (taken.size === 0)
      throw new InputError(
        `${file} has no entry to pin for ${list(backendSet.backends.map(({ product }) => quote(product)))}; name its backend with --target`,
      );
    const pinned: KnownDivergence[] = [];
    for (const entry of entries) {
      const pins = taken.get(entry);
      pinned.push(pins ? { ...(await withTrueDiagnosis(backendSet, entry)), pins } : entry);
    }
    await replaceFile(file, [withEntries('[]', pinned)]);
    return countsOf(pinned.filter((_, i) => taken.has(entries[i])));
  });
}

export async function pinDirectory(backendSet: BackendSet, path: string): Promise<PinCount[]> {
  const directory = RunDirectory.reopen(path);
  try {
    const pins = await pinRun(backendSet, readCampaign(path), SECONDS);
    directory.savePins(pins);
    return countsOf(pins.entries);
  } finally {
    directory.close();
  }
}
