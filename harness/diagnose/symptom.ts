/** How a divergence shows, and whether a fault that is already filed accounts for it. */

import type { Fault, Symptom } from '../../corpora/campaign/finding.ts';
import { severityOf } from '../../corpora/campaign/finding-symptom.ts';
import { formatValue } from '../../corpora/case/format.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { NAMED_BITS } from '../../corpora/known/bits.ts';
import { holds } from '../../corpora/known/condition.ts';
import type { Moment } from '../../corpora/known/facts/index.ts';
import { APSR, FPSCR } from '../../emulator/state.ts';
import type { Trial } from '../compare/trial.ts';
import { departureOf, dies, isBetween, kindAmong } from '../compare/trial.ts';
import type { Divergence } from '../excuse/divergence.ts';
import { Model, type Rule } from '../excuse/model.ts';
import { momentOf } from './moment.ts';
import { aspectOf, overlaps, Sample } from './search/sample.ts';

const STATUS_REGISTERS: Readonly<Record<string, { key: string; word: number }>> = {
  flags: { key: 'apsr', word: APSR },
  fpscr: { key: 'fpscr', word: FPSCR },
};

/** The bits of a status register in which a backend departs, where nothing graver differs. */
export interface WrongFlags {
  readonly key: string;
  readonly word: number;
  readonly bits: number;
  /** Those of them that should be set. */
  readonly lost: number;
}

export function wrongFlags(trial: Trial, backend: number): WrongFlags | undefined {
  const fields = departureOf(trial, backend);
  const register = fields.length > 0 ? STATUS_REGISTERS[kindAmong(fields)] : undefined;
  if (!register) return undefined;
  const { comparison, index } = trial;
  const right = comparison.batch.reference.get(index).words[register.word];
  const bits = right ^ comparison.stateOf(backend, index).words[register.word];
  return { ...register, bits, lost: bits & right };
}

/** The first of a register's fields that has one of the bits. NZCV is one field; each cumulative flag is its own. */
export function leadingField(word: number, bits: number): number {
  return Object.values(NAMED_BITS).find((field) => field.word === word && field.bits & bits)?.bits ?? bits;
}

/** The outcomes of the core and a backend, where they differ. */
export function wrongOutcomes({ comparison, index }: Trial, backend: number): Symptom['outcomes'] {
  const [expected, actual] = [comparison.batch.reference, comparison.results[backend]].map((s) =>
    outcomeOf(s.get(index)),
  );
  return expected === actual ? undefined : { expected, actual };
}

export function symptomIn(divergence: Divergence): Symptom {
  const { comparison, index, suspect, fields } = divergence;
  const outcomes = wrongOutcomes(divergence, suspect);
  const right = comparison.batch.reference.get(index).words;
  const wrong = comparison.stateOf(suspect, index).words.map((word, i) => word ^ right[i]);
  const keys = outcomes ? [] : fields.flatMap((field) => (field === 'isa' ? [] : (KEYS_BY_NAME.get(field) ?? [])));
  return {
    severity: severityOf(outcomes?.expected ?? 'ok', outcomes?.actual ?? 'ok', fields),
    ...(outcomes && { outcomes }),
    bits: Object.fromEntries(keys.map((key) => [key.name, formatValue(key, wrong)])),
    ...(isBetween(divergence) && { between: true }),
  };
}

/** What the faults that have a diagnosis say that their backend does. */
export function rulesOfFaults(faults: readonly Fault[]): Rule<Fault>[] {
  return faults.flatMap((owner) => {
    const { diagnosed } = owner;
    return diagnosed
      ? { owner, change: diagnosed.diagnosis.change, encodings: [diagnosed.encoding], if: diagnosed.diagnosis.when }
      : [];
  });
}

/** The bits of `left` that diagnoses do not predict, and the first fault that has predicted any. */
function byDiagnoses(divergence: Divergence, faults: readonly Fault[], left: number): { fault?: Fault; left: number } {
  const { suspect, guilty } = divergence;
  const rules = dies(divergence, suspect) ? [] : rulesOfFaults(faults);
  if (rules.length === 0) return { left };
  const [flags, plain] = [wrongFlags(divergence, suspect), new Sample(divergence, suspect, guilty, new Model([]))];
  const { wrong } = plain.under(new Model(rules));
  const isLeft = overlaps(wrong, aspectOf(plain.wrong)) || !overlaps(plain.wrong, aspectOf(plain.wrong));

  const still = flags && !wrong.inResult ? left & (flags.word === APSR ? wrong.apsr : wrong.fpscr) : isLeft ? left : 0;
  if (still === left) return { left };
  const helps = (rule: Rule): boolean => rules.length > 1 && plain.isHelpedBy(new Model([rule]));
  return { fault: (rules.find(helps) ?? rules[0]).owner, left: still };
}

/**
 * Which of its encoding's faults a divergence is a hit of, or else, for wrong flags, the bits that none accounts for.
 * A fault accounts for what its diagnosis predicts, or else for what has its symptom and meets its trigger. One with
 * no symptom on record accounts for all.
 */
export function accountOf(divergence: Divergence, faults: readonly Fault[]): { fault?: Fault; left: number } {
  const { suspect, guilty } = divergence;
  const flags = wrongFlags(divergence, suspect);
  const outcomes = wrongOutcomes(divergence, suspect);
  const between = isBetween(divergence);
  let moment: Moment | undefined;
  let { fault: first, left } = byDiagnoses(divergence, faults, flags?.bits ?? -1);
  if (left === 0) return { fault: first, left };
  for (const fault of faults.filter(({ diagnosed }) => !diagnosed)) {
    const { symptom, when } = fault;
    if (!symptom) return { fault, left: 0 };
    if ((symptom.between ?? false) !== between) continue;
    if (symptom.outcomes?.actual !== outcomes?.actual || symptom.outcomes?.expected !== outcomes?.expected) continue;
    const direction = !flags || !symptom.stuck ? -1 : symptom.stuck === 'clear' ? flags.lost : ~flags.lost;
    const covered = flags ? Number(symptom.bits[flags.key] ?? 0) & direction : -1;
    if ((left & covered) === 0) continue;
    moment ??= when && momentOf(divergence, guilty);
    if (when && moment && !holds(when, moment)) continue;
    first ??= fault;
    left &= ~covered;
    if (left === 0) return { fault: first, left };
  }
  return { left };
}
