import { count, type Totals } from '../../corpora/campaign/campaign.ts';
import type { BackendInfo } from '../../corpora/campaign/finding.ts';
import { SHIPPED_PRODUCTS } from '../../corpora/campaign/finding.ts';
import { type Refusal, withRefusals } from '../../corpora/campaign/unsupported.ts';
import { type Bus, type BusKey, formatBus, isBusKey } from '../../corpora/case/bus.ts';
import type { StateText } from '../../corpora/case/case.ts';
import { isStateless } from '../../corpora/case/format.ts';
import type { StateKey } from '../../corpora/case/key.ts';
import type { State } from '../../corpora/case/state.ts';
import { bitsOfKeys, KEYS_BY_NAME, keysOf } from '../../corpora/case/state-keys.ts';
import type { Bits } from '../../corpora/known/bits.ts';
import { CRASH, TIMEOUT, UNSUPPORTED } from '../../emulator/state.ts';
import type { Backend } from '../../oracle/backend.ts';
import type { Batch, Group, Unknown } from '../../oracle/batch.ts';
import { isSpared } from '../../oracle/fatal-encodings.ts';
import { HUNG_EARLIER } from '../../oracle/reasons.ts';
import type { States } from '../../oracle/states.ts';
import { BusComparison, reportsBus } from './bus.ts';
import { alsoUnknown, differingFields, differingInRecords, sameRecord, withUnknownOf } from './fields.ts';
import { IgnoredEffects, ignoredBy } from './ignore.ts';
import { isNoWorse } from './previous.ts';

/** The keys of a batch's states that all of the backends report. */
export function reportedKeys(batch: Batch, ...backends: Backend[]): StateKey[] {
  return keysOf(batch.profile, batch.width).filter(({ name }) => !backends.some((b) => b.unreported?.has(name)));
}

/** What all of some backends report. */
interface Reported {
  readonly keys: readonly StateKey[];
  readonly bits: Int32Array;
  readonly memory: boolean;
  readonly all: boolean;
}

/** Every small batch of triage's asks again. */
const reports = new Map<string, Reported>();

function reportedBy(batch: Batch, backends: readonly Backend[]): Reported {
  const missing = backends.flatMap(({ unreported = [] }) => [...unreported]);
  const name = `${batch.profile.name} ${batch.width} ${missing}`;
  const known = reports.get(name);
  if (known) return known;
  const keys = reportedKeys(batch, ...backends);
  const memory = !missing.includes('memory');
  const all = memory && keys.length === keysOf(batch.profile, batch.width).length;
  const reported = { keys, bits: bitsOfKeys(keys), memory, all };
  reports.set(name, reported);
  return reported;
}

/** What findings and campaigns keep of backends, of which the first is the target. */
export function infoOf(backends: readonly Backend[]): BackendInfo[] {
  return backends.map(({ name, product, version }, i) => ({ name, product, version, role: i ? 'oracle' : 'target' }));
}

/** One batch as every backend ran it. */
export class Comparison {
  readonly batch: Batch;
  readonly backends: readonly Backend[];
  readonly results: readonly States[];
  /** The same, with the target's previous build in its place. Where that was not asked, it has the target's result. */
  readonly previous: Comparison | undefined;
  /** Whether the core's result is the expected one even where all the backends agree on another. */
  readonly isHeldToCore: boolean;
  /** Whether a backend's quirks can account for its result. */
  readonly takesQuirks: boolean = true;
  /** Missing unless a backend reports accesses or cycles. */
  readonly bus: BusComparison | undefined;
  /** False in a subclass that has its own `departure`. */
  protected readonly departsFromCore: boolean = true;
  /** For each two backends, the bits that both report. */
  private readonly pairs: { a: number; b: number; mask: Int32Array }[] = [];
  /** The answers of `fields` that are not empty, which triage asks for again and again. */
  private readonly differences = new Map<number, readonly string[]>();
  /** Likewise those of `fromCore`, by case and backend. */
  private readonly departures = new Map<number, readonly string[]>();
  /** By a bit for each backend concerned. */
  private readonly reported: Reported[] = [];
  private readonly ignored: Bits | undefined;
  private readonly ignoredEffectsByCase = new Map<number, IgnoredEffects>();

