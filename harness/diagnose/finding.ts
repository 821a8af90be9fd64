/** A divergence as it is stored and shown. */

import type { BackendResult, Death, Finding } from '../../corpora/campaign/finding.ts';
import type { StateText } from '../../corpora/case/case.ts';
import { formatCase, formatResult } from '../../corpora/case/format.ts';
import { ruleOf } from '../../emulator/quirks/registry.ts';
import { qemuDeparts } from '../../oracle/quirks/qemu-departs.ts';
import { type Comparison, infoOf } from '../compare/comparison.ts';
import { caseOf, departing, dies } from '../compare/trial.ts';
import { type Blamed, neededIn } from './blame.ts';
import { symptomIn } from './symptom.ts';

/** Every backend's final state for a case, without what it does not report. */
export function resultsOf(comparison: Comparison, index: number): BackendResult[] {
  const { batch } = comparison;
  const states = comparison.results.map((results) => results.get(index));
  const others = [batch.initial.get(index), batch.reference.get(index), ...states];
  return infoOf(comparison.backends).map((info, i) => {
    const text = formatResult(batch.profile, states[i], others);
    const reported = ([name]: [string, unknown]): boolean => comparison.isReported(i, index, name);
    return { ...info, state: Object.fromEntries(Object.entries(text).filter(reported)) };
  });
}

function previousResult(previous: Comparison, index: number): Finding['previous'] {
  const [{ name, version, state }] = resultsOf(previous, index);
  return { name, version, state };
}

export function referenceOf({ batch, results }: Comparison, index: number): StateText {
  const others = [batch.initial, ...results].map((states) => states.get(index));
  return formatResult(batch.profile, batch.reference.get(index), others);
}

/** The one backend that differs from the others while they agree. */
function standsAlone(comparison: Comparison, index: number): string | undefined {
  const ran = [...comparison.backends.keys()].filter((i) => comparison.ran(i, index));
  if (ran.length < 3) return undefined;
  const agree = (among: number[]): boolean =>
    among.every((a) => among.every((b) => a >= b || comparison.between(a, b, index).length === 0));
  const alone = ran.find((odd) => agree(ran.filter((i) => i !== odd)));
  return alone === undefined ? undefined : comparison.backends[alone].name;
}

/** Takes apart what a backend says of a death, such as "x was ended by SIGABRT: last words". */
function deathIn(remark: string): Death {
  const [, signal, status, words] = /(?:was ended by (\w+)|exited with status (\d+))(?:: (.*))?/s.exec(remark) ?? [];
  if (signal === undefined && status === undefined) return { message: remark };
  return { signal: signal ?? `exit ${status}`, ...(words && { message: words }) };
}

/**
 * The oracle whose state is to be expected: one that agrees with the core, or else one that departs where nothing
 * shows it to be wrong. With neither, the core's own is.
 */
function trustedOracle(divergence: Blamed): number | undefined {
  const { comparison, index, excuses } = divergence;
  const departs = departing(divergence);
  const ran = [...comparison.backends.keys()].filter((i) => comparison.ran(i, index));
  const sound = ran.filter((i) => !departs.includes(i));
  const isSettled =
    sound.some((i) => comparison.backends[i].product !== 'core') || (comparison.isHeldToCore && departs.includes(0));
  return sound.find((i) => i > 0) ?? (isSettled ? undefined : ran.find((i) => i > 0 && !excuses.has(i)));
}

export function toFinding(divergence: Blamed, id: string): Finding {
  const { comparison, index, encoding, kind, suspect, guilty, explanations, excuses, unconfirmed, note } = divergence;
  const results = resultsOf(comparison, index);
  const reference = referenceOf(comparison, index);
  const { behaviours } = comparison.batch.referenceRuns[index];
  const known = explanations.length > 0;
  const { previous } = comparison;
  const oracle = trustedOracle(divergence);
  const needed = neededIn(divergence);
  const excused = [...excuses].map(([i, entries]) => ({ name: results[i].name, ids: entries.map(({ id }) => id) }));
  const remark = dies(divergence, suspect) ? comparison.results[suspect].remarks.get(index) : undefined;
  return {
    id,
    encoding,
    kind,
    fields: [...new Set([...divergence.fields, ...(known || excuses.size === 0 ? comparison.fields(index) : [])])],
    known,
    explanations: explanations.map(({ id, rule }) => ({ id, rule })),
    case: formatCase(caseOf(divergence), id, {
      ...(oracle === undefined ? reference : results[oracle].state),
      ...comparison.expectedBus(index),
    }),
    guilty,
    ...(needed.length > 1 && !unconfirmed && !note && { needed }),
    departs: results[suspect].name,
    ...(!known && excused.length > 0 && { excused }),
    symptom: symptomIn(divergence),
    ...(remark && { death: deathIn(remark) }),
    ...(note && { note }),
    results,
    ...(!known && suspect === 0 && previous?.ran(0, index) && { previous: previousResult(previous, index) }),
    ...(comparison.isLost(index) && { refusal: comparison.results[0].whyUnsupported(index) }),
    reference,
    alone: standsAlone(comparison, index),
    chip: behaviours.length > 0 ? behaviours.map((id) => ({ id, rule: ruleOf(id) })) : undefined,
    ...(qemuDeparts(comparison.batch, index) && { qemuDeparts: true }),
    confirmed: !unconfirmed,
    hits: 0,
  };
}
