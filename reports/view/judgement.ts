import type { BackendInfo, BackendResult, Finding } from '../../corpora/campaign/finding.ts';
import { isBusKey } from '../../corpora/case/bus.ts';
import type { StateText } from '../../corpora/case/case.ts';
import { agreeOnBus, isOfBus, judgeBus } from './bus.ts';
import { memoryBytes } from './case.ts';
import { list } from './words.ts';

/** Which side of a finding is taken to be right, and why. */
export interface Judgement {
  readonly right: StateText;
  /** Whether more than the oracle's word says so. */
  readonly settled: boolean;
  /** Whose result that is. */
  readonly source: string;
  /** The backends that depart from it. */
  readonly suspects: readonly BackendResult[];
  /** Sentences for the reader. */
  readonly remarks: readonly string[];
}

const RELATED = ['qemu', 'unicorn'];

export function agree(a: StateText, b: StateText, fields: readonly string[]): boolean {
  if (isOfBus(fields)) return agreeOnBus(a, b, fields);
  return fields.every((field) => {
    if (isBusKey(field) || a[field] === undefined || b[field] === undefined) return true;
    if (field !== 'memory') return a[field] === b[field];
    const [x, y] = [memoryBytes(a), memoryBytes(b)];
    return [...x].every(([address, byte]) => (y.get(address) ?? byte) === byte);
  });
}

/** What an adapter calls itself reads better than its command, unless that is the name of a built-in backend. */
export function shortName({ name, product }: BackendInfo): string {
  return /^(cmd|module):/.test(name) && !['core', ...RELATED].includes(product) ? product : name;
}

function names(results: readonly BackendResult[]): string {
  return list(results.map(shortName));
}

function standing({ alone, fields }: Finding, ran: readonly BackendResult[]): string[] {
  if (ran.length < 3) return [];
  const others = ran.filter(({ name }) => name !== alone);
  const allDiffer = ran.every((a, i) => ran.every((b, j) => i === j || !agree(a.state, b.state, fields)));
  const split = allDiffer ? `All ${ran.length} backends differ.` : 'The backends are split: none stands alone.';
  const related = RELATED.every((product) => ran.some((result) => result.product === product));
  return [
    alone === undefined ? split : `${alone} stands alone: ${names(others)} agree.`,
    ...(related ? ['QEMU and Unicorn share ancestry, so their agreement is weak evidence.'] : []),
  ];
}

/**
 * The reference core is right where a known divergence says so, or where another emulator bears it out. Otherwise
 * nothing settles the matter, and the oracle's result is the one to expect.
 */
export function judge(finding: Finding): Judgement {
  const { fields, known } = finding;
  if (isOfBus(fields)) return judgeBus(finding, fields, shortName);
  const ran = finding.results.filter(({ state }) => state.outcome !== 'unsupported');
  const reference = finding.reference ?? ran.find(({ product }) => product === 'core')?.state;
  if (finding.refusal !== undefined && reference) {
    return {
      right: reference,
      settled: true,
      source: 'the reference core',
      suspects: finding.results.slice(0, 1),
      remarks: [],
    };
  }
  if (finding.unpredictable && reference) {
    const { permitted, breakers } = finding.unpredictable;
    const suspects = ran.filter(({ name }) => breakers.includes(name));
    const remarks = [
      `The instruction is CONSTRAINED UNPREDICTABLE. Permitted: ${permitted.join('; ')}.`,
      `The result of ${names(suspects)} is none of these.`,
    ];
    return { right: reference, settled: true, source: 'the reference core', suspects, remarks };
  }
  if (finding.open) {
    const right = finding.case.expected ?? {};
    const source = names(ran.filter(({ state }) => agree(state, right, fields)));
    const remarks = [`The architecture leaves this result open. The result of ${source} is trusted.`];
    return { right, settled: true, source, suspects: ran.filter(({ state }) => !agree(state, right, fields)), remarks };
  }
  if (finding.chip && reference && !known) {
    const suspects = ran.filter(({ state }) => !agree(state, reference, fields));
    const remarks = [
      `The expected result rests on the documented behaviour of the ${finding.case.cpu}, which QEMU cannot witness.`,
      ...finding.chip.map(({ id, rule }) => `${rule} See ${id} in docs/chips.md.`),
    ];
    return { right: reference, settled: true, source: 'the reference core', suspects, remarks };
  }
  if (finding.excused?.length && reference && !known) {
    const { excused } = finding;
    const judged = ran.filter(({ name }) => !excused.some((each) => each.name === name));
    const suspects = judged.filter(({ state }) => !agree(state, reference, fields));
    const remarks = [
      `The result of ${names(suspects)} is shown against armdiff's reference core.`,
      ...excused.map(
        ({ name, ids }) => `${name} is left out, as it departs on this case in a known way (${list(ids)}).`,
      ),
    ];
    return { right: reference, settled: true, source: 'the reference core', suspects, remarks };
  }
  const isHeld = ran.some(({ product, role }) => role === 'oracle' && RELATED.includes(product));
  if (
    isHeld &&
    reference &&
    !known &&
    ran.every(({ state }) => !agree(state, reference, fields)) &&
    agree(finding.case.expected ?? {}, reference, fields)
  ) {
    const remarks = [
      `No backend has the result of armdiff's reference core, which is the expected one. Check the Arm manual.`,
    ];
    return { right: reference, settled: true, source: 'the reference core', suspects: ran, remarks };
  }
  const seconded = reference && ran.some(({ product, state }) => product !== 'core' && agree(state, reference, fields));
  const settled = reference !== undefined && (known || seconded === true);
  const right = (settled ? reference : finding.case.expected) ?? {};
  const sound = ran.filter(({ state }) => agree(state, right, fields));
  const suspects = ran.filter((result) => !sound.includes(result));
  const source = names(sound) || 'the reference core';
  const witnesses = names(sound.filter(({ product }) => product !== 'core'));
  let remark = `No independent result settles who is right: check the Arm manual. The result of ${source} is taken as expected.`;
  if (known) remark = `This is a known divergence of ${names(suspects)} from the architecture.`;
  else if (settled) remark = `armdiff's reference core agrees with ${witnesses}, which points to ${names(suspects)}.`;
  return { right, settled, source, suspects, remarks: [...standing(finding, ran), remark] };
}
