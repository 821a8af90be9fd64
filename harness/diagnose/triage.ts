import type { Totals } from '../../corpora/campaign/campaign.ts';
import { type Counts, count } from '../../corpora/campaign/campaign.ts';
import type { Diagnosis, Fault, Finding } from '../../corpora/campaign/finding.ts';
import { knownFindingId } from '../../corpora/campaign/finding.ts';
import type { Condition } from '../../corpora/known/condition.ts';
import { holds } from '../../corpora/known/condition.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import type { Comparison } from '../compare/comparison.ts';
import type { Trial } from '../compare/trial.ts';
import { departing, dies } from '../compare/trial.ts';
import { classify, type Divergence } from '../excuse/divergence.ts';
import { predicted, UNCHANGED } from '../excuse/explain.ts';
import type { QuirkExcuse } from '../excuse/quirks.ts';
import { CaseRunner } from '../shrink/case-runner.ts';
import { type Blamed, blame, failureNote } from './blame.ts';
import { toFinding } from './finding.ts';
import { FindingIndex, type Seen } from './finding-index.ts';
import { firstOfEach } from './first-of-each.ts';
import { momentOf } from './moment.ts';
import { Diagnoser } from './search/diagnoser.ts';
import { quirkExample, shrink } from './shrink-finding.ts';
import { alikeAmong, standsFor } from './similar-cases.ts';
import { accountOf, leadingField, wrongFlags, wrongOutcomes } from './symptom.ts';
import { withTrigger } from './trigger/probe.ts';

/** How long shrinking and probing go on once a campaign is stopping, unless each try kills the backend. */
const GRACE_MS = 8000;

/** So many findings of one diagnosis are shrunk to the end. The others only show that it holds in their encodings. */
const FULLY_SHRUNK = 6;

export interface TriageOptions {
  /** What the campaign knows of the findings that it has seen. */
  readonly faults?: readonly Fault[];
  readonly stopping?: AbortSignal;
  /** Told of each hit, with the index of its case. */
  readonly onHit?: (index: number, id: string) => void;
  /** Where it counts the cases that quirks or the previous build account for. */
  readonly totals?: Totals;
  /** What shrinking leaves as it is: the whole state, or every wrong flag. By default, the gravest that is not yet filed. */
  readonly keeps?: 'state' | 'flags';
  /** The triggers of tolerated faults, which shrinking must not lead a case into. */
  readonly avoids?: readonly Condition[];
}

interface Examined {
  readonly hits: Counts;
  readonly findings: Finding[];
}

/** Counts the case of that index as a hit of a finding. */
type Credit = (source: number, id: string) => void;

interface Hit {
  /** The index of the case that it came from. */
  readonly source: number;
  readonly divergence: Blamed;
  /** An earlier one that holds of it. */
  readonly diagnosis?: Diagnosis;
}

interface Filed extends Hit {
  /** That of the finding which it counts for. */
  readonly id: string;
}

/** What reads its own code, or rests on a chip's behaviour, makes a poor example. */
function poorness({ comparison, index, unconfirmed, note }: Blamed): number {
  const { seesCode, behaviours } = comparison.batch.referenceRuns[index];
  return (unconfirmed || note ? 100 : 0) + 10 * behaviours.length + Number(seesCode);
}

function countUnchanged({ totals }: TriageOptions): void {
  if (totals) totals.unchanged = (totals.unchanged ?? 0) + 1;
}

function countQuirks(totals: Totals, backend: string, excuse: QuirkExcuse | undefined): void {
  if (!excuse || excuse.entries.includes(UNCHANGED)) return;
  const tally = excuse.isExact ? 'quirks' : 'noWitness';
  totals[tally] ??= {};
  totals[tally][backend] ??= {};
  // A case without a witness counts once, so that those counts add up.
  for (const { id } of excuse.isExact ? excuse.entries : excuse.entries.slice(-1)) count(totals[tally][backend], id);
}

/** Of the hits that show in each way, the first so many. They may well have one cause, which these will name. */
function someOfEach(hits: readonly Hit[], most: number): Hit[] {
  const taken: Counts = {};
  return hits.filter(({ divergence }) => {
    const { suspect, kind } = divergence;
    const way = [
      suspect,
      kind,
      wrongFlags(divergence, suspect)?.bits,
      wrongOutcomes(divergence, suspect)?.actual,
    ].join();
    count(taken, way);
    return taken[way] <= most;
  });
}

