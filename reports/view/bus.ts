/** What reports show and say of wrong accesses and cycles. */
import type { BackendResult, Finding } from '../../corpora/campaign/finding.ts';
import {
  type Bus,
  type BusKey,
  type Cycles,
  formatAccess,
  formatCycles,
  isBusKey,
  LOCKED,
  MARK_PAIRS,
  marksClash,
  NONSEQUENTIAL,
  SEQUENTIAL,
  SIZE,
  sameAccess,
  UNLOCKED,
  unlikeKeys,
  WRITES,
} from '../../corpora/case/bus.ts';
import type { StateText } from '../../corpora/case/case.ts';
import { parseAccesses, parseCycles } from '../../corpora/case/parse/bus.ts';
import { hex } from '../../corpora/text/hex.ts';
import { list, number, plural } from './words.ts';

const MOST_ROWS = 6;
const MOST_NAMED = 3;
const MARK_WORDS = { sequential: SEQUENTIAL, nonsequential: NONSEQUENTIAL, locked: LOCKED, unlocked: UNLOCKED };

function busOf({ accesses, cycles }: StateText): Bus {
  return {
    accesses: accesses === undefined ? undefined : parseAccesses(accesses, ['accesses']),
    cycles: cycles === undefined ? undefined : parseCycles(cycles, ['cycles']),
  };
}

/** Whether nothing else differs. Otherwise they follow from what does, or are shown beside it. */
export function isOfBus(fields: readonly string[]): fields is BusKey[] {
  return fields.length > 0 && fields.every(isBusKey);
}

export function agreeOnBus(a: StateText, b: StateText, keys: readonly BusKey[]): boolean {
  return !unlikeKeys(busOf(a), busOf(b)).some((key) => keys.includes(key));
}

/** A row's label, and what each column has there. */
export type BusRow = [label: string, values: ({ text: string; meaning: string } | undefined)[]];

/** A row for each access from just before the first that differs, with the marks that all the columns have. */
function accessRows(lists: readonly (readonly number[] | undefined)[]): BusRow[] {
  const given = lists.filter((accesses) => accesses !== undefined);
  const count = Math.max(...given.map(({ length }) => length / 2));
  const places = [...Array(count).keys()];
  const first = places.find((n) => given.some((own) => !sameAccess(own, 2 * n, given[0], 2 * n))) ?? 0;
  return places.slice(Math.max(0, first - 1), first + MOST_ROWS - 1).map((n) => {
    const unsaid = MARK_PAIRS.filter((pair) =>
      given.some((own) => (own[2 * n + 1] & pair) === 0 && own.length > 2 * n),
    );
    const kept = unsaid.reduce((bits, pair) => bits & ~pair, -1);
    const textOf = (own: readonly number[]): string =>
      own.length > 2 * n ? formatAccess(own[2 * n], own[2 * n + 1] & kept) : 'none';
    const texts = lists.map((own) => own && textOf(own));
    const isLockShown = texts.some((text) => text?.endsWith(' locked'));
    const shown = texts.map((text) => (isLockShown ? text : text?.replace(' unlocked', '')));
    return [`access ${n + 1}`, shown.map((text) => (text === undefined ? undefined : { text, meaning: '' }))];
  });
}

function cyclesRow(counts: readonly (Cycles | undefined)[]): BusRow {
  const totals = new Set(counts.flatMap((cycles) => cycles?.[0] ?? []));
  const isByType = totals.size === 1;
  const values = counts.map((cycles) => {
    if (!cycles) return undefined;
    const text = formatCycles(cycles);
    return isByType || cycles.length === 1 ? { text, meaning: '' } : { text: String(cycles[0]), meaning: text };
  });
  return ['cycles', values];
}

export function busRows(states: readonly StateText[], fields: readonly string[]): BusRow[] {
  const buses = states.map(busOf);

  return [
    ...(fields.includes('accesses') ? accessRows(buses.map(({ accesses }) => accesses)) : []),
    ...(fields.includes('cycles') ? [cyclesRow(buses.map(({ cycles }) => cycles))] : []),
  ];
}

function suspectOf({ results, departs }: Finding): BackendResult {
  return results.find(({ name }) => name === departs) ?? results[0];
}

/** Whose value of a key the finding expects: an oracle's, the reference core's or the previous build's. */
function sourceOf(finding: Finding, key: BusKey): BackendResult | undefined {
  const { results, reference, previous, case: given } = finding;
  const others: (BackendResult | undefined)[] = [
    ...results.filter((result) => result !== suspectOf(finding)),
    reference && { name: 'reference core', product: 'core', version: '', role: 'oracle', state: reference },
    previous && { ...previous, name: 'previous build', product: 'previous build', role: 'oracle' },
  ];
  return others.find(
    (other) => other?.state[key] !== undefined && agreeOnBus(other.state, given.expected ?? {}, [key]),
  );
}

/** The results to show, with that which has the expected accesses or cycles if none of them does. */
export function withBusSources(finding: Finding, shown: BackendResult[]): BackendResult[] {
  const sources = finding.fields.filter(isBusKey).flatMap((key) => sourceOf(finding, key) ?? []);
  return [...shown, ...sources].filter(
    ({ name }, i, all) => i < shown.length || all.findIndex((r) => r.name === name) === i,
  );
}

