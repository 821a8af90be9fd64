import { WIDESPREAD } from '../../../corpora/campaign/cause/diagnoses.ts';
import type { Diagnosis, Fault, Finding } from '../../../corpora/campaign/finding.ts';
import { isBusKey } from '../../../corpora/case/bus.ts';
import { encodingName } from '../../../corpora/case/instructions.ts';
import type { KnownDivergence } from '../../../corpora/known/known.ts';
import { UNDEFINED } from '../../../emulator/state.ts';
import { departureOf, lastReached, type Trial } from '../../compare/trial.ts';
import type { Divergence } from '../../excuse/divergence.ts';
import { acceptedRules } from '../../excuse/explain.ts';
import { Model } from '../../excuse/model.ts';
import type { CaseRunner } from '../../shrink/case-runner.ts';
import type { FindingIndex, Seen } from '../finding-index.ts';
import { rulesOfFaults } from '../symptom.ts';
import { recognise, type Searching, search } from './search.ts';
import { SharedRules } from './shared-rules.ts';
import { systemChangesFor, widespreadAmong } from './widespread.ts';

function faultsAmong(owners: readonly unknown[] = []): Fault[] {
  return owners.filter((owner): owner is Fault => 'diagnosed' in Object(owner));
}

/** A triage's diagnoses: it makes each once, knows it again in other encodings, and predicts later hits by it. */
export class Diagnoser {
  private readonly caseRunner: CaseRunner;
  private readonly known: readonly KnownDivergence[];
  private readonly findingIndex: FindingIndex;
  private readonly models = new WeakMap<readonly Fault[], Model<unknown>>();
  private readonly shared = new WeakMap<Model<unknown>, SharedRules>();

  constructor(caseRunner: CaseRunner, known: readonly KnownDivergence[], findingIndex: FindingIndex) {
    this.caseRunner = caseRunner;
    this.known = known;
    this.findingIndex = findingIndex;
  }

  /** The faults that, with any that are accepted, predict all of a backend's departure. */
  predicting(trial: Trial, backend: number, seen: Seen): Fault[] {
    const faults = this.faultsOf(trial, backend, seen);
    return faultsAmong(faults.length > 0 ? this.modelOf(trial, backend, seen).predicts(trial, backend) : undefined);
  }

  /** Likewise, were the diagnoses that many instructions share true of every encoding. */
  predictingAnywhere(trial: Trial, backend: number, seen: Seen): Fault[] {
    const { comparison, index } = trial;
    const isMissing = comparison.results[backend].outcome(index) === UNDEFINED;
    // What is missing or wrong on the bus is accepted by encoding, so each needs its finding in the end.
    if (isMissing ? !seen.postponesMissing : departureOf(trial, backend).some(isBusKey)) return [];
    const own = this.modelOf(trial, backend, seen);
    const shared =
      this.shared.get(own) ?? new SharedRules(own, this.faultsOf(trial, backend, seen), comparison.batch.profile);
    this.shared.set(own, shared);
    const { instructions } = comparison.batch.referenceRuns[index].group;
    const models = isMissing ? shared.missing(encodingName(instructions[lastReached(trial)])) : shared.anywhere;
    for (const model of models) {
      const faults = faultsAmong(model.predicts(trial, backend));
      if (faults.length > 0) return faults;
    }
    return [];
  }

  /** A diagnosis from another encoding that holds in this one. */
  async recognise(seed: Divergence, seen: Seen): Promise<Diagnosis | undefined> {
    const ofFaults = this.faultsOf(seed, seed.suspect, seen).flatMap(({ diagnosed }) => diagnosed?.diagnosis ?? []);
    const earlier = [...ofFaults, ...seen.searched];
    const searching = this.searching(seed, seen);
    return widespreadAmong(ofFaults, searching) ?? recognise(searching, earlier).catch(() => undefined);
  }

  /** A backend that fails on the way leaves the finding to its trigger, which says so. */
  async diagnose(seed: Divergence, seen: Seen, hurried: () => boolean): Promise<Diagnosis | undefined> {
    const known = await this.recognise(seed, seen);
    if (known) return known;
    const diagnosis = await search({ ...this.searching(seed, seen), hurried }).catch(() => undefined);
    if (diagnosis) seen.searched.push(diagnosis);
    return diagnosis;
  }

  /** What a finding keeps of the changes to the system that predict its case, for when other findings have one. */
  fitsOf(seed: Divergence, seen: Seen, own: Diagnosis | undefined): Pick<Finding, 'fits'> {
    if (own && !own.when && this.countOf(own, seed, seen) >= WIDESPREAD) return {};
    const fits = systemChangesFor(this.searching(seed, seen)).map(({ id }) => id);
    return fits.length > 0 ? { fits } : {};
  }

  /** How many of the suspect's findings have this diagnosis. */
  countOf({ change }: Diagnosis, seed: Divergence, seen: Seen): number {
    return this.faultsOf(seed, seed.suspect, seen).filter(({ diagnosed }) => diagnosed?.diagnosis.change === change)
      .length;
  }

  private faultsOf({ comparison }: Trial, backend: number, seen: Seen): readonly Fault[] {
    return this.findingIndex.diagnosed(comparison.backends[backend].name, seen);
  }

  private modelOf(trial: Trial, backend: number, seen: Seen): Model<unknown> {
    const faults = this.faultsOf(trial, backend, seen);
    const model =
      this.models.get(faults) ?? new Model([...acceptedRules(trial, backend, this.known), ...rulesOfFaults(faults)]);
    this.models.set(faults, model);
    return model;
  }

  private searching(seed: Divergence, seen: Seen): Searching {
    return {
      caseRunner: this.caseRunner,
      seed,
      rules: this.modelOf(seed, seed.suspect, seen).rules,
      hurried: () => false,
    };
  }
}
