import { emptyTotals, type Settings } from '../../../corpora/campaign/campaign.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { FatalEncodings } from '../../../oracle/lacks-fatal.ts';
import type { Panel } from '../../compare/panel.ts';
import { Random } from '../../generate/random.ts';
import { Vocabulary } from '../../generate/vocabulary.ts';
import { Triage } from '../../triage/triage.ts';
import type { Sightings } from '../bins.ts';
import type { Executor, Task, TaskResult } from '../task.ts';
import { Inquiry } from '../unpredictable/inquiry.ts';
import { OpenInquiry } from '../unpredictable/trust.ts';
import { Pacer } from './pacer.ts';
import { type Source, sourceOf } from './source.ts';
import { tally } from './tally.ts';
import { tuneForBatches } from './tune.ts';

const CAMPAIGNS_KEPT = 16;

/** What a worker keeps from one of a campaign's tasks to the next. */
interface Campaign {
  readonly panel: Panel;
  readonly fatal: FatalEncodings;
  readonly vocabulary: Vocabulary;
  readonly source: Source;
  readonly triage: Triage;
  readonly inquiry: Inquiry | OpenInquiry | undefined;
}

/** Runs tasks in this process: generate, run on each backend, compare, shrink. The panel stays the caller's. */
export class Worker implements Executor {
  /** With a spare core, one batch is drawn while the backends run another. Without, that would only crowd the caches. */
  readonly slots: number;
  private readonly pacer: Pacer;
  private readonly panel: Panel;
  private readonly known: readonly KnownDivergence[];
  /** A queue's worker serves several campaigns, and one's findings must not turn up in another. */
  private readonly campaigns = new Map<string, Campaign>();

  constructor(panel: Panel, known: readonly KnownDivergence[], spareCore: boolean = false) {
    this.slots = spareCore ? 2 : 1;
    this.pacer = new Pacer(spareCore);
    this.panel = panel;
    this.known = known;
    tuneForBatches();
  }

  async run(
    { settings, index, cases, seen, faults }: Task,
    stopping?: AbortSignal,
    onDiffering?: () => void,
  ): Promise<TaskResult> {
    const { panel, fatal, vocabulary, source, triage, inquiry } = this.campaignFor(settings);
    const random = new Random(settings.seed, index, 1);
    const drawn = await source(random, index, cases);
    drawn.batch.expendable = true;
    fatal.spare(drawn.batch);
    const comparison = await panel.run(drawn.batch);
    fatal.learn(drawn.batch, comparison.results[0]);
    const totals = emptyTotals();
    const sightings: Sightings = [];
    const differing = tally(comparison, vocabulary, totals, sightings);
    if (differing.length > 0) onDiffering?.();
    const { hits, findings } = await triage.examine(comparison, differing, new Set(seen), index, {
      faults,
      stopping,
      onHit: (i, id) => drawn.onHit?.(totals, i, id),
    });
    totals.hits = hits;
    const heard = await inquiry?.examine(random, drawn.unpredictable, totals, seen, index);
    drawn.account(comparison, totals, heard?.judged ?? 0);
    comparison.recycle();
    return {
      totals,
      sightings,
      findings: [...findings, ...(heard?.findings ?? [])],
      notes: panel.notes(drawn.batch),
      backends: this.panel.info,
    };
  }

  async close(): Promise<void> {}

  private campaignFor(settings: Settings): Campaign {
    const key = JSON.stringify(settings);
    const kept = this.campaigns.get(key);
    if (kept) return kept;
    if (this.campaigns.size >= CAMPAIGNS_KEPT) this.campaigns.clear();
    const { known } = this;
    const panel = this.panel.ignoring(settings.ignore);
    const vocabulary = new Vocabulary(settings);
    const Kind = settings.trustOracle ? OpenInquiry : settings.unpredictable ? Inquiry : undefined;
    const inquiry = Kind && new Kind(panel, known, vocabulary);
    const campaign = {
      panel,
      fatal: new FatalEncodings(),
      vocabulary,
      source: sourceOf(settings, vocabulary, this.pacer),
      triage: new Triage(panel, known),
      inquiry,
    };
    this.campaigns.set(key, campaign);
    return campaign;
  }
}
