import type { BackendInfo } from '../../corpora/campaign/finding.ts';
import { keysOf } from '../../corpora/case/state-keys.ts';
import { needsStandIn } from '../../corpora/qemu-models.ts';
import { range } from '../../corpora/range.ts';
import type { Backend } from '../../oracle/backend.ts';
import type { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { isSpared } from '../../oracle/fatal-encodings.ts';
import { openBackend } from '../../oracle/open.ts';
import { busNotes } from './bus.ts';
import { Comparison, infoOf } from './comparison.ts';
import { alsoIgnoring, ignoredNotes } from './ignore.ts';
import { judgedRuns } from './runs.ts';

/** A target and its oracles. */
export class BackendSet {
  /** The target first. */
  readonly backends: readonly Backend[];

  /** The last good build of the target. */
  previous: Backend | undefined;
  /** A note for each oracle that the core has stood in for. */
  private readonly standIns = new Set<string>();

  constructor(target: Backend, ...oracles: Backend[]) {
    this.backends = [target, ...oracles];
  }

  /** Opens backends by name, the target first. */
  static async open(names: readonly string[], previous?: string): Promise<BackendSet> {
    const opened: Backend[] = [];
    try {
      for (const name of previous === undefined ? names : [...names, previous]) opened.push(await openBackend(name));
    } catch (error) {
      await Promise.all(opened.map((backend) => backend.close()));
      throw error;
    }
    return new BackendSet(opened[0], ...opened.slice(1, names.length)).after(opened[names.length]);
  }

  /** Opens the backends for the length of one piece of work, in which `ignore` is left out. */
  static async using<T>(
    names: readonly string[],
    work: (backendSet: BackendSet) => Promise<T>,
    ignore?: readonly string[],
    previous?: string,
  ): Promise<T> {
    const backendSet = await BackendSet.open(names, previous);
    try {
      return await work(backendSet.ignoring(ignore));
    } finally {
      await backendSet.close();
    }
  }

  /** Gives the target a previous build. */
  after(previous: Backend | undefined): this {
    this.previous = previous;
    return this;
  }

  /** The same backends, with this state left out of all that is compared with its target. */
  ignoring(names: readonly string[] = []): BackendSet {
    const [target, ...oracles] = this.backends;
    return names.length === 0 ? this : new BackendSet(alsoIgnoring(target, names), ...oracles).after(this.previous);
  }

  get info(): BackendInfo[] {
    return infoOf(this.backends);
  }

  /** What a summary must say about the backends, given the batch last run. */
  notes(batch: Batch): string[] {
    const own = this.backends.flatMap(({ name, notes = [], unreported }) => {
      const keys = [...keysOf(batch.profile, batch.width).map((key) => key.name), 'memory'];
      const missing = keys
        // The PC shows nearly every wrong instruction set, and a constant note would hide those that matter.
        .filter((key) => key !== 'isa' && unreported?.has(key))
        .join(', ')
        .replace(/d0, d1, (d\d+, )+(d\d+)/, 'd0-$2')
        .replace(/mpu_ctrl(_ns)?(, mpu_r\w+)+/g, 'mpu_*$1');
      return missing ? [...notes, `Not compared, since ${name} does not report them: ${missing}.`] : notes;
    });
    return [
      ...ignoredNotes(this.backends),
      ...own,
      // A target by itself is held only to what its cases expect.
      ...(this.backends.length > 1 ? busNotes([...this.backends, this.previous ?? []].flat(), batch) : []),
      ...this.standIns,
    ];
  }

  /**
   * The previous build runs where the target departs, refuses, or counts cycles that nothing else does. To find what is
   * fixed, it must run `everywhere`.
   */
  async run(batch: Batch, everywhere: boolean = false): Promise<Comparison> {
    const backends = await this.backendsFor(batch);
    const results = judgedRuns(batch, backends, await Promise.all(backends.map((backend) => backend.run(batch))));
    const comparison = this.compared(batch, backends, results);
    if (!this.previous) return comparison;
    const matters = (index: number): boolean =>
      !isSpared(batch, index) &&
      (everywhere ||
        comparison.bus?.countsAlone(index) ||
        !comparison.ran(0, index) ||
        comparison.departsIfCompared(0, index));
    const indices = batch.groups.flatMap((group) =>
      !everywhere && !comparison.bus && comparison.identical(group)
        ? []
        : range(group.first, group.end).filter(matters),
    );
    if (indices.length === 0) return comparison;
    const part = batch.subset(indices);
    // Its own hangs must not keep it from the cases that it has to decide.
    part.expendable =
      batch.expendable && indices.every((index) => comparison.ran(0, index) && !comparison.departsIfCompared(0, index));
    const asBefore = [alsoIgnoring(this.previous, backends[0].ignore), ...backends.slice(1)];
    const [older] = judgedRuns(part, asBefore.slice(0, 1), [await this.previous.run(part)]);
    const before = results[0].with(indices, older);
    older.recycle();
    part.recycle();
    return this.compared(batch, backends, results, this.compared(batch, asBefore, [before, ...results.slice(1)]));
  }

  protected compared(...parts: ConstructorParameters<typeof Comparison>): Comparison {
    return new Comparison(...parts);
  }

  protected async backendsFor(batch: Batch): Promise<readonly Backend[]> {
    // The core against itself would pass without a comparison.
    const isCore = this.backends[0].product === 'core';
    const able = batch.ram && !isCore ? await this.ableToMap(batch) : this.backends;
    const isUnknownToQemu = batch.profile.chip !== undefined || needsStandIn(batch.profile);
    return isUnknownToQemu && !isCore ? this.withChipOracle(able, batch) : able;
  }

  /** The core joins oracles of which none knows the chip. */
  private withChipOracle(backends: readonly Backend[], { profile }: Batch): readonly Backend[] {
    if (!backends.slice(1).every(({ architectureOnly }) => architectureOnly)) return backends;
    this.standIns.add(
      `Where a result rests on the ${profile.name}'s own behaviour, armdiff's reference core is the oracle.`,
    );
    return [...backends, new CoreBackend()];
  }

  /** The backends, with the core in the place of each oracle that cannot give a batch its RAM. */
  private ableToMap(batch: Batch): Promise<Backend[]> {
    return Promise.all(
      this.backends.map(async (backend, i) => {
        if (i === 0 || ((await backend.maps?.(batch)) ?? true)) return backend;
        const where = `RAM at ${batch.ram?.text} for ${batch.profile.name}`;
        this.standIns.add(`${backend.name} cannot map ${where}, so armdiff's reference core is the oracle there.`);
        return new CoreBackend();
      }),
    );
  }

  async close(): Promise<void> {
    await Promise.all([...this.backends, this.previous].map((backend) => backend?.close()));
  }
}
