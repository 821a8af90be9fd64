import { join } from 'node:path';
import type { Campaign } from '../../corpora/campaign/campaign.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import { isPartlyMissing } from '../../corpora/campaign/finding.ts';
import { symptomOf } from '../../corpora/campaign/finding-symptom.ts';
import { matchesEncoding } from '../../corpora/known/patterns.ts';
import { PROFILES } from '../../emulator/profile.ts';
import { existsIn } from '../../emulator/table/encoding.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { groupedBy } from './families.ts';
import { number, plural } from './words.ts';

/** What to add to an adapter's `lacks`, so that campaigns leave out the instructions that are not written yet. */
export interface LacksList {
  /** They match no encoding of the CPU that was not found or declared missing. */
  readonly patterns: readonly string[];
  readonly encodings: number;
  /** The encodings that are missing only in part. They are not listed, since that would hide what works. */
  readonly partial: number;
  /** The encodings that the run did not execute, which may be missing too. */
  readonly untried: number;
}

function isMissingOnTarget(finding: Finding): boolean {
  return (
    !finding.known && symptomOf(finding).severity === 'missing' && finding.results[0].state.outcome === 'undefined'
  );
}

function showsOnlyAtTimes(finding: Finding): boolean {
  return isPartlyMissing(finding) || finding.trigger?.verdict === 'unclear';
}

/** Nothing where no whole encoding was found missing. */
export function lacksOf({ findings, settings, merged, encodings, totals }: Campaign): LacksList | undefined {
  const found = groupedBy(findings.filter(isMissingOnTarget), ({ encoding }) => encoding);
  const profiles = (merged ?? [{ settings }]).map((share) => PROFILES[share.settings.cpu]);
  const all = ENCODINGS.filter((row) => profiles.some((profile) => existsIn(row, profile))).map(({ name }) => name);
  const whole = all.filter((name) => found.get(name)?.some((finding) => !showsOnlyAtTimes(finding)));
  if (whole.length === 0) return undefined;
  const lacked = new Set([...whole, ...(settings.without ?? [])]);
  const others = all.filter((name) => !lacked.has(name));
  const patterns = whole.map((name) => {
    const starts = name.split('_').map((_, i, parts) => parts.slice(0, i + 1).join('_'));
    return starts.find((start) => !others.some((other) => matchesEncoding(start, other))) ?? `^${name}$`;
  });
  return {
    patterns: [...new Set(patterns)].sort(),
    encodings: whole.length,
    partial: all.filter((name) => found.has(name)).length - whole.length,
    untried: encodings.filter((name) => !totals.executed[name] && !found.has(name)).length,
  };
}

/** The list by file name: for an adapter in JavaScript or with JSON, and for `armdiff.h` and `armdiff.rs`. */
export function lacksFiles({ patterns }: LacksList): Record<string, string> {
  return { 'lacks.json': `${JSON.stringify(patterns)}\n`, 'lacks.txt': `${patterns.join(' ')}\n` };
}

export function lacksAdvice({ encodings, partial, untried }: LacksList, directory: string): string {
  return [
    `To leave out ${plural(encodings, 'missing encoding')}, add ${join(directory, 'lacks.json')} (or lacks.txt, for C and Rust) to the adapter's "lacks".`,
    partial > 0 && `It omits ${number(partial)} that work in part.`,
    untried > 0 && `A longer run may find more among the ${number(untried)} not executed.`,
  ]
    .filter(Boolean)
    .join(' ');
}
