/** Compares accesses and cycles, which only some backends report. */
import { BUS_KEYS, type Bus, type BusKey, unlikeKeys } from '../../corpora/case/bus.ts';
import type { Profile } from '../../emulator/profile.ts';
import { APSR } from '../../emulator/state.ts';
import { arePermitted, withoutLowBits } from '../../oracle/accesses.ts';
import type { Backend } from '../../oracle/backend.ts';
import type { Batch } from '../../oracle/batch.ts';
import { referenceBuses } from '../../oracle/core/reference-bus.ts';
import type { States } from '../../oracle/states.ts';

/** The keys that both have, and in which they differ. Two lists of accesses that the `core` permits do not. */
export function differingBusKeys(
  profile: Profile,
  a: Bus | undefined,
  b: Bus | undefined,
  core: Bus | undefined,
): BusKey[] {
  const keys = unlikeKeys(a, b);
  if (keys[0] !== 'accesses') return keys;
  const [x, y] = [a, b].map((bus) => withoutLowBits(profile, bus?.accesses ?? []));
  const areAlike =
    unlikeKeys({ accesses: x }, { accesses: y }).length === 0 ||
    (arePermitted(profile, x, core) && arePermitted(profile, y, core));
  return areAlike ? keys.slice(1) : keys;
}

/** The keys in which two runs of the core are not just the same. */
export function changedKeys(a: Bus | undefined, b: Bus | undefined): BusKey[] {
  if (!a || !b) return [];
  const textOf = (bus: Bus, key: BusKey): string =>
    String(key === 'cycles' ? (bus.cycles ?? bus.addedCycles) : bus.accesses);
  return BUS_KEYS.filter((key) => textOf(a, key) !== textOf(b, key));
}

/** Whether a changed core's one run is that at `index` of another's, on the bus too if that was recorded. */
export function isSameRun(run: States, others: States, index: number): boolean {
  return run.equalRecord(0, others, index) && changedKeys(run.buses?.[0], others.buses?.[index]).length === 0;
}

/**
 * The keys in which a backend's `own` bus is not what a `changed` core predicts. Where the `right` cycles are not the
 * `core`'s, the change predicts how far they move.
 */
export function unpredictedKeys(
  profile: Profile,
  own: Bus | undefined,
  { right, core, changed }: Record<'right' | 'core' | 'changed', Bus | undefined>,
): BusKey[] {
  const added = changed?.cycles && core?.cycles ? changed.cycles[0] - core.cycles[0] : changed?.addedCycles;
  const moved = right?.cycles && added !== undefined ? (added ? [right.cycles[0] + added] : right.cycles) : undefined;
  const isCores = String(right?.cycles) === String(core?.cycles);
  const predicted = { ...changed, cycles: isCores ? changed?.cycles : moved };
  return differingBusKeys(profile, own, predicted, predicted);
}

/** Whether any of the results has accesses or cycles that are not the core's own. */
export function reportsBus({ reference }: Batch, results: readonly States[]): boolean {
  return results.some((states) => states.buses !== undefined && states !== reference);
}

function sameRegisters(a: States, b: States, index: number): boolean {
  for (let word = 0; word <= APSR; word++)
    if (a.words[a.offsets[index] + word] !== b.words[b.offsets[index] + word]) return false;
  return a.outcome(index) === b.outcome(index);
}

/** The buses of one batch, as every backend ran it. */
export class BusComparison {
  private readonly batch: Batch;
  private readonly results: readonly States[];
  private readonly core: readonly (Bus | undefined)[];
  private readonly previous: States | undefined;
  private readonly isHeldToCore: boolean;

  constructor(batch: Batch, results: readonly States[], previous: States | undefined, isHeldToCore: boolean) {
    this.batch = batch;
    this.results = results;
    this.core = referenceBuses(batch);
    this.previous = previous;
    this.isHeldToCore = isHeldToCore;
  }

  of(backend: number, index: number): Bus | undefined {
    return this.results[backend].buses?.[index];
  }

  /**
   * What departures are measured from. The architecture fixes no cycles, so where the core counts none or has no say,
   * they are an oracle's, or else the previous build's.
   */
  right(index: number): Bus {
    const core = this.core[index] ?? {};
    if (core.cycles && this.isHeldToCore) return core;
    // A backend that has gone another way than the target has counted another run.
    const counted = (states: States | undefined): Bus['cycles'] =>
      states?.buses?.[index]?.cycles && sameRegisters(states, this.results[0], index)
        ? states.buses[index]?.cycles
        : undefined;
    const cycles = this.results.slice(1).map(counted).find(Boolean) ?? core.cycles ?? counted(this.previous);
    return cycles ? { ...core, cycles } : core;
  }

  unpredicted(backend: number, index: number, changed: Bus): BusKey[] {
    const buses = { right: this.right(index), core: this.core[index], changed };
    return unpredictedKeys(this.batch.profile, this.of(backend, index), buses);
  }

  departure(backend: number, index: number): BusKey[] {
    const own = this.of(backend, index);
    return own ? this.differing(index, own, this.right(index)) : [];
  }

  /** Those of the target's departures that no oracle has a say in, since none reports the key. */
  unopposed(index: number): BusKey[] {
    return this.departure(0, index).filter((key) => !this.results.some((_, i) => i > 0 && this.of(i, index)?.[key]));
  }

  differing(index: number, a: Bus | undefined, b: Bus | undefined): BusKey[] {
    return differingBusKeys(this.batch.profile, a, b, this.core[index]);
  }

  /** Whether the target counts cycles that nothing else does. */
  countsAlone(index: number): boolean {
    return this.of(0, index)?.cycles !== undefined && this.right(index).cycles === undefined;
  }
}

/** What a summary must say about accesses and cycles, given a batch that has been run. */
export function busNotes(backends: readonly Backend[], { profile }: Batch): string[] {
  const reporting = (key: BusKey): Backend[] => backends.filter(({ reports }) => reports?.has(key));
  const [target] = backends;
  const keys = BUS_KEYS.filter((key) => target.reports?.has(key) && !target.ignore?.includes(key));
  const isAlone = keys.includes('cycles') && profile.chip !== 'arm7tdmi' && reporting('cycles').length < 2;
  const compared = keys.filter((key) => key === 'accesses' || !isAlone);
  return [
    ...(compared.length > 0 ? [`Also compared: the ${compared.join(' and ')} of ${target.name}.`] : []),
    ...(isAlone
      ? [`Cycles are not compared: on ${profile.name} that needs an oracle or a previous build that reports them.`]
      : []),
  ];
}
