import { existsSync } from 'node:fs';
import { type Counts, count } from '../../corpora/campaign/campaign.ts';
import type { ParsedCase, PartialState } from '../../corpora/case/case.ts';
import { formatCase, formatResult } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { type CaseEntry, readGoodEntries } from '../../corpora/case/read.ts';
import { readByte } from '../../corpora/case/state.ts';
import { bitsOfKeys } from '../../corpora/case/state-keys.ts';
import { BackendError, InputError } from '../../corpora/text/errors.ts';
import { Batch } from '../../oracle/batch.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { Checker } from '../replay/checker.ts';
import { doubtAbout } from '../replay/vectors.ts';
import { whileLocked, writeCases } from './write-files.ts';

export interface Added {
  added: number;
  duplicates: number;
  /** How many cases the file has now. */
  cases: number;
  notes: string[];
}

/** The same for cases that start alike, however they are spelled. */
function identityOf({ profile, stream, initial }: ParsedCase): string {
  const memory = new Map([...initial.memory].filter(([, line]) => line.some((word) => word !== 0)));
  return JSON.stringify(formatCase({ profile, stream, initial: { words: initial.words, memory } }));
}

/** How a second expectation for the same start stands to the first. */
function relation(first: PartialState, second: PartialState): 'contradicts' | 'adds' | 'repeats' {
  const [had, has] = [bitsOfKeys(first.keys), bitsOfKeys(second.keys)];
  if (has.some((bits, i) => bits & had[i] & (first.state.words[i] ^ second.state.words[i]))) return 'contradicts';
  let adds = has.some((bits, i) => bits & ~had[i]);
  for (const { address, size } of second.ranges) {
    for (let at = address; at < address + size; at++) {
      if (!first.ranges.some((range) => at >= range.address && at < range.address + range.size)) adds = true;
      else if (readByte(first.state, at) !== readByte(second.state, at)) return 'contradicts';
    }
  }
  return adds ? 'adds' : 'repeats';
}

/** The entry with what the oracle gives as its `expected`. */
async function recorded(backendSet: BackendSet, { parsed, where }: CaseEntry): Promise<CaseEntry> {
  const comparison = await backendSet.run(Batch.of([parsed]));
  const { batch, results } = comparison;
  const reason = comparison.skipText(0);
  if (reason !== undefined) {
    const Failure = batch.referenceRuns[0].unspecifiedReason ? InputError : BackendError;
    throw new Failure(`${where}: has no "expected", and none can be recorded: ${reason}`);
  }
  const oracle = results.findIndex((_, i) => i > 0 && comparison.ran(i, 0));
  const result = formatResult(batch.profile, results[oracle].get(0), [batch.initial.get(0), batch.reference.get(0)]);
  for (const key of backendSet.backends[oracle].unreported ?? []) delete result[key];
  const text = formatCase(batch.case(0), parsed.name, result);
  return { where, parsed: parseCase(text), text: JSON.stringify(text) };
}

async function completed(entries: readonly CaseEntry[], oracles: readonly string[]): Promise<readonly CaseEntry[]> {
  if (entries.every(({ parsed }) => parsed.expected)) return entries;
  return BackendSet.using(['core', ...oracles], async (backendSet) => {
    const all: CaseEntry[] = [];
    for (const entry of entries) all.push(entry.parsed.expected ? entry : await recorded(backendSet, entry));
    return all;
  });
}

async function coreDisagreements(entries: readonly CaseEntry[]): Promise<string[]> {
  const verdicts = await (await Checker.open()).checkAll(entries.map(({ parsed }) => parsed));
  return verdicts.flatMap((verdict, i) =>
    verdict.status === 'failed'
      ? `${entries[i].where}: the core differs from "expected" in ${verdict.fields.join(', ')}; check which is right`
      : [],
  );
}

/** Appends cases to a corpus file, all or none. Those without `expected` get the oracle's result. */
export async function addToCorpus(
  file: string,
  entries: readonly CaseEntry[],
  oracles: readonly string[],
): Promise<Added> {
  const leftOut: Counts = {};
  const usable = entries.filter(({ parsed }) => {
    const reason = doubtAbout(parsed)?.reason;
    if (reason) count(leftOut, reason);
    return !reason;
  });
  const candidates = await completed(usable, oracles);
  return whileLocked(file, async () => {
    const stored = existsSync(file) ? readGoodEntries([file]) : [];
    const byStart = new Map<string, CaseEntry[]>();
    const alike = ({ parsed }: CaseEntry): CaseEntry[] => {
      const identity = identityOf(parsed);
      const list = byStart.get(identity) ?? [];
      byStart.set(identity, list);
      return list;
    };
    for (const entry of stored) alike(entry).push(entry);
    const fresh = candidates.filter((entry) => {
      const others = alike(entry);
      const { expected } = entry.parsed;
      const relations = others.map(({ parsed }) => parsed.expected && expected && relation(parsed.expected, expected));
      const rival = others[relations.indexOf('contradicts')];
      if (rival) throw new InputError(`${entry.where}: expects another result than the same case at ${rival.where}`);
      return !relations.includes('repeats') && others.push(entry);
    });
    const all = [...stored, ...fresh].map(({ text }) => text);
    if (fresh.length > 0) await writeCases(file, all);
    const duplicates = usable.length - fresh.length;
    const notes = Object.entries(leftOut).map(([reason, amount]) => `${amount} left out: ${reason}`);
    return {
      added: fresh.length,
      duplicates,
      cases: all.length,
      notes: [...notes, ...(await coreDisagreements(fresh))],
    };
  });
}