/** Turns cases that differ into findings. It shrinks each finding once, however often it is hit. */
export class Triage {
  private readonly caseRunner: CaseRunner;
  private readonly known: readonly KnownDivergence[];
  private readonly findingIndex = new FindingIndex();
  private readonly diagnoser: Diagnoser;
  private turn: Promise<unknown> = Promise.resolve();
  private readonly stops = new WeakMap<AbortSignal, number>();

  constructor(backendSet: BackendSet, known: readonly KnownDivergence[]) {
    this.caseRunner = new CaseRunner(backendSet);
    this.known = known;
    this.diagnoser = new Diagnoser(this.caseRunner, known, this.findingIndex);
  }

  /** For each of the cases, the divergences that it comes down to. */
  blame(comparison: Comparison, indices: readonly number[]): Promise<Blamed[][]> {
    // Deaths are dear, so of those with the same words on the same way through a stream, the first stands for all.
    const deaths = new Map<string, Promise<Blamed[]>>();
    return Promise.all(
      indices.map(async (index) => {
        const trial = { comparison, index };
        const own = (): Promise<Blamed[]> => blame(this.caseRunner, this.known, trial);
        const backends = departing(trial);
        if (backends.length !== 1 || !dies(trial, backends[0])) return own();
        const { group, steps, passed } = comparison.batch.referenceRuns[index];
        const key = [backends, group.first, steps, passed, comparison.results[backends[0]].remarks.get(index)].join();
        const first = deaths.get(key);
        if (first) return (await first).some(({ unconfirmed }) => unconfirmed) ? own() : first;
        deaths.set(key, own());
        return deaths.get(key) ?? [];
      }),
    );
  }

  /** The hits by finding id, and the findings themselves but for those already `seen`. */
  examine(
    comparison: Comparison,
    indices: readonly number[],
    seen: ReadonlySet<string> = new Set(),
    batch: number = 0,
    context: TriageOptions = {},
  ): Promise<Examined> {
    if (indices.length === 0) return Promise.resolve({ hits: {}, findings: [] });
    const has: Seen = { ids: seen, faults: new Map(context.faults?.map((fault) => [fault.id, fault])), batch };
    // One batch at a time, so that each sees what the last has filed.
    const examined = this.turn.then(() => this.tally(comparison, indices, has, context));
    this.turn = examined.catch(() => {});
    return examined;
  }

  private async tally(
    comparison: Comparison,
    indices: readonly number[],
    has: Seen,
    context: TriageOptions,
  ): Promise<Examined> {
    const hits: Counts = {};
    const credit: Credit = (source, id) => {
      count(hits, id);
      context.onHit?.(source, id);
    };
    const trials = indices.map((index) => ({ comparison, index }));
    const sets = alikeAmong(await this.unpredicted(trials, has, context, credit));
    const firsts = await this.filed(
      sets.map(([first]) => first),
      has,
      context,
    );
    const bySource = new Map(sets.map(([{ index }]): [number, Filed[]] => [index, []]));
    for (const hit of firsts) bySource.get(hit.source)?.push(hit);
    const doubtful: Trial[] = [];
    for (const [first, ...others] of sets) {
      const own = bySource.get(first.index) ?? [];
      for (const other of others) {
        const fits = ({ divergence, id }: Filed): boolean =>
          standsFor(divergence, this.findingIndex.fault(id, has), other, this.known);
        if (this.creditPredicted(other, has, credit)) continue;
        if (own.length > 0 && own.every(fits)) for (const { id } of own) credit(other.index, id);
        else doubtful.push(other);
      }
    }
    for (const { source, id } of [...firsts, ...(await this.filed(doubtful, has, context))]) credit(source, id);
    const findings = Object.keys(hits).flatMap((id) => this.findingIndex.fresh(id, has) ?? []);
    return { hits, findings: findings.map((finding) => withHits(finding, hits[finding.id])) };
  }

  private async filed(trials: readonly Trial[], seen: Seen, context: TriageOptions): Promise<Filed[]> {
    if (trials.length === 0) return [];
    const each = await this.blame(
      trials[0].comparison,
      trials.map(({ index }) => index),
    );
    const isOld = ({ explanations }: Blamed): boolean => explanations.includes(UNCHANGED);
    const hits = trials.flatMap(({ index }, i) => {
      if (each[i].length > 0 && each[i].every(isOld)) countUnchanged(context);
      return each[i].filter((divergence) => !isOld(divergence)).map((divergence) => ({ source: index, divergence }));
    });
    return this.file(hits, seen, context);
  }