  constructor(batch: Batch, backends: readonly Backend[], results: readonly States[], previous?: Comparison) {
    this.batch = batch;
    this.previous = previous;
    this.isHeldToCore = backends.slice(1).some(({ product }) => SHIPPED_PRODUCTS.includes(product));
    this.backends = backends;
    this.results = results;
    this.ignored = ignoredBy(backends);
    if (reportsBus(batch, results))
      this.bus = new BusComparison(batch, results, previous?.results[0], this.isHeldToCore);
    for (let b = 1; b < backends.length; b++) {
      for (let a = 0; a < b; a++) {
        const { ignored } = this;
        const { bits } = this.reportedBy((1 << a) | (1 << b));
        this.pairs.push({ a, b, mask: ignored ? bits.map((all, word) => all & ~(ignored.mask[word] ?? 0)) : bits });
      }
    }
  }

  ran(backend: number, index: number): boolean {
    return this.results[backend].outcome(index) !== UNSUPPORTED;
  }

  /** Whether the target refuses a case that its previous build took to the right outcome. */
  isLost(index: number): boolean {
    const { batch, previous, results } = this;
    if (!previous || this.ran(0, index) || previous.results[0].outcome(index) !== batch.reference.outcome(index))
      return false;
    return !isSpared(batch, index) && results[0].remarks.get(index) !== HUNG_EARLIER;
  }

  /** For a case on which the target departs: whether its previous build was wrong in the same way. */
  isUnchanged(index: number): boolean {
    const { batch, previous, results } = this;
    if (!previous?.ran(0, index) || !this.ran(0, index)) return false;
    if (this.bus && !this.isBusNoWorse(index, previous)) return false;
    if (results[0].equalRecord(index, previous.results[0], index)) return true;
    return isNoWorse(batch.profile, this.viewOf(0, index), previous.viewOf(0, index), this.rightResult(index));
  }

  /** Whether the target is right where its previous build was wrong. */
  isFixed(index: number): boolean {
    const { previous, results } = this;
    if (!previous || (!this.bus && results[0].equalRecord(index, previous.results[0], index))) return false;
    return (
      this.ran(0, index) && this.departure(0, index).length === 0 && previous.comparedDeparture(0, index).length > 0
    );
  }

  /** What departures are measured from. It must not be changed. */
  rightResult(index: number): State {
    const state = this.batch.reference.view(index);
    return this.bus ? { ...state, bus: this.bus.right(index) } : state;
  }

  /**
   * Whether a backend's result is the one record of `other`, in all that is compared and not UNKNOWN there. Where
   * `other` has no accesses or cycles, the backend's must be right.
   */
  hasResult(backend: number, index: number, other: States, unknown: Unknown | undefined): boolean {
    return (
      this.hasState(backend, index, other, unknown) && this.wrongBusUnder(backend, index, other.buses?.[0]).length === 0
    );
  }

  private hasState(backend: number, index: number, other: States, unknown: Unknown | undefined): boolean {
    if (this.results[backend].equalRecord(index, other, 0)) return true;
    const { keys, memory } = this.reportedBy(1 << backend);
    const open = alsoUnknown(unknown, this.results[backend].unknown?.[index]);
    if (this.goesByRecords(memory, open))
      return differingInRecords(this.results[backend], index, other, 0, keys, open?.bits).length === 0;
    const states = [this.results[backend].view(index), other.view(0)];
    const { ignored } = this;
    const [a, b] = ignored ? states.map((state) => this.ignoredEffects(index, ignored).forgive(state)) : states;
    return differingFields(a, b, keys, open, memory ? undefined : []).length === 0;
  }

  /** The backend's accesses and cycles that are compared, and are not those of another run of the core. */
  wrongBusUnder(backend: number, index: number, other: Bus | undefined): BusKey[] {
    if (!this.bus || !other || this.results[backend] === this.batch.reference) return this.busDeparture(backend, index);
    return this.heeded(index, this.bus.unpredicted(backend, index, other), backend);
  }

