import { type BusKey, isBusKey } from '../case/bus.ts';
import type { StateText } from '../case/case.ts';
import { kindOf } from '../case/state-keys.ts';
import type { Finding, Severity, Symptom } from './finding.ts';

/** `expected` and `actual` are outcomes, and `fields` the keys that differ. */
export function severityOf(expected: string, actual: string, fields: readonly string[]): Severity {
  if (expected === actual) {
    const own = fields.filter((field) => !isBusKey(field));
    if (own.length < fields.length) return own.length > 0 ? severityOf(expected, actual, own) : (fields[0] as BusKey);
    const isFlags = (field: string): boolean => field === 'cpsr' || ['flags', 'fpscr'].includes(kindOf(field));
    return fields.includes('apsr') || fields.includes('fpscr') ? (fields.every(isFlags) ? 'flags' : 'value') : 'value';
  }
  if (actual === 'crash' || actual === 'timeout') return 'crash';
  if (actual === 'unsupported') return 'missing';
  if (expected === 'undefined') return 'not-undefined';
  return actual === 'undefined' ? 'missing' : 'exception';
}

function numberIn(state: StateText, key: string): bigint | undefined {
  const text = state[key];
  if (key === 'isa') return text === undefined ? undefined : BigInt(text === 't32');
  return typeof text === 'string' && /^0x[\da-f]+$/i.test(text) ? BigInt(text) : undefined;
}

/** How one final state departs from another in the given keys. */
export function symptomBetween(right: StateText, wrong: StateText, fields: readonly string[]): Symptom {
  const [expected, actual] = [right, wrong].map(({ outcome = 'ok' }) => String(outcome));
  const severity = severityOf(expected, actual, fields);
  if (expected !== actual) return { severity, outcomes: { expected, actual }, bits: {} };
  const bits: Symptom['bits'] = {};
  let [lost, gained] = [false, false];
  for (const key of fields) {
    const [a, b] = [numberIn(right, key), numberIn(wrong, key)];
    if (a === undefined || b === undefined || a === b) continue;
    bits[key] = `0x${(a ^ b).toString(16)}`;
    lost ||= (a & ~b) !== 0n;
    gained ||= (b & ~a) !== 0n;
  }
  return { severity, bits, ...(lost !== gained && { stuck: lost ? 'clear' : 'set' }) };
}

/** A finding's symptom. One stored by 0.1.0 has none, so it is read from the results. */
export function symptomOf({ symptom, results, reference, fields, case: { expected } }: Finding): Symptom {
  if (symptom) return symptom;
  const right = reference ?? expected ?? results[1].state;
  const each = results
    .filter(({ state }) => state.outcome !== 'unsupported')
    .map(({ state }) => ({ state, symptom: symptomBetween(right, state, fields) }));
  const departs = each.find(
    ({ state, symptom: { outcomes, bits } }) =>
      outcomes ||
      Object.keys(bits).length > 0 ||
      (fields.includes('memory') && JSON.stringify(state.memory) !== JSON.stringify(right.memory)),
  );
  // One case does not show that a bit is stuck.
  return { ...(departs?.symptom ?? symptomBetween(right, results[0].state, fields)), stuck: undefined };
}