  /** Counts the cases in which every departure is predicted, and returns the others. A quirk's first hit is shrunk. */
  private async unpredicted(
    trials: readonly Trial[],
    seen: Seen,
    context: TriageOptions,
    credit: Credit,
  ): Promise<Trial[]> {
    const { caseRunner, known, findingIndex } = this;
    const rest: Trial[] = [];
    const examples = new Map<string, () => Promise<Blamed>>();
    for (const trial of trials) {
      const backends = departing(trial);
      const excuses = backends.flatMap((backend) => predicted(trial, backend, known) ?? []);
      if (context.totals)
        for (const backend of backends)
          countQuirks(context.totals, trial.comparison.backends[backend].name, predicted(trial, backend, known));
      if (excuses.length < backends.length) {
        if (!this.creditPredicted(trial, seen, credit) && !this.creditScoped(trial, seen, credit)) rest.push(trial);
      } else if (excuses[0]?.entries.includes(UNCHANGED)) countUnchanged(context);
      else {
        for (const entry of new Set(excuses.flatMap(({ entries }) => entries))) {
          const id = knownFindingId([entry.id]);
          credit(trial.index, id);
          if (examples.has(id) || findingIndex.fault(id, seen)) continue;
          const suspect = backends[excuses.findIndex(({ entries }) => entries.includes(entry))];
          examples.set(id, () =>
            quirkExample(
              { caseRunner, known, hurried: this.hurry(trial, suspect, context.stopping) },
              trial,
              suspect,
              entry,
            ),
          );
        }
      }
    }
    for (const example of await Promise.all([...examples.values()].map((make) => make())))
      findingIndex.add(toFinding(example, example.id), seen);
    return rest;
  }

  /** Counts a case for the findings whose diagnoses predict it, if they predict all that is not excused. */
  private creditPredicted(trial: Trial, seen: Seen, credit: Credit): boolean {
    const suspects = departing(trial).filter((backend) => !predicted(trial, backend, this.known));
    const faults = suspects.map((backend) => this.diagnoser.predicting(trial, backend, seen));
    if (faults.some((own) => own.length === 0)) return false;
    for (const { id } of faults.flat()) credit(trial.index, id);
    return true;
  }

  /** Counts a lone instruction for the accepted entries whose scope it is in, once those have their example. */
  private creditScoped(trial: Trial, seen: Seen, credit: Credit): boolean {
    const { group, steps } = trial.comparison.batch.referenceRuns[trial.index];
    if (group.instructions.length > 1 || steps > 1) return false;
    const divergence = classify(trial.comparison, trial.index, this.known);
    if (!divergence?.excuses.has(divergence.suspect) || divergence.explanations.includes(UNCHANGED)) return false;
    const id = this.findingIndex.hitOf(divergence, seen);
    if (id !== undefined) credit(trial.index, id);
    return id !== undefined;
  }

  /** Counts each hit for the finding that it fits, and makes findings until all fit one. */
  private async file(hits: readonly Hit[], seen: Seen, context: TriageOptions): Promise<Filed[]> {
    const { findingIndex } = this;
    const filed: Filed[] = [];
    const uncounted = <T extends Hit & { from?: string }>(some: readonly T[]): T[] =>
      some.filter((hit) => {
        const id = findingIndex.hitOf(hit.divergence, seen);
        if (id !== undefined) filed.push({ ...hit, id });
        if (id !== undefined && hit.from !== undefined) findingIndex.noteDetour(hit.from, id);
        return id === undefined;
      });
    const idOf = ({ divergence }: Hit): string => divergence.id;
    let pending = uncounted(hits).sort((a, b) => poorness(a.divergence) - poorness(b.divergence));
    for (let most = 1; pending.length > 0; most *= 2) {
      const firsts = firstOfEach(pending, ({ divergence }) => divergence.encoding);
      const diagnoses = await Promise.all(
        firsts.map(({ divergence: start }) =>
          start.unconfirmed || start.note ? undefined : this.diagnoser.recognise(start, seen),
        ),
      );
      const strange = someOfEach(
        firsts.filter((_, i) => !diagnoses[i]),
        most,
      );
      const starts = firsts.filter((hit, i) => diagnoses[i] || strange.includes(hit));
      let shrunk = await Promise.all(
        starts.map(async (hit) => {
          const diagnosis = diagnoses[firsts.indexOf(hit)];
          const divergence = await this.shrunk(hit.divergence, seen, context, diagnosis);
          const isSame = divergence.encoding === hit.divergence.encoding && !divergence.unconfirmed;
          return { ...hit, from: idOf(hit), divergence, diagnosis: isSame ? diagnosis : undefined };
        }),
      );
      for (shrunk = uncounted(shrunk); shrunk.length > 0; ) {
        const fresh = firstOfEach(shrunk, idOf);
        const findings = await Promise.all(fresh.map((hit) => this.findingFor(hit, seen, context.stopping)));
        for (const [i, finding] of findings.entries()) {
          findingIndex.add(finding, seen);
          filed.push({ ...fresh[i], id: finding.id });
        }
        shrunk = uncounted(shrunk.filter((hit) => !fresh.includes(hit)));
      }
      pending = uncounted(pending.filter((hit) => !starts.includes(hit)));
    }
    return filed;
  }

