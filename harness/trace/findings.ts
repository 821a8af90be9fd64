/** Files a log's wrong steps as findings. The log stands in for a backend that has run only these cases. */
import type { Finding } from '../../corpora/campaign/finding.ts';
import { findingId } from '../../corpora/campaign/finding.ts';
import type { BinaryCase } from '../../corpora/case/case.ts';
import { concerns, type KnownDivergence, quirkIdOf } from '../../corpora/known/known.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { hexDigits } from '../../corpora/text/hex.ts';
import type { Profile } from '../../emulator/profile.ts';
import { OUTCOME, PC } from '../../emulator/state.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { States } from '../../oracle/states.ts';
import { Comparison } from '../compare/comparison.ts';
import { toFinding } from '../diagnose/finding.ts';
import { classify } from '../excuse/divergence.ts';
import type { Tally } from './check/code.ts';
import { differingWords } from './check/processor.ts';
import { blamesStore } from './check/read-backs.ts';
import { type Dispute, type Evidence, wrongStepOf } from './check/wrong-step.ts';
import type { Place } from './place.ts';

/** Past so many findings, further ones are only counted. */
const MOST_FINDINGS = 200;
/** How many of a finding's cases are kept for the target. */
const EXAMPLES = 4;
/** A case's own run only has to show whether it gives what the log's step should. */
const STEP_LIMIT = 2048;
const NOT_ALONE = 'The case does not have all that the step rests on, so by itself it gives another result.';

/** A finding as the log shows it. */
export interface Sighting {
  readonly finding: Finding;
  readonly place: Place;
  /** Cases that a target can be asked to run. */
  readonly cases: BinaryCase[];
  /** For a store or a load that disagree: the other of the two. */
  readonly other?: Sighting;
}

interface Filed {
  readonly sighting: Sighting;
  /** Where `sighting` is of a load: the store that it disagrees with. */
  readonly dispute?: { readonly sighting: Sighting; readonly store: Tally; readonly load: Tally };
  hits: number;
}

export function logBackend(product: string): Backend {
  return {
    name: 'log',
    product,
    version: 'unknown',
    statesPerStream: 1,
    run: () => Promise.reject(new BackendError('a log runs no case')),
    close: async () => {},
  };
}

/** The same for steps that are sure to be hits of one finding, unless a known divergence tells them apart. */
function likenessOf({ subject, ops, initial, expected, actual }: Evidence): string {
  const where = subject === 'BLOCK' ? initial[PC] : ops[0].name || ops[0].instruction.word;
  return [subject, where, expected.words[OUTCOME], ...differingWords(expected.words, actual.words)].join();
}

export class LogFindings {
  /** The wrong steps that are in no finding, since there are too many of those. */
  unfiled = 0;
  private readonly profile: Profile;
  private readonly backends: readonly Backend[];
  private readonly known: readonly KnownDivergence[];
  private readonly knownButQuirks: readonly KnownDivergence[];
  private readonly placeOf: (step: number) => Place;
  private readonly hasKnown: boolean;
  private readonly byKey = new Map<string, Filed>();
  private readonly byLikeness = new Map<string, Filed>();

  constructor(profile: Profile, log: Backend, known: readonly KnownDivergence[], placeOf: (step: number) => Place) {
    this.profile = profile;
    this.backends = [log, new CoreBackend()];
    this.known = known;
    this.knownButQuirks = known.filter((entry) => !quirkIdOf(entry));
    this.placeOf = placeOf;
    this.hasKnown = known.some((entry) => concerns(entry, log.product));
  }

