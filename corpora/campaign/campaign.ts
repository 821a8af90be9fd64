import type { BaselineScope } from '../known/schema.ts';
import type { BitCoverage } from './bit-coverage.ts';
import type { BackendInfo, Finding } from './finding.ts';
import type { Settings } from './settings.ts';
import { foldReasons, foldSkippedEncodings } from './unsupported.ts';

export type { Settings };

export const RUN_FORMAT = 1;

/** Counts by name, which add up between batches, runs and shards. */
export type Counts = Record<string, number>;

export interface Totals {
  streams: number;
  /** Instruction words in those streams. */
  words: number;
  /** Completed comparisons. */
  cases: number;
  /** Instructions that the core executed in them. */
  instructions: number;
  /** Cases not compared, by reason. */
  skipped: Counts;
  /** Of those, the unsupported ones, by backend and the reason that it gave. */
  unsupported?: Counts;
  /** By a reason of `unsupported`, or else of `skipped`: the cases by the encodings in them. */
  skippedEncodings?: Record<string, Counts>;
  /** By encoding, the compared cases that executed it with its condition passing. */
  executed: Counts;
  /** By finding id, the cases that showed it. */
  hits: Counts;
  /** By backend and quirk, the cases in which the core with that quirk gave exactly the backend's result. */
  quirks?: Record<string, Counts>;
  /** Likewise those for which a quirk made the backend no witness. The target was still held to the core. */
  noWitness?: Record<string, Counts>;
  /** By register or flag and backend, the compared cases in which the backend said that it does not know it. */
  unknown?: Counts;
  /** The cases in which the target was wrong just as its previous build is. */
  unchanged?: number;
  /** The cases in which the target and an oracle of the user's own agreed on a result that is not the core's. */
  bothDepart?: number;
  /** By encoding, the cases in each coverage bin. A bin that could be reached and was not holds 0. */
  bins?: Record<string, Counts>;
  /** By encoding, what backends did with UNPREDICTABLE words, as "backend: behaviour". */
  behaviours?: Record<string, Counts>;
  /** A sweep's words by verdict. A word counts once for each place in or outside an IT block. */
  swept?: Counts;
  /** By shape, the streams with a compared case. A shape that the campaign could draw and did not holds 0. */
  shapes?: Counts;
  /** By finding id, the places in a user's program that showed it: in its real states, and in generated ones. */
  reached?: Record<'real' | 'generated', Record<string, Counts>>;
}

/** One point of a campaign's history. */
export interface TimelinePoint {
  seconds: number;
  cases: number;
  encodings: number;
  findings: number;
}

/** A campaign ends at the first of these that it reaches. Shards share `cases` and `batches` out between them. */
export interface Limit {
  cases?: number;
  batches?: number;
  seconds?: number;
}

/** Every `count`th batch of a campaign. `index` counts from 1. */
export interface Shard {
  index: number;
  count: number;
}

/** The whole numbers from the first up to, but without, the second. */
export type Span = [start: number, end: number];

/** Which batches a run has counted. */
export interface Share {
  settings: Settings;
  shard?: Shard;
  /** In order, and numbered within the shard. */
  done: Span[];
}

/** Why a run ended before its limit. */
export interface Stop {
  how: 'aborted' | 'interrupted';
  /** The error's message, or the signal. */
  cause: string;
}

/** Something that was asked of a run and is not in it. */
export interface Gap {
  kind: Stop['how'] | 'unfinished' | 'shards' | 'minimum';
  text: string;
}

/** A campaign as far as it has come: the contents of run.json. */
export interface CampaignRecord extends Share {
  format: typeof RUN_FORMAT;
  armdiff: string;
  backends: BackendInfo[];
  limit: Limit;
  /** The last batch, where the limit cut it short. It is taken back if the limit is raised. */
  short?: { turn: number; cases: number; totals: Totals };
  /** The user's files of known divergences. */
  knownFiles?: string[];
  /** Whether `--no-known` turned quirks and accepted entries off. */
  noKnown?: boolean;
  /** The target's last good build. */
  previous?: BackendInfo;
  /** Once pins are replayed: the ids of the accepted entries that they show to be fixed, which excuse nothing. */
  fixedEntries?: string[];
  /** Where the baseline is pinned: what it tolerates. */
  baselineScopes?: BaselineScope[];
  /** The run directories that findings are marked against. */
  baseline?: string[];
  /** What those compared, to tell when this run covers less. */
  baselineTotals?: Pick<Totals, 'cases' | 'executed'>;
  stopped?: Stop;
  /** Where this is several runs merged: each of them. The `settings` are then the first one's. */
  merged?: Share[];
  /** The encodings that the campaign set out to execute. */
  encodings: string[];
  /** The words of a whole sweep, in all its shards. */
  plannedWords?: number;
  seconds: number;
  totals: Totals;
  bitCoverage?: BitCoverage;
  timeline: TimelinePoint[];
  /** What the reader should know: state not compared, stale known divergences, untested versions. */
  notes: string[];
}

export interface Campaign extends CampaignRecord {
  findings: Finding[];
  /** The baseline's findings that no longer differ, and those that only the previous build has. */
  fixed?: Finding[];
  /** Once it is merged or held to minimums. Read them with `gapsOf`. */
  gaps?: Gap[];
}

export function emptyTotals(): Totals {
  return { streams: 0, words: 0, cases: 0, instructions: 0, skipped: {}, executed: {}, hits: {} };
}

export function count(counts: Counts, name: string, amount: number = 1): void {
  counts[name] = (counts[name] ?? 0) + amount;
}

export function sum(counts: Counts): number {
  return Object.values(counts).reduce((total, amount) => total + amount, 0);
}

/** Counts, nested to any depth. */
export interface Tally {
  [name: string]: number | Tally;
}

function addTally(into: Tally, from: Tally, factor: number): void {
  for (const name in from) {
    const amount = from[name];
    if (amount === undefined || name === '__proto__') continue;
    const own = Object.hasOwn(into, name) ? into[name] : undefined;
    if (typeof amount === 'number') {
      into[name] = (typeof own === 'number' ? own : 0) + amount * factor;
    } else {
      const inner = typeof own === 'object' ? own : {};
      addTally(inner, amount, factor);
      into[name] = inner;
    }
  }
}

/** Adds up every count, however nested. A `factor` of -1 takes them back. */
export function addTotals(into: Totals, from: Totals, factor: 1 | -1 = 1): void {
  addTally(into as unknown as Tally, from as unknown as Tally, factor);
  if (into.unsupported) foldReasons(into.unsupported);
  foldSkippedEncodings(into);
}

export function executedEncodings({ encodings, totals }: CampaignRecord): number {
  return encodings.filter((name) => totals.executed[name] > 0).length;
}