  /** Why a case was not compared, if it was not. */
  skipReason(index: number): string | undefined {
    const { batch, backends, results } = this;
    const { unspecifiedReason } = batch.referenceRuns[index];
    if (unspecifiedReason !== undefined) return unspecifiedReason;
    if (!this.ran(0, index) && !this.isLost(index)) {
      const { name } = backends[0];
      return isSpared(batch, index) ? `an encoding that keeps killing ${name}` : `unsupported by ${name}`;
    }
    let oracle = 1;
    while (oracle < backends.length && !this.ran(oracle, index)) oracle++;
    if (oracle === backends.length)
      return `unsupported by ${backends
        .slice(1)
        .map(({ name }) => name)
        .join(' and ')}`;
    // Backends give up on a long run at different points.
    const tooLong = batch.reference.outcome(index) === TIMEOUT && results.some((r) => r.outcome(index) !== TIMEOUT);
    return tooLong ? 'too long' : this.restsOnIgnored(index) ? 'rests on ignored state' : undefined;
  }

  /** For a case that is skipped as unsupported: the backends that did not run it, each with its reason. */
  refusals(index: number): Refusal[] {
    if (!this.skipReason(index)?.startsWith('unsupported by ')) return [];
    const all = this.backends.map(({ name }, i) => ({ backend: name, why: this.results[i].whyUnsupported(index) }));
    return this.ran(0, index) ? all.slice(1) : all.slice(0, 1);
  }

  /** `skipReason`, with what the backends said. */
  skipText(index: number): string | undefined {
    const reason = this.skipReason(index);
    return reason && withRefusals(reason, this.refusals(index));
  }

  /** Whether every backend ended every case of a group in the very state that the core did, as they nearly always do. */
  identical({ first, end }: Pick<Group, 'first' | 'end'>): boolean {
    const { reference } = this.batch;
    const { bus, results } = this;
    for (let index = first; bus && index < end; index++) {
      if (results.some((states, i) => states !== reference && bus.departure(i, index).length > 0)) return false;
    }
    for (const states of results) if (states !== reference && !states.equalRange(reference, first, end)) return false;
    return true;
  }

  /** Lets later batches have the buffers. Neither this nor its batch may be used again. */
  recycle(): void {
    this.batch.recycle();
    for (const states of this.results) states.recycle();
    this.previous?.results[0].recycle();
  }

  /** The keys in which any two backends that ran the case differ, or in which a target that is held to the core departs. */
  fields(index: number): readonly string[] {
    let fields = this.differences.get(index) ?? NONE;
    if (fields !== NONE) return fields;
    for (const { a, b, mask } of this.pairs) {
      if (!this.bus && sameRecord(this.results[a], this.results[b], index, mask)) continue;
      if (!this.ran(a, index) || !this.ran(b, index)) continue;
      const isAgainstCore = !this.bus && this.results[b] === this.batch.reference && this.reportedBy(1 << b).all;
      const more = isAgainstCore ? this.fromCore(a, index) : this.between(a, b, index);
      fields = fields.length === 0 ? more : [...new Set([...fields, ...more])];
    }
    if (this.isLost(index)) fields = ['outcome'];
    else if (
      this.isHeldToCore &&
      this.results[0] !== this.batch.reference &&
      this.ran(0, index) &&
      this.batch.referenceRuns[index].unspecifiedReason === undefined
    ) {
      const own = this.departure(0, index);
      if (own !== fields && own.length > 0) fields = [...new Set([...fields, ...own])];
    } else if (this.bus && this.batch.referenceRuns[index].unspecifiedReason === undefined) {
      const own = this.heeded(index, this.bus.unopposed(index), 0);
      if (own.length > 0) fields = [...new Set([...fields, ...own])];
    }
    if (fields.length > 0) this.differences.set(index, fields);
    return fields;
  }

  /** Whether `fields` has any. */
  differs(index: number): boolean {
    const isHeld =
      this.isHeldToCore && this.departsFromCore && this.batch.referenceRuns[index].unspecifiedReason === undefined;
    return (isHeld && this.ran(0, index) && this.departs(0, index)) || this.fields(index).length > 0;
  }

