import { type Logger, pino } from 'pino';
import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { caseFileOf, type RunDirectory } from '../../corpora/campaign/directory.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import type { RunPins } from '../../corpora/campaign/run-pins.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { findingMarkdown } from '../../reports/entry.ts';
import { writeReports } from '../../reports/files.ts';

/** Checkpoints come further apart as a run goes on. What a killed run did after the last one is done again. */
const CHECKPOINT_MS = { least: 1000, most: 10_000 };

/**
 * Writes a run to its directory as it goes. After a write has failed, run.json stays as it was: it must not count a
 * batch whose findings are not on disk, or resuming would not make them again.
 */
export class Recorder {
  readonly log: Logger;
  private readonly directory: RunDirectory;
  private readonly campaign: Campaign;
  private readonly failure = new AbortController();
  private readonly openedAt = performance.now();
  private savedAt = this.openedAt;

  constructor(directory: RunDirectory, campaign: Campaign) {
    this.directory = directory;
    this.campaign = campaign;
    this.log = pino({ base: undefined }, { write: (line) => void this.attempt(() => directory.log(line)) });
  }

  /** Aborted by the first write that fails, with the error as its reason. */
  get failed(): AbortSignal {
    return this.failure.signal;
  }

  /** Returns whether the finding is on disk. */
  async saveFinding(finding: Finding): Promise<boolean> {
    if (!this.attempt(() => this.directory.saveFinding(finding))) return false;
    const { id, known, fields, batch } = finding;
    this.log.info({ id, known, fields, batch }, 'finding');
    const markdown = await findingMarkdown(finding, this.campaign, caseFileOf(this.directory.path, finding));
    this.attempt(() => this.directory.saveMarkdown(finding, markdown));
    return true;
  }

  saveRun(): void {
    if (!this.failed.aborted) this.attempt(() => this.directory.saveRun(this.campaign));
    this.savedAt = performance.now();
  }

  savePins(pins: RunPins): void {
    this.attempt(() => this.directory.savePins(pins));
  }

  saveRunIfDue(): void {
    const now = performance.now();
    const interval = Math.min(CHECKPOINT_MS.most, Math.max(CHECKPOINT_MS.least, (now - this.openedAt) / 4));
    if (now - this.savedAt >= interval) this.saveRun();
  }

  /** Saves the run with how it ended, and writes the reports of it as `shown`. */
  async finish(shown: Campaign): Promise<void> {
    const { seconds, totals, findings, stopped } = this.campaign;
    const figures = { seconds, cases: totals.cases, findings: findings.length };
    this.saveRun();
    if (stopped)
      this.log[stopped.how === 'aborted' ? 'error' : 'warn']({ ...figures, cause: stopped.cause }, stopped.how);
    else this.log.info(figures, 'end');
    if (!this.failed.aborted) await writeReports(shown, this.directory.path).catch((error) => this.fail(error));
  }

  private attempt(write: () => void): boolean {
    try {
      write();
      return true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  private fail(error: unknown): void {
    if (!(error instanceof InputError)) throw error;
    this.failure.abort(error);
  }
}
