import { emptyTotals, type Settings } from '../../../corpora/campaign/campaign.ts';
import type { Finding } from '../../../corpora/campaign/finding.ts';
import { casesBefore } from '../../../corpora/campaign/shards.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { quirkIdOf } from '../../../corpora/known/known.ts';
import { range } from '../../../corpora/range.ts';
import { FatalEncodings } from '../../../oracle/fatal-encodings.ts';
import { agree } from '../../../reports/view/judgement.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import type { Comparison } from '../../compare/comparison.ts';
import { alsoIgnoring } from '../../compare/ignore.ts';
import { Triage } from '../../diagnose/triage.ts';
import { EncodingSet } from '../../generate/encoding-set.ts';
import { Random } from '../../generate/random.ts';
import type { CoverageRecords } from '../coverage-records.ts';
import type { Executor, Task, TaskResult } from '../task.ts';
import { constrainedPolicy } from '../unpredictable/constrained.ts';
import { OpenCases } from '../unpredictable/open-cases.ts';
import { trustingPolicy } from '../unpredictable/trust-oracle.ts';
import { type BatchSource, sourceOf } from './batch-source.ts';
import { DrawQueue } from './draw-queue.ts';
import { tally } from './tally.ts';
import { tuneForBatches } from './v8-flags.ts';

const CAMPAIGNS_KEPT = 16;
/** Each batch that waits to be explained holds its memory, and the end of the campaign waits for it. */
const MOST_WAITING = 2;
/** To show what is fixed, the previous build runs all of a campaign's first cases, and then one batch in so many. */
const FIX_SEARCH = { firstCases: 65_536, turn: 11 };

/** By then a campaign has met most causes. Only then is it worth listing every encoding of one that has a hundred. */
const EARLY_CASES = 131_072;

function seeksFixes(settings: Settings, index: number): boolean {
  return (
    settings.sweep !== undefined ||
    casesBefore(settings, index) < FIX_SEARCH.firstCases ||
    index % FIX_SEARCH.turn === 0
  );
}

/** The findings of the previous build on the cases that the target has right. */
async function fixesIn(
  comparison: Comparison,
  triage: Triage,
  { fixed = [], index }: Task,
  stopping?: AbortSignal,
): Promise<Finding[]> {
  if (!comparison.previous) return [];
  const [[now], [before]] = [comparison.results, comparison.previous.results];
  const indices = comparison.batch.groups.flatMap(({ first, end }) =>
    !comparison.bus && now.equalRange(before, first, end) ? [] : range(first, end).filter((i) => comparison.isFixed(i)),
  );
  const { findings } = await triage.examine(comparison.previous, indices, new Set(fixed.map(({ id }) => id)), index, {
    faults: fixed,
    stopping,
  });
  // In that triage the target stands as the previous build, so this is the target's result on the shrunk case.
  const isRight = ({ previous, reference, fields }: Finding): boolean =>
    previous !== undefined && agree(previous.state, reference ?? {}, fields);
  return findings.filter(isRight).map(({ previous: _, ...finding }) => finding);
}

/** What a worker keeps from one of a campaign's tasks to the next. */
interface CampaignState {
  readonly backendSet: BackendSet;
  readonly fatal: FatalEncodings;
  readonly encodingSet: EncodingSet;
  readonly source: BatchSource;
  readonly triage: Triage;
  /** For what only the previous build gets wrong. */
  readonly ofPrevious: Triage | undefined;
  readonly openCases: OpenCases | undefined;
}

/** Runs tasks in this process: generate, run on each backend, compare, shrink. The backends stay the caller's. */
export class Worker implements Executor {
  private readonly spareCore: boolean;
  private readonly drawQueue: DrawQueue;
  private readonly backendSet: BackendSet;
  private readonly known: readonly KnownDivergence[];
  /** A queue's worker serves several campaigns, and one's findings must not turn up in another. */
  private readonly campaigns = new Map<string, CampaignState>();

