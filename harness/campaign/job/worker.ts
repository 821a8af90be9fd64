import { emptyTotals, type Settings } from '../../../corpora/campaign/campaign.ts';
import type { Finding } from '../../../corpora/campaign/finding.ts';
import { casesBefore } from '../../../corpora/campaign/share.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { quirkIdOf } from '../../../corpora/known/known.ts';
import { range } from '../../../corpora/range.ts';
import { FatalEncodings } from '../../../oracle/lacks-fatal.ts';
import { agree } from '../../../reports/view/judgement.ts';
import type { Comparison } from '../../compare/comparison.ts';
import { alsoIgnoring } from '../../compare/ignore.ts';
import { Panel } from '../../compare/panel.ts';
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
/** To show what is fixed, the previous build runs all of a campaign's first cases, and then one batch in so many. */
const FIX_SEARCH = { firstCases: 65_536, turn: 11 };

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
  const indices = range(0, comparison.batch.count).filter((i) => comparison.isFixed(i));
  if (!comparison.previous) return [];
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
interface Campaign {
  readonly panel: Panel;
  readonly fatal: FatalEncodings;
  readonly vocabulary: Vocabulary;
  readonly source: Source;
  readonly triage: Triage;
  /** For what only the previous build gets wrong. */
  readonly ofPrevious: Triage | undefined;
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

  async run(task: Task, stopping?: AbortSignal, onDiffering?: () => void): Promise<TaskResult> {
    const { settings, index, cases, seen, faults } = task;
    const { panel, fatal, vocabulary, source, triage, ofPrevious, inquiry } = this.campaignFor(task);
    const random = new Random(settings.seed, index, 1);
    const drawn = await source(random, index, cases);
    drawn.batch.expendable = true;
    fatal.spare(drawn.batch);
    const comparison = await panel.run(drawn.batch, seeksFixes(settings, index));
    fatal.learn(drawn.batch, comparison.results[0]);
    const totals = emptyTotals();
    const sightings: Sightings = [];
    const differing = tally(comparison, vocabulary, totals, sightings);
    if (differing.length > 0) onDiffering?.();
    const { hits, findings } = await triage.examine(comparison, differing, new Set(seen), index, {
      faults,
      stopping,
      totals,
      onHit: (i, id) => drawn.onHit?.(totals, i, id),
    });
    totals.hits = hits;
    const heard = await inquiry?.examine(random, drawn.unpredictable, totals, seen, index);
    const fixed = ofPrevious && (await fixesIn(comparison, ofPrevious, task, stopping));
    drawn.account(comparison, totals, heard?.judged ?? 0);
    comparison.recycle();
    return {
      totals,
      sightings,
      findings: [...findings, ...(heard?.findings ?? [])],
      fixed,
      notes: panel.notes(drawn.batch),
      backends: this.panel.info,
    };
  }

  async close(): Promise<void> {}

  private campaignFor({ settings, fixedEntries = [] }: Task): Campaign {
    const key = JSON.stringify([settings, fixedEntries]);
    const kept = this.campaigns.get(key);
    if (kept) return kept;
    if (this.campaigns.size >= CAMPAIGNS_KEPT) this.campaigns.clear();
    const known = this.known.filter(({ id }) => !fixedEntries.includes(id));
    const panel = this.panel.ignoring(settings.ignore);
    const {
      previous,
      backends: [target, ...oracles],
    } = panel;
    const reversed = previous && new Panel(alsoIgnoring(previous, target.ignore), ...oracles).after(target);
    const vocabulary = new Vocabulary(settings);
    const Kind = settings.trustOracle ? OpenInquiry : settings.unpredictable ? Inquiry : undefined;
    const inquiry = Kind && new Kind(panel, known, vocabulary);
    const campaign = {
      panel,
      fatal: new FatalEncodings(),
      vocabulary,
      source: sourceOf(settings, vocabulary, this.pacer),
      triage: new Triage(panel, known),
      // An entry that the old build needs is no reason to keep quiet about its fix.
      ofPrevious: reversed && new Triage(reversed, known.filter(quirkIdOf)),
      inquiry,
    };
    this.campaigns.set(key, campaign);
    return campaign;
  }
}
