import type { Totals } from '../../corpora/campaign/campaign.ts';
import { type Counts, count } from '../../corpora/campaign/campaign.ts';
import type { Diagnosis, Fault, Finding } from '../../corpora/campaign/finding.ts';
import type { Condition } from '../../corpora/known/condition.ts';
import { holds } from '../../corpora/known/condition.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import type { Comparison } from '../compare/comparison.ts';
import type { Trial } from '../compare/trial.ts';
import { departing, dies } from '../compare/trial.ts';
import type { Divergence } from '../excuse/divergence.ts';
import { UNCHANGED } from '../excuse/explain.ts';
import { CaseRunner } from '../shrink/case-runner.ts';
import { type Blamed, blame, failureNote } from './blame.ts';
import { Explainer, type Shrunk } from './explainer.ts';
import { toFinding } from './finding.ts';
import { FindingIndex, type Seen } from './finding-index.ts';
import { firstOfEach } from './first-of-each.ts';
import { type Credit, countUnchanged, HitCounter, type Uncounted } from './hit-counter.ts';
import { momentOf } from './moment.ts';
import { Diagnoser } from './search/diagnoser.ts';
import { quirkExample, shrink } from './shrink-finding.ts';
import { alikeAmong, standsFor } from './similar-cases.ts';
import { accountOf, leadingField, wrongFlags, wrongOutcomes } from './symptom.ts';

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
  /** Diagnoses that are worth a try before any search. It adds those that it makes. */
  readonly searched?: Diagnosis[];
  readonly isEarly?: Seen['isEarly'];
  readonly postponesMissing?: Seen['postponesMissing'];
}

interface Examined {
  readonly hits: Counts;
  readonly findings: Finding[];
}

type Credited = Parameters<Credit>;

interface Hit extends Shrunk {
  /** The index of the case that it came from. */
  readonly source: number;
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
  private readonly counter: HitCounter;
  private readonly explainer: Explainer;
  /** How many batches are being explained, or wait to be. */
  waiting = 0;
  private turn: Promise<unknown> = Promise.resolve();
  private readonly stops = new WeakMap<AbortSignal, number>();

  constructor(backendSet: BackendSet, known: readonly KnownDivergence[]) {
    this.caseRunner = new CaseRunner(backendSet);
    this.known = known;
    this.diagnoser = new Diagnoser(this.caseRunner, known, this.findingIndex);
    this.counter = new HitCounter(known, this.findingIndex, this.diagnoser);
    this.explainer = new Explainer(this.caseRunner, this.findingIndex, this.diagnoser);
  }

  close(): void {
    this.caseRunner.close();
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
    const has: Seen = {
      ids: seen,
      faults: new Map(context.faults?.map((fault) => [fault.id, fault])),
      batch,
      searched: context.searched ?? [],
      isEarly: context.isEarly ?? false,
      postponesMissing: context.postponesMissing ?? false,
    };
    const hits: Counts = {};
    const credit: Credit = (source, id) => {
      if (id === UNCHANGED.id) return countUnchanged(context.totals);
      count(hits, id);
      context.onHit?.(source, id);
    };
    const examined = (): Examined => ({
      hits,
      findings: Object.keys(hits).flatMap((id) => {
        const finding = this.findingIndex.fresh(id, has);
        return finding ? withHits(finding, hits[id]) : [];
      }),
    });
    const { rest, examples } = this.counter.countExcused(comparison, indices, has, context.totals, credit);
    const counted: Credited[] = [];
    if (examples.size === 0 && rest.every((trial) => this.counter.count(trial, has, (...hit) => counted.push(hit)))) {
      for (const hit of counted) credit(...hit);
      return Promise.resolve(examined());
    }
    // One batch at a time, so that each sees what the last has filed.
    this.waiting++;
    const explained = this.turn.then(async () => {
      await this.addExamples(examples, has, context.stopping);
      for (const hit of await this.explain(rest, has, context)) credit(...hit);
    });
    this.turn = explained.catch(() => {}).then(() => this.waiting--);
    return explained.then(examined);
  }

