/** A campaign's two uses of pins: it replays those of earlier runs at its start, and takes its own at its end. */

import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { causesOf } from '../../corpora/campaign/cause/cause.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import { SHIPPED_PRODUCTS } from '../../corpora/campaign/finding.ts';
import type { RunPins } from '../../corpora/campaign/run-pins.ts';
import { canBePinned } from '../../corpora/campaign/verdict/baseline-marks.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { clausesOf } from '../../corpora/known/condition.ts';
import type { Pins } from '../../corpora/known/pins.ts';
import type { KnownDivergence } from '../../corpora/known/schema.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { plural } from '../../reports/view/words.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { alsoIgnoring } from '../compare/ignore.ts';
import { unrepeatable } from '../diagnose/blame.ts';
import { resultsOf, toFinding } from '../diagnose/finding.ts';
import { idsFor } from '../diagnose/finding-index.ts';
import { Triage } from '../diagnose/triage.ts';
import type { ChangedPin, Pinned } from '../excuse/pins/replay.ts';
import { PinnedBackend, replayPins } from '../excuse/pins/replay.ts';
import { requestFor, takePins } from '../excuse/pins/take.ts';
import { entryFor } from '../excuse/scope.ts';

/** What a baseline's `executed` pins go by. */
export const EXECUTED = 'the baseline';

/** What becomes of some pinned entries on today's backends. */
export interface PinsOutcome {
  /** One for each encoding and kind of state in which a pin has changed. */
  readonly findings: Finding[];
  readonly fixed: Pinned[];
  readonly notes: string[];
}

/** The backend that an entry is about. A baseline is the target's, whatever it was called. */
function backendOf({ backends }: BackendSet, { backend }: Pinned, isBaseline: boolean): Backend | undefined {
  const named = backends.find(({ product }) => [backend].flat().includes(product));
  return (
    named ??
    (isBaseline && ![backend].flat().some((name) => SHIPPED_PRODUCTS.includes(name ?? '')) ? backends[0] : undefined)
  );
}

/** A pin that was right shows the new fault by itself, so those go first. */
async function findingsOf(
  backend: Backend,
  entry: Pinned,
  changed: readonly ChangedPin[],
  taken: Set<string>,
): Promise<Finding[]> {
  const firsts = new Map<string, ChangedPin>();
  for (const each of changed.toSorted((a, b) => Number(Boolean(a.pin.wrong)) - Number(Boolean(b.pin.wrong)))) {
    if (!firsts.has(each.pin.encoding)) firsts.set(each.pin.encoding, each);
  }
  const avoids = entry.seen && clausesOf(entry.seen);
  const findings: Finding[] = [];
  for (const { pin, trial } of firsts.values()) {
    const { batch, previous } = trial.comparison;
    const was = resultsOf(previous ?? trial.comparison, trial.index)[0].state;
    const about = { of: entry.id, wasRight: !pin.wrong, case: formatCase(batch.case(trial.index), undefined, was) };
    const pinned = new PinnedBackend();
    const given = pinned.add(pin);

    const own = new BackendSet(backend, new CoreBackend()).after(pinned);
    const made = await new Triage(own, []).examine(await own.run(Batch.of([given])), [0], undefined, 0, { avoids });
    // A pin that has changed only once is still a change.
    const found =
      made.findings.length > 0 ? made.findings : [toFinding(unrepeatable(trial, 0), unrepeatable(trial, 0).id)];
    for (const { previous: _, ...finding } of found) {
      if (findings.some(({ encoding, kind }) => encoding === finding.encoding && kind === finding.kind)) continue;
      const id = idsFor(finding.id).find((each) => !taken.has(each)) ?? `${finding.id}-pin`;
      const hits = changed.filter((other) => other.pin.encoding === pin.encoding).length;
      taken.add(id);
      findings.push({ ...finding, id, case: { ...finding.case, name: id }, hits, pin: about });
    }
  }
  return findings;
}

/** `taken` has the ids of the findings that the campaign starts with. */
export async function checkPins(
  backendSet: BackendSet,
  accepted: readonly Pinned[],
  ofBaseline: readonly Pinned[],
  taken: Set<string>,
  seconds?: number,
): Promise<PinsOutcome> {
  const outcome: PinsOutcome = { findings: [], fixed: [], notes: [] };
  const changedIn = new Set<string>();
  for (const backend of new Set(backendSet.backends)) {
    const entries = [
      ...accepted.filter((entry) => backendOf(backendSet, entry, false) === backend),
      ...ofBaseline.filter((entry) => backendOf(backendSet, entry, true) === backend),
    ];
    const own = alsoIgnoring(backend, backend === backendSet.backends[0] ? [] : backendSet.backends[0].ignore);
    const verdicts = await replayPins(own, entries, { seconds });
    for (const [i, { changed, isFixed }] of verdicts.entries()) {
      if (isFixed) outcome.fixed.push(entries[i]);
      // Scopes overlap, and one finding for an encoding is enough.
      const fresh = changed.filter(({ pin }) => !changedIn.has(pin.encoding));
      for (const { pin } of fresh) changedIn.add(pin.encoding);
      outcome.findings.push(...(await findingsOf(own, entries[i], fresh, taken)));
    }
    const unreached = verdicts.reduce((total, verdict) => total + verdict.unreached, 0);
    if (unreached > 0)
      outcome.notes.push(
        `Time ran out with ${plural(unreached, 'pin')} not replayed, so a new fault can hide there. Give a longer --time.`,
      );
  }
  return outcome;
}

/** The part of a campaign that its pins are made from. */
export type Pinnable = Pick<Campaign, 'settings' | 'findings' | 'totals'>;

/** An entry with pins for each cause of a run, and a pin for each encoding that its target ran. */
export async function pinRun(whole: BackendSet, campaign: Pinnable, seconds: number): Promise<RunPins> {
  const { settings, findings, totals } = campaign;
  const { backends } = whole;
  const causes = causesOf(findings).filter((cause) => !cause.known && canBePinned(cause.findings[0]));
  const scoped = causes.flatMap((cause) => {
    const entry = entryFor(cause, campaign);
    return entry ? { entry, request: requestFor(entry, cause.findings) } : [];
  });
  const entries: KnownDivergence[] = [];
  let executed: Pins | undefined;
  for (const [i, backend] of backends.entries()) {
    const own = scoped.filter(({ entry }) => (backendOf(whole, entry, true) ?? backends[0]) === backend);
    const onceEach = Object.keys(totals.executed).filter((name) => totals.executed[name] > 0);
    const { cpu, privileged, ram } = settings;
    const ran =
      i === 0 && backend.name !== 'core'
        ? [{ when: {}, selection: { cpu, privileged, ram }, examples: new Map(), onceEach }]
        : [];
    const ignoring = alsoIgnoring(backend, [...(settings.ignore ?? []), ...(backends[0].ignore ?? [])]);
    const pins = await takePins(ignoring, [...own.map(({ request }) => request), ...ran], seconds);
    entries.push(...own.map(({ entry }, k) => ({ ...entry, pins: pins[k] })));
    executed ??= pins[own.length];
  }
  return { entries, executed };
}

export const UNPINNED_RUN =
  'The run could not be pinned in time. Before you accept from it or use it as a baseline, run "armdiff corpus pin" on it.';