  /** Whether `departure` has any keys. Most hits need no more, and naming the keys costs as much as a run of the case. */
  departs(backend: number, index: number): boolean {
    const { reference, referenceRuns } = this.batch;
    const own = this.results[backend];
    const { unknown } = referenceRuns[index];
    const { bits, memory } = this.reportedBy(1 << backend);
    const hasStates = !isStateless(own.outcome(index)) && !isStateless(reference.outcome(index));
    if (!hasStates || !this.departsFromCore || this.bus || own.unknown || !this.goesByRecords(memory, unknown))
      return this.departure(backend, index).length > 0;
    return own !== reference && !sameRecord(own, reference, index, bits, unknown?.bits);
  }

  between(a: number, b: number, index: number): string[] {
    const { bus } = this;
    const fields = this.differing(index, this.results[a], this.results[b], (1 << a) | (1 << b));
    if (!bus || fields.includes('outcome')) return fields;
    return [...fields, ...this.heeded(index, bus.differing(index, bus.of(a, index), bus.of(b, index)))];
  }

  /** The keys in which a backend differs from the reference core. */
  departure(backend: number, index: number): readonly string[] {
    return this.fromCore(backend, index);
  }

  /** That, whatever a subclass takes for a departure. */
  private fromCore(backend: number, index: number): readonly string[] {
    const { reference } = this.batch;
    const own = this.results[backend];
    const key = index * this.backends.length + backend;
    let fields = own === reference ? NONE : this.departures.get(key);
    if (fields) return fields;
    fields = reference.equalRecord(index, own, index) ? NONE : this.differing(index, reference, own, 1 << backend);
    if (this.bus) fields = [...fields, ...this.busDeparture(backend, index)];
    if (fields.length > 0) this.departures.set(key, fields);
    return fields;
  }

  /** Whether a backend has given a key's value in a case. */
  isReported(backend: number, index: number, name: string): boolean {
    const [key, unknown] = [KEYS_BY_NAME.get(name), this.results[backend].unknown?.[index]];
    if (key && unknown?.mask.subarray(key.word, key.word + key.size).every((bits) => (key.bits & ~bits) === 0))
      return false;
    return !this.backends[backend].unreported?.has(name);
  }

  /** What a stored case should expect of accesses and cycles: those that differ, if nothing else does. */
  expectedBus(index: number): StateText {
    const fields = this.bus ? this.fields(index) : NONE;
    const right = fields.every(isBusKey) ? formatBus(this.rightResult(index).bus) : {};
    return Object.fromEntries(Object.entries(right).filter(([key]) => fields.includes(key)));
  }

  /** Counts, by backend and name, what the backends said that they do not know in a case that was compared. */
  countUnknown(totals: Totals): void {
    for (const [i, { unknown = [] }] of this.results.entries()) {
      for (const [index, bits] of unknown.entries()) {
        if (!bits || this.skipReason(index) !== undefined) continue;
        totals.unknown ??= {};
        for (const name of bits.names) count(totals.unknown, `${name} on ${this.backends[i].product}`);
      }
    }
  }

  /** As `departs`, but false where the case was not compared. */
  departsIfCompared(backend: number, index: number): boolean {
    const isJudged = this.ran(backend, index) || (backend === 0 && this.isLost(index));
    return isJudged && this.departs(backend, index) && this.skipReason(index) === undefined;
  }

  /** As `departure`, but none where the case was not compared. */
  comparedDeparture(backend: number, index: number): readonly string[] {
    return this.departsIfCompared(backend, index) ? this.departure(backend, index) : NONE;
  }

  /** A backend's final state, with the core's values in all that is not compared: UNKNOWN, ignored or unreported. */
  stateOf(backend: number, index: number): State {
    const state = this.comparedState(backend, index);
    if (!this.bus) return state;
    const own = this.bus.of(backend, index);
    const wrong = this.busDeparture(backend, index).map((key) => [key, own?.[key]]);
    return { ...state, bus: { ...this.bus.right(index), ...Object.fromEntries(wrong) } };
  }