  private async shrunk(
    start: Blamed,
    seen: Seen,
    { stopping, keeps, avoids = [] }: TriageOptions,
    diagnosis?: Diagnosis,
  ): Promise<Blamed> {
    if (start.unconfirmed || start.note) return start;
    const { caseRunner, known } = this;
    const faults = start.explanations.length > 0 ? [] : this.findingIndex.faultsOf(start, seen);
    const flags = wrongFlags(start, start.suspect);
    const lead = flags ? leadingField(flags.word, accountOf(start, faults).left) : -1;
    // An unclear trigger is no line to keep a case outside of: if the simpler case meets it, it was that fault.
    const clear = faults.filter(({ unclear }) => !unclear);
    const meets = (when: Condition, each: Divergence): boolean => holds(when, momentOf(each, each.guilty));
    const isOldFault = (divergence: Divergence): boolean =>
      avoids.some((when) => meets(when, divergence) && !meets(when, start));
    const diagnosed = diagnosis && [...clear, { id: '', diagnosed: { encoding: start.encoding, diagnosis } }];
    const isRough = diagnosis !== undefined && this.diagnoser.countOf(diagnosis, start, seen) >= FULLY_SHRUNK;
    const isSameFault = (divergence: Divergence): boolean =>
      (!diagnosed || (accountOf(divergence, clear).left & ~accountOf(divergence, diagnosed).left) !== 0) &&
      (diagnosed !== undefined || (accountOf(divergence, clear).left & lead) !== 0) &&
      keeps !== 'state' &&
      !isOldFault(divergence) &&
      (!keeps || wrongFlags(divergence, start.suspect)?.bits === flags?.bits);
    try {
      return await shrink(
        { caseRunner, known, isSameFault, isRough, hurried: this.hurry(start, start.suspect, stopping) },
        start,
      );
    } catch (error) {
      return { ...start, note: failureNote(error) };
    }
  }

  private async findingFor(hit: Hit, seen: Seen, stopping: AbortSignal | undefined): Promise<Finding> {
    const { divergence: shrunk } = hit;
    const finding = toFinding(shrunk, this.findingIndex.idFor(shrunk, seen));
    if (finding.known || finding.refusal !== undefined || shrunk.unconfirmed || shrunk.note) return finding;
    const hurried = this.hurry(shrunk, shrunk.suspect, stopping);
    const diagnosis = hit.diagnosis ?? (await this.diagnoser.diagnose(shrunk, seen, hurried));
    Object.assign(finding, this.diagnoser.fitsOf(shrunk, seen, diagnosis));
    if (diagnosis) return { ...finding, diagnosis };
    const faults = this.findingIndex.faultsOf(shrunk, seen);
    const flags = wrongFlags(shrunk, shrunk.suspect);
    const { left } = accountOf(shrunk, faults);
    const bits = flags ? leadingField(flags.word, left) & left : left;
    const isRival = (fault: Fault): boolean => (~accountOf(shrunk, [{ ...fault, when: undefined }]).left & bits) !== 0;
    const rivals = faults.filter((fault) => !fault.diagnosed && isRival(fault));
    return withTrigger(finding, {
      caseRunner: this.caseRunner,
      seed: shrunk,
      bits,
      rivals,
      hurried,
    });
  }

  private hurry(trial: Trial, suspect: number, stopping: AbortSignal | undefined): () => boolean {
    const grace = dies(trial, suspect) ? 0 : GRACE_MS;
    return () => {
      if (!stopping?.aborted) return false;
      const since = this.stops.get(stopping) ?? performance.now();
      this.stops.set(stopping, since);
      return performance.now() - since >= grace;
    };
  }
}

function withHits(finding: Finding, hits: number): Finding {
  const { death, confirmed } = finding;
  return { ...finding, hits, ...(death && !confirmed && { death: { ...death, count: hits } }) };
}