  /** Where it comes to a new diagnosis it counts again, as a worker would that had it already. Deaths are too dear. */
  private async explain(trials: readonly Trial[], has: Seen, context: TriageOptions): Promise<Credited[]> {
    const before = this.findingIndex.diagnoses;
    const first = await this.creditsOf(trials, has, context);
    if (this.findingIndex.diagnoses === before || trials.length === 1) return first;
    const living = trials.filter((trial) => !departing(trial).some((backend) => dies(trial, backend)));
    const again = await this.creditsOf(living, has, context);
    const [counted, ids] = [new Set(living.map(({ index }) => index)), new Set(again.map(([, id]) => id))];
    const isKept = ([source, id]: Credited): boolean =>
      !counted.has(source) || (!ids.has(id) && this.findingIndex.fresh(id, has) !== undefined);
    return [...again, ...first.filter(isKept)];
  }

  private async creditsOf(trials: readonly Trial[], has: Seen, context: TriageOptions): Promise<Credited[]> {
    const credits: Credited[] = [];
    const credit: Credit = (...hit) => credits.push(hit);
    const sets = alikeAmong(trials.filter((trial) => !this.counter.count(trial, has, credit)));
    const firsts = await this.filed(
      sets.map(([first]) => first),
      has,
      context,
      credit,
    );
    const bySource = new Map(sets.map(([{ index }]): [number, Filed[]] => [index, []]));
    for (const hit of firsts) bySource.get(hit.source)?.push(hit);
    const doubtful: Trial[] = [];
    for (const [first, ...others] of sets) {
      const own = bySource.get(first.index) ?? [];
      for (const other of others) {
        const fits = ({ divergence, id }: Filed): boolean =>
          standsFor(divergence, this.findingIndex.fault(id, has), other, this.known);
        if (this.counter.count(other, has, credit)) continue;
        if (own.length > 0 && own.every(fits)) for (const { id } of own) credit(other.index, id);
        else doubtful.push(other);
      }
    }
    for (const { source, id } of [...firsts, ...(await this.filed(doubtful, has, context, credit))]) credit(source, id);
    return credits;
  }

  private async filed(trials: readonly Trial[], seen: Seen, context: TriageOptions, credit: Credit): Promise<Filed[]> {
    if (trials.length === 0) return [];
    const each = await this.blame(
      trials[0].comparison,
      trials.map(({ index }) => index),
    );
    const isOld = ({ explanations }: Blamed): boolean => explanations.includes(UNCHANGED);
    const hits = trials.flatMap(({ index }, i) => {
      if (each[i].length > 0 && each[i].every(isOld)) credit(index, UNCHANGED.id);
      return each[i].filter((divergence) => !isOld(divergence)).map((divergence) => ({ source: index, divergence }));
    });
    return this.file(hits, seen, context);
  }

  /** A quirk's first hit is shrunk, to be its example. */
  private async addExamples(examples: Uncounted['examples'], seen: Seen, stopping?: AbortSignal): Promise<void> {
    const { caseRunner, known, findingIndex } = this;
    const made = [...examples]
      .filter(([id]) => !findingIndex.fault(id, seen))
      .map(([, { trial, suspect, entry }]) =>
        quirkExample({ caseRunner, known, hurried: this.hurry(trial, suspect, stopping) }, trial, suspect, entry),
      );
    for (const example of await Promise.all(made)) findingIndex.add(toFinding(example, example.id), seen);
  }

  /** Counts each hit for the finding that it fits, and makes findings until all fit one. */
  private async file(hits: readonly Hit[], seen: Seen, context: TriageOptions): Promise<Filed[]> {
    const { findingIndex } = this;
    const filed: Filed[] = [];
    const uncounted = <T extends Hit & { from?: string }>(some: readonly T[]): T[] =>
      some.filter((hit) => {
        const { divergence, from } = hit;
        const each = this.counter.findingsOf(divergence.explanations, seen);
        const id = each?.[0] ?? findingIndex.hitOf(divergence, seen) ?? this.counter.earlyHitOf(divergence, seen);
        if (id === undefined) return true;
        filed.push(...(each ?? [id]).map((own) => ({ ...hit, id: own })));
        if (from !== undefined) findingIndex.noteDetour(from, id);
        return false;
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
        const findings = await this.explainer.findingsFor(fresh, seen, (divergence) =>
          this.hurry(divergence, divergence.suspect, context.stopping),
        );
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