  private comparedState(backend: number, index: number): State {
    const { reference, referenceRuns } = this.batch;
    const { unknown } = referenceRuns[index];
    const { bits, memory, all } = this.reportedBy(1 << backend);
    const own = this.forgiven(this.results[backend], index);
    const state = unknown ? withUnknownOf(own, reference.get(index), unknown) : own;
    if (all) return state;
    const { words } = state;
    for (let i = 0, at = reference.offsets[index]; i < words.length; i++)
      words[i] ^= (words[i] ^ reference.words[at + i]) & ~bits[i];
    return memory ? state : { words, memory: reference.get(index).memory };
  }

  /** As `stateOf`, where that may be a view of the results. */
  viewOf(backend: number, index: number): State {
    const isAllCompared =
      !this.ignored && !this.bus && !this.batch.referenceRuns[index].unknown && this.reportedBy(1 << backend).all;
    return isAllCompared ? this.results[backend].view(index) : this.stateOf(backend, index);
  }

  private busDeparture(backend: number, index: number): BusKey[] {
    if (!this.bus || this.results[backend] === this.batch.reference) return [];
    return this.heeded(index, this.bus.departure(backend, index), backend);
  }

  /** Of some keys of the bus, those that are compared. None is, for a backend that ends the case in another way. */
  private heeded(index: number, keys: BusKey[], backend?: number): BusKey[] {
    const { ignored, batch, results } = this;
    if (keys.length === 0) return keys;
    if (backend !== undefined && results[backend].outcome(index) !== batch.reference.outcome(index)) return [];
    return ignored ? this.ignoredEffects(index, ignored).heeded(keys) : keys;
  }

  /** A wrong key must be just as the previous build has it, and one that it does not report is no excuse. */
  private isBusNoWorse(index: number, previous: Comparison): boolean {
    const [now, before] = [this, previous].map(({ results }) => results[0].buses?.[index]);
    const changed = this.bus?.differing(index, now, before) ?? [];
    return this.busDeparture(0, index).every((key) => before?.[key] && !changed.includes(key));
  }

  private ignoredEffects(index: number, ignored: Bits): IgnoredEffects {
    const ignoredEffects = this.ignoredEffectsByCase.get(index) ?? new IgnoredEffects(this.batch, index, ignored);
    this.ignoredEffectsByCase.set(index, ignoredEffects);
    return ignoredEffects;
  }

  private forgiven(states: States, index: number): State {
    const { ignored, batch } = this;
    const state = states.get(index);
    if (!ignored || states.equalRange(batch.reference, index, index + 1)) return state;
    return this.ignoredEffects(index, ignored).forgive(state);
  }

  /** Whether a difference may come of ignored bits that lead the core into an open result. A crash never does. */
  private restsOnIgnored(index: number): boolean {
    const { ignored, results } = this;
    if (!ignored || this.fields(index).length === 0) return false;
    return this.ignoredEffects(index, ignored).open && results.every((states) => states.outcome(index) !== CRASH);
  }

  /** `set` has a bit for each backend concerned. */
  private differing(index: number, a: States, b: States, set: number): string[] {
    const { keys, memory } = this.reportedBy(set);
    const unknown = alsoUnknown(this.batch.referenceRuns[index].unknown, a.unknown?.[index], b.unknown?.[index]);
    if (this.goesByRecords(memory, unknown)) return differingInRecords(a, index, b, index, keys, unknown?.bits);
    return differingFields(this.forgiven(a, index), this.forgiven(b, index), keys, unknown, memory ? undefined : []);
  }

  /** Whether all of memory is compared and no state is ignored, so that records need not be made states. */
  private goesByRecords(reportsMemory: boolean, unknown: Unknown | undefined): boolean {
    return reportsMemory && !this.ignored && !unknown?.memory.length;
  }

  private reportedBy(set: number): Reported {
    this.reported[set] ??= reportedBy(
      this.batch,
      this.backends.filter((_, i) => set & (1 << i)),
    );
    return this.reported[set];
  }
}

const NONE: readonly string[] = [];
