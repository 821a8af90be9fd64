/** What accepted diagnoses account for in a departure, and what they leave to entries that have only a scope. */

import { isBusKey } from '../../corpora/case/bus.ts';
import { LINE_WORDS } from '../../corpora/case/memory-map.ts';
import { cloneState, outcomeOf, type State } from '../../corpora/case/state.ts';
import { keysOf } from '../../corpora/case/state-keys.ts';
import type { Departure } from '../../corpora/known/departure.ts';
import { explaining, fitsEncoding } from '../../corpora/known/known.ts';
import { isDiagnosed, isDiagnosedIn, type Scope } from '../../corpora/known/schema.ts';
import { isAmong } from '../../emulator/profile.ts';
import { APSR, FPSCR } from '../../emulator/state.ts';
import { CPSR } from '../../emulator/system/registers.ts';
import { Batch } from '../../oracle/batch.ts';
import { referenceBuses } from '../../oracle/core/reference-bus.ts';
import { unpredictedKeys } from '../compare/bus.ts';
import { differingFields, withUnknownOf } from '../compare/fields.ts';
import { STEP_LIMIT } from '../generate/smaller/steps.ts';
import { Model, type Rule, unknownIn } from './model.ts';

/** The rules of some entries, in the encodings in which they were seen to hold. */
export function rulesOf<T extends Scope>(entries: readonly T[]): Rule<T>[] {
  return entries.flatMap((owner) => owner.diagnosis?.map((diagnosed) => ({ ...diagnosed, owner })) ?? []);
}

/** An entry's rules for one encoding. Another seed finds the same fault in other encodings of the entry's scope. */
function rulesAt<T extends Scope>(entry: T, { encoding, case: { profile } }: Departure): Rule<T>[] {
  if (entry.when.cpu && !isAmong(profile, entry.when.cpu)) return [];
  const all = rulesOf([entry]);
  const own = all.filter(({ encodings }) => encodings.includes(encoding));
  if (own.length > 0 || !isDiagnosed(entry) || !fitsEncoding(entry.when, encoding)) return own;
  return all.slice(0, 1).map((rule) => ({ ...rule, encodings: [encoding] }));
}

/** The right state, with the predicted value in each word, or each flag, where that is the backend's. */
function settled({ core, backend, case: { profile } }: Departure, predicted: State): State {
  const state = cloneState(core);
  for (const [i, actual] of backend.words.entries()) {
    const isStatus = i === APSR || i === FPSCR || (i === CPSR && profile.kind === 'A');
    const same = isStatus ? ~(actual ^ predicted.words[i]) : -Number(actual === predicted.words[i]);
    state.words[i] ^= (state.words[i] ^ actual) & same;
  }
  for (const address of new Set([...core.memory.keys(), ...backend.memory.keys()])) {
    const [line, actual, other] = [state, backend, predicted].map(
      ({ memory }) => memory.get(address) ?? new Int32Array(LINE_WORDS),
    );
    state.memory.set(
      address,
      line.map((word, i) => (actual[i] === other[i] ? actual[i] : word)),
    );
  }
  return state;
}

/** What is left of a departure once the rules have accounted for what they can. Nothing if that is all of it. */
function leftBy(rules: readonly Rule[], departure: Departure): Departure | undefined {
  const batch = Batch.of([departure.case], STEP_LIMIT);
  const [recorded] = departure.fields.some(isBusKey) ? referenceBuses(batch) : [];
  const faults = [departure.core, departure.backend].some((state) => outcomeOf(state) === 'memory-fault');
  const run = new Model(rules).run(batch, 0, faults ? undefined : (line) => departure.backend.memory.has(line));
  if (!run) return undefined;
  const core = settled(departure, withUnknownOf(run.final.get(0), departure.backend, unknownIn(run, batch, 0)));
  const keys = keysOf(batch.profile, batch.width);
  const buses = { right: departure.core.bus ?? recorded, core: recorded, changed: run.final.buses?.[0] };
  const onBus: string[] = recorded ? unpredictedKeys(batch.profile, departure.backend.bus, buses) : [];
  const isBusHelped = departure.fields.some((field) => isBusKey(field) && !onBus.includes(field));
  if (!isBusHelped && differingFields(core, departure.core, keys, undefined).length === 0) return undefined;
  const still = [...differingFields(core, departure.backend, keys, undefined), ...onBus];
  const isModelled = (field: string): boolean =>
    field === 'memory' || isBusKey(field) || keys.some(({ name }) => name === field);
  return {
    ...departure,
    core,
    fields: departure.fields.filter((field) => still.includes(field) || !isModelled(field)),
  };
}

/** Whether an entry's diagnosis accounts for any of a departure. */
export function showsDiagnosis(entry: Scope, departure: Departure): boolean {
  const rules = rulesAt(entry, departure);
  return rules.length > 0 && leftBy(rules, departure) !== undefined;
}

/** The entries that explain a departure together: by their scopes, by their diagnoses, or by both. */
export function explainingAll<T extends Scope>(entries: readonly T[], departure: Departure): T[] {
  const scoped = entries.filter(
    (entry) => !isDiagnosedIn(entry, departure.encoding) && fitsEncoding(entry.when, departure.encoding),
  );
  const byScope = explaining(scoped, departure);
  if (byScope.length > 0) return byScope;
  const rules = entries.flatMap((entry) => rulesAt(entry, departure));
  const owners = [...new Set(rules.map(({ owner }) => owner))];
  // One fault may lie behind another, and a scope may take in an encoding that lacks its fault.
  const showing = owners.filter((owner) => showsDiagnosis(owner, departure));
  for (const some of owners.length > showing.length ? [showing, owners] : [showing]) {
    const left =
      some.length > 0
        ? leftBy(
            rules.filter(({ owner }) => some.includes(owner)),
            departure,
          )
        : undefined;
    const rest = left && left.fields.length > 0 ? explaining(scoped, left) : [];
    if (left && (left.fields.length === 0 || rest.length > 0)) return [...new Set([...some, ...rest])];
  }
  return [];
}
