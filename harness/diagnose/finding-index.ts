import { type Diagnosis, type Fault, type Finding, faultOf, type Symptom } from '../../corpora/campaign/finding.ts';
import type { Blamed } from './blame.ts';
import { accountOf } from './symptom.ts';

/** With so many findings for one encoding and kind, a hit counts for any that has its symptom, whatever the trigger. */
const MANY_FAULTS = 6;
/** With so many, a hit that fits none of them counts for the first. */
const MOST_FAULTS = 32;
/** How often hits of one id may shrink to nothing new before the next are taken to do so too. */
const DETOURS_TO_TRUST = 8;

/** Hit after hit asks for the same. */
const idLists = new Map<string, readonly string[]>();

/** The ids that the faults of one encoding and kind take in turn. */
export function idsFor(id: string): readonly string[] {
  const ids = idLists.get(id) ?? Array.from({ length: MOST_FAULTS }, (_, i) => (i === 0 ? id : `${id}-${i + 1}`));
  idLists.set(id, ids);
  return ids;
}

/** What a campaign has, as a task tells it. */
export interface Seen {
  readonly ids: ReadonlySet<string>;
  readonly faults: ReadonlyMap<string, Fault>;
  /** Batches may come out of order, and a finding is made again for a lower one. */
  readonly batch: number;
  /** Diagnoses that have been made, though perhaps of no finding here. */
  readonly searched: Diagnosis[];
  /** A hit that a diagnosis of many instructions predicts is only counted, even in an encoding without a finding. */
  readonly isEarly: boolean;
  /** So is one of a missing instruction, once many are. Its encoding will get a finding when it is met again. */
  readonly postponesMissing: boolean;
}

/** The findings that a triage has made. Where the campaign has one of the same id, that counts instead. */
export class FindingIndex {
  private readonly made = new Map<string, { batch: number; finding: Finding }>();
  /** Further conditions under which a finding has been seen to show. */
  private readonly widenings = new Map<string, Fault[]>();
  private readonly detours = new Map<string, { count: number; to: string }>();

  private readonly lastDiagnosed = new Map<string, { seen: Seen; made: number; faults: readonly Fault[] }>();
  private additions = 0;
  /** How many of its findings have a diagnosis. */
  diagnoses = 0;

  /** One that the campaign does not have yet. */
  fresh(id: string, { ids, batch }: Seen): Finding | undefined {
    const own = this.made.get(id);
    return own && own.batch <= batch && !ids.has(id) ? own.finding : undefined;
  }

  /** The faults of a divergence's encoding and kind, and those of any kind that have been diagnosed in its encoding. */
  faultsOf({ id, encoding, comparison, suspect }: Blamed, seen: Seen): Fault[] {
    const filed = idsFor(id)
      .flatMap((each) => this.fault(each, seen) ?? [])
      .filter(({ diagnosed }) => !diagnosed);
    const diagnosed = this.diagnosed(comparison.backends[suspect].name, seen);
    return [
      ...diagnosed.filter((fault) => fault.diagnosed?.encoding === encoding),
      ...filed,
      ...filed.flatMap((fault) => this.widenings.get(fault.id) ?? []),
    ];
  }

  /** A backend's faults that have a diagnosis. It is the same list for as long as there are no others. */
  diagnosed(backend: string, seen: Seen): readonly Fault[] {
    const last = this.lastDiagnosed.get(backend);
    if (last?.seen === seen && last.made === this.additions) return last.faults;
    const own = this.all(seen).filter(({ diagnosed }) => diagnosed?.backend === backend);
    const key = ({ id, diagnosed }: Fault): string => id + diagnosed?.diagnosis.change;
    const faults = last && String(last.faults.map(key).sort()) === String(own.map(key).sort()) ? last.faults : own;
    this.lastDiagnosed.set(backend, { seen, made: this.additions, faults });
    return faults;
  }

  /** The faults without a diagnosis that have the same FPSCR bits stuck in the same way. */
  faultsLike({ bits, stuck }: Symptom, seen: Seen): Fault[] {
    return this.all(seen).filter(({ symptom }) => symptom?.bits.fpscr === bits.fpscr && symptom.stuck === stuck);
  }

  private all(seen: Seen): Fault[] {
    return [...new Set([...seen.faults.keys(), ...this.made.keys()])].flatMap((id) => this.fault(id, seen) ?? []);
  }

  /** The id of the finding that a divergence is a hit of, if it is not a fault of its own. */
  hitOf(divergence: Blamed, seen: Seen): string | undefined {
    const { id, explanations, unconfirmed, note } = divergence;
    if (explanations.length > 0 || unconfirmed || note) return this.fault(id, seen)?.id ?? this.detour(id, seen);
    const faults = this.faultsOf(divergence, seen);
    if (faults.length === 0) return this.detour(id, seen);
    const { fault } = accountOf(divergence, faults);
    if (fault) return fault.id;
    const taken = idsFor(id).filter((each) => this.fault(each, seen)).length;
    if (taken < MANY_FAULTS) return this.detour(id, seen);
    const widened = faults.map((each) => ({ ...each, when: undefined }));
    return accountOf(divergence, widened).fault?.id ?? (taken === MOST_FAULTS ? id : this.detour(id, seen));
  }

  /** The first of its ids that is free. */
  idFor({ id }: Blamed, seen: Seen): string {
    return idsFor(id).find((each) => !this.fault(each, seen)) ?? id;
  }

  /** A finding whose id is taken only adds to what counts for that one. */
  add(finding: Finding, seen: Seen): void {
    const { id } = finding;
    this.additions++;
    if (finding.diagnosis) this.diagnoses++;
    if (this.fault(id, seen)) this.widenings.set(id, [...(this.widenings.get(id) ?? []), faultOf(finding)]);
    else this.made.set(id, { batch: seen.batch, finding });
  }

  /** Notes that a hit was shrunk, only to count for another finding. */
  noteDetour(id: string, to: string): void {
    this.detours.set(id, { count: (this.detours.get(id)?.count ?? 0) + 1, to });
  }

  private detour(id: string, seen: Seen): string | undefined {
    const detour = this.detours.get(id);
    return detour && detour.count >= DETOURS_TO_TRUST ? this.fault(detour.to, seen)?.id : undefined;
  }

  fault(id: string, seen: Seen): Fault | undefined {
    const own = this.fresh(id, seen);
    return own ? faultOf(own) : seen.ids.has(id) ? (seen.faults.get(id) ?? { id }) : undefined;
  }
}
