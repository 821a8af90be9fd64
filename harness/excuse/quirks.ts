/** Whether the core, with a backend's quirks, gives exactly that backend's result. */

import { quirkIdOf } from '../../corpora/known/known.ts';
import type { KnownDivergence } from '../../corpora/known/schema.ts';
import { range } from '../../corpora/range.ts';
import { isAmong } from '../../emulator/profile.ts';
import type { Batch } from '../../oracle/batch.ts';
import type { QuirkRun } from '../../oracle/quirks/machine.ts';
import { QuirkMachine } from '../../oracle/quirks/machine.ts';
import type { Quirk } from '../../oracle/quirks/quirk.ts';
import { SHIPPED_QUIRKS } from '../../oracle/quirks/shipped.ts';
import type { Trial } from '../compare/trial.ts';

export interface QuirkExcuse {
  /** The fewest of the backend's quirks that it takes. */
  readonly entries: readonly KnownDivergence[];
  /** Otherwise they only say that the backend is no witness for this case. */
  readonly isExact: boolean;
}

/** Each costs a run, so an oracle is no witness of a loop with more. */
const MOST_LAPSE_POINTS = 256;

/** The quirks that one backend has, on one CPU. */
class BackendQuirks {
  private readonly entries = new Map<Quirk, KnownDivergence>();
  private readonly machine: QuirkMachine;

  constructor({ profile, width }: Batch, own: readonly KnownDivergence[]) {
    for (const quirk of SHIPPED_QUIRKS) {
      const entry = own.find(
        (each) => quirkIdOf(each) === quirk.id && isAmong(profile, each.when.cpu ?? [profile.name]),
      );
      if (entry) this.entries.set(quirk, entry);
    }
    this.machine = new QuirkMachine(profile, width, [...this.entries.keys()]);
  }

  excuse(trial: Trial, backend: number): QuirkExcuse | undefined {
    const { comparison, index } = trial;
    const { batch } = comparison;
    const isExact = ({ final, unknown }: QuirkRun): boolean => comparison.hasResult(backend, index, final, unknown);
    // What is open must be so because of a quirk, and not have been so already.
    const isOpen = (run: QuirkRun): boolean =>
      run.gaveUp !== undefined ||
      run.lapsePoints > MOST_LAPSE_POINTS ||
      (run.isOpen &&
        (!run.final.equalRecord(0, batch.reference, index) ||
          run.unspecifiedReason !== batch.referenceRuns[index].unspecifiedReason));
    const holds = (test: typeof isExact, only: readonly Quirk[]): boolean => {
      const whole = only.length > 0 ? this.machine.run(batch, index, only) : undefined;
      if (!whole || test(whole)) return whole !== undefined;
      const points = range(0, Math.min(whole.lapsePoints, MOST_LAPSE_POINTS));
      return points.some((point) => test(this.machine.run(batch, index, only, point)));
    };
    const fewest = (test: typeof isExact, quirks: readonly Quirk[]): QuirkExcuse => {
      let needed = quirks;
      for (const quirk of quirks) {
        const others = needed.filter((other) => other !== quirk);
        if (holds(test, others)) needed = others;
      }
      return { entries: needed.flatMap((quirk) => this.entries.get(quirk) ?? []), isExact: test === isExact };
    };

    const run = this.machine.run(batch, index);
    const { applied, gaveUp } = run;
    if (applied.length === 0) return undefined;
    if (isExact(run)) return fewest(isExact, applied);
    let isNoWitness = isOpen(run);
    if (run.lapsePoints > 0) {
      if (holds(isExact, applied)) return fewest(isExact, applied);
      isNoWitness ||= holds(isOpen, applied);
    }
    // A release that was never tried may have lost one of the quirks.
    const lessOne = applied
      .map((gone) => applied.filter((quirk) => quirk !== gone))
      .find((some) => holds(isExact, some));
    if (lessOne) return fewest(isExact, lessOne);
    return isNoWitness ? fewest(isOpen, gaveUp && holds(isOpen, [gaveUp]) ? [gaveUp] : applied) : undefined;
  }
}

const byEntries = new WeakMap<readonly KnownDivergence[], Map<string, BackendQuirks>>();

/** `own` is the entries that concern the backend. Nothing unless their quirks account for all of its departure. */
export function quirkExcuse(trial: Trial, backend: number, own: readonly KnownDivergence[]): QuirkExcuse | undefined {
  if (own.length === 0 || !trial.comparison.takesQuirks) return undefined;
  const { batch } = trial.comparison;
  const byCpu = byEntries.get(own) ?? new Map<string, BackendQuirks>();
  const key = `${batch.profile.name}/${batch.width}`;
  const quirks = byCpu.get(key) ?? new BackendQuirks(batch, own);
  byEntries.set(own, byCpu.set(key, quirks));
  return quirks.excuse(trial, backend);
}
