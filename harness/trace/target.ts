/** Runs what a log has shown on the emulator's adapter, which lets it be shrunk and diagnosed. */
import type { Finding } from '../../corpora/campaign/finding.ts';
import type { BinaryCase } from '../../corpora/case/case.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { concerns, type KnownDivergence } from '../../corpora/known/known.ts';
import { Batch } from '../../oracle/batch.ts';
import { shortName } from '../../reports/view/judgement.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import { departureOf } from '../compare/trial.ts';
import { findingsOfCase } from '../diagnose/stored-cases.ts';
import { Triage } from '../diagnose/triage.ts';
import { replayPins } from '../excuse/pins/replay.ts';
import { alone } from '../generate/smaller/edit.ts';
import { stepsOf } from '../generate/smaller/steps.ts';
import type { Sighting } from './findings.ts';
import { moved } from './move.ts';

/** Of a block, so many instructions are tried by themselves. */
const MOST_ALONE = 64;

export interface Replayed {
  /** The side of the sighting that the target has wrong, or else the sighting. */
  readonly sighting: Sighting;
  readonly findings: readonly Finding[];
  /** Why there are none. */
  readonly note?: string;
}

/** The entries that may excuse the target, which those whose pins have changed may not. */
export async function knownFor(
  { backends: [target] }: BackendSet,
  known: readonly KnownDivergence[],
  notes: string[],
): Promise<KnownDivergence[]> {
  const pinned = known.filter(
    (entry) => entry.pins && concerns(entry, target.product, target.bareMetal, target.version),
  );
  const verdicts = await replayPins(target, pinned);
  const changed = pinned.filter((_, i) => verdicts[i].changed.length > 0);
  for (const { id } of changed) notes.push(`The pins of ${id} have changed, so it excuses nothing.`);
  return known.filter((entry) => !changed.includes(entry));
}

export class TargetReplay {
  private readonly backendSet: BackendSet;
  private readonly triage: Triage;
  private readonly ram: Ram | undefined;

  constructor(backendSet: BackendSet, known: readonly KnownDivergence[], ram: Ram | undefined) {
    this.backendSet = backendSet;
    this.triage = new Triage(backendSet, known);
    this.ram = backendSet.backends[0].ram ?? ram;
  }

  async replay(sighting: Sighting): Promise<Replayed> {
    const name = shortName(this.backendSet.info[0]);
    let skipped: string | undefined = 'its case cannot be moved to where cases run';
    for (const side of sighting.other ? [sighting, sighting.other] : [sighting]) {
      for (const given of side.cases.flatMap((each) => this.formsOf(each))) {
        const comparison = await this.backendSet.run(Batch.of([given]));
        skipped &&= comparison.skipText(0);
        if (departureOf({ comparison, index: 0 }, 0).length === 0) continue;
        const findings = await findingsOfCase(this.triage, comparison);
        if (findings.length > 0) return { sighting: side, findings };
      }
    }
    if (sighting.cases.length === 0) return { sighting, findings: [] };
    const note = skipped
      ? `It was not replayed on ${name}: ${skipped}.`
      : `${name} has this right as a case by itself, so the fault may rest on its addresses, or on what ran before.`;
    return { sighting, findings: [], note };
  }

  /** The whole case, and then each of a block's instructions from the state that the core gives it. */
  private formsOf(given: BinaryCase): BinaryCase[] {
    const steps = given.stream.words.length > 1 ? stepsOf(given).slice(0, MOST_ALONE) : [];
    return [given, ...steps.map((step) => alone(given, step))].flatMap((each) => moved(each, this.ram) ?? []);
  }
}