  constructor(backendSet: BackendSet, known: readonly KnownDivergence[], spareCore: boolean = false) {
    this.spareCore = spareCore;
    this.drawQueue = new DrawQueue(spareCore);
    this.backendSet = backendSet;
    this.known = known;
    tuneForBatches();
  }

  /**
   * With a spare core, one batch is drawn while the backends run another. Without, that would only crowd the caches.
   * Fuzzing goes on beside the batches whose findings are being explained.
   */
  get slots(): number {
    const waiting = [...this.campaigns.values()].reduce((sum, { triage }) => sum + triage.waiting, 0);
    return (this.spareCore ? 2 : 1) + Math.min(waiting, MOST_WAITING);
  }

  async run(task: Task, stopping?: AbortSignal, onDiffering?: () => void): Promise<TaskResult> {
    const { settings, index, cases, seen, faults } = task;
    const { backendSet, fatal, encodingSet, source, triage, ofPrevious, openCases } = this.campaignFor(task);
    const random = new Random(settings.seed, index, 1);
    const drawn = await source(random, index, cases);
    drawn.batch.expendable = true;
    fatal.spare(drawn.batch);
    const comparison = await backendSet.run(drawn.batch, seeksFixes(settings, index));
    fatal.learn(drawn.batch, comparison.results[0]);
    const totals = emptyTotals();
    const coverage: CoverageRecords = [];
    const differing = tally(comparison, encodingSet, totals, coverage);
    if (differing.length > 0) onDiffering?.();
    const isEarly = !settings.sweep && !settings.from && casesBefore(settings, index) < EARLY_CASES;
    const { hits, findings } = await triage.examine(comparison, differing, new Set(seen), index, {
      faults,
      stopping,
      totals,
      isEarly,
      postponesMissing: isEarly && task.mayPostpone,
      onHit: (i, id) => drawn.onHit?.(totals, i, id),
    });
    totals.hits = hits;
    const open = await openCases?.examine(random, drawn.unpredictable, totals, seen, index);
    const fixed = ofPrevious && (await fixesIn(comparison, ofPrevious, task, stopping));
    drawn.account(comparison, totals, open?.judged ?? 0);
    comparison.recycle();
    return {
      totals,
      coverage,
      findings: [...findings, ...(open?.findings ?? [])],
      fixed,
      notes: backendSet.notes(drawn.batch),
      backends: this.backendSet.info,
    };
  }

  async close(): Promise<void> {
    for (const { triage, ofPrevious } of this.campaigns.values())
      for (const each of [triage, ofPrevious]) each?.close();
    this.campaigns.clear();
  }

  private campaignFor({ settings, fixedEntries = [] }: Task): CampaignState {
    const key = JSON.stringify([settings, fixedEntries]);
    const kept = this.campaigns.get(key);
    if (kept) return kept;
    if (this.campaigns.size >= CAMPAIGNS_KEPT) this.campaigns.clear();
    const known = this.known.filter(({ id }) => !fixedEntries.includes(id));
    const backendSet = this.backendSet.ignoring(settings.ignore);
    const {
      previous,
      backends: [target, ...oracles],
    } = backendSet;
    const reversed = previous && new BackendSet(alsoIgnoring(previous, target.ignore), ...oracles).after(target);
    const encodingSet = new EncodingSet(settings);
    const policy = settings.trustOracle ? trustingPolicy : settings.unpredictable ? constrainedPolicy : undefined;
    const openCases = policy && new OpenCases(policy(backendSet, encodingSet), known);
    const campaign = {
      backendSet,
      fatal: new FatalEncodings(),
      encodingSet,
      source: sourceOf(settings, encodingSet, this.drawQueue),
      triage: new Triage(backendSet, known),
      // An entry that the old build needs is no reason to keep quiet about its fix.
      ofPrevious: reversed && new Triage(reversed, known.filter(quirkIdOf)),
      openCases,
    };
    this.campaigns.set(key, campaign);
    return campaign;
  }
}