  add(wrong: Evidence | Dispute): void {
    const [evidence, store] = 'store' in wrong ? [wrong.load, wrong.store] : [wrong];
    const likeness = `${store?.ops[0].name} ${likenessOf(evidence)}`;
    const alike = this.hasKnown ? undefined : this.byLikeness.get(likeness);
    if (alike && alike.hits >= EXAMPLES) {
      alike.hits++;
      return;
    }
    if (!alike && this.byKey.size >= MOST_FINDINGS && !this.hasKnown) {
      this.unfiled++;
      return;
    }
    const own = this.findingOf(evidence);
    const other = store && this.findingOf(store);
    const key = `${other?.finding.id} ${own.finding.id}`;
    const filed = this.byKey.get(key) ?? this.file(key, evidence, own, store, other);
    if (!filed) {
      this.unfiled++;
      return;
    }
    if (this.byLikeness.size < 100 * MOST_FINDINGS) this.byLikeness.set(likeness, filed);
    if (filed.hits++ >= EXAMPLES) return;
    filed.sighting.cases.push(...own.cases);
    filed.dispute?.sighting.cases.push(...(other?.cases ?? []));
  }

  /** Each with its hits, the earliest first. Two may have one id, where a load disagrees with different stores. */
  sightings(): Sighting[] {
    const all = [...this.byKey.values()].map(({ sighting, dispute, hits }): Sighting => {
      const sides = dispute ? [sighting, dispute.sighting] : [sighting];
      const known = sides.findIndex(({ finding }) => finding.known);
      const isStore = known < 0 ? dispute && blamesStore(dispute.store, dispute.load) : known === 1;
      const [blamed, other] = isStore ? sides.reverse() : sides;
      return { ...blamed, finding: { ...blamed.finding, hits }, other };
    });
    return all.sort((a, b) => a.place.step - b.place.step);
  }

  private file(key: string, evidence: Evidence, own: Made, store?: Evidence, other?: Made): Filed | undefined {
    if (this.byKey.size >= MOST_FINDINGS) return undefined;
    const sightingOf = ({ finding }: Made, { step }: Evidence): Sighting => ({
      finding,
      place: this.placeOf(step),
      cases: [],
    });
    const dispute = store &&
      other && { sighting: sightingOf(other, store), store: store.ops[0].tally, load: evidence.ops[0].tally };
    const filed = { sighting: sightingOf(own, evidence), dispute, hits: 0 };
    this.byKey.set(key, filed);
    return filed;
  }

  private findingOf(evidence: Evidence): Made {
    const { subject, guilty = 0 } = evidence;
    const { given, expected, actual } = wrongStepOf(this.profile, evidence);
    const batch = Batch.of([given], STEP_LIMIT);
    const [right, logged] = [new States(batch.width), new States(batch.width)];
    right.addFinal(expected);
    logged.addFinal(actual);
    // The step's own run is the reference. A case has no interrupt, and cannot store beside its code.
    const [run] = batch.referenceRuns;
    const [alone] = new Comparison(batch, this.backends, [right, batch.reference]).departure(0, 0);
    batch.reference.truncate(0);
    batch.reference.addFinal(expected);
    batch.referenceRuns[0] = { ...run, unspecifiedReason: undefined, unknown: undefined };
    const comparison = new Comparison(batch, this.backends, [logged, batch.reference]);
    // A quirk could say that QEMU is no witness for the case, which is then not what the step did.
    const known = subject === 'INTERRUPT' ? [] : alone ? this.knownButQuirks : this.known;
    const found = classify(comparison, 0, known, guilty);
    if (!found) throw new Error(`step ${evidence.step} is wrong in nothing that a case has`);
    const isOwn = subject !== undefined && found.explanations.length === 0;
    const encoding = !isOwn
      ? found.encoding
      : subject === 'BLOCK'
        ? `BLOCK_${hexDigits(given.stream.address)}`
        : subject;
    const id = isOwn ? findingId(encoding, found.kind) : found.id;
    const note = [evidence.note, alone && NOT_ALONE].filter(Boolean).join(' ') || undefined;
    const plain = toFinding({ ...found, encoding }, id);
    // Nothing has shown that a block's fault takes more than one of its instructions.
    const symptom = plain.symptom && { ...plain.symptom, between: undefined };
    const finding = { ...plain, symptom, note, ...(subject && { needed: [] }) };
    return { finding, cases: subject === 'INTERRUPT' ? [] : [given] };
  }
}

type Made = Pick<Sighting, 'finding' | 'cases'>;