interface Access {
  readonly address: number;
  readonly flags: number;
}

function listOf(accesses: readonly number[]): Access[] {
  return accesses.flatMap((address, i) => (i % 2 === 0 ? { address, flags: accesses[i + 1] } : []));
}

function isLike(a: Access, b: Access): boolean {
  return a.address === b.address && ((a.flags ^ b.flags) & (SIZE | WRITES)) === 0;
}

/** Those of `all` that are left once each of `others` has taken one like itself. */
function without(all: readonly Access[], others: readonly Access[]): Access[] {
  const left = [...others];
  return all.filter((access) => {
    const at = left.findIndex((other) => isLike(access, other));
    return at < 0 || !left.splice(at, 1);
  });
}

function accessesText(accesses: readonly Access[]): string {
  const texts = accesses.map(
    ({ address, flags }) =>
      `a ${flags & WRITES ? 'write' : 'read'} of ${plural(flags & SIZE, 'byte')} at ${hex(address)}`,
  );
  return list(texts, MOST_NAMED);
}

function wrongAccessesText(own: readonly number[], right: readonly number[]): string {
  const [made, wanted] = [own, right].map(listOf);
  const [extra, missing] = [without(made, wanted), without(wanted, made)];
  if (extra.length > 0 && missing.length > 0)
    return `makes ${accessesText(extra)} in place of ${accessesText(missing)}`;
  if (missing.length > 0) return `leaves out ${accessesText(missing)}`;
  if (extra.length > 0) {
    const repeats = extra.every((access) => wanted.some((other) => isLike(access, other)));
    return repeats ? `repeats ${accessesText(extra)}` : `also makes ${accessesText(extra)}`;
  }
  if (made.some((access, i) => !isLike(access, wanted[i]))) return 'makes the right accesses in another order';
  const at = made.findIndex((_, i) => !sameAccess(own, 2 * i, right, 2 * i));
  const [name] =
    Object.entries(MARK_WORDS).find(([, bit]) => made[at].flags & bit && marksClash(bit, wanted[at].flags)) ?? [];
  return `marks ${accessesText([made[at]])} as ${name}`;
}

function wrongCyclesText(own: Cycles, right: Cycles): string {
  if (own[0] === right[0]) return `counts ${formatCycles(own)} in place of ${formatCycles(right)}`;
  const parts = right.length > 1 ? ` (${formatCycles(right)})` : '';
  return `takes ${plural(own[0], 'cycle')} in place of ${number(right[0])}${parts}`;
}

/** What a backend does wrong on the bus, such as "repeats a write of 4 bytes at 0x20020000". */
function wrongBusText(state: StateText, right: StateText, key: BusKey): string | undefined {
  const [a, b] = [state, right].map(busOf);
  if (!unlikeKeys(a, b).includes(key)) return undefined;
  return key === 'cycles'
    ? wrongCyclesText(a.cycles ?? [], b.cycles ?? [])
    : wrongAccessesText(a.accesses ?? [], b.accesses ?? []);
}

/** For a finding in which nothing else differs, what its suspect does wrong in each key. */
export function busWrongs(finding: Finding): { name: string; text: string }[] {
  return finding.fields.filter(isBusKey).flatMap((name) => {
    const text = wrongBusText(suspectOf(finding).state, finding.case.expected ?? {}, name);
    return text ? { name, text } : [];
  });
}

function basisOf({ case: { cpu } }: Finding, key: BusKey, source: BackendResult, called: string): string {
  if (source.product !== 'core') return `The expected ${key} are those of ${called}; nothing says which is right.`;
  if (key === 'cycles') return `The expected cycles are those of the ${cpu}'s data sheet, without wait states.`;
  if (cpu === 'arm7tdmi') return `The expected accesses are those of the ${cpu}'s data sheet.`;
  return "The architecture fixes the expected accesses for a device's registers. Plain RAM does not need them.";
}

/** For a finding in which nothing else differs: who departs from whom, and sentences for the reader. */
export function judgeBus(
  finding: Finding,
  keys: readonly BusKey[],
  shortName: (result: BackendResult) => string,
): { right: StateText; settled: boolean; source: string; suspects: BackendResult[]; remarks: string[] } {
  const suspect = suspectOf(finding);
  const right = finding.case.expected ?? {};
  const sources = keys.map((key) => sourceOf(finding, key));
  const called = (source: BackendResult | undefined): string =>
    !source || source.product === 'core'
      ? 'the reference core'
      : shortName(source).replace(/^previous build$/, 'the $&');
  const wrongs = busWrongs(finding).map(({ text }) => text);
  const remarks = [
    ...(wrongs.length > 0 ? [`Here ${shortName(suspect)} ${wrongs.join(', and ')}.`] : []),
    ...sources.flatMap((source, i) => (source ? basisOf(finding, keys[i], source, called(source)) : [])),
    ...(finding.chip ?? []).map(({ id, rule }) => `${rule} See ${id} in docs/chips.md.`),
  ];
  const settled = sources.every((source) => source?.product === 'core');
  return { right, settled, source: called(sources[0]), suspects: [suspect], remarks };
}
