import { existsSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { Campaign } from '../../corpora/campaign/campaign.ts';
import type { Cause } from '../../corpora/campaign/cause/cause.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import type { RunPins } from '../../corpora/campaign/run-pins.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { kindOf } from '../../corpora/case/state-keys.ts';
import type { Departure } from '../../corpora/known/departure.ts';
import { concerns, type KnownDivergence, quirkIdOf, readKnown } from '../../corpora/known/known.ts';
import type { Pins } from '../../corpora/known/pins.ts';
import { withEntries } from '../../corpora/known/write.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { MAX_DOCUMENT_CHARACTERS } from '../../corpora/text/limits.ts';
import { readText } from '../../corpora/text/text-file.ts';
import { explainingAll } from '../excuse/diagnosed.ts';
import { entryFor } from '../excuse/scope.ts';
import { blameOf } from '../excuse/stored-departure.ts';
import { replaceFile, whileLocked } from './write-files.ts';

export interface Acceptance {
  reason: string;
  id?: string;
  /** Only the finding's own instruction word, and not its whole encoding. */
  exact?: boolean;
}

function predicateFor(departure: Departure, exact: boolean | undefined): KnownDivergence['when'] {
  const { word, size, context } = departure.instruction;
  const [core, backend] = [outcomeOf(departure.core), outcomeOf(departure.backend)];
  return {
    cpu: [context.profile.name],
    isa: context.isa,
    encodings: [departure.encoding],
    ...(exact ? { words: [(word >>> 0).toString(2).padStart(size * 8, '0')] } : {}),
    // What shrank to an IT block needs one.
    ...(context.inITBlock ? { inITBlock: true } : {}),
    coreOutcome: [core],
    backendOutcome: [backend],
    // Where only one of the two completes the instruction, all that it writes may differ.
    ...(core === backend ? { kinds: [...new Set(departure.fields.map(kindOf))] } : {}),
  };
}

function freeId(wanted: string, taken: readonly KnownDivergence[]): string {
  let id = wanted;
  for (let n = 2; taken.some((divergence) => divergence.id === id); n++) id = `${wanted}-${n}`;
  return id;
}

/** The new entries, and the ids of those that made one needless. */
export interface Accepted {
  accepted: KnownDivergence[];
  already: string[];
  /** The ids of the causes that cannot be accepted, since no case of theirs shows a wrong result by itself. */
  refused?: string[];
}

/** Adds to the user's file what `choose` makes of the entries that it has. */
function addEntries(file: string, choose: (own: KnownDivergence[]) => Accepted | Promise<Accepted>): Promise<Accepted> {
  return whileLocked(file, async () => {
    const exists = existsSync(file);
    const result = await choose(exists ? readKnown(file) : []);
    const text = exists ? readText(file, MAX_DOCUMENT_CHARACTERS) : '[]';
    if (result.accepted.length > 0) await replaceFile(file, [withEntries(text, result.accepted)]);
    return result;
  });
}

/** Adds one entry for each cause of a campaign, with the run's pins. Its rule is the cause's title or the reason. */
export function acceptCauses(
  file: string,
  campaign: Campaign,
  causes: readonly Cause[],
  { reason, id }: Partial<Acceptance>,
  pinned?: RunPins,
): Promise<Accepted> {
  return addEntries(file, (own) => {
    const result: Accepted = { accepted: [], already: [] };
    for (const cause of causes) {
      if (cause.known) {
        result.already.push(...cause.findings[0].explanations.map((entry) => entry.id));
        continue;
      }
      const entry = pinned?.entries.find((each) => each.id === cause.id) ?? entryFor(cause, campaign);
      if (!entry) {
        result.refused = [...(result.refused ?? []), cause.id];
        continue;
      }
      const all = [...own, ...result.accepted];
      const same = all.find(({ backend, when, diagnosis }) =>
        isDeepStrictEqual([backend, when, diagnosis], [entry.backend, entry.when, entry.diagnosis]),
      );
      if (same) result.already.push(same.id);
      else result.accepted.push({ ...entry, id: freeId(id ?? cause.id, all), rule: reason ?? entry.rule });
    }
    return result;
  });
}

/**
 * Adds to the user's file an entry for each backend that departs from the core in the findings, unless a known
 * divergence covers that already.
 */
export function acceptFindings(
  file: string,
  findings: readonly Finding[],
  known: readonly KnownDivergence[],
  { reason, id, exact }: Acceptance,
  pinsFor?: (entry: KnownDivergence, finding: Finding) => Promise<Pins | undefined>,
): Promise<Accepted> {
  return addEntries(file, async (own) => {
    const accepted: KnownDivergence[] = [];
    const already = new Set<string>();
    for (const finding of findings) {
      if (!finding.confirmed) {
        throw new InputError(
          `${finding.id} did not differ when run on its own, so no instruction can be accepted for it`,
        );
      }
      if (finding.known) for (const { id } of finding.explanations) already.add(id);
      for (const { result, departure } of finding.known ? [] : blameOf(finding)) {
        if (finding.excused?.some(({ name }) => name === result.name)) continue;
        const all = [...known, ...own, ...accepted];
        const cover = all.find(
          (divergence) =>
            !quirkIdOf(divergence) &&
            concerns(divergence, result.product, false, result.version) &&
            explainingAll([divergence], departure).length > 0,
        );
        if (cover) {
          already.add(cover.id);
          continue;
        }
        const { diagnosis } = finding;
        const entry: KnownDivergence = {
          id: freeId(id ?? `${departure.encoding}-${finding.kind}`, all),
          backend: result.product,
          versions: [result.version],
          rule: reason,
          when: predicateFor(departure, exact),
          ...(diagnosis &&
            !exact &&
            result.name === finding.departs && {
              diagnosis: [
                {
                  change: diagnosis.change,
                  encodings: [departure.encoding],
                  ...(diagnosis.when && { if: diagnosis.when }),
                },
              ],
            }),
          witness: formatCase(departure.case),
          ...(finding.trigger?.when && { seen: finding.trigger.when }),
        };
        const pins = await pinsFor?.(entry, finding);
        accepted.push(pins ? { ...entry, pins } : entry);
      }
    }
    return { accepted, already: [...already] };
  });
}
